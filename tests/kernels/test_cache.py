"""Compiled programs on disk: only the right one is ever run."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.kernels.batch import Batch, find_devices
from growinv_jax.kernels.kernel import Kernel
from tests.helpers import ROOT, python


@pytest.fixture(params=["native", "xla"])
def times(request, tmp_path, monkeypatch):
    """Multiplies 3 by a factor in a new kernel, and says whether that had to be traced."""
    monkeypatch.setenv("GROWINV_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("GROWINV_BACKEND", request.param)

    def run(factor):
        traces = []
        kernel = Kernel.of(lambda p: traces.append(1) or {"y": factor * p.x}, "x", name=f"{factor}")
        batch = Batch(columns={"x": np.array([3.0])}, size=1, devices=find_devices("cpu"))
        return kernel(batch)["y"].item(), bool(traces)

    return run


def test_a_program_is_found_again_with_no_tracing(times):
    assert [times(2), times(2), times(5)] == [(6, True), (6, False), (15, True)]


def test_a_damaged_file_is_never_run(times, tmp_path):
    times(2)
    [entry] = tmp_path.iterdir()
    sound = entry.read_bytes()
    middle = len(sound) // 2
    flipped = sound[:middle] + bytes([sound[middle] ^ 1]) + sound[middle + 1 :]
    for damaged in (b"", sound[:-5], flipped):
        entry.write_bytes(damaged)
        assert [times(2), times(2)] == [(6, True), (6, False)]


def test_a_sound_file_in_anothers_place_is_never_run(times, tmp_path):
    times(2), times(5)
    shutil.copy(*tmp_path.iterdir())
    assert [times(2)[0], times(5)[0]] == [6, 15]


def test_the_cache_may_be_unwritable(times, tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("GROWINV_CACHE_DIR", str(tmp_path / "a file" / "under it"))
    assert [times(2), times(2)] == [(6, True), (6, True)]


@pytest.mark.slow
def test_a_package_that_is_updated_after_its_import_leaves_no_old_code_behind(tmp_path):
    shutil.copytree(ROOT / "growinv_jax", tmp_path / "growinv_jax")
    code = """
import pathlib, sys, growinv_jax as gi
from growinv_jax.farm.solver import fast_pass
if sys.argv[1] == "update":
    with pathlib.Path(fast_pass.__file__).open("a") as file:
        file.write("fast_pass = lambda p, old=fast_pass: old(p) | {'profit': 0 * p.setup_cost + 7}")
print(round(gi.solve(base="example3").profit.item()))
"""
    place = {"cwd": tmp_path, "env": os.environ | {"GROWINV_CACHE_DIR": str(tmp_path / "cache")}}
    assert [int(python(code, how, **place)) for how in ("update", "run")] == [584997, 7]


@pytest.mark.slow
def test_a_program_from_the_cache_loads_in_silence():
    gi.solve(base="example3")
    code = "import growinv_jax as gi; print(gi.solve(base='example3').status.item())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("optimal\n", "")


def test_a_write_that_fails_leaves_nothing(times, tmp_path, monkeypatch):
    def full_disk(path, content):
        with path.open("wb") as file:
            file.write(content[:9])
        raise OSError("No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    assert times(2) == (6, True)
    assert list(tmp_path.iterdir()) == []
