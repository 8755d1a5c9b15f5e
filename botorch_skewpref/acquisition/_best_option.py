"""Picks the best of some options."""

from __future__ import annotations

import torch
from botorch.models.model import Model
from torch import Tensor


@torch.no_grad()
def best_option(model: Model, options: Tensor) -> Tensor:
    """The one of `n x d` options that has the highest posterior mean."""
    means = model.posterior(options.unsqueeze(-2)).mean  # type: ignore[attr-defined]
    # A one-to-many input transform gives each option several values.
    return options[means.mean((-2, -1)).argmax()]
