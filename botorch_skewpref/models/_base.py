"""The base class of the four preferential models."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.models.model import FantasizeMixin
from botorch.models.transforms.input import InputTransform
from botorch.utils.datasets import RankingDataset, SupervisedDataset
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import Likelihood
from gpytorch.means import Mean
from gpytorch.mlls import MarginalLogLikelihood
from gpytorch.models import GP
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import (
    Array,
    fingerprint,
    frozen_transform,
    plain_tensors,
    quick_copy,
    refuse_gradient,
    threads_for,
    without_draws,
)
from botorch_skewpref.inference import (
    APPROXIMATIONS,
    AnswerKeywords,
    IndexLists,
    LikelihoodParameters,
    PreferenceData,
    cold_starts,
    from_ranks,
    solver_work,
)
from botorch_skewpref.models._data import AnswerProperties
from botorch_skewpref.models._fitting import (
    fit_by_botorch,
    fit_in_log_space,
    is_in_log_space,
    log_prior,
)
from botorch_skewpref.models._formats import PICKLED_MODEL_FORMAT, upgrade_model, upgrade_state_dict
from botorch_skewpref.models._gp_prior import (
    LEARNT_UTILITY_SD,
    BowlMean,
    adapt_priors,
    confidence_parameters,
    default_kernel,
    dense_prior,
    has_initial_lengthscales,
    transform_datapoints,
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
_NO_GRADIENT = (
    "A preferential model has no gradient in the options that it was conditioned on. For "
    "look-ahead acquisition functions such as qKnowledgeGradient, use the hallucinated GP: "
    "`SkewPreferentialGP.condition_on_hallucination()`."
)
# The convergence tolerance of EP or Laplace's method when the user asks for the evidence.
_EVIDENCE_TOLERANCE = 1e-6


class PreferentialGP(AnswerProperties, PredictiveModel, GP, FantasizeMixin):  # type: ignore[misc]
    """A Gaussian process (GP) over a utility that is observed only through comparisons.

    This is the abstract base of `SkewPreferentialGP`, `EPPreferentialGP`, `LaplacePreferentialGP`
    and `DuelTSPreferentialGP`, which differ in how they compute the posterior. The first five
    arguments are those of BoTorch's `PairwiseGP`. All computation is in float64.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` duels: indices into `datapoints`, as `[winner, loser]`. It may
            be `None`.
        likelihood: Defaults to a `DuelLikelihood` that learns the noise. A
            `PairwiseProbitLikelihood` fixes the noise variance at 1, and the default kernel's scale
            is learnt instead.
        covar_module: Any GPyTorch kernel. Defaults to Matérn-5/2 of unit scale, with a lengthscale
            for each input.
        input_transform: Any BoTorch input transform.
        ties: `batch x m' x 2` indices of pairs that the person could not tell apart.
        choices: Index lists of options shown together, the chosen one first.
        rankings: Index lists of options shown together, the best first. An inner list holds options
            whose order is unknown, as in `[4, 1, [0, 2]]`; if it is the whole ranking, they all
            tied.
        rejected: Indices of options that failed or were unacceptable. Each is modelled as perceived
            below a threshold that has a standard normal prior. Once there is a rejection, the
            winner of every other answer counts as perceived above it.
        accepted: Indices of options that were acceptable and had no rival left to beat.
        confidence: `batch x m` values: how sure the person was of each duel in `comparisons`.
            Higher is surer, only their order counts, and NaN is "not given". For response times,
            give minus the seconds. Fitting learns how informative they are.
        mean_module: Any GPyTorch mean, the prior mean of the utility. Like the kernel, it sees
            transformed inputs, and its free parameters are learnt. The default is 0. From 9 inputs
            up, the default kernel comes with a concave quadratic trend of uncertain size, which
            favours the centre of the inputs' range.
        **pairwise_gp_options: `PairwiseGP`'s solver settings (`jitter`, `xtol`, `maxfev`,
            `consolidate_rtol` and `consolidate_atol`), which have no effect.

    Raises:
        InputDataError: If a point is not finite, a confidence is infinite, or an index is out of
            range, not a whole number, or repeated within an answer.
        BotorchTensorDimensionError: If a shape is wrong, or the batch shapes do not agree.
        UnsupportedError: If `likelihood` is of another class, or the data exceed a size limit.
        TypeError: If a keyword is unknown.

    Example:
        >>> model = SkewPreferentialGP(X, comparisons, ties=[[0, 1]], rankings=[[2, 3, 4]])
        >>> isinstance(model, PreferentialGP)
        True
    """

    likelihood: DuelLikelihood
    covar_module: Kernel
    mean_module: Mean
    _evidence_method = "ep"
    # A zero added to test points. Its backward pass raises if the conditioning points need a
    # gradient.
    _gradient_guard: Tensor | None = None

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
        confidence: Tensor | Sequence[float] | None = None,
        mean_module: Mean | None = None,
        **pairwise_gp_options: Any,
    ) -> None:
        super().__init__()
        if unknown := pairwise_gp_options.keys() - _PAIRWISE_GP_OPTIONS:
            raise TypeError(f"{type(self).__name__} takes no argument {min(unknown)!r}.")
        self._cache: dict[str, Any] = {}
        self._warm_starts = cold_starts()
        self._inverse_hessian: Array | None = None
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
            confidence=confidence,
        )
        if likelihood is None:
            self.likelihood = DuelLikelihood(batch_shape=self.batch_shape)
        self._adapt_likelihood()
        if self._answers is not None:
            self.to(self._answers.X.device)

    @staticmethod
    @abstractmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        """Compute this model's posterior. This is all that a new model implements."""

    @classmethod
    def construct_inputs(cls, training_data: SupervisedDataset) -> dict[str, Any]:
        """Turn a `RankingDataset` into the constructor's arguments.

        Rankings are kept whole. Options of equal rank are left unordered among
        themselves, unless all of a ranking's options share one rank: that is a tie.

        Args:
            training_data: A dataset whose `Y` holds the `m x k` ranks of the options, 0 the best.

        Returns:
            A dict of `datapoints` and `comparisons`, and `ties` or `rankings` if there are any.

        Raises:
            UnsupportedError: If `training_data` is not a `RankingDataset`.
            InputDataError: If its indices and its ranks are not both `m x k`.
        """
        if not isinstance(training_data, RankingDataset):
            raise UnsupportedError(
                f"`training_data` must be a RankingDataset, not {type(training_data)}."
            )
        options: Any = training_data._X  # The public `X` has lost the indices.
        return {"datapoints": options.values, **from_ranks(options.indices, training_data.Y)}

    @without_draws()
    def set_train_data(
        self,
        datapoints: Tensor | None = None,
        comparisons: Tensor | None = None,
        strict: bool = False,
        update_model: bool = True,
        *,
        ties: Tensor | None = None,
        choices: IndexLists | None = None,
        rankings: IndexLists | None = None,
        rejected: Tensor | Sequence[int] | None = None,
        accepted: Tensor | Sequence[int] | None = None,
        confidence: Tensor | Sequence[float] | None = None,
    ) -> None:
        """Replace the points, or all the answers, or both, and keep the hyperparameters.

        The old answers are kept only if no answers of any kind are given.

        Args:
            datapoints: `batch x n x d` points. Defaults to the old ones.
            comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`.
            strict: Whether to refuse a change in the shape of `datapoints` or `comparisons`.
            update_model: Ignored: predictions always use the current data.
            ties: `batch x m' x 2` indices of pairs that the person could not tell apart.
            choices: Index lists of options shown together, the chosen one first.
            rankings: Index lists of options shown together, the best first.
            rejected: Indices of options that failed or were unacceptable.
            accepted: Indices of options that were acceptable and had no rival left to beat.
            confidence: `batch x m` confidences of the duels. Given alone, it keeps the answers.

        Raises:
            InputDataError: If a point or an index is invalid, there are answers but no points, or
                `strict` is set and a shape changes.
            BotorchTensorDimensionError: If a shape is wrong, or the number of inputs changes.
            UnsupportedError: If the data exceed a size limit, or the model cannot use this kind of
                answer.

        Example:
            >>> model.set_train_data(X[:3], torch.tensor([[2, 0], [2, 1]]))
            >>> model.n, model.m
            (3, 2)
        """
        answers = AnswerKeywords(
            comparisons=comparisons,
            ties=ties,
            choices=choices,
            rankings=rankings,
            rejected=rejected,
            accepted=accepted,
            confidence=confidence,
        )
        old = self._answers
        given = {key: value for key, value in answers.items() if value is not None}
        if datapoints is None:
            if not given:
                return
            if old is None:
                raise InputDataError("Answers need `datapoints` to index.")
            datapoints = old.X
        if old is not None and given.keys() <= {"confidence"}:
            given = old.keywords | given
        new = PreferenceData.parse(datapoints, given)
        if strict and old is not None:
            _check_same_shape("datapoints", old.X, new.X)
            _check_same_shape("comparisons", old.comparisons, new.comparisons)
        self._set_answers(new, extends=False)

    def condition_on_observations(  # type: ignore[override]
        self,
        X: Tensor,
        Y: Tensor | None = None,
        *,
        ties: Tensor | None = None,
        choices: IndexLists | None = None,
        rankings: IndexLists | None = None,
        rejected: Tensor | Sequence[int] | None = None,
        accepted: Tensor | Sequence[int] | None = None,
        confidence: Tensor | Sequence[float] | None = None,
    ) -> Self:
        """Return a copy of the model with new answers added.

        Refitting the copy is fast, as it starts from this model's solution. It is not
        differentiable in `X`.

        Args:
            X: `batch x n x d` new points, in the original units. All the indices below are into
                `X`.
            Y: `batch x m x 2` duels, as `[winner, loser]`.
            ties: `batch x m' x 2` indices of pairs that the person could not tell apart.
            choices: Index lists of options shown together, the chosen one first.
            rankings: Index lists of options shown together, the best first.
            rejected: Indices of options that failed or were unacceptable.
            accepted: Indices of options that were acceptable and had no rival left to beat.
            confidence: `batch x m` confidences of the new duels, on the scale of the old ones.

        Returns:
            A model of the same class with the same hyperparameters.

        Raises:
            InputDataError: If a point is not finite, a confidence is infinite, or an index is out
                of range, not a whole number, or repeated within an answer.
            BotorchTensorDimensionError: If a shape is wrong, or the batch shapes do not agree.
            UnsupportedError: If the data exceed a size limit, or the model cannot use this kind of
                answer.

        Example:
            >>> duel = torch.tensor([[0.5, 0.5], [0.9, 0.9]])
            >>> model = model.condition_on_observations(duel, torch.tensor([[0, 1]]))
        """
        answers = AnswerKeywords(
            comparisons=Y,
            ties=ties,
            choices=choices,
            rankings=rankings,
            rejected=rejected,
            accepted=accepted,
            confidence=confidence,
        )
        new = PreferenceData.parse(X, answers, names={"datapoints": "X", "comparisons": "Y"})
        joined = new if self._answers is None else self._answers.extend(new)
        # The answers never change in place, so they need no copy.
        model = quick_copy(self, {id(self._answers): self._answers})
        model._set_answers(joined, extends=True)
        model._gradient_guard = self._gradient_guard
        if isinstance(X, Tensor) and X.requires_grad and torch.is_grad_enabled():
            guard = refuse_gradient(X, _NO_GRADIENT)
            inherited = self._gradient_guard
            model._gradient_guard = guard if inherited is None else guard + inherited
        return model

    def log_evidence(self, method: str | None = None) -> Tensor:
        """Compute the log marginal likelihood of the answers, without the hyperpriors.

        Args:
            method: `"ep"` (expectation propagation) or `"laplace"`, which are differentiable in the
                hyperparameters, or `"exact"`, a numerical integral for up to 200 comparisons.
                Defaults to the method that the model is fitted by.

        Returns:
            A tensor of the model's batch shape.

        Raises:
            ValueError: If `method` is unknown.
            UnsupportedError: If `"exact"` is given more than 200 comparisons, or `"laplace"`
                anything but plain duels.

        Example:
            >>> log_evidence = model.log_evidence("ep").item()
        """
        if method not in (None, "exact", *APPROXIMATIONS):
            raise ValueError(
                f"`method` must be one of {[*APPROXIMATIONS, 'exact']}, not {method!r}."
            )
        if method == "exact":
            return self.snapshot().integrated_log_evidence()
        state = self._state(frozen=False)
        return state.log_evidence(method or self._evidence_method, _EVIDENCE_TOLERANCE)

    def compute_custom_loss(self, mll: MarginalLogLikelihood) -> Tensor:
        """Compute the loss that BoTorch's fitting functions minimise.

        Args:
            mll: The marginal log likelihood of this model. Its `method`, if any, selects the
                approximation of the evidence.

        Returns:
            A scalar, the negative of the log evidence plus the log hyperpriors, summed over
            batches.

        Raises:
            UnsupportedError: If the method is `"laplace"` and the answers are not plain duels.
        """
        return self._loss(self._method_of(mll), _EVIDENCE_TOLERANCE)

    def custom_fit(
        self,
        mll: MarginalLogLikelihood,
        closure: Callable | None = None,
        closure_kwargs: dict[str, Any] | None = None,
        optimizer_kwargs: dict[str, Any] | None = None,
        optimizer: Callable | None = None,
        **retry_options: Any,
    ) -> MarginalLogLikelihood:
        """Fit the hyperparameters, starting from their current values.

        `fit_gpytorch_mll` calls this. The default hyperparameters are fitted by a BFGS optimiser
        that resumes from the last fit. BoTorch's optimiser is used instead for the parameters of
        custom modules, or if a closure, an optimiser or options for either are given.

        Args:
            mll: The marginal log likelihood of this model.
            closure: A function that returns the loss and its gradients, in place of BoTorch's
                default.
            closure_kwargs: Keyword arguments of `closure`.
            optimizer_kwargs: Keyword arguments of `optimizer`.
            optimizer: A BoTorch fitting routine, such as `fit_gpytorch_mll_torch`.
            **retry_options: Ignored, as there is only one attempt.

        Returns:
            `mll`, in evaluation mode.

        Raises:
            UnsupportedError: If the method is `"laplace"` and the answers are not plain duels.
        """
        mll.train()
        answers = self._answers
        if answers is None or answers.rows.size == 0:
            return mll.eval()
        points = transform_datapoints(self._transform, answers.X, learn=True)
        adapt_priors(self.covar_module, self.mean_module, self._transform, points)
        distinct = points[..., answers.consolidated.indices, :]
        is_customised = closure or closure_kwargs or optimizer_kwargs or optimizer
        with threads_for(solver_work(answers.rows.size, distinct)):
            if is_customised or not is_in_log_space(mll):
                fit_by_botorch(mll, closure, closure_kwargs, optimizer_kwargs, optimizer)
                return mll.eval()
            method = self._method_of(mll)
            # Unless the transform has parameters, its result holds for the whole fit.
            loss = partial(self._loss, method, points=None if distinct.requires_grad else distinct)
            start = self._inverse_hessian
            self._inverse_hessian = fit_in_log_space(mll, loss, answers, method, start)
        return mll.eval()

    @without_draws()
    def snapshot(self) -> ModelState:
        """Freeze the answers and hyperparameters, for the package's strategies, plots and studies.

        Returns:
            An internal object, whose members are not public. Later changes to the model do not
            affect it.
        """
        return self._cached("snapshot", partial(self._state, frozen=True))

    @property
    def datapoints(self) -> Tensor | None:
        """The `batch x n x d` points as given, duplicates included, in float64."""
        return None if self._answers is None else self._answers.X.clone()

    @datapoints.setter
    def datapoints(self, value: Tensor) -> None:
        self.set_train_data(datapoints=value)

    @property
    def comparisons(self) -> Tensor | None:
        """The `batch x m x 2` indices of each duel's winner and loser."""
        return None if self._answers is None else self._answers.comparisons.clone()

    @comparisons.setter
    def comparisons(self, value: Tensor) -> None:
        self.set_train_data(comparisons=value)

    unconsolidated_datapoints = consolidated_datapoints = datapoints
    unconsolidated_comparisons = consolidated_comparisons = train_targets = comparisons

    @property
    def utility(self) -> Tensor | None:
        """The `batch x n` posterior means at `datapoints`."""
        if self._answers is None:
            return None
        with torch.no_grad():
            points = transform_datapoints(self._transform, self._answers.X)
            means, _ = self._predictor().marginals(points)
        return means

    unconsolidated_utility = utility

    @property
    def jnd(self) -> Tensor:
        """The `batch x 1` just-noticeable difference (jnd) in use.

        Two options tie if their perceived utilities differ by less. Unless the likelihood fixes it,
        it is 0 until the model has a tie.
        """
        jnd = self.likelihood.jnd
        tied = self._answers is not None and self._answers.rows.tied.any()
        if tied or self.likelihood._fixed_jnd:
            return jnd
        return torch.zeros_like(jnd)

    def forward(self, X: Tensor) -> MultivariateNormal:
        """Approximate the posterior by a normal distribution with the same mean and covariance.

        In training mode the moments come from expectation propagation, so that a training loop
        never runs the sampler.

        Args:
            X: `batch x q x d` points, in the original units.

        Returns:
            A `MultivariateNormal` over `batch x q` utilities.

        Raises:
            BotorchTensorDimensionError: If `X` has the wrong shape.
            InputDataError: If a point is not finite.
        """
        predictor = self.snapshot().ep if self.training else self._predictor(X.shape[-1])
        return GaussianPosterior(predictor, predictor.prepare(X)).distribution

    def train(self, mode: bool = True) -> Self:
        """Set training or evaluation mode.

        Unlike in other BoTorch models, the stored datapoints are not transformed.

        Args:
            mode: `True` for training mode, `False` for evaluation mode.

        Returns:
            The model.
        """
        return Module.train(self, mode)

    def eval(self) -> Self:
        """Set evaluation mode.

        Returns:
            The model.
        """
        return self.train(False)

    def transform_inputs(self, X: Tensor, input_transform: Module | None = None) -> Tensor:
        """Apply an input transform, in float64.

        Args:
            X: `batch x q x d` points.
            input_transform: The transform to apply. Defaults to the model's, if it has one.

        Returns:
            The `batch x q x d'` transformed points.
        """
        return super().transform_inputs(X.double(), input_transform)

    def __getstate__(self) -> dict[str, Any]:
        state = {**super().__getstate__(), "_format": PICKLED_MODEL_FORMAT}
        return state | {"_cache": {}, "_gradient_guard": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_model(state))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        upgrade_state_dict(self, state_dict, prefix)
        super()._load_from_state_dict(state_dict, prefix, *args)

    def _prepare(self, X: Tensor) -> tuple[PredictionStrategy, Tensor]:
        predictor, Z = super()._prepare(X)
        return predictor, Z if self._gradient_guard is None else Z + self._gradient_guard

    def _set_answers(self, answers: PreferenceData, extends: bool) -> None:
        batch = answers.X.shape[:-2]
        for name in ("covar_module", "likelihood"):
            _check_batch(getattr(self, name, None), name, batch)
        if self.dim not in (None, answers.X.shape[-1]):
            raise BotorchTensorDimensionError(
                f"`datapoints` must have {self.dim} inputs, not {answers.X.shape[-1]}."
            )
        # Fantasies are alternatives to compare, so they all keep the priors of their parent.
        is_fantasy = extends and self._answers is not None and batch != self.batch_shape
        is_unfitted = not is_fantasy and has_initial_lengthscales(self.covar_module)
        learn_bounds = self.dim is None or is_unfitted or not extends
        points = transform_datapoints(self._transform, answers.X, learn_bounds)
        if not points.isfinite().all():
            raise InputDataError(
                "`input_transform` turns `datapoints` into NaN or infinity. Are two of "
                "its bounds equal?"
            )
        if not extends or batch != self.batch_shape:
            self._warm_starts = cold_starts()
        self._answers = answers
        self._cache = {}
        if not is_fantasy:
            adapt_priors(self.covar_module, self.mean_module, self._transform, points)
        if hasattr(self, "likelihood"):  # The default is built once the batch shape is known.
            self._adapt_likelihood()

    def _adapt_likelihood(self) -> None:
        if self._answers is not None and self._answers.confidence is not None:
            self.likelihood._register_confidence()

    @property
    def _transform(self) -> Module | None:
        return getattr(self, "input_transform", None)

    def _cached(self, name: str, compute: Callable[[], _T]) -> _T:
        """Cache a result until the data, a hyperparameter or a setting changes."""
        state = [self._sampling(), *fingerprint(self)]
        if self._cache.get("state") != state:
            self._cache = {"state": state}
        if name not in self._cache:
            with plain_tensors():
                self._cache[name] = compute()
        return self._cache[name]

    def _state(self, frozen: bool, points: Tensor | None = None) -> ModelState:
        """Assemble the prior and the likelihood.

        Args:
            frozen: Whether to copy the hyperparameters. Else gradients flow to them.
            points: The distinct transformed datapoints, if they are known.
        """
        answers = self._answers or PreferenceData.parse(torch.empty(0, 1), {})
        transform = self._transform
        if points is None:
            points = transform_datapoints(self._answers and transform, answers.shown)
        kernel, mean = dense_prior(self.covar_module, self.mean_module, points.shape[-1], frozen)
        likelihood = LikelihoodParameters(self.likelihood.noise, self.jnd)
        likelihood = likelihood.map(lambda values: values[..., 0].expand(self.batch_shape))
        if answers.consolidated.rows.confidence is not None:
            utility_sd = kernel.variance(points).mean(-1).sqrt()
            confidence = confidence_parameters(self.likelihood.raw_confidence, utility_sd)
            likelihood = likelihood._replace(confidence=confidence)
        if frozen:
            transform = None if transform is None else frozen_transform(transform)
            points = _detached_copy(points)
            likelihood = likelihood.map(_detached_copy)
        return ModelState(
            kernel=kernel,
            mean=mean,
            transform=transform,
            points=points,
            likelihood=likelihood,
            dim=self.dim,
            answers=answers,
            warm_starts=self._warm_starts,
            infer=self._infer,
            sampling=self._sampling() if frozen else None,
        )

    def _loss(
        self,
        method: str,
        tolerance: float,
        *,
        inducing: Tensor | None = None,
        points: Tensor | None = None,
    ) -> Tensor:
        state = self._state(frozen=False, points=points)
        evidence = replace(state, inducing=inducing).log_evidence(method, tolerance)
        return -(evidence.sum() + log_prior(self))

    def _method_of(self, mll: MarginalLogLikelihood) -> str:
        """The approximation of the evidence that `mll` asks for, or else this model's."""
        return getattr(mll, "method", None) or self._evidence_method

    def _sampling(self) -> Sampling | None:
        return None

    def _conditional(self) -> ConditionalGP:
        return self.snapshot().posterior


def _detached_copy(tensor: Tensor) -> Tensor:
    return tensor.detach().clone()


def _check_same_shape(name: str, before: Tensor, after: Tensor) -> None:
    if before.shape != after.shape:
        raise InputDataError(
            f"`strict`: `{name}` was {tuple(before.shape)}, is now {tuple(after.shape)}."
        )


def _check_batch(module: Any, name: str, batch: torch.Size) -> None:
    if module is None:
        return
    own = module.batch_shape if isinstance(module, Kernel) else module.raw_noise.shape[:-1]
    sizes = zip(reversed(own), reversed(batch), strict=False)
    if len(own) > len(batch) or any(a not in (1, b) for a, b in sizes):
        raise BotorchTensorDimensionError(
            f"`{name}` has batch shape {tuple(own)}, but the data have {tuple(batch)}."
        )
