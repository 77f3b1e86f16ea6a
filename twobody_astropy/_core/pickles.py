"""Keep pickles readable when modules move: new ones name public paths, and old names resolve."""

import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Self, TypeVar

_Class = TypeVar("_Class", bound=type)
_PACKAGE = "twobody_astropy"


def released(package: str = "") -> Callable[[_Class], _Class]:
    """Decorate a public class, so that pickles name the package that exports it, not its module.

    The class must also give plain data as its state: no instance of a private class.
    """

    def publish(cls: _Class) -> _Class:
        # doctest skips a class of another module, unless __test__ lists it.
        vars(sys.modules[cls.__module__]).setdefault("__test__", {})[cls.__name__] = cls
        cls.__module__ = f"{_PACKAGE}.{package}".rstrip(".")
        return cls

    return publish


class Retired:
    """Stands for a private class in an old pickle. The object that held it reads its ``vars``."""

    def __new__(cls, *_fields: object) -> Self:
        """Accept and ignore the fields of a retired named tuple."""
        return super().__new__(cls)


_RETIRED = "_core.pickles:Retired"
#: The modules and names that release 0.1 wrote in pickles, and where each is found today.
OLD_NAMES = {
    "_errors": {"TwoBodyWarning": ":TwoBodyWarning", "RowError": "_core.errors:RowError"},
    "bodies._body": {"Body": ":Body", "Units": _RETIRED, "as_center": "bodies.centers:as_center"},
    "frames._perifocal": {"Perifocal": "frames:Perifocal"},
    "io._ephemeris": {"read_ephemeris": ":read_ephemeris"},
    "nbody._trends": {"_show": "nbody.trends:_show", "element_trends": "nbody:element_trends"},
    "orbit._binary": {"BinaryOrbit": ":BinaryOrbit"},
    "orbit._trajectory": {"State": ":State", "Trajectory": ":Trajectory"},
    "sky._light": {"Sight": _RETIRED},
    "sky._observers": {"Observers": _RETIRED},
    "sky._viewpoints": {"Viewpoints": _RETIRED},
    "survey._write": {name: f"survey:{name}" for name in ("write_states", "write_ephemerides")},
}


class _OldModules:
    """An importer of last resort, for the modules of `OLD_NAMES` that are gone."""

    def find_spec(
        self, name: str, _path: Sequence[str] | None, _target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        known = package == _PACKAGE and module in OLD_NAMES
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, place in OLD_NAMES[module.__name__.partition(".")[2]].items():
            home, _, today = place.partition(":")
            setattr(module, name, getattr(importlib.import_module(f".{home}", _PACKAGE), today))


sys.meta_path.append(_OldModules())
