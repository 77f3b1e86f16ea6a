"""Whether observations under several names can be of one body."""

import re
from collections import Counter

import erfa
import numpy as np

from twobody_astropy.fitting._arc import Arc
from twobody_astropy.fitting._solve import Solution
from twobody_astropy.kernels.typing import Strings

_PERMANENT = re.compile(r"\d+([PDI](-[A-Z]+)?)?")
#: A separation beyond any error, in radians, and a rate beyond all but the closest flybys, per day.
_APART, _FASTEST = 60 * erfa.DAS2R, 0.2
#: Fewer observations than this could be linked by chance.
_PROOF = 6


def chief_name(names: Strings) -> str | None:
    """Return the body's number if it has one, else its commonest name."""
    ranked = [name for name, _ in Counter(names.tolist()).most_common() if name]
    return next(filter(_PERMANENT.fullmatch, ranked), ranked[0] if ranked else None)


def are_several(names: Strings, arc: Arc) -> bool:
    """Tell, without a fit, that there are two numbers, or two names in two places at once."""
    numbers = set(filter(_PERMANENT.fullmatch, np.unique(names).tolist()))
    apart = erfa.sepp(arc.toward[1:], arc.toward[:-1]) > _APART + _FASTEST * np.diff(arc.days)
    changes = (names[1:] != names[:-1]) & (names[1:] != "") & (names[:-1] != "")
    return len(numbers) > 1 or bool(np.any(apart & changes))


def are_one(names: Strings, solution: Solution | None) -> bool:
    """Tell whether a solution proves that the names are of one body, if there are several."""
    distinct = set(names.tolist()) - {""}
    if len(distinct) < 2:
        return True
    if not (solution and solution.determined and solution.misfit <= 1):
        return False
    shares = [solution.used[names == name].mean() for name in distinct]
    return bool(solution.used.sum() >= _PROOF and min(shares) >= 0.5)


def several_bodies(names: Strings) -> ValueError:
    """Return the error for observations of more than one body."""
    distinct = [name for name in dict.fromkeys(names.tolist()) if name]
    shown = ", ".join(distinct[:5]) + ", ..." * (len(distinct) > 5)
    return ValueError(
        f"the observations are of several bodies ({len(distinct)} names: {shown}), which no one "
        f"orbit is shown to fit: select one, as with observations[observations['name'] == "
        f"{distinct[0]!r}], or give them all one name if you know that they are one"
    )
