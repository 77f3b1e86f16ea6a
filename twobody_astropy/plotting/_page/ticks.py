"""Ticks that adapt to a zoom, and are as dense as their labels allow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from twobody_astropy._core.extras import require
from twobody_astropy.kernels.typing import Floats
from twobody_astropy.plotting._page.style import minus, text_width

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.ticker import Locator

_MOST = 9


def round_numbers(low: float, high: float, most: int) -> Floats:
    """Return round numbers that divide a range into at most ``most`` parts."""
    locator = require("matplotlib.ticker", "plot").MaxNLocator(most, steps=[1, 2, 5, 10])
    return locator.tick_values(low, high)


def _number_text(value: float, step: float) -> str:
    """Estimate matplotlib's tick label, for its width. A large power of ten is factored out."""
    return minus(f"{value / step:.1f}" if step >= 1e6 else f"{value:.10g}")


class Ticks:
    """The ticks of one axis, placed by ``choose`` and labelled by ``write``, given their step."""

    def __init__(
        self,
        axis: Axis,
        choose: Callable[[float, float, int], Floats] = round_numbers,
        write: Callable[[float, float], str] = _number_text,
    ) -> None:
        self.axis, self.choose, self.write = axis, choose, write
        self._key: tuple[float, ...] = ()
        self._shown: Floats = np.empty(0)
        self._step = 1.0
        self.most = _MOST
        axis.set_major_locator(_locator(self))
        if write is not _number_text:
            axis.set_major_formatter(self.text)
        elif hasattr(formatter := axis.get_major_formatter(), "set_useOffset"):
            formatter.set_useOffset(False)  # an offset in a corner is easily missed

    def _candidates(self, low: float, high: float) -> Iterator[tuple[Floats, float]]:
        """Yield ever fewer ticks, with the step of their grid, which sets the labels' digits.

        One tick alone gives no scale, so the last are pairs from near the ends.
        """
        grids = []
        for most in range(self.most, 0, -1):
            values = self.choose(low, high, most)
            values = values[(values >= low) & (values <= high)]
            grids.append((values, np.diff(values).min(initial=high - low)))
            yield grids[-1]
        for values, step in reversed(grids):
            for pair in ([0, -1], [0, -2], [1, -1], [1, -2]) if len(values) > 2 else ():
                yield np.unique(values[pair]), step
        yield values[len(values) // 2 :][:1], step

    def values(self) -> Floats:
        """Return the most ticks whose labels stay apart."""
        axis, across = self.axis, self.axis.axis_name == "x"
        low, high = sorted(axis.get_view_interval())
        font = axis.majorTicks[0].label1.get_fontproperties()
        scale, size = 72 / axis.figure.dpi, font.get_size_in_points()
        length = axis.axes.bbox.size[0 if across else 1] * scale
        ends = axis.axes.transData.transform([[low, 0], [high, 0]])[:, 0]
        margins = (axis.figure.bbox.x1 - ends) * scale if across else np.full(2, 1e9)
        if self._key != (key := (low, high, length, size, self.most, *margins)):
            for values, step in self._candidates(low, high):
                texts = (self.write(value, step) for value in values) if across else ()
                least = (1.3 if len(values) > 2 else 0.5) * size
                width = max([least, *(text_width(text, font) for text in texts)])
                # The layout cannot leave a margin for a tick that it has not seen yet.
                shown = values[np.interp(values, [low, high], margins) > 0.52 * width]
                apart = length * np.diff(values).min(initial=high - low) / (high - low)
                if len(shown) > 1 and width + 0.8 * size <= apart:
                    break
            self._key, self._shown, self._step = key, shown, step
        return self._shown

    def text(self, value: float, position: int | None = None) -> str:
        """Return the label of a tick, or with no position the value under the pointer."""
        steps = np.diff(np.unique(self.axis.get_majorticklocs()))
        step = steps.min() if steps.size else np.ptp(self.axis.get_view_interval()) / _MOST
        if getattr(self.axis.get_major_locator(), "ticks", None) is self:
            step = self._step
        return self.write(value, step / 1000 if position is None else step)


def _locator(ticks: Ticks) -> Locator:
    locator = _locator_class()()
    locator.ticks = ticks
    return locator


@cache
def _locator_class() -> type:
    """Return a class that cannot be defined until matplotlib is imported."""

    class Fitted(require("matplotlib.ticker", "plot").Locator):  # type: ignore[misc]
        def __call__(self) -> Floats:
            return self.ticks.values()

        def set_params(self, nbins: int | str = "auto", **_: object) -> None:
            self.ticks.most = _MOST if isinstance(nbins, str) else nbins

        def __reduce__(self) -> tuple[object, ...]:
            return _locator, (None,), vars(self)

    return Fitted
