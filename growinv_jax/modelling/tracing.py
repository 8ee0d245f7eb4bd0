"""What a function computes, as a digest of its trace.

The text of a lowered program will not do: JAX leaves large constants out of it.
"""

import hashlib
import re
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal

_LAPACK = {"cholesky", "eig", "eigh", "geqrf", "lu", "qr", "schur", "svd", "triangular_solve"}
_LAPACK |= {"geqp3", "hessenberg", "householder_product", "tridiagonal", "tridiagonal_solve"}

# The programs of jitted functions come back in every trace.
_KNOWN: WeakKeyDictionary[Any, tuple[str, frozenset[str]]] = WeakKeyDictionary()


class Trace:
    """Every operation of a function, with every constant that it reads now.

    Attributes:
        digest: Equal for two functions only if they compute the same, calls to Python aside.
        results: The shapes of what it returns.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"), jax.disable_jit(False):
            # JAX remembers a function's trace, and would not see that a global has changed.
            traced, self.results = jax.make_jaxpr(
                lambda *given: function(*given), return_shape=True
            )(*arguments)
        self.digest, self._operations = _described(traced)

    @property
    def calls_python(self) -> bool:
        """Whether it leaves JAX while it runs."""
        return any("callback" in name or name == "ffi_call" for name in self._operations)

    @property
    def has_own_derivatives(self) -> bool:
        """Whether some function in it has a rule of its own for its derivatives."""
        return any(name.startswith(("custom_jvp", "custom_vjp")) for name in self._operations)

    @property
    def calls_lapack(self) -> bool:
        """Whether it calls out to a library of linear algebra, or to any other."""
        return self.calls_python or not _LAPACK.isdisjoint(self._operations)


def _described(program: Any) -> tuple[str, frozenset[str]]:
    """A traced program's digest, and the names of its operations."""
    if program not in _KNOWN:
        digest = _Digest()
        digest.add_program(program)
        if digest.holds_arrays:  # which may be changed in place
            return digest.result()
        _KNOWN[program] = digest.result()
    return _KNOWN[program]


class _Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._operations: set[str] = set()
        self._numbers: dict[Any, int] = {}
        self.holds_arrays = False

    def result(self) -> tuple[str, frozenset[str]]:
        return self._hash.hexdigest(), frozenset(self._operations)

    def add_program(self, closed: Any) -> None:
        for constant in getattr(closed, "consts", ()):
            self._add_array(constant)
        program = closed.jaxpr if type(closed).__name__ == "ClosedJaxpr" else closed
        self._add_variables([*program.constvars, *program.invars])
        for step in program.eqns:
            self._operations.add(step.primitive.name)
            self._add_text(step.primitive.name)
            self._add_variables([*step.invars, *step.outvars])
            for name, setting in sorted(step.params.items()):
                self._add_text(name)
                self._add_setting(setting)
        self._add_variables(program.outvars)

    def _add_setting(self, item: Any) -> None:
        if hasattr(item, "eqns"):
            digest, operations = _described(item)
            self._add_text(digest)
            self._operations |= operations
            self.holds_arrays |= item not in _KNOWN
        elif isinstance(item, tuple | list):
            self._add_text(len(item))
            for each in item:
                self._add_setting(each)
        elif hasattr(item, "__array__") and not isinstance(item, type):
            self._add_array(item)
        elif callable(item) and not isinstance(item, type):
            self._add_text(type(item).__name__)
        else:
            self._add_text(
                re.sub(r"0x[0-9a-f]+", "", text) if "0x" in (text := repr(item)) else text
            )

    def _add_variables(self, variables: Any) -> None:
        for each in variables:
            if isinstance(each, Literal):
                self._add_array(each.val)
            else:
                self._add_text(self._numbers.setdefault(each, len(self._numbers)))

    def _add_array(self, values: Any) -> None:
        if isinstance(values, jax.Array) and jnp.issubdtype(values.dtype, jax.dtypes.prng_key):
            values = jax.random.key_data(values)
        array = np.asarray(values)
        self.holds_arrays |= array.ndim > 0
        self._add_text(f"{array.dtype.str}{array.shape}")
        self._hash.update(array.tobytes())

    def _add_text(self, item: object) -> None:
        self._hash.update(f"{item};".encode())
