"""Positions on a conic: from an anomaly or a distance to a time, and back.

Angles come as a value and the size of half a turn in its unit, so that degrees reduce exactly.
"""

from typing import NamedTuple

import numpy as np

from twobody_astropy.kernels import conic, kepler
from twobody_astropy.kernels.primitives import Real, absolute, some, where
from twobody_astropy.kernels.typing import Conics


def sin_cos(angle: Real, half_turn: float) -> tuple[Real, Real]:
    """Return the sine and cosine, exact at every right angle."""
    quarters = np.rint(angle * (2 / half_turn))
    rest = (angle - quarters * (0.5 * half_turn)) * (np.pi / half_turn)
    sin, cos = np.sin(rest), np.cos(rest)
    quadrant = (quarters - 4 * np.floor(0.25 * quarters)).astype(np.intp)
    turn_sin, turn_cos = np.take([0.0, 1, 0, -1], quadrant), np.take([1.0, 0, -1, 0], quadrant)
    return sin * turn_cos + cos * turn_sin, cos * turn_cos - sin * turn_sin


def wrap(angle: Real, half_turn: float) -> Real:
    """Return the angle in [0, 2 half_turn), untouched if it is there already."""
    turn = 2 * half_turn
    if some(absolute(angle) >= turn):  # fmod is slow, so it is skipped where possible
        angle = np.fmod(angle, turn)
    return wrap_negative(angle, turn)


def wrap_negative(angle: Real, turn: float) -> Real:
    """Return the angle in [0, turn), given one that is within a turn of zero."""
    wrapped = angle + turn * (angle < 0)
    return where(wrapped == turn, 0.0, wrapped)


def wrap_signed(angle: Real, half_turn: float) -> Real:
    """Return the angle in [-half_turn, half_turn], untouched if it is there already."""
    return angle - 2 * half_turn * np.rint(angle / (2 * half_turn))


@np.errstate(all="ignore")
def mean_motion(gm: Real, alpha: Real, q: Real) -> Real:
    """Return the rate of M in radians; on a parabola, that of D + D**3/3."""
    return where(
        alpha == 0, np.sqrt(0.5 * gm / q) / q, absolute(alpha) * np.sqrt(gm * absolute(alpha))
    )


@np.errstate(all="ignore")
def universal_anomaly(u0: Real, u1: Real, alpha: Real) -> Real:
    """Return ``chi``: E or F over ``sqrt(|alpha|)``, and ``u1`` itself on a parabola."""
    root = np.sqrt(absolute(alpha))
    chi = np.arctan2(root * u1, u0) / root
    if some(alpha <= 0):
        chi = np.where(alpha > 0, chi, np.where(alpha == 0, u1, np.arcsinh(root * u1) / root))
    return chi


def nearer_side(u0: Real, alpha: Real) -> Real:
    """Return 1 where periapsis is the nearer apsis, and -1 where apoapsis is."""
    return 1.0 - 2.0 * ((alpha > 0) & (u0 < 0))


def time_from_universal(
    chi: Real, u1: Real, side: Real, gm: Real, alpha: Real, q: Real, e: Real
) -> tuple[Real, Real]:
    """Return what `time_from_functions` does, from ``chi`` and u1 about the apsis on ``side``."""
    q, e = kepler.seen_from(side, q, conic.apoapsis(alpha, e), e)
    u3 = where(alpha * chi * chi > -5, kepler.exact_functions(chi, alpha)[3], (chi - u1) / alpha)
    return (q * chi + e * u3) / np.sqrt(gm), (1 - side) / 2


@np.errstate(all="ignore")
def time_from_functions(
    u0: Real, u1: Real, gm: Real, alpha: Real, q: Real, e: Real
) -> tuple[Real, Real]:
    """Return the time since the nearer apsis, and 1 where that is apoapsis."""
    side = nearer_side(u0, alpha)
    chi = universal_anomaly(side * u0, side * u1, alpha)
    return time_from_universal(chi, u1, side, gm, alpha, q, e)


@np.errstate(all="ignore")
def time_from_mean(
    mean: Real, half_turn: float, gm: Real, alpha: Real, q: Real
) -> tuple[Real, Real]:
    """Return the time since the nearer apsis, and 1 where that is apoapsis."""
    rest, side, _ = kepler.nearest_apsis(mean, np.where(alpha > 0, half_turn, kepler.NEVER), 0.0)
    return rest * (np.pi / half_turn) / mean_motion(gm, alpha, q), (1 - side) / 2


@np.errstate(all="ignore")
def functions_from_true(
    true: Real, half_turn: float, alpha: Real, q: Real, e: Real
) -> tuple[Real, Real]:
    """Return u0 and u1 at a true anomaly; NaN where the conic has no such point."""
    sin, cos = sin_cos(0.5 * true, half_turn)
    # 1 + e cos(nu) in half angles, with alpha q for 1 - e: nothing cancels on a closed orbit.
    near, far = (1 + e) * cos * cos, alpha * q * sin * sin
    divisor = np.where((near + far > 0) & (q > 0), near + far, np.nan)
    return (near - far) / divisor, 2 * np.sqrt(q * (1 + e)) * sin * cos / divisor


