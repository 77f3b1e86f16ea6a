"""`plot_sky_path`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike
from twobody_astropy._core.times import as_time
from twobody_astropy._core.units import as_value
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.observers.sites import ObserverLike, as_observers
from twobody_astropy.orbit import Orbit, Trajectory
from twobody_astropy.orbit.planets import as_trajectory
from twobody_astropy.plotting._page.colors import FEW, Group, groups_of
from twobody_astropy.plotting._page.dates import (
    date_texts,
    mark_dates,
    round_dates,
    spaced_dates,
    span_text,
)
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import (
    Style,
    along_first_axis,
    check_trajectory,
    halo,
    joined,
    line_style,
)
from twobody_astropy.plotting._sky.charts import chart, frame, label_parallels
from twobody_astropy.plotting._sky.ellipses import draw_ellipses
from twobody_astropy.plotting._sky.tracks import from_ephemeris, from_table
from twobody_astropy.sky import Ephemeris, observe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__doctest_requires__ = {"*": ["matplotlib"]}


def plot_sky_path(
    orbit: Trajectory | str | Sequence[Orbit] | Ephemeris | Table,
    time: Time | None = None,
    observer: ObserverLike = "geocenter",
    ephemeris: EphemerisLike = None,
    *,
    ticks: int | u.Quantity = 10,
    sigmas: float = 3,
    magnify: float | None = None,
    stereographic: bool | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw astrometric tracks across the sky, with east to the left and dates along them.

    Parameters
    ----------
    orbit : `~twobody_astropy.Trajectory`, `~twobody_astropy.Ephemeris` or `~astropy.table.QTable`
        The bodies, or a planet's name; or their ephemeris; or a table of ``time``, ``ra`` and
        ``dec``, with a track for each ``name``.
    time : `~astropy.time.Time`
        The dates through which every track runs. An ephemeris or a table has its own.
    observer, ephemeris : optional
        As in `~twobody_astropy.observe`.
    ticks : int or `~astropy.units.Quantity`
        The most dates to mark on each track, or the time between marks. Labels that have no room
        are left out, and more than seven tracks get only a dot at their last date.
    sigmas : float
        The size of the error ellipses, or 0 for none. They are drawn at the marked dates of an
        `~twobody_astropy.UncertainOrbit`, of its ephemeris, or of a table with ``sigma_major``,
        ``sigma_minor`` and ``sigma_angle``.
    magnify : float, optional
        The factor by which ellipses are enlarged, which the legend states. By default it is 1,
        unless they would be too small to see.
    stereographic : bool, optional
        Whether to make a stereographic chart. By default a new figure has one for tracks within 20
        degrees of a pole. With `True`, a new ``WCSAxes`` takes the place of an empty ``ax``.
    title : str, optional
        In place of the usual title; ``""`` for none.
    legend : bool
        Whether to add a legend.
    ax : `matplotlib.axes.Axes`, optional
        A `~astropy.visualization.wcsaxes.WCSAxes`, in any celestial frame, keeps its limits.
        Plain axes take degrees, with RA continued past 0 or 360 to keep a track in one piece.
    **style
        For the lines, such as ``color``, ``linewidth`` or ``label``.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, plotting
    >>> faye = Orbit.read("example").find("Faye")
    >>> ax = plotting.plot_sky_path(faye, Time("1999-10-01") + np.arange(200) * u.day)
    >>> print(ax.xaxis_inverted(), ax.get_title())
    True 1999-10-01 to 2000-04-17 UTC, from the geocentre
    """
    every = 0.0
    if isinstance(ticks, u.Quantity | TimeDelta):
        days = as_value(ticks.to(u.day) if isinstance(ticks, TimeDelta) else ticks, "ticks", u.day)
        if days.shape or days <= 0:
            raise ValueError(f"ticks must be one positive span of time, not {ticks}")
        every, ticks = float(days), 1
    elif not isinstance(ticks, int | np.integer) or ticks < 0:
        raise ValueError(f"ticks must be a whole number, 0 or more, or a time, not {ticks!r}")
    if not 0 <= sigmas < np.inf:
        raise ValueError(f"sigmas must be a number, 0 or more, not {sigmas!r}")
    if magnify is not None and not 0 < magnify < np.inf:
        raise ValueError(f"magnify must be a positive number, not {magnify!r}")
    with offline():
        if not isinstance(orbit, Table | Ephemeris):
            orbit = _observe(orbit, time, observer, ephemeris)
        elif time is not None:
            raise TypeError("a table or an Ephemeris has its own times, so time cannot be given")
        wanted = bool(sigmas and ticks)
        read = from_table if isinstance(orbit, Table) else from_ephemeris
        tracks = read(orbit, wanted)
        ax, points = chart(ax, tracks.ra, tracks.dec, stereographic)
        page, style = page_of(ax), line_style(style)
        # When drawing over the user's image, we keep its limits and title.
        fitted = hasattr(ax, "_twobody_polar") or not (hasattr(ax, "wcs") and ax.has_data())
        groups = groups_of(ax, tracks.names, style)
        _draw_tracks(ax, points, groups, {"scalex": fitted, "scaley": fitted} | style)
        frame(ax)
        places = points[:, ::4]
        marked = _draw_dates(ax, places, groups, tracks.time, int(ticks), every) if ticks else []
        if tracks.ellipses is not None:
            draw_ellipses(ax, tracks, places, groups, marked, sigmas, magnify, fitted)
            frame(ax)
        label_parallels(ax)
        usual = span_text(tracks.time) + _from_where(tracks.observer)
        page.title(title, usual if fitted else ax.get_title() or usual)
        page.finish(legend)
    return ax


