"""The posterior of an option's simple regret: the optimum less its utility."""

from __future__ import annotations

import torch
from torch import Tensor

from botorch_skewpref._utils import recording_gradients
from botorch_skewpref.models._posterior import ConditionalGP, draw_paths, draw_quick_paths
from botorch_skewpref.strategies._optim import Domain, optimize_sample_paths

_NUM_PATHS = 160
# The paths are in single precision, and an option that is the optimum must have a regret of 0.
_ROUNDING = 1e-5


@recording_gradients()
def sample_simple_regrets(belief: ConditionalGP, domain: Domain, options: Tensor) -> Tensor:
    """Draw `N x m` values of `max f - f(option)`, for `m x d` feasible options.

    Each draw is a sample path, maximised over the whole domain. A sample of points would
    miss the maximum by more with every input, and make stopping look safe.
    """
    paths = draw_paths(belief, torch.Size([_NUM_PATHS]), draw_quick_paths)
    optima = optimize_sample_paths(domain, paths, options)
    with torch.no_grad():
        simple_regrets = optima.unsqueeze(-1) - paths(options)
    return simple_regrets.where(simple_regrets > _ROUNDING, 0.0)
