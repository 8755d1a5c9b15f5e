"""From a model's state to its evidence, predictions and sample paths."""

from botorch_skewpref.models._posterior._choice import choice_probabilities
from botorch_skewpref.models._posterior._conditional import ConditionalGP
from botorch_skewpref.models._posterior._fourier import draw_quick_paths
from botorch_skewpref.models._posterior._inducing import (
    MAX_ROWS_WITHOUT_INDUCING_POINTS,
    inducing_order,
)
from botorch_skewpref.models._posterior._mixture import quantile
from botorch_skewpref.models._posterior._paths import (
    PathPredictionStrategy,
    PosteriorPaths,
    PriorSampler,
    draw_paths,
)
from botorch_skewpref.models._posterior._posteriors import (
    GaussianPosterior,
    SkewPosterior,
    difference,
    mixture_of,
)
from botorch_skewpref.models._posterior._prediction_strategy import PredictionStrategy
from botorch_skewpref.models._posterior._predictive import (
    FrozenModel,
    PredictiveModel,
    conditional_of,
)
from botorch_skewpref.models._posterior._state import ModelState, Sampling

__all__ = [
    "MAX_ROWS_WITHOUT_INDUCING_POINTS",
    "ConditionalGP",
    "FrozenModel",
    "GaussianPosterior",
    "ModelState",
    "PathPredictionStrategy",
    "PosteriorPaths",
    "PredictionStrategy",
    "PredictiveModel",
    "PriorSampler",
    "Sampling",
    "SkewPosterior",
    "choice_probabilities",
    "conditional_of",
    "difference",
    "draw_paths",
    "draw_quick_paths",
    "inducing_order",
    "mixture_of",
    "quantile",
]
