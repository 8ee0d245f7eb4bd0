"""`solve` against its peers, DataFrame in and out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

import growinv_jax as gi
from benchmarks import scenarios
from benchmarks.peers import (
    c_newton,
    casadi_newton,
    formulas,
    numba_newton,
    optimistix_newton,
    scipy_loop,
)
from benchmarks.scenarios import ANSWERS, INPUTS
from benchmarks.timing import Log

OURS = "growinv"
# Each peer, with the most rows that it is given: past these its time is only proportional.
PEERS: dict[str, tuple[Callable[[pd.DataFrame], pd.DataFrame], int]] = {
    "numba": (numba_newton.solve, 10**7),
    **({"c": (c_newton.solve, 10**7)} if c_newton.library() else {}),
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
    log.target("solve: times as fast as Numba", s["numba"] / s[OURS], at_least=2.5)
    if "c" in s:
        log.target("solve: share of C's speed", s["c"] / s[OURS], at_least=0.78)
    log.target("solve: times as fast as Optimistix", s["optimistix"] / s[OURS], at_least=15)
    log.target(
        "wide scenarios: share of the ordinary speed", s[OURS] / s["growinv wide"], at_least=0.35
    )
    log.target(
        "general solver: times as fast as Optimistix",
        s["optimistix"] / s["growinv general"],
        at_least=3,
    )


def cliffs(log: Log) -> None:
    """What a real farm's limits, more columns and fewer inputs do to the time of a plain solve."""
    frame = scenarios.ordinary(2**20)
    limits = {
        "housing": ({"max_order_quantity": 20}, 3),
        "cycle": ({"min_cycle_time": 1}, 3),
        "inspection": ({"respect_inspection_rate": True}, 3),
        "whole items": ({"whole_items": True}, 5),
        "whole, housing, cycle": (
            {"whole_items": True, "max_order_quantity": 20, "min_cycle_time": 1},
            5,
        ),
    }
    tables = {"inspection": frame.assign(inspection_rate=frame["inspection_rate"] / 100)}

    def bind(answers: dict[str, pd.DataFrame]) -> None:
        assert all((answer["status"] == "optimal").all() for answer in answers.values())
        assert all((answers[name]["binding_limits"] != "").mean() > 0.95 for name in limits)

    contenders = {
        OURS: partial(gi.solve, frame),
        **{
            n: partial(gi.solve, tables.get(n, frame), base=given)
            for n, (given, _) in limits.items()
        },
        "costs": partial(gi.solve, frame, outputs="costs"),
        "two inputs": partial(
            gi.solve, frame[["setup_cost", "carbon_tax"]].copy(), base="example3"
        ),
    }
    s = log.race("cliffs", contenders, rows=len(frame), repeats=11, check=bind)
    bounds = {name: most for name, (_, most) in limits.items()} | {"costs": 2, "two inputs": 0.7}
    for name, most in bounds.items():
        log.target(f"{name}: times a plain solve", s[name] / s[OURS], at_most=most)


def figures(log: Log) -> None:
    """Six of a grower's figures, alone and with houses, against the inputs that they stand for."""
    rows = 2**20
    given = scenarios.growers_figures(rows)
    solved = gi.solve(given, base="broiler")
    plain = scenarios.as_parameters(given)
    houses = {"houses": 8, "clean_out_time": 0.04}
    housed = gi.solve(given, base=["broiler", houses])["order_quantity"]
    limits = houses | {"max_order_quantity": float(housed.quantile(0.8))}

    def agree(answers: dict[str, pd.DataFrame]) -> None:
        np.testing.assert_allclose(answers[OURS]["profit"], solved["profit"], 1e-9)
        full = answers["houses"]["binding_limits"].astype(str).str.contains("max_order_quantity")
        assert 0.19 < full.mean() < 0.21

    contenders = {
        OURS: partial(gi.solve, plain, base="broiler"),
        "figures": partial(gi.solve, given, base="broiler"),
        "houses": partial(gi.solve, given, base=["broiler", limits]),
    }
    s = log.race("figures", contenders, rows=rows, repeats=11, check=agree)
    log.target("a grower's figures: times a plain solve", s["figures"] / s[OURS], at_most=1.3)
    log.target("and full houses: times a plain solve", s["houses"] / s[OURS], at_most=3.5)


def throughput(log: Log) -> None:
    for rows in (10**power for power in range(8)):
        frame = scenarios.ordinary(rows)
        contenders = {OURS: partial(gi.solve, frame)}
        contenders |= {n: partial(peer, frame) for n, (peer, most) in PEERS.items() if most >= rows}
        log.race(
            "throughput", contenders, rows=rows, repeats=5 if rows < 10**6 else 3, check=_agree
        )


def small(log: Log) -> None:
    """Each turn is a run of calls, since OpenMP's threads spin on into whatever follows theirs."""
    for rows in (1000, 10_000, 100_000):
        frame, calls = scenarios.ordinary(rows), 10 if rows > 10_000 else 50

        def repeated(
            function: Callable[..., pd.DataFrame], frame: Any = frame, calls: int = calls
        ) -> Any:
            for _ in range(calls - 1):
                function(frame)
            return function(frame)

        contenders = {
            OURS: partial(repeated, gi.solve),
            "numba": partial(repeated, numba_newton.solve),
        }
        s = log.race(f"{calls} calls", contenders, rows=rows, repeats=15, check=_agree)
        log.target(f"{rows:,} rows: times as fast as Numba", s["numba"] / s[OURS], at_least=1)
