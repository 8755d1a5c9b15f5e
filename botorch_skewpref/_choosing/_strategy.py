"""A strategy: a rule for the first option, and an acquisition function for the second."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.preference import qExpectedUtilityOfBestOption
from botorch.exceptions import UnsupportedError
from botorch.models.model import Model
from botorch.sampling import SobolQMCNormalSampler
from torch import Tensor

from botorch_skewpref._choosing._arguments import Arguments, build
from botorch_skewpref._choosing._beliefs import hallucination, posterior
from botorch_skewpref._choosing._incumbents import INCUMBENTS, best_mean
from botorch_skewpref._domains import Domain, maximise
from botorch_skewpref._posterior import PredictiveModel
from botorch_skewpref.models import PreferentialGP, SkewPreferentialGP


@dataclass(frozen=True)
class Strategy:
    """How the next options are chosen.

    Args:
        acquisition: An acquisition function's class, or a function that builds one. It is
            called on the belief, and with any of these that it has a parameter for:
            `incumbent`, `best_f` (the believed mean there), `X_baseline` (the options
            shown), `noise`, `bounds`, `candidate_set`, `optimal_inputs` and
            `optimal_outputs`.
        incumbent: The first option: `"winner"` of the latest answer, `"best-mean"` among
            those shown, or `"thompson"`, the maximiser of a sample path. With `None` the
            acquisition function takes `q=2` and chooses both.
        belief: Turns the model into the one that the acquisition function sees.
        model_class: The kind of model that the strategy needs.
        random_belief: Whether a new belief leads to a new challenger. If so, that is how
            options after the second are chosen; else they maximise qEUBO.
        polish: Whether a search over more than 8 continuous values ends with BoTorch's
            gradient optimiser. Smaller ones do not need it; constrained ones always do.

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

    def __post_init__(self) -> None:
        if self.incumbent is not None and self.incumbent not in INCUMBENTS:
            raise ValueError(
                f"`incumbent` must be None or one of {list(INCUMBENTS)}, not {self.incumbent!r}."
            )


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


def check_fit(strategy: Strategy, model: Model, name: str) -> None:
    """Refuse a model that the strategy, which the user called `name`, cannot work on."""
    if not isinstance(model, strategy.model_class):
        raise UnsupportedError(
            f"Strategy {name} needs a {strategy.model_class.__name__}, not a "
            f"{type(model).__name__}."
        )
    if model.batch_shape:
        raise UnsupportedError("Options are chosen for one model, not for a batch of them.")
    if getattr(getattr(model, "input_transform", None), "is_one_to_many", False):
        raise UnsupportedError(
            "Options cannot be chosen under a one-to-many input transform such as "
            "InputPerturbation. Choose them with a model of the same answers that has none."
        )


def choose(
    strategy: Strategy,
    model: PreferentialGP,
    domain: Domain,
    k: int,
    avoid: Tensor | None = None,
    first: Tensor | None = None,
) -> Tensor:
    """Choose `k x d` distinct feasible options; none but an incumbent is in `avoid`.

    A `d`-dim `first` option takes the place of the strategy's own, and need not be feasible.
    """
    avoid = domain.bounds[:0] if avoid is None else avoid
    options = avoid[:0] if first is None else first.unsqueeze(0)
    if model.snapshot().rows.size == 0:
        return domain.spread_out(k, avoid, options)
    belief = strategy.belief(model)
    if first is None and strategy.incumbent is None:
        judge = belief if isinstance(belief, PredictiveModel) else None
        acqf = build(strategy.acquisition, Arguments(model, belief, domain, None))
        start = best_mean(model, domain, judge)
        options = maximise(domain, acqf, 2, start, avoid, strategy.polish)
    elif first is None:
        options = INCUMBENTS[str(strategy.incumbent)](model, domain).unsqueeze(0)
    start = options[0] if domain.contains(options[0]) else best_mean(model, domain)
    while len(options) < k:
        if len(options) > 1 and strategy.random_belief:
            belief = strategy.belief(model)
        if len(options) == 1 or (strategy.random_belief and strategy.incumbent):
            acqf = build(strategy.acquisition, Arguments(model, belief, domain, options[0]))
        else:
            sampler = SobolQMCNormalSampler(torch.Size([256]))
            acqf = qExpectedUtilityOfBestOption(belief, sampler=sampler, X_pending=options)
        taken = torch.cat([avoid, options])
        options = torch.cat([options, maximise(domain, acqf, 1, start, taken, strategy.polish)])
    return options
