"""The ephemeris itself as a trajectory."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric_posvel
from astropy.time import Time

from twobody_astropy import Body, Orbit, Trajectory
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.orbit.planets import PlanetTrajectory, as_trajectory

TIMES = Time("2020-03-01", scale="tdb") + [0, 400, 7] * u.day


def test_each_of_an_array_has_astropys_state():
    names = ["Mars", "moon", "earth-moon-barycenter"]
    planets = PlanetTrajectory(names, plane="equatorial")
    position, velocity = planets[:, None].state_at(TIMES)
    for row, name in enumerate(names[:2]):
        place, speed = get_body_barycentric_posvel(name.lower(), TIMES)
        assert u.allclose(position[row], place.xyz.T, rtol=1e-15)
        assert u.allclose(velocity[row], speed.xyz.T, rtol=1e-15)
    earth = get_body_barycentric_posvel("earth", TIMES)[0].xyz.T
    assert u.allclose(position[2] - earth, (position[1] - earth) / 82.30057, rtol=1e-7)
    assert isinstance(planets, Trajectory)
    assert planets.name.tolist() == ["Mars", "Moon", "Earth-Moon-Barycenter"]
    assert (len(planets), planets.reshape(1, 3).epoch.shape) == (3, (1, 3))


def test_about_a_planet_states_are_in_kilometres():
    moon = pickle.loads(pickle.dumps(PlanetTrajectory("moon", center="earth")))
    position, _ = moon.state_at(TIMES[1])
    expected, _ = Orbit.from_body("moon", TIMES[1], center="earth").state_at(TIMES[1])
    assert position.unit == u.km
    assert u.allclose(position, expected, atol=1 * u.mm)
    assert repr(moon) == "<PlanetTrajectory Moon about earth>"


def test_what_stands_for_a_trajectory():
    orbit = Orbit.from_body("mars", TIMES[0])
    assert as_trajectory(orbit, "target") is orbit
    assert as_trajectory(KNOWN["mars"], "target").name == "Mars"
    assert as_trajectory(np.array([["sun"]]), "target").shape == (1, 1)
    with pytest.raises(ValueError, match="did you mean 'jupiter'"):
        as_trajectory("jupyter", "target")
    with pytest.raises(ValueError, match="Ceres"):
        as_trajectory(Body("Ceres", 1e21 * u.kg), "target")
    for wrong in (4, [orbit, orbit], np.ones(3)):
        with pytest.raises(TypeError, match="target must be an Orbit"):
            as_trajectory(wrong, "target")
