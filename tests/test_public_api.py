"""The public names and signatures are a promise: add to the list, never change it."""

import inspect
import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest
import typer

import botorch_skewpref
from botorch_skewpref._extras import require
from botorch_skewpref.cli import _app
from botorch_skewpref.strategies import STRATEGIES
from tests.reference import ROOT


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters]
    bare = [p.replace(default=...) if inspect.isfunction(p.default) else p for p in bare]
    return str(inspect.Signature(bare))


def members(cls):
    ours = [c for c in cls.__mro__ if c.__module__.startswith("botorch_skewpref")]
    made_for_users = cls.__name__ in ("HallucinatedGP", "SkewPosterior", "Query")
    if any("__init__" in vars(c) for c in ours) and not made_for_users:
        yield signature(cls.__init__)
    for name in sorted({name for c in ours for name in vars(c) if name[0] != "_"}):
        member = getattr(cls, name)
        is_method = inspect.isroutine(member) and callable(member)
        yield f".{name}{signature(member) if is_method else ''}"


def commands(command, name):
    for parameter in command.params:
        yield f"{name} {'/'.join(parameter.opts)}"
    for child, found in getattr(command, "commands", {}).items():
        yield from commands(found, f"{name} {child}")


def exported():
    found = pkgutil.walk_packages(botorch_skewpref.__path__, "botorch_skewpref.")
    for module in ["botorch_skewpref", *(m.name for m in found if "._" not in m.name)]:
        for name in getattr(import_module(module), "__all__", []):
            yield module, name, getattr(import_module(module), name)


def public_api():
    for module, name, thing in exported():
        yield f"{module}.{name}{signature(thing) if inspect.isfunction(thing) else ''}"
        if inspect.isclass(thing):
            yield from (name + member for member in members(thing))
    yield from (f"strategy {name}" for name in STRATEGIES)
    yield from commands(typer.main.get_command(_app), "skewpref")


def test_the_public_api_is_the_listed_one():
    listed = (ROOT / "tests" / "fixtures" / "public-api.txt").read_text().splitlines()
    assert set(public_api()) == set(listed)


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for _, name, _ in exported() if f"`{name}" not in text] == []


def test_the_models_load_no_optional_library():
    script = "import sys; from botorch_skewpref import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "matplotlib", "typer", "joblib", "ipywidgets", "openpyxl"} & set(loaded)


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(ImportError, match=r"pip install '.\[widget\]'"):
        require("no_such_module", extra="widget")
