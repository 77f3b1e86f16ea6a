"""Find the overlapping pairs between two sets of cones on the sky.

Two cones overlap if the angle between their axes is at most the sum of their radii, that is if
``a . b - cos(r) cos(s) + sin(r) sin(s) >= 0``. That is one scalar product of five terms, so a
matrix product tests all pairs, and neither the poles nor RA 0 are special. It holds for radii up to
90 degrees. A wider cone is written as five zeros, and so overlaps everything.
"""

from collections.abc import Iterator

import numpy as np

from twobody_astropy.kernels.light_time import angle_between
from twobody_astropy.kernels.typing import Floats, Indices, Vectors
from twobody_astropy.kernels.vectors import Vector, dot

# A margin in radians. Its cosine differs from 1 by a thousand times the rounding of the product.
_SLACK = 1e-6
_BRANCHES = 32
# Products this small stay in the cache, and BLAS starts no threads of its own for them.
_TILE = 49_152


@np.errstate(all="ignore")
def around_spheres(center: Vector, radius: Floats) -> Floats:
    """Return the cones enclosing spheres, as the columns of five terms that `ConeTree` takes."""
    # Scaled by the distance, which changes no sign and saves all trigonometry.
    tangent = np.sqrt(dot(center, center) - radius * radius)
    terms = np.array([*center, tangent, radius])
    terms[:, ~np.isfinite(tangent)] = 0.0
    return terms


def _rows(axes: Vectors, radius: Floats) -> Floats:
    radius = radius + _SLACK
    terms = np.column_stack([axes, -np.cos(radius), np.sin(radius)])
    return np.where((radius <= np.pi / 2)[:, None], terms, 0.0)


def _clusters(axes: Vectors, members: Indices, size: float) -> list[Indices]:
    """Halve a set of directions across its longest side, until each part is small enough."""
    if len(members) <= size:
        return [members]
    points = axes[members]
    order = np.argsort(points[:, np.ptp(points, axis=0).argmax()])
    halves = np.array_split(members[order], 2)
    return [part for half in halves for part in _clusters(axes, half, size)]


def _enclose(axes: Vectors, radius: Floats) -> tuple[Vectors, float]:
    """Return the axis and radius of a cone that encloses the given ones."""
    mean = axes.mean(axis=0)
    axis = mean / length if (length := np.linalg.norm(mean)) > _SLACK else axes[0]
    return axis, np.max(angle_between(axes.T, axis) + radius)


class ConeTree:
    """A tree of numbered cones, with unit ``axes`` of shape (n, 3) and radii in radians."""

    def __init__(self, axes: Vectors, radius: Floats, numbers: Indices) -> None:
        self._numbers = numbers
        self._branches: list[ConeTree] = []
        if len(numbers) > _BRANCHES:
            size = max(_BRANCHES, np.ceil(len(numbers) / _BRANCHES))
            parts = _clusters(axes, np.arange(len(numbers)), size)
            self._branches = [ConeTree(axes[k], radius[k], numbers[k]) for k in parts]
            axes, radius = map(np.array, zip(*(_enclose(axes[k], radius[k]) for k in parts)))  # noqa: B905
        self._terms = _rows(axes, radius)

    def overlaps(self, cones: Floats, numbers: Indices) -> Iterator[tuple[Indices, Indices]]:
        """Yield each overlapping pair once, as numbers of the given cones and of the tree's."""
        touching = np.empty((len(self._terms), len(numbers)), bool)
        step = _TILE // len(self._terms)
        for start in range(0, len(numbers), step):
            tile = np.s_[:, start : start + step]
            np.greater_equal(self._terms @ cones[tile], 0.0, out=touching[tile])
        if not self._branches:
            own, other = np.divmod(np.flatnonzero(touching), len(numbers))
            yield numbers[other], self._numbers[own]
            return
        for branch, row in zip(self._branches, touching, strict=True):
            if (near := np.flatnonzero(row)).size:
                yield from branch.overlaps(cones.take(near, axis=1), numbers[near])
