"""A write that fails costs nothing that was there, and odd names and labels are written."""

import errno
import os
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import ROOT


@pytest.fixture
def full_disk(monkeypatch):
    def fill():
        def refuse(_):
            raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", refuse)

    return fill


@pytest.mark.parametrize(
    "command",
    [
        "solve --base broiler --report kept.html",
        "solve --base broiler --out kept.xlsx",
        "init kept.xlsx",
        "init kept.toml",
        "fit WEIGH_INS --out kept.toml",
        "fit WEIGH_INS --plot kept.svg",
    ],
)
def test_a_full_disk_leaves_the_old_file_and_nothing_else(growinv, full_disk, command):
    words = command.replace("WEIGH_INS", str(ROOT / "docs/examples/weigh_ins.csv")).split()
    Path(words[-1]).write_text("good")
    full_disk()
    ended = growinv(*words, "--overwrite")
    assert (ended.code, f"Cannot write {words[-1]}: No space left" in ended.err) == (1, True)
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [(words[-1], "good")]


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_and_a_files_permissions_stay(tmp_path):
    (target := tmp_path / "a.csv").write_text("old")
    target.chmod(0o600)
    (link := tmp_path / "b.csv").symlink_to(target)
    gi.report.export_table(pd.DataFrame({"x": [1]}), link)
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("x\n1\n", 0o600)


def test_labels_that_a_cell_cannot_hold(tmp_path):
    labels = [Decimal("Infinity"), Decimal("1e400"), Decimal("2.5")]
    path = gi.report.export_table(pd.DataFrame({"x": labels}), tmp_path / "a.xlsx")
    found = pd.read_excel(path, engine="calamine", dtype=object)["x"].tolist()
    assert found == ["Infinity", "1E+400", 2.5]
    for table in ({"x" * 40_000: [1]}, {"x": ["🐔" * 20_000]}):
        with pytest.raises(gi.InputError, match="40,000 characters"):
            gi.report.export_table(pd.DataFrame(table), path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_file_names_that_are_not_utf_8(tmp_path):
    odd = tmp_path / os.fsdecode(b"gr\xe4nja")
    odd.mkdir()
    (table := odd / f"{odd.name}.csv").write_text("farm,K\nA,900\nB,800\n")
    (parquet := table.with_suffix(".parquet")).write_bytes(pd.read_csv(table).to_parquet())
    for file in (table, parquet):
        spec = {"base": "broiler", "design": {"kind": "table", "file": file}}
        results = gi.sweep(spec, odd / file.suffix[1:] / odd.name)
        assert gi.sweep(spec, results.path).sql("select count(*) from results").iloc[0, 0] == 2
    assert gi.report.write_report(results, odd / "r.html").read_text("utf-8")
