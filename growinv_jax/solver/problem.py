"""A smooth problem for each scenario of a tile, and what it looks like near a point."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.stacked import stored, times

# A constraint holds, and binds, to this share of the size of its terms.
TOLERANCE = 1e-11
_MOST_PARTED = 12


class Box(NamedTuple):
    """The bounds of one decision or of a vector of them, and their typical sizes."""

    lower: Array
    upper: Array
    size: Array

    def clip(self, x: Array) -> Array:
        """The nearest point inside."""
        return jnp.clip(x, self.lower, self.upper)

    def reach(self, x: Array) -> Array:
        """How far one step may sensibly go."""
        return jnp.maximum(jnp.abs(x), self.size)

    def scale(self, x: Array) -> Array:
        """What the smallness of a step is measured against.

        Near zero that is a share of the typical size, but no more than the way to a bound,
        where the objective may have a pole.
        """
        to_bound = jnp.minimum(x - self.lower, self.upper - x)
        least = jnp.minimum(1e-3 * self.size, jnp.where(to_bound > 0, to_bound, jnp.inf))
        return jnp.maximum(jnp.abs(x), least)


class Functions(NamedTuple):
    """What one case computes from a vector, or from a list of its entries."""

    gain: Callable[[Any], Array]
    values: Callable[[Any], Array]

    def slope(self, x: Array) -> Array:
        """The gain's gradient."""
        return _joined(jax.grad(lambda x: self.gain(x).sum())(_parted(x)), 0)

    def curvature(self, x: Array, multipliers: Array, use_gain: Any) -> Array:
        """Minus the Hessian of the Lagrangian, gain − multipliers · values."""
        curvature = jnp.where(use_gain, -_hessian(self.gain, x), 0.0)
        if not len(multipliers):
            return curvature
        return curvature + _hessian(lambda x: multipliers * self.values(x), x)


class Problem(NamedTuple):
    """Maximise the gain within the box, with the constraints' values between their limits.

    A limit that is off is infinite. ``case`` picks the functions, for the whole tile.
    """

    cases: tuple[Functions, ...]
    case: Array
    box: Box
    least: Array
    most: Array

    def in_case(self, function: Callable[[Functions], Any]) -> Any:
        """Derivatives are taken inside the switch, which is far less to compile than through it."""
        return lax.switch(self.case, [partial(function, each) for each in self.cases])

    def gain(self, x: Any) -> Array:
        """What is maximised."""
        return self.in_case(lambda each: each.gain(x))

    def values(self, x: Any) -> Array:
        """What is limited."""
        return self.in_case(lambda each: each.values(x))

    def excess(self, values: Array) -> Array:
        """How far each constraint is above its upper limit or, if negative, below its lower."""
        below = jnp.where(values < self.least, values - self.least, 0.0)
        return jnp.where(values > self.most, values - self.most, below)

    def constraints_at(self, x: Array) -> "Linearised":
        """The constraints to first order. One with no limits counts as the constant 0."""
        values, jacobian = self.in_case(lambda each: _jacobian(each.values, x, len(self.least)))
        on = (self.least > -jnp.inf) | (self.most < jnp.inf)
        values = jnp.where(on, values, 0.0)
        jacobian = _finite_on(self.on_bound(x), jnp.where(on[:, None], jacobian, 0.0))
        units = jnp.abs(values) + times(jnp.abs(jacobian), self.box.scale(x))
        return Linearised(values, jacobian, jnp.where(units == 0, 1.0, units))

    def on_bound(self, x: Array) -> Array:
        """Which decisions lie on a bound."""
        return (x == self.box.lower) | (x == self.box.upper)

    def slope_at(self, x: Array) -> Array:
        """The gain's gradient."""
        return self.in_case(lambda each: each.slope(x))

    def curvature_at(self, x: Array, multipliers: Array, use_gain: Any = True) -> Array:
        """Minus the Lagrangian's Hessian."""
        curvature = self.in_case(lambda each: each.curvature(x, multipliers, use_gain))
        on_bound = self.on_bound(x)
        return _finite_on(on_bound | on_bound[:, None], curvature)


class Linearised(NamedTuple):
    """The constraints' values and Jacobian, and the size of the terms in each."""

    values: Array
    jacobian: Array
    units: Array


def _jacobian(function: Callable[[Array], Array], x: Array, count: int) -> tuple[Array, Array]:
    """In reverse mode, where an infinite derivative in one decision spoils only its own column."""
    if not count:
        return x[:0], jnp.zeros((0, *x.shape))
    values, pull_back = jax.vjp(function, _parted(x))
    seeds = jnp.broadcast_to(np.eye(count)[:, :, None], (count, *values.shape))
    return stored(values), _joined(jax.vmap(pull_back)(seeds)[0], 1)


def _hessian(function: Callable[[Any], Array], x: Array) -> Array:
    gradient = jax.grad(lambda x: function(x).sum())
    return _jacobian(lambda x: jnp.asarray(gradient(x)), x, len(x))[1]


def _parted(x: Array) -> Any:
    """A short vector as a list, so that each entry's derivatives get a tight loop of their own."""
    return list(x) if len(x) <= _MOST_PARTED else x


def _joined(parts: Any, axis: int) -> Array:
    return jnp.stack([stored(each) for each in parts], axis) if isinstance(parts, list) else parts


def _finite_on(on_bound: Array, derivatives: Array) -> Array:
    """A root or a power may have no derivative on a bound, which need not stop the others."""
    return jnp.where(on_bound & ~jnp.isfinite(derivatives), 0.0, derivatives)
