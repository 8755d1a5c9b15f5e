"""What one person's answers say about their weights on the features."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.inference import (
    ConfidenceParameters,
    DifferenceOperator,
    LikelihoodParameters,
    SolverInputs,
    WarmStart,
    cheaper_solver,
    cholesky_plus_diagonal,
)

_TOLERANCE = 0.03


class PersonData(NamedTuple):
    """One person's answers, with what never changes about their options.

    Attributes:
        rows: The answers.
        points: The `n x d` distinct options, transformed.
        means: Their `n` values under the shared prior mean.
        features: Their `n x r` features.
        gram: Their `n x n` kernel.
    """

    rows: DifferenceOperator
    points: Tensor
    means: Tensor
    features: Tensor
    gram: Tensor


class PersonPrior(NamedTuple):
    """A person's utility is the shared mean plus `features @ w + h`.

    `w` is normal, and `h` is a GP of their own.

    Attributes:
        mean: The `r` means of `w`.
        covariance: Its `r x r` covariance.
        own_variance: What the kernel is multiplied by to give that of `h`.
        likelihood: The person's noise and just-noticeable difference.
        agreement_sd: The sd of a further factor, of mean 1, on the mean of `w`.
    """

    mean: Tensor
    covariance: Tensor
    own_variance: float
    likelihood: LikelihoodParameters[float]
    agreement_sd: float = 1e-6


class Message(NamedTuple):
    """By EP, a person's answers amount to `values = designᵀ w + N(0, I)`.

    Attributes:
        design: `r x m`, where `m` is at most `r`.
        values: `m`.
        own_squared_norm: The squared norm of the posterior mean of `h`.
        own_degrees_of_freedom: How many of `h`'s degrees of freedom the answers fix.
        d_log_noise: The log evidence's derivative in the logarithm of the noise.
        d_log_jnd: Its derivative in the logarithm of the just-noticeable difference.
        d_confidence: Its gradient in the parameters of confidence, if the answers have any.
        margins: The estimated margins of the duels that have a confidence.
    """

    design: Tensor
    values: Tensor
    own_squared_norm: float
    own_degrees_of_freedom: float
    d_log_noise: float
    d_log_jnd: float
    d_confidence: ConfidenceParameters[float] | None = None
    margins: Array | None = None


@torch.no_grad()
def message_of(data: PersonData, prior: PersonPrior, warm_start: WarmStart) -> Message:
    """Run EP under the prior, and take the prior of `w` back out."""
    rows, _, means, features, gram = data
    total = features @ prior.covariance @ features.T + prior.own_variance * gram
    likelihood = prior.likelihood
    solver_class = cheaper_solver(rows.size, len(gram))
    solver = SolverInputs.assemble(
        solver_class,
        solver_class.prior_from(total),
        means + features @ prior.mean,
        likelihood.map(total.new_tensor),
        rows,
    ).solver()
    result = warm_start.run(solver, _TOLERANCE)
    whitener = solver.whitener(result.sites.variances)
    projection = whitener.projection[: len(gram)]
    whitened = whitener.apply(torch.from_numpy(result.sites.values).unsqueeze(-1))[:, 0]

    design = features.T @ projection
    unexplained = cholesky_plus_diagonal(-(design.T @ prior.covariance @ design).numpy(), 1.0)
    both = torch.cat([design.T, (whitened + design.T @ prior.mean).unsqueeze(-1)], -1)
    both = torch.linalg.solve_triangular(unexplained, both, upper=False)
    if len(both) > len(design):
        both = torch.linalg.qr(both, mode="r").R[: len(design)]
    own_weights = projection @ whitened
    gradient = result.gradient()
    margins = None
    if rows.confidence is not None:
        margins = -(result.mean + solver.offset)[~np.isnan(rows.confidence)]
    return Message(
        design=both[:, :-1].T,
        values=both[:, -1],
        own_squared_norm=prior.own_variance**2 * (own_weights @ gram @ own_weights).item(),
        own_degrees_of_freedom=prior.own_variance * ((gram @ projection) * projection).sum().item(),
        d_log_noise=likelihood.noise * gradient.likelihood.noise,
        d_log_jnd=likelihood.jnd * gradient.likelihood.jnd,
        d_confidence=gradient.likelihood.confidence,
        margins=margins,
    )
