"""The model whose posterior is one sample path."""

from __future__ import annotations

import torch
from botorch.utils.sampling import manual_seed

from botorch_skewpref.models._conditional import Predictor
from botorch_skewpref.models._paths import PathPredictor, draw_paths
from botorch_skewpref.models._skew import SkewPreferentialGP


class DuelTSPreferentialGP(SkewPreferentialGP):
    """One function drawn from the exact posterior, held as if it were certain.

    Maximising `PosteriorMean` on it is duelling Thompson sampling, and `resample()` draws
    another function. The arguments are those of `SkewPreferentialGP`.

    Example:
        >>> model = DuelTSPreferentialGP(X, comparisons)
        >>> challenger, _ = optimize_acqf(PosteriorMean(model), bounds, 1, 8, 256)
    """

    def _predictor(self) -> Predictor:
        return self._cached("path", self._draw_path)

    def _draw_path(self) -> Predictor:
        snapshot, seed = self._snapshot(), self._seed_for_data()
        conditional = snapshot.given_draws(snapshot.sample(self.mcmc, 1, seed))
        with manual_seed(seed):
            return PathPredictor(draw_paths(conditional, torch.Size()))
