"""A smooth problem, and what it looks like near a point."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.modelling.cases import switched
from growinv_jax.solver.expansion import expand

# A constraint holds, and binds, to this share of the size of its terms.
TOLERANCE = 1e-11
# So many decisions are differentiated one at a time, which leaves out what each does not affect.
FEW_DECISIONS = 8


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

    def touches(self, x: Array) -> Array:
        """Which decisions lie on a bound."""
        return (x == self.lower) | (x == self.upper)


class Linearised(NamedTuple):
    """The constraints' values and Jacobian, and the size of the terms in each."""

    values: Array
    jacobian: Array
    units: Array


class Piece(NamedTuple):
    """The gain and the constraints' values, as functions of a point that is `parted`."""

    gain: Callable[[Any], Array]
    values: Callable[[Any], Array]


class Problem(NamedTuple):
    """Maximise the gain within the box, with the constraints' values between their limits.

    Attributes:
        pieces, case: If there are several pieces, the case picks one.
        least, most: The constraints' limits. One that is off is infinite.
        near: Where the functions hide a search, it runs that for one point, and gives a piece that
            has their value and their derivatives there.
    """

    pieces: Sequence[Piece]
    case: Array
    box: Box
    least: Array
    most: Array
    near: Callable[[Array], Piece] | None = None

    def at(self, x: Array) -> "Problem":
        """The same problem, to be looked at in one point only."""
        return self._replace(pieces=[self.near(x)], near=None) if self.near else self

    def on_piece(self, function: Callable[[Piece], Any]) -> Any:
        """Derivatives are taken inside the switch, which is far less to compile than through it."""
        return switched(self.pieces, self.case, function)

    def gain(self, x: Array) -> Array:
        """What is maximised."""
        return self.on_piece(lambda piece: piece.gain(parted(x)))

    def values(self, x: Array) -> Array:
        """What is limited."""
        return self.on_piece(lambda piece: piece.values(parted(x)))

    def within(self, lower: Array, upper: Array) -> "Problem":
        """The same problem with other bounds."""
        return self._replace(box=Box(lower, upper, self.box.size))

    def excess(self, values: Array) -> Array:
        """How far each constraint is above its upper limit or, if negative, below its lower."""
        below = jnp.where(values < self.least, values - self.least, 0.0)
        return jnp.where(values > self.most, values - self.most, below)

    def constraints_at(self, x: Array) -> Linearised:
        """The constraints to first order. One with no limits counts as the constant 0."""
        if not (count := len(self.least)):
            return Linearised(self.least, jnp.zeros((0, len(x))), self.least)

        def linearised(piece: Piece) -> tuple[Array, Array]:
            """In reverse, where an infinite derivative spoils only its own decision's column."""
            values, pull_back = jax.vjp(piece.values, parted(x))
            return values, jax.vmap(lambda seed: jnp.asarray(pull_back(seed)[0]))(np.eye(count))

        values, jacobian = self.on_piece(linearised)
        on = (self.least > -jnp.inf) | (self.most < jnp.inf)
        values = jnp.where(on, values, 0.0)
        jacobian = _finite_on(self.box.touches(x)[None], jnp.where(on[:, None], jacobian, 0.0))
        units = jnp.abs(values) + jnp.abs(jacobian) @ self.box.scale(x)
        return Linearised(values, jacobian, jnp.where(units == 0, 1.0, units))

    def slope_at(self, x: Array) -> Array:
        """The gain's gradient."""
        return self.on_piece(lambda piece: jnp.asarray(jax.grad(piece.gain)(parted(x))))

    def pull_at(self, x: Array, multipliers: Array) -> Array:
        """The gradient of multipliers · values."""
        return self.on_piece(
            lambda piece: jnp.asarray(jax.grad(_priced(piece, multipliers))(parted(x)))
        )

    def expansion(self, x: Array) -> tuple[Array, Array, Array]:
        """The gain, its gradient, and minus its Hessian."""
        value, slope, hessian = self.on_piece(lambda piece: second_order(piece.gain, x))
        return value, slope, -self._finite_on_bounds(x, hessian)

    def bend(self, x: Array, multipliers: Array) -> Array:
        """The Hessian of multipliers · values, which the Lagrangian takes off the gain."""
        if not len(multipliers):
            return jnp.zeros((len(x), len(x)))
        hessian = self.on_piece(lambda piece: second_order(_priced(piece, multipliers), x)[2])
        return self._finite_on_bounds(x, hessian)

    def _finite_on_bounds(self, x: Array, hessian: Array) -> Array:
        on_bound = self.box.touches(x)
        return _finite_on(on_bound[None] | on_bound[:, None], hessian)


def _priced(piece: Piece, multipliers: Array) -> Callable[[Any], Array]:
    return lambda point: multipliers @ piece.values(point)


def second_order(function: Callable[[Any], Array], x: Array) -> tuple[Array, Array, Array]:
    """The value, the gradient and the Hessian of a function of a point that is `parted`."""
    if len(x) <= FEW_DECISIONS:
        value, slope, rows = expand(function, list(x))
        each = range(len(x))  # of the two triangles, only one is then computed
        hessian = jnp.stack([rows[max(i, j)][min(i, j)] for i in each for j in each])
        return value, jnp.stack(slope), hessian.reshape(len(x), -1)
    along = partial(jax.jvp, jax.value_and_grad(function), (x,))
    (value, gradient), (_, hessian) = jax.vmap(along, out_axes=(None, 0))((np.eye(len(x)),))
    return value, gradient, hessian


def parted(x: Array) -> Any:
    """A short vector as a list of its entries."""
    return list(x) if len(x) <= FEW_DECISIONS else x


def _finite_on(on_bound: Array, derivatives: Array) -> Array:
    """A root or a power may have no derivative on a bound, which need not stop the others."""
    return jnp.where(on_bound & ~jnp.isfinite(derivatives), 0.0, derivatives)
