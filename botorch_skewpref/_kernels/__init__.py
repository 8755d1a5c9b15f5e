"""Dense kernel matrices, and the default kernel with its priors."""

from botorch_skewpref._kernels._dense import DenseKernel, dense
from botorch_skewpref._kernels._extent import UnitCubeTransform, extent_of
from botorch_skewpref._kernels._means import default_mean, is_zero, mean_at
from botorch_skewpref._kernels._priors import (
    adapt_kernel,
    default_kernel,
    is_untouched,
    normal_prior,
    unit_lengthscale,
)

__all__ = [
    "DenseKernel",
    "UnitCubeTransform",
    "adapt_kernel",
    "default_kernel",
    "default_mean",
    "dense",
    "extent_of",
    "is_untouched",
    "is_zero",
    "mean_at",
    "normal_prior",
    "unit_lengthscale",
]
