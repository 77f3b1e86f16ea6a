"""Our own table: readable elements, beside the exact numbers that every state comes from.

A checksum on each row tells whether its elements were edited. If so, they define the orbit.
"""

import json
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord, UnitSphericalRepresentation
from astropy.io.misc import yaml
from astropy.table import QTable, Table
from astropy.time import Time
from numpy.typing import NDArray

from twobody_astropy._core.errors import warn
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import convert
from twobody_astropy.bodies.centers import Body, as_center, is_known
from twobody_astropy.frames.planes import Plane, as_plane, same_plane
from twobody_astropy.io.formats.native import _portable
from twobody_astropy.io.formats.native._edits import with_edits
from twobody_astropy.io.formats.native._portable import SavedColumn
from twobody_astropy.io.formats.native.fits_rows import in_blocks
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import from_time
from twobody_astropy.io.text.table_files import lower_meta
from twobody_astropy.kernels import conic
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.records import conics_of, elapsed_of, from_parts, given_elements

VERSION = 1
VERSION_KEY, _LAYOUT_KEY = "twobody_version", "twobody"
ELEMENTS = ("epoch", "a", "q", "e", "inc", "node", "argp", "mean_anomaly", "t_peri", "gm")
_OTHER_ELEMENTS = ("apoapsis", "period", "p", "b", "true_anomaly")  # saved only if they were given
# Spelled out, since the format must not change with the kernels.
_FIELDS = (
    *("gm", "alpha", "q", "e", "px", "py", "pz", "qx", "qy", "qz"),
    *("jd1", "jd2", "since_apsis", "apsis"),
)
EXACT = tuple(f"exact_{field}" for field in (*_FIELDS, "elapsed", "check"))
#: What a table's metadata says of it, as JSON holds that.
Layout: TypeAlias = dict[str, Any]
_ROWS_AT_ONCE = 1 << 14
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _checksum(columns: list[SavedColumn]) -> NDArray[np.int64]:
    parts = [part for column in columns for part in _numbers(column)]
    totals = np.zeros(len(columns[0]), np.uint64)

    def work(rows: slice) -> None:
        total = totals[rows]
        for part in parts:
            numbers = part[rows] + 0.0
            if np.isnan(numbers.max(initial=0.0)):
                numbers[np.isnan(numbers)] = 0.0
            total ^= numbers.view(np.uint64)
            total *= _MIXER
            total ^= np.right_shift(total, np.uint64(32), out=numbers.view(np.uint64))
        total >>= np.uint64(16)  # few enough digits to survive as a float

    in_blocks(work, len(totals), _ROWS_AT_ONCE)
    return totals.view(np.int64)


def _numbers(column: SavedColumn) -> tuple[Floats, ...]:
    if not isinstance(column, Time):
        return (np.asarray(column, float),)
    return from_time(column)[:2] if column.masked else (column.jd1, column.jd2)


def _describe(quantity: u.Quantity | None) -> list[float | str] | None:
    if quantity is None:
        return None
    quantity = _portable.nameable(quantity)
    return [float(quantity.value), str(quantity.unit)]


def _frame_from(text: str) -> Plane:
    return as_plane(yaml.load(text))


def _frame_text(plane: BaseCoordinateFrame) -> str:
    try:
        text = yaml.dump(
            SkyCoord(plane.realize_frame(UnitSphericalRepresentation(0 * u.deg, 0 * u.deg)))
        )
        if same_plane(_frame_from(text), plane):
            return text
    except Exception:  # noqa: BLE001  (astropy cannot save every frame, and fails in many ways)
        pass
    raise ValueError(f"a table cannot hold the plane {type(plane).__name__}: use to_plane first")


