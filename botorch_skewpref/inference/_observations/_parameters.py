"""The parameters of the likelihood, which travel together from the model to the solvers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar, cast

from torch import Tensor

_T = TypeVar("_T", bound=float | Tensor)
_U = TypeVar("_U", bound=float | Tensor)


class LikelihoodParameters(NamedTuple, Generic[_T]):
    """How a person's answers depend on their utility: floats, or tensors of one batch shape.

    Attributes:
        noise: The variance of the noise in one perception.
        jnd: The just-noticeable difference.
    """

    noise: _T
    jnd: _T

    @property
    def duel_variance(self) -> _T:
        """The variance of the noise in the difference of two perceptions."""
        return cast(_T, 2 * self.noise)

    def map(self, function: Callable[[_T], _U]) -> LikelihoodParameters[_U]:
        """Apply a function to every parameter."""
        return LikelihoodParameters(*map(function, self))
