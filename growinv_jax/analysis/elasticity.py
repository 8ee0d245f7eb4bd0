"""Exact local sensitivity of the optimum, as a tidy table."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError, suggest
from growinv_jax.kernels.batch import find_devices
from growinv_jax.kernels.threads import cpu_count
from growinv_jax.pipeline.answers import answered, elasticity
from growinv_jax.pipeline.frames import Call, prepare
from growinv_jax.pipeline.job import as_given, chosen_parameters
from growinv_jax.solver.compiled import CompiledModel

_STRIP = 1024  # scenarios that are transposed together, few enough to stay in the cache


def elasticity_table(
    call: Call, parameters: Iterable[str] | str | None, outputs: Iterable[str] | str | None
) -> pd.DataFrame:
    """A row for each scenario, parameter and output."""
    job, given = prepare(call)
    known = [*job.constants, *given.chunk.values]
    asked = as_given(job.model, known) if parameters is None else parameters
    names = chosen_parameters(job.model, asked, "parameters", known)
    responses = _chosen_responses(job.model, outputs)
    job = replace(job, elasticities=names)
    answers, size = answered(job, given.chunk, find_devices(call.device)), given.chunk.size
    slopes = answers.derivatives(responses, names)

    shape = (size, len(names), len(responses))
    derivatives, ratios = np.empty(shape), np.empty(shape)
    inputs = [np.broadcast_to(answers.inputs[name], size) for name in names]

    def fill(start: int) -> None:
        rows = slice(start, start + _STRIP)
        strip: Floats = np.array(
            [[slopes[each, name][rows] for each in responses] for name in names]
        )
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
    return job.legend().on(table)


def _chosen_responses(model: CompiledModel, outputs: Iterable[str] | str | None) -> list[str]:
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
