"""Maximises an acquisition function over a box, by rounds of mutation.

Each round is one batch through the function. That costs a few evaluations in all, needs no
gradient, and moves among integers and categories without listing them.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import torch
from botorch.acquisition import AcquisitionFunction, OneShotAcquisitionFunction
from botorch.exceptions import CandidateGenerationError
from botorch.optim import optimize_acqf
from torch import Tensor

from botorch_skewpref._utils import GLOBAL_STATE_LOCK, recording_gradients
from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._domain import TooFewOptionsError
from botorch_skewpref.strategies._optim._polish import MAX_ITERATIONS, polish

_RAW_SAMPLES, _PARENTS, _CHILDREN = 256, 4, 16


@dataclass
class Search:
    """A search for `q` options that differ from each other and from those in `avoid`."""

    box: Box
    acqf: AcquisitionFunction
    q: int
    avoid: Tensor

    def run(self, start: Tensor, polish_above: float) -> Tensor:
        """Return the best `q x d` options found, looking everywhere and around `start`."""
        box, half = self.box, _RAW_SAMPLES // (2 * self.q)
        raw = torch.cat([box.sample(half), box.mutate(start.expand(half, -1), 0.03, 0.4)])
        if isinstance(self.acqf, OneShotAcquisitionFunction):
            return self._one_shot(raw)
        found, value = self._evolve(*self._first_round(start, raw))
        free = self.q * int(box.width[~box.discrete].count_nonzero())
        if free > polish_above or (free and box.polytope is not None):
            polished = polish(box, self.acqf, found)
            if self._score(polished.unsqueeze(0)) > value:
                return polished
        return found

    def _first_round(self, start: Tensor, raw: Tensor) -> tuple[Tensor, Tensor]:
        partners = start if self.box.differs(start, self.avoid) else raw.roll(1, 0)
        X = torch.stack([partners.expand_as(raw), raw][-self.q :], -2)
        values = self._score(X)
        if values.max() == -math.inf:
            X = self.box.sample(2048)
            X = torch.stack([X.roll(1, 0), X][-self.q :], -2)
            values = self._score(X)
        if values.max() == -math.inf:
            raise TooFewOptionsError
        return X, values

    def _evolve(self, X: Tensor, values: Tensor) -> tuple[Tensor, Tensor]:
        rounds = min(4 + X.shape[-1] // 4 + 2 * self.box.mixed, 20)
        for done in range(rounds):
            values, best = values.topk(min(_PARENTS, len(values)))
            parents = X[best].repeat_interleave(_CHILDREN, 0)
            children = self.box.mutate(parents, 0.01, 0.25 * 0.25 ** (done / rounds))
            if self.q == 2:  # Move the first option, the second, or both.
                still = torch.randint(3, (len(parents), 1, 1)) == torch.arange(2).unsqueeze(-1)
                children = parents.where(still.to(parents.device), children)
            X = torch.cat([X[best], children])
            values = torch.cat([values, self._score(children)])
        return X[values.argmax()], values.max()

    def _one_shot(self, raw: Tensor) -> Tensor:
        """BoTorch's optimum, or the allowed option nearest to it. Only BoTorch can score."""
        found = self._optimize_one_shot()
        distance = ((raw - found[0]) / self.box.resolution.clamp_min(1e-300)).norm(dim=-1)
        X = torch.cat([found, raw[distance.argsort()]]).unsqueeze(-2)
        allowed = X[self._allowed(X)]
        if len(allowed) == 0:
            raise TooFewOptionsError
        return allowed[0]

    def _allowed(self, X: Tensor) -> Tensor:
        allowed = (self.box.contains(X) & self.box.differs(X, self.avoid)).all(-1)
        if X.shape[-2] == 2:
            allowed &= ((X[:, 0] - X[:, 1]).abs() > self.box.resolution).any(-1)
        return allowed

    @torch.no_grad()
    def _score(self, X: Tensor) -> Tensor:
        values = self.acqf(X).double()
        if values.isnan().all():
            raise CandidateGenerationError(f"{type(self.acqf).__name__} returns only NaN.")
        return values.nan_to_num(nan=-1e308).where(self._allowed(X), -math.inf)

    @recording_gradients()
    def _optimize_one_shot(self) -> Tensor:
        """BoTorch's optimum over the continuous inputs, with the others at random values."""
        box = self.box
        held = box.discrete | (box.bounds[0] == box.bounds[1])
        values = box.sample(1)[0]
        # Its warnings are about starts and convergence, which the user has no say in.
        with GLOBAL_STATE_LOCK, warnings.catch_warnings(action="ignore"):
            found, _ = optimize_acqf(
                self.acqf,
                box.bounds,
                q=self.q,
                num_restarts=4,
                raw_samples=64,
                inequality_constraints=box.polytope.as_botorch() if box.polytope else None,
                fixed_features={j: values[j].item() for j in held.nonzero()[:, 0].tolist()},
                options={"maxiter": MAX_ITERATIONS},
                retry_on_optimization_warning=False,
            )
        return found.detach().clamp(*box.bounds)
