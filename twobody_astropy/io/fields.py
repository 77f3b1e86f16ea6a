"""Fields from any table, a file or FITS images, as checked columns."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.units import as_quantity, common_shape
from twobody_astropy.io.images.footprint import Image, crop, read_images
from twobody_astropy.io.tables.fields import FieldColumns, first_cell
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import SourceLike, is_file, load, local_path
from twobody_astropy.io.text.table_files import TableLike, as_table, read_table
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.observers.sites import ObserverLike

#: A table, a file of one, or FITS images: one or several, as files, HDUs or headers.
FieldsLike: TypeAlias = "Fields | TableLike | SourceLike | fits.HDUList | Iterable[SourceLike]"


@dataclass(frozen=True)
class Fields:
    """Circles on the sky, 1-D and in degrees. For images, each circle holds one of them."""

    time: Time
    ra: u.Quantity
    dec: u.Quantity
    radius: u.Quantity
    observer: ObserverLike
    images: Sequence[Image] = ()

    def crop(self, matches: QTable) -> QTable:
        """Return those of the matches with the circles that also fall on the images, if any."""
        return crop(matches, self.images, self.time) if self.images else matches


def as_fields(
    fields: FieldsLike,
    observer: ObserverLike | None = None,
    *,
    radius: u.Quantity | None = None,
    scale: str | None = None,
    unit: u.UnitBase | None = None,
) -> Fields:
    """Check the ``fields`` argument. ``observer`` and ``radius`` replace its own.

    ``scale`` and ``unit`` are for the dates and angles of a table that does not state them.
    """
    if isinstance(fields, Fields):
        return fields
    fields = _gathered(fields)
    if images := read_images(fields, observer is None):
        if radius is not None:
            raise ValueError("an image has its own outline, so it takes no radius")
        ra, dec, size = map(
            u.Quantity, zip(*((x.ra, x.dec, x.radius) for x in images), strict=True)
        )
        site = [image.observer for image in images] if observer is None else observer
        return Fields(Time([image.time for image in images]), ra, dec, size, site, images)
    table, lines, report = _as_table(fields)
    columns = FieldColumns(table, lines, report, scale, unit)
    center = columns.center()
    given = {
        "time": columns.time(),
        "ra": center[0],
        "dec": center[1],
        "radius": columns.angle("radius") if radius is None else radius,
    }
    report.finish(kept=1)  # leaving out a row would shift the indices
    for name in ("ra", "dec", "radius"):
        given[name] = as_quantity(given[name], f"the fields' {name}", u.deg).to(u.deg)
    shape = common_shape({name: column.shape for name, column in given.items()}) or (1,)
    if len(shape) > 1:
        raise ValueError(f"the fields' columns must be 1-D, not of shape {shape}")
    time, ra, dec, radius = (np.broadcast_to(x, shape, subok=True) for x in given.values())
    refuse(abs(dec) > 90 * u.deg, "the fields' dec must be within 90 deg of 0", dec=dec)
    refuse(radius < 0, "the fields' radius must not be negative", radius=radius)
    site = columns.observer() if observer is None else observer
    return Fields(time, ra, dec, radius, site)


def _gathered(fields: Any) -> FieldsLike:
    """Return several sources as a list, with the content of those that can be read only once."""
    if isinstance(fields, fits.HDUList):
        return fields
    if is_file(fields):
        on_disk = isinstance(fields, str | os.PathLike) and local_path(fields).is_file()
        return fields if on_disk else load(fields)
    paths = getattr(fields, "ndim", 0) == 1 and is_file(first_cell(fields))
    if not (paths or isinstance(fields, list | tuple | Iterator | Set)):
        return fields
    items = sorted(fields, key=str) if isinstance(fields, Set) else list(fields)
    if not items:
        raise ValueError("the list of fields is empty: does a pattern match no file?")
    return [_gathered(item) if is_file(item) else item for item in items]


def _as_table(fields: FieldsLike) -> tuple[Table | Mapping[str, Any], Indices | None, Report]:
    """Return the columns, the lines of a file, and a report that leaves no row out."""
    if isinstance(fields, list | tuple) and len(fields) == 1 and is_file(fields[0]):
        fields = fields[0]
    if is_file(fields):
        source = load(fields)
        report = Report(source.label, "raise")
        return *read_table(source, report), report
    try:
        table = fields if isinstance(fields, Mapping) else as_table(fields)
    except TypeError:
        raise TypeError(
            "fields must be a table, a mapping of columns, a file, or one or more FITS images, "
            f"not {fields!r:.60}"
        ) from None
    return table, None, Report("fields", "raise", "row")
