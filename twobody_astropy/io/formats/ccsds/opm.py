"""The Orbit Parameter Message: one state. Its elements and manoeuvres are ignored."""

import re
from typing import Any

import astropy.units as u
import numpy as np

from twobody_astropy.io.formats.ccsds import _message
from twobody_astropy.io.tables.orbit_rows import STATE, build, joined
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.numbers import number
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit, State


def identify(source: Source) -> bool:
    """Return whether this is such a message."""
    return _message.is_message(source, "OPM")


def read(source: Source, report: Report) -> Orbit:
    """Read the state of each message in the file, usually one."""
    messages: list[dict[str, str]] = []
    for _, row in _message.numbered_lines(source, rows=False):
        if pair := _message.keyword(row):
            if pair[0] == "CCSDS_OPM_VERS" or not messages:
                messages.append({})
            first = messages[-1].setdefault(*pair)
            if first != pair[1] and pair[0] in ("EPOCH", *_message.AXES):
                raise source.error(f"{pair[0]} is given twice in one message")
    parts = [_orbit(keys, report) for keys in messages if keys.keys() & {"EPOCH", "X"}]
    if not parts:
        raise source.error("the message has no state vector")
    if len(frames := {f"{part.center} ({part.plane})" for part in parts}) > 1:
        raise source.error(f"the messages are about {', '.join(sorted(frames))}: read them apart")
    return joined(parts)


def _value(keys: dict[str, str], key: str, unit: str, report: Report) -> u.Quantity:
    """Return a number, whose unit may be shown in brackets but is fixed by the standard."""
    text, _, shown = keys.get(key, "").partition("[")
    value = number(text.replace(",", "."))
    if value is None or not np.isfinite(value):
        raise report.error(f"{key} is not a number: {quote(text)}" if text else f"{key} is missing")
    if shown and re.sub(r"[\s\]]", "", shown).lower() != unit:
        raise report.error(f"{key} must be in {unit}, not {quote(shown.strip(' ]'))}")
    return [value] * u.Unit(unit)


def _orbit(keys: dict[str, str], report: Report) -> Orbit:
    center = _message.center_of(keys, report)
    dates = _message.dates_of([keys.get("EPOCH", "")], keys, report)
    if not dates.known.all():
        raise report.error(f"EPOCH is not a date: {quote(keys.get('EPOCH', ''))}")
    parts = [_value(keys, key, "km/s" if "DOT" in key else "km", report) for key in _message.AXES]
    state = State(np.stack(parts[:3], -1), np.stack(parts[3:], -1))
    state, plane = _message.in_fixed_axes(state, dates.time(), center, keys, report)
    values = dict(zip(STATE, [*state.position.T, *state.velocity.T], strict=True))
    gm = _value(keys, "GM", "km**3/s**2", report) if "GM" in keys else None
    name = np.array([keys.get("OBJECT_NAME") or keys.get("OBJECT_ID", "")])
    extra = {"designation": np.array([keys["OBJECT_ID"]])} if keys.get("OBJECT_ID") else {}
    common: dict[str, Any] = {
        "center": center,
        "plane": plane,
        "gm": gm,
        "name": name,
        "extra": extra,
    }
    return build(Report(report.label, place="record"), [1], values | {"epoch": dates}, **common)
