"""Machine code reads and writes columns where they lie, and nothing beside them."""

import ctypes
import mmap
import sys
from functools import cache

import numpy as np
import pytest

from growinv_jax.kernels.native import machine
from growinv_jax.kernels.native.runner import NativeRunner
from tests.kernels.backends import program_of

pytestmark = pytest.mark.usefixtures("each_processor")
SIZES = [1, 2, 3, 7, 8, 9, 63, 64, 65, 255, 256, 257, 263, 1031]


def _function(x, y):
    return x - y, x > y, x.astype(np.int16), (x + y).astype(np.float32)


@cache
def _runner(_target):
    return NativeRunner(program_of(_function, 2))


def _solve(inputs, results, rows=None):
    runner = _runner(machine.host())
    solve = runner.bind(
        inputs, dict(zip(runner.results, results, strict=True)), rows, np.zeros(1, int)
    )
    for block in runner.cuts(len(results[0] if rows is None else rows), 2):
        solve(block)


def _inside(size, dtype, step, shift):
    """A column that starts ``shift`` bytes into some memory of its own, and that memory."""
    width = np.dtype(dtype).itemsize
    memory = np.full(size * abs(step) * width + 256, 0xA5, np.uint8)
    return np.ndarray(size * abs(step), dtype, memory, 64 + shift)[::step], memory


@pytest.mark.parametrize(("step", "shift"), [(1, 0), (1, 3), (3, 8), (-1, 0), (-2, 5)])
def test_any_length_stride_and_alignment_and_any_list_of_rows(step, shift):
    rng = np.random.default_rng(0)
    for size in SIZES:
        x, y = (_inside(size, float, step, shift)[0] for _ in range(2))
        x[:], y[:] = rng.uniform(-99, 99, (2, size))
        expected = _function(x, y)
        for rows in (None, *(np.flatnonzero(rng.random(size) < share) for share in (0.2, 0.995))):
            found, memories = zip(
                *(_inside(size, e.dtype, step, shift) for e in expected), strict=True
            )
            _solve([x, y], found, rows)
            for wanted, memory in zip(expected, memories, strict=True):
                column, right = _inside(size, wanted.dtype, step, shift)
                chosen = slice(None) if rows is None else rows
                column[chosen] = wanted[chosen]
                assert memory.tobytes() == right.tobytes(), (size, wanted.dtype)


def _fenced(size, dtype, *, at_end):
    """A column next to a page that ends the process if it is touched."""
    page, length = mmap.PAGESIZE, size * np.dtype(dtype).itemsize
    room = -(-length // page) * page
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * page), np.uint8)
    for fence in (0, page + room):
        address = ctypes.c_void_p(memory.ctypes.data + fence)
        assert ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(page), 0) == 0
    return memory[page + (room - length) * at_end :][:length].view(dtype)


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("at_end", [False, True])
def test_nothing_is_read_past_a_columns_ends(at_end):
    for size in SIZES:
        x = _fenced(size, float, at_end=at_end)
        x[:] = np.arange(size)
        expected = _function(x, 2.5)
        found = [_fenced(size, each.dtype, at_end=at_end) for each in expected]
        _solve([x, 2.5], found)
        np.testing.assert_array_equal(found, expected)


def test_a_column_can_be_both_an_input_and_a_result():
    x = np.arange(1000.0)
    expected = _function(x, 3.0)
    found = [x, *map(np.empty_like, expected[1:])]
    _solve([x, 3.0], found)
    np.testing.assert_array_equal(found, expected)


def test_the_callers_thread_keeps_its_subnormal_numbers():
    tiny = np.array([1e-310])
    found = [np.empty_like(each) for each in _function(tiny, 0.0)]
    _solve([tiny, 0.0], found)
    assert (found[0].view(int)[0], (tiny * 2).view(int)[0]) == (0, 2 * tiny.view(int)[0])
