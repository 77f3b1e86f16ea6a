"""Which of a table's columns are written, in which form, and in which order the rows come."""

import argparse
import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import astropy.units as u
import erfa
import numpy as np
from astropy.table import Table
from astropy.time import Time
from astropy.utils.masked import Masked, get_data_and_mask

from twobody_astropy.cli.options.zones import local_times
from twobody_astropy.io.streams.digits import fill_in
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.kernels.typing import Floats, Indices, Strings
from twobody_astropy.orbit.columns import join

LOCAL_TIME = "local_time"
#: The columns that may be sexagesimal, and whether each is in hours.
_PLACES = {"ra": True, "dec": False, "apparent_ra": True, "apparent_dec": False}
#: The formats of an ephemeris' columns, in every command's text.
SKY_STYLES = {
    **dict.fromkeys(("azimuth", "altitude", "sun_altitude", "ra_rate", "dec_rate"), ".2f"),
    **dict.fromkeys(("airmass", "moon_illumination", "x", "y"), ".2f"),
    **dict.fromkeys(("elongation", "phase_angle", "magnitude", "sigma_angle"), ".1f"),
    **dict.fromkeys(("moon_separation", "position_angle"), ".1f"),
    **dict.fromkeys(("ra_sigma", "dec_sigma", "sigma_major", "sigma_minor", "drift"), "#.4g"),
    "distance_sigma": ".2e",
    **dict.fromkeys(("distance", "sun_distance"), "#.6g"),
    **dict.fromkeys(("range_rate", "light_time"), ".4f"),
}


def add_layout_arguments(group: argparse._ArgumentGroup) -> None:
    """Add ``--sort`` and ``--columns``."""
    for option, about in (
        ("--sort", "order the rows; -COLUMN for the greatest first"),
        ("--columns", "write only these; +COLUMN adds to the usual ones"),
    ):
        group.add_argument(option, type=_names, action="extend", metavar="COLUMN,...", help=about)


def add_angle_arguments(group: argparse._ArgumentGroup) -> None:
    """Add ``--degrees`` and ``--sexagesimal``."""
    add = group.add_mutually_exclusive_group().add_argument
    add("--degrees", action="store_true", help="print RA and Dec in degrees, as files have them")
    add("--sexagesimal", action="store_true", help="write RA and Dec as 05:22:00.00 in any format")


def _names(text: str) -> list[str]:
    if not (names := text.replace(",", " ").split()):
        raise argparse.ArgumentTypeError("give one or more columns, such as name,time")
    return names


@dataclass(frozen=True)
class Layout:
    """What the options ask of a table, and how its command formats it as text."""

    #: By column, the formats of the numbers in text.
    styles: Mapping[str, str] = field(default_factory=dict)
    #: The columns to write unless others are asked for; by default, all.
    usual: tuple[str, ...] | None = None
    #: Columns that a narrow terminal may leave out, the least useful first.
    spare: tuple[str, ...] = ()
    #: Whether a narrow terminal may round the columns as for pointing a telescope.
    on_sky: bool = False
    #: The decimals of a second in dates on a terminal.
    decimals: int = 3
    sexagesimal: bool = False
    #: The columns of ``--columns NAME``, and those of ``--columns +NAME``.
    only: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    sort: tuple[str, ...] = ()
    zone: str | None = None

    def with_options(self, args: argparse.Namespace) -> "Layout":
        """Return this layout with whichever of the options a command has."""
        options = vars(args)
        asked = options.get("columns") or []
        names = tuple(dict.fromkeys(name.removeprefix("+") for name in asked))
        adds = bool(asked) and asked[0].startswith("+")
        layout = replace(
            self,
            sexagesimal=bool(options.get("sexagesimal"))
            or (self.sexagesimal and not options.get("degrees")),
            only=() if adds else names,
            added=names if adds else (),
            sort=tuple(options.get("sort") or ()),
            zone=options.get("tz"),
        )
        if LOCAL_TIME in layout.named and layout.zone is None:
            raise ValueError(f"the column {LOCAL_TIME} needs --tz")
        spare = () if layout.only else tuple(x for x in self.spare if x not in layout.named)
        return replace(layout, spare=spare)

    @property
    def _keys(self) -> tuple[str, ...]:
        return tuple(key.removeprefix("-") for key in self.sort)

    @property
    def named(self) -> tuple[str, ...]:
        """Every column that an option names."""
        return (*self.only, *self.added, *self._keys)

    def chosen(self, table: Rows | Table) -> Rows:
        """Return the columns to write, and those to sort by."""
        rows = table if isinstance(table, Rows) else Rows(dict(table.columns), table.meta)
        columns = dict(rows.columns)
        dates = [name for name, column in columns.items() if isinstance(column, Time)]
        if self.zone and dates:  # it stays a Time until the rows are sorted
            items = list(columns.items())
            items.insert(list(columns).index(dates[0]) + 1, (LOCAL_TIME, columns[dates[0]]))
            columns = dict(items)
        require_columns(self.named, list(columns))
        usual = [x for x in columns if self.usual is None or x in (*self.usual, LOCAL_TIME)]
        shown = self.only or usual
        if self.only and LOCAL_TIME in columns:
            shown = (*shown, LOCAL_TIME)
        chosen = {name: columns[name] for name in (*shown, *self.added, *self._keys)}
        # The columns that are left out may be those that give the table its shape.
        shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
        if np.broadcast_shapes(*(column.shape for column in chosen.values())) != shape:
            first = next(iter(chosen))
            chosen[first] = _spread(chosen[first], shape)
        return replace(rows, columns=chosen)

    def order(self, rows: Rows) -> Indices:
        """Return the order of 1-D rows. Ties keep theirs, and blanks come last."""
        keys = []
        for key, name in zip(self.sort, self._keys, strict=True):
            column = rows.columns[name]
            if isinstance(column, Time):
                dates = column.unmasked
                values, blank = dates.jd1 + 1j * dates.jd2, column.mask
            else:
                values, mask = get_data_and_mask(column)
                values = np.asarray(values)
                blank = (values != values) | (False if mask is None else mask)
            ranks = np.unique(values, return_inverse=True)[1]
            keys.append(np.where(blank, len(ranks), ranks if key == name else -ranks))
        return np.lexsort(keys[::-1])

    def finished(self, rows: Rows, *, coarse: bool = False) -> Rows:
        """Return `chosen` rows as they are written; if ``coarse``, with RA and Dec to 1 arcsec."""
        columns = {}
        for name, column in rows.columns.items():
            if self.only and name not in (*self.only, LOCAL_TIME):
                continue
            columns[name] = column
            if name == LOCAL_TIME and self.zone:
                columns[name] = local_times(column, self.zone, self.decimals)
            elif self.sexagesimal and name in _PLACES:
                radians = u.Quantity(column, copy=False).to_value(u.rad)
                text = sexagesimal(radians.ravel(), hours=_PLACES[name], coarse=coarse)
                columns[name] = text.reshape(radians.shape)
        return replace(rows, columns=columns)


