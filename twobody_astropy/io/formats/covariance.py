"""What the formats with a covariance have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.kernels.typing import Floats, Matrices
from twobody_astropy.orbit import Orbit

FORCES = ("A1", "A2", "A3", "DT")


class Covariance(NamedTuple):
    """One record's matrix, in au, days and degrees."""

    #: Six of `Orbit`'s attributes, then `FORCES` or the file's names for what is not modelled.
    parameters: tuple[str, ...]
    matrix: Matrices
    #: The Julian date of the passage that ``t_peri`` means, which need not be the nearest.
    passage: float = np.nan


class Solutions(NamedTuple):
    """Orbits, each with a matrix in the same parameters."""

    orbit: Orbit
    parameters: tuple[str, ...]
    matrices: Matrices
    passages: Floats | float = np.nan
    #: The fitted parameters that are not modelled, which the user has been warned of.
    left_out: tuple[str, ...] = ()


def from_triangle(values: Floats) -> Matrices:
    """Return the symmetric matrices whose upper triangles are given, row by row."""
    size = int(np.sqrt(2 * values.shape[-1]))
    rows, columns = np.triu_indices(size)
    matrix = np.empty((*values.shape[:-1], size, size))
    matrix[..., rows, columns] = matrix[..., columns, rows] = values
    return matrix


def gather(orbit: Orbit, records: Sequence[Covariance], report: Report) -> Solutions:
    """Stack the orbits' matrices. A force that was not fitted for an orbit gets zero variance."""
    elements = records[0].parameters[:6]
    if any(record.parameters[:6] != elements for record in records):
        raise report.error("its covariances are in several kinds of elements: read them apart")
    others = dict.fromkeys(name for record in records for name in record.parameters[6:])
    if unknown := [name for name in others if name not in FORCES]:
        warn(
            f"{report.label}: the orbit was fitted with {', '.join(unknown)}, which this package "
            "does not model. The other parameters keep their covariance, but the path and its "
            "uncertainty lack that effect."
        )
    parameters = (*elements, *(name for name in others if name in FORCES))
    matrices = np.zeros((len(records), len(parameters), len(parameters)))
    for matrix, record in zip(matrices, records, strict=True):
        theirs = [k for k, name in enumerate(record.parameters) if name in parameters]
        ours = [parameters.index(record.parameters[k]) for k in theirs]
        matrix[np.ix_(ours, ours)] = record.matrix[np.ix_(theirs, theirs)]
    passages = np.array([x.passage for x in records])
    return Solutions(orbit, parameters, matrices, passages, tuple(unknown))
