"""The MPC's mpc_orb JSON, which holds one heliocentric orbit as a state and as elements."""

import re
from collections.abc import Collection, Iterator

import astropy.units as u
import numpy as np

from twobody_astropy._core.designations import tidy
from twobody_astropy._core.errors import warn
from twobody_astropy.io.formats.covariance import Covariance, Solutions, from_triangle, gather
from twobody_astropy.io.formats.mpc.catalogue_json import other_designations
from twobody_astropy.io.formats.nongravitational import COMET_LAW, INVERSE_SQUARE
from twobody_astropy.io.tables.orbit_rows import GAUSS_GM, STATE, build
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import MJD_ZERO, Dates
from twobody_astropy.io.text.header_units import SCALES
from twobody_astropy.io.text.json_values import Json, members
from twobody_astropy.io.text.numbers import day_counts, magnitudes, number, numbers, texts
from twobody_astropy.io.text.source import Source
from twobody_astropy.orbit import Orbit

_OBLIQUITY = 84381.448  # arcsec: the only ecliptic that we call "ecliptic"
_COEFFICIENTS = {
    **{key: (key, u.au / u.day if "v" in key else u.au) for key in STATE},
    "q": ("q", u.au),
    "a": ("a", u.au),
    "e": ("e", 1.0),
    "i": ("inc", u.deg),
    "node": ("node", u.deg),
    "argperi": ("argp", u.deg),
    "mean_anomaly": ("mean_anomaly", u.deg),
}
#: Our name for each non-gravitational coefficient, and its unit in au and days.
FORCES = {
    **dict.fromkeys(("yarkovsky", "yarkovski"), ("A2", 1e-10)),
    **{key.lower(): (key, 1e-10) for key in ("A1", "A2", "A3")},
    "dt": ("DT", 1.0),
}


def identify(source: Source) -> bool:
    """Return whether this is JSON with mpc_orb's keys."""
    return source.is_json and bool(re.search(r'(?i)"coefficient_(names|values)"', source.head))


def _documents(content: Json) -> Iterator[dict[str, Json]]:
    """Yield the orbits, which the MPC's API wraps in lists and objects."""
    if isinstance(content, dict):
        content = members(content)
        if content.keys() & {"car", "com", "kep"}:
            yield content
            return
        content = list(content.values())
    for part in content if isinstance(content, list) else ():
        yield from _documents(part)


def _section(document: dict[str, Json], name: str) -> dict[str, Json]:
    return members(document.get(name))


def _flatten(document: dict[str, Json]) -> dict[str, Json]:
    flat: dict[str, Json] = {}
    for name in ("kep", "com", "car"):
        section = _section(document, name)
        keys, values = section.get("coefficient_names"), section.get("coefficient_values")
        if isinstance(keys, list) and isinstance(values, list) and len(keys) == len(values):
            flat |= zip((str(key).lower() for key in keys), values, strict=True)
    for name in ("epoch_data", "system_data", "magnitude_data", "designation_data"):
        flat |= _section(document, name)
    flat["yabushita"] = _section(_section(document, "non_grav_booleans"), "non_grav_model").get(
        "yabushita"
    )
    return {"refsys": flat.get("refplane")} | flat  # renamed in later versions of the schema


def read(source: Source, report: Report) -> Orbit:
    """Read each orbit in the file, from its state if it has one."""
    report.place = "record"
    records = [_flatten(document) for document in _documents(source.json)]
    if not records:
        report.finish(0)
    lines = np.arange(1, len(records) + 1)

    def column(key: str) -> list[Json]:
        return [record.get(key) for record in records]

    def setting(key: str, allowed: Collection[str]) -> str:
        stated = {str(value).strip().lower() for value in column(key)}
        if len(stated) > 1 or not stated <= set(allowed):
            raise source.error(
                f"{key} is {', '.join(stated)}; it must be one of {', '.join(allowed)}"
            )
        return stated.pop()

    plane = setting("refsys", ("ecliptic", "equatorial"))
    setting("refframe", ("icrf", "j2000", "none"))
    for obliquity in filter(None, column("eclipticobliquityarcseconds")):
        if plane == "ecliptic" and number(obliquity) != _OBLIQUITY:
            raise source.error(
                f"the obliquity is {obliquity} arcsec; only {_OBLIQUITY} is supported"
            )
    kind, scale = setting("timeform", ("mjd", "jd")), SCALES[setting("timesystem", SCALES)]
    values: dict[str, u.Quantity | Dates] = {
        role: numbers(column(key), key, report, lines) * unit
        for key, (role, unit) in _COEFFICIENTS.items()
    }
    for role, key in (("epoch", "epoch"), ("t_peri", "peri_time")):
        values[role] = day_counts(column(key), key, report, lines, kind, scale)
    extra: dict[str, np.ndarray] = {
        key: magnitudes(column(key.lower()), key, report, lines) for key in "HG"
    }
    if any(designations := texts(column("unpacked_primary_provisional_designation"))):
        extra["designation"] = np.array(designations, str)
    extra |= other_designations(column("unpacked_secondary_provisional_designations"))
    extra |= _forces(records, report)
    name = np.array([_name(record) for record in records], str)
    return build(report, lines, values, gm=GAUSS_GM, plane=plane, name=name, extra=extra)


