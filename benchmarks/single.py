"""One orbit at one time, beside boinor; its place on the sky; and the cost of starting."""

import warnings

import astropy.units as u
import numpy as np
from astropy.constants import c
from astropy.coordinates import ICRS, get_body_barycentric
from astropy.time import Time

from benchmarks._harness import Target, best_in_turns, check_agreement, in_new_process, show
from twobody_astropy import DriftWarning, Orbit, observe

_FIRST_STATE = """
import sys
import astropy.units as u
from astropy.time import Time
from twobody_astropy import Orbit
orbit = Orbit.from_elements(q=1.66 * u.au, e=0.57, t_peri=Time("1999-05-06", scale="tt"))
orbit.state_at(Time("1999-10-01"))
assert "numba" not in sys.modules, "one state must compile nothing"
"""
_CALLS = 200
_REPEAT = 10


def run():
    """Yield the ratios for a warm call and for a new process."""
    from boinor.bodies import Sun
    from boinor.twobody import Orbit as TheirOrbit

    epoch = Time("1999-05-06", scale="tdb")
    orbit = Orbit.from_elements(q=1.66 * u.au, e=0.57, inc=9 * u.deg, t_peri=epoch, gm=Sun.k)
    their_orbit = TheirOrbit.from_vectors(Sun, *orbit.state_at(epoch), epoch)
    # A new Time for every call, since a Time remembers what has been asked of it.
    dates = Time("1999-10-01", scale="tdb") + np.arange(_REPEAT * (_CALLS + 1)) * u.hour
    for_us, for_them = iter(list(dates)), iter(list(dates))
    calls = (
        lambda: orbit.state_at(next(for_us)),
        lambda: their_orbit.propagate(next(for_them)).rv(),
    )
    (ours, state), (theirs, vectors) = best_in_turns(calls, _REPEAT, _CALLS)
    for their_vector, vector in zip(vectors, state, strict=True):
        check_agreement("boinor", their_vector.to_value(vector.unit), vector.value, 1e-9)
    show("twobody_astropy", ours * 1e6, "us")
    show("boinor", theirs * 1e6, "us")
    yield Target("speed over boinor's", theirs / ours, at_least=8)
    yield from _places(orbit)

    # In turns, so that a busy spell falls on both.
    programs = ("import astropy.coordinates", _FIRST_STATE)
    rounds = [[in_new_process(code)[0] for code in programs] for _ in range(7)]
    bare, first = map(min, zip(*rounds, strict=True))
    show("new process: import astropy.coordinates", bare * 1e3, "ms")
    show("new process: import, one orbit, one state", first * 1e3, "ms")
    yield Target("time to the first state over astropy's import", first / bare, at_most=1.3)


def _places(orbit):
    """Yield the cost of a right ascension in states, while the elements are fresh and when old.

    The dates are in TDB, since astropy's conversion from UTC would add the same to both sides.
    """
    for age, days in (("fresh", 10), ("old", 3000)):
        dates = orbit.epoch + days * u.day + np.arange(2 * _REPEAT * (_CALLS + 1)) * u.min
        new = iter(list(dates))
        calls = (
            lambda new=new: orbit.state_at(next(new)),
            lambda new=new: observe(orbit, next(new)).ra,
        )
        with warnings.catch_warnings(action="ignore", category=DriftWarning):
            (state, _), (place, _) = best_in_turns(calls, _REPEAT, _CALLS)
            seen = observe(orbit, dates[0])
        _check_place(orbit, seen)
        show(f"observe(...).ra, {age} elements", place * 1e6, "us")
        yield Target(
            f"observe(...).ra, {age} elements: time over a state's", place / state, at_most=8
        )


def _check_place(orbit, seen):
    """Compare with astropy's own Earth, and the light time found by iteration."""
    earth, delay = get_body_barycentric("earth", seen.time), 0 * u.s
    for _ in range(4):
        sight = orbit.coordinates_at(seen.time - delay, ICRS).cartesian.without_differentials()
        sight -= earth
        delay = sight.norm() / c
    theirs = (sight / sight.norm()).xyz.value
    check_agreement("astropy", theirs, seen.astrometric.cartesian.xyz.value, 1e-11)
