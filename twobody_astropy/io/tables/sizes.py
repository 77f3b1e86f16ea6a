"""Which two of e, a, q, the apoapsis and the period to trust, in a table that has more of them."""

import itertools
import re
from collections.abc import Mapping

import astropy.units as u
import numpy as np

from twobody_astropy._core.errors import warn
from twobody_astropy.io.tables.orbit_rows import ROUND_ORBIT, SIZES
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.numbers import texts
from twobody_astropy.kernels.typing import Floats, Indices, Mask

_DECIMAL = re.compile(r"[+-]?\d*\.\d+")
_KEYS = SIZES[:5]
# The usual pair is kept unless another is this many times as precise.
_GAIN = 8
# Beyond rounding, sizes may differ by this fraction because of another GM or astronomical unit.
_SLACK = {"period": 2e-3}
_USUAL_SLACK = 1e-4

Pair = tuple[str, str]


@np.errstate(all="ignore")
def most_precise(
    given: Mapping[str, u.Quantity],
    cells: Mapping[str, np.ndarray],
    by_anomaly: Mask,
    gm: u.Quantity,
    report: Report,
    lines: Indices,
) -> dict[str, Mask]:
    """Return the rows in which each size is too coarse to use, and warn where the sizes disagree.

    ``cells`` has the columns as they were written, and
    ``by_anomaly`` marks the rows that have a mean anomaly, for which e and a are the usual pair.
    """
    keys = [key for key in _KEYS if key in given]
    if len(keys) < 3:
        return {}
    gm = np.broadcast_to(gm.to_value(u.au**3 / u.day**2), len(lines))
    scales = {key: given[key].unit.to({"e": u.one, "period": u.day}.get(key, u.au)) for key in keys}
    values = {key: given[key].value * scales[key] for key in keys}
    e = values.get("e", np.zeros(len(lines)))
    for key in {"a", "apoapsis", "period"} & set(keys):  # open orbits have arbitrary values here
        unbound = (e == 1) if key == "a" else (e >= 1)
        values[key] = np.where(unbound | (values[key] == 0), np.nan, values[key])
    if "a" in keys:
        values["a"] = np.where(e > 1, -abs(values["a"]), values["a"])
    pairs = [pair for pair in itertools.combinations(keys, 2) if pair != ("a", "period")]
    usual = np.array([np.isfinite(values[x] + values[y]) for x, y in pairs]).argmax(axis=0)
    if ("e", "a") in pairs:
        usual[by_anomaly & (e < ROUND_ORBIT) & np.isfinite(values["a"])] = pairs.index(("e", "a"))
    differs = np.zeros(len(lines), bool)
    for index in np.unique(usual):
        implied = _all_sizes(pairs[index], values, gm)
        for key in keys:
            differs |= (usual == index) & (
                abs(implied[key] - values[key]) > 1e-9 * abs(values[key])
            )
    rows = np.flatnonzero(differs)
    if not rows.size:
        return {}
    values = {key: column[rows] for key, column in values.items()}
    steps = {key: _step(given[key].value[rows], cells[key][rows]) * scales[key] for key in keys}
    errors, agrees = np.array([_judge(x, values, steps, gm[rows]) for x in pairs]).swapaxes(0, 1)
    each, best = np.arange(len(rows)), errors.argmin(axis=0)
    usual = usual[rows]
    better = (errors[best, each] * _GAIN < errors[usual, each]) & (agrees[best, each] > 0)
    if (doubtful := rows[~better & (agrees[usual, each] == 0) & report.keeps(lines[rows])]).size:
        pair = pairs[usual[np.searchsorted(rows, doubtful[0])]]
        _warn(report, keys, pair, lines[doubtful])
    coarse = {key: np.zeros(len(lines), bool) for key in keys}
    for key in keys:
        coarse[key][rows] = better & ~np.array([key in pair for pair in pairs])[best]
    return coarse


def _warn(report: Report, keys: list[str], pair: Pair, lines: Indices) -> None:
    if report.on_error != "ignore":
        more = f" and {len(lines) - 1} more" * (len(lines) > 1)
        warn(
            f"{report.label}: {', '.join(keys)} disagree by more than their rounding in "
            f"{report.place} {lines[0]}{more}; {' and '.join(pair)} are used"
        )


def _step(values: Floats, cells: np.ndarray) -> Floats:
    """Return a unit of each number's last decimal."""
    step = abs(values) * 1e-15
    for decimals in range(14, -1, -1):
        written = abs(np.round(values, decimals) - values) <= abs(values) * 4e-16
        step = np.where(written, np.maximum(10.0**-decimals, step), step)
    if cells.dtype.kind in "OSU":  # text also shows its trailing zeros
        zeros = (len(x) - len(x.rstrip("0")) if _DECIMAL.fullmatch(x) else 0 for x in texts(cells))
        step = np.maximum(step * 0.1 ** np.fromiter(zeros, int), abs(values) * 1e-15)
    return step


def _judge(
    pair: Pair, values: dict[str, Floats], steps: dict[str, Floats], gm: Floats
) -> tuple[Floats, Mask]:
    """Return the relative error that rounding gives this pair, and where it fits the others."""
    implied = _all_sizes(pair, values, gm)
    moved = [_all_sizes(pair, values | {key: values[key] + steps[key] / 1e3}, gm) for key in pair]
    spread = {key: 1e3 * sum(abs(x[key] - implied[key]) for x in moved) for key in _KEYS}
    error = np.maximum(spread["q"] / abs(implied["q"]), spread["a"] / abs(implied["a"]))
    agrees = np.ones(len(gm), bool)
    for key, value in values.items():
        allowed = steps[key] + spread[key] + _SLACK.get(key, _USUAL_SLACK) * abs(value)
        agrees &= ~(abs(implied[key] - value) > allowed)
    return np.where(np.isnan(error) | (implied["e"] < 0), np.inf, error), agrees


def _all_sizes(pair: Pair, values: dict[str, Floats], gm: Floats) -> dict[str, Floats]:
    """Return the five sizes that two of them imply, in au and days."""
    two = {key: values[key] for key in pair}
    if "period" in two:
        two["a"] = np.cbrt(gm * (two["period"] / (2 * np.pi)) ** 2)
    if "a" not in two:
        if "e" not in two:
            two["a"] = (two["q"] + two["apoapsis"]) / 2
        else:
            two["a"] = two["q"] / (1 - two["e"]) if "q" in two else two["apoapsis"] / (1 + two["e"])
    a = two["a"]
    if "q" not in two:
        two["q"] = a * (1 - two["e"]) if "e" in two else 2 * a - two["apoapsis"]
    q = two["q"]
    period = 2 * np.pi * np.sqrt(a**3 / gm)
    return {"e": 1 - q / a, "q": q, "a": a, "apoapsis": 2 * a - q, "period": period}
