"""The model with the exact posterior."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError
from botorch.models.transforms.input import InputTransform
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import Likelihood
from gpytorch.means import Mean
from torch import Tensor

from botorch_skewpref._utils import check_count, draw_seed
from botorch_skewpref.inference import IndexLists
from botorch_skewpref.mcmc import ExactHMC, TruncatedNormalSampler, effective_sample_size
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._hallucinated import HallucinatedGP
from botorch_skewpref.models._posterior import ConditionalGP, ModelState, Sampling, SkewPosterior


class SkewPreferentialGP(PreferentialGP):
    """The exact posterior of a utility given comparisons: a skew Gaussian process.

    It is a mixture of ordinary GPs over draws of `v`, the person's perceived differences.
    The draws stay fixed until the data or the hyperparameters change, so acquisition
    functions are deterministic, and their seed is in the state dict.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`.
        likelihood: See `PreferentialGP`, for this and the arguments not listed here.
        mcmc: Draws `v`. Defaults to `ExactHMC()`.
        num_draws: How many draws the posterior averages over.

    Example:
        >>> model = SkewPreferentialGP(X, comparisons, input_transform=Normalize(d))
        >>> fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model))
        >>> acqf = UpperConfidenceBound(model.condition_on_hallucination(), beta=4.0)
    """

    _posterior_type = SkewPosterior
    _supports_cache_root = False
    seed: Tensor

    def __init__(
        self,
        datapoints: Tensor | None,
        comparisons: Tensor | None,
        likelihood: Likelihood | None = None,
        covar_module: Kernel | None = None,
        input_transform: InputTransform | None = None,
        *,
        mcmc: TruncatedNormalSampler | None = None,
        num_draws: int = 1024,
        ties: Tensor | None = None,
        choices: IndexLists | None = None,
        rankings: IndexLists | None = None,
        rejected: Tensor | Sequence[int] | None = None,
        accepted: Tensor | Sequence[int] | None = None,
        confidence: Tensor | Sequence[float] | None = None,
        mean_module: Mean | None = None,
        **pairwise_gp_options: Any,
    ) -> None:
        check_count("num_draws", num_draws, least=1)
        if not isinstance(mcmc, TruncatedNormalSampler | None):
            raise UnsupportedError(f"`mcmc` must be a sampler such as ExactHMC(): {mcmc!r}.")
        super().__init__(
            datapoints,
            comparisons,
            likelihood,
            covar_module,
            input_transform,
            ties=ties,
            choices=choices,
            rankings=rankings,
            rejected=rejected,
            accepted=accepted,
            confidence=confidence,
            mean_module=mean_module,
            **pairwise_gp_options,
        )
        self.mcmc = mcmc or ExactHMC()
        self.num_draws = num_draws
        self.register_buffer("seed", torch.tensor(draw_seed()))

    @property
    def draws(self) -> Tensor:
        """The `num_draws x batch x t` draws of `v` that the posterior averages over."""
        return self.snapshot().draws.clone()

    def effective_sample_size(self) -> Tensor:
        """Return how many independent draws `draws` are worth, as `batch x t`."""
        draws = self.snapshot().draws
        sizes = effective_sample_size(draws.flatten(1).cpu().numpy())
        return draws.new_tensor(sizes).view(draws.shape[1:])

    def resample(self) -> None:
        """Replace the posterior's draws with new ones."""
        self.seed.fill_(draw_seed())

    def sample_hallucinations(self, n: int) -> Tensor:
        """Draw fresh values of `v`, the perceived differences behind the answers.

        A duel is one coordinate, the loser's perception less the winner's. Duels come
        first, then ties, choices and rankings; later conditioning appends its own.

        Args:
            n: How many to draw.

        Returns:
            `n x batch x t` draws.
        """
        check_count("n", n, least=1)
        return self.snapshot().sample(self.mcmc, n, draw_seed(), self._warm_starts["ep"])

    def condition_on_hallucination(self, hallucination: Tensor | None = None) -> HallucinatedGP:
        """Take one draw of `v` as if it had been observed, which leaves an ordinary GP.

        Args:
            hallucination: A `batch x t` value of `v`. Defaults to a fresh draw.

        Returns:
            An exact GP that later changes to this model do not affect.
        """
        with torch.no_grad():
            snapshot = self._state(frozen=True)  # Its own, since the user may change the GP.
        if hallucination is None:
            hallucination = self.sample_hallucinations(1)[0]
        v = torch.as_tensor(hallucination).detach().to(snapshot.points)
        if v.shape != (shape := (*self.batch_shape, snapshot.rows.size)):
            raise BotorchTensorDimensionError(
                f"`hallucination` must have shape {shape}, not {tuple(v.shape)}."
            )
        if not v.isfinite().all():
            raise InputDataError("`hallucination` must be finite.")
        return HallucinatedGP(snapshot.given_draws(v.unsqueeze(0)), self.datapoints)

    @staticmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        return snapshot.exact

    def _sampling(self) -> Sampling:
        return Sampling(self.mcmc, self.num_draws, int(self.seed))
