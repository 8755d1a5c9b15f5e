"""The option that a model expects to be best."""

from __future__ import annotations

from contextlib import nullcontext, suppress

import torch
from botorch.acquisition import PosteriorMean
from torch import Tensor

from botorch_skewpref._utils import recording_gradients
from botorch_skewpref.models._posterior import ConditionalGP, FrozenModel
from botorch_skewpref.strategies._optim import Domain, TooFewOptionsError, maximise


@recording_gradients()
def highest_mean(belief: ConditionalGP, domain: Domain, shown: Tensor) -> Tensor:
    """The feasible `d`-dim option of highest mean, which is no worse than any `shown`."""
    mean = PosteriorMean(FrozenModel(belief))
    options = shown[domain.contains(shown)]
    with suppress(TooFewOptionsError) if len(options) else nullcontext():
        options = torch.cat([options, domain.sample(256)])
    with torch.no_grad():
        start = options[mean(options.unsqueeze(-2)).argmax()]
    found = start.unsqueeze(0)
    with suppress(TooFewOptionsError):
        found = maximise(domain, mean, 1, start, shown[:0], 0)
    with torch.no_grad():
        return found[0] if mean(found) > mean(start.unsqueeze(0)) else start
