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

from botorch_skewpref.models._posterior import ConditionalGP, ModelState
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
        partial(_seems_acceptable, state, state.question_ep, domain, _MIN_ACCEPTANCE),
        partial(_seems_acceptable, state, state.question_ep, domain, 0.0),
        partial(_was_not_rejected, state, domain),
    ]


def without_rejected(state: ModelState, domain: Domain) -> Domain:
    """The part of a domain from which to recommend."""
    if not state.answers.rejected:
        return domain
    return domain.filtered(partial(_seems_acceptable, state, state.ep, domain, 0.0))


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


@torch.no_grad()
def is_clear_of_rejected(gp: ConditionalGP, failed: Tensor, passed: Tensor, Z: Tensor) -> Tensor:
    """Flag which of `n x d` points are far from all that `failed`, or nearer to one that `passed`.

    All three are transformed, as `gp.prepare` leaves them.
    """
    sd_products = torch.outer(gp.kernel.variance(Z), gp.kernel.variance(failed)).sqrt()
    correlation = gp.kernel.cross(Z, failed) / sd_products
    is_near = correlation.amax(-1) > _NEAR_CORRELATION
    # An input transform may map an option that looks new onto a rejected one, at distance 0.
    return ~is_near | (_distance_to(failed, Z) > _MARGIN * _distance_to(passed, Z))


def _rejected(state: ModelState) -> Tensor:
    return state.answers.X[list(state.answers.rejected)]


def _was_not_rejected(state: ModelState, domain: Domain, X: Tensor) -> Tensor:
    """Flag which of `n x d` options a person could tell from every rejected one."""
    rejected = _rejected(state)
    return torch.cat([domain.differs(chunk, rejected) for chunk in X.split(_CHUNK_SIZE)])


@torch.no_grad()
def _seems_acceptable(
    state: ModelState, gp: ConditionalGP, domain: Domain, min_acceptance: float, X: Tensor
) -> Tensor:
    """Flag which of `n x d` options are clear of rejected ones, and likely enough to pass."""
    Z = gp.prepare(X)
    failed = gp.prepare(_rejected(state))
    passed = state.points[_distance_to(failed, state.points) > 0]
    is_clear = is_clear_of_rejected(gp, failed, passed, Z) & _was_not_rejected(state, domain, X)
    return is_clear & (gp.acceptance(Z) >= min_acceptance)


def _distance_to(points: Tensor, Z: Tensor) -> Tensor:
    """From each row of `Z` to the nearest of some `points`."""
    if len(points) == 0:
        return Z.new_full(Z.shape[:1], math.inf)
    # The faster mode would not give exactly 0 for equal points.
    distances = partial(torch.cdist, x2=points, compute_mode="donot_use_mm_for_euclid_dist")
    return torch.cat([distances(chunk).amin(-1) for chunk in Z.split(_CHUNK_SIZE)])
