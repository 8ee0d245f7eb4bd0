import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import growinv_jax as gi
from growinv_jax import report
from tests.helpers import ROOT, findings_in, python, read_report

NASTY = "<b>$x_1$ & 50%"
RANGES = {"c": {"min": 10, "max": 60}, "K": {"percent": 50}}


def sweep(folder, vary, **design):
    return gi.sweep({"base": "broiler", "design": design, "vary": vary}, folder / "out")


@pytest.mark.parametrize(
    ("design", "vary", "sentence", "figure"),
    [
        (
            {},
            {"c": [10, 20, 90], "min_price": [0, 9, np.nan], "b": [1, np.inf]},
            "There is no answer for 12 of 18",
            "infeasible or unsolved",
        ),
        (
            {"kind": "one_at_a_time"},
            {"K": [3000, 9000], "c": [15, 25]},
            "Feeding cost moves the profit most",
            "Change in profit (%)",
        ),
        (
            {"kind": "saltelli", "size": 1024},
            RANGES,
            "of the variance of profit",
            "with interactions",
        ),
        ({"kind": "morris", "size": 5}, RANGES, "too small to rank", "spread (σ)"),
    ],
    ids=["grid", "one_at_a_time", "saltelli", "morris"],
)
@pytest.mark.slow
def test_the_report_fits_the_design(tmp_path, design, vary, sentence, figure):
    results = sweep(tmp_path, vary, **design)
    assert report.write_report(results) == tmp_path / "out.html"
    page, figures = read_report(tmp_path / "out.html")
    assert sentence in " ".join(findings_in(tmp_path / "out.html"))
    assert any(figure in texts for texts in figures)
    assert not re.search(r"<script|<link|https?:|\bnan\b", re.sub(r'base64,[^"]+', "", page))


def test_a_report_with_no_solved_row(tmp_path):
    page, figures = read_report(report.write_report(sweep(tmp_path, {"min_price": [50, 60]})))
    assert "There is no answer for all 2 scenarios. The commonest cause is infeasible" in page
    assert not figures


def test_a_label_stays_text_everywhere(tmp_path):
    table = pd.DataFrame({f'{NASTY}"': [NASTY, "$\\bad{$", "农场\x07"], "K": [1, 2, 3]})
    table.to_csv(tmp_path / "t.csv", index=False)
    results = sweep(tmp_path, {}, kind="table", file=tmp_path / "t.csv")
    page, figures = read_report(report.write_report(results))
    assert "<b>" not in page
    assert html.escape(NASTY) in page
    assert any(NASTY in texts and "$\\bad{$" in texts for texts in figures)

    def exported(ending):
        return report.export_table(table[:1], tmp_path / f"table{ending}").read_text("utf-8")

    assert exported(".csv").splitlines()[1] == f"{NASTY},1"
    assert exported(".md").splitlines()[2] == r"| \<b\>\$x_1\$ \& 50% | 1 |"
    assert exported(".tex").splitlines()[4] == r"\textless{}b\textgreater{}\$x\_1\$ \& 50\% & 1 \\"


