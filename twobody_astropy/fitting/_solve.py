"""Search for the orbit that fits an arc, and assess the solution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from twobody_astropy.fitting._arc import GM, Arc, Selection
from twobody_astropy.fitting._descent import Problem, Trials, distinct
from twobody_astropy.fitting._first_orbit import pose, search, windows
from twobody_astropy.fitting._forces import Forces
from twobody_astropy.fitting._outliers import WILD, polish
from twobody_astropy.fitting._weights import clock_spread
from twobody_astropy.fitting._widening import HOPELESS, MARGIN, MOST, scatter, settle, widen
from twobody_astropy.kernels.geometry import norm
from twobody_astropy.kernels.typing import Floats, Mask, Matrices

#: An orbit is determined if three sigmas are under a tenth of the distance and of the speed.
_DETERMINED = 0.1 / 3
#: Up to this relative uncertainty, the data define a minimum without the prior.
_WELL_POSED = 0.25
#: A second solution within this chi-squared of the best is as likely to be the true one.
_RIVAL = 9.0
#: A good fit has typical residuals under this many sigmas, and uses this fraction of the data.
GOOD_SCATTER, GOOD_SHARE = 3.0, 0.8
FEWEST, _LEAST_SHARE = 3, 0.6
_MOST_ATTEMPTS = 6
_FEW = range(5, 11)
#: The greatest credible hyperbolic excess speeds, in au/day: for any orbit, and for one from only
#: three observations, which have no redundancy.
_MOST_V_INFINITY, _MOST_V_INFINITY_FROM_THREE = 0.1, 0.005
_BY_MISFIT = attrgetter("misfit")


@dataclass(frozen=True)
class Solution:
    """A converged orbit: its heliocentric state at the epoch, and what it fits."""

    epoch: float
    state: Floats
    #: Rows that are independent 1-sigma changes of the state.
    spread: Matrices
    used: Mask
    chi_squared: Floats
    determined: bool
    #: Whether any one error large enough to invalidate the orbit would show in the residuals.
    checked: bool
    #: The rows of the nights at the arc's ends that the orbit is nowhere near.
    strays: Mask

    @property
    def scatter(self) -> float:
        """The root of the reduced chi-squared."""
        return float(np.sqrt(_reduced(self.chi_squared[self.used])))

    @property
    def misfit(self) -> float:
        """A score for the residuals and the fraction rejected, which is at most 1 in a good fit."""
        left_out = np.count_nonzero(~self.used) - 1
        misfit = max(self.scatter / GOOD_SCATTER, left_out / len(self.used) / (1 - GOOD_SHARE))
        # Identifying a gross outlier takes several good observations beyond the first three.
        wild = np.count_nonzero(~(self.chi_squared < WILD * max(self.scatter, 1) ** 2))
        return float(max(misfit, 3 * wild / (self.used.sum() - 2)))

    @property
    def flaw(self) -> float:
        """The `misfit`, or over 1 if there are strays, which another orbit might reach."""
        return self.misfit + (1 + float(self.strays.mean()) if self.strays.any() else 0)

    def fits_like(self, other: "Solution") -> bool:
        """Tell whether two searches have ended with the same fit."""
        close = abs(self.scatter - other.scatter) < 0.01 * self.scatter
        return close and np.array_equal(self.used, other.used)


def solve(arc: Arc, forces: Forces, guess: Callable[[float], Floats] | None) -> Solution | None:
    """Return the first good solution, else the least bad that is a fit at all, else `None`.

    ``guess`` gives a state at a day, to be tried first.
    """
    best, attempts = None, 0
    for whole, window, states, _ in _starts(arc, forces, guess):
        if not len(states):
            continue
        trials = settle(replace(whole, arc=arc[window]), states)
        if not len(trials) or scatter(trials.chi_squared[0]) > HOPELESS:
            continue
        found = _finish(whole, *widen(whole, window, trials))
        if found and best and found.fits_like(best):  # so the fault is in the observations
            break
        if found and (best is None or found.flaw < best.flaw):
            best = found
        attempts += 1
        if (best and best.flaw <= 1) or attempts == _MOST_ATTEMPTS:
            break
    return best


class _Start(NamedTuple):
    """The whole problem, some rows of its arc, and states that may fit those rows."""

    whole: Problem
    rows: Selection
    states: Floats
    #: The best state's typical two-body residual, in sigmas.
    misfit: float = 0.0


def _starts(arc: Arc, forces: Forces, guess: Callable[[float], Floats] | None) -> Iterator[_Start]:
    """Yield the starts, the likeliest first. Each is searched for only when it is needed."""
    poor_starts = []
    for count, window in enumerate(windows(arc)):
        if guess and not count:
            whole = replace(pose(arc[window])[0], arc=arc, forces=forces)
            if np.isfinite(state := guess(whole.epoch)).all():
                yield from (_Start(whole, rows, state[None]) for rows in (slice(None), window))
        start = _searched(arc, forces, window)
        if start.misfit <= GOOD_SCATTER:
            yield start
        else:
            poor_starts.append(start)
        if not count and len(arc) in _FEW:
            # One outlier can dominate so few observations, so we try leaving out each in turn.
            others = (np.delete(np.arange(len(arc)), row) for row in range(len(arc)))
            yield min((_searched(arc, forces, rows) for rows in others), key=_BY_MISFIT)
    # The Earth may have pulled the body off any conic, or the sigmas may be far too small.
    yield from sorted(poor_starts, key=_BY_MISFIT)[:_MOST_ATTEMPTS]


def _searched(arc: Arc, forces: Forces, rows: Selection) -> _Start:
    problem, grid = pose(arc[rows])
    trials = distinct(search(problem, grid), MARGIN, MOST)
    misfit = scatter(trials.chi_squared[0]) if len(trials) else np.inf
    return _Start(replace(problem, arc=arc, forces=forces), rows, trials.states, misfit)


def _finish(whole: Problem, trials: Trials, taken: Mask) -> Solution | None:
    if taken.mean() < _LEAST_SHARE:
        return None
    rivalled = len(distinct(trials, _RIVAL, 2)) > 1
    free = replace(whole, prior=False)
    # The prior is kept only where the data alone do not constrain the orbit.
    open_ended = _relative_sigma(trials.spread[0], trials, whole) > _WELL_POSED
    trial = trials[:1] if taken.all() else whole.evaluate(trials.states[:1])
    trial, used = polish(whole if open_ended else free, trial)
    converged = np.isfinite(trial.cost[0]) and trial.gain[0] < max(trial.cost[0] / used.sum(), 1)
    chi_squared = trial.chi_squared[0]
    enough = used.mean() >= _LEAST_SHARE and len(np.unique(whole.arc.days[used])) >= FEWEST
    if not (converged and enough) or _reduced(chi_squared[used]) > HOPELESS**2:
        return None
    if open_ended:
        trial = replace(free, used=used).reweigh(trial)
    # Residuals that are larger than chance allows widen the covariance. Small ones never narrow it.
    excess = _reduced(chi_squared[used])
    excess = excess if excess > 1 + 3 / np.sqrt(max(used.sum() - FEWEST, 0.5)) else 1.0
    spread = np.sqrt(excess) * trial.spread[0]
    undetected = _external_reliability(trial.partials[0, used] @ trial.spread[0].T) @ spread
    tight, checked = (_relative_sigma(x, trial, whole) < _DETERMINED for x in (spread, undetected))
    position, velocity = np.split(trial.states[0], 2)
    most = _MOST_V_INFINITY if used.sum() > 3 else _MOST_V_INFINITY_FROM_THREE
    credible = norm(velocity) ** 2 - 2 * GM / norm(position) < most**2
    clocks = clock_spread(whole.arc[used], trial.partials[0, used], trial.spread[0])
    return Solution(
        whole.epoch,
        trial.states[0],
        np.vstack([spread, clocks]),
        used,
        chi_squared,
        determined=bool(tight and credible and not rivalled),
        checked=checked,
        strays=_strays(whole.arc, used, chi_squared / excess),
    )


def _reduced(chi_squared: Floats) -> float:
    return float(chi_squared.sum() / max(2 * len(chi_squared) - 6, 1))


def _relative_sigma(spreads: Matrices, trials: Trials, problem: Problem) -> float:
    """Return the larger of position sigma over distance, and velocity sigma over speed."""
    state = trials.states[0]
    sizes = norm(state[:3] - problem.anchor[:3]), norm(state[3:])
    shares = (spreads / np.repeat(sizes, 3)) ** 2
    return float(np.sqrt(shares.reshape(*shares.shape[:-1], 2, 3).sum(axis=(-3, -1)).max()))


def _external_reliability(design: Matrices) -> Matrices:
    """Return how far an error in each observation moves the orbit, per sigma of its residual.

    That is Baarda's external reliability. ``design`` is scaled so that the covariance is I.
    """
    _, pulls, directions = np.linalg.svd(design, full_matrices=False)
    return (pulls / np.sqrt(np.maximum(1 - pulls**2, 1e-16)))[..., None] * directions


def _strays(arc: Arc, used: Mask, chi_squared: Floats) -> Mask:
    """Return the rows of the nights beyond those used, if they are far from the orbit."""
    strays = np.zeros(len(arc), bool)
    first, last = arc.nights[used][[0, -1]]
    for rows in (arc.nights < first, arc.nights > last):
        strays[rows] = rows.sum() > 1 and scatter(chi_squared[rows]) > HOPELESS
    return strays
