"""How the next options are chosen."""

from botorch_skewpref.strategies._named import STRATEGIES
from botorch_skewpref.strategies._strategy import Strategy, hallucination_believer
from botorch_skewpref.strategies._suggest import suggest_duel

__all__ = ["STRATEGIES", "Strategy", "hallucination_believer", "suggest_duel"]
