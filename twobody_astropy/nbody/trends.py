"""Separate the secular and periodic terms of osculating elements."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable
from astropy.time import Time

from twobody_astropy._core.errors import warn
from twobody_astropy._core.offline import offline
from twobody_astropy._core.tables import ResultTable
from twobody_astropy._core.times import from_tdb_parts, tdb_parts
from twobody_astropy.bodies.centers import units_of
from twobody_astropy.kernels.typing import Floats, Mask
from twobody_astropy.orbit import Orbit

__doctest_requires__ = {"element_trends": ["rebound"]}

_TURNING = ("node", "argp", "lon_peri")
ELEMENTS = ("a", "e", "q", "inc", *_TURNING)
# If an angle jumps by more degrees than this between epochs, unwrapping may lose whole turns.
_JUMP = 150
# A slower term cannot be told from the trend, and would corrupt it.
_FEWEST_CYCLES = 1.5
_PADDING = 8
_ROUNDING = 1e-13


class _Fit(NamedTuple):
    """A line and sinusoids, in a time that runs from -1/2 to 1/2."""

    cycles: Floats
    #: The mean, the slope, each term's cosine, and each term's sine.
    coefficients: Floats
    residual: Floats


def _basis(x: Floats, cycles: Floats) -> Floats:
    phase = 2 * np.pi * x[:, None] * cycles
    return np.column_stack([np.ones(x.size), x, np.cos(phase), np.sin(phase)])


def _solve(x: Floats, y: Floats, cycles: Floats) -> _Fit:
    basis = _basis(x, cycles)
    coefficients = np.asarray(np.linalg.lstsq(basis, y, rcond=None)[0], np.float64)
    return _Fit(cycles, coefficients, y - basis @ coefficients)


def _strongest(x: Floats, fit: _Fit) -> float | None:
    """Return the cycles of the residual's highest peak, away from those already found."""
    even = np.interp(np.linspace(-0.5, 0.5, x.size), x, fit.residual)
    power = abs(np.fft.rfft(even * np.hanning(x.size), _PADDING * x.size))
    cycles = np.asarray(np.fft.rfftfreq(_PADDING * x.size, 1 / (x.size - 1)), np.float64)
    free = _separate(x, cycles) & (abs(cycles[:, None] - fit.cycles) >= 1).all(axis=1)
    return float(cycles[free][power[free].argmax()]) if free.any() else None


def _separate(x: Floats, cycles: Floats) -> Mask:
    """Tell which frequencies are clear of the trend, and of the Nyquist frequency."""
    return (cycles >= _FEWEST_CYCLES) & (cycles <= x.size / 2 - 1)


def _refine(x: Floats, y: Floats, fit: _Fit) -> _Fit:
    """Improve all the frequencies together by Gauss-Newton steps, while that helps."""
    count = fit.cycles.size
    for _ in range(12):
        basis = _basis(x, fit.cycles)
        cosine, sine = fit.coefficients[2:].reshape(2, count)
        change = sine * basis[:, 2 : 2 + count] - cosine * basis[:, 2 + count :]
        size = np.hypot(cosine, sine)
        design = np.hstack([basis, 2 * np.pi * x[:, None] * change / size])
        step = np.linalg.lstsq(design, fit.residual, rcond=None)[0][-count:] / size
        cycles = fit.cycles + np.clip(step, -0.25, 0.25)
        cycles = np.where(_separate(x, cycles), cycles, fit.cycles)
        better = _solve(x, y, cycles)
        # Two terms that drift together would cancel each other at any size.
        if (np.diff(np.sort(cycles)) < 0.5).any() or better.residual.std() >= fit.residual.std():
            break
        fit = better
        if abs(step).max() < 1e-9:
            break
    return fit


def _fit(x: Floats, y: Floats, terms: int) -> _Fit:
    fit = _solve(x, y, np.empty(0))
    floor = _ROUNDING * max(abs(y).max(), 1.0)
    while fit.cycles.size < terms and fit.residual.std() > floor:
        if (cycles := _strongest(x, fit)) is None:
            break
        fit = _refine(x, y, _solve(x, y, np.append(fit.cycles, cycles)))
    return fit


def _row(x: Floats, values: Floats, terms: int) -> tuple[float, float, Floats, Floats, float]:
    """Return the mean, the slope, the terms' sizes and cycles, largest first, and the rms."""
    sizes, cycles = np.zeros(terms), np.full(terms, np.nan)
    if not np.isfinite(values).all():
        return np.nan, np.nan, sizes * np.nan, cycles, np.nan
    fit = _fit(x, values, terms)
    found = np.hypot(*fit.coefficients[2:].reshape(2, -1))
    order = np.argsort(-found)
    sizes[: found.size], cycles[: found.size] = found[order], fit.cycles[order]
    return fit.coefficients[0], fit.coefficients[1], sizes, cycles, fit.residual.std()


def element_series(orbits: Orbit, names: Sequence[str]) -> dict[str, u.Quantity]:
    """Return some elements of orbits in order of epoch, with the angles unwrapped."""
    length = units_of(orbits.center).length
    a = orbits.a.to(length)
    if not ((a > 0).all() or (a < 0).all()):  # it has passed through infinity
        a = a * np.nan
    series = {
        "a": a,
        "e": orbits.e * u.one,
        "q": orbits.q.to(length),
        "inc": orbits.inc.deg * u.deg,
    }
    for name in _TURNING:
        series[name] = np.unwrap(getattr(orbits, name).deg, period=360) * u.deg
    return {name: series[name] for name in names}


