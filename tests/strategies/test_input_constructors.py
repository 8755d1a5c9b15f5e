"""How an acquisition function gets its arguments, whether it is registered or a user's own."""

import inspect
from dataclasses import dataclass
from functools import partial

import pytest
import torch
from botorch.acquisition import LogExpectedImprovement, PosteriorMean, UpperConfidenceBound

from botorch_skewpref import EPPreferentialGP, Strategy, suggest_duel
from botorch_skewpref.acquisition import PeakVarianceReduction
from botorch_skewpref.strategies import STRATEGIES
from botorch_skewpref.strategies._choosing._context import AcquisitionContext
from botorch_skewpref.strategies._choosing._input_constructors import (
    INPUT_CONSTRUCTORS,
    build_acquisition,
    registered_constructor,
)
from botorch_skewpref.strategies._optim import Box
from tests.reference import simulated_duels, unit_bounds

DOCUMENTED = {
    *("incumbent", "best_f", "X_baseline", "noise", "bounds", "candidate_set"),
    *("optimal_inputs", "optimal_outputs", "peaks", "peak_weights"),
}


@pytest.fixture
def context():
    model = EPPreferentialGP(*simulated_duels(5))
    return AcquisitionContext(model, model, Box(unit_bounds(2)), model.datapoints[0])


def test_every_named_strategy_is_registered():
    assert all(registered_constructor(strategy.acquisition) for strategy in STRATEGIES.values())


def test_a_registered_function_gets_what_the_docstring_of_strategy_promises(context):
    for factory, constructor in INPUT_CONSTRUCTORS.items():
        promised = DOCUMENTED & set(inspect.signature(factory).parameters)
        assert set(constructor(context)) - {"weights"} == promised


def test_the_peaks_come_with_their_weights(context):
    assert INPUT_CONSTRUCTORS[PeakVarianceReduction](context)["weights"] is context.maximisers[1]


def test_the_keywords_of_a_partial_take_precedence(context):
    assert build_acquisition(partial(LogExpectedImprovement, best_f=7.0), context).best_f == 7


def test_a_subclass_of_a_registered_class_gets_its_own_arguments(context):
    class Mine(UpperConfidenceBound):
        def __init__(self, gp, bounds, unknown=1.0):
            super().__init__(gp, beta=unknown * bounds.shape[-1])

    assert build_acquisition(Mine, context).beta == 2


def test_a_callable_object_may_ask_for_every_documented_argument(context):
    @dataclass  # This makes it unhashable.
    class Spy:
        seen: dict

        def __call__(self, model, **arguments):
            self.seen.update(arguments)
            return PosteriorMean(model)

    spy = Spy({})
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    names = ["model", *sorted(DOCUMENTED)]
    spy.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in names])
    suggest_duel(context.model, unit_bounds(2), Strategy(spy))
    assert set(spy.seen) == DOCUMENTED
    assert spy.seen["optimal_inputs"].shape == (4, 2)
    assert spy.seen["optimal_outputs"].shape == (4, 1)
    assert spy.seen["peak_weights"].sum() == torch.tensor(1.0)
