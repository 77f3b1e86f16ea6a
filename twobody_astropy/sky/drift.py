"""The `DriftWarning`: where a two-body place may be far from the true one."""

import math
from collections.abc import Callable

import numpy as np

from twobody_astropy._config import conf
from twobody_astropy._core.errors import DriftWarning, warn
from twobody_astropy.bodies.centers import SOLAR, units_of
from twobody_astropy.kernels.typing import Indices, Vectors
from twobody_astropy.orbit import Orbit, Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.sky._drift_estimates import Found, bodies_over, single_angle
from twobody_astropy.sky.viewpoints import Viewpoints

# Angles here are in radians.
_ARCSEC = math.pi / 648_000
_NAMED = 3


def is_checked(trajectory: Trajectory) -> bool:
    """Tell whether `warn_of_drift` would look at these bodies."""
    return bool(motion_of(trajectory).is_conic and conf.drift_limit_arcsec * _ARCSEC < math.pi)


def as_perturbed(trajectory: Trajectory, ephemeris: str) -> Trajectory:
    """Return two-body orbits as a `PerturbedOrbit`, and any other trajectory unchanged."""
    from twobody_astropy.nbody import PerturbedOrbit  # imported late, as it is seldom needed

    motion = motion_of(trajectory)
    if not motion.is_conic or motion.orbit is None:
        return trajectory
    return PerturbedOrbit(motion.orbit, ephemeris, on_collision="warn")


def warn_of_drift(
    trajectory: Trajectory,
    views: Viewpoints,
    *,
    every_pair: bool = False,
    rows: Indices | None = None,
    sight: Callable[[], Vectors] | None = None,
) -> None:
    """Warn once if a body on a conic may be over the limit from its perturbed place.

    The bodies broadcast against the viewpoints. With ``every_pair``, each body is checked from each
    viewpoint instead, and ``rows`` may select the bodies. ``sight`` is a function that returns the
    lines of sight, for a caller that will need them anyway.
    """
    limit, motion = conf.drift_limit_arcsec * _ARCSEC, motion_of(trajectory)
    if limit >= math.pi or not motion.is_conic or (orbit := motion.orbit) is None:
        return
    if rows is not None and orbit.size > 1:
        orbit = orbit.reshape(-1)[rows]
        if orbit.name is None:
            orbit = orbit.replace(name=np.char.add("row ", rows.astype(str)))
    size = math.prod(orbit.shape)
    if not size * views.jd1.size:
        return
    if size == 1 and sight is not None and units_of(orbit.center) is SOLAR:
        if (angle := single_angle(orbit, views, sight, limit)) > limit:
            warn(_message(orbit, Found([0], [angle], complete=True), limit), DriftWarning)
    elif (found := bodies_over(orbit, views, every_pair, limit)).rows:
        warn(_message(orbit, found, limit), DriftWarning)


def _show(angle: float) -> str:
    arcsec = min(angle, math.pi) / _ARCSEC
    if arcsec >= 7200:
        return f"{arcsec / 3600:.1f} deg"
    return f"{arcsec / 60:.0f} arcmin" if arcsec >= 120 else f"{arcsec:.3g} arcsec"


def _message(orbit: Orbit, found: Found, limit: float) -> str:
    size, names = math.prod(orbit.shape), orbit.name
    labels = [
        ("" if names is None else str(np.asarray(names).flat[row]))
        or (f"row {row}" if size > 1 else "the body")
        for row in found.rows[:_NAMED]
    ]
    if size == 1:
        what = f"place of {labels[0]} may be as much as {_show(found.angles[0])} from the true one"
    else:
        count = f"{'' if found.complete else 'at least '}{len(found.rows):,} of {size:,} bodies"
        worst = ", ".join(f"{x} ({_show(y)})" for x, y in zip(labels, found.angles, strict=False))
        what = f"places of {count} may be over {_show(limit)} from the true ones: {worst}"
        what += " and others" * (len(found.rows) > _NAMED)
    return (
        f"The two-body {what}. To correct this drift, use a PerturbedOrbit (--perturbed in the "
        "command) or fresher elements. conf.drift_limit_arcsec sets the limit of this warning."
    )
