"""What all the people of a population share: inputs, kernel and features."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.inference import LikelihoodParameters
from botorch_skewpref.models._gp_prior import dense, transform_datapoints
from botorch_skewpref.models._hierarchical._basis import Basis

# The pooled noise includes disagreement, which may be all that there is.
_NOISE_GUESSES = 0.02, 0.4


class SharedFeatures:
    """The fixed part of a population's model.

    Args:
        pooled: A fitted model of some of the answers, whose kernel is a `ScaleKernel` of scale 1.
        options: `n x d` options that cover the region of interest.

    Attributes:
        dim: The number of inputs.
        transform: The input transform, if any.
        kernel: The GPyTorch kernel.
        basis: The features of transformed inputs.
        likelihood: A first guess at people's noise and just-noticeable difference.
    """

    def __init__(self, pooled: Any, options: Tensor) -> None:
        self.dim = options.shape[-1]
        self.transform = getattr(pooled, "input_transform", None)
        self.kernel = pooled.covar_module
        points = self.transformed(options)
        self.basis = Basis(dense(self.kernel, points.shape[-1], frozen=True), points)
        noise = float(np.clip(pooled.likelihood.noise.item() / 2, *_NOISE_GUESSES))
        self.likelihood = LikelihoodParameters(noise, pooled.likelihood.jnd.item())

    @torch.no_grad()
    def transformed(self, X: Tensor) -> Tensor:
        """`n x d` options as the kernel and the basis see them."""
        return transform_datapoints(self.transform, X)
