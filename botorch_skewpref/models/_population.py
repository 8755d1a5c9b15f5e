"""A prior for one person, learnt from many."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self, cast

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from botorch.models.transforms.input import AffineInputTransform, InputTransform, Normalize
from gpytorch.kernels import Kernel, ScaleKernel
from torch import Tensor

from botorch_skewpref._utils import check_people, checked_points, quick_copy
from botorch_skewpref.inference import PreferenceData
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._formats import POPULATION_FORMAT, upgrade_population
from botorch_skewpref.models._gp_prior import default_kernel, has_default_prior, learn_scale_about
from botorch_skewpref.models._hierarchical import BasisMean, PersonPrior, SharedFeatures
from botorch_skewpref.models._likelihood import DuelLikelihood
from botorch_skewpref.models._pooling import fit_hierarchy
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
    def fit(cls, models: Iterable[PreferentialGP]) -> Self:
        """Learn from one model for each person, at a cost linear in people.

        Args:
            models: Models of the same inputs, with answers of any kind. They need not be fitted.
                The first one's input transform and kernel stand for all.

        Returns:
            The population.
        """
        models = _checked(list(models))
        people = [cast(PreferenceData, model._answers) for model in models]
        options = torch.cat([answers.shown for answers in people])
        kernel, transform = _shared_modules(models[0], options)
        hierarchy = fit_hierarchy(dict(enumerate(people)), options, kernel, transform)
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
        mean = BasisMean(
            shared.basis, prior.mean, axes * variances.clamp_min(0).sqrt(), prior.agreement_sd
        )
        mean, kernel, transform = quick_copy((mean, shared.kernel, shared.transform), {})
        learn_scale_about(kernel, prior.own_variance, _OWN_VARIANCE_LOG_SD)
        likelihood = DuelLikelihood()._centre_on(prior.likelihood, _NOISE_LOG_SD)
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


def _shared_modules(first: PreferentialGP, options: Tensor) -> tuple[Kernel, InputTransform | None]:
    """Copies of the `first` model's kernel, at scale 1, and of its input transform."""
    kernel: Any = quick_copy(first.covar_module, {})
    transform: Any = quick_copy(first._transform, {})
    base = kernel.base_kernel if isinstance(kernel, ScaleKernel) else kernel
    kernel = default_kernel()
    if not has_default_prior(base):
        kernel.base_kernel = base
    elif transform is None:
        transform = Normalize(options.shape[-1]).double()
    if transform is not None:
        # It learns its bounds from everyone's options, and a newcomer's must not move them.
        transform.train()(options)
        for part in transform.eval().requires_grad_(False).modules():
            if isinstance(part, AffineInputTransform):
                part.learn_coefficients = False
    return kernel, transform
