"""A folder of Parquet parts, which a later run can finish. ``docs/surveys.rst`` has the format."""

from __future__ import annotations

import contextlib
import errno
import fnmatch
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twobody_astropy import __version__
from twobody_astropy._core.extras import require
from twobody_astropy._core.offline import offline
from twobody_astropy.batch.block_rows import CutRows, Ephemerides, States
from twobody_astropy.batch.cluster import check_client
from twobody_astropy.batch.executor import run_tasks
from twobody_astropy.batch.fingerprint import describe_inputs
from twobody_astropy.batch.folders import Folder, as_folder
from twobody_astropy.batch.grid import ROWS, Grid, Indexable, Piece, Times, flattened
from twobody_astropy.io.streams.parquet import ARROW, write_parquet
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.io.text.atomic_write import atomic_path, write_lines
from twobody_astropy.orbit.motion import motion_of

if TYPE_CHECKING:
    from distributed import Client

FORMAT, VERSION = "twobody_astropy.parts", 1
ROWS_PER_PART = 2**20
# Parquet readers skip names that begin with an underscore.
_MANIFEST, _SUCCESS = "_manifest.json", "_SUCCESS"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_parts(
    orbits: Indexable,
    times: Times | None,
    rows: States | Ephemerides,
    path: str | os.PathLike[str],
    client: Client | None = None,
    overwrite: bool = False,
    rows_per_part: int = ROWS_PER_PART,
    scale: str = "utc",
) -> tuple[Path | str, int]:
    """Write the parts that a folder lacks, for 1-D orbits. Return it, and its number of rows."""
    require("pyarrow.parquet", "cluster")
    check_client(client)
    folder, orbits = as_folder(path), flattened(motion_of(orbits).for_tasks())
    grid = Grid.of(orbits, times, min(ROWS, rows_per_part), scale)
    blocks = range(0, grid.count, max(rows_per_part // ROWS, 1))
    folder.require_room(grid.size, grid.size * rows.least_row_bytes)
    with offline(), _room_for(folder.place), contextlib.ExitStack() as stack:
        inputs = describe_inputs(orbits, grid, rows)
        stack.enter_context(folder.held())
        _claim(folder, _manifest(rows.kind, grid, len(blocks), rows_per_part, inputs), overwrite)
        digits = max(len(str(len(blocks) - 1)), 6)  # names sort in the order of the rows
        names = [f"part-{k:0{digits}d}.parquet" for k in range(len(blocks))]
        present = set(folder.names())
        sizes = [_rows_in(folder, name) if name in present else None for name in names]
        missing = [k for k, size in enumerate(sizes) if size is None]
        total = sum(filter(None, sizes))

        def pieces() -> Iterator[tuple[str, list[Piece]]]:
            for k in missing:
                numbers = range(blocks[k], min(blocks[k] + blocks.step, grid.count))
                yield names[k], [grid.piece(orbits, number) for number in numbers]

        if missing:
            folder.remove(_SUCCESS)
            states = grid.size * len(missing) // len(blocks)
            written = run_tasks(
                _Job(folder, grid, rows),
                pieces(),
                count=len(missing),
                bodies=orbits,
                states=states,
                observed=isinstance(rows, Ephemerides),
                client=client,
                label=f"Writing {grid.size:,} rows",
            )
            total += sum(written)
        folder.sweep()
        folder.touch(_SUCCESS)
    return folder.place, total


def _manifest(
    kind: str, grid: Grid, parts: int, size: int, inputs: dict[str, str]
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "kind": kind,
        "orbits": grid.bodies,
        "times": None if grid.times is None else int(grid.times.size),
        "parts": parts,
        "inputs": {"kind": kind, "package version": __version__, "rows_per_part": size, **inputs},
    }


def _claim(folder: Folder, manifest: dict[str, Any], overwrite: bool) -> None:
    """Claim the folder for this run. Refuse it if it holds other files or another run's parts."""
    names = folder.names()
    if _MANIFEST in names:
        found = _read_manifest(folder)
        if not overwrite:
            _check_same(folder.place, found, manifest)
            folder.sweep()
            return
        # The manifest is removed last, so that a run killed here leaves no parts without one.
        for name in (_SUCCESS, *fnmatch.filter(names, "part-*.parquet"), _MANIFEST):
            folder.remove(name)
    elif any(not name.startswith(".") for name in names):
        raise FileExistsError(f"{folder.place} holds other files: give a new or an empty folder")
    folder.sweep()
    write_lines([json.dumps(manifest, indent=2)], folder / _MANIFEST)


def _read_manifest(folder: Folder) -> dict[str, Any]:
    with folder.open(_MANIFEST) as file, contextlib.suppress(ValueError, TypeError, KeyError):
        found = json.load(file)
        readable = found["version"] != VERSION or isinstance(found["inputs"], dict)
        if found["format"] == FORMAT and readable:
            return dict(found)
    raise ValueError(f"{folder / _MANIFEST} is damaged, or another program's: give a new folder")


def _check_same(folder: Path | str, found: dict[str, Any], manifest: dict[str, Any]) -> None:
    advice = "give a new folder, or overwrite this one (overwrite=True, or --overwrite)"
    if found["version"] != VERSION:
        raise ValueError(f"{folder} has format version {found['version']}, not {VERSION}: {advice}")
    inputs = manifest["inputs"]
    keys = inputs | found["inputs"]
    if other := [key for key in keys if found["inputs"].get(key) != inputs.get(key)]:
        named = "kind" if "kind" in other else ", ".join(other)
        if named == "orbits":
            advice += ". Their forces count too: release 0.1 perturbed them with engine 'rebound'"
        raise ValueError(f"{folder} was begun with different inputs ({named}): {advice}")


def _rows_in(folder: Folder, name: str) -> int | None:
    """Return a part's number of rows, or `None` if the file is damaged."""
    try:
        with folder.open(name) as part:
            return int(require("pyarrow.parquet", "cluster").read_metadata(part).num_rows)
    except (OSError, ValueError):
        return None


@contextlib.contextmanager
def _room_for(folder: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        advice = "the finished parts are whole: make room, and run again to go on"
        raise OSError(error.errno, f"{os.strerror(error.errno)}; {advice}", str(folder)) from None


@dataclass(frozen=True)
class _Job:
    """Computes and writes any one part."""

    folder: Folder
    grid: Grid
    rows: States | Ephemerides

    def __call__(self, part: tuple[str, list[Piece]]) -> int:
        name, pieces = part
        if not self.folder.has(_MANIFEST):
            raise FileNotFoundError(
                f"a worker cannot see {self.folder.place}: every machine must have it at that path"
            )
        groups = (group for piece in pieces for group in ARROW(self._rows(piece), ROWS))
        # A task whose worker died after writing is run again, and finds its own part there.
        with atomic_path(self.folder / name, overwrite=True) as draft:
            size = write_parquet(groups, draft).size
        self.folder.uncache(name)
        return size

    def _rows(self, piece: Piece) -> Rows:
        # A part must be the same, bit for bit, whichever parts were computed before it.
        piece = piece._replace(orbits=flattened(motion_of(piece.orbits).fresh())[:, None])
        block = self.grid.block(piece)
        rows = self.rows(block)
        index = rows.tally.bodies[:, None] if isinstance(rows, CutRows) else block.rows
        return replace(rows, columns={"orbit": index, **rows.columns})
