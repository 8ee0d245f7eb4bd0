"""Makes Ctrl-C end a command promptly, whatever its threads are doing.

A compiler cannot be stopped, Python waits for it at exit, and XLA aborts if Python does not. So an
interrupted command tidies up for as long as it may, and then ends without Python's own shutdown.
"""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130
_GRACE = 1.2  # seconds
_SHOW_CURSOR = "\x1b[?25h\n"  # which a progress bar hides


def watch_for_ctrl_c() -> None:
    """Python handles a signal only between two lines. This thread hears of it at once."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())

    def watch() -> None:
        while heard.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_GRACE)
        with suppress(OSError):
            os.write(2, _SHOW_CURSOR.encode() * os.isatty(2) + b"Interrupted.\n")
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, name="growinv-ctrl-c", daemon=True).start()


def end_now() -> NoReturn:
    """Ends the process, with no wait for its other threads."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(INTERRUPTED)
