"""Lambert's problem: published solutions, round trips, and cases that broke other solvers."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time

from twobody_astropy import Orbit, conf

START = Time(2451545.0, format="jd", scale="tdb")
SPEED = u.km / u.s
HERE = [-5396.060601014418, -2995.128313159499, -6223.416953125992] * u.km
THERE = [8916.202484966101, 18190.886121079544, 37797.86948723022] * u.km


def about_earth(r1, r2, duration, *args, **options):
    return Orbit.from_positions(r1, START, r2, START + duration, *args, center="earth", **options)


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def test_published_solutions(data):
    table = Table.read(data / "encounters/lambert.csv")
    assert len(table) == 7
    for row in table:
        unit, time = u.Unit(row["length_unit"]), u.Unit(row["time_unit"])
        r1, r2 = ([row[f"{axis}{k}"] for axis in "xyz"] * unit for k in "12")
        choices = row["revolutions"], row["prograde"], row["branch"] or "low"
        orbit = about_earth(
            r1, r2, row["duration"] * time, *choices, gm=row["gm"] * unit**3 / time**2
        )
        tolerance = {"Battin": 3e-5, "GMAT": 5e-5}.get(row["source"], 1e-5)
        for k, when in (("1", START), ("2", START + row["duration"] * time)):
            if row[f"vx{k}"] is not np.ma.masked:
                found = orbit.state_at(when).velocity.to_value(unit / time)
                assert found == pytest.approx([row[f"v{axis}{k}"] for axis in "xyz"], abs=tolerance)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_round_trips_on_every_conic(backend):
    pytest.importorskip(backend)
    rng, n = np.random.default_rng(7), 20_000
    e = np.choose(rng.integers(0, 4, n), [rng.random(n), 0, 1, 1 + 10 ** rng.uniform(-12, 2, n)])
    angles = dict(zip(("inc", "node", "argp"), rng.uniform(0, 180, (3, n)) * u.deg, strict=True))
    t_peri = START + rng.normal(0, 200, n) * u.day
    true = Orbit.from_elements(q=10 ** rng.uniform(-1, 1, n) * u.au, e=e, t_peri=t_peri, **angles)
    period = true.period.to_value(u.day)
    days = np.where(period < 1e6, rng.uniform(0, 4, n) * period, 10 ** rng.uniform(-1, 4, n))
    stop, (r1, v1) = START + days * u.day, true.state_at(START)
    problem = r1, START, true.state_at(stop).position, stop, days // period, true.inc < 90 * u.deg
    with conf.set_temp("backend", backend):
        both = Orbit.from_positions(*problem, [["low"], ["high"]])
    error = length(both.state_at(START).velocity - v1) / length(v1)
    assert error.min(axis=0).max() < 1e-9
    assert np.median(error.min(axis=0)) < 1e-14
    assert (both.a[0] < both.a[1])[days > period].all()


def test_every_transfer_of_a_grid_arrives():
    angle = np.array([1e-7, 0.01, 1, 3, np.pi - 1e-7, 4, 6, 2 * np.pi - 1e-4])[:, None, None]
    r2 = np.stack([np.cos(angle), np.sin(angle), 0 * angle], -1) * [[[0.1]], [[1]], [[30]]] * u.au
    stop = START + np.geomspace(1, 1e5, 25) * u.day
    orbits = Orbit.from_positions([1, 0, 0] * u.au, START, r2, stop, name="probe")
    assert orbits.shape == (8, 3, 25)
    assert (orbits.inc == 0).all()
    assert (orbits.name == "probe").all()
    assert (orbits.epoch == START).all()
    assert length(orbits.state_at(stop).position - r2).max() < 1e-8 * u.au


def test_a_hair_short_of_half_a_turn():
    r1 = [-4396.85721438, 2117.6460576, 4400.14349892] * u.km
    r2 = [4732.15467662, -2279.13443768, -4735.69156808] * u.km
    orbit = about_earth(r1, r2, 30 * u.min)
    assert orbit.speed.to_value(SPEED) == pytest.approx(8.565917, abs=1e-6)
    assert orbit.radial_speed.to_value(SPEED) == pytest.approx(-3.238270, abs=1e-6)
    assert length(orbit.state_at(START + 30 * u.min).position - r2) < 1 * u.mm


def test_straight_up():
    orbit = about_earth(HERE, 2 * HERE, 1 * u.h, prograde=[True, False])
    assert (orbit.q == 0).all()
    assert length(orbit.state_at(START + 1 * u.h).position - 2 * HERE).max() < 1 * u.mm


def test_both_branches_and_the_shortest_time():
    both = about_earth(HERE, THERE, 24 * u.h, 1, branch=["low", "high"])
    assert both.a.to_value(u.km) == pytest.approx([29394.185, 38377.709], abs=1e-3)
    with pytest.raises(ValueError, match=r"row 0: .* shortest = 16\.498[78]\d* h") as caught:
        about_earth(HERE, THERE, [16.498, 16.499] * u.h, 1)
    assert caught.value.bad.tolist() == [True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HERE, THERE, -1 * u.h), "t2 must be later"),
        ((HERE, THERE, 0 * u.h), "t2 must be later"),
        ((HERE, -3 * HERE, 1 * u.h), "plane of the orbit is undetermined"),
        ((HERE, HERE, 1 * u.h), "same place"),
        ((HERE, 0 * HERE, 1 * u.h), "r2 is zero"),
        ((HERE, THERE, 1 * u.h, 0.5), "whole number"),
        ((HERE, THERE, 1 * u.h, -1), "whole number"),
        ((HERE, THERE, 1 * u.h, 0, "no"), "True or False"),
        ((HERE, THERE, 1 * u.h, 0, True, "left"), "'low' or 'high'"),
        ((HERE, THERE, [1, 2] * u.h, [0, 0, 0]), "do not broadcast"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        about_earth(*arguments)


def test_many_states_are_packed_as_a_few_are():
    position, velocity = np.random.default_rng(1).normal(size=(2, 3, 9000, 3))
    state, times = (position * u.au, 20 * velocity * SPEED), START + [[0], [1], [2]] * u.day
    many = Orbit.from_state(*state, times).state_at(START)
    for k in range(3):
        few = Orbit.from_state(state[0][k], state[1][k], times[k]).state_at(START)
        np.testing.assert_array_equal(many.position[k], few.position)
