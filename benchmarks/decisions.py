"""Scenario discovery against EMA Workbench, and a robust plan against SciPy's searches."""

import tempfile
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import growinv_jax as gi
from benchmarks.scenarios import INPUTS
from benchmarks.timing import Log

_COMMIT = ["order_quantity", "price"]


def _ema(inputs: pd.DataFrame, cases: np.ndarray) -> float:
    """The best coverage times density along the trajectory of its first box."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from ema_workbench.analysis import prim

        # It counts as cases the rows at or above the threshold.
        steps = prim.Prim(inputs, cases, threshold=0.5).find_box().peeling_trajectory
    return float((steps["coverage"] * steps["density"]).max())


def discover(log: Log) -> None:
    rows, names = 10**6, [*INPUTS[:16], "defect_mean"]
    vary = {name: {"percent": 20} for name in names}
    spec = {"base": "example3", "design": {"kind": "random", "size": rows}, "vary": vary}
    condition = "profit < 480000"

    def ours(folder: str) -> float:
        first = gi.load(folder).discover(condition).iloc[0]
        return first["coverage"] * first["density"]

    def compare(scores: dict[str, float]) -> None:
        print(", ".join(f"{name}: coverage x density {each:.4f}" for name, each in scores.items()))
        log.target("discover: score over EMA's", scores["growinv"] / scores["ema"], at_least=1)

    with tempfile.TemporaryDirectory() as folder:
        frame = gi.sweep(spec, folder).to_pandas()
        cases = frame.eval(condition).to_numpy()  # the peer starts with its data in memory
        contenders = {"growinv": partial(ours, folder), "ema": partial(_ema, frame[names], cases)}
        s = log.race("discover", contenders, rows=rows, repeats=1, check=compare)
    log.target("discover: times as fast as EMA Workbench", s["ema"] / s["growinv"], at_least=10)


def _scipy(frame: pd.DataFrame, share: float, method: str) -> float:
    """A search from the base's optimum, in decisions scaled to 1, with SciPy's own tolerances."""
    today = gi.solve(base="broiler").iloc[0]
    start = today[_COMMIT].to_numpy(float)

    def loss(scaled: np.ndarray) -> float:
        plan = dict(zip(_COMMIT, scaled * start, strict=True))
        profit = gi.solve(frame, base=["broiler", plan], fix=_COMMIT)["profit"].fillna(0).to_numpy()
        count = round(share * len(profit))
        return -np.partition(profit, count - 1)[:count].mean() / today["profit"]

    found = minimize(loss, [1, 1], method=method, bounds=[(0.01, 5)] * 2)
    return -found.fun * today["profit"]


def _compare(values: dict[str, Any]) -> None:
    ours = values.pop("growinv").value
    print(", ".join(f"{name} is {1 - each / ours:.1e} short" for name, each in values.items()))
    assert max(values.values()) <= ours * (1 + 1e-9)


def robust(log: Log) -> None:
    rows, random = 100_000, np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "feeding_cost": random.lognormal(3, 0.2, rows),
            "demand_scale": random.normal(1.5e6, 1e5, rows),
            "carbon_tax": random.uniform(0, 0.2, rows),
            "setup_cost": random.uniform(4200, 7800, rows),
        }
    )
    for criterion, share in (("mean", 1.0), ("cvar", 0.1)):
        ours = partial(gi.robust_plan, frame, base="broiler", commit=_COMMIT, criterion=criterion)
        peers = {each: partial(_scipy, frame, share, each) for each in ("Nelder-Mead", "L-BFGS-B")}
        s = log.race(
            f"robust {criterion}", {"growinv": ours, **peers}, rows=rows, repeats=5, check=_compare
        )
        for peer in peers:
            log.target(
                f"robust {criterion}: times as fast as {peer}", s[peer] / s["growinv"], at_least=5
            )
