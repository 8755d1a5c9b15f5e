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
from botorch_skewpref.strategies._optim import Domain, TooFewOptionsError

# An option near a rejected one must be this many times nearer to one that was not.
_MARGIN = 2.0
# It is near if their utilities' prior correlation is above this.
_NEAR_CORRELATION = 0.5
_MIN_ACCEPTANCE = 0.6
_CHUNK_SIZE = 1024


def filters(state: ModelState, domain: Domain) -> list[Callable[[Tensor], Tensor]]:
    """Tests of where to ask, the strictest first; none if nothing was rejected."""
    if not state.answers.rejected:
        return []
    return [
        partial(_seems_acceptable, state, domain, _MIN_ACCEPTANCE),
        partial(_seems_acceptable, state, domain, 0.0),
        partial(_was_not_rejected, state, domain),
    ]


def without_rejected(state: ModelState, domain: Domain) -> Domain:
    """The part of a domain from which to recommend."""
    if not state.answers.rejected:
        return domain
    return domain.filtered(partial(_seems_acceptable, state, domain, 0.0))


def unrejected_options(state: ModelState, domain: Domain, k: int, given: Tensor) -> Tensor:
    """Up to `k` distinct options that were never rejected and differ from `m x d` given ones."""
    try:
        remaining = domain.filtered(partial(_was_not_rejected, state, domain)).sample(_CHUNK_SIZE)
    except TooFewOptionsError:
        return given[:0]
    found = given[:0]
    remaining = remaining[domain.differs(remaining, given)]
    while len(remaining) and len(found) < k:
        found = torch.cat([found, remaining[:1]])
        remaining = remaining[domain.differs(remaining, found)]
    return found


def _rejected(state: ModelState) -> Tensor:
    return state.answers.X[list(state.answers.rejected)]


def _was_not_rejected(state: ModelState, domain: Domain, X: Tensor) -> Tensor:
    """Flag which of `n x d` options a person could tell from every rejected one."""
    rejected = _rejected(state)
    return torch.cat([domain.differs(chunk, rejected) for chunk in X.split(_CHUNK_SIZE)])


@torch.no_grad()
def _seems_acceptable(
    state: ModelState, domain: Domain, min_acceptance: float, X: Tensor
) -> Tensor:
    """Flag which of `n x d` options are clear of rejected ones, and likely enough to pass."""
    gp = state.ep
    Z = gp.prepare(X)
    failed = gp.prepare(_rejected(state))
    passed = state.points[_distances(state.points, failed).amin(-1) > 0]
    to_failed = _distances(Z, failed).amin(-1)
    to_passed = _distances(Z, passed).amin(-1) if len(passed) else math.inf

    sd_products = torch.outer(gp.kernel.variance(Z).sqrt(), gp.kernel.variance(failed).sqrt())
    correlation = gp.kernel.cross(Z, failed) / sd_products
    is_near = correlation.amax(-1) > _NEAR_CORRELATION
    is_clear = ~is_near | (to_failed > _MARGIN * to_passed)
    # An input transform may map an option that looks new onto a rejected one.
    is_new = _was_not_rejected(state, domain, X) & (to_failed > 0)
    return is_clear & is_new & (gp.acceptance(Z) >= min_acceptance)


def _distances(a: Tensor, b: Tensor) -> Tensor:
    # The faster mode would not give exactly 0 for equal points.
    return torch.cdist(a, b, compute_mode="donot_use_mm_for_euclid_dist")
