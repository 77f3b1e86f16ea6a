"""`fit_orbit`: from a table of observations to plain arrays, and from the solution back."""

import math
from functools import partial

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.designations import is_comet
from twobody_astropy._core.errors import warn
from twobody_astropy._core.offline import muted, offline
from twobody_astropy._core.planet_ephemeris import EphemerisLike, resolve_ephemeris
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy.fitting import _names
from twobody_astropy.fitting._arc import Arc, residuals
from twobody_astropy.fitting._brightness import with_brightness
from twobody_astropy.fitting._forces import Model
from twobody_astropy.fitting._result import OrbitFit
from twobody_astropy.fitting._solve import FEWEST, GOOD_SCATTER, Solution, solve
from twobody_astropy.fitting._weights import weighed, with_clock_errors
from twobody_astropy.frames.planes import change_plane, from_icrs
from twobody_astropy.io.astrometry import AstrometryLike, read_astrometry
from twobody_astropy.kernels.typing import Floats, Indices, Mask, Matrices
from twobody_astropy.nbody.ephemeris_error import path_error, planet_error
from twobody_astropy.nbody.partials import state_partials
from twobody_astropy.orbit import Orbit, Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.trajectory import require_trajectory
from twobody_astropy.sky import measures
from twobody_astropy.sky.light import Sight, trace
from twobody_astropy.sky.viewpoints import Viewpoints
from twobody_astropy.uncertainty import UncertainOrbit
from twobody_astropy.uncertainty.spread import set_ephemeris_error

#: The default epoch is no more days than this before the last observation.
_RECENT = 30.0
#: Below this `Solution.flaw`, a fit rejects under one observation in seven, and is accepted.
_CLEAN = 0.7
_COMET_SCATTER = 1.5
_DAMPING = 1e-4
_OUTGASSING = "A comet's non-gravitational forces are not fitted: a shorter arc may do better"


def fit_orbit(
    observations: AstrometryLike,
    guess: Trajectory | None = None,
    epoch: Time | None = None,
    perturbed: bool = True,
    ephemeris: EphemerisLike = None,
) -> OrbitFit:
    """Find the heliocentric orbit of one body from its astrometry, with no first guess.

    The fit is by weighted least squares, and rejects outliers. :doc:`/fitting` gives the weights.

    Parameters
    ----------
    observations : table, path or open file
        Anything that `read_astrometry` reads or returns, with at least three observations. The body
        may be under several names, if one determined orbit fits them all.
    guess : `Trajectory`, optional
        An orbit to start from. Its ``extra`` columns are kept, so any non-gravitational force
        acts but is not fitted. Of a `PerturbedOrbit`, the perturbing asteroids are kept too.
    epoch : `~astropy.time.Time`, optional
        The epoch of the result. By default it lies inside the arc, within a month of its end.
    perturbed : bool
        Whether to include planetary perturbations. Without them, only a short arc far from the
        Earth fits well.
    ephemeris : str or path, optional
        As for `observe`. ``"de440"`` is the better choice for a long arc or a close approach.

    Returns
    -------
    `OrbitFit`
        Look at its ``determined`` before you rely on it: many orbits fit a short arc.

    Raises
    ------
    ValueError
        If the fit does not converge, or the observations are too few or of several bodies.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from astropy.time import Time
    >>> from twobody_astropy import Orbit, fit_orbit, observe
    >>> faye = Orbit.read("example").find("Faye")[0]
    >>> nights = Time("2001-01-01") + np.arange(0, 60, 6) * u.day
    >>> fit = fit_orbit(observe(faye, nights).to_table(), perturbed=False)
    >>> print(f"{fit.orbit.q:.3f}", fit.determined)
    1.659 AU True
    """
    ephemeris = resolve_ephemeris(ephemeris)
    if epoch is not None and (epoch := as_time(epoch, "epoch")).shape:
        raise ValueError(f"epoch must be one time, not an array of shape {epoch.shape}")
    guess = None if guess is None else _one_body(guess)
    table = read_astrometry(observations)
    with offline():
        lost, reasons = measures.unplaced(table)
        views = measures.place_measurers(table[~lost], "sun", ephemeris)
        rows = _usable_rows(table, lost, reasons)
        origin, arc = _as_arc(table[rows], views[np.cumsum(~lost)[rows] - 1])
        names = np.asarray(table["name"])[rows]
        if _names.are_several(names, arc):
            raise _names.several_bodies(names)
        model = Model(origin, _names.chief_name(names), ephemeris, bool(perturbed), guess)
        solution = _best_solution(arc, model)
        if not _names.are_one(names, solution):
            raise _names.several_bodies(names)
        comet = is_comet(model.name or "")
        if solution is None:
            raise ValueError(
                f"the fit did not converge: no orbit was found that fits most of these {len(arc)} "
                "observations. Check that they are of one body, and their times and sites"
                + ("" if perturbed else ", or let the planets pull")
                + (f". {_OUTGASSING}" if comet else "")
            )
        _warn_of_poor_fit(solution, comet)
        if epoch is None:
            epoch = model.time(_usual_epoch(arc.days[solution.used]))
        nominal, spread = _at_epoch(model, solution, epoch)
        used = np.isin(np.arange(len(table)), rows[solution.used])
        with muted():  # a row after an impact is NaN
            sight = trace(model.path(nominal), views)
        nominal = with_brightness(nominal, sight, table[~lost], used[~lost])
        misses = _residuals(sight, model.name, table, lost, used)
        uncertain = UncertainOrbit(model.path(nominal, on_collision="raise"), spread.T @ spread)
        if perturbed and ephemeris == "builtin":
            set_ephemeris_error(
                uncertain, _ephemeris_error(arc[solution.used], model, nominal, spread)
            )
    return OrbitFit(uncertain, nominal, misses, solution.determined)


