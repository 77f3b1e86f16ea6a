"""XEphem's database lines (.edb) for elliptic, hyperbolic and parabolic orbits.

Heliocentric elements on the ecliptic. Dates are month/day/year, and TT as the MPC supplies them.
"""

import re

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.designations import tidy
from twobody_astropy.io.formats import catalogue_lines
from twobody_astropy.io.tables.orbit_rows import ELEMENT_UNITS, GAUSS_GM, SLOPE_TO_K1, build
from twobody_astropy.io.text.atomic_write import Target, write_lines
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import Dates, from_calendar, midnight
from twobody_astropy.io.text.numbers import magnitudes, number, numbers, parse_numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit

_LAYOUTS = {
    "e": ("inc", "node", "argp", "a", "n", "e", "mean_anomaly", "epoch", "equinox"),
    "h": ("t_peri", "inc", "node", "argp", "e", "q", "equinox"),
    "p": ("t_peri", "inc", "argp", "q", "node", "equinox"),
}
_OTHER_TYPES = re.compile(r"f(\|.*)?|B(\|.*)?|E|P")  # stars, Earth satellites and planets
_ROW = re.compile(
    r"(?im)^[^#\n]{0,100}?([,;\t]) *\"?[ehp]\"? *\1[^\n]{0,300}\d/ ?[\d.,]{1,25}/-?\d"
)
_DATE = re.compile(r"(\d{1,2})/ ?(\d{1,2}(?:\.\d*)?)/(-?\d{1,6})")
_J2000 = re.compile(r"2000(\.0*)?|0?1/ ?0?1(\.0*|\.50*)?/2000")
_NUMERIC = ("a", "q", "e", "inc", "node", "argp", "mean_anomaly")


def identify(source: Source) -> bool:
    """Return whether the file has an orbit's line near its start."""
    return bool(_ROW.search(source.head))


def read(source: Source, report: Report) -> Orbit:
    """Read the orbits. Lines for stars, planets and Earth satellites are skipped."""
    match = _ROW.search(source.head)
    delimiter = match[1] if match else ","
    first, text, rows = catalogue_lines.first_data_line(source.head, _ROW), source.lines(), {}
    for line, row in enumerate(text, 1):
        cells = [cell.strip(' "') for cell in row.split(delimiter)]
        if line < first or not row.strip() or cells[0].startswith(("#", "*", "!")):
            continue
        cells[1:] = [cell.replace(",", ".") for cell in cells[1:]] or [""]
        layout = _LAYOUTS.get(cells[1].lower(), ())
        if _OTHER_TYPES.fullmatch(cells[1]) and not _ROW.match(row):
            continue
        if line == len(text) and len(cells) < 4 + len(layout):
            report.cut_off(line)
        elif not layout:
            report.add(line, f"the type {quote(cells[1])} is not e, h or p")
        elif len(cells) < 2 + len(layout):
            report.add(line, f"it has {len(cells)} fields, and needs {2 + len(layout)}")
        else:
            rows[line] = _record(cells, layout)
            if not _J2000.fullmatch(equinox := rows[line]["equinox"]):
                report.add(line, f"the equinox is {quote(equinox)}, and only 2000 is supported")
    return _orbits(rows, report)


def _record(cells: list[str], layout: tuple[str, ...]) -> dict[str, str]:
    record = {"name": tidy(cells[0].partition("|")[0]), "e": "1"}
    record |= zip(layout, cells[2:], strict=False)
    first, second, *_ = [*cells[2 + len(layout) :], "", ""]
    # Only an ellipse may follow the H-G law, and does unless it is marked g.
    asteroid = first[:1] in "Hh" if first[:1].isalpha() else "a" in layout
    keys = ("H", "G") if asteroid else ("M1", "slope")
    return record | {keys[0]: first.lstrip("HhGg"), keys[1]: second.lstrip("GgKk")}


