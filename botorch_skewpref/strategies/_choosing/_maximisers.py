"""Where the best option may lie, from joint samples of the utility."""

from __future__ import annotations

from typing import NamedTuple

import torch
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.models._posterior import ConditionalGP
from botorch_skewpref.strategies._optim import Domain

_CANDIDATES, _LEADERS = 160, 12
_FIRST_SAMPLES, _SAMPLES = 48, 256
_SCATTER = 0.01, 0.2
_INPUTS_PER_ROUND = 10


class Peaks(NamedTuple):
    """`n x d` feasible options, and the `n` chances that each is the best of them."""

    options: Tensor
    weights: Tensor


@torch.no_grad()
def sample_maximisers(belief: ConditionalGP, domain: Domain, shown: Tensor) -> Peaks:
    """Sample maximisers among options from all over, and then among options near those."""
    shown = shown[domain.contains(shown)]
    shown = shown if len(shown) else domain.sample(256)
    means = belief.mean_only(belief.prepare(shown))
    leaders = shown[means.topk(min(_LEADERS, len(shown))).indices]
    options = domain.raw_samples(leaders, _CANDIDATES - len(leaders))
    options = torch.cat([leaders, _most_promising(belief, options)])
    for _ in range(1 + options.shape[-1] // _INPUTS_PER_ROUND):
        maximisers = options[_sampled_maximisers(belief, options, _FIRST_SAMPLES)]
        scattered = domain.mutate(maximisers.repeat(2, 1), *_SCATTER)
        options = distinct_rows(torch.cat([leaders, maximisers, scattered]))
    wins = _sampled_maximisers(belief, options, _SAMPLES).bincount(minlength=len(options))
    return Peaks(options, wins / _SAMPLES)


def _temper(options: Tensor) -> float:
    """Samples are drawn with this share of the posterior's sd, which keeps the search focused."""
    return min(0.45 + 0.025 * options.shape[-1], 0.7)


def _most_promising(belief: ConditionalGP, options: Tensor) -> Tensor:
    """All the options, or if they are too many those of highest upper confidence bound."""
    if len(options) <= _CANDIDATES:
        return options
    mean, variance = belief.marginals(belief.prepare(options))
    return options[
        (mean + 2 * _temper(options) * variance.clamp_min(0).sqrt()).topk(_CANDIDATES).indices
    ]


def _sampled_maximisers(belief: ConditionalGP, options: Tensor, count: int) -> Tensor:
    """The index of the best option in each of `count` tempered joint samples."""
    mean, covariance = belief.moments(belief.prepare(options))
    diagonal = covariance.diagonal()
    diagonal += 1e-9 * (1 + diagonal.max())  # Options may nearly coincide.
    # Single precision is several times faster to draw, and antithetic pairs halve the work.
    normals = torch.randn(count // 2, len(options)).to(mean)
    deviations = _temper(options) * normals @ psd_safe_cholesky(covariance).T
    return (mean + torch.cat([deviations, -deviations])).argmax(-1)
