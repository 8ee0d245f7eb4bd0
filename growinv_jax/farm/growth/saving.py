"""Fitted curves as tables, and as a base file."""

import json
from collections.abc import Mapping, Sequence

import pandas as pd

from growinv_jax.farm.growth.fit import GrowthFit
from growinv_jax.farm.inputs.parameters import PARAMETERS
from growinv_jax.tables.units import Units

Fits = Mapping[tuple[object, ...], GrowthFit | None]  # by group; none where a group has no curve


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
