"""Keeps what depends on the answers alone from one step of a fit to the next."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Generic, TypeVar

_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")
# A model has its rows and its merged rows. More would only keep old answers in memory.
_CACHE_SIZE = 2


class _Identity(Generic[_Argument]):
    """A key that compares by identity. It holds its object, so that the `id` is not reused."""

    def __init__(self, value: _Argument) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.value is self.value


def cached_by_identity(function: Callable[[_Argument], _Result]) -> Callable[[_Argument], _Result]:
    """Like `lru_cache`, for one unhashable argument. Neither it nor the result may be modified."""

    @lru_cache(_CACHE_SIZE)
    def of_key(key: _Identity[_Argument]) -> _Result:
        return function(key.value)

    @wraps(function)
    def cached(argument: _Argument) -> _Result:
        return of_key(_Identity(argument))

    return cached
