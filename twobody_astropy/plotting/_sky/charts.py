"""Charts of the sky: right ascension against declination, or astropy's WCSAxes."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS, Angle, CartesianRepresentation

from twobody_astropy._core.extras import require
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import GREY, Style, ink, minus, new_figure
from twobody_astropy.plotting._page.ticks import Ticks, round_numbers

if TYPE_CHECKING:
    from astropy.visualization.wcsaxes import WCSAxes
    from astropy.wcs import WCS
    from matplotlib.axes import Axes

_POLAR = 70  # degrees of declination beyond which a grid of RA and Dec is too distorted


def chart(
    ax: Axes | None, ra: Floats, dec: Floats, stereographic: bool | None
) -> tuple[Axes, Floats]:
    """Return axes, and the data coordinates of tracks of shape ``(bodies, times)``.

    Three spare points are inserted between neighbouring positions, so that a line can leave one
    edge of the chart and come back at the other.
    """
    if stereographic or (stereographic is None and ax is None and abs(dec).max() > _POLAR):
        if (wcs := _stereographic(ra, dec)) is not None:
            ax = _polar_axes(wcs, ax)
        elif stereographic:
            raise ValueError("the tracks cover too much of the sky for a stereographic chart")
    ax = ax or new_figure(8, 5.5).add_subplot()
    if hasattr(ax, "wcs"):
        return ax, _pixels(ax, ra, dec)
    if ax.name != "rectilinear":
        raise ValueError(f"ax must be plain axes or a WCSAxes, not {ax.name} axes")
    return ax, _on_grid(ax, ra, dec)


def _grid(ax: Axes) -> Style:
    return {"color": "#DDDDDD" if ink(ax) == "black" else "#404040", "linewidth": 0.5}


def _spaced(points: Floats) -> Floats:
    return np.repeat(points, 4, axis=1)[:, :-3]


def _stereographic(ra: Floats, dec: Floats) -> WCS | None:
    """Return a projection centred on the tracks, or `None` if those cover too much of the sky."""
    from astropy.wcs import WCS

    # Use the centre of the smallest enclosing circle. The mean would favour slow parts of a track.
    places = ICRS(ra * u.deg, dec * u.deg).cartesian.xyz.value.reshape(3, -1)
    centre = places[:, 0]
    for k in range(2, 100):
        centre = centre + (places[:, (centre @ places).argmin()] - centre) / k
    if np.linalg.norm(centre) < 0.1:  # that circle is a hemisphere or more
        centre = places.mean(axis=1)
    if (centre @ places).min() <= np.cos(np.radians(100)) * np.linalg.norm(centre):
        return None
    middle = ICRS(CartesianRepresentation(centre))
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.radesys = ["RA---STG", "DEC--STG"], "ICRS"
    wcs.wcs.crval, wcs.wcs.cdelt = [middle.ra.deg, middle.dec.deg], [-1 / 60, 1 / 60]
    return wcs


def _polar_axes(wcs: WCS, old: Axes | None) -> WCSAxes:
    """Return axes in a new figure, or in the place of the user's, whose projection is fixed."""
    if old is None:
        ax = new_figure(7, 6.6).add_subplot(projection=wcs, aspect="equal")
    elif old.has_data():
        raise ValueError("stereographic=True replaces ax, which must therefore be empty")
    else:
        figure, cell = old.figure, old.get_subplotspec()
        add = figure.add_axes if cell is None else figure.add_subplot
        ax = add(old.get_position() if cell is None else cell, projection=wcs, aspect="equal")
        old.remove()
    for axis, label, edges in zip(
        ax.coords, ("right ascension", "declination"), ("b", "l"), strict=True
    ):
        axis.set_axislabel(f"{label} (ICRS)")
        axis.set_ticks(number=6)
        axis.set_ticklabel(exclude_overlapping=True, simplify=False)
        for place in (axis.set_ticks_position, axis.set_ticklabel_position):
            place(edges)
        axis.set_axislabel_position(edges)
    ax._twobody_polar = True  # as opposed to WCS axes that the user made
    ax.coords.grid(**_grid(ax))
    return ax


