"""What `solve` takes and returns, and that a row's answer is its own."""

import jax
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi
from growinv_jax.model.presets import preset
from growinv_jax.solver import program
from growinv_jax.solver.choice import solver_for
from tests import oracle
from tests.helpers import EOQ, RESPONSES, python


def test_columns_index_and_labels():
    frame = pd.DataFrame(
        {"farm": ["007", "Ñandú, north"], "Setup Cost": [1000, 1200], 3: [1.5, None]}, ["b", "b"]
    )
    before = frame.copy()
    found = gi.solve(frame, base="example3")
    assert list(found.columns) == [
        *["scenario", "farm", "setup_cost", 3, "order_quantity", "backorder_quantity", "price"],
        *["profit", "demand", "cycle_time", "growth_time", "emissions", "status", "reason"],
        *["price_at_bound", "inspection_too_slow", "cycle_shorter_than_growth"],
    ]
    assert_frame_equal(found[["farm", 3]], frame[["farm", 3]])
    assert found["scenario"].tolist() == [0, 1]
    found.iloc[0, [2, 3, 4]] = 0
    assert_frame_equal(frame, before)


def test_the_result_does_not_alias_the_users_arrays():
    costs = np.array([1000.0, 1200.0])
    found = gi.solve({"setup_cost": costs}, base="example3")
    costs[:] = 0
    assert found["setup_cost"].tolist() == [1000, 1200]


@pytest.mark.parametrize(
    "given",
    [
        {"K": (1000, 1200)},
        {"K": range(1000, 1300, 200)},
        {"K": np.array([1000, 5, 1200], np.float32)[::2]},
        {"K": jax.numpy.array([1000, 1200])},
        {"K": ["1000", "1 200"]},
        {"K": pd.array([1000, 1200], "Int64")},
        {"K": pd.Categorical([1000, 1200])},
        {"K": [1000, 1200], "θ": np.array(0.0045), "K_hat": 2000, "w₁": 1500, "E[x]": "2 %"},
        [{"K": 1000}, {"K": 1200}],
        pa.table({"K": [1000, 1200]}),
    ],
)
def test_every_kind_of_container(given):
    assert gi.solve(given, base="example3")["profit"].round(1).tolist() == [584997.4, 584656.6]


def test_a_masked_or_unrepresentable_value_is_no_number():
    for column in (np.ma.array([1000.0, 1200.0], mask=[False, True]), [1000, 10**400]):
        assert gi.solve({"K": column}, base="example3")["status"].tolist() == ["optimal", "invalid"]


def test_no_rows():
    found = gi.solve({"setup_cost": []}, base="example3", outputs="timing")
    assert found.empty
    assert "shortage_time" in found


def test_the_papers_way_to_give_defects_overrides_the_other_and_back():
    ranged = {"defect_min": 0, "defect_max": 0.1}
    expected = gi.solve({"defect_mean": 0.05}, base="example3")["order_quantity"].item()
    assert round(expected, 5) == 35.24975  # Table 3
    for scenario, layer in [
        (ranged, {}),
        ({}, ranged),
        ({"defect_mean": 0.05}, ranged | {"defect_max": 0.3}),
    ]:
        found = gi.solve(scenario, base=["example3", layer])
        assert found["order_quantity"].item() == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"scenarios": {"setup_cots": 1}}, "Did you mean 'setup_cost'"),
        ({"scenarios": {"price": 1}}, "Was 'fixed_price' meant"),
        ({"scenarios": {"B": 1}}, "Was 'backorder_cost' meant"),
        ({"scenarios": {"K": 1, "setup_cost": 2}}, "setup_cost is given twice"),
        ({"scenarios": {"K": [1, 2], "h": [1, 2, 3]}}, "differ in length"),
        ({"scenarios": {"K": np.ones((2, 2))}}, "flat list"),
        ({"scenarios": {"defect_max": 0.1}}, "come together"),
        ({"scenarios": {"defect_max": 0.1, "defect_min": 0, "defect_mean": 0.1}}, "given twice"),
        ({"scenarios": 3}, "Give a DataFrame"),
        ({"scenarios": "absent.csv"}, "Cannot read absent.csv"),
        ({"base": None}, "No value is given for demand_scale, setup_cost, holding_cost"),
        ({"base": "exmaple3"}, "Did you mean 'example3'"),
        ({"base": {"farm": 1}}, "'farm' is not a parameter"),
        ({"base": preset("example3") | {"setup_cost": "much"}}, "setup_cost is 'much'"),
        ({"outputs": ["cost"]}, "Did you mean 'costs'"),
        ({"labels": ["farm"]}, "'farm' is no column"),
        ({"device": "abacus"}, "Choose cpu or gpu"),
        ({"model": "eoq"}, "must be a growinv_jax.Model"),
    ],
)
def test_a_fault_of_the_whole_call(call, message):
    with pytest.raises(gi.InputError, match=message):
        gi.solve(**{"base": "example3"} | call)


def test_declared_labels_pass_through_and_hide_nothing():
    found = gi.solve(
        {"price": "dear", "setup_costs": "x", "n": 40},
        base="example3",
        labels=["price", "setup_costs", "n"],
    )
    assert found[["price_label", "setup_costs", "n"]].iloc[0].tolist() == ["dear", "x", 40]
    assert found["price"].item() == pytest.approx(6.555838)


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
