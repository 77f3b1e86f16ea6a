"""`animate_orbit`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.extras import require
from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time
from twobody_astropy.orbit import BinaryOrbit, Orbit, Trajectory
from twobody_astropy.plotting._page.dates import date_step, date_text
from twobody_astropy.plotting._page.style import along_first_axis
from twobody_astropy.plotting._space.marks import Planets, draw_center, draw_sectors, half_durations
from twobody_astropy.plotting._space.scene import Scene

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__doctest_requires__ = {"*": ["matplotlib"]}

_FRAMES = 100


def animate_orbit(
    orbit: Trajectory | BinaryOrbit | Sequence[Orbit],
    time: Time | None = None,
    *,
    fps: float = 20,
    view: str | None = None,
    planets: bool | Sequence[str] = False,
    max_distance: u.Quantity | None = None,
    sectors: int | None = None,
    paths: bool | None = None,
    unit: u.UnitBase | str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> FuncAnimation:
    """Move the bodies of `plot_orbit` along their paths.

    Parameters
    ----------
    orbit : `~twobody_astropy.Trajectory` or `~twobody_astropy.BinaryOrbit`
    time : `~astropy.time.Time`, optional
        The date of each frame. By default 100 frames cover one revolution from the epoch, or
        the arc that is drawn: that of the slowest body, or of the median one among eight or more.
    fps : float
        Frames a second.
    view, planets, max_distance, sectors, paths, unit, title, legend, ax, **style
        As in `plot_orbit`.

    Returns
    -------
    `matplotlib.animation.FuncAnimation`
        It plays in a notebook, and ``.save("orbit.gif")`` writes it. Its ``axes`` are those that
        it draws on.

    Examples
    --------
    >>> import astropy.units as u
    >>> from twobody_astropy import Orbit, plotting
    >>> faye = Orbit.read("example").find("Faye")
    >>> movie = plotting.animate_orbit(faye, faye.t_peri + [-100, 0, 100] * u.day)
    >>> "<script" in movie.to_jshtml()
    True
    """
    if not 0 < fps < np.inf:
        raise ValueError(f"fps must be positive, not {fps!r}")
    said: set[str] = set()
    with offline(said):
        scene = Scene(orbit, ax, view, unit, max_distance)
        canvas = scene.canvas
        frames, reach = (
            _default_frames(scene, planets) if time is None else (as_time(time, "time"), 0.0)
        )
        frames = along_first_axis(frames, scene.orbit.shape)
        # Many conics are framed by their first and last dates: all frames would fill the memory.
        ends = frames[[frames.argmin(), frames.argmax()]]
        points = scene.positions(ends if scene.conic and scene.crowd else scene.times(frames))
        reach = reach or scene.measure(points, close=True, dated=True)
        others = Planets(scene, planets, frames.min(), reach)
        reach = max(reach, others.reach)
        scene.draw_paths(points, reach, paths, style)
        canvas.include(scene.within_limit(points))
        scene.draw_bodies(points[:, :1])
        others.draw(frames[0])
        if sectors is not None:
            draw_sectors(scene, sectors, reach)
        draw_center(canvas)
    step = date_step(frames)

    def show(frame: int) -> None:
        now = frames[frame : frame + 1]
        with offline(said):
            scene.move_bodies(scene.positions(now))
            others.move(now)
            when = f"{date_text(now.min(), step)} {now.scale.upper()}"
        canvas.page.title(title, scene.title(when))
        canvas.page.fit_title()

    show(0)
    canvas.finish(legend)
    movie = _movie(canvas.ax, show, len(frames), fps)
    if ax is None:
        _freeze_layout(canvas.ax.figure)
    return movie


def _default_frames(scene: Scene, planets: bool | Sequence[str]) -> tuple[Time, float]:
    """Return the dates of the frames, and how far out to draw."""
    epochs = scene.times(None)
    # An open orbit is framed around its periapsis, however far away the body is at its epoch.
    reach = scene.measure(scene.positions(epochs) * scene.crowd, close=True)
    reach = max(reach, Planets(scene, planets, epochs.max(), reach).reach)
    halves = half_durations(scene, reach)
    drawn = np.flatnonzero(np.isfinite(halves))
    if not drawn.size:
        raise ValueError("every orbit is beyond max_distance, so nothing would move")
    row = drawn[np.argsort(halves[drawn])[drawn.size // 2 if scene.crowd else -1]]
    one, half = scene.orbit[row], halves[row]
    start = one.epoch if 2.001 * half > one.period else one.t_peri - half
    # Frames lie midway through each step, so that none falls on the collision of a radial path.
    return start + (np.arange(_FRAMES) + 0.5) * (2 * half / _FRAMES), reach


def _movie(ax: Axes, show: Callable[[int], None], frames: int, fps: float) -> FuncAnimation:
    movie = require("matplotlib.animation", "plot").FuncAnimation(
        ax.figure, show, frames, interval=1000 / fps
    )
    vars(movie).update(axes=ax, _repr_html_=lambda: _as_html(movie))
    return movie


def _as_html(movie: FuncAnimation) -> str:
    html = movie.to_jshtml()
    # Or the notebook would show a still figure too.
    require("matplotlib.pyplot", "plot").close(movie.axes.figure)
    return html


def _freeze_layout(figure: Figure) -> None:
    """Lay the figure out once, so that the axes stand still as the title changes."""
    figure.get_layout_engine().execute(figure)
    figure.set_layout_engine("none")
