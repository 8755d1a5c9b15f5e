"""The interface of the solvers, which compute one model's posterior and evidence."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from botorch.exceptions import UnsupportedError
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._observations import (
    SLACK,
    AnswerBlocks,
    DifferenceOperator,
    LikelihoodParameters,
    MergedRows,
    merge_repeats,
    variance_floor,
)
from botorch_skewpref.inference._sites import (
    Approximation,
    ConfidenceFactors,
    GaussianLaw,
    RatedRepeats,
    Sites,
    confidence_gradient,
)
from botorch_skewpref.mcmc import TruncatedNormalSampler
from botorch_skewpref.mcmc._hmc import MAX_BOUNCES

# EP need only be rough to start a chain.
START_TOLERANCE = 0.05
# Work is counted in multiplications for one draw. A billion take about a second.
WORK_PER_BOUNCE = 10
MAX_EXPECTED_BOUNCES = MAX_BOUNCES // 10


class Whitener(NamedTuple):
    """Turns observations of `v` into `r` that are standard normal under the prior.

    Attributes:
        projection: The `n x r` weights of the latent values in them.
        apply: From `t x M` values of `v`, less its prior mean, to their `r x M` values.
    """

    projection: Tensor
    apply: Callable[[Tensor], Tensor]


class Gradient(NamedTuple):
    """The gradient of the log evidence in the fields of a `Solver` that have these names."""

    prior: Array
    offset: Array
    likelihood: LikelihoodParameters[float]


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
        prior: The latent values' prior covariance, in the form that `prior_from` gives.
        offset: The `t` prior means of `v`.
        likelihood: The person's noise, just-noticeable difference and use of confidence.
        rows: The answers.
    """

    prior: Array
    offset: Array
    likelihood: LikelihoodParameters[float]
    rows: DifferenceOperator

    @staticmethod
    @abstractmethod
    def prior_from(gram: Tensor) -> Tensor:
        """Put `batch x n x n` kernel matrices in this solver's form, differentiably."""

    @staticmethod
    @abstractmethod
    def prior_move(direction: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """For finite differences: a valid move of `prior` in a direction, and its natural unit."""

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The `t` lower and upper bounds."""
        return self.rows.bounds(self.likelihood.jnd, self.offset)

    @cached_property
    def covariance(self) -> Array:
        """The `t x t` covariance of `v`."""
        return self.rows.covariance(self._gram(), np.full(self.rows.size, self.likelihood.noise))

    @cached_property
    def law(self) -> GaussianLaw:
        """The normal law of `v` times the density of the confidence scores, if there are any."""
        return self._factors.times_normal(self.covariance)

    @abstractmethod
    def ep(self, start: Sites | None, tolerance: float) -> Solution:
        """Run expectation propagation."""

    def laplace(self, start: Sites | None, tolerance: float) -> Solution:
        """Find Laplace's approximation, for plain duels."""
        require_duels(self.rows, self.likelihood.jnd)
        return self._laplace(start, tolerance)

    @abstractmethod
    def sample(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, ep: Callable[[], Solution]
    ) -> Iterator[Array]:
        """Yield `count x t` exact draws, a few at a time. `ep` gives a start, if one is needed."""

    @abstractmethod
    def whitener(self, variances: Array | float) -> Whitener:
        """Prepare to condition on `v` observed with these extra variances."""

    @abstractmethod
    def _laplace(self, start: Sites | None, tolerance: float) -> Solution:
        """Find Laplace's approximation, once the answers are known to be duels."""

    @abstractmethod
    def _gram(self) -> Array:
        """The `n x n` covariance of the latent values."""

    def _sample_on_v(
        self, mcmc: TruncatedNormalSampler, count: int, seed: int, start: Array
    ) -> Array:
        """Run a sampler of the truncated normal on all of `v` at once."""
        mean, covariance, _ = self.law
        lower, upper = (bound - mean for bound in self.bounds)
        return mcmc.sample(covariance, lower, upper, count, start - mean, seed).draws + mean

    @cached_property
    def _factors(self) -> ConfidenceFactors:
        parameters = self.likelihood.confidence
        if parameters is None or self.rows.confidence is None:
            return ConfidenceFactors.none(self.rows.size)
        return ConfidenceFactors.of_scores(
            self.rows.confidence, self.offset, parameters.with_floor(self._variance_floor)
        )

    @cached_property
    def _variance_floor(self) -> float:
        return 0.0 if self.rows.confidence is None else variance_floor(self.rows.confidence)

    @cached_property
    def _rated(self) -> RatedRepeats:
        return RatedRepeats.group(self._factors, self._merged.positions, len(self._merged.first))

    @cached_property
    def _merged(self) -> MergedRows:
        return merge_repeats(self.rows)

    @cached_property
    def _merged_bounds(self) -> tuple[Array, Array]:
        return self._merged.rows.bounds(self.likelihood.jnd, self.offset[self._merged.first])

    def _merged_start(self, start: Sites | None) -> Sites | None:
        """From sites of the first few rows to those of the means of their repeats."""
        if start is None:
            return None
        known = self._merged.first < len(start.values)
        first = self._merged.first[known]
        return Sites(start.values[first], start.variances[first] / self._merged.counts[known])

    def _solution(
        self, result: Approximation, merged: MergedRows, backward: Callable[[], tuple[Array, float]]
    ) -> Solution:
        """Spread a result for merged rows over all rows.

        `backward` computes the gradients in the prior and in the noise.
        """
        index = merged.positions
        signs = merged.signs
        counts = merged.counts[index]

        def gradient() -> Gradient:
            d_prior, d_noise = backward()
            d_jnd = merged.rows.bounds_backward(result.d_lower, result.d_upper)
            d_offset = -(result.d_lower + result.d_upper)
            d_confidence = None
            if parameters := self.likelihood.confidence:
                num_rated = self._factors.is_rated.sum()
                d_confidence, through_scores = confidence_gradient(
                    result.residual_moments,
                    self.offset[merged.first],
                    num_rated,
                    parameters.with_floor(self._variance_floor),
                )
                d_variance = (1 - self._variance_floor) * d_confidence.variance
                d_confidence = d_confidence._replace(variance=d_variance)
                d_offset += through_scores
            d_likelihood = LikelihoodParameters(d_noise, d_jnd, d_confidence)
            return Gradient(d_prior, d_offset[index] * signs / counts, d_likelihood)

        return Solution(
            sites=Sites(result.sites.values[index] * signs, result.sites.variances[index] * counts),
            mean=result.mean[index] * signs,
            wall_density=(result.d_upper - result.d_lower)[index] / counts,
            log_evidence=result.log_evidence + self._factors.log_constant,
            converged=result.converged,
            gradient=gradient,
        )

    def _expected_bounces(self, ep: Solution, variances: Array) -> float:
        """Of a trajectory of exact HMC on `v`, whose prior has these `t` variances."""
        # The flux through a wall is the density there times the mean speed toward it.
        return float(math.pi / 2 * (ep.wall_density * np.sqrt(variances / (2 * math.pi))).sum())

    def _perception_noise(self, blocks: AnswerBlocks) -> Array:
        """The variance of each perception's noise."""
        return self.likelihood.noise * blocks.is_noisy

    def _slack(self, rows: DifferenceOperator) -> Array:
        """The variance of each row's own noise."""
        return SLACK * self.likelihood.noise * rows.implied


def require_duels(rows: DifferenceOperator, jnd: float) -> None:
    """Refuse answers whose likelihood Laplace's method cannot factorise."""
    if rows.confidence is not None:
        raise UnsupportedError(
            "Laplace's approximation cannot use `confidence`. SkewPreferentialGP, "
            "EPPreferentialGP and DuelTSPreferentialGP can, if they are fitted by EP's evidence: "
            'after `paper_preset`, give `method="ep"` to PreferentialMarginalLogLikelihood.'
        )
    shares_noise = rows.num_answers != rows.size
    if jnd > 0 or shares_noise or rows.tied.any() or rows.on_threshold.any():
        raise UnsupportedError(
            "Laplace's approximation takes plain duels only: no ties, no rejections, and no "
            "choices or rankings of more than two. SkewPreferentialGP, EPPreferentialGP and "
            'DuelTSPreferentialGP take them all, with the "ep" evidence.'
        )
