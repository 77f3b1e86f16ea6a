"""The names that a column may have, and the view that each kind of table takes of them.

Names are compared in lower case, without punctuation, unit or time scale, and the earlier wins.
A view tries its own names first. It takes the rest of the vocabulary only for a table that it
could not read otherwise, so a name that is added to `_OTHERS` never changes a result.

For a whole layout with its own units and time scale, add a `Convention`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from twobody_astropy.io.text.header_units import parse_angle_header, parse_header
from twobody_astropy.orbit.motion import BRIGHTNESS


def squeeze(name: str) -> str:
    """Return a name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name).lower()


def stem(name: str) -> str:
    """Return a column's name without its case, punctuation, unit or time scale."""
    return squeeze(parse_angle_header(name).stem)


@dataclass(frozen=True)
class View:
    """The roles that one kind of table has, each with the names that it prefers."""

    names: Mapping[str, str]
    #: The sets of roles, of which one must be complete, besides the time.
    required: tuple[str, ...] = ()
    #: A pattern for the names that rank last among columns with the same stem.
    last: str = "(?!)"

    def columns(self, role: str, among: Iterable[str], *, widely: bool = False) -> list[str]:
        """Return the columns that may have a role, best first; ``widely`` by any view's names."""
        keys = self.names.get(role, "").split()
        if widely:
            keys += " ".join(names.get(_SAME.get(role, role), "") for names in _ALL).split()
        stems: dict[str, list[str]] = {}
        for name in sorted(among, key=lambda name: bool(re.search(self.last, name.lower()))):
            stems.setdefault(stem(name), []).append(name)
        return [name for key in dict.fromkeys(keys) for name in stems.get(key, ())]


ORBITS = View(
    {
        "name": "fullname designationandname name targetname object objectname objid oid "
        "designation desig des pdes target comet asteroid body objectid id",
        "epoch": "epoch t0 datetime time date jd mjd epochosculation",
        "t_peri": "tperi tp tperihelion periheliontime periheliondate timeofperihelion peritime "
        "timeperihelion timeofperihelionpassage timeofperiapsis periapsistime",
        "e": "ecc ec eccentricity",
        "a": "sma semimajoraxis semimajor",
        "q": "qr perihelion periheliondist periheliondistance periapsis periapsisdistance",
        "apoapsis": "apoapsis ad adist aphelion apheliondist apheliondistance apoapsisdistance",
        "period": "period per pr orbitalperiod",
        "p": "semilatusrectum",
        "b": "semiminoraxis",
        "inc": "inc incl in inclination",
        "node": "node om raan lan ascendingnode longnode ascnode longitudeofascendingnode "
        "longitudeoftheascendingnode longascnode",
        "argp": "argp argperi peri ap aop argumentofperihelion argumentofperiapsis argperihelion "
        "argofperihelion perihelionargument",
        "lon_peri": "lonperi longperi varpi longitudeofperihelion longitudeofperiapsis",
        "mean_anomaly": "meananomaly ma meananom m0",
        "true_anomaly": "trueanomaly nu ta trueanom",
        "mean_motion": "meanmotion meandailymotion",
        "position": "position",
        "velocity": "velocity",
        **{axis: f"{axis} r{axis}" for axis in "xyz"},
        **{f"v{axis}": f"v{axis} {axis}dot d{axis}dt" for axis in "xyz"},
        "H": "absolutemagnitude hmag",
        "G": "slopeparameter phaseslope",
        "M1": "m1",
        "K1": "k1",
        "center": "center centre",
        "plane": "plane refplane",
        "equinox": "equinox",
        "gm": "gm",
    }
)

