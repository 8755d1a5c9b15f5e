"""The rules of `docs/architecture.md` that `lint-imports` cannot state."""

import ast
import sys
from graphlib import TopologicalSorter
from importlib import import_module

import pytest
import torch

from botorch_skewpref import DuelTSPreferentialGP, _moved, models
from tests.reference import DUELS, ROOT, X

SOURCE = ROOT / "botorch_skewpref"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}


_NOT_MODELS = ("self", "super()", "Module", "compiled")


def package(module):
    return module.split(".")[1]


def imports(tree):
    """The full dotted name of everything imported from this project, wherever that is done."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (prefix + alias.name for alias in node.names)
            yield from (name for name in names if name.startswith("botorch_skewpref."))


def test_there_are_twelve_packages_of_which_at_most_two_are_private():
    names = [path.parent.name for path in SOURCE.glob("*/__init__.py")]
    assert len(names) == 12 and sum(name[0] == "_" for name in names) <= 2


def test_no_files_import_each_other():
    def defining_module(name):
        parent = name.rpartition(".")[0]
        return next(m for m in (name, parent, f"{parent}.__init__") if m in MODULES)

    graph = {module: set(map(defining_module, imports(tree))) for module, tree in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_models_touch_a_models_private_attributes():
    model = DuelTSPreferentialGP(X, DUELS)
    ours = [cls for cls in type(model).__mro__ if cls.__module__.startswith("botorch_skewpref")]
    names = {name for owner in (model, *ours) for name in vars(owner)} - set(
        vars(torch.nn.Module())
    )
    private = {name for name in names if name[0] == "_" and not name.endswith("__")}
    touched = [
        (module, node.attr)
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if package(module) != "models" and isinstance(node, ast.Attribute)
        if node.attr in private and ast.unparse(node.value) not in _NOT_MODELS
    ]
    assert "_answers" in private and touched == []


@pytest.mark.parametrize("module", [name for name in MODULES if name.endswith("__init__")])
def test_a_package_says_its_job(module):
    assert ast.get_docstring(MODULES[module])


def test_no_module_takes_a_released_path():
    paths = (name.removeprefix("botorch_skewpref.").removesuffix(".__init__") for name in MODULES)
    assert [path for path in paths if _moved.new_path(path)] == []


def test_every_released_path_leads_somewhere():
    for target in _moved.MOVED.values():
        assert import_module(f"botorch_skewpref.{target}").__file__
    for old in _moved.RENAMED:
        module, name = old.split(":")
        assert callable(getattr(import_module(f"botorch_skewpref.{module}"), name))


def test_a_stale_copy_of_a_moved_module_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "_conditional.py").write_text("Conditional = 'stale'")
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
    monkeypatch.delitem(sys.modules, "botorch_skewpref.models._conditional", raising=False)
    assert isinstance(import_module("botorch_skewpref.models._conditional").ConditionalGP, type)
