"""The two ways to solve for one model's posterior, behind one interface.

In the space of the answers the cost is cubic in the rows of `v`. In that of the options it is
linear in those, and cubic in the distinct options. Both give the same posterior.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from linear_operator.utils.errors import NotPSDError
from scipy import sparse
from torch import Tensor

from botorch_skewpref._utils import MAX_ROWS, Array, check_limit
from botorch_skewpref.inference._direct import (
    check_integrable,
    expectation_propagation,
    laplace,
    log_normal_cdf,
)
from botorch_skewpref.inference._latent import (
    LatentChain,
    latent_expectation_propagation,
    latent_gaussian,
    latent_laplace,
    message_weights,
    natural,
)
from botorch_skewpref.inference._observations import (
    SLACK,
    DifferenceOperator,
    MergedRows,
    QueryBlocks,
    blocks_of,
    merge_repeats,
    spread_over_points,
)
from botorch_skewpref.inference._sites import Approximation, Repeats, Sites, noisy_root
from botorch_skewpref.mcmc import ExactHMC, TruncatedNormalSampler

# An exact value of `v` is taken as one with this share of the noise.
_NEARLY_EXACT = 1e-8
_JITTER = 1e-10
# EP need only be rough to start a chain.
START_TOLERANCE = 0.05
# Work is counted in multiplications for one draw. A billion take about a second.
_WORK_PER_BOUNCE = 10
_QUICK_WORK, _MAX_WORK = 3e6, 5e8
# Exact HMC gives a trajectory up after ten times as many.
_MAX_EXPECTED_BOUNCES = 100_000


class Whitener(NamedTuple):
    """Turns observations of `v` into `r` that are standard normal under the prior.

    Attributes:
        projection: The `n x r` weights of the latent values in them.
        apply: From `t x M` values of `v`, less its prior mean, to their `r x M` values.
    """

    projection: Tensor
    apply: Callable[[Tensor], Tensor]


class Gradient(NamedTuple):
    """The gradient of the log evidence in the first four fields of a `Solver`."""

    prior: Array
    noise: Array | float
    jnd: float
    offset: Array


@dataclass(frozen=True)
class Solution:
    """A Gaussian approximation of one model's posterior.

    Attributes:
        sites: Pseudo-observations of the `t` rows of `v`.
        mean: A `t`-dim estimate of the mean of `v`, inside the box.
        wall_density: For each row, the posterior density at its bounds.
        log_evidence: An estimate of the log probability of the answers.
        converged: Whether the iteration reached its tolerance.
        gradient: Computes the gradient of `log_evidence`.
    """

    sites: Sites
    mean: Array
    wall_density: Array
    log_evidence: float
    converged: bool
    gradient: Callable[[], Gradient]


@dataclass(frozen=True, eq=False)
class Solver(ABC):
    """The normal law of `v` less its prior mean, and the box that it was seen in.

    Attributes:
        prior: The latent values' prior covariance, in the form that this way takes.
        noise: The variance of a perception's noise.
        jnd: The just-noticeable difference.
        offset: The `t` prior means of `v`.
        rows: The answers.
    """

    prior: Array
    noise: Any
    jnd: float
    offset: Array
    rows: DifferenceOperator

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The `t` lower and upper bounds."""
        return self.rows.bounds(self.jnd, self.offset)

    def integrate(self) -> float:
        """The log evidence by numerical integration."""
        check_integrable(self.rows.size)
        return log_normal_cdf(self.covariance, *self.bounds)

    @cached_property
    def covariance(self) -> Array:
        """The `t x t` covariance of `v`."""
        return self.rows.covariance(self._gram(), np.full(self.rows.size, self.noise))

    @abstractmethod
    def ep(self, start: Sites | None, tolerance: float) -> Solution:
        """Run expectation propagation."""

    @abstractmethod
    def laplace(self, start: Sites | None, tolerance: float) -> Solution:
        """Find Laplace's approximation, for plain duels."""

    @abstractmethod
    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, ep: Callable[[], Solution]
    ) -> Iterator[Array]:
        """Yield `count x t` exact draws, a few at a time. `ep` gives a start, if one is needed."""

    @abstractmethod
    def whitener(self, variances: Array | float) -> Whitener:
        """Prepare to condition on `v` observed with these extra variances."""

    @abstractmethod
    def _gram(self) -> Array:
        """The `n x n` covariance of the latent values."""

    @cached_property
    def _merged(self) -> MergedRows:
        return merge_repeats(self.rows)

    @cached_property
    def _merged_bounds(self) -> tuple[Array, Array]:
        return self._merged.rows.bounds(self.jnd, self.offset[self._merged.first])

    def _merged_start(self, start: Sites | None) -> Sites | None:
        """From sites of the first few rows to those of the means of their repeats."""
        if start is None:
            return None
        known = self._merged.first < len(start.values)
        first = self._merged.first[known]
        return Sites(start.values[first], start.variances[first] / self._merged.counts[known])

    def _solution(
        self,
        result: Approximation,
        merged: MergedRows,
        backward: Callable[[], tuple[Array, Array | float]],
    ) -> Solution:
        """Spread a result for merged rows over all. `backward` gives the first two gradients."""
        index = merged.positions
        signs = merged.signs
        counts = merged.counts[index]

        def gradient() -> Gradient:
            d_jnd = merged.rows.pull_back_to_jnd(result.d_lower, result.d_upper)
            d_offset = -(result.d_lower + result.d_upper)[index] * signs / counts
            return Gradient(*backward(), d_jnd, d_offset)

        return Solution(
            sites=Sites(result.sites.values[index] * signs, result.sites.variances[index] * counts),
            mean=result.mean[index] * signs,
            wall_density=(result.d_upper - result.d_lower)[index] / counts,
            log_evidence=result.log_evidence,
            converged=result.converged,
            gradient=gradient,
        )

    def _expected_bounces(self, ep: Solution, variances: Array) -> float:
        """Of a trajectory of exact HMC on `v`, whose prior has these `t` variances."""
        # The flux through a wall is the density there times the mean speed toward it.
        return float(math.pi / 2 * (ep.wall_density * np.sqrt(variances / (2 * math.pi))).sum())

    def _noises(self, showings: QueryBlocks) -> Array:
        """The variance of each perception's noise."""
        by_latent = np.broadcast_to(self.noise, len(self.prior))
        return by_latent[showings.latent] * showings.is_noisy

    def _slack(self, rows: DifferenceOperator) -> Array:
        """The variance of each row's own noise."""
        return SLACK * np.mean(self.noise) * rows.implied


