"""How public names are shown: exports that load on first use, and shared keyword arguments."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar, get_args


def lazy_exports(
    package: str, modules: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, from the names that each module provides."""
    homes = {name: module for module, names in modules.items() for name in names}

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name]}")
        return module if name == homes[name] else getattr(module, name)

    return get, lambda: list(sys.modules[package].__all__)


P = ParamSpec("P")
R = TypeVar("R")


def spelled_out(function: Callable[P, R]) -> Callable[P, R]:
    """Shows ``**options: Unpack[SomeTypedDict]`` as the keyword arguments that it stands for.

    ``help``, notebooks and the command line then list each one. The function is given them all:
    one that the caller leaves out is ``None``, or ``False`` if it is a switch.
    """
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    [typed_dict] = get_args(options.annotation)
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if get_args(kind)[:1] == (bool,) else None,
            annotation=getattr(kind, "__forward_arg__", kind),
        )
        for name, kind in typed_dict.__annotations__.items()
    ]
    defaults = {each.name: each.default for each in shared}
    known = {each.name for each in (*own, *shared)}

    @wraps(function)
    def with_defaults(*arguments: Any, **keywords: Any) -> R:
        if unknown := keywords.keys() - known:
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}"
            )
        return function(*arguments, **defaults | keywords)

    with_defaults.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    with_defaults.__annotations__ = {each.name: each.annotation for each in (*own, *shared)}
    return with_defaults
