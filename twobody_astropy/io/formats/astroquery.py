"""The tables that astroquery returns, which often omit their centre, plane and GM."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from twobody_astropy._core.errors import warn
from twobody_astropy.bodies.centers import EARTH_AND_MOON, KNOWN, SOLAR, as_center
from twobody_astropy.io.formats.jpl import sbdb
from twobody_astropy.io.formats.jpl.horizons.orbits import total_gm
from twobody_astropy.io.formats.mpc.catalogue_json import full_name
from twobody_astropy.io.tables.conventions import SOLAR_UNITS, Convention
from twobody_astropy.io.tables.orbit_rows import GAUSS_GM
from twobody_astropy.io.tables.orbits import interpret
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.json_values import Json
from twobody_astropy.io.text.numbers import parse_numbers, texts
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.orbit import Orbit

_HORIZONS = Convention(
    roles={"omega": "node", "datetimejd": "epoch"}, units=SOLAR_UNITS, scale="tdb"
)
# These columns repeat the elements. Tp has fewer digits than the true anomaly, and may be relative.
_HORIZONS_SPARES = ("datetime_str", "Tp_jd", "Tp", "n", "M", "a", "Q", "P")
_MPC = Convention(
    roles={"periheliondatejd": "t_peri", "epochjd": "epoch"},
    units=SOLAR_UNITS,
    scale="tt",
    center="sun",
    plane="ecliptic",
    gm=GAUSS_GM,
)


def without_dashes(table: Table) -> Table:
    """Return the table without the unit ``---``, which is astroquery's way of saying none."""
    names = [name for name in table.colnames if str(getattr(table[name], "unit", "")) == "---"]
    if names:
        table = Table(table)
        for name in names:
            table[name].unit = None
    return table


def read(table: Table, lines: Indices, report: Report, **options: Any) -> Orbit | None:
    """Return the orbits of astroquery's table, or `None` if this is no such table."""
    names = set(table.colnames)
    if not names:  # as the MPC answers for a name that it does not know
        raise report.error("it is empty: if it is the result of a query, nothing matched")
    elements = names >= {"targetname", "incl", "Omega", "n", "nu"}
    if (elements and "mjd_tdb" not in names) or names >= {"targetname", "datetime_jd"}:
        return _horizons(table, lines, report, options)
    if names >= {"perihelion_date_jd", "argument_of_perihelion"}:
        table = with_full_names(without(table, ("epoch", "perihelion_date")), "designation")
        return interpret(table, lines, report, _MPC, **options)
    return None


def without(table: Table, names: Collection[str]) -> Table:
    """Return the table without these columns, whether it has them or not."""
    return table[[name for name in table.colnames if name not in names]]


def is_sbdb_reply(reply: object) -> bool:
    """Return whether this is the nested mapping that ``SBDB.query`` gives."""
    keys = reply.keys() if isinstance(reply, Mapping) else set()
    return keys >= {"object", "orbit"} or ("message" in keys and "code" in keys)


def sbdb_table(reply: Mapping[str, Any], report: Report) -> Table:
    """Return that mapping as a row of the SBDB's own export."""
    if not isinstance(orbit := reply.get("orbit"), Mapping):
        raise report.error(f"JPL replied: {str(reply.get('message', 'no orbit'))[:400]!r}")

    def entries(part: object) -> list[Json]:
        # Every value is in the SBDB's own unit, which astroquery has attached.
        pairs = part.items() if isinstance(part, Mapping) else ()
        return [{"name": key, "value": getattr(x, "value", x)} for key, x in pairs]

    plain = {
        key: getattr(orbit[key], "value", orbit[key]) for key in orbit.keys() & {"epoch", "equinox"}
    }
    plain |= {key: entries(orbit.get(key)) for key in ("elements", "model_pars")}
    row = sbdb.object_record(
        {"object": reply.get("object"), "orbit": plain, "phys_par": entries(reply.get("phys_par"))}
    )
    angles = parse_numbers([row.get(key) for key in ("i", "om", "w")])[0]
    if all(float(f"{angle:.4g}") == angle for angle in angles):
        warn("The SBDB rounds its elements to three digits without full_precision=True.")
    return Table({key: np.array(texts([value]), object) for key, value in row.items()})


