"""Gives the default kernel and mean the units of the datapoints."""

from __future__ import annotations

from typing import Any

from gpytorch.kernels import Kernel
from gpytorch.means import Mean
from torch import Tensor
from torch.nn import Module

from botorch_skewpref.models._gp_prior._extent import extent_of
from botorch_skewpref.models._gp_prior._means import BowlMean
from botorch_skewpref.models._gp_prior._priors import (
    adapt_kernel,
    has_default_prior,
    unit_lengthscale,
)


def transform_datapoints(transform: Any, X: Tensor, learn: bool = False) -> Tensor:
    """`batch x n x d` datapoints as the kernel sees them. With `learn`, learnt bounds may move."""
    if transform is None:
        return X
    # Even no points are transformed, as that may change the number of inputs.
    if learn and transform.training and X.shape[-2]:
        return transform(X.clone())
    return transform.preprocess_transform(X.clone())


def adapt_priors(kernel: Kernel, mean: Mean, transform: Module | None, points: Tensor) -> None:
    """Scale the default priors to the `batch x n x d` transformed datapoints."""
    extent = extent_of(points, transform)
    medians = unit_lengthscale(extent.parameters) * extent.width
    adapt_kernel(kernel, medians, points.shape[:-2])
    if isinstance(mean, BowlMean):
        mean.adapt(extent, wanted=has_default_prior(kernel))
