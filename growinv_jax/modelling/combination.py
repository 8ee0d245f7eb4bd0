"""Joins models that extend one root, and refuses those whose parts would undo each other."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from growinv_jax.errors import InputError
from growinv_jax.modelling.checks import explained
from growinv_jax.modelling.model import Model, reading_no_globals
from growinv_jax.modelling.parts import STAND_IN, Assembly, Part, clash, latest
from growinv_jax.modelling.point import Formula, Point, given, point_at
from growinv_jax.modelling.values import Values


def in_order(models: Sequence[Model]) -> list[Part]:
    """The parts of them all, each after those that it knows, however the models were listed."""
    tips = latest(part for model in models for part in model.parts)
    tips.sort(key=lambda part: (part.name, [list(each) for each in part.given.values()]))
    return list(dict.fromkeys(part for tip in tips for part in (*tip.parent.parts, tip)))


def name_of(parts: Sequence[Part]) -> str:
    """As in "deterioration+trade_credit"."""
    return "+".join(part.name for part in latest(parts))


def combined(root: Model, parts: Sequence[Part], name: str, *, is_ours: bool) -> Model:
    """The model of all the parts. Those that are ``ours`` are known to fit, unless names clash."""
    model = root.assembled(parts, name)
    if is_ours:
        return reading_no_globals(model)
    if len(latest(parts)) > 1:
        if outer := _outer_part(model, parts):
            model = root.assembled(parts, name, outer)
        _refuse_hiding(root, model, parts)
    return model


def _traced(model: Model, function: Callable[[dict[str, Any], Values, Any], Any]) -> Any:
    """The program of a function of the decisions, the parameters and one more number."""

    def on_arrays(plan: dict[str, Any], inputs: dict[str, Any], more: Any) -> Any:
        return function(plan, model.gathered(inputs), more)

    plan = {name: np.ones(decision.shape) for name, decision in model.decisions.items()}
    with explained(model.name), jax.enable_x64(True), jax.disable_jit(False):
        return jax.make_jaxpr(on_arrays)(plan, dict.fromkeys(model.inputs, 1.0), 1.0).jaxpr


def _outer_part(model: Model, parts: Sequence[Part]) -> Part | None:
    """The part, if any, whose profit does more to its parent's than add to it."""
    stating = [part for part in parts if part.profit]
    if len(tips := latest(stating)) < 2:
        return None
    effects = {part: _effect_on_root(model, part) for part in stating}
    outers = [tip for tip in tips if any(effects.get(part, "adds") != "adds" for part in tip.knows)]
    for outer in outers:
        other = next(tip for tip in (*outers, *tips) if tip is not outer)
        if effects[outer] == "ignores":
            raise clash(outer.name, other.name, "the first's profit does not build on its parent's")
        if other in outers:
            raise clash(outer.name, other.name, "each does more to the profit than add to it")
    return next(iter(outers), None)


def _effect_on_root(model: Model, part: Part) -> str:
    """By what its profit does to a change in the root's: passes it on as it is, or not at all."""
    calls = []

    def slope(plan: dict[str, Any], p: Values, change: Any) -> Any:
        def profit(root: Any) -> Any:
            def stand_in(x: Point, q: Values) -> Any:
                calls.append(vars(x).keys() == {*plan, STAND_IN} and given(q) is p)
                is_same = calls[-1] and all(vars(x)[name] is plan[name] for name in plan)
                return root if is_same else 2 * root

            x = point_at(plan | {STAND_IN: stand_in}, model.branches[0].formulas, p)
            return part.profit(x, p) + 0.0  # type: ignore[misc]

        return jax.jvp(profit, (change,), (change,))[1]

    program = _traced(model, slope)
    [value], steps = (
        program.outvars,
        {each.outvars[0]: each for each in program.eqns if each.outvars},
    )
    while not isinstance(value, Literal) and value in steps:
        if steps[value].primitive.name not in ("convert_element_type", "copy", "copy_p"):
            break
        [value] = steps[value].invars
    return "ignores" if not calls else "adds" if value is program.invars[-1] else "changes"


def _refuse_hiding(root: Model, model: Model, parts: Sequence[Part]) -> None:
    """A formula that followed one part's term must still do so when another part is added."""
    tips, together = latest(parts), _reads(model)
    for tip in tips:
        others = list(dict.fromkeys(p for t in tips if t is not tip for p in (*t.parent.parts, t)))
        owners = Assembly(root, others).owners["terms"]
        theirs = {name: part for name, part in owners.items() if part not in tip.knows}
        alone: dict[str, set[str]] = {}
        with suppress(InputError):  # a part that reads this one's names cannot run without it
            alone = _reads(root.assembled(others, model.name)) if theirs else {}
        for reader in sorted(alone, key=lambda name: len(alone[name])):
            for term in sorted(alone[reader] & theirs.keys() - together.get(reader, alone[reader])):
                what = f"with the first, {reader} no longer follows the second's {term}"
                raise clash(tip.name, theirs[term].name, what)


def _reads(model: Model) -> dict[str, set[str]]:
    """For the objective and each term, the terms that it reads, be it through others."""
    found: dict[str, set[str]] = {}
    reading: list[str] = []

    def noting(name: str, formula: Formula) -> Formula:
        def noted(x: Point, p: Values) -> Any:
            reading.append(name)
            found.setdefault(name, set())
            try:
                return formula(x, p)
            finally:
                reading.pop()

        return noted

    class Noting(dict[str, Formula]):
        """A point looks a formula up at every read, also when it knows the value."""

        def __getitem__(self, name: str) -> Formula:
            if reading:
                found[reading[-1]].add(name)
            return super().__getitem__(name)

    def everything(plan: dict[str, Any], p: Values, _: Any) -> None:
        for branch in model.branches:
            x = point_at(plan, Noting({n: noting(n, f) for n, f in branch.formulas.items()}), p)
            noting(model.objective, branch.objective)(x, p)
            for name in model.terms:
                x[name]

    _traced(model, everything)

    return {name: _reachable(name, found) for name in found}


def _reachable(start: str, edges: dict[str, set[str]]) -> set[str]:
    reached, waiting = set[str](), [start]
    while waiting:
        new = edges.get(waiting.pop(), set()) - reached
        reached |= new
        waiting += new
    return reached
