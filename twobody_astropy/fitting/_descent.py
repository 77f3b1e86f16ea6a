"""Trust-region Gauss-Newton least squares, for many trial orbits at once."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from twobody_astropy.fitting._arc import GM, Arc, Selection, residuals
from twobody_astropy.fitting._forces import Forces
from twobody_astropy.kernels.geometry import dot, norm
from twobody_astropy.kernels.typing import Floats, Indices, Mask, Matrices

#: The scale of velocities, in au/day. The scale of positions is the distance from the observer.
SPEED = 0.02
#: The threshold of the pseudo-Huber loss, in sigmas. It applies until the outliers are known.
_HUBER_SIGMAS = 3.0
#: A direction is stiff, and taken as linear, if its sigma is under this fraction of the scale.
_STIFF = 1e-2
#: A step under this fraction of the scale, and under a few sigmas, needs no new integration.
_SLIGHT = 1e-5
#: A trial whose cost per observation is over `_FAR_OFF` stops after `_PATIENCE` slow iterations.
_FAR_OFF, _PATIENCE = 100.0, 4
_FASTEST, _FURTHEST = 10.0, 1e4


@dataclass(frozen=True)
class Trials:
    """Trial orbits with their residuals and the derivatives of those, all in sigmas."""

    states: Floats
    residuals: Floats
    partials: Matrices
    cost: Floats
    #: The SVD of the design matrix, with the state in units of ``scale``: the singular values, the
    #: right singular vectors, and minus the residuals projected on the left ones.
    scale: Floats
    singular_values: Floats
    directions: Matrices
    pulls: Floats
    #: The cost after a linear correction in the stiff directions. Unlike ``cost``, it does not
    #: penalise a step that has cut across the bend of a narrow valley.
    merit: Floats

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, rows: Selection) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Indices, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    @property
    def gain(self) -> Floats:
        """The predicted fall in chi-squared for a full Gauss-Newton step."""
        return np.sum(self.pulls**2, axis=-1)

    @property
    def chi_squared(self) -> Floats:
        """The chi-squared of each observation."""
        return np.sum(self.residuals**2, axis=-1)

    @property
    def spread(self) -> Matrices:
        """A square root of the covariance, whose rows are independent 1-sigma changes of state.

        Each is limited to about ``scale``, beyond which a linear covariance means nothing.
        """
        return self.directions * self.scale[:, None] / np.hypot(self.singular_values, 1)[..., None]

    def step(self, sizes: Floats) -> Floats:
        """Return the changes of state for steps of ``sizes`` along the ``directions``."""
        return (sizes[:, None] @ self.directions)[:, 0] * self.scale


@dataclass(frozen=True)
class Problem:
    """What is to be fitted, and how."""

    arc: Arc
    forces: Forces
    epoch: float
    #: The observer's state at the epoch, smoothed, from which distances are counted.
    anchor: Floats
    #: The rows to fit by plain least squares. With `None`, all rows are fitted with a robust loss.
    used: Mask | None = None
    #: Whether to add a weak prior, which favours ordinary orbits where the data do not decide.
    prior: bool = True

    def evaluate(self, states: Floats) -> Trials:
        """Return trials at these states. One that cannot be propagated has infinite cost."""
        carried = self.forces(states, self.epoch, self.arc.days)
        return self._weigh(states, *residuals(self.arc, *carried))

    def reweigh(self, trials: Trials) -> Trials:
        """Return trials of the same arc with this problem's weights, with no new integration."""
        return self._weigh(trials.states, trials.residuals.copy(), trials.partials.copy())

    def nudge(self, trials: Trials, change: Floats) -> Trials:
        """Return trials after a very small change, with their residuals updated linearly."""
        miss = trials.residuals + (trials.partials @ change[:, None, :, None])[..., 0]
        return self._weigh(self.move(trials.states, change), miss, trials.partials)

    @np.errstate(all="ignore")
    def _weigh(self, states: Floats, miss: Floats, partials: Matrices) -> Trials:
        count = len(states)
        rows = slice(None) if self.used is None else self.used
        weights = np.ones_like(miss[:, rows, :1]) / np.sqrt(self._softening(miss[:, rows]))
        prior, prior_partials = (x * self.prior for x in _prior_residuals(states, self.anchor))
        scale = np.full_like(states, SPEED)
        scale[:, :3] = norm(states[:, :3] - self.anchor[:3])[:, None]
        design = (partials[:, rows] * weights[..., None]).reshape(count, -1, 6)
        design = np.concatenate([design, prior_partials], axis=1) * scale[:, None]
        target = np.concatenate([(miss[:, rows] * weights).reshape(count, -1), prior], axis=1)
        lost = ~np.isfinite(design.sum(axis=(1, 2)) + target.sum(axis=1))
        design[lost], target[lost] = 0.0, 0.0
        left, singular_values, directions = np.linalg.svd(design, full_matrices=False)
        pulls = -(target[:, None] @ left)[:, 0]

        relax = pulls * singular_values / (singular_values**2 + _STIFF**-2)
        change = ((relax[:, None] @ directions)[:, 0] * scale)[..., None]
        eased = miss[:, rows] + (partials[:, rows] @ change[:, None])[..., 0]
        prior_cost = np.sum(prior**2, axis=-1)
        cost = np.where(lost, np.inf, self._loss(miss[:, rows]) + prior_cost)
        merit = self._loss(eased) + prior_cost + np.sum((relax / _STIFF) ** 2, axis=-1)
        merit = np.where(lost, np.inf, merit)
        return Trials(
            states.copy(), miss, partials, cost, scale, singular_values, directions, pulls, merit
        )

    def _softening(self, miss: Floats) -> Floats | float:
        if self.used is not None:
            return 1.0
        return np.sqrt(1 + np.sum(miss**2, axis=-1, keepdims=True) / _HUBER_SIGMAS**2)

    def _loss(self, miss: Floats) -> Floats:
        """Return chi-squared, or the pseudo-Huber loss if outliers are not yet rejected."""
        return np.sum(2 * miss**2 / (1 + self._softening(miss)), axis=(-2, -1))

    @np.errstate(all="ignore")
    def move(self, states: Floats, change: Floats) -> Floats:
        """Apply small changes along the curves on which the residuals are nearest to linear."""
        # On a short arc, that keeps the direction and its rate as the distance changes.
        seen = states - self.anchor
        line, shift = seen[..., :3], change[..., :3]
        stretch = (dot(shift, line) / dot(line, line))[..., None]
        moved = self.anchor + np.exp(stretch) * (seen + change - stretch * seen)
        # On a long arc the energy is changed linearly, since an error in the period accumulates.
        position, velocity = states[..., :3], states[..., 3:]
        r, new_r = norm(position), norm(moved[..., :3])
        energy = dot(velocity, velocity / 2 + change[..., 3:])
        energy += GM * (dot(position, shift) / r**3 - 1 / r)
        factor = np.sqrt(2 * (energy + GM / new_r)) / norm(moved[..., 3:])
        long = np.ptp(self.arc.days) ** 2 * GM > r**3
        moved[..., 3:] *= np.where(long & (factor > 0), factor, 1.0)[..., None]
        wild = ~((new_r < _FURTHEST) & (norm(moved[..., 3:]) < _FASTEST))
        return np.where(wild[..., None], states, moved)


