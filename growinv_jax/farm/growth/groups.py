"""Weigh-ins that have been read: in the base's units, fitted by group, and the fits as tables."""

import json
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from growinv_jax._base.notices import LOG, warn
from growinv_jax.errors import InputError
from growinv_jax.farm.growth.fit import GrowthFit, fitted
from growinv_jax.farm.growth.weigh_ins import WeighIns
from growinv_jax.farm.inputs.parameters import PARAMETERS
from growinv_jax.tables.units import Units
from growinv_jax.tables.units.conversion import ratio
from growinv_jax.tables.units.parsing import name_of

Fits = Mapping[tuple[object, ...], GrowthFit | None]  # by group; none where a group has no curve


def in_units(found: WeighIns, said: Units, wanted: Units | None) -> WeighIns:
    """``said`` is what the user says the table is in, and ``wanted`` what any base is in."""
    units, factors = dict(found.units), {"time": 1.0, "weight": 1.0}
    for kind, what in (("time", "age"), ("weight", "weight")):
        name = getattr(said, kind)
        if name and ratio(name, units.setdefault(kind, name_of(name, kind) or name), kind) != 1:
            raise InputError(f"The {what}s are in {units[kind]}, but --{what}-unit is {name}.")
        if not (target := getattr(wanted, kind, "")):
            if wanted is not None and kind in units:
                warn(
                    f"The {what}s are in {units[kind]}, but the base declares no {kind} to convert "
                    "them to. Give it [units], unless it is in the same."
                )
            continue
        if kind not in units:
            warn(
                f"The {what}s have no unit, so they are read as the base's: {target}. If they are "
                f"in another, say so with --{what}-unit, or in brackets in the header."
            )
        elif (factor := ratio(units[kind], target, kind)) is None:
            warn(
                f"The {what}s are in {units[kind]!r}, which cannot be converted to {target}. "
                "They are read as typed."
            )
        elif factor != 1:
            factors[kind] = float(factor)
            LOG.info("Converted the %ss from %s to %s.", what, units[kind], target)
        units[kind] = target
    return WeighIns(
        found.ages * factors["time"], found.weights * factors["weight"], found.groups, units
    )


def group_name(by: Iterable[str], group: Iterable[object]) -> str:
    """As in "diet 2"."""
    pairs = zip(by, map(str, group), strict=True)
    return ", ".join(
        v if v.lower().startswith(c.lower()) else f"{c} {v or '(empty)'}" for c, v in pairs
    )


def fit_each(found: WeighIns, curve: str) -> Fits:
    """A group that has no curve is warned of, unless none has one."""
    ages, weights, groups, units = found
    if groups.columns.empty:
        return {(): fitted(ages, weights, curve, units)}
    fits: dict[tuple[object, ...], GrowthFit | None] = {}
    refusals = []
    for key, own in groups.groupby(list(groups.columns), sort=False):
        rows = np.asarray(own.index)
        try:
            fits[key] = fitted(ages[rows], weights[rows], curve, units)
        except InputError as refusal:
            fits[key] = None
            refusals.append(f"{group_name(groups.columns, key)} has no curve. {refusal}")
    if len(refusals) == len(fits):
        raise InputError(refusals[0])
    for each in refusals:
        warn(each)
    return fits


def _unit(name: str, fit: GrowthFit) -> str:
    own = PARAMETERS[name].unit if name in PARAMETERS else ""
    return "" if (unit := Units(**fit.units).spelled(own)) == own else unit


def estimates(fits: Fits, by: Sequence[str]) -> pd.DataFrame:
    """A row for each group and parameter."""
    rows = [
        (*group, name, value, fit.standard_errors[name], _unit(name, fit))
        for group, fit in fits.items()
        if fit
        for name, value in fit.parameters.items()
    ]
    table = pd.DataFrame(rows, columns=[*by, "parameter", "estimate", "standard_error", "unit"])
    return table if any(row[-1] for row in rows) else table.iloc[:, :-1]


def as_scenarios(fits: Fits, by: Sequence[str]) -> pd.DataFrame:
    """A row for each group, with the units in the header, where the reader converts them."""

    def named(fit: GrowthFit) -> dict[str, float]:
        units = {name: _unit(name, fit) for name in fit.parameters}
        return {f"{n} ({units[n]})" if units[n] else n: v for n, v in fit.parameters.items()}

    return pd.DataFrame(
        [dict(zip(by, key, strict=True)) | (named(fit) if fit else {}) for key, fit in fits.items()]
    )


def as_base_file(fit: GrowthFit, others: Mapping[str, float], units: Units) -> str:
    """The fitted parameters as TOML, followed by any other values, and the units of them all."""
    lines = [f"# A {fit.curve} growth curve fitted to {len(fit.ages)} weigh-ins."]
    lines += [f"# {caution}" for caution in fit.cautions]
    for name, value in fit.parameters.items():
        error = fit.standard_errors[name]
        lines.append(f"{name} = {value!r}" + f"  # standard error {error:.3g}" * (error != 0))
    replaced = {*fit.parameters, "growth_shape"}
    lines += [f"{name} = {value!r}" for name, value in others.items() if name not in replaced]
    lines += ["", "[units]"] * bool(units)
    lines += [f"{k} = {json.dumps(name, ensure_ascii=False)}" for k, name in units.declared.items()]
    return "\n".join([*lines, ""])
