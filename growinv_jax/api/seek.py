"""`seek`."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from growinv_jax._base.signatures import spelled_out
from growinv_jax.analysis.goal_seek import seek_values
from growinv_jax.api.keywords import Optimising
from growinv_jax.api.options import call_of
from growinv_jax.tables.inputs.bases import Base


@spelled_out
def seek(
    parameter: str,
    scenarios: Any = None,
    *,
    output: str,
    bounds: Sequence[Any],
    target: Any = None,
    change: Any = None,
    base: Base = None,
    **options: Unpack[Optimising],
) -> pd.DataFrame:
    """For each scenario, the parameter's value that gives the target, and the optimum there.

    Of several such values it finds the lowest. Where the bounds hold none, the status is
    ``not_reached``. Arguments that are not listed here are those of `solve`.

    Args:
        parameter: The parameter to move.
        output: A numeric result column, such as ``profit`` or ``emissions``.
        bounds: The parameter's lowest and highest value.
        target: The output's value. It, ``change`` and each bound may have a value per scenario.
        change: In place of a target, a share of the scenario's own output: −0.2 cuts a fifth.

    >>> import growinv_jax as gi
    >>> row = gi.seek("feeding_cost", output="profit", target=0, bounds=(0, 200), base="broiler")
    >>> row["status"].item(), abs(row["profit"].item()) < 1e-6
    ('optimal', True)
    """
    call = call_of(scenarios, base, options)
    return seek_values(call, parameter, output=output, bounds=bounds, target=target, change=change)
