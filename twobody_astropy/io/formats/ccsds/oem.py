"""The Orbit Ephemeris Message: segments of states. Accelerations and covariances are skipped."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.errors import warn
from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import resolve_ephemeris
from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.frames.coordinates import relative_state
from twobody_astropy.frames.planes import change_plane
from twobody_astropy.io.formats.ccsds import _message
from twobody_astropy.io.tables.orbit_rows import STATE, build
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import from_time
from twobody_astropy.io.text.numbers import numbers
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.orbit import Orbit, State
from twobody_astropy.orbit.columns import join

_FIELDS = (7, 10)  # a date and a state, without and with the acceleration


@dataclass(frozen=True)
class Segment:
    """The good rows of one segment. A manoeuvre may lie between it and the next."""

    name: str
    center: str
    plane: str
    lines: Indices
    time: Time
    state: State
    #: USEABLE_START_TIME and _STOP_TIME, if stated. Rows beyond them serve only to interpolate.
    usable: tuple[Time | None, Time | None]


@dataclass
class _SegmentText:
    meta: dict[str, str] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


def identify(source: Source) -> bool:
    """Return whether this is such a message."""
    return _message.is_message(source, "OEM")


def _split(source: Source, report: Report) -> list[_SegmentText]:
    parts: list[_SegmentText] = []
    block, last_line = "", source.data.count(b"\n") + 1
    for line, row in _message.numbered_lines(source, rows=True):
        if mark := re.fullmatch(r"(META|COVARIANCE)_(START|STOP)", row.upper()):
            if mark[1] != (block if mark[2] == "STOP" else block or mark[1]):
                raise source.error(f"{mark[0]} on line {line} is out of place")
            block = mark[1] if mark[2] == "START" else ""
            if block == "META":
                parts.append(_SegmentText())
        elif pair := _message.keyword(row):
            if block == "META":
                parts[-1].meta[pair[0]] = pair[1]
        elif parts and block != "COVARIANCE":
            cells = _cells(row)
            if line == last_line and _is_cut(cells, parts[-1]):
                report.cut_off(line)
            elif len(cells) in _FIELDS:
                parts[-1].lines.append(line)
                parts[-1].rows.append(cells[:7])
            else:
                report.add(line, f"it has {len(cells)} fields, not a date and 6 or 9 numbers")
    if block:
        raise source.error(f"{block}_STOP is missing: the file seems cut off")
    return parts


def _cells(row: str) -> list[str]:
    cells = row.replace(";", " ").replace('"', " ").split()
    cells = [x.strip(",").replace(",", ".") for x in cells] if len(cells) > 2 else row.split(",")
    if len(cells) > 1 and ":" in cells[1]:  # a blank in place of the T
        cells[:2] = [f"{cells[0]}T{cells[1]}"]
    return cells


def _is_cut(cells: list[str], part: _SegmentText) -> bool:
    """Tell whether a last line, which has no line end, lacks fields or digits."""
    if len(cells) not in _FIELDS:
        return True
    earlier = {len(row[6].lstrip("+-")) for row in part.rows[-5:]}
    return len(part.rows) > 1 and len(earlier) == 1 and len(cells[6].lstrip("+-")) < min(earlier)


def _segment(text: _SegmentText, report: Report) -> Segment | None:
    meta, lines = text.meta, np.array(text.lines)
    center = _message.center_of(meta, report)
    stamps, *columns = zip(*text.rows, strict=True)
    dates = _message.dates_of(stamps, meta, report)
    for row in np.flatnonzero(~dates.known):
        report.add(lines[row], f"{quote(stamps[row])} is not a date")
    pairs = zip(columns, _message.AXES, strict=True)
    values = np.stack([numbers(column, axis, report, lines) for column, axis in pairs], -1)
    report.add(lines[~np.isfinite(values).all(axis=1)], "a value is missing")
    if not (good := report.keeps(lines)).any():
        return None
    state, time = State(values[good, :3] << u.km, values[good, 3:] << u.km / u.s), dates.time(good)
    state, plane = _message.in_fixed_axes(state, time, center, meta, report)
    name = meta.get("OBJECT_NAME") or meta.get("OBJECT_ID", "")
    usable = _limit(meta, "USEABLE_START_TIME", report), _limit(meta, "USEABLE_STOP_TIME", report)
    return Segment(name, center, plane, lines[good], time, state, usable)


def _limit(meta: dict[str, str], key: str, report: Report) -> Time | None:
    if not meta.get(key):
        return None
    dates = _message.dates_of([meta[key]], meta, report)
    if not dates.known.all():
        raise report.error(f"{key} is not a date: {quote(meta[key])}")
    return dates.time(0)


def read_segments(source: Source, report: Report) -> list[Segment]:
    """Return the segments, about the first one's centre and in its plane. The report stays open."""
    with offline():
        found = (_segment(text, report) for text in _split(source, report) if text.rows)
        segments = [segment for segment in found if segment]
        if not segments:
            report.finish(0)
        first = segments[0]
        if others := sorted({segment.center for segment in segments} - {first.center}):
            warn(
                f"{report.label}: the segments about {', '.join(others)} were moved to "
                f"{first.center}, the first one's centre, and so have the errors of the "
                f"{Path(resolve_ephemeris(None)).name} ephemeris"
            )
        return [_moved(segment, first.center, first.plane) for segment in segments]


def _moved(segment: Segment, center: str, plane: str) -> Segment:
    position, velocity = (change_plane(vectors, segment.plane, plane) for vectors in segment.state)
    if segment.center != center:
        shift = relative_state(KNOWN[segment.center], KNOWN[center], segment.time, plane)
        position, velocity = position + shift[0], velocity + shift[1]
    return replace(segment, center=center, plane=plane, state=State(position, velocity))


def _joined(segments: list[Segment]) -> QTable:
    columns = {
        "time": join([segment.time for segment in segments], np.concatenate),
        "name": np.repeat([x.name for x in segments], [len(x.lines) for x in segments]),
        "position": np.concatenate([segment.state.position for segment in segments]),
        "velocity": np.concatenate([segment.state.velocity for segment in segments]),
    }
    frame = {"center": segments[0].center, "plane": segments[0].plane}
    return QTable(columns, meta={"kind": "geometric", **frame, "observer": None})


def read_vectors(source: Source, report: Report) -> QTable:
    """Return the rows of every segment, as `read_ephemeris` does."""
    return _joined(read_segments(source, report))


def read(source: Source, report: Report) -> Orbit:
    """Read an osculating orbit for each row."""
    segments = read_segments(source, report)
    table, lines = _joined(segments), np.concatenate([segment.lines for segment in segments])
    values = dict(zip(STATE, [*table["position"].T, *table["velocity"].T], strict=True))
    values["epoch"] = from_time(table["time"])
    frame = {key: table.meta[key] for key in ("center", "plane")}
    return build(report, lines, values, name=np.asarray(table["name"]), **frame)
