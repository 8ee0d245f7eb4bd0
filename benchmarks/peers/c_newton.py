"""The fastest peer: the hand-derived steps in C, vectorised and parallel, with fast-math."""

import ctypes
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scenarios import ANSWERS, INPUTS

_FLAGS = "-O3 -march=native -ffast-math -fopenmp -fPIC"


@cache
def library() -> ctypes.CDLL | None:
    """The compiled peer; ``None`` where no compiler can build it."""
    if not (compiler := shutil.which(os.environ.get("CC", "cc"))):
        return None
    wide = ["-mprefer-vector-width=512"] if _has_avx512() else []
    with tempfile.TemporaryDirectory() as folder:
        compiled, linked = Path(folder, "peer.o"), Path(folder, "peer.so")
        source = Path(__file__).with_suffix(".c")
        # Linked apart, or fast-math would flush denormal numbers in the whole process.
        for arguments in (
            [*_FLAGS.split(), *wide, "-c", source, "-o", compiled],
            ["-shared", "-fopenmp", compiled, "-o", linked, "-lm"],
        ):
            if subprocess.run([compiler, *arguments]).returncode:
                return None
        return ctypes.CDLL(str(linked))


def _has_avx512() -> bool:
    info = Path("/proc/cpuinfo")
    return info.exists() and "avx512f" in info.read_text()


def solve(scenarios: pd.DataFrame) -> pd.DataFrame:
    columns = [np.ascontiguousarray(scenarios[name].to_numpy(), float) for name in INPUTS]
    addresses = (ctypes.c_void_p * len(columns))(*(column.ctypes.data for column in columns))
    out = np.empty((len(ANSWERS), len(scenarios)))
    library().solve(ctypes.c_size_t(len(scenarios)), addresses, ctypes.c_void_p(out.ctypes.data))
    return pd.DataFrame(out.T, columns=ANSWERS, copy=False)