def label_parallels(ax: Axes) -> None:
    """With the pole in view, label the declination circles inside, as they reach no edge."""
    if not hasattr(ax, "_twobody_polar"):
        return
    for text in [text for text in ax.texts if text.get_gid() == "parallel"]:
        text.remove()
    wcs = ax.wcs
    pole = np.copysign(90, wcs.wcs.crval[1])
    x, y = wcs.world_to_pixel_values(0, pole)
    if not ax.viewLim.contains(x, y):
        return
    corner = np.hypot(*abs(ax.viewLim.get_points() - [x, y]).max(axis=0)) / 60
    radius = 2 * np.degrees(np.arctan(np.radians(corner) / 2))
    circles = np.sign(pole) * (90 - round_numbers(0, radius, 8)[1:])
    circles = circles[abs(circles) < 90]
    ax.coords[0].set_ticks(np.arange(0, 24, 2) * u.hourangle)
    ax.coords[0].set_major_formatter("hh")
    ax.coords[0].set_ticks_position("blr")
    ax.coords[0].set_ticklabel_position("blr")
    ax.coords[1].set_ticks_visible(False)
    ax.coords[1].set_ticklabel_visible(False)
    ax.coords[1].set_ticks(circles * u.deg)
    hours = np.arange(15, 360, 30)
    for circle in circles:
        places = np.transpose(wcs.world_to_pixel_values(hours, circle))
        look = {"color": GREY, "fontsize": "x-small", "gid": "parallel"}
        page_of(ax).label(places, minus(f"{circle:+g}°" if circle else "0°"), 4, **look)


def offsets(ax: Axes, ra: Floats, dec: Floats, to_ra: Floats, to_dec: Floats) -> Floats:
    """Return the offsets on the chart from some sky positions to others near them."""
    if hasattr(ax, "wcs"):
        return _project(ax, to_ra, to_dec) - _project(ax, ra, dec)
    return np.stack([(to_ra - ra + 180) % 360 - 180, to_dec - dec], axis=-1)


def _project(ax: WCSAxes, ra: Floats, dec: Floats) -> Floats:
    to_pixels = ax.get_transform("icrs") - ax.transData
    return to_pixels.transform(np.column_stack([ra.flat, dec.flat])).reshape(*ra.shape, 2)


def _pixels(ax: WCSAxes, ra: Floats, dec: Floats) -> Floats:
    points = _project(ax, ra, dec)
    # Where a step crosses the seam of a projection, the middle of the step lies near one end.
    ends = ICRS(ra * u.deg, dec * u.deg).cartesian
    halfway = ICRS(ends[:, 1:] + ends[:, :-1])
    first, last = points[:, :-1], points[:, 1:]
    astray = _project(ax, halfway.ra.deg, halfway.dec.deg) - (first + last) / 2
    whole = np.hypot(*astray.T) <= 0.3 * np.hypot(*(last - first).T) + 0.5
    points = _spaced(points)
    points[:, 3::4][~whole.T] = np.nan
    return points


def _on_grid(ax: Axes, ra: Floats, dec: Floats) -> Floats:
    """Return RA and Dec in degrees, with RA unwrapped to keep the tracks in one piece."""
    ra = np.unwrap(ra, period=360, axis=1)
    middles = (ra.min(axis=1) + ra.max(axis=1))[:, None] / 2
    placed = ax.has_data() or not ax.get_autoscalex_on()
    if placed:
        middle = np.mean(ax.get_xlim())
    else:
        middle = np.degrees(np.angle(np.exp(1j * np.radians(middles)).sum())) % 360
    ra = ra - 360 * np.round((middles - middle) / 360)
    points = _spaced(np.stack([ra, dec], axis=-1))
    if np.ptp(ra) > 360:
        _wrap(points, middle if placed else 0)
    _format_axes(ax)
    return points


