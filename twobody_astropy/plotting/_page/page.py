"""The labels, title and legend of one Axes, which are fitted when it is laid out or drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.plotting._page.labels import Arrow, Label, arrange
from twobody_astropy.plotting._page.style import halo, ink, paper, text_width

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.legend import Legend
    from matplotlib.text import Annotation, Text
    from matplotlib.transforms import Bbox
    from matplotlib.typing import ColorType

_BESIDE_AXES = 68  # points that the ticks and the label of a y axis take
_MARGINS = {"left": max, "bottom": max, "wspace": max, "hspace": max, "right": min, "top": min}
_SPACING = {"handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1.2}
#: A legend's number of columns, size of type, and entries.
_Shape: TypeAlias = tuple[int, str, list[str]]


def page_of(ax: Axes) -> Page:
    """Return the page of these axes."""
    if not hasattr(ax, "_twobody_page"):
        page = ax._twobody_page = Page(ax)
        # matplotlib has no event between its layout and its drawing.
        vars(ax).update(draw=page.draw, get_tightbbox=page.measure)
    return ax._twobody_page


class Page:
    """Labels, arrowheads, a title, and a legend below the axes, where it hides nothing."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self._labels: list[Label] = []
        self._arrows: list[Arrow] = []
        self._legend: Legend | None = None
        self._handles: list[Artist] = []
        self._below: _Shape | None = None  # of the legend, unless it is inside the axes
        self._drop = -0.5  # inches from the axes to that legend
        self._wrapped: dict[Text, str] = {}

    def _annotate(self, text: str, **style: Any) -> Annotation:
        place = {"textcoords": "offset points", "annotation_clip": False, "in_layout": False}
        return self.ax.annotate(text, (0, 0), (0, 0), **place, **style)

    def label(self, places: Floats, text: str, rank: float, **style: Any) -> Label:
        """Add a label beside a marker, or beside any one of several positions along a line."""
        look = {"color": ink(self.ax), "fontsize": "small", "zorder": 3.5} | halo(self.ax)
        if self.ax.images:  # a halo is not enough against the grain of an image
            look["bbox"] = {"facecolor": paper(self.ax), "linewidth": 0, "alpha": 0.85, "pad": 0.8}
        note = self._annotate(text, ha="center", va="center", **look | style)
        label = Label(note, np.atleast_2d(places), rank)
        note.xy = tuple(label.places[0, :2])
        if len(label.places) == 1:
            line = {"arrowstyle": "-", "color": note.get_color(), "linewidth": 0.5}
            line |= {"shrinkA": 0, "shrinkB": 0}
            label.leader = self._annotate("", arrowprops=line, gid="leader", zorder=3.4)
        self._labels.append(label)
        return label

    def arrow(self, path: Floats, color: ColorType, at: float = 0.5) -> None:
        """Show the direction of a path, whose points are in order of time."""
        look = {"arrowstyle": "-|>,head_length=0.75,head_width=0.28", "mutation_scale": 10}
        look |= {"color": color, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.5}
        head = self._annotate("", arrowprops=look, gid="direction", zorder=2.2)
        self._arrows.append(Arrow(head, path, at))

    def title(self, text: str | None, default: str, **style: Any) -> None:
        """Set the user's title, which may be empty, or else the default."""
        self.ax.set_title(default if text is None else text or "", fontsize="medium", **style)

    def finish(self, legend: bool, keys: Sequence[Artist] = ()) -> None:
        """Add a legend of all that has a label and of further ``keys``, and make room for it."""
        ax, figure = self.ax, self.ax.figure.figure
        self._handles = [*ax.get_legend_handles_labels()[0], *keys] if legend else []
        if self._has_legend():
            ax.get_legend().remove()
        if self._handles:
            self._add_legend(below=figure.get_layout_engine() is not None)
        make_room(figure)

    def _has_legend(self) -> bool:
        return self._legend is not None and self.ax.get_legend() is self._legend

    def _add_legend(self, below: bool) -> None:
        ax, (columns, size, texts) = self.ax, self._legend_that_fits()
        self._below = (columns, size, texts) if below else None
        under = {"loc": "upper center", "ncols": columns, "frameon": False, "borderaxespad": 0}
        options = (under if below else {"loc": "best"}) | _SPACING
        look = {"fontsize": size, "labelcolor": ax.xaxis.label.get_color(), "labelspacing": 0.3}
        self._legend = ax.legend(self._handles, texts, **look, **options)
        self._legend.set_in_layout(False)  # `measure` accounts for it instead
        for key in self._legend.get_lines():  # a crowd's dots are too small to recognise
            key.set_markersize(max(key.get_markersize(), 4))

    def _share(self) -> float:
        """Return the part of the figure's width that belongs to these axes."""
        if (cell := self.ax.get_subplotspec()) is None:
            return float(self.ax.get_position().width)
        cell = cell.get_topmost_subplotspec()
        return len(cell.colspan) / cell.get_gridspec().ncols

    def _width(self) -> float:
        return self._share() * self.ax.figure.bbox.width * 72 / self.ax.figure.dpi

    def _legend_that_fits(self) -> _Shape:
        """Return the legend with the fewest rows, in smaller type if it has more than two."""
        # Hinting may widen the text a little.
        room = 0.97 * self._width() - (4 if self._share() == 1 else _BESIDE_AXES)
        for size in ("small", "x-small"):
            font = require("matplotlib.font_manager", "plot").FontProperties(size=size)
            spacing = sum(_SPACING.values()) * font.get_size_in_points()
            texts = [_wrapped_text(key.get_label(), font, room - spacing) for key in self._handles]
            widths = [text_width(text, font) + spacing for text in texts]
            for rows in range(1, len(widths) + 1):
                columns = -(-len(widths) // rows)
                if sum(part.max() for part in np.array_split(widths, columns)) <= room:
                    break
            if rows <= 2:
                break
        return columns, size, texts

    def _wrap(self, text: Text, room: float) -> None:
        """Wrap text that is wider than ``room``, unless the user has put line breaks in it."""
        words = text.get_text()
        if "\n" not in words or self._wrapped.get(text) == words:
            words = _wrapped_text(words.replace("\n", " "), text.get_fontproperties(), room)
            text.set_text(words)
            self._wrapped[text] = words

    def fit_title(self) -> None:
        """Break the title into lines, if it is too long."""
        self._wrap(self.ax.title, self._width() - _BESIDE_AXES)

    def _place_legend(self, renderer: RendererBase | None) -> Bbox:
        """Put the legend under the middle of the axes, as far as the page allows."""
        ax, legend = self.ax, self.ax.get_legend()
        reach = legend.get_window_extent(renderer).width / 2 + ax.figure.dpi / 36
        middle, page = ax.bbox.intervalx.mean(), ax.figure.bbox
        shift = (max(min(middle, page.x1 - reach), page.x0 + reach) - middle) / ax.figure.dpi
        moved = require("matplotlib.transforms", "plot").ScaledTranslation
        offset = moved(shift, self._drop, ax.figure.dpi_scale_trans)
        legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + offset)
        return legend.get_window_extent(renderer)

    def measure(self, renderer: RendererBase | None = None, *args: Any, **options: Any) -> Bbox:
        """Replace ``get_tightbbox``: fit the title and the legend, and include them."""
        ax, transforms = self.ax, require("matplotlib.transforms", "plot")
        dpi, for_layout = ax.figure.dpi, options.get("for_layout_only", False)
        self.fit_title()
        self._wrap(ax.yaxis.label, ax.bbox.height * 72 / dpi + (36 if ax.get_title() else 0))
        if for_layout and self._has_legend() and self._below != self._legend_that_fits():
            self._add_legend(below=True)
        box = type(ax).get_tightbbox(ax, renderer, *args, **options)
        if box is None:
            return box
        if self._has_legend() and self._below:
            self._drop = (box.y0 - ax.bbox.y0) / dpi - 0.02
            key = self._place_legend(renderer)
            if for_layout:  # it slides to stay on the page, and needs no wider margins
                key = transforms.Bbox([[box.x0, key.y0], [box.x1, key.y1]])
            box = transforms.Bbox.union([box, key])
        if for_layout:
            # A fixed aspect ratio shrinks the axes. We report the unshrunk box, or the layout would
            # rely on the spare space for labels and then remove it.
            given = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
            box = transforms.Bbox(box.get_points() + given.get_points() - ax.bbox.get_points())
        return box

    def draw(self, renderer: RendererBase) -> None:
        """Replace the axes' ``draw``, to place the labels first."""
        kept = set(self.ax.texts)  # the user may have removed some, or cleared the axes
        self._labels = [label for label in self._labels if label.text in kept]
        self._arrows = [arrow for arrow in self._arrows if arrow.head in kept]
        locator = self.ax.get_axes_locator()  # as at the start of matplotlib's own `draw`
        self.ax.apply_aspect(locator(self.ax, renderer) if locator else None)
        if self._has_legend() and self._below:
            self._place_legend(renderer)
        if self._labels or self._arrows:
            arrange(self.ax, self._labels, self._arrows, renderer)
        type(self.ax).draw(self.ax, renderer)


