"""A farm's enterprise budget, the prices at which it breaks even, and what one more house earns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax._base.arrow import Floats
from growinv_jax.modelling.description import Description
from growinv_jax.pipeline.answers import Answers, answered
from growinv_jax.reporting.export.budgets import Budgets, Sum
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.units import Units
from growinv_jax.tables.units.conversion import ratio
from growinv_jax.tables.units.parsing import understood

Typed = dict[str, tuple[str, float]]

_REVENUE = {"revenue_sales": "Sales", "revenue_salvage": "Salvage"}
_VARIABLE = {
    "cost_purchase": "Newborns",
    "cost_feeding": "Feed",
    "cost_animals": "Other costs of each {}",
    "cost_setup": "Costs of each flock",
    "cost_inspection": "Inspection",
    "cost_holding": "Storage",
    "cost_backorder": "Backorders",
    "cost_carbon": "Carbon tax",
    "cost_other": "Interest, permits and the rest",
}
_NEWBORNS = {"bird": "Chicks", "pig": "Weaners", "fish": "Fingerlings", "turkey": "Poults"}
_WIDEST = 2.0**12  # times today's price, up or down, within which a break-even is sought


def typed_units(
    model: Description, legend: Legend, typed: Mapping[str, tuple[str, float]]
) -> Typed:
    """An enterprise is told in the units of its table's headers, and its short times in days."""
    if "cost_fixed" not in model.units:
        return {}
    declared, found = legend.declared, Typed()
    named = [
        understood(typed[n][0])
        for n in ("target_weight", "market_price", "usual_price")
        if n in typed
    ]
    weights = [
        m.name for unit in named if unit for m in unit.measures if m.kind == "weight" and m.name
    ]
    weight = ratio(weights[0], declared.weight, "weight") if weights and declared.weight else None
    day = ratio("day", declared.time, "time") if declared.time else None
    for name, unit in model.units.items():
        if unit == "time" and day:
            found[name] = "days", float(day)
        elif weight and weight != 1 and unit in ("weight", "weight/time", "money/weight"):
            power = -1 if unit.startswith("money") else 1
            found[name] = declared._replace(weight=weights[0]).spelled(unit), float(weight) ** power
    return found | dict(typed)


def _bills(units: Units) -> dict[str, str]:
    animal = units.animal or "head"
    titles = _VARIABLE | {"cost_purchase": _NEWBORNS.get(animal, "Newborns")}
    return {name: title.format(animal) for name, title in titles.items()}


def lines_of(model: Description, units: Units) -> dict[str, dict[str, int]]:
    """The budget of any model that has the farm's books, as sums of its columns."""
    if "revenue" not in (columns := model.extras.get("costs", {})) or model.objective != "profit":
        return {}
    bills = {name: title for name, title in _bills(units).items() if name in columns}
    income, spent = dict.fromkeys(_REVENUE, 1), dict.fromkeys(bills, 1)
    margin = income | dict.fromkeys(bills, -1)
    lines = {title: {name: 1} for name, title in _REVENUE.items()} | {"Revenue": income}
    lines |= {title: {name: 1} for name, title in bills.items()} | {"Variable costs": spent}
    if "cost_fixed" not in columns:
        return lines | {"Net": margin}
    fixed = {"Fixed costs": {"cost_fixed": 1}, "Net": margin | {"cost_fixed": -1}}
    return lines | {"Gross margin": margin} | fixed


