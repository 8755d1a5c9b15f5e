"""Named sets of model settings."""

from __future__ import annotations

from typing import Any, TypeVar

from botorch.models.transforms import Normalize
from gpytorch.constraints import Interval
from gpytorch.kernels import RBFKernel
from torch import Tensor

from botorch_skewpref.mcmc import Gibbs
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._likelihood import DuelLikelihood
from botorch_skewpref.models._skew import SkewPreferentialGP

_Model = TypeVar("_Model", bound=PreferentialGP)


def paper_preset(
    model_class: type[_Model], datapoints: Tensor, comparisons: Tensor, bounds: Tensor
) -> _Model:
    """Build a model with the settings of Takeno et al. (2023).

    They are an RBF kernel of unit scale with lengthscales from 0.1 to 0.5 of each input's
    range, a noise variance fixed at 1e-4, fitting by Laplace's evidence, and 1,000 Gibbs
    draws after 1,000 sweeps. They suit a judge who never errs, and not real people.

    Args:
        model_class: One of the four models.
        datapoints: `n x d` options.
        comparisons: `m x 2` indices, as `[winner, loser]`.
        bounds: `2 x d` bounds of the inputs.

    Returns:
        The model, not yet fitted.
    """
    d = bounds.shape[-1]
    limits = Interval(0.1, 0.5, transform=None, initial_value=0.3).double()
    sampling: dict[str, Any] = {}
    if issubclass(model_class, SkewPreferentialGP):
        sampling = {"mcmc": Gibbs(burn_in=1000), "num_draws": 1000}
    model = model_class(
        datapoints,
        comparisons,
        DuelLikelihood(noise=1e-4),
        RBFKernel(ard_num_dims=d, lengthscale_constraint=limits),
        Normalize(d, bounds=bounds.double()),
        **sampling,
    )
    model._evidence_method = "laplace"
    return model
