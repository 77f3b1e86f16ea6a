"""Dusk and dawn at a site, to the minute."""

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from twobody_astropy._core.times import convert
from twobody_astropy.observers.sites import Observers
from twobody_astropy.sky._observe import observe

#: The altitude of the Sun's centre at the end of each twilight, and at sunset.
TWILIGHTS = {
    "astronomical": -18 * u.deg,
    "nautical": -12 * u.deg,
    "civil": -6 * u.deg,
    "sunset": -50 / 60 * u.deg,
}
_MINUTES = 1440


def night_at(site: Observers, now: Time, sun_altitude: u.Quantity) -> Time | None:
    """Return the first and last dark minutes of the current or coming night, in UTC.

    A night lies between two noons, and there is none if the Sun stays above ``sun_altitude``.
    """
    utc = convert(now, "utc")
    east = np.arctan2(site.site[1], site.site[0]) / (2 * np.pi)
    # In minutes since MJD 0, the last noon of local mean time.
    noon = round((np.floor(utc.mjd + east - 0.5) + 0.5 - east) * _MINUTES)
    for start in (noon, noon + _MINUTES):
        days, minutes = np.divmod(start + np.arange(_MINUTES), _MINUTES)
        date = erfa.jd2cal(erfa.DJM0, days)[:3]
        times = Time(*erfa.dtf2d("UTC", *date, *np.divmod(minutes, 60), 0.0), format="jd")
        dark = times[observe("sun", times, site).sun_altitude <= sun_altitude]
        if len(dark) and dark[-1] >= utc:
            return dark[[0, -1]]
        if not len(dark) and utc < times[_MINUTES // 2]:
            break  # it is before midnight, and tonight has no dark time
    return None
