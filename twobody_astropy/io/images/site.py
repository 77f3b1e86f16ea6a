"""The site at which an image was taken, and whether its header counts longitude east or west."""

import re

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord, get_sun
from astropy.io.fits import Header
from astropy.time import Time

from twobody_astropy._core.offline import caveat
from twobody_astropy.io.images.cards import card, comment, inherits, merged
from twobody_astropy.io.tables.sky_columns import OVERRIDE
from twobody_astropy.io.text.angles import HOUR, to_degrees
from twobody_astropy.io.text.numbers import number
from twobody_astropy.kernels.geometry import rotate
from twobody_astropy.kernels.typing import Floats, Mask, Matrices
from twobody_astropy.observers.earth_orientation import to_horizon
from twobody_astropy.observers.sites import as_observers

_CODE = ("MPCCODE", "MPC_CODE", "OBSCODE")
_GEODETIC = (
    ("OBSGEO-L", "OBSGEO-B", "OBSGEO-H"),
    ("ESO TEL GEOLON", "ESO TEL GEOLAT", "ESO TEL GEOELEV"),
    ("SITELONG", "SITELAT", "SITEELEV"),
    ("LONG-OBS", "LAT-OBS", "ALT-OBS"),
    ("OBS-LONG", "OBS-LAT", "OBS-ELEV"),
    ("LONGITUD", "LATITUDE", "HEIGHT"),
    ("OBSLON", "OBSLAT", "OBSALT"),
)
_GROUND = (6300 * u.km, 6450 * u.km)
#: East longitude and latitude in degrees. They only decide the sign of a header's longitude.
_OBSERVATORIES = {
    "ctio|tololo|decam": (-70.81, -30.17),
    "pachon|soar|rubin": (-70.74, -30.24),
    "silla": (-70.73, -29.26),
    "campanas|magellan": (-70.69, -29.01),
    "paranal": (-70.40, -24.63),
    "kpno|kitt": (-111.60, 31.96),
    "lemmon|catalina": (-110.79, 32.44),
    "flwo|mmt|whipple": (-110.88, 31.68),
    "lbt|graham": (-109.89, 32.70),
    "lowell": (-111.54, 35.10),
    "apo|apache": (-105.82, 32.78),
    "mcdonald": (-104.02, 30.67),
    "palomar": (-116.86, 33.36),
    "lick": (-121.64, 37.34),
    "spm|martir": (-115.46, 31.04),
    "mauna|keck|cfht|subaru": (-155.47, 19.82),
    "haleakala|ps1": (-156.26, 20.71),
    "palma|orm": (-17.88, 28.76),
    "teide": (-16.51, 28.30),
    "caha|calar": (-2.55, 37.22),
    "saao|sutherland": (20.81, -32.38),
    "sso|aao|siding": (149.07, -31.27),
}
_SIGNS = np.array([1, -1])
_SIGN_WORD = re.compile(
    r"(\bpos(?:itive)?\b|\bplus\b|\+|> ?0)"
    r"|\bneg(?:ative)?\b|\bminus\b|< ?0|(?<!\w)-(?=ve\b| ?=|[ew])|-(?= *(?:$|[,;)\]]))"
)
_SIDE_WORD = re.compile(r"\b(?:(e(?:ast\w*)?)|w(?:est\w*)?)\b(?!\.g)")


def site_of(header: Header, primary: Header, time: Time, target: SkyCoord) -> str:
    """Return the observer, as text that `observe` reads."""
    site = None if inherits(header) else _stated_site(header, time, target)
    if site is None:
        site = _stated_site(merged(header, primary), time, target)
        if site is not None and not inherits(header):
            caveat("Some images have INHERIT = F, yet their site is taken from the primary header.")
    if site is None:
        caveat(
            "Some images name no site (MPCCODE, OBSGEO-X or the like), so they are taken as seen "
            f"from the geocentre, which is up to 9 arcsec off at 1 au: {OVERRIDE}."
        )
    return site or "geocenter"


def _stated_site(header: Header, time: Time, target: SkyCoord) -> str | None:
    if (code := card(header, *_CODE)) is not None:
        return str(as_observers(code).label)
    xyz = [value for axis in "XYZ" if (value := card(header, f"OBSGEO-{axis}")) is not None]
    if len(xyz) == 3 and any(xyz):
        if not _GROUND[0] < np.linalg.norm(np.array(xyz, float)) * u.m < _GROUND[1]:
            raise ValueError(f"OBSGEO-X, -Y and -Z are not on the ground: {OVERRIDE}")
        return str(as_observers(EarthLocation.from_geocentric(*map(float, xyz), unit=u.m)).label)
    for keys in _GEODETIC:
        lon, lat, height = (card(header, key) for key in keys)
        if lon is None or lat is None or lon == lat == 0:
            continue
        in_hours = re.search(r"(?i)\bhours\b|\[h\]", comment(header, keys[0]))
        east, north = _degrees(lon, HOUR if in_hours else 1), _degrees(lat, 1)
        if keys is not _GEODETIC[0] and not str(lon).endswith(("E", "W")):
            east = east * _sign(header, keys[0], east, north, time, target)
        site = EarthLocation.from_geodetic(east, north, float(height or 0) * u.m)
        return str(as_observers(site).label)
    return None


