"""Which bodies are drawn together, in what colour and under what name."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy._core.units import quantity_and_mask
from twobody_astropy.kernels.typing import Indices
from twobody_astropy.plotting._page.style import COLORS, GREY, Style, ink, palette, unit_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

#: More bodies than this are called a crowd. By default they share one colour and have no names.
FEW = len(COLORS) + 1
_SHADES = 32


class Group(NamedTuple):
    """One body, or all the bodies of a crowd that share a colour."""

    rows: Indices
    color: ColorType
    label: str | None


def groups_of(ax: Axes, names: list[str], style: Style, quantity: str = "") -> list[Group]:
    """Return the groups, and take ``color``, ``cmap`` and ``label`` out of the user's style.

    Numbers as ``color`` get a colour bar, which ``quantity`` names.
    """
    colors, count = require("matplotlib.colors", "plot"), len(names)
    chosen, shades, label = (style.pop(key, None) for key in ("color", "cmap", "label"))
    crowd = count > FEW
    if chosen is None or (not isinstance(chosen, np.ndarray) and colors.is_color_like(chosen)):
        tints = [chosen or _next_color(ax) for _ in range(1 if crowd else count)]
        index = np.zeros(count, int) if crowd else np.arange(count)
    elif isinstance(chosen, str) or np.size(chosen) != count:
        raise ValueError(
            f"color must be a colour, or a colour or a number for each of {count} bodies"
        )
    elif isinstance(np.ravel(np.asarray(chosen, object))[0], str):
        distinct, index = np.unique(np.ravel(chosen), return_inverse=True)
        tints = distinct.tolist()
    else:
        tints, index = _shades(ax, chosen, shades, quantity)
    if crowd:
        parts = [(np.flatnonzero(index == k), tints[k]) for k in np.unique(index)]
        names = [f"{count:,} bodies" if len(parts) == 1 else ""] * len(parts)
    else:
        parts = [(np.array([row]), tints[k]) for row, k in enumerate(index)]
    names = names if label is None else [label] + [""] * (len(parts) - 1)
    return [Group(*part, name or None) for part, name in zip(parts, names, strict=True)]


def _next_color(ax: Axes) -> ColorType:
    """Return the next colour of these axes, whose cycle continues from earlier calls."""
    ax._twobody_colors = getattr(ax, "_twobody_colors", 0) + 1
    return (*palette(ax), ink(ax))[(ax._twobody_colors - 1) % FEW]


def _shades(
    ax: Axes, numbers: u.Quantity, name: str | None, quantity: str
) -> tuple[list[ColorType], Indices]:
    """Add a colour bar. Return its colours and each body's index; missing values are grey."""
    given, mask = quantity_and_mask(numbers, "color")
    values = np.ravel(given.value if mask is None else np.where(mask, np.nan, given.value))
    known = np.isfinite(values)
    if not known.any():
        raise ValueError("color has no finite number")
    matplotlib = require("matplotlib", "plot")
    # One end of viridis is hard to see on a dark background, and the other on a white one.
    usual = matplotlib.colormaps["viridis"](
        np.linspace(0, 0.8, _SHADES) + 0.2 * (ink(ax) == "white")
    )
    shades = matplotlib.colormaps.get_cmap(name or matplotlib.colors.ListedColormap(usual))
    scale = matplotlib.colors.Normalize(values[known].min(), values[known].max())
    unit = unit_text(given.unit)
    label = f"{quantity} ({unit})" if quantity and unit else quantity or unit
    bar = require("matplotlib.cm", "plot").ScalarMappable(scale, shades)
    ax.figure.colorbar(bar, ax=ax, label=label, shrink=0.8, aspect=30)
    index = (np.asarray(scale(np.where(known, values, scale.vmin))) * _SHADES).astype(int)
    tints = [tuple(color) for color in shades((np.arange(_SHADES) + 0.5) / _SHADES)]
    return [*tints, GREY], np.where(known, index.clip(0, _SHADES - 1), _SHADES)
