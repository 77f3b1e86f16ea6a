"""What the drift check adds to `observe`, on fresh elements and on old."""

import warnings

import astropy.units as u
import numpy as np

from benchmarks._harness import Target, best_time, data_file, show
from benchmarks._peers import nights_of
from twobody_astropy import DriftWarning, Orbit, conf, observe


def run():
    """Yield the cost for 20,000 orbits at 100 nights, and for repeated calls on one orbit."""
    near = Orbit.read(data_file("mpc/NEA.txt"))
    fresh, old = nights_of(near).values()
    rng, size = np.random.default_rng(0), 20_000
    node, argp, mean = rng.uniform(0, 360, (3, size)) * u.deg
    belt = Orbit.from_elements(
        a=rng.uniform(2.1, 3.3, size) * u.au,
        e=rng.uniform(0, 0.3, size),
        inc=rng.uniform(0, 20, size) * u.deg,
        node=node,
        argp=argp,
        mean_anomaly=mean,
        epoch=fresh[0],
    )
    eros = near.find("Eros")[0]
    for age, nights in (("fresh", fresh), ("old", old)):
        yield _cost(f"near-Earth asteroids, {age}", near[:, None], nights, 1)
        yield _cost(f"main belt, {age}", belt[:, None], nights, 1)
        yield _cost(f"one orbit, one time, {age}", eros, nights[30], 20)
        yield _cost(f"one orbit, 100 nights, {age}", eros, nights, 3)
    # The hardest case: no body is over the limit, so the search cannot stop early.
    yield _cost("main belt, 50 nights each way", belt[:, None], fresh - 50 * u.day, 1)


def _cost(label, orbits, times, number):
    def places():
        return observe(orbits, times).ra

    best = {60.0: np.inf, np.inf: np.inf}
    with warnings.catch_warnings(action="ignore", category=DriftWarning):
        for limit in [*best] * 6:
            with conf.set_temp("drift_limit_arcsec", limit):
                best[limit] = min(best[limit], best_time(places, 2, number)[0])
    show(f"{label}: without the check", best[np.inf] * 1e3, "ms")
    return Target(f"{label}: time with it", best[60.0] / best[np.inf], at_most=1.2)
