"""The map of regimes, whose every cell is held against its row."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import growinv_jax as gi
from tests.helpers import read_report

VARY = {
    "feeding_cost": {"min": 10, "max": 55, "steps": 10},
    "setup_cost": {"min": 500, "max": 2e4, "steps": 8, "scale": "log"},
}
SPEC = {"base": "broiler", "vary": VARY, "set": {"max_order_quantity": 50_000, "min_price": 2.4}}


def drawn(ax):
    """The name of the patch over each cell, in the order of the rows."""
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    names = [" ".join(text[3:].split()) for text in texts if text[1:3] == ": "]
    cells = np.argwhere(np.ones((10, 8))) + 0.5
    inside = np.array([patch.get_path().contains_points(cells) for patch in ax.patches])
    assert (inside.sum(axis=0) == 1).all()
    for letter, patch in zip(ax.texts, ax.patches, strict=True):
        assert patch.get_path().contains_point(letter.get_position())
    return [names[each] for each in inside.argmax(axis=0)]


def test_each_cell_has_its_rows_regime(growinv):
    results = gi.sweep(SPEC, "out")
    rows, ax = results.to_pandas(), gi.report.regime_map(results, *VARY)
    for name, row in zip(drawn(ax), rows.itertuples(), strict=True):
        assert (name == "shut down") == (row.status == "shut_down")
        assert ("max order quantity binds" in name) == (row.binding_limits == "max_order_quantity")
        assert ("price at a bound" in name) == row.price_at_bound
    assert len(ax.patches) == 5
    greys = [np.dot(to_rgb(p.get_facecolor()), [0.3, 0.59, 0.11]) for p in ax.patches]
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        assert (
            abs(greys[i] - greys[j]) > 0.15
            or ax.patches[i].get_hatch() != ax.patches[j].get_hatch()
        )
    flagged = gi.report.regime_map(results, *VARY, by="price_at_bound")
    assert drawn(flagged) == [str(each).lower() for each in rows["price_at_bound"]]
    table = pd.read_csv(
        io.StringIO(growinv("query", "out", "--regimes", *VARY, "--format=csv").out)
    )
    assert table["regime"].tolist() == drawn(ax)


def test_a_report_has_it_over_the_inputs_that_matter_if_there_are_several(tmp_path):
    vary = {"inspection_cost": [0.02, 0.021], **VARY}
    for name, own in (
        ("several", {"vary": vary}),
        ("one", {"set": {}, "vary": vary | {"feeding_cost": [20]}}),
    ):
        page = read_report(gi.report.write_report(gi.sweep(SPEC | own, tmp_path / name)))[0]
        assert ("Where each regime holds" in page) == (name == "several")
        assert (
            "over feeding cost and setup cost." in page
            or "over setup cost and feeding cost." in page
        ) or name == "one"


def test_what_is_refused(tmp_path):
    vary = {name: {"percent": 20} for name in VARY}
    results = gi.sweep(SPEC | {"design": {"kind": "random", "size": 999}, "vary": vary}, tmp_path)
    for arguments, told in [
        ((*VARY, "profit"), "heat_map"),
        (("setup_cost", "setup_cost"), "two columns"),
        (("setup_cost", "feedng_cost"), "Did you mean"),
    ]:
        with pytest.raises(gi.InputError, match=told):
            gi.report.regime_map(results, *arguments)