def _parts(orbit: Orbit) -> tuple[QTable, Layout]:
    """Return the table, which shares the orbit's memory, and the description for its metadata."""
    layout: Layout = {"shape": orbit.shape, "center": orbit.center.name}
    if not is_known(orbit.center):
        layout["body"] = [_describe(orbit.center.gm), _describe(orbit.center.radius)]
    if not isinstance(orbit.plane, str):
        layout["frame"] = _frame_text(orbit.plane)
    layout["plane"] = orbit.plane if isinstance(orbit.plane, str) else orbit.plane.name
    orbit = orbit.reshape(-1)
    given = given_elements(orbit)
    keys = [*ELEMENTS, *(key for key in _OTHER_ELEMENTS if key in given)]
    columns = {key: getattr(orbit, key) for key in keys}
    for key, column in columns.items():
        if isinstance(column, u.Quantity):
            columns[key] = _portable.nameable(u.Quantity(column, copy=False))
    layout["units"] = {
        key: column.scale if isinstance(column, Time) else str(getattr(column, "unit", ""))
        for key, column in columns.items()
    }
    layout["given"] = [key for key in keys if key in given]
    if "t_peri" in given and np.any(given["t_peri"].jd != columns["t_peri"].jd):
        layout["given"].remove("t_peri")  # the column shows another passage
    exact = [*(conics_of(orbit)[field] for field in _FIELDS), elapsed_of(orbit)]
    exact.append(_checksum([*columns.values(), *exact]))
    if orbit.name is not None:
        columns = {"name": orbit.name} | columns
    layout["renamed"] = {}
    for key, column in orbit.extra.items():
        name = _portable.unused_name(key or "_", ["name", *columns, *_OTHER_ELEMENTS, *EXACT])
        columns[name] = column
        layout["renamed"] |= {name: key} if name != key else {}
    return QTable(columns | dict(zip(EXACT, exact, strict=True)), copy=False), layout


def _metadata(layout: Layout) -> Layout:
    text = json.dumps(layout, separators=(",", ":"))
    for char in " '&":  # these do not survive at the breaks of a long FITS card
        text = text.replace(char, f"\\u{ord(char):04x}")
    shown = {key: _ascii(layout[key]) for key in ("center", "plane")}
    return shown | {VERSION_KEY: VERSION, _LAYOUT_KEY: text}


def _ascii(text: str) -> str:
    return " ".join(text.split()).encode("ascii", "replace").decode()[:60].strip()


def to_table(orbit: Orbit, exact: bool = True) -> QTable:
    """Do the work of `Orbit.to_table`."""
    if not isinstance(orbit, Orbit):
        raise TypeError("to_table is called on an orbit, as in orbit.to_table()")
    table, layout = _parts(orbit)
    table.remove_columns([] if exact else EXACT)
    return ResultTable(table, meta=_metadata(layout))


def to_file_table(orbit: Orbit, fits: bool, more: dict[str, object] | None = None) -> Table:
    """Return the table that is saved as ECSV, Parquet or, with ``fits``, FITS.

    ``more`` goes into the metadata, as JSON, and `stored_note` gives it back.
    """
    table, layout = _parts(orbit)
    table, layout["columns"] = _portable.pack(table, fits)
    table.meta = _metadata(layout | (more or {}))
    if fits:
        table.meta[f"HIERARCH {VERSION_KEY}"] = table.meta.pop(VERSION_KEY)
    return table


