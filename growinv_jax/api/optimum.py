"""`optimum`."""

from collections.abc import Mapping
from typing import Any

import jax
from jax import Array

from growinv_jax.api.models import model_or_bases
from growinv_jax.farm.user_model import Model
from growinv_jax.pipeline.traced import traced_optimum
from growinv_jax.tables.inputs.bases import Base


def optimum(
    scenario: Mapping[str, Any] | Any = None,
    *,
    base: Base = None,
    model: Model | str | None = None,
) -> dict[str, Array]:
    """The optimum of one scenario, as a JAX function: for ``jit``, ``vmap``, ``grad`` and the rest.

    It gives the numeric result columns and the boolean ``optimal``. Where there is no plan they
    are NaN, with derivatives of 0; `solve` says why. Derivatives of any order are exact, by
    implicit differentiation. JAX's float64 must be on.

    Args:
        scenario: A number or a JAX scalar for some of the parameters; or a vector, for one with a
            ``size``. Within a model's formula it may be ``p``, of which those are read that
            this model has too.
        base, model: As in `solve`.

    >>> import jax, growinv_jax as gi
    >>> def profit(tax):
    ...     return gi.optimum({"carbon_tax": tax}, base="broiler")["profit"]
    >>> with jax.enable_x64(True):
    ...     slope, row = jax.grad(profit)(0.065), gi.optimum(base="broiler")
    >>> round(float(slope)) == -round(float(row["emissions"]))
    True
    """
    jax.devices()  # the caller's own, before a trace can start JAX without a GPU
    return traced_optimum(
        model_or_bases(model, base, None), {} if scenario is None else scenario, base
    )
