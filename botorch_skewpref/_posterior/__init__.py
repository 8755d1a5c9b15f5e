"""From a model's frozen state to its evidence, predictions and sample paths."""

from botorch_skewpref._posterior._choice import choice_probabilities
from botorch_skewpref._posterior._conditional import Conditional
from botorch_skewpref._posterior._evidence import (
    APPROXIMATIONS,
    Solver,
    WayInputs,
    log_evidence,
    require_duels,
)
from botorch_skewpref._posterior._fourier import draw_quick_paths
from botorch_skewpref._posterior._latent import inducing_prior, latent_prior, options_are_fewer
from botorch_skewpref._posterior._mixture import normal_cdf, normal_pdf, quantile
from botorch_skewpref._posterior._paths import (
    PathPredictor,
    PosteriorPaths,
    PriorSampler,
    draw_paths,
)
from botorch_skewpref._posterior._posteriors import (
    GaussianPosterior,
    SkewPosterior,
    difference,
    mixture_of,
)
from botorch_skewpref._posterior._predictive import FrozenModel, PredictiveModel, conditional_of
from botorch_skewpref._posterior._predictor import Predictor
from botorch_skewpref._posterior._snapshot import Sampling, Snapshot
from botorch_skewpref._posterior._ways import AnswerSpace, OptionSpace, Way

__all__ = [
    "APPROXIMATIONS",
    "AnswerSpace",
    "Conditional",
    "FrozenModel",
    "GaussianPosterior",
    "OptionSpace",
    "PathPredictor",
    "PosteriorPaths",
    "PredictiveModel",
    "Predictor",
    "PriorSampler",
    "Sampling",
    "SkewPosterior",
    "Snapshot",
    "Solver",
    "Way",
    "WayInputs",
    "choice_probabilities",
    "conditional_of",
    "difference",
    "draw_paths",
    "draw_quick_paths",
    "inducing_prior",
    "latent_prior",
    "log_evidence",
    "mixture_of",
    "normal_cdf",
    "normal_pdf",
    "options_are_fewer",
    "quantile",
    "require_duels",
]
