from typing import NamedTuple

import pytest

from growinv_jax.cli.app import invoke
from growinv_jax.pipeline.sweeps import sweep

pytest.register_assert_rewrite("tests.reporting.claims")


class Ended(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def growinv(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = invoke([str(each) for each in arguments])
        return Ended(code, *capsys.readouterr())

    return run


@pytest.fixture
def small_parts(monkeypatch):
    """Parts of 64 rows, so that a small sweep has several."""
    monkeypatch.setattr(sweep, "MOST_PART_ROWS", 64)
