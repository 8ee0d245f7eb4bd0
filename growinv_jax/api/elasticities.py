"""`elasticities`."""

from collections.abc import Iterable
from typing import Any, Unpack

import pandas as pd

from growinv_jax._base.signatures import spelled_out
from growinv_jax.analysis.elasticity import elasticity_table
from growinv_jax.api.keywords import Optimising
from growinv_jax.api.options import call_of
from growinv_jax.tables.inputs.bases import Base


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
