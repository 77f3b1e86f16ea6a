"""Floats as text, a column at a time: the characters that Python writes, several times quicker.

Text is a matrix of bytes with a row for each cell. Zero bytes in it are padding. A value that
is out of range, or too near a tie between two roundings, is left to Python.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twobody_astropy.kernels.typing import Floats, Mask

Text: TypeAlias = NDArray[np.uint8]
Integers: TypeAlias = NDArray[np.int64]

# Every power up to 1e22 is a float exactly.
_POWERS = np.array([float(10**k) for k in range(23)])
_WHOLE_POWERS = 10 ** np.arange(19, dtype=np.int64)
_GROUP = 10_000
_PLACES = 20
_NEAR_TIE = 1e-6
_LONGEST_REPR = len("-2.2250738585072014e-308")
# Four digits at a time, and then the same without their trailing zeros.
_GROUPS = np.array(
    [b"%04d" % k for k in range(_GROUP)] + [(b"%04d" % k).rstrip(b"0") for k in range(_GROUP)], "S4"
).view(np.uint32)
# Row k keeps the last k of the places.
_LAST = (np.arange(_PLACES) >= np.arange(_PLACES, -1, -1)[:, None]) * np.uint8(255)


def as_matrix(texts: ArrayLike) -> Text:
    """Return strings as UTF-8."""
    texts = np.ascontiguousarray(texts, dtype=str)
    codes = texts.view(np.uint32).reshape(len(texts), texts.itemsize // 4)
    if codes.max(initial=0) < 128:  # far quicker than encoding string by string
        return codes.astype(np.uint8)
    data = np.char.encode(texts, "utf-8", "backslashreplace")
    return data.view(np.uint8).reshape(len(texts), -1)


def _halves(value: Floats) -> tuple[Floats, Floats]:
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


def _rounded(size: Floats, power: Floats) -> tuple[Integers, Floats]:
    """Return the integer nearest to the exact product (Dekker 1971), and what is left over."""
    product = size * power
    (a, b), (c, d) = _halves(size), _halves(power)
    whole = np.rint(product)
    rest = (product - whole) + (((a * c - product) + a * d + b * c) + b * d)
    step = np.rint(rest)
    return whole.astype(np.int64) + step.astype(np.int64), rest - step


def _digits(numbers: Integers, places: int, *, strip: bool = False) -> Text:
    """Return the last so many digits of each number, perhaps without their trailing zeros."""
    groups = np.empty((len(numbers), -(-places // 4)), np.uint32)
    stripped = np.full(len(numbers), _GROUP * strip)
    for k in reversed(range(groups.shape[1])):
        higher = numbers // _GROUP
        group = numbers - higher * _GROUP
        groups[:, k] = _GROUPS.take(group + stripped)
        numbers, stripped = higher, stripped * (group == 0)
    return groups.view(np.uint8)[:, groups.shape[1] * 4 - places :]


def _whole_part(whole: Integers, negative: Mask, blank: int) -> Text:
    """Return integers with their signs, aligned to the right."""
    width = len(str(whole.max(initial=0))) + 1
    text = _digits(whole, width)
    sign, written = np.where(negative, np.uint8(ord("-")), np.uint8(blank)), np.True_
    for k in range(1, width):
        more = whole >= _WHOLE_POWERS[k]
        text[:, -1 - k] = np.where(more, text[:, -1 - k], np.where(written, sign, np.uint8(blank)))
        written = more
    return text


def _leave_to_python(values: Floats, rows: Mask, write: Callable[[float], str]) -> list[str]:
    return list(map(write, values[rows].tolist()))


def shortest(values: Floats) -> Text:
    """Return what `repr` does: the fewest digits that give each float back."""
    size = abs(values)
    usual = (size >= 1e-4) & (size < 1e15)
    size = np.where(usual, size, 1.0)
    decimals = np.minimum(16 - np.floor(np.log10(size)).astype(np.intp), _PLACES)
    power = _POWERS.take(decimals)
    full, rest = _rounded(size, power)
    usual &= (full >= 10**16) & (full < 10**17) & (abs(rest) < 0.5 - _NEAR_TIE)
    # Any number within half the spacing of floats reads back as the same float. That reach is at
    # most 11 units of the 17th digit, so only 16 and 15 digits need be tried: a shorter form is
    # the 15-digit one without its trailing zeros.
    reach, number = np.spacing(size) * power / 2, full
    for unit in (10, 100):
        nearest = (full + (unit // 2 - (rest < 0))) // unit * unit
        miss = abs((full - nearest) + rest)
        usual &= (abs(miss - reach) > _NEAR_TIE) & (abs(miss - unit / 2) > _NEAR_TIE)
        number = np.where(miss < reach, nearest, number)
    whole = size.astype(np.int64)
    fraction = number - whole * _WHOLE_POWERS.take(decimals, mode="clip")
    front = _whole_part(whole, values < 0, 0)
    text = np.zeros((len(values), max(front.shape[1] + 1 + _PLACES, _LONGEST_REPR)), np.uint8)
    text[:, : front.shape[1]] = front
    text[:, -_PLACES - 1] = ord(".")
    text[:, -_PLACES:] = _digits(fraction, _PLACES, strip=True) & _LAST.take(decimals, axis=0)
    text[fraction == 0, -1] = ord("0")
    others = np.array(_leave_to_python(values, ~usual, repr), f"S{text.shape[1]}")
    text[~usual] = others.view(np.uint8).reshape(-1, text.shape[1])
    return text


def fixed(values: Floats, decimals: int) -> Text:
    """Return what the format ``z.{decimals}f`` does, for 1 to 18 decimals, aligned to the right."""
    usual = abs(values) < 1e18 / _POWERS[decimals]
    number, rest = _rounded(np.where(usual, abs(values), 0.0), _POWERS[decimals])
    usual &= abs(rest) < 0.5 - _NEAR_TIE
    number *= usual
    front = _whole_part(number // _WHOLE_POWERS[decimals], (values < 0) & (number > 0), ord(" "))
    if (front[:, 0] == ord(" ")).all():
        front = front[:, 1:]
    point = np.full((len(values), 1), ord("."), np.uint8)
    text = np.hstack([front, point, _digits(number, decimals)])
    return overwrite(text, ~usual, _leave_to_python(values, ~usual, f"{{:z.{decimals}f}}".format))


def fill_in(pattern: str, numbers: Integers, negative: Mask) -> Text:
    """Return strings like ``pattern``, with the digits of integers for its 0s and a sign for +."""
    places = np.array(list(pattern))
    text = np.tile(places.view(np.uint32), (len(numbers), 1))
    text[:, places == "0"] = _digits(numbers, pattern.count("0"))
    text[np.ix_(negative, places == "+")] = ord("-")
    return text.view(f"U{len(pattern)}")[:, 0]


def overwrite(text: Text, rows: Mask, cells: list[str]) -> Text:
    """Return right-aligned text with other ASCII cells, or one for all, in some of its rows."""
    if not rows.any():
        return text
    text = widen(text, max(map(len, cells)) - text.shape[1])
    text[rows] = as_matrix([cell.rjust(text.shape[1]) for cell in cells])
    return text


def widen(text: Text, spaces: int) -> Text:
    """Return text with so many spaces before it, if that is more than none."""
    return np.pad(text, ((0, 0), (spaces, 0)), constant_values=ord(" ")) if spaces > 0 else text


def join(columns: list[Text | bytes], size: int) -> str:
    """Return the text of matrices side by side. One that is ``bytes`` is the same in each row."""
    matrices = [
        np.broadcast_to(np.frombuffer(x, np.uint8), (size, len(x))) if isinstance(x, bytes) else x
        for x in columns
    ]
    return np.hstack(matrices).tobytes().translate(None, b"\0").decode()
