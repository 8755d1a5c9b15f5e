"""Makes BoTorch's `draw_matheron_paths` work on the models."""

from __future__ import annotations

from typing import Any

import torch
from botorch.sampling.pathwise.posterior_samplers import DrawMatheronPaths

from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._hallucinated import HallucinatedGP
from botorch_skewpref.models._posterior import PosteriorPaths, PriorSampler, draw_paths
from botorch_skewpref.models._skew import SkewPreferentialGP


@DrawMatheronPaths.register((PreferentialGP, HallucinatedGP))
def _from_gaussian(
    model: PreferentialGP | HallucinatedGP,
    *,
    sample_shape: torch.Size,
    prior_sampler: PriorSampler,
    **unused: Any,
) -> PosteriorPaths:
    return draw_paths(model._conditional(), torch.Size(sample_shape), prior_sampler)


@DrawMatheronPaths.register(SkewPreferentialGP)
def _from_skew(
    model: SkewPreferentialGP,
    *,
    sample_shape: torch.Size,
    prior_sampler: PriorSampler,
    **unused: Any,
) -> PosteriorPaths:
    shape = torch.Size(sample_shape)
    given = model.snapshot().given_draws(model.sample_hallucinations(shape.numel()))
    return draw_paths(given, shape, prior_sampler)
