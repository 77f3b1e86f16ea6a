"""What the catalogues with a line for each orbit share, in reading and in writing."""

import re
from collections.abc import Mapping, Sequence

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import convert
from twobody_astropy.io.tables.orbit_rows import ELEMENT_UNITS, GAUSS_GM, SLOPE_TO_K1, build
from twobody_astropy.io.text import fixed_width
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import Dates, calendar_dates
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import extra_numbers

# Enough for any published GM of the Sun, with or without the Earth's own, but not Jupiter's.
_GM_TOLERANCE = 1e-5


def first_data_line(head: str, row: re.Pattern[str]) -> int:
    """Return the line where the rows start: after the header, but not after a damaged row."""
    match = row.search(head)
    lines = head[: match.start()].split("\n") if match else []
    return next((n for n, line in enumerate(lines, 1) if _is_like_a_row(line)), len(lines))


def _is_like_a_row(line: str) -> bool:
    """Tell a row, even a damaged or coarsely rounded one, from a title, which is mostly words."""
    words = re.findall(r'[^\s,;"]+', line)
    figures = sum(bool(re.fullmatch(r"[+-]?\d*\.?\d+\.?", word)) for word in words)
    return len(re.findall(r"\d\.\d{3}", line)) > 2 or figures >= max(4, len(words) / 2)


def decimal_fields(
    lines: Indices,
    grid: np.ndarray,
    characters: np.ndarray,
    fields: Mapping[str, slice],
    report: Report,
) -> dict[str, Floats]:
    """Return fixed-width fields as numbers, NaN where blank or bad.

    ``characters`` is ``grid`` by column. A bad field makes its row bad, except a magnitude.
    """
    columns = {}
    for key, field in fields.items():
        columns[key], bad = fixed_width.decimals(characters[field])
        if bad.any():
            note = report.mask if key in ("H", "G") else report.add
            for line, text in zip(lines[bad], fixed_width.strings(grid[bad, field]), strict=True):
                note(line, f"{key} is not a number: {quote(text)}")
    return columns


def asteroids(columns: dict[str, np.ndarray], report: Report) -> Orbit:
    """Return the orbits of ``columns``: elements in au and degrees, with epochs at 0 h TT.

    The columns ``lines``, ``name``, ``epoch``, ``H`` and ``G`` are taken out of the dictionary.
    """
    lines, name, day = (columns.pop(key) for key in ("lines", "name", "epoch"))
    extra = {key: np.ma.masked_invalid(columns.pop(key), copy=False) for key in ("H", "G")}
    values = {key: column << ELEMENT_UNITS[key] for key, column in columns.items()}
    values["epoch"] = Dates(day, np.zeros(len(day)), "tt")
    return build(report, lines, values, gm=GAUSS_GM, name=name, extra=extra)


def a_from_mean_motion(degrees_a_day: Floats) -> Floats:
    """Return the semi-major axis in au, with Gauss's GM; NaN unless the motion is positive."""
    rate = np.radians(np.where(degrees_a_day > 0, degrees_a_day, np.nan))
    return np.cbrt(np.sqrt(GAUSS_GM.value) / rate) ** 2


def comet_columns(
    absolute: np.ma.MaskedArray, slope: np.ma.MaskedArray, comets: Mask, slope_to_k1: float
) -> dict[str, np.ndarray]:
    """Return the two magnitude parameters as ``H`` and ``G``, or for comets ``M1`` and ``K1``."""
    kinds = [("H", absolute, comets), ("G", slope, comets)]
    kinds += [("M1", absolute, ~comets), ("K1", slope * slope_to_k1, ~comets)]
    return {key: np.ma.masked_where(others, x) for key, x, others in kinds if not others.all()}


def check_end(source: Source, report: Report, full_width: int, least_width: int) -> None:
    """Refuse a file of fixed-width lines that stops within its last one."""
    last = source.data[source.data.rfind(b"\n") + 1 :]
    if last.strip() and (
        len(last) < least_width or fixed_width.ends_short(source.data, full_width)
    ):
        report.cut_off(source.data.count(b"\n") + 1)


