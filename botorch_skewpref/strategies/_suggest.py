"""`suggest_duel` and `recommend`: the next options to show, and the best one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_skewpref._utils import check_count, check_options, checked_points
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.strategies._choosing import (
    Strategy,
    check_compatible,
    check_model,
    choose,
    get_strategy,
    highest_mean,
    without_rejected,
)
from botorch_skewpref.strategies._optim import Box, Domain, Inequality, Pool


def suggest_duel(
    model: PreferentialGP,
    bounds: Tensor | None,
    strategy: str | Strategy = "default",
    *,
    k: int = 2,
    inequality_constraints: Sequence[Inequality] | None = None,
    fixed_features: Mapping[int, float] | None = None,
    candidates: Tensor | None = None,
    first: Tensor | None = None,
) -> Tensor:
    """Choose the options to show next. They are distinct and feasible.

    An option that was rejected is chosen only if too few others are left. A model with neither
    answers nor a prior mean gets a space-filling design.

    Args:
        model: A preferential model, usually fitted.
        bounds: `2 x d` lower and upper bounds. May be `None` if there are `candidates`.
        strategy: A `Strategy`, or a name in `STRATEGIES`, such as `"hb-ei"` (the hallucination
            believer with expected improvement) or `"eubo"` (expected utility of the best option).
        k: How many options to choose, from 2 to 32.
        inequality_constraints: Triples `(indices, coefficients, rhs)`, as in BoTorch's
            `optimize_acqf`. Each requires `x[indices] @ coefficients >= rhs`.
        fixed_features: Values, by input index, that an option must have.
        candidates: An `n x d` pool to choose from. Those that break the bounds, the constraints or
            `fixed_features` are left out.
        first: A `d`-dim option that must be the first, such as the trial just made. It alone need
            not be feasible.

    Returns:
        `k x d` options in float64. The incumbent, if the strategy has one, is first.

    Raises:
        ValueError: If `strategy` is unknown, or `k` is not an integer of at least 2.
        UnsupportedError: If the model is batched, has a one-to-many input transform or is not of
            the strategy's `model_class`, or if `k` is above 32.
        InputDataError: If the bounds, constraints, fixed features or candidates are invalid, no
            point satisfies the constraints, or `first` is not one option.
        BotorchTensorDimensionError: If `d` is not the model's number of inputs.
        CandidateGenerationError: If fewer than `k` distinct options are feasible, or the
            acquisition function returns only NaN.

    Example:
        >>> first, second = suggest_duel(model, bounds)
        >>> suggest_duel(model, bounds, "hb-ei", k=3, fixed_features={0: 0.5}).shape
        torch.Size([3, 2])
    """
    check_count("k", k, least=2)
    check_options(k)
    chosen = get_strategy(strategy)
    check_compatible(chosen, model, repr(strategy) if isinstance(strategy, str) else "given")
    domain = _domain(model, bounds, inequality_constraints, fixed_features, candidates)
    if first is not None:
        first = checked_points(first, "first", domain.bounds.shape[-1], min_ndim=1).detach()
        if first.shape[:-1].numel() != 1:
            raise InputDataError(f"`first` must be one option, not {tuple(first.shape)}.")
        first = first.flatten()
    return choose(chosen, model, domain, k, first=first)


def recommend(
    model: PreferentialGP,
    bounds: Tensor | None,
    *,
    inequality_constraints: Sequence[Inequality] | None = None,
    fixed_features: Mapping[int, float] | None = None,
    candidates: Tensor | None = None,
) -> Tensor:
    """Find the feasible option of highest posterior mean, whether or not it was shown.

    Rejected options, and their close neighbours, are excluded.

    Args:
        model: A preferential model, usually fitted.
        bounds: `2 x d` lower and upper bounds. May be `None` if there are `candidates`.
        inequality_constraints: Triples `(indices, coefficients, rhs)`, as in BoTorch's
            `optimize_acqf`. Each requires `x[indices] @ coefficients >= rhs`.
        fixed_features: Values, by input index, that an option must have.
        candidates: An `n x d` pool to choose from. Those that break the bounds, the constraints or
            `fixed_features` are left out.

    Returns:
        A `d`-dim option in float64.

    Raises:
        InputDataError: If the model has neither answers nor a prior mean; the bounds, constraints,
            fixed features or candidates are invalid; or no point satisfies the constraints.
        UnsupportedError: If the model is batched, has a one-to-many input transform or is not a
            `PreferentialGP`.
        BotorchTensorDimensionError: If `d` is not the model's number of inputs.
        CandidateGenerationError: If no feasible option is left.

    Example:
        >>> recommend(model, bounds).shape
        torch.Size([2])
    """
    check_model(model, PreferentialGP, "`recommend`")
    domain = _domain(model, bounds, inequality_constraints, fixed_features, candidates)
    state = model.snapshot()
    if state.has_no_information:
        raise InputDataError("The model has neither answers nor a prior mean to recommend by.")
    domain = without_rejected(state, domain)
    return highest_mean(state.posterior, domain, state.shown(domain.dim))


def _domain(
    model: PreferentialGP,
    bounds: Tensor | None,
    inequality_constraints: Sequence[Inequality] | None,
    fixed_features: Mapping[int, float] | None,
    candidates: Tensor | None,
) -> Domain:
    if candidates is not None:
        candidates = checked_points(candidates, "candidates", model.dim).detach()
        if candidates.ndim != 2 or len(candidates) == 0:
            raise InputDataError(f"`candidates` must be n x d, not {tuple(candidates.shape)}.")
        if bounds is None:
            bounds = torch.stack([candidates.amin(0), candidates.amax(0)])
    if bounds is None:
        raise InputDataError("Give `bounds` or `candidates`.")
    bounds = checked_points(bounds, "bounds", model.dim)
    domain: Domain = Box(bounds, inequality_constraints, fixed_features)
    if candidates is not None:
        candidates = checked_points(candidates, "candidates", bounds.shape[-1])
        # A bound and a candidate that were meant to be equal may differ in precision.
        nearest = candidates.clamp(*domain.bounds)
        inside = candidates.isclose(nearest, rtol=1e-7, atol=0).all(-1)
        domain = Pool(candidates[inside & domain.contains(nearest)])
    return domain
