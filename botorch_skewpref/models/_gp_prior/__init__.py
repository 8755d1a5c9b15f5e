"""Dense kernel matrices, and the default kernel with its priors."""

from botorch_skewpref.models._gp_prior._dense import DenseKernel, WithLoadings, dense, dense_prior
from botorch_skewpref.models._gp_prior._extent import UnitCubeTransform, extent_of
from botorch_skewpref.models._gp_prior._means import BowlMean, UncertainMean, mean_at
from botorch_skewpref.models._gp_prior._priors import (
    LEARNT_UTILITY_SD,
    adapt_kernel,
    default_kernel,
    grouped_kernel,
    has_default_prior,
    is_untouched,
    learn_scale_about,
    log_scale,
    normal_prior,
    unit_lengthscale,
)

__all__ = [
    "LEARNT_UTILITY_SD",
    "BowlMean",
    "DenseKernel",
    "UncertainMean",
    "UnitCubeTransform",
    "WithLoadings",
    "adapt_kernel",
    "default_kernel",
    "dense",
    "dense_prior",
    "extent_of",
    "grouped_kernel",
    "has_default_prior",
    "is_untouched",
    "learn_scale_about",
    "log_scale",
    "mean_at",
    "normal_prior",
    "unit_lengthscale",
]
