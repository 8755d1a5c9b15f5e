"""How far short of the true optimum an option may be."""

from __future__ import annotations

import torch
from torch import Tensor

from botorch_skewpref._domains import Domain, highest_values
from botorch_skewpref._posterior import Conditional, draw_paths

_PATHS = 160


def sample_shortfalls(belief: Conditional, domain: Domain, options: Tensor) -> Tensor:
    """Draw `N x m` values of `max f - f(option)`, for `m x d` feasible options.

    Each draw is a sample path, maximised over the whole domain. A sample of points would
    miss the peak by more with every input, and make stopping look safe.
    """
    paths = draw_paths(belief, torch.Size([_PATHS]))
    optima = highest_values(domain, paths, options)
    with torch.no_grad():
        return (optima.unsqueeze(-1) - paths(options)).clamp_min(0)
