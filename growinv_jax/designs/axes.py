"""How one parameter varies: over levels in a grid, or by a distribution in a sample."""

from collections.abc import Mapping, Sequence
from math import inf, log, sqrt
from numbers import Real
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_validator

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import warn
from growinv_jax.designs.forms import Form, fill
from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.numerals import with_its_unit
from growinv_jax.tables.cells.values import is_change, read_change, read_share, read_value
from growinv_jax.tables.units.conversion import Stated

MOST_LISTED = 10**6


class Axis(Form):
    """Grids use ``count`` and ``at``; samples use ``quantile``."""

    @property
    def count(self) -> int:
        """The number of levels."""
        raise NotImplementedError

    def at(self, index: NDArray[np.integer]) -> Floats:
        """The levels at these positions."""
        raise NotImplementedError

    def quantile(self, share: Floats) -> Floats:
        """The values below which these shares of the distribution lie."""
        raise NotImplementedError


class Listed(Axis):
    """Given values, all equally likely."""

    model_config = ConfigDict(allow_inf_nan=True)
    values: tuple[float, ...]

    @property
    def count(self) -> int:
        return len(self.values)

    def at(self, index: NDArray[np.integer]) -> Floats:
        return np.array(self.values).take(index)

    def quantile(self, share: Floats) -> Floats:
        return self.at(np.minimum(share * self.count, self.count - 1).astype(int))


class _Between(Axis):
    min: float
    max: float

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        return self

    def _stretched(self, share: Floats) -> Floats:
        return np.where(share < 1, self.min + share * (self.max - self.min), self.max)


class Uniform(_Between):
    """Uniform in the value, or in its logarithm."""

    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _clear_of_zero(self) -> Self:
        if self.scale == "log" and self.min <= 0:
            raise ValueError(
                f"a log scale cannot reach {self.min:g}. Make min positive, or drop the scale."
            )
        return self

    def quantile(self, share: Floats) -> Floats:
        if self.scale == "linear":
            return self._stretched(share)
        low, high = np.log10([self.min, self.max])
        inner = np.clip(10 ** (low + share * (high - low)), self.min, self.max)
        return np.where(share == 0, self.min, np.where(share == 1, self.max, inner))


class Steps(Uniform):
    """Evenly spaced levels. They are computed when needed, so any number costs no memory."""

    steps: int = Field(ge=1)

    @model_validator(mode="after")
    def _reaches_both_ends(self) -> Self:
        if self.steps == 1 and self.min < self.max:
            raise ValueError("one step cannot cover min and max. Give 2 steps or more, or a list.")
        return self

    @property
    def count(self) -> int:
        return self.steps

    def at(self, index: NDArray[np.integer]) -> Floats:
        return self.quantile(index / max(self.steps - 1, 1))


class Triangular(_Between):
    """Rises from ``min`` to ``mode``, then falls to ``max``."""

    distribution: Literal["triangular"]
    mode: float

    @model_validator(mode="after")
    def _peaks_inside(self) -> Self:
        if not self.min <= self.mode <= self.max:
            raise ValueError(f"mode ({self.mode:g}) is outside min and max. Move it between them.")
        return self

    def quantile(self, share: Floats) -> Floats:
        peak = (self.mode - self.min) / (self.max - self.min or 1)
        rising, falling = np.sqrt(share * peak), 1 - np.sqrt((1 - share) * (1 - peak))
        return self._stretched(np.where(share < peak, rising, falling))


class Beta(_Between):
    """The beta distribution with shapes ``alpha`` and ``beta``, stretched from min to max."""

    distribution: Literal["beta"]
    alpha: float = Field(gt=0)
    beta: float = Field(gt=0)
    min: float = 0.0
    max: float = 1.0

    def quantile(self, share: Floats) -> Floats:
        from scipy.special import betaincinv

        return self._stretched(betaincinv(self.alpha, self.beta, share))


class Normal(_Between):
    """Normal, cut off at ``min`` and ``max`` if they are given."""

    distribution: Literal["normal"]
    mean: float
    sd: float = Field(gt=0)
    min: float = -inf
    max: float = inf

    def quantile(self, share: Floats) -> Floats:
        values = _cut_normal(share, self.mean, self.sd, self.min, self.max)
        return np.clip(values, self.min, self.max)


