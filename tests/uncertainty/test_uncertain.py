"""`UncertainOrbit`: checking, converting, carrying and sampling a covariance."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from twobody_astropy import Orbit, PerturbedOrbit, Trajectory, TwoBodyWarning, UncertainOrbit, conf

CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")
COMETARY = ("e", "q", "t_peri", "node", "argp", "inc")
KEPLERIAN = ("a", "e", "inc", "node", "argp", "mean_anomaly")
LATER = Time("2021-08-01", scale="tdb")


def states(trajectory, time):
    position, velocity = trajectory.state_at(time)
    return np.concatenate([position.to_value(u.au), velocity.to_value(u.au / u.day)], axis=-1)


def in_sigmas(found, expected):
    sigmas = np.sqrt(np.diagonal(expected, axis1=-1, axis2=-2))
    return abs((found - expected) / sigmas[..., None] / sigmas[..., None, :]).max()


def scatter(values):
    centred = values - values.mean(axis=0)
    return np.einsum("n...i,n...j->...ij", centred, centred) / (len(values) - 1)


def test_it_is_a_trajectory_that_is_indexed_like_an_orbit(orbits, matrix):
    scales = np.arange(1, 5)[:, None, None]
    bodies = UncertainOrbit(orbits, matrix * scales)
    assert isinstance(bodies, Trajectory)
    assert (bodies.center, bodies.plane, bodies.parameters) == ("sun", "ecliptic", CARTESIAN)
    assert np.array_equal(states(bodies, LATER), states(orbits, LATER))
    assert bodies.coordinates_at(LATER).shape == (4,)
    some = bodies[::-1].reshape(2, 2)[:, None]
    assert some.name.tolist() == [[["d", "c"]], [["b", "a"]]]
    assert some.extra["H"][0, 0, 1] == 17
    assert np.array_equal(some[0, 0, 1].covariance(), 3 * matrix)
    assert some.sigma("a")[1, 0, 1] == bodies[0].sigma("a")
    assert UncertainOrbit(orbits[0], matrix * scales).shape == (4,)
    assert repr(bodies[0]).startswith("<UncertainOrbit in x, y, z, vx, vy, vz around")


def test_the_matrix_is_not_shared(orbits, matrix):
    bodies, before = UncertainOrbit(orbits[0], matrix), matrix.copy()
    matrix *= 2
    bodies.covariance()[:] = 0
    assert np.array_equal(bodies.covariance(), before)


def test_the_period_of_a_circle_follows_its_speed():
    # dP / P = 3 dv / v, by vis-viva and Kepler's third law.
    ring = Orbit.from_elements(a=7000 * u.km, e=0, t_peri=LATER, center="earth")
    speed = (1 * u.m / u.s).to_value(u.au / u.day)
    probe = UncertainOrbit(ring, np.diag([0, 0, 0, 0, speed**2, 0]))
    assert u.isclose(probe.sigma("period"), 3 * ring.period * (u.m / u.s) / ring.speed, rtol=1e-12)
    assert probe.sigma("A2") == 0 * u.au / u.day**2
    with pytest.raises(ValueError, match="argp is undefined"):
        probe.sigma("argp")


@pytest.mark.parametrize(
    ("e", "inc", "name"), [(1, 30, "a"), (1, 30, "period"), (0, 30, "argp"), (0.3, 180, "node")]
)
def test_rounding_gives_no_sigma_to_an_element_that_the_conic_lacks(matrix, e, inc, name):
    node, argp, anomaly = np.random.default_rng(0).uniform(-170, 170, (3, 500)) * u.deg
    angles = {"inc": inc * u.deg, "node": node, "argp": argp, "true_anomaly": anomaly}
    bodies = UncertainOrbit(Orbit.from_elements(q=1.3 * u.au, e=e, epoch=LATER, **angles), matrix)
    with pytest.raises(ValueError, match=f"{name} is undefined") as caught:
        bodies.sigma(name)
    assert caught.value.bad.all()
    assert np.isfinite(bodies.sigma("energy")).all()


@pytest.mark.parametrize(
    "names", [COMETARY, KEPLERIAN, ("p", "e", "inc", "node", "lon_peri", "true_anomaly")]
)
def test_conversion_there_and_back(uncertain, matrix, names):
    other = UncertainOrbit(uncertain.nominal, uncertain.covariance(names), names)
    assert in_sigmas(other.covariance(CARTESIAN), matrix) < 1e-7


def test_forces_may_stand_anywhere_among_the_parameters(orbits, matrix):
    wide = np.zeros((7, 7))
    wide[1:, 1:], wide[0, 0] = matrix, 1e-26
    wide[0, 1] = wide[1, 0] = 1e-3 * np.sqrt(wide[0, 0] * wide[1, 1])
    body = UncertainOrbit(orbits[0], wide, ("A2", *CARTESIAN))
    found = body.covariance(("x", "A2", "a"))
    np.testing.assert_allclose(found[:2, :2], wide[1::-1, 1::-1], rtol=1e-9)
    assert u.isclose(body.sigma("a"), UncertainOrbit(orbits[0], matrix).sigma("a"), rtol=1e-12)


@pytest.mark.parametrize("names", [CARTESIAN, COMETARY, KEPLERIAN])
def test_clones_have_the_covariance_now_and_later(uncertain, matrix, names):
    bodies = UncertainOrbit(uncertain.nominal, uncertain.covariance(names) * 1e-4, names)
    clones = bodies.sample(20_000, seed=2)
    assert (type(clones), clones.shape, clones.name[5, 2]) == (Orbit, (20_000, 4), "c")
    assert in_sigmas(scatter(states(clones, bodies.epoch)), matrix * 1e-4) < 0.05
    later = bodies.propagate(LATER)
    assert later.parameters == names
    assert in_sigmas(scatter(states(clones, LATER)), later.covariance(CARTESIAN)) < 0.05
    assert (bodies.sample(3, seed=2) == clones[:3]).all()


def test_on_a_conic_only_the_mean_anomaly_grows_uncertain(uncertain):
    later = uncertain[0].propagate(LATER)
    assert in_sigmas(later.covariance(KEPLERIAN[:5]), uncertain[0].covariance(KEPLERIAN[:5])) < 1e-7
    both = uncertain[0].covariance(("mean_anomaly", "mean_motion"))
    grown = np.array([1, (LATER - uncertain.epoch[0]).jd])
    assert later.sigma("mean_anomaly").value == pytest.approx(
        np.sqrt(grown @ both @ grown), rel=1e-7
    )


@conf.set_temp("backend", "numpy")
def test_perturbed_clones_keep_the_forces_and_their_own_parameters(orbits, matrix):
    orbit = orbits[0].replace(extra={"A2": 1e-9})
    wide = np.diag([0.0] * 6 + [1e-20])
    wide[:6, :6] = matrix = matrix * 1e-2
    body = UncertainOrbit(PerturbedOrbit(orbit, perturbers=["jupiter"]), wide, (*CARTESIAN, "A2"))
    clones = body.sample(1000, seed=3)
    assert isinstance(clones, PerturbedOrbit)
    assert "jupiter" in repr(clones)
    assert clones.extra["A2"].mean() == pytest.approx(1e-9, abs=1e-11)
    assert clones.extra["A2"].std() == pytest.approx(1e-10, rel=0.05)
    later = body.propagate(LATER)
    assert isinstance(later.nominal, PerturbedOrbit)
    found = np.column_stack([states(clones, LATER), clones.extra["A2"]])
    assert in_sigmas(scatter(found), later.covariance()) < 0.15
    assert later.sigma("x") > 2 * UncertainOrbit(body.nominal, matrix).propagate(LATER).sigma("x")


def test_impossible_elements_are_drawn_as_states(orbits):
    body = UncertainOrbit(orbits[0], np.diag([1e-8, 0.04, 1e-8, 1e-8, 1e-8, 1e-8]), KEPLERIAN)
    with pytest.warns(TwoBodyWarning, match="impossible elements"):
        clones = body.sample(20_000, seed=1)
    assert in_sigmas(scatter(states(clones, body.epoch)), body.covariance(CARTESIAN)) < 0.05


def test_a_pickle_gives_the_same_bits(uncertain):
    later = uncertain.propagate(LATER)
    assert np.array_equal(pickle.loads(pickle.dumps(later)).sigma("q"), later.sigma("q"))


def test_a_matrix_that_is_singular_to_rounding_is_taken(orbits):
    line = np.array([1, 2, 3, 0.01, 0.02, -0.03]) * 1e-7 / 3
    printed = np.vectorize(lambda x: float(f"{x:.9e}"))(np.outer(line, line))
    assert np.linalg.eigvalsh(printed).min() < 0
    assert np.isfinite(UncertainOrbit(orbits, printed).sigma("a")).all()


def changed(index, value, both=True):
    matrix = np.eye(6) * 1e-20
    matrix[index] = value
    if both:
        matrix[index[::-1]] = value
    return matrix


@pytest.mark.parametrize(
    ("covariance", "names", "message"),
    [
        (changed((0, 1), 1e-21, both=False), CARTESIAN, "not symmetric"),
        (changed((0, 1), 1.001e-20), CARTESIAN, "negative variance"),
        (changed((5, 5), -1e-40), CARTESIAN, "negative variance"),
        (changed((2, 2), np.nan), CARTESIAN, "finite"),
        (np.eye(5), CARTESIAN, r"shape \(\.\.\., 6, 6\)"),
        (np.ones((3, 1, 1)) * np.eye(6), CARTESIAN, "do not broadcast"),
        (np.eye(6) * u.km**2, CARTESIAN, "plain array"),
        (np.ma.masked_equal(np.eye(6), 0), CARTESIAN, "masked"),
        ("wide", CARTESIAN, "array of numbers"),
        (np.eye(5), CARTESIAN[:5], "six that fix the orbit"),
        (np.eye(6), ("a", "e", "q", "inc", "node", "argp"), "depend on each other"),
        (np.eye(6), ("period", *KEPLERIAN[1:]), "period is undefined.*rows 2, 3"),
        (np.eye(6), ("i", *KEPLERIAN[1:]), "no parameter 'i'"),
        (np.eye(6), ("e", *KEPLERIAN[1:]), "each parameter once"),
        (np.eye(6), 6, "list of names"),
    ],
)
def test_bad_covariances_are_refused(orbits, covariance, names, message):
    with pytest.raises((ValueError, TypeError), match=message):
        UncertainOrbit(orbits, covariance, names)


def test_other_bad_arguments(uncertain):
    with pytest.raises(TypeError, match="nominal must be"):
        UncertainOrbit(uncertain, np.eye(6))
    for n in (0, 2.5, True):
        with pytest.raises(ValueError, match="whole number of clones"):
            uncertain.sample(n)


def test_propagate_warns_once_the_clones_leave_the_linear_map(orbits, matrix):
    body = UncertainOrbit(orbits[0], matrix * 1e5)
    clones, far = body.sample(2000, seed=1), body.epoch + 900 * u.yr
    near = body.propagate(LATER).covariance()
    assert in_sigmas(scatter(states(clones, LATER)), near) < 0.15
    with pytest.warns(TwoBodyWarning, match="too long for a linear map"):
        carried = body.propagate(far).covariance()
    assert in_sigmas(scatter(states(clones, far)), carried) > 0.5
