"""Error ellipses on a chart of the sky."""

from __future__ import annotations

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.coordinates import offset_by

from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.plotting._page.colors import Group
from twobody_astropy.plotting._page.style import ink
from twobody_astropy.plotting._sky.charts import offsets
from twobody_astropy.plotting._sky.tracks import Tracks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Semi-axes as fractions of the view: an ellipse under the first is enlarged, at most to the second.
_TOO_SMALL, _ENLARGED = 0.02, 0.08


def draw_ellipses(
    ax: Axes,
    tracks: Tracks,
    places: Floats,
    groups: list[Group],
    marked: list[Indices],
    sigmas: float,
    magnify: float | None,
    fitted: bool,
) -> None:
    """Draw ellipses at the marked dates of each track, and say in the legend what they are."""
    shapes = [_outlines(ax, tracks, row, dates, sigmas) for row, dates in enumerate(marked)]
    factor = magnify or _magnification(ax, shapes)
    size = "true size" if factor == 1 else f"magnified {factor:,.12g}×"
    label: str | None = f"{sigmas:g}σ ellipses, {size}"
    for rows, color, _ in groups:
        edges = np.vstack([places[row, marked[row], None] + factor * shapes[row] for row in rows])
        edges = np.pad(edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        # A long ellipse lies along its track, where one colour would hide it.
        look = {"color": color if len(groups) > 1 else ink(ax), "linewidth": 0.7, "zorder": 2.1}
        ax.plot(*edges.T, label=label, gid="ellipses", scalex=fitted, scaley=fitted, **look)
        label = None


def _outlines(ax: Axes, tracks: Tracks, row: int, dates: Indices, sigmas: float) -> Floats:
    """Return some ellipses of one track, ``(dates, points, 2)``, as offsets on the chart."""
    assert tracks.ellipses is not None
    major, minor, angle = tracks.ellipses[:, row, dates, None]
    ra, dec = tracks.ra[row, dates, None], tracks.dec[row, dates, None]
    turn = np.linspace(0, 2 * np.pi, 97)
    edge = sigmas * (major * np.cos(turn) + 1j * minor * np.sin(turn))
    bearing, distance = angle + np.angle(edge, deg=True), np.minimum(abs(edge), 179)
    lon, lat = offset_by(ra * u.deg, dec * u.deg, bearing * u.deg, distance * u.deg)
    return offsets(ax, ra, dec, lon.deg, lat.deg)


def _magnification(ax: Axes, shapes: list[Floats]) -> float:
    """Return 1 if the largest ellipse is visible, or else a round factor that makes it so."""
    scale = np.array([1, 1 if ax.get_aspect() == "auto" else ax.get_aspect()])
    sizes = np.linalg.norm(np.concatenate(shapes) * scale, axis=-1)
    size = np.nan_to_num(sizes).max(initial=0) / abs(ax.viewLim.size * scale).max()
    if not 0 < size < _TOO_SMALL:
        return 1.0
    factors = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(_ENLARGED / size))
    return float(factors[factors * size <= _ENLARGED * 1.001][-1])
