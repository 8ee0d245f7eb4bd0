"""A model's functions, run once. Every later use replays that one trace.

So a program is compiled from the very trace whose digest names it, however much later, and
whatever has since become of a global or of a random generator that the functions read.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.modelling.cases import may_merge, merged
from growinv_jax.modelling.checks import explained
from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.point import Formula, Point, origin, point_at, reading_anew, remembered
from growinv_jax.modelling.tracing import Trace
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries

_CASE = "case number"  # a term of a frozen model. With its space, it is no user's


@dataclass(frozen=True)
class _Result:
    """Stands for one of the arrays that a trace returns."""

    place: int


@dataclass(frozen=True, eq=False)
class Replay:
    """A function of ``p``, or of ``x`` and ``p``, as it was traced: once, or once for each case."""

    recording: "Recording"
    results: Sequence[Any]
    written: Callable[..., Any]
    has_effects: bool = False

    def __call__(self, *arguments: Any) -> Any:
        x: Any = arguments[0] if len(arguments) == 2 else None
        p = arguments[-1]
        # A point's formulas share what they work out, as they did when they were traced.
        known = {} if x is None else remembered(x, "its trace", dict)

        def given(place: int) -> Any:
            source, name = self.recording.inputs[place]
            return p[name] if source == "p" else x[_CASE] if name == _CASE else vars(x)[name]

        def value(leaf: Any) -> Any:
            if not isinstance(leaf, _Result):
                return leaf
            return self.recording.trace.result(leaf.place, given, known, effects=self.has_effects)

        return jax.tree.map(value, self.results[int(x[_CASE]) if len(self.results) > 1 else 0])


def as_written(function: Any) -> Any:
    """A function of a model as its author gave it, even if the model is frozen."""
    return function.written if isinstance(function, Replay) else function


def record(model: Any) -> "Recording":
    """With the cases as one function if they allow it, as the solver would have them."""
    with explained(model.name), reading_anew():
        if may_merge(model.branches):
            with suppress(Exception):  # a fault of the model itself recurs without merging
                return Recording(model, merging=True)
        return Recording(model, merging=False)


class Recording:
    """One trace of all that a model computes.

    Attributes:
        inputs: For each argument of the trace, whether ``x`` or ``p`` has it, and its name there.
        fields: Those of the model that hold functions, with a `Replay` for each function.
    """

    def __init__(self, model: Any, *, merging: bool) -> None:
        self._model, self._merging = model, merging
        self._results: list[Any] = []
        self._ours: list[str] = []
        sized = {**model.limits, **model.declared}
        shapes = {("p", n): (e.size,) if e.size else () for n, e in sized.items()}
        shapes |= {("x", n): d.shape for n, d in model.decisions.items()} | {("x", _CASE): ()}
        self.inputs = list(shapes)
        self.trace = Trace(self._run, *map(np.ones, shapes.values()))
        # A solver may treat our own formulas apart, so which they are is part of the model.
        self.trace.digest += repr(self._ours)
        del self._results

    def _run(self, *arrays: Any) -> list[Any]:
        model, named = self._model, dict(zip(self.inputs, arrays, strict=True))
        p = Values(**{name: each for (source, name), each in named.items() if source == "p"})
        plan = {name: named["x", name] for name in model.decisions}
        apart = [point_at(plan, b.knowing(model.objective).formulas, p) for b in model.branches]
        traced = [merged(model.branches, named["x", _CASE])] if self._merging else model.branches
        whole = point_at(plan, traced[0].knowing(model.objective).formulas, p)
        points = [whole] if self._merging else apart
        self.fields: dict[str, Any] = {
            "decisions": {name: self._decision(d, p) for name, d in model.decisions.items()},
            "requires": {
                why: self._number(why, test, [], p) for why, test in model.requires.items()
            },
            "probes": {name: self._replay(f, [f(p)]) for name, f in model.probes.items()},
        }
        pieces = [self._piece(branch, x, p) for branch, x in zip(traced, points, strict=True)]
        shared = self._constraints(model.constraints, points, p)
        self.fields["constraints"], self.fields["branches"] = shared, []
        for number, case in enumerate(model.cases.values() or [None]):
            objective, formulas = pieces[0 if self._merging else number]
            own = self._constraints(case.constraints, [apart[number]], p) if case else {}
            told = {_CASE: lambda x, p, number=float(number): number} if case else {}
            self.fields["branches"].append(Branch(objective, shared | own, formulas | told))
        for kind in ("outputs", "cautions"):
            given = getattr(model, kind).items()
            self.fields[kind] = {name: self._number(name, f, points, p) for name, f in given}
        return self._results

    def _piece(self, branch: Branch, x: Point, p: Values) -> tuple[Replay, dict[str, Formula]]:
        objective = self._number(self._model.objective, branch.objective, [x], p)
        formulas = {name: self._replay(f, [x[name]]) for name, f in branch.formulas.items()}
        return replace(objective, has_effects=True), dict(formulas)

    def _decision(self, decision: Decision, p: Values) -> Decision:
        def frozen(setting: Any) -> Any:
            replay = self._replay(setting, [decision.read(setting, p)])
            return replay if callable(setting) else deepcopy(setting)

        starts = [frozen(each) for each in decision.starts]
        ends = {key: frozen(getattr(decision, key)) for key in ("lower", "upper", "integer")}
        return replace(decision, start=starts[0] if callable(decision.start) else starts, **ends)

    def _constraints(
        self, constraints: Mapping[str, Constraint], points: list[Point], p: Values
    ) -> dict[str, Constraint]:
        """A vector becomes a constraint for each entry."""
        frozen: dict[str, Constraint] = {}
        for name, each in constraints.items():
            limits = {
                key: (function, function(p))
                for key in ("at_least", "at_most", "equals")
                if (limit := getattr(each, key)) is not None
                for function in [limit if callable(limit) else _always(limit)]
            }
            values = [_called(each.function, name, x, p) for x in points]
            size = _length(name, values, [value for _, value in limits.values()])
            for i, entry in enumerate(entries(name, size)):
                if entry in frozen or (size and entry in constraints):
                    raise InputError(f"Two constraints have the column {entry}. Rename one.")
                own = {key: self._replay(f, [_entry(v, i)]) for key, (f, v) in limits.items()}
                function = self._replay(each.function, [_entry(v, i) for v in values])
                frozen[entry] = Constraint(function, **own)
        return frozen

    def _number(self, name: str, function: Any, points: list[Point], p: Values) -> Replay:
        """A function at each point or, if there are none, of the parameters alone."""
        values = [_called(function, name, x, p) for x in points] or [function(p)]
        if not all(isinstance(v, int | float) or getattr(v, "shape", None) == () for v in values):
            raise InputError(
                f"The model's {name!r} must return one number for one scenario. Sum a vector, or "
                "declare one for each entry."
            )
        return self._replay(function, values)

    def _replay(self, function: Any, values: list[Any]) -> Replay:
        def kept(leaf: Any) -> Any:
            """Python's numbers stay what they are, since formulas may branch on them."""
            self._results.append(leaf)
            return leaf if isinstance(leaf, int | float) else _Result(len(self._results) - 1)

        if str(getattr(function, "__module__", "")).startswith("growinv_jax."):
            self._ours.append(f"{len(self._results)} {function.__qualname__}")
        return Replay(self, [jax.tree.map(kept, each) for each in values], function)


def _length(name: str, values: list[Any], limits: list[Any]) -> int | None:
    """That of a constraint's vector; ``None`` for one number."""
    shapes = [
        () if isinstance(v, int | float) else getattr(v, "shape", (0,)) for v in values + limits
    ]
    own = shapes[0]
    if len(own) > 1 or 0 in own or not {*shapes[: len(values)]} == {own} or {*shapes} - {(), own}:
        raise InputError(
            f"The model's {name!r} must return one number for one scenario, or one flat array. "
            "Each of its limits is then one number, or an array of the same length."
        )
    return own[0] if own else None


def _entry(value: Any, place: int) -> Any:
    return value[place] if np.ndim(value) else value


def _always(limit: Any) -> Callable[[Values], Any]:
    return lambda p: np.asarray(limit, float)


def _called(function: Formula, name: str, x: Point, p: Values) -> Any:
    """One that the point knows too, as it does an output, is not run a second time."""
    return x[name] if origin(x)[0].get(name) is function else function(x, p)