class Lognormal(_Between):
    """Lognormal with this ``mean`` and ``sd`` of the value itself, not of its logarithm."""

    distribution: Literal["lognormal"]
    mean: float = Field(gt=0)
    sd: float = Field(gt=0)
    min: float = Field(0.0, ge=0)
    max: float = Field(inf, gt=0)

    def quantile(self, share: Floats) -> Floats:
        variance = np.log1p((self.sd / self.mean) ** 2)
        low = log(self.min) if self.min else -inf
        logs = _cut_normal(share, log(self.mean) - variance / 2, sqrt(variance), low, log(self.max))
        return np.clip(np.exp(logs), self.min, self.max)


def _cut_normal(share: Floats, mean: float, sd: float, low: float, high: float) -> Floats:
    from scipy.special import ndtr, ndtri

    # Far above the mean the distribution function rounds to 1, so that side is mirrored.
    side = -1 if low > mean else 1
    start, end = ndtr(side * (np.array([low, high]) - mean) / sd)
    return mean + side * sd * ndtri(start + share * (end - start))


_DISTRIBUTIONS: dict[str, type[Axis]] = {
    "uniform": Uniform,
    "normal": Normal,
    "lognormal": Lognormal,
    "triangular": Triangular,
    "beta": Beta,
}


def stored_axis(described: Mapping[str, Any]) -> Axis:
    """An axis from a manifest, in which infinity is text and an unset value is null."""
    if "steps" in described:
        return Steps.model_validate(described)
    if "values" in described:
        return Listed(values=tuple(np.array(described["values"], float).tolist()))
    finite = {key: value for key, value in described.items() if value not in ("inf", "-inf")}
    return _DISTRIBUTIONS[described.get("distribution", "uniform")].model_validate(finite)


class _Scale(NamedTuple):
    """What an axis's values are read against."""

    stated: Stated
    centre: float | None


def read_axis(
    given: Any, stated: Stated, centre: float | None, where: str, *, sampled: bool
) -> Axis:
    """One entry of ``[vary]``. ``centre`` is the base value, which ``percent`` refers to."""
    scale, parameter, given = _Scale(stated, centre), stated.parameter, with_its_unit(given)
    if isinstance(given, Mapping):
        axis = _read_range(dict(given), scale, where, sampled=sampled)
        tried = axis.quantile(np.clip(np.linspace(0, 1, 1001), 1e-16, 1 - 1e-16))
    elif np.iterable(given) and not isinstance(given, str | set):
        axis = _read_list(given, scale, where)
        tried = axis.at(np.arange(axis.count))
    else:
        raise InputError(f"{where} is {given!r}. Give a list or a range, or move it to [set].")
    if not np.any(parameter.accepts(tried)):
        raise InputError(
            f"{where}: none of its values is valid. It must be {parameter.valid_range}."
        )
    return axis


def _read_list(given: Any, scale: _Scale, where: str) -> Listed:
    if not hasattr(given, "__len__") or not 0 < len(given) <= MOST_LISTED:
        length = f"has {len(given):,} values" if hasattr(given, "__len__") else "is no list"
        raise InputError(f"{where} {length}. List from 1 to {MOST_LISTED:,}, or give a range.")
    values = given.tolist() if hasattr(given, "tolist") else given
    return Listed(values=_read_values(values, scale, f"{where}: a value"))


def _read_values(given: Sequence[Any], scale: _Scale, where: str) -> tuple[float, ...]:
    """Numbers or, with a + among percentages, changes from the base: -10%, 0%, +10%."""
    stated, centre = scale
    signed = [read_share(value, where) for value in given if is_change(value)]
    are_changes = any(share > 0 or not stated.parameter.accepts(share) for share in signed)
    return tuple(
        read_change(value, stated.parameter, where).of(centre)
        if are_changes and (is_change(value) or (isinstance(value, str) and value == "0%"))
        else read_value(value, stated, where)
        for value in given
    )


def _read_sd(given: Mapping[str, Any], mean: float, stated: Stated, where: str) -> float:
    """A percentage is of the mean, unless the parameter is itself a share or a rate."""
    sd = given["sd"]
    if not (isinstance(sd, str) and sd.strip().endswith("%")):
        return read_value(sd, stated, where)
    share, is_beside_one = read_share(sd, where), str(given.get("mean")).strip().endswith("%")
    if stated.is_amount:
        return share * abs(mean)
    if not is_beside_one and not share < abs(mean) <= 1:
        warn(
            f"{where} is {sd!r}, which is read as {share:g}, and not as that share of the mean, "
            f"{share * abs(mean):g}. Write the number that you mean."
        )
    return share


