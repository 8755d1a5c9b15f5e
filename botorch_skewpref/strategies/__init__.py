"""From a model to the next question, and the strategies that choose it."""

from botorch_skewpref.strategies._choosing import STRATEGIES, Strategy, hallucination_believer
from botorch_skewpref.strategies._suggest import recommend, suggest_duel

__all__ = ["STRATEGIES", "Strategy", "hallucination_believer", "recommend", "suggest_duel"]
