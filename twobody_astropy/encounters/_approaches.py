"""`close_approaches`: when bodies pass near a planet, the Moon or the Sun."""

from collections.abc import Sequence

import astropy.units as u
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.offline import offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike
from twobody_astropy.bodies.centers import Body
from twobody_astropy.encounters.search import plan_search, search_here
from twobody_astropy.orbit import Trajectory


def close_approaches(
    trajectory: Trajectory | str,
    start: Time,
    stop: Time,
    body: str | Body | Sequence[str] = "earth",
    within: u.Quantity = 0.05 * u.au,
    ephemeris: EphemerisLike = None,
) -> QTable:
    """Return every close approach to a planet, the Moon or the Sun, and every impact on it.

    As at JPL, an approach is a local minimum of the geometric distance between centres. However
    brief it is, it is found. A trajectory with other accelerations than gravity, such as engine
    burns, is sampled every 16 days, and its manoeuvres must be evident from those states.

    Parameters
    ----------
    trajectory : `Trajectory` or str
        Of any shape, or a planet's name. An `Orbit` ignores the planets' perturbations. To predict
        real approaches, give a `PerturbedOrbit` or an `UncertainOrbit`.
    start, stop : `~astropy.time.Time`
        The span to search.
    body : str or list of str, optional
        What is approached: planets, ``"moon"``, ``"sun"``, or the trajectory's own centre.
    within : `~astropy.units.Quantity`, optional
        The greatest distance of interest. It may be infinite.
    ephemeris : str or path, optional
        As for `observe`, but by default the trajectory's own, if it has one.

    Returns
    -------
    `~astropy.table.QTable`
        In order of time: ``orbit`` (an index into the flattened bodies), ``name``, ``body``,
        ``time`` (on the scale of ``start``), ``distance``, the relative ``speed``, ``v_infinity``
        (NaN for a body that is bound) and ``impact``. Where ``impact`` is true, the row is the
        moment of reaching the equatorial radius, and the last for that pair of bodies. An
        `UncertainOrbit` adds ``time_sigma`` (1σ), and ``distance_min`` and ``distance_max`` at 3σ,
        which are linear estimates, and NaN for an impact.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import close_approaches
    >>> found = close_approaches("mars", Time("2000-01-01"), Time("2010-01-01"), within=0.4 * u.au)
    >>> print(found["time"][0].iso[:10], f"{found['distance'][0]:.3f}")
    2003-08-27 0.373 AU
    """
    with offline():
        search, bodies = plan_search(trajectory, start, stop, body, within, ephemeris)
        return search.table(search_here(search, bodies), bodies)
