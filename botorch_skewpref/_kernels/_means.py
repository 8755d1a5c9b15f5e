"""Prior means: what is believed before any answer, and how firmly."""

from __future__ import annotations

from botorch.exceptions import BotorchTensorDimensionError
from gpytorch.means import ConstantMean, Mean, ZeroMean
from torch import Tensor
from torch.nn import Module


def default_mean() -> Mean:
    """Zero, as a constant that is not learnt."""
    return ConstantMean().double().requires_grad_(False)


def is_zero(mean: Mean) -> bool:
    """Whether a mean is 0 everywhere and stays so, which saves evaluating it."""
    if type(mean) is ZeroMean:
        return True
    if type(mean) is not ConstantMean or mean.raw_constant.requires_grad:
        return False
    return not mean.constant.any()


def mean_at(mean: Module | None, X: Tensor) -> Tensor:
    """The `... x q` values of a mean, or zeros, at `... x q x d` points."""
    if mean is None or X.shape[-2] == 0:
        return X.new_zeros(X.shape[:-1])
    values = mean(X)
    if values.shape != X.shape[:-1]:
        raise BotorchTensorDimensionError(
            f"`mean_module` must give one value for each of {tuple(X.shape)} points, not "
            f"{tuple(values.shape)}."
        )
    return values
