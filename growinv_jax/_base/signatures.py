"""Keyword arguments that several functions share, stated once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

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
