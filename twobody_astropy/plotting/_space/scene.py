"""Paths and the bodies on them: what a still picture and an animation have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import as_time
from twobody_astropy._core.units import as_quantity
from twobody_astropy.bodies.centers import SOLAR, as_center, is_known, units_of
from twobody_astropy.kernels.typing import Floats, Vectors
from twobody_astropy.orbit import BinaryOrbit, Orbit, Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.records import axes_of, with_parts
from twobody_astropy.plotting._page.colors import FEW, groups_of
from twobody_astropy.plotting._page.dates import date_texts, mark_dates, round_dates
from twobody_astropy.plotting._page.style import (
    DASHED,
    Style,
    UnitLike,
    along_first_axis,
    check_trajectory,
    diamond,
    joined,
    line_style,
    names_of,
    unit_text,
)
from twobody_astropy.plotting._space.canvas import canvas_for
from twobody_astropy.plotting._space.paths import conic_paths, split_at_plane

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 10_000  # more would merge into a solid patch
_COMET_LIKE = 1000 * u.au  # an ellipse that goes farther is drawn as if it were open
# An ellipse is cut if its apoapsis is more than the first of these times its periapsis, or the
# second times the body's distance. Drawn whole, it would hide what is near the centre.
_APOAPSIS_OVER_Q, _APOAPSIS_OVER_DISTANCE = 100, 30
_MOST_DATES = 10
_ELEMENTS = ("e", "a", "q", "inc", "node", "argp", "period", "apoapsis")


class Scene:
    """Bodies on a canvas. Distances here are plain numbers in the canvas's unit."""

    def __init__(
        self,
        orbit: Trajectory | BinaryOrbit | Sequence[Trajectory],
        ax: Axes | None,
        view: str | None,
        unit: UnitLike,
        max_distance: u.Quantity | None,
    ) -> None:
        orbit = joined(orbit) if isinstance(orbit, Sequence) else orbit
        binary = isinstance(orbit, BinaryOrbit)
        bodies = _both_bodies(orbit) if isinstance(orbit, BinaryOrbit) else orbit
        check_trajectory(bodies)
        conics = motion_of(bodies).orbit
        self.conic = conics is not None
        #: A 1-D `Orbit` if `conic` is true, and else any `Trajectory`.
        self.orbit: Any = bodies if conics is None else conics.reshape(-1)
        self.count = math.prod(self.orbit.shape)
        self.crowd = self.count > FEW
        if max_distance is not None:
            max_distance = as_quantity(max_distance, "max_distance", u.km)
            if max_distance.shape:
                raise ValueError("max_distance must be a single distance")
            refuse(max_distance.value <= 0, "max_distance must be positive")
        center = as_center(self.orbit.center)
        self.length = units_of(center).length
        wide = binary and conics is not None and conics.distance.max() > 0.02 * u.au
        named = is_known(center) and not binary
        self.canvas = canvas_for(
            ax, view, unit, u.au if wide else self.length, center, self.orbit.plane, named
        )
        self._sense = np.ones(self.count, int)  # -1 where a path is followed back in time
        #: Nothing is drawn beyond this distance.
        self.limit = np.inf if max_distance is None else max_distance.to_value(self.canvas.unit)

    def positions(self, time: Time) -> Vectors:
        """Return points of shape ``(bodies, times, 3)``; ``time`` has its own axis first."""
        position = self.orbit.state_at(time)[0].reshape(len(time), self.count, 3)
        return self.canvas.place(position, self.orbit.plane).swapaxes(0, 1)

    def within_limit(self, points: Vectors) -> Vectors:
        """Return the points, with NaN for those that are too far out."""
        return np.where(np.linalg.norm(points, axis=-1, keepdims=True) > self.limit, np.nan, points)

    def times(self, time: Time | None) -> Time:
        """Return the dates of a conic's bodies, or those along another path, for `positions`."""
        epoch = np.broadcast_to(self.orbit.epoch, self.orbit.shape, subok=True)
        if time is None:
            if self.conic:
                return epoch[None]
            raise ValueError(
                f"a {type(self.orbit).__name__} is no conic, so give time=: the dates along its "
                "path, or one date to follow it there from its epoch"
            )
        time = along_first_axis(as_time(time, "time"), self.orbit.shape)
        if self.conic:
            return time
        if time.size > 1:
            return time[np.argsort(time.jd.ravel())]
        self._sense = np.where(np.ravel(time < epoch), -1, 1)
        way = np.linspace(1, 0, 2000).reshape(-1, *time.shape[1:])
        return time + way * (epoch - time)

    def measure(self, points: Vectors, close: bool, dated: bool = False) -> float:
        """Choose how far out to draw, given the bodies' positions, and return that distance.

        With ``close``, the view favours the bodies' positions, and a very eccentric ellipse is cut.
        With ``dated`` too, any ellipse is cut whose body is near the centre at the user's dates.
        """
        reach = distances = np.linalg.norm(points, axis=-1).max(axis=1)
        if self.conic:
            orbit, unit = self.orbit, self.canvas.unit
            far = _COMET_LIKE if units_of(orbit.center) is SOLAR else np.inf * u.km
            self._whole = orbit.apoapsis < far
            if close:
                elongated = (orbit.apoapsis > _APOAPSIS_OVER_Q * orbit.q) & (orbit.q > 0)
                self._whole &= ~elongated | (orbit.apoapsis < 4 * reach * unit)
                self._whole &= (
                    (orbit.apoapsis < _APOAPSIS_OVER_DISTANCE * reach * unit)
                    | (orbit.q == 0)
                    | (not dated)
                )
            # A radial path has no periapsis distance to give it a scale.
            scale = np.where(orbit.q > 0, (4 if close else 8) * orbit.q, abs(orbit.a)).to_value(
                unit
            )
            arc = np.maximum(1.25 * reach, np.where(np.isfinite(scale), scale, 0))
            reach = np.where(self._whole, orbit.apoapsis.to_value(unit), arc)
        half, most = np.quantile(reach, [0.5, 0.75])
        if self.crowd and np.isinf(self.limit) and reach.max() > 3 * most > 0:
            # A few far ones would shrink the rest to a dot.
            self.limit = float(f"{2 * np.clip(np.quantile(distances, 0.9), half, most):.2g}")
        return self.limit if np.isfinite(self.limit) else float(reach.max()) or 1.0

    def cuts(self, reach: float) -> Floats:
        """Return the distance at which each conic is cut."""
        return np.where(self._whole, self.limit, min(reach, self.limit))

    def conics(self, reach: float) -> Vectors:
        """Return points along every conic."""
        steps = 120 if not self.crowd else 45 if self.count <= 500 else 20
        cut = self.canvas.unit.to(self.length, self.cuts(reach))
        points = conic_paths(self.orbit, cut, steps)
        return self.canvas.place(points << self.length, self.orbit.plane)

    def draw_paths(self, points: Vectors, reach: float, paths: bool | None, style: Style) -> None:
        """Draw the conics, or else lines through ``points``, and choose the colours."""
        style = line_style(style)
        canvas, quantity = self.canvas, self._element(style.get("color"))
        self.groups = groups_of(canvas.ax, names_of(self.orbit), style, quantity)
        if not (self.count <= _MOST_PATHS if paths is None else paths):
            return
        whole = self.conics(reach) if self.conic else self.within_limit(points)
        above, below = split_at_plane(whole)
        if self.crowd:
            # A crowd's paths are one collection, which has no markers.
            style = {key: value for key, value in style.items() if not key.startswith("marker")}
            faint = float(np.clip(10 / self.count**0.7, 0.02, 0.6))
            for rows, color, _ in self.groups:
                own = {"color": color, "linewidth": 0.5, "alpha": faint, "zorder": 1} | style
                canvas.lines(above[rows], **own, gid="above")
                canvas.lines(below[rows], **own | DASHED, gid="below")
            return
        for (row,), color, _ in self.groups:
            own = {"color": color, "linewidth": 1.4} | style
            canvas.line(above[row], **own, gid="above")
            canvas.line(below[row], **own | DASHED, gid="below")
            if not (self.conic and self.orbit.q[row] == 0):  # a radial path is travelled both ways
                for part in (0.28, 0.78):
                    canvas.page.arrow(canvas.project(whole[row, :: self._sense[row]]), color, part)
        if self.conic:
            self._draw_periapses()

    def _element(self, values: object) -> str:
        """Return the name of the element or the column that has these values, if one does."""
        if not (self.conic and isinstance(values, np.ndarray)):
            return ""
        known = {name: getattr(self.orbit, name) for name in _ELEMENTS} | dict(self.orbit.extra)
        plain_values = np.asarray(values).ravel()
        return next(
            (k for k, x in known.items() if np.array_equal(np.asarray(x), plain_values)), ""
        )

    def _draw_periapses(self) -> None:
        orbit = self.orbit
        points = self.canvas.place(orbit.q[:, None] * axes_of(orbit)[0], orbit.plane)
        for point, (_, color, _), conic in zip(points, self.groups, orbit.conic, strict=True):
            if conic not in ("circle", "radial"):
                style = diamond(self.canvas.ax) | {"color": color, "zorder": 2.3}
                self.canvas.line(self.within_limit(point), gid="periapsis", **style)

    def draw_bodies(self, points: Vectors) -> None:
        """Draw the bodies, given points of shape ``(bodies, times, 3)``."""
        many = points.size // 3
        dates = points.shape[1]
        largest = 3 if self.crowd or dates > _MOST_DATES else 6.5 if dates == 1 else 5
        style = {
            "markersize": float(np.clip(30 / many ** (1 / 3), 0.5, largest)),
            "markeredgewidth": 0,
            "alpha": 0.6 if many > 1000 else None,  # so that the planets' orbits show through
            "rasterized": many > _MOST_PATHS,
            "zorder": 1.5 if self.crowd else 4,
        }
        points = self.within_limit(points)
        self._dots = [
            self.canvas.dots(points[rows], color=color, label=label, gid="body", **style)
            for rows, color, label in self.groups
        ]

    def move_bodies(self, points: Vectors) -> None:
        """Move the bodies to new positions."""
        for dots, group in zip(self._dots, self.groups, strict=True):
            self.canvas.move(dots, self.within_limit(points[group.rows]))

    def draw_dates(self, points: Vectors, times: Time, ends: bool) -> None:
        """Label some dates on each body's path, or only the first and last if ``ends``."""
        canvas, most = self.canvas, 2 if ends else max(2, _MOST_DATES // self.count)
        times = np.broadcast_to(times, (len(times), *self.orbit.shape), subok=True)
        for (row,), color, _ in self.groups:
            time, places = times.reshape(len(times), -1)[:, row], self.within_limit(points[row])
            order = np.argsort(time.jd)
            order = order[np.isfinite(places[order, 0])]
            if order.size:
                marked = order[round_dates(time[order], most)]
                texts = date_texts(time[marked])
                mark_dates(canvas.ax, canvas.project(places[marked]), texts, color, self.count > 1)

    def title(self, when: str) -> str:
        """Return a title, which says so if there is more beyond a limit."""
        unit = unit_text(self.canvas.unit)
        return when if np.isinf(self.limit) else f"{when}, out to {self.limit:g} {unit}"


def _both_bodies(pairs: BinaryOrbit) -> Orbit:
    """Return the orbits about the barycentre, of the bodies that do not stay in it."""
    pairs = pairs.reshape(-1)
    parts = {"primary": pairs[pairs.m2 > 0].primary, "secondary": pairs[pairs.m1 > 0].secondary}
    # Each orbit has its own effective GM, which its conic stores, so they can share one centre.
    center = next(part.center for part in parts.values() if len(part))
    return Orbit(
        [
            with_parts(part, name=np.full(len(part), key), center=center)
            for key, part in parts.items()
        ]
    )
