"""From parsed columns to an `Orbit`, leaving out and reporting the rows that make none."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from twobody_astropy._core.errors import RowError
from twobody_astropy.io.text.bad_rows import Lines, Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.kernels.typing import Floats, Indices, Mask
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.elements.convert import ANGLES
from twobody_astropy.orbit.records import with_parts

GAUSS_GM = 0.01720209895**2 * u.au**3 / u.day**2  # the GM that the MPC's elements go with
SLOPE_TO_K1 = 2.5  # the MPC's comet law has 2.5 k log r where JPL's has K1 log r

LEAST_COMET_SLOPE = 2  # an asteroid's G is under 1, and a comet's slope is usually 4 or more

#: Columns by the names of elements: numbers, quantities or dates.
Values: TypeAlias = Mapping[str, "Floats | u.Quantity | Dates"]

SIZES = ("e", "q", "a", "apoapsis", "period", "p", "b")
STATE = ("x", "y", "z", "vx", "vy", "vz")
TIMINGS = ("t_peri", "true_anomaly", "mean_anomaly")
#: The units in which catalogues of heliocentric orbits give each element.
ELEMENT_UNITS = {
    "e": u.one,
    **dict.fromkeys(("a", "q", *STATE[:3]), u.au),
    **dict.fromkeys(STATE[3:], u.au / u.day),
    **dict.fromkeys((*ANGLES, "mean_anomaly", "true_anomaly"), u.deg),
}
#: The sets of six elements, by the names that OrbFit and OpenOrb both give them.
ELEMENT_SETS = {
    "KEP": ("a", "e", *ANGLES, "mean_anomaly"),
    "COM": ("q", "e", *ANGLES, "t_peri"),
    "COT": ("q", "e", *ANGLES, "true_anomaly"),
    "CAR": STATE,
}
_PAIRS = [pair for pair in itertools.combinations(SIZES, 2) if pair != ("a", "period")]
# Below this e, a and M give the best position. Above it, a rounded M loses the perihelion date.
ROUND_ORBIT = 0.8


def build(report: Report, lines: Lines, values: Values, also: int = 0, **common: Any) -> Orbit:
    """Return an orbit for each good row, and finish the report.

    ``values`` has columns named as in `Orbit.from_elements`, or ``x`` to ``vz``, with NaN where a
    row has none; dates are `Dates`. Each row uses the best complete set that it has.
    ``common`` is as for the constructors, with a row for each line in ``name`` and ``extra``.
    ``also`` counts the rows that the caller has read by other means.
    """
    lines = np.asarray(lines, int)
    left = report.keeps(lines)
    known = {
        key: value.known if isinstance(value, Dates) else np.isfinite(np.asarray(value))
        for key, value in values.items()
    }
    parts = []
    for keys, suitable in _recipes(values):
        if left.any() and all(key in known for key in keys):
            rows = left & suitable
            for key in keys:
                rows &= known[key]
            left &= ~rows
            parts += _construct(report, lines, rows, {key: values[key] for key in keys}, common)
    for row in np.flatnonzero(left):
        report.add(lines[row], _lack({key for key in known if known[key][row]}, set(known)))
    if len(lines) or report.reasons or report.place != "row":  # an empty table is no fault
        report.finish(also + sum(len(orbit) for orbit, _ in parts))
    if not parts:
        nowhere, none = np.empty((0, 3)) * u.au, np.empty(0, int)
        common = {key: _take(value, none) for key, value in common.items()}
        return Orbit.from_state(nowhere, nowhere / u.day, Dates(none, none, "tdb").time(), **common)
    if len(parts) == 1:
        return parts[0][0]
    return merge([orbit for orbit, _ in parts], [np.flatnonzero(rows) for _, rows in parts])


def joined(orbits: Sequence[Orbit]) -> Orbit:
    """Join 1-D orbits, without copying a single one."""
    return orbits[0] if len(orbits) == 1 else np.concatenate(orbits)  # type: ignore[return-value]


def merge(orbits: list[Orbit], places: list[Indices]) -> Orbit:
    """Join orbits, with their rows in the order of ``places``."""
    return joined(orbits)[np.argsort(np.concatenate(places))]


def _recipes(values: Values) -> Iterator[tuple[tuple[str, ...], Mask | bool]]:
    """Yield the sets of columns that fix an orbit, best first, and the rows that each suits."""
    yield (*STATE, "epoch"), True
    e, q, a = (np.asarray(values.get(key, np.nan)) for key in ("e", "q", "a"))
    no_choice = not values.keys() & {"t_peri", "true_anomaly"}
    yield ("e", "a", *ANGLES, "mean_anomaly", "epoch"), no_choice or e < ROUND_ORBIT
    # On a radial or nearly parabolic path e rounds to 1, so the energy must come from a.
    beyond_e = (q == 0) | ((e == 1) & (np.abs(a) / 1000 > q))
    timings: list[tuple[str, ...]] = [(key, "epoch") for key in TIMINGS]
    timings.insert(1, ("t_peri",))
    for timing in timings:
        yield ("q", "a", *ANGLES, *timing), beyond_e
        for pair in _PAIRS:
            yield (*pair, *ANGLES, *timing), True


def missing(given: set[str]) -> list[str]:
    """Return what these columns lack to fix an orbit, whether as a state or as elements."""
    state = [key for key in (*STATE, "epoch") if key not in given]
    elements = [key for key in ANGLES if key not in given]
    if not any(given.issuperset(pair) for pair in _PAIRS):
        elements.insert(0, "q or a" if "e" in given else "e" if given & {*SIZES} else "e, q or a")
    if not given.intersection(TIMINGS):
        elements.append("t_peri or mean_anomaly")
    elif not given & {"t_peri", "epoch"}:
        elements.append("epoch")
    return state if len(state) < len(elements) else elements


def _lack(in_row: set[str], in_file: set[str]) -> str:
    lacking = missing(in_row) if not in_file <= {*STATE, "epoch"} else sorted(in_file - in_row)
    return f"no value for {', '.join(lacking)}"


@np.errstate(all="ignore")  # absurd numbers overflow on their way to being refused
def _construct(
    report: Report, lines: Indices, rows: Mask, values: Values, common: dict[str, Any]
) -> list[tuple[Orbit, Mask]]:
    """Return the orbit of the valid ``rows`` and which those are, or nothing if there are none."""
    while rows.any():
        index = slice(None) if rows.all() else rows  # a slice copies nothing
        arguments = {key: _take(value, index) for key, value in (dict(values) | common).items()}
        name = arguments.pop("name", None)  # the constructors would copy this, the largest column
        try:
            if "x" in values:
                vectors = [arguments.pop(key) for key in STATE]
                position, velocity = np.stack(vectors[:3], -1), np.stack(vectors[3:], -1)
                orbit = Orbit.from_state(position, velocity, **arguments)
            else:
                orbit = Orbit.from_elements(**arguments)
            return [(with_parts(orbit, name=name), rows)]
        except RowError as error:
            if error.bad.ndim == 0:  # the fault is in an argument for the whole table
                raise
            bad = np.flatnonzero(rows)[error.bad.reshape(len(error.bad), -1).any(axis=1)]
            report.add(lines[bad], error.reason)
            rows[bad] = False
    return []


def _take(value: Any, index: Mask | Indices | slice) -> Any:
    if isinstance(value, Dates):
        return value.time(index)
    if isinstance(value, dict):
        return {key: column[index] for key, column in value.items()}
    return value[index] if isinstance(value, np.ndarray) and value.ndim else value
