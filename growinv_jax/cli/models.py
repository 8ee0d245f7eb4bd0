"""The command that shows the library, and the help that lists a model's parameters."""

import math
import textwrap
from collections.abc import Mapping
from typing import Annotated, Any

from typer import Argument
from typer.core import TyperCommand

from growinv_jax.cli.options import with_gap_apart
from growinv_jax.farm.inputs.parameters import (
    DEFECT_RANGE,
    ENTERPRISE_FIGURES,
    FIGURES,
    LIMITS,
    PARAMETERS,
)
from growinv_jax.modelling.parameter import Parameter

_FARM = PARAMETERS | DEFECT_RANGE | FIGURES | LIMITS


def models(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A model whose parameters to show.")
    ] = None,
) -> None:
    """List the library's models, or show one's parameters."""
    from growinv_jax.cli.model_option import load_model
    from growinv_jax.models import _catalogue as library

    if name is None:
        for each in library.EXAMPLES:
            print(f"{library.usual_name(each):24} {library.question(each)}")
        print("\nFor one's parameters: growinv models NAME. For a spec: growinv init --model NAME.")
        print("Join several with +, as in deterioration+trade_credit.")
        return
    model = load_model(library.usual_name(name), "cpu")
    if families := library.families(model.name):
        print(*map(library.question, families), sep="\n", end="\n\n")
    print(f"Decisions: {', '.join(_spelled(n, d.size) for n, d in model.decisions.items())}")
    print(textwrap.fill(f"Results: {', '.join(model.measures)}", 100, subsequent_indent="  "))
    print(f"\n{_listing(_parameters_of(model))}")


class WithParameters(TyperCommand):
    """A command whose help ends with the parameters of the model that ``--model`` names."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [part for word in args for part in word.split("=", word.startswith("--model="))]
        parameters: Mapping[str, Parameter] = _FARM
        if "--model" in words[:-1] and {"-h", "--help"} & set(words):
            from growinv_jax.cli.model_option import load_model

            parameters = _parameters_of(load_model(words[words.index("--model") + 1], "cpu"))
        self.epilog = f"\b\n{_listing(parameters)}"
        return super().parse_args(
            ctx, with_gap_apart(args) if self.name in ("solve", "sweep") else args
        )


def _parameters_of(model: Any) -> dict[str, Parameter]:
    """The model's own first."""
    every = model.declared | {
        n: model.accepted[n] for n in FIGURES | ENTERPRISE_FIGURES if n in model.accepted
    }
    every |= model.limits
    return {name: known for name, known in every.items() if name not in _FARM} | every


def _spelled(name: str, size: int | None) -> str:
    return name if size is None else f"{name}_1 … _{size}"


def _listing(parameters: Mapping[str, Parameter]) -> str:
    lines = ["Parameters:"]
    for name, known in parameters.items():
        words = [known.meaning, known.unit and f"[{known.unit}]"]
        if name not in _FARM:
            words.append(f"({_default(known)}; {known.valid_range})")
        lines.append(f"  {_spelled(name, known.size):24} {' '.join(filter(None, words))}")
    return "\n".join(lines)


def _default(known: Parameter) -> str:
    if known.default is None:
        return "required"
    if not isinstance(known.default, int | float):
        return "with defaults"
    if math.isnan(known.default):
        return "unset"
    return f"default {str(bool(known.default)).lower() if known.boolean else f'{known.default:g}'}"
