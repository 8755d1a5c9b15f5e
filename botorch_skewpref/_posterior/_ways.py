"""The two ways to solve for one model's posterior, behind one interface.

In the space of the answers the cost is cubic in the rows of `v`. In that of the options it is
linear in those, and cubic in the distinct options. Both give the same posterior.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from botorch_skewpref._answers import SLACK, Rows, showings_of
from botorch_skewpref._posterior._conditional import spread_over_points
from botorch_skewpref._support import MAX_ROWS, Array, check_limit, warn_if_stuck
from botorch_skewpref.inference import (
    Approximation,
    LatentChain,
    Showings,
    Sites,
    check_integrable,
    expectation_propagation,
    laplace,
    latent_expectation_propagation,
    latent_gaussian,
    latent_laplace,
    links_of,
    log_normal_cdf,
    message_weights,
    natural,
    noisy_root,
)
from botorch_skewpref.mcmc import ExactHMC, TruncatedNormalSampler

# An exact value of `v` is taken as one with this share of the noise.
_NEARLY_EXACT = 1e-8


class Whitener(NamedTuple):
    """Turns observations of `v` into `r` that are standard normal under the prior.

    Attributes:
        projection: The `n x r` weights of the latent values in them.
        apply: From `t x M` values of `v`, less its prior mean, to their `r x M` values.
    """

    projection: Tensor
    apply: Callable[[Tensor], Tensor]


@dataclass(frozen=True, eq=False)
class Way(ABC):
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
    rows: Rows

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
        return self.rows.covariance(self._gram(), self.noise)

    @abstractmethod
    def _gram(self) -> Array:
        """The `n x n` covariance of the latent values."""

    @abstractmethod
    def ep(self, start: Sites | None, tolerance: float) -> Approximation:
        """Run expectation propagation."""

    @abstractmethod
    def laplace(self, start: Sites | None, tolerance: float) -> Approximation:
        """Find Laplace's approximation, for plain duels."""

    @abstractmethod
    def pull_back(self, result: Approximation) -> tuple[Array, Any]:
        """The gradients of an approximation's evidence in `prior` and `noise`."""

    @abstractmethod
    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, ep: Approximation, seed: int
    ) -> Iterator[Array]:
        """Yield `count x t` exact draws, a few rows at a time, starting from EP's mean."""

    @abstractmethod
    def whitener(self, variances: Array | float) -> Whitener:
        """Prepare to condition on `v` observed with these extra variances."""


class AnswerSpace(Way):
    """Works on the `t x t` covariance of `v`. Its `prior` is the `n x n` covariance itself."""

    def _gram(self) -> Array:
        return self.prior

    def ep(self, start: Sites | None, tolerance: float) -> Approximation:
        return expectation_propagation(self.covariance, *self.bounds, start, tolerance)

    def laplace(self, start: Sites | None, tolerance: float) -> Approximation:
        return laplace(self.covariance, 2 * self.noise, self.bounds[1], start, tolerance)

    def pull_back(self, result: Approximation) -> tuple[Array, Any]:
        d_prior, d_noise = self.rows.pull_back(result.d_covariance, len(self.prior))
        return d_prior, d_noise + 2 * result.d_noise

    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, ep: Approximation, seed: int
    ) -> Iterator[Array]:
        yield mcmc.sample(self.covariance, *self.bounds, count, ep.mean, seed).draws

    def whitener(self, variances: Array | float) -> Whitener:
        root, n = noisy_root(self.covariance, variances), len(self.prior)
        identity = torch.eye(len(root), dtype=root.dtype)
        inverse = torch.linalg.solve_triangular(root, identity, upper=False)
        projection = spread_over_points(
            torch.from_numpy(self.rows.points % max(n, 1)), inverse.T, n
        )
        return Whitener(projection, inverse.matmul)


class OptionSpace(Way):
    """Works on the latent values. Its `prior` is an `n x r` root of their covariance.

    For EP, `noise` may have a value for each of them.
    """

    def _gram(self) -> Array:
        return self.prior @ self.prior.T

    @cached_property
    def _showings(self) -> Showings:
        return showings_of(self.rows)

    @cached_property
    def _noises(self) -> Array:
        by_latent = np.broadcast_to(self.noise, len(self.prior))
        return by_latent[self._showings.latent] * self._showings.is_noisy

    @cached_property
    def _slack(self) -> Array:
        return SLACK * np.mean(self.noise) * self.rows.implied

    def ep(self, start: Sites | None, tolerance: float) -> Approximation:
        problem = self.prior, self._showings, self._noises, self._slack
        return latent_expectation_propagation(*problem, *self.bounds, start, tolerance)

    def laplace(self, start: Sites | None, tolerance: float) -> Approximation:
        return latent_laplace(
            self.prior, self.rows.points, 2 * self.noise, self.bounds[1], tolerance
        )

    def pull_back(self, result: Approximation) -> tuple[Array, Any]:
        if np.ndim(result.d_noise) == 0:  # Laplace's, in the noise of a whole row.
            return result.d_covariance, 2 * result.d_noise
        n, slopes = len(self.prior), result.d_noise * self._showings.is_noisy
        by_latent = np.bincount(self._showings.latent % n, slopes, n)
        return result.d_covariance, by_latent if np.ndim(self.noise) else by_latent.sum()

    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, ep: Approximation, seed: int
    ) -> Iterator[Array]:
        if type(mcmc) is not ExactHMC:
            yield from self._as_answer_space(mcmc).sample(mcmc, count, ep, seed)
            return
        showings, noises = self._showings, self._noises
        gaussian = latent_gaussian(self.prior, showings, noises, *natural(ep.sites, self._slack))
        links = links_of(showings, noises, *self.bounds)
        chain = LatentChain(self.prior, gaussian, showings, links, np.random.default_rng(seed))
        chain.burn_in(mcmc.burn_in)
        states = []
        for f, v in chain.draw(count, mcmc.thinning):
            states.append(f - f.mean(-1, keepdims=True))  # Their common level always mixes.
            yield v
        remedy = "Raise `thinning` and `burn_in`, or the noise if it is fixed."
        if len(self.prior) > 1:
            warn_if_stuck(np.concatenate(states), "ExactHMC", remedy)

    def whitener(self, variances: Array | float) -> Whitener:
        n, t = len(self.prior), self.rows.size
        precision = 1 / (variances + self._slack + _NEARLY_EXACT * self.noise)
        terms, latents, rows = message_weights(self._showings, self._noises, precision)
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

    def _as_answer_space(self, mcmc: TruncatedNormalSampler) -> AnswerSpace:
        why = f"{type(mcmc).__name__} works on all of them at once. Use ExactHMC"
        check_limit(self.rows.size, MAX_ROWS, "comparisons", why)
        return AnswerSpace(self._gram(), self.noise, self.jnd, self.offset, self.rows)