_DAYS = "date dateobs obsdate utdate utcdate"
# In a log, "observer" is often a person.
_OBSERVER = (
    "observatorycode obscode mpccode sitecode stn observatory site station location observer code"
)
EPHEMERIDES = View(
    {
        "time": f"time obstime datetime jd mjd mjdobs jdobs {_DAYS} timestamp epoch utc ut t "
        "datetimestr",
        "ra": "ra radeg rightascension raj2000 ra2000 raicrs raicrf astrometricra",
        "dec": "dec decdeg decl de declination decj2000 dej2000 dec2000 decicrs decicrf "
        "astrometricdec",
        "apparent_ra": "apparentra raapparent raapp",
        "apparent_dec": "apparentdec decapparent decapp",
        "observer": _OBSERVER,
        "name": "name targetname target object permid designation desig provid trksub",
        "time_scale": "timescale timesys",
        "distance": "distance delta",
        "tdb_minus_ut": "tdbut deltat",
        **{x: x for x in ("position", "velocity", "x", "y", "z", "vx", "vy", "vz")},
        **{x: x for x in ("kind", "center", "plane")},
    },
    required=("ra dec", "apparent_ra apparent_dec", "position", "x y z"),
    last=r"_arc(sec|min)\w*$",
)
_ERRORS = "rms{0} {0}sigma sigma{0} {0}err {0}error err{0} e{0} {0}unc {0}uncertainty {0}rms"
ASTROMETRY = View(
    {
        **{
            x: EPHEMERIDES.names[x] for x in ("time", "ra", "dec", "observer", "time_scale", "kind")
        },
        "name": "name targetname target object permid designation desig provid artsat trksub",
        "magnitude": "magnitude mag vmag",
        "band": "band filter",
        "ra_sigma": _ERRORS.format("ra"),
        "dec_sigma": _ERRORS.format("dec"),
        "sigma": "sigma poserr positionerror",
        "correlation": "rmscorr correlation radeccorr",
        "time_sigma": "rmstime timesigma",
        "observer_position": "observerposition",
        "superseded": "superseded deprecated",
        **{x: x for x in ("mode", "sys", "ctr", "pos1", "pos2", "pos3")},
    },
    required=("ra dec",),
    last=EPHEMERIDES.last,
)
FIELDS = View(
    {
        "time": f"time obstime midtime mjd jd datetime {_DAYS} timestamp utc ut",
        "ra": "ra fieldra raj2000 raicrs",
        "dec": "dec fielddec decl dej2000 decj2000 deicrs",
        "radius": "radius fieldradius",
        "observer": _OBSERVER,
        "time_scale": "timescale timesys",
    },
    required=("ra dec radius",),
    last=r"[_ (\[](h|[hd]ms|hourangle)[)\]]?$|\([hd]+:",
)
#: The names of a time of day, beside a column of whole days.
CLOCKS = "time obstime timeobs uttime utctime utc ut tt tdb tai"

_OTHERS = {
    "time": "midpoint tmid mjdmid jdmid mjdavg dateavg observationstartmjd",
    "ra": "alpha alphaj2000 racenter racentre raicrsdeg",
    "dec": "dedeg deltaj2000 de2000 deicrf deccenter deccentre decicrsdeg",
    "radius": "searchradius fovradius",
    "observer": "locationcode observercode iaucode",
    "name": "provid trksub provisionaldesignation packeddesignation",
}
# Names that give a part of an orbit only where no other column does.
_SPARE_ELEMENTS = {
    "a": "orbitaxis",
    "e": "orbiteccentricity orbitaleccentricity",
    "inc": "orbitinclination orbitalinclination",
    "node": "nodelongitude ascendingnodelongitude",
    "epoch": "orbitepoch epochofosculation",
}
_ALL = [view.names for view in (EPHEMERIDES, FIELDS, ORBITS)] + [_OTHERS]
_SAME = {"epoch": "time"}

ROLES = tuple(ORBITS.names)
_BY_NAME = {name: (role, 99) for role, x in _SPARE_ELEMENTS.items() for name in x.split()} | {
    name: (role, rank)
    for role, names in ORBITS.names.items()
    for rank, name in enumerate(names.split(), 1)
}
# Symbols, whose letter case matters.
_SYMBOLS = {
    **{symbol: symbol for symbol in ("e", "a", "q", "p", "b", "H", "G")},
    "i": "inc",
    "Q": "apoapsis",
    "P": "period",
    "M": "mean_anomaly",
    "n": "mean_motion",
    "w": "argp",
    "omega": "argp",
    "ω": "argp",
    "Omega": "node",
    "Ω": "node",
    "ϖ": "lon_peri",
    "ν": "true_anomaly",
}
# The same in the other case, where that is harmless unless a better column is there too.
_LAST_RESORTS = {"E": "e", "A": "a", "I": "inc", "h": "H", "g": "G"}
_AMBIGUOUS = {"Q", "W", "m", "OMEGA", "T", "t", "L"}
_MANY_ALLOWED = {"name", "epoch", "t_peri", "period"}  # often given in several forms


