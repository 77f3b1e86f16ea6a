"""The view in three dimensions: a grid on the reference plane takes the place of a box."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy.kernels.typing import Floats, Vectors
from twobody_astropy.plotting._page.labels import flat
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import GREY
from twobody_astropy.plotting._page.ticks import round_numbers

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.transforms import Bbox
    from mpl_toolkits.mplot3d import Axes3D

_ELEVATION, _AZIMUTHS = 35, (-80, -10, -100, -170)  # degrees
_MATPLOTLIBS_VIEW = (30, -60)


class Oblique:
    """Frames three-dimensional axes closely, from whatever side they are seen."""

    def __init__(self, ax: Axes3D) -> None:
        self.ax = ax
        self._floor: list[Artist] = []
        self._points = np.zeros((1, 3))
        self._free = (ax.elev, ax.azim) == _MATPLOTLIBS_VIEW
        ax.computed_zorder = False
        ax.set_axis_off()
        ax.set_proj_type("ortho")
        vars(ax).update(apply_aspect=self.fit)  # matplotlib's is always a square

    def frame(self, bounds: Vectors, floor: Floats, plane: str, unit: str) -> None:
        """Draw the plane between the two corners ``floor``, and turn to face the paths."""
        ax = self.ax
        while self._floor:
            self._floor.pop().remove()
        step = np.diff(round_numbers(0, np.ptp(floor, axis=0).max(), 12))[0]
        (west, south), (east, north) = floor
        xs, ys = (step * np.arange(np.ceil(low / step), high / step) for low, high in floor.T)
        grid = [[(x, south, 0), (x, north, 0), [np.nan] * 3] for x in xs]
        grid += [[(west, y, 0), (east, y, 0), [np.nan] * 3] for y in ys]
        label = f"{plane} plane, {step:g} {unit} grid".strip()
        look = {"color": GREY, "linewidth": 0.3, "alpha": 0.7, "zorder": 0.2, "gid": "plane"}
        self._floor += ax.plot(*np.reshape(grid, (-1, 3)).T, label=label, **look)
        for name, end in {"+x": (east, 0, 0), "+y": (0, north, 0)}.items():
            ends = np.array(
                [end, end], float
            )  # two positions, so that it is not treated as a marker
            self._floor.append(page_of(ax).label(ends, name, 1.9, color=GREY).text)
        # A crowd's paths are in a collection, not in ax.lines, so we add their range of z.
        self._points = np.vstack([self._drawn(), bounds * [0, 0, 1]])
        if self._free:
            path, areas = np.vstack([1e-6 * step * np.eye(3), self._drawn("above", "below")]), []
            for azimuth in _AZIMUTHS:
                ax.view_init(_ELEVATION, azimuth)
                areas.append(np.linalg.det(np.cov(flat(ax, path).T)))
            ax.view_init(_ELEVATION, _AZIMUTHS[np.argmax(np.array(areas) >= 0.5 * max(areas))])
            self._free = False

    def _drawn(self, *kinds: str) -> Vectors:
        lines = [line for line in self.ax.lines if not kinds or line.get_gid() in kinds]
        points = np.hstack([np.zeros((3, 1)), *(line.get_data_3d() for line in lines)]).T
        return points[np.isfinite(points).all(axis=1)]

    def fit(self, position: Bbox | None = None) -> None:
        """Replace ``apply_aspect``: give the axes the shape of what they show."""
        ax = self.ax
        if self._floor[0] not in ax.lines:  # the user has cleared the axes
            del ax.apply_aspect
            ax.set_axis_on()
            ax.set_top_view()
            ax.apply_aspect(position)
            return
        seen = flat(ax, self._points)
        sides = np.ptp(seen, axis=0)
        sides += 0.1 * sides.max()
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
        ax.viewLim.set_points(middle + np.array([[-0.5], [0.5]]) * sides)
        room, page = position or ax.get_position(original=True), ax.figure.bbox
        box = room.frozen().shrunk_to_aspect(sides[1] / sides[0], room, page.height / page.width)
        laid_out = ax.get_in_layout()
        ax.set_position(box.anchored("C", room), which="active")
        ax.set_in_layout(laid_out)
