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

    They are an RBF kernel of unit scale with lengthscales from 0.1 to 0.5 of each input's range, a
    noise variance fixed at 1e-4, fitting by Laplace's approximation of the evidence, and, for the
    models that sample, 1,000 Gibbs draws after a burn-in of 1,000 sweeps. They suit noise-free
    answers, and not real people's.

    Args:
        model_class: `SkewPreferentialGP`, `EPPreferentialGP`, `LaplacePreferentialGP` or
            `DuelTSPreferentialGP`.
        datapoints: `n x d` options.
        comparisons: `m x 2` indices into `datapoints`, as `[winner, loser]`.
        bounds: `2 x d` lower and upper bounds of the inputs.

    Returns:
        The model, not yet fitted.

    Raises:
        BotorchTensorDimensionError: If a shape is wrong.
        InputDataError: If a point or an index is invalid, or an input's bounds are equal.

    Example:
        >>> model = paper_preset(SkewPreferentialGP, X, comparisons, bounds)
        >>> model.num_draws
        1000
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
