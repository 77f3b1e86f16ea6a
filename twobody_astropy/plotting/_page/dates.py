"""Dates in titles, along an axis and along a path."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from astropy.time import Time

from twobody_astropy._core.extras import require
from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import printable
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.plotting._page.page import page_of
from twobody_astropy.plotting._page.style import ink
from twobody_astropy.plotting._page.ticks import Ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_ROUND_SECONDS = np.concatenate(
    [*np.outer([1, 60], [1, 2, 5, 10, 15, 20, 30]), 3600 * np.array([1, 2, 3, 4, 6, 12])]
)
_ROUND_DAYS = np.append(_ROUND_SECONDS / 86400, [1, 2, 5, 10, 15, 20])
_ROUND_MONTHS = np.array([1, 2, 3, 4, 6, *np.outer(12 * 10 ** np.arange(7), [1, 2, 5]).flat])
_MOST_LABELS = 64  # on one path; no page has room for more
_MJD_ZERO = np.datetime64("1858-11-17")


def date_text(time: Time, step: float) -> str:
    """Return one date, with the digits that tell apart dates ``step`` days from each other."""
    if not printable(time):
        return f"JD {time.jd:.{1 if step >= 0.1 else 5}f}"
    minutes = step > 0.9 / 1440
    with offline():
        # Adding half a minute before the seconds are cut off rounds to the nearest minute.
        time = Time(time.jd1, time.jd2 + minutes / 2880, format="jd", scale=time.scale)
        text = Time(time, precision=0 if step > 0.9 / 86400 else 3).iso
    if step > 0.99 and (step > 5 or text[11:16] == "00:00"):
        return text[:10]
    return text[:16] if minutes else text


def date_step(time: Time) -> float:
    """Return the median spacing of some dates in days, or 1 if they are all the same."""
    steps = np.diff(np.unique(time.jd))
    return float(np.median(steps)) if steps.size else 1.0


def span_text(time: Time) -> str:
    """Return a date, or the first and the last of many, with the time scale."""
    step = np.inf if np.ptp(time.jd) > 10 and printable(time) else date_step(time)
    first, last = (date_text(end, step) for end in (time.min(), time.max()))
    if first != last:
        first += f" to {last.removeprefix(first[:11]) if first[10:11] == ' ' else last}"
    return f"{first} {time.scale.upper()}"


def date_axis(ax: Axes, time: Time) -> Floats:
    """Label the x axis with dates, or with years for a long span, and return the x values."""
    if np.ptp(time.jd) > 20 * 365.25 or not printable(time):
        ax.set_xlabel("year")
        Ticks(ax.xaxis)
        return time.jyear
    Ticks(ax.xaxis, _date_ticks, _tick_text)
    ax.set_xlabel(f"date ({time.scale.upper()})")
    return time.mjd + _axis_zero()  # through the MJD, since matplotlib knows no leap seconds


def _axis_zero() -> float:
    return float(require("matplotlib.dates", "plot").date2num(_MJD_ZERO))


def _date_ticks(low: float, high: float, most: int) -> Floats:
    least, zero = (high - low) / most, _axis_zero()
    if least > _ROUND_DAYS[-1]:
        return _months(low - zero, high - zero, least) + zero
    step = _ROUND_DAYS[least <= _ROUND_DAYS][0]
    return step * np.arange(np.ceil(low / step), high / step)


def _tick_text(value: float, step: float) -> str:
    """Return a tick's full date. A year shown once, in a corner, would seem to apply to all."""
    seconds = np.timedelta64(round((value - _axis_zero()) * 86400), "s")
    day, clock = str(_MJD_ZERO + seconds).split("T")
    if step < 0.99:
        return f"{clock[:5] if step > 0.9 / 1440 else clock}\n{day}"
    return day.removesuffix("-01-01" if step > 360 else "-01" if step > 27 else "")


def _months(first: float, last: float, least: float) -> Floats:
    """Return the MJDs of month starts, a round number of months and ``least`` days apart."""
    every = _ROUND_MONTHS[least <= _ROUND_MONTHS * 30.4][0]
    start, stop = (_MJD_ZERO + np.floor([first, last]).astype(int)).astype("M8[M]").astype(int)
    months = np.arange(start // every, stop // every + 1) * every
    return (months.astype("M8[M]") - _MJD_ZERO) / np.timedelta64(1, "D")


def _nearest(days: Floats, wanted: Floats) -> Indices:
    """Return the indices of the days nearest to those wanted, and of both ends."""
    found = np.rint(np.interp(wanted, days, np.arange(len(days)))).astype(int)
    return np.unique([0, *found, len(days) - 1])


def spaced_dates(time: Time, every: float) -> Indices:
    """Return the indices of the sorted times that are nearest to steps of ``every`` days."""
    days = time.mjd
    if every <= np.diff(days).min(initial=np.inf):
        return np.arange(len(days))
    return np.unique(_nearest(days, days[0] + every * np.rint((days - days[0]) / every)))


def round_dates(time: Time, most: int) -> Indices:
    """Return the indices of up to ``most`` of the sorted times: the ends, and round dates."""
    days, step = time.mjd, date_step(time)
    if len(time) <= most or most == 1 or not np.ptp(days):
        return np.arange(len(time))[:most]
    least = np.ptp(days) / (most - 1)
    if least > _ROUND_DAYS[-1] and step < 10 and printable(time):
        wanted = _months(days[0], days[-1], least)
    else:
        # Whole steps only, so that the marks are evenly spaced in time.
        strides = _ROUND_DAYS[(least <= _ROUND_DAYS) & (3 * least > _ROUND_DAYS)] / step
        fit = strides[abs(strides - strides.round()) < 1e-3 * strides]
        every = step * (fit[0].round() if fit.size else max(np.ceil(least / step), 1))
        start = days[0]
        if fit.size and (hour := fit[0] * step) < 1:
            start += step * np.round((np.ceil(days[0] / hour - 1e-3) * hour - days[0]) / step)
        wanted = start + every * np.arange(most)
    room = 0.5 * least  # a mark nearer to an end would crowd it
    return _nearest(
        days, wanted[(wanted > days[0] + room) & (wanted < days[-1] - room)][: most - 2]
    )


def date_texts(time: Time) -> list[str]:
    """Return the labels of some dates along one path. Parts that the title gives are left out."""
    step = date_step(time)
    texts = [date_text(date, step) for date in time]
    if step < 0.99 and printable(time):
        return [text[5:] if np.ptp(time.jd) > 1 else text[11:] for text in texts]
    return texts


def mark_dates(ax: Axes, places: Floats, texts: list[str], color: ColorType, tinted: bool) -> None:
    """Mark dates along a path. Its ends are labelled first, and the rest by halving the gaps."""
    look = {"color": color, "scalex": False, "scaley": False}
    ax.plot(*places.T, "o", markersize=2, gid="ticks", **look)
    writing = {"color": color if tinted else ink(ax), "fontsize": "x-small", "gid": "date"}
    last = len(texts) - 1
    for k in sorted({*range(0, last, 1 << (last // _MOST_LABELS).bit_length()), last}):
        place, rank = places[k], 0 if k in (0, last) else 2 + 1 / (k & -k)
        label = page_of(ax).label(place, texts[k], rank, **writing)
        (label.dot,) = ax.plot(*place[:, None], "o", markersize=4, gid="dated", **look)
