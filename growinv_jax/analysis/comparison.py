"""Plans beside others: the optimum beside the base's, and a given plan beside the optimum."""

from dataclasses import replace

import numpy as np
import pandas as pd

from growinv_jax._base.notices import LOG
from growinv_jax.analysis.one_at_a_time import percent_change
from growinv_jax.errors import InputError
from growinv_jax.modelling.status import REGRET
from growinv_jax.pipeline.answers import Answers
from growinv_jax.pipeline.frames import Call, books_of, optima
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.scenarios import Scenarios


def before_changes(call: Call) -> tuple[pd.DataFrame, str]:
    """The optima without the settings or, if there are none, that of the base alone; and which."""
    names = Vocabulary.of(call.model)
    decisions = {k: v for k, v in call.settings.items() if names.find(k) in call.model.fixed}
    if len(decisions) < len(call.settings):
        what, before = "the same without --set", replace(call, settings=decisions)
    elif call.scenarios is not None:
        what, before = "the base alone", replace(call, scenarios=None)
    else:
        raise InputError(
            "--compare needs a change: a table of scenarios, or a --set such as "
            f"{next(iter(call.model.inputs))}=+10%. To compare a plan with the best, use evaluate."
        )
    try:
        found = optima(before)
    except InputError as error:
        raise InputError(f"--compare needs {what} to be a whole scenario. {error}") from None
    LOG.info("Each change is from %s.", what)
    return found, what


def with_changes(plans: pd.DataFrame, before: pd.DataFrame, model: CompiledModel) -> pd.DataFrame:
    """The plans, then each measure's value before, its change, and that as a percentage."""
    legend, added, units = Legend.of(plans), {}, dict[str, str]()
    for name in model.measures:
        old = np.broadcast_to(before[name].to_numpy(), len(plans))
        added[f"{name}_base"], added[f"{name}_change"] = old, plans[name] - old
        added[f"{name}_percent"] = percent_change(plans[name], old)
        units |= dict.fromkeys([f"{name}_base", f"{name}_change"], legend.units[name])
    added["base_status"] = np.broadcast_to(before["status"].to_numpy(), len(plans))
    titles = {f"{name}_percent": f"{legend.name(name)} (%)" for name in model.measures}
    told = list(dict.fromkeys([*legend.warnings, *Legend.of(before).warnings]))
    return _joined(plans, added, legend.adding(units)._replace(titles=titles, warnings=told))


def with_regret(current: Answers, given: Scenarios) -> pd.DataFrame:
    """The books of the given plans, then the best plan, its objective, and what is given up."""
    model = current.job.model
    names = [*model.plan, model.objective]
    added = {f"best_{name}": current.best.measure(name) for name in names}
    plans = books_of(current, given)
    legend = Legend.of(plans)
    units = {f"best_{name}": legend.units[name] for name in names}
    units[REGRET] = legend.units[model.objective]
    return _joined(plans, added | {REGRET: current.regret()}, legend.adding(units))


def _joined(plans: pd.DataFrame, added: dict[str, np.ndarray], legend: Legend) -> pd.DataFrame:
    renamed = {name: f"{name}_label" for name in added if name in plans.columns}
    joined = pd.concat([plans.rename(columns=renamed), pd.DataFrame(added, plans.index)], axis=1)
    return legend._replace(labels=[renamed.get(name, name) for name in legend.labels]).on(joined)
