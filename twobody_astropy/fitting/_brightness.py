"""A body's absolute magnitude, from the magnitudes reported with its astrometry."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from twobody_astropy._core.designations import is_comet
from twobody_astropy.kernels.typing import Mask
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.columns import extra_numbers
from twobody_astropy.sky.light import Sight
from twobody_astropy.sky.measures import filled

#: V minus each band, for an ordinary asteroid, from the Minor Planet Center's BandConversion.txt.
_TO_V = {"U": -1.3, "B": -0.8, "R": 0.4, "I": 0.8, "J": 1.2, "H": 1.4, "K": 1.7, "Y": 0.7}
_TO_V |= {"u": 2.5, "g": -0.35, "r": 0.14, "i": 0.32, "z": 0.26, "y": 0.32, "w": -0.13}
_TO_V |= {"C": 0.4, "W": 0.4, "L": 0.2, "G": 0.28, "c": -0.05, "o": 0.33}
#: The usual slopes, which the magnitudes that come with astrometry are too rough to improve.
_G, _K1 = 0.15, 10.0


def with_brightness(orbit: Orbit, sight: Sight, table: QTable, used: Mask) -> Orbit:
    """Return the orbit with ``H`` and ``G``, or a comet's ``M1`` and ``K1``, unless it has them."""
    if any(np.isfinite(extra_numbers(orbit.extra, key)) for key in ("H", "M1")):
        return orbit
    bands = np.ma.filled(table["band"], "").tolist()
    seen = filled(table["magnitude"], u.mag) + [_to_v(band) for band in bands]
    if is_comet(str(orbit.name)) or "T" in bands:
        key, slope = "M1", {"K1": _K1}
        used = used & np.not_equal(bands, "N")  # that is the nucleus alone
    else:
        key, slope = "H", {"G": _G}
    absolute = (seen - sight.magnitude({key: 0.0} | slope))[used]
    if not (known := np.isfinite(absolute)).any():
        return orbit
    found = {key: round(float(np.median(absolute[known])), 2) << u.mag} | slope
    return orbit.replace(extra={**(orbit.extra or {}), **found})


def _to_v(band: str) -> float:
    # ADES adds the system: after the classical bands (Rc), and before the others (Sr, Pw, Ao).
    return _TO_V.get(band[:1] if band[:1] in "UBVRIG" else band[-1], 0.0)
