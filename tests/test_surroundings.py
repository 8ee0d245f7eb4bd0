"""It works where users work: notebooks, pools of processes and awkward file systems."""

import errno
import fcntl
import os
import stat
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import growinv_jax as gi
from tests.helpers import EOQ_SOURCE, python

SPEC = {"base": "example3", "vary": {"K": [900, 1000]}}


@pytest.mark.slow
def test_a_notebook_without_widgets(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = {
        "setup": "import sys; sys.modules['ipywidgets'] = None\nimport growinv_jax as gi",
        "sweep": (
            "vary = {'K': {'percent': 9, 'steps': 3}, 'h': {'percent': 9, 'steps': 2**17}}\n"
            "big = gi.sweep({'base': 'example3', 'vary': vary}, 'big')"
        ),
        "results": f"results = gi.sweep({SPEC}, '<b>$1'); results",
        "query": "print(len(results.sql('from results')), len(results.summary()))",
        "figure": "gi.report.tornado(results)",
        "assigned": "ax = gi.report.distribution(results)",
        "again": "ax",
        "report": "path = gi.report.write_report(results)",
    }
    book = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code) for code in cells.values()]
    )
    NotebookClient(book, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {name: cell.outputs for name, cell in zip(cells, book.cells, strict=True)}

    def count(name, kind):
        return sum(kind in output.get("data", {}) for output in shown[name])

    [bar], [table] = shown["sweep"], shown["results"]
    assert '<progress value="393216" max="393216">' in bar.data["text/html"]
    assert all(
        text in table.data["text/html"] for text in ("&lt;b&gt;$1", "optimal", "order_quantity")
    )
    assert "".join(output.text for output in shown["query"]) == "2 8\n"
    assert [count(name, "image/png") for name in ("figure", "assigned", "again", "report")] == [
        1,
        1,
        1,
        0,
    ]


@pytest.mark.slow
def test_a_forked_pool_is_told_to_spawn():
    code = """
import multiprocessing, growinv_jax as gi
gi.solve(base="example3")
with multiprocessing.get_context("fork").Pool(1) as pool:
    try:
        pool.apply_async(gi.solve, kwds={"base": "example3"}).get(60)
    except gi.RunError as error:
        print(error)
"""
    assert 'get_context("spawn")' in python(code)


def test_a_tilde_is_the_home_directory(growinv, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    (home / "t.csv").write_text("K\n900\n")
    (home / "b.toml").write_text("h = 1")
    (home / "own.py").write_text(EOQ_SOURCE)
    (home / "s.toml").write_text(
        'base = ["example3", "~/b.toml"]\n[design]\nkind = "table"\nfile = "~/t.csv"'
    )
    gi.sweep("~/s.toml", "~/runs")
    gi.report.write_report(gi.load("~/runs"), "~/r.html")
    gi.report.export_table(gi.solve("~/t.csv", base=["example3", Path("~/b.toml")]), "~/r.md")
    assert growinv("solve", "--model=~/own.py:eoq", "--set", "sales=9", "--out=~/r.csv").code == 0
    assert {"runs", "r.html", "r.md", "r.csv"} <= {path.name for path in home.iterdir()}
    assert list(tmp_path.iterdir()) == [home]


@pytest.mark.parametrize("code", [errno.EINVAL, errno.EACCES, errno.ENOTSUP])
def test_a_directory_that_cannot_be_flushed(tmp_path, monkeypatch, code):
    def flush(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", flush)
    assert gi.sweep(SPEC, tmp_path).complete


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_with_no_locks(tmp_path, monkeypatch, code):
    def lock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", lock)
    with pytest.warns(UserWarning, match="has no locks"):
        assert gi.sweep(SPEC, tmp_path).complete


def test_a_folder_with_only_a_file_managers_litter(tmp_path):
    (tmp_path / ".DS_Store").write_text("theirs")
    assert gi.sweep(SPEC, tmp_path).complete
    assert (tmp_path / ".DS_Store").read_text() == "theirs"


@pytest.mark.parametrize("name", ["a\\b[1]", "a\\b", "a[1]*?"])
def test_odd_characters_in_a_path(tmp_path, name):
    assert gi.sweep(SPEC, tmp_path / name).summary().loc["profit", "count"] == 2