def _force_units(record: dict[str, Json]) -> dict[str, tuple[str, float]]:
    """Return `FORCES` for one record, whose A1, A2 and A3 may be in plain au/d².

    Descriptions of the format disagree on whether the unit is au/d² or 1e-10 au/d². No comet's
    force is as large as 1e-5 in the first unit, and none is measured as small in the second.
    """
    keys = ("a1", "a2", "a3")
    plain = not any(abs(number(record.get(key)) or 0) > 1e-5 for key in keys)
    return FORCES | {key: (key.upper(), 1.0) for key in keys if plain}


def _forces(records: list[dict[str, Json]], report: Report) -> dict[str, np.ma.MaskedArray]:
    """Return the non-gravitational parameters, with the law that the coefficients' names imply."""
    rows = []
    for line, record in enumerate(records, 1):
        if record.get("srp") or record["yabushita"]:
            force = "radiation pressure (srp)" if record.get("srp") else "Yabushita's outgassing"
            warn(f"{report.label}: the {force} of record {line} is not modelled, and was left out")
        row = {
            ours: numbers([record[theirs]], theirs, report, [line])[0] * unit
            for theirs, (ours, unit) in _force_units(record).items()
            if record.get(theirs) is not None and not record["yabushita"]
        }
        outgassing = any(record.get(key.lower()) is not None for key in ("A1", "A2", "A3"))
        rows.append(row and row | (COMET_LAW if outgassing else INVERSE_SQUARE))
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: np.ma.masked_invalid([row.get(key, np.nan) for row in rows]) for key in keys}


def _name(record: dict[str, Json]) -> str:
    keys = ("iau_name", "name", "unpacked_primary_provisional_designation", "orbfit_name")
    name = next(filter(None, map(record.get, keys)), "")
    permanent = str(record.get("permid") or "").strip("()")
    if permanent.isdigit():
        return tidy(f"({permanent}) {name}")
    return tidy("/".join(filter(None, (permanent, str(name)))))


def _covariance(document: dict[str, Json], line: int, report: Report) -> Covariance | None:
    """Return the matrix of COM, or else of CAR. That of KEP may be a mere copy of COM's."""
    record = _flatten(document)
    for section in (_section(document, "com"), _section(document, "car")):
        cells, keys = _section(section, "covariance"), section.get("coefficient_names")
        if not isinstance(keys, list) or len(keys) < 6:
            continue
        wanted = [f"cov{i}{j}" for i, j in zip(*np.triu_indices(len(keys)), strict=True)]
        values = numbers(
            [cells.get(key) for key in wanted], "covariance", report, [line] * len(wanted)
        )
        if np.isfinite(values).all():
            known = {key: (role, 1.0) for key, (role, _) in _COEFFICIENTS.items()}
            known |= {"peri_time": ("t_peri", 1.0)} | (
                {} if record["yabushita"] else _force_units(record)
            )
            names, units = zip(
                *(known.get(str(x).lower(), (f"{x!r}", 1.0)) for x in keys), strict=True
            )
            passage = number(record.get("peri_time")) or np.nan
            passage += MJD_ZERO * (str(record.get("timeform")).strip().lower() == "mjd")
            matrix = from_triangle(values) * np.outer(units, units)
            return Covariance(names, matrix, passage if "t_peri" in names else np.nan)
    report.add(line, "it has no whole covariance in COM or CAR")
    return None


def read_solutions(source: Source, report: Report) -> Solutions:
    """Read the orbits with their covariances."""
    documents = enumerate(_documents(source.json), 1)
    found = {line: _covariance(document, line, report) for line, document in documents}
    orbit = read(source, report)
    return gather(
        orbit, [x for line, x in found.items() if x and line not in report.reasons], report
    )