@np.errstate(all="ignore")
def functions_from_distance(r: Real, alpha: Real, q: Real, e: Real) -> tuple[Real, Real]:
    """Return u0 and u1 where the body is outbound at ``r``; NaN where it never is."""
    apoapsis = conic.apoapsis(alpha, e)
    # An apsis that was converted between units must still count as reached.
    slack = 4 * conic.EPSILON * r
    rise, rest = (np.where(absolute(gap) <= slack, 0.0, gap) for gap in (r - q, apoapsis - r))
    u2 = np.where(rise == 0, 0.0, rise / e)
    cosine_sum = np.where(alpha > 0, np.where(rise == 0, 2.0, alpha * rest / e), 2 - alpha * u2)
    u1 = np.where((rise >= 0) & (rest >= 0), np.sqrt(u2 * cosine_sum), np.nan)
    return 1 - alpha * u2, u1


@np.errstate(all="ignore")
def versine(u0: Real, u1: Real, alpha: Real) -> Real:
    """Return u2, by whichever form does not cancel."""
    return where(u0 > 0, u1 * (u1 / (1 + u0)), (1 - u0) / alpha)


def since_periapsis(since_apsis: Real, apsis: Real, half_period: Real) -> Real:
    """Return the signed time from the nearest periapsis; positive at apoapsis itself."""
    return since_apsis - apsis * where(since_apsis > 0, half_period, -half_period)


def mean_from_time(since: Real, half_period: Real, gm: Real, alpha: Real, q: Real) -> Real:
    """Return the signed mean anomaly in radians, at a time from the nearest periapsis."""
    return where(alpha > 0, np.pi * (since / half_period), since * mean_motion(gm, alpha, q))


def mean_degrees(
    since_apsis: Real, apsis: Real, half_period: Real, gm: Real, alpha: Real, q: Real, later: Real
) -> tuple[Real]:
    """Return the mean anomaly in degrees, at a time ``later`` after a record's date."""
    rest, side, _ = kepler.nearest_apsis(since_apsis + later, half_period, apsis)
    since = since_periapsis(rest, (1 - side) / 2, half_period)
    mean = mean_from_time(since, half_period, gm, alpha, q) * (180 / np.pi)
    return (where(alpha > 0, wrap_negative(mean, 360.0), lacking_on_escape(mean, alpha, q)),)


def lacking_on_escape(value: Real, alpha: Real, q: Real) -> Real:
    """Return NaN for a radial parabola, which has no length scale to define an anomaly."""
    return where((alpha == 0) & (q == 0), np.nan, value)


class Place(NamedTuple):
    """Where a body is on its conic; the anomalies are signed, in radians from periapsis."""

    since_apsis: Real
    apsis: Real
    since_periapsis: Real
    mean: Real
    eccentric: Real
    true: Real
    distance: Real
    radial_speed: Real


@np.errstate(all="ignore")
def place_at(conics: Conics, time: Real) -> Place:
    """Return the `Place` at ``time`` after the apsis that each record counts from."""
    alpha, root_gm, root_p = conics["alpha"], conics["root_gm"], conics["root_p"]
    rest, side, _ = kepler.nearest_apsis(time, conics["half_period"], conics["apsis"])
    q, e = kepler.seen_from(side, conics["q"], conics["apoapsis"], conics["e"])
    at_centre = (q == 0) & (rest == 0)
    u1, u2 = (np.where(at_centre, 0.0, u) for u in kepler.solve(root_gm * rest, alpha, q, e))
    x, y, _, _ = kepler.state_in_plane(u1, u2, alpha, q, e, side, root_gm, root_p)
    distance = q + e * u2
    apsis = (1 - side) / 2
    since = since_periapsis(rest, apsis, conics["half_period"])
    sign = np.where(since < 0, -1.0, 1.0)
    chi = absolute(universal_anomaly(side * (1 - alpha * u2), u1, alpha))
    return Place(
        since_apsis=rest,
        apsis=apsis,
        since_periapsis=since,
        mean=mean_from_time(since, conics["half_period"], conics["gm"], alpha, conics["q"]),
        eccentric=sign * np.where(alpha == 0, chi / root_p, chi * np.sqrt(absolute(alpha))),
        true=sign * np.where(conics["q"] == 0, np.pi, np.arctan2(absolute(y), x)),
        distance=distance,
        radial_speed=np.where(at_centre, np.inf, root_gm * e * u1 / distance + 0.0),
    )


@np.errstate(all="ignore")
def time_until(now: Place, since_apsis: Real, apsis: Real, half_period: Real) -> Real:
    """Return the time until the body next reaches a point; on an open orbit it may be negative."""
    between = np.where(apsis == now.apsis, 0.0, half_period)
    wait = (since_apsis - now.since_apsis) + between
    # A point within rounding of the present position is reached now, not a period later.
    slack = 16 * conic.EPSILON * (absolute(since_apsis) + between)
    ahead = np.where(wait < -slack, wait + 2 * half_period, np.maximum(wait, 0.0))
    ahead = np.where((wait > 2 * half_period - slack), 0.0, ahead)
    return np.where(half_period < kepler.NEVER, ahead, wait)
