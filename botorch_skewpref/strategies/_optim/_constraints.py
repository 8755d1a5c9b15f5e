"""Linear inequality constraints."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from botorch.exceptions import InputDataError
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array
from torch import Tensor

from botorch_skewpref._utils import Array

Inequality = tuple[Tensor, Tensor, float]


class InfeasibleError(InputDataError):
    """The constraints leave nothing within the bounds."""


class Polytope:
    """The points with `A x >= b`, from BoTorch's `(indices, coefficients, rhs)` triples."""

    def __init__(self, constraints: Sequence[Inequality], bounds: Tensor) -> None:
        d = bounds.shape[-1]
        self.A = bounds.new_zeros(len(constraints), d)
        self.b = bounds.new_zeros(len(constraints))
        for i, (indices, coefficients, rhs) in enumerate(constraints):
            indices = torch.as_tensor(indices)
            coefficients = torch.as_tensor(coefficients, dtype=torch.float64)
            if (
                indices.ndim != 1
                or indices.is_floating_point()
                or indices.shape != coefficients.shape
                or not ((indices >= -d) & (indices < d)).all()
                or not (coefficients.sum() + rhs).isfinite()
            ):
                raise InputDataError(
                    f"`inequality_constraints` row {i} must be a vector of indices below {d}, "
                    "as many finite coefficients, and a number. It holds for each option."
                )
            self.A[i].index_add_(0, indices % d, coefficients.to(bounds))
            self.b[i] = float(rhs)
        self._rounding = 1e-11 * (self.A.abs() @ bounds.abs().amax(0) + self.b.abs())

    def as_botorch(self) -> list[Inequality]:
        """The constraints as triples, in float64."""
        rows = zip(self.A, self.b.tolist(), strict=True)
        return [(a.nonzero()[:, 0], a[a != 0], rhs) for a, rhs in rows]

    def contains(self, X: Tensor) -> Tensor:
        """Say which of `... x d` points satisfy every constraint."""
        return (X @ self.A.T >= self.b - self._rounding).all(-1)

    def feasible_share(self, X: Tensor, step: Tensor, bounds: Tensor) -> Tensor:
        """The `... x 1` share of each `step` from `X` that stays here and in `bounds`."""
        slack = torch.cat([X @ self.A.T - self.b, X - bounds[0], bounds[1] - X], -1)
        approach = torch.cat([-step @ self.A.T, -step, step], -1)
        # A step along an equality approaches it by rounding error alone.
        tolerance = torch.cat([self._rounding / 100, torch.zeros_like(bounds).flatten()])
        shares = (slack.clamp_min(0) / approach).where(approach > tolerance, 1.0)
        return shares.amin(-1, keepdim=True).clamp_max(1)

    def nearest(
        self, point: Tensor, bounds: Tensor, discrete: Tensor, width: Tensor
    ) -> Tensor | None:
        """The feasible point in `bounds` with the least total move, in units of `width`, if any."""
        d = len(point)
        x = point.numpy()
        A = self.A.numpy()
        identity = np.eye(d)
        # The further variables bound each input's move from above.
        matrix = np.block([[A, np.zeros_like(A)], [-identity, identity], [identity, identity]])
        limits = np.concatenate([bounds.numpy(), np.array([[0.0] * d, [np.inf] * d])], 1)
        result = milp(
            np.concatenate([np.zeros(d), 1 / width.where(width > 0, 1.0).numpy()]),
            constraints=_at_least(matrix, np.concatenate([self.b.numpy(), -x, x])),
            bounds=Bounds(*limits),
            integrality=np.concatenate([discrete.numpy(), np.zeros(d)]),
        )
        return None if result.x is None else point.new_tensor(result.x[:d])

    def vertices(self, bounds: Tensor, discrete: Tensor) -> Tensor:
        """Feasible points that are extreme in each constrained input, and at random."""
        used = self.A.any(0).cpu().numpy()
        axes = np.eye(len(used))[used]
        width = (bounds[1] - bounds[0]).clamp_min(1e-300)
        random_directions = (torch.randn(8, len(used), dtype=width.dtype) / width.cpu()).numpy()
        found = []
        for direction in (*axes, *-axes, *random_directions):
            result = milp(
                direction,
                constraints=_at_least(self.A.cpu().numpy(), self.b.cpu().numpy()),
                bounds=Bounds(*bounds.cpu().numpy()),
                integrality=discrete.cpu().numpy(),
            )
            if result.x is None:
                raise InfeasibleError("No option within the bounds satisfies the constraints.")
            found.append(result.x)
        points = bounds.new_tensor(np.array(found))
        return points.round().where(discrete, points).clamp(*bounds)


def _at_least(A: Array, b: Array) -> LinearConstraint:
    # Given a dense matrix, SciPy briefly turns every thread's warnings into errors.
    return LinearConstraint(csc_array(A), b)
