"""The evidence by numerical integration, to check the approximations against."""

from __future__ import annotations

import math

import numpy as np
from botorch.exceptions import UnsupportedError
from scipy.stats import multivariate_normal

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._direct._ep import expectation_propagation

_MAX_ROWS = 200


def check_integrable(size: int) -> None:
    """Refuse a box of too many dimensions."""
    if size > _MAX_ROWS:
        raise UnsupportedError(
            f'The "exact" evidence takes at most {_MAX_ROWS} comparisons, not {size}. Use "ep".'
        )


def log_normal_cdf(covariance: Array, lower: Array, upper: Array) -> float:
    """Integrate `N(0, covariance)` over a box by Genz's quasi-Monte Carlo method."""
    # SciPy's tolerance is absolute, so it needs the answer's magnitude.
    guess = expectation_propagation(covariance, lower, upper, tolerance=1e-2).log_evidence
    mass = multivariate_normal.cdf(
        upper,
        cov=covariance,
        lower_limit=lower,
        allow_singular=True,
        abseps=1e-3 * math.exp(guess),
        maxpts=200_000,
        rng=np.random.default_rng(0),
    )
    if not mass > 0:
        raise UnsupportedError('The "exact" evidence underflows here. Use "ep".')
    return math.log(mass)
