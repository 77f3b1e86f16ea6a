"""`UncertainOrbit`: orbits with a covariance."""

import operator
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray
from numpy.typing import ArrayLike

from twobody_astropy._core.ephemeris_error import DRAWS, checked_sigma, sigma_and_error
from twobody_astropy._core.offline import caveat, muted, offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.planet_ephemeris import EphemerisLike
from twobody_astropy._core.times import as_time
from twobody_astropy._core.units import common_shape
from twobody_astropy.bodies.centers import Body
from twobody_astropy.frames.planes import FrameLike, Plane
from twobody_astropy.io.formats.covariance import Solutions
from twobody_astropy.kernels.geometry import norm
from twobody_astropy.kernels.typing import Floats, Matrices, Shape, Strings
from twobody_astropy.nbody import PerturbedOrbit
from twobody_astropy.nbody.ephemeris_error import path_error
from twobody_astropy.nbody.partials import forces_of, state_partials
from twobody_astropy.orbit import Orbit, State
from twobody_astropy.orbit.columns import Method, as_change, rearrange
from twobody_astropy.orbit.motion import Fingerprint, WrappedMotion, motion_of
from twobody_astropy.orbit.trajectory import snapshot
from twobody_astropy.uncertainty import _parameters
from twobody_astropy.uncertainty._clones import displaced
from twobody_astropy.uncertainty._gradients import CARTESIAN
from twobody_astropy.uncertainty._matrices import as_covariance, square, square_root
from twobody_astropy.uncertainty._parameters import UNITS, Names, as_parameters, forces_in

if TYPE_CHECKING:
    from twobody_astropy.io.text.atomic_write import Target
    from twobody_astropy.io.text.source import SourceLike

# This fraction of the distance is about a degree, over which a path may bend by half an arcminute.
_LINEAR = 0.02


