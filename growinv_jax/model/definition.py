"""A model: a profit function of named decisions and parameters."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from types import SimpleNamespace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.errors import InputError, suggest
from growinv_jax.model.parameter import Parameter
from growinv_jax.model.table import DEFECT_RANGE

_RESERVED = ("scenario", "profit", "status", "reason", "varied", "replace", "iterations")


class Values(SimpleNamespace):
    """One scenario's decisions or parameters, read as ``p.name`` or ``p["name"]``."""

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{name!r} is not declared. {suggest(name, vars(self))}")

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed or added."""
        return type(self)(**{**vars(self), **changes})


Formula = Callable[[Values, Values], Any]
Setting = float | Callable[[Values], Any]


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One quantity that the solver chooses.

    Each of ``start``, ``lower`` and ``upper`` is a number or a function of the parameters.
    ``start`` also sets the decision's scale, so give it the right order of magnitude. A list
    of starts runs the solver from each and keeps the best.
    """

    start: Setting | Sequence[Setting]
    lower: Setting = -inf
    upper: Setting = inf
    unit: str = ""

    @property
    def starts(self) -> tuple[Setting, ...]:
        """``start`` as a tuple, however it was given."""
        if callable(self.start) or np.isscalar(self.start):
            return (self.start,)  # type: ignore[return-value]
        return tuple(self.start)  # type: ignore[arg-type]


def value_of(setting: Setting, p: Values) -> jax.Array:
    """A bound or a start, for one scenario."""
    return jnp.asarray(setting(p) if callable(setting) else setting, float)


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """A profit to maximise, written in JAX for one scenario.

    Attributes:
        profit: ``profit(x, p)``, with the decisions in ``x`` and the parameters in ``p``.
        decisions: Each decision's bounds and start.
        parameters: Each parameter's default, ``None`` if it is required, or a `Parameter`.
        outputs: More result columns, each a function of ``(x, p)``.
        name: What reports and stored results call the model.

    >>> import growinv_jax as gi
    >>> eoq = gi.Model(
    ...     profit=lambda x, p: -p.setup * p.sales / x.lot - p.holding * x.lot / 2,
    ...     decisions={"lot": gi.Decision(start=100, lower=0)},
    ...     parameters={"sales": None, "setup": 50, "holding": 4},
    ... )
    >>> gi.solve({"sales": [100, 400]}, model=eoq)["lot"].round(6).tolist()
    [50.0, 100.0]
    """

    profit: Formula
    decisions: Mapping[str, Decision]
    parameters: Mapping[str, float | Parameter | None]
    outputs: Mapping[str, Formula] = field(default_factory=dict)
    name: str = "custom"

    def __post_init__(self) -> None:
        _check_names([*self.decisions, *self.parameters, *self.outputs])
        _check_decisions(self.decisions)
        if not self.parameters:
            raise InputError("The model has no parameters, so no scenarios. Declare at least one.")

    @cached_property
    def inputs(self) -> dict[str, Parameter]:
        """Everything that the solver reads from a scenario."""
        return {name: _as_parameter(name, given) for name, given in self.parameters.items()}

    @cached_property
    def accepted(self) -> dict[str, Parameter]:
        """Everything that a user may give: the inputs, and other ways to state some of them."""
        has_defects = {"defect_mean", "defect_cv"} <= self.inputs.keys()
        return self.inputs | (DEFECT_RANGE if has_defects else {})

    @property
    def measures(self) -> dict[str, str]:
        """The numeric result columns, with their units."""
        decisions = {name: decision.unit for name, decision in self.decisions.items()}
        return {**decisions, "profit": "", **dict.fromkeys(self.outputs, "")}

    @property
    def flags(self) -> tuple[str, ...]:
        """The boolean result columns."""
        return tuple(f"{name}_at_bound" for name in self.decisions)

    @property
    def responses(self) -> tuple[str, ...]:
        """The measures that have elasticities."""
        return tuple(self.measures)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        """The groups of columns that ``outputs=`` can add, with their units."""
        minors = [f"hessian_minor_{order + 1}" for order in range(len(self.decisions))]
        return {"certificate": dict.fromkeys(["gradient_residual", *minors, "iterations"], "")}

    @property
    def units(self) -> dict[str, str]:
        """The unit of every input and numeric result."""
        extras = {name: unit for group in self.extras.values() for name, unit in group.items()}
        return {name: known.unit for name, known in self.accepted.items()} | self.measures | extras

    @property
    def result_names(self) -> tuple[str, ...]:
        """Every column that a solution may have, and an input therefore may not."""
        extras = [name for group in self.extras.values() for name in group]
        return ("scenario", *self.measures, "status", "reason", *self.flags, *extras)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of what the model computes. Tracing it also proves that JAX can run it."""
        with jax.enable_x64(True):
            x, p = dict.fromkeys(self.decisions, 1.0), dict.fromkeys(self.inputs, 1.0)
            try:
                lowered = jax.jit(self._everything, keep_unused=True).lower(x, p)
            except Exception as error:
                raise InputError(
                    f"The model {self.name!r} cannot run: {type(error).__name__}: "
                    f"{str(error).partition(chr(10))[0]} Write it with jax.numpy, and with "
                    "jnp.where in place of `if`."
                ) from error
        for name, shape in lowered.out_info[0].items():
            if getattr(shape, "shape", None) != ():
                raise InputError(f"The model's {name!r} must return one number for one scenario.")
        described = f"{lowered.as_text()}{self.inputs}{self.measures}"
        return hashlib.sha256(described.encode()).hexdigest()[:16]

    def _everything(self, decisions: dict[str, Any], inputs: dict[str, Any]) -> tuple[Any, Any]:
        x, p = Values(**decisions), Values(**inputs)
        formulas = {"profit": self.profit, **self.outputs}
        settings = [s for d in self.decisions.values() for s in (d.lower, d.upper, *d.starts)]
        return {n: f(x, p) for n, f in formulas.items()}, [value_of(s, p) for s in settings]


def _as_parameter(name: str, given: float | Parameter | None) -> Parameter:
    if isinstance(given, Parameter):
        return given
    if given is None:
        return Parameter()
    try:
        default = float(given)
    except (TypeError, ValueError):
        raise InputError(
            f"The default of {name!r} is {given!r}. Give a number, None or a Parameter."
        ) from None
    return Parameter(default=default, boolean=isinstance(given, bool), infinite=default == inf)


def _check_names(names: list[str]) -> None:
    # DuckDB ignores letter case, so two columns may not differ by case alone.
    folded = [str(name).lower() for name in names]
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()) or name.lower() in _RESERVED:
            raise InputError(
                f"{name!r} cannot name a decision, parameter or output. Use letters, digits and "
                f"underscores, and none of: {', '.join(_RESERVED)}."
            )
        if folded.count(name.lower()) > 1:
            raise InputError(f"The model uses {name!r} twice, letter case aside. Rename one.")


def _check_decisions(decisions: Mapping[str, Decision]) -> None:
    if not decisions or not all(isinstance(d, Decision) for d in decisions.values()):
        raise InputError('Give the decisions as a mapping, such as {"lot": Decision(start=100)}.')
    counts = {len(decision.starts) for decision in decisions.values()}
    if 0 in counts or len(counts - {1}) > 1:
        raise InputError("Give each decision one start, or the same number as the others.")
