"""`OrbitFit`: what `fit_orbit` returns."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import QTable

from twobody_astropy._core.pickles import released
from twobody_astropy.orbit import Orbit
from twobody_astropy.uncertainty import UncertainOrbit


@released()
@dataclass(frozen=True, eq=False, repr=False)
class OrbitFit:
    """An orbit fitted to observations, with its uncertainty and residuals. See `fit_orbit`."""

    #: The orbit with its covariance, under the forces of the fit. Predict with this.
    uncertain: UncertainOrbit
    #: The osculating orbit at the epoch, heliocentric and ecliptic. If there were magnitudes,
    #: its ``extra`` has ``H`` and ``G``, or a comet's ``M1`` and ``K1``.
    orbit: Orbit
    #: A row for each observation, in the order given. It has the columns of `compare`, which are
    #: the orbit minus the observation (C − O), then ``observer`` and ``used``.
    residuals: QTable
    #: Whether the observations fix the orbit: three sigmas are under a tenth of the distance from
    #: the observer and of the speed, and no other orbit was found that fits as well.
    determined: bool

    @property
    def rms(self) -> u.Quantity:
        """The root mean square of the residuals in one coordinate, over the rows used."""
        errors = u.Quantity(self.residuals["error"][self.residuals["used"]])
        return np.sqrt(np.mean(errors**2) / 2)

    def __repr__(self) -> str:
        used, name = self.residuals["used"], self.orbit.name
        return (
            f"<OrbitFit{f' {name}' if name else ''}: {used.sum()} of {len(used)} observations, "
            f"rms {self.rms:.2f}, {'determined' if self.determined else 'NOT determined'}>"
        )