def _one_body(guess: Trajectory) -> Trajectory:
    require_trajectory(guess, "guess")
    if math.prod(guess.shape) != 1:
        raise ValueError(f"guess must be one orbit, not an array of shape {guess.shape}")
    return motion_of(guess).take(np.array(0)) if guess.shape else guess


def _usable_rows(table: QTable, lost: Mask, reasons: list[str]) -> Indices:
    """Return the rows that may be fitted, in the order of time."""
    rows = np.flatnonzero(~lost & ~np.asarray(table["superseded"]))
    jd1, jd2 = (part[rows] for part in tdb_parts(table["time"]))
    days = (jd1 - jd1[:1]) + jd2
    if (count := len(np.unique(days))) < FEWEST:
        raise ValueError(
            f"an orbit needs at least three observations at different times, and there are {count}"
            + "".join(f"; {reason}" for reason in reasons[:1])
        )
    for reason in reasons:
        warn(f"Some observations were left out: {reason}.")
    return rows[np.argsort(days, kind="stable")]


def _as_arc(table: QTable, views: Viewpoints) -> tuple[float, Arc]:
    """Return a midnight near the arc, as a Julian date, and the arc with its days since then."""
    origin = float(np.floor(views.jd1[-1]) + 0.5)
    east, north, toward = measures.sky_axes(table["ra"].rad, table["dec"].rad)
    vectors = -views.to_sun, views.sun_velocity, toward, np.stack([east, north], axis=1)
    sun, drift, toward, axes = (change_plane(x, "equatorial", "ecliptic") for x in vectors)
    days = (views.jd1 - origin) + views.jd2
    return origin, Arc(days, sun, drift, toward, *weighed(table, days, toward, axes))


def _best_solution(arc: Arc, model: Model) -> Solution | None:
    """Solve with the usual weights. If a fast body fits poorly, try again with timing errors."""
    guess = None if model.guess is None else partial(model.guessed, model.guess)
    with muted():
        usual = solve(arc, model, guess)
        if (usual and usual.flaw < _CLEAN) or not (timed := with_clock_errors(arc)):
            return usual
        found = [solution for solution in (usual, solve(timed, model, guess)) if solution]
    return min(found, key=lambda solution: solution.flaw, default=None)


def _usual_epoch(days: Floats) -> float:
    """Return a round date inside the arc, since an impactor has no orbit soon after its end."""
    day = max((days[0] + days[-1]) / 2, days[-1] - _RECENT)
    return float(np.round(day) if np.ptp(days) > 2 else day)


def _at_epoch(model: Model, solution: Solution, epoch: Time) -> tuple[Orbit, Matrices]:
    """Return the orbit and its `Solution.spread` at another epoch."""
    fitted = model.orbit(solution.state, model.time(solution.epoch))
    state, partials = state_partials(model.path(fitted, on_collision="raise"), epoch)
    return model.orbit(state, epoch), solution.spread @ partials.T


def _ephemeris_error(arc: Arc, model: Model, orbit: Orbit, spread: Matrices) -> Matrices:
    """Return how the fitted state would change if the planets were off by their rms errors."""
    path, time = model.path(orbit), model.time(arc.days)
    states, partials = state_partials(path, time)
    error = path_error(path, time, states)
    error[:, :3] -= from_icrs("ecliptic") @ planet_error("earth", time.jd)[:, :3]
    shifts = residuals(arc, states, np.concatenate([partials @ spread.T, error], axis=-1))[1]
    design, miss = np.hsplit(np.nan_to_num(shifts).reshape(2 * len(arc), -1), [len(spread)])
    # Damping is needed because the spread is capped in directions that the data do not constrain.
    normal = design.T @ design + _DAMPING * np.eye(len(spread))
    return -spread.T @ np.linalg.solve(normal, design.T @ miss)


def _warn_of_poor_fit(solution: Solution, comet: bool) -> None:
    if solution.determined and not solution.checked:
        warn(
            "The observations are too few to check each other: one wrong position could move the "
            "orbit by a tenth of its distance or speed, and leave no large residual."
        )
    # A force that is left out spoils an orbit long before it shows clearly in the residuals.
    most = _COMET_SCATTER if comet else GOOD_SCATTER
    if solution.flaw <= 1 and solution.scatter <= most:
        return
    left_out = np.count_nonzero(~solution.used)
    faults = [f"it leaves out {left_out} of {len(solution.used)} observations"] if left_out else []
    if solution.strays.any():
        faults.append(f"{solution.strays.sum()} at the ends of the arc are nowhere near it")
    if solution.scatter > most:
        faults.append(f"its residuals are {solution.scatter:.1f} times their uncertainties")
    advice = f" {_OUTGASSING}." if comet else ""
    warn(f"The fit is poor, so look at its residuals: {', and '.join(faults)}.{advice}")


def _residuals(sight: Sight, name: str | None, table: QTable, lost: Mask, used: Mask) -> QTable:
    line, motion = np.full((2, len(table), 3), np.nan)
    line[~lost], motion[~lost] = sight.position, measures.heading(sight)
    columns = measures.sky_residuals(line, motion, table)
    meta = {"name": name or "", "kind": "astrometric"}
    meta |= measures.summary(columns["error"][used], sight.views.ephemeris)
    more = {"observer": table["observer"], "used": used}
    return ResultTable({"time": table["time"]} | columns | more, meta=meta)
