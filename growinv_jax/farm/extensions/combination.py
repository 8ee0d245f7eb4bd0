"""Several models as one: their parts joined on one farm, and that copied for several products."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from growinv_jax.errors import InputError
from growinv_jax.farm.extensions.copies import Copies, copies_of
from growinv_jax.farm.model import growing_items
from growinv_jax.farm.whole_flocks.model import whole_flocks
from growinv_jax.modelling.combination import combined, in_order, name_of
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parts import clash


@lru_cache(maxsize=128)  # so that a name always gives the same model, with its compiled solver
def combination(models: frozenset[Model]) -> Any:
    """`growinv_jax.models.combine`."""
    several = [each for each in models if isinstance(each, Copies)]
    singles = [each for each in models if not isinstance(each, Copies)]
    singles += [each.single for each in several if isinstance(each, Copies)]
    single = _joined(singles)
    if not several:
        return single.fixing([name for each in models for name in each.fixed])
    first, *others = sorted(several, key=lambda each: each.name)
    for other in others:
        if other.decisions["open"].size != first.decisions["open"].size:
            raise clash(first.name, other.name, "they have different numbers of products")
    parts, is_ours = in_order(several), all(each._reads_no_globals for each in models)
    for part in parts if single is not growing_items else ():
        for term in part.given["terms"].keys() & {*single.terms, *single.parameters}:
            raise clash(part.name, single.name, f"the first replaces {term} for all products")
    names = [name_of(parts) or first.name, *[single.name] * (single is not growing_items)]
    name = "+".join(sorted("+".join(names).split("+")))
    root = copies_of(single, first.decisions["open"].size or 1)
    return combined(root, parts, name, is_ours=is_ours)


def _joined(models: Sequence[Model]) -> Model:
    roots = {_root_of(each): each for each in models}
    if whole_flocks in roots:  # which has the farm's terms, and so takes the farm's parts
        roots.pop(growing_items, None)
    if len(roots) > 1:
        first, second = sorted(each.name for each in roots.values())[:2]
        raise InputError(
            f"{first} and {second} cannot be combined, since they do not extend the same model. "
            "Make each with gi.growing_items.extend."
        )
    [root], parts = roots, in_order(models)
    for each in models:
        if {*each.parts} == {*parts} and not each.fixed and _root_of(each) is root:
            return each
    is_ours = all(each._reads_no_globals for each in models)
    return combined(root, parts, name_of(parts), is_ours=is_ours) if parts else root


def _root_of(model: Model) -> Model:
    root = model.root or model
    return growing_items if isinstance(root, type(growing_items)) else root
