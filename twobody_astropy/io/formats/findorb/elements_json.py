"""Find_Orb's elements.json, elem_short.json, combined.json and total.json."""

import re

from twobody_astropy._core.designations import tidy
from twobody_astropy.io.formats.findorb._orbits import CENTERS, orbits
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.json_values import Json, members, text
from twobody_astropy.io.text.numbers import day_counts
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit

# The letter case of these keys matters: Q is the aphelion.
_KEYS = {"i": "inc", "asc_node": "node", "arg_per": "argp", "Tp": "t_peri"}
_PLANES = {"j2000 ecliptic": "ecliptic", "j2000 equator": "equatorial"}


def identify(source: Source) -> bool:
    """Return whether this is JSON with Find_Orb's keys."""
    marks = r'"(central body|Find_Orb_version)"\s*:|^\s*\{\s*"num"\s*:\s*\d+\s*,\s*"ids"'
    return source.is_json and bool(re.search(marks, source.head))


def read(source: Source, report: Report) -> Orbit:
    """Read the elements of each object."""
    report.place = "record"
    records, frames = {}, []
    for line, (key, body) in enumerate(
        members(members(source.json).get("objects"), lower=False).items(), 1
    ):
        about = body if isinstance(body, dict) else {}
        elements = about.get("elements")
        record = {
            _KEYS.get(name, name): text(value)
            for name, value in (elements.items() if isinstance(elements, dict) else ())
        }
        records[line] = record | {
            "name": _name(text(about.get("object")) or key, about.get("name"))
        }
        center, frame = record.get("central body", ""), record.get("frame", "")
        frames.append((_center(center), _PLANES.get(frame.lower(), "")))
        if not record:
            report.add(line, "it has no elements")
        elif not frames[-1][0]:
            report.add(line, f"the central body {quote(center)} is not the Sun, Moon or a planet")
        elif not frames[-1][1]:
            report.add(line, f"the frame {quote(frame)} is not J2000 ecliptic or J2000 equator")
    dates = {
        key: day_counts(
            [x.get(key, "") for x in records.values()], key, report, [*records], "jd", "tt"
        )
        for key in ("epoch", "t_peri")
    }
    return orbits(records, dates, frames, report)


def _center(name: str) -> str:
    name = name.lower()
    if re.fullmatch(r"ssb|(solar system )?barycent(er|re)", name):
        return "ssb"
    return name if name in CENTERS.values() else ""


def _name(designation: str, name: Json) -> str:
    """Return ``(65803) Didymos`` where the file has the name beside the number."""
    return tidy(f"{designation} {text(name)}" if text(name) not in designation else designation)