class DirectSolver(Solver):
    """Works on the `t x t` covariance of `v`. Its `prior` is the `n x n` covariance itself."""

    def _gram(self) -> Array:
        return self.prior

    def ep(self, start: Sites | None, tolerance: float) -> Solution:
        merged = self._merged
        covariance, repeats, is_noisy = None, None, np.empty(0)
        if merged.has_repeats:
            showings = blocks_of(merged.rows)
            covariance = merged.rows.covariance(self.prior, self.noise / merged.counts)
            repeats = Repeats(
                merged.counts, showings, self._noises(showings), self._slack(merged.rows)
            )
            is_noisy = showings.is_noisy
        result = expectation_propagation(
            self.covariance if covariance is None else covariance,
            *self._merged_bounds,
            self._merged_start(start),
            tolerance,
            repeats,
        )

        def backward() -> tuple[Array, float]:
            d_prior, by_row = merged.rows.pull_back(result.d_covariance, len(self.prior))
            return d_prior, (by_row / merged.counts).sum() + (result.d_noise * is_noisy).sum()

        return self._solution(result, merged, backward)

    def laplace(self, start: Sites | None, tolerance: float) -> Solution:
        result = laplace(self.covariance, 2 * self.noise, self.bounds[1], start, tolerance)

        def backward() -> tuple[Array, float]:
            d_prior, by_row = self.rows.pull_back(result.d_covariance, len(self.prior))
            return d_prior, by_row.sum() + 2 * result.d_noise

        return self._solution(result, MergedRows.unmerged(self.rows), backward)

    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, ep: Callable[[], Solution]
    ) -> Iterator[Array]:
        start = ep()
        if type(mcmc) is ExactHMC and self._bounces_too_often(start) and self._chain.has_mixed:
            yield from self._chain.sample(count, mcmc.burn_in, mcmc.thinning, seed)
        else:
            yield mcmc.sample(self.covariance, *self.bounds, count, start.mean, seed).draws

    def _bounces_too_often(self, ep: Solution) -> bool:
        """Whether exact HMC on `v` may not finish, or a chain on the options should be quicker."""
        bounces = self._expected_bounces(ep, self.covariance.diagonal())
        is_slow = _WORK_PER_BOUNCE * bounces * self.rows.size > _QUICK_WORK
        return bounces > _MAX_EXPECTED_BOUNCES or (is_slow and len(self.prior) <= self.rows.size)

    @cached_property
    def _chain(self) -> LatentChain:
        root = prior_root(torch.from_numpy(self.prior)).contiguous().numpy()
        return LatentSolver(root, self.noise, self.jnd, self.offset, self.rows)._chain

    def whitener(self, variances: Array | float) -> Whitener:
        root, n = noisy_root(self.covariance, variances), len(self.prior)
        identity = torch.eye(len(root), dtype=root.dtype)
        inverse = torch.linalg.solve_triangular(root, identity, upper=False)
        projection = spread_over_points(
            torch.from_numpy(self.rows.points % max(n, 1)), inverse.T, n
        )
        return Whitener(projection, inverse.matmul)


