"""Dense kernel matrices, and the default kernel with its priors."""

from botorch_skewpref._kernels._dense import DenseKernel, dense
from botorch_skewpref._kernels._priors import (
    default_kernel,
    median_lengthscales,
    normal_prior,
    unit_lengthscale,
)

__all__ = [
    "DenseKernel",
    "default_kernel",
    "dense",
    "median_lengthscales",
    "normal_prior",
    "unit_lengthscale",
]