def make_room(figure: Figure) -> None:
    """Fit the margins to the labels, unless the user has set margins or a layout engine."""
    if figure.get_layout_engine() is not None:
        return
    settings = require("matplotlib", "plot").rcParams
    usual = {name: settings[f"figure.subplot.{name}"] for name in _MARGINS}

    def margins() -> dict[str, float]:
        return {name: getattr(figure.subplotpars, name) for name in _MARGINS}

    cells = [ax.get_subplotspec() for ax in figure.axes]
    if figure.subfigs or None in cells or margins() != getattr(figure, "_twobody_margins", usual):
        return
    grids = {cell.get_topmost_subplotspec().get_gridspec() for cell in cells}
    if len(grids) > 1 or (grid := grids.pop()).locally_modified_subplot_params():
        return
    for _ in range(2):  # the second pass has the ticks and the legend of the first
        require("matplotlib.layout_engine", "plot").TightLayoutEngine(pad=0.6).execute(figure)
    if grid.get_geometry() != (1, 1):  # other panels may be labelled later, so none loses room
        figure.subplots_adjust(**{k: _MARGINS[k](x, usual[k]) for k, x in margins().items()})
    figure._twobody_margins = margins()


def _wrapped_text(text: str, font: FontProperties, room: float) -> str:
    """Return text in lines that fit, broken after a clause where that is enough."""
    if text_width(text, font) <= room or "\n" in text or "$" in text.replace(r"\$", ""):
        return text
    spaces = [k for k, letter in enumerate(text) if letter == " " and k]
    fit = [k for k in spaces if text_width(text[:k], font) <= room] or spaces[:1]
    if not fit:
        return text
    k = ([k for k in fit if text[k - 1] in ",:" or text[k:].startswith((" (", " to "))] or fit)[-1]
    return f"{text[:k]}\n{_wrapped_text(text[k + 1 :], font, room)}"
