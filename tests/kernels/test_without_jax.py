"""Once a built-in model is compiled, it runs with no JAX."""

import json
import os

import pytest

from tests.helpers import python

WORK = """
import json, sys, growinv_jax as gi
from growinv_jax.cli.app import invoke
found = []
for model in (None, "rework+deterioration"):
    given = {"base": "broiler", "model": model}
    plans = gi.solve("farms.csv", **given)
    plan = {"order_quantity": 5e4, "price": 2.4}
    spec = {"base": "broiler", "vary": {"setup_cost": [5e3, 7e3]}}
    swept = gi.sweep(spec, "swept", model=model, overwrite=True)
    found += [*plans.profit, *gi.evaluate(plan, **given).profit, *gi.solve(swept).profit]
found += [*gi.elasticities("farms.csv", base="broiler", parameters="feed_price").derivative]
found += [*gi.solve({"price": 2.4}, base="broiler", fix="price").profit]
commands = ["solve farms.csv --base broiler --report r.html", "query swept", "report swept"]
codes = [invoke(each.split()) for each in commands]
print(json.dumps([found, codes, "jax" in sys.modules]))
"""


@pytest.mark.slow
def test_a_second_process_gives_the_same_answers_and_never_imports_jax(tmp_path):
    (tmp_path / "farms.csv").write_text("feed_price,feed_conversion,houses\n0.4,1.7,4\n0.5,1.6,6")
    place = {"cwd": tmp_path, "env": os.environ | {"GROWINV_CACHE_DIR": str(tmp_path / "cache")}}
    cold, warm = (json.loads(python(WORK, **place).splitlines()[-1]) for _ in range(2))
    assert cold[1:] == [[0, 0, 0], True]
    assert warm == [*cold[:2], False]


@pytest.mark.slow
def test_a_step_that_was_never_needed_is_compiled_from_the_models_name(tmp_path):
    code = """
import sys, threading, growinv_jax as gi
threading.stack_size(128 * 1024)  # too small for LLVM
row = gi.solve(base="example3", outputs=sys.argv[1:])
print(round(row.profit.item()), "revenue" in row, threading.stack_size())
"""
    place = {"env": os.environ | {"GROWINV_CACHE_DIR": str(tmp_path)}}
    assert python(code, **place).split() == ["584997", "False", "131072"]
    assert python(code, "costs", **place).split() == ["584997", "True", "131072"]
