"""``while``, ``cond`` and ``scan`` for scenarios that run side by side.

A loop goes on while any scenario wants it to, and those that have finished keep their values. A
branch is a loop that runs once, or not at all if no scenario takes it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from growinv_jax.kernels.native.builder import Builder
from growinv_jax.kernels.native.graph import Elements
from growinv_jax.kernels.native.primitives import number_in


def _while(
    do: Builder,
    outs: Sequence[Any],
    *operands: Elements,
    cond_jaxpr: Any,
    cond_nconsts: int,
    body_jaxpr: Any,
    body_nconsts: int,
) -> list[Elements]:
    count = cond_nconsts + body_nconsts
    for_test, for_body = operands[:cond_nconsts], operands[cond_nconsts:count]

    def tested(running: Elements, state: Sequence[Elements]) -> list[Elements]:
        [wanted] = do.run(cond_jaxpr, [*for_test, *state], running)
        # Under vmap the test has an entry for each member of the batch.
        running = do("and", running, wanted)
        return [do.any(running), running, *state]

    def step(old: list[Elements]) -> list[Elements]:
        active, running, *state = old
        running = running if running.ndim else active
        new = do.run(body_jaxpr, [*for_body, *state], active)
        kept = [
            do.where(running.reshape(running.shape + (1,) * (was.ndim - running.ndim)), now, was)
            for now, was in zip(new, state, strict=True)
        ]
        return tested(active, kept)

    return do.graph.loop(tested(do.active, operands[count:]), step)[2:]


def _cond(
    do: Builder, outs: Sequence[Any], which: Elements, *operands: Elements, branches: Any, **_: Any
) -> list[Elements]:
    if (known := number_in(do.graph.node(which))) is not None:
        return do.run(branches[known], operands)
    results = [do.zeros(out) for out in outs]
    for number, branch in enumerate(branches):
        taking = do("and", do.active, do("eq", which, number))
        found = do.graph.only_if(taking, partial(do.run, branch, operands, taking))
        # Under autodiff, most results are zeros that fill the places of another branch's own.
        results = [
            so_far if np.array_equal(own, do.zeros(out)) else do.where(taking, own, so_far)
            for own, so_far, out in zip(found, results, outs, strict=True)
        ]
    return results


def _scan(
    do: Builder,
    outs: Sequence[Any],
    *operands: Elements,
    jaxpr: Any,
    length: int,
    reverse: bool,
    unroll: int,
    **_: Any,
) -> list[Elements]:
    # What is scanned over, or stacked, has one more axis outside the body than inside.
    carried = sum(a.ndim == b.ndim for a, b in zip(outs, jaxpr.out_avals, strict=True))
    whole = sum(a.ndim == b.ndim for a, b in zip(operands, jaxpr.in_avals, strict=True))
    fixed, scanned = operands[: whole - carried], operands[whole:]
    state, turns = operands[whole - carried : whole], range(length)[:: -1 if reverse else 1]

    def step(old: list[Elements]) -> list[Elements]:
        _, turn, *state = old
        new = do.run(jaxpr, [*fixed, *state, *(do.graph.row(x, turn) for x in scanned)])
        turn = do("add", turn, turns.step)
        return [do("gt" if reverse else "lt", turn, turns.stop), turn, *new]

    if 1 <= unroll < length:
        first = [do.graph.constants(True, bool), do.integers(turns.start), *state]
        return do.graph.loop(first, step, length)[2:]
    stacks = [np.empty(out.shape, np.int64) for out in outs[carried:]]
    for turn in turns:
        new = do.run(jaxpr, [*fixed, *state, *(x[turn, ...] for x in scanned)])
        state = tuple(new[:carried])
        for stack, row in zip(stacks, new[carried:], strict=True):
            stack[turn] = row
    return [*state, *stacks]


def _call(key: str) -> Callable[..., list[Elements]]:
    return lambda do, outs, *operands, **settings: do.run(settings[key], operands)


# Each takes the builder, the results' shapes and types, and then the operands.
RULES: dict[str, Callable[..., list[Elements]]] = {
    "while": _while,
    "cond": _cond,
    "scan": _scan,
    **dict.fromkeys(["jit", "remat2"], _call("jaxpr")),
    **dict.fromkeys(["closed_call", "eval_jaxpr"], _call("call_jaxpr")),  # JAX 0.10's name, 0.12's
    **dict.fromkeys(["custom_jvp_call", "custom_vjp_call"], _call("call_jaxpr")),
}
