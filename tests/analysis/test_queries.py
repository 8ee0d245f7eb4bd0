import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi

SPEC = {
    "base": "example3",
    "vary": {"b": [0.1, np.inf, -1], "c": {"min": 0, "max": 900, "steps": 100}},
}


@pytest.fixture
def results(tmp_path, small_parts):
    return gi.sweep(SPEC, tmp_path / "tax=5 [o'clock]*" / "out")


def test_the_summary_is_pandas_describe(results):
    summary = results.summary()
    expected = results.to_pandas(list(summary.index)).describe(percentiles=[0.05, 0.5, 0.95]).T
    np.testing.assert_allclose(summary, expected, rtol=1e-10, atol=1e-12)
    assert results.summary("backorder_cost").iloc[0][["count", "max"]].tolist() == [200, 0.1]


def test_a_large_stores_quantiles_come_from_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr("growinv_jax.analysis.aggregates.MOST_SAMPLED", 10_000)
    spec = SPEC | {"vary": {"h": [1, 2], "K": {"min": 1, "max": 100, "steps": 50_000}}}
    summary = gi.sweep(spec, tmp_path).summary("setup_cost").iloc[0]
    assert summary[["count", "min", "max"]].tolist() == [100_000, 1, 100]
    assert summary[["p05", "median", "p95"]].tolist() == pytest.approx([5.95, 50.5, 95.05], abs=1.5)


def test_columns_and_filters(results):
    whole, columns = results.to_pandas(), ["scenario", "profit", "price_at_bound"]
    for given, chosen in [
        ("profit > 1e5", whole["profit"] > 1e5),
        ({"status": "shut_down"}, whole["status"] == "shut_down"),
    ]:
        assert_frame_equal(
            results.to_pandas(columns, given), whole.loc[chosen, columns].reset_index(drop=True)
        )
    assert results.to_pandas(filter={"status": "x' or '1'='1"}).empty
    with pytest.raises(gi.InputError, match="Did you mean 'profit'"):
        results.to_pandas("proft")


def test_sql(results):
    assert (
        results.sql("select * from results").columns.tolist()
        == results.to_pandas().columns.tolist()
    )
    assert (
        results.sql("select count(*) as n from results where status = 'invalid'")["n"].item() == 100
    )
    with pytest.raises(gi.InputError, match="proft"):
        results.sql("select proft from results")
    with pytest.raises(gi.InputError, match="is empty"):
        results.sql("-- nothing")


def test_duckdb_has_bounded_memory_and_never_fetches_an_extension(results):
    settings = dict(results.sql("select name, value from duckdb_settings()").to_numpy())
    assert (
        settings["autoinstall_known_extensions"] == settings["autoload_known_extensions"] == "false"
    )
    assert settings["memory_limit"].endswith("MiB")


def test_there_is_nothing_to_load(tmp_path):
    with pytest.raises(gi.InputError, match="no results in"):
        gi.load(tmp_path / "absent")
