"""An argument parser that understands negative numbers with units, and fails in one line."""

import argparse
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, NoReturn

import astropy.units as u

# A word of this form is a file, since no body's name and no time looks like it.
_FILE = re.compile(r"-|example|mpc:\w+|[~.]*/.*|[^@].*\.[A-Za-z][A-Za-z0-9]+")
_DURATIONS = {
    "s": "s|secs?|seconds?",
    "min": "m|mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "wk": "w|wks?|weeks?",
    "yr": "y|yrs?|years?",
}
#: These options, and all those of a group that is named here, are only listed by ``--help``.
_RARE = (
    *("an orbit typed in", "describing a table of your own", "running on Dask"),
    *("describing the reference", "--plane", "--input-format", "--on-error", "--interpolate"),
    *("--asteroids", "--engine", "--perturbers", "--ephemeris", "--overwrite", "--degrees"),
    *("--dpi", "--no-legend", "--style", "--sectors", "--arrows", "--magnify"),
    *("--sexagesimal", "--quiet", "--help", "--help-all", "--scale", "--all", "--night"),
)
_WIDEST_HELP = 100


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        assert isinstance(parser, Parser)
        sys.stdout.write(parser.format_help(every=True))
        parser.exit()


class Parser(argparse.ArgumentParser):
    """A parser whose help begins with ``examples`` and whose errors are `ValueError`."""

    def __init__(self, *, examples: Sequence[str], **options: Any) -> None:
        # An abbreviation would stop working when an option is added.
        super().__init__(allow_abbrev=False, **options)
        self._examples = examples
        # argparse takes -1.5 for a value, but -1e-3 and -20km/s for unknown options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def add_common_arguments(self) -> None:
        """Add ``--quiet`` and ``--help-all``."""
        add = self.add_argument
        add("-q", "--quiet", action="store_true", help="print no warnings and no progress")
        add("--help-all", action=_HelpAll, nargs=0, help="explain every option")

    def format_help(self, *, every: bool = False) -> str:
        """Return the examples and the common options; the rest by name, unless ``every`` one."""
        width = min(shutil.get_terminal_size((_WIDEST_HELP, 0)).columns, _WIDEST_HELP)
        text = argparse.RawDescriptionHelpFormatter(self.prog, max_help_position=28, width=width)
        text.add_usage(self.usage, self._actions, self._mutually_exclusive_groups)
        text.add_text(self.description)
        text.add_text("\n  ".join(["examples:", *self._examples]).replace("%", "%%"))
        every, rare = every or self._subparsers is not None, []
        # The options that choose the bodies come first, and argparse's own last.
        for group in sorted(self._action_groups, key=self._rank):
            shown = []
            for action in group._group_actions:
                name = action.option_strings[-1] if action.option_strings else None
                if every or not (name in _RARE or str(group.title).startswith(_RARE)):
                    shown.append(action)
                elif name not in ("--help", "--help-all"):
                    rare.append(name)
            if shown:
                text.start_section(group.title)
                text.add_text(group.description)
                text.add_arguments(shown)
                text.end_section()
        if rare:
            names = textwrap.wrap(" ".join(map(str, rare)), width - 2, break_on_hyphens=False)
            text.add_text("\n  ".join(["more options, which --help-all explains:", *names]))
        return text.format_help()

    def _rank(self, group: argparse._ArgumentGroup) -> int:
        if group is self._positionals or group.title == "orbits":
            return 0
        return 2 if group is self._optionals or str(group.title).startswith(_RARE) else 1

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Take a command's options first, so that they may stand anywhere among its files."""
        if self._subparsers is not None:
            return super().parse_known_args(args, namespace)
        # parse_intermixed_args does not serve a sub-command, and loses a "--".
        actions = self._actions
        self._actions = [action for action in actions if action.option_strings]
        try:
            namespace, files = super().parse_known_args(self._end_lists(args), namespace)
        finally:
            self._actions = actions
        return super().parse_known_args(files, namespace)

    def _end_lists(self, words: Sequence[str]) -> list[str]:
        """Write ``--name A B file`` as ``--name=A --name=B file``, or the list takes the file."""
        lists = {
            x for action in self._actions if action.nargs == "+" for x in action.option_strings
        }
        defaults = {
            x.option_strings[0]: x.const
            for x in self._actions
            if x.option_strings and x.nargs == "?"
        }
        done: list[str] = []
        start = None
        for word in words:
            if start is not None and len(done) > start + 1 and _FILE.fullmatch(word):
                done[start:] = [f"{done[start]}={value}" for value in done[start + 1 :]]
                start = None
            elif done and done[-1] in defaults and _FILE.fullmatch(word):
                done[-1] += f"={defaults[done[-1]]}"  # the file is not this option's value
            elif done[-1:] == ["--sort"] and re.fullmatch(r"-(?!o$)[A-Za-z].*", word):
                done[-1] += f"={word}"  # -COLUMN is a descending order, not an option
                continue
            elif word.startswith("-") and not self._negative_number_matcher.match(word):
                start = len(done) if word in lists else None
            done.append(word)
        return done

    def error(self, message: str) -> NoReturn:
        """Raise, where argparse would print its usage and exit."""
        raise ValueError(f"{message} (see {self.prog} --help)")


def quantity(*examples: str) -> Callable[[str], u.Quantity]:
    """Return an argument type for a number with a unit, of the same kind as one of ``examples``."""

    def parse(text: str) -> u.Quantity:
        units = [u.Quantity(example).unit for example in examples]
        advice = f"write it like {' or '.join(examples)}"
        try:
            value = u.Quantity(_in_time_units(text) if units[0].is_equivalent(u.s) else text)
        except (TypeError, ValueError):
            raise argparse.ArgumentTypeError(f"cannot read {text!r}: {advice}") from None
        if not value.isscalar or not math.isfinite(value.value):
            raise argparse.ArgumentTypeError(f"{text!r} is not a finite number: {advice}")
        if value.unit == u.one:
            if value == 0:  # the one number that is the same in every unit
                return 0.0 * units[0]
            raise argparse.ArgumentTypeError(f"{text!r} needs a unit: {advice}")
        if not value.unit.is_equivalent(tuple(units)):
            found = f"{text!r} is in a unit of {value.unit.physical_type}"
            raise argparse.ArgumentTypeError(f"{found}: {advice}")
        return value

    return parse


def _in_time_units(text: str) -> str:
    """Return a duration such as ``30m``, ``2hours`` or ``1w`` with astropy's name for its unit."""
    for unit, spellings in _DURATIONS.items():
        if match := re.fullmatch(rf"(.*[\d.]) ?(?:{spellings})", text.strip()):
            return f"{match[1]} {unit}"
    return text


def name_list(text: str) -> list[str]:
    """Read an argument such as ``earth,moon``."""
    return [name for name in text.split(",") if name.strip()]


def file_or_stdin(word: str) -> str | BinaryIO:
    """Return a file's name as it is, or standard input for ``-``."""
    return sys.stdin.buffer if word == "-" else word


def orbit_file(args: argparse.Namespace) -> str | BinaryIO:
    """Return the file that ORBITS names, or its content if `orbits.read_pipe` has taken that."""
    return getattr(args, "piped", None) or file_or_stdin(args.source)


def flag(name: str) -> str:
    """Return the option that fills the attribute ``name``."""
    return "--" + name.replace("_", "-")
