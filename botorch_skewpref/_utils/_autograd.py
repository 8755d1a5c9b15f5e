"""Autograd modes, `torch.func` transforms, and errors for gradients that do not exist."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from botorch.exceptions import UnsupportedError
from torch import Tensor
from torch._functorch.pyfunctorch import temporarily_clear_interpreter_stack


def in_function_transform() -> bool:
    """Whether `torch.func` is tracing, so that tensors cannot be read as arrays."""
    return torch._C._are_functorch_transforms_active()


@contextmanager
def plain_tensors() -> Iterator[None]:
    """Make tensors that are fit to cache, whatever mode or transform the caller is in."""
    suspended = temporarily_clear_interpreter_stack() if in_function_transform() else nullcontext()
    with suspended, torch.inference_mode(False), torch.no_grad():
        yield


@contextmanager
def recording_gradients() -> Iterator[None]:
    """Turn autograd on, whatever mode the caller is in. `enable_grad` alone would not.

    Tensors made in inference mode cannot be differentiated through later, so this must also
    enclose the making of whatever is differentiated.
    """
    with torch.inference_mode(False), torch.enable_grad():
        yield


def refuse_gradient(X: Tensor, message: str) -> Tensor:
    """A zero that depends on `X`, and raises `UnsupportedError` if asked how."""
    return _Refusal.apply(X, message)


class _Refusal(torch.autograd.Function):
    @staticmethod
    def forward(X: Tensor, message: str) -> Tensor:
        return X.new_zeros((), dtype=torch.float64)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, str], output: Tensor) -> None:
        _, ctx.message = inputs

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> None:
        raise UnsupportedError(ctx.message)
