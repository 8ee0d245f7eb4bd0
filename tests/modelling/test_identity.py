"""A model is known by all that it computes, in the compile cache and in a store."""

import json

import jax
import numpy as np
import pytest

import growinv_jax as gi
from tests.helpers import ROOT, example, python

SPEC = {"vary": {"k": [1, 2]}}


def peaking_at(place):
    """A model whose best ``a`` is ``k`` times ``place(k)``."""
    return gi.Model(
        profit=lambda x, p: -((x.a - p.k * place(p.k)) ** 2),
        decisions={"a": gi.Decision(start=1)},
        parameters={"k": 1},
    )


def mean_of(prices):
    return lambda k: jax.jit(lambda k: (k * prices).mean() / k)(k)


def test_large_constants_count_in_the_cache_and_in_a_store(tmp_path):
    prices = np.full(365, 2.0)
    dearer = np.where(np.arange(365) == 200, 367.0, prices)
    assert gi.sweep(SPEC, tmp_path, model=peaking_at(mean_of(prices))).to_pandas()[
        "a"
    ].tolist() == pytest.approx([2, 4])
    assert gi.solve(model=peaking_at(mean_of(dearer)))["a"].item() == pytest.approx(3)
    with pytest.raises(gi.InputError, match="the model has changed"):
        gi.sweep(SPEC, tmp_path, model=peaking_at(mean_of(dearer)))
    assert gi.sweep(SPEC, tmp_path, model=peaking_at(mean_of(prices.copy()))).complete


def test_every_call_reads_a_global_as_it_is_then():
    prices = np.full(365, 2.0)
    model = peaking_at(lambda k: (k * prices).mean() / k)
    for level in (2, 5, 2):
        prices[:] = level
        assert gi.solve(model=model)["a"].item() == pytest.approx(level)
        assert gi.evaluate({"a": 0}, model=model)["profit"].item() == pytest.approx(-(level**2))


def test_a_constant_that_only_a_rule_for_derivatives_reads():
    def with_slope(slope):
        flat = jax.custom_jvp(lambda k: k)
        flat.defjvp(lambda primals, tangents: (primals[0], slope * tangents[0]))
        return peaking_at(flat).fingerprint

    assert with_slope(1.0) == with_slope(1.0) != with_slope(2.0)


@pytest.mark.slow
def test_the_fingerprint_is_the_same_in_another_process():
    code = "from tests.helpers import example; print(example('slaughter_weight').fingerprint)"
    assert python(code, cwd=ROOT).strip() == example("slaughter_weight").fingerprint


@pytest.mark.parametrize("name", ["growing_items", "rework"])
@pytest.mark.parametrize("is_old", [False, True])
def test_a_store_of_ones_own_model_is_not_solved_with_the_built_in_one_of_its_name(
    name, is_old, tmp_path, caplog
):
    parent = gi.models.combine(name)
    own = parent.extend(name=name, profit=lambda x, p: parent.profit(x, p) - 1000)
    gi.sweep({"base": "broiler", "vary": {"setup_cost": [6000]}}, tmp_path, model=own)
    if is_old:
        manifest = gi.load(tmp_path).manifest
        del manifest["model"]["built_in"]
        (tmp_path / "_manifest.json").write_text(json.dumps(manifest))
    assert gi.solve(tmp_path, model=own)["profit"].item() == pytest.approx(447_780, abs=1)
    if is_old and name == "rework":  # nothing in such a store tells the two apart
        gi.solve(tmp_path)
        assert "If it was swept with your own model of that name" in caplog.text
    else:
        with pytest.raises(gi.InputError, match=f"your own model '{name}'.*Give that model"):
            gi.solve(tmp_path)
