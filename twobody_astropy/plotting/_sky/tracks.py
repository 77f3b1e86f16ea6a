"""Sky positions from an `Ephemeris` or a table, with a row for each track."""

from __future__ import annotations

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import as_time
from twobody_astropy._core.units import as_value
from twobody_astropy.kernels.typing import Floats, Strings
from twobody_astropy.plotting._page.style import along_first_axis, plain
from twobody_astropy.sky import Ephemeris
from twobody_astropy.sky.columns import default_columns

_ELLIPSE = ("sigma_major", "sigma_minor", "sigma_angle")


class Tracks(NamedTuple):
    """Angles in degrees, of shape ``(bodies, times)``, at times in order."""

    names: list[str]
    time: Time
    ra: Floats
    dec: Floats
    #: The semi-axes and position angles of the 1-sigma ellipses, along a first axis.
    ellipses: Floats | None
    #: The observer's name. It is empty if unknown, or if there are several.
    observer: str


def from_ephemeris(seen: Ephemeris, ellipses: bool) -> Tracks:
    """Return a track for each element of the axes along which the time stays the same."""
    if not seen.size:
        raise ValueError("the ephemeris is empty, so there is nothing to draw")
    jd = seen.time.jd
    axes = [axis for axis in range(seen.ndim) if np.ptp(jd, axis=axis).any()]
    cells = np.moveaxis(np.arange(seen.size).reshape(seen.shape), axes, range(-len(axes), 0))
    cells = cells.reshape(-1, np.prod([seen.shape[axis] for axis in axes], dtype=int))
    cells = cells[:, np.argsort(np.ravel(jd)[cells[0]])]
    names = np.broadcast_to("" if seen.name is None else seen.name, seen.shape).ravel()[cells]
    if (names != names[:, :1]).any():
        raise ValueError("the bodies have different times: observe orbits[:, None] at all of them")
    uncertain = ellipses and _ELLIPSE[0] in default_columns(seen)
    columns = ("ra", "dec", *(_ELLIPSE if uncertain else ()))
    angles = np.array([np.ravel(getattr(seen, name).deg)[cells] for name in columns])
    # A body at its observer has a NaN position, and `observe` has warned of it.
    rows = np.isfinite(angles[0]).any(axis=1)
    dates = np.isfinite(angles[0, rows]).all(axis=0)
    if not (rows.any() and dates.any()):
        raise ValueError("there is no place to draw: the body is at its observer")
    observers = np.ravel(seen.observer)[cells[rows]]
    time = seen.time.ravel()[cells[0, dates]]
    return _tracks(names[rows, 0], observers, time, angles[:, rows][..., dates])


def from_table(table: Table, ellipses: bool) -> Tracks:
    """Return a track for each name, and for each observer if they all share their times."""
    if lacking := [name for name in ("time", "ra", "dec") if name not in table.colnames]:
        raise ValueError(f"the table has no column {lacking[0]!r}; a track needs time, ra and dec")
    time = along_first_axis(as_time(table["time"], "time"), ())
    names, observers = (
        np.array(table[key] if key in table.colnames else [table.meta.get(key) or ""] * len(time))
        for key in ("name", "observer")
    )
    names, observers = names.astype(str), observers.astype(str)
    for keys in (np.char.add(np.char.add(names, "\n"), observers), names):
        counts, rows = np.unique(keys, return_counts=True)[1], np.lexsort([time.jd, keys])
        if not np.ptp(counts):
            rows = rows.reshape(len(counts), -1)
            if not np.ptp(time.jd[rows], axis=0).any():
                break
    else:
        raise ValueError("the table's bodies have different times: draw each with its own call")
    uncertain = ellipses and set(_ELLIPSE) <= set(table.colnames)
    columns = ("ra", "dec", *(_ELLIPSE if uncertain else ()))
    angles = np.array([as_value(table[name], name, u.deg) for name in columns])
    refuse((angles[2:4] < 0).any(axis=0), "sigma_major and sigma_minor must not be negative")
    return _tracks(names[rows[:, 0]], observers[rows], time[rows[0]], angles[:, rows])


def _tracks(names: Strings, observers: Strings, time: Time, angles: Floats) -> Tracks:
    labels = [plain(name) for name in names]
    shared = (observers == observers.flat[0]).all()
    if not shared and (observers == observers[:, :1]).all():
        sites = (plain(site) for site in observers[:, 0])
        labels = [f"{x} from {site}".strip() for x, site in zip(labels, sites, strict=True)]
    observer = plain(observers.flat[0]) if shared else ""
    return Tracks(
        labels, time, angles[0], angles[1], angles[2:] if len(angles) > 2 else None, observer
    )
