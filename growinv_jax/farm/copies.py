"""Several farms as one model, in which every decision, parameter and term is a vector."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import jax.numpy as jnp

from growinv_jax.farm import columns, terms
from growinv_jax.farm.decisions import DECISIONS
from growinv_jax.farm.extension import FarmModel
from growinv_jax.farm.own_model import Model
from growinv_jax.farm.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.solver.copies_formulation import OPEN, CopiesFormulation, total_profit
from growinv_jax.farm.solver.extended import ExtendedSolver
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.interface import Solver


class Copies(FarmModel):
    """Each farm's limits are among the ``parameters``, and there are no itemised books."""

    @cached_property
    def _solver(self) -> Solver:
        return ExtendedSolver(self, CopiesFormulation)

    @property
    def _switches(self) -> list[str]:
        return entries(OPEN, self.decisions[OPEN].size)

    @property
    def limits(self) -> Mapping[str, Parameter]:
        return {}

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        none = entries("backorder_quantity", len(self._switches))
        return dict.fromkeys(none, 0.0) | dict.fromkeys(self._switches, 1.0)

    @property
    def measures(self) -> dict[str, str]:
        usual = super().measures.items()
        return {
            name: unit or columns.MEASURES.get(name.rpartition("_")[0], "") for name, unit in usual
        }

    @property
    def flags(self) -> tuple[str, ...]:
        told_otherwise = ("order_quantity_", "backorder_quantity_", f"{OPEN}_", *columns.FLAGS)
        return tuple(flag for flag in super().flags if not flag.startswith(told_otherwise))

    @property
    def responses(self) -> tuple[str, ...]:
        return tuple(name for name in super().responses if name not in self._switches)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        return {"certificate": super().extras["certificate"]}


def copies_of_the_farm(count: int) -> Model:
    """`GrowingItems.copies`."""
    decisions = {name: replace(each, size=count) for name, each in DECISIONS.items()}
    own = {
        entry: partial(_of_one, name, i)
        for name in ("profit", "demand", "cycle_time", "emissions")
        for i, entry in enumerate(entries(name, count))
    }
    return Copies(
        name=f"{count} farms",
        profit=total_profit,
        decisions=decisions | {OPEN: Decision(start=1, lower=0, upper=1, size=count)},
        parameters={
            name: replace(each, size=count) for name, each in (PARAMETERS | LIMITS).items()
        },
        terms=terms.TERMS,
        outputs={**{name: partial(_of_all, name) for name in ("demand", "emissions")}, **own},
    )


def _of_all(name: str, x: Any, p: Any) -> Any:
    return (x[OPEN] * x[name]).sum()


def _of_one(name: str, i: int, x: Any, p: Any) -> Any:
    value = (terms.profit(x, p) if name == "profit" else x[name])[i]
    return jnp.where(x[OPEN][i] > 0, value, jnp.nan if name == "cycle_time" else 0.0)
