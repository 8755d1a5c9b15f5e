"""The interface that the samplers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from botorch.exceptions import InputDataError
from numpy.typing import ArrayLike

from botorch_skewpref._utils import Array, check_count, draw_seed
from botorch_skewpref.mcmc._diagnostics import MixingWarning as MixingWarning  # Old pickles.
from botorch_skewpref.mcmc._diagnostics import effective_sample_size, warn_if_stuck


@dataclass(frozen=True)
class Chain:
    """The states that a sampler kept, as `TruncatedNormalSampler.sample` returns them.

    Attributes:
        draws: A `num_draws x t` array of states, in the order visited.

    Example:
        >>> chain = ExactHMC().sample([[1, 0.5], [0.5, 1]], [0, 0], [3, 3], num_draws=200)
        >>> chain.draws.shape, chain.effective_sample_size.shape
        ((200, 2), (2,))
    """

    draws: Array

    @property
    def effective_sample_size(self) -> Array:
        """How many independent draws each of the `t` coordinates is worth."""
        return effective_sample_size(self.draws)


@dataclass(frozen=True)
class TruncatedNormalSampler(ABC):
    """The base of the Markov chain samplers of `N(0, covariance)` within `lower < v < upper`.

    A subclass implements only `transition`.

    Args:
        burn_in: How many steps to discard first.
        thinning: How many steps to take for each draw that is kept.

    Raises:
        ValueError: If `burn_in` is not an integer of at least 0, or `thinning` one of at least 1.

    Example:
        >>> import numpy as np
        >>> class Rejection(TruncatedNormalSampler):
        ...     def transition(self, covariance, root, lower, upper, rng):
        ...         def draw():
        ...             while True:
        ...                 v = root @ rng.standard_normal(len(root))
        ...                 if ((lower < v) & (v < upper)).all():
        ...                     return v
        ...         return lambda state, n: np.array([draw() for _ in range(n)])
        >>> Rejection(burn_in=0).sample([[1]], [0], [np.inf], num_draws=5).draws.shape
        (5, 1)
    """

    burn_in: int = 1000
    thinning: int = 1
    _remedy: ClassVar[str] = "Use `mcmc=ExactHMC()`, or raise `thinning`."

    def __post_init__(self) -> None:
        check_count("burn_in", self.burn_in, least=0)
        check_count("thinning", self.thinning, least=1)

    @abstractmethod
    def transition(
        self, covariance: Array, root: Array, lower: Array, upper: Array, rng: np.random.Generator
    ) -> Callable[[Array, int], Array]:
        """Build the function that advances the chain.

        Args:
            covariance: The `t x t` covariance.
            root: Its lower Cholesky factor.
            lower: `t` lower bounds.
            upper: `t` upper bounds.
            rng: The only source of randomness.

        Returns:
            A function from a `t`-dim state and a count `n` to the next `n x t` states.
        """

    def sample(
        self,
        covariance: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        num_draws: int,
        start: ArrayLike | None = None,
        seed: int | None = None,
    ) -> Chain:
        """Run the chain, and issue a `MixingWarning` if it has not mixed.

        Args:
            covariance: A positive definite `t x t` matrix.
            lower: `t` lower bounds, which may be `-inf`.
            upper: `t` upper bounds, which may be `inf`.
            num_draws: How many states to keep.
            start: A `t`-dim point strictly inside the box, ideally near the mean. Defaults to
                a point near the origin.
            seed: The random seed. Defaults to a number from torch's generator.

        Returns:
            The chain, with `num_draws x t` draws.

        Raises:
            InputDataError: If the shapes disagree, `covariance` is not symmetric and positive
                definite, `lower` is not below `upper`, or `start` is not strictly inside the box.
            ValueError: If `num_draws` is not a positive integer.
            RuntimeError: If the box is too narrow for `ExactHMC` to finish a trajectory.
        """
        check_count("num_draws", num_draws, least=1)
        S, low, high = (np.array(a, float, order="C") for a in (covariance, lower, upper))
        root = _checked_root(S, low, high)
        state = _checked_start(start, S, low, high)
        if len(S) == 0:
            return Chain(np.empty((num_draws, 0)))
        rng = np.random.default_rng(draw_seed() if seed is None else seed)
        advance = self.transition(S, root, low, high, rng)

        # The later half of the burn-in is kept too, so that mixing is checked even for one draw.
        spare = self.burn_in // 2 // self.thinning
        kept = np.empty((spare + num_draws, len(S)))
        first = self.burn_in - (spare - 1) * self.thinning - 1
        total = self.burn_in + num_draws * self.thinning
        # Compiled code cannot see Ctrl-C, so it returns to Python often.
        chunk = min(max(2**13 // len(S), 1), 256)
        for done in range(0, total, chunk):
            states = advance(state, min(chunk, total - done))
            state = states[-1]
            row, phase = np.divmod(done - first + np.arange(len(states)), self.thinning)
            keep = (row >= 0) & (phase == 0)
            kept[row[keep]] = states[keep]
        warn_if_stuck(kept, type(self).__name__, self._remedy)
        return Chain(kept[spare:])


def _checked_root(S: Array, lower: Array, upper: Array) -> Array:
    if lower.ndim != 1 or upper.shape != lower.shape or S.shape != 2 * lower.shape:
        raise InputDataError(
            "`covariance` must be t x t, and `lower` and `upper` of length t, not "
            f"{S.shape}, {lower.shape} and {upper.shape}."
        )
    if not (lower < upper).all():
        raise InputDataError(f"`lower` is not below `upper` at {np.argmin(lower < upper)}.")
    root, failed = torch.linalg.cholesky_ex(torch.from_numpy(S))
    if failed or not np.abs(S - S.T).max(initial=0) <= 1e-8 * S.max(initial=0):
        raise InputDataError("`covariance` must be symmetric and positive definite.")
    return root.numpy()


def _checked_start(start: ArrayLike | None, S: Array, lower: Array, upper: Array) -> Array:
    if start is None:
        margin = np.minimum(0.1 * np.sqrt(np.diag(S)), (upper - lower) / 2)
        return np.clip(0.0, lower + margin, upper - margin)
    state = np.array(start, float)
    if state.shape != lower.shape or not ((lower < state) & (state < upper)).all():
        raise InputDataError("`start` must lie strictly between `lower` and `upper`.")
    return state
