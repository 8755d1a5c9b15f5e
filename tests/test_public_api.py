"""The public names and signatures are a promise: they may grow, but never break."""

import ast
import dataclasses
import inspect
import pkgutil
import re
import subprocess
import sys
from abc import ABC
from importlib import import_module

import pytest
import torch
import typer

import botorch_skewpref
from botorch_skewpref import acquisition, benchmarks, models
from botorch_skewpref._utils._extras import require
from botorch_skewpref.benchmarks._simulation._methods import BASELINES
from botorch_skewpref.cli import _app
from botorch_skewpref.strategies import STRATEGIES
from botorch_skewpref.study._tables._layouts import ROLES
from docs._ext import api_reference
from tests.reference import DUELS, ROOT, X

PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
# Set by torch and GPyTorch, which are free to change them.
STOCK_ATTRIBUTES = {*vars(torch.nn.Module()), "max_plate_nesting"}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters]
    bare = [p.replace(default=...) if inspect.isfunction(p.default) else p for p in bare]
    return str(inspect.Signature(bare))


def overview():
    return (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def returned_classes():
    """The classes whose constructors, as the overview says, are not public."""
    sentence = re.search(r"[^.\n]*their constructors are not public", overview())[0]
    return set(re.findall(r"`(\w+)`", sentence))


def members(cls):
    ours = [c for c in cls.__mro__ if c.__module__.startswith("botorch_skewpref")]
    if any("__init__" in vars(c) for c in ours) and cls.__name__ not in returned_classes():
        yield signature(cls.__init__)
    defined = {name for c in ours for name in vars(c) if name[0] != "_" or name in PROTOCOLS}
    for name in sorted(defined):
        member = getattr(cls, name)
        is_method = inspect.isroutine(member) and callable(member)
        yield f".{name}{signature(member) if is_method else ''}"
    if dataclasses.is_dataclass(cls):
        yield from (f".{field.name}" for field in dataclasses.fields(cls) if field.name[0] != "_")
    yield from (f" is a {base.__name__}" for base in promised_bases(cls, ours))


def promised_bases(cls, ours):
    """The bases that users may test for or catch: our public ones, and other libraries'."""
    public = [thing for _, _, thing in exported() if inspect.isclass(thing)]
    foreign = {base for c in ours for base in c.__bases__ if base not in (*ours, object, ABC)}
    return [base for base in cls.__mro__[1:] if base in foreign or base in public]


def instance_attributes():
    """What constructors set, which a class does not show."""
    model = models.SkewPreferentialGP(X, DUELS)
    instances = [
        model,
        model.likelihood,
        models.PreferentialMarginalLogLikelihood(model.likelihood, model),
        acquisition.DuelUpperConfidenceBound(model),
        acquisition.DuelMutualInformation(model),
        acquisition.ExpectedImprovementInformationGain(model),
        acquisition.ExpectedUtilityOfBestOption(model),
        acquisition.MaximallyUncertainChallenge(model),
        benchmarks.get_problem("levy13"),
    ]
    for instance in instances:
        names = set(vars(instance))
        for registry in ("_modules", "_parameters", "_buffers"):
            names |= set(getattr(instance, registry, {}))
        for name in names - STOCK_ATTRIBUTES:
            if name[0] != "_":
                yield f"{type(instance).__name__}.{name}"


def problem_names():
    with pytest.raises(ValueError, match="one of: ") as refusal:
        benchmarks.get_problem("unknown")
    return str(refusal.value).partition("one of: ")[2].rstrip(".").split(", ")


def commands(command, name):
    yield name
    for parameter in command.params:
        yield f"{name} {'/'.join(parameter.opts)}"
        yield from (f"{name} {negation}" for negation in parameter.secondary_opts)
    for child, found in getattr(command, "commands", {}).items():
        yield from commands(found, f"{name} {child}")


def exported():
    found = pkgutil.walk_packages(botorch_skewpref.__path__, "botorch_skewpref.")
    for module in ["botorch_skewpref", *(m.name for m in found if "._" not in m.name)]:
        if module.endswith(".inference"):  # Internal, as its docstring says.
            continue
        for name in getattr(import_module(module), "__all__", []):
            yield module, name, getattr(import_module(module), name)


def public_api():
    for module, name, thing in exported():
        yield f"{module}.{name}{signature(thing) if inspect.isfunction(thing) else ''}"
        if inspect.isclass(thing):
            yield from (name + member for member in members(thing))
    yield from instance_attributes()
    for name in [*dir(botorch_skewpref), "__version__"]:
        if not callable(getattr(botorch_skewpref, name)):  # The subpackages, and the version.
            yield f"botorch_skewpref.{name}"
    yield from (f"strategy {name}" for name in STRATEGIES)
    yield from (f"baseline {name}" for name in BASELINES)
    yield from (f"problem {name}" for name in problem_names())
    yield from (f"table role {role}" for role in ROLES)
    yield from commands(typer.main.get_command(_app), "skewpref")


def parameters(line):
    """Each parameter of a listed signature: its name, position if it has one, and default."""
    text = re.sub(r"<class '[\w.]*\.(\w+)'>", r"\1", line[line.index("(") :])
    arguments = ast.parse(f"def f{text}: pass").body[0].args
    missing = [None] * (len(arguments.args) - len(arguments.defaults))
    positional = enumerate(zip(arguments.args, missing + arguments.defaults, strict=True))
    named = [(None, pair) for pair in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)]
    found = {a.arg: (at, d and ast.unparse(d)) for at, (a, d) in [*positional, *named]}
    stars = {"*": arguments.vararg, "**": arguments.kwarg}
    return found | {star: (None, "...") for star, present in stars.items() if present}


