"""What is compiled is the trace that was keyed, whatever changes afterwards."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import growinv_jax as gi
from growinv_jax.api.models import compiled
from growinv_jax.pipeline.frames import Call, optima

NOW = {"peak": 2.0}


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GROWINV_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(NOW, "peak", 2.0)


def peaking_at(place, **more):
    return gi.Model(
        profit=lambda x, p: -((x.a - place(p.k)) ** 2),
        decisions={"a": gi.Decision(start=1)},
        parameters={"k": 1},
        **more,
    )


def best(model):
    return gi.solve(model=model)["a"].item()


def scaled(k):
    return k * NOW["peak"]


def scaled_in_a_loop(_, k):
    return scaled(k)


def scaled_in_a_scan(k, _):
    return scaled(k), None


PLACES = {
    "cond": lambda k: lax.cond(k > 0, scaled, jnp.negative, k),
    "cond under vmap": lambda k: jax.vmap(PLACES["cond"])(k[None])[0],
    "scan": lambda k: lax.scan(scaled_in_a_scan, k, length=1)[0],
    "fori_loop": lambda k: lax.fori_loop(0, 1, scaled_in_a_loop, k),
    "checkpoint": jax.checkpoint(scaled),
    "piecewise": lambda k: jnp.piecewise(k, [k > 0], [scaled, 0.0]),
    "jit": jax.jit(scaled),
}


@pytest.mark.parametrize("place", PLACES)
def test_a_global_that_a_named_function_reads(place):
    model = peaking_at(PLACES[place])
    assert best(model) == pytest.approx(2)
    NOW["peak"] = 5.0
    assert [best(model), best(peaking_at(PLACES[place]))] == pytest.approx([5, 5])


def test_and_one_in_a_term_that_only_the_farms_formulas_read():
    farm = gi.growing_items.extend(terms={"shut_down_profit": lambda x, p: PLACES["cond"](1.0)})
    before = farm.as_now().fingerprint
    assert farm.as_now().fingerprint == before
    NOW["peak"] = 5.0
    assert farm.as_now().fingerprint != before


def test_a_program_that_is_compiled_late_is_the_one_that_was_keyed():
    """As when Ctrl-C ends a call, and leaves its compilers at work."""
    table, single, most = np.ones(3), np.array(1.0), [50.0]
    model = peaking_at(
        lambda k: scaled(k) * jax.jit(lambda: table.sum() / 3)() * (k * table).mean() * single,
        constraints={"room": gi.Constraint(lambda x, p: x.a, at_most=lambda p: most[0])},
    )
    keyed = compiled(model, "cpu")
    NOW["peak"], table[:], single[...], most[0] = 7.0, 3.0, 4.0, 1.0
    assert optima(Call(model=keyed))["a"].item() == pytest.approx(2)
    assert best(model) == pytest.approx(1)


def with_a_rule(kind):
    """k itself, with a rule that gives it the slope ``NOW["peak"]``."""
    function = (jax.custom_vjp if kind == "vjp" else jax.custom_jvp)(lambda k: k * 1)
    if kind == "vjp":
        function.defvjp(lambda k: (k, None), lambda _, change: (scaled(change),))
    elif kind == "jvps":
        function.defjvps(lambda change, *_: scaled(change))
    else:
        function.defjvp(lambda k, change: (function(*k), scaled(*change)))
    return function


def halvings(x, p):
    return lax.while_loop(lambda s: s[0] > 1, lambda s: (s[0] / 2, s[1] + 1), (8 * p.k, 0.0))[1]


@pytest.mark.parametrize("kind", ["jvp", "jvps", "vjp"])
def test_a_rule_for_derivatives_that_is_corrected(kind):
    model = peaking_at(with_a_rule(kind))
    for slope in (2.0, 5.0):
        NOW["peak"] = slope
        found = gi.elasticities(model=model, outputs="a")
        assert found["derivative"].item() == pytest.approx(slope)


def test_a_rule_counts_beside_a_loop_that_has_no_derivative_and_is_not_read_late():
    model = peaking_at(with_a_rule("jvp"), outputs={"halvings": halvings})
    keyed = compiled(model, "cpu")
    NOW["peak"] = 5.0
    assert compiled(model, "cpu").fingerprint != keyed.fingerprint
    with jax.enable_x64(True):
        slope = jax.grad(lambda k: keyed.programs().optimum({"k": k})["a"])(1.0)
    assert slope == pytest.approx(2)


def test_draws_inside_a_profit_are_made_once_for_a_call():
    generator, draws = np.random.default_rng(0), []

    def drawn(k):
        draws.append(generator.uniform(1, 9))
        return k * draws[-1]

    row = gi.solve(model=peaking_at(drawn), outputs="certificate").iloc[0]
    assert [row["a"]] == pytest.approx(draws)
    assert row["profit"] == pytest.approx(0, abs=1e-20)


def test_a_decision_that_passes_through_a_while_loop_is_refused_with_the_mend():
    model = gi.Model(
        profit=lambda x, p: -lax.while_loop(lambda a: a < 9, lambda a: a * 2 + p.k, x.a**2),
        decisions={"a": gi.Decision(start=1)},
        parameters={"k": 1},
    )
    with pytest.raises(gi.InputError, match=r"while_loop.*fori_loop"):
        gi.solve(model=model)
