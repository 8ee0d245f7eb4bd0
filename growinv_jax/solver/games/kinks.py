"""A first mover's best choice where a reply changes its course, as when a rival is just shut out.

The profit has a kink there, and no Newton step ends on it. A compass search does. If the profit is
kinked in one decision alone, a point that no such move improves is a local maximum. Only a decision
that later movers read can have a kink.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import FALSE, ZERO
from growinv_jax.solver.line_search import End
from growinv_jax.solver.multistart import Found
from growinv_jax.solver.problem import TOLERANCE, Problem

# Steps, as shares of a decision's size.
_LONGEST, _FIRST, _TELLING, _LAST = 2.0**-3, 2.0**-10, 2.0**-20, 2.0**-48
_MOST_SWEEPS = 400


class _Compass(NamedTuple):
    point: Array
    value: Array
    step: Array
    move: Array  # two for each decision
    sweeps: Array
    has_gained: Array
    rough: Array  # the decisions in which the profit falls in proportion to the step


def on_a_kink(problem: Problem, found: Found, is_read: Array) -> Found:
    """What a search has found or, if that ended beside a kink, the top of it."""
    box, count = problem.box, len(found.point)
    scale, is_wanted = box.reach(found.point), (found.end == End.KINK) | (found.end == End.EDGE)

    def look(old: _Compass) -> _Compass:
        moving = jnp.floor(old.move / 2) == np.arange(count)
        shift = jnp.where(old.move > 2 * jnp.floor(old.move / 2), -old.step, old.step) * scale
        x = box.clip(old.point + jnp.where(moving, shift, 0.0))
        there = problem.at(x)
        is_allowed = (there.excess(there.values(x)) == 0).all()
        value = jnp.where(is_allowed, jnp.fmax(there.gain(x), -jnp.inf), -jnp.inf)
        gains, is_telling = value > old.value, old.step == _TELLING
        rough = old.rough & ~(is_telling & (old.move == 0))
        rough |= moving & is_telling & (old.value - value > 1e-9 * jnp.abs(old.value))
        is_last, has_gained = old.move == 2 * count - 1, old.has_gained | gains
        step = jnp.where(has_gained, jnp.minimum(2 * old.step, _LONGEST), old.step / 2)
        return _Compass(
            point=jnp.where(gains, x, old.point),
            value=jnp.where(gains, value, old.value),
            step=jnp.where(is_last, step, old.step),
            move=jnp.where(is_last, 0.0, old.move + 1),
            sweeps=old.sweeps + is_last,
            has_gained=has_gained & ~is_last,
            rough=rough,
        )

    step = jnp.where(is_wanted, _FIRST, ZERO)
    first = _Compass(found.point, ZERO - jnp.inf, step, ZERO - 1, ZERO, FALSE, scale < 0)
    top = lax.while_loop(lambda old: (old.step > _LAST) & (old.sweeps < _MOST_SWEEPS), look, first)
    is_top = is_wanted & (top.step <= _LAST) & ((top.rough & is_read).sum() == 1)
    # A reply keeps its constraints only to a tolerance, by which the search may have gained.
    is_top &= top.value >= found.value - 100 * TOLERANCE * jnp.abs(found.value)
    return found._replace(
        point=jnp.where(is_top, top.point, found.point),
        value=jnp.where(is_top, top.value, found.value),
        multipliers=jnp.where(is_top, jnp.nan, found.multipliers),
        end=jnp.where(is_top, End.CONVERGED, found.end),
    )
