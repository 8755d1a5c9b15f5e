"""What all the people of a population share: inputs, prior mean, kernel and features."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import torch
from gpytorch.kernels import ScaleKernel
from gpytorch.means import Mean
from torch import Tensor

from botorch_skewpref.inference import LikelihoodParameters
from botorch_skewpref.models._gp_prior import mean_at, transform_datapoints
from botorch_skewpref.models._hierarchical._basis import Basis


@dataclass(eq=False)
class SharedFeatures:
    """The fixed part of a population's model.

    Attributes:
        dim: The number of inputs.
        transform: The input transform, if any.
        kernel: The GPyTorch kernel. Its scale is the unit of utility's variance.
        basis: The features of transformed inputs.
        likelihood: People's noise and just-noticeable difference: a first guess, unless fixed.
        fixed: The names of those of `likelihood` that are not to be learnt.
        mean: What is believed of everyone before any answer, or `None` for 0.
    """

    dim: int
    transform: Any
    kernel: ScaleKernel
    basis: Basis
    likelihood: LikelihoodParameters[float]
    fixed: frozenset[str] = frozenset()
    mean: Mean | None = None

    @torch.no_grad()
    def transformed(self, X: Tensor) -> Tensor:
        """`n x d` options as the kernel and the basis see them."""
        return transform_datapoints(self.transform, X)

    @torch.no_grad()
    def prior_mean(self, points: Tensor) -> Tensor:
        """The `n` values of `mean` at `n x d` transformed points."""
        return mean_at(self.mean, points)
