"""The uncertainty that each observation is given in a fit."""

from dataclasses import replace
from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable

from twobody_astropy.fitting._arc import Arc
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.typing import Floats, Indices, Mask, Matrices, Vectors
from twobody_astropy.observers.sites import as_observers
from twobody_astropy.sky.measures import filled

# Arcseconds, after Veres et al. 2017 (Icarus 296, 139).
_FLOOR, _CCD = 0.1, 1.0
# For Maunakea the paper has 0.1 to 0.5, by the star catalogue.
_CODES = {
    0.2: "F51 568 T09 T12 T14",
    0.3: "309 645 673 G83 H01",
    0.4: "J04 E10 F65 K91 K92 K93 Q63 Q64 V37 W85 W86 W87",
    0.5: "689 691 950 G96 W84",
    0.6: "608 644 G45",
    0.75: "D29 E12",
    0.8: "699 703",
}
_SITES = {code: sigma for sigma, codes in _CODES.items() for code in codes.split()}
_PLATE_YEARS, _PLATES = (1890, 1950), (10.0, 5.0, 2.5)
_BEFORE_CCDS = ("PHO", "MIC", "MER", "ENC", "NOR")
_FIRST_CCDS = 1985
# A site's errors in one night are correlated, so more observations than this add no weight.
_INDEPENDENT = 4
# A correlation of one would make a position exact in some direction.
_LINKED = 0.99
# The default timing error and the longest gap in a tracklet, in days. Timing errors are allowed for
# only if they exceed the astrometric errors in this fraction of the observations.
_CLOCK, _TRACKLET, _FAST_SHARE = 1 / 86400, 0.1, 0.1
# The fraction of a timing error that is constant through a night.
_STEADY = 0.5


class Errors(NamedTuple):
    """The last fields of an `Arc`."""

    axes: Vectors
    sigma: Floats
    slip: Vectors
    timed: Mask
    clock: Indices


def _sigmas(table: QTable, nights: Indices) -> Floats:
    """Return the 1-sigma errors to the east and north, in radians, of shape ``(rows, 2)``."""
    codes, jd = np.asarray(table["observer"]), table["time"].jd
    year = erfa.epj(jd, 0.0)
    plate = np.isin(np.ma.filled(table["mode"], ""), _BEFORE_CCDS) | (year < _FIRST_CCDS)
    modern = [_SITES.get(code, _CCD) for code in codes.tolist()]
    usual = np.where(plate, np.take(_PLATES, np.searchsorted(_PLATE_YEARS, year)), modern)
    stated = np.stack([filled(table[f"{x}_sigma"], u.arcsec) for x in ("ra", "dec")], axis=-1)
    # Programs write 0 for an uncertainty that they do not know.
    sigma = np.where(stated > 0, np.maximum(stated, _FLOOR), usual[:, None])
    crowding = np.maximum(np.bincount(nights)[nights] / _INDEPENDENT, 1)
    return sigma * np.sqrt(crowding)[:, None] * erfa.DAS2R


def _site_nights(table: QTable) -> Indices:
    """Return a group number for each row, by its observer and its night (noon to local noon)."""
    codes = np.asarray(table["observer"])
    moving = ~np.isnan(filled(table["observer_position"], u.km)[:, 0])
    x, y, _ = as_observers(np.where(moving, "geocenter", codes)).site.T
    night = np.floor(table["time"].jd + np.arctan2(y, x) / (2 * np.pi))
    keys = np.unique(codes, return_inverse=True)[1] + 1j * night
    return np.unique(keys, return_inverse=True)[1]


def weighed(table: QTable, days: Floats, toward: Vectors, axes: Vectors) -> Errors:
    """Return the errors of observations, given the axes to the east and north of each."""
    nights = _site_nights(table)
    sigma, stated = _sigmas(table, nights), filled(table["time_sigma"], u.day)
    slip = _rates(days, toward, nights) * np.where(stated > 0, stated, _CLOCK)[:, None]
    correlation = np.nan_to_num(filled(table["correlation"], u.one)).clip(-_LINKED, _LINKED)
    covariance = sigma[:, None] * sigma[..., None]
    covariance *= np.where(np.eye(2), 1, correlation[:, None, None])
    covariance += _outer(axes, slip * (stated > 0)[:, None])
    return Errors(*_principal(axes, covariance), slip, stated > 0, nights)


def _rates(days: Floats, toward: Vectors, nights: Indices) -> Vectors:
    """Return the motion on the sky within each tracklet, or zero for a lone observation."""
    order = np.argsort(nights, kind="stable")
    gaps = np.diff(days[order])
    paired = (np.diff(nights[order]) == 0) & (gaps > 0) & (gaps < _TRACKLET)
    steps = np.diff(toward[order], axis=0) / np.where(paired, gaps, np.nan)[:, None]
    none = np.full((1, 3), np.nan)
    before, after = np.vstack([none, steps]), np.vstack([steps, none])
    # We take the slower of the two rates, so that an outlying neighbour has no effect.
    rates = np.empty_like(toward)
    rates[order] = np.where(
        (np.isnan(norm(after)) | (norm(before) < norm(after)))[:, None], before, after
    )
    return np.nan_to_num(rates)


def _outer(axes: Vectors, slip: Vectors) -> Matrices:
    along = dot(axes, slip[:, None])
    return along[:, None] * along[..., None]


def _principal(axes: Vectors, covariance: Matrices) -> tuple[Vectors, Floats]:
    """Return the axes along which the errors are independent, and the sigmas along them."""
    variances, turns = np.linalg.eigh(covariance)
    return turns.swapaxes(-1, -2) @ axes, np.sqrt(variances)


def with_clock_errors(arc: Arc) -> Arc | None:
    """Return the arc with a second's error in each time that states none, if that matters."""
    more = _outer(arc.axes, arc.slip * ~arc.timed[:, None])
    if np.mean((more.diagonal(0, 1, 2) > arc.sigma**2).any(axis=-1)) < _FAST_SHARE:
        return None
    axes, sigma = _principal(arc.axes, more + np.eye(2) * arc.sigma[:, None] ** 2)
    return replace(arc, axes=axes, sigma=sigma)


def clock_spread(arc: Arc, partials: Matrices, spread: Matrices) -> Matrices:
    """Return, as rows, the change of a fitted state if each site's clock were off for a night.

    The fit absorbs most of such an error, so that the residuals do not show it.
    """
    slips = dot(arc.axes, arc.slip[:, None]) / arc.sigma
    if abs(slips).max() < 1:
        return spread[:0]
    pulls = np.zeros((arc.clock.max() + 1, 6))
    np.add.at(pulls, arc.clock, np.einsum("na,nai->ni", slips, partials @ spread.T))
    return _STEADY * pulls @ spread
