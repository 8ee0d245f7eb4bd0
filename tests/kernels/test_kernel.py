"""Batches, back ends and devices: a row's answer is its own."""

import jax
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi
from growinv_jax.kernels import kernel, program, xla
from growinv_jax.kernels.batch import Batch, find_devices
from growinv_jax.solver.compiled import compile_model
from tests import oracle
from tests.helpers import EOQ, EOQ_SOURCE, RESPONSES, python


@pytest.mark.slow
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
    limits = {"max_order_quantity": 30, "respect_growth_time": True, "whole_items": True}
    limited = gi.solve(scenarios[:3000], base=["example3", limits])[RESPONSES]
    for rows in (slice(3, 4), slice(9, 700)):
        part = gi.solve(scenarios[rows], base=["example3", limits])[RESPONSES]
        assert_frame_equal(part, limited[rows], check_exact=True)
    as_constants = gi.solve(base=["example3", scenarios.iloc[3].to_dict()])
    assert as_constants["profit"].item() == whole["profit"][3]


def test_no_new_length_or_constant_compiles_anything(monkeypatch):
    gi.solve(base="example3")
    monkeypatch.setattr(program.Program, "cached", lambda *_: pytest.fail("it compiled again"))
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
    for each in compile_model(model).solver.kernels.values():
        with program.own_settings():
            text = (
                xla.trace(each.program, xla.LENGTHS["gpu"][-1])
                .lower(lowering_platforms=("cuda",))
                .as_text()
            )
        assert "xf64" in text
        assert "xf32" not in text
        assert "xla_cpu" not in text


@pytest.fixture
def as_if_on_a_gpu(monkeypatch):
    """A model that the GPU's runner serves, scaled down and on the CPU, and the bytes it sends."""
    sent, put = [], jax.device_put

    def counted(arrays, *place):
        sent.append(sum(each.nbytes for each in arrays))
        return put(arrays, *place)

    monkeypatch.setenv("GROWINV_BACKEND", "xla")
    monkeypatch.setitem(xla.LENGTHS, "cpu", (16, 256))
    monkeypatch.setattr(jax, "device_put", counted)
    return gi.Model(profit=EOQ.profit, decisions=EOQ.decisions, parameters=EOQ.parameters), sent


def test_a_gpu_gets_constants_as_scalars_and_at_most_twice_the_rows(as_if_on_a_gpu):
    model, sent = as_if_on_a_gpu
    for rows, padded in [(1, [1]), (17, [32]), (256, [256]), (600, [128, 256, 256])]:
        sales = 300 + np.arange(1.0, rows + 1)  # near the start, so that no row is solved twice
        sent.clear()
        found = gi.solve({"sales": sales}, model=model)["lot"]
        np.testing.assert_allclose(found, 5 * np.sqrt(sales), rtol=1e-12)
        assert sorted(sent) == [8 * (count + 3) for count in padded]  # the model's three constants


@pytest.mark.slow
def test_the_cpu_and_a_clusters_client_start_no_other_back_end(tmp_path):
    code = f"""
import sys, jax, jax.extend.backend, distributed, growinv_jax as gi
started = []
jax.extend.backend.register_backend_factory("other", lambda: started.append(1), priority=500)
before = dict(jax.config.values)
exec({EOQ_SOURCE!r})
spec = {{"base": {{"sales": 9}}, "design": {{"kind": "one_at_a_time"}}, "vary": {{"setup": [1]}}}}
if sys.argv[2] == "cluster":
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        gi.sweep(spec, sys.argv[1], model=eoq, client=client)
else:
    gi.elasticities({{"sales": 9}}, model=eoq, device="cpu")
    gi.sweep(spec, sys.argv[1], model=eoq, device="cpu")
print(started, dict(jax.config.values) == before)
"""
    for how in ("alone", "cluster"):
        assert python(code, tmp_path / how, how).strip() == "[] True"


def test_rows_are_read_in_place_from_any_kind_of_array():
    """Short columns of one long array, views of it, and arrays that begin between cache lines."""
    rows = 20_000
    memory = np.random.default_rng(0).uniform(900, 1100, 8 * rows + 3)
    for start in (0, 3, 7 * rows + 3):
        costs = memory[start : start + rows]
        found = gi.solve(pd.DataFrame({"setup_cost": costs}, copy=False), base="example3")
        assert found["profit"].equals(gi.solve({"K": costs.tolist()}, base="example3")["profit"])


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="this machine has one")
def test_an_absent_gpu_is_a_clear_error():
    with pytest.raises(gi.InputError, match=r"no gpu device.*cuda extra"):
        gi.solve(base="example3", device="gpu")


@pytest.mark.slow
def test_a_sweep_spreads_over_all_devices(tmp_path, monkeypatch):
    spec = {"base": "example3", "vary": {"setup_cost": {"min": 1, "max": 9, "steps": 3 * 2**18}}}
    code = f"""
import sys, jax
jax.config.update("jax_num_cpu_devices", 3)
before = dict(jax.config.values)
import growinv_jax as gi
from growinv_jax.kernels.xla import XlaRunner
used, solved = set(), XlaRunner._solved
XlaRunner._solved = lambda self, *given: used.add(self._device.id) or solved(self, *given)
gi.sweep({spec}, sys.argv[1])
assert dict(jax.config.values) == before
print(sorted(used))
"""
    monkeypatch.setenv("GROWINV_BACKEND", "xla")
    assert python(code, tmp_path / "many").strip() == "[0, 1, 2]"
    one = gi.sweep(spec, tmp_path / "one").to_pandas()
    assert_frame_equal(gi.load(tmp_path / "many").to_pandas(), one, check_exact=True)


def test_a_primitive_that_is_not_lowered_runs_on_xla_and_is_named_once(caplog):
    def function(p):
        return {"least": jax.numpy.sort(jax.numpy.stack([p.a, p.b, 2.0]))[0]}

    batch = Batch(columns={"a": np.arange(4.0), "b": 2.5}, size=4, devices=find_devices("cpu"))
    kernel._say_once.cache_clear()
    for _ in range(2):
        assert kernel.Kernel.of(function, "ab")(batch)["least"].tolist() == [0, 1, 2, 2]
    assert caplog.messages == [
        "The native back end does not have sort, so this runs on XLA, which is slower."
    ]


def test_an_unknown_back_end_is_refused(monkeypatch):
    monkeypatch.setenv("GROWINV_BACKEND", "llvm")
    with pytest.raises(gi.InputError, match=r"GROWINV_BACKEND is 'llvm'\. Set it to native or xla"):
        gi.solve(base="example3")


@pytest.mark.parametrize("stage", ["compiler.lower", "machine.compile_for", "machine.Loaded"])
def test_any_failure_of_the_native_back_end_is_left_to_xla(stage, monkeypatch, caplog):
    def broken(*_):
        raise KeyError(stage)

    monkeypatch.setattr(f"growinv_jax.kernels.native.{stage}", broken)
    batch = Batch(columns={"a": np.arange(3.0)}, size=3, devices=find_devices("cpu"))
    assert kernel.Kernel.of(lambda p: {"y": 2 * p.a}, "a")(batch)["y"].tolist() == [0, 2, 4]
    [warning] = caplog.messages
    assert f"failed with KeyError ({stage!r}), so this runs on XLA" in warning
