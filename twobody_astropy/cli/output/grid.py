"""Every orbit at every time: computed and encoded in blocks, here or on a cluster, and written."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from twobody_astropy.batch.block_rows import CutRows, Ephemerides, States, Tally
from twobody_astropy.batch.executor import run_tasks
from twobody_astropy.batch.grid import ROWS, Block, Grid, Indexable, Piece, Times, flattened
from twobody_astropy.batch.parts import write_parts
from twobody_astropy.cli.options.cluster import connect
from twobody_astropy.cli.output.destination import Destination, Encoded
from twobody_astropy.io.streams.rows import Rows
from twobody_astropy.orbit.motion import motion_of

if TYPE_CHECKING:
    from distributed import Client


def blocks(orbits: Indexable, times: Times | None, scale: str) -> Iterator[Block]:
    """Yield the blocks of 1-D ``orbits``; without ``times``, one of them all at their epochs."""
    grid = Grid.of(orbits, times, max(len(orbits), 1) if times is None else ROWS, scale)
    return (grid.block(grid.piece(orbits, number)) for number in range(grid.count))


class Run(NamedTuple):
    """The times of a table or of a part of one, and what gives the rows of its blocks."""

    times: Times | None
    rows: Callable[[Block], Rows]


@dataclass(frozen=True)
class _Job:
    grid: Grid
    rows: Callable[[Block], Rows]
    to: Destination

    def __call__(self, piece: Piece) -> tuple[list[Encoded], Tally | None]:
        rows = self.rows(self.grid.block(piece))
        return self.to.encode(rows), rows.tally if isinstance(rows, CutRows) else None


def write_folder(
    orbits: Indexable,
    times: Times | None,
    rows: States | Ephemerides,
    to: Destination,
    args: argparse.Namespace,
) -> int:
    """Write the ``rows`` of every block as Parquet parts, and return how many there are."""
    with connect(args) as client:
        path = str(to.path)
        return write_parts(orbits, times, rows, path, client, to.overwrite, scale=args.scale)[1]


def write_grid(
    orbits: Indexable, runs: Sequence[Run], to: Destination, args: argparse.Namespace
) -> list[Tally]:
    """Write the rows of each run in turn, and return a tally of the rows that passed any cuts."""
    orbits, tallies = flattened(motion_of(orbits).for_tasks()), []
    jobs = [_Job(Grid.of(orbits, times, ROWS, args.scale), rows, to) for times, rows in runs]
    # A bar would be drawn among the rows of a table on the same terminal.
    show_progress = bool(to.layout.sort) or not (to.path is None and sys.stdout.isatty())

    def pieces(client: Client | None) -> Generator[Encoded, None, None]:
        for place, job in enumerate(jobs, 1):
            grid = job.grid
            label = "Writing" if len(jobs) == 1 else f"Writing {place} of {len(jobs)}"
            for encoded, tally in run_tasks(
                job,
                (grid.piece(orbits, number) for number in range(grid.count)),
                count=grid.count,
                bodies=orbits,
                states=grid.size,
                observed=not isinstance(job.rows, States),
                client=client,
                label=label if show_progress else None,
            ):
                tallies.extend([tally] if tally else [])
                yield from encoded

    with connect(args) as client, closing(pieces(client)) as stream:
        to.write(stream)
    return tallies
