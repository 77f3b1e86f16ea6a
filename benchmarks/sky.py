"""RA and Dec from one site: many orbits beside adam_core, and many times beside PyEphem."""

import warnings

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.time import Time

from benchmarks._harness import Target, best_time, check_agreement, data_file, show
from benchmarks._peers import converged, nights_of
from twobody_astropy import DriftWarning, Orbit, conf, observe
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.sky.viewpoints import place_observers

_SITE = EarthLocation.from_geodetic(-70.7494 * u.deg, -30.2446 * u.deg, 2650 * u.m)
# adam_core holds the Sun still during the light time, which is 10 mas.
_ADAM_TOLERANCE = 1e-7
# PyEphem has its own theory of the Earth, and keeps the angles in single precision.
_PYEPHEM_TOLERANCE = 3e-5


def run():
    """Yield the ratios for the near-Earth asteroids at 100 times, and for one at 100,000."""
    orbits = Orbit.read(data_file("mpc/NEA.txt"))
    for case, times in nights_of(orbits).items():
        per_place = 1e9 / (orbits.size * times.size)
        peer, theirs, sound = _adam_core(orbits, times)
        show(f"{case}: adam_core", peer * per_place, "ns a place")
        for backend, least in (("numba", 10), ("numpy", 2)):
            with conf.set_temp("backend", backend):
                ours, place = _time_ours(orbits[:, None], times)
            check_agreement("adam_core", theirs[sound], _direction(*place)[sound], _ADAM_TOLERANCE)
            show(f"{case}: twobody_astropy, {backend}", ours * per_place, "ns a place")
            yield Target(f"{case}, {backend}: speed over adam_core's", peer / ours, at_least=least)

    eros, times = orbits.find("Eros")[0], Time("2026-01-01") + np.arange(100_000) * u.min
    with conf.set_temp("backend", "numpy"):
        seconds, _ = _time_ours(eros, times)
    peer, theirs = _pyephem(eros, times)
    # Its astrometric place is geocentric, whatever the site.
    with warnings.catch_warnings(action="ignore", category=DriftWarning):
        central = observe(eros, times)
    check_agreement("PyEphem", theirs, _direction(central.ra, central.dec), _PYEPHEM_TOLERANCE)
    show(
        "one orbit, a minute apart: twobody_astropy, numpy", seconds * 1e6 / times.size, "us a time"
    )
    show("PyEphem", peer * 1e6 / times.size, "us a time")
    yield Target("one orbit at 100,000 times: speed over PyEphem's", peer / seconds, at_least=5)


def _direction(ra, dec):
    return erfa.s2c(ra.to_value(u.rad), dec.to_value(u.rad))


def _time_ours(orbits, times):
    def places():
        # A copy of the times, or their conversion to TDB and ERFA's series would be remembered.
        seen = observe(orbits, times.copy(), _SITE)
        return seen.ra, seen.dec

    with warnings.catch_warnings(action="ignore", category=DriftWarning):
        return best_time(places, repeat=8)


def _adam_core(orbits, times):
    """Time its two bare kernels, with their inputs and the observer prepared beforehand."""
    from adam_core._rust.api import generate_ephemeris_2body_numpy, propagate_2body_arc_batch_numpy

    start = np.hstack([x.value for x in orbits.state_at(orbits.epoch)])
    days = (times.tdb - orbits.epoch.tdb[:, None]).to_value(u.day)
    gm = np.full(len(orbits), orbits.gm.to_value(u.au**3 / u.day**2))
    views = place_observers(times, _SITE, "sun")
    observer = -views.to_sun, views.velocity - views.sun_velocity
    observer = np.hstack([change_plane(x, "equatorial", "ecliptic") for x in observer])
    observers, gms = np.tile(observer, (len(orbits), 1)), gm.repeat(times.size)
    moving, states = best_time(lambda: propagate_2body_arc_batch_numpy(start, days, gm), repeat=5)
    sound, states = converged(start, states.reshape(*days.shape, 6), gm), states.reshape(-1, 6)
    looking, found = best_time(lambda: generate_ephemeris_2body_numpy(states, observers, gms), 5)
    lon, lat = (found[0][:, k].reshape(days.shape) * u.deg for k in (1, 2))
    return moving + looking, _direction(lon, lat), sound


def _pyephem(orbit, times):
    """Time its astrometric place, with the dates prepared beforehand."""
    import ephem

    body, site = ephem.EllipticalBody(), ephem.Observer()
    body._inc, body._Om, body._om = (x.to_value(u.deg) for x in (orbit.inc, orbit.node, orbit.argp))
    body._a, body._e, body._M = orbit.a.to_value(u.au), orbit.e, orbit.mean_anomaly.to_value(u.deg)
    body._epoch_M, body._epoch = orbit.epoch.jd - 2415020, ephem.J2000
    site.lon, site.lat, site.elevation = _SITE.lon.rad, _SITE.lat.rad, _SITE.height.to_value(u.m)
    dates = (times.jd - 2415020).tolist()

    def places():
        found = []
        for date in dates:
            site.date = date
            body.compute(site)
            found.append((body.a_ra, body.a_dec))
        return found

    seconds, found = best_time(places, repeat=1)
    return seconds, _direction(*np.array(found).T * u.rad)
