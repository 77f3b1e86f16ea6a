"""Our own file of orbits with covariances.

It is a table of saved orbits, so `Orbit.read` opens it too. The upper triangle of each matrix is in
columns such as ``cov_x_vy``, and the metadata lists the parameters and the forces.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from astropy.table import Table

from twobody_astropy.io.formats.covariance import Solutions, from_triangle
from twobody_astropy.io.formats.native import saved
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.records import with_parts

VERSION = 1
_KEY = "uncertain"
#: The arguments of `PerturbedOrbit`, or `None` for conics.
Forces = Mapping[str, object] | None


def _columns(parameters: tuple[str, ...]) -> list[str]:
    return [f"cov_{one}_{other}" for one, other in combinations_with_replacement(parameters, 2)]


def to_file_table(solutions: Solutions, forces: Forces, fits: bool) -> Table:
    """Return the table that is saved."""
    orbit, parameters, matrices, *_ = solutions
    cells = (matrices[..., i, j] for i, j in zip(*np.triu_indices(len(parameters)), strict=True))
    extra = {**orbit.extra, **dict(zip(_columns(parameters), cells, strict=True))}
    about = {"version": VERSION, "parameters": parameters, "forces": forces}
    return saved.to_file_table(with_parts(orbit, extra=extra), fits, {_KEY: about})


def forces_in(meta: Mapping[str, Any]) -> Forces:
    """Return the forces that a table's metadata lists, or `None` if it lists none that we read."""
    about = saved.stored_note(meta, _KEY)
    return (
        about.get("forces") if isinstance(about, dict) and about.get("version") == VERSION else None
    )


def from_file(
    meta: Mapping[str, Any], orbit: Orbit, report: Report
) -> tuple[Solutions, Forces] | None:
    """Return what was saved, given the file's metadata and orbits; `None` if it is not ours."""
    if (about := saved.stored_note(meta, _KEY)) is None:
        return None
    try:
        if about["version"] != VERSION:
            raise report.error(
                f"its covariances are in format version {about['version']}, and this release of "
                f"twobody_astropy reads version {VERSION}: upgrade it"
            )
        parameters, forces, extra = tuple(about["parameters"]), about["forces"], dict(orbit.extra)
        cells = [np.ma.filled(extra.pop(name), np.nan) for name in _columns(parameters)]
    except (KeyError, TypeError) as error:
        raise report.error(f"its covariances are damaged: it lacks {error}") from None
    matrices = from_triangle(np.stack(cells, axis=-1))
    return Solutions(with_parts(orbit, extra=extra), parameters, matrices), forces
