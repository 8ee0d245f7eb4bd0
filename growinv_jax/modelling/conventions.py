"""The other ways in which people state a model's scenarios."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from growinv_jax.modelling.parameter import Parameter

Checks = list[tuple[Any, str]]  # where a test holds, and the reason of a row in which it fails


class Restatement(ABC):
    """Some parameters that may be given in place of others, as a range in place of its mean.

    Attributes:
        parameters: What may be given. These come together or not at all.
        shares: What it needs besides, which other restatements may need too.
        replaces: The inputs of the model that they stand for.
        hint: What to add to the message when only some of what it `needs` is given.
        mend: For one that stands for nothing in this model, how to have it count.
        is_partial: Whether it may stand beside some of those inputs, which then overrule it.
        is_derived: Whether it is a formula of other inputs too, which has `slopes`.
        refuses_constants: Whether unsound values that all scenarios share stop the whole call.
    """

    parameters: Mapping[str, Parameter]
    shares: Mapping[str, Parameter] = {}
    replaces: tuple[str, ...]
    hint: str
    mend = ""
    is_partial = False
    is_derived = False
    refuses_constants = False

    @cached_property
    def needs(self) -> dict[str, Parameter]:
        """All that must be given."""
        return {**self.parameters, **self.shares}

    def serves(self, inputs: Set[str]) -> bool:
        """Whether a model with these inputs can be given it."""
        return inputs >= set(self.replaces) and inputs.isdisjoint(self.parameters)

    @cached_property
    def kernels(self) -> tuple[Any, ...]:
        """Those that it runs."""
        return ()

    @abstractmethod
    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        """A scenario's values, floats or columns, with the inputs that the given ones stand for."""

    def slopes(self, values: Mapping[str, Any], name: str) -> dict[str, Any]:
        """The derivatives of those inputs in one of the values."""
        return {}


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """What a field's people write. Each entry serves any model that has the names in it.

    Attributes:
        presets: Named bases, each as the function that reads it.
        restatements: Other ways to give some parameters.
        symbols: The decisions that some letters stand for. Their case counts.
        likely_meant: For a result or a word of the trade, the parameter that it probably means.
        synonyms: For a word in a name, the other words that people use. They only make hints.
        mistaken_for: For a parameter, each shorter unit that names another, everyday quantity,
            with what to say of it.
        missing_hint: What to add to the message when a parameter has no value.
        owners: Labels that tell whose a row is, so that the rows are not each other's futures.
        expected: For a flag, the input with which it is no news.
        powers: For a parameter that is per priceⁿ, the one that is n.
        equivalents: For a preset, what gives the figures that its own values stand for.
        lenient: Names so like ordinary labels that a column spelled nearly as one is no error.
    """

    presets: Mapping[str, Callable[[], Mapping[str, Any]]] = field(default_factory=dict)
    restatements: tuple[Restatement, ...] = ()
    symbols: Mapping[str, str] = field(default_factory=dict)
    likely_meant: Mapping[str, str] = field(default_factory=dict)
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    mistaken_for: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    missing_hint: str = ""
    owners: tuple[str, ...] = ()
    expected: Mapping[str, str] = field(default_factory=dict)
    powers: Mapping[str, str] = field(default_factory=dict)
    equivalents: Mapping[str, Callable[[], dict[str, float]]] = field(default_factory=dict)
    lenient: tuple[str, ...] = ()
