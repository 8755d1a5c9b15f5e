"""A strategy: a rule for the first option, and an acquisition function for the second."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from botorch.acquisition import AcquisitionFunction
from botorch.exceptions import UnsupportedError
from botorch.models.model import Model

from botorch_skewpref._utils import check_count
from botorch_skewpref.models import PreferentialGP, SkewPreferentialGP
from botorch_skewpref.strategies._choosing._beliefs import hallucination, posterior
from botorch_skewpref.strategies._choosing._incumbents import INCUMBENTS


@dataclass(frozen=True)
class Strategy:
    """How the next options are chosen.

    Args:
        acquisition: An acquisition function's class, or a function that builds one. It is
            called on the belief, and with any of these that it has a parameter for:
            `incumbent`, `best_f` (the believed mean there), `X_baseline` (the options
            shown), `noise`, `bounds`, `candidate_set`, `optimal_inputs`, `optimal_outputs`,
            and `peaks` with their `peak_weights` (options that may be the best).
        incumbent: The first option: `"winner"` of the latest answer, `"best-mean"` among
            those shown, or `"thompson"`, the maximiser of a sample path. With `None` the
            acquisition function takes `q=2` and chooses both.
        belief: Turns the model into the one that the acquisition function sees.
        model_class: The kind of model that the strategy needs.
        random_belief: Whether a new belief leads to a new challenger. If so, that is how
            options after the second are chosen; else they maximise qEUBO.
        polish: Whether a search over more than 4 continuous values ends with gradient
            ascent. Smaller ones do not need it; constrained ones always do.
        round_robin: Whether each option after the second maximises instead the summed value
            of its duels with the first and with the three before it.
        interlude: Another strategy, and how often it takes a turn: `(other, 4)` leaves it every
            fourth question.

    Example:
        >>> Strategy(LogBivariateExpectedImprovement, incumbent="best-mean")
    """

    acquisition: Callable[..., AcquisitionFunction]
    incumbent: str | None = "best-mean"
    _: KW_ONLY
    belief: Callable[[Any], Model] = posterior
    model_class: type = PreferentialGP
    random_belief: bool = False
    polish: bool = True
    round_robin: bool = False
    interlude: tuple[Strategy, int] | None = None

    def __post_init__(self) -> None:
        if self.incumbent is not None and self.incumbent not in INCUMBENTS:
            raise ValueError(
                f"`incumbent` must be None or one of {list(INCUMBENTS)}, not {self.incumbent!r}."
            )
        if self.round_robin and self.incumbent is not None:
            raise ValueError("`round_robin` scores whole duels, so it needs `incumbent=None`.")
        if self.interlude is not None:
            _, period = self.interlude
            check_count("interlude[1]", period, least=2)


def hallucination_believer(
    acquisition: Callable[..., AcquisitionFunction], incumbent: str = "winner", **options: Any
) -> Strategy:
    """Make a strategy of any BoTorch acquisition function, run on a hallucinated GP.

    Args:
        acquisition: As for `Strategy`.
        incumbent: `"winner"`, as in the paper, or `"best-mean"`, which survives a slip.
        **options: Further arguments of `acquisition`.

    Returns:
        A strategy for `SkewPreferentialGP`.

    Example:
        >>> suggest_duel(model, bounds, hallucination_believer(UpperConfidenceBound, beta=2.0))
    """
    return Strategy(
        partial(acquisition, **options),
        incumbent,
        belief=hallucination,
        model_class=SkewPreferentialGP,
        random_belief=True,
    )


def check_compatible(strategy: Strategy, model: Model, name: str) -> None:
    """Refuse a model that the strategy, which the user called `name`, cannot work on."""
    check_model(model, strategy.model_class, f"Strategy {name}")
    if strategy.interlude is not None:
        other, _ = strategy.interlude
        check_compatible(other, model, name)


def check_model(model: Model, model_class: type, purpose: str) -> None:
    """Refuse a model from which options cannot be chosen."""
    if not isinstance(model, model_class):
        raise UnsupportedError(
            f"{purpose} needs a {model_class.__name__}, not a {type(model).__name__}."
        )
    if model.batch_shape:
        raise UnsupportedError("Options are chosen for one model, not for a batch of them.")
    if getattr(getattr(model, "input_transform", None), "is_one_to_many", False):
        raise UnsupportedError(
            "Options cannot be chosen under a one-to-many input transform such as "
            "InputPerturbation. Choose them with a model of the same answers that has none."
        )
