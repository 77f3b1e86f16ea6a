"""The package's warning, and errors that name the rows at fault."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import astropy.units as u
import numpy as np
from astropy.utils.exceptions import AstropyUserWarning
from numpy.typing import ArrayLike

from twobody_astropy._core.pickles import released
from twobody_astropy.kernels.typing import Mask, Shape

_ROWS_SHOWN = 5
_this_thread = threading.local()


@released()
class TwoBodyWarning(AstropyUserWarning):
    """A result was returned, but it may be incomplete or less accurate than expected."""


@released()
class DriftWarning(TwoBodyWarning):
    """A two-body position may be further than ``conf.drift_limit_arcsec`` from the true one."""


@contextmanager
def collect_warnings() -> Iterator[list[TwoBodyWarning]]:
    """Yield a list that takes this thread's warnings from `warn`, to be issued elsewhere."""
    before, _this_thread.messages = getattr(_this_thread, "messages", None), []
    try:
        yield _this_thread.messages
    finally:
        _this_thread.messages = before


def warn(message: str, category: type[TwoBodyWarning] = TwoBodyWarning) -> None:
    """Issue a `TwoBodyWarning` that points at the caller's own line."""
    if (messages := getattr(_this_thread, "messages", None)) is not None:
        messages.append(category(message))
        return
    frame = sys._getframe()
    level = 1
    inside = ("twobody_astropy", "contextlib", "functools")
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class RowError(ValueError):
    """Some rows of an argument are invalid.

    Readers use ``bad`` (a boolean array) and ``reason`` to report those rows and keep the rest.
    """

    bad: Mask
    reason: str


@contextmanager
def without_rows() -> Iterator[None]:
    """Leave the rows out of a `RowError`, where they belong to a grid that the user never saw."""
    try:
        yield
    except RowError as error:
        raise ValueError(error.reason) from None


def describe_rows(bad: Mask) -> str:
    """Return a phrase such as ``"rows 1, 4"`` for the true elements of an array."""
    found = np.argwhere(bad)
    shown = [str(row[0] if len(row) == 1 else tuple(row)) for row in found[:_ROWS_SHOWN].tolist()]
    more = f" and {len(found) - _ROWS_SHOWN} more" if len(found) > _ROWS_SHOWN else ""
    return f"row{'s' * (len(found) > 1)} {', '.join(shown)}{more}"


def _element(value: ArrayLike, shape: Shape, index: tuple[np.intp, ...]) -> object:
    if isinstance(value, list | tuple) and value and hasattr(value[0], "unit"):
        value = u.Quantity([u.Quantity(cell) for cell in value])
    return np.broadcast_to(value, shape, subok=True)[index]


def refuse(bad: ArrayLike, reason: str, **values: ArrayLike) -> None:
    """Raise a `RowError` if any of ``bad`` is true, quoting ``values`` at the first such row."""
    bad = np.asarray(bad)
    if not bad.any():
        return
    first = np.unravel_index(bad.argmax(), bad.shape)
    quoted = ", ".join(
        f"{name} = {_element(value, bad.shape, first)}" for name, value in values.items()
    )
    details = [text for text in (describe_rows(bad) if bad.ndim else "", quoted) if text]
    error = RowError(f"{reason} ({': '.join(details)})" if details else reason)
    error.bad, error.reason = bad, reason
    raise error
