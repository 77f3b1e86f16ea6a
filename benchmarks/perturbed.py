"""Perturbed motion: 20,000 orbits over a year beside kete, and one over ten beside REBOUND."""

import warnings

import astropy.units as u
import numpy as np
from astropy.time import Time

from benchmarks._harness import Target, best_in_turns, best_time, data_file, in_new_process, show
from benchmarks._peers import import_kete
from twobody_astropy import Orbit, PerturbedOrbit, UncertainOrbit, conf

EPOCH = Time("2026-01-01", scale="tdb")
_YEAR = 365.25 * u.day
_COUNT = 20_000
# In a new process, so that neither engine finds the planets already looked up.
_ONE_ORBIT = """
import time, rebound
from benchmarks.perturbed import *
conf.backend, orbit = "numpy", {orbit}
start = time.perf_counter()
PerturbedOrbit(orbit, engine="{engine}").state_at(EPOCH + 10 * u.yr)
print(time.perf_counter() - start)
"""
_CATALOGUE = """
import time
from benchmarks._harness import peak_memory
from benchmarks.perturbed import *
conf.backend, orbits = "numba", belt(1_500_000)
for count, years in ((10, 4), (100_000, 1), (25_000, 4), (1_500_000, 1)):
    start = time.perf_counter()
    PerturbedOrbit(orbits[:count], "de440").state_at(EPOCH + years * u.yr)
    print(time.perf_counter() - start)
print(peak_memory())
"""


def belt(count):
    """Return random orbits of the main belt."""
    random = np.random.default_rng(0)
    node, argp, anomaly = random.uniform(0, 360, (3, count)) * u.deg
    return Orbit.from_elements(
        a=random.uniform(2.1, 3.3, count) * u.au,
        e=random.uniform(0, 0.25, count),
        inc=random.uniform(0, 20, count) * u.deg,
        node=node,
        argp=argp,
        mean_anomaly=anomaly,
        epoch=EPOCH,
    )


def _near_earth():
    orbits = Orbit.read(data_file("mpc/NEA.txt"))
    epochs, counts = np.unique(orbits.epoch.jd, return_counts=True)
    orbits = orbits[orbits.epoch.jd == epochs[counts.argmax()]]
    return orbits[np.random.default_rng(0).permutation(len(orbits))[:_COUNT]]


def _ours(orbits):
    moving = PerturbedOrbit(orbits, "de440", on_collision="nan")
    return moving.state_at(orbits.epoch[0] + _YEAR).position.value


def _beside_kete(label, orbits):
    kete, jd = import_kete(), orbits.epoch[0].tdb.jd
    starts = zip(*(x.value.tolist() for x in orbits.state_at(orbits.epoch)), strict=True)
    states = [kete.State("", jd, position, velocity) for position, velocity in starts]

    def on(backend):
        with conf.set_temp("backend", backend):
            return _ours(orbits)

    calls = lambda: kete.propagate_n_body(states, jd + _YEAR.value), lambda: on("numba")
    (theirs, ends), compiled = best_in_turns(calls, 4)
    show(f"{label}: kete", theirs / len(orbits) * 1e6, "us an orbit")
    positions = np.array([list(state.pos) for state in ends])
    timings = ("numba", compiled, 10), ("numpy", best_time(lambda: on("numpy"), 2), 1)
    for backend, (seconds, ours), bound in timings:
        # kete has the Earth and the Moon, but other terms of relativity and J2.
        if not np.nanpercentile(np.linalg.norm(ours - positions, axis=-1), 95) < 1e-7:
            raise AssertionError("kete differs from us by more than 15 km")
        show(f"{label}: {backend}", seconds / len(orbits) * 1e6, "us an orbit")
        yield Target(f"{label}: speed over kete's, {backend}", theirs / seconds, at_least=bound)


def _covariance(ephemeris):
    """Time `propagate` with a covariance and without. Each call integrates new orbits."""
    orbits, later, rounds = belt(_COUNT // 4), EPOCH + _YEAR, 4
    covariance = np.tile(1e-14 * np.eye(6), (len(orbits), 1, 1))
    plain = [PerturbedOrbit(orbits, ephemeris) for _ in range(2 * rounds)]
    uncertain = [UncertainOrbit(PerturbedOrbit(orbits, ephemeris), covariance) for _ in plain]
    calls = lambda: plain.pop().propagate(later), lambda: uncertain.pop().propagate(later)
    with conf.set_temp("backend", "numba"), warnings.catch_warnings(action="ignore"):
        (nominal, _), (varied, _) = best_in_turns(calls, rounds)
    return Target(f"a covariance over its nominal orbit, {ephemeris}", varied / nominal, at_most=8)


def run():
    """Yield the speed beside the peers', and how the cost grows."""
    yield from _beside_kete("main belt", belt(_COUNT))

    yield from map(_covariance, ("de440", "builtin"))

    codes = (_ONE_ORBIT.format(orbit="belt(1)[0]", engine=name) for name in ("encke", "rebound"))
    ours, theirs = (float(in_new_process(code)[1]) for code in codes)
    show("one orbit, 10 years, NumPy, first call", ours * 1e3, "ms")
    show('  with engine="rebound"', theirs * 1e3, "ms")
    yield Target("one orbit: cost over REBOUND's", ours / theirs, at_most=2)

    _, part, longer, whole, peak = map(float, in_new_process(_CATALOGUE)[1].split())
    show("1.5 million orbits, one year", whole, "s")
    yield Target("  peak memory over 2 GB", peak / 2e9, at_most=1)
    yield Target("  cost of an orbit over that among 100,000", whole / part / 15, at_most=1.3)
    yield Target("  cost of a year among four over that of one", longer / part, at_most=1.3)

    yield from _beside_kete("near-Earth", _near_earth())
