"""The value of one parameter at which an output of the optimum meets a target."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError, suggest
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.answers import Answers, answered
from growinv_jax.pipeline.columns import Coded, as_frame
from growinv_jax.pipeline.frames import Call, prepare, without_fixed
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.constants import constants_for

NOT_REACHED = "not_reached"
Rows = NDArray[np.intp]
# For some rows and a point for each: the misses, and whether each is on a flat stretch.
Probe = Callable[[Rows, Floats], tuple[Floats, NDArray[np.bool_]]]

_SCAN = np.linspace(0, 1, 33)
_GAP = 2  # the side of a point with no value


class _Crossings(NamedTuple):
    """For each row: the point, or NaN; and the extreme misses that the scan saw."""

    found: Floats
    lowest: Floats
    highest: Floats


class _End(NamedTuple):
    point: Floats
    miss: Floats
    side: Floats


def seek_values(
    call: Call, parameter: str, *, output: str, bounds: Sequence[Any], target: Any, change: Any
) -> pd.DataFrame:
    """Each scenario's optimum at the lowest value of the parameter that meets the goal."""
    name = _sought(call.model, parameter, output, target, change)
    # A change starts from the scenario as it is, so only then must the parameter have a value.
    as_given, given = prepare(call, open_input=name if change is None else None)
    constants = constants_for(as_given.model, as_given.constants, [*given.chunk.values, name])
    job = replace(as_given, constants=constants)
    chunk, devices = given.chunk, find_devices(call.device)
    low, high = _bounds(bounds, chunk.size)
    if change is None:
        goal = _per_row(target, chunk.size, "target")
    else:
        present = answered(as_given, chunk, devices)
        goal = present.measure(output) * (1 + _per_row(change, chunk.size, "change"))

    def answers_at(rows: Rows, values: Floats) -> Answers:
        some = chunk.take(rows)
        return answered(job, replace(some, values=some.values | {name: values}), devices)

    def probe(rows: Rows, values: Floats) -> tuple[Floats, Any]:
        answers = answers_at(rows, values)
        return answers.measure(output) - goal[rows], answers.shut_down()

    seen = _find_crossings(probe, low, high, np.abs(goal))
    missed = np.isnan(seen.found)
    columns = answers_at(np.arange(chunk.size), np.where(missed, low, seen.found)).columns()
    shown = without_fixed(given.shown.assign(**{name: seen.found}), job.model)
    frame = as_frame(shown, _null_where(columns, missed))
    frame = _explained(frame, seen, name, output, _mend(name, change))
    return job.legend(given.shown.columns.tolist())._replace(sought=[name]).on(frame)


def _sought(model: CompiledModel, parameter: str, output: str, target: Any, change: Any) -> str:
    name = Vocabulary.of(model).require(parameter, "seek")
    if model.accepted[name].boolean:
        raise InputError(f"seek: {name} is a switch. Solve it both ways instead.")
    if output not in model.measures:
        raise InputError(
            f"seek: the output {output!r} is unknown. {suggest(output, model.measures)}"
        )
    if (target is None) == (change is None):
        raise InputError("seek: give either a target or a change.")
    return name


def _per_row(given: Any, size: int, what: str) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(given, float), size)
    except (TypeError, ValueError):
        raise InputError(
            f"seek: {what} must be a number, or one for each of the {size} scenarios."
        ) from None
    if np.ndim(given) == 0 and not np.isfinite(values).all():
        raise InputError(f"seek: {what} is {given}, but it must be a finite number.")
    return values


def _bounds(bounds: Sequence[Any], size: int) -> tuple[Floats, Floats]:
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError("seek: bounds must be a lowest and a highest value, such as (0, 5).")
    low, high = (_per_row(bound, size, "a bound") for bound in bounds)
    if not (np.isfinite(high - low) & (low < high)).all():
        raise InputError("seek: the lower bound must be below the upper one, and both finite.")
    return low, high


def _null_where(columns: dict[str, Any], missed: Any) -> dict[str, Any]:
    for name, column in columns.items():
        if not isinstance(column, Coded):
            column[missed] = np.nan if column.dtype == float else False
        elif name not in ("status", "reason"):
            column.codes[missed] = -1
    return columns


def _mend(name: str, change: Any) -> str:
    if np.ndim(change) == 0 and abs(change or 0) > 1:
        return (
            f"a change of {change:g} is {change:+,.0%}; for {change:+g}%, write {change / 100:g}, "
            f"or {change:+g}% on the command line"
        )
    return f"widen the bounds of {name}"


