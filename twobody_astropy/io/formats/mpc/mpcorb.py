"""The MPC's one-line asteroid format: MPCORB.DAT, NEA.txt, DAILY.DAT and their kin.

Heliocentric elements on the J2000 ecliptic, with epochs at 0 h TT.
"""

import re

import astropy.units as u
import numpy as np

from twobody_astropy._config import conf
from twobody_astropy._core.designations import BASE62, pack, split, unpack
from twobody_astropy.io.formats import catalogue_lines
from twobody_astropy.io.text import fixed_width
from twobody_astropy.io.text.atomic_write import Target, write_lines
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.dates import Dates, midnight
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.backends.threads import BlockIndex, file_threads, run_blocks
from twobody_astropy.kernels.typing import Floats, Indices, Strings
from twobody_astropy.orbit import Orbit

_PACKED, _EPOCH, _NAME = slice(0, 7), slice(20, 25), slice(166, 194)
_FULL_WIDTH = 202
# Each field takes in the blanks beside it, so that a line out of step is bad, not misread.
_FIELDS = {
    "H": slice(7, 14),
    "G": slice(14, 20),
    "mean_anomaly": slice(25, 36),
    "argp": slice(36, 47),
    "node": slice(47, 58),
    "inc": slice(58, 69),
    "e": slice(69, 80),
    "a": slice(91, 104),
}
_MEAN_MOTION = slice(79, 92)
_GAPS = [35, 46, 57, 68, 69, 79]
_A_END = 102
_ROW = re.compile(r'(?m)^"?.{20}[0-9A-Za-z]\d\d[1-9A-Ca-c][1-9A-Va-v](?: +-?\d*[.,]\d+){4}')
_VALUE_OF = np.full(256, np.nan)
_VALUE_OF[list(BASE62.encode())] = range(62)
_VALUE_OF[ord("a") : ord("z") + 1] -= 26  # a date has no lower case, unless the file was changed


def identify(source: Source) -> bool:
    """Return whether the file has a line in this format near its start."""
    return bool(_ROW.search(source.head))


def read(source: Source, report: Report) -> Orbit:
    """Read the orbits, skipping a header if there is one."""
    columns = _columns(source, report)
    catalogue_lines.check_end(source, report, _FULL_WIDTH, _A_END + 1)
    source.release()
    return catalogue_lines.asteroids(columns, report)


def _columns(source: Source, report: Report) -> dict[str, np.ndarray]:
    first_line = catalogue_lines.first_data_line(source.head, _ROW)
    blocks = list(fixed_width.blocks(source.data))
    # Filled block by block, since joining the blocks' results would hold everything twice.
    kinds = dict.fromkeys((*_FIELDS, "epoch"), "f8") | {"lines": "i8", "name": "U28"}
    columns = {key: np.empty(blocks[-1][1].stop, kind) for key, kind in kinds.items()}
    filled, places = [slice(0, 0)] * len(blocks), np.arange(len(blocks))

    def work(index: BlockIndex) -> None:
        (at,) = places[index]
        span, numbers = blocks[at]
        lines, grid = fixed_width.grid(source.data[span], _FULL_WIDTH, numbers.start)
        rows = (lines >= first_line) & (grid[:, _A_END] != fixed_width.SPACE)
        if not rows.all():
            rows |= (lines >= first_line) & (grid[:, _A_END:].max(axis=1) > fixed_width.SPACE)
            report.add(lines[~rows & (lines >= first_line)], "the line ends too soon")
            lines, grid = lines[rows], grid[rows]
        if len(lines):
            # At the end of the block's room, so that a header leaves no gap to close.
            filled[at] = slice(numbers.stop - len(lines), numbers.stop)
            for key, column in _parse(lines, grid, report).items():
                columns[key][filled[at]] = column

    run_blocks(work, places.shape, 1, file_threads(conf.threads))
    start = blocks[-1][1].stop
    for rows in reversed(filled):
        start, stop = start - (rows.stop - rows.start), start
        for column in columns.values() if stop != rows.stop else ():
            column[start:stop] = column[rows]
    return {key: column[start:] for key, column in columns.items()}


def _parse(lines: Indices, grid: np.ndarray, report: Report) -> dict[str, np.ndarray]:
    characters = fixed_width.by_column(grid[:, : _FIELDS["a"].stop])
    columns: dict[str, np.ndarray] = {
        "lines": lines,
        "epoch": unpack_epochs(characters[_EPOCH]),
        "name": _names(grid),
    }
    if (bad := np.isnan(columns["epoch"])).any():
        for line, text in zip(lines[bad], fixed_width.strings(grid[bad, _EPOCH]), strict=True):
            report.add(line, f"the epoch is not a packed date: {quote(text)}")
    columns |= catalogue_lines.decimal_fields(lines, grid, characters, _FIELDS, report)
    if (blank := np.isnan(columns["a"])).any():
        rate = fixed_width.decimals(characters[_MEAN_MOTION, blank])[0]
        columns["a"][blank] = catalogue_lines.a_from_mean_motion(rate)
    astray = (characters[_GAPS] != fixed_width.SPACE).any(axis=0)
    report.add(lines[astray], "the fields are not in their columns")
    report.add(lines[columns["e"] >= 1], "e must be below 1 in this format")
    return columns


