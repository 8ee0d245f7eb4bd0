"""Which inputs get a slider, and over what range."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import LOG
from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter, PureNumber
from growinv_jax.pipeline.answers import Answers
from growinv_jax.pipeline.job import as_given
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.tables.cells.values import is_change, read_share, read_value
from growinv_jax.tables.headers.names import Vocabulary

Sliders = Mapping[str, Any] | Iterable[str] | str | None
_USUAL_COUNT, _REACH = 6, 0.5


class Scale(NamedTuple):
    """A slider's range. Its ``mode`` is to ``set``, to ``add`` or to change by ``percent``."""

    mode: str
    low: float
    high: float
    step: float
    unit: str


class Slider(NamedTuple):
    """For ``one`` row and for ``all``. ``size`` is how many of the model's units its own is."""

    name: str
    label: str
    meaning: str
    size: float
    one: Scale
    all: Scale


def asked_for(sliders: Sliders, vocabulary: Vocabulary) -> dict[str, Any]:
    """The inputs that a user names, each with its two ends or ``None``."""
    sliders = [sliders] if isinstance(sliders, str) else sliders
    pairs = list(
        sliders.items() if isinstance(sliders, Mapping) else ((n, None) for n in sliders or ())
    )
    if sliders is not None and not (pairs and all(isinstance(name, str) for name, _ in pairs)):
        raise InputError('Give the sliders as names, or with their ends, as in {"name": (0, 1)}.')
    names = vocabulary.require_each([name for name, _ in pairs], "sliders")
    return {name: ends for name, (_, ends) in zip(names, pairs, strict=True)}


def that_matter(best: Answers) -> list[str]:
    """Those that move the objective most, with prices and a user's own figures first."""
    model, given = best.job.model, dict[str, Any]({**best.job.constants, **best.chunk.values})
    sizes = {name: np.abs(given[name]) for name in as_given(model, given) if name in given}
    names = [name for name, size in sizes.items() if np.any((size > 0) & (size < np.inf))]
    if not names:
        raise InputError("No input has a value that a slider could move. Name one, with its range.")
    slopes = best.derivatives([model.objective], names)
    with np.errstate(invalid="ignore"):
        effects = {n: np.nansum(np.abs(slope * given[n])) for (_, n), slope in slopes.items()}
    least, ranked = max(effects.values()) / 200, sorted(names, key=lambda name: -effects[name])

    def is_wanted(name: str) -> bool:
        is_own = name in best.chunk.values or name not in model.inputs
        return (is_own or model.accepted[name].unit.startswith("money")) and effects[name] >= least

    first = [*filter(is_wanted, ranked)][: _USUAL_COUNT - 1]
    ranked.sort(key=lambda name: not (model.accepted[name].unit or is_wanted(name)))
    return list(dict.fromkeys([*first, *ranked]))[:_USUAL_COUNT]


def slider_for(name: str, ends: Any, today: Floats, vocabulary: Vocabulary, voice: Voice) -> Slider:
    """``today`` has each row's value. A bare number among the ``ends`` is in the slider's unit."""
    known, (unit, size) = vocabulary.inputs[name], voice.unit(name)
    shown = today[np.isfinite(today)] / size
    is_count = isinstance(known, PureNumber) or known.unit == "animals" or known.boolean
    is_whole = is_count and bool((shown == shown.round()).all())
    if ends is None:
        low, high, step = _around(name, shown, known, size, is_whole=is_whole)
    else:
        low, high = _read(name, ends, shown, size, vocabulary)
        step = (
            1.0 if is_whole and low == round(low) and 1 <= high - low <= 200 else (high - low) / 100
        )
        LOG.info("The slider %s runs from %g to %s.", name, low, f"{high:g} {unit}".rstrip())
    one = whole = Scale("set", low, high, float(f"{step:.12g}"), unit)
    if len(shown) == len(today) and not known.boolean:
        if (shown > 0).all() and not (is_whole and shown.max() < 100):
            reach = [-_REACH, _REACH] if ends is None else np.array([low, high]) / shown.mean() - 1
            first, last = min(math.floor(100 * reach[0]), 0), max(math.ceil(100 * reach[1]), 0)
            whole = Scale("percent", first, last, 1.0, "%")
        else:
            first, last = (round((end - shown.mean()) / step) * step for end in (low, high))
            whole = Scale("add", min(first, 0), max(last, 0), one.step, unit)
    return Slider(name, voice.legend.heading(name), known.meaning, size, one, whole)


def _around(
    name: str, shown: Floats, known: Parameter, size: float, *, is_whole: bool
) -> tuple[float, float, float]:
    """Round ends within the valid range, and a step."""
    if known.boolean:
        return 0.0, 1.0, 1.0
    floor = next((e / size for e in (known.at_least, known.above) if e is not None), -math.inf)
    cap = next((e / size for e in (known.at_most, known.below) if e is not None), math.inf)
    low, high = floor, cap
    if shown.any():
        reach = _REACH * np.abs(shown)
        if not known.accepts(shown * size).any():  # then it reaches to valid values
            reach = reach + 2 * np.abs(shown - shown.clip(floor, cap))
        low, high = max((shown - reach).min(), floor), min((shown + reach).max(), cap)
    if not 0 < high - low < math.inf:
        raise InputError(
            f"{name} is 0 or unset today, which gives its slider no range. Give one, as in "
            f"--slider {name}=0,1 or sliders={{{name!r}: (0, 1)}}."
        )
    step = max(10.0 ** math.floor(math.log10((high - low) / 50)), 1.0 * is_whole)
    low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    low += 0.0 if known.accepts(low * size) else step
    high -= 0.0 if known.accepts(high * size) else step
    return float(f"{low:.12g}"), float(f"{high:.12g}"), step


def _read(name: str, ends: Any, shown: Floats, size: float, vocabulary: Vocabulary) -> list[float]:
    where, stated = f"The range of the slider {name}", vocabulary.stated(name)
    if isinstance(ends, str) or not isinstance(ends, Iterable) or len(ends := list(ends)) != 2:
        raise InputError(f"{where} is {ends!r}. Give two numbers, the lower first.")

    def read(end: Any) -> float:
        if is_change(end):
            return float(shown.mean() if len(shown) else np.nan) * (1 + read_share(end, where))
        try:
            return float(end) if isinstance(end, str | int | float | np.number) else float(str(end))
        except ValueError:
            return read_value(end, stated, where) / size

    found = [float(f"{read(end):.12g}") for end in ends]
    if not -math.inf < found[0] < found[1] < math.inf:
        raise InputError(
            f"{where} is {found[0]:g} to {found[1]:g}. Give two finite numbers, the lower first."
        )
    return found
