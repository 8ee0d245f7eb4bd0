from typing import NamedTuple

import pytest

from growinv_jax.cli.app import invoke
from growinv_jax.pipeline.sweeps import sweep

pytest.register_assert_rewrite("tests.reporting.claims")


class Ended(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def growinv(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = invoke([str(each) for each in arguments])
        return Ended(code, *capsys.readouterr())

    return run


@pytest.fixture
def small_parts(monkeypatch):
    """Parts of 64 rows, so that a small sweep has several."""
    monkeypatch.setattr(sweep, "MOST_PART_ROWS", 64)


# Each compiles for ten seconds or more. Others test the same parts, on other models.
_RARER = ("advertising", "consignment", "enterprise", "flock", "inflation", "many_products")
_RARER += ("nonlinear_holding", "rework", "shipments", "stock_dependent_demand")
EXHAUSTIVE = (
    *(f"independent_search_found_is_not_missed[{i}]" for i in (0, 1, 12, 16, 17, 18, 22, 23, 24)),
    *(f"no_independent_search_beats_a_wide_scenario[{name}]" for name in _RARER),
    *(
        f"{test}[{name}]"
        for test in ("proved_and_none_is_improved", "bound_and_its_narrowed_sides")
        for name in (*_RARER, "slaughter_weight", "emission_cap+trade_credit")
    ),
    "test_stock_that_is_not_held_emits_nothing[consignment+inflation]",
    "test_a_seeded_choice_is_solved_and_no_search_beats_it[rework",
    "test_a_row_with_too_many_subsets_says_so",
    "test_a_constrained_model_to_second_order",
    "test_jax_may_forbid_the_promotion_of_ranks",
    "test_hard_caps_under_inflation_and_discounts_all_settle",
    "test_selling_nothing_keeps_a_cap_that_ever_smaller_sales",
    "test_a_product_that_pays_is_closed_if_it_holds_the_others",
    "test_a_seeded_choice_is_solved_and_no_search_beats_it[advertising",
    "test_products_have_their_own_tiers_caps_and_closures",
    "test_the_farm_keeps_its_own_costs_and_choices_in_a_combination",
    "test_a_line_with_housing_and_whole_animals",
    "test_the_subset_is_that_which_trying_them_all_gives",
    "test_hock_and_schittkowskis_problems_at_three_scales",
    "test_every_kernel_of_the_farm_agrees_with_xla",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(each in item.name for each in EXHAUSTIVE):
            item.add_marker(pytest.mark.exhaustive)
