"""How well a chain has mixed."""

from __future__ import annotations

import warnings

import numpy as np
from botorch.exceptions import SamplingWarning
from numpy.typing import ArrayLike

from botorch_skewpref._utils import Array, jit_reordered

# A shorter chain gives no reliable estimate of its effective sample size.
_MIN_LENGTH_TO_JUDGE = 100
_MIN_EFFECTIVE_DRAWS = 15


class MixingWarning(SamplingWarning):
    """A Markov chain has too few effective draws for its averages to be trusted.

    Use `ExactHMC`, or raise the sampler's `thinning`.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", MixingWarning)
        ...     draws = model.draws  # Raises if the chain has not mixed.
    """


def warn_if_stuck(states: Array, sampler: str, remedy: str) -> None:
    """Issue a `MixingWarning` if some coordinate of `n x t` states has hardly mixed."""
    if len(states) < _MIN_LENGTH_TO_JUDGE:
        return
    worst = effective_sample_size(states).min()
    if worst < min(_MIN_EFFECTIVE_DRAWS, len(states) / 16):
        warn_of_mixing(sampler, len(states), worst, remedy)


def warn_of_mixing(sampler: str, length: int, effective_draws: float, remedy: str) -> None:
    """Issue the `MixingWarning` for a chain of `length` states."""
    warnings.warn(
        f"{sampler} has not mixed: {length} states are worth {effective_draws:.0f} independent "
        f"draws, so the posterior may be far off. {remedy}",
        MixingWarning,
        stacklevel=4,
    )


def autocorrelation(draws: ArrayLike, max_lag: int) -> Array:
    """Estimate each coordinate's autocorrelation.

    Args:
        draws: `n x t` consecutive states of a chain.
        max_lag: The greatest lag, less than `n`.

    Returns:
        `(max_lag + 1) x t` correlations, from lag 0.

    Raises:
        ValueError: If `draws` is not `n x t` with `n > 0`, or `max_lag` is not from 0 to `n - 1`.

    Example:
        >>> autocorrelation(model.draws, max_lag=10).shape
        (11, 5)
    """
    series = _centred_series(draws)
    if not 0 <= max_lag < series.shape[1]:
        raise ValueError(f"`max_lag` must be from 0 to {series.shape[1] - 1}.")
    sums = np.array([[_lag_sum(x, lag) for x in series] for lag in range(max_lag + 1)])
    return np.divide(sums, sums[0], out=np.ones_like(sums), where=sums[0] > 0)


def effective_sample_size(draws: ArrayLike) -> Array:
    """Estimate how many independent draws a chain is worth, for each coordinate.

    This is Geyer's initial monotone sequence estimator, capped at the chain's length.

    Args:
        draws: `n x t` consecutive states of a chain.

    Returns:
        `t` sizes from 1 to `n`.

    Raises:
        ValueError: If `draws` is not `n x t` with `n > 0`.

    Example:
        >>> effective_sample_size(model.draws).shape
        (5,)
    """
    series = _centred_series(draws)
    return series.shape[1] / _correlation_times(series)


def _centred_series(draws: ArrayLike) -> Array:
    states = np.asarray(draws, float)
    if states.ndim != 2 or len(states) == 0:
        raise ValueError(f"`draws` must be n x t with n > 0, not {states.shape}.")
    states = states - states[0]  # Makes a chain that never moves exactly zero.
    return np.ascontiguousarray((states - states.mean(0)).T)


@jit_reordered
def _lag_sum(x: Array, lag: int) -> float:
    early = x[: len(x) - lag]
    late = x[lag:]
    total = 0.0
    for i in range(len(early)):
        total += early[i] * late[i]
    return total


@jit_reordered
def _correlation_times(series: Array) -> Array:
    t, n = series.shape
    times = np.full(t, float(n))
    for j in range(t):
        power = _lag_sum(series[j], 0)
        if power == 0:
            continue
        time = -1.0
        pair = 2.0
        for lag in range(0, n - 1, 2):
            both = _lag_sum(series[j], lag) + _lag_sum(series[j], lag + 1)
            pair = min(pair, both / power)
            if pair <= 0:
                break
            time += 2 * pair
        times[j] = min(max(time, 1.0), n)
    return times
