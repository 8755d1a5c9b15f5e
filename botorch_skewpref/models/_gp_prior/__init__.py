"""The GP prior: dense kernel matrices, means, and the defaults with their hyperpriors."""

from botorch_skewpref.models._gp_prior._adaptation import adapt_priors, transform_datapoints
from botorch_skewpref.models._gp_prior._confidence import (
    CENTRAL_MARGIN,
    confidence_parameters,
    confidence_prior,
)
from botorch_skewpref.models._gp_prior._dense import DenseKernel, WithLoadings, dense, dense_prior
from botorch_skewpref.models._gp_prior._extent import UnitCubeTransform
from botorch_skewpref.models._gp_prior._means import BowlMean, UncertainMean, mean_at
from botorch_skewpref.models._gp_prior._priors import (
    LEARNT_UTILITY_SD,
    default_kernel,
    grouped_kernel,
    has_default_prior,
    has_initial_lengthscales,
    learn_scale_about,
    log_scale,
    normal_prior,
    unit_lengthscale,
)

__all__ = [
    "CENTRAL_MARGIN",
    "LEARNT_UTILITY_SD",
    "BowlMean",
    "DenseKernel",
    "UncertainMean",
    "UnitCubeTransform",
    "WithLoadings",
    "adapt_priors",
    "confidence_parameters",
    "confidence_prior",
    "default_kernel",
    "dense",
    "dense_prior",
    "grouped_kernel",
    "has_default_prior",
    "has_initial_lengthscales",
    "learn_scale_about",
    "log_scale",
    "mean_at",
    "normal_prior",
    "transform_datapoints",
    "unit_lengthscale",
]
