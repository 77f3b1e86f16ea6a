"""Per-orbit columns: arrays, masked arrays, Quantities and Times, all handled alike."""

from collections.abc import Callable, Mapping, Sequence
from types import EllipsisType
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.table import Column
from astropy.time import Time, TimeBase
from astropy.utils.masked import Masked

from twobody_astropy._core.offline import offline
from twobody_astropy._core.times import convert
from twobody_astropy._core.units import QuantityLike, quantity_and_mask
from twobody_astropy.kernels.typing import Floats, Mask, Shape, Strings

#: What NumPy takes between square brackets.
Index: TypeAlias = (
    int | slice | EllipsisType | Sequence[int] | np.ndarray | tuple["Index", ...] | None
)
#: What astropy passes to ``_apply``: the name of an array's method, or a function of an array.
Method: TypeAlias = str | Callable[..., np.ndarray]
#: A column of an orbit: an array, which may be masked or a Quantity, or a Time.
Array: TypeAlias = np.ndarray | Time
#: A function such as `numpy.concatenate`.
Combine: TypeAlias = Callable[[Sequence[np.ndarray]], np.ndarray]
#: One name for all the bodies, or one for each.
NameLike: TypeAlias = str | Sequence[str] | np.ndarray

_RICH = (u.Quantity, Masked, np.ma.MaskedArray, Column, Time)
#: The unit of each non-gravitational parameter in ``extra``.
FORCE_UNITS = {
    **dict.fromkeys(("A1", "A2", "A3"), u.au / u.day**2),
    **dict.fromkeys(("ALN", "NM", "NN", "NK"), u.one),
    "AMRAT": u.m**2 / u.kg,
    "DT": u.day,
    "R0": u.au,
}
#: The units of the columns that the package computes with. Plain numbers are in the first.
_EXTRA_UNITS: dict[str, tuple[u.UnitBase, ...]] = {
    "H": (u.mag,),
    "G": (u.one, u.mag),
    "M1": (u.mag,),
    "K1": (u.one, u.mag),
    **{key: (unit,) for key, unit in FORCE_UNITS.items()},
}


def as_change(
    method: Method, *args: object, **kwargs: object
) -> Callable[[np.ndarray], np.ndarray]:
    """Return as one function what astropy passes to ``_apply``: a function or a method's name."""
    if callable(method):
        return lambda array: method(array, *args, **kwargs)
    return lambda array: getattr(array, method)(*args, **kwargs)


def rearrange(column: Array, change: Callable[[np.ndarray], np.ndarray]) -> Array:
    """Apply a change of shape or an index. A single element stays an array, with its mask."""
    if isinstance(column, Time):
        return column._apply(change)
    if isinstance(column, np.ma.MaskedArray):
        mask = rearrange(np.ma.getmaskarray(column), change)
        return np.ma.MaskedArray(rearrange(column.data, change), mask=mask)
    result = change(column)
    return result if isinstance(result, np.ndarray) else np.asarray(result, dtype=column.dtype)


def spread(column: Array, shape: Shape) -> Array:
    """Broadcast a column, without copying it."""
    if column.shape == shape:
        return column
    return rearrange(column, lambda array: np.broadcast_to(array, shape, subok=True))


def read_only(column: Array) -> Any:
    """Return a view that cannot alter the orbit; a single plain element becomes a scalar."""
    if type(column) is np.ndarray and not column.shape:
        return column.item() if column.dtype.kind == "U" else column[()]
    if isinstance(column, Time):
        return column.copy() if column.masked else _read_only_view(column)
    return _read_only_view(column)


def _read_only_view(column: Array) -> Array:
    """Return a view of the same shape; NumPy marks what it broadcasts as read-only."""
    return rearrange(column, lambda array: np.broadcast_to(array, np.shape(array), subok=True))


def _fit(column: Array, label: str, shape: Shape) -> Array:
    try:
        return spread(column, shape)
    except ValueError:
        raise ValueError(
            f"{label} has shape {column.shape}, which does not fit orbits of shape {shape}"
        ) from None


