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
    """A rule for choosing the next options, for `suggest_duel`.

    Args:
        acquisition: An acquisition function's class, or a function that builds one. It is called
            with the model that `belief` returns, and with any of these keywords that it has a
            parameter for: `incumbent`, `best_f` (that model's mean at the incumbent), `X_baseline`
            (the options shown), `noise` (the noise variance), `bounds`, `candidate_set`,
            `optimal_inputs`, `optimal_outputs`, and `peaks` and `peak_weights` (sampled maximisers
            of the utility, and their weights).
        incumbent: How the first option is chosen: `"winner"` of the latest answer, `"best-mean"`
            among those shown, or `"thompson"`, the maximiser of a posterior sample path. With
            `None` the acquisition function takes `q=2` and chooses both.
        belief: A function from the model to the one that the acquisition function is built on.
            Defaults to the model's own posterior.
        model_class: The class of model that the strategy needs.
        random_belief: Whether `belief` is random. If so, it is drawn again for each option after
            the second. Those options maximise `acquisition` if there is also an `incumbent`.
            Otherwise they maximise qEUBO, the expected utility of the best option of the query.
        polish: Whether a search over more than 4 continuous values ends with gradient ascent. A
            constrained search always does.
        round_robin: Whether each option after the second instead maximises the summed value of its
            duels with the first option and with the three before it. It needs `incumbent=None`.
        interlude: A second strategy and its period. With `(other, 4)`, `other` chooses whenever the
            number of answers is a multiple of 4.

    Raises:
        ValueError: If `incumbent` is unknown, `round_robin` is set with an incumbent, or the period
            of `interlude` is not an integer of at least 2.

    Example:
        >>> strategy = Strategy(LogBivariateExpectedImprovement, incumbent="best-mean")
        >>> duel = suggest_duel(model, bounds, strategy)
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
    """Make a hallucination believer (Takeno et al., 2023) of any BoTorch acquisition function.

    For each question, it draws the perceived utility differences once, conditions on them to get an
    ordinary GP, and maximises the acquisition function on that GP.

    Args:
        acquisition: An acquisition function's class, or a function that builds one from a model. It
            also gets any keywords that it needs, such as `best_f`, of those listed in `Strategy`.
        incumbent: How the first option is chosen: `"winner"` of the latest answer, as in the paper;
            `"best-mean"` among those shown, which is robust to a mistaken answer; or `"thompson"`.
        **options: Further arguments of `acquisition`.

    Returns:
        A `Strategy` for `SkewPreferentialGP`.

    Raises:
        ValueError: If `incumbent` is unknown.

    Example:
        >>> from botorch.acquisition import UpperConfidenceBound
        >>> strategy = hallucination_believer(UpperConfidenceBound, beta=2.0)
        >>> duel = suggest_duel(model, bounds, strategy)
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
