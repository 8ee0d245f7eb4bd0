"""The whole pipeline for one scenario, as WebAssembly: from a user's figures to a row."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import llvmlite
import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.kernels.native.graph import NotLowered
from growinv_jax.kernels.native.wasm import TARGET, Module, module_of
from growinv_jax.kernels.program import compiled_once
from growinv_jax.modelling.status import BINDING_LIMITS, CASE, FEASIBLE, OPTIMAL, Outcome
from growinv_jax.pipeline.job import Job
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.inputs.restatements import restated

WAS_SHUT = "was shut"  # an input of the plan that is kept. With its space, it is no model's name
_NOT_SHUT = Outcome("infeasible", "today's plan is to sell nothing, which this case does not allow")

Named = dict[str, Any]


class Standalone(NamedTuple):
    """A module, and what each code of its result ``outcome`` means."""

    module: Module
    outcomes: list[Outcome]


def standalone(job: Job, varying: Sequence[str], extras: Sequence[str]) -> dict[str, Standalone]:
    """``best`` solves a scenario, with some groups of extra columns. ``kept`` evaluates a plan.

    Each reads the job's constants and the ``varying`` inputs, less any limit that is never set.
    """
    model = job.model
    off = {
        name: value
        for name, value in job.constants.items()
        if name not in varying and (np.isnan(value) or (model.accepted[name].boolean and not value))
    }
    given = [name for name in dict.fromkeys([*job.constants, *varying]) if name not in off]
    steps: dict[str, tuple[Callable[..., Named], list[str]]] = {
        "best": (partial(_best, extras), given),
        "kept": (_kept, [*given, *model.plan, WAS_SHUT]),
    }
    variant, found = f"{TARGET} llvmlite {llvmlite.__version__} {off} {extras}", {}
    for name, (step, inputs) in steps.items():
        identity = f"{model.fingerprint} {name} {inputs} {variant}"
        try:
            found[name] = compiled_once(identity, partial(_compiled, model, step, inputs, off))
        except NotLowered as missing:
            raise InputError(
                f"The model {model.name} cannot run in a page, since the native back end does not "
                f"have {missing}. Write the model without that, or use a report."
            ) from None
    return found


def _compiled(
    model: CompiledModel, step: Callable[..., Named], inputs: list[str], off: Mapping[str, float]
) -> Standalone:
    import jax.numpy as jnp

    outcomes: list[Outcome] = []

    def on_row(values: Named) -> Named:
        own, checks = restated(model, {**off, **values})
        programs = model.programs()
        row, known = step(model, programs, own), programs.serving(own).outcomes
        outcomes[:] = [*known, _NOT_SHUT, *(Outcome("invalid", reason) for _, reason in checks)]
        outcome = row.pop("outcome")
        for number, (holds, _) in reversed(list(enumerate(checks, start=len(known) + 1))):
            outcome = jnp.where(holds, outcome, number)
        is_sound = outcome <= len(known)
        return {n: jnp.where(is_sound, each, jnp.nan) for n, each in row.items()} | {
            "outcome": outcome
        }

    return Standalone(module_of(on_row, inputs), outcomes)


def _best(extras: Sequence[str], model: CompiledModel, programs: Any, inputs: Named) -> Named:
    import jax.numpy as jnp

    row, serving = programs.answer(inputs), programs.serving(inputs)
    is_optimal = row["outcome"] == serving.code(OPTIMAL)
    is_solved = ~jnp.isnan(row[model.objective])
    plan = {name: row[name] for name in (*model.plan, CASE) if name in row}
    for group in extras:
        for name, each in serving.step(group, inputs | plan).items():
            if_shut = jnp.nan_to_num(each) if group in model.zero_when_shut_down else jnp.nan
            row[name] = jnp.where(is_optimal, each, jnp.where(is_solved, if_shut, jnp.nan))
    if (bits := row.pop(BINDING_LIMITS, None)) is not None:
        for bit, name in enumerate(model.limits):
            row[f"{name}_binds"] = is_optimal & (bits.astype(int) >> bit & 1 == 1)
    return row


def _kept(model: CompiledModel, programs: Any, inputs: Named) -> Named:
    import jax.numpy as jnp

    serving, was_shut = programs.serving(inputs), inputs[WAS_SHUT] > 0
    books, idle = serving.step("evaluate", inputs), serving.if_shut(inputs)
    # Products that are all closed are a plan like any other.
    is_idle = was_shut & (books["outcome"] != serving.code(FEASIBLE))
    outcome = jnp.where(jnp.isnan(idle), len(serving.outcomes), serving.code(FEASIBLE))
    return {
        model.objective: jnp.where(is_idle, idle, books[model.objective]),
        "outcome": jnp.where(is_idle, outcome, books["outcome"]),
    }
