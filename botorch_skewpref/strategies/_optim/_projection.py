"""Projects many points at once onto a box cut by linear constraints."""

from __future__ import annotations

import torch
from torch import Tensor

from botorch_skewpref.strategies._optim._constraints import Polytope

_NEWTON_STEPS = 8
# An equality is two opposite constraints, which would make Newton's system singular.
_RIDGE = 1e-9


def project(Y: Tensor, polytope: Polytope, bounds: Tensor, scales: Tensor) -> Tensor:
    """The nearest feasible points, by Newton's method on the constraints' multipliers.

    Args:
        Y: `... x d` points.
        polytope: The `m` constraints.
        bounds: `2 x d` bounds.
        scales: The `... x d` units of distance. An input whose unit is 0 does not move.

    Returns:
        `... x d` points within the bounds. A few far ones may still break a constraint.
    """
    A = polytope.A
    weights = scales.square()
    ridge = _RIDGE * (weights @ A.square().T).clamp_min(1e-100)
    multipliers = torch.zeros_like(ridge)
    X = Y.clamp(*bounds)
    free = X == Y
    for _ in range(_NEWTON_STEPS):
        violation = polytope.b - X @ A.T
        active = (multipliers > 0) | (violation > 0)
        rows = A * active.unsqueeze(-1)
        hessian = (rows * (weights * free).unsqueeze(-2)) @ rows.mT
        # Where bounds hold every input of a constraint, step as if they did not.
        stuck = hessian.diagonal(dim1=-2, dim2=-1) == 0
        hessian = hessian + (ridge / _RIDGE).where(stuck, ridge).diag_embed()
        change = torch.linalg.solve(hessian, violation * active)
        multipliers = (multipliers + change).clamp_min(0)
        pushed = Y + weights * (multipliers @ A)
        X = pushed.clamp(*bounds)
        free = pushed == X
    return X
