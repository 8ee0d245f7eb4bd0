"""`solve` and `evaluate`: scenarios held in memory, answered as a DataFrame."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.model.builtin import growing_items
from growinv_jax.model.definition import Model
from growinv_jax.scenarios.bases import Base, Settings, read_base
from growinv_jax.scenarios.constants import constants_for, layered, refuse_overlap
from growinv_jax.scenarios.files.table import ReadOptions
from growinv_jax.scenarios.memory import Scenarios, read_scenarios
from growinv_jax.scenarios.names import Vocabulary
from growinv_jax.solver.batch import find_devices
from growinv_jax.sweeping.answers import Answers, Job, chosen_outputs
from growinv_jax.sweeping.columns import as_pandas


def solve(
    scenarios: Any = None,
    *,
    base: Base = None,
    outputs: Iterable[str] | str | None = None,
    labels: Sequence[Hashable] | str | None = None,
    model: Model | None = None,
    device: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The best plan for each scenario: a row for each, in input order, on the input's index.

    Args:
        scenarios: A DataFrame, an Arrow table, a mapping (single values broadcast) or a file's
            path. Leave it out to solve the base alone.
        base: Values for the parameters that the scenarios lack: a preset's name (``example1``,
            ``example2``, ``example3``, ``broiler``), a file, a mapping, or a list of these in
            which the later win.
        outputs: More columns: any of ``costs``, ``timing`` and ``certificate``.
        labels: Columns to pass through, although their names look like ours.
        model: A `Model` to solve in place of the built-in one.
        device: ``cpu`` or ``gpu``; by default, JAX's choice.
        sheet, decimal, encoding: What settles a file that could be read in two ways.

    Raises:
        InputError: For a fault of the whole call. A fault of one row is that row's ``status``.

    >>> import growinv_jax as gi
    >>> gi.solve({"setup_cost": [1000, 1200]}, base="example3")["profit"].round(1).tolist()
    [584997.4, 584656.6]
    """
    options = ReadOptions(labels=labels, sheet=sheet, decimal=decimal, encoding=encoding)
    job, given = prepare(scenarios, base, model, options, outputs=outputs)
    return as_frame(given.shown, Answers(job, given.chunk, find_devices(device)).columns())


def evaluate(
    scenarios: Any = None,
    *,
    base: Base = None,
    outputs: Iterable[str] | str | None = None,
    labels: Sequence[Hashable] | str | None = None,
    model: Model | None = None,
    device: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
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
    options = ReadOptions(labels=labels, sheet=sheet, decimal=decimal, encoding=encoding)
    job, given = prepare(scenarios, base, model, options, outputs=outputs, given_plans=True)
    answers = Answers(job, given.chunk, find_devices(device), given_plans=True).columns()
    # A plan that was given is shown as it was given, also where it has no books.
    own = {name: given.shown[name] for name in job.model.decisions if name in given.chunk.values}
    return as_frame(given.shown.drop(columns=list(own)), answers | own)


def prepare(
    scenarios: Any,
    base: Base,
    model: Model | None,
    options: ReadOptions,
    *,
    outputs: Iterable[str] | str | None = None,
    given_plans: bool = False,
    also_varying: Sequence[str] = (),
) -> tuple[Job, Scenarios]:
    """Reads and checks everything that a call was given."""
    model = growing_items if model is None else model
    vocabulary = Vocabulary.of(model, with_decisions=given_plans)
    model.fingerprint  # noqa: B018  (a model that cannot run is refused here)
    groups = chosen_outputs(model, outputs, "outputs")
    layers = read_base(base, vocabulary)
    values = layered(model, *layers)
    given = read_scenarios(scenarios, vocabulary, options)
    for layer in layers:
        if isinstance(layer, Settings):
            refuse_overlap(layer, "--set", given.chunk.values, "the table")
    if given_plans and model is growing_items:
        values.setdefault("backorder_quantity", 0.0)
        if "price" not in given.chunk.values and "fixed_price" in given.chunk.values:
            given.chunk.values["price"] = given.chunk.values["fixed_price"]
            given = given._replace(shown=given.shown.assign(price=given.shown["fixed_price"]))
        elif not np.isnan(values["fixed_price"]):
            values.setdefault("price", values["fixed_price"])
    varying = [*given.chunk.values, *also_varying]
    constants = constants_for(model, values, varying, model.decisions if given_plans else ())
    return Job(model=model, constants=constants, outputs=groups), given


def as_frame(shown: pd.DataFrame, results: Mapping[str, Any]) -> pd.DataFrame:
    """The scenario's number, the user's own columns, then the results, with no copy made."""
    own = pd.DataFrame(
        {name: as_pandas(column) for name, column in results.items()}, shown.index, copy=False
    )
    numbers = pd.DataFrame({"scenario": np.arange(len(shown))}, shown.index, copy=False)
    flat = (
        shown.set_axis(shown.columns.to_flat_index(), axis=1)
        if shown.columns.nlevels > 1
        else shown
    )
    return pd.concat([numbers, flat, own], axis=1)
