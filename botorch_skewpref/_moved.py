"""Where the classes and functions that released pickles name now live.

A pickle stores the module and the name of each class. This lets Python import a module that has
gone, and find in it a name that has changed. `models/_formats.py` upgrades what such objects hold.
"""

from __future__ import annotations

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From a released module to the one that took its place. A package stands for all its modules that
# are not listed. No module may take one of these paths again.
MOVED = {
    # Of 2c517d4.
    "benchmarks._figures": "benchmarks._experiments._regret",
    "benchmarks._functions": "benchmarks._simulation._functions",
    "benchmarks._problem": "benchmarks._simulation._problem",
    "benchmarks._regret": "benchmarks._experiments._regret",
    "benchmarks._runner": "benchmarks._results._runner",
    "benchmarks._summaries": "benchmarks._experiments._regret",
    "models._answers": "inference._observations._data",
    "models._conditional": "models._posterior._conditional",
    "models._copies": "_utils._copies",
    "models._evidence": "inference._evidence",
    "models._kernels": "models._gp_prior._dense",
    "models._paths": "models._posterior._paths",
    "models._posteriors": "models._posterior._posteriors",
    "models._predictive": "models._posterior._predictive",
    "models._priors": "models._gp_prior._priors",
    "models._rows": "inference._observations._differences",
    "models._snapshot": "models._posterior._state",
    "strategies._beliefs": "strategies._choosing._beliefs",
    "strategies._box": "strategies._optim._box",
    "strategies._constraints": "strategies._optim._constraints",
    "strategies._domain": "strategies._optim._domain",
    "strategies._named": "strategies._choosing._named",
    "strategies._strategy": "strategies._choosing._strategy",
    "study._grid": "study._tables._layouts._cells",
    "study._learner": "study._surrogate._surrogate",
    "study._parameters": "study._search_space._parameters",
    "study._space": "study._search_space._features",
    # Of 9600c43.
    "_answers": "inference._observations",
    "_answers._answers": "inference._observations._data",
    "_answers._rows": "inference._observations._differences",
    "_answers._showings": "inference._observations._blocks",
    "_choosing": "strategies._choosing",
    "_choosing._caution": "strategies._choosing._feasibility",
    "_choosing._peaks": "strategies._choosing._maximisers",
    "_choosing._shortfall": "strategies._choosing._simple_regret",
    "_domains": "strategies._optim",
    "_domains._climb": "strategies._optim._sample_paths",
    "_drawing": "plotting._drawing",
    "_experiments": "benchmarks._experiments",
    "_experiments._figures": "benchmarks._experiments._regret",
    "_hierarchy": "models._hierarchical",
    "_hierarchy._frame": "models._hierarchical._shared_features",
    "_hierarchy._hierarchy": "models._hierarchical._model",
    "_kernels": "models._gp_prior",
    "_layouts": "study._tables._layouts",
    "_learning": "study._surrogate",
    "_learning._learner": "study._surrogate._surrogate",
    "_learning._taste": "study._surrogate._single",
    "_posterior": "models._posterior",
    "_posterior._evidence": "inference._evidence",
    "_posterior._latent": "inference._solvers",
    "_posterior._predictor": "models._posterior._prediction_strategy",
    "_posterior._snapshot": "models._posterior._state",
    "_posterior._ways": "inference._solvers",
    "_results": "benchmarks._results",
    "_results._regret_tables": "benchmarks._experiments._regret",
    "_simulation": "benchmarks._simulation",
    "_simulation._player": "benchmarks._simulation._method",
    "_simulation._players": "benchmarks._simulation._methods",
    "_spaces": "study._search_space",
    "_support": "_utils",
    "_support._mixing": "mcmc._diagnostics",
    "_support._truncated": "mcmc._truncated",
    "_tables": "study._tables",
    "_tables._doubts": "study._tables._warnings",
    "inference._ep": "inference._direct._ep",
    "inference._gaussian": "inference._sites._approximation",
    "inference._laplace": "inference._direct._laplace",
    "inference._latent_ep": "inference._latent._ep",
    "inference._latent_hmc": "inference._latent._chain",
    "inference._latent_laplace": "inference._latent._laplace",
    "inference._messages": "inference._latent._messages",
    "inference._moments": "inference._sites._moments",
    "inference._normal_cdf": "inference._direct._normal_cdf",
    "inference._perceptions": "inference._latent._ghk",
    "inference._showings": "inference._observations._blocks",
    "models._optimisers": "models._bfgs",
    "study._panel": "study._reports._panel",
    "study._rendering": "study._notebook._rendering",
    "study._report": "study._reports._report",
    "study._widget": "study._notebook._widget",
}
# For what has another name, or did not follow its module.
RENAMED = {
    "_answers._answers:Answers": "inference._observations._data:PreferenceData",
    "_answers._rows:Rows": "models._formats:RowsOfFormat2",
    "_hierarchy._frame:Frame": "models._hierarchical._shared_features:SharedFeatures",
    "_hierarchy._message:PersonPrior": "models._formats:PersonPriorOfFormat1",
    "_posterior._conditional:Conditional": "models._posterior._conditional:ConditionalGP",
    "_posterior._evidence:Solver": "inference._warm_start:WarmStart",
    "_posterior._paths:PathPredictor": "models._posterior._paths:PathPredictionStrategy",
    "_posterior._snapshot:Snapshot": "models._posterior._state:ModelState",
    "models._answers:Answers": "inference._observations._data:PreferenceData",
    "models._conditional:Conditional": "models._posterior._conditional:ConditionalGP",
    "models._evidence:Solver": "inference._warm_start:WarmStart",
    "models._paths:PathPredictor": "models._posterior._paths:PathPredictionStrategy",
    "models._rows:Rows": "models._formats:RowsOfFormat2",
    "strategies._beliefs:doubtful": "strategies._choosing._beliefs:perturbed_posterior",
}
# Classes that were pickled only inside caches, which their owners drop when they are opened.
CACHED = {
    "_domains._box:Box",
    "_learning._learner:Learner",
    "_learning._panel:PanelFitter",
    "_learning._taste:TasteFitter",
    "_learning._taste:_Fit",
    "_posterior._ways:AnswerSpace",
    "_posterior._ways:OptionSpace",
    "_spaces._answer:Answer",
    "_spaces._axes:Logarithms",
    "_spaces._axes:Numbers",
    "_spaces._axes:Positions",
    "_spaces._axes:Steps",
    "_spaces._space:Space",
    "inference._showings:Showings",
    "strategies._box:Box",
    "study._learner:Learner",
    "study._learner:_Fit",
    "study._space:Space",
}
_PREFIX = "botorch_skewpref."


