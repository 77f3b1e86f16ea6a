"""Extend an orbit that fits a few weeks, step by step, until it fits every apparition."""

from dataclasses import replace

import numpy as np

from twobody_astropy.fitting._arc import Arc, Selection, lines_of_sight, misses
from twobody_astropy.fitting._descent import Problem, Trials, descend, distinct
from twobody_astropy.fitting._forces import on_conics, two_body
from twobody_astropy.kernels.typing import Floats, Indices, Mask

#: Up to `MOST` solutions are kept, while their chi-squared is within `MARGIN` of the best.
MARGIN, MOST = 25.0, 4
#: Typical residuals of more sigmas than this are no fit at all.
HOPELESS = 30.0
#: Radians: a prediction that is good to this is near enough for least squares.
_LINEAR = 0.02
#: Radians: the line of variation ignores the planets, which seldom move a position by more.
_NEAR = 0.7
_APPARITION = 60.0
_CLONES = np.linspace(-5, 5, 2001)
_MOST_STEPS, _MOST_SKIPPED = 60, 4
_MEDIAN = 2 * np.log(2)  # of chi-squared with two degrees of freedom


def scatter(chi_squared: Floats) -> float:
    """Return the typical residual in sigmas, from the median, which outliers do not affect."""
    return float(
        np.sqrt(np.median(np.nan_to_num(chi_squared, nan=np.inf, posinf=np.inf)) / _MEDIAN)
    )


def settle(problem: Problem, states: Floats) -> Trials:
    """Return the distinct solutions that these states lead to."""
    return _settled(problem, problem.evaluate(states))


def _settled(problem: Problem, trials: Trials) -> Trials:
    return distinct(descend(problem, trials, tolerance=0.1), MARGIN, MOST)


def _extended(problem: Problem, old: Trials, new: Mask) -> Trials:
    """Refit the solutions with some new rows. Drop those that miss the new rows by far."""
    trials = problem.evaluate(old.states)
    shifts = trials.partials[:, new] @ old.spread.swapaxes(-1, -2)[:, None]
    surprise = trials.chi_squared[:, new] / (1 + np.sum(shifts**2, axis=(-2, -1)))
    limit = 3 * HOPELESS * max(scatter(old.chi_squared[0]), 1)
    return _settled(problem, trials[np.array([scatter(row) < limit for row in surprise])])


def widen(whole: Problem, window: Selection, trials: Trials) -> tuple[Trials, Mask]:
    """Add the rest of the arc, step by step. Return the solutions and the rows they fit."""
    arc = whole.arc
    taken, waiting = np.zeros(len(arc), bool), np.ones(len(arc), bool)
    taken[window], waiting[window] = True, False
    most, skipped = len(arc), 0
    for step in range(_MOST_STEPS):
        if not waiting.any() or skipped > _MOST_SKIPPED:
            break
        new, sure = _next_rows(whole, trials, taken, waiting, most)
        if step == _MOST_STEPS - 1:
            new = np.flatnonzero(waiting)
        rows = taken.copy()
        rows[new] = True
        problem = replace(whole, arc=arc[rows])
        usual = max(scatter(trials.chi_squared[0]), 1)
        alone = not np.ptp(arc.nights[new])
        found = _extended(problem, trials, ~taken[rows]) if sure else trials[:0]
        if _worst(found, ~taken[rows]) > 5 * usual and (alone or not sure):
            starts = _along_line_of_variation(problem, trials, arc[new])
            found = (
                settle(problem, np.concatenate([found.states, starts])) if len(starts) else found
            )
        if _worst(found, ~taken[rows]) <= (HOPELESS if alone else 5 * usual):
            trials, taken, most, skipped = found, rows, 4 * most, 0
            waiting[new] = False
        elif alone:  # perhaps another body or a wrong date; outlier rejection decides later
            waiting[new], skipped = False, skipped + 1
        else:
            most = max(len(np.unique(arc.nights[new])) // 4, 1)
    return trials, taken


def _worst(trials: Trials, new: Mask) -> float:
    """Return the best solution's `scatter` in the new rows or in the old, whichever is more."""
    if not len(trials):
        return np.inf
    return max(scatter(trials.chi_squared[0, rows]) for rows in (new, ~new))


def _next_rows(
    whole: Problem, trials: Trials, taken: Mask, waiting: Mask, most: int
) -> tuple[Indices, bool]:
    """Return at most ``most`` nights to add, and whether the solutions predict them well."""
    arc, rows = whole.arc, np.flatnonzero(waiting)
    ahead = arc[rows]
    states, partials = two_body(trials.states[:1], whole.epoch, ahead.days)
    line = lines_of_sight(ahead, states)[0][0]
    shifts = partials[0, :, :3] @ trials.spread[0].T
    sky_sigma = np.sqrt(np.sum(shifts**2, axis=(-2, -1)) / np.sum(line**2, axis=-1))
    sky_sigma *= max(scatter(trials.chi_squared[0]), 1)
    first, last = arc.days[taken][[0, -1]]
    gap = np.maximum(first - ahead.days, ahead.days - last)
    # A prediction is not trusted beyond a time when it is uncertain, such as a close approach.
    earlier = ahead.days < first
    sky_sigma[earlier] = np.maximum.accumulate(sky_sigma[earlier][::-1])[::-1]
    sky_sigma[~earlier] = np.maximum.accumulate(sky_sigma[~earlier])
    order = np.lexsort((gap, sky_sigma))
    if sure := bool(sky_sigma[order[0]] < _LINEAR):
        order = order[sky_sigma[order] < _LINEAR]
    else:
        start = order[0]
        near = gap[order] <= gap[start] + min(_APPARITION, max(last - first, 1.0))
        order = order[near & (earlier[order] == earlier[start])]
    nights = list(dict.fromkeys(arc.nights[rows[order]].tolist()))[:most]
    return rows[np.isin(arc.nights[rows], nights)], sure


def _along_line_of_variation(problem: Problem, trials: Trials, new: Arc) -> Floats:
    """Return states on the solutions' lines of variation that pass near new observations.

    After years that line may wind several times round the Sun, and each winding gives a start.
    """
    new, starts, scores = new.thinned(4), [], []
    partials = two_body(trials.states, problem.epoch, new.days[:1])[1]
    for row in range(len(trials)):
        spread = trials.spread[row] * max(scatter(trials.chi_squared[row]), 1)
        weakest = np.linalg.svd(partials[row, 0, :3] @ spread.T)[2][0] @ spread
        clones = problem.move(trials.states[row], _CLONES[:, None] * weakest)
        line = lines_of_sight(new, on_conics(clones, problem.epoch, new.days))[0]
        miss = np.median(np.sum(misses(new, line) ** 2, axis=-1), axis=-1)
        score = np.pad(miss / _LINEAR**2 + _CLONES**2, 1, constant_values=np.inf)
        dips = np.flatnonzero((score[1:-1] < score[:-2]) & (score[1:-1] <= score[2:]))
        dips = dips[miss[dips] < _NEAR**2]
        starts.append(clones[dips])
        scores.append(score[1:-1][dips])
    return np.concatenate(starts)[np.argsort(np.concatenate(scores))[: 2 * MOST]]
