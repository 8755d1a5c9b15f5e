"""The docstrings are the API reference, so they must be complete and their examples must run."""

import doctest
import inspect
import re
from functools import cached_property

import pytest
import torch

from botorch_skewpref import Categorical, Real, SkewPreferentialGP, Study
from tests.test_public_api import exported

PUBLIC = {name: thing for _, name, thing in exported()}
DEFINITIONS = {
    name: thing
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing) or inspect.isfunction(thing)
}
PRIVATE_CONSTRUCTORS = {"HallucinatedGP", "SkewPosterior", "Population"}


def public_members():
    """The methods and properties that we define for public classes, each under one name."""
    found = {}
    for cls in filter(inspect.isclass, DEFINITIONS.values()):
        for owner in (c for c in cls.__mro__ if c.__module__.startswith("botorch_skewpref")):
            for name, member in vars(owner).items():
                is_property = isinstance(member, property | cached_property)
                is_field = name in inspect.get_annotations(owner)  # Its default may be a function.
                is_public = (name[0] != "_" or name == "__call__") and not is_field
                if is_public and (is_property or inspect.isroutine(member)):
                    found[f"{owner.__name__}.{name}"] = getattr(owner, name)
    return found


DOCUMENTED = DEFINITIONS | public_members()
EXAMPLES = [name for name, thing in DOCUMENTED.items() if ">>>" in (thing.__doc__ or "")]


def section(thing, title):
    """The body of a Google-style section, or "" if there is none."""
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n|\n)+)", f"{inspect.getdoc(thing)}\n", re.M)
    return found[1] if found else ""


def entries(thing, title):
    return re.findall(r"^ {4}\**(\w+):", section(thing, title), re.M)


def parameters(name, thing):
    is_exception = inspect.isclass(thing) and issubclass(thing, Exception)
    if not callable(thing) or is_exception or name in PRIVATE_CONSTRUCTORS:
        return []
    signature = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing)
    return [p for p in signature.parameters if p != "self" and p[0] != "_"]


def shared_names():
    """What an example may use without defining it."""
    X = torch.tensor([[0.1, 0.2], [0.8, 0.3], [0.4, 0.6], [0.9, 0.9], [0.3, 0.9], [0.6, 0.1]])
    X = X.double()
    comparisons = torch.tensor([[0, 1], [2, 0], [2, 3], [4, 3], [2, 5]])
    study = Study({"sugar": Real(0, 50), "tea": Categorical(["green", "black"])}, seed=0)
    for winner, loser in [(10, 40), (20, 0), (15, 30)]:
        study.add([{"sugar": winner, "tea": "green"}, {"sugar": loser, "tea": "black"}], winner=0)
    return PUBLIC | {
        "torch": torch,
        "X": X,
        "comparisons": comparisons,
        "bounds": torch.tensor([[0.0, 0.0], [1.0, 1.0]], dtype=torch.float64),
        "model": SkewPreferentialGP(X, comparisons),
        "study": study,
    }


def test_everything_public_has_a_docstring():
    assert [name for name, thing in DOCUMENTED.items() if not inspect.getdoc(thing)] == []


def test_the_arguments_documented_are_those_of_the_signature():
    faults = {}
    for name, thing in DOCUMENTED.items():
        documented = entries(thing, "Args") or entries(thing, "Attributes")
        if difference := set(documented) ^ set(parameters(name, thing)):
            faults[name] = sorted(difference)
    assert faults == {}


def test_whatever_returns_a_value_describes_it():
    routines = {name: thing for name, thing in DOCUMENTED.items() if inspect.isroutine(thing)}
    assert [
        name
        for name, thing in routines.items()
        if callable(thing)
        and inspect.signature(thing).return_annotation != "None"
        and not section(thing, "Returns")
    ] == []


def test_no_description_is_mistaken_for_a_type():
    """Napoleon reads the words before a colon as a type, in a property or under Returns."""
    texts = {
        name: section(thing, "Returns") if callable(thing) else inspect.getdoc(thing) or ""
        for name, thing in DOCUMENTED.items()
    }
    assert [name for name, text in texts.items() if ":" in text.partition("\n")[0]] == []


def test_every_class_and_function_has_an_example():
    assert [
        name
        for name, thing in DEFINITIONS.items()
        if name not in EXAMPLES or ">>>" not in section(thing, "Example")
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(DOCUMENTED[name])
    example = doctest.DocTestParser().get_doctest(text, shared_names(), name, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    result = runner.run(example, out=report.append)
    assert not result.failed, "".join(report)
