"""Dates as people write them. Each is read whole, and one with two readings is never guessed."""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from growinv_jax.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_DAY_NUMBER = re.compile(r"[2-6]\d{4}(?:\.\d+)?")  # a spreadsheet's, counted from 1900
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)")
_TIME = re.compile(
    r"(?i)(?:t|[\s,]+(?:at )?)(\d\d?(?::\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?| ?[ap]m))"
    r" ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_SHAPE = re.compile(
    r"(?i)(?:[^\W\d]+\W+)?\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}(?!\d).*"
    r"|(?=.*[a-z]{3})(?=.*(?<!\d)\d{1,4}\D+\d{2,4}(?!\d))[\w ,./:-]+"
)


class _Written(NamedTuple):
    """A date's parts: its numbers as they stand, and what it says in words."""

    numbers: list[str]
    month: int | None
    weekday: int | None
    time: pd.Timedelta


def is_date(text: str, *, expected: bool = False) -> bool:
    """Whether a text is meant as one. A spreadsheet's day number is only if one is ``expected``."""
    forms = (_SHAPE, _COMPACT, _DAY_NUMBER) if expected else (_SHAPE, _COMPACT)
    return any(each.fullmatch(text.strip()) for each in forms)


def read_dates(texts: Sequence[str], order: str | None, where: str) -> pd.Series:
    """Moments, with none for an empty text. ``order`` is one of `ORDERS`, if the user says."""
    distinct = sorted({text.strip() for text in texts} - {""})
    parts = {text: _written(text, where) for text in distinct}
    readings = {
        each: {text: _moment(written, each) for text, written in parts.items()}
        for each in ([order] if order else ORDERS)
    }
    whole = {each: found for each, found in readings.items() if None not in found.values()}
    if not whole:
        nearest = min(readings.values(), key=lambda found: list(found.values()).count(None))
        text = next(text for text, moment in nearest.items() if moment is None)
        among = " in the order of the others" if len(parts) > 1 else ""
        how = f" with --dates {order}" if order else among
        day = "" if parts[text].weekday is None else ", or not on that weekday"
        raise _no_date(text, how + day, where)
    moments = _only_reading(whole, where)
    return pd.to_datetime(pd.Series([moments.get(text.strip()) for text in texts], dtype=object))


def _no_date(text: str, why: str, where: str) -> InputError:
    return InputError(f"{where}: {text!r} is no date{why}. Write it as in 2024-03-31.")


def _written(text: str, where: str) -> _Written:
    if _DAY_NUMBER.fullmatch(text):
        return _Written(["1899", "12", "30"], None, None, pd.Timedelta(days=float(text)))
    rest, time, month, weekday = text, pd.Timedelta(0), None, None
    if clock := _TIME.search(text):  # an age goes by the local clock, whatever its zone
        try:
            moment = pd.Timestamp(f"2000-01-01 {clock[1]}")
        except ValueError:
            raise _no_date(text, f": {clock[1]!r} is no time", where) from None
        rest, time = text[: clock.start()], moment - moment.normalize()
    rest = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|\bof\b", " ", _COMPACT.sub(r"\1 \2 \3", rest))
    for word in re.findall(r"[^\W\d_]+|[^\w\s,./()-]", rest):
        if month is None and (month := _among(word, _MONTHS)) is not None:
            continue
        if weekday is not None or (weekday := _among(word, _WEEKDAYS)) is None:
            raise _no_date(text, f": {word!r} is not understood", where)
    numbers = re.findall(r"\d+", rest)
    if len(numbers) + (month is not None) != 3:
        raise _no_date(text, ": it needs one day, one month and one year", where)
    return _Written(numbers, month, weekday, time)


def _among(word: str, names: str) -> int | None:
    starts = [len(word) > 2 and name.startswith(word.lower()) for name in names.split()]
    return starts.index(True) if any(starts) else None


def _moment(written: _Written, order: str) -> pd.Timestamp | None:
    """The date in an order, unless a year of four digits settles it; ``None`` if there is none."""
    numbers, month, weekday, time = written
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers[-1]) == 4 and order == "ymd":
        order = "" if month is None else "dmy"
    parts = dict(zip(order if month is None else order.replace("m", ""), numbers, strict=False))
    if len(parts.get("y", "")) not in (2, 4):
        return None
    year = int(parts["y"])
    year += 0 if year > 99 else 1900 if year >= 69 else 2000  # as POSIX has it
    try:
        date = datetime.date(year, int(parts["m"]) if month is None else month + 1, int(parts["d"]))
    except (ValueError, OverflowError):
        return None
    return pd.Timestamp(date) + time if weekday in (None, date.weekday()) else None


def _only_reading(
    readings: dict[str, dict[str, pd.Timestamp]], where: str
) -> dict[str, pd.Timestamp]:
    usual = {order: found for order, found in readings.items() if order != "ymd"}
    first = next(iter(readings.values()))
    if "dmy" in usual and "mdy" in usual:  # dots are only written day first
        differing = [text for text in first if usual["dmy"][text] != usual["mdy"][text]]
        if all(re.search(r"\d\. ?\d+\.", text) for text in differing):
            del usual["mdy"]
    rivals = dict(usual)
    # Days that are read as years spread a few weeks over decades.
    spans = [_span(found.values()) for found in usual.values()]
    if "ymd" in readings and (not usual or _span(readings["ymd"].values()) <= max(366, *spans)):
        rivals["ymd"] = readings["ymd"]
    first, *others = rivals.values()
    for text in first:
        if any(other[text] != first[text] for other in others):
            ways = [f"{found[text]:%Y-%m-%d} (--dates {order})" for order, found in rivals.items()]
            raise InputError(
                f"{where}: {text!r} may be {' or '.join(ways)}, and no other date settles it. "
                "Say which."
            )
    return first


def _span(moments: Iterable[pd.Timestamp]) -> int:
    days = [moment.toordinal() for moment in moments]
    return max(days, default=0) - min(days, default=0)
