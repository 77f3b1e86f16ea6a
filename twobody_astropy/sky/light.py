"""Lines of sight to bodies, corrected for light time. Lengths are in au, and times in days."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._config import conf
from twobody_astropy._core.offline import caveat, gathering, muted, offline
from twobody_astropy._core.units import joint_shape
from twobody_astropy.bodies.centers import SOLAR, Units, units_of
from twobody_astropy.frames.planes import from_icrs
from twobody_astropy.kernels import light_time
from twobody_astropy.kernels.backends import numpy_states
from twobody_astropy.kernels.backends.dispatch import empty, states
from twobody_astropy.kernels.backends.formulas import choose_filler
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.geometry import rotate, unbroadcast
from twobody_astropy.kernels.interpolation import POINTS, STEP, interpolate
from twobody_astropy.kernels.light_time import delay_step, earlier
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Conics, Floats, Indices, Shape, Vectors
from twobody_astropy.kernels.vectors import Vector, components, dot, length, scaled, stacked
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import extra_numbers
from twobody_astropy.orbit.motion import BRIGHTNESS, motion_of
from twobody_astropy.orbit.records import conic_states, conics_of, kernel_settings
from twobody_astropy.orbit.trajectory import Trajectory, plain_state
from twobody_astropy.sky.viewpoints import Viewpoints, body_state

RATE = u.arcsec / u.hour
BLOCK = 32_000
_MOST_PASSES = 20
# A line of sight shorter than this fraction of the distance to the centre is rounding error.
_ROUNDING = 1e-14
# Up to these light times, taking the centre's motion as uniform errs by at most 0.003 mas.
_STRAIGHT = {"ssb": np.inf, "sun": 0.5}
_STRAIGHT_PLANET = 1.5 / 86400
# A body this near the Sun's centre is the Sun, and the line from there to it is only rounding.
_SUN_ITSELF = 1e-8
_DEFAULT_G = 0.15
# Positions and velocities from the centre, in ICRS axes.
_State: TypeAlias = tuple[Vectors, Vectors]


@dataclass(frozen=True)
class Sight:
    """Lines of sight, and what follows from them, as plain arrays; angles are in degrees."""

    views: Viewpoints
    #: From the observer to where the body was when the light left it: ICRS axes, ``(..., 3)``.
    position: Vectors
    #: The body's barycentric velocity then.
    velocity: Vectors

    @property
    def shape(self) -> Shape:
        """The shape of the array."""
        return self.position.shape[:-1]

    def _map(self, formula: Callable[..., Any], count: int, *inputs: Vectors) -> Floats:
        """Run a formula over blocks of vectors, given with their components last."""
        if not self.shape:
            with np.errstate(all="ignore"):
                return np.array(formula(*inputs))
        out = empty((count, *self.shape))
        inputs = tuple(np.broadcast_to(x, (*self.shape, x.shape[-1])) for x in inputs)

        def work(block: BlockIndex) -> None:
            results = formula(*(components(x[block]) for x in inputs))
            for k, result in enumerate(results if count > 1 else [results]):
                out[(k, *block)] = result

        run_blocks(work, self.shape, BLOCK, conf.threads)
        return out if count > 1 else out[0]

    def ra(self) -> Floats:
        """Return the astrometric right ascension, in [0, 360)."""
        return self._map(light_time.longitude, 1, self.position)

    def dec(self) -> Floats:
        """Return the astrometric declination."""
        return self._map(light_time.latitude, 1, self.position)

    def rates(self) -> Floats:
        """Return the rates of `ra` and `dec` in degrees a day, the first times cos(dec)."""
        vectors = self.position, self.velocity, self.views.velocity
        return np.degrees(self._map(light_time.sky_rates, 2, *vectors))

    def distance(self) -> Floats:
        """Return the length of the light's path."""
        return self._map(length, 1, self.position)

    def range_rate(self) -> Floats:
        """Return the relative velocity along the line of sight."""
        vectors = self.position, self.velocity, self.views.velocity
        return self._map(light_time.range_rate, 1, *vectors)

    def _map_with_sun(self, formula: Callable[..., Any], count: int, *inputs: Vectors) -> Floats:
        """Map a formula of the lines to the body from the observer and from the Sun."""

        def with_sun(
            sight: Vector, to_sun: Vector, sun_velocity: Vector, *rest: Floats
        ) -> Real | Vector:
            sun = earlier(to_sun, sun_velocity, length(sight) / light_time.LIGHT_SPEED)
            ray = earlier(sight, sun, 1.0)
            if np.any(itself := dot(ray, ray) < _SUN_ITSELF**2):
                ray = np.where(itself, 0.0, np.array(ray))
            return formula(sight, ray, *rest)

        views = self.views
        return self._map(with_sun, count, self.position, views.to_sun, views.sun_velocity, *inputs)

    def from_sun(self) -> Vectors:
        """Return the body's heliocentric position when the light left it."""
        return stacked(self._map_with_sun(lambda _, ray: ray, 3))

    def sun_distance(self) -> Floats:
        """Return the length of `from_sun`."""
        return self._map_with_sun(lambda _, ray: length(ray), 1)

    def phase_angle(self) -> Floats:
        """Return the angle at the body between the Sun and the observer."""
        return np.degrees(self._map_with_sun(_phase_angle, 1))

    def elongation(self) -> Floats:
        """Return the angle at the observer between the Sun and the body; NaN at the Sun."""
        angle = self._map(light_time.angle_between, 1, self.position, self.views.to_sun)
        return np.where(self.views.to_sun.any(axis=-1), np.degrees(angle), np.nan)

    def magnitude(self, extra: Mapping[str, Any]) -> Floats:
        """Return magnitudes from the bodies' ``extra`` columns; NaN where those do not suffice."""
        laws = np.broadcast_arrays(*(extra_numbers(extra, key) for key in BRIGHTNESS))
        return self._map_with_sun(_magnitude, 1, np.stack(laws, axis=-1))


