"""The functions that answer each scenario: `solve`, `evaluate`, `elasticities` and `seek`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from growinv_jax._base.exports import spelled_out
from growinv_jax.analysis.elasticity import elasticity_table
from growinv_jax.analysis.goal_seek import seek_values
from growinv_jax.api.calls import Optimising, Options, call_of
from growinv_jax.pipeline.frames import books, optima
from growinv_jax.solver.proof.prover import chosen_gap
from growinv_jax.tables.inputs.bases import Base


@spelled_out
def solve(
    scenarios: Any = None,
    *,
    base: Base = None,
    outputs: Iterable[str] | str | None = None,
    prove: bool | float = False,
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
        outputs: More columns: any of ``costs``, ``timing`` and ``certificate``; and, with
            ``fix``, ``regret``.
        prove: Whether to prove that no plan is better, to a relative gap of 1e-6; or another gap.
            It adds ``bound``, ``gap`` and ``optimality``.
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
    gap = chosen_gap(prove, "prove")
    return optima(replace(call_of(scenarios, base, options), gap=gap), outputs)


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
    bound or a limit is ``infeasible``, but still has its books. ``outputs="regret"`` adds what each
    plan gives up against the best one.

    >>> import growinv_jax as gi
    >>> plan = {"order_quantity": 30, "backorder_quantity": 25000, "price": 6}
    >>> round(gi.evaluate(plan, base="example3")["profit"].item())
    578703
    """
    return books(call_of(scenarios, base, options, with_plans=True), outputs)


@spelled_out
def elasticities(
    scenarios: Any = None,
    *,
    base: Base = None,
    parameters: Iterable[str] | str | None = None,
    outputs: Iterable[str] | str | None = None,
    **options: Unpack[Optimising],
) -> pd.DataFrame:
    """How each output of the optimum moves with each parameter, by implicit differentiation.

    The columns are ``scenario``, ``parameter``, ``output``, ``derivative`` and ``elasticity``: the
    percentage change of the output for a 1% rise of the parameter. What is undefined is null.
    Arguments that are not listed here are those of `solve`.

    Args:
        parameters: By default, every numeric parameter.
        outputs: By default the decisions, the profit and the emissions, or a model's own outputs.

    >>> import growinv_jax as gi
    >>> table = gi.elasticities(base="example3", parameters="setup_cost", outputs="order_quantity")
    >>> round(table["elasticity"].item(), 4)
    0.4953
    """
    return elasticity_table(call_of(scenarios, base, options), parameters, outputs)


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
