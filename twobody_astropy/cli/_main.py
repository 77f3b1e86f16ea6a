"""The list of sub-commands, and the handling of errors, warnings and exit statuses."""

import errno
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress
from pathlib import Path
from typing import NoReturn

from twobody_astropy import __version__
from twobody_astropy._core.offline import offline
from twobody_astropy._startup import INTERRUPTED
from twobody_astropy.cli.options.parser import Parser
from twobody_astropy.io.text.escapes import visible

#: Each is a module of ``commands`` with a docstring, ``EXAMPLES``, ``add_arguments`` and ``run``.
COMMANDS = (
    "elements",
    "state",
    "ephem",
    "events",
    "compare",
    "convert",
    "search",
    "plot",
    "approaches",
    "fit",
)

_BAD_INPUT = 2
_PIPE_CLOSED = 141  # as a shell reports SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``twobody`` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments; by default, those of this process.

    Returns
    -------
    int
        The exit status: 0 for success and 2 for bad input.

    Examples
    --------
    >>> from twobody_astropy.cli import main
    >>> main(["state", "example", "--name", "Faye", "--at", "1999-10-01"])
    # center: sun, plane: ecliptic...Faye...1999-10-01T00:00:00.000...
    0
    """
    with _standard_streams():
        return _status(argv)


class _Closed(io.RawIOBase):
    """A standard stream that the shell closed. Only using it is an error."""

    def __init__(self, name: str) -> None:
        self.name = name

    def readable(self) -> bool:
        return True

    def writable(self) -> bool:
        return True

    def _fail(self, _: object) -> NoReturn:
        raise OSError(f"{self.name} is closed")

    readinto = write = _fail


@contextmanager
def _standard_streams() -> Iterator[None]:
    """Stand in for the streams that are closed, which Python sets to `None`."""
    stand_ins = {
        "stdin": io.TextIOWrapper(_Closed("standard input"), "utf-8"),
        "stdout": io.TextIOWrapper(_Closed("standard output"), "utf-8", write_through=True),
        "stderr": io.StringIO(),
    }
    closed = [name for name in stand_ins if getattr(sys, name) is None]
    for name in closed:
        setattr(sys, name, stand_ins[name])
    try:
        yield
    finally:
        for name in closed:
            setattr(sys, name, None)


@contextmanager
def _printing() -> Iterator[None]:
    """Recognise a closed pipe on Windows, which calls it an invalid argument."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL and error.filename is None:
            raise BrokenPipeError from error
        raise


def _status(argv: Sequence[str] | None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold letters the terminal lacks
        # Windows gives a pipe or a file its local code page, where all our files are UTF-8.
        piped_on_windows = sys.stdout.encoding.lower().startswith("cp") and not sys.stdout.isatty()
        sys.stdout.reconfigure(
            encoding="utf-8" if piped_on_windows else None, errors="backslashreplace"
        )
    try:
        status = _run(argv)
        with _printing():
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, which would print an error.
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        _tell("error", _explain(error))
        return _BAD_INPUT
    return status


def _run(argv: Sequence[str] | None) -> int:
    told: set[str] = set()

    def tell_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:  # every block of a long table would repeat it
            told.add(str(message))
            _tell("warning", str(message))

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = tell_once
        try:
            args = build_parser().parse_args(argv)
        except SystemExit:  # after --help or --version
            return 0
        to_file = getattr(args, "output", None) not in (None, "-")
        with (
            redirect_stderr(io.StringIO()) if args.quiet else nullcontext(),
            offline(),
            nullcontext() if to_file else _printing(),
        ):
            return args.run(args) or 0


def build_parser() -> Parser:
    """Return the parser of the whole command."""
    parser = Parser(
        prog="twobody",
        description="Where bodies on two-body orbits are, at any time.",
        examples=["twobody state example --name Faye --at 1999-10-01"],
    )
    parser.add_argument("--version", action="version", version=f"twobody {__version__}")
    commands = parser.add_subparsers(title="commands", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"{__package__}.commands.{name}")
        about = module.__doc__ or ""
        command = commands.add_parser(
            name, help=about.partition("\n")[0], description=about, examples=module.EXAMPLES
        )
        module.add_arguments(command)
        command.add_common_arguments()
        command.set_defaults(run=module.run)
    return parser


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return (
            "out of memory; CSV, ECSV, FITS and Parquet are written without holding the whole table"
        )
    return str(error)


def _tell(kind: str, message: str) -> None:
    sys.stderr.write(f"twobody: {kind}: {visible(' '.join(message.split()))}\n")
