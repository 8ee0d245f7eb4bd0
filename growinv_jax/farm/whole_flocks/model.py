"""The farm's terms with no market of its own: no demand curve, no stock and no backorders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from growinv_jax.errors import InputError
from growinv_jax.farm import columns
from growinv_jax.farm.extensions.farm_model import FarmModel
from growinv_jax.farm.inputs.conventions import FARM_CONVENTIONS
from growinv_jax.farm.inputs.parameters import DEFECT_RANGE, LIMITS, PARAMETERS
from growinv_jax.farm.maths import payments
from growinv_jax.farm.maths.terms import DERIVED, TERMS, on_the_farm
from growinv_jax.farm.whole_flocks.formulation import HOUSED, SeveralWholeFlocks, WholeFlocks
from growinv_jax.kernels.elementary import inverse
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.parts import STAND_IN, Part
from growinv_jax.modelling.point import Formula
from growinv_jax.modelling.values import Values

# The parameters of a farm that sets its price, and stores its meat.
_OF_THE_MARKET = (
    *("demand_scale", "price_sensitivity", "demand_power", "min_price", "max_price", "fixed_price"),
    *("holding_cost", "holding_emissions", "backorder_cost", "inspect_backorders"),
    *("inspection_rate", "defect_cv"),
)
_NONE = (
    *("backorder_quantity", "backlog", "shortage_time", "inspection_time", "stock_time"),
    *("stock_on_sale", "stock_held", "stock_charged_for"),
)
_OWN: dict[str, Formula] = {
    **dict.fromkeys(_NONE, lambda x, p: 0.0),
    "price": lambda x, p: getattr(x, "market_price", p.market_price),
    "demand": lambda x, p: x.good_weight * inverse(x.cycle_time),
    "animals_bought": lambda x, p: x.order_quantity * inverse(x.cycle_time),
    "weight_sold_at_slaughter": lambda x, p: x.good_weight,
    # Or one flock in a century would be paid at once, and its permits next to never.
    "emissions_needing_permits": on_the_farm(payments.emissions_at_their_worth),
    # The accounts begin with the first flock, as Faustmann's do with bare land.
    "time_to_first_slaughter": lambda x, p: x.growth_time,
}
_SETTLED = {*_OWN, *DERIVED, *_OF_THE_MARKET, "demand_curve_factor", "served_share", "sold_share"}
_SETTLED |= {"stock_decay_rate", "stock_sales_rate", "stock_not_held"}
# What the library's models declare for the stock or the backorders alone, and so leave out here.
_IDLE = {"inflation": {"all_waits"}, "volume_discounts": {"holding_cost", "capital_share"}}
_NEED_A_MARKET = ("rework", "shipments")


class WholeFlockModel(FarmModel):
    """It chooses the flock's size and the time between flocks, within the houses."""

    searched_as, several_as = WholeFlocks, SeveralWholeFlocks
    conventions = replace(
        FARM_CONVENTIONS,
        likely_meant={
            **FARM_CONVENTIONS.likely_meant,
            **dict.fromkeys(("price", "fixed_price", "price_sale", "price_usual"), "market_price"),
        },
    )

    def assembled(self, parts: Sequence[Part], name: str, outer: Part | None = None) -> Any:
        for part in parts:
            _refuse_unless_it_fits(part)
        return super().assembled(parts, name, outer)

    def _from_parts(self, fields: dict[str, Any], parts: Sequence[Part]) -> dict[str, Any]:
        idle = {name for part in parts for name in _IDLE.get(part.name, ())}
        kinds = ("parameters", "terms", "constraints")
        return fields | {k: {n: v for n, v in fields[k].items() if n not in idle} for k in kinds}

    def _check_terms(self) -> None:
        pass  # each part was checked

    @cached_property
    def branches(self) -> list[Branch]:
        """A point has all the farm's terms, though here this one is a decision."""
        own = {"cycle_time": lambda x, p: vars(x)["cycle_time"]}
        return [each._replace(formulas={**each.formulas, **own}) for each in super().branches]

    @property
    def limits(self) -> Mapping[str, Parameter]:
        return HOUSED

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        return {}

    @property
    def unused(self) -> tuple[str, ...]:
        figures = ("usual_price", "usual_demand", "price_elasticity")
        return (*_OF_THE_MARKET, *figures, *DEFECT_RANGE, *LIMITS.keys() - HOUSED.keys())

    @property
    def flags(self) -> tuple[str, ...]:
        told_otherwise = (*columns.FLAGS, "cycle_time_at_bound")
        return tuple(flag for flag in super().flags if flag not in told_otherwise)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.cautions)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        groups = super().extras
        costs = {
            n: u for n, u in groups["costs"].items() if not n.endswith(("holding", "backorder"))
        }
        return {"costs": costs, "certificate": groups["certificate"]}


def _refuse_unless_it_fits(part: Part) -> None:
    terms = [
        *part.given["terms"],
        *(n for each in part.given["cases"].values() for n in each.terms),
    ]
    changed = sorted(
        {*terms, *part.given["decisions"]} & _SETTLED - {"cycle_time"} - _IDLE.get(part.name, set())
    )
    changed += ["cycle_time"] * ("cycle_time" in terms) + ["cost"] * bool(part.cost)
    if changed or part.name in _NEED_A_MARKET:
        what = f"sets {' and '.join(changed[:3])}" if changed else "works on the stock for sale"
        raise InputError(
            f"price_taker and {part.name} cannot be combined: {part.name} {what}, and a price "
            "taker sells each flock whole, with no demand curve, stock or backorders. Use "
            "enterprise in its place."
        )


def _profit(x: Values, p: Values) -> Any:
    stand_in = vars(x).get(STAND_IN)
    return stand_in(x, p) if stand_in else payments.profit(x, p)


def _shown(term: str) -> Formula:
    return lambda x, p: x[term]


whole_flocks = WholeFlockModel(
    name="whole flocks",
    profit=_profit,
    decisions={
        "order_quantity": Decision(start=lambda p: p.max_order_quantity, lower=0.0, unit="animals"),
        "cycle_time": Decision(start=1.0, lower=0.0, unit="time"),
    },
    parameters={
        "market_price": Parameter(
            at_least=0, unit="money/weight", meaning="price received for the good weight"
        ),
        **{name: known for name, known in PARAMETERS.items() if name not in _OF_THE_MARKET},
        "setup_cost": replace(
            PARAMETERS["setup_cost"], default=0.0, meaning="cost of each flock, whatever its size"
        ),
    },
    terms={name: formula for name, formula in TERMS.items() if name != "cycle_time"} | _OWN,
    outputs={name: _shown(name) for name in ("demand", "growth_time", "emissions")},
)
