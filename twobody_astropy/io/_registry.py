"""The list of formats, and the work behind `Orbit.read` and `Orbit.write`.

A format's module is imported when first needed. It has ``identify(source)``,
``read(source, report)`` and, if it can be written, ``write(orbit, target, overwrite)``.
"""

import importlib
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy.io import registry
from astropy.io.registry.compat import default_registry

from twobody_astropy.orbit import Orbit, io_hooks

if TYPE_CHECKING:
    from twobody_astropy.io.text.atomic_write import Target
    from twobody_astropy.io.text.source import Source, SourceLike

_PACKAGE = __name__.rpartition(".")[0]


class _Format(NamedTuple):
    module: str
    summary: str
    file_names: str | None = None  # a pattern for the names written in it; None if read-only


# In the order in which they are tried on a file.
_FORMATS = {
    "fits": _Format("_orbit_tables", "FITS table; lossless.", r".*\.(fits?|fts)"),
    "parquet": _Format("_orbit_tables", "Parquet table; lossless.", r".*\.(parquet|parq|pq)"),
    "ecsv": _Format("_orbit_tables", "Astropy's enhanced CSV; lossless.", r".*\.ecsv"),
    "horizons": _Format(
        "formats.jpl.horizons.orbits", "JPL Horizons elements, vectors or observer table."
    ),
    "sbdb": _Format(
        "formats.jpl.sbdb", "JSON from JPL's small-body database: an object or a query."
    ),
    "mpc_orb": _Format("formats.mpc.mpc_orb", "The MPC's mpc_orb JSON."),
    "mpc_json": _Format(
        "formats.mpc.catalogue_json", "The MPC's comet and extended asteroid JSON."
    ),
    "findorb_json": _Format("formats.findorb.elements_json", "Find_Orb's JSON."),
    "findorb_sof": _Format("formats.findorb.sof", "Find_Orb's Standard Orbit Format."),
    "oem": _Format("formats.ccsds.oem", "CCSDS Orbit Ephemeris Message."),
    "opm": _Format("formats.ccsds.opm", "CCSDS Orbit Parameter Message."),
    "stellarium": _Format("formats.stellarium", "Stellarium's ssystem_minor.ini."),
    "astorb": _Format("formats.astorb", "Lowell Observatory's astorb.dat."),
    "jpl_elements": _Format(
        "formats.jpl.element_tables", "JPL's ELEMENTS.COMET, .NUMBR and .UNNUM."
    ),
    "mpcorb": _Format(
        "formats.mpc.mpcorb", "The MPC's one-line asteroid orbits.", r"(?!cometels).*\.dat"
    ),
    "mpc_comet": _Format(
        "formats.mpc.comet_lines", "The MPC's one-line comet orbits.", r".*cometels.*\.txt"
    ),
    "oef": _Format("formats.oef", "OrbFit's element files, from NEOCC, NEODyS and AstDyS."),
    "xephem": _Format("formats.xephem", "XEphem's database lines.", r".*\.edb"),
    "des": _Format("formats.openorb_des", "OpenOrb's DES orbit files."),
    "tle": _Format("formats.two_line_elements", "Two-line elements, which are refused."),
    "csv": _Format("_orbit_tables", "Delimited text: SBDB, Sorcha or your own.", r".*\.csv"),
}


def _lazy(module: str, function: str) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        return getattr(importlib.import_module(f"{_PACKAGE}.{module}"), function)(*args, **kwargs)

    return call


_load = _lazy("text.source", "load")


def _is_table(name: str) -> bool:
    """Tell whether a format is one of tables: ours, or any other that `Table` has."""
    return name not in _FORMATS or _FORMATS[name].module == "_orbit_tables"


def _reader(name: str) -> Callable[..., Orbit]:
    def reader(source: "SourceLike", on_error: str = "warn", **options: Any) -> Orbit:
        source = _load(source, partial(try_stream, name, options))
        report = _lazy("text.bad_rows", "Report")(source.label, on_error)
        if _is_table(name):
            return _lazy("_orbit_tables", "read")(source, report, name, **options)
        if options:
            raise TypeError(
                f"{', '.join(options)} can be given only for a table, "
                f"and {source.label} is in the {name} format"
            )
        with np.errstate(over="ignore"):  # absurd numbers overflow on their way to being refused
            return _lazy(_FORMATS[name].module, "read")(source, report)

    return reader


def _writer(name: str) -> Callable[..., None]:
    def writer(orbit: Orbit, target: "Target", overwrite: bool = False, **options: Any) -> None:
        if _is_table(name):
            _lazy("_orbit_tables", "write")(orbit, target, overwrite, name, **options)
        else:
            _lazy(_FORMATS[name].module, "write")(orbit, target, overwrite, **options)

    return writer


