"""The near-Earth asteroids at 100 times, beside adam_core and kete."""

import astropy.units as u
import numpy as np

from benchmarks._harness import Target, best_time, check_agreement, data_file, show
from benchmarks._peers import converged, import_kete, nights_of
from twobody_astropy import Orbit, conf

# kete holds a date in one float.
_TOLERANCE = 1e-7
# The nights on which the answers are compared: kete takes seconds to hand over all of them.
_CHECKED = slice(None, None, 11)


def run():
    """Yield the ratios of both back ends to the faster peer, and the cost of open orbits."""
    read = Orbit.read(data_file("mpc/NEA.txt"))
    # With the Sun's GM of DE440, which is kete's too, in place of the MPC's.
    orbits = Orbit.from_state(*read.state_at(read.epoch), read.epoch)
    cases = nights_of(orbits)
    for case, times in cases.items():
        per_state = 1e9 / (orbits.size * times.size)
        ours = {}
        for backend in ("numba", "numpy"):
            with conf.set_temp("backend", backend):
                ours[backend], state = _time_ours(orbits, times)
            show(f"{case}: twobody_astropy, {backend}", ours[backend] * per_state, "ns a state")
        peers = {}
        for name, peer in (("adam_core", _adam_core), ("kete", _kete)):
            peers[name], theirs = peer(orbits, times)
            sound = converged(_initial_states(orbits), theirs, _gms(orbits))
            for their, our in zip(np.split(theirs, 2, axis=-1), state, strict=True):
                check_agreement(name, their[sound], our.value[:, _CHECKED][sound], _TOLERANCE)
            show(f"{case}: {name}", peers[name] * per_state, "ns a state")
        peer = min(peers, key=peers.get)
        for backend, least in (("numba", 10), ("numpy", 2)):
            ratio = peers[peer] / ours[backend]
            yield Target(f"{case}, {backend}: speed over {peer}'s", ratio, at_least=least)

    mixed = _opened(orbits)
    for backend, closed in ours.items():
        with conf.set_temp("backend", backend):
            ratio = _time_ours(mixed, times)[0] / closed
        yield Target(f"{backend}: time with open orbits over time without", ratio, at_most=2)


def _time_ours(orbits, times):
    # A copy of the times, or their conversion to TDB would be remembered between calls.
    # A call lasts milliseconds, so it takes many to outlast a busy spell of a shared machine.
    return best_time(lambda: orbits[:, None].state_at(times.copy()), repeat=15)


def _opened(orbits):
    """Return the orbits with every tenth made parabolic or hyperbolic, in turn."""
    e = np.array(orbits.e)
    e[::20] = 1
    e[10::20] = 1 + np.geomspace(1e-4, 3, len(e[10::20]))
    kept = {name: getattr(orbits, name) for name in ("q", "inc", "node", "argp", "t_peri", "epoch")}
    return Orbit.from_elements(e=e, gm=orbits.gm, **kept)


def _initial_states(orbits):
    position, velocity = orbits.state_at(orbits.epoch)
    return np.hstack([position.to_value(u.au), velocity.to_value(u.au / u.day)])


def _gms(orbits):
    return np.full(len(orbits), orbits.gm.to_value(u.au**3 / u.day**2))


def _adam_core(orbits, times):
    """Time the faster of its two bare kernels, with their inputs prepared beforehand."""
    from adam_core._rust.api import propagate_2body_arc_batch_numpy, propagate_2body_numpy

    start = _initial_states(orbits)
    days = (times.tdb - orbits.epoch.tdb[:, None]).to_value(u.day)
    gm = _gms(orbits)
    flat = start.repeat(times.size, axis=0), days.ravel(), gm.repeat(times.size)
    by_arcs, states = best_time(lambda: propagate_2body_arc_batch_numpy(start, days, gm), repeat=5)
    # Only the first is checked: the second is wrong on 7 of these states, all of e over 0.9.
    by_rows, _ = best_time(lambda: propagate_2body_numpy(*flat), repeat=1)
    return min(by_arcs, by_rows), states.reshape(*days.shape, 6)[:, _CHECKED]


def _kete(orbits, times):
    """Time its propagation alone, leaving out the cost of turning its objects into arrays."""
    kete = import_kete()
    rows = zip(orbits.epoch.tdb.jd.tolist(), _initial_states(orbits).tolist(), strict=True)
    start = [kete.State("", jd, kete.Vector(row[:3]), kete.Vector(row[3:])) for jd, row in rows]
    dates = times.tdb.jd.tolist()

    def propagate():
        for date in dates:
            kete.propagate_two_body(start, date)

    seconds, _ = best_time(propagate, repeat=1)
    states = [
        np.array([(*s.pos.raw, *s.vel.raw) for s in kete.propagate_two_body(start, date)])
        for date in dates[_CHECKED]
    ]
    return seconds, np.stack(states, axis=1)
