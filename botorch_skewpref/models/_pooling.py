"""Fits a hierarchical model from the start, beginning with one model of pooled answers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from botorch.fit import fit_gpytorch_mll
from botorch.models.transforms.input import InputTransform
from gpytorch.kernels import Kernel
from gpytorch.means import ZeroMean
from torch import Tensor

from botorch_skewpref.inference import PreferenceData, pooled_sample
from botorch_skewpref.models._ep import EPPreferentialGP
from botorch_skewpref.models._hierarchical import HierarchicalModel, SharedFeatures
from botorch_skewpref.models._mll import PreferentialMarginalLogLikelihood

# Lengthscales are only a few numbers, so about this many comparisons settle them.
_ROWS_TO_POOL = 1200


def fit_hierarchy(
    people: Mapping[Any, PreferenceData],
    options: Tensor,
    kernel: Kernel,
    transform: InputTransform | None,
) -> HierarchicalModel:
    """Learn what people have in common.

    Args:
        people: Each person's answers, by name.
        options: `n x d` options that cover the region of interest.
        kernel: A `ScaleKernel` of scale 1, which this fits and keeps.
        transform: The input transform, if any.
    """
    pooled = _fit_pooled(pooled_sample(list(people.values()), _ROWS_TO_POOL), kernel, transform)
    hierarchy = HierarchicalModel(SharedFeatures(pooled, options))
    for name, answers in people.items():
        hierarchy.set_data(name, answers)
    hierarchy.fit()
    return hierarchy


def _fit_pooled(
    answers: PreferenceData, kernel: Kernel, transform: InputTransform | None
) -> EPPreferentialGP:
    model = EPPreferentialGP(None, None, None, kernel, transform, mean_module=ZeroMean())
    model._set_answers(answers, extends=False)
    fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model))
    return model
