"""What an `Ephemeris` holds, and how it behaves as an array and as a table."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Self, TypeVar

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray

from twobody_astropy._core.errors import collect_warnings
from twobody_astropy._core.offline import gathering, offline
from twobody_astropy._core.pickles import Retired
from twobody_astropy._core.tables import ResultTable, preview, preview_html, preview_text, show_date
from twobody_astropy._core.units import joint_shape
from twobody_astropy.kernels.geometry import unbroadcast
from twobody_astropy.kernels.typing import Indices, Shape, Strings
from twobody_astropy.observers.sites import Observers
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.columns import Index, Method, as_change, read_only, rearrange, spread
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.planets import PlanetTrajectory
from twobody_astropy.sky.light import Sight, trace
from twobody_astropy.sky.viewpoints import Viewpoints

_Seen = TypeVar("_Seen", bound="EphemerisStorage")
_Values = TypeVar("_Values", bound=u.Quantity)

#: Every numeric column, in order: how it is computed, and whether the default table has it.
_COLUMNS: dict[str, tuple[Callable[[Any], u.Quantity], bool | Callable[[Any], bool]]] = {}
_LABELS = ("name", "time", "observer")
#: The columns that a repr shows, with their units and formats.
_SHOWN = {
    "ra": (u.deg, ".5f"),
    "dec": (u.deg, ".5f"),
    "distance": (u.au, ".6g"),
    "elongation": (u.deg, ".1f"),
    "altitude": (u.deg, ".1f"),
    "magnitude": (u.mag, ".1f"),
}


def column(
    *, in_table: bool | Callable[[_Seen], bool], kept: bool = True
) -> Callable[[Callable[[_Seen], _Values]], Callable[[_Seen], _Values]]:
    """Make a method of `Ephemeris` a column; ``@property`` goes above this.

    The method runs once, when the column is first asked for, and must enter `offline` itself if it
    needs that. Its array need only broadcast to the ephemeris' shape. The cached array is indexed
    with the ephemeris, and each caller gets a copy.

    ``in_table`` says whether the default table has the column, or is a function that decides. With
    ``kept=False`` the column is recomputed each time, and the method must return the whole shape.
    """

    def register(compute: Callable[[_Seen], _Values]) -> Callable[[_Seen], _Values]:
        _COLUMNS[compute.__name__] = compute, in_table

        @wraps(compute)
        def read(self: _Seen) -> _Values:
            if not kept:
                return compute(self)
            values: u.Quantity = spread(self._column(compute.__name__), self.shape)
            return values.copy()

        return read

    return register


class EphemerisStorage(ShapedLikeNDArray):
    """Bodies, times and observers that broadcast together, and the columns computed so far."""

    def __init__(
        self, orbit: Trajectory, time: Time, observers: Observers, views: Viewpoints, said: set[str]
    ) -> None:
        self._orbit, self._time, self._observers = orbit, time, observers
        self._views, self._said = views, said
        self._computed: dict[str, u.Quantity] = {}
        #: Results that depend only on the observers and times, which other bodies can share.
        self._shared: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        state = {"_orbit": self._orbit, "_time": self._time, "_said": self._said}
        state |= {"_observers": vars(self._observers), "_views": vars(self._views)}
        if isinstance(self._orbit, PlanetTrajectory):  # not public, so no pickle may name it
            state["_orbit"] = vars(self._orbit)
        if "_sight" in vars(self):  # every column follows from it, with no integration or kernel
            state["_sight"] = {"position": self._sight.position, "velocity": self._sight.velocity}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.1 stored objects with these same fields.
        held = {key: vars(x) if isinstance(x, Retired) else x for key, x in state.items()}
        observers, views = Observers(**held["_observers"]), Viewpoints(**held["_views"])
        orbit, time, said = state["_orbit"], state["_time"], state["_said"]
        if isinstance(orbit, dict):
            orbit = PlanetTrajectory.restore(orbit)
        EphemerisStorage.__init__(self, orbit, time, observers, views, said)
        if sight := held.get("_sight"):
            self.__dict__["_sight"] = Sight(views, sight["position"], sight["velocity"])

    def _of(self, orbit: Trajectory) -> Self:
        """Return the ephemeris of other bodies about the same centre, for the same observers."""
        other = type(self)(orbit, self._time, self._observers, self._views, self._said)
        other._shared = self._shared
        return other

    @cached_property
    def _sight(self) -> Sight:
        with gathering(self._said):
            return trace(self._orbit, self._views)

    def _column(self, name: str) -> u.Quantity:
        """Return the cached column itself, which broadcasts to the ephemeris' shape."""
        if name not in self._computed:
            with gathering(self._said):
                self._computed[name] = _COLUMNS[name][0](self)
        return self._computed[name]

    def _apply(self, method: Method, *args: object, **kwargs: object) -> Self:
        """Apply a NumPy method, by name, or a function to the elements; astropy's hook."""
        change, whole = as_change(method, *args, **kwargs), self.shape

        def changed(values: np.ndarray) -> np.ndarray:
            return rearrange(spread(values, whole), change)

        def rows(shape: Shape) -> Indices:
            # Broadcast axes are not expanded, so a slice of a grid of bodies and times stays cheap.
            return unbroadcast(changed(np.arange(math.prod(shape)).reshape(shape)))

        orbit, time, observers = self._orbit, self._time, self._observers
        orbit = motion_of(orbit).take(rows(orbit.shape)) if orbit.shape else orbit
        time = time.reshape(-1)[rows(time.shape)] if time.shape else time
        observers = observers.take(rows(observers.shape)) if observers.shape else observers
        views = self._views.take(rows(self._views.shape)) if self._views.shape else self._views
        shape = changed(np.zeros((), bool)).shape
        if np.broadcast_shapes(orbit.shape, views.shape) != shape:
            views = views.spread(shape)
        result = type(self)(orbit, time, observers, views, self._said)
        result._computed = {name: changed(values) for name, values in self._computed.items()}
        if "_sight" in vars(self):
            vectors = self._sight.position, self._sight.velocity
            parts = (np.stack([changed(x[..., k]) for k in range(3)], axis=-1) for x in vectors)
            result.__dict__["_sight"] = Sight(views, *parts)
        return result

    def __getitem__(self, item: Index) -> Self:
        if isinstance(item, str):
            raise TypeError(f"an Ephemeris has its columns as attributes: write .{item}")
        if not self.shape and (isinstance(item, int | slice)):
            raise TypeError("this Ephemeris is of one body at one time, so it has no rows")
        return self._apply(lambda array: array[item])

    @property
    def shape(self) -> Shape:
        """The shape of the orbits, times and observers broadcast together."""
        return joint_shape(self._orbit.shape, self._views.shape)

    @property
    def time(self) -> Time:
        """When the light arrives."""
        return np.broadcast_to(self._time, self.shape, subok=True)

    @property
    def name(self) -> str | Strings | None:
        """The name of each element's body, or `None`."""
        name = self._orbit.name
        return None if name is None else read_only(spread(np.asarray(name), self.shape))

    @property
    def observer(self) -> str | Strings:
        """The name of each element's observer."""
        return read_only(spread(self._observers.label, self.shape))

    def _label_names(self) -> list[str]:
        named, several = self._orbit.name is not None, bool(self._observers.shape)
        return ["name"] * named + ["time"] + ["observer"] * several

    def _default_names(self) -> list[str]:
        return [name for name, (_, x) in _COLUMNS.items() if (x(self) if callable(x) else x)]

    def _meta(self) -> dict[str, str]:
        label = self._observers.label
        observer = {} if label.shape else {"observer": str(label)}
        return observer | {"planets": Path(self._views.ephemeris).name}

    def to_table(self, columns: str | Iterable[str] | None = None) -> QTable:
        """Return a row for each element, in C order.

        By default the columns are ``name`` (if the bodies have names), ``time``, ``observer`` (if
        there are several; a single one is in ``meta``), the places, rates, distances and angles,
        and ``magnitude``. The coordinates come as plain angles, which every format can hold:
        ``ra``, ``dec``, ``apparent_ra``, ``apparent_dec`` and, from a site, ``azimuth`` and
        ``altitude``. The table prints with few digits, and is saved with all of them.

        Parameters
        ----------
        columns : list of str, optional
            The attributes to tabulate instead, in this order. No others are computed.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from twobody_astropy import Orbit, observe
        >>> seen = observe(Orbit.read("example"), Time("2001-03-01"))
        >>> len(seen.to_table()), seen.to_table().colnames[:4]
        (134, ['name', 'time', 'ra', 'dec'])
        >>> seen.to_table(columns=["name", "distance"]).colnames
        ['name', 'distance']
        """
        if columns is None:
            columns = self._label_names() + self._default_names()
        names = [columns] if isinstance(columns, str) else list(columns)
        known = [name for name in (*_LABELS, *_COLUMNS) if name != "name" or self.name is not None]
        if unknown := [name for name in names if name not in known]:
            raise ValueError(f"columns has {unknown[0]!r}, but must be among {', '.join(known)}")
        with offline(self._said):
            values = {x: getattr(self, x) if x in _LABELS else self._column(x) for x in names}
        flat = {k: np.broadcast_to(x, self.shape, subok=True).flatten() for k, x in values.items()}
        return ResultTable(flat, meta=self._meta(), copy=False)

    def _preview(self) -> tuple[str, Table]:
        """Return a heading and the first and last rows, which are all that is computed."""
        label, labels = self._observers.label, self._label_names()
        origin = f"{label.size} observers" if label.shape else label
        heading = f"Ephemeris of shape {self.shape} from {origin}"
        shown = [name for name in self._default_names() if name in _SHOWN]

        def cells(index: Shape) -> dict[str, str]:
            one = self[index]
            one._said = set()  # so that a caveat is still given when a column is asked for
            texts = {x: show_date(one.time) if x == "time" else getattr(one, x) for x in labels}
            for name in shown:
                values = one._column(name)
                number = float(getattr(values, "unmasked", values).to_value(_SHOWN[name][0]))
                texts[name] = "--" if math.isnan(number) else format(number, _SHOWN[name][1])
            return texts

        try:
            with collect_warnings(), offline():
                return heading, preview(self.shape, cells, {k: x[0] for k, x in _SHOWN.items()})
        except ValueError as error:
            return f"{heading}: {error}", Table()

    def __repr__(self) -> str:
        return preview_text(*self._preview())

    def _repr_html_(self) -> str:
        return preview_html(*self._preview())
