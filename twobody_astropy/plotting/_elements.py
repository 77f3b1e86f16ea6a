"""`plot_elements`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.table import Row
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.trends import element_series, trends_of
from twobody_astropy.orbit import Orbit, Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.plotting._page.dates import date_axis
from twobody_astropy.plotting._page.page import make_room, page_of
from twobody_astropy.plotting._page.style import (
    COLORS,
    center_text,
    check_trajectory,
    minus,
    names_of,
    new_figure,
    palette,
    unit_text,
)
from twobody_astropy.plotting._page.ticks import Ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__doctest_requires__ = {"*": ["matplotlib"]}

_LABELS = {"a": "a", "e": "e", "q": "q", "inc": "i", "node": "Ω", "argp": "ω", "lon_peri": "ϖ"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FEW = 30  # more epochs are drawn without markers
_ROUNDING = 1e-11
_STEP = 0.9  # a step must explain this fraction of the variance about a straight line
_FEWEST_FOR_STEP = 10


def plot_elements(
    orbits: Trajectory,
    time: Time | None = None,
    *,
    elements: Sequence[str] = ("a", "e", "inc", "node", "argp"),
    trends: bool = True,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes | Sequence[Axes]:
    """Draw one body's osculating elements against time, each with its secular trend.

    Angles are unwrapped, so that they do not jump at 0 and 360 degrees.

    Parameters
    ----------
    orbits : `~twobody_astropy.Orbit` or `~twobody_astropy.Trajectory`
        Orbits at many epochs; or, with ``time``, one body such as a
        `~twobody_astropy.PerturbedOrbit`.
    time : `~astropy.time.Time`, optional
        The dates at which to take that body's osculating orbit.
    elements : sequence of str
        Some of ``a``, ``e``, ``q``, ``inc``, ``node``, ``argp`` and ``lon_peri``.
    trends : bool
        Add the lines that `~twobody_astropy.nbody.element_trends` fits, with their rates. None
        is fitted across a sudden jump, as at a close approach, and the title then says so.
    title : str, optional
        In place of the usual title; ``""`` for none.
    legend : bool
        Whether to state the trends' rates.
    ax : `matplotlib.axes.Axes` or sequence of them, optional
        One for each element.

    Returns
    -------
    array of `matplotlib.axes.Axes`
        Or ``ax`` as it was given.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, plotting
    >>> dates = Time("2000-01-01") + np.arange(0, 1500, 3) * u.day
    >>> moon = Orbit.from_body("moon", dates, center="earth", plane="ecliptic")
    >>> [ax.get_ylabel() for ax in plotting.plot_elements(moon, elements=["e", "node"])]
    ['e', 'Ω (deg)']
    """
    elements = [elements] if isinstance(elements, str) else list(elements)
    if not elements or set(elements) - set(_LABELS):
        raise ValueError(f"elements must be some of {', '.join(_LABELS)}, not {elements}")
    if ax is not None and np.size(ax) != len(elements):
        raise ValueError(f"ax must have one Axes for each of {', '.join(elements)}")
    with offline():
        orbits = _history(orbits, time)
        series, fits = element_series(orbits, elements), None
        stepped = trends and _has_step(orbits)
        if trends and len(orbits) >= 3 and not stepped:
            fits = trends_of(orbits, min(3, len(orbits) // 10), elements)
        if ax is None:
            figure = new_figure(8, 1 + 1.5 * len(elements))
            ax = figure.subplots(len(elements), sharex=True, squeeze=False)[:, 0]
            figure.align_ylabels()
        for panel, name in zip(np.ravel(ax), elements, strict=True):
            x = date_axis(panel, orbits.epoch)
            _draw(panel, x, name, series[name])
            if fits is not None:
                years = (orbits.epoch - fits.meta["epoch"]).to(u.yr)
                _draw_trend(panel, x, years, series[name], fits.loc[name], legend)
            if len(panel.get_shared_x_axes().get_siblings(panel)) > 1:
                panel.label_outer()
        plane = orbits.plane if isinstance(orbits.plane, str) else type(orbits.plane).__name__
        center = center_text(orbits.center)
        article = "the " * (center in ("Sun", "Earth", "Moon", "barycentre"))
        parts = [names_of(orbits)[0], f"about {article}{center} ({plane})"]
        parts.append("no trend fitted across the jump" * stepped)
    top = np.ravel(ax)[0]
    page_of(top).title(title, ", ".join(filter(None, parts)), pad=18 if top.get_legend() else None)
    make_room(top.figure.figure)
    return ax


def _history(orbits: Trajectory, time: Time | None) -> Orbit:
    """Return one body's orbits, one for each epoch, sorted by epoch."""
    check_trajectory(orbits)
    if time is not None:
        if np.prod(orbits.shape) != 1:
            raise ValueError(f"with time, give one body and not an array of shape {orbits.shape}")
        conics: Orbit | None = motion_of(orbits).osculating(as_time(time, "time").reshape(-1))
    else:
        conics = motion_of(orbits).orbit
    if conics is None:
        raise ValueError(f"a {type(orbits).__name__} has no one set of elements, so give time=")
    orbits = conics.reshape(-1)
    if len(names := set(names_of(orbits))) > 1:
        raise ValueError(f"the orbits must be of one body, and these are of {len(names)}")
    jd1, jd2 = tdb_parts(orbits.epoch)
    rows = np.unique((jd1 - jd1[:1]) + jd2, return_index=True)[1]
    if rows.size < 2:
        raise ValueError("elements against time need two epochs or more: give time=")
    return orbits[rows]