def as_names(name: NameLike | None, shape: Shape) -> Strings | None:
    """Return a copy of the names as an array of text, or `None`."""
    if name is None:
        return None
    if isinstance(name, list | tuple):
        name = ["" if cell is np.ma.masked else cell for cell in name]
    if isinstance(name, Masked):
        name = np.ma.MaskedArray(name.unmasked, name.mask)
    if isinstance(name, np.ma.MaskedArray):
        name = np.ma.filled(name.astype(str), "")
    return _fit(np.array(name, dtype=str), "name", shape)


def _copy_column(value: Any, label: str) -> Array:
    if isinstance(value, Time | Masked | u.Quantity):
        return value.copy()
    if isinstance(value, list | tuple) and _holds_more_than_numbers(value):
        return _from_cells(value, label)
    data = np.array(value)
    if getattr(value, "unit", None) is not None:
        data = data << value.unit
    if not isinstance(value, np.ma.MaskedArray):
        return data
    return with_mask(data, np.array(np.ma.getmaskarray(value)))


def with_mask(data: np.ndarray, mask: Mask) -> np.ndarray:
    """Return an array or a `Quantity` with the kind of mask that suits it."""
    return (Masked if isinstance(data, u.Quantity) else np.ma.MaskedArray)(data, mask=mask)


def hide(column: Array, mask: Mask | None) -> Array:
    """Return a column with these rows masked; it may have further axes."""
    if mask is None:
        return column
    if isinstance(column, Time):
        column = column.copy()
        column[mask if mask.ndim else ...] = np.ma.masked
        return column
    column = np.asanyarray(column)
    rows = mask.reshape(mask.shape + (1,) * (column.ndim - mask.ndim))
    return with_mask(column, np.broadcast_to(rows, column.shape).copy())


def _holds_more_than_numbers(cells: Sequence[object]) -> bool:
    """Tell whether a list has a unit, a mask or a time, which `numpy.array` would drop."""
    kinds = set(map(type, cells))
    if any(issubclass(kind, _RICH) for kind in kinds):
        return True
    return bool(kinds & {list, tuple}) and any(
        _holds_more_than_numbers(cell) for cell in cells if isinstance(cell, list | tuple)
    )


def _from_cells(cells: Sequence[Any], label: str) -> Array:
    # A table's masked cell has no dtype or unit, so it takes those of another cell.
    columns = [None if x is np.ma.masked else _copy_column(x, label) for x in cells]
    like = next((x for x in columns if x is not None), np.zeros(()))
    try:
        return join([absent(like, like.shape) if x is None else x for x in columns], np.stack)
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"the values in {label} cannot be joined: {error}") from None


def as_extra(extra: Mapping[str, Any] | None, shape: Shape) -> dict[str, Array]:
    """Return a copy of a mapping or a table of further columns."""
    if extra is None:
        return {}
    if not hasattr(extra, "keys") or not all(isinstance(key, str) for key in list(extra.keys())):
        raise TypeError(f"extra must map column names to values, not be {extra!r:.60}")
    labels = {key: f"extra[{key!r}]" for key in list(extra.keys())}
    return {k: _fit(_copy_column(extra[k], label), label, shape) for k, label in labels.items()}


def _numbers_and_mask(column: QuantityLike, key: str) -> tuple[Floats, Mask | None]:
    label, units = f"extra[{key!r}]", _EXTRA_UNITS.get(key, (u.one, u.mag))
    try:
        if isinstance(column, np.ndarray) and column.dtype.kind in "OUS":
            column = column.astype(float)  # which takes None for NaN
        quantity, mask = quantity_and_mask(column, label)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{label} must hold numbers: {error}") from None
    for unit in units:
        if quantity.unit.is_equivalent(unit, equivalencies=None):
            return np.asarray(quantity.to_value(unit)), mask
    if quantity.unit == u.one:
        return np.asarray(quantity.value), mask
    wanted = "no unit" if units[0] == u.one else f"a unit that converts to {units[0]}"
    raise u.UnitConversionError(f"{label} is in {quantity.unit}, but must have {wanted}")


