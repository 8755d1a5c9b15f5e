"""Confidence as Gaussian factors on rows of `v`, in the forms that the solvers take."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import torch

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._observations import ConfidenceParameters
from botorch_skewpref.inference._sites._linalg import cholesky_plus_diagonal
from botorch_skewpref.inference._sites._moments import LOG_SQRT_2PI


class GaussianLaw(NamedTuple):
    """A normal law of `t` rows, times a constant."""

    mean: Array
    covariance: Array
    log_constant: float


class ConfidenceFactors(NamedTuple):
    """Row `j` of `v`, less its prior mean, has a factor `exp(-r² / 2)`.

    The standardised residual is `r = intercepts[j] + slopes[j] * v[j]`. Both are 0 for a row
    without a confidence.

    Attributes:
        is_rated: `t` flags: whether a row has a confidence.
        intercepts: `t` numbers.
        slopes: `t` numbers, which are equal for all rated rows.
        log_constant: What turns the product of the factors into the scores' density.
    """

    is_rated: np.ndarray
    intercepts: Array
    slopes: Array
    log_constant: float

    @classmethod
    def none(cls, t: int) -> ConfidenceFactors:
        """Those of `t` rows without a confidence."""
        return cls(np.zeros(t, bool), np.zeros(t), np.zeros(t), 0.0)

    @classmethod
    def of_scores(
        cls, scores: Array, offset: Array, parameters: ConfidenceParameters[float]
    ) -> ConfidenceFactors:
        """From `t` confidence scores, NaN where there is none, and the prior mean of `v`."""
        is_rated = ~np.isnan(scores)
        sd = math.sqrt(parameters.variance)
        residuals = scores - parameters.intercept + parameters.slope * offset
        return cls(
            is_rated=is_rated,
            intercepts=np.where(is_rated, residuals / sd, 0.0),
            slopes=is_rated * (parameters.slope / sd),
            log_constant=-is_rated.sum() * (LOG_SQRT_2PI + math.log(sd)),
        )

    def times_normal(self, covariance: Array) -> GaussianLaw:
        """The product of `N(0, covariance)` and the scores' density."""
        rated = np.flatnonzero(self.is_rated)
        if len(rated) == 0:
            return GaussianLaw(np.zeros(len(covariance)), covariance, 0.0)
        cross = self.slopes[rated, None] * covariance[rated]
        root = cholesky_plus_diagonal(cross[:, rated] * self.slopes[rated], 1.0)
        both = torch.from_numpy(np.column_stack([-self.intercepts[rated], cross]))
        whitened = torch.linalg.solve_triangular(root, both, upper=False)
        values = whitened[:, 0]
        gain = whitened[:, 1:].T
        log_integral = -(values @ values).item() / 2 - root.diagonal().log().sum().item()
        return GaussianLaw(
            mean=(gain @ values).numpy(),
            covariance=covariance - (gain @ gain.T).numpy(),
            log_constant=self.log_constant + log_integral,
        )


def confidence_gradient(
    moments: Array, offset: Array, num_rated: int, parameters: ConfidenceParameters[float]
) -> tuple[ConfidenceParameters[float], Array]:
    """The log evidence's gradient in the parameters, and in the `u` prior means of merged rows.

    Args:
        moments: For each merged row, the sums over its repeats of `E[r]`, `E[r v]` and `E[r²]`.
        offset: The prior means of the merged rows.
        num_rated: How many rows have a confidence, repeats included.
        parameters: Where the gradient is taken.
    """
    residuals, products, squares = moments.T
    sd = math.sqrt(parameters.variance)
    gradient = ConfidenceParameters(
        intercept=residuals.sum() / sd,
        slope=-(products + residuals * offset).sum() / sd,
        variance=(squares.sum() - num_rated) / (2 * parameters.variance),
    )
    return gradient, -parameters.slope / sd * residuals
