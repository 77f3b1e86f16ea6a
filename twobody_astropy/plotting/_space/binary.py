"""A visual binary on the sky, with north up and east to the left."""

from __future__ import annotations

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy import anomalies
from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import as_time
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.orbit import VisualBinary
from twobody_astropy.plotting._page.colors import FEW, groups_of
from twobody_astropy.plotting._page.dates import date_step, date_texts, mark_dates, round_dates
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import (
    GOLD,
    GREY,
    Style,
    UnitLike,
    along_first_axis,
    diamond,
    ink,
    line_style,
    names_of,
    new_figure,
    unit_text,
)
from twobody_astropy.plotting._page.ticks import Ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 12


def plot_binary(
    pairs: VisualBinary, time: Time | None, unit: UnitLike, ax: Axes | None, style: Style
) -> Axes:
    """Draw each companion's apparent orbit about its primary, for the equinox of its elements."""
    pairs = pairs.reshape(-1)
    if not 0 < len(pairs) <= FEW:
        raise ValueError(f"1 to {FEW} visual binaries can be drawn, not {len(pairs)}")
    refuse(~pairs.complete, "a pair that lacks an element cannot be drawn")
    old = ax is not None and ax.has_data() and getattr(ax, "_twobody_angle_unit", None)
    unit = u.Unit(unit or old or (u.mas if pairs.a.max() < 0.1 * u.arcsec else u.arcsec))
    if not u.arcsec.is_equivalent(unit):
        raise u.UnitsError(f"unit must be one of angle for a VisualBinary, not {unit}")
    if old and unit != old:
        raise ValueError(f"ax is already in {old}")
    dates = None if time is None else along_first_axis(as_time(time, "time"), ())
    ax = ax or new_figure(6.4, 6.4).add_subplot()
    if not old:
        _draw_sky(ax, unit)
    style = line_style(style)
    for pair, group in zip(pairs, groups_of(ax, names_of(pairs), style), strict=True):
        own = {"linewidth": 1.4, "label": group.label, "color": group.color} | style
        _draw_pair(ax, pair, dates, unit, own)
    if not old:
        _draw_compass(ax)
    return ax


def _draw_sky(ax: Axes, unit: u.UnitBase) -> None:
    ax._twobody_angle_unit = unit
    ax.set(xlabel=f"east ({unit_text(unit)})", ylabel=f"north ({unit_text(unit)})")
    ax.set_aspect("equal", adjustable="datalim")
    ax.xaxis.set_inverted(True)
    ax.margins(0.18)
    Ticks(ax.xaxis)
    Ticks(ax.yaxis)
    ax.plot(0, 0, "*", color=GOLD, markersize=12, mec=ink(ax), mew=0.5, label="primary")
    ax.plot([], [], color=GREY, label="periastron", **diamond(ax))


def _draw_compass(ax: Axes) -> None:
    path = np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() == "orbit"])
    corner = 0.96, 0.78 if np.cov(path.T)[0, 1] > 0 else 0.04  # a corner clear of the orbit
    for letter, offset in {"N": (0, 24), "E": (-24, 0)}.items():
        arrow = {"arrowstyle": "<-", "color": GREY, "shrinkA": 0, "shrinkB": 0}
        place = {"xycoords": "axes fraction", "textcoords": "offset points"}
        look = {"ha": "center", "va": "center", "fontsize": "small", "color": ink(ax)}
        ax.annotate(letter, corner, offset, arrowprops=arrow, gid="compass", **place, **look)


def _draw_pair(
    ax: Axes, pair: VisualBinary, dates: Time | None, unit: u.UnitBase, style: Style
) -> None:
    # The coordinates are dropped, since precession would rotate the ellipse and leave it open.
    fixed = VisualBinary(pair.period, pair.t_peri, pair.e, pair.a, pair.inc, pair.node, pair.argp)

    def places(time: Time) -> Floats:
        angle, separation = fixed.position_at(time)
        return (separation * [np.sin(angle), np.cos(angle)]).to_value(unit).T

    turns = anomalies.mean_from_eccentric(np.linspace(0, 1, 721) * u.cycle, pair.e).value
    path, color = places(pair.t_peri.tdb + turns * pair.period), style["color"]
    ax.plot(*path.T, gid="orbit", **style)
    ax.plot(*path[0], color=color, gid="periapsis", **diamond(ax))
    page_of(ax).arrow(path, color, 0.25)
    if dates is None:
        return
    size = 5 if dates.size <= _MOST_LABELS else 2.5
    ax.plot(*places(dates).T, "o", color=color, markersize=size, mew=0, gid="body")
    if dates.size > 1:
        dates = dates[np.argsort(dates.jd)]
        dates = dates[round_dates(dates, _MOST_LABELS)]
        years = [f"{year:.1f}" for year in dates.decimalyear]
        texts = years if date_step(dates) > 150 else date_texts(dates)
        mark_dates(ax, places(dates), texts, color, tinted=False)
