"""The models on which strategies build their acquisition functions."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import torch
from botorch.models.model import Model
from botorch.sampling.pathwise import draw_matheron_paths

from botorch_skewpref.models import HallucinatedGP, PreferentialGP, SkewPreferentialGP
from botorch_skewpref.models._posterior import FrozenModel, PathPredictionStrategy, PosteriorPaths

# The standard deviation of the change to each log-hyperparameter.
_PERTURBATION_SD = 0.25


def posterior(model: PreferentialGP) -> FrozenModel:
    """The model's posterior; for the sample-path model, the one that it draws from."""
    return FrozenModel(model.snapshot().posterior)


def gaussian_posterior(model: PreferentialGP) -> FrozenModel:
    """EP's posterior, only as precise as the choice of a question needs."""
    return FrozenModel(model.snapshot().question_ep)


def hallucination(model: SkewPreferentialGP) -> HallucinatedGP:
    """The GP given a fresh draw of `v`."""
    return model.condition_on_hallucination()


def sample_path(model: Model) -> FrozenModel:
    """A fresh function from the posterior."""
    path = cast(PosteriorPaths, draw_matheron_paths(model, torch.Size()))
    return FrozenModel(PathPredictionStrategy(path))


def perturbed_posterior(model: PreferentialGP) -> FrozenModel:
    """EP's posterior under hyperparameters near the fitted ones, drawn afresh.

    A point estimate is overconfident, and the search then settles on a local optimum.
    """
    state = model.snapshot().for_question()
    kernel = state.kernel
    noise = state.likelihood.noise
    if any(p.requires_grad for p in model.covar_module.parameters()):
        kernel = kernel.perturb_lengthscales(_PERTURBATION_SD)
    if model.likelihood.raw_noise.requires_grad:
        noise = noise * (2 * _PERTURBATION_SD * torch.randn_like(noise)).exp()
    perturbed = replace(state, kernel=kernel, likelihood=state.likelihood._replace(noise=noise))
    warm_start = state.warm_starts["ep"].fork()
    return FrozenModel(perturbed.given_sites(warm_start, tolerance=0.02))
