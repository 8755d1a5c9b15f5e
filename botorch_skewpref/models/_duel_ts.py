"""The model whose posterior is one sample path."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import torch

from botorch_skewpref._utils import own_generator
from botorch_skewpref.models._posterior import (
    PathPredictionStrategy,
    PredictionStrategy,
    draw_paths,
)
from botorch_skewpref.models._skew import SkewPreferentialGP


class DuelTSPreferentialGP(SkewPreferentialGP):
    """One function drawn from the exact posterior, held as if it were certain.

    Maximising `PosteriorMean` on it is duelling Thompson sampling, and `resample()` draws
    another function. The arguments are those of `SkewPreferentialGP`.

    Example:
        >>> model = DuelTSPreferentialGP(X, comparisons)
        >>> challenger, _ = optimize_acqf(PosteriorMean(model), bounds, 1, 8, 256)
    """

    def _predictor(self, dim: int | None = None) -> PredictionStrategy:
        # With no datapoints, only the question tells how many inputs the path needs.
        dim = self.dim or dim
        if dim is None:
            return self._conditional()
        return self._cached(f"path of {dim} inputs", partial(self._draw_path, dim))

    def _draw_path(self, dim: int) -> PredictionStrategy:
        snapshot = self.snapshot()
        if snapshot.dim is None:
            snapshot = replace(snapshot, dim=dim, points=snapshot.points.new_empty(0, dim))
        conditional = snapshot.given_draws(snapshot.sample(self.mcmc, 1, snapshot.seed))
        with own_generator(snapshot.seed):
            return PathPredictionStrategy(draw_paths(conditional, torch.Size()))