def _horizons(table: Table, lines: Indices, report: Report, options: dict[str, Any]) -> Orbit:
    implied = _implied_gm(table)
    table = without(table, _HORIZONS_SPARES if "nu" in table.colnames else ["datetime_str"])
    stated = {
        key: next((x for x in (options.get(key), table.meta.get(key)) if x is not None), None)
        for key in ("center", "plane")
    }
    center = stated["center"] and as_center(stated["center"])
    found = None if implied is None else _center_of(implied)
    if implied is not None and not (found or center):
        raise report.error("its mean motion fits no centre that is known here: pass center=")
    assumed = {} if found or center or "center" in table.colnames else {"center": "sun"}
    if stated["plane"] is None and "plane" not in table.colnames:
        assumed["plane"] = "ecliptic"
    convention = replace(_HORIZONS, **{"center": found} | assumed)  # type: ignore[arg-type]
    if options.get("gm") is None:
        about = center.name if center else convention.center
        options["gm"] = _vector_gm(table, about, report) if implied is None else implied
    orbit = interpret(table, lines, report, convention, **options)
    if assumed:
        choices = ", ".join(f"{key}={value!r}" for key, value in assumed.items())
        warn(
            f"astroquery's table does not state its {' or '.join(assumed)}, so the query's default "
            f"was taken. Pass {choices} to confirm that, or else what the query asked for."
        )
    return orbit


def _implied_gm(table: Table) -> u.Quantity | None:
    """Return the GM that Horizons' elements go with, n²|a|³, for each row."""
    if not {"n", "a"} <= set(table.colnames) or not len(table):
        return None
    n, a = (
        u.Quantity(parse_numbers(table[name])[0], getattr(table[name], "unit", None) or unit)
        for name, unit in (("n", u.deg / u.day), ("a", u.au))
    )
    gm = ((n / u.rad) ** 2 * abs(a) ** 3).to_value(SOLAR.gm)
    # A parabola has no a; Horizons prints 9.999999999999998E+99.
    usable = (gm > 0) & (gm < 1)
    return np.where(usable, gm, np.median(gm[usable])) * SOLAR.gm if usable.any() else None


def _center_of(gm: u.Quantity) -> str | None:
    """Return the centre that has this GM, alone or with that of the body going round it."""
    own = {name: body.gm.to_value(SOLAR.gm) for name, body in KNOWN.items()}
    del own[EARTH_AND_MOON]  # its GM is also that of the Moon about the Earth, the likelier query
    planets = [own[name] for name in own.keys() - {"sun", "ssb"}]
    partners = {"sun": [*planets, own["earth"] + own["moon"]], "earth": [own["moon"]]}
    for name, value in own.items():
        totals = value + np.array([0, *partners.get(name, [])])
        # Our GMs of the planets include their moons; Horizons' may not.
        tolerance = 1e-6 if name in ("sun", "ssb") else 1e-3
        if (abs(gm.value[:, None] / totals - 1) < tolerance).any(axis=1).all():
            return name
    return None


def _vector_gm(table: Table, center: str | None, report: Report) -> u.Quantity | None:
    if center not in KNOWN:
        return None
    targets = texts(table["targetname"])
    totals = {target: total_gm(target, center, report) for target in set(targets)}
    if all(gm is None for gm in totals.values()):
        return None
    return u.Quantity([KNOWN[center].gm if totals[x] is None else totals[x] for x in targets])


def with_full_names(table: Table, designation: str) -> Table:
    """Return the table with the MPC's number, name and designation made into one name."""
    keys = ("number", "name", designation)
    numbers, names, designations = (
        texts(table[key]) if key in table.colnames else [""] * len(table) for key in keys
    )
    table = without(table, keys)
    designations = [re.sub(r"^[PDI]/0*(\d+[PDI])", r"\1", x) for x in designations]  # "P/0029P"
    # A periodic comet's designation holds its number, and a numbered asteroid's may be that alone.
    table["name"] = [
        label
        if re.match(r"\d+[PDI]\b", label)
        else full_name(number.removesuffix(".0"), name, "" if label.isdigit() else label)
        for number, name, label in zip(numbers, names, designations, strict=True)
    ]
    return table
