"""Large sweeps: their time against the disk's, their reports, and their peak memory."""

import json
import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import growinv_jax as gi
from benchmarks.processes import growinv, metered, python
from benchmarks.timing import Log

_ROWS = 10**7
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


def _write_raw(folder: Path, content: bytes, sizes: list[int], threads: int) -> Path:
    """Files of these sizes, each flushed to the disk."""

    def write(index: int) -> None:
        with (folder / f"{index}.parquet").open("wb") as file:
            file.write(memoryview(content)[: sizes[index]])
            file.flush()
            os.fsync(file.fileno())

    folder.mkdir()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(write, range(len(sizes))))
    return folder


def _sizes(folder: Path) -> list[int]:
    return [part.stat().st_size for part in sorted(folder.glob("*.parquet"))]


def sweep(log: Log) -> None:
    """In this process, against writing as many bytes with nothing to compute or encode."""
    with tempfile.TemporaryDirectory() as name:
        spec, out = _spec(Path(name), "grid", _ROWS), Path(name, "out")
        gi.sweep(spec, out)
        sizes, parts = _sizes(out), sorted(out.glob("*.parquet"))
        assert sum(pq.read_metadata(part).num_rows for part in parts) == _ROWS
        content = parts[np.argmax(sizes)].read_bytes()

        def ours() -> list[int]:
            gi.sweep(spec, out)
            return _sizes(out)

        def same_bytes(written: dict[str, list[int]]) -> None:
            assert all(sorted(each) == sorted(sizes) for each in written.values())

        def clear() -> None:
            shutil.rmtree(out)
            os.sync()

        raw = {
            "raw, one thread": lambda: _sizes(_write_raw(out, content, sizes, 1)),
            "raw, four threads": lambda: _sizes(_write_raw(out, content, sizes, 4)),
        }
        contenders = {"growinv": ours} | raw
        s = log.race("sweep", contenders, rows=_ROWS, repeats=9, check=same_bytes, between=clear)
    fastest = min(s[name] for name in raw)
    log.target("sweep: times the raw writing", s["growinv"] / fastest, at_most=2)


def _as_arrow(store: Path, path: Path) -> list[str]:
    """Copies each part as one batch, and returns the columns that have a dictionary."""
    parts = sorted(store.glob("*.parquet"))
    with pa.ipc.new_file(str(path), pq.read_schema(parts[0])) as writer:
        for part in parts:
            writer.write_table(pq.read_table(part).combine_chunks())
    group = pq.read_metadata(parts[0]).row_group(0)
    columns = map(group.column, range(group.num_columns))
    return [each.path_in_schema for each in columns if each.has_dictionary_page]


def commands(log: Log) -> None:
    """A sweep's command against a script that writes its tables; and its report's against it."""
    with tempfile.TemporaryDirectory() as name:
        spec, out, sample = _spec(Path(name), "grid", _ROWS), Path(name, "out"), Path(name, "one")
        growinv("sweep", spec, "--out", sample)
        tables, script = Path(name, "tables.arrow"), Path(__file__).parent / "peers/write_tables.py"
        coded = _as_arrow(sample, tables)

        def written(outputs: dict[str, str]) -> None:
            assert f"{_ROWS:,}" in outputs["growinv sweep"]
            assert Path(outputs["growinv report"].strip()).stat().st_size > 10_000

        def clear() -> None:
            shutil.rmtree(out, ignore_errors=True)
            os.sync()

        contenders = {
            "growinv sweep": lambda: growinv("sweep", spec, "--out", out),
            "growinv report": lambda: growinv("report", sample),
            "pyarrow": lambda: python(script, tables, out, *coded),
        }
        s = log.race("commands", contenders, rows=_ROWS, repeats=5, check=written, between=clear)
    log.target("sweep: times pyarrow alone", s["growinv sweep"] / s["pyarrow"], at_most=1.3)
    log.target("report: times the sweep", s["growinv report"] / s["growinv sweep"], at_most=1.5)


def _taxed(spec: Path, tax: float) -> Path:
    path = spec.with_name(f"tax {tax}.toml")
    path.write_text(f"{spec.read_text()}\n[set]\ncarbon_tax = {tax}")
    return path


def questions(log: Log) -> None:
    """compare and pareto against one of the sweeps that they read; and their memory."""
    front = ("--maximise", "profit", "--minimise", "emissions", "--format", "csv")
    with tempfile.TemporaryDirectory() as name:
        spec, (a, b, out) = _spec(Path(name), "grid", _ROWS), (Path(name, n) for n in "abc")
        growinv("sweep", spec, "--out", a)
        growinv("sweep", _taxed(spec, 0.009), "--out", b)

        def answered(outputs: dict[str, str]) -> None:
            assert f"{_ROWS}" in outputs["compare"]
            assert outputs["pareto"].count("optimal") > 1

        def clear() -> None:
            shutil.rmtree(out, ignore_errors=True)
            os.sync()

        contenders = {
            "sweep": lambda: growinv("sweep", spec, "--out", out),
            "compare": lambda: growinv("compare", a, b, "--out", out),
            "pareto": lambda: growinv("query", a, *front),
        }
        s = log.race("questions", contenders, rows=_ROWS, repeats=3, check=answered, between=clear)
    for name in ("compare", "pareto"):
        log.target(f"{name}: times the sweep", s[name] / s["sweep"], at_most=2)


def held(log: Log) -> None:
    """The peak memory of compare and pareto on 100 million rows."""
    rows, front = 10**8, ("--maximise", "profit", "--minimise", "emissions")
    with tempfile.TemporaryDirectory() as name:
        spec, (a, b, out) = _spec(Path(name), "grid", rows), (Path(name, n) for n in "abc")
        growinv("sweep", spec, "--out", a)
        growinv("sweep", _taxed(spec, 0.009), "--out", b)
        asked = {"compare": ("compare", a, b, "--out", out), "pareto": ("query", a, *front)}
        peak = max(_peak(log, key, rows, *command)[1] for key, command in asked.items())
    log.target("compare and pareto: peak memory at 100 million, GiB", peak, at_most=1)


def _peak(log: Log, name: str, rows: int, *arguments: Any) -> tuple[float, float]:
    began = time.perf_counter()
    _, gib = metered("-m", "growinv_jax", *arguments)
    seconds = time.perf_counter() - began
    log.add("memory", name, rows, [seconds], peak_gib=gib)
    return seconds / rows, gib


def memory(log: Log) -> None:
    sizes, figures = (5 * 10**6, 10**8), []
    growinv("solve", "--base", "example3")  # fills the compile cache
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
            growinv("sweep", _spec(Path(name), kind, rows), "--out", out)
            for flag, asked in questions.items():
                peaks.append(
                    _peak(log, f"{flag}, {kind}", rows, "query", out, f"--{flag}", asked)[1]
                )
    log.target("importance and discover: peak memory at 100 million, GiB", max(peaks), at_most=1)
