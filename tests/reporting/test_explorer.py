"""The what-if page in a real browser with the network off, against `gi.solve`."""

import csv
import math
import re

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.scipy import special, stats

import growinv_jax as gi
from benchmarks.browser import chromium, launched, opened
from growinv_jax.farm.inputs.conventions import growers_broiler
from tests.helpers import EOQ, ROOT

pytestmark = pytest.mark.slow
GROWERS = ROOT / "docs/examples/growers.xlsx"
HOSTILE = ["</script><img src=x onerror=alert(1)>", '=HYPERLINK("x"),"y"', "$a$ & <b>b</b>"]


@pytest.fixture(scope="module")
def browser():
    if not chromium():
        pytest.skip("Left out: the what-if page in a browser. Install Chromium to test it.")
    with launched() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a page, which may not fail or ask for anything but itself."""
    pages, faults = [], []

    def visited(path, **size):
        pages.append(page := opened(browser, path, **size))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on(
            "request", lambda each: each.url.startswith(path.as_uri()) or faults.append(each.url)
        )
        return page

    yield visited
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def growers(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "growers.html"
    return gi.report.write_explorer(path, GROWERS), gi.solve(GROWERS)


def results(page):
    pairs = "all => all.map(each => [each.name, each.dataset.value])"
    return dict(page.eval_on_selector_all("output", pairs))


def typed(page, **values):
    for name, value in values.items():
        page.fill(f"input[name={name}]", str(value))
    return results(page)


def assert_shows(shown, row, least=3):
    names = [name for name in shown if isinstance(row.get(name), float) and name != "reason"]
    assert len(names) >= least
    for name in names:
        assert float(shown[name] or "nan") == pytest.approx(row[name], rel=1e-9, nan_ok=True), name
    if "status" in row:
        assert (shown["status"], shown["reason"]) == (
            row["status"],
            "" if pd.isna(row["reason"]) else row["reason"],
        )


def again(plans, **changes):
    """The growers' table in the model's own units, with some columns changed."""
    table = plans.iloc[:, 1 : plans.columns.get_loc("order_quantity")].assign(**changes)
    table.attrs = {}
    return table, {"base": [{"units": {"weight": "lb"}}, "broiler_grower"]}


def test_price_takers_together_and_alone(growers, visit):
    path, today = growers
    page = visit(path)
    assert path.stat().st_size < 2e6
    assert "empty cells take the base's value" in page.inner_text(".warnings >> nth=0")
    assert "Assumed from the base" in page.inner_text("#sections")
    table, options = again(today, feed_price=today["feed_price"] * 1.2, houses=today["houses"] + 1)
    dearer = gi.solve(table, outputs="costs", **options)
    shown = typed(page, feed_price=20, houses=1)
    assert_shows(shown, dearer.select_dtypes(float).sum(), least=8)
    assert float(shown["net"]) == pytest.approx(float(shown["profit"]))
    assert float(shown["profit_today"]) == pytest.approx(today["profit"].sum(), rel=1e-9)
    bars = page.eval_on_selector_all(
        "#members td:nth-child(2)", "all => all.map(c => +c.dataset.value)"
    )
    np.testing.assert_allclose(bars, dearer["profit"], rtol=1e-9)

    page.select_option("#member", label="Birch Creek")
    assert float(page.input_value("[name=feed_price]")) == pytest.approx(
        2000 * table["feed_price"][1]
    )
    assert "$ per short ton" in page.inner_text("#inputs")
    assert_shows(shown := results(page), dearer.iloc[1], least=12)
    plan = today.loc[[1], ["order_quantity", "cycle_time"]]
    kept = gi.evaluate(table.loc[[1]].assign(**plan), **options)["profit"].item()
    assert float(shown["profit_kept"]) == pytest.approx(kept, rel=1e-9)
    assert kept < float(shown["profit"])

    page.click("#reset")
    assert_shows(results(page), today.iloc[1])
    page.wait_for_selector("#inputs[aria-busy=false]")
    even = page.get_attribute(".slider:has([name=market_price]) span.even", "data-value")
    assert abs(float(typed(page, market_price=even)["profit"])) < 1e-5 * today["profit"][1]
    assert typed(page, market_price=0.3)["status"] == "shut_down"
    page.wait_for_selector("#chart .shut")
    assert typed(page, houses=1)["profit_kept"] == ""
    assert "Today's plan cannot be kept" in page.inner_text("#notes")


def test_houses_whole_animals_and_cases_with_no_answer(visit, tmp_path):
    base = ["broiler", {"houses": 4, "max_order_quantity": 30_000.5, "whole_items": True}]
    sliders = {
        "feed_price": None,
        "houses": None,
        "min_cycle_time": (0, 0.5),
        "fixed_price": (1, 3),
    }
    page = visit(gi.report.write_explorer(tmp_path / "p.html", base=base, sliders=sliders))
    changes, statuses, conversion = {}, set(), growers_broiler()["feed_conversion"]
    for more in [
        {"feed_price": 0.55},
        {"houses": 1},
        {"feed_price": 2},
        {"feed_price": -1},
        {"feed_price": ""},
        {"feed_price": 0.4, "fixed_price": 1, "min_cycle_time": 0.4},
        {"fixed_price": "", "min_cycle_time": 0.3},
    ]:
        changes |= more
        row = {name: [np.nan if value == "" else value] for name, value in changes.items()}
        expected = gi.solve(row | {"feed_conversion": conversion}, base=base, outputs="costs").iloc[
            0
        ]
        assert_shows(shown := typed(page, **more), expected, least=8)
        statuses.add(shown["status"])
        if np.isnan(expected["profit"]):
            assert not any(
                re.search(r"\d", each)
                for each in page.locator("output[data-value='']").all_inner_texts()
            )
    assert statuses == {"optimal", "shut_down", "invalid", "infeasible"}
    assert "min cycle time binds" in page.inner_text("#notes")


def test_a_combination_with_cases(visit, tmp_path):
    base = ["broiler", {"discount_from_1": 80_000, "discount_1": 0.02, "decay_rate": 0.05}]
    options = {"base": base, "model": "deterioration+volume_discounts"}
    page = visit(gi.report.write_explorer(tmp_path / "p.html", sliders="decay_rate", **options))
    expected = gi.solve({"decay_rate": [0.01, 3]}, outputs="costs", **options)
    assert expected["case"].nunique() == 2
    for _, row in expected.iterrows():
        assert_shows(typed(page, decay_rate=row["decay_rate"]), row, least=12)
        assert f"“{row['case']}”" in page.inner_text("#notes")


def test_a_users_cost_model_that_calls_the_c_library(visit, tmp_path):
    def cost(x, p):
        z = (x.order - p.mean) / p.spread
        short = p.spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))
        return x.order + p.penalty * short + jnp.sin(x.order / 9) / 9 + special.gammaln(p.spread)

    model = gi.Model(
        cost=cost,
        decisions={"order": gi.Decision(start=lambda p: p.mean, lower=0)},
        parameters={"mean": 100, "spread": 15, "penalty": 4},
        outputs={"crates": lambda x, p: jnp.round(x.order) % 12},
        cautions={"That is <i>too</i> many.": lambda x, p: x.order > 150},
    )
    page = visit(gi.report.write_explorer(tmp_path / "p.html", model=model))
    for changes in ({"penalty": 1.3}, {"penalty": 900, "spread": 31}):
        assert_shows(typed(page, **changes), gi.solve(changes, model=model).iloc[0])
    assert "That is <i>too</i> many." in page.inner_text("#notes")
    places = [*np.linspace(-6.11, 26.2, 400), 1e-9, 1.5]
    for name in ("erf", "erfc", "lgamma"):
        found = page.evaluate(f"all => all.map(x => {name}(x))", places)
        np.testing.assert_allclose(
            found, [*map(getattr(math, name), places)], rtol=1e-12, atol=1e-13 * (name == "lgamma")
        )
    assert page.evaluate("[LIBM.nextafter(1, 0), LIBM.nextafter(0, -1)]") == [1 - 2**-53, -5e-324]


def test_pins_the_address_the_keyboard_and_the_download(visit, tmp_path):
    shops = pd.DataFrame({"shop": [*HOSTILE, "bad"], "sales": [100, 400, 900, "lots"]})
    page = visit(gi.report.write_explorer(tmp_path / "p.html", shops, model=EOQ, title=HOSTILE[0]))
    assert page.inner_text("h1") == HOSTILE[0]
    assert page.locator("#members td:first-child").all_text_contents() == [*HOSTILE, "bad"]
    assert gi.solve(shops, model=EOQ)["reason"][3] in page.inner_text("#notes")
    page.focus("input[name=sales]")
    for key in ("Tab", *["ArrowRight"] * 21):
        page.keyboard.press(key)
    assert page.input_value("input[name=sales]") == "21"
    total = gi.solve({"sales": [121, 484, 1089]}, model=EOQ)["profit"].sum()
    assert float(results(page)["profit"]) == pytest.approx(total, rel=1e-9)
    page.fill("#pin-name", HOSTILE[1])
    page.press("#pin-name", "Enter")
    page.select_option("#member", "2")
    before = typed(page, holding=16)
    page.reload()
    page.wait_for_selector("main:not([hidden])")
    assert results(page) == before
    assert HOSTILE[1] in page.inner_text("#pins")
    page.click("#pins button >> text=Show")
    assert page.input_value("input[name=holding]") == "0"

    with page.expect_download() as coming:
        page.click("#download")
    with coming.value.path().open(encoding="utf-8-sig", newline="") as file:
        rows = {first: rest for first, *rest in csv.reader(file)}
    assert rows["Item"] == ["Today", "What if", "Change", f"'{HOSTILE[1]}"]
    assert float(rows["Profit planning anew"][3]) == pytest.approx(total, rel=1e-9)
    assert float(rows[f"'{HOSTILE[1]}: profit"][0]) == pytest.approx(800)
    page.evaluate("location.hash = '_member=99&sales=<b>&_pin=%'")
    page.wait_for_selector("output[name=status][data-value=invalid]", state="attached")
    assert page.locator("img, main b").count() == 0


def test_it_fits_a_phone_and_one_sheet_of_paper(growers, visit):
    page = visit(growers[0], width=360, height=740)
    for member in ("all", "3"):
        page.select_option("#member", member)
        typed(page, feed_price=300)
        for _ in range(3):
            page.click("#pin button")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_a_long_page_is_shrunk_to_one_sheet(visit, tmp_path):
    outputs = {f"share_{i}": lambda x, p, i=i: x.lot / i for i in range(1, 50)}
    shops, model = {"sales": np.arange(100, 140)}, EOQ.extend(outputs=outputs)
    page = visit(gi.report.write_explorer(tmp_path / "p.html", shops, model=model))
    page.select_option("#member", "30")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1


def test_an_input_that_is_invalid_today_can_be_mended(visit, tmp_path):
    given = {"sales": 400, "holding": -2}
    page = visit(gi.report.write_explorer(tmp_path / "p.html", given, model=EOQ))
    assert_shows(results(page), gi.solve(given, model=EOQ).iloc[0])
    page.press(".slider:has([name=holding]) [type=range]", "End")
    given["holding"] = float(page.input_value("[name=holding]"))
    assert given["holding"] > 0
    assert_shows(results(page), gi.solve(given, model=EOQ).iloc[0])


def test_a_notebook_shows_the_same_page(browser):
    page = browser.new_page(offline=True)
    page.set_content(gi.report.explorer({"sales": 400}, model=EOQ)._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("input[name=holding]").fill("1")
    assert float(frame.locator("output[name=lot]").get_attribute("data-value")) == pytest.approx(
        200
    )
    page.close()


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--slider", "feeding_cots"], "Did you mean 'feeding_cost'"),
        (["--slider", "setup_emissions"], "gives its slider no range"),
        (["--slider", "carbon_tax=1,0"], "the lower first"),
        (["--slider", "carbon_tax=1"], "two numbers"),
        (["--slider", "carbon_tax=0,1 kg"], "kg"),
        (["--slider", "carbon_tax", "--slider", "carbon_tax=0,1"], "twice"),
        (["--slider", "feed_price", "--set", "feeding_cost=30"], "no value today"),
        (["--out", "page.pdf"], "wrong ending"),
    ],
)
def test_what_the_command_refuses(flags, told, growinv):
    ended = growinv("explore", "--base", "broiler", *flags)
    assert (ended.code, told in ended.err) == (2, True), ended.err


def test_the_ends_of_a_slider_may_be_changes_or_have_units(growinv):
    sliders = ["--slider", "feeding_cost=-10%,+100%", "--slider", "target_weight=1500 g,2.4"]
    ended = growinv("explore", "--base", "broiler", *sliders)
    assert ended.out == "explore.html\n"
    assert "feeding_cost runs from 18.09 to 40.2 $" in ended.err
    assert "target_weight runs from 1.5 to 2.4 kg" in ended.err
