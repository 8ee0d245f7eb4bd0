"""A sample that grows."""

import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.pipeline.sweeps import manifest as manifests
from growinv_jax.store.manifest import runs_of

VARY = {"feeding_cost": {"min": 10, "max": 60}, "carbon_tax": {"min": 0, "max": 0.3}}


def spec(size, kind="sobol", **more):
    design = {"kind": kind, "size": size, "correlation": [[*VARY, 0.5]]}
    return {"base": "broiler", "design": design, "vary": VARY} | more


def files(path):
    return {each.name: each.read_bytes() for each in path.iterdir()}


@pytest.mark.parametrize("kind", ["random", "sobol"])
def test_it_ends_as_one_run_and_leaves_its_full_parts(kind, tmp_path, small_parts):
    whole = gi.sweep(spec(500, kind), tmp_path / "whole")
    small = gi.sweep(spec(150, kind), tmp_path / "out", extend=True)
    stamps = [part.stat().st_mtime_ns for part in sorted(small.path.glob("*.parquet"))]
    for size in (192, 500, 500):
        assert len(gi.sweep(spec(size, kind), small.path, extend=True)) == size
    assert files(small.path).keys() == files(whole.path).keys()
    assert gi.load(small.path).manifest == whole.manifest
    for part in whole.path.glob("*.parquet"):
        assert (small.path / part.name).read_bytes() == part.read_bytes()
    assert [p.stat().st_mtime_ns for p in sorted(small.path.glob("*.parquet"))][:2] == stamps[:2]
    with pytest.raises(gi.RunError, match="Load it again"):
        small.to_pandas()


@pytest.mark.slow
@pytest.mark.parametrize("replaced", [1, 2, 4])
def test_it_survives_a_kill(replaced, tmp_path, small_parts):
    """The kill comes just before a file takes its name: the manifest, and then parts."""
    gi.sweep(spec(150), tmp_path / "out")
    code = f"""
import itertools, os, pathlib, signal, growinv_jax as gi
count, replace = itertools.count(1), os.replace
def dying(old, new):
    if "out" in pathlib.Path(new).parts and next(count) >= {replaced}:
        os.kill(os.getpid(), signal.SIGKILL)
    replace(old, new)
os.replace = dying
gi.sweep({spec(900)!r}, "out", extend=True)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGKILL
    left = gi.Results(tmp_path / "out")
    assert (left.complete, len(left) >= 128) == (replaced == 1, True)
    pd.testing.assert_frame_equal(
        gi.sweep(spec(900), left.path, extend=True).to_pandas(),
        gi.sweep(spec(900), tmp_path / "whole").to_pandas(),
    )


def test_an_earlier_releases_store_grows(tmp_path, small_parts, monkeypatch):
    """Its run covers its size, and its manifest has no checksum and another revision."""
    with monkeypatch.context() as earlier:
        earlier.setattr(manifests, "runs_of", lambda each: runs_of(each)[::-1])
        earlier.setattr(manifests, "REVISION", 2)
        old = gi.sweep(spec(100), tmp_path / "out")
    (old.path / "_manifest.json").write_text(json.dumps(old.manifest))
    first = files(old.path)["part-0000000.parquet"]
    grown, whole = gi.sweep(spec(300), old.path, extend=True), gi.sweep(spec(300), tmp_path / "w")
    assert grown.manifest["run"] != whole.manifest["run"]
    assert files(old.path)["part-0000000.parquet"] == first
    pd.testing.assert_frame_equal(grown.to_pandas(), whole.to_pandas())


@pytest.mark.parametrize(
    ("wanted", "options", "told"),
    [
        (spec(200), {}, "add more with --extend"),
        (spec(50), {"extend": True}, "only makes a sweep larger"),
        (spec(200, set={"setup_cost": 1}), {"extend": True}, "setup_cost was 6000"),
        (spec(200), {"extend": True, "overwrite": True}, "Choose one"),
        (spec(200, "latin_hypercube"), {"extend": True}, "as many slices as rows"),
        (
            {"base": "broiler", "vary": {"setup_cost": [1]}},
            {"extend": True},
            "grid design has no size",
        ),
    ],
)
def test_what_is_refused_is_left_as_it_was(wanted, options, told, tmp_path):
    before = files(gi.sweep(spec(100), tmp_path).path)
    with pytest.raises(gi.InputError, match=told):
        gi.sweep(wanted, tmp_path, **options)
    assert files(tmp_path) == before


def test_a_lost_manifest_is_not_rebuilt_for_fewer_rows(tmp_path):
    gi.sweep(spec(100), tmp_path)
    (tmp_path / "_manifest.json").unlink()
    with pytest.raises(gi.InputError, match="of another sweep"):
        gi.sweep(spec(50), tmp_path)
    assert len(gi.sweep(spec(100), tmp_path)) == 100
