"""The figures that a grower has, and the paper's parameters that they stand for."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from growinv_jax.farm.inputs.parameters import ENTERPRISE_FIGURES, FIGURES
from growinv_jax.farm.maths import economics
from growinv_jax.kernels.elementary import power
from growinv_jax.modelling.conventions import Restatement
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.point import given, point_at
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import AllEntries
from growinv_jax.pipeline.derived import Derivation, Derived

OWN_GROWTH = "own growth"
_CURVE = ("asymptotic_weight", "growth_constant", "growth_rate", "target_weight")
_NO_GROWTH = (
    "is spread over the animals' growth, but none grows to target_weight: give asymptotic_weight, "
    "growth_constant and growth_rate, of a curve that passes through that weight"
)


def own_growth(model: Any, p: Values) -> tuple[Any, Any]:
    """t₁ and F of one animal that lives to ``target_weight``, on the model's own curve."""
    formulas = model.branches[0].formulas
    p = p.replace(mortality_rate=jnp.zeros(())) if "mortality_rate" in model.inputs else p
    start = {name: each.read(each.starts[0], p) for name, each in model.decisions.items()}
    as_given = {"target_weight": lambda x, p: given(p).target_weight}
    x = point_at(start, {**formulas, **(as_given if "target_weight" in formulas else {})}, p)
    return x.growth_time, x.weight_fed


def _growth(model: Any, p: Values) -> tuple[Any, Any]:
    probe = model.probes.get(OWN_GROWTH)
    return probe(model.gathered(vars(p))) if probe else economics.growth(p)


def _for_live_weight(rate: Any, model: Any, p: Values) -> Any:
    """From an amount for a weight of feed to one for live weight and time."""
    time, fed = _growth(model, p)
    return jnp.where(time > 0, rate * p.feed_conversion * p.target_weight / fed, jnp.nan)


def _curve(model: Any, p: Values) -> dict[str, Any]:
    """The curve of the model's shape that runs from the newborn to the target in ``market_age``."""
    top = p.target_weight / p.maturity

    def left(weight: Any) -> Any:
        """βe^(−λt) at a weight, which is ((α/w)^ν − 1)/ν; near ν = 0, by its series."""
        shortfall = jnp.log(top / weight)
        z = p.growth_shape * shortfall
        safe = jnp.where(z < 1e-5, 1.0, z)
        return shortfall * jnp.where(z < 1e-5, 1 + z / 2 + z * z / 6, jnp.expm1(safe) / safe)

    constant = left(p.newborn_weight)
    rate = jnp.log(constant / left(p.target_weight)) / p.market_age
    rate = jnp.where(p.target_weight > p.newborn_weight, rate, jnp.nan)
    return {"asymptotic_weight": top, "growth_constant": constant, "growth_rate": rate}


def _feed_price(model: Any, p: Values) -> dict[str, Any]:
    return {"feeding_cost": _for_live_weight(p.feed_price, model, p)}


def _feed_footprint(model: Any, p: Values) -> dict[str, Any]:
    return {"feeding_emissions": _for_live_weight(p.feed_footprint, model, p)}


def _newborn(model: Any, p: Values) -> dict[str, Any]:
    """A chick costs far more for its weight than meat sells for, so it is no floor on the price."""
    found = {"purchase_cost": p.newborn_price / p.newborn_weight}
    if model.inputs.keys() >= {"min_price", "salvage_price"}:
        found["min_price"] = jnp.where(jnp.isnan(p.min_price), p.salvage_price, p.min_price)
    return found


def _demand(model: Any, p: Values) -> dict[str, Any]:
    lost = jnp.abs(p.price_elasticity) * p.usual_demand / p.demand_power
    return {
        "demand_scale": p.usual_demand + lost,
        "price_sensitivity": lost / power(p.usual_price, p.demand_power),
    }


def _mortality(model: Any, p: Values) -> dict[str, Any]:
    time = _growth(model, p)[0]
    rate = -jnp.log1p(-p.flock_mortality) / jnp.where(time > 0, time, 1.0)
    return {"mortality_rate": jnp.where((time > 0) | (p.flock_mortality == 0), rate, jnp.nan)}


def _figures(*names: str) -> dict[str, Parameter]:
    return {name: FIGURES[name] for name in names}


_FROM_AGE = Derivation(
    formula=_curve,
    parameters={"market_age": ENTERPRISE_FIGURES["market_age"]},
    shares={"maturity": ENTERPRISE_FIGURES["maturity"]},
    replaces=_CURVE[:3],
    reads=("target_weight", "newborn_weight", "growth_shape"),
    unsound="gives no growth curve: target_weight must be above newborn_weight",
)
_DERIVATIONS = (
    Derivation(
        formula=_feed_price,
        parameters=_figures("feed_price"),
        shares=_figures("feed_conversion"),
        replaces=("feeding_cost",),
        reads=_CURVE,
        unsound=_NO_GROWTH,
    ),
    Derivation(
        formula=_feed_footprint,
        parameters=_figures("feed_footprint"),
        shares=_figures("feed_conversion"),
        replaces=("feeding_emissions",),
        reads=_CURVE,
        unsound=_NO_GROWTH,
    ),
    Derivation(
        formula=_newborn,
        parameters=_figures("newborn_price"),
        replaces=("purchase_cost",),
        reads=("newborn_weight",),
        unsound="cannot be divided by newborn_weight: make that a number above 0",
    ),
    Derivation(
        formula=_demand,
        parameters=_figures("usual_price", "usual_demand", "price_elasticity"),
        replaces=("demand_scale", "price_sensitivity"),
        reads=("demand_power",),
        unsound="gives no demand curve with this demand_power: make that a number above 0",
    ),
    Derivation(
        formula=_mortality,
        parameters=_figures("flock_mortality"),
        replaces=("mortality_rate",),
        reads=_CURVE,
        unsound=_NO_GROWTH,
    ),
)


def figures_for(model: Any) -> Iterator[Restatement]:
    """Those that a model can be given. Each of several products has its own, as feed_price_2."""
    single = getattr(model, "single", model)
    count = None if single is model else model.decisions["order_quantity"].size
    ends = [f"_{i + 1}" for i in range(count)] if count else [""]
    known = [*[_FROM_AGE] * getattr(single, "is_enterprise", False), *_DERIVATIONS]
    served = [each for each in known if all(_serves(each, model, end) for end in ends)]
    if count:
        figures = {n: f for each in served for n, f in {**each.parameters, **each.shares}.items()}
        yield from (AllEntries(name, replace(each, size=count)) for name, each in figures.items())
    for each in served:
        yield from (Derived(each, single, end) for end in ends)


def _serves(figure: Derivation, model: Any, end: str) -> bool:
    """Whether a model has what a figure stands for, and no other use for its names."""
    aliases = [alias for known in model.inputs.values() for alias in known.aliases]
    taken = {_plain(name) for name in (*model.inputs, *model.result_names, *aliases)}
    own = [name + each for name in (*figure.parameters, *figure.shares) for each in ("", end)]
    has_inputs = all(name + end in model.inputs for name in (*figure.replaces, *figure.reads))
    return has_inputs and taken.isdisjoint(map(_plain, own))


def _plain(name: str) -> str:
    return name.replace("_", "").lower()
