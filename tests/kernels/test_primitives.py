"""Every primitive that the native back end has, against JAX's, on each kind of processor."""

import itertools
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.ad_checkpoint import checkpoint_name

from growinv_jax.kernels.native import arrays, control, indexing, lowering, primitives
from tests.kernels.backends import assert_agree, by_jax, natively, primitives_in

pytestmark = pytest.mark.usefixtures("each_processor")

_TINY, _HUGE = np.finfo(float).tiny, np.finfo(float).max
_SIZES = [0, 5e-324, 1e-310, _TINY, 1e-300, 1e-20, 1e-9, 0.3, 0.5, 1 - 2**-53, 1, 1 + 2**-52, 1.5]
_SIZES += [2, 2.5, 3, 7, 63, 64, 127.5, 255, 708, 709.7, 710, 745, 1023, 1024, 2**31, 2**32]
_SIZES += [2**52 + 1, 2**53, 2**63, 2**64, 1e39, 1e154, 1e300, _HUGE, np.inf]
EDGES = np.array([*_SIZES, *(-float(size) for size in _SIZES), np.nan], float)
PAIRS = np.array(list(itertools.product(EDGES, EDGES))).T.copy()
WHOLE_TYPES = [jnp.int8, jnp.int16, jnp.int32, jnp.int64, jnp.uint8, jnp.uint32, jnp.uint64]
COMPARISONS = [lax.eq, lax.ne, lax.lt, lax.le, lax.gt, lax.ge]


def _flushed(x):
    """XLA takes subnormal numbers for zero in arithmetic, but passes some of them on."""
    if x.dtype.kind != "f":
        return x
    return np.where(np.abs(x) < np.finfo(x.dtype).tiny, np.copysign(0 * x.dtype.type(), x), x)


def exact(x, y):
    unary = [lax.neg, lax.abs, lax.sqrt, lax.floor, lax.ceil, lax.sign, lax.square, lax.is_finite]
    unary += [partial(lax.round, rounding_method=each) for each in lax.RoundingMethod]
    binary = [lax.add, lax.sub, lax.mul, lax.div, lax.max, lax.min, *COMPARISONS]
    bounded = [f(x, bound) for f in (jnp.maximum, jnp.minimum) for bound in (0.0, -2.5, np.inf)]
    others = [lax.clamp(x.dtype.type(-1), x, y), x / 4, x * 1, jnp.where(x > y, x, y)]
    return [*(f(x) for f in unary), *(f(x, y) for f in binary), *bounded, *others]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_exact_arithmetic_is_the_same_to_the_sign_of_zero(dtype):
    def function(x, y):
        return exact(x.astype(dtype), y.astype(dtype))

    with np.errstate(invalid="ignore"):
        for number, pair in enumerate(
            zip(natively(function, *PAIRS), by_jax(function, *PAIRS), strict=True)
        ):
            ours, theirs = map(_flushed, pair)
            np.testing.assert_array_equal(ours, theirs, strict=True, err_msg=str(number))
            # Of two zeros, XLA's max and min may give either.
            judged = (theirs == 0) & (np.abs(PAIRS) > 1e-30).any(0) & (number < 22)
            assert (np.signbit(ours) == np.signbit(theirs))[judged].all(), number


ROUNDED = {
    **{
        name: getattr(lax, name, None) or getattr(jnp, name)
        for name in [*lowering.EXPANSIONS, *primitives.CALLS]
    },
    "rem": lax.rem,
    "rsqrt": lax.rsqrt,
    "integer_pow": lambda x: [x**power for power in (0, 1, 2, 3, 7, -1, -2)],
}
_BINARY = ("pow", "atan2", "nextafter", "rem")


