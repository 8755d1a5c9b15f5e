"""EP's tilted distribution: a normal cavity times the likelihood of one row and its repeats."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, inlined, jit
from botorch_skewpref.inference._sites._moments import LOG_SQRT_2PI, truncated_moments

_HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(8)
# One Gauss-Hermite rule serves a cavity that is at most this many times as wide as the wall.
_MAX_WIDTH_FOR_HERMITE = 0.8
# Panels of Gauss-Legendre go on until the density has fallen by this many nats.
_NEGLIGIBLE_NATS = 24.0
_MAX_PANELS = 200
# This many noise sds inside a bound, the likelihood is 1 to rounding error.
_FLAT = 8.0


class Factors(NamedTuple):
    """Row `j` is the mean of `counts[j]` repeats, each of which lay between its bounds.

    Attributes:
        lower: `t` lower bounds.
        upper: `t` upper bounds.
        counts: `t` numbers of repeats.
        noise: Where a count is above 1, the cavity's variance of each repeat's own noise.
    """

    lower: Array
    upper: Array
    counts: Indices
    noise: Array


class Tilted(NamedTuple):
    """The moments of a tilted distribution.

    Attributes:
        log_mass: Its log normaliser.
        shift: How far its mean lies from the cavity's, in the cavity's sds.
        ratio: Its variance over the cavity's.
        noise_ratio: The same for the scatter of the repeats about their mean.
        d_lower: The gradient of `log_mass` in the lower bound.
        d_upper: Its gradient in the upper bound.
    """

    log_mass: float
    shift: float
    ratio: float
    noise_ratio: float
    d_lower: float
    d_upper: float


class Assessment(NamedTuple):
    """How well the sites match the tilted distributions of all `t` rows.

    Attributes:
        log_sites: The sum of the sites' log normalisers.
        mismatch: The greatest mismatch of a marginal's moments, in its own units.
        means: `t` means, inside the bounds.
        noise_ratios: Each `Tilted.noise_ratio`.
        d_lower: Each `Tilted.d_lower`.
        d_upper: Each `Tilted.d_upper`.
    """

    log_sites: float
    mismatch: float
    means: Array
    noise_ratios: Array
    d_lower: Array
    d_upper: Array


class _Integrand(NamedTuple):
    """`N(h; 0, variance) P(low < h + e < high) ** repeats`, where `e` is standard normal."""

    low: float
    high: float
    repeats: int
    variance: float


@inlined
def tilted_moments(factors: Factors, j: int, mean: float, sd: float) -> Tilted:
    """Tilt the cavity `N(mean, sd²)` of row `j`."""
    return _tilt(mean, sd, factors.lower[j], factors.upper[j], factors.counts[j], factors.noise[j])


@jit
def _tilt(mean: float, sd: float, lower: float, upper: float, repeats: int, noise: float) -> Tilted:
    if repeats == 1:
        low = (lower - mean) / sd
        high = (upper - mean) / sd
        log_mass, shift, ratio = truncated_moments(low, high)
        d_lower = -_density(low, log_mass) / sd
        return Tilted(log_mass, shift, ratio, 1.0, d_lower, _density(high, log_mass) / sd)
    # The repeats are independent given their shared part h, here in units of the noise's sd.
    unit = math.sqrt(noise)
    cavity_variance = sd * sd / noise
    shared_variance = max(cavity_variance - 1 / repeats, 1e-12 / repeats)
    integrand = _Integrand((lower - mean) / unit, (upper - mean) / unit, repeats, shared_variance)
    mode, height, sums = _integrate(integrand)
    mass = sums[0]
    offset = sums[1] / mass
    noise_ratio = sums[3] / mass
    variance = sums[2] / mass - offset * offset + noise_ratio / repeats
    return Tilted(
        height + math.log(mass) - math.log(shared_variance) / 2 - LOG_SQRT_2PI,
        (mode + offset) * unit / sd,
        variance / cavity_variance,
        noise_ratio,
        -repeats * sums[4] / (mass * unit),
        repeats * sums[5] / (mass * unit),
    )


def wall_width(counts: Any) -> Any:
    """Over about how many noise sds the likelihood of so many repeats falls from 1 to 0."""
    return 1 / (1 + np.sqrt(2 * np.log(counts)))


_wall_width = jit(wall_width)


@jit
def _density(z: float, log_mass: float) -> float:
    """The density at its bound `z` of a truncated standard normal."""
    return math.exp(-z * z / 2 - LOG_SQRT_2PI - log_mass) if abs(z) < math.inf else 0.0


@jit
def _expand(integrand: _Integrand, h: float) -> tuple[float, float, float]:
    """The integrand's logarithm at `h`, its derivative, and minus its second derivative."""
    low, high, repeats, variance = integrand
    log_mass, mean, ratio = truncated_moments(low - h, high - h)
    height = repeats * log_mass - h * h / (2 * variance)
    return height, repeats * mean - h / variance, repeats * (1 - ratio) + 1 / variance


