"""Binary SPK kernels, whose segments SPICE evaluates.

A kernel is never loaded into SPICE's pool, where it would mix with the user's own. Its directory
is read here, and SPICE is shown one segment at a time, while the file is open for a single call.
"""

import hashlib
import mmap
import os
import re
import struct
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple, TypeAlias

import erfa
import numpy as np

from twobody_astropy._core.designations import tidy
from twobody_astropy._core.extras import require
from twobody_astropy._core.offline import caveat
from twobody_astropy._core.planet_ephemeris import barycentric_state, resolve_ephemeris
from twobody_astropy._core.units import KM_PER_AU
from twobody_astropy.io.formats.jpl.naif import BODIES, center_numbered
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import SPK_MARKS, Source, local_path
from twobody_astropy.kernels.typing import Floats, Indices
from twobody_astropy.orbit.names import pick_body

J2000 = erfa.DJ00
_RECORD = 1024  # bytes
_INERTIAL_FRAMES = range(1, 22)  # those built into SPICE; 1 is the ICRF
_MOST_LINKS = 20
_ROUNDING = 1e-4  # seconds
# SPICE keeps its state in globals, and ctypes lets other threads run during a call.
_SPICE_LOCK = threading.Lock()

#: A kernel's path, or its content if it is no plain file.
Location: TypeAlias = str | bytes


class Summary(NamedTuple):
    """A segment's entry in the directory. Times are seconds from J2000, TDB."""

    start: float
    stop: float
    body: int
    center: int
    frame: int
    kind: int
    first_word: int
    last_word: int


def identify(source: Source) -> bool:
    """Return whether this is a binary kernel."""
    return source.getvalue().startswith(SPK_MARKS)


def open_kernel(source: object) -> "Kernel | None":
    """Return the kernel at a path, which may be too large to load; `None` for anything else."""
    if not isinstance(source, str | os.PathLike) or not (path := local_path(source)).is_file():
        return None
    with path.open("rb") as file:
        found = file.read(8).startswith(SPK_MARKS)
    return Kernel(str(path.resolve()), os.fsdecode(source)) if found else None


@contextmanager
def _content(location: Location) -> Iterator[bytes | mmap.mmap]:
    if isinstance(location, bytes):
        yield location
        return
    with (
        Path(location).open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view,
    ):
        yield view


def _directory(data: bytes | mmap.mmap) -> tuple[list[Summary], str]:
    """Return the segments' summaries, which lie in linked records, and the comments."""
    order = "<" if data[8:12] == struct.pack("<i", 2) else ">"
    if len(data) < _RECORD or struct.unpack(order + "2i", data[8:16]) != (2, 6):
        raise ValueError("its first record is not that of an SPK kernel")
    (record,) = struct.unpack(order + "i", data[76:80])
    pages = range(1, min(record - 1, 100))
    comments = b"".join(data[page * _RECORD : page * _RECORD + 1000] for page in pages)
    summaries: list[Summary] = []
    seen = set()
    while record:
        start = (record - 1) * _RECORD
        if record in seen or not 0 < start <= len(data) - _RECORD:
            raise ValueError("its directory is broken")
        seen.add(record)
        following, _, count = struct.unpack_from(order + "3d", data, start)
        if not (0 <= count <= 25 and 0 <= following < len(data)):
            raise ValueError("its directory is broken")
        entries = data[start + 24 : start + 24 + 40 * int(count)]
        summaries += map(Summary._make, struct.iter_unpack(order + "2d6i", entries))
        record = int(following)
    for x in summaries:
        if not (
            -1e16 < x.start <= x.stop < 1e16 and 0 < x.first_word < x.last_word <= len(data) / 8
        ):
            raise ValueError("a segment lies outside it")
        last_two = struct.unpack_from(order + "2d", data, 8 * (x.last_word - 2))
        if not _adds_up(x.kind, x.last_word - x.first_word + 1, *last_two):
            raise ValueError("a segment's length is not that of its records")
    return summaries, comments.replace(b"\0", b"\n").decode("ascii", "replace")


