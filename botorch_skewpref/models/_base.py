"""What the four preferential models share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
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
from gpytorch.mlls import MarginalLogLikelihood
from gpytorch.models import GP
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._answers import Answers, IndexLists
from botorch_skewpref._kernels import (
    LEARNT_UTILITY_SD,
    BowlMean,
    adapt_kernel,
    default_kernel,
    dense_prior,
    extent_of,
    has_default_prior,
    is_untouched,
    mean_at,
    unit_lengthscale,
)
from botorch_skewpref._posterior import (
    APPROXIMATIONS,
    Conditional,
    GaussianPosterior,
    OptionSpace,
    PredictiveModel,
    Predictor,
    Sampling,
    Snapshot,
    Solver,
    Way,
    WayInputs,
    inducing_prior,
    latent_prior,
    log_evidence,
    options_are_fewer,
)
from botorch_skewpref._support import Array, fingerprint, frozen_transform, plain_tensors
from botorch_skewpref.models._data import AnswersMixin
from botorch_skewpref.models._fitting import all_logarithms, fit_by_botorch, log_prior, minimise
from botorch_skewpref.models._formats import upgrade_pickled_model, upgrade_state_dict
from botorch_skewpref.models._likelihood import DuelLikelihood

_T = TypeVar("_T")
# These tune PairwiseGP's solver, which has no counterpart here.
_PAIRWISE_GP_OPTIONS = {"jitter", "xtol", "consolidate_rtol", "consolidate_atol", "maxfev"}
# The evidence's error is of second order in the sites', so a fit can be loose.
_FIT_TOLERANCE = 1e-2
# Past the first of these a cold fit starts on inducing points, and past the second it ends there.
_MOST_ROWS_TO_FIT_COLD, _MOST_ROWS_TO_FIT_EXACTLY = 400, 2500


class PreferentialGP(AnswersMixin, PredictiveModel, GP, FantasizeMixin):  # type: ignore[misc]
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

    _evidence_method = "ep"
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
        self._solvers = {method: Solver(method) for method in APPROXIMATIONS}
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
    def _infer(snapshot: Snapshot) -> Conditional:
        """Compute this model's posterior. This is all that a new model implements."""

    def snapshot(self) -> Snapshot:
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

    def log_evidence(self, method: str | None = None) -> Tensor:
        """Compute the log probability of the answers, without the hyperparameters' priors.

        Args:
            method: `"ep"` or `"laplace"`, which are differentiable in the hyperparameters,
                or `"exact"`, a numerical integral for up to 200 comparisons. Defaults to
                the one that the model is fitted by.

        Returns:
            A tensor of the model's batch shape.
        """
        if method not in (None, "exact", *APPROXIMATIONS):
            raise ValueError(
                f"`method` must be one of {[*APPROXIMATIONS, 'exact']}, not {method!r}."
            )
        if method != "exact" or self._answers is None or self._answers.rows.size == 0:
            return self._log_evidence(method, tolerance=1e-6)
        snapshot = self.snapshot()
        values = [way.integrate() for way in snapshot.ways.values()]
        return snapshot.noise.new_tensor(values).view(self.batch_shape)

    def compute_custom_loss(self, mll: MarginalLogLikelihood) -> Tensor:
        """Return the loss that BoTorch's fitting functions minimise."""
        return self._loss(mll, tolerance=1e-6)

    def custom_fit(
        self,
        mll: MarginalLogLikelihood,
        closure: Callable | None = None,
        closure_kwargs: dict[str, Any] | None = None,
        optimizer_kwargs: dict[str, Any] | None = None,
        optimizer: Callable | None = None,
        **retry_options: Any,
    ) -> MarginalLogLikelihood:
        """Fit the hyperparameters, starting from their present values.

        `fit_gpytorch_mll` calls this. The default hyperparameters have a fast optimiser,
        which resumes from the last fit. Those of your own modules go to BoTorch's, as do
        all if you give a closure, an optimiser or options for one. There is one attempt, so
        `retry_options` are not used.
        """
        mll.train()
        if self._answers is not None and self._answers.rows.size:
            points = self._transformed(self._answers.X, learn=True)
            self._adapt_priors(points)
            given = closure or closure_kwargs or optimizer_kwargs or optimizer
            if given or not all_logarithms(mll):
                fit_by_botorch(mll, closure, closure_kwargs, optimizer_kwargs, optimizer)
            else:
                self._fit_logarithms(mll, self._answers, points)
        return mll.eval()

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

    def _prepare(self, X: Tensor) -> tuple[Predictor, Tensor]:
        predictor, Z = super()._prepare(X)
        return predictor, Z if self._gradient_guard is None else Z + self._gradient_guard

    def _set_answers(self, answers: Answers, extends: bool) -> None:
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
            self._solvers = {method: Solver(method) for method in APPROXIMATIONS}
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
        self, answers: Answers, points: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The distinct transformed points, and the `batch` noises and jnds."""
        if points is None:
            points = self._transformed(answers.X[..., answers.distinct[0], :])
        noise, jnd = self.likelihood.noise[..., 0], self.jnd[..., 0]
        return points, noise.expand(self.batch_shape), jnd.expand(self.batch_shape)

    def _log_evidence(
        self,
        method: str | None,
        tolerance: float,
        points: Tensor | None = None,
        rough: bool = False,
    ) -> Tensor:
        """The evidence at the distinct `points`; if `rough`, through a few inducing ones."""
        if self._answers is None or self._answers.rows.size == 0:
            return torch.zeros(self.batch_shape, dtype=torch.float64)
        points, noise, jnd = self._inputs(self._answers, points)
        kernel, mean = dense_prior(
            self.covar_module, self.mean_module, points.shape[-1], frozen=False
        )
        rows = self._answers.distinct[1]
        if rough:
            prior, left_out = inducing_prior(kernel, points, rows)
            way: type[Way] = OptionSpace
            noise = noise + left_out
        else:
            way, prior = latent_prior(kernel.within(points), rows)
        inputs = WayInputs(prior, noise, jnd, rows.differences(mean_at(mean, points)))
        solver = self._solvers[method or self._evidence_method]
        return log_evidence(inputs, way, rows, solver, tolerance)

    def _loss(
        self,
        mll: MarginalLogLikelihood,
        tolerance: float,
        points: Tensor | None = None,
        rough: bool = False,
    ) -> Tensor:
        evidence = self._log_evidence(getattr(mll, "method", None), tolerance, points, rough)
        return -(evidence.sum() + log_prior(self))

    def _fit_logarithms(self, mll: MarginalLogLikelihood, answers: Answers, points: Tensor) -> None:
        named, rows = answers.distinct
        # Unless the transform has parameters, its result holds for the whole fit.
        fixed = None if points.requires_grad else points[..., named, :]
        loss = partial(self._loss, mll, _FIT_TOLERANCE, fixed)
        by_ep = (getattr(mll, "method", None) or self._evidence_method) == "ep"
        large = rows.size > _MOST_ROWS_TO_FIT_COLD and not options_are_fewer(rows.size, len(named))
        if by_ep and large and not self.batch_shape:
            if rows.size > _MOST_ROWS_TO_FIT_EXACTLY:
                loss = partial(loss, rough=True)
            elif self._curvature is None:
                self._curvature = minimise(partial(loss, rough=True), mll, None, rows.size)
        self._curvature = minimise(loss, mll, self._curvature, rows.size)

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
    def _take_snapshot(self) -> Snapshot:
        answers = self._answers or Answers.parse(torch.empty(0, 1), None)
        points, noise, jnd = self._inputs(answers)
        transform = self._modules.get("input_transform")
        return Snapshot(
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

    def _conditional(self) -> Conditional:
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
