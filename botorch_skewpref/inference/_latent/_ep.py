"""Expectation propagation in the space of the latent values, for when rows outnumber them.

It has the sites and the fixed point of the direct solver, at a cost linear in the rows. All answers
are updated at once from one posterior, and the rows of each in turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array, Indices, jit
from botorch_skewpref.inference._latent._contrasts import Contrasts, contrasts_if_fewer
from botorch_skewpref.inference._latent._messages import (
    Marginals,
    dense_sum,
    difference_variance,
    entries_at,
    largest_block,
    perception_marginals,
    sampled_products,
    sparse_times,
    sum_messages,
)
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.inference._sites import (
    WEAKEST_SITE,
    Approximation,
    Assessment,
    MergedRowLikelihoods,
    RatedRepeats,
    Repeats,
    Sites,
    allocate_tilted_rows,
    cholesky_plus_diagonal,
    matching_site,
    store_tilted,
    tilted_moments,
)

_MAX_SWEEPS = 500
_LEAST_DAMPING = 0.05
_LEAST_VARIANCE = 1e-300


class LatentGaussian(NamedTuple):
    """The posterior of `f = root @ w` given some sites, where `w` is standard normal.

    Attributes:
        mean: The `n` means of `f`.
        factor: The `r x r` Cholesky factor of the precision of `w`.
        whitened_mean: `factor.T` times the `r` means of `w`.
        precision_root: The messages' `n x n` precision times the root.
        shift: The messages' `n` shifts.
        covariances: The covariance of `f` within each answer, flat, one after another.
        log_normaliser: The log integral of the prior times the sites.
    """

    mean: Array
    factor: Tensor
    whitened_mean: Tensor
    precision_root: Tensor
    shift: Tensor
    covariances: Array
    log_normaliser: float

    @property
    def weights(self) -> Tensor:
        """The `r` means of `w`."""
        column = self.whitened_mean.unsqueeze(-1)
        return torch.linalg.solve_triangular(self.factor.T, column, upper=True).squeeze(-1)


def latent_gaussian(
    root: Array, blocks: AnswerBlocks, noise: Array, precision: Array, shift: Array
) -> LatentGaussian:
    """Combine the prior of an `n x r` root with sites of the given precisions and shifts."""
    n = len(root)
    rows, columns, terms, total, log_constant = sum_messages(blocks, noise, precision, shift, n)
    L = torch.from_numpy(root)
    total_shift = torch.from_numpy(total)
    # Dense products are faster unless few pairs of options have been compared.
    dense = n * n < 16 * len(terms)
    if dense:
        precision_root = torch.from_numpy(dense_sum(rows, columns, terms, n)) @ L
    else:
        precision_root = torch.from_numpy(sparse_times(rows, columns, terms, root))
    factor = cholesky_plus_diagonal((L.T @ precision_root).numpy(), 1.0)
    transposed_root = torch.linalg.solve_triangular(factor, L.T, upper=False)
    posterior_root = transposed_root.T.contiguous()
    whitened_mean = transposed_root @ total_shift
    if dense:
        covariances = entries_at(rows, columns, (posterior_root @ transposed_root).numpy())
    else:
        covariances = sampled_products(rows, columns, posterior_root.numpy())
    log_integral = (whitened_mean @ whitened_mean).item() / 2 - np.log(
        factor.numpy().diagonal()
    ).sum()
    mean = (posterior_root @ whitened_mean).numpy()
    return LatentGaussian(
        mean,
        factor,
        whitened_mean,
        precision_root,
        total_shift,
        covariances,
        log_constant + log_integral,
    )


def natural_parameters(sites: Sites, slack: Array) -> tuple[Array, Array]:
    """The precisions and shifts of sites, with each row's slack added to its variance."""
    precision = 1 / (sites.variances + slack)
    return precision, sites.values * precision