def _adds_up(kind: int, words: int, size: float, count: float) -> bool:
    """Check the two words that end the usual types of segment, which SPICE does not check.

    ``count`` is the number of records. ``size`` is their length, or what fixes the degree.
    """
    if kind in (1, 21):  # difference lines
        size = 15 if kind == 1 else size
        return 1 <= size <= 25 and words == count * (4 * size + 12) + count // 100 + 1 + (
            kind == 21
        )
    if kind in (2, 3):  # Chebyshev series
        return 2 < size <= 198 and words == count * size + 4
    if kind in (8, 9, 12, 13):  # states
        times = 2 if kind in (8, 12) else count + (count - 1) // 100
        return 0 <= size <= 27 and words == 6 * count + times + 2
    return True


class Kernel:
    """A kernel's directory."""

    def __init__(self, location: Location, label: str) -> None:
        self.location, self.label = location, label
        try:
            with _content(location) as data:
                self.summaries, self._comments = _directory(data)
        except ValueError as error:
            raise ValueError(f"{label}: the kernel is damaged or cut off: {error}") from None

    def _names(self) -> dict[int, str]:
        """Return a name for each body: from Horizons' comments, its number, or NAIF's list."""
        pattern = r"Target body *: *([^{\n]*).*\n(?:.*\n){0,3}?Target SPK ID *: *(\d{1,9})\b"
        stated = {int(code): tidy(name) for name, code in re.findall(pattern, self._comments)}
        spice, names = require("spiceypy", "spice"), {}
        for code in dict.fromkeys(summary.body for summary in self.summaries):
            with _SPICE_LOCK:
                known = spice.bodc2s(code)
            name = "" if known == str(code) else known.title()
            if 2_000_000 < code < 3_000_000 or 20_000_000 < code < 50_000_000:
                name = f"({code % (20_000_000 if code > 20_000_000 else 2_000_000)}) {name}".strip()
            names[code] = stated.get(code) or name or str(code)
        return names

    def body(self, target: str | int | None, report: Report) -> tuple["KernelBody", str]:
        """Return the body that ``target`` names, and its name."""
        names = self._names()
        code = next((code for code in names if str(code) == str(target).strip()), None)
        if code is None:
            code = self._named(names, target, report)
        centers = {summary.body: summary.center for summary in self.summaries}
        home = centers[code]
        for _ in range(_MOST_LINKS):
            # A planet is given about its own system's barycentre, so follow the chain further.
            home = home if home in BODIES and code not in BODIES else centers.get(home, home)
        center_numbered(home, f"NAIF ID {home}", report)
        return KernelBody(self.location, self.summaries, code, home), names[code]

    def _named(self, names: dict[int, str], target: str | int | None, report: Report) -> int:
        # As everywhere here, a planet's name stands for its barycentre if that is all there is.
        systems = [code for code in names if code < 10 and BODIES.get(code) == str(target).lower()]
        try:
            name = pick_body(list(names.values()), target)
        except ValueError as error:
            if systems:
                return systems[0]
            codes = ", ".join(map(str, list(names)[:20]))
            raise report.error(f"{error}; its NAIF IDs are {codes}") from None
        return next(code for code in names if names[code] == name)


