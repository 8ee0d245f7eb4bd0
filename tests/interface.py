"""The public interface as plain data, for the tests that pin it and check its reference page."""

import inspect

import typer

import growinv_jax as gi
from growinv_jax.cli.app import app


def arguments_of(function):
    """Each argument, in order, as its name, its kind and its default."""
    return [
        [
            each.name,
            each.kind.name.lower(),
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def python_names():
    """The arguments of every public callable; ``None`` for a name that has none."""
    found = {name: getattr(gi, name) for name in gi.__all__}
    found |= {f"report.{name}": getattr(gi.report, name) for name in gi.report.__all__}
    found |= {f"Results.{n}": each for n, each in vars(gi.Results).items() if not n.startswith("_")}
    errors = (gi.InputError, gi.RunError)
    return {
        name: arguments_of(each) if callable(each) and each not in errors else None
        for name, each in found.items()
    }


def commands():
    """For each command: its positional arguments in order, and its flags."""

    def described(each):
        takes = (
            "switch"
            if getattr(each, "is_flag", False)
            else "repeated"
            if each.multiple
            else each.nargs
        )
        return [takes, "required" if each.required else str(each.default)]

    return {
        name: {
            "arguments": [described(p) for p in command.params if p.param_type_name == "argument"],
            "flags": {
                flag: described(p)
                for p in command.params
                for flag in p.opts
                if flag[0] == "-" and not p.hidden
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def names_in_tables():
    """What a table, a base or a query may name."""
    farm = gi.growing_items
    return {
        "results": list(farm.result_names),
        "parameters": {
            name: [str(known.default), *filter(None, [known.symbol, *known.aliases])]
            for name, known in farm.accepted.items()
        },
    }
