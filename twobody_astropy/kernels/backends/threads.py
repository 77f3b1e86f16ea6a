"""Cut a broadcast shape into blocks, and run a function over them on threads."""

import importlib
import importlib.util
import itertools
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import EllipsisType, FrameType, ModuleType
from typing import TypeAlias

import numpy as np

BlockIndex: TypeAlias = tuple[slice | EllipsisType, ...]

_MOST_FILE_THREADS = 4
_this_thread = threading.local()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep `run_blocks` on the calling thread, when other threads already fill the cores."""
    before, _this_thread.alone = getattr(_this_thread, "alone", False), True
    try:
        yield
    finally:
        _this_thread.alone = before


def import_whole(name: str, package: str | None = None) -> ModuleType:
    """Import a module, and defer the first Ctrl-C until the import is complete.

    A package such as numba, once half imported, fails for the rest of the session.
    """
    loaded = importlib.util.resolve_name(name, package) in sys.modules
    elsewhere = threading.current_thread() is not threading.main_thread()
    if loaded or elsewhere or not callable(usual := signal.getsignal(signal.SIGINT)):
        return importlib.import_module(name, package)
    pending = []

    def defer(number: int, frame: FrameType | None) -> None:
        signal.signal(number, usual)
        pending.append(frame)

    signal.signal(signal.SIGINT, defer)
    try:
        return importlib.import_module(name, package)
    finally:
        signal.signal(signal.SIGINT, usual)
        if pending:
            usual(signal.SIGINT, pending[0])


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def file_threads(threads: int) -> int:
    """Return how many of the ``threads`` allowed (0 means all cores) should read or write a file.

    More than a few would only wait for memory or for Python's global lock.
    """
    return min(threads or available_cores(), _MOST_FILE_THREADS)


def split(shape: tuple[int, ...], size: int) -> Iterator[BlockIndex]:
    """Yield indices of consecutive blocks, each of at most ``size`` elements.

    A block of a C-ordered array is contiguous, and keeps all the array's axes.
    """
    if math.prod(shape) <= size:
        yield (...,)
        return
    axis = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= size)
    pieces = math.ceil(shape[axis] / (size // math.prod(shape[axis + 1 :])))
    step = math.ceil(shape[axis] / pieces)
    for outer in itertools.product(*map(range, shape[:axis])):
        for start in range(0, shape[axis], step):
            yield (*(slice(k, k + 1) for k in outer), slice(start, start + step))


def stop_if_failed() -> None:
    """End a long block of `run_blocks` early, if another block has failed or been interrupted."""
    if getattr(_this_thread, "failures", None):
        raise InterruptedError("another thread has failed")


def run_blocks(
    work: Callable[[BlockIndex], None], shape: tuple[int, ...], size: int, threads: int = 0
) -> None:
    """Call ``work`` on every block, with NumPy's floating-point warnings off.

    ``threads`` 0 means all cores. The threads live for this call only: a pool would not survive a
    fork, and would make callers on other threads wait for each other.
    """
    blocks = split(shape, size)
    lock = threading.Lock()
    failures: list[BaseException] = []

    def drain() -> None:
        outer, _this_thread.failures = getattr(_this_thread, "failures", []), failures
        try:
            with np.errstate(all="ignore"):
                while not failures:
                    with lock:
                        block = next(blocks, None)
                    if block is None:
                        return
                    work(block)
        # Ctrl-C too must stop the other threads; the caller's thread raises it again.
        except BaseException as error:  # noqa: BLE001
            failures.append(error)
        finally:
            _this_thread.failures = outer

    if getattr(_this_thread, "alone", False):
        threads = 1
    count = min(threads or available_cores(), math.ceil(math.prod(shape) / size))
    helpers = [threading.Thread(target=drain) for _ in range(count - 1)]
    for helper in helpers:
        helper.start()
    drain()
    try:
        for helper in helpers:
            helper.join()
    except KeyboardInterrupt as error:
        failures.append(error)
        raise
    if failures:
        raise failures[0]
