"""`TabulatedTrajectory`, and the segments of rows that it interpolates."""

import copy
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import caveat, offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.times import as_time, printable, tdb_parts
from twobody_astropy._core.units import as_quantity, common_shape
from twobody_astropy.bodies.centers import Body, CenterLike, as_center, units_of
from twobody_astropy.frames.coordinates import plane_about, to_coordinates
from twobody_astropy.frames.planes import (
    FrameLike,
    Plane,
    PlaneLike,
    as_plane,
    change_plane,
    from_icrs,
)
from twobody_astropy.io.formats.jpl.spk import J2000, KernelBody
from twobody_astropy.io.trajectories._polynomials import interpolate
from twobody_astropy.kernels.typing import Floats, Shape, Strings, Vectors
from twobody_astropy.orbit import State
from twobody_astropy.orbit.columns import as_change, as_extra, as_names, read_only, spread
from twobody_astropy.orbit.motion import Fingerprint, Motion, keeps_law, motion_of

_SPEED = u.km / u.day
_ROUNDING = 1e-9  # days: a Julian date is often printed to nine decimals
# A warning is given for an error over a kilometre, or over this fraction of the distance.
_ERROR_KM, _ERROR_FRACTION = 1.0, 1e-5
_LARGEST = 1e50
_SPANS_SHOWN = 4


class Segment(NamedTuple):
    """Rows between which the motion is smooth, in km and days from J2000, TDB."""

    days: Floats
    positions: Vectors
    velocities: Vectors | None
    start: float
    stop: float


def _days(time: Time) -> Floats:
    jd1, jd2 = tdb_parts(time)
    return np.asarray((jd1 - J2000) + jd2)


def _dates(days: Floats | float) -> Time:
    fraction, whole = np.modf(days)
    time = Time(J2000 + whole, fraction, format="jd", scale="tdb")
    return time.replicate(format="iso") if printable(time) else time


def as_segment(
    time: Time,
    position: u.Quantity,
    velocity: u.Quantity | None,
    usable: tuple[Time | None, Time | None] = (None, None),
) -> Segment:
    """Check a table of states, sort it, and drop the rows that are repeated."""
    days = _days(as_time(time, "time"))
    columns = [as_quantity(position, "position", u.km, vector=True).to_value(u.km)]
    if velocity is not None:
        columns.append(as_quantity(velocity, "velocity", _SPEED, vector=True).to_value(_SPEED))
    if days.ndim != 1 or any(column.shape != (len(days), 3) for column in columns):
        raise ValueError(
            f"for n times, position and velocity need shape (n, 3), but time has shape "
            f"{days.shape} and the vectors {' and '.join(str(x.shape) for x in columns)}"
        )
    for name, column in zip(("position", "velocity"), columns, strict=False):
        refuse(
            (np.abs(column) > _LARGEST).any(axis=-1), f"{name} is so large that it would overflow"
        )
    order = np.argsort(days, kind="stable")
    days, states = days[order], np.stack(columns, axis=1)[order]
    repeated = np.diff(days) == 0
    jump, size = (np.linalg.norm(x, axis=-1) for x in (np.diff(states, axis=0), states[1:]))
    if (torn := repeated & (jump > 1e-12 * size).any(axis=-1)).any():
        raise ValueError(
            f"there are different states for {_dates(days[1:][torn][0])} TDB: if they are of "
            "several bodies, or before and after a manoeuvre, read them apart"
        )
    keep = np.append(True, ~repeated)[: len(days)]
    days, states = days[keep], states[keep]
    if len(days) < 2:
        raise ValueError("a trajectory needs states at two times or more: one state is an Orbit")
    start = days[0] if usable[0] is None else max(days[0], float(_days(usable[0])))
    stop = days[-1] if usable[1] is None else min(days[-1], float(_days(usable[1])))
    velocities = None if velocity is None else states[:, 1].copy()
    return Segment(days, states[:, 0].copy(), velocities, float(start), float(stop))


