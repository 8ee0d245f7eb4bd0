"""Ctrl-C ends a row that would never end by itself, so these need no stopwatch."""

import signal
import subprocess
import sys

import pytest

_ENDLESS = """
import signal, sys
import growinv_jax as gi
from jax import lax
from growinv_jax.kernels.native.runner import NativeRunner

def profit(x, p):
    idle = lax.while_loop(lambda n: n < p.rounds, lambda n: n + 1, 0.0)
    return idle - (x.y - 1) ** 2

model = gi.Model(profit=profit, decisions={{"y": gi.Decision(start=2)}}, parameters={{"rounds": 1}})
gi.solve(model=model)
bind = NativeRunner.bind

def announced(self, inputs, *rest):
    solve = bind(self, inputs, *rest)
    is_endless = any(hasattr(each, "max") and each.min() > 1e200 for each in inputs)
    return lambda block: (is_endless and print("running", flush=True), solve(block))

NativeRunner.bind = announced
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    {call}
except KeyboardInterrupt:
    print(gi.solve(model=model)["status"][0])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize(
    "call",
    [
        "gi.solve({'rounds': [1e300]}, model=model)",
        "gi.sweep({'design': {'kind': 'table', 'file': 'rows.csv'}}, 'out', model=model)",
    ],
    ids=["solve", "sweep"],
)
def test_python_hears_ctrl_c_within_a_row_and_can_go_on(call, tmp_path):
    (tmp_path / "rows.csv").write_text("rounds\n" + "1e300\n" * 2000)
    arguments = [sys.executable, "-c", _ENDLESS.format(call=call)]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as running:
        try:
            assert running.stdout.readline().startswith("running")
            running.send_signal(signal.SIGINT)
            assert running.communicate(timeout=60)[0].split()[-1] == "optimal"
        finally:
            running.kill()
    assert not list(tmp_path.glob("out/*.parquet"))
