"""`solve` against its peers, DataFrame in and out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

import growinv_jax as gi
from benchmarks import scenarios
from benchmarks.peers import casadi_newton, formulas, numba_newton, optimistix_newton, scipy_loop
from benchmarks.scenarios import ANSWERS, INPUTS
from benchmarks.timing import Log

OURS = "growinv"
# Each peer, with the most rows that it is given: past these its time is only proportional.
PEERS: dict[str, tuple[Callable[[pd.DataFrame], pd.DataFrame], int]] = {
    "numba": (numba_newton.solve, 10**7),
    "optimistix": (optimistix_newton.solve, 2**20),
    "casadi": (casadi_newton.solve, 2**20),
    "scipy": (scipy_loop.solve, 10**4),
}


def _general_model() -> gi.Model:
    """The built-in profit on the general solver, from the start that Optimistix gets."""

    def start(position: int, p: Any) -> Any:
        return formulas.start(jnp, formulas.terms(jnp, [p[name] for name in INPUTS]))[position]

    farm = gi.growing_items
    decisions = {
        name: gi.Decision(start=partial(start, i), lower=known.lower, upper=known.upper)
        for i, (name, known) in enumerate(farm.decisions.items())
    }
    return gi.Model(profit=farm.profit, decisions=decisions, parameters=farm.parameters)


def _agree(answers: dict[str, pd.DataFrame]) -> None:
    for name, answer in answers.items():
        if name == "growinv wide":
            assert set(answer["status"]) == {"optimal", "shut_down", "infeasible"}
        else:
            # A search on values alone, as SciPy's is, finds only half of the digits.
            tolerance = 1e-6 if name == "scipy" else 1e-8
            np.testing.assert_allclose(
                answer[ANSWERS], answers[OURS][ANSWERS], tolerance, err_msg=name
            )


def solve(log: Log) -> None:
    rows = 2**20
    ordinary, wide = scenarios.ordinary(rows), scenarios.wide(rows)
    contenders = {
        OURS: partial(gi.solve, ordinary),
        **{name: partial(peer, ordinary) for name, (peer, most) in PEERS.items() if most >= rows},
        "growinv wide": partial(gi.solve, wide),
        "growinv general": partial(gi.solve, ordinary, model=_general_model()),
    }
    s = log.race("solve", contenders, rows=rows, repeats=11, check=_agree)
    log.target("solve: times as fast as Numba", s["numba"] / s[OURS], at_least=1)
    log.target("solve: times as fast as Numba, the goal", s["numba"] / s[OURS], at_least=2)
    log.target("solve: times as fast as Optimistix", s["optimistix"] / s[OURS], at_least=15)
    log.target(
        "wide scenarios: share of the ordinary speed", s[OURS] / s["growinv wide"], at_least=0.25
    )
    log.target(
        "general solver: times as fast as Optimistix",
        s["optimistix"] / s["growinv general"],
        at_least=3,
    )


def throughput(log: Log) -> None:
    for rows in (10**power for power in range(8)):
        frame = scenarios.ordinary(rows)
        contenders = {OURS: partial(gi.solve, frame)}
        contenders |= {n: partial(peer, frame) for n, (peer, most) in PEERS.items() if most >= rows}
        log.race(
            "throughput", contenders, rows=rows, repeats=9 if rows < 10**6 else 3, check=_agree
        )
