"""The compiled loops that sample the perceptions of multi-row answers, and their likelihood.

Taken in order, each perception is a normal confined to an interval that the earlier ones set
(the separation of variables of Genz, and of Geweke, Hajivassiliou and Keane). With their
quantile levels held fixed, the product of those intervals' masses is a smooth likelihood of
the latent values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, inlined, jit
from botorch_skewpref.inference._latent._normal import (
    FAR,
    SMALLEST_MASS,
    normal_density,
    normal_mass,
    truncated_quantile,
    weighted_normal,
)
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.mcmc._truncated import truncated_standard_normal


class PairwiseBounds(NamedTuple):
    """Each perception, and how far above each of some others it must lie.

    Attributes:
        latent: The index of each perception's latent value.
        sd: The sd of its noise. One that has none is the first of its answer.
        is_last: Whether it is the last of its answer, and nothing else depends on its value.
        starts: Where its constraints start in the arrays below, and where the last end.
        other: The other perception of each constraint.
        least: The least excess over that one.
        most: The greatest.
        intercepts: With `slopes`, the `ConfidenceFactors` on that excess.
        slopes: See `intercepts`.
    """

    latent: Indices
    sd: Array
    is_last: np.ndarray
    starts: Indices
    other: Indices
    least: Array
    most: Array
    intercepts: Array
    slopes: Array


def pairwise_bounds(
    blocks: AnswerBlocks, noise: Array, lower: Array, upper: Array, intercepts: Array, slopes: Array
) -> PairwiseBounds:
    """List each row under both of its perceptions."""
    own = blocks.pairs.T.ravel()
    other = blocks.pairs[:, ::-1].T.ravel()
    least = np.concatenate([lower, -upper])
    most = np.concatenate([upper, -lower])
    order = np.argsort(own, kind="stable")
    starts = np.searchsorted(own[order], np.arange(len(noise) + 1))
    is_last = np.zeros(len(noise), bool)
    is_last[blocks.perception_starts[1:] - 1] = True
    is_last[blocks.pairs[slopes != 0]] = False
    return PairwiseBounds(
        blocks.latent,
        np.sqrt(noise),
        is_last,
        starts,
        other[order],
        least[order],
        most[order],
        np.tile(intercepts, 2)[order],
        np.concatenate([slopes, -slopes])[order],
    )


# For the gradient, `ghk_log_likelihood` notes of each perception which others set its two
# bounds, and the derivatives in each bound of its log mass and of itself.
TAPE_COLUMNS = 6
_FROM_LOW, _FROM_HIGH, _D_MASS_LOW, _D_MASS_HIGH, _D_Y_LOW, _D_Y_HIGH = range(TAPE_COLUMNS)


@inlined
def _interval(
    constraints: PairwiseBounds, i: int, y: Array, earlier_only: bool
) -> tuple[float, float, int, int]:
    """The bounds that other perceptions set on perception `i`, and which of them set each."""
    low = -math.inf
    high = math.inf
    from_low = -1
    from_high = -1
    for at in range(constraints.starts[i], constraints.starts[i + 1]):
        other = constraints.other[at]
        if earlier_only and other > i:
            continue
        if y[other] + constraints.least[at] > low:
            low = y[other] + constraints.least[at]
            from_low = other
        if y[other] + constraints.most[at] < high:
            high = y[other] + constraints.most[at]
            from_high = other
    return low, high, from_low, from_high


@jit
def ghk_log_likelihood(
    constraints: PairwiseBounds, f: Array, levels: Array, y: Array, tape: Array
) -> tuple[float, Array]:
    """The log likelihood of latent values `f` and its gradient. Fills in the perceptions `y`.

    The last perception of each answer bounds no other, and is left out of `y`.
    """
    log_likelihood = 0.0
    product = 1.0
    for i in range(len(y)):
        centre = f[constraints.latent[i]]
        sd = constraints.sd[i]
        for column in range(TAPE_COLUMNS):
            tape[i, column] = 0.0
        if sd == 0:
            y[i] = centre
            continue
        low, high, from_low, from_high = _interval(constraints, i, y, True)
        low = (low - centre) / sd
        high = (high - centre) / sd
        if constraints.is_last[i] and low < -FAR and high > FAR:
            continue
        mass = normal_mass(low, high)
        if not mass > SMALLEST_MASS:
            return -math.inf, np.zeros_like(f)
        product *= mass
        if product < SMALLEST_MASS:  # One logarithm serves many masses.
            log_likelihood = log_likelihood + math.log(product)
            product = 1.0
        at_low = normal_density(low)
        at_high = normal_density(high)
        tape[i, _FROM_LOW] = from_low
        tape[i, _FROM_HIGH] = from_high
        tape[i, _D_MASS_LOW] = -at_low / (sd * mass)
        tape[i, _D_MASS_HIGH] = at_high / (sd * mass)
        if not constraints.is_last[i]:
            z = truncated_quantile(low, high, levels[i])
            y[i] = centre + sd * z
            tape[i, _D_Y_LOW] = (1 - levels[i]) * at_low / normal_density(z)
            tape[i, _D_Y_HIGH] = levels[i] * at_high / normal_density(z)
    d_y = np.zeros(len(y))
    log_likelihood += math.log(product) + _log_gaussian_factors(constraints, y, d_y)
    return log_likelihood, _backward(constraints, tape, d_y, len(f))


@jit
def _log_gaussian_factors(constraints: PairwiseBounds, y: Array, d_y: Array) -> float:
    """What confidence adds to the log likelihood. Its gradient is added to `d_y`."""
    total = 0.0
    for i in range(len(y)):
        for at in range(constraints.starts[i], constraints.starts[i + 1]):
            slope = constraints.slopes[at]
            if slope:
                residual = constraints.intercepts[at] + slope * (y[i] - y[constraints.other[at]])
                total -= residual * residual / 4  # Each row is listed twice.
                d_y[i] -= slope * residual
    return total


@jit
def _backward(constraints: PairwiseBounds, tape: Array, d_y: Array, n: int) -> Array:
    """The gradient in the `n` latent values, from what `ghk_log_likelihood` noted."""
    d_f = np.zeros(n)
    for i in range(len(tape) - 1, -1, -1):
        d_low = tape[i, _D_MASS_LOW] + tape[i, _D_Y_LOW] * d_y[i]
        d_high = tape[i, _D_MASS_HIGH] + tape[i, _D_Y_HIGH] * d_y[i]
        d_y[int(tape[i, _FROM_LOW])] += d_low
        d_y[int(tape[i, _FROM_HIGH])] += d_high
        d_f[constraints.latent[i]] += d_y[i] - d_low - d_high
    return d_f


@jit
def gibbs_sweep(constraints: PairwiseBounds, f: Array, y: Array, rng: np.random.Generator) -> None:
    """One Gibbs sweep over the perceptions, from the last back."""
    for i in range(len(y) - 1, -1, -1):
        centre = f[constraints.latent[i]]
        sd = constraints.sd[i]
        if sd > 0:
            for at in range(constraints.starts[i], constraints.starts[i + 1]):
                slope = constraints.slopes[at]
                intercept = constraints.intercepts[at] - slope * y[constraints.other[at]]
                centre, sd = weighted_normal(centre, sd, intercept, slope)
            low, high, _, _ = _interval(constraints, i, y, False)
            if low < high:  # Rounding can close an interval.
                z = truncated_standard_normal((low - centre) / sd, (high - centre) / sd, rng)
                y[i] = centre + sd * z


@jit
def update_levels(constraints: PairwiseBounds, f: Array, y: Array, levels: Array) -> None:
    """Set the quantile levels to those of the perceptions `y`."""
    for i in range(len(y)):
        centre = f[constraints.latent[i]]
        sd = constraints.sd[i]
        if sd > 0 and not constraints.is_last[i]:
            low, high, _, _ = _interval(constraints, i, y, True)
            low = (low - centre) / sd
            high = (high - centre) / sd
            level = normal_mass(low, (y[i] - centre) / sd) / normal_mass(low, high)
            levels[i] = min(max(level, 1e-15), 1 - 1e-15)
