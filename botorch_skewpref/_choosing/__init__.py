"""How a strategy turns a model and a domain into the next options."""

from botorch_skewpref._choosing._incumbents import best_mean
from botorch_skewpref._choosing._named import STRATEGIES, get_strategy, model_class_for
from botorch_skewpref._choosing._strategy import Strategy, check_fit, choose, hallucination_believer

__all__ = [
    "STRATEGIES",
    "Strategy",
    "best_mean",
    "check_fit",
    "choose",
    "get_strategy",
    "hallucination_believer",
    "model_class_for",
]
