"""Whole processes: their start, and their first answers."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.scenarios import COMBINED, LIBRARY
from benchmarks.timing import Log

_IMPORTS = "import jax, pandas, pyarrow.parquet"
# A child inherits its parent's peak memory, so a small process starts the one that is measured.
_METERED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _python(*arguments: Any, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    options: dict[str, Any] = {
        "capture_output": True,
        "text": True,
        "env": os.environ | environment,
    }
    return subprocess.run(command, check=True, **options).stdout


def metered(*arguments: Any, **environment: str) -> tuple[list[str], float]:
    """The lines that Python prints with these arguments, and its peak memory in GiB."""
    *lines, peak = _python("-c", _METERED, sys.executable, *arguments, **environment).splitlines()
    return lines, int(peak) / (2**30 if sys.platform == "darwin" else 2**20)


def growinv(*arguments: Any) -> str:
    """What the command prints."""
    return _python("-m", "growinv_jax", *arguments)


def startup(log: Log) -> None:
    def answered(outputs: dict[str, str]) -> None:
        assert "Usage" in outputs["growinv --help"]
        assert "584,997.4" in outputs["growinv solve"]

    contenders = {
        "growinv --help": lambda: growinv("--help"),
        "growinv solve": lambda: growinv("solve", "--base", "example3"),
        "imports alone": lambda: _python("-c", _IMPORTS),
    }
    s = log.race("startup", contenders, rows=1, repeats=7, check=answered)
    log.target("growinv --help: seconds", s["growinv --help"], at_most=0.3)
    log.target(
        "one-row solve: times the imports", s["growinv solve"] / s["imports alone"], at_most=1.5
    )


def first(log: Log) -> None:
    """First answers, which compile, against a one-row solve whose program is on disk."""

    def cold(*arguments: str) -> str:
        with tempfile.TemporaryDirectory() as empty:
            return _python("-m", "growinv_jax", *arguments, GROWINV_CACHE_DIR=empty)

    def answered(outputs: dict[str, str]) -> None:
        assert all("profit" in output for output in outputs.values())
        assert all("optimal" in output for name, output in outputs.items() if "elast" not in name)

    solve, example = ("solve", "--base", "broiler"), Path(__file__).parents[1] / "docs/examples"
    own = (*solve, "--model", f"{example / 'slaughter_weight.py'}:model")
    commands = {
        "cold solve": (partial(cold, *solve), 1.5),
        "cold whole_items": (partial(cold, *solve, "--set", "whole_items=true"), 2),
        "cold elasticities": (partial(cold, "elasticities", "--base", "broiler"), 2),
        "cold own model": (partial(cold, *own), 3),
        **{
            f"cold {name}": (partial(cold, *solve, "--model", name), 3)
            for name in LIBRARY
            if name != "many_products"
        },
        **{f"cold {name}": (partial(cold, *solve, "--model", name), 5) for name in COMBINED},
        "warm own model": (partial(growinv, *own), 1.5),
    }
    contenders = {"warm solve": partial(growinv, *solve)} | {
        n: run for n, (run, _) in commands.items()
    }
    s = log.race("first", contenders, rows=1, repeats=3, check=answered)
    for name, (_, most) in commands.items():
        log.target(f"{name}: times a warm solve", s[name] / s["warm solve"], at_most=most)
