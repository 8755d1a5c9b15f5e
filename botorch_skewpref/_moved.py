"""Where the classes and functions that released pickles name now live.

A pickle stores the module of each class. This lets Python import a module that has gone.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From a released module to the one that now holds what pickles take from it.
MOVED = {
    "models._answers": "_answers._answers",
    "models._conditional": "_posterior._conditional",
    "models._copies": "_support._copies",
    "models._evidence": "_posterior._evidence",
    "models._kernels": "_kernels._dense",
    "models._paths": "_posterior._paths",
    "models._posteriors": "_posterior._posteriors",
    "models._priors": "_kernels._priors",
    "models._rows": "_answers._rows",
    "strategies._beliefs": "_choosing._beliefs",
    "strategies._strategy": "_choosing._strategy",
    "study._grid": "_layouts._cells",
    "study._parameters": "_spaces._parameters",
    "study._space": "_spaces._features",
}
_PREFIX = "botorch_skewpref."


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        moved = fullname.startswith(_PREFIX) and fullname.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(fullname, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        home = MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = import_module(_PREFIX + home)


def install() -> None:
    """Make the released module paths importable."""
    sys.meta_path.append(_MovedModules())