def _read_range(given: dict[str, Any], scale: _Scale, where: str, *, sampled: bool) -> Axis:
    stated, centre = scale
    if stated.parameter.boolean:
        raise InputError(f"{where} is a switch. Give a list, such as [false, true].")
    if given.get("distribution") == "beta" and stated.texts and "percent" not in given:
        given = {"min": 0, "max": 1} | given  # in the stated unit, too
    places: list[str] = [key for key in ("min", "max", "mode", "mean") if key in given]
    typed = [with_its_unit(given[key]) for key in places]
    read = dict(
        zip(places, _read_values(typed, scale, f"{where}: {' or '.join(places)}"), strict=True)
    )
    if "sd" in given:
        read["sd"] = _read_sd(given, read.get("mean", 1.0), stated, f"{where}: sd")
    given |= read
    if "percent" in given:
        given = _around(given, centre, where)
    if not sampled:
        if "distribution" in given:
            raise InputError(
                f'{where}: a distribution needs a sampled design. Set kind = "sobol" and a size '
                "in [design], or give min, max and steps."
            )
        return fill(Steps, given, where)
    if "steps" in given:
        raise InputError(f"{where}: a sampled design has no steps. Remove them, or give a list.")
    name = given.get("distribution", "uniform")
    if not isinstance(name, str) or name not in _DISTRIBUTIONS:
        raise InputError(
            f"{where}: the distribution {name!r} is unknown. {suggest(str(name), _DISTRIBUTIONS)}"
        )
    if name == "uniform":
        given.pop("distribution", None)
    return fill(_DISTRIBUTIONS[name], given, where)


def _take_percent(given: dict[str, Any], where: str) -> float:
    """Removes a range's ``percent``, and checks it."""
    percent = given.pop("percent")
    if given.keys() & {"min", "max"}:
        raise InputError(f"{where}: give percent, or min and max, but not both.")
    if not isinstance(percent, Real) or not 0 < float(percent) < inf:
        raise InputError(f"{where}: percent is {percent!r}. Give a positive number, such as 20.")
    return float(percent)


def _around(given: dict[str, Any], centre: float | None, where: str) -> dict[str, Any]:
    percent = _take_percent(given, where)
    if not centre or not np.isfinite(centre):
        state = "has no value" if centre is None or np.isnan(centre) else f"is {centre:g}"
        raise InputError(
            f"{where}: percent needs a finite base value other than 0, but it {state}. Give the "
            "spec a base that sets it, or give min and max instead."
        )
    low, high = sorted(centre * (1 + side * percent / 100) for side in (-1, 1))
    return given | {"min": low, "max": high}


def percent_column(name: str) -> str:
    """The column that holds a parameter's change, in percent."""
    return f"{name}_percent"


def read_relative(
    given: Any, parameter: Parameter, where: str, twice: str, *, sampled: bool
) -> Axis:
    """The changes in percent by which a table design moves each row's own value.

    Anything else would overrule the table, and is refused ``twice``.
    """

    def percent(value: Any) -> float:
        if not (is_change(value) or (isinstance(value, str) and value.strip() == "0%")):
            raise InputError(
                f'{twice} Or give changes from each row\'s own value, such as ["-10%", "+20%"].'
            )
        return float(f"{100 * read_change(value, parameter, where).share:.14g}")

    if isinstance(given, Mapping) and "percent" in given:
        given = dict(given)
        size = _take_percent(given, where)
        given |= {"min": f"-{size}%", "max": f"+{size}%"}
    if isinstance(given, Mapping):
        places = given.keys() & {"min", "max", "mode", "mean"}
        given = {**given, **{key: percent(given[key]) for key in places}}
        if "sd" in given:
            given = {"mean": 0.0, **given, "sd": percent(f"+{given['sd']}")}
        if given.get("distribution") in ("lognormal", "beta") and len(places & {"min", "max"}) < 2:
            raise InputError(
                f"{where}: this distribution is of no changes. Use normal or triangular."
            )
    elif np.iterable(given) and not isinstance(given, str | set):
        given = [percent(value) for value in given]
    return read_axis(given, Stated(Parameter()), None, where, sampled=sampled)