@released()
class TabulatedTrajectory(ShapedLikeNDArray):
    """One body's path, interpolated in a table or looked up in an SPK kernel.

    `read_trajectory` makes one from a file. It serves wherever a `Trajectory` does: as a body, as
    an observer, and as the reference of `compare`. A time outside its `spans` is an error, and
    rows too sparse for the motion give a warning.

    Parameters
    ----------
    time : `~astropy.time.Time`
        The times of the rows, in any order and at any spacing.
    position, velocity : `~astropy.units.Quantity`
        Geometric states, of shape ``(len(time), 3)``. The velocities may be left out, at some cost
        in accuracy.
    center, plane, name, extra : optional
        As for `Orbit.from_elements`.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from twobody_astropy import Orbit, TabulatedTrajectory, compare
    >>> faye = Orbit.read("example").find("Faye")[0]
    >>> times = faye.epoch + np.arange(0, 200, 20) * u.day
    >>> path = TabulatedTrajectory(times, *faye.state_at(times), name="Faye")
    >>> bool(compare(faye, path, times[4] + 9 * u.day).meta["max"] < 1 * u.m)
    True
    """

    _segments: tuple[Segment, ...]
    _kernel: KernelBody | None
    _shape: Shape

    def __init__(
        self,
        time: Time,
        position: u.Quantity,
        velocity: u.Quantity | None = None,
        *,
        center: CenterLike = "sun",
        plane: PlaneLike | None = None,
        name: str | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        with offline():
            self._set([as_segment(time, position, velocity)], center, plane, name, extra)

    def _set(
        self,
        source: Sequence[Segment] | KernelBody,
        center: CenterLike,
        plane: PlaneLike | None,
        name: str | None,
        extra: Mapping[str, Any] | None,
    ) -> None:
        self._kernel, self._segments = (
            (source, ()) if isinstance(source, KernelBody) else (None, tuple(source))
        )
        self._center = as_center(center)
        self._plane = self._own_plane = plane_about(self._center, plane)
        self._shape, self._name, self._extra = (), as_names(name, ()), as_extra(extra, ())

    def _apply(
        self, method: str | Callable[..., np.ndarray], *args: object, **kwargs: object
    ) -> Self:
        """Change the shape, as astropy's hook asks. Every element is the same body."""
        result = copy.copy(self)
        result._shape = np.shape(as_change(method, *args, **kwargs)(np.zeros(self.shape, bool)))
        return result

    def __getstate__(self) -> dict[str, Any]:
        return {
            "segments": [tuple(segment) for segment in self._segments],
            "kernel": self._kernel and self._kernel.plain(),
            "labels": (self._center, self._own_plane, self._name, self._extra),
            "view": (self._shape, self._plane),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        kernel = state["kernel"] and KernelBody(*state["kernel"])
        self._set(kernel or [Segment(*segment) for segment in state["segments"]], *state["labels"])
        self._shape, self._plane = state["view"]

    @property
    def shape(self) -> Shape:
        """Empty, unless the trajectory was reshaped to broadcast against times."""
        return self._shape

    @property
    def center(self) -> Body:
        """The origin of the states."""
        return self._center

    @property
    def plane(self) -> Plane:
        """The axes of the states."""
        return self._plane

    @property
    def name(self) -> str | Strings | None:
        """The body's name, or `None`."""
        return None if self._name is None else read_only(spread(self._name, self.shape))

    @property
    def extra(self) -> Mapping[str, Any]:
        """Further values, such as the magnitudes in the header of a Horizons table."""
        columns = self._extra.items()
        return MappingProxyType({key: read_only(spread(x, self.shape)) for key, x in columns})

    @property
    def epoch(self) -> Time:
        """The start of the first span."""
        return _dates(np.full(self.shape, self._covered()[0, 0]))

    @property
    def spans(self) -> Time:
        """The start and the end of each stretch of time that is covered, of shape ``(n, 2)``."""
        return _dates(self._covered())

    def _covered(self) -> Floats:
        limits = self._kernel.spans if self._kernel else [(x.start, x.stop) for x in self._segments]
        spans: list[list[float]] = []
        for start, stop in sorted(limits):
            if spans and start <= spans[-1][1] + _ROUNDING:
                spans[-1][1] = max(spans[-1][1], stop)
            else:
                spans.append([start, stop])
        return np.array(spans)

    def _describe_spans(self) -> str:
        spans = self.spans
        shown = ", ".join(f"{start} to {stop}" for start, stop in spans[:_SPANS_SHOWN].value)
        return shown + f" and {len(spans) - _SPANS_SHOWN} more" * (len(spans) > _SPANS_SHOWN)

    def __repr__(self) -> str:
        name = "" if self._name is None else f" {self._name.item()!r}"
        plane = self.plane if isinstance(self.plane, str) else self.plane.name
        spans = self._describe_spans()
        return f"<TabulatedTrajectory{name} about {self.center} ({plane}), {spans} TDB>"

    def state_at(self, time: Time) -> State:
        """Return the geometric states at ``time``, in the units of `Orbit.state_at`."""
        with offline():
            time = as_time(time, "time")
            shape = common_shape({"the trajectory": self.shape, "time": time.shape})
            days, index = np.unique(_days(time).ravel(), return_inverse=True)
            index = index.reshape(time.shape)
            self._require_covered(days, index)
            states = self._kernel.states(days) if self._kernel else self._interpolated(days)
            states = change_plane(states, self._own_plane, self._plane)
        states = states[np.broadcast_to(index, shape)]
        units = units_of(self.center)
        return State(
            (states[..., 0, :] << u.km).to(units.length),
            (states[..., 1, :] << _SPEED).to(units.speed),
        )

    def _require_covered(self, days: Floats, index: np.ndarray) -> None:
        starts, stops = self._covered().T
        span = np.searchsorted(starts - _ROUNDING, days, "right") - 1
        outside = ~((span >= 0) & (days <= stops[span] + _ROUNDING))
        if outside.any():
            first = days[outside][0]
            near = np.isfinite(first) and np.any((first < starts) & (first > starts - 1))
            hint = "; a body is seen where it was one light time earlier" if near else ""
            # Rows help only in a list of times: further axes come from broadcasting.
            rows = outside[index].squeeze()
            refuse(
                rows if rows.ndim == 1 else True,
                f"{self._name or 'the trajectory'} is tabulated from {self._describe_spans()} TDB, "
                f"and not at {_dates(first) if np.isfinite(first) else first}{hint}",
            )

    def _interpolated(self, days: Floats) -> Floats:
        """Return positions and velocities, of shape (n, 2, 3), at sorted days that are covered."""
        states, errors = np.empty((len(days), 2, 3)), np.zeros(len(days))
        for segment in self._segments:  # where two overlap, the later one holds
            limits = segment.start - _ROUNDING, np.nextafter(segment.stop + _ROUNDING, np.inf)
            rows = slice(*np.searchsorted(days, limits))
            if days[rows].size:
                states[rows, 0], states[rows, 1], errors[rows] = interpolate(
                    segment.days, segment.positions, segment.velocities, days[rows]
                )
        allowed = np.minimum(_ERROR_KM, _ERROR_FRACTION * np.linalg.norm(states[:, 0], axis=-1))
        if (sparse := errors > allowed).any():
            worst = np.argmax(errors * sparse)
            caveat(
                f"The rows of {self._name or 'the table'} are too sparse for its motion: near "
                f"{str(_dates(days[worst]).value)[:10]} it may be {errors[worst]:.0e} km off. "
                "Tabulate it at shorter steps.",
                topic=f"sparse rows of {self._name}",
                size=errors[worst],
            )
        return states

    def to_plane(self, plane: PlaneLike) -> Self:
        """Return the same path, with its states in the axes of another plane."""
        result = copy.copy(self)
        result._plane = as_plane(plane)
        return result

    def coordinates_at(self, time: Time, frame: FrameLike | None = None) -> SkyCoord:
        """Return geometric coordinates with velocities, as `Orbit.coordinates_at` does."""
        time = as_time(time, "time")
        return to_coordinates(self.state_at(time), time, self.center, self.plane, frame)


def from_source(
    source: Sequence[Segment] | KernelBody,
    center: CenterLike,
    plane: PlaneLike,
    name: str | None,
    extra: Mapping[str, Any] | None = None,
) -> TabulatedTrajectory:
    """Return the trajectory of several segments, or of a body in a kernel."""
    trajectory = object.__new__(TabulatedTrajectory)
    trajectory._set(source, center, plane, name, extra)
    return trajectory


def with_extra(path: TabulatedTrajectory, extra: Mapping[str, Any]) -> TabulatedTrajectory:
    """Return the same path with other values in ``extra``."""
    result = copy.copy(path)
    result._extra = as_extra(extra, ())
    return result


@motion_of.register(TabulatedTrajectory)
class TabulatedMotion(Motion[TabulatedTrajectory]):
    """A `TabulatedTrajectory`."""

    def fingerprint(self) -> Fingerprint | None:
        """Return the rows, or a digest of the kernel, with the centre and the axes."""
        path = self.trajectory
        if not keeps_law(path, TabulatedTrajectory):
            return None
        rows = [part for segment in path._segments for part in segment]
        kernel = path._kernel.digest() if path._kernel else None
        axes = from_icrs(path._own_plane), from_icrs(path.plane)
        return *rows, kernel, path.shape, path.center.name, *axes
