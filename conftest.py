"""Settings for the tests and the docstrings' examples."""

import gc
import os
import shutil
import tempfile

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

# Compiling makes millions of objects that live on, and searching them for cycles is slow.
gc.set_threshold(200_000)


def pytest_configure(config) -> None:  # noqa: ANN001
    # One empty cache for the run, which its workers and subprocesses inherit and share.
    if "GROWINV_CACHE_DIR" not in os.environ:
        folder = os.environ["GROWINV_CACHE_DIR"] = tempfile.mkdtemp(prefix="growinv-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
