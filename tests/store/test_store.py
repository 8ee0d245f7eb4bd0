"""The store: its format, and that no failure loses or mixes results."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi
from growinv_jax.store.directory import Store
from tests.helpers import ROOT

SPEC = {"base": "example3", "vary": {"K": [1000, -1], "c": {"min": 0, "max": 900, "steps": 150}}}
# A test run in the background hands down an ignored SIGINT, which a terminal would not.
INTERRUPTIBLE = """
import signal
from growinv_jax.cli.app import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def done(tmp_path, small_parts):
    return gi.sweep(SPEC, tmp_path / "out").path


def test_other_tools_read_it_with_no_code_of_ours(done):
    frame = pd.read_parquet(done)
    assert frame["scenario"].tolist() == list(range(300))
    assert_frame_equal(frame, gi.load(done).to_pandas())
    assert pa.types.is_dictionary(pq.read_table(done).schema.field("reason").type)
    query = f"select count(*), count(profit), count(price), count(reason) from '{done}/*.parquet'"
    optimal = (frame["status"] == "optimal").sum()
    assert duckdb.sql(query).fetchall() == [(300, 150, optimal, 300 - optimal)]


def test_the_manifest_is_strict_json_and_says_what_was_run(done):
    text = (done / "_manifest.json").read_text("utf-8")
    manifest = json.loads(text, parse_constant=pytest.fail)
    assert (manifest["format_version"], manifest["complete"], manifest["device"]) == (
        1,
        True,
        "cpu",
    )
    assert manifest["spec"]["constants"]["demand_scale"] == 135000
    assert {each["status"]: each["rows"] for each in manifest["counts"]} == pd.read_parquet(done)[
        "status"
    ].value_counts()[:3].to_dict()
    assert str(done.parent) not in text


def test_compression_is_an_option(tmp_path, done):
    packed = gi.sweep(SPEC | {"compression": "zstd"}, tmp_path / "packed")
    assert (
        pq.read_metadata(packed.path / "part-0000000.parquet").row_group(0).column(1).compression
        == "ZSTD"
    )
    assert_frame_equal(packed.to_pandas(), gi.load(done).to_pandas())


def flip_a_bit(path):
    start = pq.read_metadata(path).row_group(0).column(2).dictionary_page_offset
    data = bytearray(path.read_bytes())
    data[start + 60] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: shutil.copy(path.with_name("part-0000000.parquet"), path),
        flip_a_bit,
    ],
    ids=["missing", "cut short", "another part", "one bit"],
)
def test_only_what_is_missing_or_damaged_is_redone(done, damage):
    before, untouched = contents(done), (done / "part-0000000.parquet").stat()
    damage(done / "part-0000001.parquet")
    if damage is flip_a_bit:
        with pytest.raises(gi.RunError, match="is damaged"):
            gi.load(done).to_pandas()
    else:
        with pytest.warns(UserWarning, match="incomplete: it has 236 of 300"):
            assert len(gi.load(done).to_pandas()) == 236
    assert gi.sweep(SPEC, done).complete
    assert contents(done) == before
    after = (done / "part-0000000.parquet").stat()
    assert (after.st_ino, after.st_mtime_ns) == (untouched.st_ino, untouched.st_mtime_ns)


@pytest.mark.parametrize("writes", [1, 3, 7])
def test_a_full_disk_loses_nothing(tmp_path, done, monkeypatch, writes):
    out, flush, calls = tmp_path / "full", os.fsync, iter(range(99))

    def filling(descriptor):
        if next(calls) >= writes:
            raise OSError(errno.ENOSPC, "No space left on device")
        flush(descriptor)

    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", filling)
        with pytest.raises(gi.RunError, match=r"No space left.*resume"):
            gi.sweep(SPEC, out)
    assert not list(out.glob(".*"))
    with pytest.warns(UserWarning, match="incomplete"):
        assert len(gi.load(out)) == sum(
            len(pd.read_parquet(part)) for part in out.glob("*.parquet")
        )
    gi.sweep(SPEC, out)
    assert contents(out) == contents(done)


@pytest.mark.slow
def test_a_killed_or_interrupted_sweep_resumes_to_the_same_bytes(tmp_path):
    spec, out = tmp_path / "s.toml", tmp_path / "out"
    spec.write_text(
        'base = "example3"\n[design]\nkind = "random"\nsize = 6000000\n[vary]\nK = { percent = 9 }'
    )
    plain = gi.sweep(spec, tmp_path / "plain").path
    for stop, code in [(signal.SIGKILL, -9), (signal.SIGINT, 130)]:
        had = len(list(out.glob("*.parquet")))
        with subprocess.Popen(
            [sys.executable, "-c", INTERRUPTIBLE, "sweep", spec, "--out", out],
            stderr=subprocess.PIPE,
            text=True,
        ) as running:
            while len(list(out.glob("*.parquet"))) == had and running.poll() is None:
                time.sleep(0.002)
            running.send_signal(stop)
            assert "Traceback" not in running.communicate(timeout=60)[1]
        assert running.returncode == code
        with pytest.warns(UserWarning, match="incomplete"):
            assert 0 < len(gi.load(out)) == len(pd.read_parquet(out, columns=["profit"]))
    gi.sweep(spec, out)
    assert sorted(os.listdir(out)) == sorted(os.listdir(plain))  # noqa: PTH208
    assert all(path.read_bytes() == (out / path.name).read_bytes() for path in plain.iterdir())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"set": {"carbon_tax": 1}}, "carbon_tax was 0.0045 and is now 1.0"),
        (
            {"vary": SPEC["vary"] | {"K": [1]}},
            r"vary.setup_cost.values was \[1000.0, -1.0\] and is now \[1.0\]",
        ),
        ({"vary": dict(reversed(SPEC["vary"].items()))}, r"the order of \[vary\]"),
        ({"outputs": ["timing"]}, "outputs was"),
    ],
)
def test_another_spec_is_refused_with_what_differs(done, change, message):
    before = contents(done)
    with pytest.raises(gi.InputError, match=f"{message}.*--overwrite"):
        gi.sweep(SPEC | change, done)
    assert contents(done) == before


