"""Rule out pairs of a body and a field, by rigorous bounds. Lengths are in au, times in days.

Fields that are close in time form a group. One state of each body, at the group's middle, and a
bound on its speed give a sphere that holds every line of sight to it. Bodies whose spheres are too
wide to rule out much are taken again with each half of the group.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import collect_warnings
from twobody_astropy.batch.grid import Indexable
from twobody_astropy.frames.planes import as_plane, from_icrs
from twobody_astropy.kernels.cone_tree import ConeTree, around_spheres
from twobody_astropy.kernels.light_time import LIGHT_SPEED
from twobody_astropy.kernels.typing import Floats, Indices, Vectors
from twobody_astropy.kernels.vectors import Vector, add, components, dot, length, turn
from twobody_astropy.orbit import Trajectory
from twobody_astropy.orbit.motion import motion_of
from twobody_astropy.orbit.trajectory import plain_state
from twobody_astropy.sky.viewpoints import Viewpoints

# No centre moves faster about the barycentre: Mercury reaches 0.034 au a day.
_CENTER_SPEED = 0.04

# These constants affect only the speed, and never the result.
_TYPICAL_SPEED = 0.02
_WIDEST_GROUP = 0.05
_FEW_PAIRS = 512
_FEW_FIELDS = 4
_FALSE_PAIRS = 4
_PAIRS_AT_ONCE = 2**16


class Group:
    """Some of the fields, given by their ``rows`` in 1-D viewpoints, unit vectors and radii."""

    def __init__(self, views: Viewpoints, axes: Vectors, radius: Floats, rows: Indices) -> None:
        self._all, self.rows = (views, axes, radius), rows
        day, to_center = views.jd1[rows[0]], views.to_center[rows]
        days = (views.jd1[rows] - day) + views.jd2[rows]
        self._middle = day, (days.min() + days.max()) / 2
        self.half_span = np.ptp(days) / 2
        #: The centre as seen from the midpoint of the observers, who are within ``spread``.
        self.to_center = (to_center.min(axis=0) + to_center.max(axis=0)) / 2
        self.spread = length(components(to_center - self.to_center)).max()
        self.mean_radius = radius[rows].mean()
        places = np.column_stack([days * _TYPICAL_SPEED, to_center])
        along = places[:, np.ptp(places, axis=0).argmax()]
        self.extent = np.ptp(along)
        self._first_half = along < (along.min() + along.max()) / 2
        self.divisible = self._first_half.any()

    @cached_property
    def time(self) -> Time:
        """The middle of the fields' times."""
        return Time(*self._middle, format="jd", scale="tdb")

    @cached_property
    def halves(self) -> list["Group"]:
        """The group split in two along its longest extent, in time or in space."""
        sides = self._first_half, ~self._first_half
        return [Group(*self._all, self.rows[side]) for side in sides]

    @cached_property
    def tree(self) -> ConeTree:
        """The fields by their places on the sky."""
        _, axes, radius = self._all
        return ConeTree(axes[self.rows], radius[self.rows], self.rows)


def candidates(bodies: Indexable, group: Group, rows: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield rows of the 1-D ``bodies`` and of the fields: each pair that may match, once."""
    fields = len(group.rows)
    if len(rows) * fields <= _FEW_PAIRS:
        yield np.repeat(rows, fields), np.tile(group.rows, len(rows))
        return
    if not (group.divisible and group.extent > _WIDEST_GROUP):
        sight, reach = spheres(bodies if len(rows) == len(bodies) else bodies[rows], group)
        cones, again = around_spheres(sight, reach), rows[:0]
        if group.divisible and fields > _FEW_FIELDS:
            with np.errstate(all="ignore"):
                margin = reach / length(sight)
            # The share of the sky that the margin adds to a field, were bodies spread evenly.
            sharp = (margin < 1) & (
                margin * (2 * group.mean_radius + margin) < 4 * _FALSE_PAIRS / fields
            )
            if not sharp.all():
                cones, again, rows = cones.compress(sharp, axis=1), rows[~sharp], rows[sharp]
        yield from group.tree.overlaps(cones, rows)
        rows = again
    if len(rows):
        for half in group.halves:
            yield from candidates(bodies, half, rows)


@np.errstate(all="ignore")
def spheres(bodies: Trajectory, group: Group) -> tuple[Vector, Floats]:
    """Return the centres and radii of spheres that hold the group's lines of sight to bodies.

    The radius is infinite for a body that may fall half-way to its centre in the time.
    """
    with collect_warnings():  # the user did not ask for this time
        state = plain_state(bodies, group.time)
    position, velocity = (tuple(np.ascontiguousarray(components(x))) for x in state)
    gm, periapsis, push = motion_of(bodies).speed_bound() or (np.inf, 0.0, np.inf)
    # By vis-viva, a body is no faster than this until it has come half-way to the centre.
    distance = length(position)
    lowest = np.maximum(periapsis, distance / 2)
    speed = np.sqrt(dot(velocity, velocity) + 2 * gm * abs(1 / lowest - 1 / distance)) + push
    sight = add(turn(from_icrs(as_plane(bodies.plane)).T, position), group.to_center)
    shift = speed * group.half_span + group.spread
    # The light time is at most that from the sphere's far side, which recedes meanwhile.
    recession = speed + _CENTER_SPEED
    delay = (length(sight) + shift) / (LIGHT_SPEED - recession)
    stays = (lowest == periapsis) | (speed * (group.half_span + delay) <= distance / 2)
    return sight, np.where(stays & (recession < LIGHT_SPEED), shift + recession * delay, np.inf)


def in_batches(pairs: Iterator[tuple[Indices, Indices]]) -> Iterator[tuple[Indices, Indices]]:
    """Yield the same pairs in arrays that are long enough to be quick, and no longer."""
    held, count = [], 0
    for pair in pairs:
        held.append(pair)
        count += len(pair[0])
        if count >= _PAIRS_AT_ONCE:
            yield from _cut(held, count)
            held, count = [], 0
    if count:
        yield from _cut(held, count)


def _cut(held: list[tuple[Indices, Indices]], count: int) -> Iterator[tuple[Indices, Indices]]:
    pieces = max(count // _PAIRS_AT_ONCE, 1)
    bodies, fields = (np.array_split(np.concatenate(x), pieces) for x in zip(*held, strict=True))
    return zip(bodies, fields, strict=True)