@released()
class UncertainOrbit(ShapedLikeNDArray):
    """Orbits with a covariance, which say how far their positions can be trusted.

    It is a `Trajectory` with the states of its `nominal`, and is indexed and reshaped like an
    `Orbit`. `observe` gives its error ellipses, and `close_approaches` its range of distances.

    Parameters
    ----------
    nominal : `Orbit` or `PerturbedOrbit`
    covariance : array
        Of shape ``(..., n, n)``, at the orbit's epoch, about its centre and in its plane. It is a
        plain array in au, days and degrees, whatever the centre. It may be singular.
    parameters : list of str, optional
        Six that fix the orbit, from ``x``, ``y``, ``z``, ``vx``, ``vy``, ``vz`` and the attributes
        of `Orbit`, and any of ``A1``, ``A2``, ``A3`` and ``DT``. Like the attribute, ``t_peri`` is
        the passage nearest to the epoch.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from twobody_astropy import Orbit, UncertainOrbit
    >>> faye = Orbit.read("example").find("Faye")[0]
    >>> comet = UncertainOrbit(faye, np.diag([1e-6] * 3 + [1e-8] * 3) ** 2)
    >>> print(f"{comet.sigma('period').to(u.min):.0f}")
    10 min
    """

    #: The error that the built-in ephemeris has caused in the state, in a fit or in `propagate`.
    _ephemeris_error: Matrices = np.zeros((6, DRAWS))

    def __init__(
        self,
        nominal: Orbit | PerturbedOrbit,
        covariance: ArrayLike,
        parameters: Iterable[str] = CARTESIAN,
    ) -> None:
        if not isinstance(nominal, Orbit | PerturbedOrbit):
            raise TypeError(f"nominal must be an Orbit or a PerturbedOrbit, not {nominal!r:.60}")
        nominal, names = snapshot(nominal), as_parameters(parameters)
        matrix = as_covariance(covariance, len(names))
        shape = common_shape({"nominal": nominal.shape, "covariance": matrix.shape[:-2]})
        rows = np.broadcast_to(np.arange(nominal.size).reshape(nominal.shape), shape)
        self._nominal = nominal if nominal.shape == shape else nominal.reshape(-1)[rows]
        self._names, self._matrix = names, np.broadcast_to(matrix, (*shape, *matrix.shape[-2:]))
        _ = self._root  # refuses parameters that do not fix the orbit

    def __getstate__(self) -> dict[str, object]:
        keys = "_nominal", "_names", "_matrix", "_root", "_ephemeris_error"
        return {key: vars(self)[key] for key in keys if key in vars(self)}

    @classmethod
    def _assemble(cls, nominal: Orbit | PerturbedOrbit, names: Names, *matrices: Matrices) -> Self:
        self = object.__new__(cls)
        self._nominal, self._names = nominal, names
        self._matrix, self._root, error = matrices
        if error.any():
            self._ephemeris_error = error
        return self

    def _matrices(self) -> list[Matrices]:
        return [
            self._matrix,
            self._root,
            np.broadcast_to(self._ephemeris_error, (*self.shape, 6, DRAWS)),
        ]

    def _apply(self, method: Method, *args: object, **kwargs: object) -> Self:
        """Apply a NumPy method, by name, or a function to the rows; astropy's hook."""
        change = as_change(method, *args, **kwargs)
        rows = rearrange(np.arange(self.size).reshape(self.shape), change)
        matrices = (x.reshape(-1, *x.shape[-2:])[rows] for x in self._matrices())
        return self._assemble(self._nominal.reshape(-1)[rows], self._names, *matrices)

    def __repr__(self) -> str:
        return f"<UncertainOrbit in {', '.join(self._names)} around\n{self._nominal!r}>"

    @cached_property
    def _root(self) -> Matrices:
        """A square root of the covariance of the state and the forces, which keeps thin axes."""
        return _parameters.to_states(self.orbit, self._names, square_root(self._matrix))

    def _spread(self, shape: Shape) -> Matrices:
        """Return `_root`, with `_ephemeris_error` as its last columns."""
        size = len(self._names)
        spread = np.zeros((*shape, size, size + DRAWS))
        spread[..., :size], spread[..., :6, size:] = self._root, self._ephemeris_error
        return spread

    def _carried(self, time: Time, distance: Floats | float = np.inf) -> Matrices:
        """Return `_spread` at other times, and warn if it is too large for a linear map.

        It is compared with ``distance`` and with the distance from the centre.
        """
        states, partials = state_partials(self._nominal, time, forces_in(self._names))
        spread = self._spread(states.shape[:-1])
        spread[..., :6, :] = partials @ spread
        spread[..., :6, -DRAWS:] += path_error(self._nominal, time, states)
        size = 3 * norm(sigma_and_error(spread[..., :3, :])[0])
        if (size > _LINEAR * np.minimum(distance, norm(states[..., :3]))).any():
            caveat(
                f"The uncertainty of a position exceeds {_LINEAR:.0%} of the body's distance at "
                "three sigmas, which is too long for a linear map: the true region is curved. Draw "
                "clones with UncertainOrbit.sample, and use those."
            )
        return spread

    def _check_sigmas(self) -> None:
        """Warn if the ephemeris error exceeds the sigma of a parameter or of the energy."""
        if self._ephemeris_error.any():
            names = (*self._names, "energy")
            change = _parameters.derivatives(self.orbit, names, forces_in(self._names))
            checked_sigma(*sigma_and_error(change @ self._spread(self.shape)))

    def _under_same_forces(self, orbit: Orbit) -> Orbit | PerturbedOrbit:
        if isinstance(self._nominal, Orbit):
            return orbit
        with muted():  # the nominal orbit has already given any warnings
            return PerturbedOrbit(orbit, **forces_of(self._nominal))

    @property
    def nominal(self) -> Orbit | PerturbedOrbit:
        """The best estimate of the path."""
        return self._nominal

    @property
    def orbit(self) -> Orbit:
        """The osculating orbits of `nominal` at the epoch."""
        return self._nominal if isinstance(self._nominal, Orbit) else self._nominal.orbit

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the rows and columns of `covariance`, by default."""
        return self._names

    @property
    def shape(self) -> Shape:
        """The shape of the array of bodies."""
        return self._nominal.shape

    @property
    def center(self) -> Body:
        """The origin of the states."""
        return self._nominal.center

    @property
    def plane(self) -> Plane:
        """The axes of the states."""
        return self._nominal.plane

    @property
    def epoch(self) -> Time:
        """The epoch of the covariance."""
        return self._nominal.epoch

    @property
    def name(self) -> Strings | str | None:
        """The name, an array of names, or `None`."""
        return self._nominal.name

    @property
    def extra(self) -> Mapping[str, Any]:
        """Further columns, such as ``H`` and ``A2``."""
        return self._nominal.extra

    def state_at(self, time: Time) -> State:
        """Return the positions and velocities of `nominal`."""
        return self._nominal.state_at(time)

    def coordinates_at(self, time: Time, frame: FrameLike | None = None) -> SkyCoord:
        """Return the geometric coordinates of `nominal`, as `Orbit.coordinates_at` does."""
        return self._nominal.coordinates_at(time, frame)

    def covariance(self, parameters: Iterable[str] | None = None) -> Matrices:
        """Return the covariance at the epoch, a plain array in au, days and degrees.

        ``parameters`` are any number of those that `UncertainOrbit` takes, by default its own. A
        non-gravitational parameter that was not fitted has no variance.
        """
        names = self._names if parameters is None else as_parameters(parameters)
        if {*names} <= {*self._names}:
            rows = [self._names.index(name) for name in names]
            return self._matrix[..., rows, :][..., rows]
        change = _parameters.checked_derivatives(self.orbit, names, forces_in(self._names))
        return square(change @ self._root)

    def sigma(self, name: str) -> u.Quantity:
        """Return the standard deviation of one parameter at the epoch, such as ``"a"``."""
        return np.sqrt(self.covariance([name])[..., 0, 0]) * UNITS[name]

    def propagate(self, time: Time) -> Self:
        """Return the orbits at a new epoch, with the covariance propagated linearly.

        ``time`` broadcasts against the bodies. Where the uncertainty grows to a fair part of the
        orbit, or a planet is passed closely, `sample` first and propagate the clones. There is a
        warning if the uncertainty at ``time`` is too large for a linear map.
        """
        with offline():
            time = as_time(time, "time")
            # The covariance comes first, so that the nominal path is integrated only once.
            spread, orbit = self._carried(time), motion_of(self._nominal).osculating(time)
            root, error = spread[..., :-DRAWS], spread[..., :6, -DRAWS:]
            names, forces = self._names, forces_in(self._names)
            change = _parameters.derivatives(orbit, names, forces)
            if not np.isfinite(change).all():  # a flyby has opened the orbit, so it has no period
                names, change = (*CARTESIAN, *forces), np.eye(len(names))
            nominal = self._under_same_forces(orbit)
            later = self._assemble(nominal, names, square(change @ root), root, error)
            later._check_sigmas()
            return later

    def sample(
        self, n: int, seed: int | np.random.Generator | None = None
    ) -> Orbit | PerturbedOrbit:
        """Return clones of shape ``(n, *shape)``, of the nominal's class and under its forces.

        They are drawn from a normal distribution in `parameters`. Each has its own
        non-gravitational parameters in ``extra``.
        """
        if isinstance(n, bool) or not hasattr(n, "__index__") or operator.index(n) < 1:
            raise ValueError(f"n must be a whole number of clones, at least 1, not {n!r:.60}")
        draws = np.random.default_rng(seed).standard_normal((n, *self.shape, len(self._names), 1))
        with offline():
            changes = (square_root(self._matrix) @ draws)[..., 0]
            return self._under_same_forces(displaced(self.orbit, self._names, changes))

    @classmethod
    def read(
        cls,
        source: "SourceLike",
        perturbed: bool | None = None,
        ephemeris: EphemerisLike = None,
        asteroids: bool | None = None,
    ) -> Self:
        """Read orbits with their covariances.

        Parameters
        ----------
        source : str, path or file
            JPL's SBDB JSON, the MPC's mpc_orb JSON or an OEF file, which give one dimension; or a
            file from `write`. The epoch is the covariance's, which in JPL's files may be years from
            that of the orbit that `Orbit.read` gives.
        perturbed, ephemeris, asteroids : optional
            Whether `nominal` is a `PerturbedOrbit`, and its arguments. By default published orbits
            are perturbed, and a file from `write` keeps the forces that it was saved with.
        """
        from twobody_astropy.io.solutions import read_solutions

        with offline():
            (orbit, names, matrix, passages, left_out), forces = read_solutions(source)
            options: dict[str, Any] = dict(forces or {})
            asked = {"ephemeris": ephemeris, "asteroids": asteroids}
            options |= {key: value for key, value in asked.items() if value is not None}
            if perturbed is None:
                perturbed = forces is not None or bool(asteroids)
            elif asteroids and not perturbed:
                raise ValueError("asteroids=True needs a perturbed orbit, not perturbed=False")
            with muted() if "AMRAT" in left_out else nullcontext():  # the reader has warned
                nominal = PerturbedOrbit(orbit, **options) if perturbed else orbit
            return cls(
                nominal, _parameters.to_nearest_passage(orbit, names, matrix, passages), names
            )

    def write(self, target: "Target", format: str | None = None, overwrite: bool = False) -> None:
        """Save the orbits, covariances and forces as ECSV, FITS or Parquet, losing nothing.

        The format follows the file's name unless it is given. `Orbit.read` opens the file too.
        """
        from twobody_astropy.io.solutions import write_solutions

        forces = None if isinstance(self._nominal, Orbit) else forces_of(self._nominal)
        solutions = Solutions(self.orbit, self._names, self._matrix)
        write_solutions(solutions, forces, target, format, overwrite)


@motion_of.register(UncertainOrbit)
class _UncertainMotion(WrappedMotion[UncertainOrbit]):
    has_covariance = True

    def __init__(self, trajectory: UncertainOrbit) -> None:
        super().__init__(trajectory, trajectory.nominal)

    def fingerprint(self) -> Fingerprint | None:
        nominal, own = self.inner.fingerprint(), self.trajectory
        return nominal and (*nominal, own.parameters, own.covariance())

    def fresh(self) -> UncertainOrbit:
        own = self.trajectory
        return own._assemble(own._under_same_forces(own.orbit), own._names, *own._matrices())
