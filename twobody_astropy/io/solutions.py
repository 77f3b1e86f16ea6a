"""Read and write orbits with their covariances, picking the format."""

from pathlib import Path

from twobody_astropy.io._orbit_tables import LOSSLESS, read_with_meta
from twobody_astropy.io.formats import oef
from twobody_astropy.io.formats.covariance import Solutions
from twobody_astropy.io.formats.jpl import sbdb
from twobody_astropy.io.formats.mpc import mpc_orb
from twobody_astropy.io.formats.native import uncertain
from twobody_astropy.io.formats.native.uncertain import Forces
from twobody_astropy.io.text.atomic_write import Target, table_format, write_table
from twobody_astropy.io.text.bad_rows import Report
from twobody_astropy.io.text.source import SourceLike, load
from twobody_astropy.io.text.table_files import read_meta


def read_solutions(source: SourceLike) -> tuple[Solutions, Forces]:
    """Return a file's orbits and covariances, and the forces: published ones are perturbed."""
    source = load(source)
    report = Report(source.label)
    if source.signature in LOSSLESS:
        orbit, meta = read_with_meta(source, report, source.signature)
        if ours := uncertain.from_file(meta, orbit, report):
            return ours
    elif not source.signature:
        for module in (sbdb, mpc_orb, oef):
            if module.identify(source):
                return module.read_solutions(source, report), {}
    raise source.error(
        "it has no covariance. One is in JPL's SBDB JSON (asked for with cov=mat), the MPC's "
        "mpc_orb JSON, OEF files, and files from UncertainOrbit.write or twobody fit"
    )


def read_forces(source: SourceLike) -> Forces:
    """Return the forces that one of our files was saved with, from its header alone."""
    source = load(source)
    return uncertain.forces_in(read_meta(source)) if source.signature in LOSSLESS else None


def write_solutions(
    solutions: Solutions, forces: Forces, target: Target, format: str | None, overwrite: bool
) -> None:
    """Write our own file."""
    name = target if isinstance(target, str | Path) else getattr(target, "name", target)
    format = (format or table_format(str(name)) or "").removeprefix("ascii.")
    if format not in LOSSLESS:
        raise ValueError(
            f"a covariance can be saved only as ECSV, FITS or Parquet: end the name {str(name)!r} "
            "in .ecsv, .fits or .parquet, or give the format"
        )
    table = uncertain.to_file_table(solutions, forces, fits=format == "fits")
    write_table(table, target, format, overwrite)