def _from_where(observer: str) -> str:
    if observer in ("geocenter", "500", "earth"):
        return ", from the geocentre"
    if re.fullmatch(r"[\dA-Z]\d\d", observer):
        return f", from observatory {observer}"
    if re.search(r"\d\D*[, ]\D?\d", observer):
        with suppress(ValueError):  # a table's observer may be any text
            lon, lat, _ = as_observers(observer).location.geodetic
            east, north = "EW"[int(lon.deg < 0)], "NS"[int(lat.deg < 0)]
            return f", from {abs(lat.deg):.2f}° {north}, {abs(lon.deg):.2f}° {east}"
    return observer and f", from {observer.title() if observer in KNOWN else observer}"


def _observe(
    orbit: Trajectory | str | Sequence[Orbit],
    time: Time | None,
    observer: ObserverLike,
    ephemeris: EphemerisLike,
) -> Ephemeris:
    if isinstance(orbit, Sequence) and not all(isinstance(one, str) for one in orbit):
        orbit = joined(orbit)
    orbit = as_trajectory(orbit, "orbit", ephemeris)
    check_trajectory(orbit)
    time = along_first_axis(as_time(time, "time"), orbit.shape)
    seen = observe(orbit, time, observer, ephemeris)
    if seen.shape != (len(time), *orbit.shape):
        raise ValueError("observer must be one for all, or one for each orbit")
    return seen


def _draw_tracks(ax: Axes, points: Floats, groups: list[Group], style: Style) -> None:
    crowd = len(points) > FEW
    for rows, color, label in groups:
        own = {"color": color, "linewidth": 0.6 if crowd else 1.4, "label": label}
        own |= halo(ax, 3) if ax.images and not crowd else {}
        gaps = np.pad(points[rows], ((0, 0), (0, crowd * 1), (0, 0)), constant_values=np.nan)
        track = gaps.reshape(-1, 2)
        track = track[np.append(True, (track[1:] != track[:-1]).any(axis=1))]
        ax.plot(*track.T, gid="track", **own | style)
        for part in () if crowd else (0.28, 0.78):
            page_of(ax).arrow(track, color, part)


def _draw_dates(
    ax: Axes, places: Floats, groups: list[Group], time: Time, most: int, every: float
) -> list[Indices]:
    """Mark and label the dates in view, and return their indices for each track."""
    crowd = len(places) > FEW
    low, high = np.sort(ax.viewLim.get_points(), axis=0)
    marked = [np.array([len(time) - 1])] * len(places)
    for rows, color, _ in groups:
        if crowd:
            ends = places[rows, -1].T
            ax.plot(*ends, "o", color=color, markersize=2, gid="ticks", scalex=False, scaley=False)
            continue
        track = places[rows[0]]
        dates = np.flatnonzero(((track >= low) & (track <= high)).all(axis=1))
        if dates.size:
            seen = time[dates]
            dates = dates[spaced_dates(seen, every) if every else round_dates(seen, most)]
            mark_dates(ax, track[dates], date_texts(time[dates]), color, len(groups) > 1)
        marked[rows[0]] = dates
    return marked
