"""The rules of `docs/architecture.md` that `lint-imports` cannot state."""

import ast
from graphlib import TopologicalSorter

import pytest
import torch

from botorch_skewpref import DuelTSPreferentialGP
from tests.reference import DUELS, ROOT, X

SOURCE = ROOT / "botorch_skewpref"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}


_BASE_CLASS = "botorch_skewpref._posterior._predictive"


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


def test_no_package_imports_anothers_private_module():
    trespasses = [
        (module, name)
        for module, tree in MODULES.items()
        for name in imports(tree)
        if package(name) != package(module) and any(p[0] == "_" for p in name.split(".")[2:])
    ]
    assert trespasses == []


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
        if package(module) != "models" and module != _BASE_CLASS and isinstance(node, ast.Attribute)
        if node.attr in private and ast.unparse(node.value) not in _NOT_MODELS
    ]
    assert "_answers" in private and touched == []


@pytest.mark.parametrize("folder", [p.parent.name for p in SOURCE.glob("*/__init__.py")])
def test_a_package_is_small_and_says_its_job(folder):
    assert len(list((SOURCE / folder).glob("*.py"))) <= 16
    assert ast.get_docstring(MODULES[f"botorch_skewpref.{folder}.__init__"])