def unpack_epochs(field: np.ndarray) -> Floats:
    """Return Julian dates, or NaN, from packed dates as characters of shape (5, lines)."""
    # Most lines share their epoch with the line before.
    changes = np.concatenate([[True], (field[:, 1:] != field[:, :-1]).any(axis=0)])
    century, tens, ones, month, day = _VALUE_OF[field[:, changes]]
    year = np.where((tens < 10) & (ones < 10), 100 * century + 10 * tens + ones, np.nan)
    return midnight(year, month, day)[np.cumsum(changes) - 1]


def _names(grid: np.ndarray) -> Strings:
    names = fixed_width.strings(grid[:, _NAME])
    # Files without the date of the last observation let a long name run on into its place.
    long = np.flatnonzero((grid[:, _NAME.stop - 2 : _NAME.stop] != fixed_width.SPACE).any(axis=1))
    long = long[~np.char.isdigit(fixed_width.strings(grid[long, _NAME.stop + 4 :]))]
    if long.size:
        names = names.astype("U28")
        names[long] = fixed_width.strings(grid[long, _NAME.start :])
    unnamed = np.flatnonzero(names == "")
    if unnamed.size:
        names = names.astype("U28")
        for row, packed in zip(unnamed, fixed_width.strings(grid[unnamed, _PACKED]), strict=True):
            name = unpack(packed) or packed
            names[row] = f"({name})" if name.isdigit() and len(packed) == 5 else name
    return names


def write(orbit: Orbit, target: Target, overwrite: bool) -> None:
    """Write one line for each orbit, moved along its conic to the nearest 0 h TT."""
    orbit = catalogue_lines.heliocentric(orbit, "mpcorb")
    catalogue_lines.require(orbit, orbit.e < 1, "mpcorb", "an open or radial orbit")
    year, month, day = catalogue_lines.dates(orbit.epoch, 0)
    catalogue_lines.require(orbit, (year >= 1000) & (year < 3600), "mpcorb", "that epoch")
    orbit = orbit.propagate(Dates(midnight(year, month, day), np.zeros(len(day)), "tt").time())
    names = catalogue_lines.names(orbit)
    packed, readable = zip(*map(_labels, names), strict=True) if names else ((), ())
    dates = zip(year.tolist(), month.tolist(), day.astype(int).tolist(), strict=True)
    catalogue_lines.require(orbit, np.round(orbit.e, 7) < 1, "mpcorb", "an e that rounds to 1")
    what = "an orbit so near a parabola to 0.1% of its distance (mpc_comet can)"
    catalogue_lines.require(orbit, _rounding_error(orbit) < 1e-3, "mpcorb", what)
    fields = catalogue_lines.FixedWidthWriter(orbit, "mpcorb")
    columns = [
        fields.text("a designation", packed, 7),
        fields.number("H", catalogue_lines.magnitude(orbit, "H"), 5, 2, least=1),
        fields.number("G", catalogue_lines.magnitude(orbit, "G"), 5, 2),
        [f"{BASE62[y // 100]}{y % 100:02d}{BASE62[m]}{BASE62[d]}" for y, m, d in dates],
        fields.angle(orbit.mean_anomaly, 9, 5),
        *(fields.angle(angle, 10, 5) for angle in (orbit.argp, orbit.node, orbit.inc)),
        fields.number("e", orbit.e, 10, 7),
        fields.number("a mean motion", orbit.mean_motion.to_value(u.deg / u.day), 11, 8),
        fields.number("a", orbit.a.to_value(u.au), 11, 7, least=4),
        [" " * 61] * len(orbit),
        fields.text("a name", readable, 36, limit=28),
    ]
    write_lines([" ".join(row) for row in zip(*columns, strict=True)], target, overwrite)


def _rounding_error(orbit: Orbit) -> Floats:
    """Return how far rounding M and e moves a body, as a fraction of its distance."""
    anomaly = orbit.mean_anomaly.to_value(u.deg)
    delay = np.abs(np.round(anomaly, 5) - anomaly) * u.deg / orbit.mean_motion
    moved = delay * orbit.speed + np.abs(np.round(orbit.e, 7) - orbit.e) * orbit.a
    return (moved / orbit.distance).to_value(u.one)


def _labels(full_name: str) -> tuple[str, str]:
    """Return the packed and the readable designation."""
    number, name, designation = split(full_name)
    if number.isdigit() and (packed := pack(number)):
        return packed, f"{f'({number})':>8} {name or designation}"
    if len(packed := pack(designation) or "") == 7:
        return packed, f"{'':9}{designation}" if not name else full_name
    # Readers want something in the first field, and a symbol there may start a comment.
    # The whole name is in the last.
    return re.sub(r"^\W+|\s", "", full_name)[:7] or "unnamed", full_name
