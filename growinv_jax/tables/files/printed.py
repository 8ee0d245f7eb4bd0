"""The tables that we write as JSON, Markdown and LaTeX, read back."""

import json
import re
from pathlib import Path
from typing import Any

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.sheet import Sheet, held_sheet
from growinv_jax.tables.files.encoding import find_encoding

_JSON = re.compile(r"\s*\[\s*\{")
_MARKDOWN = re.compile(r"^ *\|.*\| *\r?\n *\|(?: *:?-+:? *\|)+ *$", re.M)
_LATEX = re.compile(r"\s*\\begin\{tabular\}\{\w*\}")
_COMMANDS = {"backslash": "\\", "asciitilde": "~", "asciicircum": "^", "less": "<", "greater": ">"}
_COMMANDS["bar"] = "|"
_ESCAPE = re.compile(r"\\text([a-z]+)\{(\w?)\}|\{([\[\]*])\}|\\(\W|_)")


def printed_sheet(path: Path, name: str, encoding: str | None) -> Sheet | None:
    """The sheet in a file of one of these formats; ``None`` for any other text."""
    start = _start(path)
    is_json, latex = _JSON.match(start), _LATEX.match(start)
    if not (is_json or latex or _MARKDOWN.search(start)):
        return None
    text = path.read_text(find_encoding(path, name, encoding))
    rows = _of_json(text, name) if is_json else _of_latex(text) if latex else _of_markdown(text)
    width = max(map(len, rows.values()), default=0)
    return held_sheet({line: row + [""] * (width - len(row)) for line, row in rows.items()})


def is_json_table(path: Path) -> bool:
    """Whether a file is a list of objects."""
    return bool(_JSON.match(_start(path)))


def _start(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(2**16).decode("utf-8-sig", "ignore").replace("\r", "")


def _of_json(text: str, name: str) -> dict[int, list[Any]]:
    try:
        records = json.loads(text)
        names = list(dict.fromkeys(key for record in records for key in record.keys()))  # noqa: SIM118
    except (ValueError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{name} is no JSON table ({error}). Give a list with an object for each scenario."
        ) from None
    return dict(enumerate([names, *([each.get(n) for n in names] for each in records)], start=1))


def _of_markdown(text: str) -> dict[int, list[Any]]:
    return {
        number: _cells(line.strip().removeprefix("|"), "|")
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" |:-")
    }


def _of_latex(text: str) -> dict[int, list[Any]]:
    return {
        number: _cells(line.strip().removesuffix("\\\\"), "&")
        for number, line in enumerate(text.split("\n"), start=1)
        if not re.fullmatch(r"\s*(\\hline|\\(begin|end)\{tabular\}.*)?\s*", line)
    }


def _cells(line: str, delimiter: str) -> list[Any]:
    cells = re.findall(rf"((?:\\.|[^\\{delimiter}])*)(?:[{delimiter}]|$)", line)[:-1]
    return [_ESCAPE.sub(_unescaped, cell).strip() for cell in cells]


def _unescaped(found: re.Match[str]) -> str:
    command, argument, braced, sign = found.groups()
    if command in ("subscript", "superscript"):
        return argument.translate(str.maketrans("0123456789n", "₀₁₂₃₄₅₆₇₈₉ⁿ"))
    return _COMMANDS.get(command, found[0]) if command else braced or sign
