"""Fits a hierarchical model from the start, beginning with one model of pooled answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from botorch.fit import fit_gpytorch_mll
from botorch.models.transforms.input import InputTransform
from gpytorch.kernels import ScaleKernel
from gpytorch.means import Mean, ZeroMean
from torch import Tensor

from botorch_skewpref._utils import frozen_copy
from botorch_skewpref.inference import LikelihoodParameters, PreferenceData, pooled_sample
from botorch_skewpref.models._ep import EPPreferentialGP
from botorch_skewpref.models._gp_prior import dense, transform_datapoints
from botorch_skewpref.models._hierarchical import Basis, HierarchicalModel, SharedFeatures
from botorch_skewpref.models._mll import PreferentialMarginalLogLikelihood

# Lengthscales are only a few numbers, so about this many comparisons settle them.
_ROWS_TO_POOL = 1200
# The pooled noise includes disagreement, which may be all that there is. So the first guess at
# a person's noise is half of it, and within these shares of the kernel's scale.
_NOISE_GUESSES = 0.02, 0.4


@dataclass(frozen=True)
class SharedModules:
    """What everyone's prior is built from. The pooled fit changes these modules, and keeps them.

    Attributes:
        kernel: A kernel whose scale is not learnt.
        transform: The input transform, if any.
        mean: The prior mean, or `None` for 0.
        fixed: The values, by name, of the likelihood's parameters that are not to be learnt.
        rescale: Whether the kernel's scale is unknown, and follows from a fixed noise.
    """

    kernel: ScaleKernel
    transform: InputTransform | None
    mean: Mean | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    rescale: bool = False


def fit_hierarchy(
    people: Mapping[Any, PreferenceData], options: Tensor, modules: SharedModules
) -> HierarchicalModel:
    """Learn what people have in common.

    Args:
        people: Each person's answers, by name.
        options: `n x d` options that cover the region of interest.
        modules: What their priors are built from.
    """
    sample = pooled_sample(list(people.values()), _ROWS_TO_POOL)
    hierarchy = HierarchicalModel(fit_shared_features(sample, options, modules))
    for name, answers in people.items():
        hierarchy.set_data(name, answers)
    hierarchy.fit()
    return hierarchy


def fit_shared_features(
    answers: PreferenceData, options: Tensor, modules: SharedModules
) -> SharedFeatures:
    """Fit one model to pooled answers, and build the features of its kernel over `options`."""
    kernel = modules.kernel
    pooled = EPPreferentialGP(
        None, None, None, kernel, modules.transform, mean_module=modules.mean or ZeroMean()
    )
    pooled._set_answers(answers, extends=False)
    fit_gpytorch_mll(PreferentialMarginalLogLikelihood(pooled.likelihood, pooled))

    scale = kernel.outputscale.item()
    noise = scale * float(np.clip(pooled.likelihood.noise.item() / (2 * scale), *_NOISE_GUESSES))
    jnd = pooled.likelihood.jnd.item()
    if modules.rescale:
        factor = modules.fixed["noise"] / noise
        scale *= factor
        jnd *= factor**0.5
        kernel.outputscale = scale
    points = transform_datapoints(modules.transform, options).detach()
    return SharedFeatures(
        dim=options.shape[-1],
        transform=modules.transform,
        kernel=kernel,
        basis=Basis(dense(kernel, points.shape[-1], frozen=True), points, sd=scale**0.5),
        likelihood=LikelihoodParameters(
            modules.fixed.get("noise", noise), modules.fixed.get("jnd", jnd)
        ),
        fixed=frozenset(modules.fixed),
        mean=None if modules.mean is None else frozen_copy(modules.mean),
    )
