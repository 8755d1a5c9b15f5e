"""How a strategy turns a model and a domain into the next options."""

from botorch_skewpref.acquisition._best_option import best_option
from botorch_skewpref.strategies._choosing._choose import choose
from botorch_skewpref.strategies._choosing._feasibility import (
    is_clear_of_rejected,
    without_rejected,
)
from botorch_skewpref.strategies._choosing._incumbents import best_shown_option
from botorch_skewpref.strategies._choosing._named import STRATEGIES, get_strategy, model_class_for
from botorch_skewpref.strategies._choosing._recommend import highest_mean
from botorch_skewpref.strategies._choosing._simple_regret import sample_simple_regrets
from botorch_skewpref.strategies._choosing._strategy import (
    Strategy,
    check_compatible,
    check_model,
    hallucination_believer,
)

__all__ = [
    "STRATEGIES",
    "Strategy",
    "best_option",
    "best_shown_option",
    "check_compatible",
    "check_model",
    "choose",
    "get_strategy",
    "hallucination_believer",
    "highest_mean",
    "is_clear_of_rejected",
    "model_class_for",
    "sample_simple_regrets",
    "without_rejected",
]
