"""What an `Orbit` holds, and how it behaves as an array."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import astropy
import astropy.units as u
import numpy as np
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray, minversion
from astropy.utils.masked import Masked

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import from_tdb_parts, tdb_parts
from twobody_astropy._core.units import common_shape
from twobody_astropy.bodies.centers import Body, Units, units_of
from twobody_astropy.frames.planes import Plane, same_plane
from twobody_astropy.kernels import conic, kepler
from twobody_astropy.kernels.typing import Conics, Floats, Indices, Mask, Shape, Strings, Vectors
from twobody_astropy.orbit._in_tables import NO_ORBIT, SharedRows, Stacking, as_slice
from twobody_astropy.orbit.columns import (
    Array,
    Combine,
    Index,
    Method,
    as_change,
    hide,
    join,
    join_extras,
    read_only,
    rearrange,
    spread,
)

UNWRITABLE = "to save orbits use their write method, or their to_table() in place of the column"
# Pickles store an orbit under these names.
_PARTS = ("conics", "epoch", "elapsed", "given", "name", "extra", "center", "plane")
_INFO = ("name", "format", "description", "meta")
# In astropy 7, the columns of a table's deep copy do not know their table.
_DEEP_COPIES_LOSE_TABLE = not minversion(astropy, "8.0")


def _require_orbits(values: Iterable[object]) -> None:
    for value in values:
        if not isinstance(value, OrbitStorage):
            raise TypeError(f"an Orbit can only be joined to others, not to {value!r:.60}")


class OrbitStorage(ShapedLikeNDArray):
    """The columns of an array of orbits, each of the array's whole shape."""

    #: `conic.CONIC` records in the centre's units. States depend on these alone.
    _conics: Conics
    _epoch: Time
    #: Days from each record's own date to the epoch.
    _elapsed: Floats
    #: Elements as the user gave them, so that they come back bit for bit.
    _given: dict[str, u.Quantity | Time]
    _name: Strings | None
    _extra: dict[str, Array]
    _center: Body
    _plane: Plane
    _units: Units
    #: The rows that an outer join left without an orbit, if any. They hold placeholder records.
    _mask: Mask | None = None
    #: For a table's column and its slices: what they share, and which of its rows these are.
    _link: tuple[SharedRows, range] | None = None
    #: Whether this may be a table's column although its ``info`` names no parent table.
    _orphan = False
    #: Set on a new column that astropy is filling.
    _stacking: Stacking | None = None

    def __init__(self, orbits: "Self | Iterable[Self]" = (), **elements: object) -> None:
        several = isinstance(orbits, Iterable) and not isinstance(orbits, OrbitStorage)
        parts: list[Any] = list(orbits) if several else [orbits]
        if elements or not parts or not isinstance(parts[0], OrbitStorage):
            raise TypeError(
                "Orbit(...) joins a list of orbits: make one with Orbit.from_elements, from_state, "
                "read or their kin"
            )
        self._become(orbits if isinstance(orbits, OrbitStorage) else self._pool(parts)[0])

    def _become(self, other: "OrbitStorage") -> None:
        """Take the other's columns. Arrays are never written to, so any may be shared."""
        for computed in ("_place", "_angles"):
            self.__dict__.pop(computed, None)
        self.__dict__.update(
            {f"_{part}": getattr(other, f"_{part}") for part in (*_PARTS, "units", "mask")}
        )

    @classmethod
    def _assemble(
        cls,
        *,
        conics: Conics,
        epoch: Time,
        given: Mapping[str, u.Quantity | Time],
        name: Strings | None,
        extra: Mapping[str, Array],
        center: Body,
        plane: Plane,
        elapsed: Floats | float | None = None,
        mask: Mask | None = None,
    ) -> Self:
        """Make an orbit of checked parts, which are broadcast but not copied."""
        if elapsed is None:
            elapsed = kepler.elapsed_days(*tdb_parts(epoch), conics["jd1"], conics["jd2"])
        shape = np.broadcast_shapes(conics.shape, epoch.shape)
        self = object.__new__(cls)
        self.__dict__.update(
            _conics=spread(conics, shape),
            _epoch=spread(epoch, shape),
            _elapsed=spread(np.asarray(elapsed), shape),
            _given={key: spread(value, shape) for key, value in given.items()},
            _name=None if name is None else spread(name, shape),
            _extra={key: spread(value, shape) for key, value in extra.items()},
            _center=center,
            _plane=plane,
            _units=units_of(center),
        )
        if mask is not None and mask.any():
            self.__dict__["_mask"] = spread(mask, shape)
        return self

    def _replace(self, **changes: Any) -> Self:
        parts = {part: getattr(self, "_" + part) for part in (*_PARTS, "mask")}
        return self._assemble(**parts | changes)

    def _refuse_masked(self) -> None:
        if self._mask is not None:
            refuse(self._mask, "the orbit is masked: leave those rows out, by orbit[~orbit.mask]")

    def _apply(self, method: Method, *args: object, **kwargs: object) -> Self:
        """Apply a NumPy method, by name, or a function to every column; astropy's hook."""
        change = as_change(method, *args, **kwargs)
        result = self._replace(
            conics=rearrange(self._conics, change),
            epoch=rearrange(self._epoch, change),
            elapsed=rearrange(self._elapsed, change),
            given={key: rearrange(value, change) for key, value in self._given.items()},
            name=None if self._name is None else rearrange(self._name, change),
            extra={key: rearrange(value, change) for key, value in self._extra.items()},
            mask=None if self._mask is None else rearrange(self._mask, change),
        )
        if "info" in vars(self):
            result.info = self.info
        return result

    @classmethod
    def _combine(cls, orbits: "Sequence[OrbitStorage]", combine: Combine) -> Self:
        """Join orbits by applying a function such as `numpy.concatenate` to every column."""
        _require_orbits(orbits)
        first = orbits[0]
        for other in orbits:
            if not first._same_frame(other):
                raise ValueError(
                    f"one Orbit has one centre and one plane, but these are about {first.center!r} "
                    f"({first.plane}) and {other.center!r} ({other.plane}): see "
                    "to_center and to_plane"
                )
        given = dict.fromkeys(key for orbit in orbits for key in orbit._given)
        names = [np.full(x.shape, "") if x._name is None else x._name for x in orbits]
        masked = any(orbit._mask is not None for orbit in orbits)
        return cls._assemble(
            conics=combine([orbit._conics for orbit in orbits]),
            epoch=join([orbit._epoch for orbit in orbits], combine),
            elapsed=combine([orbit._elapsed for orbit in orbits]),
            given={key: join([x._as_given(key) for x in orbits], combine) for key in given},
            name=None if all(orbit._name is None for orbit in orbits) else combine(names),
            extra=join_extras([x._extra for x in orbits], [x.shape for x in orbits], combine),
            mask=combine([orbit.mask for orbit in orbits]) if masked else None,
            center=first._center,
            plane=first._plane,
        )

    def _as_given(self, key: str) -> u.Quantity | Time:
        """Return an element as `_given` holds it, computing it if the user did not give it."""
        if key in self._given:
            return self._given[key]
        # A given t_peri is the records' own date, which need not be the nearest passage.
        if key == "t_peri":
            return from_tdb_parts(self._conics["jd1"], self._conics["jd2"], self._epoch)
        return u.Quantity(getattr(self._replace(mask=None), key))

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: object,
        args: Sequence[Any],
        kwargs: dict[str, Any],
    ) -> Self:
        if function in (np.concatenate, np.stack, np.hstack, np.vstack):
            return self._combine(list(args[0]), lambda parts: function(parts, *args[1:], **kwargs))
        if function in (np.repeat, np.tile, np.take):
            return self._apply(function, *args[1:], **kwargs)
        if function in (np.append, np.insert, np.where):
            places = [k for k, value in enumerate(args) if isinstance(value, OrbitStorage)]
            joined, rows = self._pool([args[k] for k in places])
            numbers = dict(zip(places, rows, strict=True))
            if len(numbers) != 2:
                raise TypeError("an Orbit can only be joined to others")
            return joined[function(*(numbers.get(k, x) for k, x in enumerate(args)), **kwargs)]
        return super().__array_function__(function, types, args, kwargs)

    @classmethod
    def _pool(cls, orbits: "Sequence[OrbitStorage]") -> tuple[Self, list[Indices]]:
        """Join orbits in 1-D, which reconciles their columns, and give each one's row numbers."""
        _require_orbits(orbits)
        ends = np.cumsum([orbit.size for orbit in orbits])
        rows = np.split(np.arange(ends[-1]), ends[:-1])
        joined = cls._combine([orbit.reshape(-1) for orbit in orbits], np.concatenate)
        return joined, [x.reshape(orbit.shape) for x, orbit in zip(rows, orbits, strict=True)]

    def insert(
        self, index: int | slice | Sequence[int] | Indices, orbit: Self, axis: int = 0
    ) -> Self:
        """Return a copy with ``orbit`` put in before ``index``, as `numpy.insert` does."""
        result: Any = np.insert(self, index, orbit, axis=axis)
        if "info" in vars(self):  # a table's add_row counts on the column keeping its name
            result.info = self.info
        return result

    def _in_table(self) -> bool:
        table = self.info.parent_table if "info" in vars(self) else None
        return self._orphan if table is None else table.columns.get(self.info.name) is self

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        result = object.__new__(type(self))
        result.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        if _DEEP_COPIES_LOSE_TABLE and self._in_table():
            result.__dict__["_orphan"] = True
        return result

    def _linked(self) -> tuple[SharedRows, range]:
        return self._link or SharedRows(self._replace()).add(self, range(len(self)))

    def __getitem__(self, item: Index) -> Self:
        first = item[0] if isinstance(item, list) and item else item
        if isinstance(first, str) or getattr(first, "dtype", np.dtype(int)).kind in "US":
            raise TypeError(f"orbits are indexed by row: to pick by name, use .find({item!r:.60})")
        result: Self = super().__getitem__(item)
        if isinstance(item, slice) and (self._link or self._in_table()):
            shared, rows = self._linked()
            shared.add(result, rows[item])
        return result

    def __setitem__(self, item: Index, value: Self) -> None:
        # astropy masks the rows of a new column before it puts that in a table.
        if not (value is NO_ORBIT or self._stacking or self._in_table()):
            raise TypeError(
                "an Orbit is immutable unless a table holds it: build a new one, or join with "
                "Orbit([first, second])"
            )
        if not (self._stacking and self._stacking.absorbs(self, item, value)):
            self._assign(item, value)

    def _assign(self, item: Index, value: Any) -> None:
        if value is NO_ORBIT or value is np.ma.masked:
            if not np.empty(self.shape, bool)[item].size:  # type: ignore[index]
                return
            value = self.reshape(-1)[0]._replace(name=None, extra={}, mask=np.array(True))
        shared, rows = self._linked()
        joined, (old, new) = self._pool([shared.whole, value])
        old[as_slice(rows)][item] = new  # type: ignore[index]
        shared.update(joined[old], self)

    def __setattr__(self, name: str, value: object) -> None:
        if name != "info":
            # astropy's text writers set fill_values on every column of a table.
            reason = UNWRITABLE if name == "fill_values" else f"{name} cannot be set"
            raise AttributeError(f"an Orbit is immutable: {reason}")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        state = {"_" + part: getattr(self, "_" + part) for part in _PARTS}
        # astropy 7.0 cannot pickle a masked Quantity, so its mask is stored separately.
        masked = {key: x for key, x in self._extra.items() if isinstance(x, Masked)}
        state["_extra"] = self._extra | {key: x.unmasked for key, x in masked.items()}
        state["masks"] = {key: x.mask for key, x in masked.items()}
        if self._mask is not None:
            state["_mask"] = self._mask
        if "info" in vars(self):
            state["info"] = {key: getattr(self.info, key) for key in _INFO}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        for key, mask in state.pop("masks").items():
            state["_extra"][key] = Masked(state["_extra"][key], mask=mask)
        info = state.pop("info", {})
        state.pop("_assignable", None)  # release 0.1 stored it
        self.__dict__.update(state, _units=units_of(state["_center"]))
        if not isinstance(info, dict):  # release 0.1 stored the object itself
            info = {key: info._attrs.get(key) for key in _INFO}
        for key, value in info.items():
            setattr(self.info, key, value)

    def _same_frame(self, other: "OrbitStorage") -> bool:
        return self._center == other._center and same_plane(self._plane, other._plane)

    def __eq__(self, other: object) -> Mask | np.bool_:  # type: ignore[override]
        """Tell, row by row, whether two orbits have the very same motion and epoch."""
        if not isinstance(other, OrbitStorage):
            return NotImplemented
        common_shape({"one orbit": self.shape, "the other": other.shape})
        same = (self._conics == other._conics) & (self._elapsed == other._elapsed)
        if self._mask is not None or other._mask is not None:
            same = same & ~self.mask & ~other.mask
        return same & self._same_frame(other)

    def __ne__(self, other: object) -> Mask | np.bool_:  # type: ignore[override]
        same = self.__eq__(other)
        return same if same is NotImplemented else ~same

    def __hash__(self) -> int:
        if self.shape:
            raise TypeError("an array of orbits is not hashable")
        return hash(self._conics.item())

    def _axes(self) -> tuple[Vectors, Vectors]:
        """Return the unit vectors to periapsis and a quarter turn ahead, in the orbit's plane."""
        return conic.axes(self._conics)

    @property
    def shape(self) -> Shape:
        """The shape of the array of orbits."""
        return self._conics.shape

    @property
    def mask(self) -> Mask:
        """True for the rows that an outer join of tables, or an impact, left without an orbit.

        Their elements are masked, and whatever computes with the orbits refuses them.
        """
        return np.broadcast_to(False if self._mask is None else self._mask, self.shape)

    @property
    def center(self) -> Body:
        """The `Body` at the focus. A centre known by name equals that name."""
        return self._center

    @property
    def plane(self) -> Plane:
        """The reference plane: ``"ecliptic"``, ``"equatorial"`` or an astropy frame."""
        return self._plane

    @property
    def epoch(self) -> Time:
        """The time at which the anomalies, distance and speeds hold."""
        return read_only(hide(self._epoch, self._mask))

    @property
    def name(self) -> str | Strings | None:
        """The name, an array of names, or `None`."""
        return None if self._name is None else read_only(self._name)

    @property
    def extra(self) -> Mapping[str, Any]:
        """Further columns, such as ``H`` and ``G``, each of the orbit's shape."""
        return MappingProxyType({key: read_only(value) for key, value in self._extra.items()})
