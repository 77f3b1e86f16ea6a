"""A site's longitude, latitude and height, as people type them."""

import re
import warnings
from contextlib import suppress

import astropy.units as u
from astropy.coordinates import Angle, EarthLocation

_PLACE = re.compile(r"(?i)[NSEW]? ?[-+−.]*\d.*(?:,|[NSEW] ).*\d.*")
_CODES = re.compile(r"[\dA-Z]\d\d(?:, ?\d{3}|, ?[A-DF-MO-RT-VX-Z]\d\d)(?:, ?[\dA-Z]\d\d)*")
# In 29d15m30s the final s means seconds, not south.
_COMPASS = re.compile(r"([NSEW]) ?(.+)|(.+?) ?([NSEWnew])|([^m]+?) ?(s)")


def is_place(text: str) -> bool:
    """Tell whether some text is meant as coordinates, and not as a name."""
    return bool(_PLACE.fullmatch(text))


def parse_place(text: str) -> EarthLocation:
    """Read ``-70.7,-29.3,2400``, ``29.3S,70.7W``, ``70d44mW,29d15mS,2.4km`` and similar forms."""
    if _CODES.fullmatch(text):
        raise ValueError(f"observer {text!r} looks like several codes: give each by itself")
    parts = [part.strip() for part in text.replace("−", "-").split("," if "," in text else None)]
    try:
        return _location(parts)
    except ValueError as error:
        raise ValueError(
            f"observer {text!r} {error}: write the east longitude, latitude and height, such as "
            "'-70.7deg,-29.3deg,2400m', or with compass points, such as '29.3S,70.7W,2400m'"
        ) from None


def _location(parts: list[str]) -> EarthLocation:
    if len(parts) not in (2, 3):
        raise ValueError("has neither two numbers nor three")
    (lon, first), (lat, second) = map(_angle, parts[:2])
    if first == second != "":
        raise ValueError(f"has two {first}s")
    if first == "latitude" or second == "longitude":
        lon, lat = lat, lon
    if not abs(lat) <= 90 * u.deg:
        raise ValueError(f"has a latitude of {lat.value:g} degrees")
    if not abs(lon) <= 360 * u.deg:
        raise ValueError(f"has a longitude of {lon.value:g} degrees")
    return EarthLocation.from_geodetic(lon, lat, *map(_height, parts[2:]))


def _angle(text: str) -> tuple[u.Quantity, str]:
    """Return an angle in degrees, and which coordinate it is if a compass point says so."""
    number, sign, role = text, 1, ""
    if match := _COMPASS.fullmatch(text):
        point = (match[1] or match[4] or match[6]).upper()
        number = match[2] or match[3] or match[5]
        sign, role = -1 if point in "SW" else 1, "latitude" if point in "NS" else "longitude"
    with suppress(ValueError, TypeError):  # arcmin and degree do not end in compass points
        return u.Quantity(text).to(u.deg), ""
    if role and number.startswith("-"):
        raise ValueError(f"has both a sign and a compass point in {text!r}")
    with warnings.catch_warnings(action="error"):
        try:
            return sign * Angle(number, u.deg), role
        except (ValueError, TypeError, Warning):
            raise ValueError(f"has {text!r}, which is no angle") from None


def _height(text: str) -> u.Quantity:
    try:
        with u.imperial.enable():
            height = u.Quantity(text)
        return height.value * u.m if height.unit == u.one else height.to(u.m)
    except (ValueError, TypeError):
        raise ValueError(f"has {text!r}, which is no height") from None
