"""Shapley effects (Owen, 2014), from new scenarios with a sweep's distributions and copula.

A set of parameters is worth the variance that is left when all the others are known (Song, Nelson
and Staum, 2016). That is half the mean squared change of the output when the set is drawn again,
given the others. A *walk* draws the parameters again one by one, in a random order, and credits
each with what it adds to that square.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import ndtr

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import cautions
from growinv_jax.designs.axes import Axis, Steps, stored_axis
from growinv_jax.designs.copula import Copula
from growinv_jax.errors import InputError
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.answers import answered
from growinv_jax.pipeline.job import Job, chosen_outputs
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.store.reader import Stored
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.values import changed
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.constants import constants_for, layered

_AT_ONCE, _MOST_SOLVED = 2**17, 2**24  # scenarios
_FEWEST_WALKS, _CLOSE = 2**14, 0.002  # the standard error at which to stop

Output = Callable[[Chunk], Floats]


def check_design(stored: Stored) -> None:
    """Refuses a store that has no distribution to draw from."""
    if stored.compared:
        cause = "is a comparison, which has no one model to solve"
    elif "file" in stored.design or stored.design["kind"] == "one_at_a_time":
        cause = "has a table or a one_at_a_time design, which is no distribution to draw from"
    else:
        return
    raise InputError(f"{stored.path} {cause}. Use importance, or sweep a grid or a sample.")


def shapley_effects(
    stored: Stored, model: CompiledModel, output: str, confidence: float, size: int | None
) -> pd.DataFrame:
    """A row for each parameter that varies, in the sweep's order."""
    width, steps = cautions.standard_errors(confidence), len(stored.varied) + 1
    if size is not None and not (isinstance(size, int | np.integer) and size >= 64):
        raise InputError(f"size is {size!r}, but it must be a whole number of walks, 64 or more.")
    solve, told = _solver(stored, model, stored.require(output, stored.outputs))
    walker, most = _Walker(stored, solve), size or _MOST_SOLVED // steps
    sums, walks, kept, scale = np.zeros((4, steps - 1)), 0, 0, 0.0
    while walks < most:
        values, ranks = walker.walks(count := min(max(_AT_ONCE // steps, 1), most - walks))
        is_whole = np.isfinite(values).all(axis=0)
        values, walks, kept = values[:, is_whole], walks + count, kept + int(is_whole.sum())
        if kept < (1 - cautions.MOST_DROPPED) * walks:
            raise InputError(
                f"{1 - kept / walks:.0%} of the walks meet a scenario with no {output}, and past "
                f"{cautions.MOST_DROPPED:.0%} the effects describe other ranges than yours. Narrow "
                "the ranges; the reason column says where they fail."
            )
        scale = scale or np.abs(values).max(initial=0.0)  # since a large value's square overflows
        squares = ((values - values[0]) / (scale or 1)) ** 2
        credits = np.take_along_axis(np.diff(squares, axis=0), ranks[:, is_whole], axis=0)
        whole = np.broadcast_to(squares[-1], credits.shape)
        sums += [each.sum(axis=1) for each in (credits, credits**2, credits * whole, whole**2)]
        total = sums[0].sum()
        share = sums[0] / (total or 1)
        error = np.sqrt(np.abs(sums[1] - 2 * share * sums[2] + share**2 * sums[3])) / (total or 1)
        if size is None and kept >= _FEWEST_WALKS and error.max() <= _CLOSE:
            break
    cautions.refuse_constant(output, scale, scale * np.sqrt(abs(total) / kept))
    if kept < walks:
        told.append(
            f"{walks - kept:,} of {walks:,} walks ({1 - kept / walks:.1%}) met a scenario with no "
            f"{output}, and were dropped. The effects describe the scenarios that remain."
        )
    if 1.96 * error.max() > 0.125:
        told.append(cautions.too_small(kept, "walks", "Raise size"))
    frame = pd.DataFrame(
        np.column_stack([share, share - width * error, share + width * error]).clip(0, 1),
        pd.Index(stored.varied, name="parameter"),
        ["shapley", "shapley_low", "shapley_high"],
    )
    frame.attrs = {"walks": kept, "cautions": told, "ties": cautions.ties(frame, "shapley")}
    return frame


def _solver(stored: Stored, model: CompiledModel, output: str) -> tuple[Output, list[str]]:
    """The output of any scenarios; and a caution, if it is not what the first rows have."""
    spec, first = stored.manifest["spec"], next(stored.tables([*stored.varied, output]))[:256]
    held = {name: first[name].cast(pa.float64()).to_numpy() for name in first.column_names}
    expected, model = held.pop(output), model.fixing(spec.get("fix")).for_outputs(spec["outputs"])
    where = f"{stored.path}, with the model {model.name}"
    Vocabulary.of(model).require_each([*held, *stored.constants], where)
    job = Job(
        model=model,
        constants=constants_for(model, layered(model, stored.constants), list(held)),
        outputs=chosen_outputs(model, spec["outputs"], where),
        told=[*model.warnings],  # these plans are none of the sweep's
    )
    if output in job.model.measures:
        job = replace(job, outputs=())
    elif output.startswith("elasticity_"):
        job = replace(job, elasticities=tuple(spec["elasticities"]))

    def solve(chunk: Chunk) -> Floats:
        if output not in (columns := answered(job, chunk, find_devices(None)).columns()):
            raise InputError(f"The model {model.name} does not give {output}. Choose another.")
        return np.asarray(columns[output], float)

    found, near = solve(Chunk(size=len(first), values=held)), np.nanmax(np.abs(np.r_[expected, 0]))
    if count := (~np.isclose(found, expected, 1e-6, 1e-9 * near, equal_nan=True)).sum():
        return solve, [
            f"The model gives another {output} than the sweep has in {count} of its first "
            f"{len(first)} rows. The effects are those of the model as it is now."
        ]
    return solve, []


class _Walker:
    def __init__(self, stored: Stored, solve: Output) -> None:
        spec, self._solve = stored.manifest["spec"], solve
        self._axes = {name: stored_axis(axis) for name, axis in spec["vary"].items()}
        self._changes = spec.get("changes", {})
        self._copula = Copula(stored.design.get("correlation", ()), stored.varied)
        self._random = np.random.default_rng(stored.design.get("seed", 0))

    def walks(self, count: int) -> tuple[Floats, np.ndarray]:
        """The output by step and walk; and the step, less 1, that draws each parameter again."""
        names, random = list(self._axes), self._random
        ranks = random.permuted(np.tile(np.arange(len(names))[:, None], count), axis=0)
        old, new = random.standard_normal((2, len(names), count))
        is_new = ranks[:, None] < np.arange(len(names) + 1)[:, None]
        values = {
            name: np.where(is_new[i], *(_value(axis, score[i]) for score in (new, old)))
            for i, (name, axis) in enumerate(self._axes.items())
            if name not in self._copula.names
        }
        if tied := [names.index(name) for name in self._copula.names]:
            # What is drawn again first comes last in the factor, so it moves nothing that stays.
            factors = self._copula.factors(np.argsort(-ranks[tied].T, axis=1))
            apart = np.where(is_new[tied], new[tied, None], old[tied, None])
            scores = (factors @ apart.transpose(2, 0, 1)).transpose(1, 2, 0)
            for name, score in zip(self._copula.names, scores, strict=True):
                values[name] = _value(self._axes[name], score)
        rows = {name: each.ravel() for name, each in values.items()}
        chunk = changed(Chunk(size=is_new[0].size, values=rows), self._changes)
        return self._solve(chunk).reshape(-1, count), ranks


def _value(axis: Axis, score: Floats) -> Floats:
    share = np.clip(ndtr(score), 2**-53, 1 - 2**-53)
    if isinstance(axis, Steps):
        return axis.at((share * axis.count).astype(int))
    return axis.quantile(share)
