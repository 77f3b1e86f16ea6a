"""Place text labels beside their markers, and arrowheads on paths.

This runs each time the axes are drawn, so the result survives a zoom or a change of size. Labels
are placed in order of importance. A position must be inside the axes, clear of all markers and
text, and nearer to the label's own marker than to any other. Among such positions we take the one
that covers the least line. A label with no such position moves further away, with a leader line,
and a more important label may move further. If that fails too, the label is hidden. The marker of a
date is enlarged only when its label is shown.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy.kernels.typing import Floats, Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.lines import Line2D
    from matplotlib.text import Annotation

# Where a label's centre may be, in halves of its width and height, the best first.
_SIDES = np.array(
    [
        *[(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)],
        *[(x, y) for y in (1, -1) for x in (0.2, -0.2, 0.5, -0.5, 0.8, -0.8)],
    ]
)
# Lengths are in points.
_GAPS = (1.5, 4)  # between a mark's edge and its label
_LEADERS = (8, 13, 19, 26, 34)  # the same, where a line joins them
_FAR_RANK = 1  # a less important label may have only the two shortest
_CLEARANCE = 1.5
_SAME_SPOT = 2.5
_LEAST_MARK = 3.5  # a label may cover markers smaller than this
_LEAST_PATH = 25  # from corner to corner; an arrowhead would hide a smaller one
# How strictly a label avoids another label's marker. _CLEAR: it must not cover it. _FAINT: its
# centre must also be nearer to its own marker. _BOLD: so must its edge.
_CLEAR, _FAINT, _BOLD = range(3)


@dataclass
class Label:
    """Text that is attached to a position in data coordinates."""

    text: Annotation
    #: A marker's position, of shape ``(1, n)``, or several positions along a line to choose from.
    places: Floats
    #: Labels of lower rank are placed first.
    rank: float
    #: A marker that shows only when the label does.
    dot: Line2D | None = None
    #: A marker that shows without the label too, unless it would hide the central body.
    mark: Line2D | None = None
    #: The leader line, for a label that is placed away from its marker.
    leader: Annotation | None = None

    def show(self, shown: bool) -> None:
        """Show or hide the label."""
        for artist in filter(None, (self.text, self.dot)):
            artist.set_visible(shown)
        if self.leader:
            self.leader.set_visible(False)


@dataclass
class Arrow:
    """An arrowhead that shows which way a path is travelled."""

    head: Annotation
    path: Floats
    #: Its preferred position, as a fraction of the path's visible length.
    at: float


def flat(ax: Axes, places: Floats) -> Floats:
    """Project 2-D or 3-D positions to the two coordinates that ``transData`` takes."""
    if places.shape[-1] == 2:
        return places
    project = require("mpl_toolkits.mplot3d.proj3d", "plot").proj_transform
    return np.column_stack(project(*places.T, ax.get_proj())[:2])


class Sheet:
    """The markers, lines and text of one Axes, in display coordinates measured in points."""

    def __init__(self, ax: Axes) -> None:
        self.ax, self.scale = ax, 72 / ax.figure.dpi
        self.low, self.high = ax.bbox.get_points() * self.scale
        marks, segments = [np.empty((0, 5))], [np.empty((0, 5))]
        for line in (line for line in ax.lines if line.get_visible()):
            size = line.get_markersize() * (line.get_marker() not in ("None", "", " ", None))
            if size >= _LEAST_MARK:
                traits = size / 2, _BOLD, line.get_gid() == "center"
                marks.append(_with_columns(self._points_of(line), traits))
            if line.get_linestyle() != "None":
                points = self._points_of(line)
                weight = line.get_linewidth() ** 2
                segments.append(_with_columns(np.hstack([points[:-1], points[1:]]), (weight,)))
        found = np.vstack(marks)
        #: A row for each mark: x, y, its radius, its strength, and whether it is the central body.
        self.marks = found[self.shows(found[:, :2])]
        self.segments = np.vstack(segments)
        #: The bounding box of each piece of text.
        self.taken: list[Floats] = []
        shafts = [self._points_of(line) for line in ax.lines if line.get_gid() == "shaft"]
        along = np.vstack([np.empty((0, 2)), *shafts])
        #: Points along the leader lines and the arrows, which nothing may cross.
        self.pointers = along[self.shows(along)]

    def _points_of(self, line: Line2D) -> Floats:
        if hasattr(line, "get_data_3d"):
            return self.on_page(flat(self.ax, np.transpose(line.get_data_3d())))
        return line.get_transform().transform(line.get_xydata()) * self.scale

    def on_page(self, places: Floats) -> Floats:
        """Convert 2-D data coordinates to display coordinates in points."""
        return self.ax.transData.transform(places) * self.scale

    def shows(self, points: Floats, margin: Floats | float = 0) -> Mask:
        """Tell which points are inside the axes."""
        return ((points >= self.low + margin) & (points <= self.high - margin)).all(axis=-1)

    def add_marks(self, points: Floats, radius: float, strength: int) -> None:
        """Add markers for labels to avoid."""
        self.marks = np.vstack([self.marks, _with_columns(points, (radius, strength, False))])

    def on_center(self, point: Floats) -> bool:
        """Tell whether a point is under the central body's mark."""
        central = self.marks[self.marks[:, 4] == 1]
        return bool((np.hypot(*(central[:, :2] - point).T) < central[:, 2] + 0.5).any())

    def free(self, centres: Floats, half: Floats) -> Mask:
        """Tell which boxes are inside the axes, and clear of markers, text and pointers."""
        free = self.shows(centres, half + _CLEARANCE)
        room = half + _CLEARANCE * np.array([3.5, 1])  # words side by side would read as one
        for low, high in self.taken:
            free &= ((centres + room < low) | (centres - room > high)).any(axis=1)
        free &= (_distance(self.pointers - centres[:, None], half) > _CLEARANCE).all(axis=1)
        to_marks = _distance(self.marks[:, :2] - centres[:, None], half)
        return free & (to_marks > self.marks[:, 2] + 0.5).all(axis=1)

    def covered(self, centres: Floats, half: Floats) -> Floats:
        """Return the length of line in each box, weighted by the square of its width."""
        ends = self.segments[:, :4].reshape(-1, 2, 2)
        near = ends.max(axis=1) > centres.min(axis=0) - half
        near &= ends.min(axis=1) < centres.max(axis=0) + half
        rows = near.all(axis=1)
        start, step = ends[rows, 0], ends[rows, 1] - ends[rows, 0] + 1e-9
        edges = np.array([(centres[:, None] + side - start) / step for side in (-half, half)])
        enter, leave = edges.min(axis=0).max(axis=-1), edges.max(axis=0).min(axis=-1)
        parts = (leave.clip(0, 1) - enter.clip(0, 1)).clip(0)
        return parts @ (np.hypot(*step.T) * self.segments[rows, 4])


