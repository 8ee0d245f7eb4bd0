import base64
import html
import re
import runpy
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import growinv_jax as gi

ROOT = Path(__file__).parents[1]
INPUTS = ROOT / "tests/data/inputs"
PLAN = ["order_quantity", "backorder_quantity", "price"]
RESPONSES = [*PLAN, "profit", "emissions"]

# The classic EOQ as a user's model. Its optimum is lot = sqrt(2 setup sales / holding).
EOQ_SOURCE = """
import growinv_jax as gi

holding = gi.Parameter(default=4, above=0)
eoq = gi.Model(
    name="eoq",
    profit=lambda x, p: 3 * p.sales - p.setup * p.sales / x.lot - p.holding * x.lot / 2,
    decisions={"lot": gi.Decision(start=100, lower=0, upper=lambda p: p.room, unit="boxes")},
    parameters={"sales": None, "setup": 50, "holding": holding, "room": 1e9},
    outputs={"orders": lambda x, p: p.sales / x.lot},
)
"""
_defined = {}
exec(EOQ_SOURCE, _defined)
EOQ = _defined["eoq"]


def hard_cases():
    """The scenarios, and the optima that a separate solver found for them."""
    frame = pd.read_csv(ROOT / "tests/data/hard_cases.csv")
    expected = frame.filter(like="expected_")
    return frame.drop(columns=expected.columns), expected.rename(columns=lambda n: n[9:])


def stockpyl_discounts(kind):
    """Seeded scenarios, and the answers of Stockpyl 1.0.2 for all_units or incremental."""
    frame = pd.read_csv(ROOT / "tests/data/stockpyl_discounts.csv")
    return frame.iloc[:, :10], frame.filter(like=kind).rename(columns=lambda n: n[len(kind) + 1 :])


def assert_same_plans(found, expected, rtol=1e-8):
    """Another model's results are the built-in model's."""
    assert found["status"].tolist() == expected["status"].tolist()
    for name in gi.growing_items.measures:
        # Backorders can be a minute share of the lot, and are known only as well as it is.
        least = 1e-6 * expected["demand"] * expected["cycle_time"] * (name == "backorder_quantity")
        size = np.fmax(expected[name].abs(), least)
        wrong = ~((found[name] - expected[name]).abs() <= rtol * size)
        assert found.index[wrong & (found[name].notna() | expected[name].notna())].tolist() == [], (
            name
        )
    words = expected.columns.intersection([*gi.growing_items.flags, "binding_limits"])
    pd.testing.assert_frame_equal(found[words], expected[words])


def paper_cases():
    """The paper's scenarios, and its printed values as text."""
    path = ROOT / "growinv_jax/farm/reports/paper_tables.csv"
    frame = pd.read_csv(path, dtype={f"printed_{name}": str for name in RESPONSES})
    printed = frame.filter(like="printed_")
    return frame.drop(columns=printed.columns), printed.rename(columns=lambda n: n[8:])


def assert_matches_print(found, printed):
    checked = 0
    for name, column in printed.items():
        for row, text in column.dropna().items():
            half_unit = 0.5 * 10.0 ** -len(text.partition(".")[2])
            assert abs(found[name][row] - float(text)) <= half_unit, (name, row)
            checked += 1
    assert checked == 413


def assert_certified(found):
    """The conditions of Appendix C on every optimal row."""
    rows = found[found["status"] == "optimal"]
    assert len(rows)
    assert (rows["gradient_residual"] < 1e-7).all()
    for order, minor in enumerate(rows.filter(like="hessian_minor_").to_numpy().T, start=1):
        assert ((-1) ** order * minor > 0).all()


def central_difference(frame, name, outputs, step=1e-5, **options):
    """d output / d log parameter, through `solve`."""
    up, down = (
        gi.solve(frame.assign(**{name: frame[name] * (1 + side * step)}), **options)[outputs]
        for side in (1, -1)
    )
    return (up - down) / (2 * step)


@cache
def example(name):
    return runpy.run_path(ROOT / "docs/examples" / f"{name}.py")["model"]


def python(code, *arguments, **options):
    """The output of a fresh interpreter."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read_report(path):
    """The page, and the text of each figure in it."""
    page = path.read_text("utf-8")
    images = [
        base64.b64decode(data)
        for data in re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    ]
    return page, [
        [text.text for text in ElementTree.fromstring(image).iterfind(".//{*}text")]
        for image in images
    ]


def findings_in(path):
    """The sentences that lead a report."""
    section = path.read_text("utf-8").partition("<h2>Findings</h2>")[2].partition("<h2>")[0]
    return [html.unescape(each) for each in re.findall("<li>(.*)</li>", section)]
