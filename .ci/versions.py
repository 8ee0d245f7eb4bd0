"""Runs the tests at both ends of what we support, each in an environment of its own.

newest: the newest Python on this machine, with the newest of every dependency.
floors: the oldest Python that we support, with each dependency at its declared floor.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OLDEST_MINOR = int(PROJECT["requires-python"].rpartition(".")[2])


def pythons() -> dict[int, str]:
    """The supported interpreters on the PATH and under pyenv, by minor version."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found = {}
    for minor in range(OLDEST_MINOR, OLDEST_MINOR + 10):
        name = f"python3.{minor}"
        for path in filter(None, [*pyenv.glob(f"versions/*/bin/{name}"), shutil.which(name)]):
            if subprocess.run([path, "-V"], capture_output=True).returncode == 0:
                found[minor] = str(path)
    return found


def floors() -> list[str]:
    """What users install, each pinned to the lowest version that it allows."""
    declared = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["cluster"]]
    return [requirement.replace(">=", "==") for requirement in declared]


def passes(name: str, python: str, pins: list[str]) -> bool:
    """Installs into ``.venv-NAME``, and runs the tests there."""
    print(f"{name}: {python}", *pins, flush=True)
    folder = ROOT / f".venv-{name}"
    own = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    upgrade = [] if pins else ["--upgrade", "--upgrade-strategy", "eager"]
    steps = (
        [python, "-m", "venv", folder],
        [own, "-m", "pip", "install", "--quiet", *upgrade, *pins, "--editable", ".[dev]"],
        [own, "-m", "pytest", "-q", "-n", "2", "--dist", "loadfile"],
    )
    return all(subprocess.run(step, cwd=ROOT).returncode == 0 for step in steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=["newest", "floors"], help="by default, both")
    only, found = parser.parse_args().only, pythons()
    if OLDEST_MINOR not in found and only != "newest":
        sys.exit(f"The floors need python3.{OLDEST_MINOR}. Put it on the PATH.")
    ends = {"newest": (max(found), []), "floors": (OLDEST_MINOR, floors())}
    failed = [
        name
        for name, (minor, pins) in ends.items()
        if only in (None, name) and not passes(name, found[minor], pins)
    ]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
