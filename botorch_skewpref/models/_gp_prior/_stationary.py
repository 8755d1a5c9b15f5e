"""RBF and Matérn kernels of unit scale and lengthscale, as fast as torch allows.

With GPyTorch's own, a refit and the next duel take 1.45 ± 0.08 times as long (100 duels, 6 inputs).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array, in_function_transform, jit_reordered

# With more, a matrix product is much faster than exact differences.
_MOST_INPUTS_TO_SUBTRACT = 64


def unit_kernel(a: Tensor, b: Tensor, nu: float) -> Tensor:
    """The `... x q x n` kernel of `... x q x d` and `... x n x d` points; RBF is `nu=inf`."""
    if a.ndim > 2 or in_function_transform():
        r2 = _squared_distance(a, b)
        value = _profile(r2, nu)[0]
        if a is b or nu == math.inf:
            return value
        # Autograd loses a Matérn's curvature in the square root of 0. Its series has it.
        return value.where(r2 > 1e-14, 1 - nu / (2 * nu - 2) * r2)
    if a.requires_grad or b.requires_grad:
        return _UnitKernel.apply(a, b, nu)
    return _in_strips(a, b, nu, with_derivative=False)[0]


def _profile(r2: Tensor, nu: float, derivative: bool = False) -> tuple[Tensor, Tensor | None]:
    """The kernel at squared distance `r2` and, if asked, its derivative in `r2 / 2`."""
    if nu == math.inf:
        value = (-0.5 * r2).exp()
        return value, -value if derivative else None
    r = (2 * nu * r2).clamp_min(1e-30).sqrt()
    decay = (-r).exp()
    smooth = torch.addcmul(decay, r, decay)
    if nu == 1.5:
        return smooth, -3 * decay if derivative else None
    return torch.addcmul(smooth, r2, decay, value=5 / 3), -5 / 3 * smooth if derivative else None


def _squared_distance(a: Tensor, b: Tensor) -> Tensor:
    if a.shape[-2] * b.shape[-2] <= 256 or a.ndim == 2:
        return (a.unsqueeze(-2) - b.unsqueeze(-3)).square().sum(-1)
    return _by_products(a, b)  # Large batches would need too much memory for every difference.


def _by_products(a: Tensor, b: Tensor) -> Tensor:
    centre = a.detach().mean(-2, keepdim=True)
    a = a - centre
    b = b - centre
    norms = a.square().sum(-1, keepdim=True) + b.square().sum(-1).unsqueeze(-2)
    return norms - 2 * a @ b.mT


@jit_reordered
def _exponents(a: Array, b_transposed: Array, nu: float, out: Array) -> None:
    """Fill `out` with the argument of the kernel's exponential, from exact differences."""
    for i in range(len(a)):
        row = out[i]
        row[:] = 0.0
        for k in range(a.shape[1]):
            x = a[i, k]
            column = b_transposed[k]
            for j in range(len(row)):
                row[j] += (x - column[j]) ** 2
        _to_exponent(row, nu)


@jit_reordered
def _to_exponent(squares: Array, nu: float) -> None:
    if nu == math.inf:
        for j in range(len(squares)):
            squares[j] *= -0.5
    else:
        for j in range(len(squares)):
            squares[j] = -math.sqrt(2 * nu * squares[j])


@jit_reordered
def _finish(value: Array, decay: Array, nu: float) -> None:
    """Turn exponents into the kernel, and their exponentials into its derivative, in place."""
    if nu == math.inf:
        for j in range(len(value)):
            value[j] = decay[j]
            decay[j] = -decay[j]
    elif nu == 1.5:
        for j in range(len(value)):
            value[j] = (1 - value[j]) * decay[j]
            decay[j] = -3 * decay[j]
    else:
        for j in range(len(value)):
            r = -value[j]
            smooth = (1 - value[j]) * decay[j]
            value[j] = smooth + r * r / 3 * decay[j]
            decay[j] = -5 / 3 * smooth


def _in_strips(
    a: Tensor, b: Tensor, nu: float, with_derivative: bool
) -> tuple[Tensor, Tensor | None]:
    """`_profile` in compiled strips that fit the cache. torch's exponential is the fastest."""
    rows = np.ascontiguousarray(a.numpy())
    columns = np.ascontiguousarray(b.numpy().T)
    value = np.empty((len(rows), columns.shape[1]))
    derivative = np.empty_like(value) if with_derivative else None
    height = max(1, 2**16 // columns.shape[1])
    for first in range(0, len(rows), height):
        strip = slice(first, first + height)
        if a.shape[1] <= _MOST_INPUTS_TO_SUBTRACT:
            _exponents(rows[strip], columns, nu, value[strip])
        else:
            value[strip] = _by_products(a[strip], b).clamp_min(0).numpy()
            _to_exponent(value[strip].ravel(), nu)
        decay = torch.from_numpy(value[strip]).exp().numpy()
        _finish(value[strip].ravel(), decay.ravel(), nu)
        if derivative is not None:
            derivative[strip] = decay
    return torch.from_numpy(value), None if derivative is None else torch.from_numpy(derivative)


class _UnitKernel(torch.autograd.Function):
    """The kernel of two matrices of points, with its derivative in closed form."""

    @staticmethod
    def forward(ctx: Any, a: Tensor, b: Tensor, nu: float) -> Tensor:
        value, ctx.derivative = _in_strips(a.detach(), b.detach(), nu, with_derivative=True)
        ctx.nu = nu
        ctx.save_for_backward(a, b)
        return value

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        a, b = ctx.saved_tensors
        derivative = ctx.derivative
        if torch.is_grad_enabled():  # A second derivative is coming.
            derivative = _profile(_squared_distance(a, b), ctx.nu, derivative=True)[1]
        w = grad * derivative
        d_a = w.sum(1, keepdim=True) * a - w @ b if ctx.needs_input_grad[0] else None
        d_b = w.sum(0).unsqueeze(-1) * b - w.T @ a if ctx.needs_input_grad[1] else None
        return d_a, d_b, None
