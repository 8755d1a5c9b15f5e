"""The option that a model expects to be best."""

from __future__ import annotations

from contextlib import nullcontext, suppress

import torch
from botorch.acquisition import PosteriorMean
from torch import Tensor

from botorch_skewpref._utils import one_thread, recording_gradients
from botorch_skewpref.acquisition._best_option import best_option
from botorch_skewpref.models._posterior import ConditionalGP, FrozenModel
from botorch_skewpref.strategies._optim import Domain, TooFewOptionsError, maximise


@recording_gradients()
@one_thread()
def highest_mean(belief: ConditionalGP, domain: Domain, shown: Tensor) -> Tensor:
    """The feasible `d`-dim option of highest mean, which is no worse than any `shown`."""
    model = FrozenModel(belief)
    options = shown[domain.contains(shown)]
    # A feasible option that was shown will do, even if no other can be found.
    with suppress(TooFewOptionsError) if len(options) else nullcontext():
        options = torch.cat([options, domain.sample(256)])
    start = best_option(model, options)
    try:
        found = maximise(domain, PosteriorMean(model), q=1, start=start, polish_above=0)
    except TooFewOptionsError:
        return start
    return best_option(model, torch.cat([start.unsqueeze(0), found]))
