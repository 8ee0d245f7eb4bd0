"""Recomputes the numbers that the paper prints.

``paper_tables.csv`` holds its scenarios and printed values: De-la-Cruz-Márquez, Cárdenas-Barrón
and Mandal (2021), Mathematical Problems in Engineering, CC BY.
"""

from decimal import Decimal
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
import pandas as pd

from growinv_jax.analysis.elasticity import elasticity_table
from growinv_jax.analysis.results import Results
from growinv_jax.farm.model import growing_items
from growinv_jax.pipeline.frames import Call
from growinv_jax.pipeline.sweeps.parts import Threads
from growinv_jax.pipeline.sweeps.run import check_target, run_sweep
from growinv_jax.pipeline.sweeps.sweep import prepare_sweep
from growinv_jax.solver.compiled import compile_model
from growinv_jax.store.directory import Store

EXAMPLE_3 = Call(model=compile_model(growing_items), base="example3")
OUTPUTS = ("order_quantity", "backorder_quantity", "price", "profit")

# Table 6: the way each of OUTPUTS moves when a parameter rises. The arrow for the profit
# in demand_scale is taken from Table 3.
_TABLE_6 = {
    "demand_scale": "++++",
    "price_sensitivity": "----",
    "demand_power": "++--",
    "salvage_price": "++-+",
    "setup_cost": "+++-",
    "holding_cost": "-++-",
    "backorder_cost": "--+-",
    "feeding_cost": "--+-",
    "purchase_cost": "--+-",
    "inspection_cost": "--+-",
    "carbon_tax": "+++-",
    "setup_emissions": "+++-",
    "holding_emissions": "-++-",
    "feeding_emissions": "--+-",
    "purchase_emissions": "--+-",
    "inspection_emissions": "--+-",
    "defect_mean": "+--+",
}

ERRATA = (
    "Table 2, column IV prints ρ = 70000. Its numbers need ρ = 700000, n = 2, b = 0.1 and "
    "Example 3's carbon data. Column III needs b = 0.1 and no carbon tax; column I, defect_cv = 0.",
    "Example 2 and equations (36) and (37) leave out the wait of backorders for inspection. "
    "inspect_backorders = false gives the printed answer; (30) and (31) give y = 1572.838 and "
    "B = 367.1631.",
    "The profit is not concave everywhere. A stationary point can lose money, the floor can be a "
    "second and higher peak when n < 1, and step 5 of Algorithm 1 can set a price with no demand.",
    "Equation (31) is negative when demand exceeds the inspection rate. The optimum "
    "then has B = 0.",
    "The floor s ≥ p rejects real farms, whose newborns cost more per kg than their meat sells "
    "for. It stays the default; set min_price to lift it.",
    "c and ĉ are charged on weight integrated over time, although the notation says per unit of "
    "weight. From a feed bill per animal, c = bill / F; feed_price and feed_conversion do that "
    "for you.",
)


def recompute(out: Path, *, overwrite: bool = False) -> Results:
    """Solves the paper's scenarios afresh into a store, beside the printed values."""
    with as_file(files(__package__) / "paper_tables.csv") as table:
        labels = [f"printed_{output}" for output in OUTPUTS]
        spec = {"design": {"kind": "table", "file": table, "labels": labels}}
        plan = prepare_sweep(spec, EXAMPLE_3.model, {})
        check_target(plan, Store(out), overwrite=overwrite)  # only an earlier copy is replaced
        run_sweep(plan, out, Threads(None), overwrite=True, progress=None)
    return Results(out)


def compare_values(results: Results) -> pd.DataFrame:
    """Each printed value beside ours. They match within half a unit of the last printed digit."""
    rows = []
    for row in results.to_pandas().to_dict("records"):
        case = row["case"] if isinstance(row["case"], str) else ""
        if row["source"] == "table 2":
            case = f"column {case}, defect_mean = {row['defect_mean']:g}"
        elif case:
            case = f"{case} = {row[case]:g}"
        for output in OUTPUTS:
            if isinstance(printed := row[f"printed_{output}"], str):
                digits = -int(Decimal(printed).as_tuple().exponent)
                matches = abs(row[output] - float(printed)) <= 0.5 * 10.0**-digits
                rows.append(
                    (row["source"], case, output, printed, f"{row[output]:.{digits + 2}f}", matches)
                )
    return pd.DataFrame(
        rows, columns=["source", "case", "output", "printed", "computed", "matches"]
    )


def compare_signs() -> pd.DataFrame:
    """Table 6's arrows beside the signs of the exact derivatives at Example 3."""
    table = elasticity_table(EXAMPLE_3, _TABLE_6, OUTPUTS)
    printed = np.array(list("".join(_TABLE_6.values())))
    computed = np.select([table["derivative"] > 0, table["derivative"] < 0], ["+", "-"], "0")
    return pd.DataFrame(
        {
            "source": "table 6",
            "case": table["parameter"].astype(str),
            "output": table["output"].astype(str),
            "printed": printed,
            "computed": computed,
            "matches": printed == computed,
        }
    )


def side_by_side(comparison: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A table for each source in the paper: a row for each case, "printed / computed" in a cell."""
    marks = np.where(comparison["matches"], "", " MISMATCH")
    cells = comparison.assign(cell=comparison["printed"] + " / " + comparison["computed"] + marks)
    tables = {}
    for source, part in cells.groupby("source"):
        table = part.pivot(index="case", columns="output", values="cell")
        table = table.reindex(
            index=part["case"].unique(), columns=list(OUTPUTS), fill_value=""
        ).fillna("")
        title = "Table 2 (Example 1)" if source == "table 2" else str(source).capitalize()
        tables[title] = table.rename_axis(columns=None).reset_index()
    return tables