def _identifier(name: str) -> Callable[..., bool]:
    module, _, file_names = _FORMATS[name]

    def identifier(
        origin: str, path: str | None, fileobj: IO[bytes] | None, *_args: object, **_options: object
    ) -> bool:
        if origin == "write":
            base = re.sub(r"\.(gz|bz2)$", "", Path(path or "").name.lower())
            return bool(file_names and re.fullmatch(file_names, base))
        if fileobj is None:
            return False
        try:
            source = _load(fileobj)
            # "csv" claims every other file, so that its reader can say what is wrong with it.
            if _is_table(name):
                return name in (source.signature, "csv")
            return not source.signature and _lazy(module, "identify")(source)
        except ValueError:
            return name == "csv"
        finally:
            fileobj.seek(0)

    return identifier


def _find(method: str, name: str) -> Callable[..., Any]:
    """Return the reader or writer of a format of ours, a third party's or `Table`'s."""
    from astropy.table import Table

    get, make = {"read": (registry.get_reader, _reader), "write": (registry.get_writer, _writer)}[
        method
    ]
    try:
        return get(name, Orbit)
    except registry.IORegistryError:
        pass
    try:
        get(name, Table)
    except registry.IORegistryError:
        raise ValueError(f"cannot {method} the format {name!r}; {_choices(method)}") from None
    return make(name)


def _choices(method: str) -> str:
    formats = registry.get_formats(Orbit, method.capitalize())
    names = formats["Format"][formats[method.capitalize()] == "Yes"]
    return f"the formats are {', '.join(names)}, and those of astropy's Table.{method}"


def format_of(source: "Source") -> str:
    """Return the name of the format, ours or a third party's, that a file is in."""
    # Astropy has no public way to choose among the identified formats by priority.
    choose = default_registry._get_valid_format
    try:
        return choose("read", Orbit, source.path, source, (source,), {})
    except registry.IORegistryError as error:
        raise ValueError(f"{source.label}: {error}") from None
    finally:
        source.seek(0)


def try_stream(format: str | None, options: dict[str, Any], start: "Source") -> None:
    """Raise unless the first lines of a long stream are in a known format or hold an orbit."""
    if format_of(start) == "csv" and format in (None, *_FORMATS):
        _find("read", format or "csv")(start, **options | {"on_error": "ignore"})


def read(
    source: "SourceLike",
    format: str | None,
    on_error: str,
    columns: Mapping[str, str] | None,
    **options: Any,
) -> Orbit:
    """Do the work of `Orbit.read`."""
    if format is None and hasattr(source, "columns"):  # a table or a data frame
        return io_hooks.services["from_table"](source, columns, on_error, **options)
    # Defaults are left out, so that a third party's reader need not know these arguments.
    if on_error != "warn":
        options["on_error"] = on_error
    if columns is not None:
        options["columns"] = columns
    if format in (None, "fits") and options.keys() <= {"on_error"}:
        # Our own FITS goes from the disk to its columns, without the whole file in memory.
        start = _lazy("text.source", "start_of")(source)
        if start and start.getvalue().startswith(b"SIMPLE") and format_of(start) == "fits":
            orbit = _lazy("_orbit_tables", "read_saved_fits")(start.label, on_error)
            if orbit is not None:
                return orbit
    if format is None:
        source = _load(source, partial(try_stream, None, options))
        format = format_of(source)
    return _find("read", format)(source, **options)


def write(
    orbit: Orbit, target: "Target", format: str | None, overwrite: bool, **options: Any
) -> None:
    """Do the work of `Orbit.write`."""
    if not isinstance(orbit, Orbit):
        raise TypeError("write is called on an orbit, as in orbit.write(path)")
    if format is None:
        path = target if isinstance(target, str | os.PathLike) else getattr(target, "name", "")
        path = str(os.fspath(path) if isinstance(path, os.PathLike) else path)
        found = registry.identify_format("write", Orbit, path, None, (target,), {})
        format = found[-1] if found else _lazy("text.atomic_write", "table_format")(path)
        if format is None:
            raise ValueError(f"cannot tell a format from the name {path!r}; {_choices('write')}")
    if overwrite:
        options["overwrite"] = True
    _find("write", format)(orbit, target, **options)


def attach() -> None:
    """Register the formats, and give `Orbit` its file and table methods."""
    with registry.delay_doc_updates(Orbit):
        for place, (name, entry) in enumerate(_FORMATS.items()):
            reader, writer = _reader(name), _writer(name)
            reader.__doc__ = writer.__doc__ = entry.summary
            # Below zero, so that a third party's format wins when both claim a file.
            registry.register_reader(name, Orbit, reader, force=True, priority=-1 - place)
            registry.register_identifier(name, Orbit, _identifier(name), force=True)
            if entry.file_names:
                registry.register_writer(name, Orbit, writer, force=True)
    io_hooks.services.update(
        read=read,
        write=write,
        from_table=_lazy("_orbit_tables", "from_table"),
        to_table=_lazy("_orbit_tables", "to_table"),
        from_horizons=_lazy("remote.jpl", "from_horizons"),
        read_binaries=_lazy("formats.orb6", "read"),
        from_mpc=_lazy("remote.mpc", "from_mpc"),
        from_sbdb=_lazy("remote.jpl", "from_sbdb"),
    )
