"""Chooses the inducing points on which EP is approximated, where it would be slow."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.inference import THRESHOLD, DifferenceOperator, InducingSolver, solver_size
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
_NUM_TEST_POINTS = 128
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

    None do if the model is small, or if its options are nearly independent, as named items are.
    """
    if rows.size <= MAX_ROWS_WITHOUT_INDUCING_POINTS:
        return None
    most = min(solver_size(rows.size, len(points)) // _MIN_REDUCTION, _MAX_POINTS)
    usual = min(int(_POINTS_PER_ROOT_OF_ROWS * math.sqrt(rows.size)), _MAX_USUAL_POINTS)
    if usual > most:
        return None
    order = inducing_order(rows)
    test_points = points[order[most:][-_NUM_TEST_POINTS:]]
    for count in (usual, most):
        if _explained_share(kernel, points[order[:count]], test_points) >= _MIN_EXPLAINED:
            return order[:count]
    return None


def low_rank_prior(kernel: DenseKernel, points: Tensor, inducing_points: Tensor) -> Tensor:
    """The prior of `InducingSolver` at `n x d` points."""
    return InducingSolver.low_rank_prior(
        variances=kernel.variance(points),
        cross=kernel.cross(points, inducing_points),
        inducing_gram=kernel.within(inducing_points),
    )


def _explained_share(kernel: DenseKernel, inducing_points: Tensor, points: Tensor) -> float:
    left_out = low_rank_prior(kernel, points, inducing_points)[:, 0]
    return 1 - (left_out.sum() / kernel.variance(points).sum()).item()
