"""From orbital elements to the fields of a conic."""

import astropy.units as u
import numpy as np
from astropy.time import Time

from twobody_astropy._core.errors import refuse
from twobody_astropy._core.times import TimeLike, as_time, tdb_parts
from twobody_astropy._core.units import QuantityLike, as_quantity, half_turn
from twobody_astropy.bodies.centers import Units
from twobody_astropy.kernels import conic, geometry, phase
from twobody_astropy.kernels.primitives import Real
from twobody_astropy.kernels.typing import Shape
from twobody_astropy.orbit.elements.size import SIZES, size_unit, solve_size

ANGLES = ("inc", "node", "argp")
ANOMALIES = ("mean_anomaly", "true_anomaly")


def check_elements(
    arguments: dict[str, QuantityLike | TimeLike | None], units: Units
) -> dict[str, u.Quantity | Time]:
    """Return copies of the elements that were given, with ``epoch`` among them."""
    given = {name: value for name, value in arguments.items() if value is not None}
    sizes = [name for name in SIZES if name in given]
    if len(sizes) != 2 or sizes == ["a", "period"]:
        raise TypeError(
            "give exactly two of e, a or period, q, apoapsis, p and b; got "
            + (", ".join(sizes) or "none")
        )
    places = [name for name in ("t_peri", *ANOMALIES) if name in given]
    if len(places) != 1:
        raise TypeError(
            "give exactly one of t_peri, mean_anomaly and true_anomaly; got "
            + (", ".join(places) or "none")
        )
    if "t_peri" in given:
        given["t_peri"] = as_time(given["t_peri"], "t_peri").copy()
    elif "epoch" not in given:
        raise TypeError(f"{places[0]} needs the epoch at which it holds")
    given["epoch"] = (
        as_time(given["epoch"], "epoch").copy() if "epoch" in given else given["t_peri"]
    )
    for name in sizes:
        given[name] = as_quantity(given[name], name, size_unit(name, units), infinite=name == "a")
    for name in (*ANGLES, *set(places) - {"t_peri"}):
        given[name] = as_quantity(given.get(name, 0 * u.deg), name, u.deg)
    return given


def _parts(angle: u.Quantity) -> tuple[Real, float]:
    return np.asarray(angle.value), half_turn(angle.unit)


def time_from_anomaly(
    name: str, angle: u.Quantity, gm: Real, alpha: Real, q: Real, e: Real
) -> tuple[Real, Real]:
    """Return the time since the nearer apsis (NaN if it is never reached), and which apsis."""
    if name == "true_anomaly":
        functions = phase.functions_from_true(*_parts(angle), alpha, q, e)
        return phase.time_from_functions(*functions, gm, alpha, q, e)
    time, apsis = phase.time_from_mean(*_parts(angle), gm, alpha, q)
    return np.where((alpha == 0) & (q == 0), np.nan, time), apsis


def fields_from_elements(
    given: dict[str, u.Quantity | Time], gm: Real, units: Units, shape: Shape
) -> dict[str, Real]:
    """Return the defining fields for checked elements."""
    alpha, q, e = solve_size({k: given[k] for k in SIZES if k in given}, gm, units, shape)
    # Counting from t_peri itself, not from the epoch, keeps every digit of that date.
    start: Time = given.get("t_peri", given["epoch"])
    since_apsis: Real = 0.0
    apsis: Real = 0.0
    for name in set(ANOMALIES) & set(given):
        since_apsis, apsis = time_from_anomaly(name, given[name], gm, alpha, q, e)
        lost = np.broadcast_to(np.isnan(since_apsis), shape)
        refuse(lost & (q == 0), f"{name} fixes no place on this radial path: give t_peri")
        reason = f"{name} lies at or beyond the asymptote, arccos(-1/e)"
        refuse(lost, reason, **{name: given[name], "e": e})
    jd1, jd2 = tdb_parts(start)
    axes = geometry.axes_from_angles(*(_parts(given[name]) for name in ANGLES))
    return {
        "gm": gm,
        "alpha": alpha,
        "q": q,
        "e": e,
        "jd1": jd1,
        "jd2": jd2,
        "since_apsis": since_apsis,
        "apsis": apsis,
        **conic.axis_fields(*axes),
    }


def normalise(given: dict[str, u.Quantity | Time], alpha: Real) -> dict[str, u.Quantity | Time]:
    """Return the elements in their documented ranges, untouched where they were in them."""
    kept = {name: value for name, value in given.items() if name not in ("e", "epoch")}
    if "a" in kept:
        kept["a"] = np.where(alpha < 0, -1, 1) * abs(kept["a"])
    inc = phase.wrap_signed(*_parts(kept["inc"]))
    kept["inc"] = abs(inc) << kept["inc"].unit
    for name in ("node", "argp"):
        # A negative inclination is the positive one about the opposite node.
        value, half = _parts(kept[name])
        kept[name] = phase.wrap(value + half * (inc < 0), half) << kept[name].unit
    for name in set(ANOMALIES) & set(kept):
        value, half = _parts(kept[name])
        signed = value if name == "mean_anomaly" else phase.wrap_signed(value, half)
        kept[name] = np.where(alpha > 0, phase.wrap(value, half), signed) << kept[name].unit
    return kept
