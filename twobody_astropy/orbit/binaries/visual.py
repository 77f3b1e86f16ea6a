"""`VisualBinary`: the orbit of a companion on the sky."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import IO, Any, Self, TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import Angle, BaseCoordinateFrame, SkyCoord
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray
from astropy.utils.masked import Masked
from numpy.typing import ArrayLike

from twobody_astropy import laws
from twobody_astropy._core.errors import refuse
from twobody_astropy._core.offline import offline
from twobody_astropy._core.pickles import released
from twobody_astropy._core.times import as_time, tdb_parts
from twobody_astropy._core.units import as_quantity, as_value, common_shape, quantity_and_mask
from twobody_astropy.kernels.typing import Floats, Mask, Shape, Strings
from twobody_astropy.orbit._orbit import Orbit
from twobody_astropy.orbit.columns import (
    as_change,
    as_extra,
    as_names,
    join_extras,
    read_only,
    rearrange,
    spread,
)
from twobody_astropy.orbit.io_hooks import services

_UNITS = {"period": u.day, "e": u.one, "a": u.arcsec, "inc": u.deg, "node": u.deg, "argp": u.deg}
# How fast the pole precesses, in degrees a year, as the Sixth Catalog's ephemerides have it.
_PRECESSION = 0.00557
_CATALOGUES = ("WDS", "HD", "HIP")

Column: TypeAlias = np.ndarray | Time


def _element(value: ArrayLike, name: str, unit: u.UnitBase) -> u.Quantity:
    """Check an element, which may be masked; masked values get a valid placeholder."""
    try:
        data, mask = quantity_and_mask(value, name)
    except (TypeError, ValueError):
        mask = None  # as_quantity says what is wrong
    if mask is None or not mask.any():
        return as_quantity(value, name, unit)
    return Masked(as_quantity(np.where(mask, 0.5 * data.unit, data), name, unit), mask=mask)


def _date(value: Time) -> Time:
    """Check the time of periastron, which may be masked."""
    masked = isinstance(value, Time) and value.masked
    checked = as_time(value.unmasked if masked else value, "t_peri")
    return (value if masked and value.mask.any() else checked).copy()


def _year(equinox: Time | ArrayLike) -> Floats:
    if isinstance(equinox, Time | str):
        return np.asarray(as_time(Time(equinox), "equinox").jyear)
    year = as_value(equinox, "equinox (a Time or a year)", u.one)
    refuse(abs(year - 2000) > 1000, "equinox must be a Time, or a year such as 2000", equinox=year)
    return year


def _key(name: str) -> str:
    return re.sub(r"\s", "", name).casefold()


@released()
class VisualBinary(ShapedLikeNDArray):
    """The orbit of a companion about its primary, as seen on the sky; one pair or an array.

    The elements broadcast together. A pair with a masked element has masked positions.

    Parameters
    ----------
    period : `~astropy.units.Quantity`
    t_peri : `~astropy.time.Time`
        A passage of periastron.
    e : float or array
    a : `~astropy.units.Quantity`
        The semi-major axis, as an angle.
    inc, node, argp : `~astropy.units.Quantity`
        Below 90 degrees of inclination the position angle grows with time. ``node`` is the
        position angle at which the companion recedes, and ``argp`` is the companion's.
    coord : `~astropy.coordinates.SkyCoord`, optional
        Where the pair is. With it, position angles are precessed to the equinox of date.
    equinox : `~astropy.time.Time` or float, optional
        The equinox of ``node``, or its year; by default 2000.
    name, extra : optional
        As in `Orbit`.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from twobody_astropy import VisualBinary
    >>> sirius = VisualBinary(
    ...     50.1284 * u.yr, Time(1994.5715, format="jyear"), 0.59142, 7.4957 * u.arcsec,
    ...     136.336 * u.deg, 45.4 * u.deg, 149.161 * u.deg,
    ... )
    >>> angle, separation = sirius.position_at(Time(2000, format="jyear"))
    >>> print(f"{angle.deg:.2f} {separation.arcsec:.3f}")
    151.22 4.460
    """

    def __init__(
        self,
        period: u.Quantity,
        t_peri: Time,
        e: ArrayLike,
        a: u.Quantity,
        inc: u.Quantity,
        node: u.Quantity,
        argp: u.Quantity,
        coord: SkyCoord | BaseCoordinateFrame | None = None,
        equinox: Time | ArrayLike | None = None,
        *,
        name: str | Sequence[str] | Strings | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        given = {"period": period, "e": e, "a": a, "inc": inc, "node": node, "argp": argp}
        columns = {key: _element(value, key, _UNITS[key]) for key, value in given.items()}
        columns |= {"t_peri": _date(t_peri), "equinox": _year(2000 if equinox is None else equinox)}
        if coord is not None:
            if not isinstance(coord, SkyCoord | BaseCoordinateFrame) or not coord.has_data:
                raise TypeError(f"coord must be a SkyCoord, not {coord!r:.60}")
            with offline():
                place = SkyCoord(coord).icrs.spherical
            columns["ra"] = as_quantity(place.lon, "coord", u.deg)
            columns["dec"] = as_quantity(place.lat, "coord", u.deg)
        shape = common_shape({key: column.shape for key, column in columns.items()})
        if name is not None:
            columns["name"] = as_names(name, shape)
        self._columns: dict[str, Column] = {k: spread(c, shape) for k, c in columns.items()}
        self._extra: dict[str, Column] = as_extra(extra, shape)
        self._check()

    def _check(self) -> None:
        period, e, a = (self._plain(key) for key in ("period", "e", "a"))
        refuse(period <= 0, "period must be positive", period=period)
        refuse(a <= 0, "a must be positive", a=a)
        refuse((e < 0) | (e >= 1), "e must be at least 0 and less than 1", e=e)

    @classmethod
    def read(
        cls, source: str | os.PathLike[str] | IO[str] | IO[bytes], on_error: str = "warn"
    ) -> Self:
        """Read ``orb6orbits.txt``, the Sixth Catalog of Orbits of Visual Binary Stars.

        There is a row for each line; elements that a line lacks are masked. `name` is the
        discoverer's designation, and `extra` has ``WDS``, ``HD``, ``HIP``, ``magnitude1``,
        ``magnitude2``, ``grade`` and ``reference``. An orbit of grade 9 is that of the photocentre
        about the barycentre. ``on_error`` is as in `Orbit.read`.
        """
        return cls(**services["read_binaries"](source, on_error))

    def __getstate__(self) -> dict[str, dict[str, Column]]:
        # astropy 7.0 cannot pickle its masked arrays, so the masks are stored separately.
        state: dict[str, dict[str, Column]] = {}
        for part, columns in self._parts().items():
            masked: dict[str, Masked | Time] = {
                key: x for key, x in columns.items() if _is_masked(x)
            }
            state[part] = columns | {key: x.unmasked for key, x in masked.items()}
            state[f"{part} masks"] = {key: x.mask for key, x in masked.items()}
        return state

    def __setstate__(self, state: dict[str, dict[str, Column]]) -> None:
        for part in ("_columns", "_extra"):
            masks = state[f"{part} masks"].items()
            columns = state[part]
            setattr(self, part, columns | {k: _with_mask(columns[k], x) for k, x in masks})

    def _parts(self) -> dict[str, dict[str, Column]]:
        return {"_columns": self._columns, "_extra": self._extra}

    def _apply(self, method: str | Callable[..., Column], *args: Any, **options: Any) -> Self:
        change = as_change(method, *args, **options)
        other = object.__new__(type(self))
        for part, columns in self._parts().items():
            setattr(other, part, {key: rearrange(c, change) for key, c in columns.items()})
        return other

    def __array_function__(
        self,
        function: Callable[..., Column],
        types: Collection[type],
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
    ) -> Any:
        if function not in (np.concatenate, np.stack):
            return super().__array_function__(function, types, args, kwargs)
        pairs, *rest = args
        if any(getattr(x, "_columns", {}).keys() != self._columns.keys() for x in pairs):
            raise TypeError(
                "a VisualBinary can only be joined to others, and all or none must have a coord, "
                "and likewise a name"
            )
        joined, shapes = object.__new__(type(self)), [pair.shape for pair in pairs]
        for part in self._parts():
            columns = [getattr(pair, part) for pair in pairs]
            setattr(
                joined, part, join_extras(columns, shapes, lambda x: function(x, *rest, **kwargs))
            )
        return joined

    def __repr__(self) -> str:
        if self.shape:
            return f"<VisualBinary of shape {self.shape}>"
        name = "" if self.name is None else f" {self.name}"
        elements = ", ".join(f"{key}={self._columns[key]}".strip() for key in _UNITS)
        return f"<VisualBinary{name}: {elements}, t_peri={self.t_peri}>"

    @property
    def shape(self) -> Shape:
        """The shape of the array of pairs."""
        return self._columns["e"].shape

    @property
    def period(self) -> u.Quantity:
        """The period."""
        return read_only(self._columns["period"])

    @property
    def t_peri(self) -> Time:
        """The passage of periastron that was given."""
        return read_only(self._columns["t_peri"])

    @property
    def e(self) -> Floats:
        """The eccentricity."""
        e: u.Quantity = self._columns["e"]
        return read_only(np.asanyarray(e.to_value(u.one)))

    @property
    def a(self) -> u.Quantity:
        """The semi-major axis, as an angle."""
        return read_only(self._columns["a"])

    @property
    def inc(self) -> u.Quantity:
        """The inclination to the plane of the sky."""
        return read_only(self._columns["inc"])

    @property
    def node(self) -> u.Quantity:
        """The position angle of the ascending node."""
        return read_only(self._columns["node"])

    @property
    def argp(self) -> u.Quantity:
        """The companion's argument of periastron."""
        return read_only(self._columns["argp"])

    @property
    def coord(self) -> SkyCoord | None:
        """Where the pairs are, in the ICRS, if that is known."""
        columns = self._columns
        return SkyCoord(columns["ra"], columns["dec"]) if "ra" in columns else None

    @property
    def equinox(self) -> Time:
        """The equinox of `node`."""
        return Time(self._columns["equinox"], format="jyear", scale="tt")

    @property
    def name(self) -> str | Strings | None:
        """The names of the pairs, if they have any."""
        return read_only(self._columns["name"]) if "name" in self._columns else None

    @property
    def extra(self) -> Mapping[str, Any]:
        """Further columns, one value for each pair."""
        return {key: read_only(column) for key, column in self._extra.items()}

    @property
    def complete(self) -> Mask:
        """Which pairs have all seven elements."""
        return ~self._lacks(*_UNITS, "t_peri")

    def _lacks(self, *keys: str) -> Mask:
        masks = (getattr(self._columns[key], "mask", False) for key in keys)
        return np.any([np.broadcast_to(mask, self.shape) for mask in masks], axis=0)

    def _plain(self, key: str) -> u.Quantity:
        column = self._columns[key]
        return getattr(column, "unmasked", column)

    @cached_property
    def _orbit(self) -> Orbit:
        """The conic, at an arbitrary scale: x is north, y is east, and z points away."""
        elements = {key: self._plain(key) for key in (*_UNITS, "t_peri") if key != "a"}
        return Orbit.from_elements(**elements)

    def position_at(self, time: Time) -> tuple[Angle, Angle]:
        """Return the companion's position angle, from north through east, and its separation.

        ``time`` broadcasts against the pairs. If `coord` is known, the angle is precessed to the
        equinox of date by the Sixth Catalog's rule, which is linear in time.
        """
        time = as_time(time, "time")
        common_shape({"pair": self.shape, "time": time.shape})
        with offline():
            position = self._orbit.state_at(time).position / self._orbit.a[..., None]
            year = 2000 + (np.add(*tdb_parts(time)) - erfa.DJ00) / erfa.DJY
        north, east, _ = np.moveaxis(position.to_value(u.one), -1, 0)
        angle = np.degrees(np.arctan2(east, north))
        if "ra" in self._columns:
            ra, dec = (self._plain(key).to_value(u.rad) for key in ("ra", "dec"))
            angle = angle + _PRECESSION * np.sin(ra) / np.cos(dec) * (
                year - self._columns["equinox"]
            )
        separation = self._plain("a").to(u.arcsec) * np.hypot(north, east)
        missing = ~self.complete
        angle = angle % 360 % 360  # the first remainder of a tiny negative angle rounds to 360
        return _masked(Angle(angle, u.deg), missing), _masked(Angle(separation), missing)

    def total_mass(self, parallax: u.Quantity) -> u.Quantity:
        """Return the sum of the two masses, in solar masses, by Kepler's third law."""
        parallax = _element(parallax, "parallax", u.arcsec)
        common_shape({"pair": self.shape, "parallax": parallax.shape})
        missing = self._lacks("a", "period") | getattr(parallax, "mask", False)
        parallax = getattr(parallax, "unmasked", parallax)
        refuse(parallax <= 0, "parallax must be positive", parallax=parallax)
        mass = laws.total_mass(self._plain("a") / parallax * u.au, self._plain("period"))
        return _masked(mass.to(u.Msun), missing)

    def find(self, name: str) -> Self:
        """Return the pairs of a name, or of a WDS, HD or HIP number such as ``"HIP 32349"``.

        Spaces and letter case do not count, and the components (``AB``) may be left out. The result
        is always 1-D, and no match is an error.
        """
        pairs, wanted = self.reshape(-1), _key(str(name))
        labels = [[] if pairs.name is None else list(pairs.name)]
        numbers = {key: x.tolist() for key, x in pairs._extra.items() if key in _CATALOGUES}
        labels += [[f"{key}{number}" for number in column] for key, column in numbers.items()]
        if re.fullmatch(r"(wds)?j?\d{5}[+-]\d{4}", wanted):
            wanted = "wds" + wanted[-10:]
        pattern = re.compile(re.escape(wanted) + r"((?<=\d)[a-z][a-z\d,-]*)?")
        rows = {k for texts in labels for k, x in enumerate(texts) if pattern.fullmatch(_key(x))}
        if not rows:
            raise ValueError(
                f"no pair is named {name!r}: give a discoverer's designation such as 'STF 2272', "
                "or a WDS, HD or HIP number such as 'HIP 88601'"
            )
        return pairs[sorted(rows)]


def _is_masked(column: Column) -> bool:
    return isinstance(column, Masked) or (isinstance(column, Time) and column.masked)


def _with_mask(column: Column, mask: Mask) -> Column:
    if not isinstance(column, Time):
        return Masked(column, mask=mask)
    column = column.copy()
    column[mask] = np.ma.masked
    return column


def _masked(values: u.Quantity, missing: Mask) -> u.Quantity:
    if not missing.any():
        return values
    mask = np.broadcast_to(missing, values.shape)
    return Masked(values * np.where(mask, np.nan, 1.0), mask=mask, copy=True)
