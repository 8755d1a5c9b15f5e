"""An approximate solver on inducing points, which fits many answers about many options."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._latent._solver import LatentSolver
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.inference._sites import Approximation


class InducingSolver(LatentSolver):
    """Runs EP under the FITC approximation: what a low-rank root leaves out counts as noise.

    Its `prior` is `n x (1 + r)`: the variances that are left out, and then the root.
    """

    @staticmethod
    def low_rank_prior(variances: Tensor, cross: Tensor, inducing_gram: Tensor) -> Tensor:
        """From `n` variances, and the `n x r` and `r x r` kernels with the inducing points."""
        factor = LatentSolver.prior_from(inducing_gram)
        root = torch.linalg.solve_triangular(factor.T, cross, upper=True, left=False)
        left_out = (variances - root.square().sum(-1)).clamp_min(0)
        return torch.column_stack([left_out, root])

    @cached_property
    def _root(self) -> Array:
        return np.ascontiguousarray(self.prior[:, 1:])

    def _perception_noise(self, blocks: AnswerBlocks) -> Array:
        left_out = self.prior[blocks.latent, 0]
        return (self.likelihood.noise + left_out) * blocks.is_noisy

    def _ep_backward(self, result: Approximation, blocks: AnswerBlocks) -> tuple[Array, float]:
        d_root, d_noise = super()._ep_backward(result, blocks)
        n = len(self.prior)
        d_left_out = np.bincount(blocks.latent % n, result.d_noise * blocks.is_noisy, n)
        return np.column_stack([d_left_out, d_root]), d_noise
