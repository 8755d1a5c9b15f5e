"""The architecture page lists every private name of another library that the package uses."""

import ast
import re
from importlib import import_module

import pytest

from tests.reference import ROOT
from tests.test_architecture import MODULES

# Public, in spite of their underscore.
NAMED_TUPLE = {"_replace", "_make", "_asdict", "_fields"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] if ast.unparse(node.value) == "self" else []


def imported_names(tree):
    """Every part of the path of whatever is imported from another library."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for path in (prefix + alias.name for alias in node.names):
                if not path.startswith("botorch_skewpref"):
                    yield from path.split(".")


def accessed_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            yield from (name.value for name in node.args[1:2] if isinstance(name, ast.Constant))


def overridden_names(module):
    """What our classes define that their bases from other libraries have too."""
    written = set(defined_names(MODULES[module]))  # Metaclasses add more.
    for cls in vars(import_module(module.removesuffix(".__init__"))).values():
        if isinstance(cls, type) and cls.__module__ == module and not issubclass(cls, tuple):
            bases = [c for c in cls.__mro__ if not c.__module__.startswith("botorch_skewpref")]
            yield from (
                name for name in written & set(vars(cls)) if any(name in vars(c) for c in bases)
            )


def used_names(modules):
    ours = {name for tree in modules.values() for name in defined_names(tree)} | NAMED_TUPLE
    names = set()
    for tree in modules.values():
        names |= set(imported_names(tree)) | (set(accessed_names(tree)) - ours)
    return set(filter(is_private, names))


def listed_rows():
    """Each row's private names, and the source of the files that it says use them."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("## Private names of other libraries")[2]
    for names, files in re.findall(r"^\| ([^|]*`[^|]*) \| ([^|]*) \|", table, re.MULTILINE):
        paths = [ROOT / "botorch_skewpref" / path for path in re.findall(r"`(.+?)`", files)]
        files = [
            file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])
        ]
        yield set(re.findall(r"(?<!\w)_\w+", names)), "".join(f.read_text("utf-8") for f in files)


@pytest.mark.slow
def test_every_one_is_listed():
    importable = [module for module in MODULES if not module.endswith("__main__")]
    overridden = {name for module in importable for name in overridden_names(module)}
    used = used_names(MODULES) | set(filter(is_private, overridden))
    listed = {name for names, _ in listed_rows() for name in names}
    assert "_load_from_state_dict" in used and " ".join(sorted(used - listed)) == ""


def test_every_listed_one_is_used_where_it_says():
    rows = list(listed_rows())
    unused = [n for names, source in rows for n in names if not re.search(rf"\b{n}\b", source)]
    assert rows and unused == []


def test_the_search_tells_theirs_from_ours():
    source = "from lib._a import b\nclass C:\n  def _own(self): getattr(b, '_c')._d, self._own"
    assert used_names({"module": ast.parse(source)}) == {"_a", "_c", "_d"}