def _has_step(orbits: Orbit) -> bool:
    """Tell whether the orbit changes suddenly: a line with a step fits far better than a line."""
    count, days = len(orbits), orbits.epoch.jd
    if count < _FEWEST_FOR_STEP:
        return False
    x = (days - days.mean()) / np.linalg.norm(days - days.mean())
    before = np.arange(1, count)
    # The squared norm of each possible step function, after a straight line is projected out.
    lengths = before * (1 - before / count) - np.cumsum(x)[:-1] ** 2
    for values in element_series(orbits, ("q", "e", "inc")).values():
        if not _is_constant(values):
            rest = values.value - values.value.mean() - (values.value @ x) * x
            gains = np.cumsum(rest)[:-1] ** 2 / lengths
            if rest.std() > 1e-6 * np.ptp(values.value) and gains.max() > _STEP * (rest @ rest):
                return True
    return False


def _draw(ax: Axes, x: Floats, name: str, values: u.Quantity) -> None:
    ax.plot(
        x,
        values.value,
        color=palette(ax)[0],
        linewidth=0.9,
        marker="." * (len(x) <= _FEW),
        gid=name,
    )
    ax.set_ylabel(_LABELS[name] + f" ({unit_text(values.unit)})" * (values.unit != u.one))
    Ticks(ax.yaxis)
    if not np.isfinite(values).any():
        note = "passes through infinity: draw q instead"
        ax.text(0.5, 0.5, note, ha="center", va="center", transform=ax.transAxes)
    elif _is_constant(values):  # fixed limits keep rounding errors from filling the panel
        middle = values.value[0]
        ax.set_ylim(middle + np.array([-1e-3, 1e-3]) * (abs(middle) or 1))
    else:
        ax.set_ymargin(0.1)


def _is_constant(values: u.Quantity) -> bool:
    return np.ptp(values.value) <= _ROUNDING * max(abs(values.value).max(), 1)


def _draw_trend(
    ax: Axes, x: Floats, years: u.Quantity, values: u.Quantity, fit: Row, legend: bool
) -> None:
    rate = fit["rate"]
    if not np.isfinite(rate) or _is_constant(values):
        return
    line = (fit["mean"] + rate * years).to_value(values.unit)
    if values.unit == u.deg:
        line += 360 * np.round(np.mean(values.value - line) / 360)
        if abs(rate) < 0.1 * u.deg / u.yr:
            rate = rate.to(u.arcsec / u.yr)
    digits, _, power = f"{rate.value:+.4g}".partition("e")
    power = power and "×10" + str(int(power)).translate(_SUPERSCRIPTS)
    text = f"{minus(digits)}{power} {unit_text(rate.unit * u.yr)}".strip()
    ax.plot(x, line, "--", color=COLORS[1], label=f"trend: {text} a year", gid="trend")
    if legend:  # above the panel, where it hides nothing
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
        ax.legend(fontsize="small", frameon=False, borderpad=0, **place)