def _phase_angle(sight: Vector, ray: Vector) -> Floats:
    # A zero ray means that the body is the Sun, which is fully lit.
    return np.where(dot(ray, ray) == 0, 0.0, light_time.angle_between(sight, ray))


def _magnitude(sight: Vector, ray: Vector, laws: Floats) -> Floats:
    h, g, m1, k1 = laws
    distances = length(ray), length(sight)
    g = np.where(np.isnan(g), _DEFAULT_G, g)
    asteroid = light_time.asteroid_magnitude(h, g, *distances, light_time.angle_between(sight, ray))
    value = np.where(np.isnan(m1 + k1), asteroid, light_time.comet_magnitude(m1, k1, *distances))
    return np.where(np.isfinite(value), value, np.nan)


def trace(trajectory: Trajectory, views: Viewpoints) -> Sight:
    """Return the lines of sight to bodies, which broadcast against the viewpoints.

    For an `Orbit`, each result has the same bits whatever else is in the arrays.
    """
    if str(trajectory.center).lower() != views.center:
        raise ValueError(f"these viewpoints serve {views.center}, not {trajectory.center}")
    shape, motion = joint_shape(trajectory.shape, views.shape), motion_of(trajectory)
    out = empty((6, *shape))
    if out.size and motion.is_conic and (orbit := motion.orbit) is not None:
        if len(left := (_one_pair if out.size == 6 else _many_pairs)(orbit, views, out)):
            few = partial(_on_conics, orbit, np.broadcast_to(conics_of(orbit), shape).flat[left])
            pairs = views.spread(shape or (1,)).take(left)
            out.reshape(6, -1)[:, left] = _converge(few, pairs)
    elif out.size:
        out[...] = _converge(partial(_on_path, trajectory), views.spread(shape))
    return Sight(views, stacked(out[:3]), stacked(out[3:]))


def _one_pair(orbit: Orbit, views: Viewpoints, out: Floats) -> Indices:
    """Do the work of `_many_pairs` for one pair, with plain floats, which are far quicker."""
    units, conic = units_of(orbit.center), conics_of(orbit)
    to_au, to_au_a_day = _in_solar_units(units)
    try:
        position, velocity = numpy_states.single(conic, views.jd1, views.jd2, units.day)
        out.flat[:] = light_time.line_of_sight(
            scaled(position, to_au),
            scaled(velocity, to_au_a_day),
            conic["gm"].item() * (to_au * to_au_a_day**2),
            from_icrs(orbit.plane).T.ravel().tolist(),
            views.to_center.ravel().tolist(),
            views.center_velocity.ravel().tolist(),
            _STRAIGHT.get(views.center, _STRAIGHT_PLANET),
        )
    except (ArithmeticError, ValueError):  # where arrays would give NaN
        out[...] = np.nan
    return np.array([0] if math.isnan(out.item(0)) else [], np.intp)


