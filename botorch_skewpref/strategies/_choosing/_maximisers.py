"""Where the best option may lie, from joint samples of the utility."""

from __future__ import annotations

from typing import NamedTuple

import torch
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.models._posterior import ConditionalGP
from botorch_skewpref.strategies._optim import Domain, evolve

_NUM_CANDIDATES = 160
# This many of the best options shown stay among the candidates throughout.
_NUM_ELITES = 12
_SAMPLES_PER_GENERATION = 48
_FINAL_SAMPLES = 256
_INPUTS_PER_GENERATION = 10


class Maximisers(NamedTuple):
    """`n x d` feasible options, and the `n` chances that each is the best of them."""

    options: Tensor
    weights: Tensor


@torch.no_grad()
def sample_maximisers(gp: ConditionalGP, domain: Domain, shown: Tensor) -> Maximisers:
    """Sample maximisers among options from all over, and then among options near those."""
    elites = _elites(gp, domain, shown)

    def with_elites(options: Tensor) -> Tensor:
        return distinct_rows(torch.cat([elites, options]))

    def winners(options: Tensor) -> Tensor:
        return options[_argmax_of_samples(gp, options, _SAMPLES_PER_GENERATION)]

    def mutate(parents: Tensor, progress: float = 1.0) -> Tensor:
        return domain.mutate(parents.repeat(2, 1), 0.01, 0.2)

    raw = _most_promising(gp, domain.raw_samples(elites, _NUM_CANDIDATES - len(elites)))
    parents = evolve(
        winners(torch.cat([elites, raw])),
        mutate,
        select=lambda population: winners(with_elites(population)),
        generations=domain.dim // _INPUTS_PER_GENERATION,
    )
    options = with_elites(torch.cat([parents, mutate(parents)]))
    wins = _argmax_of_samples(gp, options, _FINAL_SAMPLES).bincount(minlength=len(options))
    return Maximisers(options, wins / _FINAL_SAMPLES)


def _elites(gp: ConditionalGP, domain: Domain, shown: Tensor) -> Tensor:
    """The feasible options shown that have the highest means; if there are none, new ones."""
    options = shown[domain.contains(shown)]
    if len(options) == 0:
        options = domain.sample(256)
    means = gp.mean_only(gp.prepare(options))
    return options[means.topk(min(_NUM_ELITES, len(options))).indices]


def _temperature(options: Tensor) -> float:
    """Samples are drawn with this share of the posterior's sd, which keeps the search focused."""
    return min(0.45 + 0.025 * options.shape[-1], 0.7)


def _most_promising(gp: ConditionalGP, options: Tensor) -> Tensor:
    """All the options, or if they are too many those of highest upper confidence bound."""
    if len(options) <= _NUM_CANDIDATES:
        return options
    mean, variance = gp.marginals(gp.prepare(options))
    upper_bound = mean + 2 * _temperature(options) * variance.clamp_min(0).sqrt()
    return options[upper_bound.topk(_NUM_CANDIDATES).indices]


def _argmax_of_samples(gp: ConditionalGP, options: Tensor, count: int) -> Tensor:
    """The index of the best option in each of `count` tempered joint samples."""
    mean, covariance = gp.moments(gp.prepare(options))
    diagonal = covariance.diagonal()
    diagonal += 1e-9 * (1 + diagonal.max())  # Options may nearly coincide.
    # Single precision is several times faster to draw, and antithetic pairs halve the work.
    normals = torch.randn(count // 2, len(options)).to(mean)
    deviations = _temperature(options) * normals @ psd_safe_cholesky(covariance).T
    return (mean + torch.cat([deviations, -deviations])).argmax(-1)
