"""Prior means: what is believed before any answer, and how firmly."""

from __future__ import annotations

from typing import Any

import torch
from botorch.exceptions import BotorchTensorDimensionError
from gpytorch.means import ConstantMean, Mean
from torch import Tensor
from torch.nn import Module

from botorch_skewpref.models._gp_prior._extent import Extent

_LEAST_INPUTS_FOR_BOWL = 9
_BOWL_DEPTH = 0.1, 0.3


class UncertainMean(Mean):
    """A mean with normal coefficients, which the model integrates out.

    The utility's prior has this mean, and the model's kernel plus `L(x) L(x')ᵀ`.
    """

    def loadings(self, X: Tensor) -> Tensor:
        """`L`: how each of `p` standard normals moves `... x q x d` points, as `... x q x p`."""
        raise NotImplementedError


class BowlMean(UncertainMean, ConstantMean):
    """The default: 0, plus with many inputs an upturned bowl of unknown depth.

    Nearly all of a box of many inputs is near its edge, where a stationary GP is least sure
    and so keeps asking. People mostly choose ranges around what they expect to like.

    Args:
        utility_sd: The prior sd of the utility, which is the unit of the depth.
    """

    depth: Tensor  # The mean and the sd of the bowl's coefficient.
    centre: Tensor
    slope: Tensor

    def __init__(self, utility_sd: float = 1.0) -> None:
        super().__init__()
        self.double().requires_grad_(False)
        self.utility_sd = utility_sd
        self.knows_inputs = False
        for name, size in (("depth", 2), ("centre", 1), ("slope", 1)):
            self.register_buffer(name, torch.zeros(size, dtype=torch.float64))

    def adapt(self, extent: Extent, wanted: bool) -> None:
        """Centre the bowl on the inputs. The first call settles whether there is one."""
        if not self.knows_inputs and wanted and extent.numeric.sum() >= _LEAST_INPUTS_FOR_BOWL:
            self.depth = self.utility_sd * extent.low.new_tensor(_BOWL_DEPTH)
        self.knows_inputs = True
        if self.depth.any():
            self.centre = extent.low + extent.width / 2
            self.slope = extent.numeric / extent.width

    def forward(self, X: Tensor) -> Tensor:
        return ConstantMean.forward(self, X) - self.depth[0] * self._distance(X)

    def loadings(self, X: Tensor) -> Tensor:
        return (self.depth[1] * self._distance(X)).unsqueeze(-1)

    def _distance(self, X: Tensor) -> Tensor:
        """The squared distance from the centre, scaled to mean 0 and variance 1 over the box."""
        count = self.slope.count_nonzero().clamp_min(1).to(X)
        squares = ((X - self.centre) * self.slope).square().sum(-1)
        return (squares - count / 12) * (180 / count).sqrt()

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        for name in ("centre", "slope"):
            if prefix + name in state_dict:
                setattr(self, name, torch.empty_like(state_dict[prefix + name]))
        super()._load_from_state_dict(state_dict, prefix, *args)


def is_uncertain(mean: Module) -> bool:
    """Whether a mean adds anything to the kernel."""
    return bool(mean.depth[1]) if type(mean) is BowlMean else isinstance(mean, UncertainMean)


def is_zero(mean: Module) -> bool:
    """Whether a mean is the default, is 0 and stays so, which saves evaluating it."""
    if type(mean) is not BowlMean or mean.raw_constant.requires_grad:
        return False
    return not (mean.raw_constant.any() or mean.depth.any())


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
