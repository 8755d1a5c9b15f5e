"""The prior of the latent values, in the form that the cheaper way takes."""

from __future__ import annotations

import torch
from torch import Tensor

from botorch_skewpref.inference import (
    DifferenceOperator,
    DirectSolver,
    LatentSolver,
    Solver,
    prior_root,
)
from botorch_skewpref.models._gp_prior import DenseKernel

_INDUCING = 160
# The options' way needs more sweeps, so it pays only when the rows are well ahead.
_LEAST_ROWS, _ROWS_PER_OPTION = 100, 2


def options_are_fewer(rows: int, options: int) -> bool:
    """Whether to solve in the space of the options."""
    return rows > _LEAST_ROWS and rows >= _ROWS_PER_OPTION * options


def latent_prior(
    gram: Tensor, rows: DifferenceOperator, way: type[Solver] | None = None
) -> tuple[type[Solver], Tensor]:
    """A way, by default the cheaper, and the `batch x n x n` kernel in its form."""
    way = way or (LatentSolver if options_are_fewer(rows.size, gram.shape[-1]) else DirectSolver)
    return way, _with_threshold(prior_root(gram) if way is LatentSolver else gram, rows)


def inducing_prior(
    kernel: DenseKernel, points: Tensor, rows: DifferenceOperator
) -> tuple[Tensor, Tensor]:
    """A low-rank root through a few of `n x d` points, and the `n` variances that it leaves out."""
    inducing = points[torch.linspace(0, len(points) - 1, min(_INDUCING, len(points))).long()]
    cross = kernel.cross(points, inducing)
    root = torch.linalg.solve_triangular(
        prior_root(kernel.within(inducing)).T, cross, upper=True, left=False
    )
    left_out = (kernel.variance(points) - root.square().sum(-1)).clamp_min(0)
    padded = _with_threshold(root, rows)
    return padded, torch.nn.functional.pad(left_out, (0, len(padded) - len(root)))


def _with_threshold(prior: Tensor, rows: DifferenceOperator) -> Tensor:
    """Add the threshold, if it is used, as an independent standard normal."""
    if not rows.on_threshold.any():
        return prior
    padded = torch.nn.functional.pad(prior, (0, 1, 0, 1))
    padded[..., -1, -1] = 1.0
    return padded