def budgets_of(best: Answers, names: list[str], voice: Voice) -> Budgets | None:
    """Only a model that is built on ``enterprise`` has any."""
    if "cost_fixed" not in best.job.model.units:
        return None
    size, units = best.chunk.size, voice.legend.declared
    given = {name: np.broadcast_to(each, size) for name, each in best.inputs.items()}
    row: dict[str, Any] = given | best.with_outputs(("costs",)).columns()
    year = ratio("year", units.time, "time") if units.time else None
    period, length = ("year", float(year)) if year else (units.time or "unit of time", 1.0)
    animal, money = units.animal or "head", units.money or "Money"
    weight, each = voice.legend.typed.get("target_weight", (units.weight or "unit of weight", 1.0))

    def lines(titles: Mapping[str, str], always: str) -> dict[str, Floats]:
        least = 1e-9 * np.nansum(row["revenue"])
        kept = [
            n for n in titles if n in row and (n in always or np.nansum(np.abs(row[n])) > least)
        ]
        return {titles[name]: row[name] * length for name in kept}

    income = lines(_REVENUE, "revenue_sales")
    bills = lines(_bills(units), "cost_purchase cost_feeding")
    is_plain = "price" in row and "interest_rate" not in row  # so that it also sells from stock
    sold = (
        np.nan_to_num(row["revenue_sales"] / row["price"] if is_plain else row["demand"]) * length
    )
    heads = np.nan_to_num(row["order_quantity"] * row["survival"] / row["cycle_time"]) * length
    net = f"Net ({money} per {period})"
    figures = {
        "Farm": names,
        net: row["profit"] * length,
        **_break_evens(best, row, sold / length, voice),
    }
    more = f"One more house adds ({money} per {period})"
    houses = np.where(np.isnan(row["houses"]) & ("market_price" in row), 1.0, row["houses"])
    figures[more] = (_profit_at(best, "houses", houses + 1) - row["profit"]) * length
    figures[more][np.isnan(houses)] = np.nan
    table = pd.DataFrame(figures).dropna(axis=1, how="all")
    return Budgets(
        names=names,
        together="All farms",
        period=f"{money} per {period}",
        lines={
            **income,
            "Revenue": Sum(list(income)),
            **bills,
            "Variable costs": Sum(list(bills)),
            "Gross margin": Sum(["Revenue"], ["Variable costs"]),
            "Fixed costs": row["cost_fixed"] * length,
            "Net": Sum(["Gross margin"], ["Fixed costs"]),
        },
        counts={
            f"{money} per {animal}": (
                f"{units.animals.capitalize() if units.animal else 'Head'} sold",
                heads,
            ),
            f"{money} per {weight}": (f"Weight sold ({weight})", sold / each),
        },
        figures=table,
        added=[name for name in (net, more) if name in table],
        notes=[
            f"Amounts are for each {animal} and each {weight} that is sold, so the animals "
            "that live bear the cost of those that die. The net is the profit.",
            "At a break-even price the net is 0, with all else as it is today. A farm with no "
            "break-even for its feed loses money even on free feed.",
            "What one more house adds is before that house's own fixed costs.",
        ],
    )


def _profit_at(best: Answers, name: str, values: Floats) -> Floats:
    """With one input changed in each row, and the plan made anew."""
    constants = {key: value for key, value in best.job.constants.items() if key != name}
    chunk = replace(best.chunk, values=best.chunk.values | {name: values})
    job = replace(best.job, constants=constants, outputs=(), gap=None)
    return answered(job, chunk, best.batch.devices).measure("profit")


def _break_evens(
    best: Answers, row: Mapping[str, Any], sold: Floats, voice: Voice
) -> dict[str, Floats]:
    """A farm that sets its price breaks even at its cost for each weight that it sells."""
    if "market_price" in row:
        found = {
            "market_price": (
                "sale",
                _crossing(best, "market_price", row["market_price"], rises=True),
            )
        }
    else:
        found = {"price": ("sale", row["price"] - row["profit"] / np.where(sold > 0, sold, np.nan))}
    feed = "feed_price" if "feed_price" in row else "feeding_cost"
    if np.any(row[feed] > 0):
        found[feed] = "feed", _crossing(best, feed, row[feed], rises=False)
    columns = {}
    for name, (word, even) in found.items():
        unit, size = voice.legend.typed.get(name, (voice.legend.unit(name), 1.0))
        word = f"{word} price" if name != "feeding_cost" else "feeding cost"
        columns[f"{word.capitalize()} ({unit})"] = row[name] / size
        columns[f"Break-even {word} ({unit})"] = even / size
    return columns


def _crossing(best: Answers, name: str, today: Floats, *, rises: bool) -> Floats:
    """Where the profit passes 0, by bisection. It ``rises`` with the value, or else falls."""
    usual = np.where(today > 0, today, 1.0)
    low, high = usual / _WIDEST, usual * _WIDEST

    def is_above(values: Floats) -> Any:
        return (_profit_at(best, name, values) > 0) == rises

    is_between = ~is_above(low) & is_above(high)
    for _ in range(40):
        above = is_above(middle := np.sqrt(low * high))
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(is_between, high, np.nan)