def _many_pairs(orbit: Orbit, views: Viewpoints, out: Floats) -> Indices:
    """Fill ``out`` from one state for each pair; return the flat indices that need `_converge`."""
    shape, units, conics = out.shape[1:], units_of(orbit.center), conics_of(orbit)
    to_au, to_au_a_day = _in_solar_units(units)
    gm = np.broadcast_to(conics["gm"] * (to_au * to_au_a_day**2), shape)
    axes = components(np.broadcast_to(from_icrs(orbit.plane).T.ravel(), (*shape, 9)))
    longest = np.broadcast_to(_STRAIGHT.get(views.center, _STRAIGHT_PLANET), shape)
    backend, threads = kernel_settings()
    fill, left = choose_filler(backend, out[0].size, out[0].size), np.empty(shape, bool)
    conics = np.broadcast_to(conics, shape)
    jd1, jd2 = np.broadcast_to(views.jd1, shape), np.broadcast_to(views.jd2, shape)
    # The components of each vector are made contiguous before they are repeated for every body.
    vectors = (
        stacked(components(unbroadcast(x)).copy()) for x in (views.to_center, views.center_velocity)
    )
    center, drift = (components(np.broadcast_to(x, (*shape, 3))) for x in vectors)

    def work(block: BlockIndex) -> None:
        position, velocity = states(conics[block], jd1[block], jd2[block], units.day, backend, 1)
        if units is not SOLAR:
            position, velocity = position * to_au, velocity * to_au_a_day
        state = components(position), components(velocity), gm[block], axes[:, *block]
        observer = center[:, *block], drift[:, *block], longest[block]
        fill(light_time.line_of_sight, [*state, *observer], [out[:, *block]])
        left[block] = np.isnan(out[0, *block])

    run_blocks(work, shape, BLOCK, threads)
    return np.flatnonzero(left)


def _in_solar_units(units: Units) -> tuple[float, float]:
    """Return a centre's units of length and speed, in au and au/day."""
    if units is SOLAR:
        return 1.0, 1.0
    return float(units.length.to(SOLAR.length)), float(units.speed.to(SOLAR.speed))


def load_light_time(backend: str) -> None:
    """Load the compiled code that a large `trace` would use, if any."""
    vector, number = np.ones((3, 1)), np.ones(1)
    given = [vector, vector, number, np.ones((9, 1)), vector, vector, number]
    choose_filler(backend, BLOCK, 0)(light_time.line_of_sight, given, [np.empty((6, 1))])


@offline()
def _on_path(trajectory: Trajectory, jd1: Floats, jd2: Floats) -> _State:
    return plain_state(trajectory, Time(jd1, jd2, format="jd", scale="tdb"), "equatorial")


def _on_conics(orbit: Orbit, conics: Conics, jd1: Floats, jd2: Floats) -> _State:
    """Return what `_on_path` does for some records, without the cost of astropy's types."""
    units, axes = units_of(orbit.center), from_icrs(orbit.plane).T
    position, velocity = conic_states(conics, jd1, jd2, units.day)
    to_au, to_au_a_day = _in_solar_units(units)
    return rotate(axes * to_au, position), rotate(axes * to_au_a_day, velocity)


@gathering()
@np.errstate(all="ignore")
def _converge(state_at: Callable[[Floats, Floats], _State], views: Viewpoints) -> Floats:
    """Iterate the light time, and return positions and velocities with their components first."""
    delay = np.zeros(views.shape)
    for _ in range(_MOST_PASSES):
        position, velocity = state_at(views.jd1, views.jd2 - delay)
        center, drift = _center_earlier(views, delay)
        sight, velocity = components(position + center), components(velocity + drift)
        step = delay_step(sight, velocity, delay)
        moving = np.isfinite(step) & (np.abs(step) > light_time.TOLERANCE + 1e-14 * delay)
        if not moving.any():
            break
        # A converged pair keeps its delay, so its result does not depend on the other pairs.
        delay = np.where(moving, delay + step, delay)
    lost = moving | ~np.isfinite(step) | (length(sight) < _ROUNDING * length(components(center)))
    if lost.any():
        caveat(
            "Some places are NaN: the body is at the observer, has no finite state, or moves too "
            "fast for its light time to be found."
        )
    return np.where(lost, np.nan, [*earlier(sight, velocity, step), *velocity])


def _center_earlier(views: Viewpoints, delay: Floats) -> tuple[Vectors, Vectors]:
    """Return where the centre was ``delay`` ago, from the observer, and its velocity then."""
    position = views.to_center - views.center_velocity * delay[..., None]
    velocity = np.array(views.center_velocity)
    curved = delay > _STRAIGHT.get(views.center, _STRAIGHT_PLANET)
    if curved.any():
        some = views[curved]
        jd1, jd2 = np.tile(some.jd1, 2), np.concatenate([some.jd2, some.jd2 - delay[curved]])
        state = partial(body_state, views.center, views.ephemeris)
        with muted():
            now, then = np.split(interpolate(state, jd1, jd2, STEP, POINTS), 2)
        position[curved] = some.to_center + (then[:, 0] - now[:, 0])
        velocity[curved] = then[:, 1]
    return position, velocity
