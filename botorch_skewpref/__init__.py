"""Preferential Bayesian optimisation with the exact posterior, for BoTorch."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from botorch_skewpref import _moved

if TYPE_CHECKING:
    from botorch_skewpref.models import (
        DuelLikelihood,
        DuelTSPreferentialGP,
        EPPreferentialGP,
        LaplacePreferentialGP,
        Population,
        PreferentialMarginalLogLikelihood,
        SkewPreferentialGP,
        paper_preset,
    )
    from botorch_skewpref.strategies import (
        Strategy,
        hallucination_believer,
        recommend,
        suggest_duel,
    )
    from botorch_skewpref.study import Categorical, Constraint, Integer, Real, Study

__version__ = "0.3.0"
__all__ = [
    "Categorical",
    "Constraint",
    "DuelLikelihood",
    "DuelTSPreferentialGP",
    "EPPreferentialGP",
    "Integer",
    "LaplacePreferentialGP",
    "Population",
    "PreferentialMarginalLogLikelihood",
    "Real",
    "SkewPreferentialGP",
    "Strategy",
    "Study",
    "hallucination_believer",
    "paper_preset",
    "recommend",
    "suggest_duel",
]

_LAYERS = ("models", "strategies", "study")
_SUBPACKAGES = (*_LAYERS, "acquisition", "benchmarks", "mcmc", "plotting")

_moved.install()


# Names load on first use, so that `skewpref --help` does not wait for torch.
def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        for layer in _LAYERS:
            if name in (module := import_module(f"{__name__}.{layer}")).__all__:
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
