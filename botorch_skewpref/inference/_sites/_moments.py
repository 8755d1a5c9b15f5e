"""Moments of a truncated standard normal, accurate far into the tail."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import jit
from botorch_skewpref.inference._sites._probit import LOWEST_Z, log_cdf_derivatives

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
# A site's precision over its cavity's. The floor keeps every site variance finite.
WEAKEST_SITE = 1e-7
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class Moments(NamedTuple):
    """Of a standard normal on an interval, perhaps times a Gaussian factor.

    Attributes:
        log_mass: The log of its integral.
        mean: Its mean.
        variance: Its variance.
        at_low: Its normalised density at the lower bound.
        at_high: That at the upper bound.
    """

    log_mass: float
    mean: float
    variance: float
    at_low: float
    at_high: float


@jit
def truncated_moments(low: float, high: float) -> Moments:
    """Of a standard normal on `(low, high)`."""
    if low == -math.inf and high > LOWEST_Z:  # Nearly every row but a tie.
        log_mass, hazard, curvature = log_cdf_derivatives(high)
        return Moments(log_mass, -hazard, 1 + curvature, 0.0, hazard)
    log_mass, mean, variance = _interval_moments(low, high)
    return Moments(log_mass, mean, variance, _density(low, log_mass), _density(high, log_mass))


@jit
def weighted_moments(low: float, high: float, intercept: float, slope: float) -> Moments:
    """Of `N(e; 0, 1) exp(-(intercept + slope e)² / 2)` on `(low, high)`."""
    if slope == 0 and intercept == 0:
        return truncated_moments(low, high)
    variance = 1 / (1 + slope * slope)
    sd = math.sqrt(variance)
    centre = -variance * slope * intercept
    standard = truncated_moments((low - centre) / sd, (high - centre) / sd)
    log_weight = math.log(sd) - variance * intercept * intercept / 2
    return Moments(
        standard.log_mass + log_weight,
        centre + sd * standard.mean,
        variance * standard.variance,
        standard.at_low / sd,
        standard.at_high / sd,
    )


@jit
def matching_site(cavity_mean: float, sd: float, shift: float, ratio: float) -> tuple[float, float]:
    """The pseudo-observation that shifts a cavity by `shift` sds, and scales its variance."""
    strength = max(1 / ratio - 1, WEAKEST_SITE)
    return cavity_mean + sd * shift * (1 + 1 / strength), sd * sd / strength


@jit
def _interval_moments(a: float, b: float) -> tuple[float, float, float]:
    """The log mass, mean and variance of a standard normal on `(a, b)`."""
    sign = 1.0
    if a < -b:
        a, b, sign = -b, -a, -1.0
    if a < 5 and b - a > 0.1:
        mass = (math.erfc(a / math.sqrt(2)) - math.erfc(b / math.sqrt(2))) / 2
        at_a = math.exp(-a * a / 2 - LOG_SQRT_2PI) / mass
        at_b = math.exp(-b * b / 2 - LOG_SQRT_2PI) / mass
        mean = at_a - at_b
        variance = 1 + a * at_a - (b * at_b if at_b > 0 else 0.0) - mean * mean
        return math.log(mass), sign * mean, variance
    # The closed form cancels here, so integrate over the distance from `a`.
    half = min(b - a, 40 / max(a, 1.0)) / 2
    mass = first = second = 0.0
    for i in range(len(_NODES)):
        y = half * (_NODES[i] + 1)
        weight = half * _WEIGHTS[i] * math.exp(-y * (a + y / 2))
        mass += weight
        first += weight * y
        second += weight * y * y
    shift = first / mass
    log_mass = math.log(mass) - a * a / 2 - LOG_SQRT_2PI
    return log_mass, sign * (a + shift), second / mass - shift * shift


@jit
def _density(z: float, log_mass: float) -> float:
    """The density at its bound `z` of a truncated standard normal."""
    return math.exp(-z * z / 2 - LOG_SQRT_2PI - log_mass) if abs(z) < math.inf else 0.0
