"""Doubts: the errors that astropy's built-in planets are likely to cause, which no covariance has.

The planets are moved by their usual errors, in `DRAWS` ways, and what that changes is a doubt. Its
columns follow those of a covariance's square root, so that every linear map carries both.
"""

import numpy as np

from twobody_astropy._core.offline import caveat
from twobody_astropy.kernels.typing import Floats

#: One way alone too often happens to change nothing.
DRAWS = 2


def lengths(rows: Floats) -> tuple[Floats, Floats]:
    """Return the sigmas and the likely errors, from rows of a square root that end in a doubt."""
    return np.linalg.norm(rows[..., :-DRAWS], axis=-1), np.linalg.norm(rows[..., -DRAWS:], axis=-1)


def vouched(sigma: Floats, error: Floats) -> Floats:
    """Return sigmas that a user is to see, with a caveat if a likely error is greater."""
    if np.any(error > sigma):
        caveat(
            "An uncertainty is smaller than the likely error from astropy's built-in planets, "
            "which it leaves out. Read, make or fit the orbit with ephemeris='de440' (the 'jpl' "
            "extra), and keep to that; a span of years needs asteroids=True too."
        )
    return sigma
