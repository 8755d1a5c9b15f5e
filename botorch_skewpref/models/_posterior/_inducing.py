"""Chooses the inducing points on which EP is approximated, where it would be slow."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array, Indices, jit_reordered, threads_for
from botorch_skewpref.inference import (
    THRESHOLD,
    DifferenceOperator,
    InducingSolver,
    solver_size,
    solver_work,
)
from botorch_skewpref.models._gp_prior import DenseKernel

# Up to so many rows, EP on all the options takes a few hundredths of a second.
MAX_ROWS_WITHOUT_INDUCING_POINTS = 400
# Their number grows as the root of the rows, so that the cost grows as the square at most.
_POINTS_PER_ROOT_OF_ROWS = 6
_MAX_USUAL_POINTS = 512
_MAX_POINTS = 1024
# They save time only if the solver that they replace is this many times larger.
_MIN_REDUCTION = 3
# The share of the other options' prior variance that they must explain.
_MIN_EXPLAINED = 0.5
# This share of them is chosen greedily, among so many times as many of the least explained.
_GREEDY_SHARE = 0.25
_CANDIDATES_PER_PIVOT = 4
_NEGLIGIBLE_VARIANCE = 1e-8
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def inducing_order(rows: DifferenceOperator) -> Tensor:
    """The indices of one model's distinct options, in the order in which to take them.

    This is priority sampling, so inducing points are dense where the questions were. It favours
    options that were shown often, and those shown early, when a search still covers the space.
    An option's random number depends only on when it was first shown. A new answer thus changes
    few inducing points, and EP's last sites remain a good start.
    """
    named = rows.points[rows.points != THRESHOLD]
    _, first_shown, times_shown = np.unique(named, return_index=True, return_counts=True)
    quasi_random = (first_shown + 1) * _GOLDEN_RATIO % 1
    weights = times_shown / np.sqrt(first_shown + 1)
    return torch.from_numpy(np.argsort(quasi_random / weights))


def adequate_inducing_points(
    kernel: DenseKernel, points: Tensor, rows: DifferenceOperator
) -> Tensor | None:
    """The indices of a few of `n x d` points that represent the rest, or `None` if none do.

    Most are a sample. The rest are those that it explains least, so that a region or category that
    has few answers yet is not taken for noise.

    None do if the model is small, or if its options are nearly independent, as named items are.
    """
    if rows.size <= MAX_ROWS_WITHOUT_INDUCING_POINTS:
        return None
    most = min(solver_size(rows.size, len(points)) // _MIN_REDUCTION, _MAX_POINTS)
    usual = min(int(_POINTS_PER_ROOT_OF_ROWS * math.sqrt(rows.size)), _MAX_USUAL_POINTS)
    if usual > most:
        return None
    order = inducing_order(rows)
    for count in (usual, most):
        with threads_for(solver_work(rows.size, points, count)):
            inducing = _sample_and_pivots(kernel, points, order, count)
        if inducing is not None:
            return inducing
    return None


def _sample_and_pivots(
    kernel: DenseKernel, points: Tensor, order: Tensor, count: int
) -> Tensor | None:
    """Up to `count` indices, or `None` if the sample among them explains too little."""
    num_pivots = int(_GREEDY_SHARE * count)
    sample = order[: count - num_pivots]
    others = order[count - num_pivots :]
    prior = low_rank_prior(kernel, points[others], points[sample])
    left_out = prior[:, 0]
    variances = kernel.variance(points[others])
    if left_out.sum() > (1 - _MIN_EXPLAINED) * variances.sum():
        return None
    worst = left_out.topk(min(_CANDIDATES_PER_PIVOT * num_pivots, len(others))).indices
    candidates = others[worst]
    root = prior[worst, 1:]
    residual = kernel.within(points[candidates]) - root @ root.T
    tolerance = _NEGLIGIBLE_VARIANCE * variances.max().item()
    pivots = _pivots(residual.numpy(force=True), num_pivots, tolerance)
    return torch.cat([sample, candidates[torch.from_numpy(pivots)]])


def low_rank_prior(kernel: DenseKernel, points: Tensor, inducing_points: Tensor) -> Tensor:
    """The prior of `InducingSolver` at `n x d` points."""
    return InducingSolver.low_rank_prior(
        variances=kernel.variance(points),
        cross=kernel.cross(points, inducing_points),
        inducing_gram=kernel.within(inducing_points),
    )


@jit_reordered
def _pivots(covariance: Array, count: int, tolerance: float) -> Indices:
    """Up to `count` pivots of a pivoted Cholesky factorisation, of variances above `tolerance`.

    SciPy's `dpstrf` would wake a second pool of threads, which slows torch's by a third.
    """
    n = len(covariance)
    root = np.zeros((n, count))
    left = np.diag(covariance).copy()
    pivots = np.empty(count, np.int64)
    for k in range(count):
        pivot = pivots[k] = left.argmax()
        if left[pivot] <= tolerance:
            return pivots[:k]
        sd = math.sqrt(left[pivot])
        for i in range(n):
            explained = 0.0
            for c in range(k):
                explained += root[i, c] * root[pivot, c]
            root[i, k] = (covariance[pivot, i] - explained) / sd
            left[i] -= root[i, k] ** 2
    return pivots
