"""The paper's model, as a `Model`."""

from dataclasses import fields
from functools import cached_property
from typing import Any

from growinv_jax._base.notices import warn
from growinv_jax.farm import columns
from growinv_jax.farm.extensions.copies import copies_of
from growinv_jax.farm.extensions.decisions import DECISIONS, traced_once
from growinv_jax.farm.extensions.farm_model import FarmModel
from growinv_jax.farm.inputs.parameters import PARAMETERS
from growinv_jax.farm.maths import economics, payments, terms
from growinv_jax.farm.maths.cycle import Cycle
from growinv_jax.farm.solver.fixed import FixedPrograms
from growinv_jax.farm.solver.programs import PricePrograms
from growinv_jax.farm.user_model import Model
from growinv_jax.modelling.parts import STAND_IN
from growinv_jax.modelling.point import Formula, Point, following, given, origin
from growinv_jax.modelling.values import Values
from growinv_jax.solver.programs import Programs

_ONLY_MONEY = ("_cost", "_price", "_tax")


class GrowingItems(FarmModel):
    """The paper's model, which has a solver of its own."""

    profit: Formula
    _reads_no_globals = True

    def own_programs(self) -> Programs:
        return FixedPrograms(self) if self.fixed else PricePrograms(self)

    def _to_extend(self) -> FarmModel:
        declared = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        declared["outputs"] = {name: _shown(name) for name in _OUTPUTS}
        return FarmModel(**declared)

    def copies(self, count: int) -> Model:
        """``count`` farms side by side, to be joined by `extend`.

        Every parameter, decision and term is a vector. The decision ``open`` is 0 for a farm that
        shuts down, so multiply by ``x.open`` whatever you add up.
        """
        return copies_of(self, count)

    @staticmethod
    def cycle(x: Values, p: Values) -> Cycle:
        """The path of a plan's stock and the worth of its payments, for a model's own formulas."""
        return Cycle(following(x, p, terms.TERMS)[0])

    @property
    def measures(self) -> dict[str, str]:
        return super().measures | columns.MEASURES

    @property
    def responses(self) -> tuple[str, ...]:
        return tuple(name for name in columns.RESPONSES if name not in self.fixed)

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        return super().extras | {"costs": columns.COSTS}

    @cached_property
    def fingerprint(self) -> str:
        return self.name

    def __reduce__(self) -> Any:
        # Pickled by name, so that a worker's copy is the worker's own built-in model.
        return (_fixing, (self.fixed,)) if self.fixed else "growing_items"


def _fixing(names: tuple[str, ...]) -> GrowingItems:
    return growing_items.fixing(names)


_OUTPUTS = [name for name in columns.MEASURES if name != "profit"]


def _shown(term: str) -> Formula:
    return lambda x, p: x[term]


@traced_once
def _folded_profit(x: Values, p: Values) -> Any:
    plan = economics.Plan(x.order_quantity, x.backorder_quantity, x.price)
    return economics.profit(economics.farm_of(p), plan)


def _profit(x: Values, p: Values) -> Any:
    """In a model that has the farm's terms, the profit follows them."""
    if stand_in := getattr(x, "__dict__", {}).get(STAND_IN):
        return stand_in(x, p)
    if not (isinstance(x, Point) and origin(x)[0].keys() >= terms.TERMS.keys()):
        return _folded_profit(x, p)
    own = origin(x)[1]
    for name in (name for name in PARAMETERS if name in vars(own)):
        if given(p)[name] is not own[name] and not name.endswith(_ONLY_MONEY):
            warn(
                f"p.replace({name}=...) changes the profit, but not the farm's outputs or limits. "
                f'To change them too, give terms={{"{name}": ...}} to extend.'
            )
    return payments.profit(x, p)


growing_items: GrowingItems = GrowingItems(
    name="growing_items",
    profit=_profit,
    parameters=PARAMETERS,
    decisions=DECISIONS,
    terms=terms.TERMS,
)
