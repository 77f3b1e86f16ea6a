"""The last columns of `elements` and `state`, which let them read back as the same orbits."""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy.batch.block_rows import States
from twobody_astropy.batch.grid import Block
from twobody_astropy.cli.output.destination import WITH_METADATA
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.io.tables.column_reader import UNITS_COLUMN
from twobody_astropy.io.text.numbers import parse_numbers
from twobody_astropy.orbit.columns import in_usual_unit, known_columns
from twobody_astropy.orbit.motion import motion_of

_NOT_READ_BACK = ("text", "ascii.latex", "latex", "ascii.aastex")


def completed(rows: Rows, block: Block, format: str) -> Rows:
    """Return a block's rows with the magnitudes and forces, and any metadata as columns."""
    if format in _NOT_READ_BACK:
        return rows
    orbits, bare = block.orbits, format not in WITH_METADATA
    more: dict[str, np.ndarray]
    more = {key: _plain(column, key) for key, column in known_columns(orbits.extra).items()}
    if block.gm and (bare or block.gm == "various"):
        more["gm_km3_s2"] = np.asarray(motion_of(orbits).gm.to_value(u.km**3 / u.s**2))
    if bare:
        scale = next(x.scale for x in rows.columns.values() if isinstance(x, Time))
        units = (getattr(x, "unit", None) for x in rows.columns.values())
        listed = dict.fromkeys(str(unit).replace(" ", "") for unit in units if unit)
        settings = {key: rows.meta[key] for key in ("center", "plane")}
        settings |= {"time_scale": scale, UNITS_COLUMN: " ".join(filter(None, listed))}
        more |= {key: np.array(str(text)) for key, text in settings.items()}
    return replace(rows, columns={**rows.columns, **more})


def _plain(column: np.ndarray, key: str) -> np.ma.MaskedArray:
    column = in_usual_unit(column, key)
    return np.ma.masked_invalid(parse_numbers(np.ravel(column))[0].reshape(column.shape))


@dataclass(frozen=True)
class CompletedStates(States):
    """`States`, `completed` for a format."""

    format: str = "text"

    def __call__(self, block: Block) -> Rows:
        """Return a row for each orbit and time."""
        rows = super().__call__(block)
        return completed(
            rows, block if self.center is None else replace(block, gm=None), self.format
        )
