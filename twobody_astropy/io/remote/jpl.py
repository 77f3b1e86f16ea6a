"""Orbits asked of JPL. astroquery carries the request, and our own readers take the reply.

astroquery's tables would drop the centre, the plane and the GM, which the reply states.
"""

import re
from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np
from astropy.time import Time

from twobody_astropy._core.designations import NameParts, split, unpack
from twobody_astropy._core.errors import warn
from twobody_astropy._core.extras import require
from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy.bodies.centers import CenterLike, as_center, is_known
from twobody_astropy.frames.coordinates import plane_about
from twobody_astropy.frames.planes import PlaneLike
from twobody_astropy.io.formats.jpl import sbdb
from twobody_astropy.io.formats.jpl.horizons import orbits
from twobody_astropy.io.formats.jpl.naif import BODIES
from twobody_astropy.io.tables.orbit_rows import joined
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.json_values import items, members
from twobody_astropy.io.text.json_values import text as as_text
from twobody_astropy.io.text.source import Source
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.names import find_rows

# As a target, a planet from Mars outward is its barycentre, as our GMs have it. As a centre it is
# the planet itself, which its moons go round.
_TARGETS = {name: number for number, name in BODIES.items()} | {"mercury": 199, "venus": 299}
_CENTERS = {name: number for number, name in sorted(BODIES.items())}
_DATES_AT_ONCE = 50  # more would make the address too long
_CHOICES_SHOWN = 12
_TYPED_DESIGNATION = re.compile(
    r"(?i)\(?([PCDXAI] ?/ ?)?((?:1[89]|20|A[89])\d\d)[ _]?"
    r"((?:[A-Y][A-Z]\d*|[A-Y]\d+)(?:-[A-Z]{1,2})?|P-L|T-[123])\)?(?: (.+))?"
)
# The names that a moon of a planet shares with an asteroid.
_ALSO_MOONS = {
    *("adrastea", "amalthea", "europa", "io", "leda", "metis", "dione", "epimetheus", "pan"),
    *("pandora", "prometheus", "rhea", "bianca", "cordelia", "cressida", "desdemona", "ophelia"),
    *("titania", "galatea", "larissa"),
}

_Arguments: TypeAlias = dict[str, str | bool | None]


class _Response(Protocol):
    status_code: int
    text: str

    def raise_for_status(self) -> None: ...


def _checked(name: str | int) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int | np.integer):
        raise TypeError(f"name must be one name, number or designation, not {name!r:.60}")
    text = " ".join(str(name).split())
    if not text or '"' in text:
        raise ValueError(f"name must be a name, number or designation, not {name!r}")
    return text


def _parts(name: str) -> NameParts:
    """Take a name apart, with any designation spelled as JPL has it.

    Left as typed, ``2024 yr4`` would be asteroid 2024, with the name yr4.
    """
    name = name.rstrip("; ")
    if match := _TYPED_DESIGNATION.fullmatch(name):
        prefix, year, rest, other = match.groups("")
        designation = f"{prefix.replace(' ', '')}{year} {rest}".upper()
        return NameParts("", other.strip("() "), designation)
    if match := re.fullmatch(r"(?i)(\d+[PDI](?:-[A-Z]{1,2})?)(/.*)?", name):
        name = match[1].upper() + (match[2] or "")
    return split(name if name.isdigit() else unpack(name) or name)


def _identifier(name: str) -> str:
    """Return the least ambiguous part of a name: JPL takes "1" but not "(1) Ceres"."""
    parts = _parts(name)
    return parts.number or parts.designation or name.rstrip("; ")


def _check_body(name: str, found: str, label: str, others: Sequence[str] = ()) -> None:
    """Refuse the small body ``found`` unless it is surely the one asked for.

    ``others`` are its further designations. The services also match parts of names.
    """
    key, asked = _identifier(name), _parts(name)
    if key.lower() in _ALSO_MOONS:
        raise ValueError(
            f"{label}: the name is ambiguous, being both a planet's moon and {found}: give the "
            "asteroid's number, or ask Horizons for the moon's NAIF ID with id_type=None"
        )
    # Names show no record number, SPK ID or interstellar number, and Horizons cuts long ones.
    if re.fullmatch(r"\d{7,}|\d+I|.*\*.*", key) or found.count("(") > found.count(")"):
        return
    # A comet's name is spelled in too many ways to confirm its number or designation.
    is_comet = bool(re.match(r"\d+[PD]\b|[A-Z]/", key))
    for part in (key, "" if is_comet else asked.name):
        try:
            _ = part and find_rows(np.array([found, *others]), part)
        except ValueError:
            raise ValueError(
                f"{label}: the reply is for another body, {found}: if that is the one meant, "
                "ask for it by the number or designation shown here"
            ) from None


def _source(response: _Response, label: str) -> Source:
    # A refusal comes with status 300 or 400, and its text says why.
    if response.status_code > 400:
        response.raise_for_status()
    return Source(response.text.encode(), label)