def _prior_residuals(states: Floats, anchor: Floats) -> tuple[Floats, Matrices]:
    """Return the weak prior on the orbits, as three residuals, and their derivatives.

    Two grow with the eccentricity, so slowly that a hyperbola needs little evidence. The third
    keeps noise from being fitted as the parallax of a very near body.
    """
    position, velocity, line = states[:, :3], states[:, 3:], states[:, :3] - anchor[:3]
    r, square = norm(position)[:, None], dot(velocity, velocity)[:, None]
    root, distance = np.sqrt(GM * r), norm(line)[:, None]
    excess, climb = square * r / GM - 1, dot(position, velocity)[:, None] / root
    slopes = [
        np.hstack([square * position / r, 2 * r * velocity]) / (GM * np.hypot(excess, 1)),
        np.hstack([velocity / root - climb * position / (2 * r * r), position / root])
        / np.hypot(climb, 1),
        np.hstack([line / (2 * distance**2), 0 * line]),
    ]
    values = [np.arcsinh(excess), np.arcsinh(climb), np.log(distance / 1.5) / 2]
    return np.hstack(values), np.stack(slopes, axis=1)


@np.errstate(all="ignore")
def descend(
    problem: Problem, trials: Trials, tolerance: float, rounds: int = 25, keep: int = 0
) -> Trials:
    """Improve trials until each has less than ``tolerance`` to gain, or can go no further.

    If ``keep`` is given, the worst are dropped at each iteration, until that many are left.
    """
    radius, stalls = np.full(len(trials), 0.5), np.zeros(len(trials))
    for count in range(rounds):
        if keep and count > 1:
            best = np.argsort(trials.merit)[: max(keep, 2 * len(trials) // 3)]
            trials, radius, stalls = trials[best], radius[best], stalls[best]
        sizes = np.nan_to_num(trials.pulls / trials.singular_values)
        sizes = np.clip(sizes, -radius[:, None], radius[:, None])
        fall = sizes * trials.singular_values
        predicted_gain = np.sum(fall * (2 * trials.pulls - fall), axis=-1)
        # The tolerance grows with the residuals, as do the rounding errors and the uncertainty.
        slack = np.maximum(trials.cost / len(problem.arc), 1)
        active = np.flatnonzero((predicted_gain > tolerance * slack) & (stalls < _PATIENCE))
        if not active.size:
            break
        old = trials[active]
        change = old.step(sizes[active])
        taken = np.abs(sizes[active]).max(axis=-1)
        slight = taken.max() < _SLIGHT and predicted_gain[active].max() < _HUBER_SIGMAS**2
        new = (
            problem.nudge(old, change)
            if slight
            else problem.evaluate(problem.move(old.states, change))
        )
        better = (new.cost < old.cost) | (new.merit < old.merit - tolerance)
        trials[active[better]] = new[better]
        stalled = (
            (slack[active] > _FAR_OFF)
            & ~(new.cost < 0.9 * old.cost)
            & ~(new.merit < 0.9 * old.merit)
        )
        stalls[active] = np.where(stalled, stalls[active] + 1, 0)
        radius[active] = np.where(better, np.minimum(2 * radius[active], 1.0), taken / 4)
    return trials


def distinct(trials: Trials, margin: float, most: int) -> Trials:
    """Return up to ``most`` distinct trials within ``margin`` of the best, best first.

    They are ranked by a Cauchy loss, so that a gross outlier cannot decide the order.
    """
    trials = trials[np.isfinite(trials.cost)]
    square = trials.chi_squared / _HUBER_SIGMAS**2
    score = trials.cost + _HUBER_SIGMAS**2 * np.sum(
        np.log1p(square) - 2 * (np.sqrt(1 + square) - 1), axis=-1
    )
    kept: list[int] = []
    for row in np.argsort(score).tolist():
        slack = max(np.median(square[kept[0]]) * _HUBER_SIGMAS**2, 1) if kept else 1
        if len(kept) == most or score[row] > score.min() + margin * slack:
            break
        if all(_apart(trials, row, other) for other in kept):
            kept.append(row)
    return trials[np.array(kept, np.intp)]


def _apart(trials: Trials, row: int, other: int) -> bool:
    """Tell whether one trial is over three sigmas from another, in its two weakest directions."""
    change = (trials.states[row] - trials.states[other]) / trials.scale[other]
    sigmas = (trials.directions[other] @ change * trials.singular_values[other])[-2:]
    return bool(np.hypot(*sigmas) > 3)
