"""How fitted orbits are printed: one as a list of its elements, and many as a row each."""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from twobody_astropy._core.times import on_scale, printable
from twobody_astropy.cli.output.destination import write_blocks
from twobody_astropy.orbit.columns import extra_numbers

if TYPE_CHECKING:
    from twobody_astropy.fitting import OrbitFit

_ELEMENTS = {"a": u.au, "e": u.one, "q": u.au}
_ELEMENTS |= dict.fromkeys(("inc", "node", "argp", "mean_anomaly"), u.deg)
_MAGNITUDES = ("H", "M1")
_UNDETERMINED = "no: other orbits may fit as well, and the sigmas are only a rough guide"


class Outcome(NamedTuple):
    """The result of fitting one body's observations."""

    name: str
    observations: int
    fit: "OrbitFit | None"
    #: The warnings, or the reason that there is no fit.
    remarks: list[str]


def print_outcomes(outcomes: list[Outcome], format: str | None, scale: str) -> None:
    """Write the elements and the quality of each fit to standard output."""
    table = _table(outcomes, scale)
    if len(table) == 1 and format in (None, "text"):
        sys.stdout.write("".join(f"{key:<14}{text}\n" for key, text in _listing(table).items()))
        return
    styles = {name: ".3g" for name in table.colnames if name.endswith("_sigma")}
    styles |= dict.fromkeys(_ELEMENTS, ".6f") | {"rms": ".2f", "arc": ".2f"}
    write_blocks([table], argparse.Namespace(output=None, format=format, overwrite=False), styles)


def _table(outcomes: list[Outcome], scale: str) -> QTable:
    fits = [outcome.fit for outcome in outcomes]

    def column(value: Callable[["OrbitFit"], u.Quantity], unit: u.UnitBase) -> u.Quantity:
        return u.Quantity([value(fit) if fit else np.nan * unit for fit in fits], unit)

    def dates(name: str) -> list[str]:
        times = [getattr(fit.orbit, name) if fit else None for fit in fits]
        return ["" if time is None else _date(on_scale(time, scale)) for time in times]

    columns = {
        "name": [outcome.name for outcome in outcomes],
        "determined": [bool(fit and fit.determined) for fit in fits],
        "used": [int(fit.residuals["used"].sum()) if fit else 0 for fit in fits],
        "observations": [outcome.observations for outcome in outcomes],
        "arc": column(_arc, u.day),
        "rms": column(lambda fit: fit.rms, u.arcsec),
        "epoch": dates("epoch"),
    }
    for name, unit in _ELEMENTS.items():
        columns[name] = column(attrgetter(f"orbit.{name}"), unit)
        columns[f"{name}_sigma"] = column(partial(_sigma, name), unit)
    columns |= {"t_peri": dates("t_peri"), "t_peri_sigma": column(partial(_sigma, "t_peri"), u.day)}
    for name in _MAGNITUDES:
        if np.isfinite(values := column(partial(_magnitude, name), u.mag)).any():
            columns[name] = values
    return QTable(columns, meta={"center": "sun", "plane": "ecliptic", "scale": scale})


def _sigma(name: str, fit: "OrbitFit") -> u.Quantity:
    return fit.uncertain.sigma(name)


def _magnitude(name: str, fit: "OrbitFit") -> u.Quantity:
    return extra_numbers(fit.orbit.extra, name) << u.mag


def _arc(fit: "OrbitFit") -> u.Quantity:
    return np.ptp(fit.residuals["time"].jd[fit.residuals["used"]]) * u.day


def _date(time: Time) -> str:
    return str(time.isot) if printable(time) else f"JD{time.jd:.5f}"


def _listing(table: QTable) -> dict[str, str]:
    row, scale = table[0], table.meta["scale"].upper()
    lines = {
        "name": row["name"],
        "determined": "yes" if row["determined"] else _UNDETERMINED,
        "used": f"{row['used']} of {row['observations']} observations",
        "arc": f"{row['arc']:.2f}",
        "rms": f"{row['rms']:.2f}",
        "epoch": f"{row['epoch']} {scale} (heliocentric, ecliptic, with 1-sigma uncertainties)",
    }
    for name in _ELEMENTS:
        value, sigma = row[name], row[f"{name}_sigma"].value
        digits = min(max(1 - math.floor(math.log10(sigma)), 0), 12)
        lines[name] = f"{value.value:.{digits}f} +/- {sigma:.{digits}f} {value.unit}".rstrip()
    lines["t_peri"] = f"{row['t_peri']} {scale} +/- {row['t_peri_sigma']:.2g}"
    return lines | {name: f"{row[name]:.1f}" for name in _MAGNITUDES if name in table.colnames}