def latent_expectation_propagation(
    root: Array,
    blocks: AnswerBlocks,
    noise: Array,
    slack: Array,
    lower: Array,
    upper: Array,
    counts: Indices,
    rated: RatedRepeats,
    start: Sites | None = None,
    tolerance: float = 1e-6,
) -> Approximation[Callable[[], Array]]:
    """Approximate the law of `v` on the box `(lower, upper)` by a Gaussian.

    Args:
        root: An `n x r` root of the latent values' prior covariance.
        blocks: How `v` depends on them.
        noise: The variance of each perception's noise.
        slack: The variance of each row's own noise.
        lower: `t` lower bounds.
        upper: `t` upper bounds.
        counts: For each row, how often its answer was given. It stands for the mean of those.
        rated: The confidence of those repeats that have one.
        start: Sites of the first few coordinates, from a similar problem.
        tolerance: The greatest mismatch of a marginal's moments, in its own units.
    """
    contrasts = contrasts_if_fewer(blocks, len(root))
    if contrasts is not None:
        root = contrasts.matrix @ root
        blocks = contrasts.blocks
    repeats = Repeats(counts, blocks, noise, slack)
    factors = MergedRowLikelihoods(lower, upper, counts, repeats.cavity_variances, rated)
    perception_counts = blocks.per_perception(counts)
    noise = noise / perception_counts
    slack = slack / counts
    sites = Sites(np.zeros(len(lower)), np.full(len(lower), noise.max() / WEAKEST_SITE**2))
    if start is not None:
        known = min(len(start.values), len(lower))
        sites.values[:known] = start.values[:known]
        sites.variances[:known] = start.variances[:known]
    repeats.start(sites.variances)
    has_longer_answers = len(blocks.row_starts) - 1 < len(lower)
    damping = 1.0
    last_change = np.zeros(len(root))
    last_mismatch = math.inf
    precision, shift = natural_parameters(sites, slack)
    posterior = latent_gaussian(root, blocks, noise, precision, shift)
    # Quadrature under the prior's wide cavities costs several later sweeps. So a cold start first
    # bounds only the mean of each row's repeats, which has closed-form moments.
    first_is_rough = start is None and counts.max() > 1
    for sweeps in range(_MAX_SWEEPS + 1):
        is_rough = first_is_rough and sweeps == 0
        current = factors._replace(counts=np.ones_like(counts)) if is_rough else factors
        marginals = perception_marginals(
            blocks, noise, precision, shift, posterior.mean, posterior.covariances
        )
        assessment, updated = _sweep(marginals, sites, slack, precision, shift, current)
        log_sites = assessment.log_sites + repeats.log_normaliser
        mismatch = max(assessment.mismatch, repeats.update(assessment.rows.noise_ratio))
        if is_rough:
            mismatch = math.inf
        if mismatch < tolerance or sweeps == _MAX_SWEEPS:
            break
        if has_longer_answers:
            _update_in_turn(blocks, marginals, slack, precision, shift, current, updated)
        if mismatch > last_mismatch:  # The variances can oscillate even if the means do not.
            damping = max(damping * 0.6, _LEAST_DAMPING)
        last_mismatch = mismatch
        sites = _blend(sites, updated, damping)
        precision, shift = natural_parameters(sites, slack)
        before = posterior
        posterior = latent_gaussian(root, blocks, noise, precision, shift)
        # Parallel updates of redundant answers overshoot, which reverses the mean's next step.
        change = posterior.mean - before.mean
        overshot = change @ last_change < -0.5 * (last_change @ last_change)
        damping = max(damping / 2, _LEAST_DAMPING) if overshot else min(1.2 * damping, 1.0)
        last_change = change
    return Approximation(
        sites=sites,
        mean=assessment.means,
        log_evidence=log_sites + posterior.log_normaliser,
        d_prior=partial(_root_gradient, posterior, contrasts),
        d_lower=assessment.rows.d_lower,
        d_upper=assessment.rows.d_upper,
        d_noise=marginals.d_noise / perception_counts + repeats.noise_gradient(),
        residual_moments=assessment.rows.residual_moments,
        converged=mismatch < tolerance,
    )


def _root_gradient(posterior: LatentGaussian, contrasts: Contrasts | None) -> Array:
    """The log evidence's gradient in the prior's root, with the sites held fixed."""
    weights = posterior.weights
    residual = posterior.shift - posterior.precision_root @ weights
    explained = torch.cholesky_solve(posterior.precision_root.T, posterior.factor).T
    gradient = explained.addr_(residual, weights, beta=-1).numpy()
    return gradient if contrasts is None else contrasts.matrix.T @ gradient


