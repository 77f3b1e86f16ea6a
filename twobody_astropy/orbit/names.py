"""Finding a body in an array of names, by number, name or designation."""

import contextlib
import difflib
import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from twobody_astropy._core.designations import split, unpack
from twobody_astropy.kernels.typing import Indices, Strings

_Grid: TypeAlias = NDArray[np.uint8]
#: The column of ``extra`` with a body's further designations, separated by commas.
OTHER_DESIGNATIONS = "other_designations"
_SUGGESTIONS = 5
_SHORTLIST = 2000  # rows that are scored one by one for near matches
_SPACE = ord(" ")
# A translation table: letters become lower case, digits stay, and all else becomes a space.
_FOLD = bytes(
    ord(c.lower()) if c.isascii() and c.isalnum() else _SPACE for c in map(chr, range(256))
)


def find_rows(
    names: Strings,
    query: str | int | Iterable[str | int],
    designations: Strings | None = None,
    lists: Strings | None = None,
) -> Indices:
    """Return the indices of the 1-D ``names`` that match ``query``, or each query of a list.

    Letter case, accents, spaces and punctuation do not count. A loose match, such as the fragments
    of ``73P`` or ``Tempel`` for Tempel 1 and 2, is returned only when there is no exact one.
    ``designations``, and then the ``lists`` of further ones, are searched if no name matches.
    """
    names = np.ascontiguousarray(names, dtype=str)
    folded = _fold_all(names)
    if isinstance(query, np.ndarray):
        query = query.reshape(-1).tolist()
    queries = (
        [query] if isinstance(query, str | bytes) or not isinstance(query, Iterable) else query
    )
    found = [_find_one(names, *folded, one, designations, lists) for one in queries]
    return np.concatenate([np.zeros(0, np.intp), *found])


def _find_one(
    names: Strings,
    grid: _Grid,
    foreign: Indices,
    query: object,
    designations: Strings | None,
    lists: Strings | None,
) -> Indices:
    if isinstance(query, bytes):  # as a FITS table holds text
        query = query.decode(errors="replace")
    if isinstance(query, bool) or not isinstance(query, str | int | np.integer):
        raise TypeError(f"name must be a string or a whole number, not {type(query).__name__}")
    query = str(query).strip()
    for reading in _readings(query):
        key = _key(reading)
        if not key:
            continue
        rows = np.union1d(_rows_holding(grid, _sought(key)), foreign)
        keys = {name: _keys(name) for name in set(names[rows].tolist())}
        for tier in range(2):
            matching = [name for name, tiers in keys.items() if key in tiers[tier]]
            if matching:
                return rows[np.isin(names[rows], matching)]
    identical = np.flatnonzero(names == query)  # a name of punctuation alone has no key
    if query and identical.size:
        return identical
    if designations is not None:
        with contextlib.suppress(ValueError):
            return find_rows(np.ravel(designations), query)
    if lists is not None and (rows := _rows_listing(lists, query)).size:
        return rows
    near = ", ".join(map(repr, _near_matches(names, grid, foreign, _key(query))))
    raise ValueError(f"no orbit is named {query!r}" + (f"; near matches: {near}" if near else ""))


def _sought(key: str) -> str:
    # JPL writes a fragment's letter far from the comet's number, so look for the number.
    fragment = re.fullmatch(r"(\d+[pdi])[a-z]{1,2}", key)
    return fragment[1] if fragment else key


def search_keys(query: str) -> set[str]:
    """Return lower-case keys. Every ASCII name that matches ``query`` contains one of them."""
    return {_sought(key) for key in map(_key, _readings(query.strip())) if key}


def rows_holding(names: _Grid, keys: Iterable[str]) -> Indices:
    """Return the rows of ASCII characters that hold any of some `search_keys`."""
    grid = _fold(names)
    return np.unique(np.concatenate([_rows_holding(grid, key) for key in keys]))


def _rows_listing(lists: Strings, query: str | int) -> Indices:
    """Return the rows whose list of designations has ``query``, if there are any."""
    lists = np.ravel(np.ma.filled(lists.astype(str), ""))
    rows = np.flatnonzero(lists != "")
    parts = [text.split(",") for text in lists[rows].tolist()]
    owners = np.repeat(rows, [len(part) for part in parts])
    try:
        return np.unique(owners[find_rows(np.array([*itertools.chain(*parts)], str), query)])
    except ValueError:
        return rows[:0]


def row_names(rows: Indices) -> Strings:
    """Return row numbers as text, to stand for the names of bodies that have none."""
    return rows.astype(f"U{len(str(rows.max(initial=0)))}")


