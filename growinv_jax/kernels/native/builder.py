"""What a rule for a primitive of whole arrays has to work with."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from growinv_jax.kernels.native.graph import Elements, Graph
from growinv_jax.kernels.native.primitives import Arithmetic


class Builder:
    """Arithmetic on arrays, which broadcast as NumPy's do.

    Attributes:
        active: The flag of the scenarios for which the code being built is run. The others go
            through it too, but must not keep a loop going.
    """

    def __init__(
        self, walk: Callable[["Builder", Any, Sequence[Elements]], list[Elements]]
    ) -> None:
        self.graph = Graph()
        self.scalar = Arithmetic(self.graph)
        self.active = self.graph.constants(True, bool)
        self._walk = walk

    def __call__(self, name: str, *operands: Any, **settings: Any) -> Elements:
        """An elementwise primitive. A Python number takes the type of the first array."""
        given = [each for each in operands if not isinstance(each, int | float)]
        if len(given) < len(operands):
            if not given[0].size:
                return given[0]
            number = partial(self.graph.constants, dtype=self.dtype(given[0]))
            operands = tuple(number(e) if isinstance(e, int | float) else e for e in operands)
        return self.graph.each(partial(self.scalar, name, **settings), *operands)

    def where(self, flag: Elements, chosen: Elements, otherwise: Elements) -> Elements:
        """``where``."""
        return self.graph.each(self.scalar.select, flag, chosen, otherwise)

    def any(self, flags: Elements) -> Elements:
        """Whether any entry is true."""
        return reduce(partial(self, "or"), map(np.asarray, flags.flat))

    def converted(self, array: Elements, dtype: Any) -> Elements:
        """``astype``."""
        return self("convert_element_type", array, new_dtype=dtype)

    def dtype(self, array: Elements) -> np.dtype[Any]:
        """The type of an array that is not empty."""
        return self.graph.owner(array.flat[0]).dtype

    def integers(self, values: Any) -> Elements:
        """Constants that count or index."""
        return self.graph.constants(values, np.int64)

    def zeros(self, like: Any) -> Elements:
        """An array with the shape and type of one of JAX's abstract values."""
        return np.broadcast_to(self.graph.constants(0, like.dtype), like.shape)

    def run(
        self, jaxpr: Any, arguments: Sequence[Elements], active: Elements | None = None
    ) -> list[Elements]:
        """The results of a jaxpr, for the scenarios that are ``active`` or for the same as now."""
        outer, self.active = self.active, self.active if active is None else active
        results = self._walk(self, jaxpr, arguments)
        self.active = outer
        return results
