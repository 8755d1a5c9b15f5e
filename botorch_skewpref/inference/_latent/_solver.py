"""The solver whose cost is linear in the rows of `v`, and cubic in the distinct options."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import torch
from linear_operator.utils.errors import NotPSDError
from scipy import sparse
from torch import Tensor

from botorch_skewpref._utils import MAX_ROWS, Array, Indices, check_limit
from botorch_skewpref.inference._base import (
    MAX_EXPECTED_BOUNCES,
    START_TOLERANCE,
    WORK_PER_BOUNCE,
    Solution,
    Solver,
    Whitener,
)
from botorch_skewpref.inference._latent._chain import LatentChain
from botorch_skewpref.inference._latent._ep import (
    latent_expectation_propagation,
    latent_gaussian,
    natural_parameters,
)
from botorch_skewpref.inference._latent._laplace import latent_laplace
from botorch_skewpref.inference._latent._likelihood import RowObservations
from botorch_skewpref.inference._latent._messages import message_weights
from botorch_skewpref.inference._observations import AnswerBlocks, MergedRows, blocks_of
from botorch_skewpref.inference._sites import Approximation, Sites, cholesky_plus_diagonal
from botorch_skewpref.mcmc import ExactHMC, TruncatedNormalSampler

# An exact value of `v` is taken as one with this share of the noise.
_NEARLY_EXACT = 1e-8
_JITTER = 1e-10
# The most multiplications that a draw may cost.
_MAX_WORK = 5e8


class LatentSolver(Solver):
    """Works on the latent values. Its `prior` is an `n x r` root of their covariance."""

    @staticmethod
    def prior_from(gram: Tensor) -> Tensor:
        # The jitter lets the kernel matrix be singular.
        mean_variance = gram.detach().diagonal(dim1=-2, dim2=-1).mean(-1).clamp_min(1e-300)
        jitter = _JITTER * mean_variance[..., None, None] * torch.eye(gram.shape[-1]).to(gram)
        root, failed = torch.linalg.cholesky_ex(gram + jitter)
        if failed.any():
            raise NotPSDError("The kernel is not positive definite at the options.")
        return root

    @staticmethod
    def prior_move(direction: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        return direction, noise.sqrt()

    def ep(self, start: Sites | None, tolerance: float) -> Solution:
        merged = self._merged
        blocks = blocks_of(merged.rows)
        result = latent_expectation_propagation(
            self._root,
            blocks,
            self._perception_noise(blocks),
            self._slack(merged.rows),
            *self._merged_bounds,
            merged.counts,
            self._rated,
            self._merged_start(start),
            tolerance,
        )
        return self._solution(result, merged, lambda: self._ep_backward(result, blocks))

    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, ep: Callable[[], Solution]
    ) -> Iterator[Array]:
        if type(mcmc) is ExactHMC and (self.chain.has_mixed or self._work_on_v > _MAX_WORK):
            yield from self.chain.sample(count, mcmc.burn_in, mcmc.thinning, seed)
            return
        why = f"{type(mcmc).__name__} works on all of them at once. Use ExactHMC"
        check_limit(self.rows.size, MAX_ROWS, "comparisons", why)
        yield self._sample_on_v(mcmc, count, seed, ep().mean)

    @cached_property
    def chain(self) -> LatentChain:
        """Tuned and checked for mixing once, for the posterior and all its hallucinations."""
        noise = self._perception_noise(self._blocks)
        precision, shift = natural_parameters(self._cold_ep.sites, self._slack(self.rows))
        gaussian = latent_gaussian(self._root, self._blocks, noise, precision, shift)
        factors = RowObservations(
            *self.bounds, self._chain_counts(), self._factors.intercepts, self._factors.slopes
        )
        max_work = min(self._work_on_v, _MAX_WORK)
        return LatentChain(self._root, gaussian, self._blocks, noise, factors, max_work)

    def whitener(self, variances: Array | float) -> Whitener:
        n = len(self._root)
        t = self.rows.size
        precision = 1 / (variances + self._slack(self.rows) + _NEARLY_EXACT * self.likelihood.noise)
        to_shift = self._shift_map(precision)
        signs = np.tile([1.0, -1.0], t)
        ends = np.arange(t).repeat(2), self.rows.points.ravel() % n
        differences = sparse.csr_array((signs, ends), shape=(t, n))
        information = torch.from_numpy((to_shift @ differences).toarray())
        # Along each axis of the information, the answers amount to one noisy observation.
        strengths, axes = torch.linalg.eigh((information + information.T) / 2)
        informed = strengths > 1e-12 * strengths[-1]
        weights = axes * strengths.sqrt().where(informed, 0.0)
        to_values = (axes * strengths.rsqrt().where(informed, 0.0)).T
        observed = weights.T @ torch.from_numpy(self._root)
        root = cholesky_plus_diagonal((observed @ observed.T).numpy(), 1.0)
        whiten = torch.linalg.solve_triangular(root, to_values, upper=False)
        projection = torch.linalg.solve_triangular(root, weights.T, upper=False).T
        return Whitener(projection, lambda v: whiten @ torch.from_numpy(to_shift @ v.numpy()))

    def _laplace(self, start: Sites | None, tolerance: float) -> Solution:
        _, upper = self.bounds
        result = latent_laplace(
            self._root, self.rows.points, self.likelihood.duel_variance, upper, tolerance
        )
        gradients = result.d_prior, 2 * result.d_noise.item()
        return self._solution(result, MergedRows.unmerged(self.rows), lambda: gradients)

    def _ep_backward(self, result: Approximation, blocks: AnswerBlocks) -> tuple[Array, float]:
        return result.d_prior(), (result.d_noise * blocks.is_noisy).sum()

    def _shift_map(self, precision: Array) -> sparse.csr_array:
        """The `n x t` map from the values of sites of this precision to the messages' shift."""
        n = len(self._root)
        noise = self._perception_noise(self._blocks)
        terms, latents, rows = message_weights(self._blocks, noise, precision)
        return sparse.csr_array((terms, (latents % n, rows)), shape=(n, self.rows.size))

    def _chain_counts(self) -> Indices:
        """How many equal rows each stands for. A rated row stands for itself alone."""
        counts = self._factors.is_rated.astype(np.int64)
        plain = np.flatnonzero(counts == 0)
        positions = self._merged.positions[plain]
        _, first, num_equal = np.unique(positions, return_index=True, return_counts=True)
        counts[plain[first]] = num_equal
        return counts

    def _gram(self) -> Array:
        return self._root @ self._root.T

    @cached_property
    def _root(self) -> Array:
        return self.prior

    @cached_property
    def _blocks(self) -> AnswerBlocks:
        return blocks_of(self.rows)

    @cached_property
    def _cold_ep(self) -> Solution:
        """Without a warm start, so that draws do not depend on what was computed before."""
        return self.ep(None, START_TOLERANCE)

    @cached_property
    def _work_on_v(self) -> float:
        """The multiplications in a trajectory of exact HMC on `v`; infinite if it cannot run."""
        t = self.rows.size
        gram = self._gram()
        plus, minus = self.rows.points.T
        gap_variances = gram[plus, plus] + gram[minus, minus] - 2 * gram[plus, minus]
        variances = gap_variances.clip(0) + self.likelihood.duel_variance
        bounces = self._expected_bounces(self._cold_ep, variances)
        if t > MAX_ROWS or bounces > MAX_EXPECTED_BOUNCES:
            return math.inf
        return t * (WORK_PER_BOUNCE * bounces + t)
