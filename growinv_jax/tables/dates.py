"""Dates as people write them. One that could be read in two ways is never guessed."""

import re
from collections.abc import Sequence

import pandas as pd

from growinv_jax.errors import InputError

_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d).*|(?:19|20)\d\d[01]\d[0-3]\d")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(?:\d{4}|\d\d)(?!\d).*")
_DAY_NUMBER = re.compile(r"[2-6]\d{4}(?:\.\d+)?")
_IN_WORDS = re.compile(r"(?=.*\b[a-z]{3,9}\b)(?=.*\b\d{1,4}\b.+\b\d{2,4}\b)[\w ,./-]+", re.I)


def is_date(text: str, *, expected: bool = False) -> bool:
    """Whether a text is meant as one. A spreadsheet's day number is only if one is ``expected``."""
    forms = (_YEAR_FIRST, _YEAR_LAST, _IN_WORDS, *[_DAY_NUMBER] * expected)
    return any(each.fullmatch(text.strip()) for each in forms)


def read_dates(texts: Sequence[str], order: str | None, where: str) -> pd.Series:
    """Moments, with none for an empty text. ``order`` is ``dmy`` or ``mdy``, if the user says."""
    distinct = {text.strip() for text in texts} - {""}
    if order is None:
        order = _order_of(
            [m for text in sorted(distinct) if (m := _YEAR_LAST.fullmatch(text))], where
        )
    moments = {text: _moment(text, order, where) for text in sorted(distinct)}
    return pd.to_datetime(pd.Series([moments.get(text.strip()) for text in texts], dtype=object))


def _order_of(dates: list[re.Match[str]], where: str) -> str:
    if any(int(date[1]) > 12 for date in dates):
        return "dmy"
    if any(int(date[3]) > 12 for date in dates):
        return "mdy"
    for date in dates:
        if date[2] != "." and int(date[1]) != int(date[3]):  # dots are only written day first
            raise InputError(
                f"{where}: {date[0]!r} may have its day or its month first, and no other date "
                "settles it. Say which with --dates dmy or --dates mdy."
            )
    return "dmy"


def _moment(text: str, order: str, where: str) -> pd.Timestamp:
    if _DAY_NUMBER.fullmatch(text):
        return pd.Timestamp("1899-12-30") + pd.Timedelta(days=float(text))
    written = text
    if date := _YEAR_LAST.fullmatch(text):
        day, month = (date[1], date[3]) if order == "dmy" else (date[3], date[1])
        year, *time = re.split(r"(?<=\d)(?=\D)", text[date.end(3) + 1 :], maxsplit=1)
        written = f"{year if len(year) == 4 else f'20{year}'}-{month:0>2}-{day:0>2}{''.join(time)}"
    try:
        if is_date(text) and not re.match(r"\d{4}\D(1[3-9]|[2-9]\d)\D", written):
            return pd.Timestamp(written).tz_localize(None)
    except ValueError:
        pass
    raise InputError(f"{where}: {text!r} is no date. Write it as in 2024-03-31.")
