"""A user's model on the command line."""

import numpy as np
import pytest

import growinv_jax as gi
from tests.helpers import EOQ_SOURCE

pytestmark = pytest.mark.slow


def test_the_command_line_from_sweep_to_report(growinv, tmp_path, small_parts):
    (tmp_path / "own.py").write_text(EOQ_SOURCE)
    (tmp_path / "s.toml").write_text(
        'elasticities = ["setup"]\n[design]\nkind = "saltelli"\nsize = 1024\n'
        "[vary]\nsales = { min = 50, max = 500 }\nroom = { min = 1e3, max = 1e4 }"
    )
    (tmp_path / "new.py").write_text(EOQ_SOURCE.replace("3 * p.sales", "3.5 * p.sales"))
    first, again = (growinv("solve", "--model", "new.py:eoq", "--set", "sales=100") for _ in "12")
    assert "50  boxes" in first.out
    assert ("Compiling" in first.err, "Compiling" in again.err) == (True, False)
    assert growinv("sweep", "s.toml", "--model", "own.py:eoq").code == 0
    (tmp_path / "results/s/part-0000003.parquet").unlink()
    assert "4,032 kept" in growinv("sweep", "s.toml", "--model", "own.py:eoq").out
    results = gi.load("results/s")
    assert results.sobol_indices("lot")["total_order"].tolist() == pytest.approx([1, 0], abs=0.02)
    np.testing.assert_allclose(results.to_pandas()["elasticity_lot_to_setup"], 0.5)
    assert growinv("report", "results/s").code == 0

    (tmp_path / "own.py").write_text(EOQ_SOURCE.replace("3 * p.sales", "3.0001 * p.sales"))
    assert "the model has changed" in growinv("sweep", "s.toml", "--model", "own.py:eoq").err
    assert "Did you mean 'eoq'" in growinv("solve", "--model", "own.py:eqo").err
    (tmp_path / "own.py").write_text("\n1 / 0")
    assert "own.py, line 2: ZeroDivisionError" in growinv("solve", "--model", "own.py:eoq").err


def test_a_spec_alone_never_runs_code(growinv, tmp_path):
    (tmp_path / "own.py").write_text("open('ran', 'w')")
    for line in ('model = "own.py:eoq"', 'base = "own.py"'):
        (tmp_path / "s.toml").write_text(f"{line}\n[vary]\nK = [1]")
        assert growinv("sweep", "s.toml").code == 2
    assert not (tmp_path / "ran").exists()
