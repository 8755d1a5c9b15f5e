"""The strategies that have names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import torch
from botorch.acquisition import (
    AcquisitionFunction,
    LogExpectedImprovement,
    PosteriorMean,
    UpperConfidenceBound,
    qMaxValueEntropy,
)
from botorch.acquisition.predictive_entropy_search import qPredictiveEntropySearch
from botorch.models.model import Model
from torch import Tensor

from botorch_skewpref.acquisition import (
    DuelMutualInformation,
    DuelUpperConfidenceBound,
    ExpectedImprovementInformationGain,
    ExpectedUtilityOfBestOption,
    LogBivariateExpectedImprovement,
    LogMaximallyUncertainChallenge,
    PeakVarianceReduction,
)
from botorch_skewpref.models import EPPreferentialGP, LaplacePreferentialGP, SkewPreferentialGP
from botorch_skewpref.strategies._choosing._beliefs import (
    gaussian_posterior,
    perturbed_posterior,
    sample_path,
)
from botorch_skewpref.strategies._choosing._context import AcquisitionContext
from botorch_skewpref.strategies._choosing._input_constructors import acqf_input_constructor
from botorch_skewpref.strategies._choosing._strategy import Strategy, hallucination_believer


def _randomised_ucb(model: Model, bounds: Tensor) -> UpperConfidenceBound:
    """UCB with `beta` drawn as `d / 2` plus an exponential of mean 2."""
    beta = bounds.shape[-1] / 2 - 2 * math.log1p(-torch.rand(()).item())
    return UpperConfidenceBound(model, beta=beta)


@acqf_input_constructor(_randomised_ucb)
def _randomised_ucb_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"bounds": context.domain.bounds}


def _tempered_eubo(model: Any, incumbent: Tensor | None, noise: float) -> AcquisitionFunction:
    """EUBO that shows a noisier person options that lie further apart."""
    gp = model.predictor
    prior_variance = gp.kernel.variance(gp.points).mean().item() if len(gp.points) else 1.0
    relative_sd = math.sqrt(noise / prior_variance)
    exploration = 0.9 + 1.5 * min(relative_sd, 0.5)
    return ExpectedUtilityOfBestOption(model, incumbent, exploration)


@acqf_input_constructor(_tempered_eubo)
def _tempered_eubo_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"incumbent": context.incumbent, "noise": context.noise}


def _locate_the_peak(
    model: Model, incumbent: Tensor | None, peaks: Tensor, peak_weights: Tensor
) -> AcquisitionFunction:
    """`PeakVarianceReduction`, with sampled maximisers as its peaks."""
    return PeakVarianceReduction(model, peaks, peak_weights, incumbent)


@acqf_input_constructor(_locate_the_peak)
def _peak_variance_inputs(context: AcquisitionContext) -> dict[str, Any]:
    options, weights = context.maximisers
    return {"incumbent": context.incumbent, "peaks": options, "peak_weights": weights}


_jointly = partial(Strategy, incumbent=None, belief=gaussian_posterior, polish=False)
_TEMPERED_EUBO = _jointly(_tempered_eubo, belief=perturbed_posterior, random_belief=True)
_on_laplace = partial(Strategy, model_class=LaplacePreferentialGP)
_on_ep = partial(Strategy, model_class=EPPreferentialGP)
_on_skew = partial(Strategy, incumbent="winner", model_class=SkewPreferentialGP)

STRATEGIES: Mapping[str, Strategy] = MappingProxyType(
    {
        "default": _jointly(_locate_the_peak, round_robin=True, interlude=(_TEMPERED_EUBO, 4)),
        "hb-ei": hallucination_believer(LogExpectedImprovement),
        "hb-ucb": hallucination_believer(UpperConfidenceBound, beta=4.0),
        "hb-mean": hallucination_believer(PosteriorMean),
        "hb-muc": hallucination_believer(LogMaximallyUncertainChallenge),
        "hb-bvei": hallucination_believer(LogBivariateExpectedImprovement),
        "hb-mes": hallucination_believer(qMaxValueEntropy),
        "hb-pes": hallucination_believer(qPredictiveEntropySearch),
        "hb-rucb": hallucination_believer(_randomised_ucb),
        "la-ei": _on_laplace(LogExpectedImprovement),
        "ep-ei": _on_ep(LogExpectedImprovement),
        "ep-muc": _on_ep(LogMaximallyUncertainChallenge),
        "ep-ts-muc": _on_ep(LogMaximallyUncertainChallenge, "thompson"),
        "duel-ts": _on_skew(PosteriorMean, belief=sample_path, random_belief=True),
        "duel-ucb": _on_skew(DuelUpperConfidenceBound),
        "eiig": _on_skew(ExpectedImprovementInformationGain),
        "eubo": Strategy(ExpectedUtilityOfBestOption, incumbent=None),
        "tempered-eubo": _TEMPERED_EUBO,
        "rank": _jointly(DuelMutualInformation, round_robin=True),
    }
)


def get_strategy(strategy: str | Strategy) -> Strategy:
    """Look a name up, whatever its letter case and hyphens."""
    if isinstance(strategy, Strategy):
        return strategy
    by_letters = {_letters(name): found for name, found in STRATEGIES.items()}
    if not isinstance(strategy, str) or _letters(strategy) not in by_letters:
        raise ValueError(f"Unknown strategy {strategy!r}. Known: {', '.join(STRATEGIES)}.")
    return by_letters[_letters(strategy)]


def model_class_for(strategy: Strategy) -> type:
    """The model to build for a strategy: the exact one, unless it needs another."""
    fits = issubclass(SkewPreferentialGP, strategy.model_class)
    return SkewPreferentialGP if fits else strategy.model_class


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
