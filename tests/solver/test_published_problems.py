"""The general solver on the standard test problems, from their usual starts."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.solver.hock_schittkowski import BEALE, POWELL_BADLY_SCALED, PROBLEMS, as_one_model

# 13 has no multipliers at its optimum, and 26 a singular Hessian, so neither can be certified.
UNCERTIFIED = [13, 26]
# From the book's start these reach another local minimum.
OTHER_MINIMA = {16: 23.1446609, 61: -81.9190961}


@pytest.mark.slow
def test_hock_and_schittkowskis_problems_at_three_scales():
    rows = pd.MultiIndex.from_product([PROBLEMS, [1e-9, 1, 1e9]], names=["number", "scale"])
    found = gi.solve(rows.to_frame(index=False).astype(float), model=as_one_model(PROBLEMS))
    uncertified = found["number"].isin(UNCERTIFIED)
    assert set(found["status"][uncertified]) == {"not_converged"}
    found = found[~uncertified]
    optima = {number: each.optimum for number, each in PROBLEMS.items()} | OTHER_MINIMA
    expected = found["number"].map(optima)
    error = (found["cost"] / found["scale"] - expected).abs() / expected.abs().clip(lower=1)
    assert found["number"][~(error < 1e-7)].tolist() == []
    assert len(PROBLEMS) - len(UNCERTIFIED) - len(OTHER_MINIMA) == 51


@pytest.mark.parametrize(
    ("problem", "best"), [(BEALE, [3, 0.5]), (POWELL_BADLY_SCALED, [1.098159e-5, 9.106146])]
)
def test_beale_and_powell(problem, best):
    found = gi.solve(model=problem.model())
    np.testing.assert_allclose(found.loc[0, ["x_1", "x_2"]].astype(float), best, rtol=1e-6)
    assert found["cost"].item() < 1e-20