def _explained(
    frame: pd.DataFrame, seen: _Crossings, name: str, output: str, mend: str
) -> pd.DataFrame:
    """Says why a row has no value. A row with no plan anywhere keeps its own status."""
    status, reason = (frame[column].to_numpy(object, copy=True) for column in ("status", "reason"))
    has_plan = np.isin(status, ("optimal", "shut_down"))
    missed = np.isnan(seen.found) & (has_plan | ~np.isnan(seen.lowest))
    widen = f"the target between the bounds: {mend}"
    passed = (seen.lowest < 0) & (seen.highest > 0)
    causes = {
        f"{output} or its target has no value between the bounds of {name}: check both": missed,
        f"{output} stays above {widen}": seen.lowest > 0,
        f"{output} stays below {widen}": seen.highest < 0,
        f"{output} jumps past the target as {name} moves: choose another target": passed,
    }
    for text, applies in causes.items():
        status[missed & applies], reason[missed & applies] = NOT_REACHED, text
    statuses = [*frame["status"].cat.categories, NOT_REACHED]
    return frame.assign(status=pd.Categorical(status, statuses), reason=pd.Categorical(reason))


def _find_crossings(probe: Probe, low: Floats, high: Floats, size: Floats) -> _Crossings:
    """Each row's first zero from ``low`` upwards. ``size`` is what a miss is measured against.

    An optimum's outputs have gaps (no plan), jumps (a shut-down, a whole number) and flat
    stretches, which library root finders do not allow. So this tracks a value's side of zero.
    """
    count = len(low)
    seen = _Crossings(*np.full((3, count), np.nan))
    rows, last, flat_at = np.arange(count), None, np.full(count, np.nan)
    for share in _SCAN:
        here = _probed(probe, rows, _between(low[rows], high[rows], share))
        seen.lowest[rows] = np.fmin(seen.lowest[rows], here.miss)
        seen.highest[rows] = np.fmax(seen.highest[rows], here.miss)
        flat_at[rows] = np.fmin(flat_at[rows], np.where(here.miss == 0, here.point, np.nan))
        if last is not None and (turns := (last.side != here.side) & (here.side != 0)).any():
            chosen = rows[turns]
            ends = _narrowed(probe, chosen, _take(last, turns), _take(here, turns))
            spread = np.nan_to_num(np.abs(last.miss - here.miss)[turns])
            seen.found[chosen] = _hit(*ends, np.maximum(1e-9 * size[chosen], 1e-12 * spread))
        seen.found[rows[here.side == 0]] = here.point[here.side == 0]
        open_ = np.isnan(seen.found[rows])
        rows, last = rows[open_], _take(here, open_)
        if not len(rows):
            break
    return seen._replace(found=np.where(np.isnan(seen.found), flat_at, seen.found))


def _between(low: Floats, high: Floats, share: float) -> Floats:
    """Even steps, or even ratios where the bounds span more than two decades."""
    wide = (low > 0) & (high > 100 * low)
    ratio = np.where(wide, high, 1.0) / np.where(wide, low, 1.0)
    return high if share == 1 else np.where(wide, low * ratio**share, low + share * (high - low))


def _probed(probe: Probe, rows: Rows, points: Floats) -> _End:
    miss, flat = probe(rows, points)
    # A flat stretch at zero counts as below it, so that the search ends at the stretch's edge.
    side = np.where(flat & (miss == 0), -1.0, np.sign(miss))
    return _End(points, miss, np.where(np.isnan(miss), _GAP, side))


def _take(end: _End, chosen: NDArray[np.bool_] | Rows) -> _End:
    return _End(*(column[chosen] for column in end))


def _narrowed(probe: Probe, rows: Rows, first: _End, second: _End) -> tuple[_End, _End]:
    """Closes in on the point where the side of the end that has a value stops."""
    swap = first.side == _GAP
    near, far = _End(*np.where(swap, second, first)), _End(*np.where(swap, first, second))
    smallest = 1e-20 * np.abs(far.point - near.point)
    active = np.arange(len(rows))
    for step in range(200):
        a, b = _take(near, active), _take(far, active)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = a.miss / (a.miss - b.miss)
        # Secant steps alternate with halving, which also serves wherever a secant is undefined.
        share = np.where((step % 2 == 0) & (share > 0) & (share < 1), share, 0.5)
        middle = _probed(probe, rows[active], a.point + share * (b.point - a.point))
        same = middle.side == a.side
        for end, moves in ((near, same), (far, ~same)):
            for column, values in zip(end, middle, strict=True):
                column[active[moves]] = values[moves]
        gap = np.abs(far.point - near.point)[active]
        active = active[
            (middle.side != 0) & (gap > 4e-16 * np.abs(middle.point) + smallest[active])
        ]
        if not len(active):
            break
    return near, far


def _hit(near: _End, far: _End, tolerance: Floats) -> Floats:
    """The end that is on zero. The edge of a flat stretch is given from its sloping side."""
    misses = [
        np.where((end.miss == 0) & (end.side != 0), tolerance, np.abs(end.miss))
        for end in (near, far)
    ]
    best = np.where(misses[1] < misses[0], far.point, near.point)
    return np.where(np.fmin(*misses) <= tolerance, best, np.nan)
