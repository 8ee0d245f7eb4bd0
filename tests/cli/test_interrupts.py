"""Ctrl-C ends a command, whatever it is waiting for."""

import signal
import subprocess
import sys

import pytest

# A compiler that never finishes, in a call that no signal interrupts. So a command that waits for
# it never ends, and the test needs no stopwatch.
_STUCK = """
import hashlib, os, signal
from growinv_jax.cli.app import main
from growinv_jax.kernels.native import machine
from growinv_jax.pipeline import frames

def forever(*_, **__):
    print("stuck", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

{stuck} = forever
os.environ["GROWINV_CACHE_DIR"] = ""
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize(
    ("stuck", "command", "presses"),
    [
        ("machine.compile_for", "solve --base example3", 1),
        ("machine.compile_for", "sweep spec.toml --out out", 2),
        ("frames.prepare", "solve --base example3", 1),
    ],
    ids=["a compiler", "a sweep's threads", "the main thread"],
)
def test_ctrl_c_does_not_wait_for(stuck, command, presses, tmp_path):
    (tmp_path / "spec.toml").write_text('base = "example3"\n[vary]\nsetup_cost = [1, 2]')
    arguments = [sys.executable, "-c", _STUCK.format(stuck=stuck), *command.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, cwd=tmp_path, **pipes) as running:
        try:
            assert running.stdout.readline() == "stuck\n"
            for _ in range(presses):
                running.send_signal(signal.SIGINT)
            assert "Traceback" not in running.communicate(timeout=60)[1]
        finally:
            running.kill()
    assert running.returncode == 130
