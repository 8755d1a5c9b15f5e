"""Maximises an acquisition function over a box: raw samples, evolution, then a polish."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import torch
from botorch.acquisition import AcquisitionFunction, OneShotAcquisitionFunction
from botorch.exceptions import CandidateGenerationError
from botorch.optim import optimize_acqf
from torch import Tensor

from botorch_skewpref._utils import GLOBAL_STATE_LOCK, recording_gradients, without_draws
from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._domain import TooFewOptionsError
from botorch_skewpref.strategies._optim._evolution import evolve
from botorch_skewpref.strategies._optim._polish import MAX_ITERATIONS, polish

_NUM_RAW_SAMPLES = 256
_NUM_PARENTS = 4
_CHILDREN_PER_PARENT = 16
_MAX_GENERATIONS = 20


@dataclass
class Search:
    """A search for `q` options that differ from each other and from those in `avoid`."""

    box: Box
    acqf: AcquisitionFunction
    q: int
    avoid: Tensor

    def run(self, start: Tensor, polish_above: float) -> Tensor:
        """Return the best `q x d` options found, looking everywhere and around `start`."""
        box = self.box
        half = _NUM_RAW_SAMPLES // (2 * self.q)
        raw = torch.cat([box.sample(half), box.mutate(start.expand(half, -1), 0.03, 0.4)])
        if isinstance(self.acqf, OneShotAcquisitionFunction):
            return self._one_shot(raw)

        generations = min(4 + box.dim // 4 + 2 * box.mixed, _MAX_GENERATIONS)
        parents = self._initial_parents(start, raw)
        found = evolve(parents, self._mutate, self._select, generations)[0]

        num_continuous = self.q * int(box.width[~box.discrete].count_nonzero())
        if num_continuous > polish_above or (num_continuous and box.polytope is not None):
            both = torch.stack([found, polish(box, self.acqf, found)])
            return both[self._score(both).argmax()]
        return found

    def _initial_parents(self, start: Tensor, raw: Tensor) -> Tensor:
        """The best of the raw samples; if none is allowed, the best of many more."""
        partners = start if self.box.differs(start, self.avoid) else raw.roll(1, 0)
        X = self._as_batch(raw, partners)
        values = self._score(X)
        if values.max() == -math.inf:
            raw = self.box.sample(2048)
            X = self._as_batch(raw, raw.roll(1, 0))
            values = self._score(X)
        if values.max() == -math.inf:
            raise TooFewOptionsError
        return _best_of(X, values)

    def _as_batch(self, options: Tensor, partners: Tensor) -> Tensor:
        """`n x d` options as `n x q x d`, each after its partner if `q` is 2."""
        if self.q == 1:
            return options.unsqueeze(-2)
        return torch.stack([partners.expand_as(options), options], -2)

    def _mutate(self, parents: Tensor, progress: float) -> Tensor:
        parents = parents.repeat_interleave(_CHILDREN_PER_PARENT, 0)
        children = self.box.mutate(parents, 0.01, 0.25 * 0.25**progress)
        if self.q == 1:
            return children
        # Move the first option, the second, or both.
        stays = torch.randint(3, (len(parents), 1, 1)) == torch.arange(2).unsqueeze(-1)
        return parents.where(stays.to(parents.device), children)

    def _select(self, X: Tensor) -> Tensor:
        return _best_of(X, self._score(X))

    @torch.no_grad()
    def _score(self, X: Tensor) -> Tensor:
        values = self.acqf(X).double()
        if values.isnan().all():
            raise CandidateGenerationError(f"{type(self.acqf).__name__} returns only NaN.")
        return values.nan_to_num(nan=-1e308).where(self._allowed(X), -math.inf)

    @without_draws()
    def _allowed(self, X: Tensor) -> Tensor:
        allowed = (self.box.contains(X) & self.box.differs(X, self.avoid)).all(-1)
        if X.shape[-2] == 2:
            allowed &= self.box.is_distinct_pair(X)
        return allowed

    def _one_shot(self, raw: Tensor) -> Tensor:
        """BoTorch's optimum, or the allowed option nearest to it. Only BoTorch can score."""
        found = self._optimize_one_shot()
        distance = ((raw - found[0]) / self.box.resolution.clamp_min(1e-300)).norm(dim=-1)
        X = torch.cat([found, raw[distance.argsort()]]).unsqueeze(-2)
        allowed = X[self._allowed(X)]
        if len(allowed) == 0:
            raise TooFewOptionsError
        return allowed[0]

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


def _best_of(X: Tensor, values: Tensor) -> Tensor:
    """The next parents, the best first."""
    return X[values.topk(min(_NUM_PARENTS, len(values))).indices]
