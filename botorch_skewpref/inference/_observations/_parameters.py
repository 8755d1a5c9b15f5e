"""The parameters of the likelihood, which travel together from the model to the solvers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar, cast

from torch import Tensor

_T = TypeVar("_T", bound=float | Tensor)
_U = TypeVar("_U", bound=float | Tensor)


class ConfidenceParameters(NamedTuple, Generic[_T]):
    """A duel's confidence score is `intercept + slope * margin + N(0, variance)`.

    The margin is the winner's perception less the loser's, which is minus its row of `v`. Where
    scores tie, the solvers raise the variance by `with_floor`.
    """

    intercept: _T
    slope: _T
    variance: _T

    def with_floor(self, floor: float) -> ConfidenceParameters[_T]:
        """Move the variance toward 1, so that it is at least `floor`."""
        return self._replace(variance=cast(_T, floor + (1 - floor) * self.variance))


class LikelihoodParameters(NamedTuple, Generic[_T]):
    """How a person's answers depend on their utility: floats, or tensors of one batch shape.

    Attributes:
        noise: The variance of the noise in one perception.
        jnd: The just-noticeable difference.
        confidence: How confidence follows the margin, if any duel has one.
    """

    noise: _T
    jnd: _T
    confidence: ConfidenceParameters[_T] | None = None

    @property
    def duel_variance(self) -> _T:
        """The variance of the noise in the difference of two perceptions."""
        return cast(_T, 2 * self.noise)

    def flatten(self) -> tuple[_T, ...]:
        """Every parameter."""
        return self.noise, self.jnd, *(self.confidence or ())

    @staticmethod
    def unflatten(values: Iterable[_U]) -> LikelihoodParameters[_U]:
        """The inverse of `flatten`."""
        noise, jnd, *rest = values
        return LikelihoodParameters(noise, jnd, ConfidenceParameters(*rest) if rest else None)

    def map(self, function: Callable[[_T], _U]) -> LikelihoodParameters[_U]:
        """Apply a function to every parameter."""
        return self.unflatten(map(function, self.flatten()))
