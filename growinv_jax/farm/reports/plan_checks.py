"""A plan as its grower would check it, and what keeps it from being run."""

import math
from typing import Any

from growinv_jax.reporting.text.numbers import percent, shown
from growinv_jax.reporting.text.voice import Row, Voice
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


def houses_needed(row: Row) -> int:
    """How many flocks are growing, or being cleaned up after, at the busiest time."""
    return max(math.ceil(_occupied(row) / row["cycle_time"] * (1 - 1e-7)), 1)


def checks(row: Row, voice: Voice) -> dict[str, Any]:
    """Those of a grower's figures that a row's columns give."""
    if not _has_a_cycle(row):
        return {}
    days, years = _in(voice, "day"), _in(voice, "year")
    order, cycle, grows = row["order_quantity"], row["cycle_time"], _number(row, "growth_time") > 0
    time, money = "Days" if days else "Time", voice.legend.declared.money
    each = f"for each bird{f' ({money})' * bool(money)}"
    margin = _number(row, "profit") * cycle / order
    waiting = _number(row, "backorder_quantity") / (_number(row, "demand") * cycle)
    found = {
        "Birds for each flock": order,
        f"{time} to slaughter": row["growth_time"] * (days or 1) if grows else math.nan,
        f"Flocks {'a year' if years else 'in a unit of time'}": 1 / (cycle * (years or 1)),
        "Houses needed": float(houses_needed(row)) if grows else math.nan,
        f"Cost {each}": _number(row, "revenue") * cycle / order - margin,
        f"Margin {each}": margin,
        f"{time} for which meat is held": (cycle - _number(row, "shortage_time")) * (days or 1),
        "Customers who wait": percent(waiting) if waiting == waiting else math.nan,
    }
    return {title: _rounded(value, voice) for title, value in found.items() if value == value}


def _rounded(value: Any, voice: Voice) -> Any:
    """To the three digits that anyone would check, unless the user asks for others."""
    if isinstance(value, str) or voice.digits:
        return value
    return float(round(value)) if abs(value) >= 100 else float(f"{value:.3g}")


def obstacles(row: Row, voice: Voice) -> dict[str, str]:
    """For each cause, the rest of a sentence that begins "It"."""
    found = {}
    if _has_a_cycle(row) and _number(row, "growth_time") > 0:
        needed, given = houses_needed(row), _number(row, "houses")
        if needed > (math.ceil(given) if given > 0 else 1):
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


def is_finding(flag: str, row: Row) -> bool:
    """What was asked for is no news: whole animals, a given price, flocks in several houses."""
    asked = {"price_at_bound": "fixed_price", "cycle_shorter_than_growth": "houses"}
    return flag != "whole_items_binds" and not _number(row, asked.get(flag, "")) >= 0
