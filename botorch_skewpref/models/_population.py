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

from botorch_skewpref._utils import (
    check_people,
    checked_points,
    one_thread,
    quick_copy,
    recording_gradients,
)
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
    """A prior mean and kernel for a new person, learnt from the answers of earlier people.

    Get one from `Population.fit`. It holds no answers, only up to 128 of the options that were
    shown, so it can be shared. `torch.save` and `pickle` both store it.

    Example:
        >>> people = [SkewPreferentialGP(X, duels) for duels in comparisons.split(3)]
        >>> newcomer = Population.fit(people).model()
        >>> duel = suggest_duel(newcomer, bounds)
    """

    def __init__(self, shared: SharedFeatures, prior: PersonPrior) -> None:
        self._format = POPULATION_FORMAT
        self._shared = shared
        self._prior = prior

    @classmethod
    @recording_gradients()
    def fit(cls, models: Iterable[PreferentialGP]) -> Self:
        """Fit a hierarchical model to several people, at a cost linear in their number.

        Args:
            models: One model for each person, all of the same inputs, with answers of any kind.
                They need not be fitted, and those without answers are ignored. The first one's
                input transform, kernel and mean are used for all, as are its noise and
                just-noticeable difference if they are fixed.

        Returns:
            The population.

        Raises:
            InputDataError: If a model is batched or not a `PreferentialGP`, or none has answers.
            BotorchTensorDimensionError: If the models differ in their number of inputs.
            UnsupportedError: If there are more than 10,000 people.

        Warns:
            InputDataWarning: If the models differ in their kernel, mean or fixed likelihood.

        Example:
            >>> people = [SkewPreferentialGP(X, duels) for duels in comparisons.split(3)]
            >>> population = Population.fit(people)
        """
        models = _checked(list(models))
        people = [cast(PreferenceData, model._answers) for model in models]
        options = torch.cat([answers.shown for answers in people])
        _warn_if_settings_differ(models)
        modules = _shared_modules(models[0], options)
        hierarchy = fit_hierarchy(dict(enumerate(people)), options, modules)
        return cls(hierarchy.shared, hierarchy.prior_for(None))

    @one_thread()
    def model(
        self,
        datapoints: Tensor | None = None,
        comparisons: Tensor | None = None,
        *,
        model_class: type = SkewPreferentialGP,
        **answers: Any,
    ) -> SkewPreferentialGP:
        """Build the model of one person under this prior.

        It can be used without fitting. Fitting it learns the person's noise and how far their
        utility departs from the population's, which helps with someone who is unlike the others.

        Args:
            datapoints: `n x d` options, or `None` for a person with no answers yet.
            comparisons: `m x 2` indices into `datapoints`, as `[winner, loser]`.
            model_class: Which of the four models to build.
            **answers: Further arguments of `model_class`, such as `rankings` or `confidence`.

        Returns:
            An instance of `model_class`.

        Raises:
            BotorchTensorDimensionError: If a shape is wrong, or `d` is not the population's.
            InputDataError: If a point or an index is invalid.

        Example:
            >>> people = [SkewPreferentialGP(X, duels) for duels in comparisons.split(3)]
            >>> model = Population.fit(people).model(X, rankings=[[2, 0, 1]])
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
    """The user's own mean module. A default mean, or an earlier population's, is learnt anew."""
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
    """Learn a transform's bounds from everyone's options, and fix them for later people."""
    transform.train()(options)
    for part in transform.eval().requires_grad_(False).modules():
        if isinstance(part, AffineInputTransform):
            part.learn_coefficients = False