def _warn_of_jumps(series: dict[str, u.Quantity]) -> None:
    turning = [name for name in series if name in _TURNING]
    if lost := [name for name in turning if abs(np.diff(series[name].value)).max() > _JUMP]:
        warn(
            f"The trends of {', '.join(lost)} mean little: they jump by over {_JUMP} deg between "
            "epochs. The epochs are too far apart, or the orbit is nearly circular or uninclined."
        )


def _cells(quantities: list[u.Quantity]) -> Column:
    """Return a column whose rows each have their own unit."""
    cells = np.empty(len(quantities), object)
    for k, quantity in enumerate(quantities):
        cells[k] = quantity
    return Column(cells, format=_show)


def _show(cell: u.Quantity) -> str:
    numbers = " ".join(f"{number:.6g}" for number in np.ravel(cell.value))
    return f"{numbers} {cell.unit}".strip()


class _Trends(ResultTable):
    """No file format allows a unit for each cell, so this table is saved as plain columns."""

    def write(self, *args: object, **options: object) -> None:
        """Write the numbers, with a column for each term, and the units in columns of text."""
        plain = QTable(meta=self.meta)
        if isinstance(epoch := plain.meta.get("epoch"), Time):
            plain.meta["epoch"] = f"JD{epoch.jd1 + epoch.jd2:.8f} {epoch.scale.upper()}"
        for name, column in self.columns.items():
            mixed = isinstance(column, Column) and column.dtype.kind == "O"
            values = np.array([cell.value for cell in column]) if mixed else column
            if values.ndim == 1:
                plain[name] = values
            else:
                plain.update({f"{name}_{k + 1}": term for k, term in enumerate(values.T)})
            if mixed:
                plain[f"{name}_unit"] = [str(cell.unit) or "1" for cell in column]
        for column in plain.itercols():
            column.info.format = None
        plain.write(*args, **options)


def element_trends(orbits: Orbit, terms: int = 3) -> QTable:
    """Fit a line and the largest periodic terms to each element of one body's orbits.

    Parameters
    ----------
    orbits : `Orbit`
        1-D: osculating orbits at many epochs, best evenly spaced. A period under two spacings
        is aliased to a longer one; one over two thirds of the span counts as trend.
    terms : int
        How many periodic terms to look for.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each ``element`` (``a``, ``e``, ``q``, ``inc``, ``node``, ``argp``,
        ``lon_peri``), which ``.loc`` finds by name. The line is ``mean`` at ``meta["epoch"]``, the
        middle of the span, and changes at ``rate``. ``amplitudes`` and ``periods`` are the terms,
        largest first (0 and NaN where there are fewer), and ``rms`` is what remains. Each cell is
        a Quantity in its element's own unit. The table's ``write`` saves plain numbers, with a
        column for each term and the units in columns such as ``rate_unit``.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from astropy.time import Time
    >>> from twobody_astropy import NBodySystem, nbody
    >>> system = NBodySystem.solar_system(Time("J2000"), moon=True)
    >>> moon = system.osculating("moon", "earth", system.epoch + np.arange(0, 1500, 3) * u.day)
    >>> node = nbody.element_trends(moon).loc["node"]
    >>> print(f"{node['rate']:.0f}, and {node['amplitudes'][0]:.1f} in {node['periods'][0]:.0f}")
    -19 deg / yr, and 1.5 deg in 173 d
    """
    return trends_of(orbits, terms, ELEMENTS)


def trends_of(orbits: Orbit, terms: int, names: Sequence[str]) -> QTable:
    """Do the work of `element_trends`, for some of the elements."""
    if not isinstance(orbits, Orbit):
        raise TypeError(f"orbits must be an Orbit, such as osculating gives, not {orbits!r:.60}")
    if (terms := operator.index(terms)) < 0:
        raise ValueError(f"terms must not be negative, and is {terms}")
    if orbits.ndim != 1:
        raise ValueError(f"orbits must be 1-D and of one body; these have shape {orbits.shape}")
    if orbits.name is not None and np.any(orbits.name != orbits.name[:1]):
        raise ValueError("orbits must be 1-D and of one body; these have different names")
    with offline():
        jd1, jd2 = tdb_parts(orbits.epoch)
        days, rows = np.unique((jd1 - jd1[:1]) + jd2, return_index=True)
        if days.size < 3 * terms + 3:
            raise ValueError(
                f"a line and {terms} terms need {3 * terms + 3} different epochs or more, and "
                f"these orbits have {days.size}"
            )
        middle, span = (days[0] + days[-1]) / 2, days[-1] - days[0]
        epoch = from_tdb_parts(jd1[0], middle, orbits.epoch)
        series = element_series(orbits[rows], names)
    _warn_of_jumps(series)
    fits = (_row((days - middle) / span, values.value, terms) for values in series.values())
    mean, slope, sizes, cycles, rms = map(np.array, zip(*fits, strict=True))
    mean[np.isin(names, _TURNING)] %= 360

    def cells(numbers: Floats, per: u.UnitBase = u.one) -> Column:
        return _cells([x * (v.unit / per) for x, v in zip(numbers, series.values(), strict=True)])

    table = _Trends(
        {
            "element": list(series),
            "mean": cells(mean),
            "rate": cells(slope / u.day.to(u.yr, span), u.yr),
            "amplitudes": cells(sizes),
            "periods": span / cycles * u.day,
            "rms": cells(rms),
        },
        meta={"epoch": epoch},
    )
    table["periods"].info.format = ".6g"
    table.add_index("element")
    return table
