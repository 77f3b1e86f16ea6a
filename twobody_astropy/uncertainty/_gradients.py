"""The derivatives of an orbit's elements by its state, in au, days and degrees.

Covariances are nearly singular, so finite differences would lose their thin axes. We use
complex-step differentiation, which gives each derivative to full precision (Squire & Trapp 1998,
SIAM Review 40, 110). `Orbit`'s own formulas do not allow that: they branch, and they round a near
circle or parabola to an exact one.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb

import numpy as np
from numpy.typing import NDArray

from twobody_astropy.kernels.typing import Floats, Matrices

Complex = NDArray[np.complex128]
_STEP, _ROUNDING = 1e-60, 4e-15
_DEGREE = 180 / np.pi
# (arcsin(x) - x) / x**3 in powers of x**2, highest first: exact to rounding under _NEAR_PARABOLA.
_ARCSINE = [comb(2 * k, k) / (4**k * (2 * k + 1)) for k in range(18, 0, -1)]
_NEAR_PARABOLA = 0.1


def _angle(y: Complex, x: Complex) -> Complex:
    change = (x.real * y.imag - y.real * x.imag) / (x.real**2 + y.real**2)
    return np.arctan2(y.real, x.real) + 1j * change


def _root(square: Complex) -> Complex:
    """Return a square root; NaN where it, or its derivative, does not exist."""
    return np.where(square.real > _STEP, np.sqrt(square), complex(np.nan, np.nan))


def _exact(value: Complex, scale: Floats | float) -> Complex:
    """Zero a value within rounding, so that parabolas, circles and flat orbits are recognised."""
    return np.where(abs(value.real) < _ROUNDING * scale, 1j * value.imag, value)


class _Conic:
    """What the elements share. The first axis of ``state`` is x, y, z, vx, vy, vz."""

    def __init__(self, state: Complex, gm: Floats) -> None:
        self.state, self.gm = state, gm
        position, velocity = state[:3], state[3:]
        self.pole = np.cross(position, velocity, axis=0)
        self.r, self.v, self.h = (_root((x * x).sum(0)) for x in (position, velocity, self.pole))
        self.pole[:2] = _exact(self.pole[:2], (self.r * self.v).real)
        self.rate = (position * velocity).sum(0) / self.r
        self.alpha = _exact(2 / self.r - self.v**2 / gm, 2 / self.r.real)
        self.p = self.h**2 / gm
        self.e_sin, self.e_cos = _exact(self.h * self.rate / gm, 1), _exact(self.p / self.r - 1, 1)
        self.e = _root(self.e_sin**2 + self.e_cos**2)
        self.q = self.p / (1 + self.e)
        self.closed = self.alpha.real > 0
        self.root_alpha = _root(np.where(self.closed, self.alpha, -self.alpha))
        self.n = np.sqrt(gm) * self.root_alpha**3
        self.u1 = self.r * self.rate / (np.sqrt(gm) * self.e)
        self.u0 = (1 - self.alpha * self.r) / self.e

    def if_closed(self, value: Complex) -> Complex:
        return np.where(self.closed, value, complex(np.nan, np.nan))

    @cached_property
    def true(self) -> Complex:
        return _angle(self.e_sin, self.e_cos)

    @cached_property
    def node(self) -> Complex:
        return _angle(self.pole[0], -self.pole[1])

    @cached_property
    def latitude(self) -> Complex:
        x, y, z = self.state[:3]
        return _angle(z * self.h, y * self.pole[0] - x * self.pole[1])

    @cached_property
    def eccentric(self) -> Complex:
        sine = self.root_alpha * self.u1
        opened = np.arcsinh(sine.real) + 1j * sine.imag / np.hypot(1, sine.real)
        return np.where(self.closed, _angle(sine, self.u0), opened)

    @cached_property
    def since_periapsis(self) -> Complex:
        square = self.alpha * self.u1**2
        near = (abs(square.real) < _NEAR_PARABOLA) & (self.u0.real > 0)
        far = (self.eccentric / self.root_alpha - self.u1) / self.alpha
        u3 = np.where(near, self.u1**3 * np.polyval(_ARCSINE, square), far)
        return (self.q * self.u1 + u3) / np.sqrt(self.gm)


CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")
_LENGTHS: dict[str, Callable[[_Conic], Complex]] = {
    "a": lambda c: np.where(c.closed, 1, -1) / c.root_alpha**2,
    "q": lambda c: c.q,
    "apoapsis": lambda c: c.if_closed((1 + c.e) / c.alpha),
    "p": lambda c: c.p,
    "b": lambda c: np.sqrt(c.p) / c.root_alpha,
    "distance": lambda c: c.r,
}
_ANGLES: dict[str, Callable[[_Conic], Complex]] = {
    "inc": lambda c: _angle(_root(c.pole[0] ** 2 + c.pole[1] ** 2), c.pole[2]),
    "node": lambda c: c.node,
    "argp": lambda c: c.latitude - c.true,
    "lon_peri": lambda c: c.node + c.latitude - c.true,
    "arg_latitude": lambda c: c.latitude,
    "mean_anomaly": lambda c: c.n * c.since_periapsis,
    "eccentric_anomaly": lambda c: c.eccentric,
    "true_anomaly": lambda c: c.true,
    "flight_path_angle": lambda c: _angle(c.rate, c.h / c.r),
    "asymptote_anomaly": lambda c: _angle(_root(-c.alpha * c.p), -np.ones_like(c.p)),
}
_SPEEDS: dict[str, Callable[[_Conic], Complex]] = {
    "speed": lambda c: c.v,
    "radial_speed": lambda c: c.rate,
    "transverse_speed": lambda c: c.h / c.r,
    "periapsis_speed": lambda c: c.h / c.q,
    "apoapsis_speed": lambda c: c.if_closed(c.h * c.alpha / (1 + c.e)),
    "v_infinity": lambda c: _root(-c.gm * c.alpha),
}
#: For each element its unit, and its formula, in which angles are radians.
ELEMENTS: dict[str, tuple[str, Callable[[_Conic], Complex]]] = {
    **{name: ("au", formula) for name, formula in _LENGTHS.items()},
    **{name: ("deg", formula) for name, formula in _ANGLES.items()},
    **{name: ("au / d", formula) for name, formula in _SPEEDS.items()},
    "e": ("", lambda c: c.e),
    "t_peri": ("d", lambda c: -c.since_periapsis),
    "period": ("d", lambda c: c.if_closed(2 * np.pi / c.n)),
    "mean_motion": ("deg / d", lambda c: c.n),
    "angular_speed": ("deg / d", lambda c: c.h / c.r**2),
    "energy": ("au2 / d2", lambda c: -0.5 * c.gm * c.alpha),
    "areal_velocity": ("au2 / d", lambda c: 0.5 * c.h),
}


@np.errstate(all="ignore")
def gradients(names: Sequence[str], state: Floats, gm: Floats) -> Matrices:
    """Return the derivatives of elements or components by states, of shape ``(..., names, 6)``.

    They are not finite where an element is undefined, as ``node`` is at zero inclination.
    """
    nudged = np.moveaxis(state[..., None, :] + 1j * _STEP * np.eye(6), -1, 0)
    conic = _Conic(nudged, gm[..., None])
    result = np.empty((*state.shape[:-1], len(names), 6))
    for row, name in enumerate(names):
        if name in CARTESIAN:
            result[..., row, :] = np.eye(6)[CARTESIAN.index(name)]
        else:
            unit, formula = ELEMENTS[name]
            result[..., row, :] = formula(conic).imag * ((_DEGREE if "deg" in unit else 1) / _STEP)
    return result
