"""A progress bar for long work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.1
_WIDTH = 30
# When bars are nested, the first one to be drawn keeps the terminal until it ends.
_terminal = threading.Lock()


@contextmanager
def progress(total: float, label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of ``total`` that is done.

    The bar appears on standard error after two seconds, only if that is a terminal, and is wiped
    at the end. astropy's own appears at once, and on standard output, where the tables go.
    """
    stream = sys.stderr
    visible = stream is not None and stream.isatty()
    start = time.monotonic()
    due, done, drawn = start + _QUIET_SECONDS, 0.0, 0

    def advance(amount: float) -> None:
        nonlocal due, done, drawn
        done += amount
        if not visible or (now := time.monotonic()) < due or not done > 0 < total:
            return
        if not drawn and (done >= total or not _terminal.acquire(blocking=False)):
            return
        drawn = max(drawn, 1)
        share = min(done / total, 1.0)
        bar = "#" * round(share * _WIDTH)
        line = (
            f"{label} [{bar:<{_WIDTH}}] {share:4.0%}, {(now - start) * (1 / share - 1):.0f} s left"
        )
        stream.write(f"\r{line:<{drawn}}")
        stream.flush()
        due, drawn = now + _REDRAW_SECONDS, len(line)

    try:
        yield advance
    finally:
        if drawn:
            _terminal.release()
            stream.write(f"\r{'':<{drawn}}\r")
            stream.flush()
