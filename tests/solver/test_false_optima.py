"""No row is optimal unless it is a local maximum that beats every start.

The check is brute force in NumPy, on the same formula.
"""

import jax.numpy as jnp
import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.modelling.values import Values

ROWS = 3000


def test_a_steep_penalty_is_no_maximum():
    def profit(x, p):
        excess = jnp.maximum(339 * 1176 / x.Q + 0.35 * x.Q - 937, 0)
        return -(426 * 1176 / x.Q + 0.35 * x.Q) - p.steep * excess**2

    model = gi.Model(
        profit=profit, decisions={"Q": gi.Decision(start=300, lower=0)}, parameters={"steep": None}
    )
    found = gi.solve({"steep": 10.0 ** np.arange(19)}, model=model, outputs="certificate")
    assert found[["Q", "profit"]].round(2).drop_duplicates().to_numpy().tolist() == [
        [1196.39, -837.48]
    ]
    assert (found["gradient_residual"] < 1e-12).all()


def test_a_start_that_is_better_than_every_smooth_peak():
    def profit(x, p):
        price = jnp.where(x.Q >= 800, 0.68, jnp.where(x.Q >= 400, 0.72, 0.75))
        return -(price * p.sales + 8 * p.sales / x.Q + 0.3 * price * x.Q / 2)

    decisions = {"Q": gi.Decision(start=[304, 400, 800], lower=0)}
    found = gi.solve(
        {"sales": [1300, 20_000]},
        model=gi.Model(profit=profit, decisions=decisions, parameters={"sales": None}),
    )
    assert found["status"].tolist() == ["not_converged", "optimal"]
    assert "a jump or a kink" in found["reason"][0]
    assert found["Q"][1] == pytest.approx(np.sqrt(2 * 8 * 20_000 / (0.3 * 0.68)))


def rough(xp, x, p):
    """A smooth hill with a wall, a jump and two kinks, each of which may be off."""
    hill = p.height - (x.a - 3) ** 2 - 2 * (x.b - 2) ** 2 + p.twist * x.a * x.b
    across = x.a + p.slant * x.b - p.edge
    wall = p.steep * xp.maximum(p.side * across, 0) ** 2
    kinks = p.bend * xp.abs(x.a - p.corner) + xp.where(x.b > p.edge, p.fold * (x.b - p.edge), 0)
    return hill - wall + xp.where(across >= 0, p.jump, 0) + kinks


ROUGH = gi.Model(
    profit=lambda x, p: rough(jnp, x, p),
    decisions={
        "a": gi.Decision(start=[lambda p: p.corner, lambda p: p.first], lower=0),
        "b": gi.Decision(start=[lambda p: p.edge, 1], lower=0, upper=9),
    },
    parameters=dict.fromkeys(
        [
            "height",
            "twist",
            "slant",
            "edge",
            "steep",
            "side",
            "bend",
            "corner",
            "fold",
            "jump",
            "first",
        ]
    ),
)


@pytest.mark.parametrize("kinds", ["steep", "jump", "bend fold", "steep jump bend fold"])
def test_no_false_optimum_on_rough_profits(kinds):
    rng = np.random.default_rng(len(kinds))

    def sometimes(special, usual):
        return np.where(rng.random(ROWS) < 0.3, special, usual)

    def signed(low, high):
        return rng.choice([-1, 1], ROWS) * 10 ** rng.uniform(low, high, ROWS)

    # Edges that fall exactly on a start or on the hill's top are the hardest.
    columns = {
        "height": sometimes(0, signed(0, 4)),
        "twist": sometimes(rng.uniform(-1, 1, ROWS), 0),
        "slant": sometimes(rng.uniform(-1, 1, ROWS), 0),
        "edge": sometimes(rng.choice([2, 3], ROWS), rng.uniform(0.5, 6, ROWS)),
        "corner": sometimes(3, rng.uniform(0.5, 6, ROWS)),
        "first": rng.uniform(0.5, 8, ROWS),
        "side": rng.choice([-1, 1], ROWS),
    }
    sizes = {
        "steep": np.abs(signed(0, 18)),
        "jump": signed(-5, 1),
        "bend": signed(-2, 1),
        "fold": signed(-2, 1),
    }
    columns |= {name: size * (name in kinds) for name, size in sizes.items()}
    found = gi.solve(columns, model=ROUGH)
    found = found[found["status"] == "optimal"]
    assert len(found) > ROWS / 5
    p = Values(**{name: found[name].to_numpy() for name in ROUGH.parameters})
    a, b, profit = found[["a", "b", "profit"]].to_numpy().T
    np.testing.assert_allclose(rough(np, Values(a=a, b=b), p), profit, rtol=1e-9, atol=1e-9)
    rivals = [(p.corner, p.edge), (p.first, 1)]
    rivals += [(a + 1e-6 * np.cos(t), b + 1e-6 * np.sin(t)) for t in np.linspace(0, 2 * np.pi, 24)]
    for a, b in rivals:
        rival = rough(np, Values(a=np.maximum(a, 0), b=np.clip(b, 0, 9)), p)
        assert not (rival > profit + 1e-10 * (1 + np.abs(profit))).any()


def test_terms_that_cancel_cost_no_smooth_row_its_answer():
    model = gi.Model(
        profit=lambda x, p: (
            p.rent * 1.1 - p.sales / x.lot - x.lot - p.rent * 1.1 + 2 * p.sales**0.5
        ),
        decisions={"lot": gi.Decision(start=[3, 500], lower=0)},
        parameters={"sales": None, "rent": None},
    )
    rng = np.random.default_rng(0)
    sales, rent = 10 ** rng.uniform(0, 6, (2, ROWS))
    np.testing.assert_allclose(
        gi.solve({"sales": sales, "rent": rent * sales**0.5 / 100}, model=model)["lot"],
        sales**0.5,
        rtol=1e-10,
    )
