"""``--tz``: a time zone, and local times in it."""

import argparse
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import erfa
import numpy as np
from astropy.time import Time

from twobody_astropy._core.times import on_scale
from twobody_astropy.kernels.typing import Strings

_OFFSET = re.compile(r"(?i)(?:utc?|gmt)? ?([+-]?)(\d\d?(?:\.\d+)?)(?::?([0-5]\d))?h?")


def add_zone_argument(group: argparse._ActionsContainer) -> None:
    """Add ``--tz``."""
    group.add_argument(
        "--tz",
        type=_checked,
        metavar="ZONE",
        help="print local time too: America/Santiago, -03:00 or local",
    )


def _checked(text: str) -> str:
    try:
        _zone(text)
    except (KeyError, ValueError, OSError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no time zone that is known here: write it like America/Santiago, -03:00 "
            "or local (Windows needs the tzdata package for names)"
        ) from None
    return text


def _zone(text: str) -> tzinfo | None:
    """Return a zone, or `None` for this machine's."""
    from zoneinfo import ZoneInfo

    if text.lower() in ("local", "utc"):
        return UTC if text.lower() == "utc" else None
    if match := _OFFSET.fullmatch(text):
        offset = timedelta(hours=float(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return ZoneInfo(text)


def local_times(times: Time, name: str, decimals: int = 3) -> Strings:
    """Return text such as ``2027-01-01T21:30:00.000-03:00``."""
    utc, zone = on_scale(times.unmasked, "utc"), _zone(name)
    distinct, index = np.unique(utc.jd1 + 1j * utc.jd2, return_inverse=True)
    texts = []
    try:
        fields = (
            part.tolist() for part in erfa.d2dtf("UTC", decimals, distinct.real, distinct.imag)
        )
        for year, month, day, (hour, minute, second, part) in zip(*fields, strict=True):
            micro = part * 10 ** (6 - decimals)
            moment = datetime(year, month, day, hour, minute, min(second, 59), micro, UTC)
            text = moment.astimezone(zone).isoformat(timespec="milliseconds")
            texts.append(text.replace(":59.", ":60.") if second == 60 else text)
    except (ValueError, OverflowError):
        raise ValueError("--tz serves the years 1 to 9999") from None
    return np.array(texts, str)[index.reshape(times.shape)]