def still_works(released, current):
    """Whether every call of the released signature means the same under the current one."""
    if "(" not in released or "(" not in current:
        return released == current
    old, new = parameters(released), parameters(current)
    for name, (position, default) in old.items():
        if name not in new:
            return False
        if position not in (None, new[name][0]) or default not in (None, new[name][1]):
            return False
    return all(default is not None for name, (_, default) in new.items() if name not in old)


def breaks(released, current):
    """The released lines that the current API does not honour."""
    by_name = {}
    for line in current:
        by_name.setdefault(line.partition("(")[0], []).append(line)
    return [
        line
        for line in released
        if not any(still_works(line, now) for now in by_name.get(line.partition("(")[0], []))
    ]


def listed():
    return (ROOT / "tests" / "fixtures" / "public-api.txt").read_text().splitlines()


@pytest.mark.slow
def test_nothing_released_has_gone():
    assert breaks(listed(), public_api()) == []


@pytest.mark.slow
def test_every_public_name_is_listed():
    names = {line.partition("(")[0] for line in listed()}
    assert [line for line in public_api() if line.partition("(")[0] not in names] == []


@pytest.mark.parametrize(
    "current, compatible",
    [
        ("f(a, b=1, *, c=2)", True),
        ("f(a, b=1, new=0, *, c=2, newer=0)", True),
        ("f(a=0, b=1, c=2)", True),
        ("g(a, b=1, *, c=2)", False),
        ("f(a, b=1)", False),
        ("f(x, b=1, *, c=2)", False),
        ("f(a, new=0, b=1, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, b, *, c=2)", False),
        ("f(a, b=5, *, c=2)", False),
        ("f(a, b=1, *, c=2, required)", False),
    ],
)
def test_the_check_tells_an_addition_from_a_break(current, compatible):
    assert (breaks(["f(a, b=1, *, c=2)"], [current]) == []) == compatible
    assert breaks(["skewpref demo --seed"], [current]) != []


def test_the_overview_names_everything_public():
    text = overview()
    assert [name for _, name, _ in exported() if f"`{name}`" not in text] == []


@pytest.mark.slow
def test_the_reference_has_an_entry_for_every_public_name_and_member():
    pages = {name.rpartition(".")[2]: text for name, text in api_reference.pages().items()}
    for _, name, thing in exported():
        assert re.search(rf"^\.\. (auto\w+|py:data):: {name}$", pages[name], re.MULTILINE)
        lines = members(thing) if inspect.isclass(thing) else []
        for member in (line[1:].partition("(")[0] for line in lines if line[0] == "."):
            in_class_docstring = re.search(rf"^\s+{member}\b.*:", thing.__doc__, re.MULTILINE)
            assert f":: {member}\n" in pages[name] or in_class_docstring, f"{name}.{member}"


def test_the_reference_leaves_out_torchs_methods_and_private_constructors():
    assert "zero_grad" not in api_reference.members(models.SkewPreferentialGP)
    assert set(api_reference.RETURNED_CLASSES) == returned_classes()


@pytest.mark.slow
def test_the_models_load_no_optional_library():
    script = "import sys; from botorch_skewpref import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "matplotlib", "typer", "joblib", "ipywidgets", "openpyxl"} & set(loaded)


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(ImportError, match=r"pip install '.\[widget\]'"):
        require("no_such_module", extra="widget")
