"""Blocks and threads."""

import signal
import sys
import threading
import time

import numpy as np
import pytest

from twobody_astropy.kernels.backends.threads import import_whole, run_blocks, stop_if_failed


@pytest.mark.parametrize("shape", [(), (7,), (100,), (9, 4), (3, 50), (2, 3, 11), (40, 1, 1)])
def test_blocks_are_small_and_contiguous_and_cover_everything_once(shape):
    visits = np.zeros(shape, int)

    def visit(block):
        assert visits[block].size <= 10
        assert visits[block].flags.c_contiguous
        visits[block] += 1

    run_blocks(visit, shape, 10, threads=3)
    assert np.all(visits == 1)


def test_a_long_block_stops_when_another_fails():
    started, finished = threading.Event(), []

    def work(block):
        if block[0].start:
            started.wait(60)
            raise ValueError("the cause")
        started.set()
        for _ in range(6000):
            stop_if_failed()
            time.sleep(0.01)
        finished.append(block)

    with pytest.raises(ValueError, match="the cause"):
        run_blocks(work, (2,), 1, 2)
    assert not finished
    stop_if_failed()


def test_a_failure_on_any_thread_reaches_the_caller():
    def fail(block):
        if block[0].start == 50:
            raise MemoryError

    with pytest.raises(MemoryError):
        run_blocks(fail, (100,), 10, threads=2)


@pytest.mark.parametrize(("presses", "whole"), [(1, True), (2, False)])
def test_only_a_second_ctrl_c_cuts_an_import_short(tmp_path, monkeypatch, presses, whole):
    text = "import signal\n" + "signal.raise_signal(signal.SIGINT)\n" * presses
    (tmp_path / "slow_to_import.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            import_whole("slow_to_import")
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert bool(sys.modules.pop("slow_to_import", None)) == whole
