"""The other ways in which people state a model's scenarios."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

from growinv_jax.modelling.parameter import Parameter


class Restatement(ABC):
    """Some parameters that may be given in place of others, as a range in place of its mean.

    Attributes:
        parameters: What may be given. These come together or not at all.
        replaces: The inputs of the model that they stand for.
        unsound: The reason of a row whose values fail `is_sound`.
        hint: What to add to the message when only some of ``parameters`` are given.
        is_partial: Whether it may stand beside some of those inputs, which then overrule it.
        refuses_constants: Whether unsound values that all scenarios share stop the whole call.
    """

    parameters: Mapping[str, Parameter]
    replaces: tuple[str, ...]
    unsound: str
    hint: str
    is_partial = False
    refuses_constants = False

    def serves(self, inputs: Set[str]) -> bool:
        """Whether a model with these inputs can be given it."""
        return inputs >= set(self.replaces) and inputs.isdisjoint(self.parameters)

    @abstractmethod
    def is_sound(self, given: Mapping[str, Any]) -> Any:
        """Whether the given values, floats or columns, can be converted."""

    @abstractmethod
    def converted(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The inputs that the given values stand for."""


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """What a field's people write. Each entry serves any model that has the names in it.

    Attributes:
        presets: Named bases, each as the function that reads it.
        restatements: Other ways to give some parameters.
        symbols: The decisions that some letters stand for. Their case counts.
        likely_meant: For a result, the parameter that a column of its name probably means.
        synonyms: For a word in a name, the other words that people use. They only make hints.
        mistaken_for: For a parameter, each shorter unit that names another, everyday quantity,
            with what to say of it.
        missing_hint: What to add to the message when a parameter has no value.
    """

    presets: Mapping[str, Callable[[], Mapping[str, Any]]] = field(default_factory=dict)
    restatements: tuple[Restatement, ...] = ()
    symbols: Mapping[str, str] = field(default_factory=dict)
    likely_meant: Mapping[str, str] = field(default_factory=dict)
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    mistaken_for: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    missing_hint: str = ""