def _with_columns(rows: Floats, traits: tuple[float, ...]) -> Floats:
    return np.hstack([rows, np.tile(traits, (len(rows), 1))])


def arrange(ax: Axes, labels: list[Label], arrows: list[Arrow], renderer: RendererBase) -> None:
    """Place the arrowheads and then the labels, and hide those that have no room."""
    for label in labels:
        label.show(False)
        if label.mark:
            label.mark.set_visible(False)
    sheet = Sheet(ax)
    for label in (label for label in labels if len(label.places) == 1):
        place = sheet.on_page(flat(ax, label.places))
        if label.mark and sheet.on_center(place[0]):
            continue
        if label.mark:
            label.mark.set_visible(True)
        radius = label.mark.get_markersize() / 2 if label.mark else 1.2
        sheet.add_marks(place, radius, _FAINT if label.dot else _BOLD)
    for arrow in arrows:
        _place_arrow(arrow, sheet)
    others = [text for text in ax.texts if text.get_text()] + [ax.get_legend()]
    sheet.taken += [
        other.get_window_extent(renderer).get_points() * sheet.scale
        for other in others
        if other is not None and other.get_visible()
    ]
    # Each label's centre and half-size, and how far from it any other bold mark must be.
    claimed: list[tuple[Floats, Floats, float]] = []
    for label in sorted(labels, key=lambda label: label.rank):
        if label.mark is None or label.mark.get_visible():
            _place(label, sheet, claimed, renderer)


