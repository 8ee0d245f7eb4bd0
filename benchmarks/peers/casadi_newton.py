"""CasADi's fast Newton in price, mapped over threads, reading NumPy's memory directly."""

import os
from functools import cache

import casadi
import numpy as np
import pandas as pd

from benchmarks.peers import formulas
from benchmarks.scenarios import ANSWERS, INPUTS


@cache
def _one() -> casadi.Function:
    price, known = casadi.SX.sym("s"), casadi.SX.sym("t", len(formulas.Terms._fields))
    t = formulas.Terms(*casadi.vertsplit(known))
    plan = formulas.plan_at(casadi, t, price)
    profit = formulas.profit(casadi, t, *plan)
    slope = casadi.Function("slope", [price, known], [casadi.gradient(profit, price) / t.pi])
    newton = casadi.rootfinder("newton", "fast_newton", slope, {"abstol": 1e-10})
    answers = casadi.Function("answers", [price, known], [casadi.vertcat(*plan, profit)])

    given = casadi.SX.sym("p", len(INPUTS))
    t = formulas.terms(casadi, casadi.vertsplit(given))
    prepare = casadi.Function(
        "prepare", [given], [formulas.start(casadi, t)[2], casadi.vertcat(*t)]
    )
    inputs = casadi.MX.sym("p", len(INPUTS))
    start, combined = prepare(inputs)
    return casadi.Function("solve", [inputs], [answers(newton(start, combined), combined)])


@cache
def _mapped(rows: int) -> casadi.Function:
    return _one().map(rows, "thread", min(os.cpu_count() or 1, rows))


def solve(scenarios: pd.DataFrame) -> pd.DataFrame:
    inputs = np.ascontiguousarray(scenarios[INPUTS].to_numpy())
    out = np.empty((len(inputs), len(ANSWERS)))
    buffer, run = _mapped(len(inputs)).buffer()
    buffer.set_arg(0, memoryview(inputs))
    buffer.set_res(0, memoryview(out))
    run()
    return pd.DataFrame(out, columns=ANSWERS, copy=False)
