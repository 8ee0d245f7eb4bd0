"""`solve` and `evaluate`."""

from collections.abc import Iterable
from typing import Any, Unpack

import pandas as pd

from growinv_jax._base.signatures import spelled_out
from growinv_jax.api.keywords import Optimising, Options
from growinv_jax.api.options import call_of
from growinv_jax.pipeline.frames import books, optima
from growinv_jax.tables.inputs.bases import Base


@spelled_out
def solve(
    scenarios: Any = None,
    *,
    base: Base = None,
    outputs: Iterable[str] | str | None = None,
    **options: Unpack[Optimising],
) -> pd.DataFrame:
    """The best plan for each scenario: a row for each, in input order, on the input's index.

    Args:
        scenarios: A DataFrame, an Arrow table, a mapping (single values broadcast) or a file's
            path; a directory of Parquet files, or a sweep's `Results`. Leave it out to solve the
            base alone.
        base: Values for the parameters that the scenarios lack: a preset's name (``example1``,
            ``example2``, ``example3``, ``broiler``), a file, a mapping, or a list of these in
            which the later win.
        outputs: More columns: any of ``costs``, ``timing`` and ``certificate``.
        fix: Decisions that are given, as in `evaluate`. The others are optimised.
        labels: Columns to pass through, although their names look like ours.
        model: A `Model` or a library model's name, to solve in place of the built-in one.
        device: ``cpu`` or ``gpu``; by default, JAX's choice.
        sheet, decimal, encoding: What settles a file that could be read in two ways.

    Raises:
        InputError: For a fault of the whole call. A fault of one row is that row's ``status``.

    >>> import growinv_jax as gi
    >>> gi.solve({"setup_cost": [1000, 1200]}, base="example3")["profit"].round(1).tolist()
    [584997.4, 584656.6]
    """
    return optima(call_of(scenarios, base, options), outputs)


@spelled_out
def evaluate(
    scenarios: Any = None,
    *,
    base: Base = None,
    outputs: Iterable[str] | str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The books of the plan in each scenario's decision columns. The arguments are `solve`'s.

    In the built-in model, ``backorder_quantity`` defaults to 0 and ``price`` to ``fixed_price``.
    The status is ``feasible``, ``infeasible`` or ``invalid``. A plan that only breaks a price
    bound or a limit is ``infeasible``, but still has its books.

    >>> import growinv_jax as gi
    >>> plan = {"order_quantity": 30, "backorder_quantity": 25000, "price": 6}
    >>> round(gi.evaluate(plan, base="example3")["profit"].item())
    578703
    """
    return books(call_of(scenarios, base, options, with_plans=True), outputs)
