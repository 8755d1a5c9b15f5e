"""The model whose posterior is one sample path."""

from __future__ import annotations

from dataclasses import replace

import torch
from botorch.acquisition.objective import PosteriorTransform
from torch import Tensor

from botorch_skewpref._posterior import LazyPosterior, PathPredictor, Predictor, draw_paths
from botorch_skewpref._support import checked_points, own_generator
from botorch_skewpref.models._skew import SkewPreferentialGP


class DuelTSPreferentialGP(SkewPreferentialGP):
    """One function drawn from the exact posterior, held as if it were certain.

    Maximising `PosteriorMean` on it is duelling Thompson sampling, and `resample()` draws
    another function. The arguments are those of `SkewPreferentialGP`.

    Example:
        >>> model = DuelTSPreferentialGP(X, comparisons)
        >>> challenger, _ = optimize_acqf(PosteriorMean(model), bounds, 1, 8, 256)
    """

    _asked_dim: int | None = None

    def posterior(  # type: ignore[override]
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: PosteriorTransform | None = None,
    ) -> LazyPosterior:
        """Evaluate the path at `batch x q x d` points, as a posterior with no variance."""
        if self.dim is None:  # With no datapoints, only the question tells how many inputs.
            self._asked_dim = checked_points(X, "X").shape[-1]
        return super().posterior(X, output_indices, observation_noise, posterior_transform)

    def _predictor(self) -> Predictor:
        return self._cached(f"path {self._asked_dim}", self._draw_path)

    def _draw_path(self) -> Predictor:
        snapshot = self.snapshot()
        seed = snapshot.seed
        if self.dim is None and (d := self._asked_dim):
            snapshot = replace(snapshot, dim=d, points=snapshot.points.new_empty(0, d))
        conditional = snapshot.given_draws(snapshot.sample(self.mcmc, 1, seed))
        with own_generator(seed):
            return PathPredictor(draw_paths(conditional, torch.Size()))
