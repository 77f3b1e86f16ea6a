"""The table that `read_astrometry` gives, assembled from the columns that a reader has found."""

from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import Latitude, Longitude
from astropy.table import MaskedColumn, QTable
from astropy.time import Time
from astropy.utils.masked import Masked

from twobody_astropy._core.offline import caveat
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import printable
from twobody_astropy._core.units import KM_PER_AU
from twobody_astropy.io.tables.ephemeris_rows import check_ra
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.dates import Dates
from twobody_astropy.kernels.typing import Floats, Indices, Mask, Strings, Vectors
from twobody_astropy.observers.earth_orientation import site_state

#: The kilometres in a unit of each of the systems in which ADES gives an observer's vector.
KILOMETRES = {"ICRF_KM": 1.0, "ICRF_AU": KM_PER_AU, "ITRF": 1.0}
#: The ADES system whose three numbers are degrees east, degrees north and metres up.
GEODETIC = "WGS84"


class Measures(NamedTuple):
    """A row for each observation. What is absent is NaN or empty."""

    name: Strings
    time: Dates | Time
    #: Degrees.
    ra: Floats
    dec: Floats
    observer: Strings
    magnitude: Floats
    band: Strings
    #: Arcseconds; the first is times cos(dec).
    ra_sigma: Floats
    dec_sigma: Floats
    correlation: Floats
    #: Seconds.
    time_sigma: Floats
    #: Where an observer with no fixed site is, and in which system.
    position: Vectors
    system: Strings
    mode: Strings
    superseded: Mask


def note_left_out(report: Report, counts: dict[str, int]) -> None:
    """Say how many observations were left out because they have no RA and Dec."""
    if kinds := [f"{count} {kind}" for kind, count in counts.items() if count]:
        plural = "s" * (sum(counts.values()) > 1)
        sentence = f"left out {' and '.join(kinds)} observation{plural}: only RA and Dec are read"
        if report.on_error != "ignore":
            caveat(f"{report.label}: {sentence}.")


def assemble(found: Measures, lines: Indices, report: Report) -> QTable:
    """Return the rows that are complete, and report the others."""
    _check(found, lines, report)
    rows = report.keeps(lines)
    if not rows.any():
        report.finish(0)
    time = found.time[rows].unmasked if isinstance(found.time, Time) else found.time.time(rows)
    if isinstance(found.time, Dates) and printable(time):
        time.format = "isot"
    position = _geocentric(found.position[rows], found.system[rows], time)
    columns = {
        "name": found.name[rows],
        "time": time,
        "ra": Longitude(found.ra[rows], u.deg),
        "dec": Latitude(found.dec[rows], u.deg),
        "observer": found.observer[rows],
        "magnitude": _masked(found.magnitude[rows], u.mag),
        "band": MaskedColumn(found.band[rows], mask=found.band[rows] == ""),
        "ra_sigma": _masked(found.ra_sigma[rows], u.arcsec),
        "dec_sigma": _masked(found.dec_sigma[rows], u.arcsec),
        "observer_position": _masked(position, u.km),
        "mode": MaskedColumn(found.mode[rows], mask=found.mode[rows] == ""),
        "superseded": found.superseded[rows],
        "correlation": _masked(found.correlation[rows], u.one),
        "time_sigma": _masked(found.time_sigma[rows], u.s),
    }
    return ResultTable(columns)


def _masked(values: Floats, unit: u.UnitBase) -> u.Quantity:
    return Masked(values << unit, mask=np.isnan(values))


def _check(found: Measures, lines: Indices, report: Report) -> None:
    time, placed = found.time, found.system != ""
    dated = ~np.broadcast_to(time.mask, len(lines)) if isinstance(time, Time) else time.known
    sigmas = np.stack([found.ra_sigma, found.dec_sigma, found.time_sigma])
    whole = (abs(found.position) < 1e15).all(axis=-1)
    faults = {
        "it has no date": ~dated,
        "it has no ra": np.isnan(found.ra),
        "it has no dec": np.isnan(found.dec),
        "dec is out of range": abs(found.dec) > 90,
        "it has no observer": found.observer == "",
        "an uncertainty is negative or infinite": ((sigmas < 0) | np.isinf(sigmas)).any(axis=0),
        "the correlation is not between -1 and 1": abs(found.correlation) > 1,
        f"the observer's position is in none of {', '.join([*KILOMETRES, GEODETIC])}": (
            ~np.isin(found.system, [*KILOMETRES, GEODETIC])
            & (placed | ~np.isnan(found.position).all(axis=-1))
        ),
        "the observer's position is not three numbers": placed & ~whole,
        "the observer's latitude is out of range": (
            (found.system == GEODETIC) & (abs(found.position[:, 1]) > 90)
        ),
    }
    check_ra(found.ra, report, lines)
    for reason, bad in faults.items():
        report.add(lines[bad], reason)


def _geocentric(position: Vectors, system: Strings, time: Time) -> Vectors:
    """Return the observers' positions in km and ICRS axes."""
    vectors = position * np.array([KILOMETRES.get(name, np.nan) for name in system])[:, None]
    lon, lat, height = position[system == GEODETIC].T
    vectors[system == GEODETIC] = erfa.gd2gc(erfa.WGS84, *np.radians([lon, lat]), height) / 1e3
    turning = np.isin(system, [GEODETIC, "ITRF"])
    if turning.any():
        vectors[turning] = site_state(vectors[turning], time[turning])[0]
    return vectors
