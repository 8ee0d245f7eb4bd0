"""Weigh-ins that have been read: into the base's units, and a fit for each group."""

from collections.abc import Iterable

import numpy as np

from growinv_jax._base.notices import LOG, warn
from growinv_jax.errors import InputError
from growinv_jax.farm.growth.fit import GrowthFit, fitted
from growinv_jax.farm.growth.saving import Fits
from growinv_jax.farm.growth.weigh_ins import WeighIns
from growinv_jax.tables.units import Units
from growinv_jax.tables.units.conversion import ratio
from growinv_jax.tables.units.parsing import name_of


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
