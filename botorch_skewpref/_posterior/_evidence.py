"""The log evidence as a differentiable function of the kernel, noise and threshold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from botorch.exceptions import UnsupportedError
from torch import Tensor

from botorch_skewpref._answers import Rows
from botorch_skewpref._support import Array
from botorch_skewpref.inference import Approximation, Sites, expectation_propagation, laplace

Index = tuple[int, ...]


def require_duels(rows: Rows, jnd: float) -> None:
    """Refuse answers whose likelihood Laplace's method cannot factorise."""
    if jnd > 0 or rows.tied.any() or rows.glances.max(initial=-1) + 1 != 2 * rows.size:
        raise UnsupportedError(
            "Laplace's approximation takes plain duels only: no ties, and no choices or "
            "rankings of more than two. SkewPreferentialGP, EPPreferentialGP and "
            'DuelTSPreferentialGP take them all, with the "ep" evidence.'
        )


def _ep(
    S: Array, rows: Rows, noise: float, jnd: float, offset: Array, **kwargs: Any
) -> Approximation:
    return expectation_propagation(S, *rows.bounds(jnd, offset), **kwargs)


def _laplace(
    S: Array, rows: Rows, noise: float, jnd: float, offset: Array, **kwargs: Any
) -> Approximation:
    require_duels(rows, jnd)
    return laplace(S, 2 * noise, -offset, **kwargs)


APPROXIMATIONS: dict[str, Callable[..., Approximation]] = {"ep": _ep, "laplace": _laplace}


@dataclass
class Solver:
    """Runs one approximation, each time starting from where it last ended."""

    method: str
    sites: dict[Index, Sites] = field(default_factory=dict)

    def __call__(
        self,
        index: Index,
        S: Array,
        rows: Rows,
        noise: float,
        jnd: float,
        offset: Array,
        tolerance: float,
    ) -> Approximation:
        """Approximate the posterior of `v` in batch `index`."""
        start = self.sites.get(index)
        result = APPROXIMATIONS[self.method](
            S, rows, noise, jnd, offset, start=start, tolerance=tolerance
        )
        if result.converged:
            self.sites[index] = result.sites
        return result

    def fork(self) -> Solver:
        """A solver that starts where this one would, and leaves it alone."""
        return Solver(self.method, dict(self.sites))


def log_evidence(
    gram: Tensor,
    noise: Tensor,
    jnd: Tensor,
    offset: Tensor,
    rows: Rows,
    solver: Solver,
    tolerance: float,
) -> Tensor:
    """The `batch` log evidences of a `batch x n x n` kernel and `batch` noises and jnds."""
    values = []
    for index in np.ndindex(gram.shape[:-2]):
        parts = [part[index] if index else part for part in (gram, noise, jnd, offset)]
        values.append(_Evidence.apply(_Objective(rows, index, solver, tolerance), *parts))
    return torch.stack(values).view(gram.shape[:-2])


@dataclass(frozen=True)
class _Objective:
    rows: Rows
    index: Index
    solver: Solver
    tolerance: float

    def __call__(
        self, gram: Tensor, noise: Tensor, jnd: Tensor, offset: Tensor, *, exactly: bool = False
    ) -> tuple[Tensor, tuple[Tensor, ...]]:
        rows, s2 = self.rows, noise.item()
        S = rows.covariance(self.index, gram.detach().cpu().numpy(), s2)
        tolerance = 1e-8 if exactly else self.tolerance
        result = self.solver(
            self.index, S, rows, s2, jnd.item(), offset.numpy(force=True), tolerance
        )
        d_gram, d_noise = rows.pull_back(self.index, result.d_covariance, len(gram))
        d_jnd = np.where(rows.tied, result.d_upper - result.d_lower, -result.d_upper).sum()
        return gram.new_tensor(result.log_evidence), (
            torch.from_numpy(d_gram).to(gram),
            gram.new_tensor(d_noise + 2 * result.d_noise),
            gram.new_tensor(d_jnd),
            gram.new_tensor(-result.d_lower - result.d_upper),
        )


class _Evidence(torch.autograd.Function):
    """Hands autograd the analytic gradient, so that no iteration is differentiated."""

    @staticmethod
    def forward(ctx: Any, objective: _Objective, *inputs: Tensor) -> Tensor:
        value, ctx.gradients = objective(*inputs)
        ctx.objective = objective
        ctx.save_for_backward(*inputs)
        return value

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        gradients = ctx.gradients
        if torch.is_grad_enabled():
            gradients = _Gradient.apply(ctx.objective, *ctx.saved_tensors)
        return None, *(grad * gradient for gradient in gradients)


class _Gradient(torch.autograd.Function):
    """The sites move at second order, so the Hessian is taken by central differences."""

    @staticmethod
    def forward(ctx: Any, objective: _Objective, *inputs: Tensor) -> tuple[Tensor, ...]:
        ctx.objective = objective
        ctx.save_for_backward(*inputs)
        return objective(*inputs)[1]

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *direction: Tensor) -> tuple[Tensor | None, ...]:
        gram, noise, jnd, offset = ctx.saved_tensors
        d_gram, d_noise, d_jnd, d_offset = direction
        moves = ((d_gram + d_gram.T) / 2, d_noise, d_jnd * (jnd > 0), d_offset)
        sizes = (noise, noise, jnd.clamp_min(1e-300), noise.sqrt())
        length = max((m.abs().max() / s).item() for m, s in zip(moves, sizes, strict=True))
        h = 1e-3 / max(length, 1e-300)
        ahead, behind = (
            ctx.objective(
                *(x + step * m for x, m in zip((gram, noise, jnd, offset), moves, strict=True)),
                exactly=True,
            )[1]
            for step in (h, -h)
        )
        return None, *((a - b) / (2 * h) for a, b in zip(ahead, behind, strict=True))