def require(orbit: Orbit, good: ArrayLike, format: str, what: str) -> None:
    """Refuse the rows that are not ``good``, which ``format`` cannot hold."""
    quoted = {} if orbit.name is None else {"name": orbit.name}
    refuse(~np.asarray(good, bool), f"the {format} format cannot hold {what}", **quoted)


def heliocentric(orbit: Orbit, format: str) -> Orbit:
    """Return the orbits in one dimension on the ecliptic, if they are about the Sun."""
    if orbit.center != "sun":
        raise ValueError(
            f"the {format} format cannot hold an orbit about {orbit.center.name}: "
            "use to_center('sun') first, or write ECSV"
        )
    orbit = orbit.ravel()
    solar = np.abs((orbit.gm / GAUSS_GM).to_value(u.one) - 1) < _GM_TOLERANCE
    require(orbit, np.broadcast_to(solar, orbit.shape), format, "a GM other than the Sun's")
    require(orbit, orbit.q.value > 0, format, "a radial orbit")
    return orbit if orbit.plane == "ecliptic" else orbit.to_plane("ecliptic")


def names(orbit: Orbit) -> list[str]:
    """Return a name for each row, since other programs need one."""
    given = [""] * len(orbit) if orbit.name is None else np.ravel(orbit.name).tolist()
    return [name or f"Orbit {row}" for row, name in enumerate(given)]


def magnitude(orbit: Orbit, key: str) -> Floats:
    """Return a column of ``extra`` as floats, NaN where there is no value."""
    return np.broadcast_to(extra_numbers(orbit.extra, key), orbit.shape)


class FixedWidthWriter:
    """Makes the fixed-width fields of ``orbit``'s rows, and refuses what does not fit."""

    def __init__(self, orbit: Orbit, format: str) -> None:
        self.orbit, self.format = orbit, format

    def text(self, what: str, values: Sequence[str], width: int, limit: int = 0) -> list[str]:
        """Return text padded to ``width``; it may take ``limit`` characters, by default all."""
        limit = limit or width
        fits = [len(value) <= limit and value.isprintable() for value in values]
        what = f"{what} of over {limit} characters, or with control characters"
        require(self.orbit, fits, self.format, what)
        # A reader takes these for a spreadsheet's empty cells.
        whole = [not value.rstrip().endswith((",", ";")) for value in values]
        require(self.orbit, whole, self.format, "a name that ends in a comma or a semicolon")
        return [value.ljust(width) for value in values]

    def number(
        self, what: str, values: ArrayLike, width: int, decimals: int, least: int | None = None
    ) -> list[str]:
        """Return numbers, blank for NaN. Large ones may have as few as ``least`` decimals."""
        values = np.asarray(values, float)
        fields = [f"{x:{width}.{decimals}f}".replace("nan", "   ") for x in values.tolist()]
        for row, field in enumerate(fields):
            if len(field) > width and least is not None:
                places = max(least, decimals - len(field) + width)
                fields[row] = f"{values[row]:{width}.{places}f}"
        fits = np.array([len(field) <= width for field in fields], bool) & ~np.isinf(values)
        require(self.orbit, fits, self.format, f"{what} that large")
        return fields

    def angle(self, angle: u.Quantity, width: int, decimals: int) -> list[str]:
        """Return degrees below 360."""
        degrees = np.round(angle.to_value(u.deg), decimals) % 360
        return self.number("an angle", degrees, width, decimals)


def dates(time: Time, decimals: int) -> tuple[Indices, Indices, Floats]:
    """Return the year, month and rounded day in TT and the catalogues' calendar."""
    return calendar_dates(convert(time, "tt"), decimals)


def comet_magnitudes(orbit: Orbit) -> tuple[Floats, Floats]:
    """Return the MPC's two comet parameters, NaN where there are none."""
    return magnitude(orbit, "M1"), magnitude(orbit, "K1") / SLOPE_TO_K1
