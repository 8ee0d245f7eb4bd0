"""Exact local sensitivity of the optimum, as a tidy table."""

from collections.abc import Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError, suggest
from growinv_jax.model.definition import Model
from growinv_jax.scenarios.bases import Base
from growinv_jax.scenarios.chunk import Floats
from growinv_jax.scenarios.files.table import ReadOptions
from growinv_jax.solver.batch import find_devices
from growinv_jax.solver.choice import solver_for
from growinv_jax.solver.kernel import cpu_count
from growinv_jax.sweeping.answers import Answers, chosen_parameters, elasticity
from growinv_jax.sweeping.frames import prepare

_STRIP = 1024  # scenarios that are transposed together, few enough to stay in the cache


def elasticities(
    scenarios: Any = None,
    *,
    base: Base = None,
    parameters: Iterable[str] | str | None = None,
    outputs: Iterable[str] | str | None = None,
    labels: Sequence[Hashable] | str | None = None,
    model: Model | None = None,
    device: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """How each output of the optimum moves with each parameter, by implicit differentiation.

    The columns are ``scenario``, ``parameter``, ``output``, ``derivative`` and ``elasticity``: the
    percentage change of the output for a 1% rise of the parameter. What is undefined is null.
    Arguments that are not listed here are those of `solve`.

    Args:
        parameters: By default, every numeric parameter.
        outputs: By default the decisions, the profit and the emissions, or a model's own outputs.

    >>> import growinv_jax as gi
    >>> table = gi.elasticities(base="example3", parameters="setup_cost", outputs="order_quantity")
    >>> round(table["elasticity"].item(), 4)
    0.4953
    """
    options = ReadOptions(labels=labels, sheet=sheet, decimal=decimal, encoding=encoding)
    job, given = prepare(scenarios, base, model, options)
    every = solver_for(job.model).numeric_inputs
    names = chosen_parameters(job.model, every if parameters is None else parameters, "parameters")
    responses = _chosen_responses(job.model, outputs)
    answers, size = Answers(job, given.chunk, find_devices(device)), given.chunk.size
    slopes = [answers.derivatives(response, names) for response in responses]

    shape = (size, len(names), len(responses))
    derivatives, ratios = np.empty(shape), np.empty(shape)
    inputs = [np.broadcast_to(answers.inputs[name], size) for name in names]

    def fill(start: int) -> None:
        rows = slice(start, start + _STRIP)
        strip: Floats = np.array([[each[name][rows] for each in slopes] for name in names])
        at = np.array([column[rows] for column in inputs])[:, None]
        of = np.array([answers.measure(response)[rows] for response in responses])
        derivatives[rows] = strip.transpose(2, 0, 1)
        ratios[rows] = elasticity(strip, at, of).transpose(2, 0, 1)

    with ThreadPoolExecutor(cpu_count()) as pool:
        list(pool.map(fill, range(0, size if derivatives.size else 0, _STRIP)))
    table = pd.DataFrame(
        {
            "scenario": np.arange(size).repeat(shape[1] * shape[2]),
            "parameter": _cycling(names, shape[2], size),
            "output": _cycling(responses, 1, size * shape[1]),
            "derivative": derivatives.ravel(),
            "elasticity": ratios.ravel(),
        },
        copy=False,
    )
    table.attrs["counts"] = answers.counts()
    return table


def _chosen_responses(model: Model, outputs: Iterable[str] | str | None) -> list[str]:
    if outputs is None:
        return list(model.responses)
    chosen = [outputs] if isinstance(outputs, str) else list(dict.fromkeys(outputs))
    for name in chosen:
        if name not in model.responses:
            raise InputError(
                f"outputs: {name!r} has no elasticity. {suggest(name, model.responses)}"
            )
    return chosen


def _cycling(words: Sequence[str], each: int, times: int) -> pd.Categorical:
    codes = np.arange(len(words), dtype=np.int8 if len(words) < 127 else np.int16)
    return pd.Categorical.from_codes(np.tile(codes.repeat(each), times), words, validate=False)
