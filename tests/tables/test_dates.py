"""Dates are read whole, in the order that is given or the only one that fits."""

import io

import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.tables.cells.dates import read_dates
from tests.helpers import INPUTS


@pytest.mark.parametrize(
    ("texts", "order", "first"),
    [
        (["Mon 05/02/2024"], "dmy", "2024-02-05"),
        (["Mon 05/02/2024"], None, "2024-02-05"),  # the 2nd of May was a Thursday
        (["Monday, February 5th, 2024"], None, "2024-02-05"),
        (["5 Feb 2024", "2024-03-01"], "mdy", "2024-02-05"),
        (["15-Jan-24", "22-Jan-24"], None, "2024-01-15"),
        (["15/01/98", "22/01/98"], None, "1998-01-15"),
        (["98-03-01"], None, "1998-03-01"),
        (["24-03-01", "24-03-31"], "ymd", "2024-03-01"),
        (["05.02.2024"], None, "2024-02-05"),
        (["05.02.2024"], "mdy", "2024-05-02"),
        (["02/05/2024 6:30 PM", "02/13/2024"], None, "2024-02-05 18:30"),
        (["2024-02-05T06:00:00+01:00"], None, "2024-02-05 06:00"),
        (["20240205", "45327"], None, "2024-02-05"),
    ],
)
def test_a_date_with_one_reading(texts, order, first):
    assert read_dates(texts, order, "w")[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("texts", "order", "message"),
    [
        (["24-03-01", "24-03-06"], None, r"2024-03-01 \(--dates ymd\)"),
        (["01/02/2024 08:00"], None, "--dates dmy.*--dates mdy"),
        (["Tue 05/02/2024"], None, "not on that weekday"),
        (["Mon 15/01/2024"], "mdy", "no date with --dates mdy"),
        (["15/01/2024", "01/16/2024"], None, "in the order of the others"),
        (["15/01/2024 noonish"], None, "'noonish' is not understood"),
        (["15 Jan 2024 7"], None, "one day, one month and one year"),
    ],
)
def test_a_date_with_none_or_two(texts, order, message):
    with pytest.raises(gi.InputError, match=message):
        read_dates(texts, order, "w")


@pytest.mark.parametrize(
    ("name", "flags", "row", "value"),
    [
        ("weekday.csv", "--hatched 2024-01-15 --dates dmy", 0, 2.61),
        ("dates_yy_mm_dd.csv", "--hatched 24-03-01 --dates ymd", 2, 0.200),
    ],
)
def test_the_files_that_were_misread(growinv, name, flags, row, value):
    ended = growinv("fit", INPUTS / name, *flags.split(), "--format", "csv")
    assert pd.read_csv(io.StringIO(ended.out))["estimate"][row] == pytest.approx(value, rel=3e-3)
