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
    """The exact posterior of a utility given comparisons, which is a skew Gaussian process.

    The posterior is a mixture of ordinary GPs over Markov chain Monte Carlo draws of `v`, the
    vector of noisy utility differences that the person perceived. The draws stay fixed until the
    data or the hyperparameters change, so acquisition functions are deterministic. Their seed is in
    the state dict. `PreferentialGP` describes the shared arguments in detail.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`, or `None`.
        likelihood: A `DuelLikelihood` or `PairwiseProbitLikelihood`. By default the noise is
            learnt.
        covar_module: A GPyTorch kernel. Defaults to Matérn-5/2 with a lengthscale for each input.
        input_transform: A BoTorch input transform, such as `Normalize`.
        mcmc: The sampler of `v`. Defaults to `ExactHMC()`, exact Hamiltonian Monte Carlo.
        num_draws: How many draws of `v` the posterior averages over.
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
        >>> from botorch.fit import fit_gpytorch_mll
        >>> from botorch.models.transforms import Normalize
        >>> model = SkewPreferentialGP(X, comparisons, input_transform=Normalize(d=2))
        >>> mll = fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model))
        >>> model.posterior(torch.rand(10, 2)).mean.shape
        torch.Size([10, 1])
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
        """The `num_draws x batch x t` draws of `v` that the posterior averages over.

        `sample_hallucinations` describes the `t` coordinates.
        """
        return self.snapshot().draws.clone()

    def effective_sample_size(self) -> Tensor:
        """Estimate how many independent draws `draws` is worth.

        Returns:
            `batch x t` effective sample sizes, one for each coordinate of `v`.

        Example:
            >>> worst = model.effective_sample_size().min()
        """
        draws = self.snapshot().draws
        sizes = effective_sample_size(draws.flatten(1).cpu().numpy())
        return draws.new_tensor(sizes).view(draws.shape[1:])

    def resample(self) -> None:
        """Replace the posterior's draws with new ones.

        Example:
            >>> before = model.draws
            >>> model.resample()
            >>> torch.equal(before, model.draws)
            False
        """
        self.seed.fill_(draw_seed())

    def sample_hallucinations(self, n: int) -> Tensor:
        """Draw fresh values of `v`, the perceived utility differences, from their posterior.

        A duel is one of the `t` coordinates: the loser's perceived utility minus the winner's.
        Duels come first, then ties, choices and rankings. Answers added by
        `condition_on_observations` follow the earlier ones.

        Args:
            n: How many values to draw.

        Returns:
            `n x batch x t` draws.

        Raises:
            ValueError: If `n` is not a positive integer.

        Example:
            >>> v = model.sample_hallucinations(8)
            >>> bool((v < 0).all())  # In every draw, each loser was perceived as worse.
            True
        """
        check_count("n", n, least=1)
        return self.snapshot().sample(self.mcmc, n, draw_seed(), self._warm_starts["ep"])

    def condition_on_hallucination(self, hallucination: Tensor | None = None) -> HallucinatedGP:
        """Condition on one draw of `v` as if it had been observed, which gives an ordinary GP.

        Maximising an acquisition function on the result is the hallucination believer of Takeno et
        al. (2023).

        Args:
            hallucination: A `batch x t` value of `v`. Defaults to a fresh draw.

        Returns:
            A `HallucinatedGP`, which later changes to this model do not affect.

        Raises:
            BotorchTensorDimensionError: If `hallucination` has the wrong shape.
            InputDataError: If it is not finite.

        Example:
            >>> from botorch.acquisition import UpperConfidenceBound
            >>> acqf = UpperConfidenceBound(model.condition_on_hallucination(), beta=4.0)
        """
        with torch.no_grad():
            snapshot = self._state(frozen=True)  # Not the cached one: the user may change it.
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
