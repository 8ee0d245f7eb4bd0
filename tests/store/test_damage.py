"""No changed byte of a part reaches a query, and no store mixes rows of two kinds."""

import random
import shutil
import struct

import pyarrow.parquet as pq
import pytest

import growinv_jax as gi
from growinv_jax.store.directory import Store
from tests.helpers import ROOT

SPEC = {"base": "broiler", "vary": {"K": [4000, 5000, 6000]}}


def flipped(content, at, bit):
    return content[:at] + bytes([content[at] ^ 1 << bit]) + content[at + 1 :]


def test_a_bit_anywhere_is_found(tmp_path):
    results = gi.sweep(SPEC, tmp_path)
    store, run, chance = Store(tmp_path), results.manifest["run"], random.Random(0)
    good, rows = store.part(0).read_bytes(), pq.read_table(store.part(0))
    seal = good.rindex(b"growinv_jax.crc32")
    for at in range(len(good)):
        store.part(0).write_bytes(flipped(good, at, chance.randrange(8)))
        if store.check_part(0, run, deeply=True):  # only the seal's own name, which holds no data
            assert seal <= at < seal + 19
            assert pq.read_table(store.part(0)).equals(rows)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_footers_statistics_cannot_drop_rows(tmp_path, is_old):
    spec, out = ROOT / "sweeps/farms.toml", tmp_path / "out"
    shutil.copytree(ROOT / "tests/data/format1", out) if is_old else gi.sweep(spec, out)
    part, most = out / "part-0000000.parquet", gi.load(out).to_pandas()["demand_scale"].max()
    good = part.read_bytes()
    part.write_bytes(flipped(good, good.rindex(struct.pack("<d", most)) + 7, 6))
    results = gi.load(out)
    for read in (results.to_pandas, lambda: results.sql("from results where demand_scale > 1")):
        with pytest.raises(gi.RunError, match="is damaged"):
            read()
    assert len(gi.sweep(spec, out).sql("from results where demand_scale > 1")) == 12


def test_a_sound_part_with_no_seal_opens(tmp_path):
    (tmp_path / "t.csv").write_text("farm,K,whole_items\nA,900,true\nB,soon,\n")
    design, vary = {"kind": "table", "file": tmp_path / "t.csv"}, {"b": [1, "inf"], "c": [0, "nan"]}
    before = gi.sweep(
        {"base": "broiler", "design": design, "vary": vary}, tmp_path / "out"
    ).to_pandas()
    part = tmp_path / "out/part-0000000.parquet"
    part.write_bytes(part.read_bytes().replace(b"growinv_jax.crc32", b"another_key.crc32"))
    assert gi.load(tmp_path / "out").to_pandas().equals(before)


@pytest.mark.parametrize(
    ("then", "now", "resumes"),
    [("60", "60", True), ("60", "60¢", False), ("", "=B1", False), ("?", "?", True)],
)
def test_an_earlier_store_resumes_only_with_the_same_rows(tmp_path, then, now, resumes):
    """The store is made from what the earlier reader took the cell for."""
    spec = {"base": "broiler", "design": {"kind": "table", "file": tmp_path / "t.csv"}}
    for name, cell in (("old", then), ("new", now)):
        (tmp_path / "t.csv").write_text(f"farm,K,max_price\nA,900,{cell}\n", "utf-8")
        digest = gi.sweep(spec, tmp_path / name).manifest["spec"]["design"]["sha256"]
    manifest = gi.load(tmp_path / "old").manifest
    manifest["spec"]["design"]["sha256"] = digest
    del manifest["spec"]["design"]["revision"]
    Store(tmp_path / "old").write_manifest(manifest)
    if resumes:
        assert "revision" in gi.sweep(spec, tmp_path / "old").manifest["spec"]["design"]
    else:
        with pytest.raises(gi.InputError, match="an earlier release made other rows"):
            gi.sweep(spec, tmp_path / "old")
    assert len(gi.load(tmp_path / "old").to_pandas()) == 1
