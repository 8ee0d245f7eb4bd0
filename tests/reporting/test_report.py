import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import growinv_jax as gi
from growinv_jax import report
from tests.helpers import read_report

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
            "min_price",
            "infeasible or unsolved",
        ),
        (
            {"kind": "one_at_a_time"},
            {"K": [3000, 9000], "c": [15, 25]},
            "feeding_cost moves the profit most",
            "change in profit (%)",
        ),
        (
            {"kind": "saltelli", "size": 1024},
            RANGES,
            "of the variance of profit",
            "with interactions",
        ),
        ({"kind": "morris", "size": 5}, RANGES, "too small to rank", "spread (σ)"),
        ({}, {"whole_items": [False]}, "The profit is constant, at 448,800", "profit (money/time)"),
    ],
    ids=["grid", "one_at_a_time", "saltelli", "morris", "one row"],
)
@pytest.mark.slow
def test_the_report_fits_the_design(tmp_path, design, vary, sentence, figure):
    results = sweep(tmp_path, vary, **design)
    assert report.write_report(results) == tmp_path / "out.html"
    page, figures = read_report(tmp_path / "out.html")
    findings = page.partition("<h2>Findings</h2>")[2].partition("<h2>Counts by status")[0]
    assert sentence in findings
    assert any(figure in texts for texts in figures)
    assert not re.search(r"<script|<link|https?:|\bnan\b", re.sub(r'base64,[^"]+', "", page))


def test_a_report_with_no_solved_row(tmp_path):
    page, figures = read_report(report.write_report(sweep(tmp_path, {"min_price": [50, 60]})))
    assert "There is no answer for 2. The commonest cause is infeasible" in page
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
    assert bars.patches[0].get_width() == pytest.approx(profit[0].mean() - profit.mean())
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
