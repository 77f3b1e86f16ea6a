"""Check arguments that carry units, once, on the way in."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias, TypeVar

import astropy.units as u
import numpy as np
from astropy.coordinates import (
    BaseRepresentation,
    CartesianDifferential,
    CartesianRepresentation,
)
from astropy.table import Column
from astropy.time import TimeDelta
from astropy.utils.masked import Masked

from twobody_astropy._core.errors import refuse
from twobody_astropy.kernels.typing import Floats, Mask, Shape, Vectors

#: A Quantity of any kind, a table's column, a `~astropy.time.TimeDelta`, or a list of such.
#: A dimensionless value may also be a plain number or array.
QuantityLike: TypeAlias = u.Quantity | TimeDelta | float | np.ndarray | Sequence["QuantityLike"]
#: Values of shape ``(..., 3)``, or a representation.
VectorsLike: TypeAlias = QuantityLike | BaseRepresentation | CartesianDifferential

KM_PER_AU, AU_PER_KM = u.au.to(u.km), u.km.to(u.au)

_Column = TypeVar("_Column")
_PLAIN = {float, int, np.float64}


def quantity_and_mask(value: QuantityLike, name: str) -> tuple[u.Quantity, Mask | None]:
    """Return a copy of ``value`` as a plain Quantity of doubles, and its mask if it has one.

    A logarithmic unit becomes the physical one, except that brightnesses stay in magnitudes.
    """
    given: Any = value
    if isinstance(given, list | tuple) and not set(map(type, given)) <= _PLAIN:
        return _stack([quantity_and_mask(cell, name) for cell in given], name)
    mask = None
    if type(given) is not u.Quantity:
        if hasattr(given, "n_samples"):
            raise TypeError(f"it is a Distribution, so pass its samples, {name}.distribution")
        given, mask = _unmasked(given.to(u.day) if isinstance(given, TimeDelta) else given)
        unit = getattr(given, "unit", None)
        if isinstance(unit, u.FunctionUnitBase):
            numbers = np.asarray(given, float)
            light = unit.physical_unit == u.one or not _is_mechanical(unit.physical_unit)
            magnitude = light and isinstance(unit, u.MagUnit)
            given = numbers << unit.function_unit if magnitude else (numbers << unit).physical
    quantity = u.Quantity(given)
    if quantity.dtype.kind not in "fiu":
        raise TypeError(f"its values are of type {quantity.dtype}")
    return (quantity if quantity.dtype == float else _widen(quantity)), mask


def _is_mechanical(unit: u.UnitBase) -> bool:
    return unit.physical_type in ("length", "time", "mass", "speed", "angle")


def _unmasked(value: Any) -> tuple[Any, Mask | None]:
    if isinstance(value, Masked):
        return value.unmasked, np.array(value.mask)
    if not isinstance(value, np.ma.MaskedArray):
        return value, None
    data, unit = np.asarray(value), getattr(value, "unit", getattr(value.data, "unit", None))
    return (data if unit is None else Column(data, unit=unit)), np.ma.getmaskarray(value).copy()


def _stack(
    cells: list[tuple[u.Quantity, Mask | None]], name: str
) -> tuple[u.Quantity, Mask | None]:
    masks = [np.zeros(x.shape, bool) if mask is None else mask for x, mask in cells]
    # A table's masked cell has no unit.
    unit = next((x.unit for (x, _), m in zip(cells, masks, strict=True) if not m.all()), None)
    unit = cells[0][0].unit if unit is None else unit
    try:
        values = [
            x.value if mask.all() else x.to_value(unit, equivalencies=None)
            for (x, _), mask in zip(cells, masks, strict=True)
        ]
    except u.UnitsError as error:
        raise u.UnitConversionError(f"the units within {name} do not agree: {error}") from None
    masked = any(mask is not None for _, mask in cells)
    return np.array(values) << unit, np.array(masks) if masked else None


def _widen(narrow: u.Quantity) -> u.Quantity:
    """Convert to doubles. A right angle that single precision rounded up is made exact again."""
    wide = narrow.astype(float)
    if narrow.dtype.itemsize < wide.dtype.itemsize and narrow.unit.is_equivalent(u.deg, None):
        right = half_turn(narrow.unit) / 2
        with np.errstate(over="ignore"):
            pole = (abs(narrow.value) == narrow.dtype.type(right)) & (abs(wide.value) > right)
        return np.where(pole, np.copysign(right, wide.value), wide.value) << wide.unit
    return wide


def any_quantity(value: QuantityLike, name: str, wanted: str = "a Quantity") -> u.Quantity:
    """Return a plain double-precision copy of ``value``, whatever its unit; a mask is refused."""
    try:
        quantity, mask = quantity_and_mask(value, name)
    except u.UnitsError:
        raise
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be {wanted}, not {value!r:.60}: {error}") from None
    if mask is not None:
        refuse(mask, f"{name} is masked: leave those rows out, or fill them")
    return quantity


def with_ordinary_unit(column: _Column, name: str) -> _Column | u.Quantity:
    """Return a table's column, converted if its plain numbers would mislead in its unit."""
    unit, dtype = getattr(column, "unit", None), getattr(column, "dtype", np.dtype(float))
    narrow = dtype.kind == "f" and dtype.itemsize < 8 and unit == u.rad
    special = isinstance(column, TimeDelta) or hasattr(column, "n_samples")
    if not (narrow or special or isinstance(unit, u.FunctionUnitBase)):
        return column
    try:
        quantity, mask = quantity_and_mask(column, name)
    except TypeError as error:
        raise TypeError(f"the column {name!r} must hold plain numbers: {error}") from None
    return quantity if mask is None else Masked(quantity, mask=mask)


