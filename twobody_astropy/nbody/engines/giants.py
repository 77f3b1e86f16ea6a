"""Better positions for the giant planets than astropy's built-in ephemeris gives.

Its series leave out periodic terms, of 70,000 km for Jupiter, which would be most of a small body's
error. One integration, fitted to centuries of positions, has those terms.
"""

import threading

import erfa
import numpy as np

from twobody_astropy.kernels.encke import chebyshev
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.nbody.masses import GIANTS, INNER, gms_of

# At J2000, in au and au/day, ICRS axes, from the barycentre of the Sun and the inner planets. Tests
# repeat both fits. The first, to DE440 from 1877 to 2123, misses Jupiter by 330 km (rms).
FITTED_TO_DE440 = np.hstack(
    [
        [
            [4.00117880013, 2.73657605396, 1.07551103266],
            [6.40641067123, 6.17465525362, 2.27476960554],
            [14.43185887879, -12.50626831197, -5.681691091],
            [16.81204896899, -22.98010295909, -9.82442881263],
        ],
        [
            [-0.004568266690601, 0.005881512378586, 0.002632326016441],
            [-0.004292305221922, 0.003528394923777, 0.001641954558427],
            [0.002678152117459, 0.002462054823611, 0.001040432564361],
            [0.002579320858797, 0.001668475763977, 0.000618838294639],
        ],
    ]
)
# The second, to the built-in positions from 1000 to 3000, is used by the engine "rebound".
_POSITIONS = (
    (4.00118215172, 2.73655735863, 1.07551956438),
    (6.40703483457, 6.17429439974, 2.27449430484),
    (14.43286906916, -12.50623706081, -5.68148155513),
    (16.81215217984, -22.97995112901, -9.82450252027),
)
_VELOCITIES = (
    (-0.004568292280672, 0.005881505044629, 0.002632324570208),
    (-0.004292043503437, 0.003528556403751, 0.001642023774340),
    (0.002678036545112, 0.002461992452906, 0.001040411642045),
    (0.002579323011137, 0.001668476863830, 0.000618834612202),
)
FITTED = np.hstack([_POSITIONS, _VELOCITIES])
# Days in a segment, and the rounds of Picard's iteration that then reach double precision.
_SPAN = 400.0
_ROUNDS = 8


class Giants:
    """The four giants and one mass for all inside them, integrated from J2000 as far as asked."""

    def __init__(self, start: Floats) -> None:
        self._gms = np.r_[gms_of(INNER).sum(), gms_of(GIANTS)]
        self._start = np.vstack([np.zeros(6), start])
        self._segments: dict[int, list[tuple[Floats, Floats]]] = {1: [], -1: []}
        self._lock = threading.Lock()

    def _accelerations(self, state: Floats, span: float) -> Floats:
        """Return the accelerations at a segment's nodes, with shape (nodes, 15)."""
        straight = state[:, :3].ravel() + np.outer(span * chebyshev.FRACTIONS, state[:, 3:])
        found, itself = np.zeros_like(straight), np.eye(len(state))
        for _ in range(_ROUNDS):
            places = (straight + span**2 * chebyshev.TWICE @ found).reshape(-1, len(state), 3)
            offsets = places[:, None] - places[:, :, None]
            square = np.einsum("...k,...k", offsets, offsets) + itself
            found = np.einsum("nij,nijk->nik", self._gms / square**1.5, offsets).reshape(
                found.shape
            )
        return found

    @staticmethod
    def _within(state: Floats, accelerations: Floats, span: float, fraction: Floats) -> Floats:
        once, twice = (chebyshev.weights(fraction) @ accelerations).reshape(2, fraction.size, -1, 3)
        place = state[:, :3] + span * (fraction[:, None, None] * state[:, 3:] + span * twice)
        return np.concatenate([place, state[:, 3:] + span * once], axis=-1)

    def _segment(self, sign: int, number: int) -> tuple[Floats, Floats]:
        known, span = self._segments[sign], sign * _SPAN
        with self._lock:
            while len(known) <= number:
                state = self._within(*known[-1], span, np.ones(1))[0] if known else self._start
                known.append((state, self._accelerations(state, span)))
        return known[number]

    def states(self, days: Floats) -> Floats:
        """Return the states of the giants at 1-D ``days`` from J2000, with shape (days, 4, 6)."""
        result = np.empty((days.size, *self._start.shape))
        cells = np.floor(days / _SPAN).astype(int)
        for cell in np.unique(cells).tolist():
            sign, number = (1, cell) if cell >= 0 else (-1, ~cell)
            fraction = abs(days[cells == cell]) / _SPAN - number
            result[cells == cell] = self._within(
                *self._segment(sign, number), sign * _SPAN, fraction
            )
        return result[:, 1:] - result[:, :1]

    def refine(self, names: tuple[str, ...], jd: Floats, states: Floats) -> None:
        """Replace the giants among built-in ``states``, of shape (dates, names, 6 or 3)."""
        inner = [name for name in names if name in INNER]
        origin = np.average(states[:, : len(inner)], axis=1, weights=gms_of(inner))
        giants = self.states(jd - erfa.DJ00)[..., : states.shape[-1]]
        for k, name in enumerate(GIANTS):
            if name in names:
                states[:, names.index(name)] = origin + giants[:, k]
