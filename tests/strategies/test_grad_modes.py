"""The caller's autograd mode changes nothing that is chosen."""

import pytest
import torch
from botorch.acquisition import qKnowledgeGradient
from botorch.models.transforms.input import Normalize

from botorch_skewpref import SkewPreferentialGP, hallucination_believer, suggest_duel
from botorch_skewpref.strategies import STRATEGIES, recommend
from botorch_skewpref.strategies._choosing import model_class_for, sample_simple_regrets
from botorch_skewpref.strategies._optim import Box
from tests.reference import simulated_duels, unit_bounds

DIM = 6  # Enough for a search to end with gradients.


def assert_same_in_every_mode(compute, model_class=SkewPreferentialGP):
    """The model and the arguments are made in the mode too."""
    results = []
    for mode in (torch.enable_grad, torch.no_grad, torch.inference_mode):
        torch.manual_seed(0)
        with mode():
            bounds = unit_bounds(DIM)
            transform = Normalize(DIM, bounds=bounds)
            model = model_class(*simulated_duels(7, DIM), input_transform=transform)
            results.append(compute(model, bounds))
            assert torch.is_grad_enabled() == (mode is torch.enable_grad)
        assert not results[-1].requires_grad
    assert all(result.equal(results[0]) for result in results)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", STRATEGIES.values(), ids=STRATEGIES)
def test_suggestions(strategy):
    def suggest(model, bounds):
        at_most_one = (torch.tensor([0, 1]), -torch.ones(2), -1.0)
        return suggest_duel(model, bounds, strategy, inequality_constraints=[at_most_one])

    assert_same_in_every_mode(suggest, model_class_for(strategy))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default", "hb-bvei", "eubo"])
def test_more_options_beside_a_given_one(name):
    assert_same_in_every_mode(
        lambda model, bounds: suggest_duel(model, bounds, name, k=3, first=bounds.mean(0))
    )


@pytest.mark.slow
def test_a_one_shot_acquisition_function():
    strategy = hallucination_believer(qKnowledgeGradient, num_fantasies=2)
    assert_same_in_every_mode(lambda model, bounds: suggest_duel(model, bounds, strategy))


def test_the_recommendation():
    assert_same_in_every_mode(recommend)


@pytest.mark.slow
def test_the_maxima_of_sample_paths():
    assert_same_in_every_mode(
        lambda model, bounds: sample_simple_regrets(model.snapshot().ep, Box(bounds), bounds)
    )
