"""The solver whose cost is cubic in the rows of `v`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._base import (
    MAX_EXPECTED_BOUNCES,
    WORK_PER_BOUNCE,
    Solution,
    Solver,
    Whitener,
)
from botorch_skewpref.inference._direct._ep import expectation_propagation
from botorch_skewpref.inference._direct._laplace import laplace
from botorch_skewpref.inference._latent import LatentChain, LatentSolver
from botorch_skewpref.inference._observations import MergedRows, blocks_of, spread_over_points
from botorch_skewpref.inference._sites import Repeats, Sites, cholesky_plus_diagonal
from botorch_skewpref.mcmc import ExactHMC, TruncatedNormalSampler

# Below this many multiplications for a draw, no other sampler is worth setting up.
_QUICK_WORK = 3e6


class DirectSolver(Solver):
    """Works on the `t x t` covariance of `v`. Its `prior` is the `n x n` covariance itself."""

    @staticmethod
    def prior_from(gram: Tensor) -> Tensor:
        return gram

    @staticmethod
    def prior_move(direction: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        return (direction + direction.T) / 2, noise

    def ep(self, start: Sites | None, tolerance: float) -> Solution:
        merged = self._merged
        if merged.has_repeats:
            blocks = blocks_of(merged.rows)
            covariance = merged.rows.covariance(self.prior, self.likelihood.noise / merged.counts)
            noise = self._perception_noise(blocks)
            repeats = Repeats(merged.counts, blocks, noise, self._slack(merged.rows))
            is_noisy = blocks.is_noisy
        else:
            covariance = self.covariance
            repeats = None
            is_noisy = np.empty(0)
        result = expectation_propagation(
            covariance,
            *self._merged_bounds,
            self._merged_start(start),
            tolerance,
            repeats,
            self._rated,
        )

        def backward() -> tuple[Array, float]:
            d_prior, by_row = merged.rows.covariance_backward(result.d_prior, len(self.prior))
            return d_prior, (by_row / merged.counts).sum() + (result.d_noise * is_noisy).sum()

        return self._solution(result, merged, backward)

    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, ep: Callable[[], Solution]
    ) -> Iterator[Array]:
        start = ep()
        if type(mcmc) is ExactHMC and self._bounces_too_often(start) and self.chain.has_mixed:
            yield from self.chain.sample(count, mcmc.burn_in, mcmc.thinning, seed)
        else:
            yield self._sample_on_v(mcmc, count, seed, start.mean)

    @cached_property
    def chain(self) -> LatentChain:
        """The latent solver's chain, for where exact HMC on `v` would be slow."""
        root = LatentSolver.prior_from(torch.from_numpy(self.prior)).contiguous().numpy()
        return LatentSolver(root, self.offset, self.likelihood, self.rows).chain

    def whitener(self, variances: Array | float) -> Whitener:
        n = len(self.prior)
        root = cholesky_plus_diagonal(self.covariance, variances)
        identity = torch.eye(len(root), dtype=root.dtype)
        inverse = torch.linalg.solve_triangular(root, identity, upper=False)
        pairs = torch.from_numpy(self.rows.points % max(n, 1))
        return Whitener(spread_over_points(pairs, inverse.T, n), inverse.matmul)

    def _laplace(self, start: Sites | None, tolerance: float) -> Solution:
        _, upper = self.bounds
        result = laplace(self.covariance, self.likelihood.duel_variance, upper, start, tolerance)

        def backward() -> tuple[Array, float]:
            d_prior, by_row = self.rows.covariance_backward(result.d_prior, len(self.prior))
            return d_prior, by_row.sum() + 2 * result.d_noise.item()

        return self._solution(result, MergedRows.unmerged(self.rows), backward)

    def _gram(self) -> Array:
        return self.prior

    def _bounces_too_often(self, ep: Solution) -> bool:
        """Whether exact HMC on `v` may not finish, or the latent chain should be quicker."""
        bounces = self._expected_bounces(ep, self.covariance.diagonal())
        is_slow = WORK_PER_BOUNCE * bounces * self.rows.size > _QUICK_WORK
        return bounces > MAX_EXPECTED_BOUNCES or (is_slow and len(self.prior) <= self.rows.size)
