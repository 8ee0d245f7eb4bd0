"""Games against closed forms, which are those of any text on industrial organisation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import growinv_jax as gi

pytestmark = pytest.mark.slow


def player(profit, name, start=1.0, lower=0, upper=np.inf, **more):
    decision = gi.Decision(start=start, lower=lower, upper=upper)
    return gi.Player(profit=profit, decisions={name: decision}, **more)


def cournot(order=None, firms="abc"):
    def firm(name):
        return player(lambda x, p: (x.price - p[f"cost_{name}"]) * x[f"q_{name}"], f"q_{name}")

    return gi.Game(
        players={name: firm(name) for name in firms},
        order=order,
        outputs={"price": lambda x, p: 100 - sum(x[f"q_{name}"] for name in firms)},
        parameters={f"cost_{name}": 10 for name in firms},
    )


def channel(option=0, **shop):
    def shops_profit(x, p):
        return (p.share * x.price - x.wholesale) * x.sold

    def makers_profit(x, p):
        return ((1 - p.share) * x.price + x.wholesale - p.cost) * x.sold

    return gi.Game(
        players={
            "maker": player(makers_profit, "wholesale", 5, outside_option=option),
            "shop": player(shops_profit, "price", 7, outside_option=lambda p: p.rent, **shop),
        },
        order=["maker", "shop"],
        terms={"sold": lambda x, p: 18 - x.price},
        parameters={"cost": 2, "share": 1, "rent": 0, "room": 99},
    )


COURNOT, CHANNEL = cournot(), channel()


def assert_columns(found, rtol=1e-8, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=rtol, atol=1e-9, err_msg=name)


def test_cournot_with_a_firm_priced_out():
    found = gi.solve({"cost_c": [10, 30, 50]}, model=COURNOT)
    assert set(found["status"]) == {"optimal"}
    assert_columns(found, q_a=[22.5, 27.5, 30], q_c=[22.5, 7.5, 0], price=[32.5, 37.5, 40])
    assert_columns(
        found, c_profit=found["q_c"] ** 2, profit=found.filter(like="_profit").sum(axis=1)
    )
    slopes = gi.elasticities({"cost_c": [30, 50]}, parameters="cost_c", model=COURNOT)
    slopes = slopes.groupby("output")["derivative"].agg(list)
    assert_columns(slopes, q_a=[0.25, 0], q_c=[-0.75, 0], a_profit=[13.75, 0])


def test_bertrand_with_differing_products():
    def firm(own, other):
        def profit(x, p):
            return (x[own] - p[f"{own}_cost"]) * (10 - x[own] + p.likeness * x[other])

        return player(profit, own)

    game = gi.Game(
        players={"north": firm("n", "s"), "south": firm("s", "n")},
        parameters={"n_cost": 1, "s_cost": 3, "likeness": None},
    )
    d = np.linspace(0, 1.9, 20)
    found = gi.solve({"likeness": d}, model=game, outputs="certificate")
    assert_columns(found, n=(22 + 13 * d) / (4 - d**2), s=(26 + 11 * d) / (4 - d**2))
    assert (found["gradient_residual"] < 1e-9).all()
    assert_columns(found, hessian_minor_1=-2, hessian_minor_2=-2)


def test_double_marginalisation_and_its_planner():
    cost = np.array([0.0, 2, 10])
    found, joint = (gi.solve({"cost": cost}, model=m) for m in (CHANNEL, CHANNEL.joint()))
    room = 18 - cost
    assert_columns(found, wholesale=cost + room / 2, price=cost + 0.75 * room)
    assert_columns(found, maker_profit=room**2 / 8, shop_profit=room**2 / 16)
    assert_columns(joint, price=cost + room / 2, profit=room**2 / 4)
    assert "wholesale" not in joint


def test_triple_marginalisation():
    def link(sells, buys, start):
        return player(lambda x, p: (x[sells] - buys(x, p)) * (18 - x.retail), sells, start)

    game = gi.Game(
        players={
            "shop": link("retail", lambda x, p: x.second, 9),
            "maker": link("first", lambda x, p: p.cost, 3),
            "trader": link("second", lambda x, p: x.first, 6),
        },
        order=["maker", "trader", "shop"],
        parameters={"cost": None},
    )
    found = gi.solve({"cost": [2, 10]}, model=game)
    assert_columns(found, first=[10, 14], second=[14, 16], retail=[16, 17], maker_profit=[16, 4])


def test_a_revenue_share_coordinates():
    share = np.array([0.2, 0.5, 0.9])
    found = gi.solve({"share": share, "wholesale": 2 * share}, fix="wholesale", model=CHANNEL)
    assert_columns(found, price=10, shop_profit=64 * share, profit=64)


def test_a_follower_is_left_its_outside_option_or_there_is_no_trade():
    found = gi.solve({"rent": [9, 25, 49, 70, 1e4]}, model=CHANNEL)
    assert found["status"].tolist() == ["optimal"] * 3 + ["shut_down"] * 2
    assert_columns(found[:3], wholesale=[10, 8, 4], shop_profit=[16, 25, 49])
    # The maker earns (16 − 2√rent)√rent.
    assert_columns(found[:2], shop_outside_option_shadow_price=[0, 8 / 5 - 2])
    assert_columns(found[3:], maker_profit=0, shop_profit=[70, 1e4], profit=[70, 1e4])
    assert found["price"][3:].isna().all()
    assert "no trade" in found["reason"][3]


def test_a_leader_leaves_and_is_told_when_a_contract_keeps_it(caplog):
    game = channel(option=lambda p: p.room)
    found = gi.solve({"room": [31, 33]}, model=game)
    assert found["status"].tolist() == ["optimal", "shut_down"]
    assert_columns(found, maker_profit=[32, 33])
    assert "side payment" not in caplog.text
    bound = gi.solve({"room": 33, "wholesale": 2}, fix="wholesale", model=game)
    assert_columns(bound, maker_profit=0, shop_profit=64)
    assert "side payment" in caplog.text


def test_a_followers_own_constraint():
    shelf = gi.Constraint(lambda x, p: x.sold, at_most=lambda p: p.room)
    found = gi.solve({"room": [99, 3]}, model=channel(constraints={"shelf": shelf}))
    assert set(found["status"]) == {"optimal"}
    # The maker raises its price until the shelf is only just full.
    assert_columns(found, rtol=1e-6, wholesale=[10, 12], price=[14, 15], maker_profit=[32, 30])


def test_a_leader_may_just_shut_its_rival_out():
    game = cournot(order=["a", "b"], firms="ab")
    found = gi.solve({"cost_b": [10, 45, 60]}, model=game)
    assert set(found["status"]) == {"optimal"}
    assert_columns(found, rtol=1e-7, q_a=[45, 55, 45], a_profit=[1012.5, 1925, 2025])
    slopes = gi.elasticities({"cost_b": [10, 45]}, parameters="cost_b", outputs="q_a", model=game)
    np.testing.assert_allclose(slopes["derivative"], [0.5, np.nan])  # none is given at a kink


def test_a_leader_before_two_who_move_at_once():
    found = gi.solve(model=cournot(order=["a", ("b", "c")]))
    assert_columns(found, q_a=45, q_b=15, q_c=15)


def test_two_who_move_at_once_before_a_follower():
    found = gi.solve(model=cournot(order=[("a", "b"), "c"]))
    assert_columns(found, q_a=30, q_b=30, q_c=15)


def test_a_first_mover_chooses_a_whole_number():
    lots = gi.Decision(start=1, lower=0, upper=20, integer=True)
    leader = gi.Player(
        profit=lambda x, p: (90 - p.lot * x.n - x.q) * p.lot * x.n, decisions={"n": lots}
    )
    follower = player(lambda x, p: (90 - p.lot * x.n - x.q) * x.q, "q")
    game = gi.Game(players={"a": leader, "b": follower}, order=["a", "b"], parameters={"lot": None})
    assert_columns(gi.solve({"lot": [7, 8]}, model=game), n=6, q=[24, 21])


def test_a_game_with_no_equilibrium_names_who_would_move():
    ends = {"start": [0.1, 0.9], "upper": 1}
    game = gi.Game(
        players={
            "hunter": player(lambda x, p: -((x.h - x.f) ** 2), "h", **ends),
            "fox": player(lambda x, p: p.fear * (x.h - x.f) ** 2, "f", **ends),
        },
        parameters={"fear": 1},
    )
    row = gi.solve(model=game).iloc[0]
    assert row["status"] == "not_converged"
    assert row["reason"].startswith(
        tuple(f"no equilibrium was found, as {name} would move" for name in game.players)
    )
    assert np.isnan(row["profit"])


def test_a_reply_is_the_best_of_its_starts():
    """The follower's second peak is the higher one only when the leader's choice is above 0."""
    wells = player(lambda x, p: x.a * x.b - (x.b**2 - 1) ** 2, "b", [-1, 1], -2)
    leader = player(lambda x, p: -((x.a - p.aim) ** 2), "a", lambda p: 1.5 * p.aim, -1, 1)
    game = gi.Game(players={"l": leader, "f": wells}, order=["l", "f"], parameters={"aim": None})
    assert np.sign(gi.solve({"aim": [-0.3, 0.3]}, model=game)["b"]).tolist() == [-1, 1]


def test_it_is_a_model_like_any_other(growinv, tmp_path):
    spec = {"design": {"kind": "saltelli", "size": 4096}}
    spec["vary"] = {"cost": {"min": 1, "max": 9}, "room": {"min": 1, "max": 2}}
    swept = gi.sweep(spec, "out", model=CHANNEL)
    rows = swept.to_pandas()
    assert_columns(rows, shop_profit=(18 - rows["cost"]) ** 2 / 16)
    assert swept.sobol_indices("maker_profit")["total_order"].round(1).tolist() == [1, 0]
    (tmp_path / "out/part-0000000.parquet").unlink()
    assert gi.sweep(spec, "out", model=CHANNEL).to_pandas().equals(rows)
    with pytest.raises(gi.InputError, match="model"):
        gi.sweep(spec, "out", model=channel(option=1))
    assert growinv("report", "out").code == 0
    assert "maker_profit" in swept.summary().index

    sought = gi.seek("cost", output="shop_profit", target=9, bounds=(0, 17), model=CHANNEL)
    assert_columns(sought, cost=6)
    unproved = gi.solve(model=CHANNEL, prove=True).iloc[0]
    assert (unproved["optimality"], unproved["bound"]) == ("local", np.inf)
    assert "joint()" in unproved["reason"]
    assert gi.solve(model=CHANNEL.joint(), prove=True)["optimality"].item() == "global"
    with pytest.raises(gi.InputError, match="one for each player"):
        gi.robust_plan({"cost": [1, 3]}, model=CHANNEL, commit="wholesale")
    assert gi.robust_plan({"cost": [1, 3]}, model=CHANNEL.joint()).plan["price"] == pytest.approx(
        10
    )
    assert_columns(gi.evaluate({"wholesale": 4, "price": 12}, model=CHANNEL), shop_profit=48)


def test_optimum_has_two_derivatives_of_a_game():
    game = cournot(firms="ab")

    def earned(cost):
        return gi.optimum({"cost_a": cost}, model=game)["a_profit"]

    with jax.enable_x64(True):
        found = jax.jit(lambda c: [earned(c), jax.grad(earned)(c), jax.hessian(earned)(c)])(10.0)
    np.testing.assert_allclose(found, [900, -40, 8 / 9])


_ONE = player(lambda x, p: -(x.a**2), "a")
_WHOLE = gi.Player(profit=_ONE.profit, decisions={"n": gi.Decision(start=1, integer=True)})


@pytest.mark.parametrize(
    ("given", "told"),
    [
        ({"order": ["one", "tow"]}, "Did you mean 'two'"),
        ({"order": ["one"]}, "names 'two' 0 times"),
        ({"order": ["one", ("one", "two")]}, "names 'one' 2 times"),
        ({"order": "one"}, "as a list"),
        ({"order": ["one", (), "two"]}, "none of them empty"),
        ({"players": {"one": _ONE, "two": _ONE}}, "'a'"),
        ({"players": {"one": _ONE, "two": _WHOLE}}, "only a first mover"),
        ({"players": [_ONE]}, "as a mapping"),
        ({"terms": {"one_profit": lambda x, p: 1.0}}, "a player's own column"),
    ],
)
def test_a_faulty_game_is_refused(given, told):
    players = {"one": _ONE, "two": player(lambda x, p: -(x.b**2), "b")}
    with pytest.raises(gi.InputError, match=told):
        gi.Game(**{"players": players, "parameters": {"c": 1}} | given)


def test_a_vector_constraint_has_a_column_for_each_entry():
    model = gi.Model(
        profit=lambda x, p: -((x.lots - 5) ** 2).sum(),
        decisions={"lots": gi.Decision(start=1, size=3)},
        parameters={"room": gi.Parameter(size=3)},
        constraints={"space": gi.Constraint(lambda x, p: 2 * x.lots, at_most=lambda p: p.room)},
        outputs={"half": lambda x, p: x.profit / 2},
    )
    row = gi.solve(base={"room": [4, 20, 8]}, model=model)
    assert_columns(row, lots_1=2, lots_2=5, lots_3=4, half=-5)
    assert row.filter(like="_binds").iloc[0].tolist() == [True, False, True]
    assert_columns(row, space_1_shadow_price=3, space_2_shadow_price=0, space_3_shadow_price=1)
    odd = model.extend(
        constraints={"odd": gi.Constraint(lambda x, p: x.lots, at_most=lambda p: jnp.ones(2))}
    )
    with pytest.raises(gi.InputError, match="same length"):
        gi.solve(base={"room": 9}, model=odd)
