"""What is drawn beside the orbits: the centre, planets, sectors and velocities."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy.bodies.centers import KNOWN, SOLAR, as_center, units_of
from twobody_astropy.frames.coordinates import relative_state
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.typing import Vectors
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.records import axes_of
from twobody_astropy.plotting._page.colors import FEW
from twobody_astropy.plotting._page.labels import Label
from twobody_astropy.plotting._page.style import COLORS, GOLD, GREY, center_text, ink
from twobody_astropy.plotting._space.canvas import Canvas
from twobody_astropy.plotting._space.paths import conic_paths
from twobody_astropy.plotting._space.scene import Scene

if TYPE_CHECKING:
    from matplotlib.lines import Line2D

_PLANETS = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")
_INNER = 3  # this many planets are shown however small the orbit is


def draw_center(canvas: Canvas) -> None:
    """Mark the centre, once: as a globe to scale if that would show, and else with a symbol."""
    ax, center = canvas.ax, canvas.center
    if any(artist.get_gid() == "center" for artist in ax.get_children()):
        return
    name = center_text(center)
    color = GOLD if center == "sun" else GREY
    radius = 0.0 if center.radius is None else center.radius.to_value(canvas.unit)
    if radius > 0.012 * canvas.size:
        canvas.include(radius * np.array([[-1.0] * 3, [1.0] * 3]))
        turn = np.linspace(0, 2 * np.pi, 181)
        style = {"color": color, "alpha": 0.35, "linewidth": 0, "zorder": 0.5, "gid": "center"}
        if canvas.view == "3d":
            lon, lat = np.meshgrid(turn[::5], turn[:91:5])
            globe = np.cos(lon) * np.sin(lat), np.sin(lon) * np.sin(lat), np.cos(lat)
            ax.plot_surface(*(radius * part for part in globe), label=name, **style)
        else:
            ax.fill(radius * np.cos(turn), radius * np.sin(turn), label=name, **style)
    elif name == "barycentre":
        canvas.dots(np.zeros(3), marker="+", color=GREY, label=name, gid="center")
    else:
        style = {"markersize": 6, "markeredgecolor": ink(ax), "markeredgewidth": 0.5}
        canvas.dots(np.zeros(3), color=color, label=name, gid="center", zorder=2.5, **style)


class Planets:
    """The planets' osculating orbits at one date, and their true positions at any date."""

    def __init__(
        self, scene: Scene, wanted: bool | Sequence[str], date: Time, reach: float
    ) -> None:
        self.canvas = canvas = scene.canvas
        solar = units_of(canvas.center) is SOLAR
        if not (solar or canvas.center == "earth") and wanted:
            raise ValueError(
                f"planets can be drawn about the Sun or the Earth, not {canvas.center}"
            )
        if isinstance(wanted, Iterable):
            names = [wanted] if isinstance(wanted, str) else wanted
            names = [as_center(name, "planets").name for name in names]
        else:
            names = (_PLANETS if solar else ["moon"]) if wanted else []
        if strays := [name for name in names if (name == "moon") == solar]:
            raise ValueError(f"{strays[0]} does not go round {canvas.center}")
        # About the barycentre, an inner planet's osculating orbit is far from its path.
        focus = KNOWN["sun"] if solar else canvas.center
        self.paths: dict[str, Vectors] = {}
        self._dots: dict[str, Line2D] = {}
        self._labels: dict[str, Label] = {}
        for rank, name in enumerate(names):
            orbit = Orbit.from_body(name, date, center=focus, plane=canvas.plane).reshape(1)
            size = orbit.a[0].to_value(canvas.unit)
            if wanted is True and (size > scene.limit or (rank >= _INNER and size > 1.3 * reach)):
                break
            path = conic_paths(orbit, np.inf, 45)[0] * scene.length
            shift = relative_state(focus, canvas.center, date, canvas.plane)[0]
            self.paths[name] = canvas.place(path + shift, canvas.plane)
        #: The distance of the farthest.
        self.reach = max((np.linalg.norm(p, axis=-1).max() for p in self.paths.values()), default=0)

    def _places(self, name: str, time: Time) -> Vectors:
        canvas = self.canvas
        position = relative_state(KNOWN[name], canvas.center, time.reshape(-1), canvas.plane)[0]
        return canvas.place(position, canvas.plane)

    def draw(self, time: Time | None) -> None:
        """Draw the orbits, and the planets themselves if there is a time."""
        canvas = self.canvas
        style = {"color": ink(canvas.ax), "markersize": 4, "mew": 0}
        if self.paths and time is not None and time.size > 1:
            kind = "planets" if len(self.paths) > 1 else "".join(self.paths).title()
            canvas.dots(np.full(3, np.nan), label=f"{kind} at the last date", **style)
        for order, (name, path) in enumerate(self.paths.items()):
            canvas.line(path, color=GREY, linewidth=0.6, zorder=1.8, gid="planet orbit")
            places = path[:: len(path) // 8]
            if time is not None:
                points, last = self._places(name, time), time.jd.argmax()
                places = points[[last]]
                if time.size > 1:
                    trail = {"color": GREY, "markersize": 2, "mew": 0, "zorder": 1.9}
                    canvas.dots(np.delete(points, last, axis=0), gid="planet trail", **trail)
                # Above the larger dot of a body, so that both show at a close approach.
                self._dots[name] = canvas.dots(places, gid="planet", zorder=4.1, **style)
            elif np.ptp(path, axis=0).max() < 0.2 * canvas.size:
                continue  # among such small orbits, a label would be ambiguous
            rank = 1 if name == "earth" else 1.8 - order / 10
            self._labels[name] = canvas.page.label(canvas.project(places), name.title(), rank)
            self._labels[name].mark = self._dots.get(name)

    def move(self, time: Time) -> None:
        """Put the planets where they are at another time."""
        for name, dots in self._dots.items():
            points = self._places(name, time)
            self.canvas.move(dots, points)
            self._labels[name].places = self.canvas.project(points)


def half_durations(scene: Scene, reach: float) -> u.Quantity:
    """Return the time from periapsis to the end of each drawn conic; NaN if none is drawn."""
    orbit = scene.orbit.propagate(scene.orbit.t_peri.tdb)
    cut = scene.cuts(reach) * scene.canvas.unit
    whole, hidden = cut >= orbit.apoapsis, cut <= orbit.q
    end = orbit.time_at(distance=np.where(whole | hidden, orbit.q, cut))
    half = np.where(whole, orbit.period / 2, (end.unmasked - orbit.epoch).to(u.day))
    return np.where(hidden, np.nan, half)


def draw_sectors(scene: Scene, count: int, reach: float) -> None:
    """Divide each drawn conic into sectors swept in equal times, and shade them alternately."""
    if not isinstance(count, int | np.integer) or count < 2:
        raise ValueError(f"sectors must be a whole number, 2 or more, not {count!r}")
    if not scene.conic or scene.crowd:
        raise ValueError(f"sectors are for conics, and for at most {FEW} of them")
    refuse(scene.orbit.q == 0, "a radial path sweeps no area, so it has no sectors")
    halves = half_durations(scene, reach)
    refuse(np.isnan(halves), "an orbit beyond max_distance has no sectors to show")
    canvas = scene.canvas
    edges = scene.positions(
        scene.orbit.t_peri.tdb + np.linspace(-1, 1, count + 1)[:, None] * halves
    )
    for orbit, path, rays, (_, color, _) in zip(
        scene.orbit, scene.conics(reach), edges, scene.groups, strict=True
    ):
        p_axis, q_axis = (canvas.place(axis * canvas.unit, orbit.plane) for axis in axes_of(orbit))
        along, bounds = (np.arctan2(x @ q_axis, x @ p_axis) for x in (path[1:-1], rays))
        bounds[[0, -1]] = -np.inf, np.inf  # apoapsis may round to either side
        wedges = [
            np.vstack([np.zeros(3), rays[k], path[1:-1][(along > a) & (along < b)], rays[k + 1]])
            for k, (a, b) in enumerate(pairwise(bounds))
        ]
        for shade, part in ((0.3, wedges[::2]), (0.08, wedges[1::2])):
            style = {"facecolor": color, "alpha": shade, "linewidth": 0, "zorder": 0.8}
            canvas.polygons(part, gid="sectors", **style)


def draw_velocities(scene: Scene, time: Time) -> None:
    """Draw each body's velocity and its radial and transverse parts, all to one scale."""
    canvas, orbit = scene.canvas, scene.orbit
    position, velocity = (vectors.reshape(-1, 3) for vectors in orbit.state_at(time))
    tails = scene.within_limit(canvas.place(position, orbit.plane))
    shown = np.linalg.norm(tails, axis=-1) > 0
    if not shown.any():
        return
    whole = canvas.place(velocity.to_value(u.km / u.s)[shown] * canvas.unit, orbit.plane)
    tails = tails[shown]
    radial = tails * (dot(whole, tails) / dot(tails, tails))[:, None]
    fastest = np.linalg.norm(whole, axis=-1).max()
    scale = 0.25 * canvas.size / (fastest or 1)
    parts = {"radial": radial, "transverse": whole - radial, "velocity": whole}
    for (name, vectors), color in zip(parts.items(), (*COLORS[1:3], ink(canvas.ax)), strict=True):
        speed = np.linalg.norm(vectors, axis=-1).max()
        speed = round(speed / (fastest or 1), 9) * fastest  # show rounding errors as 0
        label = f"{name}, {'up to ' * (len(tails) > 1)}{speed:.3g} km/s"
        canvas.arrows(tails, scale * vectors, color=color, gid=name)
        canvas.line(np.full(3, np.nan), color=color, label=label)  # a line for the legend
