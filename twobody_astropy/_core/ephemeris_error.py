"""The estimated error from astropy's built-in ephemeris, which no covariance includes.

The planets are displaced by their rms errors, in `DRAWS` directions. The resulting changes
in a state are appended as columns to the square root of its covariance, so that every linear map
propagates both. `nbody.ephemeris_error` computes these columns.
"""

import numpy as np

from twobody_astropy._core.offline import caveat
from twobody_astropy.kernels.typing import Floats

#: The number of displacements. A single one too often has no effect by chance.
DRAWS = 2


def sigma_and_error(rows: Floats) -> tuple[Floats, Floats]:
    """Return the sigmas and the ephemeris errors from rows of such an extended square root."""
    return np.linalg.norm(rows[..., :-DRAWS], axis=-1), np.linalg.norm(rows[..., -DRAWS:], axis=-1)


def checked_sigma(sigma: Floats, error: Floats) -> Floats:
    """Return ``sigma``, and warn if the ephemeris error is larger."""
    if np.any(error > sigma):
        caveat(
            "An uncertainty is smaller than the likely error from astropy's built-in planets, "
            "which it leaves out. Read, make or fit the orbit with ephemeris='de440' (the 'jpl' "
            "extra), and keep to that; a span of years needs asteroids=True too."
        )
    return sigma