def _blend(old: Sites, new: Sites, share: float) -> Sites:
    kept = (1 - share) / old.variances
    added = share / new.variances
    return Sites((kept * old.values + added * new.values) / (kept + added), 1 / (kept + added))


@jit
def _cavity(mean: float, variance: float, precision: float, shift: float) -> tuple[float, float]:
    """The mean and variance of a row's marginal, once its site is divided out."""
    cavity_variance = variance / max(1 - variance * precision, 1e-15)
    return mean + cavity_variance * (mean * precision - shift), cavity_variance


@jit
def _sweep(
    marginals: Marginals,
    sites: Sites,
    slack: Array,
    precision: Array,
    shift: Array,
    factors: MergedRowLikelihoods,
) -> tuple[Assessment, Sites]:
    """Assess the sites, and compute their parallel updates."""
    t = len(slack)
    updated = Sites(np.empty(t), np.empty(t))
    means = np.empty(t)
    rows = allocate_tilted_rows(t)
    log_sites = mismatch = 0.0
    for j in range(t):
        mean = marginals.row_means[j]
        variance = max(marginals.row_variances[j], _LEAST_VARIANCE)
        centre, cavity_variance = _cavity(mean, variance, precision[j], shift[j])
        sd = math.sqrt(cavity_variance + slack[j])
        tilted = tilted_moments(factors, j, centre, sd)
        store_tilted(rows, j, tilted)
        move = tilted.mean_shift
        ratio = tilted.ratio
        # The site is exp(shift x - precision x² / 2), and this is its mean under the cavity.
        exponent = shift[j] * (centre + mean) - precision[j] * centre * mean
        log_sites += tilted.log_mass - (exponent + math.log(variance / cavity_variance)) / 2
        means[j] = centre + sd * move
        kept = sites.variances[j] / (sites.variances[j] + sd * sd)
        site_mean = kept * centre + (1 - kept) * sites.values[j]
        mean_mismatch = abs(site_mean - means[j]) / (sd * math.sqrt(ratio))
        mismatch = max(mismatch, mean_mismatch, abs(ratio / kept - 1) / 2)
        updated.values[j], updated.variances[j] = matching_site(centre, sd, move, ratio)
    return Assessment(log_sites, mismatch, means, rows), updated


@jit
def _update_in_turn(
    blocks: AnswerBlocks,
    marginals: Marginals,
    slack: Array,
    precision: Array,
    shift: Array,
    factors: MergedRowLikelihoods,
    updated: Sites,
) -> None:
    """Redo the updates within each answer of several rows sequentially. Overwrites `marginals`."""
    means = marginals.means
    covariances = marginals.covariances
    column = np.empty(largest_block(blocks))
    end = 0
    for b in range(len(blocks.row_starts) - 1):
        first = blocks.perception_starts[b]
        k = blocks.perception_starts[b + 1] - first
        at = end
        end += k * k
        if blocks.row_starts[b + 1] == blocks.row_starts[b] + 1:
            continue
        for j in range(blocks.row_starts[b], blocks.row_starts[b + 1]):
            p = blocks.pairs[j, 0] - first
            q = blocks.pairs[j, 1] - first
            mean = means[first + p] - means[first + q]
            variance = max(difference_variance(covariances, at, k, p, q), _LEAST_VARIANCE)
            centre, cavity_variance = _cavity(mean, variance, precision[j], shift[j])
            sd = math.sqrt(cavity_variance + slack[j])
            tilted = tilted_moments(factors, j, centre, sd)
            site_value, site_variance = matching_site(centre, sd, tilted.mean_shift, tilted.ratio)
            updated.values[j] = site_value
            updated.variances[j] = site_variance
            d_precision = 1 / (site_variance + slack[j]) - precision[j]
            d_shift = site_value / (site_variance + slack[j]) - shift[j]
            scale = 1 / (1 + d_precision * variance)
            for i in range(k):
                column[i] = covariances[at + i * k + p] - covariances[at + i * k + q]
            for i in range(k):
                means[first + i] += scale * (d_shift - d_precision * mean) * column[i]
                for m in range(k):
                    covariances[at + i * k + m] -= scale * d_precision * column[i] * column[m]