def from_horizons(
    name: str | int, epoch: Time, center: CenterLike, plane: PlaneLike | None, id_type: str | None
) -> Orbit:
    """Do the work of `Orbit.from_horizons`."""
    name, epoch, center = _checked(name), as_time(epoch, "epoch"), as_center(center)
    if not is_known(center):
        raise ValueError(f"Horizons cannot be asked for orbits about a Body of your own: {center}")
    if not epoch.size:
        raise ValueError("epoch is empty, so there is nothing to ask")
    plane = plane_about(center, plane)
    with offline():
        jd1, jd2 = tdb_parts(epoch)
    # Horizons prints nine decimals, so a date that is rounded to nine comes back unchanged.
    dates, rows = np.unique(np.round(jd1 + jd2, 9).ravel(), return_inverse=True)
    target, options = _target(name, id_type, dates[0])
    parts = [
        _elements(name, target, options, center.name, dates[start : start + _DATES_AT_ONCE])
        for start in range(0, len(dates), _DATES_AT_ONCE)
    ]
    orbit = joined(parts)
    if len(orbit) != len(dates):
        raise ValueError(f"Horizons was asked for {len(dates)} dates, and gave {len(orbit)}")
    if id_type == "auto" and target["id_type"]:
        _check_body(name, str(orbit[0].name), f"Horizons, for {name!r}")
    late = abs(orbit.epoch.jd - dates).max() * 86400
    orbit = orbit[rows].reshape(epoch.shape).to_plane(plane)
    if late > 1e-3:
        warn(f"Horizons answered for dates up to {late:.3g} s from those asked: see the epoch.")
        return orbit
    return orbit.propagate(epoch)


def _target(name: str, id_type: str | None, date: float) -> tuple[_Arguments, _Arguments]:
    """Return astroquery's arguments for the body, and those that choose among a comet's orbits."""
    if id_type != "auto":
        return {"id": name, "id_type": id_type}, {}
    if name.lower() in _TARGETS:
        return {"id": str(_TARGETS[name.lower()]), "id_type": None}, {}
    key = _identifier(name)
    if comet := re.fullmatch(r"(?i)(\d+[PDI]|[CPDXA]/\S+ \w+)(-\w+)?", key):
        options: _Arguments = {"closest_apparition": f"<{date:.1f}", "no_fragments": not comet[2]}
        return {"id": key.upper(), "id_type": "designation"}, options
    # Without id_type="smallbody", 4 would be Mars and not Vesta.
    return {"id": key, "id_type": "smallbody"}, {}


def _elements(
    name: str, target: _Arguments, options: _Arguments, center: str, dates: Floats
) -> Orbit:
    query = require("astroquery.jplhorizons", "query").Horizons(
        **target, location=f"500@{_CENTERS[center]}", epochs=[f"{date:.9f}" for date in dates]
    )
    # A cached reply would hide a newer solution.
    source = _source(query.elements_async(cache=False, **options), f"Horizons, for {name!r}")
    if "$$SOE" not in source.text:
        if "No matches found" not in source.text:
            _refuse_choices(source)
        elif isinstance(options.get("closest_apparition"), str):
            # The date may be before the comet's first apparition.
            return _elements(name, target, options | {"closest_apparition": True}, center, dates)
        else:
            hint = "; for a moon or a spacecraft, pass id_type=None" * bool(target["id_type"])
            raise source.error(f"no such body is known{hint}")
    return orbits.read(source, Report(source.label, "raise"))


def _refuse_choices(source: Source) -> None:
    if re.search("Multiple major-bodies match|Matching small-bodies", source.text):
        rows = [" ".join(row.split()) for row in re.findall(r"(?m)^ *-?\d+ +\S.*", source.text)]
        more = f"; and {len(rows) - _CHOICES_SHOWN} more" * (len(rows) > _CHOICES_SHOWN)
        raise source.error(
            "the name is ambiguous, so give the number that starts one of these: "
            f"{'; '.join(rows[:_CHOICES_SHOWN])}{more}"
        )


def from_sbdb(name: str | int) -> Orbit:
    """Do the work of `Orbit.from_sbdb`."""
    name = _checked(name)
    key, service = _identifier(name), require("astroquery.jplsbdb", "query").SBDB
    by_designation = key == _parts(name).designation

    def ask(target: str, id_type: str) -> Source:
        # By default the SBDB rounds the elements to three or four digits.
        options = {"full_precision": True, "phys": True, "alternate_id": by_designation}
        response = service.query_async(target, id_type=id_type, cache=False, **options)
        return _source(response, f"the SBDB, for {name!r}")

    source = ask(key, "search")
    # The search for a comet finds its fragments too. Designations there have no "C/".
    exact = re.sub(r"^[A-Z]/", "", key.upper())
    if re.search(rf'"pdes"\s*:\s*"{re.escape(exact)}"', source.text) and "list" in source.json:
        source = ask(exact, "desig")
    orbit = sbdb.read(source, Report(source.label, "raise"))[0]
    body = members(members(source.json).get("object"))
    others = [as_text(x) for entry in items(body.get("des_alt")) for x in members(entry).values()]
    # That of a comet's apparition is written 67P/1969 R1, and asked for as P/1969 R1.
    others = [re.sub(r"^\d+(?=[PD]/)", "", x) for x in others]
    _check_body(name, str(orbit.name), source.label, [as_text(body.get("des")), *others])
    return orbit
