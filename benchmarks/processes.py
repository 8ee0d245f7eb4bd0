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

_IMPORTS = "import pandas, pyarrow.parquet"
# A child inherits its parent's peak memory, so a small process starts the one that is measured.
_METERED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def python(*arguments: Any, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    options: dict[str, Any] = {
        "capture_output": True,
        "text": True,
        "env": os.environ | environment,
    }
    return subprocess.run(command, check=True, **options).stdout


def metered(*arguments: Any, **environment: str) -> tuple[list[str], float]:
    """The lines that Python prints with these arguments, and its peak memory in GiB."""
    *lines, peak = python("-c", _METERED, sys.executable, *arguments, **environment).splitlines()
    return lines, int(peak) / (2**30 if sys.platform == "darwin" else 2**20)


def growinv(*arguments: Any) -> str:
    """What the command prints."""
    return python("-m", "growinv_jax", *arguments)


def cold(*arguments: str) -> str:
    """The same, with nothing compiled."""
    with tempfile.TemporaryDirectory() as empty:
        return python("-m", "growinv_jax", *arguments, GROWINV_CACHE_DIR=empty)


def startup(log: Log) -> None:
    """Warm commands, against what no program that answers with pandas can go without."""

    def answered(outputs: dict[str, str]) -> None:
        assert "Usage" in outputs["growinv --help"]
        assert all("optimal" in outputs[name] for name in solves)

    with tempfile.TemporaryDirectory() as folder:
        table, solve = Path(folder, "farms.csv"), partial(growinv, "solve", "--base", "broiler")
        table.write_text("farm,feed_price,feed_conversion\nA,0.4,1.7\nB,0.45,1.6\n")
        solves = {
            "one-row solve": solve,
            "solve of a table": partial(solve, table),
            "solve of a library model": partial(solve, "--model", "deterioration+trade_credit"),
        }
        others = {
            "growinv --help": partial(growinv, "--help"),
            "imports": partial(python, "-c", _IMPORTS),
        }
        s = log.race("startup", solves | others, rows=1, repeats=7, check=answered)
    log.target("growinv --help: seconds", s["growinv --help"], at_most=0.3)
    for name in solves:
        log.target(f"{name}: times the imports", s[name] / s["imports"], at_most=1.5)


def first(log: Log) -> None:
    """First answers, which compile, against the imports that compiling needs."""

    def answered(outputs: dict[str, str]) -> None:
        assert all("profit" in outputs[name] for name in commands)
        assert all("optimal" in outputs[name] for name in commands if "elast" not in name)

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
    contenders = {name: run for name, (run, _) in commands.items()}
    products = ["many_products(3)", "volume_discounts+many_products(3)"]
    contenders |= {name: partial(cold, *solve, "--model", name) for name in products}
    contenders["imports"] = partial(python, "-c", f"{_IMPORTS}, jax")
    s = log.race("first", contenders, rows=1, repeats=3, check=answered)
    for name, (_, most) in commands.items():
        log.target(f"{name}: times the imports with JAX", s[name] / s["imports"], at_most=most)
    log.target(
        f"cold {products[1]}: times {products[0]}", s[products[1]] / s[products[0]], at_most=1.5
    )
