"""Axes that show space from above, from the side or in three dimensions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy.bodies import Body
from twobody_astropy.frames.planes import Plane, change_plane
from twobody_astropy.kernels.typing import Floats, Vectors
from twobody_astropy.plotting._page.page import Page, page_of
from twobody_astropy.plotting._page.style import (
    DASHED,
    GREY,
    Style,
    UnitLike,
    diamond,
    new_figure,
    plain,
    unit_text,
)
from twobody_astropy.plotting._page.ticks import Ticks
from twobody_astropy.plotting._space.oblique import Oblique

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

VIEWS = {"top": [0, 1], "side": [0, 2], "3d": [0, 1, 2]}
_NARROWEST = 0.55  # of the longest side, so that an orbit seen edge-on leaves room for labels


@dataclass
class Canvas:
    """Draws points of shape ``(..., 3)``, given in ``unit`` about ``center`` in ``plane``."""

    ax: Axes
    view: str
    unit: u.UnitBase
    center: Body
    plane: Plane
    #: The lowest and the highest corner of all that is drawn.
    bounds: Vectors
    #: The name of the plane, for labels.
    plane_name: str
    _oblique: Oblique | None = None

    @property
    def page(self) -> Page:
        """The labels, title and legend of the axes."""
        return page_of(self.ax)

    @property
    def size(self) -> float:
        """The longest side of what is in view."""
        return float(np.ptp(self.bounds, axis=0)[VIEWS[self.view]].max())

    def place(self, vectors: u.Quantity, plane: Plane) -> Vectors:
        """Convert positions in some plane to plain numbers in the canvas's unit and plane."""
        return change_plane(vectors.to_value(self.unit), plane, self.plane)

    def project(self, points: Vectors) -> Floats:
        """Return the components that are in view."""
        return points[..., VIEWS[self.view]]

    def include(self, points: Vectors) -> None:
        """Make room for these points."""
        points = np.vstack([self.bounds, np.reshape(points, (-1, 3))])
        self.bounds = np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])

    def line(self, points: Vectors, **style: Any) -> Line2D:
        """Draw one line, broken at NaN."""
        self.include(points)
        return self.ax.plot(*self.project(points.reshape(-1, 3)).T, **style)[0]

    def dots(self, points: Vectors, **style: Any) -> Line2D:
        """Draw markers."""
        return self.line(points, **{"linestyle": "none", "marker": "o", "zorder": 4} | style)

    def move(self, dots: Line2D, points: Vectors) -> None:
        """Move markers to new positions."""
        setter = dots.set_data_3d if self.view == "3d" else dots.set_data
        setter(*self.project(points.reshape(-1, 3)).T)

    def lines(self, paths: Vectors, **style: Any) -> None:
        """Draw many lines as one artist."""
        if np.isfinite(paths).any():
            self.include(paths)
            self._collect("Line", self.project(paths), style)

    def polygons(self, outlines: list[Vectors], **style: Any) -> None:
        """Fill outlines."""
        self._collect("Poly", [self.project(outline) for outline in outlines], style)

    def _collect(self, kind: str, shapes: Floats | list[Floats], style: Style) -> None:
        solid = self.view == "3d"
        module = require(
            "mpl_toolkits.mplot3d.art3d" if solid else "matplotlib.collections", "plot"
        )
        collection = getattr(module, f"{kind}{'3D' * solid}Collection")(shapes, **style)
        self.ax.add_collection(collection, autolim=False)

    def arrows(self, tails: Vectors, vectors: Vectors, **style: Any) -> None:
        """Draw arrows whose lengths are in the axes' unit."""
        # Invisible points along the shafts keep labels off the arrows.
        self.line(np.linspace(tails, tails + vectors, 12), linestyle="none", gid="shaft")
        if self.view == "3d":
            style |= {"arrow_length_ratio": 0.15}
        else:
            style |= {"angles": "xy", "scale_units": "xy", "scale": 1}
            style |= {"units": "inches", "width": 0.02}
        self.ax.quiver(*self.project(tails).T, *self.project(vectors).T, zorder=3, **style)

    def finish(self, legend: bool) -> None:
        """Frame what is drawn, name the bodies, and explain the marks that are in use."""
        self._frame()
        drawn = {line.get_gid() for line in self.ax.lines if np.isfinite(line.get_xydata()).any()}
        drawn |= {collection.get_gid() for collection in self.ax.collections}
        key = require("matplotlib.lines", "plot").Line2D
        marks = {"periapsis": ("periapsis", diamond(self.ax)), "below": ("below the plane", DASHED)}
        keys = [
            key([], [], color=GREY, label=label, **style)
            for gid, (label, style) in marks.items()
            if gid in drawn
        ]
        self.page.finish(legend, keys)

    def _frame(self) -> None:
        """Set limits that hold everything, with one scale on every axis."""
        middle, sides = self.bounds.mean(axis=0), np.ptp(self.bounds, axis=0)
        size = self.size or 1.0
        sides = np.maximum(sides, _NARROWEST * size) + 0.14 * size
        limits = middle + np.array([[-0.5], [0.5]]) * sides
        for name, axis in zip("xyz", VIEWS[self.view], strict=False):
            self.ax.set(**{f"{name}lim": limits[:, axis]})
        if self.view == "3d":
            self.ax.set_box_aspect(sides)
            self._oblique = self._oblique or Oblique(self.ax)
            floor = middle + 0.9 * (limits - middle)
            self._oblique.frame(self.bounds, floor[:, :2], self.plane_name, unit_text(self.unit))
        else:
            self.ax.set_aspect("equal")


def canvas_for(
    ax: Axes | None,
    view: str | None,
    unit: UnitLike,
    default_unit: u.UnitBase,
    center: Body,
    plane: Plane,
    named: bool,
) -> Canvas:
    """Return the canvas of these axes, which keep the view, unit and plane of their first use.

    The plane is ``named`` only where it means something: a binary star has no ecliptic.
    """
    if view is not None and view not in VIEWS:
        raise ValueError(f"view must be 'top', 'side' or '3d', not {view!r}")
    if unit is not None and not (unit := u.Unit(unit)).is_equivalent(u.km):
        raise u.UnitsError(f"unit must be one of length, not {unit}")
    if ax is None:
        ax = new_figure(7, 6.4).add_subplot(projection="3d" if view == "3d" else None)
    old = getattr(ax, "_twobody_canvas", None)
    if old is not None and ax.has_data():
        if old.center.name != center.name:
            raise ValueError(
                f"ax shows orbits about {old.center}, and these are about {center}: use to_center"
            )
        if view not in (None, old.view) or unit not in (None, old.unit):
            raise ValueError(f"ax already shows the {old.view} view, in {old.unit}")
        return old
    view = view or ("3d" if ax.name == "3d" else "top")
    if (view == "3d") != (ax.name == "3d"):
        raise ValueError("view='3d' goes with axes made with projection='3d', and only with those")
    unit = default_unit if unit is None else unit
    title = plane if isinstance(plane, str) else type(plane).__name__
    title = plain(title) if named or not isinstance(plane, str) else ""
    for name, axis in zip("xyz", VIEWS[view], strict=False):
        ax.set(**{f"{name}label": f"{title} {'xyz'[axis]} ({unit_text(unit)})".strip()})
    if view != "3d":
        Ticks(ax.xaxis)
        Ticks(ax.yaxis)
    ax._twobody_colors = 0
    ax._twobody_canvas = Canvas(ax, view, unit, center, plane, np.zeros((2, 3)), title)
    return ax._twobody_canvas
