"""The form in which every approximation gives its result."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from botorch_skewpref._utils import Array

# Of Laplace's method. The least curvature of a log likelihood keeps every site variance finite.
MAX_NEWTON_STEPS = 200
MIN_CURVATURE = 1e-14

_Gradient = TypeVar("_Gradient")


class Sites(NamedTuple):
    """Pseudo-observations `values = v + N(0, diag(variances))` that stand for the box."""

    values: Array
    variances: Array


@dataclass(frozen=True)
class Approximation(Generic[_Gradient]):
    """Sites, the mean of `v` that they imply, and the log evidence with its gradient.

    Attributes:
        sites: The pseudo-observations.
        mean: A `t`-dim estimate of the mean of `v`, inside the box.
        log_evidence: An estimate of `log P(lower < v < upper)`.
        d_prior: Its gradient in the `t x t` covariance of `v`; or, if that was given as a
            root of the latent values' covariance, in that root. The latent EP gives a function
            that computes it, as that costs as much as a sweep and only a fit needs it.
        d_lower: Its gradient in the lower bounds.
        d_upper: Its gradient in the upper bounds.
        d_noise: Its gradient in each noise variance that was given by itself.
        residual_moments: `t x 3` sums that give its gradient in the parameters of confidence.
        converged: Whether the iteration reached its tolerance.
    """

    sites: Sites
    mean: Array
    log_evidence: float
    d_prior: _Gradient
    d_lower: Array
    d_upper: Array
    d_noise: Array
    converged: bool
    residual_moments: Array = field(default_factory=lambda: np.empty((0, 3)))
