"""One scenario, whose values may be JAX's tracers, answered without leaving JAX."""

from collections.abc import Mapping
from functools import reduce
from operator import and_
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.errors import InputError
from growinv_jax.modelling.point import as_remembered
from growinv_jax.modelling.point import given as given_in
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.cells.numerals import with_its_unit
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import Base, read_base, read_values
from growinv_jax.tables.inputs.constants import constants_for, layered
from growinv_jax.tables.inputs.restatements import restated


def traced_optimum(
    model: CompiledModel, scenario: Mapping[str, Any] | Values, base: Base
) -> dict[str, Array]:
    """The numeric results, and whether they are ``optimal``."""
    if jax.dtypes.canonicalize_dtype(float) != np.float64:
        raise InputError(
            'optimum needs float64, which is off. Call jax.config.update("jax_enable_x64", True) '
            "at the start of the program."
        )
    if isinstance(scenario, Values):  # a model's own p, which has more names than this one needs
        scenario = {
            name: scenario[name] for name in model.accepted if name in vars(given_in(scenario))
        }
    if not hasattr(scenario, "items"):
        raise InputError('optimum takes one scenario as a mapping, such as {"name": 0.5}.')
    vocabulary = Vocabulary.of(model)
    vocabulary.stated_in(scenario.keys(), "optimum")
    given = {key: with_its_unit(value) for key, value in scenario.items()}
    plain = {key: each for key, each in given.items() if isinstance(each, str | int | float | None)}
    traced = {key: each for key, each in given.items() if key not in plain}
    names = vocabulary.require_each(traced, "optimum")
    arrays = _scalars(dict(zip(names, traced.values(), strict=True)), model)
    layers, units, _ = read_base(base, vocabulary)
    layers = [*layers, read_values(plain, vocabulary.within(units), "optimum", settings=True)]
    inputs, checks = restated(model, constants_for(model, layered(model, *layers), arrays) | arrays)
    sound = reduce(and_, (holds for holds, _ in checks), True)
    first = next(iter(model.inputs))
    inputs[first] = jnp.where(sound, inputs[first], -jnp.inf)  # which no range includes
    with as_remembered():  # a frozen model's functions cannot have changed
        found = model.programs().optimum(inputs)
    return {**{name: found[name] for name in model.measures}, "optimal": found["outcome"] == 0}


def _scalars(arrays: Mapping[str, Any], model: CompiledModel) -> dict[str, Array]:
    scalars: dict[str, Array] = {}
    for name, given in arrays.items():
        value, size = jnp.asarray(given, float), model.accepted[name].size
        if value.shape == (size,):
            scalars = dict(zip(entries(name, size), value, strict=True)) | scalars
        elif value.ndim:
            raise InputError(
                f"optimum solves one scenario, but {name} has the shape {value.shape}. Map it with "
                "jax.vmap, or use solve."
            )
        else:
            scalars[name] = value
    return scalars
