"""The formulae of a line of sight, against closed forms."""

import numpy as np
import pytest

from twobody_astropy.kernels import light_time
from twobody_astropy.kernels.light_time import LIGHT_SPEED

IDENTITY = np.eye(3).ravel()


def test_light_crosses_an_au_in_499_seconds():
    assert abs(86400 / LIGHT_SPEED - 499.004783836) < 1e-9


def test_one_step_solves_uniform_motion():
    rng = np.random.default_rng(1)
    position, center = rng.normal(size=(2, 3, 50))
    velocity, drift = 0.005 * rng.normal(size=(2, 3, 50))
    r, v = position + center, velocity + drift
    # The positive root of |r - v t| = c t.
    rv, k = (r * v).sum(0), LIGHT_SPEED**2 - (v * v).sum(0)
    exact = (np.sqrt(rv**2 + k * (r * r).sum(0)) - rv) / k
    out = light_time.line_of_sight(position, velocity, 0.0, IDENTITY, center, drift, np.inf)
    assert np.array(out) == pytest.approx(np.vstack([r - v * exact, v]), abs=1e-14)


@pytest.mark.parametrize("e", [0, 0.3, 0.99, 1, 1.5, 100])
@pytest.mark.parametrize("arc", [light_time.SHORT, -light_time.SHORT, 0.03])
def test_a_short_arc_follows_the_conic(e, arc):
    """The reference is a numerical integration, by Runge and Kutta's method."""
    true = np.linspace(-1, 1, 21) * (3.1 if e < 1 else 0.95 * np.arccos(-1 / e))
    position = np.array([np.cos(true), np.sin(true), 0 * true]) / (1 + e * np.cos(true))
    velocity = np.array([-np.sin(true), e + np.cos(true), 0 * true])
    r, speed = np.linalg.norm(position, axis=0), np.linalg.norm(velocity, axis=0)
    time = arc / np.sqrt((speed / r) ** 2 + r**-3)

    def rates(state):
        return np.array([state[1], -state[0] / (state[0] ** 2).sum(axis=0) ** 1.5])

    start = np.array([position, velocity])
    change, h = np.zeros_like(start), time / 100
    for _ in range(100):
        k1 = rates(start + change)
        k2 = rates(start + change + h / 2 * k1)
        k3 = rates(start + change + h / 2 * k2)
        change += h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(start + change + h * k3))
    *found, square = light_time.short_arc(position, velocity, 1.0, time)
    assert square == pytest.approx(arc**2)
    # What is left is of the sixth order: a wrong coefficient would show on the longer arc.
    error = np.linalg.norm(np.array(found) - (start + change), axis=1)
    assert np.all(error[0] / r < 3e-16 + 0.2 * arc**6)
    assert np.all(error[1] * abs(time) / r < 3e-16 * abs(arc) + 1.2 * arc**6)


@pytest.mark.parametrize(
    ("distance", "marked"),
    [(0.05, True), (2.0, False), (100.0, True)],
    ids=["fast", "usual", "far"],
)
def test_what_one_step_cannot_do_is_marked(distance, marked):
    position, center, rest = (distance, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    x, *_ = light_time.line_of_sight(position, rest, 3e-4, IDENTITY, center, rest, 0.5)
    assert np.isnan(x) == marked


@pytest.mark.parametrize(
    ("vector", "degrees"),
    [
        ((1, 0.0, 1), (0, 45)),
        ((0, -2, 0), (270, 0)),
        ((-1, 0.0, -1), (180, -45)),
        ((1, -1e-20, 0), (0, 0)),
    ],
)
def test_direction(vector, degrees):
    assert (light_time.longitude(vector), light_time.latitude(vector)) == pytest.approx(degrees)


def test_angles_keep_their_digits_at_both_ends():
    assert light_time.angle_between((1, 0, 0), (3, 3e-12, 0)) == pytest.approx(1e-12, abs=1e-27)
    assert np.pi - light_time.angle_between((1, 0, 0), (-1, 0, 1e-9)) == pytest.approx(1e-9)


def test_a_receding_body_is_seen_in_slow_motion():
    sight, velocity, rest = (2, 0, 0), (LIGHT_SPEED / 4, 1, -3), (0, 0, 0)
    assert light_time.sky_rates(sight, velocity, rest) == pytest.approx((0.4, -1.2))
    assert light_time.range_rate(sight, (5, 1, 1), (2, 9, 9)) == 3


def test_magnitudes():
    assert light_time.asteroid_magnitude(7, 0.15, 5, 2, 0.0) == pytest.approx(12)
    # At 90 degrees the tangent is 1, and G picks one exponential or the other.
    at_quadrature = light_time.asteroid_magnitude(0, np.array([0, 1]), 1, 1, np.pi / 2)
    assert at_quadrature == pytest.approx(np.array([3.33, 1.87]) * 2.5 / np.log(10))
    assert light_time.comet_magnitude(4, 10, 100, 10) == pytest.approx(29)
