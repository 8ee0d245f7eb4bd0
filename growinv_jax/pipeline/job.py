"""What is asked of every scenario, once it has been checked against the model."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from growinv_jax._base.notices import LOG
from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling.status import OPTIMALITY, REGRET
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.headers.legend import Legend, as_constants
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.restatements import derived_from
from growinv_jax.tables.units import NO_UNITS, Units


@dataclass(frozen=True, kw_only=True)
class Job:
    """What is asked of every scenario in a call or a sweep."""

    model: CompiledModel
    constants: Mapping[str, float]
    outputs: tuple[str, ...] = ()
    elasticities: tuple[str, ...] = ()
    gap: float | None = None  # that of a proof, if one is asked for
    tells_optimality: bool = False  # with no proof, as part of a certificate
    units: Units = NO_UNITS
    labels: tuple[str, ...] = ()  # the user's columns that are declared so, despite a name of ours
    assumed: tuple[str, ...] = ()  # the constants that a table takes from its base
    told: list[str] = field(default_factory=list, compare=False)  # the warnings so far

    def tell(self, cautions: Iterable[str]) -> None:
        """Logs each once. They are about plans, so they stop no program that raises on warnings."""
        for text in (each for each in cautions if each not in self.told):
            self.told.append(text)
            LOG.warning(text)

    def beside(self, labels: Iterable[Hashable]) -> "Job":
        """A certificate leaves the name ``optimality`` to a label or a model that has it."""
        if "certificate" not in self.outputs:
            return self
        names = (*labels, *self.model.accepted, *self.model.measures)
        return replace(self, tells_optimality=OPTIMALITY not in {str(n).lower() for n in names})

    def legend(self, columns: Iterable[Hashable] = ()) -> Legend:
        """What the results mean. Of the user's ``columns``, those that are no inputs are labels."""
        units, given = self.model.units, list(columns)
        constants = as_constants(self.constants, self.model.switches)
        labels = [str(name) for name in given if name not in units or name in self.labels]
        if self.labels:
            units = {n: unit for n, unit in units.items() if n in constants or n not in self.labels}
        legend = Legend(
            units,
            self.units,
            constants,
            labels,
            warnings=list(dict.fromkeys(self.told)),
            model=self.model.name if self.model.is_extension else "",
        )
        flags = self.model.conventions.expected.items()
        expected = [flag for flag, name in flags if name in constants or name in given]
        return legend._replace(expected=expected).in_money(self.model.objective)


def book_outputs(model: CompiledModel) -> tuple[str, ...]:
    """The groups of extra columns that a report reads."""
    return tuple(group for group in model.extras if group not in ("certificate", REGRET))


def chosen_outputs(
    model: CompiledModel,
    outputs: Iterable[str] | str | None,
    where: str,
    *,
    has_plans: bool = False,
) -> tuple[str, ...]:
    """The groups of extra columns that a user asks for."""
    chosen = (outputs,) if isinstance(outputs, str) else tuple(dict.fromkeys(outputs or ()))
    for group in (each for each in chosen if each not in model.extras):
        known = dict.fromkeys([*model.extras, *([REGRET] if has_plans or model.fixed else [])])
        raise InputError(f"{where}: {group!r} is unknown. {suggest(str(group), known)}")
    if REGRET in chosen and not (has_plans or model.fixed):
        raise InputError(f"{where}: the best plan has no {REGRET}. Give a decision with fix.")
    return chosen


def as_given(model: CompiledModel, given: Iterable[str]) -> list[str]:
    """The inputs that have derivatives, with the figures that were given for some of them."""
    formulas = derived_from(model, given)
    figures = {name: list(each.needs) for each in formulas for name in each.replaces}
    return list(
        dict.fromkeys(n for name in model.numeric_inputs for n in figures.get(name, [name]))
    )


def chosen_parameters(
    model: CompiledModel, names: Iterable[str] | str, where: str, given: Iterable[str]
) -> tuple[str, ...]:
    """The parameters in which a user asks for derivatives. ``given`` are those that have values."""
    chosen = Vocabulary.of(model).require_each([names] if isinstance(names, str) else names, where)
    sizes = {name: model.accepted[name].size for name in chosen}
    chosen = list(dict.fromkeys(entry for name in chosen for entry in entries(name, sizes[name])))
    known = {*model.numeric_inputs, *as_given(model, given)}
    for name in (name for name in chosen if name not in known):
        for other in (each for each in model.restatements if name in each.needs):
            usual = " or ".join(other.replaces)
            if other.is_derived:
                raise InputError(
                    f"{where}: {name} is not given, so it has no elasticity. Give "
                    f"{' and '.join(other.needs)}, or use {usual}."
                )
            if not other.replaces:
                raise InputError(f"{where}: {other.hint}, so {name} has no elasticity.")
            raise InputError(f"{where}: {name} has no elasticity. Use {usual}.")
        kind = "a switch" if model.inputs[name].boolean else "a whole number"
        raise InputError(f"{where}: {name} is {kind}, so it has no elasticity. Leave it out.")
    return tuple(chosen)
