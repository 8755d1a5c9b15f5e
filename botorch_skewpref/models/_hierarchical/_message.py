"""What one person's answers say about their weights on the features."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.inference import DifferenceOperator, WarmStart, noisy_root
from botorch_skewpref.models._posterior import latent_prior

_TOLERANCE = 0.03


class PersonData(NamedTuple):
    """One person's answers, with what never changes about their options.

    Attributes:
        rows: The answers.
        features: The `n x r` features of the distinct options.
        gram: Their `n x n` kernel.
    """

    rows: DifferenceOperator
    features: Tensor
    gram: Tensor


class PersonPrior(NamedTuple):
    """A person's utility is `features @ w + h`, with `w` normal and `h` a GP of their own.

    Attributes:
        mean: The `r` means of `w`.
        covariance: Its `r x r` covariance.
        own_variance: What the kernel is multiplied by to give that of `h`.
        noise: The variance of the person's noise.
        jnd: Their just-noticeable difference.
        agreement_sd: The sd of a further factor, of mean 1, on the mean of `w`.
    """

    mean: Tensor
    covariance: Tensor
    own_variance: float
    noise: float
    jnd: float
    agreement_sd: float = 1e-6


class Message(NamedTuple):
    """By EP, a person's answers amount to `values = designᵀ w + N(0, I)`.

    Attributes:
        design: `r x m`, where `m` is at most `r`.
        values: `m`.
        own_power: The squared norm of the posterior mean of `h`.
        own_freedom: How many of `h`'s degrees of freedom the answers fix.
        noise_slope: The evidence's slope in the logarithm of the noise.
        jnd_slope: Its slope in the logarithm of the just-noticeable difference.
    """

    design: Tensor
    values: Tensor
    own_power: float
    own_freedom: float
    noise_slope: float
    jnd_slope: float


@torch.no_grad()
def message_of(evidence: PersonData, prior: PersonPrior, solver: WarmStart) -> Message:
    """Run EP under the prior, and take the prior of `w` back out."""
    rows, features, gram = evidence
    total = features @ prior.covariance @ features.T + prior.own_variance * gram
    way_type, latent = latent_prior(total, rows)
    jnd = prior.jnd if rows.tied.any() else 0.0
    offset = rows.differences(features @ prior.mean).numpy()
    way = way_type(np.ascontiguousarray(latent.numpy()), prior.noise, jnd, offset, rows)
    result = solver((), way, _TOLERANCE)
    whitener = way.whitener(result.sites.variances)
    projection = whitener.projection[: len(gram)]
    whitened = whitener.apply(torch.from_numpy(result.sites.values).unsqueeze(-1))[:, 0]

    design = features.T @ projection
    unexplained = noisy_root(-(design.T @ prior.covariance @ design).numpy(), 1.0)
    both = torch.cat([design.T, (whitened + design.T @ prior.mean).unsqueeze(-1)], -1)
    both = torch.linalg.solve_triangular(unexplained, both, upper=False)
    if len(both) > len(design):
        both = torch.linalg.qr(both, mode="r").R[: len(design)]
    pull = projection @ whitened
    gradient = result.gradient()
    return Message(
        design=both[:, :-1].T,
        values=both[:, -1],
        own_power=prior.own_variance**2 * (pull @ gram @ pull).item(),
        own_freedom=prior.own_variance * ((gram @ projection) * projection).sum().item(),
        noise_slope=prior.noise * float(gradient.noise),
        jnd_slope=jnd * gradient.jnd,
    )
