"""The docs' examples run and print what they show, and their tables are the code's."""

import doctest
import io
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.reports.paper_tables import ERRATA
from tests import interface
from tests.helpers import ROOT, findings_in

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.M | re.S)


@pytest.fixture
def clone(growinv, tmp_path):
    for folder in ("sweeps", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return growinv


def run_session(session, growinv):
    """Each command's output must begin as shown."""
    for command, shown in re.findall(r"^\$ growinv (.*)\n((?:[^$].*\n)*)", session, re.M):
        ended = growinv(*shlex.split(command))
        assert ended.code == 0, ended.err
        assert doctest.OutputChecker().check_output(f"{shown.strip()}...", ended.out, LOOSELY), (
            ended.out
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_and_links(page, clone):
    text, names = page.read_text("utf-8"), {}
    for language, code in blocks(text):
        if language == "python":
            with redirect_stdout(io.StringIO()):
                exec(code, names)
        elif language == "pycon":
            test, report = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0), []
            assert (
                not doctest.DocTestRunner().run(test, out=report.append, clear_globs=False).failed
            ), "".join(report)
            names = test.globs
        elif language == "console":
            run_session(code, clone)
        elif language == "toml":
            assert len(gi.sweep(tomllib.loads(code), "from_docs", overwrite=True))
        elif page.name == "walkthrough.md":  # whose text is from the reports that it has written
            written = [each for path in Path().rglob("*.html") for each in findings_in(path)]
            assert {" ".join(each.split()) for each in code.split("\n\n")} <= {*written}
        else:
            assert language in ("text", "sh", "bash")
    for quoted in re.findall(r"^> (.*)", text, re.M):  # from a report that the page has written
        assert any(quoted in findings_in(path) for path in Path("results").glob("*.html"))
    for target, anchor in re.findall(r"\]\(([^)# ]*)#?([^) ]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors_in(linked), anchor


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.slow
def test_the_commands_of_make_run(clone):
    recipe = (ROOT / "Makefile").read_text().partition("\nrun:")[2].partition("\n\n")[0]
    for command in re.findall(r"/growinv (.*)", recipe):
        assert clone(*command.split()).code == 0
    assert "All 1,000,000 scenarios have an optimal plan" in Path("results/million.html").read_text(
        "utf-8"
    )


@pytest.mark.slow
def test_the_dask_commands(clone):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    *servers, sweep = (
        dict(blocks(text_of("long-sweeps.md")))["sh"].replace("8786", port).splitlines()
    )
    with ExitStack() as running:
        for command in servers:
            server = running.enter_context(
                subprocess.Popen([sys.executable, "-m", *command.split()])
            )
            running.callback(server.terminate)
        ended = clone(*sweep.split()[1:])
    assert ended.code == 0, ended.err
    assert gi.load("results/broiler").complete


def parameter_table(parameters):
    def row(name, known):
        default = {"None": "required", "nan": "unset"}.get(
            str(known.default)
        ) or f"{known.default:g}"
        default = str(bool(known.default)).lower() if known.boolean else default
        symbols = ", ".join(
            filter(
                None,
                [known.symbol, *(f"`{alias}`" for alias in known.aliases[:1] if alias.isascii())],
            )
        )
        return [f"`{name}`", symbols, known.meaning, known.unit, default, known.valid_range]

    rows = [["Name", "Symbol", "Meaning", "Unit", "Default", "Valid"], ["---"] * 6]
    rows += [row(*item) for item in parameters.items()]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in rows)


def test_the_model_page_holds_the_codes_tables_and_errata():
    page = text_of("model.md")
    for table in map(parameter_table, (PARAMETERS, LIMITS)):
        assert table in page, f"Put this in docs/model.md:\n{table}"
    assert all(erratum in " ".join(page.split()) for erratum in ERRATA)


def test_every_result_column_is_documented():
    assert [
        name for name in gi.growing_items.result_names if f"`{name}`" not in text_of("results.md")
    ] == []


def signature_of(name, arguments):
    """A call as the reference page writes it."""
    words = []
    for argument, kind, default in arguments:
        if kind == "keyword_only" and "*" not in words:
            words.append("*")
        words.append(argument if default in ("required", "None") else f"{argument}={default}")
    return f"{name}({', '.join(words)})".replace("'", '"').replace("<factory>", "{}")


def test_the_reference_page_has_the_python_interface_and_nothing_else():
    section = text_of("reference.md").partition("## Commands")[0]
    assert set(re.findall(r"^\| `(.*?)` \|", section, re.M)) == {
        name if arguments is None else signature_of(name, arguments)
        for name, arguments in interface.python_names().items()
    }


def test_the_reference_page_has_each_commands_flags_and_no_others():
    section = text_of("reference.md").partition("## Commands")[2]
    groups = dict(re.findall(r"^\| \*(\w+)\* \| (.*?) \|", section, re.M))
    documented = {}
    for name, cell in re.findall(r"^\| `growinv (\w+).*?` \|.*?\| (.*?) \|$", section, re.M):
        spelled = re.sub(r"\*(\w+)\*", lambda group: groups[group[1]], cell)
        documented[name] = set(re.findall(r"--[\w-]+", spelled))
    assert documented == {name: set(each["flags"]) for name, each in interface.commands().items()}
