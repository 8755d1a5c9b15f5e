"""The arguments of each acquisition function, by registration as in BoTorch.

An input constructor returns the keyword arguments that follow the model. A function that has
none registered, such as a user's own, gets those of `_BY_NAME` that it has parameters for.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from botorch.acquisition import (
    AcquisitionFunction,
    LogExpectedImprovement,
    PosteriorMean,
    UpperConfidenceBound,
    qMaxValueEntropy,
)
from botorch.acquisition.predictive_entropy_search import qPredictiveEntropySearch

from botorch_skewpref.acquisition import (
    DuelMutualInformation,
    DuelUpperConfidenceBound,
    ExpectedImprovementInformationGain,
    ExpectedUtilityOfBestOption,
    LogBivariateExpectedImprovement,
    LogMaximallyUncertainChallenge,
    PeakVarianceReduction,
)
from botorch_skewpref.strategies._choosing._context import AcquisitionContext

Factory = Callable[..., AcquisitionFunction]
InputConstructor = Callable[[AcquisitionContext], dict[str, Any]]

# Keyed by the exact class or function, as a subclass may take other arguments.
INPUT_CONSTRUCTORS: dict[Factory, InputConstructor] = {}

# The docstring of `Strategy` promises these names.
_BY_NAME: dict[str, Callable[[AcquisitionContext], Any]] = {
    "incumbent": lambda context: context.incumbent,
    "best_f": lambda context: context.best_f,
    "X_baseline": lambda context: context.shown,
    "noise": lambda context: context.noise,
    "bounds": lambda context: context.domain.bounds,
    "candidate_set": lambda context: context.candidate_set,
    "optimal_inputs": lambda context: context.optima.inputs,
    "optimal_outputs": lambda context: context.optima.outputs,
    "peaks": lambda context: context.maximisers.options,
    "peak_weights": lambda context: context.maximisers.weights,
}


def acqf_input_constructor(*factories: Factory) -> Callable[[InputConstructor], InputConstructor]:
    """Register the decorated function as the input constructor of these classes or functions."""

    def register(constructor: InputConstructor) -> InputConstructor:
        INPUT_CONSTRUCTORS.update(dict.fromkeys(factories, constructor))
        return constructor

    return register


def build_acquisition(factory: Factory, context: AcquisitionContext) -> AcquisitionFunction:
    """Call `factory` on the belief and its inputs. The keywords of a `partial` take precedence."""
    given = factory.keywords if isinstance(factory, partial) else {}
    constructor = registered_constructor(factory) or partial(_inputs_by_name, factory, given)
    return factory(context.belief, **(constructor(context) | given))


def registered_constructor(factory: Factory) -> InputConstructor | None:
    """The input constructor of `factory`, or of the function whose keywords it fills in."""
    if isinstance(factory, partial) and not factory.args:
        factory = factory.func
    # By identity, as a user's callable object need not be hashable.
    return next((found for key, found in INPUT_CONSTRUCTORS.items() if key is factory), None)


def _inputs_by_name(
    factory: Factory, given: dict[str, Any], context: AcquisitionContext
) -> dict[str, Any]:
    names = list(inspect.signature(factory).parameters)[1:]  # The first is the model.
    wanted = [name for name in names if name in _BY_NAME and name not in given]
    return {name: _BY_NAME[name](context) for name in wanted}


@acqf_input_constructor(PosteriorMean, UpperConfidenceBound)
def _no_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {}


@acqf_input_constructor(LogExpectedImprovement)
def _improvement_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"best_f": context.best_f}


@acqf_input_constructor(qMaxValueEntropy)
def _max_value_entropy_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"candidate_set": context.candidate_set}


@acqf_input_constructor(qPredictiveEntropySearch)
def _predictive_entropy_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"optimal_inputs": context.optima.inputs}


@acqf_input_constructor(PeakVarianceReduction)
def _peak_inputs(context: AcquisitionContext) -> dict[str, Any]:
    options, weights = context.maximisers
    return {"incumbent": context.incumbent, "peaks": options, "weights": weights}


@acqf_input_constructor(
    DuelUpperConfidenceBound, ExpectedUtilityOfBestOption, LogBivariateExpectedImprovement
)
def _duel_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"incumbent": context.incumbent}


@acqf_input_constructor(
    DuelMutualInformation, ExpectedImprovementInformationGain, LogMaximallyUncertainChallenge
)
def _noisy_duel_inputs(context: AcquisitionContext) -> dict[str, Any]:
    return {"incumbent": context.incumbent, "noise": context.noise}
