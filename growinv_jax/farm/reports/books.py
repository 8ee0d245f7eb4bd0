"""What a report says of a farm: a grower's checks, its obstacles, its books and its stock."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from growinv_jax.farm import columns
from growinv_jax.farm.reports.budget import budgets_of, lines_of, typed_units
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.figures.rankings import bar_axes
from growinv_jax.reporting.pages.html import Section, picture
from growinv_jax.reporting.text.numbers import percent, share, shown
from growinv_jax.reporting.text.voice import Row, Voice, Wording
from growinv_jax.tables.units import Units
from growinv_jax.tables.units.conversion import ratio


def _number(row: Row, name: str) -> float:
    value = row.get(name)
    return math.nan if value is None else float(value)


def _has_a_cycle(row: Row) -> bool:
    return _number(row, "order_quantity") > 0 and _number(row, "cycle_time") > 0


def _in(voice: Voice, unit: str) -> float | None:
    """How many of these the declared unit of time holds, if that is known."""
    declared = voice.legend.declared.time
    return (
        None if not declared or (times := ratio(declared, unit, "time")) is None else float(times)
    )


def span(time: float, voice: Voice) -> str:
    """A time in days, where the units allow."""
    if (days := _in(voice, "day")) is None or time * days < 1:
        return voice.amount("cycle_time", time) + " units of time" * (
            not voice.legend.declared.time
        )
    return f"{shown(time * days, voice.digits, 3)} days"


def _occupied(row: Row) -> float:
    """How long a flock keeps a house from the next."""
    cleaning = _number(row, "clean_out_time")
    return _number(row, "growth_time") + (cleaning if cleaning > 0 else 0.0)


def _houses_needed(row: Row) -> float:
    """How many flocks are growing, or being cleaned up after, at the busiest time.

    A farm that counts part of a house is taken at its word.
    """
    mean, given = _occupied(row) / row["cycle_time"] * (1 - 1e-7), _number(row, "houses")
    whole = max(math.ceil(mean), 1)
    return given if mean <= given < whole else whole


def _checks(row: Row, voice: Voice) -> dict[str, Any]:
    """Those of a grower's figures that a row's columns give."""
    if not _has_a_cycle(row):
        return {}
    days, years = _in(voice, "day"), _in(voice, "year")
    order, cycle, grows = row["order_quantity"], row["cycle_time"], _number(row, "growth_time") > 0
    time, money = "Days" if days else "Time", voice.legend.declared.money
    units = voice.legend.declared if voice.legend.declared.animal else Units(animal="bird")
    each = f"for each {units.animal}{f' ({money})' * bool(money)}"
    margin = _number(row, "profit") * cycle / order
    waiting = _number(row, "backorder_quantity") / (_number(row, "demand") * cycle)
    found = {
        f"{units.animals.capitalize()} for each flock": order,
        f"{time} to slaughter": row["growth_time"] * (days or 1) if grows else math.nan,
        f"Flocks {'a year' if years else 'in a unit of time'}": 1 / (cycle * (years or 1)),
        "Houses needed": float(_houses_needed(row)) if grows else math.nan,
        f"Cost {each}": _number(row, "revenue") * cycle / order - margin,
        f"Margin {each}": margin,
        f"{time} for which meat is held": (cycle - _number(row, "shortage_time")) * (days or 1),
        "Customers who wait": percent(waiting) if waiting == waiting else math.nan,
    }
    if "cost_fixed" in row:  # its budget has these
        del found[f"Cost {each}"], found[f"Margin {each}"]
    return {title: _rounded(value, voice) for title, value in found.items() if value == value}


def _rounded(value: Any, voice: Voice) -> Any:
    """To the three digits that anyone would check, unless the user asks for others."""
    if isinstance(value, str) or voice.digits:
        return value
    return float(round(value)) if abs(value) >= 100 else float(f"{value:.3g}")


def _obstacles(row: Row, voice: Voice) -> dict[str, str]:
    """For each cause, the rest of a sentence that begins "It"."""
    found = {}
    if _has_a_cycle(row) and _number(row, "growth_time") > 0:
        needed, given = _houses_needed(row), _number(row, "houses")
        if needed > (given if given > 0 else 1):
            mend = "Set houses to the number that the farm has"
            found["houses"] = (
                f"needs {needed:,} houses: a flock arrives every {span(row['cycle_time'], voice)}, "
                f"and takes up a house for {span(_occupied(row), voice)}. "
                + (f"There {'is' if given == 1 else 'are'} only {given:g}" if given > 0 else mend)
            )
    if row.get("inspection_too_slow"):
        found["inspection"] = (
            "sells faster than inspection supplies. Set respect_inspection_rate for a plan that "
            "keeps pace"
        )
    return found


def _is_finding(flag: str, row: Row) -> bool:
    """What was asked for is no news: whole animals, a given price, flocks in several houses."""
    asked = {"price_at_bound": "fixed_price", "cycle_shorter_than_growth": "houses"}
    if "market_price" in row and flag in ("max_order_quantity_binds", "houses_binds"):
        return False  # a price taker fills its houses
    return flag != "whole_items_binds" and not _number(row, asked.get(flag, "")) >= 0


def _books(row: Row, voice: Voice) -> list[Section]:
    """A model that is not built on the farm has none."""
    if not row.keys() >= {*columns.COSTS, *columns.TIMING}:
        return []
    costs = _parts(row, [*(n for n in columns.COSTS if n.startswith("cost_")), "cost_other"])
    emissions = _parts(row, [name for name in columns.COSTS if name.startswith("emissions_")])
    money = _breakdown("Where the money goes", costs, "cost", "revenue", voice)
    revenue, total = (voice.amount("revenue", each) for each in (row["revenue"], costs.sum()))
    money.findings.append(f"It takes {revenue} and spends {total}.{_largest(costs, 'cost')}")
    gases = _breakdown("Where the emissions come from", emissions, "emissions", "emissions", voice)
    if len(emissions):
        total = voice.amount("emissions", row["emissions"])
        gases.findings.append(f"It emits {total}.{_largest(emissions, 'source')}")
    caption = (
        "The good meat for sale after each slaughter, and under the line the demand that waits."
    )
    cycle = Section("Stock over one cycle", pictures=[picture(_stock(row, voice), caption)])
    cycle.findings.append(_rhythm(row, voice))
    return [cycle, money, gases]


def _parts(row: Row, names: list[str]) -> pd.Series:
    """Those that are more than rounding, largest first, by their last word."""
    parts = pd.Series({name.partition("_")[2]: row.get(name, 0.0) for name in names})
    return parts[parts.abs() > 1e-9 * parts.abs().sum()].sort_values(ascending=False)


def _largest(parts: pd.Series, kind: str) -> str:
    if parts.empty or (parts < 0).any():
        return ""
    if len(parts) == 1:
        return f" The only {kind} is {parts.index[0]}."
    return f" The largest {kind} is {parts.index[0]}, at {percent(parts.iloc[0] / parts.sum())}."


def _breakdown(title: str, parts: pd.Series, name: str, unit_of: str, voice: Voice) -> Section:
    if parts.empty:
        return Section("")
    label = voice.legend.adding({name: voice.legend.units[unit_of]}).label(name)
    names = [*map(voice.name, parts.index)]
    table = pd.DataFrame({"source": [*names, voice.name("total")], label: [*parts, parts.sum()]})
    if (parts > 0).all():
        table["share"] = [share(each, parts.sum()) for each in table[label]]
    if len(parts) == 1:
        return Section(title, tables=[table[:1]])
    ax, places = bar_axes(names, None)
    ax.barh(places, parts, 0.7, color=style.SKY)
    drawn = picture(style.label(ax, label, ""), f"The {name} by source.")
    return Section(title, tables=[table], pictures=[drawn])


def _rhythm(row: Row, voice: Voice) -> str:
    def span(column: str) -> str:
        is_brief = voice.legend.declared.time in ("year", "years") and row[column] < 1
        if is_brief:
            days = Voice(voice.legend.adding({column: "days"}), voice.digits)
            return days.amount(column, 365.25 * row[column])
        return voice.amount(column, row[column])

    text = f"It orders every {span('cycle_time')}"
    if row["growth_time"] > 0:
        text += f", and the animals grow for {span('growth_time')}"
    waits = row["shortage_time"] / row["cycle_time"]
    return f"{text}. Demand waits for {percent(waits)} of the time." if waits > 1e-9 else f"{text}."


def _stock(row: Row, voice: Voice) -> Axes:
    ax, lasts = style.axes(None), row["inspection_time"] + row["depletion_time"]
    times = [0, lasts, row["cycle_time"]]
    levels = [row["demand"] * lasts, 0, -row["backorder_quantity"]]
    ax.fill_between(times[:2], levels[:2], color=style.SKY, alpha=0.6, lw=0, label="in stock")
    if row["backorder_quantity"] > 0:
        ax.fill_between(times[1:], levels[1:], color=style.ORANGE, alpha=0.6, lw=0, label="waiting")
    ax.plot(times, levels, color=style.BLUE)
    ax.axhline(0, color=style.INK, linewidth=0.6)
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.legend(ax)
    legend = voice.legend.adding({"time": "time", "stock": "weight"})
    return style.label(ax, legend.label("time"), legend.label("stock"))


FARM_WORDING = Wording(
    flags=columns.FLAGS
    | {
        "max_order_quantity_binds": "each flock fills its house",
        "houses_binds": "every house is in use",
    },
    shut_down=lambda decisions: (
        "no flock pays" if "cycle_time" in " ".join(decisions) else "no price pays"
    ),
    trade_off="emissions",
    totals=("demand", "emissions"),
    member=lambda names: "farm" if {"demand", "emissions"} <= {*names} else "scenario",
    books=_books,
    checks_title="As a grower would check it",
    checks=_checks,
    obstacles=_obstacles,
    typed=typed_units,
    budgets=budgets_of,
    lines=lines_of,
    is_finding=_is_finding,
)
