"""Whole programs on the native back end: seeded random ones, and the solvers' own."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import growinv_jax as gi
from growinv_jax.kernels.native import machine
from growinv_jax.kernels.native.compiler import source_of, traced
from growinv_jax.kernels.program import own_settings
from growinv_jax.solver.compiled import compile_model
from tests import oracle
from tests.helpers import hard_cases
from tests.kernels.backends import assert_agree, natively

_LENGTHS = (0, 0, 0, 3, 20)  # 0 is a scalar
# Smooth and of moderate slope, so that a difference in rounding stays one.
_UNARY = [
    lambda a: jnp.sqrt(1 + a * a),
    lambda a: jnp.exp(-jnp.abs(a)),
    lambda a: jnp.log(2 + jnp.abs(a)),
    lambda a: jnp.sin(a),
    lambda a: 0.5 - a,
]
_BINARY = [
    lambda a, b: a * b / (1 + jnp.abs(b)),
    lambda a, b: (a + b) / 2,
    lambda a, b: jnp.where(a < b, a, 0.5 * (a + b)),
    jnp.maximum,
]


def _constants(rng, a):
    """Zeros, ones and powers of 2 are what folding and start values treat apart."""
    choices = [[0.0], [1.0], [0.0, 1.0], [0.5, -2.0, 1.0], rng.normal(size=9)][rng.integers(5)]
    table = jnp.asarray(rng.choice(choices, a.shape))
    return [table, a * table, a * (1 + jnp.abs(table)) ** -1][rng.integers(3)]


def _while_loop(rng, block, start, chooser):
    return lax.while_loop(
        lambda state: state[0] < 2 * jnp.abs(chooser),
        lambda state: (state[0] + 1, block(state[1])),
        (0.0, start),
    )[1]


def _scan(rng, block, start, chooser):
    steps, reverse = rng.choice([1, 2, 5, 17]), bool(rng.integers(2))
    rows = jnp.multiply.outer(np.linspace(-1, 1, steps), start[0] if rng.integers(2) else 1.0)

    def step(state, row):
        new = block([(state[0] + row) / 2, state[1]])
        return new, (new[0], state[1])

    last, stacks = lax.scan(step, start, rows, reverse=reverse)
    return [*last, stacks[0][steps // 2], stacks[1].mean(axis=0), stacks[0].ravel()[:20]]


def _branches(rng, block, start, chooser):
    zeros = partial(jax.tree.map, jnp.zeros_like)
    others = [partial(block, offset=1), zeros, list]
    branches = [block, *(others[i] for i in rng.integers(3, size=rng.integers(1, 3)))]
    return lax.switch(jnp.floor(chooser + 1).astype(int), branches, start)


def _random_block(seed, values, controls, sizes):
    """Extends a list of arrays by random operations on them, among them loops and branches.

    ``sizes`` counts the operations at each depth.
    """
    rng, values = np.random.default_rng(seed), list(values)

    def pick(length):
        chosen = values[-1 - int(rng.integers(len(values)) * rng.random())]
        if chosen.shape == ((length,) if length else ()):
            return chosen
        if not length:
            return [jnp.mean, jnp.min, lambda a: a.ravel()[-1]][rng.integers(3)](chosen)
        return jnp.resize(chosen, length)[::-1] * np.linspace(0.5, 1, length)

    for left in reversed(range(sizes[0])):
        # A block that may nest ends in a loop or a branch, so that nesting is not left to chance.
        length, kind = rng.choice(_LENGTHS), rng.integers(12 if sizes[1:] else 11)
        a, b, inner = pick(length), pick(length * rng.integers(2)), int(rng.integers(2**30))

        def block(start, offset=0, inner=inner, known=(*values[:3], b)):
            found = _random_block(inner + offset, [*known, *start], controls, sizes[1:])
            ends = zip(start, found[::-1], strict=False)
            return [(old + jnp.resize(new, old.shape)) / 2 for old, new in ends]

        if kind == 11 or (sizes[1:] and not left):
            control = controls[rng.integers(len(controls))]
            values += control(rng, block, [a, b], values[rng.integers(3)])
        elif kind < 3:
            values.append(_UNARY[rng.integers(len(_UNARY))](a))
        elif kind < 9:
            values.append(_BINARY[rng.integers(len(_BINARY))](a, b))
        else:
            values.append(_constants(rng, a))
    return values


def _random_program(seed, controls=(_while_loop, _scan, _branches), sizes=(20, 4, 3)):
    return lambda *inputs: [
        each.sum() for each in _random_block(seed, inputs, controls, sizes)[-12:]
    ]


@pytest.mark.usefixtures("each_processor")
@pytest.mark.parametrize("seed", range(5))
def test_a_random_program_agrees_with_jax_and_constants_change_no_bit(seed):
    function = _random_program(seed)
    columns = np.random.default_rng(seed).normal(size=(5, 333))
    columns[[0, 3]] = columns[[0, 3], :1]
    found, _ = assert_agree(function, *columns, rtol=1e-11, atol=1e-12)
    shared = [
        np.broadcast_to(each[0], 333) if i in (0, 3) else each for i, each in enumerate(columns)
    ]
    np.testing.assert_array_equal(natively(function, *shared), found)


def _random_derivatives(seed):
    """As the solvers take them: forward over reverse, which rules out a ``while_loop``."""
    program = _random_program(seed, (_scan, _branches), (4, 2, 3))
    slopes = jax.value_and_grad(lambda inputs: sum(program(*inputs)))
    return lambda *inputs: jax.jvp(slopes, (inputs,), (inputs,))


@pytest.mark.parametrize("seed", range(6))
def test_two_derivatives_of_a_random_program_agree_with_jax(seed):
    columns = np.random.default_rng(seed).normal(size=(3, 77))
    assert_agree(_random_derivatives(seed), *columns, rtol=1e-9, atol=1e-10)


def _curvature(steps, width):
    """The second derivative by r of Beverton and Holt's growth, s → r s/(1 + s), from s = 1."""

    def total(rate):
        last = lax.fori_loop(0, steps, lambda _, s: rate * s / (1 + s), jnp.ones(width))
        return last.sum()

    return lambda rate: jax.jvp(jax.grad(total), (rate,), (1.0,))[1]


