"""The reproduction of the paper."""

import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.farm.reports import paper_tables as paper
from tests.helpers import ROOT, read_report

pytestmark = pytest.mark.slow


def test_the_committed_reproduction_opens_and_matches(growinv, tmp_path):
    ended = growinv("paper")
    assert (ended.code, "413 of 413" in ended.out, "68 of 68" in ended.out) == (0, True, True)
    assert len(read_report(tmp_path / "results/paper.html")[1]) == 5
    committed = gi.load(ROOT / "results/paper")
    assert paper.compare_values(committed)["matches"].sum() == 413
    fresh = gi.load("results/paper").to_pandas()
    np.testing.assert_allclose(
        committed.to_pandas(paper.OUTPUTS), fresh[list(paper.OUTPUTS)], rtol=1e-11
    )


def test_a_mismatch_with_the_paper_is_exit_1(growinv, monkeypatch):
    monkeypatch.setitem(paper._TABLE_6, "setup_cost", "++++")
    ended = growinv("paper")
    assert (ended.code, ended.out.count("MISMATCH")) == (1, 1)