@jit
def _find_mode(integrand: _Integrand) -> tuple[float, float, float]:
    """Newton's method, kept within a bracket. Returns the mode, its height and its curvature."""
    h = 0.0
    height, grad, curvature = _expand(integrand, h)
    # The cavity's own curvature bounds how far the mode can be.
    left = min(grad * integrand.variance, 0.0)
    right = max(grad * integrand.variance, 0.0)
    for _ in range(100):
        if grad * grad < 1e-3 * curvature:
            break
        h += grad / curvature
        if not left <= h <= right:
            h = (left + right) / 2
        height, grad, curvature = _expand(integrand, h)
        if grad > 0:
            left = h
        else:
            right = h
    return h, height, curvature


@jit
def _add_node(
    integrand: _Integrand, mode: float, height: float, h: float, weight: float, sums: Array
) -> None:
    """Add one node's share of the six integrals that `_tilt` reads."""
    low, high, repeats, variance = integrand
    log_mass, mean, ratio = truncated_moments(low - h, high - h)
    weight *= math.exp(repeats * log_mass - h * h / (2 * variance) - height)
    offset = h + mean - mode
    sums[0] += weight
    sums[1] += weight * offset
    sums[2] += weight * offset * offset
    sums[3] += weight * ratio
    sums[4] += weight * _density(low - h, log_mass)
    sums[5] += weight * _density(high - h, log_mass)


@jit
def _integrate(integrand: _Integrand) -> tuple[float, float, Array]:
    """The mode, the log height there, and the integrals relative to those."""
    mode, height, curvature = _find_mode(integrand)
    wall = _wall_width(integrand.repeats)
    sums = np.zeros(6)
    if math.sqrt(integrand.variance) < _MAX_WIDTH_FOR_HERMITE * wall:
        sd = 1 / math.sqrt(curvature)
        for i in range(len(_HERMITE_NODES)):
            node = _HERMITE_NODES[i]
            weight = sd * _HERMITE_WEIGHTS[i] * math.exp(node * node / 2)
            _add_node(integrand, mode, height, mode + sd * node, weight, sums)
        return mode, height, sums
    for direction in (-1.0, 1.0):
        edge = mode
        for _ in range(_MAX_PANELS):
            level, _, curvature = _expand(integrand, edge)
            if level < height - _NEGLIGIBLE_NATS:
                break
            # A panel is short near a wall, and elsewhere must not run into one.
            depth = min(edge - integrand.low, integrand.high - edge)
            half = min(1.5 / math.sqrt(curvature), max(1.5 * wall, (depth - _FLAT) / 2))
            for i in range(len(_LEGENDRE_NODES)):
                h = edge + direction * half * (_LEGENDRE_NODES[i] + 1)
                _add_node(integrand, mode, height, h, half * _LEGENDRE_WEIGHTS[i], sums)
            edge += 2 * direction * half
    return mode, height, sums