def pick_body(names: Sequence[str], target: str | int | None) -> str:
    """Return the one name that ``target`` stands for; with no target there must be only one."""
    distinct = list(dict.fromkeys(names))
    found = distinct
    if target is not None and distinct != [""]:
        try:
            found = [distinct[row] for row in find_rows(np.array(distinct, str), target)]
        except ValueError:
            found = []
    if len(found) == 1:
        return found[0]
    listed = ", ".join(distinct[:20]) + ", ..." * (len(distinct) > 20)
    fault = "pass target= to pick one" if target is None else f"{target!r} does not name one"
    raise ValueError(f"it holds {listed or 'no bodies'}: {fault}")


def _readings(query: str) -> list[str]:
    """Return what the query may mean, likeliest first."""
    # Case matters in packed forms (a0000 is not A0000), so the query as typed comes first.
    cases = (query, query.upper(), query[:-1].upper() + query[-1:].lower())
    readings = [query, *filter(None, map(unpack, cases))]
    if re.fullmatch(r"1(8\d\d|9[01]\d|92[0-4]) ?[A-Za-z]{2}\d*", query):
        readings.append("A" + query[1:])
    elif re.fullmatch(r"[Aa][89]\d\d ?[A-Za-z]{2}\d*", query):
        readings.append("1" + query[1:])
    # Another catalogue's full name: "1 Ceres (A801 AA)" for "(1) Ceres".
    number, name, designation = split(query)
    if number and (name or designation):
        readings.append(f"{number} {name or designation}")
    if "/" in designation or (designation[:1].isalnum() and " " in designation):
        readings.append(designation)
    if "/" in query and number:
        readings.append(number)
    return list(dict.fromkeys(readings))


def _key(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _keys(full_name: str) -> tuple[set[str], set[str]]:
    """Return the keys that match a name exactly, and those that match it loosely."""
    number, name, designation = split(full_name)
    exact = {full_name, number, name, designation, number + name, number + designation}
    exact.add(designation.partition("/")[2])
    whole = number.partition("-")[0]
    loose = {whole, whole.rstrip("PDI"), whole + name, re.sub(r" \d+$", "", name)}
    loose |= {number + re.sub(r" \d+$", "", name), re.sub(r"(?<=\d)-[A-Z]+\d?$", "", designation)}
    return set(map(_key, exact)), set(map(_key, loose))


def _fold_all(names: Strings) -> tuple[_Grid, Indices]:
    """Return the names as rows of folded bytes, and the rows that are not ASCII."""
    codes = names.view(np.uint32).reshape(len(names), names.itemsize // 4)
    foreign = codes.max(axis=1) > 127 if codes.size and codes.max() > 127 else []
    return _fold(codes), np.flatnonzero(foreign)


def _fold(codes: NDArray[np.uint8 | np.uint32]) -> _Grid:
    grid = np.zeros((len(codes), codes.shape[1] + 2), np.uint8)
    grid[:, 1:-1] = codes
    grid = np.frombuffer(bytearray(grid).translate(_FOLD), np.uint8).reshape(grid.shape)
    grid[:, -1] = ord("\n")
    return grid


def _rows_holding(grid: _Grid, key: str) -> Indices:
    """Return the rows in which ``key`` occurs as whole words, a superset of its matches."""
    first, *rest = (re.escape(char) for char in key)
    after = "[0-9]" if key[-1].isdigit() else "[a-z]"
    # The look-behind follows the first character so that the search can skip to that literal.
    pattern = f"{first}(?<= {first}){''.join(' *' + char for char in rest)}(?!{after})"
    found = [match.start() for match in re.finditer(pattern.encode(), grid.ravel().data)]
    return np.unique(np.array(found, dtype=np.intp) // grid.shape[1])


def _near_matches(names: Strings, grid: _Grid, foreign: Indices, key: str) -> list[str]:
    rows = np.arange(len(names))
    if len(names) > _SHORTLIST:
        flat, padded = grid.ravel(), f" {key[:24]} ".encode()
        pairs = flat[:-1].astype(np.uint16) << 8 | flat[1:]
        score = np.zeros(len(names), np.int8)
        for first, second in set(itertools.pairwise(padded)):
            score[np.flatnonzero(pairs == (first << 8 | second)) // grid.shape[1]] += 1
        rows = np.union1d(np.argsort(-score, kind="stable")[:_SHORTLIST], foreign[:_SHORTLIST])

    def likeness(name: str) -> float:
        return max(
            max(difflib.SequenceMatcher(None, key, other).ratio(), 0.7 * (key in other))
            for other in _keys(name)[0]
        )

    scored = {name: likeness(name) for name in names[rows].tolist() if name and key}
    best = sorted(scored, key=lambda name: -scored[name])[:_SUGGESTIONS]
    return [name for name in best if scored[name] >= 0.6]
