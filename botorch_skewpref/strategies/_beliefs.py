"""The models on which strategies build their acquisition functions."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import torch
from botorch.models.model import Model
from botorch.sampling.pathwise import draw_matheron_paths

from botorch_skewpref.models import HallucinatedGP, PreferentialGP, SkewPreferentialGP
from botorch_skewpref.models._evidence import Solver
from botorch_skewpref.models._paths import PathPredictor, PosteriorPaths
from botorch_skewpref.models._predictive import FrozenModel

# The standard deviation of the change to each log-hyperparameter.
_DOUBT = 0.25


def posterior(model: PreferentialGP) -> FrozenModel:
    """The model's posterior; for the sample-path model, the one that it draws from."""
    return FrozenModel(model._conditional())


def hallucination(model: SkewPreferentialGP) -> HallucinatedGP:
    """The GP given a fresh draw of `v`."""
    return model.condition_on_hallucination()


def sample_path(model: Model) -> FrozenModel:
    """A fresh function from the posterior."""
    path = cast(PosteriorPaths, draw_matheron_paths(model, torch.Size()))
    return FrozenModel(PathPredictor(path))


def doubtful(model: PreferentialGP) -> FrozenModel:
    """EP's posterior under hyperparameters near the fitted ones, drawn afresh.

    Fitted values grow too sure of themselves, and the search then settles on a local peak.
    """
    snapshot = model._take_snapshot()
    if any(p.requires_grad for p in model.covar_module.parameters()):
        snapshot.kernel.stretch(_DOUBT)
    noise = snapshot.noise
    if model.likelihood.raw_noise.requires_grad:
        noise = noise * (2 * _DOUBT * torch.randn_like(noise)).exp()
    solver = Solver("ep", dict(model._solvers["ep"].sites))
    return FrozenModel(replace(snapshot, noise=noise).given_sites(solver, tolerance=0.02))