@cache
def _described(unit: u.UnitBase) -> str:
    return "a number" if unit == u.one else f"a Quantity in {unit} or the like"


def as_quantity(
    value: QuantityLike,
    name: str,
    unit: u.UnitBase,
    *,
    infinite: bool = False,
    vector: bool = False,
) -> u.Quantity:
    """Return a plain double-precision copy of ``value``, in its own unit.

    That unit must convert to ``unit``. Masked values and NaN are refused, and so is infinity
    unless ``infinite`` allows it. For a ``vector``, errors name rows and not components.
    """
    quantity = any_quantity(value, name, _described(unit))
    if not quantity.unit.is_equivalent(unit, equivalencies=None):
        if quantity.unit == u.one:
            raise u.UnitTypeError(f"{name} needs a unit, such as {unit}; it is a bare number")
        wanted = "no unit" if unit == u.one else f"a unit that converts to {unit}"
        raise u.UnitConversionError(f"{name} is in {quantity.unit}, but must have {wanted}")
    bad = np.isnan(quantity.value) if infinite else ~np.isfinite(quantity.value)
    reason = "a number, not NaN" if infinite else "finite, not NaN or infinite"
    if bad.any():
        refuse(bad.any(axis=-1) if vector and bad.ndim else bad, f"{name} must be {reason}")
    return quantity


def as_value(value: QuantityLike, name: str, unit: u.UnitBase, *, infinite: bool = False) -> Floats:
    """Return ``value`` as an array in ``unit``, checked by `as_quantity`."""
    return np.asarray(as_quantity(value, name, unit, infinite=infinite).to_value(unit))


def as_vectors(value: VectorsLike, name: str, unit: u.UnitBase) -> Vectors:
    """Return a Quantity of shape ``(..., 3)``, or a representation, as an array in ``unit``."""
    if isinstance(value, CartesianDifferential):
        value = value.get_d_xyz(xyz_axis=-1)
    elif isinstance(value, BaseRepresentation):
        value = value.represent_as(CartesianRepresentation).get_xyz(xyz_axis=-1)
    vectors = np.asarray(as_quantity(value, name, unit, vector=True).to_value(unit))
    if vectors.shape[-1:] != (3,):
        raise ValueError(
            f"{name} must have shape (..., 3), with x, y and z last, not {vectors.shape}"
        )
    return vectors


def own_unit(value: VectorsLike, default: u.UnitBase) -> u.UnitBase:
    """Return the unit for results: that of ``value``, or its physical unit if it is logarithmic."""
    unit = getattr(value, "unit", None)
    return default if unit is None else getattr(unit, "physical_unit", unit)


@cache
def half_turn(unit: u.UnitBase) -> float:
    """Return 180 degrees in an angular unit, as a whole number where it is one."""
    size = float(u.deg.to(unit, 180))
    return float(round(size)) if abs(size - round(size)) < 1e-14 * size else size


def joint_shape(*shapes: Shape) -> Shape:
    """Broadcast shapes, at no cost if all are those of scalars."""
    return np.broadcast_shapes(*shapes) if any(shapes) else ()


def common_shape(shapes: Mapping[str, Shape]) -> Shape:
    """Broadcast the shapes of named arguments, or say which of them clash."""
    try:
        return joint_shape(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(
            f"these shapes do not broadcast together: {listed}. To pair each of one with each "
            "of another, add an axis, as in orbit[:, None]"
        ) from None
