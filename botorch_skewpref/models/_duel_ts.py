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
    """One sample path of the exact posterior, for duelling Thompson sampling (DuelTS).

    Its posterior mean is the path, and its variance is practically zero, so maximising
    `PosteriorMean` on it is Thompson sampling. `resample()` draws another path. `PreferentialGP`
    describes the shared arguments in detail.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`, or `None`.
        likelihood: A `DuelLikelihood` or `PairwiseProbitLikelihood`. By default the noise is
            learnt.
        covar_module: A GPyTorch kernel. Defaults to Matérn-5/2 with a lengthscale for each input.
        input_transform: A BoTorch input transform, such as `Normalize`.
        mcmc: The sampler of `v`. Defaults to `ExactHMC()`, exact Hamiltonian Monte Carlo.
        num_draws: How many draws of `v`, the perceived utility differences, `draws` holds. The path
            uses a single draw.
        ties: `batch x m' x 2` indices of pairs that the person could not tell apart.
        choices: Index lists of options shown together, the chosen one first.
        rankings: Index lists of options shown together, the best first.
        rejected: Indices of options that failed or were unacceptable.
        accepted: Indices of options that were acceptable and had no rival left to beat.
        confidence: `batch x m` confidences of the duels. Higher is surer, and NaN is "not given".
        mean_module: A GPyTorch mean, the prior mean of the utility.
        **pairwise_gp_options: `PairwiseGP`'s solver settings, which have no effect.

    Raises:
        InputDataError: If a point is not finite, a confidence is infinite, or an index is out of
            range, not a whole number, or repeated within an answer.
        BotorchTensorDimensionError: If a shape is wrong, or the batch shapes do not agree.
        UnsupportedError: If `likelihood` or `mcmc` is of another class, or the data exceed a size
            limit.
        ValueError: If `num_draws` is not a positive integer.
        TypeError: If a keyword is unknown.

    Example:
        >>> from botorch.acquisition import PosteriorMean
        >>> from botorch.optim import optimize_acqf
        >>> acqf = PosteriorMean(DuelTSPreferentialGP(X, comparisons))
        >>> challenger, _ = optimize_acqf(acqf, bounds, q=1, num_restarts=2, raw_samples=64)
    """

    def _predictor(self, dim: int | None = None) -> PredictionStrategy:
        # With no datapoints, only the test points tell how many inputs the path needs.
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
