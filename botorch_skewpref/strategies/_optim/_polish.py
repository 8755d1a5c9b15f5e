"""Local gradient ascent of an acquisition function, to finish a search.

BoTorch's `optimize_acqf` runs the same two SciPy methods, but inside `catch_warnings`, which
would swallow the warnings of every other thread meanwhile.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits
from torch import Tensor

from botorch_skewpref._utils import GLOBAL_STATE_LOCK, Array, recording_gradients
from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._constraints import Polytope

MAX_ITERATIONS = 40


@recording_gradients()
def polish(box: Box, acqf: AcquisitionFunction, start: Tensor) -> Tensor:
    """Move the continuous inputs of `q x d` options by L-BFGS-B, or SLSQP under constraints.

    The result may be worse than `start` or infeasible, so the caller compares the two.
    """
    free = ~box.discrete & (box.bounds[0] < box.bounds[1])

    def options_at(x: Tensor) -> Tensor:
        return start.masked_scatter(free, x)

    def loss_and_grad(x: Array) -> tuple[float, Array]:
        if not np.isfinite(x).all():
            return math.inf, np.zeros_like(x)
        leaf = start.new_tensor(x, requires_grad=True)
        loss = -acqf(options_at(leaf).unsqueeze(0)).sum()
        (grad,) = torch.autograd.grad(loss, leaf)
        return loss.item(), grad.numpy(force=True)

    lower, upper = box.bounds[:, free].repeat(1, len(start)).numpy(force=True)
    constraints = [] if box.polytope is None else [_as_scipy(box.polytope, start, free)]
    # BLAS threads slow SciPy's optimisers down: https://github.com/scipy/scipy/issues/22438.
    with GLOBAL_STATE_LOCK, threadpool_limits(limits=1, user_api="blas"):
        result = minimize(
            loss_and_grad,
            start[:, free].flatten().numpy(force=True),
            jac=True,
            method="SLSQP" if constraints else "L-BFGS-B",
            bounds=Bounds(lower, upper),
            constraints=constraints,
            options={"maxiter": MAX_ITERATIONS},
        )
    if not np.isfinite(result.x).all():
        return start
    found = options_at(start.new_tensor(result.x)).clamp(*box.bounds)
    # SLSQP meets constraints only to its tolerance. A step of 0 projects onto them.
    return found if box.contains(found).all() else box.step(found, torch.zeros_like(found))


def _as_scipy(polytope: Polytope, start: Tensor, free: Tensor) -> dict[str, Any]:
    """The constraints on the free inputs of all options, given the others' values in `start`."""
    movable = polytope.A[:, free].any(-1)
    A = polytope.A[movable]
    rhs = polytope.b[movable] - start[:, ~free] @ A[:, ~free].T
    jacobian = np.kron(np.eye(len(start)), A[:, free].numpy(force=True))
    offset = rhs.flatten().numpy(force=True)
    return {"type": "ineq", "fun": lambda x: jacobian @ x - offset, "jac": lambda x: jacobian}
