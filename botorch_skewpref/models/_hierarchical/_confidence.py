"""Learns how one person's confidence follows their margins, a step with each message."""

from __future__ import annotations

from functools import cache

import torch
from gpytorch.priors import NormalPrior
from torch import Tensor

from botorch_skewpref.inference import ConfidenceParameters
from botorch_skewpref.models._gp_prior import (
    CENTRAL_MARGIN,
    confidence_parameters,
    confidence_prior,
)
from botorch_skewpref.models._hierarchical._message import Message

# A bound on a margin's posterior variance, in units of the utility's. It keeps the steps short.
_MARGIN_VARIANCE = 0.5
_MAX_LOG_VARIANCE_STEP = 1.0


@cache
def _prior() -> NormalPrior:
    return confidence_prior()


def first_raw_confidence() -> Tensor:
    """The three raw parameters before any answer."""
    return _prior().loc


def to_solver_units(raw: Tensor, utility_sd: float) -> ConfidenceParameters[float]:
    """The parameters that the solvers take."""
    parameters = confidence_parameters(raw, raw.new_tensor(utility_sd))
    return ConfidenceParameters(*(value.item() for value in parameters))


def fisher_scoring_step(raw: Tensor, message: Message, utility_sd: float) -> Tensor:
    """Take one step of Fisher scoring from the raw parameters at which `message` was made."""
    if message.d_confidence is None or message.margins is None:
        return raw
    d_intercept, d_slope, d_variance = message.d_confidence
    variance = raw[-1].exp().item()
    d_raw_slope = d_slope / utility_sd - CENTRAL_MARGIN * d_intercept
    gradient = raw.new_tensor([d_intercept, d_raw_slope, variance * d_variance])

    margins = torch.from_numpy(message.margins) / utility_sd - CENTRAL_MARGIN
    design = torch.column_stack([torch.ones_like(margins), margins])
    scatter = design.T @ design + len(margins) * raw.new_tensor([0.0, _MARGIN_VARIANCE]).diag()
    information = torch.block_diag(scatter / variance, raw.new_tensor(len(margins) / 2))

    prior = _prior()
    precisions = prior.scale**-2
    gradient -= precisions * (raw - prior.loc)
    step = torch.linalg.solve(information + precisions.diag(), gradient)
    step[-1].clamp_(-_MAX_LOG_VARIANCE_STEP, _MAX_LOG_VARIANCE_STEP)
    return raw + step
