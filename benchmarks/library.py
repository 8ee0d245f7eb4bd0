"""Each library model against a loop over SciPy's SLSQP."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import growinv_jax as gi
from benchmarks import scenarios
from benchmarks.peers.library_scipy import best_profit
from benchmarks.peers.nested_scipy import farm_profit
from benchmarks.processes import cold
from benchmarks.timing import Log

_ROWS, _LOOPED = 20_000, 50  # the loop's time is only proportional to its rows


def _loop(model: str, frame: pd.DataFrame) -> list[float]:
    return [best_profit(model, row) for row in frame.to_dict("records")]


def _compare(answers: dict[str, Any]) -> None:
    """From one start SLSQP misses some peaks, but it must never find a higher one."""
    ours, theirs = answers["growinv"]["profit"][:_LOOPED], np.array(answers["scipy"])
    unsolved = ~answers["growinv"]["status"].isin(["optimal", "shut_down"])
    print(f"{unsolved.sum()} of our {_ROWS:,} rows have no answer")
    assert (theirs <= ours * (1 + 1e-7)).all()
    print(f"SciPy has our profit in {np.isclose(theirs, ours, rtol=1e-6).mean():.0%} of its rows")


def extensions(log: Log) -> None:
    """The models that have no peer, and two combinations, against one that has."""
    names = [name for name in scenarios.LIBRARY if name not in scenarios.WITH_PEER]
    contenders = {
        name: partial(gi.solve, scenarios.around_the_broiler(name, _ROWS), model=name)
        for name in ("deterioration", *names, *scenarios.COMBINED)
    }

    def answered(answers: dict[str, Any]) -> None:
        for name, found in answers.items():
            unsolved = found["status"].isin(["not_converged", "unbounded"])
            assert unsolved.mean() < 1e-3, name

    log.race("extensions", contenders, rows=_ROWS, repeats=3, check=answered)


def growers(log: Log) -> None:
    """A price taker against a flock that sets its price and has no limits, on the same farms."""
    flocks = scenarios.around_the_broiler("flock", 10 * _ROWS)
    housed = flocks.assign(max_order_quantity=25_000.0, market_price=1.6, houses=4.0)
    takers = housed[[name for name in housed if name in gi.models.price_taker.inputs]]
    contenders = {
        "flock": partial(gi.solve, flocks, model="flock"),
        "price_taker": partial(gi.solve, takers, model="price_taker"),
    }

    def answered(answers: dict[str, Any]) -> None:
        assert set(answers["price_taker"]["status"]) == {"optimal", "shut_down"}

    s = log.race("growers", contenders, rows=len(flocks), repeats=5, check=answered)
    log.target("price_taker: time over flock's", s["price_taker"] / s["flock"], at_most=1)


def products(log: Log) -> None:
    """Products under a tight limit, and in whole animals, against the same with neither."""

    def solved(answers: dict[str, Any]) -> None:
        assert all(each["status"].isin(["optimal", "shut_down"]).all() for each in answers.values())

    ten = partial(gi.solve, base="broiler", model="many_products(10)")
    contenders = {f"housing {most:g}": partial(ten, {"total_housing": most}) for most in (1e4, 5e4)}
    tight, loose = log.race("ten products", contenders, rows=1, repeats=3, check=solved).values()
    log.target("ten products: time in tight housing, over ample", tight / loose, at_most=10)

    farms = scenarios.around_the_broiler("many_products", 2000)
    contenders = {
        name: partial(gi.solve, farms, base={"whole_items": whole}, model="many_products(3)")
        for name, whole in {"fractions": False, "whole animals": True}.items()
    }
    free, whole = log.race(
        "three products", contenders, rows=2000, repeats=3, check=solved
    ).values()
    log.target("three products: time in whole animals, over fractions", whole / free, at_most=10)


def library(log: Log) -> None:
    for name in scenarios.WITH_PEER:
        frame = scenarios.around_the_broiler(name, _ROWS)
        model = "many_products(3)" if name == "many_products" else name
        contenders = {
            "growinv": partial(gi.solve, frame, model=model),
            "scipy": partial(_loop, name, frame[:_LOOPED]),
        }
        s = log.race(
            name, contenders, rows={"growinv": _ROWS, "scipy": _LOOPED}, repeats=3, check=_compare
        )
        ratio = s["scipy"] * _ROWS / _LOOPED / s["growinv"]
        log.target(f"{name}: times as fast as a SciPy loop", ratio, at_least=100)


def chain(log: Log) -> None:
    """Ours also solves the planner's problem for each row, which the peer leaves out."""
    frame = scenarios.around_the_broiler("shipments", _ROWS).drop(columns="backorder_cost")
    contenders = {
        "growinv": partial(gi.solve, frame, model="supply_chain"),
        "scipy": lambda: [farm_profit(row) for row in frame[:_LOOPED].to_dict("records")],
    }

    def agree(answers: dict[str, Any]) -> None:
        assert answers["growinv"]["status"].isin(["optimal", "shut_down"]).mean() > 0.999
        ours, theirs = answers["growinv"]["farm_profit"][:_LOOPED], np.array(answers["scipy"])
        assert (theirs <= ours * (1 + 1e-4)).all()
        assert np.isclose(theirs, ours, rtol=1e-3).mean() > 0.9

    rows = {"growinv": _ROWS, "scipy": _LOOPED}
    s = log.race("supply_chain", contenders, rows=rows, repeats=3, check=agree)
    ratio = s["scipy"] * _ROWS / _LOOPED / s["growinv"]
    log.target("supply_chain: times as fast as nested SciPy", ratio, at_least=100)

    solve = partial(cold, "solve", "--base", "broiler", "--set", "shipment_cost=200", "--model")
    firsts = {name: partial(solve, name) for name in ("supply_chain", "shipments")}

    def answered(outputs: dict[str, str]) -> None:
        assert all("optimal" in each for each in outputs.values())

    ours, plain = log.race("first chain", firsts, rows=1, repeats=1, check=answered).values()
    log.target("cold supply_chain: times shipments", ours / plain, at_most=5)
