"""A model's names, units and ranges, as plain data that needs no JAX."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling.conventions import Conventions, Restatement
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.vectors import entries


@dataclass(frozen=True, kw_only=True, eq=False)
class Description:
    """What `Declaration` works out under the same names, less its functions."""

    name: str
    objective: str
    decisions: Mapping[str, Parameter]
    plan: Mapping[str, Parameter]
    plan_defaults: Mapping[str, float | str]
    fixed: tuple[str, ...]
    cases: Sequence[str]
    warnings: Sequence[str]
    declared: Mapping[str, Parameter]
    limits: Mapping[str, Parameter]
    inputs: dict[str, Parameter]
    numeric_inputs: list[str]
    switches: list[str]
    accepted: dict[str, Parameter]
    unused: tuple[str, ...]
    conventions: Conventions
    restatements: tuple[Restatement, ...]
    measures: dict[str, str]
    flags: tuple[str, ...]
    responses: tuple[str, ...]
    extras: dict[str, dict[str, str]]
    zero_when_shut_down: tuple[str, ...]
    units: dict[str, str]
    result_names: tuple[str, ...]

    def restating(self, names: Iterable[str]) -> Sequence[Restatement]:
        """The restatements, or at once none if these names include no other form, as is usual."""
        return () if self._other_forms.isdisjoint(names) else self.restatements

    @cached_property
    def _other_forms(self) -> frozenset[str]:
        return frozenset(name for each in self.restatements for name in each.needs)


def described(model: Any) -> dict[str, Any]:
    """The fields of a model's `Description`."""
    found = {each.name: getattr(model, each.name) for each in fields(Description)}
    for key in ("decisions", "plan"):
        found[key] = {n: Parameter(unit=d.unit, size=d.size) for n, d in found[key].items()}
    return found | {"cases": tuple(model.cases)}


def fixed_with(model: Any, names: Iterable[str] | str | None, where: str) -> tuple[str, ...]:
    """The decisions' columns that are given, once a user has named some more."""
    chosen = set(model.fixed)
    for name in map(str, [names] if isinstance(names, str) else names or ()):
        name = model.conventions.symbols.get(name, name) if name not in model.plan else name
        if name not in model.plan and name not in model.decisions:
            raise InputError(f"{where}: {name!r} is no decision. {suggest(name, model.decisions)}")
        chosen |= {name} if name in model.plan else {*entries(name, model.decisions[name].size)}
    return tuple(name for name in model.plan if name in chosen)
