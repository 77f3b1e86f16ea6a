"""Read the bodies of some names from a file, without parsing all of a large catalogue."""

import io
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from twobody_astropy._core.errors import collect_warnings
from twobody_astropy.io._registry import format_of, try_stream
from twobody_astropy.io.formats.mpc import mpcorb, mpcorb_excerpt
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import (
    Source,
    SourceLike,
    inside_gzip,
    load,
    local_path,
    start_of,
)
from twobody_astropy.orbit import Orbit
from twobody_astropy.orbit.names import search_keys

_MOST_KEYS = 40  # each takes a pass over the names


def load_for(source: SourceLike, format: str | None = None, **options: Any) -> Source:
    """Return the content that `read_for` would read, so that a stream can be used twice."""
    return load(source, partial(try_stream, format, options))


def read_for(source: SourceLike, names: Sequence[str], **options: Any) -> Orbit:
    """Do as `Orbit.read` does, but perhaps leave out rows that `Orbit.find` gives for no name.

    The warnings and errors are those of the whole file.
    """
    if names and options.keys() <= {"format", "on_error"}:
        # The whole file is read for an error, which may quote any line or suggest any name.
        with suppress(ValueError):
            if (orbits := _from_excerpt(source, names, **options)) is not None:
                return orbits
    return Orbit.read(source, **options)


def _from_excerpt(
    source: SourceLike, names: Sequence[str], format: str | None = None, on_error: str = "warn"
) -> Orbit | None:
    keys = [search_keys(name) for name in names]
    if not all(keys) or sum(map(len, keys)) > _MOST_KEYS or format not in (None, "mpcorb"):
        return None
    if (start := start_of(source)) is None:
        return None
    with collect_warnings() as complaints:
        if not mpcorb.identify((packed := inside_gzip(start)) or start):
            return None
        content = load(source).getvalue() if packed else None
        text, lines, others = mpcorb_excerpt.excerpt(
            lambda: io.BytesIO(content) if content else local_path(start.label).open("rb"),
            sorted(set().union(*keys)),
        )
        part = Source(text, start.label, start.path)
        if part.data.count(b"\n") + 1 != len(lines) or (format or format_of(part)) != "mpcorb":
            return None
    if complaints:  # warnings about the text would have the wrong line numbers
        return None
    with collect_warnings():
        orbits = mpcorb.read(part, report := Report(part.label, on_error))
    orbits.find(names)
    report.renumbered(lines).finish(len(orbits) + others)
    return orbits
