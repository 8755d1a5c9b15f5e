"""The features in which a population's tastes are written."""

from __future__ import annotations

import math

import torch
from gpytorch.means import Mean
from linear_operator import pivoted_cholesky
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.models._gp_prior import (
    DenseKernel,
    UncertainMean,
    log_scale,
    mean_at,
    normal_prior,
)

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
        sd: About the total sd of each of the two blocks of features.
    """

    centre: Tensor
    linear: Tensor
    anchors: Tensor
    whitener: Tensor

    def __init__(self, kernel: DenseKernel, points: Tensor, sd: float = 1.0) -> None:
        super().__init__()
        points = distinct_rows(points)
        points = points[:: -(-len(points) // _MAX_POINTS)]
        n, d = points.shape
        input_sds = points.std(0, correction=0)
        varies = input_sds > 1e-9 * points.abs().amax(0)
        candidates = varies.nonzero()[:, 0].tolist() if d <= _MOST_LINEAR_FEATURES else []
        columns = [column for column in candidates if _is_active(kernel, points, column)]
        scales = input_sds[columns] * math.sqrt(max(len(columns), 1)) / sd
        gram = kernel.within(points)
        anchors = _pivots(gram, n if n <= _SMALL_POOL else _SMOOTH_FEATURES)
        root = torch.linalg.cholesky(gram[anchors][:, anchors])
        kernel_sd = gram.diagonal().mean().sqrt()
        self.kernel = kernel
        self.register_buffer("centre", points.mean(0))
        self.register_buffer("linear", torch.eye(d).to(points)[:, columns] / scales)
        self.register_buffer("anchors", points[anchors])
        self.register_buffer("whitener", sd * torch.linalg.inv(root).T / kernel_sd)

    @property
    def is_linear(self) -> Tensor:
        """Flag the linear ones of the `r` features."""
        count = self.linear.shape[-1]
        return torch.arange(count + len(self.anchors)) < count

    def forward(self, X: Tensor) -> Tensor:
        """The `... x q x r` features of `... x q x d` transformed points."""
        smooth = self.kernel.cross(X, self.anchors) @ self.whitener
        return torch.cat([(X - self.centre) @ self.linear, smooth], -1)


def _is_active(kernel: DenseKernel, points: Tensor, column: int) -> bool:
    """Whether a kernel depends on an input, which `active_dims` anywhere inside it may prevent."""
    twins = points[[0, 0]]
    apart = twins.clone()
    apart[:, column] = torch.stack(points[:, column].aminmax())
    return not kernel.within(apart).equal(kernel.within(twins))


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
        base: A fixed mean to add, if any.
    """

    weights: Tensor
    root: Tensor

    def __init__(
        self, basis: Basis, weights: Tensor, root: Tensor, agreement_sd: float, base: Mean | None
    ) -> None:
        super().__init__()
        self.basis = basis
        self.add_module("base", base)
        self.register_buffer("weights", weights)
        self.register_buffer("root", root)
        median = math.log(agreement_sd)
        self.raw_agreement_sd = torch.nn.Parameter(weights.new_tensor(median))
        self.register_constraint("raw_agreement_sd", log_scale())
        self.register_prior("agreement_prior", normal_prior(median, _AGREEMENT_LOG_SD), _get, _set)

    def forward(self, X: Tensor) -> Tensor:
        values = self.basis(X) @ self.weights
        base = getattr(self, "base", None)  # Pickles of format 2 have none.
        return values if base is None else values + mean_at(base, X)

    def loadings(self, X: Tensor) -> Tensor:
        along_mean = self.raw_agreement_sd.exp() * self.weights.unsqueeze(-1)
        return self.basis(X) @ torch.cat([self.root, along_mean], -1)


# Closures are named functions so that models can be pickled.
def _get(mean: BasisMean) -> Tensor:
    return mean.raw_agreement_sd


def _set(mean: BasisMean, value: Tensor) -> None:
    mean.initialize(raw_agreement_sd=value)
