"""Astrometry: the positions of its observers, and its residuals from computed positions."""

from dataclasses import replace
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import Angle
from astropy.table import QTable
from astropy.utils.masked import get_data_and_mask

from twobody_astropy.bodies.centers import CenterLike
from twobody_astropy.kernels.geometry import dot
from twobody_astropy.kernels.typing import Floats, Mask, Vectors
from twobody_astropy.observers.sites import as_observers
from twobody_astropy.sky.light import Sight
from twobody_astropy.sky.viewpoints import Viewpoints, place_observers


def filled(column: u.Quantity, unit: u.UnitBase) -> Floats:
    """Return a column's values, with NaN where it is masked."""
    data, mask = get_data_and_mask(column)
    return np.where(False if mask is None else mask, np.nan, data.to_value(unit))


def _offsets(table: QTable) -> tuple[Vectors, Mask]:
    """Return the observers' own geocentric positions, and which rows have one."""
    offsets = filled(table["observer_position"], u.au)
    return np.nan_to_num(offsets), ~np.isnan(offsets.sum(axis=-1))


def unplaced(table: QTable) -> tuple[Mask, list[str]]:
    """Return the rows of `read_astrometry`'s table with no observer's position, and why.

    No reason is given for superseded rows, which the MPC leaves without their second line.
    """
    labels, coded = np.asarray(table["observer"]), ~_offsets(table)[1]
    lost, reasons = np.zeros(len(table), bool), []
    for label in np.unique(labels[coded]).tolist():
        try:
            as_observers(label)
        except ValueError as error:
            rows = coded & (labels == label)
            lost |= rows
            if not np.all(table["superseded"][rows]):
                reasons.append(str(error))
    return lost, reasons


def place_measurers(table: QTable, center: CenterLike, ephemeris: str) -> Viewpoints:
    """Return a viewpoint for each row. An observer's stated position overrides its code."""
    offsets, own = _offsets(table)
    labels = np.where(own, "geocenter", table["observer"])
    views = place_observers(table["time"], labels, center, ephemeris)
    return replace(views, to_center=views.to_center - offsets, to_sun=views.to_sun - offsets)


def follow_each_other(table: QTable) -> bool:
    """Tell whether the names follow one another in time, like one body's designations."""
    names = np.asarray(table["name"])[np.argsort(table["time"].jd, kind="stable")]
    changes, distinct = np.flatnonzero(names[1:] != names[:-1]), set(names.tolist())
    apart = np.all(np.diff(np.sort(table["time"].jd))[changes] > 1)
    return bool(apart and len(changes) < len(distinct) and sum(map(str.isdigit, distinct)) < 2)


def sky_axes(ra: Floats, dec: Floats) -> tuple[Vectors, Vectors, Vectors]:
    """Return the unit vectors to the east, to the north and to places given in radians."""
    return erfa.s2c(ra + np.pi / 2, 0.0), erfa.s2c(ra, dec + np.pi / 2), erfa.s2c(ra, dec)


def heading(sight: Sight) -> Vectors:
    """Return the direction of the motion on the sky."""
    line = sight.position
    return np.cross(np.cross(line, sight.velocity - sight.views.velocity), line)


def summary(error: u.Quantity, ephemeris: str) -> dict[str, str | u.Quantity]:
    """Return the ephemeris name, rms and maximum, for the metadata of a table of residuals."""
    return {"planets": Path(ephemeris).name, "rms": np.sqrt(np.mean(error**2)), "max": error.max()}


def sky_residuals(line: Vectors, motion: Vectors, table: QTable) -> dict[str, Angle]:
    """Return lines of sight minus a table's positions: ``error`` and its components."""
    east, north, toward = sky_axes(table["ra"].rad, table["dec"].rad)
    error = erfa.ufunc.sepp(line, toward)
    # From a size and a position angle, so that the components add up even at a pole.
    angle, course = (np.arctan2(dot(x, east), dot(x, north)) for x in (line, motion))
    parts = {"error": 1.0, "d_ra": np.sin(angle), "d_dec": np.cos(angle)}
    parts |= {"along_track": np.cos(angle - course), "cross_track": np.sin(angle - course)}
    return {name: Angle(error * part, u.rad).to(u.arcsec) for name, part in parts.items()}