def _place(
    label: Label, sheet: Sheet, claimed: list[tuple[Floats, Floats, float]], renderer: RendererBase
) -> None:
    label.show(True)
    half = label.text.get_window_extent(renderer).size * sheet.scale / 2
    places = flat(sheet.ax, label.places)
    points = sheet.on_page(places)
    radius = label.dot.get_markersize() / 2 + 0.5 if label.dot else 0
    # An enlarged mark beside another's label would seem to belong to it.
    intrudes = radius and any(_distance(points[0] - c, h) < far for c, h, far in claimed)
    rows = np.flatnonzero(sheet.shows(points) & (not intrudes or label.rank <= _FAR_RANK))
    options: list[tuple[float, int, Floats]] = [
        (cost + 0.3 * k, k, centre)
        for k in rows.tolist()
        for cost, centre in _near_places(sheet, points[k], half, radius, len(points) == 1)
    ]
    leader = None if options or not rows.size else label.leader
    if leader:
        gaps = _LEADERS if label.rank <= _FAR_RANK else _LEADERS[: 0 if radius else 2]
        options = [(cost, 0, c) for cost, c in _far_places(sheet, points[0], half, gaps)]
    label.show(bool(options))
    if not options:
        return
    _, k, centre = min(options, key=lambda option: option[0])
    label.text.xy, label.text.xyann = tuple(places[k]), tuple(centre - points[k])
    sheet.taken.append(np.array([centre - half, centre + half]))
    gap = float(_distance(points[k] - centre, half))
    claimed.append((centre, half, (_GAPS[-1] if leader else gap) + _CLEARANCE))
    if leader:
        line = _leader_points(points[0], centre[None], half)[0]
        leader.set_visible(True)
        leader.xy, leader.xyann = label.text.xy, tuple(line[-1] - points[0])
        sheet.pointers = np.vstack([sheet.pointers, line])
    if radius and not intrudes:
        sheet.add_marks(points, radius, _BOLD)
    elif label.dot:
        label.dot.set_visible(False)


def _distance(offsets: Floats, half: Floats) -> Floats:
    """Return how far points are from a box, given their offsets from its centre."""
    return np.linalg.norm((abs(offsets) - half).clip(0), axis=-1)


