"""The scenarios that ship with the package: the paper's three examples, and illustrative farms."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

GROWERS = ("broiler_grower", "pig_grower", "trout_grower")
PRESETS = ("example1", "example2", "example3", "broiler", *GROWERS)


def preset_text(name: str) -> str:
    """One preset's file."""
    return (files(__package__) / f"{name}.toml").read_text("utf-8")


@cache
def preset_document(name: str) -> dict[str, Any]:
    """Its values, and any ``model`` and ``[units]``."""
    return tomllib.loads(preset_text(name))


def preset(name: str) -> dict[str, Any]:
    """Its values alone."""
    return {
        key: value for key, value in preset_document(name).items() if key not in ("units", "model")
    }
