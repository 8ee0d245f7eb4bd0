"""Typed labels come back unchanged by every route."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import growinv_jax as gi

LABELS = pa.table(
    {
        "id": pa.array([2**62 + 1, None, 5]),
        "huge": pa.array([2**64 - 1, None, 5], pa.uint64()),
        "amount": pa.array(
            [Decimal("12345678901234567890.12"), None, Decimal("1.10")], pa.decimal128(30, 2)
        ),
        "wait": pa.array(
            [timedelta(days=2, milliseconds=1), None, timedelta(0)], pa.duration("ms")
        ),
        "day": pa.array([date(1500, 1, 2), None, date(2026, 3, 4)]),
        "stamp": pa.array(
            [datetime(2026, 1, 2, 3, tzinfo=UTC), None, None], pa.timestamp("us", "+05:30")
        ),
        "open": pa.array([True, None, False]),
        "site": pa.array(["a name longer than twelve bytes", None, "007"], pa.string_view()),
    }
)
NAMES = LABELS.column_names


@pytest.fixture
def results(growinv):
    pq.write_table(LABELS.append_column("K", pa.array([900, 1000, 1100])), "t.parquet")
    spec = {
        "base": "example3",
        "design": {"kind": "table", "file": "t.parquet"},
        "vary": {"h": [1, 2]},
    }
    return gi.sweep(spec, "out", labels=NAMES)


def assert_unchanged(frame):
    for name in NAMES:
        found = [None if pd.isna(value) else value for value in frame[name].astype(object)]
        assert found == LABELS[name].to_pylist(), name
    assert frame["stamp"].iloc[0].utcoffset() == timedelta(hours=5.5)
    assert type(frame["day"].iloc[0]) is date


def test_in_python(results):
    assert_unchanged(gi.solve("t.parquet", base="example3", labels=NAMES))
    assert_unchanged(gi.solve(pq.read_table("t.parquet"), base="example3", labels=NAMES))
    assert_unchanged(results.to_pandas()[::2])
    assert_unchanged(results.to_pandas(filter="holding_cost = 1"))
    assert_unchanged(results.to_pandas(filter={"holding_cost": 2}))
    assert_unchanged(results.sql("select * from results where holding_cost = 1"))
    assert results.to_pandas(filter={"wait": timedelta(0)})["scenario"].tolist() == [4, 5]


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "t.parquet", "--base", "example3"],
        ["query", "out", "from results where holding_cost = 1"],
    ],
)
def test_on_the_command_line(results, growinv, command):
    assert growinv(*command, "--out", "r.parquet").code == 0
    assert pq.read_table("r.parquet", columns=NAMES).to_pydict() == LABELS.to_pydict()
    first, empty, _ = json.loads(growinv(*command, "--format", "json").out)
    assert [first[name] for name in ("id", "amount", "day")] == [
        2**62 + 1,
        "12345678901234567890.12",
        "1500-01-02",
    ]
    assert {empty[name] for name in NAMES} == {None}
    assert (
        f"{2**62 + 1},{2**64 - 1},12345678901234567890.12,"
        in growinv(*command, "--format", "csv").out
    )