class LatentSolver(Solver):
    """Works on the latent values. Its `prior` is an `n x r` root of their covariance.

    For EP, `noise` may have a value for each of them.
    """

    def _gram(self) -> Array:
        return self.prior @ self.prior.T

    @cached_property
    def _showings(self) -> QueryBlocks:
        return blocks_of(self.rows)

    def ep(self, start: Sites | None, tolerance: float) -> Solution:
        merged = self._merged
        showings = blocks_of(merged.rows)
        result = latent_expectation_propagation(
            self.prior,
            showings,
            self._noises(showings),
            self._slack(merged.rows),
            *self._merged_bounds,
            merged.counts,
            self._merged_start(start),
            tolerance,
        )

        def backward() -> tuple[Array, Array | float]:
            n = len(self.prior)
            slopes = result.d_noise * showings.is_noisy
            by_latent = np.bincount(showings.latent % n, slopes, n).astype(float)
            return result.d_covariance, by_latent if np.ndim(self.noise) else by_latent.sum()

        return self._solution(result, merged, backward)

    def laplace(self, start: Sites | None, tolerance: float) -> Solution:
        result = latent_laplace(
            self.prior, self.rows.points, 2 * self.noise, self.bounds[1], tolerance
        )
        gradients = result.d_covariance, 2 * result.d_noise
        return self._solution(result, MergedRows.unmerged(self.rows), lambda: gradients)

    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, ep: Callable[[], Solution]
    ) -> Iterator[Array]:
        if type(mcmc) is ExactHMC and (self._chain.has_mixed or self._work_on_v > _MAX_WORK):
            yield from self._chain.sample(count, mcmc.burn_in, mcmc.thinning, seed)
            return
        why = f"{type(mcmc).__name__} works on all of them at once. Use ExactHMC"
        check_limit(self.rows.size, MAX_ROWS, "comparisons", why)
        yield mcmc.sample(self.covariance, *self.bounds, count, ep().mean, seed).draws

    @cached_property
    def _cold_ep(self) -> Solution:
        """Without a warm start, so that draws do not depend on what was computed before."""
        return self.ep(None, START_TOLERANCE)

    @cached_property
    def _work_on_v(self) -> float:
        """The multiplications in a trajectory of exact HMC on `v`; infinite if it cannot run."""
        gram, (plus, minus), t = self._gram(), self.rows.points.T, self.rows.size
        variances = gram[plus, plus] + gram[minus, minus] - 2 * gram[plus, minus]
        bounces = self._expected_bounces(self._cold_ep, variances.clip(0) + 2 * self.noise)
        if t > MAX_ROWS or bounces > _MAX_EXPECTED_BOUNCES:
            return math.inf
        return t * (_WORK_PER_BOUNCE * bounces + t)

    @cached_property
    def _chain(self) -> LatentChain:
        """Tuned and judged once, for the posterior and all its hallucinations."""
        showings, merged = self._showings, self._merged
        noises = self._noises(showings)
        sites = natural(self._cold_ep.sites, self._slack(self.rows))
        gaussian = latent_gaussian(self.prior, showings, noises, *sites)
        counts = np.zeros(self.rows.size, np.int64)
        counts[merged.first] = merged.counts
        return LatentChain(
            self.prior,
            gaussian,
            showings,
            noises,
            *self.bounds,
            counts,
            max_work=min(self._work_on_v, _MAX_WORK),
        )

    def whitener(self, variances: Array | float) -> Whitener:
        n, t = len(self.prior), self.rows.size
        precision = 1 / (variances + self._slack(self.rows) + _NEARLY_EXACT * self.noise)
        noises = self._noises(self._showings)
        terms, latents, rows = message_weights(self._showings, noises, precision)
        to_shift = sparse.csr_array((terms, (latents % n, rows)), shape=(n, t))
        signs, ends = (
            np.tile([1.0, -1.0], t),
            (np.arange(t).repeat(2), self.rows.points.ravel() % n),
        )
        information = torch.from_numpy(
            (to_shift @ sparse.csr_array((signs, ends), (t, n))).toarray()
        )
        # Along each axis of the information, the answers amount to one noisy observation.
        strengths, axes = torch.linalg.eigh((information + information.T) / 2)
        informed = strengths > 1e-12 * strengths[-1]
        weights = axes * strengths.sqrt().where(informed, 0.0)
        to_values = (axes * strengths.rsqrt().where(informed, 0.0)).T
        seen = weights.T @ torch.from_numpy(self.prior)
        root = noisy_root((seen @ seen.T).numpy(), 1.0)
        whiten = torch.linalg.solve_triangular(root, to_values, upper=False)
        projection = torch.linalg.solve_triangular(root, weights.T, upper=False).T
        return Whitener(projection, lambda v: whiten @ torch.from_numpy(to_shift @ v.numpy()))


def prior_root(gram: Tensor) -> Tensor:
    """A Cholesky factor of `batch x n x n` kernel matrices, which may be singular."""
    jitter = _JITTER * gram.detach().diagonal(dim1=-2, dim2=-1).mean(-1).clamp_min(1e-300)
    root, failed = torch.linalg.cholesky_ex(
        gram + jitter[..., None, None] * torch.eye(gram.shape[-1]).to(gram)
    )
    if failed.any():
        raise NotPSDError("The kernel is not positive definite at the options.")
    return root
