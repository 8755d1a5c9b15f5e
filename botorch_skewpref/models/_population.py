"""A prior for one person, learnt from many."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any, Self, cast

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, InputDataWarning
from botorch.models.transforms.input import AffineInputTransform, Normalize
from gpytorch.kernels import Kernel, MaternKernel, ScaleKernel
from gpytorch.means import Mean, ZeroMean
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import check_people, checked_points, quick_copy, recording_gradients
from botorch_skewpref.inference import PreferenceData
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._formats import POPULATION_FORMAT, upgrade_population
from botorch_skewpref.models._gp_prior import (
    BowlMean,
    default_kernel,
    has_default_prior,
    learn_scale_about,
)
from botorch_skewpref.models._hierarchical import BasisMean, PersonPrior, SharedFeatures
from botorch_skewpref.models._likelihood import DuelLikelihood
from botorch_skewpref.models._pooling import SharedModules, fit_hierarchy
from botorch_skewpref.models._skew import SkewPreferentialGP

_OWN_VARIANCE_LOG_SD = 1.5
_NOISE_LOG_SD = 1.2


class Population:
    """What earlier people teach about the next one: a prior mean and a prior kernel.

    Get one from `Population.fit`. It holds nobody's answers, only up to 128 of the options
    that were shown, so it can be shipped: `torch.save` and `pickle` both store it.

    Example:
        >>> population = Population.fit([SkewPreferentialGP(X, duels) for X, duels in people])
        >>> newcomer = population.model()
        >>> duel = suggest_duel(newcomer, bounds)
    """

    def __init__(self, shared: SharedFeatures, prior: PersonPrior) -> None:
        self._format = POPULATION_FORMAT
        self._shared = shared
        self._prior = prior

    @classmethod
    @recording_gradients()
    def fit(cls, models: Iterable[PreferentialGP]) -> Self:
        """Learn from one model for each person, at a cost linear in people.

        Args:
            models: Models of the same inputs, with answers of any kind. They need not be fitted.
                The first one's input transform, kernel and mean stand for all, as do its noise
                and just-noticeable difference if they are fixed.

        Returns:
            The population.
        """
        models = _checked(list(models))
        people = [cast(PreferenceData, model._answers) for model in models]
        options = torch.cat([answers.shown for answers in people])
        _warn_if_settings_differ(models)
        modules = _shared_modules(models[0], options)
        hierarchy = fit_hierarchy(dict(enumerate(people)), options, modules)
        return cls(hierarchy.shared, hierarchy.prior_for(None))

    def model(
        self,
        datapoints: Tensor | None = None,
        comparisons: Tensor | None = None,
        *,
        model_class: type = SkewPreferentialGP,
        **answers: Any,
    ) -> SkewPreferentialGP:
        """Build the model of one person under this prior.

        It predicts well as it is. Fitting it learns the person's noise, and how much of their
        taste is their own, which protects someone who is unlike the others.

        Args:
            datapoints: `n x d` options, or `None` for a newcomer.
            comparisons: `m x 2` indices, as `[winner, loser]`.
            model_class: Another of the four models, if you want one.
            **answers: Further arguments of `SkewPreferentialGP`, such as `rankings`.

        Returns:
            An ordinary `SkewPreferentialGP`.
        """
        shared = self._shared
        prior = self._prior
        variances, axes = torch.linalg.eigh(prior.covariance)
        root = axes * variances.clamp_min(0).sqrt()
        mean = BasisMean(shared.basis, prior.mean, root, prior.agreement_sd, shared.mean)
        mean, kernel, transform = quick_copy((mean, shared.kernel, shared.transform), {})
        own_variance = prior.own_variance * kernel.outputscale.item()
        learn_scale_about(kernel, own_variance, _OWN_VARIANCE_LOG_SD)
        fixed = {name: getattr(shared.likelihood, name) for name in shared.fixed}
        likelihood = DuelLikelihood(**fixed)._centre_on(prior.likelihood, _NOISE_LOG_SD)
        points = prior.mean.new_empty(0, shared.dim) if datapoints is None else datapoints
        points = points.unsqueeze(-1) if torch.is_tensor(points) and points.ndim == 1 else points
        points = checked_points(points, "datapoints", shared.dim)
        return model_class(
            points, comparisons, likelihood, kernel, transform, mean_module=mean, **answers
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrade_population(state))


def _checked(models: list[PreferentialGP]) -> list[PreferentialGP]:
    for i, model in enumerate(models):
        if not isinstance(model, PreferentialGP) or model.batch_shape:
            raise InputDataError(f"`models[{i}]` must be a preferential model that is not batched.")
    answered = [m for m in models if m._answers is not None and m._answers.rows.size]
    if not answered:
        raise InputDataError("A population needs at least one model with answers.")
    if len(dims := {model.dim for model in answered}) > 1:
        raise BotorchTensorDimensionError(f"The models must have the same inputs, not {dims}.")
    check_people(len(answered))
    return answered


def _warn_if_settings_differ(models: list[PreferentialGP]) -> None:
    def settings(model: PreferentialGP) -> dict[str, Any]:
        mean = _own_mean(model)
        kernels = [part for part in model.covar_module.modules() if isinstance(part, Kernel)]
        return {
            "likelihood": model.likelihood._fixed_values(),
            "covar_module": [(type(kernel), str(kernel.active_dims)) for kernel in kernels],
            "mean_module": mean and [p.tolist() for p in mean.parameters() if not p.requires_grad],
        }

    first, *others = map(settings, models)
    if differing := [name for name in first if any(first[name] != o[name] for o in others)]:
        message = f"The models differ in `{differing[0]}`. The first one's stands for all."
        warnings.warn(message, InputDataWarning, stacklevel=4)


def _own_mean(model: PreferentialGP) -> Mean | None:
    """The mean that the user gave. What a default or an earlier population says is learnt anew."""
    mean = model.mean_module
    if isinstance(mean, BasisMean):
        return getattr(mean, "base", None)
    return None if isinstance(mean, BowlMean | ZeroMean) else mean


def _shared_modules(first: PreferentialGP, options: Tensor) -> SharedModules:
    """Copies of the `first` model's modules, for a population that was shown `options`."""
    modules = first.covar_module, first._transform, _own_mean(first)
    given_kernel, transform, mean = cast(Any, quick_copy(modules, {}))
    fixed = first.likelihood._fixed_values()

    kernel = default_kernel()
    kernel.active_dims = given_kernel.active_dims
    base = given_kernel
    is_scale_learnt = False
    if isinstance(given_kernel, ScaleKernel):
        base = given_kernel.base_kernel
        is_scale_learnt = given_kernel.raw_outputscale.requires_grad
        # A learnt scale means something only if another setting gives utility a unit.
        if not is_scale_learnt or fixed or mean is not None:
            kernel.outputscale = given_kernel.outputscale.detach()
    is_default = type(base) is MaternKernel and has_default_prior(base)
    if not (is_default and base.raw_lengthscale.requires_grad):
        kernel.base_kernel = base
    elif transform is None and mean is None:  # A mean expects the inputs that it had.
        transform = Normalize(options.shape[-1]).double()
    if transform is not None:
        _freeze_bounds(transform, options)
    return SharedModules(kernel, transform, mean, fixed, is_scale_learnt and "noise" in fixed)


def _freeze_bounds(transform: Module, options: Tensor) -> None:
    """Learn a transform's bounds from everyone's options, so that no newcomer's move them."""
    transform.train()(options)
    for part in transform.eval().requires_grad_(False).modules():
        if isinstance(part, AffineInputTransform):
            part.learn_coefficients = False