@pytest.mark.parametrize("width", [1, 3, 20])
def test_a_loop_differentiated_twice_is_right_and_its_cost_is_linear(width):
    def closed_form(rate):  # 1/s follows a linear recurrence
        return width / (rate**-365 + (rate ** -np.arange(1.0, 366)).sum())

    def cost(steps):
        with own_settings():
            return source_of(traced(_curvature(steps, width), 1)[0], machine.host()).cost

    rates = np.linspace(0.99, 1.02, 21)
    with own_settings():
        expected = jax.jit(jax.vmap(jax.hessian(closed_form)))(rates)
    np.testing.assert_allclose(natively(_curvature(365, width), rates)[0], expected, 1e-9)
    assert cost(1000) / cost(100) == pytest.approx(10, rel=0.05)


def _farm_kernels():
    return compile_model(gi.growing_items).solver.kernels


@pytest.mark.slow
def test_every_kernel_of_the_farm_agrees_with_xla(monkeypatch):
    wide = oracle.wide_scenarios(600, seed=3)
    wide.loc[::50, "setup_cost"] = -1
    limits = {"max_order_quantity": 30, "respect_inspection_rate": True}

    def answers():
        free = gi.solve(wide, base="example3", outputs=["costs", "timing", "certificate"])
        plans = wide.assign(**free[["order_quantity", "backorder_quantity", "price"]].round(2))
        return [
            free,
            gi.solve(hard_cases()[0]),
            gi.evaluate(plans, base="example3"),
            gi.solve(wide, base=["example3", limits]),
            gi.solve(wide, base=["example3", limits, {"whole_items": True}]),
            gi.elasticities(wide[:40], base="example3"),
            gi.elasticities(wide[:40], base=["example3", limits]),
        ]

    native = answers()
    monkeypatch.setenv("GROWINV_BACKEND", "xla")
    for ours, theirs in zip(native, answers(), strict=True):
        # A derivative is judged by its elasticity, since it may be what is left of large terms.
        noise = ["iterations", "gradient_residual", "derivative"]
        for name, column in ours.drop(columns=noise, errors="ignore").items():
            if column.dtype != float:
                assert column.equals(theirs[name]), name
            else:
                atol = 1e-9 * (1 if name == "elasticity" else column.fillna(0).abs().median())
                np.testing.assert_allclose(column, theirs[name], 1e-7, atol, err_msg=name)
    for name, kernel in _farm_kernels().items():
        kinds = {type(each.result()).__name__ for each in kernel._runners.values()}
        assert kinds == {"NativeRunner", "XlaRunner"}, name


def _fast_pass_for(target):
    program = _farm_kernels()["fast"].program
    with own_settings():
        return source_of(traced(program.on_one_row(), len(program.inputs))[0], target).text


def test_no_flag_assumes_away_nan_or_infinity():
    flags = re.findall(
        r"\b(?:fast|nnan|ninf|nsz|arcp|afn|reassoc|contract)\b",
        text := _fast_pass_for(machine.host()),
    )
    assert set(flags) == {"contract"}
    assert "fp-math" not in text


_ELF, _MACH_O = b"\x7fELF", b"\xcf\xfa\xed\xfe"


@pytest.mark.parametrize(
    ("triple", "cpu", "features", "magic"),
    [
        ("aarch64-unknown-linux-gnu", "neoverse-n1", "+neon", _ELF),
        ("arm64-apple-darwin23.0.0", "apple-m1", "", _MACH_O),
        ("x86_64-pc-windows-msvc", "haswell", "+avx2,+fma", _ELF),
        ("x86_64-unknown-linux-gnu", "skylake-avx512", "+avx512f,+avx512dq", _ELF),
    ],
)
def test_code_is_compiled_for_other_machines(triple, cpu, features, magic):
    target = machine.Target(triple, cpu, features)
    with own_settings():
        other = source_of(traced(_random_program(1), 5)[0], target).text
    for text in (_fast_pass_for(target), other):
        code = machine.compile_for(target, text)
        assert code.startswith(magic)
        assert b"run\0" in code
