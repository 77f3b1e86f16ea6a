"""Lambert's problem: the velocity that leads from one position to another in a given time."""

import numpy as np

from twobody_astropy.kernels.backends.formulas import Runner, choose_runner
from twobody_astropy.kernels.backends.threads import BlockIndex, run_blocks
from twobody_astropy.kernels.encounters import flight_time as formulas
from twobody_astropy.kernels.typing import Floats, Mask, Vectors

_PROBLEMS_AT_ONCE = 2**14
_STATES_PER_PROBLEM = 8
_TOLERANCE = 1e-14
_ROUNDS = 200


def solve(
    first: Vectors,
    second: Vectors,
    duration: Floats,
    gm: Floats,
    turns: Floats,
    prograde: Mask,
    high: Mask,
    backend: str,
    threads: int,
) -> tuple[Vectors, Floats]:
    """Return the velocity at ``first``, and the shortest duration that has a solution.

    The arguments broadcast together. ``high`` picks the larger orbit where there are whole
    ``turns``. The shortest duration is NaN for opposite positions, which fix no plane.
    """
    others = duration, gm, turns, np.where(prograde, 1.0, -1.0), np.where(high, 1.0, -1.0)
    shape = np.broadcast_shapes(first.shape[:-1], second.shape[:-1], *map(np.shape, others))
    columns = [place[..., k] for place in (first, second) for k in range(3)] + list(others)
    columns = [np.broadcast_to(column, shape) for column in columns]
    velocity, shortest = np.empty((*shape, 3)), np.empty(shape)
    run = choose_runner(backend, _STATES_PER_PROBLEM * shortest.size)

    def work(block: BlockIndex) -> None:
        given = np.array([column[block] for column in columns]).reshape(len(columns), -1)
        components, least = _solve_block(run, given)
        velocity[block] = components.T.reshape(velocity[block].shape)
        shortest[block] = least.reshape(shortest[block].shape)

    run_blocks(work, shape, _PROBLEMS_AT_ONCE, threads)
    return velocity, shortest


def _solve_block(run: Runner, given: Floats) -> tuple[Floats, Floats]:
    duration, gm, turns, sense, branch = given[6:]
    found = run(formulas.triangle, given[:6], np.arange(len(gm)), gm, sense)
    (lam, ratio, unit, sine), outward, forward, rho = found[:4], found[4:7], found[7:10], found[10]
    goal, shortest = duration / unit, np.zeros_like(unit)
    problems = np.array([lam, ratio, turns, goal, np.where(turns > 0, branch, -1.0)])
    start = _start_direct(lam, ratio, goal)
    if (whole := turns > 0).any():
        start[:, whole], shortest[whole] = _start_with_turns(run, problems[:, whole])
    x = _iterate(run, problems, start)
    y, total, _ = formulas.sum_and_difference(x, lam, ratio)
    velocity = (lam * y - x - rho * (lam * y + x)) * outward + total * forward
    return velocity, np.where(sine > formulas.COLLINEAR, shortest * unit, np.nan)


def _start_direct(lam: Floats, ratio: Floats, goal: Floats) -> Floats:
    """Return a guess and a bracket, from the times on the parabola and the smallest ellipse."""
    cube = lam * lam * lam
    root = np.sqrt(ratio)
    smallest, parabolic = np.arctan2(root, lam) + lam * root, 2 / 3 * (1 - cube)
    slow = (smallest - goal) / (goal - smallest + 4)
    slow = np.maximum(slow, 0.5 * np.cbrt(np.square(np.pi / (goal + np.pi))) - 1)
    fast = 1 + 2.5 * parabolic * (parabolic - goal) / (goal * (1 - cube * lam * lam))
    between = (smallest - goal) * parabolic / ((smallest - parabolic) * goal)
    x = np.where(goal > smallest, slow, np.where(goal < parabolic, fast, between))
    # No flight takes longer than 2 / x.
    high = 1 + 4 / goal
    return np.array([np.fmin(x, high), np.full_like(x, -1.0), high])


def _start_with_turns(run: Runner, problems: Floats) -> tuple[Floats, Floats]:
    """Return a guess and a bracket on one side of the quickest flight, and that flight's time."""
    lam, ratio, turns, goal, branch = problems
    zero, one = np.zeros_like(lam), np.ones_like(lam)
    quickest = np.array([lam, ratio, turns, zero, one])
    middle = _iterate(run, quickest, np.array([0.2 / (turns + 0.5), zero, one]))
    shortest = np.asarray(formulas.flight_time(middle, lam, ratio, turns)[0])
    # Left of the quickest flight lies the smaller orbit, since T(-x) > T(x) for x > 0.
    x = middle + (branch - middle) * np.sqrt(1 - np.cbrt(np.square(shortest / goal)))
    return np.array([x, np.minimum(middle, branch), np.maximum(middle, branch)]), shortest


def _iterate(run: Runner, problems: Floats, state: Floats) -> Floats:
    """Return the converged ``x``, or NaN, from the guess and the bracket in ``state``."""
    rows = np.flatnonzero(state[0] == state[0])
    x, low, high = state.take(rows, axis=1)
    for _ in range(_ROUNDS):
        x, low, high, error = run(formulas.improve_x, problems, rows, x, low, high)
        going = error > _TOLERANCE * (1 + abs(x))
        if not going.all():
            state[0, rows] = x
            rows, x, low, high = rows[going], x[going], low[going], high[going]
        if not rows.size:
            break
    state[0, rows] = np.nan
    return state[0]