def install() -> None:
    """Make the released module paths importable."""
    # First, so that a stale copy of an old module on the disk is never used.
    sys.meta_path.insert(0, _MovedModules())


def new_path(old: str) -> str | None:
    """Where a released module now is, or `None` if it has not moved."""
    package, _, module = old.partition(".")
    if old in MOVED or package not in MOVED:
        return MOVED.get(old)
    return f"{MOVED[package]}.{module}"


class Discarded:
    """Takes the place of any object in `CACHED`, and keeps nothing of it."""

    def __new__(cls, *fields: Any) -> Discarded:
        return super().__new__(cls)

    def __setstate__(self, state: Any) -> None:
        pass


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX) or new_path(fullname.removeprefix(_PREFIX)) is None:
            return None
        return ModuleSpec(fullname, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, module.__name__.removeprefix(_PREFIX))


def _look_up(old_module: str, old_name: str) -> Any:
    if old_name.startswith("__"):  # Tools probe every loaded module for such names.
        raise AttributeError(old_name)
    if f"{old_module}:{old_name}" in CACHED:
        return Discarded
    default = f"{new_path(old_module)}:{old_name}"
    module, name = RENAMED.get(f"{old_module}:{old_name}", default).split(":")
    return getattr(import_module(_PREFIX + module), name)