def _wrap(points: Floats, middle: float) -> None:
    """Wrap tracks that circle the sky into 360 degrees, and extend each part to the edges."""
    turns = np.floor((points[..., 0] - middle + 180) / 360)
    rows, before = np.nonzero(np.diff(turns))  # each is the last of the three spare points
    start, stop = points[rows, before], points[rows, before + 1]
    side = np.sign(stop[:, 0] - start[:, 0])
    edge = middle + 360 * turns[rows, before] + 180 * side
    dec = start[:, 1] + (stop - start)[:, 1] * (edge - start[:, 0]) / (stop - start)[:, 0]
    points[..., 0] -= 360 * turns
    points[rows, before - 2] = np.column_stack([middle + 180 * side, dec])
    points[rows, before - 1] = np.nan
    points[rows, before] = np.column_stack([middle - 180 * side, dec])


def _round_angles(unit: u.UnitBase, low: float, high: float, most: int) -> Floats:
    steps = require("astropy.visualization.wcsaxes.utils", "plot")
    choose = steps.select_step_degree if unit == u.deg else steps.select_step_hour
    step = choose((high - low) / (0.7 * most) * u.deg).to_value(u.deg)
    ticks = step * np.arange(np.ceil(low / step), high / step + 1e-9)
    return ticks[abs(ticks) <= 90] if unit == u.deg else ticks


def _angle_text(unit: u.UnitBase, value: float, step: float) -> str:
    seconds = u.deg.to(unit, step) * 3600
    # Rounded first, so that a hair under 24h is 0h.
    angle = Angle(round(value, 9) + 0.0 if unit == u.deg else round(value, 9) % 360, u.deg)
    whole = [
        abs(seconds / part - round(seconds / part)) < 1e-4 and seconds > 1 for part in (3600, 60)
    ]
    text = angle.to_string(
        unit,
        format="unicode",
        fields=3 - sum(whole),
        precision=max(0, int(np.ceil(-np.log10(seconds) - 1e-4))),
        alwayssign=unit == u.deg and angle.deg != 0,
    )
    return minus(text)


def _format_axes(ax: Axes) -> None:
    """Put east to the left, and use sexagesimal ticks."""
    for axis, unit in ((ax.xaxis, u.hourangle), (ax.yaxis, u.deg)):
        Ticks(axis, partial(_round_angles, unit), partial(_angle_text, unit))
    ax.xaxis.set_inverted(True)
    ax.set(xlabel="right ascension (ICRS)", ylabel="declination (ICRS)")
    ax.format_coord = lambda x, y: f"RA {x % 360:.5f}°, Dec {y:+.5f}°"
    ax.set_axisbelow(True)
    ax.grid(**_grid(ax))


def frame(ax: Axes) -> None:
    """Fit our own axes to their tracks, with one scale on the sky in both directions."""
    if hasattr(ax, "_twobody_polar"):
        half = 0.62 * max(ax.dataLim.size.max(), 0.01)
        x, y = ax.dataLim.get_points().mean(axis=0)
        ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
    if hasattr(ax, "wcs") or not (ax.get_autoscalex_on() or hasattr(ax, "_twobody_limits")):
        return
    (left, low), (right, high) = ax.dataLim.get_points()
    squeeze = max(np.cos(np.radians((low + high) / 2)), 0.05) if right - left < 120 else 1.0
    width, height = (right - left) * squeeze, high - low
    size = max(max(width, height) or 1, 1 / 3600)  # a lone point gets a degree
    width, height = max(width, 0.8 * size) + 0.34 * size, max(height, 0.4 * size) + 0.25 * size
    across = min(width / squeeze, max(360, right - left))
    ax.set_xlim((left + right) / 2 + np.array([0.5, -0.5]) * across)
    ax.set_ylim(np.clip((low + high) / 2 + np.array([-0.5, 0.5]) * height, -90, 90))
    ax.set_aspect(1 / squeeze)
    ax._twobody_limits = True  # these limits are ours, so a later track may change them
