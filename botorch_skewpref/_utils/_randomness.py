"""Seeded, thread-local random draws.

Code draws from torch as usual, so `torch.manual_seed` repeats a run of the tensor API.
Within `seeded`, the same calls go to a generator of the block's own. That includes BoTorch's
calls, and holds for the present thread alone, so no global state is read or changed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode, _get_current_function_mode, _pop_mode_temporarily

_TAKE_A_GENERATOR = {
    torch.rand,
    torch.randn,
    torch.randint,
    torch.randperm,
    torch.normal,
    torch.multinomial,
    torch.bernoulli,
    torch._standard_gamma,
    Tensor.multinomial,
    Tensor.normal_,
    Tensor.uniform_,
    Tensor.exponential_,
    Tensor.random_,
}
# Not every supported torch lets these take a generator.
_FILLERS = {torch.rand_like: Tensor.uniform_, torch.randn_like: Tensor.normal_}


class own_generator(TorchFunctionMode):
    """A block in which this thread's draws come from a new generator with this seed."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        self._generator = torch.Generator().manual_seed(seed)

    def __torch_function__(
        self, func: Any, types: Any, args: Any = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        kwargs = kwargs or {}
        if func in _FILLERS:
            return _FILLERS[func](torch.empty_like(*args, **kwargs), generator=self._generator)
        if func in _TAKE_A_GENERATOR and kwargs.get("generator") is None:
            kwargs = {**kwargs, "generator": self._generator}
        return func(*args, **kwargs)


def seeded(*entropy: int) -> own_generator:
    """Like `own_generator`, with an unrelated stream for each sequence of numbers."""
    return own_generator(mixed_seed(*entropy))


@contextmanager
def without_draws() -> Iterator[None]:
    """A block that draws nothing. Watching for draws would double the cost of small operations."""
    is_watched = isinstance(_get_current_function_mode(), own_generator)
    with _pop_mode_temporarily() if is_watched else nullcontext():
        yield


def mixed_seed(*entropy: int) -> int:
    """One seed from several numbers."""
    return int(np.random.default_rng(entropy).integers(2**62))


def draw_seed() -> int:
    """Take a seed from the generator in force."""
    return int(torch.randint(2**62, ()))
