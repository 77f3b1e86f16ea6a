"""The final least squares, with outlier rejection after Carpino et al. 2003 (Icarus 166, 248)."""

from dataclasses import replace

import numpy as np

from twobody_astropy.fitting._descent import Problem, Trials, descend
from twobody_astropy.fitting._widening import scatter
from twobody_astropy.kernels.typing import Mask

_DROP, _TAKE_BACK, _SHARE_OF_WORST = 8.0, 7.0, 0.25
#: An observation with a larger chi-squared is a gross outlier, and is rejected before the fit.
WILD = 100.0
#: Rejection stops at this many observations, since among fewer no outlier can be identified.
_FEWEST = 4
_LEVERAGE_ALLOWANCE = 2.0
_ROUNDS, _PASSES = 4, 30
_TOLERANCE = 1e-4


def polish(problem: Problem, trial: Trials) -> tuple[Trials, Mask]:
    """Return the least-squares solution near a trial, and the rows that it uses."""
    chi_squared = trial.chi_squared[0]
    used = chi_squared <= WILD * max(scatter(chi_squared), 1) ** 2
    for left in reversed(range(_ROUNDS)):
        problem = replace(problem, used=used)
        trial = descend(problem, problem.reweigh(trial), _TOLERANCE)
        kept = _reject(trial, used) if left and np.isfinite(trial.cost[0]) else used
        if np.array_equal(kept, used):
            break
        used = kept
    return trial, used


@np.errstate(all="ignore")
def _reject(trial: Trials, used: Mask) -> Mask:
    """Return the rows to use, by passes of linear least squares about a solution."""
    miss, design = trial.residuals[0], trial.partials[0] @ trial.spread[0].T
    # In these units the normal matrix is the identity. Each row added or rejected updates it.
    reached = np.isfinite(miss + design.sum(axis=-1)).all(axis=-1)
    miss, design = np.nan_to_num(miss), np.nan_to_num(design)
    at_first = used
    for _ in range(_PASSES):
        sign = used.astype(float) - at_first
        changed = np.flatnonzero(sign)
        rows = design[changed] * sign[changed, None, None]
        covariance = np.linalg.pinv(np.eye(6) + np.einsum("nai,naj->ij", rows, design[changed]))
        left = miss - design @ (covariance @ np.einsum("nai,na->i", rows, miss[changed]))
        # A residual's covariance is the noise minus the fit's covariance if it is used, else plus.
        share = design @ covariance @ design.swapaxes(-1, -2)
        expected = (1 + 1e-6) * np.eye(2) + np.where(used, -1, 1)[:, None, None] * share
        chi_squared = np.sum(left * np.linalg.solve(expected, left[..., None])[..., 0], axis=-1)
        chi_squared = np.where(reached, chi_squared, np.inf)
        # Sigmas that are all too small must not make outliers of ordinary observations.
        chi_squared /= max(scatter(chi_squared[reached]), 1) ** 2
        # An observation of high leverage, such as a lone early one, is compared with an
        # extrapolation that the others' systematic errors distort. So its threshold is higher.
        leverage = np.linalg.eigvalsh(share)[:, -1]
        chi_squared /= 1 + _LEVERAGE_ALLOWANCE * np.where(used, leverage, leverage / (1 + leverage))
        limit = max(_DROP, _SHARE_OF_WORST * chi_squared[used].max())
        dropped = np.flatnonzero(used & (chi_squared > limit))
        # In a short list, one outlier spoils all the residuals, so we reject one at a time.
        room = min(max(used.sum() // 10, 1), max(used.sum() - _FEWEST, 0))
        kept = used | (chi_squared < _TAKE_BACK)
        kept[dropped[np.argsort(-chi_squared[dropped])[:room]]] = False
        if np.array_equal(kept, used):
            break
        used = kept
    return used