def test_a_changed_table_is_refused(tmp_path):
    table = tmp_path / "t.csv"
    spec = {"base": "example3", "design": {"kind": "table", "file": table}}
    table.write_text("K\n1000")
    gi.sweep(spec, tmp_path / "out")
    table.write_text("K\n1001")
    with pytest.raises(gi.InputError, match="input table have changed"):
        gi.sweep(spec, tmp_path / "out")


def test_overwrite_removes_only_our_files(done):
    mine = ["_notes.txt", "part-one.txt", ".hidden.tmp"]
    for name in mine:
        (done / name).write_text("mine")
    assert len(gi.sweep(SPEC | {"vary": {"K": [1]}}, done, overwrite=True)) == 1
    assert set(contents(done)) - {"_lock"} == {*mine, "_manifest.json", "part-0000000.parquet"}


@pytest.mark.parametrize("name", ["thesis.txt", "part-0000000.parquet", "_manifest.json"])
def test_a_directory_that_is_not_a_store_is_never_touched(tmp_path, name):
    (tmp_path / name).write_text('{"format_version": 1}')
    with pytest.raises(gi.InputError, match="not a results directory"):
        gi.sweep(SPEC, tmp_path, overwrite=True)
    assert contents(tmp_path) == {name: b'{"format_version": 1}'}


def test_a_second_writer_is_refused(done):
    with Store(done).writing(), pytest.raises(gi.InputError, match="Another sweep is writing"):
        gi.sweep(SPEC, done, overwrite=True)
    assert gi.load(done).complete


def test_a_newer_format_is_refused(done):
    Store(done).write_manifest(gi.load(done).manifest | {"format_version": 2})
    for attempt in (lambda: gi.load(done), lambda: gi.sweep(SPEC, done, overwrite=True)):
        with pytest.raises(gi.InputError, match=r"version 2, which is newer.*Upgrade"):
            attempt()


def test_a_sweep_that_will_not_fit_is_refused_with_the_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2 * 10**9))
    spec = SPEC | {"vary": {"K": {"percent": 9, "steps": 10**9}}}
    with pytest.raises(
        gi.InputError, match=r"1,000,000,000 scenarios need about 73.0 GB.*2.0 GB free"
    ):
        gi.sweep(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_finished_sweep_needs_no_more_room(done, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    assert gi.sweep(SPEC, done).complete


def test_a_store_of_format_1_still_opens_whole(tmp_path):
    """This fixture is frozen: a later format must open it as it is, or migrate it."""
    results = gi.load(ROOT / "tests/data/format1")
    frame = results.to_pandas()
    assert frame["farm"].unique().tolist() == ["007", "Ñandú, north", "Hill", "Marsh"]
    assert frame["order_quantity"][1] == 62423
    assert results.summary().loc["profit", "count"] == len(frame) == 12
    assert "Ñandú, north" in gi.report.write_report(results, tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    "read",
    [
        lambda results: results.sql("select max(profit) from results"),
        lambda results: results.summary(),
        lambda results: results.to_pandas("profit", filter="profit > 0"),
        gi.report.tornado,
        gi.report.write_report,
    ],
)
def test_nothing_reads_a_damaged_page(done, read):
    opened_before = gi.load(done)
    opened_before.sql("select 1")
    flip_a_bit(done / "part-0000001.parquet")
    for results in (opened_before, gi.load(done)):
        with pytest.raises(gi.RunError, match=r"part-0000001.parquet is damaged"):
            read(results)


def test_each_part_is_verified_once_and_not_on_opening(done, monkeypatch):
    deep, check = [], Store.check_part

    def counted(store, index, run, *, deeply=False):
        deep.extend([index] * deeply)
        return check(store, index, run, deeply=deeply)

    monkeypatch.setattr(Store, "check_part", counted)
    results = gi.load(done)
    assert deep == []
    results.summary()
    results.sql("select 1")
    assert sorted(deep) == [0, 1, 2, 3, 4]


def test_results_whose_directory_was_overwritten_must_be_loaded_again(done):
    stale = gi.load(done)
    gi.sweep(SPEC, done, overwrite=True)
    assert len(stale.to_pandas()) == 300  # the same sweep has the same rows
    gi.sweep(SPEC | {"set": {"h": 9}}, done, overwrite=True)
    for read in (stale.to_pandas, stale.summary):
        with pytest.raises(gi.RunError, match="Load it again"):
            read()


def test_a_released_store_of_a_plain_table_still_resumes(tmp_path):
    old = shutil.copytree(ROOT / "tests/data/format1", tmp_path / "old")
    (old / "part-0000000.parquet").unlink()
    assert len(gi.sweep(ROOT / "sweeps/farms.toml", old)) == 12
