"""Layouts of tables whose documentation fixes their units, time scale and centre."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import astropy.units as u
import numpy as np
from astropy.table import Table

from twobody_astropy.bodies.centers import KNOWN
from twobody_astropy.io.tables.orbit_rows import GAUSS_GM
from twobody_astropy.io.tables.vocabulary import squeeze
from twobody_astropy.io.text.bad_rows import Report, quote
from twobody_astropy.io.text.numbers import parse_numbers, texts
from twobody_astropy.kernels.typing import Indices

SOLAR_UNITS = {"length": u.au, "angle": u.deg, "speed": u.au / u.day, "time": u.day}
SOLAR_UNITS["motion"] = u.deg / u.day
Roles = dict[str, str]


@dataclass(frozen=True)
class Convention:
    """The units and frame that a known layout implies. Names are in `squeeze`d form."""

    # The layout is recognised if the table has, of each group of names, at least one.
    signature: tuple[str, ...] = ()
    # A column's role may also be "extra" (the SBDB's GM is the body's own) or "unused".
    roles: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, u.UnitBase | str] = field(default_factory=dict)
    scale: str | None = None
    calendar: str = "gregorian"
    center: str | None = None
    plane: str | None = None
    gm: u.Quantity | None = None  # about the Sun
    # Looks at the rows, may change the roles or report rows, and returns the centre if it knows.
    inspect: Callable[[Table, Roles, Report, Indices], str | None] | None = None
    states_center: bool = True  # False if `inspect` or the user has to give it


def _voyager(table: Table, roles: Roles, *_: object) -> None:
    """Take T for the time of perihelion when the mean anomaly at T is always 0."""
    anomaly, bad = parse_numbers(table[roles["mean_anomaly"]])
    if "epoch" in roles and not bad.any() and not np.any(anomaly != 0):
        roles["t_peri"] = roles.pop("epoch")
        del roles["mean_anomaly"]
        if "Epoch" in table.colnames:  # the example's own addition
            roles["epoch"] = "Epoch"


def _sbdb_names(table: Table, roles: Roles, *_: object) -> None:
    """Without ``full_name``, make it from the designation and the name."""
    columns = {squeeze(name): name for name in table.colnames}
    if roles.get("name") == columns.get("pdes", "") and "name" in columns:
        parts = (texts(table[columns[key]]) for key in ("pdes", "name", "prefix") if key in columns)
        table[roles["name"]] = np.array(list(map(_sbdb_name, *parts)), str)


def _without_own_gm(_table: Table, roles: Roles, *_: object) -> None:
    """Ignore the SBDB's column ``GM``, which is the body's own and not the centre's."""
    if roles.get("gm") == "GM":
        del roles["gm"]


def _sbdb_name(designation: str, name: str, prefix: str = "") -> str:
    if prefix and " " in designation:  # the C of C/1995 O1
        designation = f"{prefix}/{designation}"
    if not name or designation.isdigit():
        return f"{designation} {name}"
    return f"{designation} ({name})" if " " in designation else f"{designation}/{name}"


_SORCHA_LAYOUTS = {"CART": "x", "COM": "q", "KEP": "a"}


def _sorcha(table: Table, roles: Roles, report: Report, lines: Indices) -> str | None:
    """Take the centre from the FORMAT column, in which B stands for barycentric."""
    layouts = np.array([text.upper() for text in texts(table[roles.pop("layout")])], str)
    for layout in set(layouts.tolist()):
        needed = _SORCHA_LAYOUTS.get(layout.removeprefix("B"))
        if needed not in roles:
            reason = "is unknown" if needed is None else "does not go with these columns"
            report.add(lines[layouts == layout], f"FORMAT {quote(layout)} {reason}")
    barycentric = {layout[0] == "B" for layout in layouts[report.keeps(lines)]}
    if len(barycentric) > 1:
        raise report.error("FORMAT mixes heliocentric and barycentric rows: read them apart")
    return "ssb" if True in barycentric else "sun"


def _center_by_third_law(table: Table, roles: Roles, *_: object) -> str | None:
    """Tell the Sun from the barycentre, whose GMs differ by 0.13%, by n²a³."""
    if not {"a", "mean_motion"} <= set(roles):
        return None
    a, n = (parse_numbers(table[roles[role]])[0] for role in ("a", "mean_motion"))
    with np.errstate(all="ignore"):
        implied = np.radians(n) ** 2 * np.abs(a) ** 3
    implied = implied[np.isfinite(implied)]
    for center in ("sun", "ssb"):
        gm = KNOWN[center].gm.to_value(u.au**3 / u.day**2)
        if implied.size and abs(np.median(implied) / gm - 1) < 1e-6:
            return center
    return None


_ELEMENTS = {"q": "q", "e": "e", "a": "a", "i": "inc", "w": "argp", "h": "H", "g": "G"}

SBDB = Convention(
    signature=("om", "w", "i", "fullname pdes spkid tpcal epochcal pery moidld conditioncode"),
    roles=_ELEMENTS | {"fullname": "name", "pdes": "name", "n": "mean_motion", "gm": "extra"},
    units=SOLAR_UNITS | {"date": "jd"},
    scale="tdb",
    calendar="mixed",
    center="sun",
    plane="ecliptic",
    inspect=_sbdb_names,
)
CONVENTIONS = [
    SBDB,
    Convention(  # Sorcha
        signature=("objid", "format", "epochmjdtdb t0"),
        roles=_ELEMENTS | {"format": "layout"},
        units=SOLAR_UNITS | {"date": "mjd"},
        scale="tdb",
        plane="ecliptic",
        inspect=_sorcha,
    ),
    Convention(  # Voyager II, the layout of the example
        signature=("e", "i", "node", "w", "l", "tdate"),
        roles=_ELEMENTS | {"l": "mean_anomaly", "tdate": "epoch"},
        units=SOLAR_UNITS,
        scale="tt",
        calendar="mixed",
        center="sun",
        plane="ecliptic",
        gm=GAUSS_GM,
        inspect=_voyager,
    ),
    Convention(  # Horizons, under astroquery's column names
        signature=("targetname", "incl vx", "datetimejd mjdtdb"),
        roles={"omega": "node", "w": "argp", "m": "mean_anomaly", "p": "period"}
        | {"n": "mean_motion", "datetimestr": "unused"},
        units=SOLAR_UNITS,
        scale="tdb",
        inspect=_center_by_third_law,
        states_center=False,
    ),
    Convention(  # the small-body database's columns under other names
        signature=("spkid",),
        units=SOLAR_UNITS,
        scale="tdb",
        calendar="mixed",
        inspect=_without_own_gm,
    ),
]


def recognise(names: list[str]) -> Convention:
    """Return the convention that these column names belong to, or one that assumes nothing."""
    present = set(map(squeeze, names))
    for convention in CONVENTIONS:
        if all(present.intersection(group.split()) for group in convention.signature):
            return convention
    return Convention()
