"""When an image was taken, from the keywords that observatories write."""

import re

import astropy.units as u
import numpy as np
from astropy.io.fits import Header
from astropy.time import Time, TimeDelta

from twobody_astropy._core.offline import caveat
from twobody_astropy.io.images.cards import card, comment, inherits, keyword, merged
from twobody_astropy.io.text.dates import from_time, parse_dates, split_stamp
from twobody_astropy.io.text.fits_times import is_timed_elsewhere, time_system
from twobody_astropy.io.text.header_units import time_unit
from twobody_astropy.io.text.numbers import number

# Each in order of preference; the FITS standard's come first.
_MIDDLE = ("MJD-AVG", "DATE-AVG", "MJD-MID", "DATE-MID", "JD-AVG", "JD-MID", "EXPMID")
_START = (
    *("MJD-BEG", "DATE-BEG", "EXPSTART", "DATE-OBS", "MJD-OBS"),
    *("OBSMJD", "JD-OBS", "OBSJD", "MJD-STR", "MJD", "JD"),
)
_END = ("MJD-END", "DATE-END", "EXPEND")
_CLOCKS = {
    "DATE-OBS": ("UTSTART", "UT-STR", "TIME-OBS", "UTC-OBS", "UT", "UTC", "TAIHMS"),
    "DATE-END": ("TIME-END", "UTEND", "UT-END"),
}
_DURATION = ("TELAPSE", "ELAPTIME", "EXPTIME", "EXPOSURE", "XPOSURE")
_OLD_DATE = re.compile(r"(\d\d)/(\d\d)/(\d\d)")  # the standard's form until 1999
_PLATE = ("PLTLABEL", "PLTRAH", "AMDX1")  # of the Digitized Sky Survey, which counts in minutes
_DAY_AND_HOUR = re.compile(r"(?<=\d)[T ] *(?=\d+(?::|$))")
_SCALE_WORD = re.compile(r"\b((?i:utc|tai|tdb|tcb|tcg|ut1|gmt)|UT|TT|TDT)\b(?! ?[+-] ?\d)")
_WITH_UNIT = re.compile(r"(?<=[\d.])(?=[a-zA-Z]+\.? $)| ")
# A word such as "min" or "day" is a unit only in brackets, after "in" or at the end.
_UNIT_WORD = re.compile(
    r"(?i)[\[(] ?(?:in )?([\w.-]+) ?[\])]|\bin (\w\w+|s)\b(?!-)"
    r"|(?<!\d )\b((?:milli-?|micro-?|kilo-?|[muk])?sec(?:ond)?s?|ms|minutes?|mins|hours|hrs|days)\b"
    r"|(?<!\d) (min|hr|hour|us|s|h)\.?$"
)


def mid_exposure(header: Header, primary: Header) -> Time:
    """Return the middle of the exposure. What an extension says comes before the primary's."""
    both = merged(header, primary)
    usable = both if inherits(header) else header
    if is_timed_elsewhere(usable):
        caveat("Some images are timed at the Sun or the barycentre, up to 8 minutes from here.")
    own, shared = _Timing(header, usable), _Timing(both, both)
    time = own.moment(_MIDDLE)
    if time is None and (start := own.moment(_START)) is not None:
        span = own.span(start)
        if span is None and (span := _Timing(primary, primary).length()) is not None:
            _note_primary(header, "duration")
        time = _middle(start, span)
    if time is None:
        time = _from_primary(own, shared)
        _note_primary(header, "time")
    return time.replicate(format="isot")


def _from_primary(own: "_Timing", shared: "_Timing") -> Time:
    """Return the middle of an exposure whose extension has at most a part of its timing."""
    header = own.header
    clocked = keyword(header, "DATE-OBS", *_CLOCKS["DATE-OBS"])
    start = shared.clocked(header) if clocked else None
    partly = start is not None or keyword(header, *_END, *_DURATION)
    middle = shared.moment(_MIDDLE)
    if middle is not None and not partly:
        return middle
    start = shared.moment(_START) if start is None else start
    if start is None and middle is not None:
        return middle
    if start is None:
        raise ValueError(
            f"cannot read {shared.unread[0]} as a time"
            if shared.unread
            else "the header has no time of day: add DATE-OBS, MJD-OBS or DATE-AVG"
        )
    span = own.span(start)
    return _middle(start, shared.length() if span is None else span)


def _note_primary(header: Header, what: str) -> None:
    if not inherits(header):
        caveat(f"Some images have INHERIT = F, yet their {what} is taken from the primary header.")


def _middle(start: Time, span: u.Quantity | TimeDelta | None) -> Time:
    if span is None:
        caveat(
            "Some images have no EXPTIME, or a negative one, so the start of the exposure is taken "
            "for its middle."
        )
    return start + (0 * u.s if span is None else span / 2)


