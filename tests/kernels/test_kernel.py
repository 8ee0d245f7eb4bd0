"""Batches, devices and the compile cache: a row's answer is its own."""

import subprocess
import sys

import jax
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi
from growinv_jax.kernels import program
from growinv_jax.solver.choice import solver_for
from tests import oracle
from tests.helpers import EOQ, RESPONSES, python


def test_a_rows_answer_depends_on_no_other_row_and_no_batch_length():
    scenarios = oracle.wide_scenarios(270_001, seed=5)
    scenarios.loc[::97, "setup_cost"] = np.nan
    columns = [*RESPONSES, "iterations", "gradient_residual"]

    def solved(frame):
        return gi.solve(frame, base="example3", outputs="certificate")[columns]

    whole = solved(scenarios)
    for rows in (
        slice(3, 4),
        slice(5, 70),
        slice(1, 131_090),
        slice(7, 262_200),
        slice(None, None, -7),
    ):
        assert_frame_equal(solved(scenarios.iloc[rows]), whole.iloc[rows], check_exact=True)
    as_constants = gi.solve(base=["example3", scenarios.iloc[3].to_dict()])
    assert as_constants["profit"].item() == whole["profit"][3]


def test_no_new_length_or_constant_compiles_anything(monkeypatch):
    gi.solve(base="example3")
    monkeypatch.setattr(program.Program, "compile", lambda *_: pytest.fail("it compiled again"))
    for rows, name in [(2, "setup_cost"), (777, "growth_rate"), (70_000, "setup_emissions")]:
        found = gi.solve({name: np.linspace(30, 50, rows)}, base="example3")
        assert set(found["status"]) == {"optimal"}


def test_the_users_jax_settings_are_neither_used_nor_changed():
    before = dict(jax.config.values)
    with jax.debug_nans(True), jax.numpy_dtype_promotion("strict"), jax.disable_jit():
        found = gi.solve({"setup_cost": [1000, -1]}, base="example3")
    assert found["profit"][0] == pytest.approx(584997.353, abs=1e-3)  # float32 would give .375
    assert dict(jax.config.values) == before
    assert jax.numpy.ones(1).dtype == np.float32


@pytest.mark.parametrize("model", [gi.growing_items, EOQ], ids=lambda model: model.name)
@pytest.mark.slow
def test_every_kernel_lowers_for_cuda(model):
    for kernel in solver_for(model).kernels.values():
        with program.own_settings():
            text = kernel.program.trace("cuda").lower(lowering_platforms=("cuda",)).as_text()
        assert "xf64" in text
        assert "xf32" not in text
        assert "xla_cpu" not in text


def test_the_gpus_way_of_cutting_a_batch_gives_the_same_answers(monkeypatch):
    """One tile fills a block there. This runs that shape, scaled down, on the CPU."""
    monkeypatch.setattr(program, "_CPU", program.Shape(block=256, tile=256))
    twin = gi.Model(profit=EOQ.profit, decisions=EOQ.decisions, parameters=EOQ.parameters)
    for rows in (1, 256, 272, 273, 1000):
        sales = np.arange(1.0, rows + 1)
        np.testing.assert_allclose(
            gi.solve({"sales": sales}, model=twin)["lot"], 5 * np.sqrt(sales), rtol=1e-12
        )


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="this machine has one")
def test_an_absent_gpu_is_a_clear_error():
    with pytest.raises(gi.InputError, match=r"no gpu device.*cuda extra"):
        gi.solve(base="example3", device="gpu")


@pytest.mark.slow
def test_a_sweep_spreads_over_all_devices(tmp_path):
    spec = {"base": "example3", "vary": {"setup_cost": {"min": 1, "max": 9, "steps": 3 * 2**18}}}
    code = f"""
import sys, jax
jax.config.update("jax_num_cpu_devices", 3)
before = dict(jax.config.values)
import growinv_jax as gi
from growinv_jax.solver.choice import solver_for
gi.sweep({spec}, sys.argv[1])
assert dict(jax.config.values) == before
idle = solver_for(gi.growing_items).kernels["fast"]._idle.values()
print(sorted({{space.results["price"].device.id for spaces in idle for space in spaces}}))
"""
    assert python(code, tmp_path / "many").strip() == "[0, 1, 2]"
    one = gi.sweep(spec, tmp_path / "one").to_pandas()
    assert_frame_equal(gi.load(tmp_path / "many").to_pandas(), one, check_exact=True)


def test_the_compile_cache_is_used_and_may_be_damaged_or_unwritable(tmp_path, monkeypatch):
    def lot():
        twin = gi.Model(profit=EOQ.profit, decisions=EOQ.decisions, parameters=EOQ.parameters)
        return gi.evaluate({"sales": 100, "lot": 50}, model=twin)["profit"].item()

    monkeypatch.setenv("GROWINV_CACHE_DIR", str(tmp_path))
    assert lot() == 100
    [entry] = tmp_path.iterdir()
    with monkeypatch.context() as patched:
        patched.setattr(jax.stages.Lowered, "compile", lambda *_: pytest.fail("it compiled again"))
        assert lot() == 100
    entry.write_bytes(entry.read_bytes()[:-5])
    assert lot() == 100
    monkeypatch.setenv("GROWINV_CACHE_DIR", str(entry / "under a file"))
    assert lot() == 100


@pytest.mark.slow
def test_a_program_from_the_cache_loads_in_silence():
    gi.solve(base="example3")
    code = "import growinv_jax as gi; print(gi.solve(base='example3').status.item())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("optimal\n", "")