def require_columns(names: Sequence[str], known: Sequence[str]) -> None:
    """Refuse a name that is not among a table's columns."""
    for name in names:
        if name not in known:
            near = [x for x in known if re.match(re.escape(name.lower()), x)]
            near = near or difflib.get_close_matches(name.lower(), known, 1)
            hint = f" (did you mean {near[0]}?)" if near else ""
            raise ValueError(f"there is no column {name!r}{hint}: choose among {', '.join(known)}")


def sexagesimal(radians: Floats, *, hours: bool, coarse: bool = False) -> Strings:
    """Return text such as ``05:23:16.20``; astropy's takes twenty times as long."""
    known, decimals = np.isfinite(radians), 1 + hours - coarse
    signs, fields = (erfa.a2tf if hours else erfa.a2af)(decimals, np.nan_to_num(radians))
    first = fields["h"] % 24 if hours else fields["h"]
    seconds = (first * 100 + fields["m"]) * 100 + fields["s"]
    pattern = f"{'' if hours else '+'}00:00:00.{'0' * decimals}".rstrip(".")
    text = fill_in(pattern, seconds * 10**decimals + fields["f"], signs == b"-")
    return np.where(known, text, "nan")


def _spread(column: np.ndarray | Time, shape: tuple[int, ...]) -> np.ndarray | Time:
    if isinstance(column, np.ma.MaskedArray):  # which would lose its mask
        column = Masked(np.asarray(column), mask=np.ma.getmaskarray(column))
    return column if column.shape == shape else np.broadcast_to(column, shape, subok=True)


def flat(rows: Rows) -> Rows:
    """Return the rows that are kept as 1-D copies, so that the block can be freed."""
    shape = np.broadcast_shapes(*(column.shape for column in rows.columns.values()))
    keep = np.broadcast_to(True if rows.keep is None else rows.keep, shape)
    return Rows({name: _spread(x, shape)[keep] for name, x in rows.columns.items()}, rows.meta)


def count(rows: Rows) -> int:
    """Return the length of 1-D rows."""
    return len(next(iter(rows.columns.values())))


def joined(parts: Sequence[Rows]) -> Rows:
    """Return 1-D rows end to end."""
    first, *rest = parts = [part for part in parts if count(part)] or parts[:1]
    if not rest:
        return first
    # np.concatenate alone makes an array of objects of times, in astropy 7.0.
    columns = {
        name: join([part.columns[name] for part in parts], np.concatenate) for name in first.columns
    }
    return Rows(columns, first.meta)


def taken(rows: Rows, index: Indices | slice) -> Rows:
    """Return some of 1-D rows."""
    return Rows({name: column[index] for name, column in rows.columns.items()}, rows.meta)
