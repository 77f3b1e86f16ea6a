"""Stellarium's ssystem_minor.ini, in which each section is a body.

Heliocentric elements on the J2000 ecliptic, in au and degrees, with Julian dates in TT.
"""

import re
from urllib.parse import unquote

import astropy.units as u
import numpy as np

from twobody_astropy._core.designations import split, tidy
from twobody_astropy.io.formats.catalogue_lines import comet_columns
from twobody_astropy.io.tables.orbit_rows import GAUSS_GM, LEAST_COMET_SLOPE, SLOPE_TO_K1, build
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.numbers import day_counts, magnitudes, numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit

_MARK = re.compile(r'(?im)^[ \t"]*orbit_(Eccentricity|AscendingNode|ArgOfPericenter)[ \t]*=')
_ELEMENTS = {
    "e": ("Eccentricity", u.one),
    "q": ("PericenterDistance", u.au),
    "a": ("SemiMajorAxis", u.au),
    "inc": ("Inclination", u.deg),
    "node": ("AscendingNode", u.deg),
    "argp": ("ArgOfPericenter", u.deg),
    "mean_anomaly": ("MeanAnomaly", u.deg),
    "lon_peri": ("LongOfPericenter", u.deg),
    "mean_longitude": ("MeanLongitude", u.deg),
}
_DATES = {"epoch": "Epoch", "t_peri": "TimeAtPericenter"}
# Other values of coord_func take kilometres, or use a theory of their own in place of elements.
_IN_AU = ("comet_orbit", "kepler_orbit")

Section = dict[str, str]


def identify(source: Source) -> bool:
    """Return whether the file has Stellarium's keys for an orbit."""
    return bool(_MARK.search(source.head))


def _sections(source: Source, report: Report) -> dict[int, Section]:
    """Return the sections by their first line. As in Stellarium, a repeated one is continued."""
    starts: dict[str, int] = {}
    sections: dict[int, Section] = {}
    start, text = 0, source.lines()
    for line, row in enumerate(map(str.strip, text), 1):
        key, equals, value = row.partition("=")
        if title := re.match(r"\[([^\]]*)\]", row):
            start = starts.setdefault(title[1], line)
            sections.setdefault(start, {"name": unquote(title[1])})
        elif not start or not row or row.startswith(("#", ";")):
            continue
        elif equals:
            key, value = key.strip().lower(), re.split(r"\s[#;]", value)[0].strip(' \t"')
            if value or key != "name":  # the section's title stands in for a blank name
                sections[start][key] = value
        elif line == len(text):
            report.cut_off(line)
        elif row.lower().startswith(("orbit_", "[")):
            report.add(start, f"line {line} is not of the form key = value: {quote(row)}")
    return {line: keys for line, keys in sections.items() if keys.keys() - {"name", "version"}}


def read(source: Source, report: Report) -> Orbit:
    """Read the bodies that go round the Sun, and report the others."""
    sections = _sections(source, report)
    lines, bodies = list(sections), list(sections.values())
    for line, body in sections.items():
        if (parent := body.get("parent", "Sun")).lower() != "sun":
            report.add(line, f"its parent is {quote(parent)}, and only the Sun is supported")
        elif (function := body.get("coord_func", _IN_AU[0])).lower() not in _IN_AU:
            report.add(line, f"its coord_func is {quote(function)}, not {' or '.join(_IN_AU)}")

    def column(key: str) -> list[str]:
        return [body.get(key.lower(), "").replace(",", ".") for body in bodies]

    values = {
        role: numbers(column(f"orbit_{key}"), f"orbit_{key}", report, lines) << unit
        for role, (key, unit) in _ELEMENTS.items()
    }
    longitude, mean_longitude = values.pop("lon_peri"), values.pop("mean_longitude")
    values["argp"] = _either(values["argp"], longitude - values["node"])
    anomaly = mean_longitude - values["node"] - values["argp"]
    values["mean_anomaly"] = _either(values["mean_anomaly"], anomaly)
    for role, key in _DATES.items():
        values[role] = day_counts(column(f"orbit_{key}"), f"orbit_{key}", report, lines, "jd", "tt")
    # Stellarium prefers q and t_peri, and an edit by hand may have left a and the anomaly stale.
    values["a"][np.isfinite(values["q"])] = np.nan
    values["mean_anomaly"][values["t_peri"].known] = np.nan
    h, g = (
        magnitudes(column(key), key, report, lines)
        for key in ("absolute_magnitude", "slope_parameter")
    )
    kinds = np.array([body.get("type", "").lower() for body in bodies], str)
    # Old files state no type, so there the slope tells a comet.
    comets = (kinds == "comet") | ((kinds == "") & (g.filled(0) >= LEAST_COMET_SLOPE))
    extra = comet_columns(np.ma.masked_less_equal(h, -99), g, comets, SLOPE_TO_K1)
    designations = [
        x.get("iau_designation") or x.get("provisional_designation", "") for x in bodies
    ]
    if any(designations):
        extra["designation"] = np.array(designations, str)
    name = np.array(list(map(_name, bodies)), str)
    return build(report, lines, values, gm=GAUSS_GM, name=name, extra=extra)


def _either(first: u.Quantity, second: u.Quantity) -> u.Quantity:
    return np.where(np.isnan(first), second, first)


def _name(body: Section) -> str:
    name, number = tidy(body["name"]), body.get("minor_planet_number", "").lstrip("0")
    return tidy(f"({number}) {name}") if number.isdigit() and split(name).number != number else name
