"""Runs the benchmarks, and writes their figures to results/benchmarks/."""

import argparse
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import jax
import pandas as pd

from benchmarks import (
    constrained,
    decisions,
    library,
    pages,
    processes,
    proofs,
    sensitivity,
    solving,
    sweeps,
)
from benchmarks.timing import Log
from growinv_jax.reporting.figures import style

BENCHMARKS = {
    run.__name__: run
    for run in (
        solving.solve,
        solving.cliffs,
        solving.figures,
        solving.small,
        solving.throughput,
        constrained.constraints,
        constrained.vectors,
        library.library,
        library.extensions,
        library.growers,
        library.products,
        library.chain,
        proofs.proofs,
        sensitivity.elasticities,
        sensitivity.sobol,
        decisions.discover,
        decisions.robust,
        pages.pages,
        processes.startup,
        processes.first,
        sweeps.sweep,
        sweeps.commands,
        sweeps.questions,
        sweeps.held,
        sweeps.memory,
        sweeps.analyses,
    )
}
_PACKAGES = (
    "growinv-jax",
    "jax",
    "llvmlite",
    "numpy",
    "pandas",
    "pyarrow",
    "scipy",
    "numba",
    "optimistix",
    "casadi",
    "maingopy",
    "pyscipopt",
    "SALib",
    "slsqp-jax",
    "ema_workbench",
)


def _setting() -> dict[str, str]:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "hardware": f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores",
        "device": jax.devices()[0].device_kind,
        "versions": ", ".join(
            [f"python {platform.python_version()}", *(f"{p} {version(p)}" for p in _PACKAGES)]
        ),
    }


def _plot(timings: pd.DataFrame, path: Path) -> None:
    ax = style.axes(None, 3.8)
    for (name, part), look in zip(
        timings.groupby("contender", sort=False), style.LINES, strict=False
    ):
        ax.loglog(part["rows"], part["rows"] / part["median_s"], label=name, markersize=4, **look)
        ax.fill_between(
            part["rows"],
            part["rows"] / part["q75_s"],
            part["rows"] / part["q25_s"],
            color=look["color"],
            alpha=0.2,
            lw=0,
        )
    style.legend(ax, columns=3)
    style.label(ax, "scenarios in one call", "scenarios per second").figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default, all of: {', '.join(BENCHMARKS)}")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    chosen = parser.parse_args()
    if unknown := set(chosen.names) - BENCHMARKS.keys():
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    chosen.out.mkdir(parents=True, exist_ok=True)
    log, setting = Log(), _setting()
    print(*setting.values(), sep="\n")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["GROWINV_CACHE_DIR"] = cache  # empty, so that each first call compiles
        for name in chosen.names or BENCHMARKS:
            BENCHMARKS[name](log)

    timings = pd.DataFrame(log.timings).assign(**setting)
    timings.to_parquet(chosen.out / "timings.parquet")
    pd.DataFrame(log.targets).assign(**setting).to_parquet(chosen.out / "targets.parquet")
    if len(curves := timings[timings["benchmark"] == "throughput"]):
        _plot(curves, chosen.out / "throughput.png")
    for target in log.targets:
        bound = (
            f"at least {target.at_least:g}"
            if target.at_least > 0
            else f"at most {target.at_most:g}"
        )
        print(f"{'met   ' if target.met else 'MISSED'} {target.name}: {target.value:.2f} ({bound})")
    print(f"Wrote {chosen.out}")


if __name__ == "__main__":
    main()
