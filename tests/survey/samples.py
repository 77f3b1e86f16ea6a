"""Seeded catalogues and fields, and the search by brute force."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from twobody_astropy import Orbit, observe, search_fields

EPOCH = Time("2025-03-01", scale="tdb")
CHILE, HAWAII = "-70.7deg,-30.2deg,2650m", "-156.3deg,20.7deg,3050m"


def angles(rng, size):
    inc, node, argp = rng.uniform(0, [[180], [360], [360]], (3, size)) * u.deg
    return {"inc": inc, "node": node, "argp": argp}


def belt(size, seed=1, epoch=EPOCH):
    """Asteroids all over the sky, from inside the Earth's orbit to beyond Jupiter's."""
    rng = np.random.default_rng(seed)
    return Orbit.from_elements(
        a=rng.uniform(0.8, 6, size) * u.au,
        e=rng.uniform(0, 0.6, size),
        mean_anomaly=rng.uniform(0, 360, size) * u.deg,
        epoch=epoch,
        name=[f"body {k}" for k in range(size)],
        extra={"H": np.ma.array(rng.uniform(10, 20, size), mask=np.arange(size) % 7 == 0)},
        **angles(rng, size),
    )


def aimed(orbits, times, radius, observer="geocenter", seed=2):
    """Fields that each have one of the bodies just inside the edge, or just outside."""
    rng = np.random.default_rng(seed)
    radius = np.broadcast_to(radius, times.shape, subok=True)
    seen = observe(orbits.ravel()[rng.integers(orbits.size, size=times.size)], times, observer)
    away = radius * np.resize([0.999, 0.999, 1.001], times.size)
    bearing = rng.uniform(0, 360, times.size) * u.deg
    center = SkyCoord(seen.ra, seen.dec).directional_offset_by(bearing, away)
    return {"time": times, "ra": center.ra, "dec": center.dec, "radius": radius} | {
        "observer": observer
    }


def assert_as_brute_force(orbits, fields, at_least=1, rtol=0.0, **options):
    """The search has the pairs, and the numbers, that observing every pair gives."""
    found = search_fields(orbits, fields, **options)
    observer = fields.get("observer", "geocenter")
    seen = observe(orbits.ravel()[:, None], fields["time"], observer, options.get("ephemeris"))
    separation = SkyCoord(seen.ra, seen.dec).separation(SkyCoord(fields["ra"], fields["dec"]))
    field, orbit = np.nonzero((separation <= fields["radius"]).T)
    assert len(field) >= at_least
    assert found["field"].tolist() == field.tolist()
    assert found["orbit"].tolist() == orbit.tolist()
    for name in ("ra", "dec", "ra_rate", "dec_rate"):
        assert u.allclose(found[name], getattr(seen, name)[orbit, field], rtol=rtol), name
    magnitudes = found["magnitude"], seen.magnitude[orbit, field]
    np.testing.assert_allclose(*(x.filled(np.nan).value for x in magnitudes), rtol=max(rtol, 1e-15))
    assert u.allclose(found["separation"], separation[orbit, field], rtol, atol=1e-12 * u.deg)
    return found


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}
