"""Elasticities against central differences, and Sobol indices against SALib."""

import tempfile
from functools import partial

import numpy as np
import pandas as pd
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sample

import growinv_jax as gi
from benchmarks import scenarios
from benchmarks.scenarios import ANSWERS, EXAMPLE3, INPUTS
from benchmarks.timing import Log

_OUTPUTS = [*ANSWERS, "emissions"]
_TABLE_6 = [*INPUTS[:16], "defect_mean"]


def _central_differences(frame: pd.DataFrame) -> pd.DataFrame:
    """The table of `elasticities`, from two solves for each parameter."""
    at = gi.solve(frame)[_OUTPUTS].to_numpy()
    shape = (len(frame), len(INPUTS), len(_OUTPUTS))
    derivatives, ratios = np.empty(shape), np.empty(shape)
    for i, name in enumerate(INPUTS):
        values = frame[name].to_numpy()
        up, down = (gi.solve(frame.assign(**{name: values * k})) for k in (1 + 1e-5, 1 - 1e-5))
        change = (up[_OUTPUTS].to_numpy() - down[_OUTPUTS].to_numpy()) / 2e-5
        derivatives[:, i], ratios[:, i] = change / values[:, None], change / at
    parameter, output = np.indices(shape[1:], np.int8).reshape(2, -1)
    columns = {
        "scenario": np.arange(len(frame)).repeat(len(output)),
        "parameter": pd.Categorical.from_codes(
            np.tile(parameter, len(frame)), INPUTS, validate=False
        ),
        "output": pd.Categorical.from_codes(np.tile(output, len(frame)), _OUTPUTS, validate=False),
    }
    return pd.DataFrame(
        columns | {"derivative": derivatives.ravel(), "elasticity": ratios.ravel()}, copy=False
    )


def elasticities(log: Log) -> None:
    def agree(answers: dict[str, pd.DataFrame]) -> None:
        ours, theirs = answers.values()
        assert ours.iloc[:, :3].equals(theirs.iloc[:, :3])
        np.testing.assert_allclose(ours["elasticity"], theirs["elasticity"], atol=1e-7)

    frame = scenarios.ordinary(100_000)
    contenders = {
        "growinv": partial(gi.elasticities, frame, parameters=INPUTS),
        "central differences": partial(_central_differences, frame),
    }
    s = log.race("elasticities", contenders, rows=len(frame), repeats=7, check=agree)
    log.target(
        "elasticities: times as fast as differences",
        s["central differences"] / s["growinv"],
        at_least=1,
    )


def sobol(log: Log) -> None:
    size = 2**16

    def ours() -> np.ndarray:
        vary = {name: {"percent": 20} for name in _TABLE_6}
        spec = {"base": "example3", "design": {"kind": "saltelli", "size": size}, "vary": vary}
        with tempfile.TemporaryDirectory() as folder:
            return (
                gi.sweep(spec, folder)
                .sobol_indices("profit")[["first_order", "total_order"]]
                .to_numpy()
            )

    def salib() -> np.ndarray:
        bounds = [[0.8 * EXAMPLE3[name], 1.2 * EXAMPLE3[name]] for name in _TABLE_6]
        problem = {"num_vars": len(_TABLE_6), "names": _TABLE_6, "bounds": bounds}
        sample = salib_sample.sample(problem, size, calc_second_order=False, seed=1)
        profit = gi.solve(pd.DataFrame(sample, columns=_TABLE_6), base="example3")["profit"]
        found = salib_analysis.analyze(problem, profit.to_numpy(), calc_second_order=False, seed=1)
        return np.column_stack([found["S1"], found["ST"]])

    def agree(answers: dict[str, np.ndarray]) -> None:
        np.testing.assert_allclose(*answers.values(), atol=0.005)

    rows = size * (len(_TABLE_6) + 2)
    s = log.race("sobol", {"growinv": ours, "salib": salib}, rows=rows, repeats=3, check=agree)
    log.target("Sobol indices: times as fast as SALib", s["salib"] / s["growinv"], at_least=3)