class _Timing:
    """The times in one header. ``settings`` has the TIMESYS and TIMEUNIT that hold for it."""

    def __init__(self, header: Header, settings: Header) -> None:
        self.header, self._settings = header, settings
        self.unread: list[str] = []

    def moment(self, keys: tuple[str, ...]) -> Time | None:
        """Return the first reliable time in these cards, or else the first readable one."""
        doubtful = None
        for key in keys:
            if (value := card(self.header, key)) is None:
                continue
            system = self._system(key)
            try:
                time, sure = (self._calendar if "DATE" in key else self._count)(key, system)
            except ValueError:
                self.unread.append(f"{key} = {value!r}")
                continue
            if sure:
                return time
            doubtful = time if doubtful is None else doubtful
        return doubtful

    def clocked(self, extension: Header) -> Time | None:
        """Return the start by DATE-OBS and, if it has one, an extension's own time of day."""
        name, date = keyword(extension, *_CLOCKS["DATE-OBS"]), self.moment(("DATE-OBS",))
        if name is None or date is None or ":" not in str(extension[name]):
            return date
        day = _DAY_AND_HOUR.split(str(card(self.header, "DATE-OBS")))[0]
        time = _Timing(extension, self._settings).on_day(_iso_day(day), name)
        # The date may be that of the first exposure, before midnight.
        return time + round((date - time).jd) * u.day if abs(date - time) > 0.75 * u.day else time

    def span(self, start: Time) -> u.Quantity | TimeDelta | None:
        """Return the length of an exposure with this start, by its end or its duration."""
        end = self.moment(_END)
        return end - start if end is not None and end >= start else self._duration()

    def length(self) -> u.Quantity | TimeDelta | None:
        """Return the length of the exposure, by whatever this header says."""
        if (start := self.moment(_START)) is None:
            return self._duration()
        span, middle = self.span(start), self.moment(_MIDDLE)
        return 2 * (middle - start) if span is None and middle is not None else span

    def _system(self, key: str) -> str:
        """Return the time scale that a card's comment states, or else TIMESYS."""
        system = time_system(card(self._settings, "TIMESYS") or "UTC")
        words = {word.lower() for word in _SCALE_WORD.findall(comment(self.header, key))}
        stated = {time_system(word) for word in words if (word, system) != ("ut", "ut1")}
        return stated.pop() if len(stated) == 1 else system

    def _count(self, key: str, system: str) -> tuple[Time | None, bool]:
        stamp = split_stamp(str(card(self.header, key)))
        days = float(stamp.text)
        if not days or not days > -90000:  # placeholders; no photograph is that old
            raise ValueError(key)
        # Software fills in MJD-OBS from a DATE-OBS that has no time of day.
        whole = key == "MJD-OBS" and days.is_integer()
        if whole and re.fullmatch(r"[\d/-]+", str(card(self._settings, "DATE-OBS"))):
            return None, False
        return _time(days, "jd" if days > 1e6 else "mjd", stamp.scale or system), not whole

    def _calendar(self, key: str, system: str) -> tuple[Time | None, bool]:
        stamp = split_stamp(str(card(self.header, key)))
        day, hour = [*_DAY_AND_HOUR.split(stamp.text, maxsplit=1), ""][:2]
        old, day = _OLD_DATE.fullmatch(day), _iso_day(day)  # an old date's century is in doubt
        if hour.strip("0:."):
            return _parsed(f"{day} {hour}", stamp.scale or system), not old
        for name in _CLOCKS.get(key, ()):
            clock = str(card(self.header, name))
            # A telescope's clock, read just before a true midnight, belongs to the day before.
            if ":" in clock and not (hour and name != "TIME-OBS" and clock.startswith("23:59")):
                return self.on_day(day, name, stamp.scale or system), not old
        midnight = _parsed(day, stamp.scale or system)
        return midnight if hour else None, bool(hour) and key != "DATE-OBS"

    def on_day(self, day: str, name: str, system: str | None = None) -> Time:
        """Combine a date with the time of day in a card such as TIME-OBS."""
        stamp = split_stamp(f"{day} {card(self.header, name)}")
        named = "utc" if name.startswith("UT") else "tai" if name == "TAIHMS" else None
        if system is None or _SCALE_WORD.search(comment(self.header, name)):
            system = self._system(name)
        return _parsed(stamp.text, stamp.scale or named or system)

    def _duration(self) -> u.Quantity | None:
        for key in _DURATION:
            figure, word = _WITH_UNIT.split(str(card(self.header, key)) + " ", maxsplit=1)
            value = number(figure.replace(",", "."))
            if value is not None and 0 <= value < np.inf and (time_unit(word) or not word.strip()):
                return (value * (time_unit(word) or self._duration_unit(key, value))).to(u.s)
        return None

    def _duration_unit(self, key: str, value: float) -> u.UnitBase:
        """Return the unit in the card's comment, or a photographic plate's, or else TIMEUNIT."""
        for words in _UNIT_WORD.findall(comment(self.header, key)):
            if unit := time_unit("".join(words)):
                return unit
        if key == "EXPOSURE" and keyword(self._settings, *_PLATE):
            return u.min
        text = str(card(self._settings, "TIMEUNIT") or "s")
        if (unit := u.s if text.lower().startswith("sec") else time_unit(text)) is None:
            raise ValueError(f"TIMEUNIT = {text!r} is no unit of time")
        if unit != u.s and key in ("EXPTIME", "ELAPTIME"):
            # These cards are not standard, and most cameras use seconds whatever TIMEUNIT says.
            unit = u.s if value * unit >= 6 * u.hour else unit
            caveat(f"Some images have TIMEUNIT = {text!r}, and their {key} is taken in {unit}.")
        return unit


def _iso_day(day: str) -> str:
    old = _OLD_DATE.fullmatch(day)
    return f"19{old[3]}-{old[2]}-{old[1]}" if old else day


def _time(value: float | str, format: str, system: str) -> Time:
    # GPS has no leap seconds, so its dates are read as TAI's are.
    time = Time(value, format=format, scale="tai" if system == "gps" else system)
    return from_time(time)._replace(scale=system).time()


def _parsed(text: str, system: str) -> Time:
    date = parse_dates([text], system, "gregorian")
    if not date.known[0]:  # astropy also takes a clock that reads 9:9:0, or is rounded up to 60 s
        return _time(text.replace("/", "-"), "iso", system)
    return date.time(0)
