"""What the figures share: colours that suit the background, plain text, and new figures."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.extras import require
from twobody_astropy.bodies.centers import Body, is_known
from twobody_astropy.orbit import Orbit, Trajectory, VisualBinary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.typing import ColorType

#: Keywords for matplotlib's artists.
Style: TypeAlias = dict[str, Any]
UnitLike: TypeAlias = u.UnitBase | str | None

#: Okabe and Ito's colours for colour-blind readers, with olive for their Sun-like yellows.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#999933", "#56B4E9")
GREY, GOLD = "#808080", "#F0B400"
DASHED: Style = {"linestyle": (0, (3, 2))}


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot and notebooks will show."""
    return require("matplotlib.pyplot", "plot").figure(
        figsize=(width, height), layout="constrained"
    )


def line_style(style: Style) -> Style:
    """Return a user's style with matplotlib's short names, such as ``lw``, written out."""
    line = require("matplotlib.lines", "plot").Line2D
    return dict(require("matplotlib.cbook", "plot").normalize_kwargs(style, line))


def paper(ax: Axes) -> ColorType:
    """Return the background colour of the axes."""
    backs = ax.get_facecolor(), ax.figure.figure.get_facecolor()
    return next((color for color in backs if color[3] > 0), (1.0, 1.0, 1.0, 1.0))


def ink(ax: Axes) -> str:
    """Return black or white, whichever shows on these axes."""
    return "black" if np.dot(paper(ax)[:3], [0.3, 0.6, 0.1]) > 0.45 else "white"


def palette(ax: Axes) -> tuple[str, ...]:
    """Return the colours in order of use: on a dark background, light blue comes first."""
    return COLORS if ink(ax) == "black" else (COLORS[-1], *COLORS[1:-1], COLORS[0])


def halo(ax: Axes, width: float = 2) -> Style:
    """Return the style that keeps text legible over lines, and lines over an image."""
    effects = require("matplotlib.patheffects", "plot")
    return {"path_effects": [effects.withStroke(linewidth=width, foreground=paper(ax))]}


def diamond(ax: Axes) -> Style:
    """Return the style of a periapsis."""
    return {"linestyle": "none", "marker": "D", "markersize": 4, "mfc": paper(ax)}


def minus(text: str) -> str:
    """Return text with true minus signs."""
    return text.replace("-", "−")


def text_width(text: str, font: FontProperties) -> float:
    """Return the width of text in points."""
    return max(_line_width(line, font.copy()) for line in text.split("\n"))


@lru_cache(1024)
def _line_width(line: str, font: FontProperties) -> float:
    measure = require("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    return float(measure(line, font, ismath=False)[0])


def plain(text: str) -> str:
    """Escape text, so that matplotlib draws it literally."""
    text = str(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text  # or a legend would leave it out


def names_of(trajectory: Trajectory | VisualBinary) -> list[str]:
    """Return a label for each body, empty if it has no name."""
    name = "" if trajectory.name is None else trajectory.name
    return [plain(text) for text in np.broadcast_to(name, trajectory.shape).flat]


def center_text(center: Body) -> str:
    """Return the label of a centre."""
    if center.name in ("ssb", "barycenter"):
        return "barycentre"
    return center.name.title() if is_known(center) else plain(center.name)


def check_trajectory(orbit: Trajectory) -> None:
    """Refuse an argument that is not a `Trajectory`, or is empty."""
    if not isinstance(orbit, Trajectory):
        raise TypeError(f"orbit must be an Orbit or another Trajectory, not {orbit!r:.60}")
    if 0 in orbit.shape:
        raise ValueError("there are no orbits to draw")


def joined(orbits: Sequence[Trajectory | str]) -> Orbit:
    """Return a list of orbits as one array, in the plane of the first."""
    conics = [one for one in orbits if isinstance(one, Orbit)]
    if len(conics) < len(orbits):
        raise TypeError(
            f"orbit must be an Orbit, a list of them or a Trajectory, not {orbits!r:.60}"
        )
    if not conics:
        raise ValueError("there are no orbits to draw")
    return Orbit([one.to_plane(conics[0].plane).reshape(-1) for one in conics])


def along_first_axis(time: Time, shape: tuple[int, ...]) -> Time:
    """Return the times along a first axis, to broadcast against bodies of ``shape``."""
    if not time.size:
        raise ValueError("time is empty, so there is nothing to draw")
    return time.reshape(-1, *(1,) * len(shape))


def unit_text(unit: u.UnitBase) -> str:
    """Return a unit as an astronomer writes it."""
    return str(unit).replace("AU", "au").replace(" / ", "/")
