"""Brings the layers of a base, which may each declare their own units, into the same ones."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import prod

from growinv_jax._base.notices import LOG, warn
from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.changes import Change, Layer
from growinv_jax.tables.units.conversion import ratio
from growinv_jax.tables.units.declared import Units


def shared_units(layers: Sequence[Units], wanted: Units) -> Units:
    """The first name of each kind."""
    ranked = [wanted, *layers]
    return Units(**{k: name for units in reversed(ranked) for k, name in units.declared.items()})


def restated(
    layer: Layer, given: Units, wanted: Units, inputs: Mapping[str, Parameter], where: str
) -> Layer:
    """A layer's values in other units. What is done is logged, and what cannot be is warned of."""
    if not given or given == wanted:
        return layer
    ratios = {}
    for kind, name in given.declared.items():
        if (found := ratio(name, other := getattr(wanted, kind), kind)) is None:
            warn(
                f"{where} has {kind} in {name!r}, which cannot be converted to {other!r}. Its "
                f"amounts of {kind} are read as {other} all the same. Declare the same in "
                "every base."
            )
        elif found != 1:
            ratios[kind] = found
    values, account = dict(layer), []
    for name, value in layer.items() if ratios else ():
        unit = inputs[name].unit
        if isinstance(value, Change) or not value:
            continue
        if "ⁿ" in unit and ratios.keys() & {"money", "weight"}:
            raise InputError(
                f"{where}: {name} is in {given.spelled(unit)}, which has no fixed factor to "
                f"{wanted.spelled(unit)}. Give every base the same money and weight."
            )
        if (factor := _factor(unit, ratios)) != 1:
            values[name] = value * float(factor.numerator) / float(factor.denominator)
            account.append(f"{name} to {values[name]:,.7g} {wanted.spelled(unit)}")
    if account:
        LOG.info("Converted from %s: %s.", where, "; ".join(account))
    elif ratios:
        kept = " and ".join(getattr(wanted, kind) for kind in ratios)
        warn(f"The [units] of {where} change nothing: they convert no value, and all is in {kept}.")
    return values


def _factor(unit: str, ratios: Mapping[str, Fraction]) -> Fraction:
    above, *below = (ratios.get(part.strip(), Fraction(1)) for part in unit.split("/"))
    return above / prod(below)