def _date(text: str) -> tuple[float, ...]:
    """Return the astronomical year, month and day, and days to add for a decimal year."""
    text = text.partition("|")[0].strip()  # dates of validity may follow a bar
    if match := _DATE.fullmatch(text):
        year = int(match[3])
        return year + (year < 0), int(match[1]), float(match[2]), 0  # XEphem has no year 0
    years = number(text)
    if years is None or not 1000 <= years < 1e4:
        return (np.nan,) * 4
    start, end = midnight([years // 1, years // 1 + 1], 1, 1)
    return years // 1, 1, 1, years % 1 * (end - start)


def _dates(texts: list[str], name: str, report: Report, lines: list[int]) -> Dates:
    year, month, day, later = np.reshape([_date(text) for text in texts], (-1, 4)).T
    dates = from_calendar(year, month, day, "tt")
    dates = dates._replace(fraction=dates.fraction + later)
    for row in np.flatnonzero(~dates.known):
        if texts[row]:
            report.add(lines[row], f"{name} is not a date: {quote(texts[row])}")
    return dates


def _orbits(rows: dict[int, dict[str, str]], report: Report) -> Orbit:
    lines, present = list(rows), {key for row in rows.values() for key in row}

    def column(key: str) -> list[str]:
        return [row.get(key, "") for row in rows.values()]

    values = {
        key: numbers(column(key), key, report, lines) * ELEMENT_UNITS[key] for key in _NUMERIC
    }
    if (blank := np.isnan(values["a"])).any():
        rate = parse_numbers(column("n"))[0][blank]
        values["a"][blank] = catalogue_lines.a_from_mean_motion(rate) * u.au
    values |= {key: _dates(column(key), key, report, lines) for key in ("epoch", "t_peri")}
    closed = np.array(["a" in row for row in rows.values()], bool)
    report.add(np.array(lines, int)[closed & (values["e"] >= 1)], "e must be below 1 in an e line")
    extra: dict[str, np.ndarray] = {
        key: magnitudes(column(key), key, report, lines)
        for key in ("H", "G", "M1", "slope")
        if key in present
    }
    if "slope" in extra:
        extra["K1"] = extra.pop("slope") * SLOPE_TO_K1
    name = np.array(column("name"), str)
    return build(report, lines, values, gm=GAUSS_GM, name=name, extra=extra)


def _date_texts(time: Time) -> list[str]:
    return [
        f"{month:02d}/{_figure(day, 8)}/{year - (year < 1)}"
        for year, month, day in zip(*catalogue_lines.dates(time, 8), strict=True)
    ]


def _figure(value: float, decimals: int = 12) -> str:
    """Return a number without an exponent or needless digits, and nothing for NaN."""
    return "" if np.isnan(value) else np.format_float_positional(value, decimals, trim="0")


def write(orbit: Orbit, target: Target, overwrite: bool) -> None:
    """Write one line for each orbit."""
    orbit = catalogue_lines.heliocentric(orbit, "xephem")
    names = catalogue_lines.names(orbit)
    plain = [name.isprintable() and not re.search(r"^\W(?<![('])|[,|]", name) for name in names]
    catalogue_lines.require(
        orbit, plain, "xephem", "a name with , or | or that starts with a symbol"
    )
    e, t_peri = orbit.e, orbit.t_peri
    # XEphem keeps M in single precision, which loses a long-period comet's date unless M is 0.
    at_perihelion = (e > 0.9) | (orbit.mean_anomaly == 0)
    angles = {key: getattr(orbit, key).to_value(u.deg) for key in ("inc", "node", "argp")}
    lengths = {key: getattr(orbit, key).to_value(u.au) for key in ("a", "q")}
    numeric = angles | lengths | {"n": orbit.mean_motion.to_value(u.deg / u.day)}
    numeric["mean_anomaly"] = np.where(at_perihelion, 0, orbit.mean_anomaly.to_value(u.deg))
    columns = {key: [_figure(value) for value in values] for key, values in numeric.items()}
    columns["e"] = [_figure(value, 17) for value in e]
    columns["t_peri"], columns["equinox"] = _date_texts(t_peri), ["2000"] * len(orbit)
    columns["epoch"] = np.where(at_perihelion, columns["t_peri"], _date_texts(orbit.epoch)).tolist()
    h, g = (catalogue_lines.magnitude(orbit, key) for key in "HG")
    m1, slope = catalogue_lines.comet_magnitudes(orbit)
    lines = []
    for row, name in enumerate(names):
        kind = "e" if e[row] < 1 else "p" if e[row] == 1 else "h"
        if kind == "e" and np.isnan(m1[row]):
            brightness = ["H" + _figure(h[row]), _figure(g[row])]
        else:
            brightness = ["g" * (kind == "e") + _figure(m1[row]), _figure(slope[row])]
        cells = [columns[key][row] for key in _LAYOUTS[kind]]
        lines.append(",".join([name, kind, *cells, *brightness]))
    write_lines(lines, target, overwrite)