@pytest.mark.parametrize("name", ROUNDED)
def test_a_rounded_function_agrees_at_the_edges_and_between_them(name):
    rng = np.random.default_rng(0)
    between = rng.normal(size=(2, 4000)) * rng.choice([1e-6, 0.3, 1, 5, 100], (2, 4000))
    columns = np.hstack([PAIRS, between])[: 1 + (name in _BINARY)]
    if name in ("cbrt", "lgamma"):  # the C library's own treatment of subnormal numbers varies
        columns = _flushed(columns)
    found = natively(ROUNDED[name], *columns)
    # XLA's pow tells a subnormal number from zero, and its lgamma is rough near its zeros.
    read = _flushed(columns) if name == "pow" else columns
    atol = 1e-11 if name == "lgamma" else 2 * _TINY
    for ours, theirs in zip(found, by_jax(ROUNDED[name], *read), strict=True):
        close = np.isclose(ours, theirs, rtol=1e-13, atol=atol, equal_nan=True)
        close |= np.isinf(ours) & (np.abs(theirs) > _HUGE * (1 - 1e-13))
        assert np.unique(np.vstack([columns, ours, theirs]).T[~close], axis=0).tolist() == []


def whole_numbers(x, y, dtype):
    a, b = x.astype(dtype), y.astype(dtype)
    unary = [lax.neg, lax.sign, lax.bitwise_not, lax.population_count, lax.clz, lambda n: n**3]
    unary += [lax.abs] * (np.dtype(dtype).kind == "i")
    binary = [lax.add, lax.sub, lax.mul, lax.div, lax.rem, lax.max, lax.min, *COMPARISONS]
    binary += [lax.bitwise_and, lax.bitwise_or, lax.bitwise_xor, lax.shift_left]
    binary += [lax.shift_right_logical, lax.shift_right_arithmetic]
    converted = [a.astype(other) for other in [*WHOLE_TYPES, bool, jnp.float32, float]]
    return [a, *(f(a) for f in unary), *(f(a, b) for f in binary), *converted]


@pytest.mark.parametrize("dtype", WHOLE_TYPES)
def test_whole_numbers_wrap_saturate_and_divide_by_zero_as_in_xla(dtype):
    assert_agree(partial(whole_numbers, dtype=dtype), *PAIRS)


def flags(x, y):
    a, b = x > 1, y < 0
    cases = lax.select_n((a + 0 + b).astype(jnp.int32), x, y, x - y)
    logic = [a & b, a | b, a ^ b, ~a, lax.max(a, b), lax.min(a, b), *(f(a, b) for f in COMPARISONS)]
    bits = lax.bitcast_convert_type(jnp.where(x == x, x, 1.0), jnp.int64)
    return [*logic, cases, a.astype(float), x.astype(bool), jnp.where(a, b, x == y), bits]


def test_flags_and_bits():
    assert_agree(flags, *PAIRS)


_TABLES = {
    "short": np.array([1.0, 2.0, -3.0, 0.25, 0.0]),
    "long": np.arange(-5.0, 15.0) / 2,
}


@pytest.mark.parametrize("table", _TABLES)
def test_rules_take_operands_that_are_all_constants(table):
    def function(x, y):
        rounded = [f(x, y) if name in _BINARY else f(x) for name, f in ROUNDED.items()]
        # XLA drops a conversion to unsigned that comes before one to float, so x is not negative.
        found = [exact(x, y), flags(x, y), whole_numbers(jnp.abs(x), y, jnp.int32), rounded]
        return jnp.stack([each.astype(float) for each in jax.tree.leaves(found)])

    operands = _TABLES[table], _TABLES[table][::-1]
    with jax.enable_x64(True):
        expected = np.asarray(jax.jit(function)(*operands))

    def wrong_rules(_):
        found = function(*map(jnp.asarray, operands))
        return ~jnp.isclose(found, expected, 1e-13, 1e-14, equal_nan=True).all(axis=1)

    assert np.flatnonzero(natively(wrong_rules, np.zeros(1))).tolist() == []


def test_a_sum_of_inverse_constants_is_the_harmonic_number():
    [found] = natively(lambda x: x * (jnp.arange(1.0, 4.0) ** -1).sum(), np.array([6.0]))
    assert found == pytest.approx([11], rel=1e-15)