class KernelBody:
    """One body of a kernel, about the centre with the NAIF ID ``home``."""

    def __init__(self, location: Location, summaries: list[Summary], code: int, home: int) -> None:
        self._location, self._code, self._home = location, code, home
        self._summaries = [Summary(*summary) for summary in summaries]
        self.center = BODIES[home]
        #: The limits of the body's segments, in days from J2000.
        self.spans = [(x.start / 86400, x.stop / 86400) for x in self._summaries if x.body == code]

    def plain(self) -> tuple[Location, list[tuple[float, ...]], int, int]:
        """Return the arguments that make this again, as plain data."""
        return self._location, list(map(tuple, self._summaries)), self._code, self._home

    def digest(self) -> tuple[str, int]:
        """Return a digest that identifies the states, whatever the file's path."""
        with _content(self._location) as data:
            return hashlib.sha256(data).hexdigest(), self._code

    @contextmanager
    def _handle(self) -> Iterator[int]:
        spice = require("spiceypy", "spice")
        with (
            tempfile.TemporaryDirectory()
            if isinstance(self._location, bytes)
            else nullcontext() as folder
        ):
            if isinstance(self._location, bytes):
                (path := Path(str(folder), "kernel.bsp")).write_bytes(self._location)
            elif Kernel(self._location, self._location).summaries == self._summaries:
                path = Path(self._location)
            else:
                raise ValueError(f"{self._location} has changed since it was read: read it again")
            with _SPICE_LOCK:
                try:
                    handle = spice.dafopr(str(path))
                    try:
                        yield handle
                    finally:
                        spice.dafcls(handle)
                except spice.SpiceyError as error:
                    raise ValueError(f"SPICE cannot read {path.name}: {error.long}") from None

    def states(self, days: Floats) -> Floats:
        """Return ICRF positions and velocities, in km and km/day, of shape (n, 2, 3)."""
        seconds = days * 86400
        with self._handle() as handle:
            states, ends = self._follow(handle, self._code, seconds)
            if (apart := ends != self._home).any():
                # The body is given about another centre for a time, as a spacecraft may be.
                origins, roots = self._follow(handle, self._home, seconds[apart])
                states[apart] -= origins
                states[apart] += _bridge(ends[apart], roots, days[apart])
        return states * np.array([[1.0], [86400.0]])

    def _follow(self, handle: int, code: int, seconds: Floats) -> tuple[Floats, Indices]:
        """Sum the segments from a body toward ``home``, and return the centre that they reach."""
        states, at = np.zeros((len(seconds), 2, 3)), np.full(len(seconds), code)
        left = np.ones(len(seconds), bool)
        for _ in range(_MOST_LINKS):
            moved, present = np.zeros(len(seconds), bool), set(at[left].tolist())
            for x in reversed(self._summaries):  # where two overlap, the later one holds
                if x.body in present:
                    rows = left & ~moved & (at == x.body)
                    rows &= (x.start - _ROUNDING <= seconds) & (seconds <= x.stop + _ROUNDING)
                    if rows.any():
                        states[rows] += _evaluate(handle, x, seconds[rows])
                        at[rows], moved[rows] = x.center, True
            if not (left := moved & (at != self._home)).any():
                return states, at
        raise ValueError("the kernel's centres form a loop")


def _evaluate(handle: int, summary: Summary, seconds: Floats) -> Floats:
    if summary.frame not in _INERTIAL_FRAMES:
        raise ValueError(
            f"the kernel gives body {summary.body} in the frame {summary.frame}, and only SPICE's "
            "own inertial frames, such as J2000 and ECLIPJ2000, are supported"
        )
    spice = require("spiceypy", "spice")
    descriptor = np.frombuffer(struct.pack("=2d6i", *summary)).copy()
    times = np.clip(seconds, summary.start, summary.stop).tolist()
    states = np.reshape([spice.spkpvn(handle, descriptor, time)[1] for time in times], (-1, 2, 3))
    return states if summary.frame == 1 else states @ spice.irfrot(summary.frame, 1).T


def _bridge(bodies: Indices, origins: Indices, days: Floats) -> Floats:
    """Return the states, in km and km/s, of centres that the kernel does not connect."""
    states, ephemeris = np.zeros((len(days), 2, 3)), resolve_ephemeris(None)
    for body, origin in set(zip(bodies.tolist(), origins.tolist(), strict=True)):
        if body == origin:
            continue
        if not BODIES.keys() >= {body, origin}:
            raise ValueError(f"at these times the kernel does not connect body {body} to {origin}")
        caveat(
            f"The kernel does not connect {BODIES[body]} to {BODIES[origin]}, so the "
            f"{Path(ephemeris).name} ephemeris does, and adds its own errors."
        )
        rows = (bodies == body) & (origins == origin)
        dates = np.full(rows.sum(), J2000), days[rows]
        there, here = (
            np.stack(barycentric_state(BODIES[x], *dates, ephemeris), 1) for x in (body, origin)
        )
        states[rows] = (there - here) * KM_PER_AU / [[1], [86400]]
    return states
