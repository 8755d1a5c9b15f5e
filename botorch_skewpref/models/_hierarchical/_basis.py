"""The features in which a population's tastes are written."""

from __future__ import annotations

import math

import torch
from linear_operator import pivoted_cholesky
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.models._gp_prior import DenseKernel, UncertainMean, log_scale, normal_prior

_SMOOTH_FEATURES = 64
_SMALL_POOL = 128
_MAX_POINTS = 2000
_MOST_LINEAR_FEATURES = 64
# As a share of the kernel's greatest.
_NEGLIGIBLE_VARIANCE = 1e-4
_AGREEMENT_LOG_SD = 1.5


class Basis(Module):
    """Standardised linear features, then smooth ones whose products approximate the kernel.

    Args:
        kernel: A frozen kernel.
        points: `n x d` transformed options that cover the region of interest.
    """

    centre: Tensor
    linear: Tensor
    anchors: Tensor
    whitener: Tensor

    def __init__(self, kernel: DenseKernel, points: Tensor) -> None:
        super().__init__()
        points = distinct_rows(points)
        points = points[:: -(-len(points) // _MAX_POINTS)]
        sd = points.std(0, correction=0)
        varies = sd > 1e-9 * points.abs().amax(0)
        columns = varies.nonzero()[:, 0] if len(sd) <= _MOST_LINEAR_FEATURES else torch.arange(0)
        # Each block of features has a total variance of about 1.
        scales = sd[columns] * math.sqrt(max(len(columns), 1))
        gram = kernel.within(points)
        anchors = _pivots(gram, len(points) if len(points) <= _SMALL_POOL else _SMOOTH_FEATURES)
        root = torch.linalg.cholesky(gram[anchors][:, anchors])
        self.kernel = kernel
        self.register_buffer("centre", points.mean(0))
        self.register_buffer("linear", torch.eye(len(sd)).to(sd)[:, columns] / scales)
        self.register_buffer("anchors", points[anchors])
        self.register_buffer("whitener", torch.linalg.inv(root).T / gram.diagonal().mean().sqrt())

    @property
    def is_linear(self) -> Tensor:
        """Flag the linear ones of the `r` features."""
        count = self.linear.shape[-1]
        return torch.arange(count + len(self.anchors)) < count

    def forward(self, X: Tensor) -> Tensor:
        """The `... x q x r` features of `... x q x d` transformed points."""
        smooth = self.kernel.cross(X, self.anchors) @ self.whitener
        return torch.cat([(X - self.centre) @ self.linear, smooth], -1)


def _pivots(gram: Tensor, max_rank: int) -> Tensor:
    """The points that a pivoted Cholesky factorisation picks, until little variance is left."""
    root, order = pivoted_cholesky(gram, max_rank, _NEGLIGIBLE_VARIANCE, return_pivots=True)
    pivots = order[: root.shape[-1]]
    variances_left = root[pivots].diagonal().square()
    return pivots[variances_left > _NEGLIGIBLE_VARIANCE * gram.diagonal().max()]


class BasisMean(UncertainMean):
    """A weighted sum of features, whose weights are normal.

    Args:
        basis: The `r` features.
        weights: The weights' `r` means.
        root: An `r x p` root of their covariance.
        agreement_sd: A person may follow the mean more, less or in reverse. This is the sd of
            that factor, which a fit can raise for someone who is unlike the others.
    """

    weights: Tensor
    root: Tensor

    def __init__(self, basis: Basis, weights: Tensor, root: Tensor, agreement_sd: float) -> None:
        super().__init__()
        self.basis = basis
        self.register_buffer("weights", weights)
        self.register_buffer("root", root)
        median = math.log(agreement_sd)
        self.raw_agreement_sd = torch.nn.Parameter(weights.new_tensor(median))
        self.register_constraint("raw_agreement_sd", log_scale())
        self.register_prior("agreement_prior", normal_prior(median, _AGREEMENT_LOG_SD), _get, _set)

    def forward(self, X: Tensor) -> Tensor:
        return self.basis(X) @ self.weights

    def loadings(self, X: Tensor) -> Tensor:
        along_mean = self.raw_agreement_sd.exp() * self.weights.unsqueeze(-1)
        return self.basis(X) @ torch.cat([self.root, along_mean], -1)


# Closures are named functions so that models can be pickled.
def _get(mean: BasisMean) -> Tensor:
    return mean.raw_agreement_sd


def _set(mean: BasisMean, value: Tensor) -> None:
    mean.initialize(raw_agreement_sd=value)
