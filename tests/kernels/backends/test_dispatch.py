"""The two back ends: the same bits, from any thread or process."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.samples import after, every_conic
from twobody_astropy import conf
from twobody_astropy.kernels.backends import dispatch

TIMES = after(np.random.default_rng(0).normal(0, 900, 30_000))


def compute(backend, orbit, time, threads=0):
    with conf.set_temp("backend", backend), conf.set_temp("threads", threads):
        return np.array([part.value for part in orbit.state_at(time)])


@pytest.mark.parametrize(
    ("orbit", "time"),
    [
        (every_conic()[:, None], TIMES),
        (every_conic(), TIMES[:, None]),
        (np.tile(every_conic(), 5000), TIMES),
        (every_conic().reshape(3, 1, 2), TIMES[:777, None]),
        (every_conic()[3], TIMES[0]),
        # Rows that are short, that straddle the compiled loop's tiles, and that are one long.
        *((np.tile(every_conic(), 9)[:, None], TIMES[:count]) for count in (1, 7, 8, 129)),
    ],
)
def test_back_ends_and_thread_counts_give_the_same_bits(orbit, time):
    expected = compute("numpy", orbit, time, threads=1)
    assert np.array_equal(compute("numpy", orbit, time, threads=3), expected)
    pytest.importorskip("numba")
    assert np.array_equal(compute("numba", orbit, time, threads=3), expected)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_several_python_threads_at_once(backend):
    pytest.importorskip(backend)
    orbit = every_conic()[:, None]
    expected = compute("numpy", orbit, TIMES)[0]
    with conf.set_temp("backend", backend), ThreadPoolExecutor(4) as pool:
        for state in pool.map(orbit.state_at, [TIMES] * 8):
            assert np.array_equal(state.position.value, expected)


def test_auto_waits_for_enough_work_and_manages_without_numba(monkeypatch):
    def missing():
        attempts.append(1)
        raise ImportError

    attempts = []
    for key, value in {"module": None, "numpy_state_count": 0, "unavailable": False}.items():
        monkeypatch.setattr(dispatch._Compiled, key, value)
    monkeypatch.setattr(dispatch._Compiled, "load", missing)
    for expected in (0, 1, 1):
        assert dispatch.choose_backend("auto", 600_000) is dispatch.numpy_states
        assert len(attempts) == expected


PROGRAM = """
import os, sys
import astropy.units as u, numpy as np
from astropy.time import Time
from twobody_astropy import Orbit

epoch = Time(2451545.0, format="jd", scale="tdb")
orbit = Orbit.from_elements(q=np.linspace(1, 2, 1000)[:, None] * u.au, e=0.5, t_peri=epoch)
orbit[0].state_at(epoch)
print("numba" in sys.modules, flush=True)
times = epoch + np.arange(1000) * u.day
first = orbit.state_at(times).position
print("twobody_astropy.kernels.backends.numba_states" in sys.modules, flush=True)
if child := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
print(np.array_equal(orbit.state_at(times).position, first), flush=True)
os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_compiles_late_with_nowhere_to_cache_and_survives_a_fork():
    pytest.importorskip("numba")
    # With this locator alone numba finds no cache folder, as in a read-only install with no home.
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        env=environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=True,
    )
    assert done.stdout.split() == ["False", "True", "True"]


def test_a_large_result_is_laid_out_like_any_other(monkeypatch):
    orbit, time = every_conic()[:, None], TIMES[:100]
    expected = orbit.state_at(time).position
    monkeypatch.setattr(dispatch, "_HUGE_PAGE", 64)
    position = orbit.state_at(time).position
    assert np.array_equal(position, expected)
    assert position.flags.c_contiguous
    assert position.ctypes.data % 512 == 0
