"""A loop over rows, with SciPy's bounded search in price."""

import math

import pandas as pd
from scipy.optimize import minimize_scalar

from benchmarks.peers import formulas
from benchmarks.scenarios import ANSWERS, INPUTS


def _one(inputs: list[float]) -> list[float]:
    t = formulas.terms(math, inputs)
    guess = formulas.start(math, t)[2]
    best = minimize_scalar(
        lambda s: -formulas.profit(math, t, *formulas.plan_at(math, t, s)),
        bounds=(guess, (t.pi / t.rho) ** (1 / t.n)),
        options={"xatol": 1e-8},
    )
    return [*formulas.plan_at(math, t, best.x), -best.fun]


def solve(scenarios: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(map(_one, scenarios[INPUTS].to_numpy().tolist()), columns=ANSWERS)