def _degrees(value: str | float, unit: float) -> float:
    degrees = to_degrees(str(value), unit, unit)
    if degrees is None or not np.isfinite(degrees):
        raise ValueError(f"cannot read {value!r} as the site's longitude or latitude: {OVERRIDE}")
    return degrees


def _sign(header: Header, key: str, lon: float, lat: float, time: Time, target: SkyCoord) -> int:
    """Return -1 if the longitude is counted westward, by the strongest evidence there is."""
    both = lon * _SIGNS
    sites = as_observers(EarthLocation.from_geodetic(both, [lat, lat])).site
    horizons = to_horizon(sites, time)
    altitude = _altitude(horizons, target)
    said = _comment_sign(comment(header, key).lower(), lon)
    sure = _pointing_sign(header, both, altitude, time, target) or _known_sign(header, both, lat)
    # DECam calls its positive west longitude "east". So if an east longitude puts the field below
    # the horizon, we take it as west and warn, whatever the comment says.
    if sure := sure or (0 if said > 0 and lon > 0 else said):
        return sure
    sign, cause = _choose(altitude > 0, altitude < -2), "they are below the horizon"
    if not (sign := sign or said):
        sun = _altitude(horizons, get_sun(time))
        sign, cause = _choose(sun < -6, sun > 0), "they are taken by day"
    if sign < 0:
        caveat(f"In some images {key} is taken as counted westward, since otherwise {cause}.")
    return sign or 1


def _choose(fits: Mask, fails: Mask) -> int:
    """Return the sign that fits while the other fails, or 0."""
    return int(_SIGNS @ (fits & fails[::-1]))


def _altitude(horizons: Matrices, place: SkyCoord) -> Floats:
    toward = place.represent_as("unitspherical").to_cartesian().xyz.value
    return np.degrees(np.arcsin(np.clip(rotate(horizons, toward)[:, 2], -1, 1)))


def _comment_sign(remark: str, lon: float) -> int:
    sides = [(match.span(), 1 if match[1] else -1) for match in _SIDE_WORD.finditer(remark)]
    if sides and (word := _SIGN_WORD.search(remark)):
        _, side = min(sides, key=lambda x: max(x[0][0] - word.end(), word.start() - x[0][1]))
        return side if word[1] else -side
    named = {side for _, side in sides}
    # Beside a negative number, "west" may only say where the site is.
    return named.pop() if len(named) == 1 and (lon > 0 or 1 in named) else 0


def _known_sign(header: Header, both: Floats, lat: float) -> int:
    keys = ("OBSERVAT", "SITENAME", "SITE", "TELESCOP", "INSTRUME")
    names = " ".join(str(card(header, key)) for key in keys).lower()
    for pattern, (east, north) in _OBSERVATORIES.items():
        reach = 1.0 if re.search(rf"\b({pattern})", names) else 0.05
        near = (_apart(both, east) < reach) & (abs(lat - north) < reach)
        if sign := _choose(near, ~near):
            return sign
    return 0


def _pointing_sign(
    header: Header, both: Floats, altitude: Floats, time: Time, target: SkyCoord
) -> int:
    """Return the sign that gives the header's own sidereal time, hour angle or altitude."""
    sidereal = np.degrees(erfa.gmst82(time.jd1, time.jd2)) + both
    stated = [
        (sidereal, _hours(card(header, "LST", "LST-OBS", "LSTHDR", "ST", "SIDTIME"))),
        (sidereal - target.ra.deg, _hours(card(header, "HA", "TELHA"))),
        (90 - altitude, number(card(header, "ZD", "ZENDIST"))),
        (altitude, number(card(header, "CENTALT", "OBJCTALT", "TELALT", "ELEVATIO", "ALTITUDE"))),
    ]
    if (airmass := number(card(header, "AIRMASS", "SECZ")) or 0) > 1:
        stated.append((altitude, np.degrees(np.arcsin(1 / airmass))))
    for expected, value in stated:
        # The margin allows for the exposure's length, precession and the width of a mosaic.
        miss = _apart(expected, value if value is not None and abs(value) <= 360 else np.nan)
        if sign := _choose(miss < 3, miss > 6):
            return sign
    return 0


def _hours(value: str | float | None) -> float | None:
    """Return sexagesimal hours in degrees. A bare number may be in any of three units."""
    return to_degrees(str(value), np.nan, HOUR) if number(value) is None else None


def _apart(one: Floats, other: float) -> Floats:
    return abs((one - other + 180) % 360 - 180)
