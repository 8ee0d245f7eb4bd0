"""Comparisons, against a join of their sweeps in pandas."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.pipeline.sweeps import sweep
from tests.helpers import EOQ, ROOT, findings_in, read_report

VARY = {"feeding_cost": {"min": 12, "max": 55}, "demand_scale": {"percent": 40}}
SPEC = {"base": "broiler", "design": {"kind": "sobol", "size": 600}, "vary": VARY}
# Some markets cannot bear the fixed price.
OTHERS = {
    "housed": {"set": {"carbon_tax": 0.06, "max_order_quantity": 30_000}},
    "it's <b>$2$": {"set": {"carbon_tax": 0.05, "fixed_price": 2.7}},
}


@pytest.fixture(scope="module")
def sweeps(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("sweeps"), {}
    for number, (name, own) in enumerate({"tax": {}, **OTHERS}.items()):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sweep, "MOST_PART_ROWS", 64 << number)
            found[name] = gi.sweep(SPEC | own, folder / str(number))
    return found


def test_it_is_the_join_and_keeps_the_rows_with_no_answer(sweeps, tmp_path, caplog):
    both = gi.compare(sweeps, tmp_path / "out")
    rows, each = both.to_pandas(), {name: one.to_pandas() for name, one in sweeps.items()}
    pd.testing.assert_frame_equal(rows[[*VARY]], each["tax"][[*VARY]])
    for name, own in each.items():
        for column in ("profit", "emissions", "price"):
            np.testing.assert_array_equal(rows[f"{column}_{name}"], own[column])
            if name != "tax":
                moved = own[column] - each["tax"][column]
                np.testing.assert_array_equal(rows[f"{column}_{name}_change"], moved)
        assert rows[f"status_{name}"].tolist() == own["status"].tolist()
    profits = pd.DataFrame({name: own["profit"] for name, own in each.items()})
    lacking = profits.isna().any(axis=1)
    assert 0 < lacking.sum() < 500
    is_tied = profits.eq(profits.max(axis=1), axis=0).sum(axis=1) > 1
    best = profits[~lacking].idxmax(axis=1).where(~is_tied, "tie")
    assert rows["best"].dropna().astype(str).to_dict() == best.to_dict()
    assert set(best) == {"tie", *sweeps}
    assert set(rows["status"][lacking]) == {"infeasible"}
    assert rows["reason"][lacking].str.startswith("under it's").all()
    assert both.counts().query("status == 'infeasible'")["rows"].sum() == lacking.sum()
    assert f"{lacking.sum()} of 600 scenarios have no answer" in caplog.text

    path = gi.report.write_report(gi.load(both.path))
    told, (page, figures) = " ".join(findings_in(path)), read_report(path)
    assert "<b>$" not in page
    assert any("it's <b>$2$" in text for texts in figures for text in texts if text)
    assert f"no winner in {lacking.sum()} of 600" in told
    assert f"The best tie in {(best == 'tie').sum()} of 600" in told
    for name in sweeps:
        assert re.search(rf"“{re.escape(name)}” [a-z ]*in {(best == name).sum()} of 600", told)
        others = profits.drop(columns=name).max(axis=1)
        lead = (profits[name] - others)[best.index[best == name]]
        assert f"Where “{name}” wins, it leads by ${lead.mean():,.0f} per year" in told
    for column in ("profit", "emissions"):
        moved = rows[f"{column}_housed_change"][~lacking].mean()
        verb = "raises" if moved > 0 else "lowers"
        assert re.search(
            rf"“housed” [^.]*?(\.\d%\) and )?{verb} the mean {column} by \$?{abs(moved):,.0f}", told
        )
    assert "favour “tax”" in told


def test_the_analyses_work_on_the_changes(sweeps, tmp_path):
    both = gi.compare({name: sweeps[name] for name in ("tax", "housed")}, tmp_path / "out")
    rows = both.to_pandas()
    assert both.importance().equals(both.importance("profit_housed_change"))
    rule = both.discover("best = 'tax'").iloc[0]
    assert (both.to_pandas(filter=rule["rule"])["best"] == "tax").mean() == rule["density"] > 0.8
    assert both.summary()["mean"]["emissions_housed_change"] == pytest.approx(
        rows["emissions_housed_change"].mean()
    )
    today = [one.manifest["baseline"]["profit"] for one in (sweeps["tax"], sweeps["housed"])]
    assert both.manifest["baseline"]["profit_housed_change"] == today[1] - today[0]
    drawn = gi.report.heat_map(both, *VARY)
    assert "break-even" in [text.get_text() for text in drawn.get_legend().get_texts()]
    assert gi.report.tornado(both).get_xlabel().startswith("Profit under housed less tax")
    for refused in (both.shapley_effects, lambda: gi.solve(both)):
        with pytest.raises(gi.InputError, match="is a comparison"):
            refused()


@pytest.mark.parametrize(
    ("own", "told"),
    [
        ({"design": {"kind": "sobol", "size": 500}}, "a has 600 rows, and b 500"),
        (
            {"design": {"kind": "sobol", "size": 600, "seed": 1}},
            "scenario 0, feeding_cost.*seed is 0",
        ),
        ({"vary": VARY | {"setup_cost": {"percent": 1}}}, "b varies setup_cost, which a does not"),
        ({"vary": dict(reversed(VARY.items()))}, "scenario 0, feeding_cost is"),
        ({"set": {"demand_scale": "+1%"}}, "scenario 0, demand_scale is"),
        ({"units": {"time": "week"}}, "scenario 0|time in year, and b in week"),
    ],
)
def test_other_scenarios_are_refused_by_name(own, told, sweeps, tmp_path):
    other = gi.sweep(SPEC | own, tmp_path / "other")
    with pytest.raises(gi.InputError, match=told):
        gi.compare({"a": sweeps["tax"], "b": other}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_what_else_is_refused(sweeps, tmp_path):
    a, b = sweeps["tax"], sweeps["housed"]
    done = gi.compare({"a": a, "b": b.path}, tmp_path / "out")
    for given, out, told in [
        ({"a": a}, "new", "two or more"),
        ([a, b], "new", "two or more"),
        ({"a": a, "tie": b}, "new", "cannot name a policy"),
        ({"a": a, "A": b}, "new", "Two columns would be named"),
        ({"a": a, "b": done}, "new", "a comparison itself"),
        ({"b": b, "a": a}, "out", "already holds other results"),
        ({"a": a, "b": b}, a.path, "is the sweep a"),
    ]:
        with pytest.raises(gi.InputError, match=told):
            gi.compare(given, tmp_path / out)
    turned = gi.compare({"b": b, "a": a}, tmp_path / "out", overwrite=True)
    assert "profit_a_change" in turned.to_pandas()


def test_the_least_cost_wins_and_a_profit_is_no_cost(tmp_path):
    model = gi.Model(
        cost=lambda x, p: p.setup * p.sales / x.lot + x.lot + p.fee,
        decisions={"lot": gi.Decision(start=9, lower=0)},
        parameters={"sales": None, "setup": 4, "fee": 0},
    )
    spec = {"vary": {"sales": [1, 25, 100]}}
    a = gi.sweep(spec, tmp_path / "a", model=model)
    b = gi.sweep(spec | {"set": {"setup": 1, "fee": 10}}, tmp_path / "b", model=model)
    both = gi.compare({"a": a, "b": b}, tmp_path / "out")
    assert both.to_pandas()["best"].tolist() == ["a", "tie", "b"]
    assert "gives the lowest cost in 1 of 3" in findings_in(gi.report.write_report(both))[0]
    with pytest.raises(gi.InputError, match="a has a cost and c a profit"):
        gi.compare({"a": a, "c": gi.sweep(spec, tmp_path / "c", model=EOQ)}, tmp_path / "no")


@pytest.mark.parametrize("name", ["format1", "format1_morris"])
def test_a_released_store_on_the_command_line(name, growinv):
    shutil.copytree(ROOT / "tests/data" / name, "old")
    with open("again.toml", "w") as file:  # noqa: PTH123
        file.write('[design]\nkind = "table"\nfile = "old"\n[set]\nholding_emissions = 2')
    assert growinv("sweep", "again.toml", "--out", "new").code == 0
    ended = growinv("compare", "old", "dearer=new", "--out", "both")
    assert ended.code == 0, ended.err
    rows = gi.load("both").to_pandas()
    assert (rows["profit_dearer_change"] <= 1e-6).all()
    assert f"old {(rows['best'] == 'old').sum()}" in " ".join(ended.out.split())
    assert growinv("report", "both").code == 0
    front = growinv("query", "old", "--maximise", "profit", "--minimise", "emissions")
    assert front.code == 0, front.err
    axes = gi.load("old").manifest["columns"]["inputs"][-2:]
    assert growinv("query", "old", "--regimes", *axes, "--plot", "map.pdf").code == 0
    effects = growinv("query", "old", "--shapley", "profit", "--size", "4096")
    assert "shapley_low" in effects.out if "morris" in name else "Use importance" in effects.err