def test_figures_take_and_return_axes_and_show_the_data(tmp_path):
    results = sweep(tmp_path, {"c": [10, 20, 90], "K": [3000, 6000]})
    profit = results.to_pandas()["profit"].to_numpy().reshape(3, 2)
    curve, heat, bars, spread, cloud = Figure().subplots(5)
    assert report.response_curve(results, "feeding_cost", ax=curve) is curve
    np.testing.assert_allclose(curve.lines[0].get_ydata(), profit.mean(axis=1))
    assert report.heat_map(results, "feeding_cost", "setup_cost", ax=heat) is heat
    np.testing.assert_allclose(heat.images[0].get_array(), profit.T)
    assert [patch.get_xy() for patch in heat.patches] == [(2, 0), (2, 1)]  # the shut-down column
    assert report.tornado(results, ax=bars) is bars
    today = gi.solve(base="broiler")["profit"].item()
    assert (bars.patches[0].get_x(), bars.patches[0].get_width()) == (today, profit[0, 1] - today)
    assert sum(bar.get_height() for bar in report.distribution(results, ax=spread).patches) == 6
    assert len(report.trade_off(results, ax=cloud).collections[0].get_offsets()) == 5
    for ending, magic in [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")]:
        report.tornado(results).figure.savefig(tmp_path / f"f.{ending}")
        assert (tmp_path / f"f.{ending}").read_bytes().startswith(magic)


def test_a_report_replaces_only_a_report(tmp_path):
    results = sweep(tmp_path, {"min_price": [50]})
    assert report.write_report(results) == report.write_report(results)
    (tmp_path / "out.html").write_text("mine")
    with pytest.raises(gi.InputError, match="is not a report"):
        report.write_report(results)
    with pytest.raises(gi.InputError, match="inside the results"):
        report.write_report(results, results.path / "r.html")
    assert (tmp_path / "out.html").read_text() == "mine"


def test_edits_to_a_report_are_never_lost(tmp_path):
    results = sweep(tmp_path, {"K": [1000]})
    path = report.write_report(results)
    written = path.read_text("utf-8")
    for edited in (
        written.replace("Findings", "Mine"),
        written + "Mine",
        written.rpartition("<!--")[0],
    ):
        path.write_text(edited, "utf-8")
        with pytest.raises(gi.InputError, match=r"was edited.*--overwrite"):
            report.write_report(results)
        assert path.read_text("utf-8") == edited
    unsealed = edited.replace(", sealed", "")  # as release 0.1.0 wrote it
    path.write_text(unsealed, "utf-8")
    with pytest.warns(UserWarning, match="a copy is kept"):
        assert report.write_report(results).read_text("utf-8") == written
    assert (tmp_path / "out.old.html").read_text("utf-8") == unsealed
    with pytest.raises(gi.InputError, match="wrong ending"):
        report.write_report(results, tmp_path / "r.pdf", overwrite=True)


def marked(ax):
    return {line.get_label(): line for line in ax.lines}


def test_today_and_break_even_are_marked(tmp_path):
    spec = {"base": "broiler", "set": {"fixed_price": 1.9}}
    vary = {"c": {"min": 11, "max": 33, "steps": 23}, "theta": {"min": 0, "max": 0.3, "steps": 13}}
    results, today = (
        gi.sweep(spec | {"vary": vary}, tmp_path),
        gi.solve(spec["set"], base="broiler"),
    )
    profit = today["profit"].item()
    curve = report.response_curve(results, "carbon_tax")
    assert marked(curve)["today"].get_xydata().tolist() == [[0.065, profit]]
    assert list(marked(curve)["break-even"].get_ydata()) == [0, 0]
    assert curve.get_xlabel() == "Carbon tax ($ per kg CO₂e)"
    for ax in (report.tornado(results), report.distribution(results)):
        assert [marked(ax)[name].get_xdata()[0] for name in ("today", "break-even")] == [profit, 0]
    heat = report.heat_map(results, "feeding_cost", "carbon_tax")
    np.testing.assert_allclose(marked(heat)["today"].get_xydata(), [[9.6, 3.1]])
    assert [text.get_text() for text in heat.get_xticklabels()] == ["15", "20", "25", "30"]
    np.testing.assert_allclose(heat.get_xticks(), [4.5, 9.5, 14.5, 19.5])
    assert [text.get_text() for text in heat.get_legend().get_texts()] == ["break-even", "today"]


def test_a_mixed_cell_is_mostly_shut_and_a_switch_has_categories(tmp_path):
    results = sweep(tmp_path, {"c": [20, 42], "kappa": [False, True], "theta": [0, 0.3, 0.4]})

    def legend(ax):
        return [text.get_text() for text in ax.get_legend().get_texts()]

    assert "mostly shut down" in legend(
        report.heat_map(results, "feeding_cost", "inspect_backorders")
    )
    assert "shut down" in legend(report.heat_map(results, "feeding_cost", "carbon_tax"))
    switch = report.response_curve(results, "inspect_backorders")
    assert [text.get_text() for text in switch.get_xticklabels()] == ["false", "true"]
    assert switch.lines[0].get_linestyle() == "None"


def test_a_title_digits_and_no_histogram_of_four_farms(growinv, tmp_path):
    results = sweep(tmp_path, {}, kind="table", file=ROOT / "sweeps/farms.csv")
    assert growinv("report", results.path, "--title", NASTY, "--digits", 3).code == 0
    page, _ = read_report(tmp_path / "out.html")
    assert f"<h1>{html.escape(NASTY)}</h1>" in page
    assert f"${float(f'{results.to_pandas().profit.sum():.3g}'):,.0f} per year" in page
    assert "448,780" not in page
    assert "The distribution of" not in page
    assert re.search(r"<tr><th>Farm</th><th[^>]*>Profit \(\$ per year\)</th>", page)
    assert {*re.findall(r"<tr><td>(Hill|007|Marsh)</td>", page)} == {"Hill", "007", "Marsh"}


def test_a_released_store_has_a_report_with_no_today(tmp_path):
    path = report.write_report(gi.load(ROOT / "tests/data/format1"), tmp_path / "old.html")
    assert findings_in(path)
    assert "today" not in f"{findings_in(path)}{read_report(path)[1]}".lower()


@pytest.mark.slow
def test_the_report_on_one_farm(growinv, tmp_path):
    (tmp_path / "one.csv").write_text(f"farm,max_order_quantity,K_hat\n{NASTY},50000,9000\n")
    ended = growinv("solve", "one.csv", "--base", "broiler", "--report", "one.html")
    assert ended.out.startswith("status")
    page, figures = read_report(tmp_path / "one.html")
    row = gi.solve("one.csv", base="broiler", outputs=["costs", "timing"]).iloc[0]
    slopes = gi.elasticities("one.csv", base="broiler", outputs="profit").dropna()
    first = slopes.loc[slopes["elasticity"].abs().idxmax()]
    found, spent = " ".join(findings_in(tmp_path / "one.html")), row.revenue - row.profit
    for expected in (
        f"earns ${row.profit:,.0f} per year. It has an order quantity of 50,000 animals",
        f"orders every {365.25 * row.cycle_time:.4g} days",
        f"waits for {row.shortage_time / row.cycle_time:.0%} of the time",
        f"takes ${row.revenue:,.0f} per year and spends ${spent:,.0f} per year",
        f"largest cost is feeding, at {row.cost_feeding / spent:.0%}",
        f"largest source is feeding, at {row.emissions_feeding / row.emissions:.0%}",
        f"{first.parameter.replace('_', ' ')} lowers the profit by {-first.elasticity:.2g}%",
        "Each flock fills its house.",
    ):
        assert expected in found
    assert f"<h1>The plan for {html.escape(NASTY)}</h1>" in page
    assert len(figures) == 4
    assert "Stock (kg)" in figures[0]

    shut = report.write_plan(tmp_path / "shut.html", {"c": 90}, base="broiler", title="Dear feed")
    assert findings_in(shut)[0] == "It is best to shut down."
    Path("long.csv").write_text("setup_cost\n" + "6000\n" * 501)
    refused = growinv("solve", "long.csv", "--base", "broiler", "--report", "r.html")
    assert (refused.code, refused.out) == (2, "")
    assert "1 to 500 scenarios, and there are 501" in refused.err


@pytest.mark.slow
def test_a_report_on_a_sweep_loads_no_jax(tmp_path):
    code = """
import sys
from growinv_jax.cli.app import invoke
print(invoke(["report", sys.argv[1]]), "jax" in sys.modules)
"""
    assert python(code, sweep(tmp_path, {"c": [10, 90], "K": [1, 2]}).path).endswith("0 False\n")
