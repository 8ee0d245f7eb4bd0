"""Several farms as one model, in which every decision, parameter and term is a vector."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import jax
import jax.numpy as jnp

from growinv_jax.farm import columns
from growinv_jax.farm.extensions.copies_formulation import CopiesFormulation
from growinv_jax.farm.extensions.farm_model import ExtendedPrograms, FarmModel
from growinv_jax.farm.extensions.products import Products
from growinv_jax.farm.extensions.switched import EACH_PROFIT, OPEN, total_profit
from growinv_jax.farm.inputs.parameters import HOUSES
from growinv_jax.farm.maths import payments, terms
from growinv_jax.farm.products.proof import CHARGE, ProductsProver
from growinv_jax.farm.products.routing import ProductsSolver
from growinv_jax.farm.products.sharing import Sharing
from growinv_jax.farm.solver.routing import ExtendedSolver
from growinv_jax.farm.user_model import Model
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.status import CASE
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.formulation import Formulation, Named
from growinv_jax.solver.programs import GeneralPrograms, Programs, model_kernel, programs_of
from growinv_jax.solver.proof.prover import Proving
from growinv_jax.solver.routing import RIVAL


class CopiesPrograms(ExtendedPrograms):
    """With those of one product beside them."""

    model: "Copies"

    def _routing(self, model: Any, *parts: Any) -> ExtendedSolver:
        single, count = model.single, model.decisions[OPEN].size
        self._sharing = _sharing(model, self.formulation()) if model._reads_no_globals else None
        is_searched_apart = not model.fixed and self.formulation().may_be_held
        return ProductsSolver(
            *parts,
            single=programs_of(single).solver if single.parts else None,
            names=(list(single.inputs), list(model.plan), count),
            sharing=self._sharing if is_searched_apart else None,
        )

    def answer(self, inputs: Mapping[str, Any]) -> Named:
        """Each product also starts from its own best plan alone, as in `ProductsSolver`."""
        single, count = self.model.single, self.model.decisions[OPEN].size
        if not single.parts:
            return super().answer(inputs)
        each = {n: jnp.array([inputs[e] for e in entries(n, count)], float) for n in single.inputs}
        alone = jax.lax.map(programs_of(single).answer, each)
        rivals = {
            RIVAL + entry: jnp.where(alone["outcome"][i] == 0, own[i] + (name == CASE), jnp.nan)
            for name, own in alone.items()
            for i, entry in enumerate(entries(name, count))
            if entry in self.model.plan
        }
        return super().answer({**inputs, **rivals})

    def prover(self) -> Proving:
        if not self._sharing:
            return super().prover()
        single = self.model.single
        charged = single.extend(
            profit=lambda x, p: single.profit(x, p) - p[CHARGE] * x.order_quantity,
            parameters={CHARGE: 0.0},
        )
        general = GeneralPrograms(
            single.searched_as(charged, limited=True), f"charged {single.fingerprint}"
        )
        return ProductsProver(single=general.prover(), solver=general.solver, sharing=self._sharing)


def _sharing(model: Any, form: Formulation) -> Sharing | None:
    """Only the limits of many_products are known to be sums over the products' orders."""
    shared = {n: c for part in model.parts for n, c in part.given["constraints"].items()}
    count = model.decisions[OPEN].size
    if list(shared) != ["total_housing", "budget"]:
        return None

    def weights(inputs: Named) -> Named:
        p, found = model.gathered(inputs), Named()
        for name, limit in shared.items():
            used = jax.grad(
                lambda order, f=limit.function: f(
                    Values(open=jnp.ones(count), order_quantity=order), p
                )
            )
            found |= zip(entries(name, count), used(jnp.ones(count)), strict=True)
        return found

    return Sharing(
        single=programs_of(model.single).solver,
        inputs=list(model.single.inputs),
        count=count,
        limits=list(shared),
        weights=model_kernel(form, "weights", weights, list(model.inputs)),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Copies(FarmModel):
    """Each farm's limits are among the ``parameters``, and there are no itemised books."""

    single: Any  # the model of one farm

    @property
    def unused(self) -> tuple[str, ...]:
        return self.single.unused

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            (*self.cautions, *self.single.warnings[len(self.single.cautions) :])
            if self.single.parts
            else super().warnings
        )

    @property
    def is_enterprise(self) -> bool:
        return False

    def _check_terms(self) -> None:
        if not self.single.parts:  # otherwise all are the single farm's, stacked
            super()._check_terms()

    def own_programs(self) -> Programs:
        return CopiesPrograms(self, getattr(self.single, "several_as", CopiesFormulation))

    def _frozen(self) -> Self:
        frozen, single = super()._frozen(), self.single.as_now()
        frozen.trace.digest += single.fingerprint
        vars(frozen).update(single=single)
        return frozen

    @property
    def _switches(self) -> list[str]:
        return entries(OPEN, self.decisions[OPEN].size)

    @cached_property
    def has_houses(self) -> bool:
        return self.single.has_houses and all(self.declared[name].size for name in HOUSES)

    @property
    def limits(self) -> Mapping[str, Parameter]:
        return {}

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        none = entries("backorder_quantity", len(self._switches))
        return {name: 0.0 for name in none if name in self.plan} | dict.fromkeys(
            self._switches, 1.0
        )

    @property
    def measures(self) -> dict[str, str]:
        usual = super().measures.items()
        return {
            name: unit or columns.MEASURES.get(name.rpartition("_")[0], "") for name, unit in usual
        }

    @property
    def flags(self) -> tuple[str, ...]:
        told_otherwise = (
            "order_quantity_",
            "backorder_quantity_",
            "cycle_time_",
            f"{OPEN}_",
            *columns.FLAGS,
        )
        return tuple(flag for flag in super().flags if not flag.startswith(told_otherwise))

    @property
    def responses(self) -> tuple[str, ...]:
        return tuple(name for name in super().responses if name not in self._switches)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        return {"certificate": super().extras["certificate"]}


def copies_of(single: Any, count: int) -> Model:
    """``count`` of a farm's model. The paper's own formulas take vectors as they are."""
    products, switch = Products(single, count), Decision(start=1, lower=0, upper=1, size=count)
    more = (
        products.declared()
        if single.parts
        else {"terms": {**terms.TERMS, EACH_PROFIT: payments.profit}}
    )
    shown = [
        n for n in ("profit", "demand", "cycle_time", "emissions") if n not in single.decisions
    ]
    shown += [name for name in single.outputs if name not in columns.MEASURES]
    own = {
        entry: partial(_of_one, name, i)
        for name in shown
        for i, entry in enumerate(entries(name, count))
    }
    return Copies(
        name=f"{count} farms",
        single=single,
        profit=total_profit,
        decisions=products.decisions() | {OPEN: switch},
        parameters={name: replace(each, size=count) for name, each in single.inputs.items()},
        outputs={**{name: partial(_of_all, name) for name in ("demand", "emissions")}, **own},
        **more,
    )


def _of_all(name: str, x: Any, p: Any) -> Any:
    return (x[OPEN] * x[name]).sum()


def _of_one(name: str, i: int, x: Any, p: Any) -> Any:
    closed = {"profit": x.profit_while_empty, "demand": 0.0, "emissions": 0.0}.get(name, jnp.nan)
    return jnp.where(x[OPEN] > 0, x[EACH_PROFIT if name == "profit" else name], closed)[i]
