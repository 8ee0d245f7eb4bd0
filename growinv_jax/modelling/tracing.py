"""What a function computes: its trace, which can be replayed, and a digest of that.

The text of a lowered program will not do: JAX leaves large constants out of it.
"""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import DropVar, Literal, jaxpr_as_fun

_LAPACK = {"cholesky", "eig", "eigh", "geqrf", "lu", "qr", "schur", "svd", "triangular_solve"}
_LAPACK |= {"geqp3", "hessenberg", "householder_product", "tridiagonal", "tridiagonal_solve"}

_ORDERS = 3  # of the derivatives whose rules are traced. No kernel takes more than two
_LIBRARIES = (f"{Path(jax.__file__).parent}{os.sep}", f"{Path(__file__).parents[1]}{os.sep}")

# The programs of jitted functions come back in every trace.
_SEALED: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
_KNOWN: WeakKeyDictionary[Any, tuple[str, frozenset[str]]] = WeakKeyDictionary()


class Trace:
    """Every operation of a function, with every constant that it reads now.

    Attributes:
        digest: Equal for two functions only if they and their derivatives compute the same, calls
            to Python aside.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"), jax.disable_jit(False):
            self._program = sealed(jax.make_jaxpr(function)(*arguments))
        self.digest, self._operations = _described(self._program)

    def result(
        self, place: int, given: Callable[[int], Any], known: dict[Any, Any], *, effects: bool
    ) -> Any:
        """Works out one result, with no more operations than it needs.

        Args:
            given: Gives an argument by its place.
            known: The values so far, to which the new ones are added.
            effects: Whether to run, besides, what prints or calls out.
        """
        program = self._program.jaxpr
        wanted, steps = program.outvars[place], []
        if isinstance(wanted, Literal):
            return jnp.asarray(wanted.val)
        needed = {wanted} - known.keys()
        for step in reversed(program.eqns if needed or effects else ()):
            if not needed.isdisjoint(step.outvars) or (effects and step.effects):
                steps.append(step)
                needed |= {v for v in step.invars if not isinstance(v, Literal) and v not in known}
        known |= dict(zip(program.constvars, self._program.consts, strict=True))
        known |= {
            v: jnp.asarray(given(i), float) for i, v in enumerate(program.invars) if v in needed
        }
        made = [v for step in steps for v in step.outvars if not isinstance(v, DropVar)]
        part = program.replace(constvars=[], invars=[*known], eqns=steps[::-1], outvars=made)
        known |= dict(zip(made, jax.core.eval_jaxpr(part, [], *known.values()), strict=True))
        return jnp.asarray(known[wanted])

    @property
    def calls_python(self) -> bool:
        """Whether it leaves JAX while it runs."""
        return any("callback" in name or name == "ffi_call" for name in self._operations)

    @property
    def calls_lapack(self) -> bool:
        """Whether it calls out to a library of linear algebra, or to any other."""
        return self.calls_python or not _LAPACK.isdisjoint(self._operations)


def sealed(program: Any, orders: int = _ORDERS) -> Any:
    """A jaxpr, cut off from what could yet change it: arrays, and rules for derivatives.

    JAX holds a NumPy array without copying it, and runs a rule only when it is first needed.
    """
    if program not in _SEALED or orders < _ORDERS:
        is_closed = hasattr(program, "consts")
        bare = program.jaxpr if is_closed else program
        steps = [_sealed_step(step, orders) for step in bare.eqns]
        new = bare.replace(eqns=steps, outvars=_copied(bare.outvars))
        new = program.replace(jaxpr=new, consts=_copied(program.consts)) if is_closed else new
        if orders < _ORDERS:
            return new
        _SEALED[program] = new
    return _SEALED[program]


def _copied(items: Sequence[Any]) -> list[Any]:
    def copy(item: Any) -> Any:
        if isinstance(item, Literal) and isinstance(item.val, np.ndarray):
            return Literal(deepcopy(item.val), item.aval)
        return deepcopy(item) if isinstance(item, np.ndarray) else item

    return [copy(each) for each in items]


def _sealed_step(step: Any, orders: int) -> Any:
    def inner(item: Any) -> Any:
        if hasattr(item, "eqns"):
            return sealed(item, orders)
        if isinstance(item, tuple) and any(hasattr(each, "eqns") for each in item):
            return getattr(item, "_make", tuple)(map(inner, item))
        return item

    step = step.replace(
        invars=_copied(step.invars), params={key: inner(each) for key, each in step.params.items()}
    )
    return _with_traced_rule(step, orders) if orders and _has_users_rule(step) else step


def _has_users_rule(step: Any) -> bool:
    if step.primitive.name != "custom_jvp_call":
        return step.primitive.name == "custom_vjp_call"
    file = str(step.params["jvp_jaxpr_fun"].debug_info.func_filename)
    # Rules that are given one argument at a time, by defjvps, are wrapped by JAX.
    return not file.startswith(_LIBRARIES) or file.endswith("custom_derivatives.py")


def _with_traced_rule(step: Any, orders: int) -> Any:
    """The same call, with a rule that replays a trace. The call's name has that trace's digest."""
    shapes = [jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype) for v in step.invars]
    is_forward = step.primitive.name == "custom_jvp_call"

    def call(*arguments: Any) -> Any:
        return step.primitive.bind(*arguments, **step.primitive.get_bind_params(step.params))

    def derivative(arguments: list[Any], changes: list[Any]) -> Any:
        if is_forward:
            return jax.jvp(call, arguments, changes)
        return jax.vjp(call, *arguments)[1](changes)

    def replayed(arguments: Any, changes: Any) -> Any:
        if isinstance(rule, Exception):  # what has no derivative may never be asked for one
            raise rule
        flat = jaxpr_as_fun(rule)(*arguments, *changes)
        return jax.tree.unflatten(jax.tree.structure(results), flat)

    rule: Any
    tangents = [v.aval.to_tangent_aval() for v in (step.invars if is_forward else step.outvars)]
    try:
        rule, results = jax.make_jaxpr(derivative, return_shape=True)(shapes, tangents)
        rule = sealed(rule, orders - 1)
        name = _described(rule)[0]
    except Exception as error:
        rule, name = error, type(error).__name__
    function: Any = (jax.custom_jvp if is_forward else jax.custom_vjp)(
        lambda *arguments: jaxpr_as_fun(step.params["call_jaxpr"])(*arguments)
    )
    if is_forward:
        function.defjvp(replayed)
    else:
        function.defvjp(lambda *arguments: (function(*arguments), arguments), replayed)
    [new] = jax.make_jaxpr(jax.jit(function))(*shapes).eqns
    return step.replace(primitive=new.primitive, params=new.params | {"name": f"rule_{name}"})


def _described(program: Any) -> tuple[str, frozenset[str]]:
    """A traced program's digest, and the names of its operations."""
    if program not in _KNOWN:
        digest = _Digest()
        digest.add_program(program)
        _KNOWN[program] = digest.result()
    return _KNOWN[program]


class _Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._operations: set[str] = set()
        self._numbers: dict[Any, int] = {}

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
        self._add_text(f"{array.dtype.str}{array.shape}")
        self._hash.update(array.tobytes())

    def _add_text(self, item: object) -> None:
        self._hash.update(f"{item};".encode())