def is_element(name: str) -> bool:
    """Return whether a column of this name would be read as part of the orbit itself."""
    match = _recognise(name, {"e"})
    return match is not None and match[0] not in BRIGHTNESS


def doubtful(names: list[str]) -> list[str]:
    """Return the names that mean different things to different people."""
    return [name for name in names if parse_header(name).stem in _AMBIGUOUS]


def _recognise(name: str, stems: set[str]) -> tuple[str, int] | None:
    stem = parse_header(name).stem
    if stem == "W" and "OM" in stems and "w" not in stems:  # as Horizons has them
        return "argp", 0
    if stem in ("Q", "P") and not any(other[:1].islower() for other in stems):
        return None  # in a header of capitals these may be q and p
    if stem in ("h", "g") and not stems >= {"h", "g"}:
        return None  # alone, g is likelier a magnitude in that band
    if stem in _SYMBOLS:
        return _SYMBOLS[stem], 0
    if stem in _LAST_RESORTS:
        return _LAST_RESORTS[stem], 99
    # The whole name first, since the end of "mean_anomaly_deg" is a unit but that of "r_y" is not.
    return _BY_NAME.get(squeeze(name)) or _BY_NAME.get(squeeze(stem))


def _chosen(names: list[str], columns: Mapping[str, str]) -> dict[str, str]:
    """Return the user's mapping as role to column, whichever way round it was written."""
    if not isinstance(columns, Mapping):
        raise TypeError("columns must be a mapping such as {'q': 'peri_dist'}")
    lookup = {parse_header(name).stem: name for name in names} | {name: name for name in names}
    for pairs in (list(columns.items()), [pair[::-1] for pair in columns.items()]):
        if all(role in ROLES and name in lookup for role, name in pairs):
            return {role: lookup[name] for role, name in pairs}
    raise ValueError(
        f"columns={dict(columns)} must map some of {', '.join(ROLES)} "
        f"to the table's columns, which are {', '.join(names)}"
    )


def assign(
    names: list[str], columns: Mapping[str, str] | None, fixed: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """Return the column for each role, and the columns that have none.

    The user's ``columns`` come first, then a convention's ``fixed`` roles (by `squeeze`d name,
    best first), then the usual names.
    """
    chosen = _chosen(names, columns or {})
    stems = {parse_header(name).stem for name in names}
    found: dict[str, list[tuple[int, str]]] = {}
    others, counts = [], Counter(map(squeeze, names))
    for name in (name for name in names if name not in chosen.values()):
        key = squeeze(name)
        if key in fixed and counts[key] == 1:  # else letter case has to tell them apart
            match: tuple[str, int] | None = fixed[key], list(fixed).index(key) - len(fixed)
        else:
            match = _recognise(name, stems)
        if (
            match is None
            or match[0] == "extra"
            or (match[0] in chosen and match[0] not in _MANY_ALLOWED)
        ):
            others.append(name)
        elif match[0] not in chosen:
            found.setdefault(match[0], []).append((match[1], name))
    if not {*found, *chosen} >= {*"xyz"}:  # without the rest, z is likelier a magnitude too
        others += [name for axis in "xyz" for _, name in found.pop(axis, [])]
    for role, rivals in found.items():
        rivals.sort(key=lambda rival: (rival[0], parse_header(rival[1]).kind == "cal"))
        serious = [name for rank, name in rivals if rank < 99]
        if len(serious) > 1 and role not in _MANY_ALLOWED:
            raise ValueError(
                f"the columns {' and '.join(map(repr, serious))} could each be {role}: "
                f"choose with columns={{{role!r}: ...}}"
            )
        chosen[role] = rivals[0][1]
        others += [name for rank, name in rivals[1:] if rank == 99]
    return chosen, [name for name in names if name in others]