def layouts(v):
    m = jnp.stack([v, 2 * v[::-1]])
    n = len(v)
    return [
        *(m.T, lax.reshape(m, (2 * n,), (1, 0)), m[:, ::2], m[1, 1:], jnp.tile(v[:2], 3)),
        *(jnp.concatenate([v, m[1]]), *jnp.split(m, [1], axis=1), *jnp.unstack(m), jnp.copy(v)),
        *(lax.pad(m, v[0], [(1, 0, 1), (-1, 2, 1)]), jnp.broadcast_to(v[:2, None], (2, 3))),
        *(lax.stop_gradient(v), *lax.optimization_barrier((v[0], v[1])), jax.device_put(v[0])),
        *(checkpoint_name(v[1], "kept"), jnp.arange(n) + v, v[:0].sum(), m[None][0].squeeze()),
        lax.empty((2,), float).at[:].set(v[:2]),
    ]


def reductions(v):
    m = jnp.stack([v, v[::-1] * 0.5, v - 1])
    numbers = [jnp.sum, jnp.prod, jnp.max, jnp.min, jnp.argmax, jnp.argmin]
    logic = [jnp.all, jnp.any, jnp.logical_xor.reduce]
    running = [lax.cumsum, lax.cumprod, lax.cummax, lax.cummin]
    return [
        *(f(m, axis=axis) for f in numbers for axis in (0, 1, None)),
        *(f(m > 0, axis=axis) for f in logic for axis in (0, 1)),
        *(f(v, reverse=reverse) for f in running for reverse in (False, True)),
        *(v @ v, m @ v, m @ m.T, jnp.einsum("ij,ij->i", m, m), jnp.outer(v[:2], v[-2:])),
    ]


def indexed(v):
    n, m = len(v), jnp.stack([v, -v])
    at = (3 * v[:3]).astype(int)  # some are out of range, and some repeat
    table = jnp.linspace(-2.0, 2.0, 9)
    modes = ("fill", "clip")
    return [
        *(v[at[0]], m[:, at[1]], (v > 0)[at], table[at], lax.dynamic_slice(m, at[:2], (1, 2))),
        *(v.at[at].get(mode=mode) for mode in modes),
        *(getattr(v.at[at], how)(v[-3:]) for how in ("add", "subtract", "multiply", "min", "max")),
        *(v.at[at[0]].set(7.0, mode=mode) for mode in modes),
        *(v.at[np.array([0, 2, 0])].add(v[:3]), m.at[1, 1:3].set(v[:2]), m.at[:, at[2]].add(1.0)),
        lax.dynamic_update_slice(m, v[None, :2], at[:2]),
        jnp.take_along_axis(m, jnp.abs(at[:2, None]) % n, axis=1),
        *(jnp.interp(v, table, table**2), jnp.searchsorted(table, v)),
    ]


@jax.custom_vjp
def _doubled(x):
    return 2 * x


_doubled.defvjp(lambda x: (2 * x, None), lambda _, g: (2 * g,))


def _through_a_scan(x):
    """Its gradient holds a call, for what does not depend on the steps."""

    @jax.checkpoint
    def step(total, each):
        return lax.scan(lambda t, e: (t * jnp.cos(e * x), None), total, jnp.ones(2) * each)[0], None

    return lax.scan(step, x, jnp.arange(3.0))[0]


def controlled(v):
    def halved(x):
        return lax.while_loop(lambda s: s[0] > 0.01, lambda s: (s[0] / 2, s[1] + 1), (x, 0))

    def running(total, x):
        return total * 0.5 + x, (total, jnp.stack([x, total]))

    def nested(i, u):
        return lax.cond(u[i] > 0, lambda: jnp.roll(u, 1) + halved(u[i])[1], lambda: u * 0.5)

    size = jnp.minimum(jnp.abs(v), 1e9)
    return [
        *(halved(size[0]), jax.vmap(halved)(size), lax.fori_loop(0, 3, nested, jnp.clip(v, -9, 9))),
        *(lax.scan(running, v[0], v, reverse=back) for back in (False, True)),
        lax.scan(running, v[0], v[:3], unroll=True),
        lax.switch(v[1].astype(int), [lambda: v, lambda: v[::-1], lambda: v + halved(size[0])[0]]),
        lax.while_loop(lambda s: s[0] < size[1] % 5, lambda s: (s[0] + 1, s[2], s[1]), (0, v, -v)),
        *(jax.checkpoint(jax.nn.relu)(v), _doubled(v[0]), jax.grad(_through_a_scan)(v[0])),
        jax.grad(lambda u: lax.cond(u[0] > 0, lambda: u[1] * u[1] * u[2], lambda: (u * u).sum()))(
            v
        ),
        jax.grad(lambda u: lax.scan(running, u[0] * u[0], u * u)[0] + u[1] * u[1])(v),
    ]


