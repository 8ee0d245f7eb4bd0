"""The package as a whole: its wheel, its exports, and the line between engine and farm."""

import re
import subprocess
import sys
import tomllib

import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import PRESETS
from tests.helpers import ROOT, python


@pytest.mark.slow
def test_a_built_wheel_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    [wheel] = tmp_path.glob("*.whl")
    code = """
import sys, zipfile
zipfile.ZipFile(sys.argv[1]).extractall("site")
sys.path.insert(0, "site")
from growinv_jax.cli import app
commands = [["init"], ["sweep", "sweep.toml"], ["paper"]]
print([app.invoke(command) for command in commands], app.__file__)
"""
    last = python(code, wheel, cwd=tmp_path).splitlines()[-1]
    assert last.startswith("[0, 0, 0]")
    assert str(ROOT) not in last


def test_the_exports():
    assert dir(gi) == sorted(gi.__all__)
    for module in (gi, gi.report):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_the_engine_names_nothing_of_the_farm():
    """import-linter holds the imports to this. Here it is the text, comments included."""
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    [engine] = (
        each["source_modules"] for each in contracts["contracts"] if each["type"] == "forbidden"
    )
    farm = gi.growing_items
    words = [
        *farm.accepted,
        *PRESETS,
        *farm.flags,
        "order_quantity",
        "emissions",
        "farms?",
        farm.name,
    ]
    pattern = re.compile(rf"\b({'|'.join(words)})\b")
    sources = [path for name in engine for path in (ROOT / name.replace(".", "/")).rglob("*.py")]
    sources.remove(ROOT / "growinv_jax/tables/units/words.py")  # a dictionary of what users type
    assert len(sources) > 50
    assert {
        str(p): found for p in sources if (found := pattern.findall(p.read_text("utf-8")))
    } == {}


def test_the_citation_is_of_this_version_and_of_the_paper():
    text = (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {gi.__version__}\n" in text
    assert "Growing Items with Imperfect Quality" in " ".join(text.split())
