"""A solution that JAX can differentiate, to any order, without seeing the search for it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

Inputs = dict[str, Array]


def differentiable(
    solve: Callable[[Inputs], tuple[Any, Inputs]],
    newton_step: Callable[[Any, Inputs, Inputs], Callable[[Inputs], Any]],
) -> Callable[[Inputs], tuple[Any, Inputs]]:
    """``solve``, with the implicit function's derivatives.

    Args:
        solve: Gives what moves with the inputs, and named floats that do not. Among those,
            ``outcome`` is 0 for an optimum. Without it, every derivative is taken as it comes.
        newton_step: Takes both and the inputs. It gives the step towards the optimum of other
            inputs, whose derivative is the optimum's.
    """
    solution = jax.custom_jvp(solve)

    @partial(solution.defjvp, symbolic_zeros=True)
    def _(primals: tuple[Inputs], tangents: tuple[Inputs]) -> Any:
        [inputs], [changes] = primals, tangents
        found, facts = solution(inputs)
        guarded = partial(still_unless, facts["outcome"] == 0) if facts else dict
        step = newton_step(found, facts, guarded(inputs))
        # An input that does not move is left out: it may be infinite, and 0 × inf is NaN.
        changes = {n: each for n, each in changes.items() if not isinstance(each, SymbolicZero)}
        _, change = jax.jvp(
            lambda moving: step(guarded(inputs | moving)),
            ({name: inputs[name] for name in changes},),
            (changes,),
        )
        return (found, facts), (change, jax.tree.map(jnp.zeros_like, facts))

    return solution


def still_unless(moves: Array, inputs: Inputs) -> Inputs:
    """The inputs, cut off from derivatives where there is no optimum, and so only NaN to send."""
    return {n: jnp.where(moves, each, lax.stop_gradient(each)) for n, each in inputs.items()}
