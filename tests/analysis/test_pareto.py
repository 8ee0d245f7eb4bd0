import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.analysis import pareto
from tests.helpers import EOQ


def by_brute_force(points):
    points = np.asarray(points, float)
    whole = points[~np.isnan(points).any(axis=1)]
    return [
        row
        for row, point in enumerate(points)
        if not np.isnan(point).any()
        and not ((whole >= point).all(axis=1) & (whole > point).any(axis=1)).any()
    ]


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("levels", [3, 40, 10**6])
def test_the_front_with_ties_gaps_and_infinities(count, levels, tmp_path, small_parts, monkeypatch):
    monkeypatch.setattr(pareto, "_FEW_PAIRS", 16)
    rng = np.random.default_rng(count * levels)
    points = np.floor(rng.dirichlet(np.ones(count + 1) + np.r_[[2] * count, -0.8], 500) * levels)
    points[rng.random(points.shape) < 0.02], points[7, -2], points[9, 0] = np.nan, -np.inf, np.inf
    names, signs = [f"aim{i}" for i in range(count)], np.resize([1, -1], count)
    table = pd.DataFrame(points[:, :count] * signs, columns=names).assign(setup_cost=1000.0)
    table.to_parquet(tmp_path / "t.parquet")
    spec = {"base": "example3", "design": {"kind": "table", "file": str(tmp_path / "t.parquet")}}
    front = gi.sweep(spec, tmp_path / "out", labels=names).pareto(
        maximise=names[::2], minimise=names[1::2]
    )
    assert front["scenario"].tolist() == by_brute_force(points[:, :count])
    assert front.attrs["missing"] == table.isna().any(axis=1).sum() > 0


def test_a_sweeps_front_and_its_figure(tmp_path, small_parts, caplog):
    vary = {"carbon_tax": {"min": 0, "max": 1}, "feeding_cost": {"min": -2, "max": 40}}
    spec = {"base": "broiler", "design": {"kind": "random", "size": 900}, "vary": vary}
    results = gi.sweep(spec, tmp_path)
    rows, front = results.to_pandas(), results.pareto(maximise="profit", minimise="emissions")
    expected = rows.iloc[by_brute_force(rows[["profit", "emissions"]] * [1, -1])]
    pd.testing.assert_frame_equal(front, expected.reset_index(drop=True), check_categorical=False)
    assert (front["status"] == "shut_down").sum() > 1
    assert f"{rows['profit'].isna().sum()} of 900 rows lack a value" in caplog.text
    points = expected[["emissions", "profit"]].drop_duplicates().sort_values("emissions")
    for names in (["emissions", "profit"], ["profit", "emissions"]):
        lines = gi.report.trade_off(results, *names).lines
        [line] = (each for each in lines if each.get_label() == "Pareto front")
        np.testing.assert_array_equal(line.get_xydata(), points[names])


def test_what_is_refused_and_a_front_of_nothing(tmp_path):
    results = gi.sweep({"vary": {"room": [-1, -2]}, "set": {"sales": 1}}, tmp_path, model=EOQ)
    assert results.pareto(maximise="profit", minimise="lot").empty
    for asked, told in [
        ({}, "Name each column once"),
        ({"maximise": "lot", "minimise": ["lot"]}, "Name each column once"),
        ({"maximise": "proft"}, "Did you mean 'profit'"),
        ({"minimise": "status"}, "not a column that fits"),
    ]:
        with pytest.raises(gi.InputError, match=told):
            results.pareto(**asked)