def _around(point: Floats, half: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """Return the centres of boxes on every side of a point at each gap, and the gap of each."""
    sides, gaps = np.tile(_SIDES, (len(gaps), 1)), np.repeat(gaps, len(_SIDES))
    outward = np.trunc(sides)
    return point + sides * half + outward * (gaps / np.hypot(*outward.T))[:, None], gaps


def _near_places(
    sheet: Sheet, point: Floats, half: Floats, radius: float, marked: bool
) -> list[tuple[float, Floats]]:
    """Return the cost and the centre of each allowed label position beside a point."""
    marks, (radii, strengths, central) = sheet.marks[:, :2], sheet.marks[:, 2:].T
    apart = np.hypot(*(marks - point).T)
    # Overlapping markers may share a date label. A planet's name must not seem to label a body.
    own = (apart < (_SAME_SPOT if radius else 1e-3)) & (central == 0)
    centres, gaps = _around(point, half, np.add(_GAPS, (radii + apart)[own].max(initial=radius)))
    free = sheet.free(centres, half)
    if marked:
        to_marks = marks - centres[:, None]
        to_edge = _distance(to_marks[:, (strengths == _BOLD) & ~own], half)
        free &= (to_edge > gaps[:, None] + _CLEARANCE).all(axis=1)
        to_centre = np.linalg.norm(to_marks[:, (strengths >= _FAINT) & ~own], axis=-1)
        free &= to_centre.min(axis=1, initial=np.inf) > np.hypot(*(centres - point).T)
    costs = sheet.covered(centres, half + 0.5) + 0.1 * np.arange(len(centres))
    return list(zip(costs[free], centres[free], strict=True))


def _leader_points(point: Floats, centres: Floats, half: Floats) -> Floats:
    """Return points along the line from a point to the nearest part of each box."""
    ends = np.clip(point, centres - half - 0.5, centres + half + 0.5)
    return point + np.linspace(0, 1, 24)[:, None] * (ends - point)[:, None]


def _far_places(
    sheet: Sheet, point: Floats, half: Floats, gaps: Sequence[float]
) -> list[tuple[float, Floats]]:
    """Return the cost and the centre of each position that a leader line can reach."""
    if not gaps:
        return []
    centres, lengths = _around(point, half, np.add(gaps, 2))
    marks, (radii, strengths, _) = sheet.marks[:, :2], sheet.marks[:, 2:].T
    lines = _leader_points(point, centres, half)
    free = sheet.free(centres, half)
    beside = _distance(marks - centres[:, None], half) < radii + _GAPS[-1]
    free &= ~beside[:, strengths == _BOLD].any(axis=1)
    # The line cannot help crossing a mark that overlaps its own.
    hazards = np.vstack([sheet.marks[:, :3], _with_columns(sheet.pointers, (1,))])
    hazards = hazards[np.hypot(*(hazards[:, :2] - point).T) > hazards[:, 2] + 0.5]
    hazards = hazards[np.hypot(*(hazards[:, :2] - point).T) < max(gaps) + 2 * half.max()]
    apart = np.linalg.norm(lines[:, 2:, None] - hazards[:, :2], axis=-1)
    free &= (apart > hazards[:, 2] + 0.5).all(axis=(1, 2))
    for low, high in sheet.taken:
        free &= ((lines < low - 1) | (lines > high + 1)).any(axis=-1).all(axis=1)
    costs = 0.5 * sheet.covered(centres, half + 0.5) + lengths
    return list(zip(costs[free], centres[free], strict=True))


def _place_arrow(arrow: Arrow, sheet: Sheet) -> None:
    """Put an arrowhead near its preferred position on the path, but clear of markers."""
    places = flat(sheet.ax, arrow.path)
    points = sheet.on_page(places)
    steps = np.diff(points, axis=0)
    seen = sheet.shows(points)
    rows = np.flatnonzero((seen[1:] & seen[:-1]) & steps.any(axis=1))
    lengths = np.hypot(*steps[rows].T)
    arrow.head.set_visible(rows.size > 0 and np.hypot(*np.ptp(points[seen], axis=0)) > _LEAST_PATH)
    if not arrow.head.get_visible():
        return
    way = np.cumsum(lengths)
    wanted = (arrow.at + np.linspace(-0.2, 0.2, 41)) * way[-1]
    found = np.searchsorted(way, wanted)
    k, part = rows[found], (1 - (way[found] - wanted) / lengths[found])[:, None]
    tips = points[k] + part * steps[k]
    clear = np.linalg.norm(tips[:, None] - sheet.marks[:, :2], axis=-1).min(axis=1, initial=14)
    best = np.argmax(clear - abs(np.linspace(-1, 1, 41)))
    row, heading = k[best], steps[k[best]] / lengths[found[best]]
    arrow.head.xy = tuple(places[row] + part[best] * (places[row + 1] - places[row]))
    arrow.head.xyann = tuple(-heading)
    sheet.add_marks(tips[best] - np.array([[2], [5.5]]) * heading, 3, _CLEAR)
