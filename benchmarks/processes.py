"""Whole processes: start-up, a large sweep, and peak memory."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.timing import Log

_IMPORTS = "import jax, pandas, pyarrow.parquet"
# The floor for a sweep: the same imports, and as many rows of the same columns, on two threads.
_ONLY_WRITING = f"""{_IMPORTS}
import sys
from concurrent.futures import ThreadPoolExecutor
sample, folder, rows = sys.argv[1:]
table, rows = pyarrow.parquet.read_table(sample), int(rows)
def write(start):
    part, path = table.slice(0, rows - start), f"{{folder}}/{{start}}.parquet"
    pyarrow.parquet.write_table(part, path, compression="none", use_dictionary=["status", "reason"])
with ThreadPoolExecutor(2) as pool:
    list(pool.map(write, range(0, rows, len(table))))
"""
_VARIED = ["demand_scale", "price_sensitivity", "setup_cost", "holding_cost"]
_KINDS = [
    "grid",
    "one_at_a_time",
    "table",
    "random",
    "latin_hypercube",
    "sobol",
    "saltelli",
    "morris",
]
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


def _growinv(*arguments: Any) -> str:
    return _python("-m", "growinv_jax", *arguments)


def _spec(folder: Path, kind: str, rows: int) -> Path:
    """A sweep of four parameters with about this many rows."""
    design: dict[str, Any] = {"kind": kind}
    steps = {"grid": [rows // 10**6, 100, 100, 100], "one_at_a_time": [rows // 4] * 4}.get(kind)
    vary = [
        f"{n} = {{ percent = 20{f', steps = {steps[i]}' if steps else ''} }}"
        for i, n in enumerate(_VARIED)
    ]
    if kind == "table":
        design["file"], vary = _table(folder / "table.parquet", rows).name, []
    elif not steps:
        design["size"] = rows // {"saltelli": 6, "morris": 5}.get(kind, 1)
    keys = [f"{key} = {json.dumps(value)}" for key, value in design.items()]
    path = folder / "spec.toml"
    path.write_text("\n".join(['base = "example3"', "[design]", *keys, "[vary]", *vary]))
    return path


def _table(path: Path, rows: int) -> Path:
    table = pa.table({"setup_cost": np.random.default_rng(0).uniform(800, 1200, 10**6)})
    with pq.ParquetWriter(path, table.schema) as writer:
        for _ in range(rows // 10**6):
            writer.write_table(table)
    return path


def startup(log: Log) -> None:
    def answered(outputs: dict[str, str]) -> None:
        assert "Usage" in outputs["growinv --help"]
        assert "584,997.4" in outputs["growinv solve"]

    contenders = {
        "growinv --help": lambda: _growinv("--help"),
        "growinv solve": lambda: _growinv("solve", "--base", "example3"),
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
        "cold solve": (partial(cold, *solve), 3),
        "cold whole_items": (partial(cold, *solve, "--set", "whole_items=true"), 3),
        "cold elasticities": (partial(cold, "elasticities", "--base", "broiler"), 3),
        "cold own model": (partial(cold, *own), 3),
        "warm own model": (partial(_growinv, *own), 1.5),
    }
    contenders = {"warm solve": partial(_growinv, *solve)} | {
        n: run for n, (run, _) in commands.items()
    }
    s = log.race("first", contenders, rows=1, repeats=3, check=answered)
    for name, (_, most) in commands.items():
        log.target(f"{name}: times a warm solve", s[name] / s["warm solve"], at_most=most)


def sweep(log: Log) -> None:
    rows = 10**7
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        spec = _spec(folder, "grid", rows)
        _growinv("sweep", spec, "--out", folder / "sample")
        sample = next((folder / "sample").glob("*0.parquet"))

        def fresh() -> Path:
            return Path(tempfile.mkdtemp(dir=folder))

        def ours(out: Path) -> Path:
            _growinv("sweep", spec, "--out", out)
            return out

        def floor(out: Path) -> Path:
            _python("-c", _ONLY_WRITING, sample, out, rows)
            return out

        def same_shape(outputs: dict[str, Any]) -> None:
            assert Path(outputs.pop("growinv report")).stat().st_size > 10_000
            for out in outputs.values():
                parts = [pq.read_metadata(part) for part in out.glob("*.parquet")]
                assert sum(part.num_rows for part in parts) == rows
                assert parts[0].schema.names == pq.read_schema(sample).names

        # The floor leaves its files unflushed. That backlog must not land in the next turn.
        contenders = {
            "growinv sweep": lambda: ours(fresh()),
            "writing alone": lambda: floor(fresh()),
            "growinv report": lambda: _growinv("report", folder / "sample").strip(),
        }
        s = log.race("sweep", contenders, rows=rows, repeats=5, check=same_shape, between=os.sync)
    log.target(
        "sweep: times the writing alone", s["growinv sweep"] / s["writing alone"], at_most=1.2
    )
    log.target("report: times the sweep", s["growinv report"] / s["growinv sweep"], at_most=1.5)


def _peak(log: Log, name: str, rows: int, *arguments: Any) -> tuple[float, float]:
    began = time.perf_counter()
    _, gib = metered("-m", "growinv_jax", *arguments)
    seconds = time.perf_counter() - began
    log.add("memory", name, rows, [seconds], peak_gib=gib)
    return seconds / rows, gib


def memory(log: Log) -> None:
    sizes, figures = (5 * 10**6, 10**8), []
    _growinv("solve", "--base", "example3")  # fills the compile cache
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "out")
        for kind in _KINDS:
            for rows in sizes:
                shutil.rmtree(out, ignore_errors=True)
                figures.append(
                    _peak(log, kind, rows, "sweep", _spec(folder, kind, rows), "--out", out)
                )
            if kind == "grid":
                query = "select setup_cost, avg(profit) from results group by 1"
                commands = {
                    "summary": ["query", out],
                    "sql": ["query", out, query],
                    "report": ["report", out],
                }
                reading = max(
                    _peak(log, key, sizes[1], *command)[1] for key, command in commands.items()
                )
    small, large = np.array(figures).reshape(-1, 2, 2).transpose(1, 2, 0)
    log.target("sweeps: greatest peak memory, GiB", max(*small[1], *large[1]), at_most=1)
    log.target("sweeps: memory at 100 over 5 million rows", max(large[1] / small[1]), at_most=1.25)
    log.target("sweeps: time per row at 100 over 5 million", max(large[0] / small[0]), at_most=1.25)
    log.target("query and report: peak memory at 100 million, GiB", reading, at_most=1)


def analyses(log: Log) -> None:
    """The peak memory of importance and discover on 100 million rows."""
    rows, peaks = 10**8, []
    questions = {"importance": "profit", "discover": "profit < 480000"}
    for kind in ("grid", "random"):
        with tempfile.TemporaryDirectory() as name:
            out = Path(name, "out")
            _growinv("sweep", _spec(Path(name), kind, rows), "--out", out)
            for flag, asked in questions.items():
                peaks.append(
                    _peak(log, f"{flag}, {kind}", rows, "query", out, f"--{flag}", asked)[1]
                )
    log.target("importance and discover: peak memory at 100 million, GiB", max(peaks), at_most=1)
