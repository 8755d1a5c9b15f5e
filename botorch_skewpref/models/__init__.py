"""The preferential models, their likelihood, and their marginal log likelihood."""

from botorch_skewpref.models import _matheron as _matheron
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._duel_ts import DuelTSPreferentialGP
from botorch_skewpref.models._ep import EPPreferentialGP
from botorch_skewpref.models._hallucinated import HallucinatedGP
from botorch_skewpref.models._laplace import LaplacePreferentialGP
from botorch_skewpref.models._likelihood import DuelLikelihood
from botorch_skewpref.models._mll import PreferentialMarginalLogLikelihood
from botorch_skewpref.models._population import Population
from botorch_skewpref.models._posterior import SkewPosterior
from botorch_skewpref.models._presets import paper_preset
from botorch_skewpref.models._skew import SkewPreferentialGP

__all__ = [
    "DuelLikelihood",
    "DuelTSPreferentialGP",
    "EPPreferentialGP",
    "HallucinatedGP",
    "LaplacePreferentialGP",
    "Population",
    "PreferentialGP",
    "PreferentialMarginalLogLikelihood",
    "SkewPosterior",
    "SkewPreferentialGP",
    "paper_preset",
]
