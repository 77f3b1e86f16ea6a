"""`plot_orbit`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time
from twobody_astropy.orbit import BinaryOrbit, Orbit, Trajectory, VisualBinary
from twobody_astropy.plotting._page.dates import span_text
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import GREY
from twobody_astropy.plotting._space.binary import plot_binary
from twobody_astropy.plotting._space.marks import (
    Planets,
    draw_center,
    draw_sectors,
    draw_velocities,
)
from twobody_astropy.plotting._space.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__doctest_requires__ = {"*": ["matplotlib"]}


def plot_orbit(
    orbit: Trajectory | BinaryOrbit | VisualBinary | Sequence[Trajectory],
    time: Time | None = None,
    *,
    view: str | None = None,
    planets: bool | Sequence[str] = False,
    max_distance: u.Quantity | None = None,
    sectors: int | None = None,
    velocity: bool = False,
    paths: bool | None = None,
    unit: u.UnitBase | str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw orbits about their centre, dashed below the reference plane.

    A dot is a body, a diamond is its periapsis, and arrowheads show the direction of motion. Up to
    seven bodies each get a colour and a name. Eight or more share one colour.

    Parameters
    ----------
    orbit : `~twobody_astropy.Trajectory` or `~twobody_astropy.BinaryOrbit`
        Of any shape, or a list. Both bodies of a pair are shown, about their barycentre. A
        `~twobody_astropy.VisualBinary` is drawn on the sky, for the equinox of its elements.
    time : `~astropy.time.Time`, optional
        The date or dates at which to show every body; by default its own epoch. Any other
        trajectory than a conic needs it: the path runs through these dates, or to a single one
        from the epoch.
    view : {"top", "side", "3d"}, optional
        From the north of the reference plane (the default), along its y axis, or obliquely.
    planets : bool or sequence of str
        Add the planets that fit, or those named. About the Earth, add the Moon.
    max_distance : `~astropy.units.Quantity`, optional
        Draw nothing farther from the centre. By default an ellipse is drawn whole, and an open
        orbit ends a little beyond its body. An ellipse is cut in the same way if it goes beyond
        1000 au. With ``time`` or ``planets``, it is also cut if it goes beyond 100 times its
        periapsis distance, or beyond 30 times the body's distance at ``time``. The outliers among
        eight or more orbits are cropped, and the title says so.
    sectors : int, optional
        Divide the orbit into this many sectors of equal time, and so of equal area.
    velocity : bool
        Add arrows for the velocity and its radial and transverse parts.
    paths : bool, optional
        Whether to draw the paths, or only the bodies. By default, up to 10,000 paths are drawn.
    unit : `~astropy.units.Unit`, optional
        The unit of the axes.
    title : str, optional
        In place of the usual title; ``""`` for none.
    legend : bool
        Whether to add a legend.
    ax : `matplotlib.axes.Axes`, optional
        Where to draw. Axes used before keep their view, unit and plane.
    **style
        For the lines, such as ``color``, ``linewidth`` or ``label``. A number for each body, as
        in ``color=orbits.e``, adds a colour bar, whose colours ``cmap`` may name.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, plotting
    >>> faye = Orbit.read("example").find("Faye")
    >>> ax = plotting.plot_orbit(faye, Time("1999-10-01"), planets=True)
    >>> ax.get_title(), ax.get_xlabel()
    ('1999-10-01 UTC', 'ecliptic x (au)')
    """
    if isinstance(orbit, VisualBinary):
        if view or planets or velocity or (max_distance, sectors, paths) != (None,) * 3:
            raise TypeError(
                "a VisualBinary is drawn on the sky: give only time, unit, ax and styles"
            )
        with offline():
            page = page_of(plot_binary(orbit, time, unit, ax, style))
            page.title(
                title, page.ax.get_title() if time is None else span_text(as_time(time, "time"))
            )
        page.finish(legend)
        return page.ax
    if isinstance(orbit, list | tuple) and not all(isinstance(one, Orbit) for one in orbit):
        # No one array can hold several kinds of trajectory.
        style |= {"max_distance": max_distance, "sectors": sectors, "velocity": velocity}
        style |= {"view": view, "paths": paths, "unit": unit, "title": title, "legend": legend}
        for k, one in enumerate(orbit, 1):
            ax = plot_orbit(one, time, planets=k == len(orbit) and planets, ax=ax, **style)
        return ax
    with offline():
        scene = Scene(orbit, ax, view, unit, max_distance)
        canvas, times = scene.canvas, scene.times(time)
        points, along = scene.positions(times), times
        dated = time is not None
        reach = scene.measure(points, dated or planets is not False, dated)
        if not scene.conic:
            times = times[-1:]
        rows = times.reshape(len(times), -1)
        dates = rows[:, 0] if np.all(np.ptp(rows.jd, axis=1) == 0) else None
        others = Planets(scene, planets, times.max(), reach)
        reach = max(reach, others.reach)
        scene.draw_paths(points, reach, paths, style)
        bodies = points[:, -len(times) :]
        scene.draw_bodies(bodies)
        if len(along) > 1 and not scene.crowd:
            scene.draw_dates(points, along, ends=as_time(time, "time").size == 1)
        if canvas.view == "3d" and not scene.crowd:
            tops = scene.within_limit(bodies).reshape(-1, 1, 3)
            stems = np.hstack([tops, tops * [1, 1, 0], tops * np.nan])
            canvas.line(stems, color=GREY, linewidth=0.7, linestyle=":", gid="height")
        others.draw(dates)
        if sectors is not None:
            draw_sectors(scene, sectors, reach)
        if velocity:
            draw_velocities(scene, times)
        draw_center(canvas)
        when = "Each at its own epoch" if dates is None else span_text(dates)
        canvas.page.title(title, scene.title(when))
        canvas.finish(legend)
    return canvas.ax
