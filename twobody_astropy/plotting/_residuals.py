"""`plot_residuals`."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.table import Table

from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time
from twobody_astropy.plotting._page.dates import date_axis
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import (
    GREY,
    Style,
    along_first_axis,
    ink,
    new_figure,
    palette,
    plain,
    unit_text,
)
from twobody_astropy.plotting._page.ticks import Ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__doctest_requires__ = {"*": ["matplotlib"]}

_LABELS = {
    "d_ra": "ΔRA cos Dec",
    "d_dec": "ΔDec",
    "radial": "radial",
    "transverse": "transverse",
    "normal": "normal",
    "along_track": "along the track",
    "cross_track": "across the track",
    "error": "total",
}
_PALE = {"black": "#BBBBBB", "white": "#707070"}  # keyed by `ink`
_MARKERS = "os^v<>D"
_OUTLIER_ROOM = 8  # times the largest residual that was used
_FEW = 60  # more rows are drawn as lines


def plot_residuals(
    residuals: Table,
    *,
    columns: list[str] | None = None,
    unit: u.UnitBase | str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the table from `~twobody_astropy.compare` against time.

    For a fit's residuals, rejected observations have hollow markers, and the rms is that of one
    coordinate. Rejected ones are clipped at eight times the largest residual that was used.

    Parameters
    ----------
    residuals : `~astropy.table.QTable`
    columns : list of str, optional
        By default ``error`` and its parts: ``d_ra`` and ``d_dec``, or ``radial``, ``transverse``
        and ``normal``.
    unit : `~astropy.units.Unit`, optional
        By default the table's, or a smaller one for small errors.
    title : str, optional
        In place of the usual title; ``""`` for none.
    legend : bool
        Whether to add a legend.
    ax : `matplotlib.axes.Axes`, optional

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from twobody_astropy import Orbit, compare, plotting
    >>> faye = Orbit.read("example").find("Faye")[0]
    >>> days = faye.epoch + np.arange(0, 1000, 10) * u.day
    >>> plotting.plot_residuals(compare(faye, faye.to_center("ssb"), days)).get_ylabel()
    'orbit minus reference (km)'
    """
    if not isinstance(residuals, Table) or not {"time", "error"} <= set(residuals.colnames):
        raise TypeError("residuals must be the table that compare returns, with time and error")
    time = along_first_axis(as_time(residuals["time"], "time"), ())
    fitted = "used" in residuals.colnames
    used = np.asarray(residuals["used"], bool) if fitted else np.ones(len(residuals), bool)
    error = u.Quantity(residuals["error"])[used if used.any() else ...]
    unit = _fitting_unit(error) if unit is None else u.Unit(unit)
    if columns is None:
        columns = [name for name in _LABELS if name in residuals.colnames and "track" not in name]
        columns = ["d_ra", "d_dec"] if fitted else columns
    columns = [columns] if isinstance(columns, str) else columns
    if strays := [name for name in columns if name not in residuals.colnames]:
        raise ValueError(f"there is no column {strays[0]!r}, only {', '.join(residuals.colnames)}")
    order = np.argsort(time.jd)
    series = {name: u.Quantity(residuals[name]).to_value(unit)[order] for name in columns}
    if ax is None:
        ax = new_figure(8, 4.5).add_subplot()
    with offline():
        x = date_axis(ax, time[order])
    # Only dense, evenly spaced rows are joined. A line across a gap would suggest data there.
    steps = np.diff(x)
    joined = not fitted and len(x) > _FEW and steps.max() < 3 * np.median(steps)
    ax.axhline(0, color=GREY, linewidth=0.6)
    looks = cycle(zip(palette(ax), _MARKERS, cycle(["-", "--", "-."]), strict=False))
    beyond = False
    for name, values in series.items():
        color, marker, dashes = (_PALE[ink(ax)], "_", "-") if name == "error" else next(looks)
        style: Style = {"linestyle": dashes} if joined else {"ls": "none", "marker": marker}
        if name == "error":
            style |= {"linewidth": 4, "markersize": 9, "markeredgewidth": 2.5, "zorder": 1.5}
        style = {"color": color, "markersize": 4} | style
        kept = used[order]
        ax.plot(x[kept], values[kept], label=_LABELS.get(name, plain(name)), gid=name, **style)
        if not kept.all():
            # A wild outlier is drawn at the edge, or it would flatten the rest.
            edge = _OUTLIER_ROOM * error.max().to_value(unit)
            style |= {"fillstyle": "none", "markersize": 6, "gid": f"{name} rejected"}
            ax.plot(x[~kept], values[~kept].clip(-edge, edge), **style)
            beyond |= bool((abs(values[~kept]) > edge).any())
    if not used.all():
        label = "rejected" + " (clipped)" * beyond
        ax.plot([], [], "o", color=GREY, fillstyle="none", label=label)
    Ticks(ax.yaxis)
    ax.set_ylabel(f"orbit minus {'observation' if fitted else 'reference'} ({unit_text(unit)})")
    # From the rows and not from meta, which a slice of the table would carry along unchanged.
    sizes = error.to_value(unit)
    rms, largest = (
        f"{_size_text(value)} {unit_text(unit)}"
        for value in (np.sqrt(np.mean(sizes**2) / (2 if fitted else 1)), sizes.max())
    )
    name = residuals.meta.get("name")
    rest = f"{used.sum()} of {len(used)} used" if fitted else f"max {largest}"
    page_of(ax).title(title, f"{plain(name) + ': ' if name else ''}rms {rms}, {rest}")
    page_of(ax).finish(legend)
    return ax


def _size_text(value: float) -> str:
    if value >= 1e6:
        return f"{_size_text(value / 1e6)} million"
    return f"{value:,.0f}" if value >= 999.5 else f"{value:.3g}"


def _fitting_unit(error: u.Quantity) -> u.UnitBase:
    for usual, small in ((u.arcsec, u.mas), (u.km, u.m)):
        if error.unit.is_equivalent(usual) and error.max() < 0.1 * usual:
            return small
    return error.unit
