"""The gradient ascent that finishes a search."""

import pytest
import torch

from botorch_skewpref.strategies._optim import Box
from botorch_skewpref.strategies._optim._polish import polish
from tests.reference import assert_near

pytestmark = pytest.mark.filterwarnings("error")
BOUNDS = torch.tensor([[0.0, 0.0, 0.0], [4.0, 4.0, 4.0]])
START = torch.tensor([[1.0, 0.5, 0.5], [2.0, 0.5, 0.0]]).double()


def closeness_to_threes(X):
    return -(X - 3).square().sum((-2, -1))


def at_most(indices, total):
    return torch.tensor(indices), -torch.ones(len(indices)), -total


@pytest.mark.parametrize(
    "settings, expected",
    [
        ({}, [[1, 3, 3], [2, 3, 3]]),
        ({"constraints": [at_most([0, 1, 2], 4.0)]}, [[1, 1.5, 1.5], [2, 1, 1]]),
        ({"constraints": [at_most([0], 2.0)]}, [[1, 3, 3], [2, 3, 3]]),
        ({"fixed_features": {1: 0.5}}, [[1, 0.5, 3], [2, 0.5, 3]]),
    ],
)
def test_each_option_keeps_its_integers_and_meets_the_constraints(settings, expected):
    box = Box(BOUNDS, integers=[0], **settings)
    found = polish(box, closeness_to_threes, START)
    assert box.contains(found).all()
    assert_near(found, torch.tensor(expected), 1e-4)


@pytest.mark.parametrize("constraints", [None, [at_most([0, 1, 2], 4.0)]])
def test_a_gradient_of_nan_does_no_harm(constraints):
    box = Box(BOUNDS, constraints)
    assert box.contains(polish(box, lambda X: (0 * X).sqrt().sum((-2, -1)), START)).all()
