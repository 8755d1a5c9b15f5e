"""What an acquisition function's arguments are taken from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import torch
from botorch.acquisition import PosteriorMean
from torch import Tensor

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._posterior import FrozenModel, PredictiveModel, conditional_of
from botorch_skewpref.strategies._choosing._beliefs import sample_path
from botorch_skewpref.strategies._choosing._incumbents import best_shown_option
from botorch_skewpref.strategies._choosing._maximisers import Maximisers, sample_maximisers
from botorch_skewpref.strategies._optim import Domain, maximise

_NUM_OPTIMA = 4
_CANDIDATE_SET_SIZE = 1000


class Optima(NamedTuple):
    """The `n x d` maximisers of sample paths, and their `n x 1` maxima."""

    inputs: Tensor
    outputs: Tensor


@dataclass
class AcquisitionContext:
    """The state of one choice. Each property is computed only if it is asked for.

    Attributes:
        model: The user's model.
        belief: The model that the acquisition function sees.
        domain: Where options may lie.
        incumbent: The `d`-dim first option, or `None` if whole duels are scored.
    """

    model: PreferentialGP
    belief: Any
    domain: Domain
    incumbent: Tensor | None

    @property
    def shown(self) -> Tensor:
        """The `n x d` options that the answers name."""
        return self.model.snapshot().shown(self.domain.dim)

    @property
    def best_shown(self) -> Tensor:
        """The `d`-dim feasible option shown that has the highest mean, to start a search from."""
        belief = self.belief if isinstance(self.belief, PredictiveModel) else None
        return best_shown_option(self.model, self.domain, belief)

    @property
    def best_f(self) -> Tensor:
        """The believed mean at the incumbent; without one, the highest at any option shown."""
        options = self.shown if self.incumbent is None else self.incumbent.unsqueeze(0)
        with torch.no_grad():
            return self.belief.posterior(options).mean.max()

    @property
    def noise(self) -> float:
        """The variance of the person's noise."""
        return self.model.likelihood.noise.item()

    @cached_property
    def candidate_set(self) -> Tensor:
        """Feasible options that stand in for the whole domain."""
        return self.domain.sample(_CANDIDATE_SET_SIZE)

    @cached_property
    def maximisers(self) -> Maximisers:
        """Many options that may be the best, with their chances."""
        return sample_maximisers(conditional_of(self.belief), self.domain, self.shown)

    @cached_property
    def optima(self) -> Optima:
        """The optima of a few sample paths."""
        start = self.domain.sample(1)[0] if self.incumbent is None else self.incumbent
        # BoTorch cannot draw paths from a frozen posterior, but can from the model behind it.
        source = self.model if isinstance(self.belief, FrozenModel) else self.belief
        inputs = []
        outputs = []
        for _ in range(_NUM_OPTIMA):
            path = PosteriorMean(sample_path(source))
            maximiser = maximise(self.domain, path, q=1, start=start)
            inputs.append(maximiser)
            outputs.append(path(maximiser))
        return Optima(torch.cat(inputs), torch.stack(outputs))
