"""`prove`: a row is global only if no plan beats it, and says why where it is not."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import EOQ, findings_in
from tests.solver.classic_problems import PROBLEMS

pytestmark = pytest.mark.slow


def of_one(profit, **decision):
    decisions = {"a": gi.Decision(**{"start": 1} | decision)}
    return gi.Model(profit=lambda x, p: profit(x.a, p.k), decisions=decisions, parameters={"k": 1})


def needle(a, k):
    """A peak of 1 at the start, and a needle at 7 that is higher by k."""
    return jnp.exp(-((a - 1) ** 2)) + (1 + k) * jnp.exp(-(((a - 7) * 1e4) ** 2))


NEEDLE = of_one(needle, lower=0, upper=10)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_classic_problem_is_solved_and_proved_from_a_poor_start(name):
    cost, lower, upper, start, least = PROBLEMS[name]
    decision = gi.Decision(start=[start], lower=lower, upper=upper, size=len(start))
    model = gi.Model(
        cost=lambda x, p: p.k * cost(x.v), decisions={"v": decision}, parameters={"k": 1}
    )
    row = gi.solve(model=model, prove=True).iloc[0]
    assert (row["status"], row["optimality"]) == ("optimal", "global")
    assert row["cost"] == pytest.approx(least, abs=1e-4 if least else 1e-6)
    assert 0 <= row["cost"] - row["bound"] <= 1e-6 * max(abs(least), 1)
    assert row["gap"] <= 1e-6


def test_a_plan_slightly_below_the_optimum_is_never_proved():
    rises = [1e-1, 1e-3, 1e-5, 2e-6, -1e-5]
    assert gi.solve({"k": rises}, model=NEEDLE)["a"].tolist() == pytest.approx([1] * 5)
    found = gi.solve({"k": rises}, model=NEEDLE, prove=True)
    assert found["a"].tolist() == pytest.approx([7, 7, 7, 7, 1])
    assert (found["bound"] >= 1 + np.maximum(rises, 0)).all()
    assert set(found["optimality"]) == {"global"}
    loose = gi.solve({"k": 1e-5}, model=NEEDLE, prove=1e-3).iloc[0]
    assert loose["bound"] > 1 + 1e-5
    assert 1e-6 < loose["gap"] <= 1e-3


def test_the_gap_is_relative_however_small_the_objective():
    tiny = of_one(lambda a, k: 1e-12 * needle(a, k), lower=0, upper=10)
    assert gi.solve({"k": 1e-3}, model=tiny, prove=True)["a"].item() == pytest.approx(7)


def test_constraints_whole_numbers_and_cases_together():
    def earned(x, p):
        return jnp.sin(3 * x.a) * x.n - x.b**2 / 9

    model = gi.Model(
        decisions={
            "a": gi.Decision(start=0.5, lower=0, upper=9),
            "b": gi.Decision(start=1),
            "n": gi.Decision(start=1, lower=1, upper=1000, integer=True),
        },
        parameters={"room": None},
        constraints={
            "line": gi.Constraint(lambda x, p: x.a + x.b, equals=7),
            "room": gi.Constraint(
                lambda x, p: x.n * jnp.sqrt(1 + x.b**2), at_most=lambda p: p.room
            ),
        },
        cases={
            "plain": gi.Case(profit=earned),
            "far": gi.Case(
                profit=lambda x, p: earned(x, p) + 2,
                constraints={"far": gi.Constraint(lambda x, p: x.a, at_least=8.5)},
            ),
        },
    )
    rooms = np.array([2.5, 9.3, 40.0])
    found = gi.solve({"room": rooms}, model=model, prove=True)
    a = np.linspace(0, 9, 2_000_001)[:, None]
    most = np.floor(rooms / np.sqrt(1 + (7 - a) ** 2))
    gains = np.maximum(np.sin(3 * a) * most, np.sin(3 * a)) - (7 - a) ** 2 / 9 + 2 * (a >= 8.5)
    best = np.where(most >= 1, gains, -np.inf).max(0)
    np.testing.assert_allclose(found["profit"], best, rtol=1e-4)
    assert (found["bound"] >= best).all()
    assert set(found["optimality"]) == {"global"}
    assert found["case"].tolist() == ["far", "plain", "plain"]


def test_an_endless_range_is_searched_far_and_a_plan_near_its_cut_is_not_global():
    model = of_one(lambda a, k: jnp.exp(-((a - 1) ** 2)) + 2 * jnp.exp(-((a / k - 1) ** 2) * 99))
    found = gi.solve({"k": [-3e8, 5e11]}, model=model, prove=True)
    assert found["a"].tolist() == pytest.approx([-3e8, 5e11])
    assert found["optimality"].tolist() == ["global", "local"]
    assert "endless range is cut" in found["reason"][1]
    assert found["bound"][1] == np.inf


def test_a_peak_below_a_slope_that_never_ends_is_unbounded():
    model = of_one(lambda a, k: jnp.exp(-((a - 1) ** 2)) + k * a / 1e6, lower=0)
    assert gi.solve(model=model)["status"].item() == "optimal"
    assert gi.solve(model=model, prove=True)["status"].item() == "unbounded"


def test_an_operation_with_no_rule_leaves_the_row_local_and_is_named():
    row = gi.solve(model=of_one(lambda a, k: jnp.arcsinh(a) - a * a, upper=5), prove=True).iloc[0]
    assert (row["status"], row["optimality"], row["bound"]) == ("optimal", "local", np.inf)
    assert "no rule for asinh" in row["reason"]


def test_at_the_work_limit_a_row_stays_local_with_a_true_bound():
    """sin² + cos² is 1, which only small boxes can show, and eight dimensions have too many."""

    def profit(x, p):
        one = jnp.sin(x.v**2) ** 2 + jnp.cos(x.v**2) ** 2
        return p.k * one.mean() - ((x.v - 1) ** 2).sum() / 1e4

    decisions = {"v": gi.Decision(start=2, lower=0, upper=3, size=8)}
    model = gi.Model(profit=profit, decisions=decisions, parameters={"k": 1})
    row = gi.solve(model=model, prove=True).iloc[0]
    assert (row["status"], row["optimality"]) == ("optimal", "local")
    assert "limit on boxes" in row["reason"]
    assert row["profit"] + 1e-6 < row["bound"] <= 2.001
    assert row["gap"] == pytest.approx(row["bound"] / row["profit"] - 1)


def test_a_kink_is_proved_and_has_no_elasticities(tmp_path):
    model = of_one(lambda a, k: 5 - jnp.abs(a - 3 * k) - (a - 3 * k) / 2, lower=0, upper=9)
    spec = {"vary": {"k": [1.1]}, "prove": True, "elasticities": "k"}
    row = gi.sweep(spec, tmp_path, model=model).to_pandas().iloc[0]
    assert (row["optimality"], row["a"]) == ("global", pytest.approx(3.3, rel=1e-5))
    assert np.isnan(row["elasticity_a_to_k"])


def test_a_rows_proof_is_its_own():
    rows = pd.DataFrame({"k": np.linspace(-0.1, 0.1, 1500)})
    whole = gi.solve(rows, model=NEEDLE, prove=True)
    part = gi.solve(rows[1200:1203], model=NEEDLE, prove=True)
    pd.testing.assert_frame_equal(part.iloc[:, 1:], whole.iloc[1200:1203, 1:], check_exact=True)


def test_the_papers_model_with_every_kind_of_row():
    rows = {"feeding_cost": [20, 200, -1, 20], "demand_power": [2, 2, 2, 0.5], "whole_items": True}
    rows |= {"price_sensitivity": [1e5, 1e5, 1e5, 4e5], "max_order_quantity": [1e5, 1e5, 1, 40]}
    plain, found = (gi.solve(rows, base="broiler", prove=on) for on in (False, True))
    assert list(found) == [*plain, "bound", "gap", "optimality"]
    assert found["profit"].equals(plain["profit"])
    assert found["optimality"].astype(object).fillna("").tolist() == [
        "global",
        "global",
        "",
        "global",
    ]
    assert (found["bound"] >= found["profit"]).sum() == 3


def test_a_certificate_says_what_is_known_with_no_search():
    assert gi.solve(base="broiler", outputs="certificate")["optimality"].item() == "global"
    assert gi.solve({"sales": 9}, model=EOQ, outputs="certificate")["optimality"].item() == "local"


def test_a_label_named_as_a_proofs_column_stays_one():
    rows = {"gap": "wide", "optimality": "unknown", "sales": 9}
    plain = gi.solve(rows, model=EOQ, outputs="certificate")
    assert (plain["gap"].item(), plain["optimality"].item()) == ("wide", "unknown")
    found = gi.solve(rows, model=EOQ, prove=True, labels=["gap", "optimality"])
    assert (found["gap_label"].item(), found["optimality"].item()) == ("wide", "global")
    with pytest.raises(gi.InputError, match="adds the column gap, which the model has"):
        gi.solve(model=EOQ.extend(parameters={"gap": 1}), prove=True)


@pytest.mark.parametrize("prove", [0, 1, -1e-6, "yes", 1e-15, float("nan")])
def test_a_bad_gap(prove):
    with pytest.raises(gi.InputError, match="relative gap from 1e-12"):
        gi.solve(base="broiler", prove=prove)


def test_the_flag_the_spec_and_the_reports(growinv):
    Path("farms.csv").write_text("farm,rework_share\nA,0.2\nB,0.7\n")
    given = ["--base=broiler", "--model=rework", "--format=json"]
    for flags, gap in ((["--prove"], 1e-6), (["--prove=1e-3"], 1e-3), (["--prove", "1e-4"], 1e-4)):
        rows = json.loads(growinv("solve", *flags, "farms.csv", *given, "--report=r.html").out)
        assert [row["gap"] for row in rows] == pytest.approx([gap] * 2, rel=0.01)
    assert "All 2 plans are proved the best, to a gap of 0.0001." in findings_in(Path("r.html"))
    Path("s.toml").write_text('model="rework"\nbase="broiler"\n[vary]\nrework_share=[0.1,0.5,0.9]')
    assert growinv("sweep", "s.toml", "--prove").code == 0
    assert set(gi.load("results/s").to_pandas()["optimality"]) == {"global"}
    assert "prove was 1e-06 and is now not given" in growinv("sweep", "s.toml").err
    assert growinv("report", "results/s").code == 0
    assert "All 3 plans are proved the best, to a gap of 1e-06." in findings_in(
        Path("results/s.html")
    )


def test_an_older_store_of_certificates_is_resumed_with_its_own_columns(tmp_path, small_parts):
    spec = {"base": "broiler", "outputs": "certificate"}
    spec["vary"] = {"setup_cost": {"min": 5e3, "max": 7e3, "steps": 100}}
    gi.sweep(spec, tmp_path)
    manifest = gi.load(tmp_path).manifest
    del manifest["columns"]["optimality"]
    (tmp_path / "_manifest.json").write_text(json.dumps(manifest))
    for part in tmp_path.glob("*.parquet"):
        part.unlink()
    assert "optimality" not in gi.sweep(spec, tmp_path).to_pandas()