def extra_numbers(extra: Mapping[str, Any] | None, key: str) -> Floats:
    """Return a column that the package computes with, as plain numbers in mag, au and days.

    It is NaN where the column is masked, and a single NaN if there is no such column.
    """
    column = (extra or {}).get(key, np.nan)
    values, mask = _numbers_and_mask(column, key)
    return values if mask is None else np.where(mask, np.nan, values)


def known_columns(extra: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Return the columns of magnitudes and of non-gravitational forces."""
    known = {key: extra[key] for key in _EXTRA_UNITS if key in extra}
    return {key: np.asanyarray(x) for key, x in known.items() if not isinstance(x, TimeBase)}


def in_usual_unit(column: Array, key: str) -> Array:
    """Return a magnitude or force column as plain numbers in mag, au and days; others unchanged."""
    units = _EXTRA_UNITS.get(key, ())
    if isinstance(column, u.Quantity) and any(map(column.unit.is_equivalent, units)):
        return np.ma.masked_invalid(extra_numbers({key: column}, key))
    return column


def absent(like: Array, shape: Shape) -> Array:
    """Return a wholly masked column of the same kind as ``like``."""
    if isinstance(like, Time):
        blank = Time(np.ma.masked_all(shape), format="mjd", scale=like.scale)
        return blank.replicate(format=like.format)
    zeros, mask = np.zeros(shape, like.dtype), np.ones(shape, bool)
    if isinstance(like, u.Quantity):
        return Masked(zeros << like.unit, mask=mask)
    return np.ma.MaskedArray(zeros, mask=mask)


def _join_sites(sites: Sequence[EarthLocation], combine: Combine) -> EarthLocation:
    axes = zip(*(site.geocentric for site in sites), strict=True)
    return EarthLocation.from_geocentric(*(combine(list(parts)) for parts in axes))


def join(columns: Sequence[Any], combine: Combine) -> Array:
    """Combine columns by a function such as `numpy.concatenate`, in the first's unit."""
    first = columns[0]
    if isinstance(first, Time):
        # TDB alone can hold any date, and needs no leap seconds.
        scale = first.scale if all(column.scale == first.scale for column in columns) else "tdb"
        with offline():
            times = [convert(column, scale) for column in columns]
            jd1, jd2 = (join([np.asanyarray(getattr(t, part)) for t in times], combine)
                        for part in ("jd1", "jd2"))  # fmt: skip
        joined = Time(jd1, jd2, format="jd", scale=scale, precision=first.precision)
        if all(column.location is not None for column in columns):
            sites = [spread(column.location, column.shape) for column in columns]
            joined = Time(joined, location=_join_sites(sites, combine))
        return joined.replicate(format=first.format)
    if not any(isinstance(column, Masked | np.ma.MaskedArray) for column in columns):
        return combine(columns)
    parts = [Masked(column) for column in columns]
    data, mask = combine([part.unmasked for part in parts]), combine([part.mask for part in parts])
    return with_mask(data, mask)


def _with_like_units(columns: list[Array], key: str) -> list[Array]:
    """Strip the units from all the columns if some of them have none, as in catalogues."""
    units = {getattr(column, "unit", None) for column in columns}
    if None in units and len(units) > 1 and (key in _EXTRA_UNITS or units == {None, u.mag}):
        plain = (_numbers_and_mask(column, key) for column in columns)
        return [x if mask is None else with_mask(x, mask) for x, mask in plain]
    return columns


def join_extras(
    extras: Sequence[Mapping[str, Array]],
    shapes: Sequence[Shape],
    combine: Combine,
) -> dict[str, Array]:
    """Combine the further columns of several orbits, masked where one of them lacks a column."""
    models = {key: column for extra in extras for key, column in extra.items()}
    pairs, joined = list(zip(extras, shapes, strict=True)), {}
    for key, like in models.items():
        columns = [x[key] if key in x else absent(like, shape) for x, shape in pairs]
        try:
            joined[key] = join(_with_like_units(columns, key), combine)
        except u.UnitsError as error:
            raise u.UnitsError(f"the orbits' extra[{key!r}] cannot be joined: {error}") from None
    return joined
