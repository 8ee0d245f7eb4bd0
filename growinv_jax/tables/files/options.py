"""The options for reading a table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from growinv_jax.errors import InputError

DECIMAL_MEND = 'Say which with --decimal or decimal=, as "." or ",".'


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a table that the table does not say itself."""

    labels: Sequence[Hashable] | str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal is {self.decimal!r}, but it must be "." or ",".')
