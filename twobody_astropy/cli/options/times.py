"""The options that say when: single dates, lists and ranges."""

import argparse
import re
import sys
import warnings
from dataclasses import dataclass
from fractions import Fraction

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import warn
from twobody_astropy._core.times import CALENDAR, on_scale
from twobody_astropy.cli.options.parser import quantity
from twobody_astropy.cli.options.zones import add_zone_argument
from twobody_astropy.io.text.dates import parse_dates, split_offset, split_stamp
from twobody_astropy.io.text.source import load
from twobody_astropy.observers.sites import as_observers

_SECOND = 10**9  # ranges are counted in whole nanoseconds, so that they cannot drift
_MINUTE, _DAY = 60 * _SECOND, 86400 * _SECOND
_NIGHT_STEP = 30 * _MINUTE
_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}
_duration = quantity("1d", "6h", "10min")
_FROM_THEN = re.compile(r"(?i)(?:now)?([+-][\d.]+ ?[a-z]+)")
TIME_FORMS = "T is 2027-01-01T21:30, 2027-Jan-01, JD2451545.0, now, today, tonight or +7d, in UTC."
_JULIAN_DATE = re.compile(r"(M?JD) ?(-?\d+\.?\d*)", re.IGNORECASE)
_ISO_DATE = re.compile(r"([+-]?\d{4,5})(-\d\d?-\d\d?)(?:[T ](\d\d?:\d\d)(:\d\d\.?\d*)?)?(Z?)")


def add_scale_argument(parser: argparse._ActionsContainer) -> None:
    """Add ``--scale`` alone, for a command that has no list of times."""
    parser.add_argument(
        "--scale",
        default="utc",
        type=str.lower,
        choices=("utc", "tai", "tt", "tdb", "tcg", "tcb", "ut1"),
        metavar="SCALE",
        help="time scale of every date typed or printed: utc (the default), tt, tdb, tai, ...",
    )


def add_time_arguments(parser: argparse.ArgumentParser, *, table: bool = False) -> None:
    """Add ``--at``, ``--start``, ``--stop``, ``--step``, ``--scale``; for a ``table``, ``--tz``."""
    group = parser.add_argument_group("times", TIME_FORMS)
    add = group.add_argument
    add("--at", nargs="+", action="extend", metavar="T", help="a list of times; @FILE reads one")
    add("--start", metavar="T", help="the first time of a range (default: now)")
    add("--stop", metavar="T", help="its end, included if a step lands on it")
    add("--step", type=_duration, help="such as 6h or 10m (default: 1d)")
    add_scale_argument(group)
    if table:
        add_zone_argument(group)


