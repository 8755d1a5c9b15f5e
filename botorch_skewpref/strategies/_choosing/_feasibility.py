"""Keeps away from rejected options. This is no guarantee of safety.

A smooth utility cannot fall off a cliff, and a crash next to the optimum is one. So besides the
model's own chance of acceptance, the distances to what failed and what did not are used.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from botorch_skewpref.models._posterior import ModelState
from botorch_skewpref.strategies._optim import Domain

# An option near a rejected one must be this many times nearer to one that was not.
_MARGIN = 2.0
# It is near if their utilities' prior correlation is above this.
_NEAR = 0.5
_LEAST_ACCEPTANCE = 0.6


def filters(snapshot: ModelState) -> list[Callable[[Tensor], Tensor]]:
    """Ever less cautious tests of where to ask; none if nothing was rejected."""
    if not snapshot.answers.rejected:
        return []
    return [partial(_seems_acceptable, snapshot, level) for level in (_LEAST_ACCEPTANCE, 0.0)]


def without_rejected(snapshot: ModelState, domain: Domain) -> Domain:
    """The part of a domain from which to recommend."""
    if not snapshot.answers.rejected:
        return domain
    return domain.filtered(partial(_seems_acceptable, snapshot, 0.0))


@torch.no_grad()
def _seems_acceptable(snapshot: ModelState, least_acceptance: float, X: Tensor) -> Tensor:
    """Flag which of `n x d` options do."""
    belief, answers = snapshot.ep, snapshot.answers
    Z, failed = belief.prepare(X), belief.prepare(answers.X[list(answers.rejected)])
    passed = snapshot.points[_distances(snapshot.points, failed).amin(-1) > 0]
    to_failed = _distances(Z, failed).amin(-1)
    to_passed = _distances(Z, passed).amin(-1) if len(passed) else math.inf
    sds = (belief.kernel.variance(part).sqrt() for part in (Z, failed))
    is_near = (belief.kernel.cross(Z, failed) / torch.outer(*sds)).amax(-1) > _NEAR
    clear = ~is_near | (to_failed > _MARGIN * to_passed)
    return clear & (to_failed > 0) & (belief.acceptance(Z) >= least_acceptance)


def _distances(a: Tensor, b: Tensor) -> Tensor:
    # The faster mode would not give exactly 0 for equal points.
    return torch.cdist(a, b, compute_mode="donot_use_mm_for_euclid_dist")
