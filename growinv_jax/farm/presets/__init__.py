"""The scenarios that ship with the package: the paper's three examples and a broiler farm."""

import tomllib
from importlib.resources import files
from typing import Any

PRESETS = ("example1", "example2", "example3", "broiler")


def preset(name: str) -> dict[str, Any]:
    """One preset's values."""
    return tomllib.loads((files(__package__) / f"{name}.toml").read_text("utf-8"))