class Saved:
    """A table that came from `to_table` or from a file of ours."""

    def __init__(self, table: Table, report: Report) -> None:
        meta = lower_meta(table.meta)
        if (version := meta[VERSION_KEY]) != VERSION:
            raise report.error(
                f"it is in format version {version}, and this release of twobody_astropy reads "
                f"version {VERSION}: upgrade it"
            )
        self.report = report
        try:
            layout = json.loads(meta[_LAYOUT_KEY])
            self.shape = tuple(map(int, layout["shape"]))
            self.columns = _portable.unpack(table, layout.get("columns"))
            body = [part and u.Quantity(*part) for part in layout.get("body", ())]
            self.center = Body(layout["center"], *body) if body else as_center(layout["center"])
            frame = layout.get("frame")
            self.plane = _frame_from(frame) if frame else as_plane(layout["plane"])
            self.keys = [*ELEMENTS, *(key for key in _OTHER_ELEMENTS if key in layout["units"])]
            self.units = {key: layout["units"][key] for key in self.keys}
            self.given = [key for key in self.keys if key in layout["given"] and key != "epoch"]
            self.renamed = dict(layout["renamed"])
        except Exception as error:  # noqa: BLE001  (anything may be in a damaged header)
            raise report.error(f"its metadata is damaged ({error!r:.200})") from None
        for key in ("center", "plane"):
            if meta.get(key, _ascii(layout[key])) != _ascii(layout[key]):
                raise report.error(
                    f"its {key} was changed from {layout[key]}: use to_{key} instead"
                )

    @property
    def whole(self) -> bool:
        """Whether all the columns that were saved for the orbit itself are still there."""
        return self.columns.keys() >= {*self.keys, *EXACT}

    def orbit(self, from_file: bool) -> Orbit:
        """Return the orbits, in their shape if no rows were added or removed."""
        try:
            elements = {key: self._as_saved(key, copy=not from_file) for key in self.keys}
            exact = [np.asarray(np.ma.filled(self.columns[name], 0), float) for name in EXACT]
            edited = _checksum([*elements.values(), *exact[:-1]]) != exact[-1]
        except (AttributeError, TypeError, ValueError) as error:
            raise self.report.error(
                f"a column is not of the kind that was saved: {error}"
            ) from None
        extra = {
            self.renamed.get(key, key): column.copy()
            for key, column in self.columns.items()
            if key not in ("name", *self.keys, *EXACT)
        }
        name = self.columns.get("name")
        name = None if name is None else np.ma.filled(name.astype(str, copy=not from_file), "")
        # An edited row's exact columns serve only to tell which of its elements were changed.
        with np.errstate(all="ignore"):
            conics = conic.pack(**dict(zip(_FIELDS, exact, strict=False)))
        parts = {
            "conics": conics,
            "elapsed": exact[len(_FIELDS)].copy(),
            "epoch": elements["epoch"].unmasked,
        }
        parts |= {"name": name, "extra": extra, "center": self.center, "plane": self.plane}
        orbit = from_parts(given={key: elements[key] for key in self.given}, **parts)
        if edited.any():
            try:
                orbit = with_edits(orbit, elements, edited, self.report)
            except ValueError as error:
                if str(error).startswith(self.report.label):
                    raise
                raise self.report.error("its exact_ columns are damaged: remove them") from None
        if from_file and len(edited) < math.prod(self.shape):
            warn(
                f"{self.report.label} has {len(edited)} of the {math.prod(self.shape)} rows that "
                "were saved: unless you removed the others, it is cut off"
            )
        return orbit.reshape(self.shape) if len(orbit) == math.prod(self.shape) else orbit

    def _as_saved(self, key: str, copy: bool) -> u.Quantity | Time:
        column: u.Quantity | Time = self.columns[key]
        unit = self.units[key]
        if key in ("epoch", "t_peri"):
            if not isinstance(column, Time):  # FITS as astropy reads it by default
                column = Time(*np.asarray(column).T, format="jd", scale=unit)
            return convert(column, unit)
        column = column.filled(np.nan) if hasattr(column, "mask") else column
        return column.astype(float, copy=copy) if key == "e" else column.to(unit, copy=copy)


def stored_note(meta: Mapping[str, Any], key: str) -> Any:
    """Return an item of ``more`` from a saved table's metadata, or `None` if it is not there."""
    try:
        return json.loads(lower_meta(meta)[_LAYOUT_KEY])[key]
    except (KeyError, TypeError, ValueError):  # `Saved` reports damaged metadata
        return None


def is_saved(table: Table) -> bool:
    """Return whether the table's metadata says that it is one of ours."""
    return VERSION_KEY in lower_meta(table.meta)
