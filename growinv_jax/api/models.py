"""From the model that a call names or gives, to the compiled one. A name needs no JAX."""

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from growinv_jax._base.notices import LOG
from growinv_jax.errors import InputError
from growinv_jax.farm.inputs.conventions import FARM_CONVENTIONS
from growinv_jax.kernels.batch import find_devices
from growinv_jax.kernels.cache import cached
from growinv_jax.kernels.program import Function
from growinv_jax.solver.compiled import CompiledModel, compile_model
from growinv_jax.store.reader import Stored
from growinv_jax.tables.inputs.bases import Base, model_named

if TYPE_CHECKING:
    from growinv_jax.designs.spec import Chooser, SpecFiles
    from growinv_jax.modelling.model import Model

FARM = "growing_items"


def compiled(model: Any, device: str | None, where: str = "model") -> CompiledModel:
    """A user's model as it is now, or a built-in one by its name; by default, the paper's."""
    find_devices(device)  # before a trace can start JAX without a GPU
    if isinstance(model, CompiledModel):
        return model
    if model is None or isinstance(model, str):
        return _built_in(BuiltIn(FARM if model is None else model, where), ())
    from growinv_jax.farm.user_model import Model

    if not isinstance(model, Model):
        hint = " Call it, as in many_products(3)." if callable(model) else ""
        raise InputError(
            f"model must be a growinv_jax.Model or a library model's name, not "
            f"{type(model).__name__}.{hint}"
        )
    return compile_model(model)


def model_or_bases(
    model: Any, base: Base, device: str | None, folder: Path = Path()
) -> CompiledModel:
    """The model that is given or, if none is, the one that a base names."""
    if model is None and (named := model_named(base, FARM_CONVENTIONS.presets, folder)):
        return compiled(named[0], device, named[1])
    return compiled(model, device)


def model_for_spec(
    given: Any, device: str | None, asker: str = "sweep", under: Base = None
) -> "Chooser":
    """What settles a sweep's model."""

    def settled(name: str | None, where: str, source: "SpecFiles") -> CompiledModel:
        if given is None and not name and source.stored:
            return model_of(source.stored, device)
        if given is None:
            if name := name or source.workbook.model:
                return compiled(name, device, where)
            bases = source.base or list(source.workbook.bases) or under
            return model_or_bases(None, bases, device, source.folder)
        own = compiled(given, device)
        if name is not None and not compiled(name, device, where).fixing(own.fixed).is_same(own):
            raise InputError(
                f"{where} is {name!r}, but the {asker} is given {own.name!r}. Remove one."
            )
        return own

    return settled


def model_of(stored: Stored, device: str | None) -> CompiledModel:
    """The built-in model that a store was solved with. A user's may have the same name."""
    known, model = stored.manifest["model"], None
    if stored.compared:
        raise InputError(
            f"{stored.path} is a comparison, with no one model. Name one of its sweeps."
        )
    if known.get("built_in", known["name"] != FARM or known["fingerprint"] == FARM):
        with suppress(InputError):
            model = compiled(known["name"], device)
    if model is None or list(model.measures) != stored.roles["measures"]:
        raise InputError(
            f"{stored.path} was solved with your own model {known['name']!r}, whose code it does "
            "not hold. Give that model, with model= or --model."
        )
    # A library model's fingerprint changes with JAX, so in an older store it cannot tell.
    if "built_in" not in known and known["fingerprint"] != model.fingerprint:
        LOG.warning(
            f"{stored.path} is solved with the library's {model.name}. If it was swept with your "
            "own model of that name, give that with model= or --model."
        )
    return model


@dataclass(frozen=True)
class BuiltIn:
    """A `Source` that is a name. The package's source decides all else, and keys the cache."""

    name: str
    where: str = field(compare=False)

    def model(self) -> "Model":
        from growinv_jax.models._catalogue import named

        return named(self.name, self.where)

    def compiled(self, fixed: tuple[str, ...]) -> CompiledModel:
        return _built_in(self, fixed)


@lru_cache(maxsize=64)
def _built_in(source: BuiltIn, fixed: tuple[str, ...]) -> CompiledModel:
    def function(place: int) -> Function:
        return compile_model(source.model(), fixed).kernels()[place].program.source()

    def unpacked(stored: dict[str, Any]) -> CompiledModel:
        model = CompiledModel(**stored, source=source)
        for place, kernel in enumerate(model.kernels()):
            kernel.program = replace(kernel.program, source=partial(function, place))
        return model

    def packed(model: CompiledModel) -> dict[str, Any]:
        return {
            each.name: getattr(model, each.name) for each in fields(model) if each.name != "source"
        }

    return cached(
        f"model {source.name.strip()!r} {fixed}",
        lambda: replace(compile_model(source.model(), fixed), source=source),
        pack=packed,
        unpack=unpacked,
    )
