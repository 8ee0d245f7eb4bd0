"""`growinv_jax.Model`: a user's model, which may be given scenarios as the farm is."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

from growinv_jax.farm.inputs.conventions import FARM_CONVENTIONS
from growinv_jax.farm.inputs.grower import OWN_GROWTH, figures_for, own_growth
from growinv_jax.modelling import model
from growinv_jax.modelling.conventions import Restatement
from growinv_jax.modelling.values import Values


class Model(model.Model):
    """A profit to maximise or a cost to minimise, written in JAX for one scenario.

    Attributes:
        profit, cost: One of them, as ``f(x, p)``, with the decisions in ``x`` and the parameters
            in ``p``.
        decisions: Each decision's bounds and start.
        parameters: Each parameter's default, ``None`` if it is required, or a `Parameter`.
        requires: For a reason, a test on ``p``. A row that fails it is ``invalid``.
        outputs: More result columns, each a function of ``(x, p)``.
        terms: Named steps, each a function of ``(x, p)``, which the others read as ``x.name``.
        constraints: Each adds the columns ``<name>_binds`` and ``<name>_shadow_price``.
        cases: The smooth pieces, of which the best feasible one wins and is named in ``case``.
        cautions: For a warning, a test on ``(x, p)``. It is given if any optimum meets the test.
        name: What reports and stored results call the model.

    >>> import growinv_jax as gi
    >>> eoq = gi.Model(
    ...     profit=lambda x, p: -p.setup * p.sales / x.lot - p.holding * x.lot / 2,
    ...     decisions={"lot": gi.Decision(start=100, lower=0)},
    ...     parameters={"sales": None, "setup": 50, "holding": 4},
    ... )
    >>> gi.solve({"sales": [100, 400]}, model=eoq)["lot"].round(6).tolist()
    [50.0, 100.0]
    """

    conventions = FARM_CONVENTIONS

    @cached_property
    def probes(self) -> Mapping[str, Callable[[Values], Any]]:
        grows = self.branches[0].formulas.keys() >= {"growth_time", "weight_fed"}
        is_one = grows and "target_weight" in self.inputs  # several products have one each
        return {OWN_GROWTH: partial(own_growth, self)} if is_one else {}

    def _worked_out(self) -> Iterable[Restatement]:
        return figures_for(self)
