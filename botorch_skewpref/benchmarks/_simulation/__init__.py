"""Test functions, simulated people, and the optimisers that question them."""

from botorch_skewpref.benchmarks._simulation._functions import (
    FAMILIES,
    USUAL_FAMILIES,
    gaussian_bump,
    get_problem,
)
from botorch_skewpref.benchmarks._simulation._logit import hierarchical_logit, multinomial_logit
from botorch_skewpref.benchmarks._simulation._methods import (
    BASELINES,
    StrategyMethod,
    best_shown,
    make_method,
)
from botorch_skewpref.benchmarks._simulation._peers import OPTIMIZER_SETTINGS, fit_pairwise_gp
from botorch_skewpref.benchmarks._simulation._person import SimulatedPerson
from botorch_skewpref.benchmarks._simulation._problem import Problem
from botorch_skewpref.benchmarks._simulation._reference_posterior import Event, reference_draws

__all__ = [
    "BASELINES",
    "FAMILIES",
    "OPTIMIZER_SETTINGS",
    "USUAL_FAMILIES",
    "Event",
    "Problem",
    "SimulatedPerson",
    "StrategyMethod",
    "best_shown",
    "fit_pairwise_gp",
    "gaussian_bump",
    "get_problem",
    "hierarchical_logit",
    "make_method",
    "multinomial_logit",
    "reference_draws",
]
