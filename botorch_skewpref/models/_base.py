"""What the four preferential models share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.models.model import FantasizeMixin
from botorch.models.transforms.input import InputTransform
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import Likelihood
from gpytorch.means import Mean
from gpytorch.models import GP
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import Array, fingerprint, frozen_transform, plain_tensors
from botorch_skewpref.inference import APPROXIMATIONS, IndexLists, PreferenceData, WarmStart
from botorch_skewpref.models._fitting import FittingMixin
from botorch_skewpref.models._formats import upgrade_pickled_model, upgrade_state_dict
from botorch_skewpref.models._gp_prior import (
    LEARNT_UTILITY_SD,
    BowlMean,
    adapt_kernel,
    default_kernel,
    dense_prior,
    extent_of,
    has_default_prior,
    is_untouched,
    unit_lengthscale,
)
from botorch_skewpref.models._likelihood import DuelLikelihood
from botorch_skewpref.models._posterior import (
    ConditionalGP,
    GaussianPosterior,
    ModelState,
    PredictionStrategy,
    PredictiveModel,
    Sampling,
)

_T = TypeVar("_T")
# These tune PairwiseGP's solver, which has no counterpart here.
_PAIRWISE_GP_OPTIONS = {"jitter", "xtol", "consolidate_rtol", "consolidate_atol", "maxfev"}


class PreferentialGP(FittingMixin, PredictiveModel, GP, FantasizeMixin):  # type: ignore[misc]
    """A GP over a utility that is known only through a person's comparisons.

    This is the base of the four models, which differ in how they treat the posterior.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`.
        likelihood: Defaults to a `DuelLikelihood` that learns the noise. A
            `PairwiseProbitLikelihood` fixes it at 1, and the kernel's scale is learnt.
        covar_module: Any GPyTorch kernel. Defaults to Matérn-5/2 of unit scale, with a
            lengthscale for each input.
        input_transform: Any BoTorch input transform.
        ties: `batch x m x 2` indices of pairs that the person could not tell apart.
        choices: Index lists of options shown together, the chosen first.
        rankings: Index lists of options shown together, the best first. An inner list
            holds options whose order is unknown, as in `[4, 1, [0, 2]]`; if it is the
            whole ranking, they all tied.
        rejected: Indices of options that failed or were unacceptable. Each was perceived below
            a threshold that has a standard normal prior. Once there is one, the pick of every
            other answer counts as perceived above it.
        accepted: Indices of options that were acceptable and had no rival left to beat.
        mean_module: Any GPyTorch mean: what is believed before any answer. Like the kernel,
            it sees transformed inputs, and its free parameters are learnt. The default is 0;
            from 9 inputs up, the default kernel comes with a bowl of unknown depth.
        **pairwise_gp_options: `PairwiseGP`'s solver settings, such as `jitter`, are
            accepted and have no effect.
    """

    likelihood: DuelLikelihood
    covar_module: Kernel
    mean_module: Mean

    def __init__(
        self,
        datapoints: Tensor | None,
        comparisons: Tensor | None,
        likelihood: Likelihood | None = None,
        covar_module: Kernel | None = None,
        input_transform: InputTransform | None = None,
        *,
        ties: Tensor | None = None,
        choices: IndexLists | None = None,
        rankings: IndexLists | None = None,
        rejected: Tensor | Sequence[int] | None = None,
        accepted: Tensor | Sequence[int] | None = None,
        mean_module: Mean | None = None,
        **pairwise_gp_options: Any,
    ) -> None:
        super().__init__()
        if unknown := pairwise_gp_options.keys() - _PAIRWISE_GP_OPTIONS:
            raise TypeError(f"{type(self).__name__} takes no argument {min(unknown)!r}.")
        self._cache: dict[str, Any] = {}
        self._solvers = {method: WarmStart(method) for method in APPROXIMATIONS}
        self._curvature: Array | None = None
        learn_scale = isinstance(likelihood, PairwiseProbitLikelihood)
        if learn_scale:
            likelihood = DuelLikelihood(noise=1.0)
        elif likelihood is not None and not isinstance(likelihood, DuelLikelihood):
            raise UnsupportedError(
                "The exact posterior needs Gaussian noise: `likelihood` must be a "
                f"DuelLikelihood or PairwiseProbitLikelihood, not {type(likelihood).__name__}."
            )
        if input_transform is not None:
            self.input_transform = input_transform.double()
        if likelihood is not None:
            self.likelihood = likelihood.double()
        self.covar_module = (covar_module or default_kernel(learn_scale)).double()
        self.mean_module = (
            mean_module or BowlMean(LEARNT_UTILITY_SD if learn_scale else 1.0)
        ).double()
        self.set_train_data(
            datapoints,
            comparisons,
            ties=ties,
            choices=choices,
            rankings=rankings,
            rejected=rejected,
            accepted=accepted,
        )
        if likelihood is None:
            self.likelihood = DuelLikelihood(batch_shape=self.batch_shape)
        if self._answers is not None:
            self.to(self._answers.X.device)

    @staticmethod
    @abstractmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        """Compute this model's posterior. This is all that a new model implements."""

    def snapshot(self) -> ModelState:
        """Freeze the answers and hyperparameters, for strategies, plots and studies.

        This is how the package's other layers read a model. Later changes to the model do
        not affect the result, whose members are not public.
        """
        return self._cached("snapshot", self._take_snapshot)

    @property
    def utility(self) -> Tensor | None:
        """The `batch x n` posterior means at `datapoints`."""
        if self._answers is None:
            return None
        with torch.no_grad():
            return self._predictor().marginals(self._transformed(self._answers.X))[0]

    unconsolidated_utility = utility

    @property
    def jnd(self) -> Tensor:
        """The `batch x 1` just-noticeable difference in force: 0 until there is a tie."""
        jnd = self.likelihood.jnd
        tied = self._answers is not None and self._answers.rows.tied.any()
        if tied or self.likelihood._fixed_jnd:
            return jnd
        return torch.zeros_like(jnd)

    def forward(self, X: Tensor) -> MultivariateNormal:
        """Return a normal with the posterior's mean and covariance at `batch x q x d` points.

        In training mode it is EP's, so that a training loop never waits for a sampler.
        """
        predictor = self.snapshot().ep if self.training else self._predictor(X.shape[-1])
        return GaussianPosterior(predictor, predictor.prepare(X)).distribution

    def train(self, mode: bool = True) -> Self:
        """Set the mode. Unlike in other BoTorch models, the datapoints stay as given."""
        return Module.train(self, mode)

    def eval(self) -> Self:
        """Set evaluation mode."""
        return self.train(False)

    def transform_inputs(self, X: Tensor, input_transform: Module | None = None) -> Tensor:
        """Transform `batch x q x d` points, in float64."""
        return super().transform_inputs(X.double(), input_transform)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_cache": {}, "_gradient_guard": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        upgrade_pickled_model(self)

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        upgrade_state_dict(self, state_dict, prefix)
        super()._load_from_state_dict(state_dict, prefix, *args)

    def _prepare(self, X: Tensor) -> tuple[PredictionStrategy, Tensor]:
        predictor, Z = super()._prepare(X)
        return predictor, Z if self._gradient_guard is None else Z + self._gradient_guard

    def _set_answers(self, answers: PreferenceData, extends: bool) -> None:
        batch = answers.X.shape[:-2]
        for name in ("covar_module", "likelihood"):
            _check_batch(self._modules.get(name), name, batch)
        if self.dim not in (None, answers.X.shape[-1]):
            raise BotorchTensorDimensionError(
                f"`datapoints` must have {self.dim} inputs, not {answers.X.shape[-1]}."
            )
        # Fantasies are alternatives to compare, so they all keep the priors of their parent.
        fantasy = extends and self._answers is not None and batch != self.batch_shape
        unfitted = not fantasy and is_untouched(self.covar_module)
        points = self._transformed(answers.X, learn=self.dim is None or unfitted or not extends)
        if not points.isfinite().all():
            raise InputDataError(
                "`input_transform` turns `datapoints` into NaN or infinity. Are two of "
                "its bounds equal?"
            )
        if not extends or batch != self.batch_shape:
            self._solvers = {method: WarmStart(method) for method in APPROXIMATIONS}
        self._answers, self._cache = answers, {}
        if not fantasy:
            self._adapt_priors(points)

    def _adapt_priors(self, points: Tensor) -> None:
        """Give the default priors the units of all the transformed points so far."""
        extent = extent_of(points, self._modules.get("input_transform"))
        medians = unit_lengthscale(extent.parameters) * extent.width
        adapt_kernel(self.covar_module, medians, self.batch_shape)
        if isinstance(self.mean_module, BowlMean):
            self.mean_module.adapt(extent, wanted=has_default_prior(self.covar_module))

    def _transformed(self, X: Tensor, learn: bool = False) -> Tensor:
        """Datapoints as the kernel sees them. With `learn`, learnt bounds may move."""
        transform: Any = self._modules.get("input_transform")
        if transform is None or X.shape[-2] == 0:
            return X
        if learn and transform.training:
            return transform(X.clone())
        return transform.preprocess_transform(X.clone())

    def _inputs(
        self, answers: PreferenceData, points: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The distinct transformed points, and the `batch` noises and jnds."""
        if points is None:
            points = self._transformed(answers.X[..., answers.distinct[0], :])
        noise, jnd = self.likelihood.noise[..., 0], self.jnd[..., 0]
        return points, noise.expand(self.batch_shape), jnd.expand(self.batch_shape)

    def _cached(self, name: str, compute: Callable[[], _T]) -> _T:
        """Keep a result until the data, a hyperparameter or a setting changes."""
        state = [self._sampling(), *fingerprint(self)]
        if self._cache.get("state") != state:
            self._cache = {"state": state}
        if name not in self._cache:
            with plain_tensors():
                self._cache[name] = compute()
        return self._cache[name]

    @torch.no_grad()
    def _take_snapshot(self) -> ModelState:
        answers = self._answers or PreferenceData.parse(torch.empty(0, 1), None)
        points, noise, jnd = self._inputs(answers)
        transform = self._modules.get("input_transform")
        return ModelState(
            *dense_prior(self.covar_module, self.mean_module, points.shape[-1], frozen=True),
            None if transform is None else frozen_transform(transform),
            points.clone(),
            answers.distinct[1],
            noise.clone(),
            jnd.clone(),
            self.dim,
            answers,
            self._solvers,
            self._infer,
            self._sampling(),
        )

    def _sampling(self) -> Sampling | None:
        return None

    def _conditional(self) -> ConditionalGP:
        return self.snapshot().posterior


def _check_batch(module: Any, name: str, batch: torch.Size) -> None:
    if module is None:
        return
    own = module.batch_shape if isinstance(module, Kernel) else module.raw_noise.shape[:-1]
    sizes = zip(reversed(own), reversed(batch), strict=False)
    if len(own) > len(batch) or any(a not in (1, b) for a, b in sizes):
        raise BotorchTensorDimensionError(
            f"`{name}` has batch shape {tuple(own)}, but the data have {tuple(batch)}."
        )
