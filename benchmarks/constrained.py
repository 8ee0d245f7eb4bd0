"""The general solver under constraints, and as a model grows."""

from functools import partial

import numpy as np
import pandas as pd

import growinv_jax as gi
from benchmarks.peers import shared_space as peers
from benchmarks.processes import metered
from benchmarks.products import SETUP, shared_space
from benchmarks.timing import Log

_FIRST_ANSWER = """
import sys, time
import numpy as np
import growinv_jax as gi
from benchmarks.products import shared_space
model, solve = shared_space(int(sys.argv[1])), gi.solve
base, began = {"holding": 4, "room": 1e3, "deliveries": 1e4}, time.perf_counter()
assert solve({"sales": 100}, base=base, model=model)["status"].item() == "optimal"
took = time.perf_counter() - began
solve({"sales": np.linspace(50, 500, 5000)}, base=base, model=model)
print(took)
"""


def _scenarios(rows: int) -> pd.DataFrame:
    """All are feasible. In most, one constraint binds or both do."""
    rng, shape = np.random.default_rng(2), (rows, peers.PRODUCTS)
    sales, holding = rng.uniform(50, 500, shape), rng.uniform(1, 8, shape)
    room = np.sqrt(2 * SETUP * sales / holding).sum(axis=1) * rng.uniform(0.5, 1.5, rows)
    deliveries = np.sqrt(sales).sum(axis=1) ** 2 / room * rng.uniform(1.01, 1.3, rows)
    return pd.DataFrame(np.c_[sales, holding, room, deliveries], columns=peers.INPUTS)


def constraints(log: Log) -> None:
    frame = _scenarios(10_000)
    ours = partial(gi.solve, model=shared_space(peers.PRODUCTS))

    def compare(answers: dict[str, pd.DataFrame]) -> None:
        own = answers.pop("growinv")
        assert (own["status"] == "optimal").all()
        for name, answer in answers.items():
            near = np.isclose(answer[peers.LOTS], own[peers.LOTS][: len(answer)], rtol=1e-4)
            print(f"{name} is within 1e-4 of our lots in {near.all(axis=1).mean():.1%} of its rows")
            assert name != "ipopt" or near.all()

    # The slow peers get the first rows only, and their times are scaled up to all.
    others = {
        "casadi sqp": (partial(peers.with_casadi, "sqpmethod"), len(frame)),
        "ipopt": (partial(peers.with_casadi, "ipopt"), 1000),
        "slsqp-jax": (peers.with_slsqp_jax, 32),
    }
    contenders = {"growinv": partial(ours, frame)}
    contenders |= {name: partial(peer, frame[:rows]) for name, (peer, rows) in others.items()}
    sizes = {"growinv": len(frame)} | {name: rows for name, (_, rows) in others.items()}
    s = log.race("constraints", contenders, rows=sizes, repeats=3, check=compare)
    for name, (_, rows) in others.items():
        ratio = s[name] * len(frame) / rows / s["growinv"]
        log.target(f"constraints: times as fast as {name}", ratio, at_least=30)


def vectors(log: Log) -> None:
    """Each in a process of its own, with no cache."""
    seconds = {}
    for products in (5, 50):
        [took], peak = metered("-c", _FIRST_ANSWER, products, GROWINV_CACHE_DIR="")
        seconds[products] = float(took)
        log.add("vectors", f"{products} decisions", 1, [seconds[products]], peak_gib=peak)
    log.target("50 decisions: first answer, times that of 5", seconds[50] / seconds[5], at_most=3)
    log.target("50 decisions: peak memory, GiB", peak, at_most=1)
