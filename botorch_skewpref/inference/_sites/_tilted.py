"""EP's tilted distribution: a normal cavity times the likelihood of one row and its repeats."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, inlined, jit
from botorch_skewpref.inference._sites._confidence import ConfidenceFactors
from botorch_skewpref.inference._sites._moments import LOG_SQRT_2PI, weighted_moments
from botorch_skewpref.inference._sites._quadrature import Integrand, integrate


class RatedRepeats(NamedTuple):
    """The `ConfidenceFactors` of the rated rows, grouped by the merged row that they repeat.

    Attributes:
        starts: Where each merged row's `intercepts` start, and where the last's end.
        intercepts: One for each rated row.
        slope: The slope that they share.
    """

    starts: Indices
    intercepts: Array
    slope: float

    @classmethod
    def none(cls, num_merged: int) -> RatedRepeats:
        """Those of rows without a confidence."""
        return cls(np.zeros(num_merged + 1, np.int64), np.empty(0), 0.0)

    @classmethod
    def group(cls, factors: ConfidenceFactors, positions: Indices, num_merged: int) -> RatedRepeats:
        """Take the factors of all `t` rows, and each row's position among the merged rows."""
        rated = np.flatnonzero(factors.is_rated)
        if len(rated) == 0:
            return cls.none(num_merged)
        rated = rated[np.argsort(positions[rated], kind="stable")]
        starts = np.searchsorted(positions[rated], np.arange(num_merged + 1))
        return cls(starts, factors.intercepts[rated], float(factors.slopes[rated[0]]))


class MergedRowLikelihoods(NamedTuple):
    """Row `j` is the mean of `counts[j]` repeats, each of which lay between its bounds.

    Attributes:
        lower: `t` lower bounds.
        upper: `t` upper bounds.
        counts: `t` numbers of repeats.
        contrast_variances: Where a count is above 1, the cavity's variance of a repeat's noise.
        rated: The confidence of those repeats that have one.
    """

    lower: Array
    upper: Array
    counts: Indices
    contrast_variances: Array
    rated: RatedRepeats


class Tilted(NamedTuple):
    """The moments of a tilted distribution.

    Attributes:
        log_mass: Its log normaliser.
        mean_shift: How far its mean lies from the cavity's, in the cavity's sds.
        ratio: Its variance over the cavity's.
        noise_ratio: The same for the scatter of the repeats about their mean.
        d_lower: The gradient of `log_mass` in the lower bound.
        d_upper: Its gradient in the upper bound.
        residual_moments: The sums over the rated repeats of `E[r]`, `E[r v]` and `E[r²]`.
    """

    log_mass: float
    mean_shift: float
    ratio: float
    noise_ratio: float
    d_lower: float
    d_upper: float
    residual_moments: tuple[float, float, float]


class Assessment(NamedTuple):
    """How well the sites match the tilted distributions of all `t` rows.

    Attributes:
        log_sites: The sum of the sites' log normalisers.
        mismatch: The greatest mismatch of a marginal's moments, in its own units.
        means: `t` means, inside the bounds.
        rows: The rest of each row's `Tilted`.
    """

    log_sites: float
    mismatch: float
    means: Array
    rows: TiltedRows


class TiltedRows(NamedTuple):
    """The fields of `Tilted` that have these names, for each of `t` rows."""

    noise_ratio: Array
    d_lower: Array
    d_upper: Array
    residual_moments: Array


@jit
def allocate_tilted_rows(t: int) -> TiltedRows:
    """Uninitialised room for the results of `t` rows."""
    return TiltedRows(np.empty(t), np.empty(t), np.empty(t), np.empty((t, 3)))


@jit
def store_tilted(rows: TiltedRows, j: int, tilted: Tilted) -> None:
    """Store the result of row `j`."""
    rows.noise_ratio[j] = tilted.noise_ratio
    rows.d_lower[j] = tilted.d_lower
    rows.d_upper[j] = tilted.d_upper
    for column in range(3):
        rows.residual_moments[j, column] = tilted.residual_moments[column]


@inlined
def tilted_moments(factors: MergedRowLikelihoods, j: int, mean: float, sd: float) -> Tilted:
    """Tilt the cavity `N(mean, sd²)` of row `j`."""
    first = factors.rated.starts[j]
    last = factors.rated.starts[j + 1]
    lower = factors.lower[j]
    upper = factors.upper[j]
    slope = factors.rated.slope if last > first else 0.0
    if factors.counts[j] == 1:
        intercept = factors.rated.intercepts[first] if last > first else 0.0
        tilted = _tilt_one(mean, sd, lower, upper, intercept, slope)
    else:
        intercepts = factors.rated.intercepts[first:last]
        tilted = _tilt_repeats(
            mean,
            sd,
            lower,
            upper,
            intercepts,
            slope,
            factors.counts[j],
            factors.contrast_variances[j],
        )
    return tilted


@jit
def _tilt_one(
    mean: float, sd: float, lower: float, upper: float, intercept: float, slope: float
) -> Tilted:
    at_mean = intercept + slope * mean
    moments = weighted_moments((lower - mean) / sd, (upper - mean) / sd, at_mean, slope * sd)
    tilted_mean = mean + sd * moments.mean
    covariance = slope * sd * sd * moments.variance
    residual = intercept + slope * tilted_mean
    return Tilted(
        moments.log_mass,
        moments.mean,
        moments.variance,
        1.0,
        -moments.at_low / sd,
        moments.at_high / sd,
        (residual, residual * tilted_mean + covariance, residual * residual + slope * covariance),
    )


@jit
def _tilt_repeats(
    mean: float,
    sd: float,
    lower: float,
    upper: float,
    intercepts: Array,
    slope: float,
    repeats: int,
    contrast_variance: float,
) -> Tilted:
    # The repeats are independent given their shared part, here in units of the noise's sd.
    unit = math.sqrt(contrast_variance)
    cavity_variance = sd * sd / contrast_variance
    shared_variance = max(cavity_variance - 1 / repeats, 1e-12 / repeats)
    integrand = Integrand(
        low=(lower - mean) / unit,
        high=(upper - mean) / unit,
        repeats=repeats,
        variance=shared_variance,
        intercept_offset=slope * mean,
        slope=slope * unit,
    )
    integrals = integrate(integrand, intercepts)
    residuals, products, squares = integrals.residual_moments
    return Tilted(
        integrals.log_mass - math.log(shared_variance) / 2 - LOG_SQRT_2PI,
        integrals.mean * unit / sd,
        integrals.variance / cavity_variance,
        integrals.scatter,
        -integrals.at_low / unit,
        integrals.at_high / unit,
        (residuals, mean * residuals + unit * products, squares),
    )
