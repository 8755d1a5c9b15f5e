"""Choosing the next options to show, and recommending the best one, from a model."""

from botorch_skewpref.strategies._choosing import STRATEGIES, Strategy, hallucination_believer
from botorch_skewpref.strategies._suggest import recommend, suggest_duel

__all__ = ["STRATEGIES", "Strategy", "hallucination_believer", "recommend", "suggest_duel"]
