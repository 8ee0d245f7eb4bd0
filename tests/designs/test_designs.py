"""Specs, and the rows that each kind of design makes."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import growinv_jax as gi
from growinv_jax.api.models import compiled
from growinv_jax.designs import sequences
from growinv_jax.pipeline.sweeps.sweep import prepare_sweep
from tests.helpers import RESPONSES

RANGES = {"setup_cost": {"min": 1, "max": 2}, "holding_cost": {"min": 0, "max": 1}}
LEVELS = {"setup_cost": [1, 2, 3], "holding_cost": {"min": 0.1, "max": 1, "steps": 70}}
SAMPLED = ["random", "latin_hypercube", "sobol", "saltelli", "morris"]


def spec(kind, vary=None, **design):
    if kind in SAMPLED:
        design.setdefault("size", 100)
    return {
        "base": "example3",
        "design": {"kind": kind, **design},
        "vary": vary or (RANGES if kind in SAMPLED else LEVELS),
    }


def rows(source, start=0, size=None):
    design = prepare_sweep(source, compiled(None, "cpu"), {}).generated
    return pd.DataFrame(design.chunk(start, size or design.rows).values)


@pytest.mark.parametrize("kind", ["grid", "one_at_a_time", *SAMPLED])
def test_a_row_depends_only_on_the_spec_and_its_number(kind, tmp_path, small_parts):
    whole = rows(spec(kind))
    for start, size in [(0, 1), (5, 13), (len(whole) - 3, 3)]:
        np.testing.assert_array_equal(rows(spec(kind), start, size), whole[start : start + size])
    stored = pd.read_parquet(gi.sweep(spec(kind), tmp_path).path)
    assert stored["scenario"].tolist() == list(range(len(whole)))
    assert_frame_equal(
        stored[[*whole, *RESPONSES]],
        gi.solve(whole, base="example3")[[*whole, *RESPONSES]],
        check_exact=True,
    )


def test_a_grid_has_every_combination_with_the_last_axis_fastest():
    vary = {
        "K": [1, 2],
        "theta": {"min": 0.001, "max": 1, "steps": 4, "scale": "log"},
        "h": {"percent": 50, "steps": 3},
    }
    expected = list(product([1, 2], [0.001, 0.01, 0.1, 1], [0.1, 0.2, 0.3]))
    np.testing.assert_allclose(rows(spec("grid", vary)), expected, rtol=1e-15)


def test_the_far_end_of_a_huge_design_costs_nothing():
    vary = {name: {"min": 1, "max": 10**5, "steps": 10**5} for name in ("K", "h")}
    np.testing.assert_allclose(
        rows(spec("grid", vary), 10**10 - 2, 2), [[1e5, 1e5 - 1], [1e5, 1e5]]
    )
    for kind in SAMPLED[:3]:
        assert rows(spec(kind, size=10**10), 10**10 - 99, 99)["setup_cost"].between(1, 2).all()


@pytest.mark.slow
def test_one_at_a_time_gives_the_papers_tables(tmp_path):
    results = gi.sweep(spec("one_at_a_time", {"K": [1200, 1400], "h": [0.12]}), tmp_path)
    found = results.to_pandas()
    assert found["varied"].tolist() == ["setup_cost", "setup_cost", "holding_cost"]
    assert found["profit"].round(1).tolist() == [584656.6, 584343.1, 585380.6]
    assert round(results.manifest["baseline"]["profit"], 1) == 584997.4


@pytest.mark.parametrize("kind", SAMPLED)
def test_seed_0_is_a_real_seed(kind):
    first, again, other = (rows(spec(kind, seed=seed)) for seed in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("size", [1, 7, 1000, 4097])
def test_a_latin_hypercube_has_one_point_in_each_slice(size):
    found = rows(spec("latin_hypercube", size=size))
    assert sorted((found["holding_cost"] * size).astype(int)) == list(range(size))
    if size >= 1000:
        cells = np.histogram2d(*found.to_numpy().T, bins=5)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


def test_sobol_points_are_scipys():
    expected = stats.qmc.Sobol(5, bits=40, rng=3).random(1024)
    points = sequences.Sobol(5, 3)
    np.testing.assert_allclose(
        np.transpose([points.column(d, 77, 900) for d in range(5)]),
        expected[77:977],
        atol=2**-40,
        rtol=0,
    )


@pytest.mark.parametrize(
    ("axis", "law"),
    [
        ({"percent": 10}, stats.uniform(900, 200)),
        ({"min": 1, "max": 100, "scale": "log"}, stats.loguniform(1, 100)),
        ({"distribution": "normal", "mean": 40, "sd": 2}, stats.norm(40, 2)),
        (
            {"distribution": "normal", "mean": 4, "sd": 2, "min": 3},
            stats.truncnorm(-0.5, np.inf, 4, 2),
        ),
        (
            {"distribution": "normal", "mean": 4, "sd": 1, "min": 24},
            stats.truncnorm(20, np.inf, 4, 1),
        ),
        (
            {"distribution": "lognormal", "mean": 5, "sd": 5},
            stats.lognorm(np.log(2) ** 0.5, scale=5 / 2**0.5),
        ),
        ({"distribution": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
        ({"distribution": "beta", "alpha": 2, "beta": 5, "max": 3}, stats.beta(2, 5, scale=3)),
    ],
)
def test_distributions(axis, law):
    values = rows(spec("sobol", {"K": axis}, size=1024))["setup_cost"]
    assert stats.kstest(values, law.cdf).statistic < 1.01 / 1024


def test_a_list_is_sampled_evenly():
    assert rows(spec("sobol", {"K": [1, 5]}, size=64))["setup_cost"].value_counts().tolist() == [
        32,
        32,
    ]


@pytest.mark.slow
def test_a_table_is_streamed_and_crossed_with_a_grid(tmp_path, small_parts, monkeypatch):
    monkeypatch.setattr("growinv_jax.tables.files.delimited._BLOCK_CHARACTERS", 100)
    lines = [f"{i:03},{'oops' if i == 70 else 1000 + i}" for i in range(90)]
    (tmp_path / "farms.csv").write_text("\n".join(["farm,K", *lines]))
    (tmp_path / "s.toml").write_text(
        'base = "example3"\n[design]\nkind = "table"\nfile = "farms.csv"\n[vary]\nh = [1, 2, 3]'
    )
    found = gi.sweep(tmp_path / "s.toml", tmp_path / "out").to_pandas()
    assert found["farm"].tolist() == [f"{i:03}" for i in range(90) for _ in range(3)]
    assert found["holding_cost"].tolist() == [1, 2, 3] * 90
    assert found["profit"].equals(
        gi.solve(found[["setup_cost", "holding_cost"]], base="example3")["profit"]
    )
    assert ["line 72, column 2" in reason for reason in found["reason"].dropna()] == [True] * 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outptus": []}, "key 'outptus' is unknown. Did you mean 'outputs'"),
        ({"setup_cost": 1}, r"Move it under \[set\]"),
        ({"size": 1}, r"belongs under \[design\]"),
        ({"outputs": ["costz"]}, "outputs: 'costz' is unknown"),
        ({"elasticities": ["carbon"]}, "elasticities: 'carbon'"),
        ({"compression": "zip"}, "compression is 'zip'"),
        ({"base": None}, "No value is given for demand_scale"),
        ({"set": {"carbon_tax": -1}}, r"\[set\]: carbon_tax is -1, but it must be at least 0"),
        ({"set": {"K": 1}}, "setup_cost is given twice"),
        ({"design": {"kind": "sobel"}}, r"\[design\].*Did you mean 'sobol'"),
        ({"design": {"kind": "sobol"}}, "needs the key 'size'"),
        ({"design": {"kind": "sobol", "size": 0}}, "size is 0"),
        ({"design": {"size": 9}}, "'grid' has no size"),
        ({"design": {"kind": "sobol", "size": 9}}, "a sampled design has no steps"),
        ({"design": {"kind": "table", "file": "absent.csv"}}, "Cannot read absent.csv"),
        ({"vary": {}}, "nothing varies"),
        ({"vary": {"setup_cots": [1]}}, r"\[vary\].*Did you mean 'setup_cost'"),
        ({"vary": {"K": 5}}, r"move it to \[set\]"),
        ({"vary": {"K": []}}, "has 0 values"),
        ({"vary": {"K": [1, "lots"]}}, "a value is 'lots'"),
        ({"vary": {"K": [-1, -2]}}, "none of its values is valid"),
        (
            {"vary": {"K": {"min": 2, "max": 1, "steps": 3}}},
            r"\[vary\] setup_cost: min \(2\) is above max",
        ),
        (
            {"vary": {"K": {"min": 0, "max": 1, "steps": 3, "scale": "log"}}},
            "log scale cannot reach 0",
        ),
        ({"vary": {"K": {"min": 1, "max": np.inf, "steps": 3}}}, "max is inf"),
        ({"vary": {"K": {"min": 1, "max": 2}}}, "'steps' is missing"),
        ({"vary": {"K": {"min": 1, "max": 2, "step": 3}}}, "Did you mean 'steps'"),
        ({"vary": {"K": {"distribution": "normal"}}}, "needs a sampled design"),
        ({"vary": {"max_price": {"percent": 5, "steps": 3}}}, "needs a finite base value"),
        ({"vary": {"whole_items": {"min": 0, "max": 1, "steps": 3}}}, "is a switch"),
        (
            {"vary": {n: {"percent": 9, "steps": 10**6} for n in "Kh"}},
            "1,000,000,000,000 scenarios, and the limit",
        ),
        (spec("sobol", {"K": {"min": 0, "max": 1, "scale": "log"}}), "log scale cannot reach 0"),
        (spec("sobol", {"K": {"distribution": "gauss"}}), "distribution 'gauss' is unknown"),
        (spec("saltelli", groups={"costs": ["K", "c"]}), r"feeding_cost must be in \[vary\]"),
    ],
)
def test_a_faulty_spec_is_refused_before_any_work(change, message, tmp_path):
    with pytest.raises(gi.InputError, match=message):
        gi.sweep(spec("grid") | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_spec_file_that_is_broken_or_huge(tmp_path):
    path = tmp_path / "s.toml"
    for text, message in [
        ("[vary\n", r"s\.toml is not valid TOML.*line 1"),
        ("#" * 2**23, "the limit is 4,194,304"),
    ]:
        path.write_text(text)
        with pytest.raises(gi.InputError, match=message):
            gi.sweep(path, tmp_path / "out")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_specs_and_bases_take_marks_and_any_spelling(tmp_path, encoding):
    (tmp_path / "base.toml").write_text(
        '"π" = 1000\n"Holding Cost ($/kg)" = 2\nfixed-price = "$5"', encoding
    )
    (tmp_path / "s.toml").write_text('base = "base.toml"\n[vary]\n"SETUP COST" = [10]', encoding)
    assert gi.sweep(tmp_path / "s.toml", tmp_path / "out").to_pandas()[
        "order_quantity"
    ].item() == pytest.approx(100)
