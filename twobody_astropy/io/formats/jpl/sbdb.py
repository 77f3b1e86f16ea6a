"""JSON from JPL's small-body database: one object's record, or the rows of a query.

Heliocentric elements on the J2000 ecliptic, with dates in TDB.
"""

import re

import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy.io.formats.covariance import Covariance, Solutions, gather
from twobody_astropy.io.formats.nongravitational import COMET_LAW, PARAMETERS
from twobody_astropy.io.tables.conventions import SBDB
from twobody_astropy.io.tables.orbits import interpret
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.delimited import records_table
from twobody_astropy.io.text.json_values import Json, items, members
from twobody_astropy.io.text.numbers import number, numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.motion import BRIGHTNESS

_MARKS = re.compile(
    r'(?i)NASA/JPL (SBDB|Small-Body)|ssd-api\.jpl|"(orbit_id|phys_par|fields)"\s*:'
    r'|^\s*\{\s*"(code|message|moreInfo)"\s*:'
)
_LIGHT_OFFSET = "S0"  # a comet's centre-of-light offset, which is not a force
_LABELS = {"e": "e", "q": "q", "tp": "t_peri", "node": "node", "peri": "argp", "i": "inc"}


def identify(source: Source) -> bool:
    """Return whether this is a reply of the SBDB, an error included."""
    # The keys come in no fixed order, so those that identify a long reply may be last.
    ends = source.head + source.data[-4096:].decode(errors="ignore")
    return source.is_json and source.head.lstrip()[0] == "{" and bool(_MARKS.search(ends))


def _objects(content: Json) -> list[dict[str, Json]]:
    return [members(item) for item in items(content)]


def read(source: Source, report: Report) -> Orbit:
    """Read the orbits, or quote JPL's message if there are none."""
    reply = members(source.json)
    fields, rows = reply.get("fields"), reply.get("data")
    if "orbit" in reply:
        records = [object_record(reply)]
        stated = (
            entry.get("name") for entry in _objects(members(reply["orbit"]).get("model_pars"))
        )
        if lost := [str(name) for name in stated if name not in (*PARAMETERS, _LIGHT_OFFSET)]:
            warn(f"{report.label}: {', '.join(lost)} of JPL's force model is not modelled or kept")
    elif isinstance(fields, list) and isinstance(rows, list) and rows:
        records = []
        for index, row in enumerate(rows, 1):
            if not (isinstance(row, list) and len(row) == len(fields)):
                report.add(index, f"it is not a list of {len(fields)} values")
                row = [None] * len(fields)  # noqa: PLW2901
            records.append(dict(zip(map(str, fields), row, strict=True)))
    else:
        message = reply.get("message") or reply.get("error")
        choices = ", ".join(str(item.get("name")) for item in _objects(reply.get("list"))[:10])
        said = f"JPL replied: {str(message)[:400]!r}" if message else "the reply holds no orbits"
        raise source.error(said + (f" ({choices})" if choices else ""))
    return _orbit(records, report)


def _orbit(records: list[dict[str, Json]], report: Report) -> Orbit:
    table, lines = records_table(records, report), np.arange(1, len(records) + 1)
    for key in set(PARAMETERS).intersection(table.colnames):
        table[key] = np.ma.masked_invalid(numbers(table[key], key, report, lines))
    return interpret(table, lines, report, SBDB)


def object_record(reply: dict[str, Json]) -> dict[str, Json]:
    """Return one object's reply as a row of a query."""
    orbit, body = members(reply["orbit"]), members(reply.get("object"))
    record = {"full_name": body.get("fullname") or body.get("des")}
    record |= {key: orbit[key] for key in ("epoch", "equinox") if key in orbit}
    wanted = ("e", "a", "q", "i", "om", "w", "ma", "tp", *BRIGHTNESS, *PARAMETERS)
    for part in (orbit.get("elements"), reply.get("phys_par"), orbit.get("model_pars")):
        for entry in _objects(part):
            if entry.get("name") in wanted:
                record[str(entry["name"])] = entry.get("value")
    if record.keys() & COMET_LAW.keys():  # JPL lists only those that differ from its standard's
        record |= {key: value for key, value in COMET_LAW.items() if key not in record}
    return record


def read_solutions(source: Source, report: Report) -> Solutions:
    """Read one object's covariance, and the orbit at the covariance's own epoch."""
    reply = members(source.json)
    orbit = members(reply.get("orbit"))
    block = members(orbit.get("covariance"))
    labels, rows = items(block.get("labels")), [items(row) for row in items(block.get("data"))]
    if not (labels and rows):
        read(source, report)  # quotes JPL's message, if that is all there is
        raise source.error("it has no covariance: ask the SBDB for one object, with cov=mat")
    if {len(rows), *map(len, rows)} != {len(labels)}:
        raise source.error("its covariance is not a full matrix: ask the SBDB for cov=mat")
    if sorted(map(str, labels[:6])) != sorted(_LABELS):
        raise source.error(f"its covariance is in {labels[:6]}, and not in {', '.join(_LABELS)}")
    if block.get("elements"):
        orbit |= {"epoch": block.get("epoch"), "elements": block["elements"]}
    elif number(block.get("epoch")) != number(orbit.get("epoch")):
        raise source.error("its covariance has an epoch of its own, but no elements for that epoch")
    record = object_record(reply | {"orbit": orbit})
    record = {key: value for key, value in record.items() if key not in ("a", "ma")}
    matrix = np.array([numbers(row, "covariance", report, [1] * len(row)) for row in rows])
    names = tuple(_LABELS.get(label, label) for label in map(str, labels))
    found = Covariance(names, matrix, number(record.get("tp")) or np.nan)
    return gather(_orbit([record], report), [found], report)
