"""The raw parameters of confidence, which have no unit, and their prior.

They are `... x 3`: the expected score at a central margin, its slope in the margin, and the log of
the variance about that line. Margins are in units of the utility's prior sd.
"""

from __future__ import annotations

import math

import torch
from gpytorch.priors import NormalPrior
from torch import Tensor

from botorch_skewpref.inference import ConfidenceParameters

# About a duel's mean margin. Measured from here, intercept and slope are nearly independent.
CENTRAL_MARGIN = 0.75
_MEANS = 0.0, 0.3, math.log(0.8)
# The variance's prior has the weight of six answers.
_SDS = 0.5, 0.4, math.sqrt(2 / 6)


def confidence_prior() -> NormalPrior:
    """The prior of the three raw parameters."""
    return NormalPrior(*(torch.tensor(values, dtype=torch.float64) for values in (_MEANS, _SDS)))


def confidence_parameters(raw: Tensor, utility_sd: Tensor) -> ConfidenceParameters[Tensor]:
    """The `batch` parameters in the units of a utility that has these `batch` prior sds."""
    central_score, slope, log_variance = raw.expand(*utility_sd.shape, 3).unbind(-1)
    intercept = central_score - CENTRAL_MARGIN * slope
    return ConfidenceParameters(intercept, slope / utility_sd, log_variance.exp())
