"""The sensitivity table that papers print: each parameter's changes, and each output's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored


def percent_change(new: pd.Series, old: pd.Series | float) -> pd.Series:
    """A rise is positive, also from a loss. There is no change from 0, or from infinity."""
    change = 100 * (new - old) / abs(old)
    return change.where(np.isfinite(change))


def sensitivity_table(stored: Stored, outputs: Sequence[str]) -> pd.DataFrame:
    """A row for each of the sweep's. With no ``outputs``, it has the plan and its measures."""
    if stored.design["kind"] != "one_at_a_time":
        raise InputError(
            "A sensitivity table moves one parameter at a time, but this sweep is of the kind "
            f'{stored.design["kind"]}. Sweep with kind = "one_at_a_time", or ask for importance.'
        )
    usual = [name for name in stored.roles["measures"] if not name.endswith("_shadow_price")]
    outputs = [stored.require(name, list(stored.manifest["baseline"])) for name in outputs or usual]
    if np.isnan(stored.today(stored.objective)):
        raise InputError(
            "The base has no plan, so nothing is a change from it. Solve the base to see why."
        )
    columns = list(dict.fromkeys(["varied", *stored.varied, *outputs, "status"]))
    rows = pa.concat_tables(stored.tables(columns)).to_pandas()
    names = rows["varied"].astype(str)
    values = pd.Series(np.nan, rows.index)
    for name in stored.varied:
        values = values.mask(names == name, rows[name].astype(float))
    bases = {n: np.nan if stored.is_switch(n) else stored.today(n) for n in stored.varied}
    # Twelve digits, since a level that is meant as +20% comes out as 19.999999999999996.
    moves = percent_change(values, names.map(bases)).map(lambda move: float(f"{move:.12g}"))
    table = pd.DataFrame({"parameter": names, "change_percent": moves.round(10), "value": values})
    titles = {"change_percent": f"{stored.legend.name('change')} (%)"}
    for name in outputs:
        table[f"{name}_percent"] = percent_change(rows[name], stored.today(name)).round(10) + 0.0
        titles[f"{name}_percent"] = f"{stored.legend.name(name)} (%)"
    if (rows["status"] != "optimal").any():
        table["status"] = rows["status"]
    return stored.legend._replace(titles=titles).on(table)
