"""The drift warning, against integrated paths."""

import re
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from twobody_astropy import (
    DriftWarning,
    Orbit,
    PerturbedOrbit,
    TwoBodyWarning,
    compare,
    conf,
    observe,
)
from twobody_astropy.orbit.planets import PlanetTrajectory
from twobody_astropy.sky import _drift_estimates

pytestmark = pytest.mark.usefixtures("drift_limit")
EPOCH = Time("2025-03-01", scale="tdb")
ARCSEC = {"arcsec": 1, "arcmin": 60, "deg": 3600}


def said(*arguments, limit=60.0):
    """The text of the one warning of `observe`, or nothing."""
    with (
        conf.set_temp("drift_limit_arcsec", limit),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        observe(*arguments)
    texts = [str(warning.message) for warning in caught if warning.category is DriftWarning]
    assert len(texts) <= 1
    return "".join(texts)


def estimate(*arguments):
    """The worst angle that the warning names, in arcseconds."""
    size, unit = re.search(r"(?:as |\()([\d.e-]+) (\w+)", said(*arguments, limit=0.0)).groups()
    return float(size) * ARCSEC[unit]


def true_drift(*arguments):
    with conf.set_temp("drift_limit_arcsec", np.inf):
        return observe(*arguments).drift.arcsec


def belt(size, **common):
    rng = np.random.default_rng(3)
    node, argp, mean = rng.uniform(0, 360, (3, size)) * u.deg
    shape = {"a": rng.uniform(2.2, 3.1, size) * u.au, "e": rng.uniform(0, 0.2, size)}
    common = {"epoch": EPOCH} | common
    return Orbit.from_elements(
        **shape, inc=7 * u.deg, node=node, argp=argp, mean_anomaly=mean, **common
    )


def flyby(days_before):
    """A body that passes 40,000 km from the Earth at EPOCH, as Apophis will."""
    position, velocity = Orbit.from_body("earth", EPOCH).state_at(EPOCH)
    state = position + [0, 0, 40_000] * u.km, velocity + [5, 3, 0] * u.km / u.s
    return Orbit.from_state(*state, EPOCH, name="Flyby").propagate(EPOCH - days_before * u.day)


def test_near_earth_places(data):
    orbits = Orbit.read(data / "mpc" / "NEA.txt")[::800]
    times = orbits.epoch[:, None] + [-400, -30, 3, 10, 30, 100, 400, 1500] * u.day
    true = true_drift(orbits[:, None], times)
    warned = np.reshape(
        [said(orbits[i], times[i, j]) for i, j in np.ndindex(true.shape)], true.shape
    )
    assert (true > 60).sum() > 20
    assert (warned[true > 60] != "").all()
    assert (warned[true < 6] != "").mean() <= 0.05


def test_a_flyby_soon_after_the_epoch():
    body = flyby(18)
    assert not said(body, EPOCH - 16 * u.day)
    with pytest.warns(DriftWarning, match=r"Flyby .* deg.*PerturbedOrbit.*--perturbed") as caught:
        observe(body, EPOCH + 5 * u.day)
    assert [warning.filename for warning in caught] == [__file__]
    # A flyby that is over before the epoch is in the elements already.
    assert not said(flyby(-6), EPOCH + 8 * u.day)
    assert not said(np.stack([flyby(-6)] * 2), EPOCH + 8 * u.day)


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("days", [-700, 200])
@pytest.mark.parametrize("center", ["sun", "ssb"])
def test_the_estimate_is_near_the_truth(center, days, size):
    orbits, time = belt(size).to_center(center), EPOCH + days * u.day
    assert 0.02 < true_drift(orbits, time).max() / estimate(orbits, time) < 2


def test_a_distant_body_is_better_about_the_barycentre():
    body = Orbit.from_elements(a=44 * u.au, e=0.05, t_peri=EPOCH)
    later = EPOCH + 10 * u.yr
    assert said(body, later)
    assert not said(body.to_center("ssb"), later)


@pytest.mark.parametrize("start", [0, 300])
def test_a_sungrazer(start):
    comet = Orbit.from_elements(
        q=0.006 * u.au, e=0.9999, inc=144 * u.deg, argp=80 * u.deg, t_peri=EPOCH
    ).propagate(EPOCH - start * u.day)
    time = EPOCH + (0.02 if start else 40) * u.day
    true = true_drift(comet, time)
    assert true > 10
    assert 0.05 < true / estimate(comet, time) < 3
    assert 0.05 < true / estimate(np.stack([comet] * 2), time) < 3


@pytest.mark.parametrize(
    ("name", "observer"), [("mars", "geocenter"), ("neptune", "geocenter"), ("earth", "venus")]
)
def test_a_planet_does_not_pull_itself(name, observer):
    planet = Orbit.from_body(name, EPOCH)
    assert not said(planet, EPOCH + 10 * u.day, observer)
    assert said(planet, EPOCH + 3000 * u.day, observer)


def test_satellites():
    moon = Orbit.from_body("moon", EPOCH, center="earth")
    assert not said(moon, EPOCH + 6 * u.hour)
    for time in EPOCH + [1, 10] * u.day:
        with conf.set_temp("drift_limit_arcsec", np.inf):
            conic, true = (observe(x, time).astrometric for x in (moon, PlanetTrajectory("moon")))
        assert 0.2 < conic.separation(true).arcsec / estimate(moon, time) < 2
    # J2 moves a low orbit by degrees a day, and a geostationary one by about an arcminute.
    low, high = Orbit.from_elements(a=[7000, 42_164] * u.km, e=0, t_peri=EPOCH, center="earth")
    assert estimate(low, EPOCH + 1 * u.day) > 5 * 3600
    assert not said(high, EPOCH + 1 * u.hour)
    assert said(high, EPOCH + 1 * u.day)
    assert not said(low, EPOCH + 1 * u.day, "mars")


def test_outgassing_counts():
    time = EPOCH + 50 * u.day
    assert not said(belt(2, extra={"A1": np.ma.array([1e-5, 0], mask=[1, 0]), "A2": "text"}), time)
    assert "row 0" in said(belt(2, extra={"A1": [1e-5, 0]}), time)


def test_each_body_is_judged_at_its_own_times():
    orbits = belt(2, epoch=EPOCH + [0, 3000] * u.day, name=["first", "second"])
    assert not said(orbits, orbits.epoch + [[1], [5], [9]] * u.day)
    text = said(orbits[:, None], EPOCH + np.arange(30) * u.day)
    assert re.search("1 of 2 bodies may be over 60 arcsec .*: second", text)
    assert "first" in said(orbits, orbits.epoch + [[1, 1], [-2000, 1]] * u.day)


def test_the_worst_of_a_catalogue_are_named():
    crowd = np.concatenate([belt(3000), flyby(18).reshape(1)])
    assert re.search(
        r" 1 of 3,001 bodies.*: Flyby \([\d.]+ deg\)\.", said(crowd, EPOCH + 5 * u.day)
    )
    assert re.search("at least .*: Flyby .* and others", said(crowd, EPOCH + 900 * u.day))


def test_the_first_bound_clears_no_body_that_is_over_the_limit(monkeypatch):
    orbits, time = belt(400), EPOCH + 200 * u.day
    text = said(orbits, time)
    monkeypatch.setattr(_drift_estimates._Bodies, "steady_pull", lambda _, q, *__: np.ones(len(q)))
    assert "at least" not in text
    assert said(orbits, time) == text != ""


def test_what_is_never_warned_of():
    orbit, time = belt(1)[0], EPOCH + [0, 900] * u.day
    assert said(orbit, time)
    assert not said(orbit, time, limit=np.inf)
    assert not said(orbit, time[:0])
    assert not said(orbit, EPOCH)
    perturbed = PerturbedOrbit(orbit)
    assert not said(perturbed, time)
    assert not observe(perturbed, time).drift.value.any()
    with warnings.catch_warnings(action="error"):
        compare(orbit, perturbed, time)


def test_hard_orbits_raise_nothing():
    shape = {"q": [0, 1e-6, 1, 1, 1e4] * u.au, "a": [2, 1, np.inf, -1e-4, 1e7] * u.au}
    orbits = Orbit.from_elements(**shape, t_peri=EPOCH - 3000 * u.yr)
    for some in (orbits, *orbits[:4]):
        assert said(some, EPOCH)


def test_drift_is_nan_after_an_impact():
    position, velocity = Orbit.from_body("earth", EPOCH).state_at(EPOCH)
    state = position + [1e5, 0, 0] * u.km, velocity - [10, 0, 0] * u.km / u.s
    with pytest.warns(TwoBodyWarning):
        angles = true_drift(Orbit.from_state(*state, EPOCH), EPOCH + [0.01, 1] * u.day)
    assert np.isnan(angles).tolist() == [False, True]


def test_drift_is_the_angle_to_the_perturbed_place():
    orbits, time = belt(2), EPOCH + 60 * u.day
    seen = observe(orbits, time)
    angle = seen.astrometric.separation(observe(PerturbedOrbit(orbits), time).astrometric)
    assert u.allclose(seen.drift, angle, atol=1e-6 * u.arcsec)
    assert (angle > 0.01 * u.arcsec).all()