def parse_time(text: str, scale: str, option: str) -> Time:
    """Return the time that ``text``, the value of ``option``, stands for."""
    text = text.strip()
    if text.lower() == "now":
        return getattr(Time.now(), scale)
    if text.lower() in _DAYS:
        return _at_clock((_now(scale) // _DAY + _DAYS[text.lower()]) * _DAY, scale)
    if (offset := _offset(text, option)) is not None:
        return _at_clock(_now(scale) + offset, scale)
    if is_tonight(text):
        raise ValueError(f"{option}: tonight is a span of time, and this needs one moment")
    if match := _JULIAN_DATE.fullmatch(text):
        time = Time(match[2], format=match[1].lower(), scale=scale)  # a string keeps every digit
        if scale != "tdb" and not CALENDAR[0] <= time.jd < CALENDAR[1]:
            raise ValueError(f"{option}: {text!r} is beyond the calendar; add --scale tdb")
        return time
    if split_offset(text)[1] is not None:
        return _in_utc(text, scale, option)
    if match := _ISO_DATE.fullmatch(text):
        year, day, minute, second, zulu = match.groups()
        if zulu and scale != "utc":
            raise ValueError(f"{option}: the Z of {text!r} means UTC, but --scale is {scale}")
        # Only the FITS format takes years before 0 and after 9999.
        full = f"{int(year):+06d}{day}T{minute or '00:00'}{second or ':00'}"
        full = re.sub(r"(?<!\d|\.)(\d)(?=[-T:])", r"0\1", full)
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*(after end of day|both of next two)")
            try:
                return Time(full, format="fits", scale=scale)
            except (ValueError, erfa.ErfaWarning):
                raise ValueError(f"{option}: there is no such time as {text!r}") from None
    return _as_in_catalogues(text, scale, option)


def _as_in_catalogues(text: str, scale: str, option: str) -> Time:
    """Return a time such as ``2027-Jan-01 21:30`` or ``1999-05-06.0818 TT``."""
    date, kind, own = split_stamp(text)
    if kind and own:
        return on_scale(parse_time(kind + date, own, option), scale)
    # A bare Julian date such as 2451012.5 must not pass for 245 October 12.
    if not kind and not re.fullmatch(r"[+-]?\d{,7}(\.\d*)?", date):
        dates = parse_dates([date], own or scale, "gregorian")
        if dates.known[0]:
            return on_scale(dates.time()[0], scale).replicate(format="fits")
    raise ValueError(
        f"{option}: cannot read {text!r} as a time: write it like 2027-01-01, "
        "2027-01-01T21:30:00, 2027-Jan-01, JD2451545.0, MJD51544.5, today or +7d"
    )


def _offset(text: str, option: str) -> int | None:
    """Return the nanoseconds in ``+7d``, or `None` for any other kind of time."""
    if not (match := _FROM_THEN.fullmatch(text.strip())):
        return None
    try:
        return _nanoseconds(_duration(match[1]))
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"{option}: {error}") from None


def _now(scale: str) -> int:
    """Return the clock's reading, to the second."""
    return _reading(getattr(Time.now(), scale), "now") // _SECOND * _SECOND


def _at_clock(clock: int, scale: str) -> Time:
    return TimeRange(clock, 1, 1, scale)[:][0].replicate(format="fits")


def _in_utc(text: str, scale: str, option: str) -> Time:
    """Return a time that ends in its offset from UTC."""
    if scale != "utc":
        raise ValueError(f"{option}: the offset of {text!r} is from UTC, but --scale is {scale}")
    date = parse_dates([text], "utc", "gregorian")
    if not date.known[0]:
        raise ValueError(f"{option}: there is no such time as {text!r}")
    return date.time()[0].replicate(format="fits")


@dataclass(frozen=True)
class TimeRange:
    """Evenly spaced readings of a clock, which become a `Time` only when sliced.

    Steps ignore leap seconds, so daily times keep the same time of day across one.
    """

    start: int
    step: int
    size: int
    scale: str

    def __getitem__(self, rows: slice) -> Time:
        # Python's integers, since 64 bits of nanoseconds span only a few centuries.
        clock = self.start + self.step * np.arange(*rows.indices(self.size), dtype=object)
        days, rest = (clock // _DAY).astype(float), (clock % _DAY).astype(np.int64)
        minutes, rest = np.divmod(rest, _MINUTE)
        date = erfa.jd2cal(erfa.DJM0, days)[:3]
        parts = erfa.dtf2d(self.scale.upper(), *date, minutes // 60, minutes % 60, rest / _SECOND)
        return Time(*parts, format="jd", scale=self.scale)


def is_tonight(text: str | None) -> bool:
    """Tell whether a time is the word for dusk to dawn."""
    return text is not None and text.strip().lower() == "tonight"


def read_times(args: argparse.Namespace, observer: str | None = None) -> Time | TimeRange | None:
    """Return the times asked for, if any: either kind has ``size`` and gives `Time` slices.

    ``observer`` says whose night is meant, if not the first ``--observer``'s.
    """
    step = None if args.step is None else _nanoseconds(args.step)
    if step == 0:
        raise ValueError("--step must be at least a nanosecond long")
    ends = args.start, args.stop
    if step and ends == (None, None) and len(args.at or ()) == 1 and is_tonight(args.at[0]):
        ends = args.at * 2
    elif args.at and (step or ends != (None, None)):
        raise ValueError("give either --at, or --start, --stop and --step, but not both")
    elif args.at:
        times = [time for text in args.at for time in _listed(text, args, observer)]
        return Time([t.jd1 for t in times], [t.jd2 for t in times], format="jd", scale=args.scale)
    elif not step and ends == (None, None):
        return None
    start, stop = _ends(*ends, args, observer)
    step = step or (_NIGHT_STEP if any(map(is_tonight, ends)) else _DAY)
    if (stop - start) * step < 0:
        order, sign = ("before", "negative") if step > 0 else ("after", "positive")
        first = "now: give --start too," if ends[0] is None else "--start: swap them,"
        raise ValueError(f"--stop is {order} {first} or give a {sign} --step")
    return TimeRange(start, step, (stop - start) // step + 1, args.scale)


def this_second(scale: str) -> Time:
    """Return the time now, without a fraction of a second."""
    return _at_clock(_now(scale), scale)


def read_span(
    args: argparse.Namespace, observer: str | None = None, stop: str | None = None
) -> tuple[Time, Time]:
    """Return ``--start`` and ``--stop``, for a command with no step; ``stop`` is the default."""
    stop = args.stop or (None if is_tonight(args.start) else stop)
    if args.start is None or stop is None or any(map(_is_relative, (args.start, stop))):
        first, last = (_at_clock(x, args.scale) for x in _ends(args.start, stop, args, observer))
    else:  # these may lie beyond the calendar
        first, last = (
            parse_time(args.start, args.scale, "--start"),
            parse_time(stop, args.scale, "--stop"),
        )
    if last < first:
        raise ValueError("--stop is before --start, which is now unless it is given")
    return first, last


def _is_relative(text: str) -> bool:
    return is_tonight(text) or bool(_FROM_THEN.fullmatch(text.strip()))


def _ends(
    start: str | None, stop: str | None, args: argparse.Namespace, observer: str | None
) -> tuple[int, int]:
    """Return the clock's readings at both ends of a range."""
    stop = stop or (start if is_tonight(start) else None)
    if stop is None:
        raise ValueError("give both --start and --stop, or --stop alone; it may be a length, +7d")
    night = _night(args, observer) if is_tonight(start) or is_tonight(stop) else (0, 0)
    if start is None:
        first = _now(args.scale) // _MINUTE * _MINUTE
    else:
        first = night[0] if is_tonight(start) else _clock(start, args.scale, "--start")
    if is_tonight(stop):
        return first, night[1]
    length = None if stop.lower().startswith("now") else _offset(stop, "--stop")
    return first, _clock(stop, args.scale, "--stop") if length is None else first + length


def _listed(text: str, args: argparse.Namespace, observer: str | None) -> list[Time]:
    """Return the times that one word of ``--at`` stands for."""
    if is_tonight(text):
        dusk, dawn = _night(args, observer)
        between = range(dusk - dusk % _NIGHT_STEP + _NIGHT_STEP, dawn, _NIGHT_STEP)
        return [_at_clock(clock, args.scale) for clock in sorted({dusk, *between, dawn})]
    if text.lower() == "now":
        return [this_second(args.scale)]
    if not text.startswith("@"):
        return [parse_time(text, args.scale, "--at")]
    source = load(sys.stdin.buffer if text == "@-" else text[1:])
    lines = (line.partition("#")[0].strip(' \t,"') for line in source.lines())
    times = [
        parse_time(line, args.scale, f"{source.label}, line {number}")
        for number, line in enumerate(lines, 1)
        if line
    ]
    if not times:
        raise ValueError(f"--at: {source.label} holds no times")
    return times


def _night(args: argparse.Namespace, observer: str | None) -> tuple[int, int]:
    """Return the clock's readings at dusk and dawn, in the darkest twilight that there is."""
    from twobody_astropy.cli.options.trajectories import observer_in  # which imports this module
    from twobody_astropy.sky.events.night import TWILIGHTS, night_at

    if "observer" not in args:
        raise ValueError("tonight is dusk to dawn at a site, and this command has none: try today")
    site = as_observers(observer_in(observer or args.observer) or "geocenter")
    if not site.has_site:
        raise ValueError(
            "tonight is dusk to dawn, so it needs an --observer at a site on the Earth"
        )
    asked = vars(args).get("twilight") or ("astronomical" if vars(args).get("night") else None)
    for name in [asked] if asked else TWILIGHTS:
        if (night := night_at(site, Time.now(), TWILIGHTS[name])) is not None:
            if not asked and name != "astronomical":
                limit = f"{TWILIGHTS[name].value:.2g}deg"
                warn(
                    f"it is never fully dark at {site.label}, so tonight has the Sun under {limit}"
                )
            dusk, dawn = (_reading(on_scale(end, args.scale), "tonight") for end in night)
            return dusk, dawn
    cure = "choose a lighter --twilight" if asked else "give the times"
    limit = f"{TWILIGHTS[name].value:.2g}deg"
    raise ValueError(f"the Sun stays above {limit} tonight at {site.label}: {cure}")


def _nanoseconds(step: u.Quantity) -> int:
    """Return the step as it was typed, in decimal: 0.1d is exactly 8640 s."""
    return round(Fraction(str(step.value)) * Fraction(str(step.unit.to(u.s))) * _SECOND)


def _clock(text: str, scale: str, option: str) -> int:
    return _reading(parse_time(text, scale, option), f"{option}: {text!r}")


def _reading(time: Time, what: str) -> int:
    """Return a time's reading, in nanoseconds of 86400-second days since MJD 0."""
    try:
        year, month, day, reading = erfa.d2dtf(time.scale.upper(), 9, time.jd1, time.jd2)
    except erfa.ErfaError:
        raise ValueError(f"{what} is beyond the calendar; use --at") from None
    hour, minute, second, fraction = reading.item()
    if second == 60:
        raise ValueError(f"{what} is in a leap second; use --at, or --scale tai")
    days = int(erfa.cal2jd(year, month, day)[1])
    return days * _DAY + ((hour * 60 + minute) * 60 + second) * _SECOND + fraction