OF_ARRAYS = [layouts, reductions, indexed, controlled]


def _of_scalars(function, length):
    shifts = np.linspace(-1, 1, length - 3)
    return lambda x, y, z: function(jnp.concatenate([jnp.stack([x, y, z]), shifts * z + x]))


@pytest.mark.parametrize("length", [4, 19], ids=["short", "long"])
@pytest.mark.parametrize("function", OF_ARRAYS)
def test_arrays_and_control_flow(function, length):
    columns = np.random.default_rng(length).normal(size=(3, 301))
    columns[:, :64] = np.array(list(itertools.product([np.nan, np.inf, -np.inf, 0], repeat=3))).T
    assert_agree(_of_scalars(function, length), *columns, rtol=1e-11, atol=1e-13)


def test_a_loop_in_a_branch_does_not_run_for_scenarios_that_take_the_other():
    def counted_down(x):
        def down():
            return lax.while_loop(lambda left: left != 0, lambda left: left - 1, x)

        return lax.cond(x == jnp.floor(jnp.abs(x)), down, lambda: x)

    [found] = natively(counted_down, np.array([3, -1, 0.5, 2, np.nan]))
    np.testing.assert_array_equal(found, [0, -1, 0.5, 0, np.nan])


@pytest.mark.parametrize("steps", [16, 17])
def test_a_loop_in_a_branch_may_start_from_a_long_array_of_zeros(steps):
    def grown(x):
        return lax.fori_loop(0, steps, lambda _, size: size * x, x)

    def slope(x):
        return jax.grad(lambda x: lax.cond(x > 0, grown, jnp.negative, x))(x)

    def padded(x):
        zeros = jnp.zeros(steps)
        return lax.cond(
            x > 0, lambda: lax.scan(lambda a, _: (a + x, 0), zeros, length=2)[0], zeros.copy
        )

    x = np.array([1.0, 2.0, -1.0])
    slopes, *entries = natively(lambda x: (slope(x), padded(x)), x)
    np.testing.assert_array_equal(slopes, np.where(x > 0, (steps + 1) * x**steps, -1))
    np.testing.assert_array_equal(entries, [[2, 4, 0]] * steps)


@pytest.mark.parametrize("unroll", [1, True])
@pytest.mark.parametrize("steps", [0, 1, 3])
def test_a_scan_reads_and_stacks_rows_of_any_type_and_width(steps, unroll):
    def function(x):
        def step(total, rows):
            flag, small, wide, empty = rows
            return total + flag * small, (total > 0, flag, small * 3, wide + total, empty, 1.5)

        turns = np.arange(steps)
        wide = jnp.outer(turns + x, np.arange(17.0))[::-1]
        rows = (turns > x, turns.astype(np.int8), wide, jnp.zeros((steps, 0)))
        last, stacks = lax.scan(step, x, rows, reverse=True, unroll=unroll)
        return last, [each for each in stacks if each.size]

    assert_agree(function, np.arange(-9, 10) / 4)


def test_no_entry_of_the_tables_goes_untested():
    functions = [exact, flags, partial(whole_numbers, dtype=jnp.int32)]
    tested = set(ROUNDED).union(
        *(primitives_in(function, 2) for function in functions),
        *(primitives_in(_of_scalars(function, 4), 3) for function in OF_ARRAYS),
        primitives_in(lambda x: (jax.grad(jnp.arcsin)(x), jnp.polyval(jnp.ones(3), x)), 1),
    )
    tables = [primitives.INSTRUCTIONS, primitives.RULES, arrays.LAYOUTS, arrays.RULES]
    known = set().union(*tables, indexing.RULES, control.RULES)
    newer = {name for name in ("polynomial", "one_minus_square") if not hasattr(lax, f"{name}_p")}
    # One of the two is the name that the other version of JAX has for a call.
    assert known - tested - newer in ({"closed_call"}, {"eval_jaxpr"})
