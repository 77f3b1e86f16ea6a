"""Orbits as text, as HTML, and as a column of a table."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NoReturn

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time
from astropy.utils.data_info import MixinInfo

from twobody_astropy._core.offline import offline
from twobody_astropy._core.tables import preview, preview_html, preview_text, show_date
from twobody_astropy.bodies.centers import is_known
from twobody_astropy.orbit._in_tables import NO_ORBIT, Stacking
from twobody_astropy.orbit._storage import UNWRITABLE
from twobody_astropy.orbit.elements.convert import ANGLES

if TYPE_CHECKING:
    from twobody_astropy.orbit._orbit import Orbit

_MAGNITUDES = ("H", "M1")
#: Units for display, each with the smallest value for which it is used.
LENGTHS = {u.km: 0, u.au: 0.01}
TIMES = {u.s: 0, u.min: 2, u.hour: 3, u.day: 2, u.year: 2}
MASSES = {u.kg: 0, u.Mearth: 0.01, u.Mjup: 0.1, u.Msun: 0.05}


def unit_for(values: u.Quantity, units: Mapping[u.UnitBase, float]) -> u.UnitBase:
    """Return the largest of these units that suits the typical finite value."""
    sizes = np.ravel(abs(values))
    sizes = sizes[np.isfinite(sizes)]
    typical = np.median(sizes) if sizes.size else np.inf * values.unit
    return [unit for unit, least in units.items() if typical >= least * unit][-1]


def _units(orbit: "Orbit") -> dict[str, u.UnitBase]:
    some = orbit[np.unravel_index(range(min(orbit.size, 9)), orbit.shape)] if orbit.shape else orbit
    some = some._replace(mask=None)
    length = orbit._units.length if is_known(orbit.center) else unit_for(some.distance, LENGTHS)
    period = unit_for(some.period, TIMES)
    return {"q": length, "a": length, "period": period, **dict.fromkeys(ANGLES, u.deg)}


def _magnitude(value: object) -> str:
    if np.any(getattr(value, "mask", False)):
        return "--"
    return f"{value:.4g}" if np.asarray(value).dtype.kind == "f" else str(value)


def _cells(orbit: "Orbit", units: dict[str, u.UnitBase]) -> dict[str, str]:
    """Describe one orbit."""
    if orbit.mask:
        return dict.fromkeys(_cells(orbit._replace(mask=None), units), "--")
    extra = orbit.extra
    with offline():
        return {
            **({} if orbit.name is None else {"name": str(orbit.name)}),
            "q": f"{orbit.q.to_value(units['q']):.7g}",
            "e": f"{orbit.e:.7g}",
            **{key: f"{getattr(orbit, key).deg:.4f}" for key in ANGLES},
            "a": f"{orbit.a.to_value(units['a']):.7g}",
            "period": f"{orbit.period.to_value(units['period']):.6g}",
            **{key: _magnitude(extra[key]) for key in _MAGNITUDES if key in extra},
            "t_peri": show_date(orbit.t_peri),
            "epoch": show_date(orbit.epoch),
        }


def _heading(orbit: "Orbit") -> str:
    plane = orbit.plane if isinstance(orbit.plane, str) else orbit.plane.name
    what = f"shape={orbit.shape}" if orbit.shape else "masked" if orbit.mask else orbit.conic
    return f"Orbit {what} about {orbit.center}, {plane}"


def _table(orbit: "Orbit") -> Table:
    if not orbit.size:
        return Table()
    units = _units(orbit)
    return preview(orbit.shape, lambda at: _cells(orbit[at] if at else orbit, units), units)


def as_text(orbit: "Orbit") -> str:
    """Return the ``repr``: the elements of one orbit, or a short table of many."""
    if orbit.shape:
        return preview_text(_heading(orbit), _table(orbit))
    units = _units(orbit)
    cells = _cells(orbit, units)
    lines = [f"<{_heading(orbit)}" + (f": {cells['name']}" if "name" in cells else "")]
    # On a radial path q and e say nothing of the size.
    first, second = (["a"], []) if orbit.conic == "radial" else ([], ["a"])
    groups = [*first, "q", "e", *ANGLES], [*second, "period", *_MAGNITUDES], ["t_peri", "epoch"]
    for keys in groups:
        shown = [key for key in keys if cells.get(key, "--") not in ("--", "inf")]
        if shown:
            lines.append(", ".join(f"{k}={cells[k]} {units.get(k, '')}".strip() for k in shown))
    return "\n  ".join(lines) + ">"


def as_html(orbit: "Orbit") -> str:
    """Return the table that a notebook shows."""
    return preview_html(_heading(orbit), _table(orbit))


def _placeholder(empty: "Orbit") -> "Orbit":
    """Return one row of arbitrary valid orbits, with the frame and row shape of an empty array."""
    q, date = np.ones((1, *empty.shape[1:])) * u.au, Time(0, format="mjd", scale="tdb")
    return empty.from_elements(q=q, e=0, t_peri=date, center=empty.center, plane=empty.plane)


class OrbitInfo(MixinInfo):
    """The ``info`` attribute, which lets an `Orbit` be a column of a `~astropy.table.QTable`."""

    _supports_indexing = False
    mask_val = NO_ORBIT

    @staticmethod
    def default_format(orbit: "Orbit") -> str:
        """Describe one row."""
        if orbit.mask:
            return "--"
        name = f"{orbit.name}: " if orbit.name else ""
        return f"{name}q={orbit.q:.6g}, e={orbit.e:.6g}, inc={orbit.inc.deg:.4g} deg"

    def _represent_as_dict(self, attrs: object = None) -> NoReturn:  # noqa: ARG002
        # astropy reads back only its own classes, so a file with this column would not open.
        raise TypeError(f"a table cannot store an Orbit column: {UNWRITABLE}")

    def new_like(
        self,
        cols: "Sequence[Orbit]",
        length: int,
        metadata_conflicts: str = "warn",
        name: str | None = None,
    ) -> "Orbit":
        """Return an `Orbit` of this length that accepts assignment, for stacking and joining."""
        attributes = self.merge_cols_attributes(
            cols, metadata_conflicts, name, ("meta", "description")
        )
        # Only a stack has room for all the parts. A join overwrites every row anyway.
        parts = cols if sum(map(len, cols)) <= length else []
        blank = cols[0]._combine(cols, np.concatenate)
        if len(blank) != length:
            rows, placed = np.zeros(length, int), sum(map(len, parts))
            rows[:placed] = np.arange(placed)
            blank = (blank if len(blank) else _placeholder(blank))[rows]
        blank.__dict__["_stacking"] = Stacking(parts, length)
        for key in ("name", "meta", "description"):
            if key in attributes:
                setattr(blank.info, key, attributes[key])
        return blank
