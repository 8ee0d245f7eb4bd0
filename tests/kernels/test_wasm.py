"""The page's WebAssembly, run with no browser, against the native answers on wide rows."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
import wasmtime as wasm

import growinv_jax as gi
from growinv_jax.api.calls import call_of
from growinv_jax.pipeline.frames import prepare
from growinv_jax.pipeline.standalone import WAS_SHUT, standalone
from tests.models.wide import hard_scenarios, price_takers, wide_scenarios

pytestmark = pytest.mark.slow


def rounded(x):
    return float(np.copysign(np.floor(abs(x) + 0.5), x))


def ran(module, columns, rows):
    store, names = wasm.Store(), [*module.inputs, *module.results, "halt"]
    scratch = (module.pages + 16) << 16
    table = scratch + module.scratch
    first = table + 24 * len(names)
    memory = wasm.Memory(
        store, wasm.MemoryType(wasm.Limits((first + 8 * rows * len(names) >> 16) + 1, None))
    )
    facts = [[first + 8 * rows * i, 8 * (i < len(names) - 1), 8] for i in range(len(names))]
    memory.write(store, np.array(facts, np.int64).tobytes(), table)
    given = [np.broadcast_to(columns[name], rows) for name in module.inputs]
    memory.write(store, np.array(given, float).tobytes(), first)
    compiled = wasm.Module(store.engine, module.code)

    def supplied(each):
        if isinstance(each.type, wasm.FuncType):
            return wasm.Func(
                store, each.type, rounded if each.name == "round" else getattr(math, each.name)
            )
        if isinstance(each.type, wasm.GlobalType):
            return wasm.Global(store, each.type, scratch)
        return (
            wasm.Table(store, each.type, None) if isinstance(each.type, wasm.TableType) else memory
        )

    instance = wasm.Instance(store, compiled, [*map(supplied, compiled.imports)])
    instance.exports(store)["run"](store, table, 0, 0, rows, scratch)
    cells = np.frombuffer(memory.read(store, first, first + 8 * rows * len(names))).reshape(
        -1, rows
    )
    return dict(zip(module.results, cells[len(given) :], strict=False))


def assert_agrees(rows, base, model):
    job, given = prepare(call_of(rows, base, {"model": model, "device": "cpu"}))
    extras = [group for group in job.model.extras if group == "costs"]
    programs, inputs = (
        standalone(job, list(given.chunk.values), extras),
        job.constants | given.chunk.values,
    )
    found = ran(programs["best"].module, inputs, len(rows))
    native = gi.solve(rows, base=base, model=model, outputs=extras)
    outcomes = [programs["best"].outcomes[int(code)] for code in found["outcome"]]
    assert [each.status for each in outcomes] == native["status"].tolist()
    assert [each.reason or "" for each in outcomes] == native["reason"].astype(object).fillna(
        ""
    ).tolist()
    for name in [*job.model.measures, *(job.model.extras["costs"] if extras else ())]:
        # A small difference is known only as well as what it is the difference of.
        beside = {
            "backorder_quantity": "order_quantity",
            "cost_other": "revenue",
            "cost_backorder": "revenue",
        }
        size = np.fmax(native[name].abs(), 1e-3 * native.get(beside.get(name), 0))
        assert (np.isnan(found[name]) == native[name].isna()).all(), name
        assert not (abs(found[name] - native[name]) > 1e-9 * size).any(), name
    for flag in job.model.flags:
        assert ((found[flag] > 0) == native[flag]).all(), flag
    plans = {name: found[name] for name in job.model.plan} | {
        WAS_SHUT: native["status"] == "shut_down"
    }
    kept = ran(programs["kept"].module, inputs | plans, len(rows))
    np.testing.assert_allclose(kept[job.model.objective], native[job.model.objective], rtol=1e-8)
    return native


def test_the_papers_model_with_limits_and_bad_rows():
    rows = hard_scenarios("deterioration", 3000, seed=7).drop(columns="decay_rate")
    rows.loc[::97, "setup_cost"], rows.loc[5::97, "holding_cost"] = -1, np.nan
    assert assert_agrees(rows, None, None)["status"].nunique() >= 4


def test_a_price_taker_in_a_growers_figures():
    rows = price_takers("price_taker", 1000, seed=7)
    rows.loc[::97, "feed_price"], rows.loc[5::97, "target_weight"] = -1, 0.01
    assert assert_agrees(rows, "broiler_grower", "price_taker")["status"].nunique() >= 3


def test_a_model_with_cases():
    rows = wide_scenarios("volume_discounts", 400, seed=7)
    assert assert_agrees(rows, None, "volume_discounts")["case"].nunique() == 4


def test_a_model_that_the_back_end_lacks_is_refused_with_the_cause(tmp_path):
    model = gi.Model(
        profit=lambda x, p: -((jnp.sort(jnp.array([x.a, p.b]))[0] - x.a) ** 2) - (x.a - 1) ** 2,
        decisions={"a": gi.Decision(start=0.5)},
        parameters={"b": 2},
    )
    with pytest.raises(gi.InputError, match=r"cannot run in a page.*sort"):
        gi.report.write_explorer(tmp_path / "page.html", model=model)
    assert not any(tmp_path.iterdir())
