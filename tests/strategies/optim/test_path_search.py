"""The search behind "can I stop?", against known maxima and SciPy."""

import itertools

import numpy as np
import pytest
import torch
from scipy import optimize

from botorch_skewpref import SkewPreferentialGP
from botorch_skewpref._utils._randomness import seeded
from botorch_skewpref.benchmarks._simulation._functions import get_problem
from botorch_skewpref.models._posterior._fourier import draw_quick_paths
from botorch_skewpref.models._posterior._paths import draw_paths
from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._sample_paths import optimize_sample_paths
from botorch_skewpref.study import Categorical, Study
from tests.reference import assert_near, unit_bounds


@pytest.fixture(autouse=True)
def _seed():
    with seeded(0):
        yield


def bowls(centres, warp=lambda X: X):
    return lambda X: -(warp(X) - centres.unsqueeze(-2)).square().sum(-1)


def belief_and_paths(d, count):
    X = torch.rand(12, d, dtype=torch.float64)
    belief = SkewPreferentialGP(X, torch.arange(12).view(6, 2)).snapshot().ep
    return belief, draw_paths(belief, torch.Size([count]), draw_quick_paths)


def highest(box, functions):
    return optimize_sample_paths(box, functions, box.sample(2))


def test_maxima_on_faces_are_found_on_a_log_scale_with_a_fixed_value():
    centres = 2 * torch.rand(20, 12, dtype=torch.float64) - 0.5
    bounds = 1e4 ** unit_bounds(12)
    box = Box(bounds, fixed_features={0: 100.0}, log_shifts=dict.fromkeys(range(12), 0.0))
    peaks = centres.clamp(0, 1)
    peaks[:, 0] = 0.5
    found = highest(box, bowls(centres, lambda X: X.log10() / 4))
    assert_near(found, -(peaks - centres).square().sum(-1), 1e-6)


def test_maxima_are_found_where_shares_sum_to_one():
    centres = torch.rand(10, 8, dtype=torch.float64)
    ones = torch.ones(8, dtype=torch.float64)
    box = Box(unit_bounds(8), [(torch.arange(8), ones, 1.0), (torch.arange(8), -ones, -1.0)])
    levels = [
        optimize.brentq(lambda t, c=c: (c - t).clamp_min(0).sum().item() - 1, -1, 1)
        for c in centres
    ]
    peaks = (centres - centres.new_tensor(levels)[:, None]).clamp_min(0)
    assert_near(highest(box, bowls(centres)), -(peaks - centres).square().sum(-1), 1e-6)


def test_integers_and_categories_reach_the_nearest_whole_numbers():
    bounds = unit_bounds(8) * torch.tensor([3, 3, 3, 20, 20, 20, 1, 1])
    centres = torch.rand(20, 8, dtype=torch.float64) * bounds[1]
    box = Box(bounds, integers=[3, 4, 5], categoricals=[0, 1, 2])
    missed = -(centres.round() - centres)[:, :6].square().sum(-1) - highest(box, bowls(centres))
    assert missed.min() > -1e-9 and missed.mean() < 0.01


def test_a_screened_region_is_approached_and_never_entered():
    box = Box(unit_bounds(3)).filtered(lambda X: (X - 0.5).norm(dim=-1) > 0.3)
    centres = 0.4 + 0.2 * torch.rand(20, 3, dtype=torch.float64)
    missed = -(0.3 - (centres - 0.5).norm(dim=-1)).square() - highest(box, bowls(centres))
    assert missed.min() > -1e-9 and missed.mean() < 0.005


@pytest.mark.slow
def test_paths_are_climbed_as_high_as_by_scipy():
    d = 8
    _, paths = belief_and_paths(d, 6)
    corners = torch.tensor(list(itertools.product([0.1, 0.9], repeat=d)), dtype=torch.float64)

    def loss(x, i):
        at = torch.tensor(x[None], requires_grad=True)
        value = -paths(at)[i, 0]
        return value.item(), torch.autograd.grad(value, at)[0][0].numpy()

    def peak(x, i):
        return -optimize.minimize(loss, x, (i,), jac=True, bounds=[(0, 1)] * d, tol=1e-4).fun

    starts = corners[paths(corners).topk(16).indices].numpy()
    by_scipy = [max(peak(x, i) for x in own) for i, own in enumerate(starts)]
    assert highest(Box(unit_bounds(d)), paths).mean() > np.mean(by_scipy) - 0.05


def test_quick_paths_have_the_posteriors_moments_and_one_slope():
    belief, paths = belief_and_paths(2, 4000)
    X = torch.rand(6, 2, dtype=torch.float64).requires_grad_()
    mean, covariance = belief.moments(belief.prepare(X.detach()))
    shared = paths(X)
    assert_near(shared.detach().mean(0), mean, 0.06)
    assert_near(shared.detach().T.cov(), covariance, 0.15)
    own = paths(X.expand(4000, -1, -1))
    assert_near(own.detach(), shared.detach(), 1e-4)
    slopes = (torch.autograd.grad(values[0].sum(), X)[0] for values in (own, shared))
    assert_near(*slopes, 1e-3)


def test_a_clear_winner_among_categories_is_exactly_the_optimum():
    study = Study({"kind": Categorical(["a", "b"])}, seed=0)
    for _ in range(15):
        study.add([{"kind": "a"}, {"kind": "b"}], 0)
    assert study.probability_within(0) > 0.95


@pytest.mark.slow
def test_a_gp_paths_maximum_is_above_what_a_plain_multistart_finds():
    gains = []
    for seed in range(3):
        problem = get_problem("gp16", seed)
        starts = torch.rand(4096, 16, dtype=torch.float64)
        plain = max(problem._local_maximum(starts[i]) for i in problem(starts).topk(4).indices)
        gains.append(problem.maximum - plain)
    assert min(gains) > -1e-6 and max(gains) > 0.01
