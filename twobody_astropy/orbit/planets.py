"""The Sun, Moon and planets as a `Trajectory`, straight from the ephemeris."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any, Self

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray

from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import (
    EphemerisLike,
    barycentric_state,
    identify_ephemeris,
    resolve_ephemeris,
)
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy._core.units import common_shape
from twobody_astropy.bodies.centers import (
    KNOWN,
    PLANETARY,
    SOLAR,
    Body,
    CenterLike,
    as_center,
    units_of,
)
from twobody_astropy.frames.coordinates import plane_about, require_known
from twobody_astropy.frames.planes import PlaneLike, change_plane, from_icrs
from twobody_astropy.kernels.interpolation import POINTS, STEP, sample
from twobody_astropy.kernels.typing import Floats, Shape, Strings
from twobody_astropy.orbit.columns import Method, as_change, rearrange
from twobody_astropy.orbit.motion import Fingerprint, Motion, motion_of
from twobody_astropy.orbit.trajectory import State, Trajectory, is_trajectory

#: astropy's names for what its ephemerides hold.
NAMES = tuple(name for name in KNOWN if name != "ssb")


class UnknownBodyError(ValueError, TypeError):
    """A name that no ephemeris holds. Release 0.1 took no names, and raised a `TypeError`."""


class PlanetTrajectory(ShapedLikeNDArray):
    """The Sun, the Moon or planets, with the states that the ephemeris gives and no conic.

    ``name`` is one of `NAMES` in any letter case, or an array of them. The ephemeris is fixed
    here, as in `observe`. States are about ``center``, in ``plane``, as an `Orbit`'s are.
    """

    def __init__(
        self,
        name: str | Sequence[str] | Strings,
        ephemeris: EphemerisLike = None,
        *,
        center: CenterLike = "ssb",
        plane: PlaneLike | None = None,
    ) -> None:
        given = np.asarray(name, str)
        known = [_known(text) for text in given.ravel().tolist()]
        #: The names in lower case, as astropy spells them.
        self.bodies: Strings = np.array(known, str).reshape(given.shape)
        self.ephemeris = resolve_ephemeris(ephemeris)
        self.center = as_center(center)
        require_known(self.center)
        self.plane = plane_about(self.center, plane)

    @classmethod
    def restore(cls, fields: Mapping[str, object]) -> Self:
        """Rebuild an instance from its ``vars``, the form in which public classes pickle it."""
        planets = object.__new__(cls)
        planets.__dict__ = dict(fields)
        return planets

    def __repr__(self) -> str:
        return f"<PlanetTrajectory {self.name} about {self.center}>"

    def _apply(self, method: Method, *args: Any, **kwargs: Any) -> Self:
        bodies = rearrange(self.bodies, as_change(method, *args, **kwargs))
        return self.restore(vars(self) | {"bodies": bodies})

    def about(self, center: CenterLike) -> Self:
        """Return the same bodies about another centre, in the same plane."""
        return self.restore(vars(self) | {"center": as_center(center)})

    @property
    def shape(self) -> Shape:
        """The shape of the array of names."""
        return self.bodies.shape

    @property
    def epoch(self) -> Time:
        """Always J2000, since an ephemeris is equally valid throughout its span."""
        return np.broadcast_to(Time(erfa.DJ00, format="jd", scale="tdb"), self.shape, subok=True)

    @property
    def name(self) -> str | Strings:
        """The names, with capitals."""
        names = np.char.title(self.bodies)
        return names if self.shape else str(names)

    @property
    def extra(self) -> Mapping[str, Any]:
        """An empty mapping."""
        return {}

    def state_at(self, time: Time) -> State:
        """Return the geometric states at times that broadcast against `shape`."""
        time = as_time(time, "time")
        shape = common_shape({"body": self.shape, "time": time.shape})
        state = np.empty((2, *shape, 3))
        with offline():
            jd1, jd2 = (np.broadcast_to(part, shape) for part in tdb_parts(time))
            for body in np.unique(self.bodies).tolist():
                rows = np.broadcast_to(self.bodies == body, shape)
                dates = jd1[rows], jd2[rows]
                origin = self._barycentric(self.center.name, *dates)
                state[:, rows] = self._barycentric(body, *dates) - origin
        position, velocity = change_plane(state, "equatorial", self.plane)
        units = units_of(self.center)
        return State(
            (position << SOLAR.length).to(units.length), (velocity << SOLAR.speed).to(units.speed)
        )

    def _barycentric(self, body: str, jd1: Floats, jd2: Floats) -> Floats:
        def state(jd1: Floats, jd2: Floats) -> Floats:
            return np.stack(barycentric_state(body, jd1, jd2, self.ephemeris), axis=1)

        # The built-in series are slow, so they are interpolated where the dates are dense.
        slow = self.ephemeris == "builtin"
        return (sample(state, jd1, jd2, STEP, POINTS) if slow else state(jd1, jd2)).swapaxes(0, 1)


@motion_of.register(PlanetTrajectory)
class PlanetMotion(Motion[PlanetTrajectory]):
    """Bodies of the ephemeris."""

    @property
    def gm(self) -> u.Quantity:
        """The centre's GM plus the body's own. The barycentre's GM already includes the body's."""
        planets, center = self.trajectory, self.trajectory.center
        if center == "ssb":
            return center.gm
        own = u.Quantity([KNOWN[body].gm for body in planets.bodies.ravel().tolist()], PLANETARY.gm)
        return (center.gm + own.reshape(planets.shape)).to(units_of(center).gm)

    @property
    def ephemeris(self) -> str:
        """The ephemeris that the states are read from."""
        return self.trajectory.ephemeris

    def fingerprint(self) -> Fingerprint:
        """Return the bodies, the ephemeris, the centre and the axes."""
        planets = self.trajectory
        frame = planets.center.name, from_icrs(planets.plane)
        return planets.bodies, *identify_ephemeris(planets.ephemeris), *frame


def planet_names(trajectory: Trajectory) -> list[str]:
    """Return the flattened `bodies` of a `PlanetTrajectory`, or no names for any other kind."""
    return trajectory.bodies.ravel().tolist() if isinstance(trajectory, PlanetTrajectory) else []


def _known(name: str) -> str:
    key = name.strip().lower().replace("barycentre", "barycenter")
    if key not in NAMES:
        near = difflib.get_close_matches(key, NAMES, 1)
        raise UnknownBodyError(
            f"{name!r} is not the Sun, the Moon or a planet"
            + (f" (did you mean {near[0]!r}?)" if near else "")
            + f": use one of {', '.join(NAMES)}. For an asteroid or a comet, pass its Orbit"
        )
    return key


def as_trajectory(
    target: Trajectory | str | Body | Sequence[str],
    name: str,
    ephemeris: EphemerisLike = None,
) -> Trajectory:
    """Return the argument ``name`` as it is, or for planets' names their `PlanetTrajectory`."""
    if is_trajectory(target):
        return target
    if isinstance(target, Body):
        require_known(target)
        target = target.name
    wanted = f"{name} must be an Orbit or another Trajectory, or a planet's name"
    names = target if isinstance(target, list | tuple) else [target]
    plain = all(isinstance(x, str | np.ndarray | list) for x in names)
    if plain and (array := np.asarray(target)).dtype.kind == "U":
        try:
            return PlanetTrajectory(array, ephemeris)
        except UnknownBodyError as error:
            raise UnknownBodyError(f"{wanted}, and {error}") from None
    raise TypeError(f"{wanted}, not {target!r:.60}")
