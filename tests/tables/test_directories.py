"""A directory of Parquet files, or a sweep's results, as scenarios."""

import pandas as pd
import pytest

import growinv_jax as gi


def test_the_files_are_read_in_order_whatever_their_types_and_columns_order(tmp_path):
    (folder := tmp_path / "farms").mkdir()
    pd.DataFrame({"farm": ["c"], "K": [3000.5]}).to_parquet(folder / "part-10.parquet")
    pd.DataFrame({"K": [1000, 2000], "farm": ["a", None]}).to_parquet(folder / "part-2.parquet")
    (folder / "_SUCCESS").touch()
    expected = gi.solve({"K": [1000, 2000, 3000.5]}, base="broiler")["profit"]
    spec = {"base": "broiler", "design": {"kind": "table", "file": folder}}
    for found in (gi.solve(folder, base="broiler"), gi.sweep(spec, tmp_path / "out").to_pandas()):
        assert found["profit"].equals(expected)
        assert found["farm"].fillna("").tolist() == ["a", "", "c"]

    pd.DataFrame({"farm": ["d"], "K": [-1]}).to_parquet(folder / "part-11.parquet")
    with pytest.raises(gi.InputError, match="contents of the input table have changed"):
        gi.sweep(spec, tmp_path / "out")
    (folder / "more.csv").write_text("K\n1\n")
    with pytest.warns(UserWarning, match=r"left out what is no Parquet: more\.csv"):
        assert gi.solve(folder, base="broiler")["status"].iloc[-1] == "invalid"
    pd.DataFrame({"farm": ["e"], "K": [1], "c": [2]}).to_parquet(folder / "part-12.parquet")
    with pytest.raises(gi.InputError, match="differ in the columns 'c'"):
        gi.solve(folder, base="broiler")


def test_partitions_are_columns(tmp_path):
    frame = pd.DataFrame({"site": ["007", "a b/c"], "carbon_tax": [0.125, 0.2], "K": [1000, 2000]})
    with pytest.raises(gi.InputError, match="no Parquet files"):
        gi.solve(tmp_path, base="broiler")
    frame.to_parquet(tmp_path, partition_cols=["site", "carbon_tax"])
    names = ["site", "carbon_tax", "profit"]
    assert gi.solve(tmp_path, base="broiler")[names].equals(gi.solve(frame, base="broiler")[names])


def test_a_sweep_is_solved_again_with_its_own_constants(growinv):
    results = gi.sweep({"base": "broiler", "set": {"h": 2}, "vary": {"c": [15, 25]}}, "out")
    stored = results.to_pandas()["profit"]
    assert gi.solve(results)["profit"].equals(stored)
    pd.testing.assert_series_equal(gi.evaluate("out")["profit"], stored, rtol=1e-12)
    assert growinv("solve", "out", "--set", "K=+50%", "--compare", "--out", "r.parquet").code == 0
    assert pd.read_parquet("r.parquet")["profit_base"].tolist() == stored.tolist()
