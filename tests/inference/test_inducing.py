"""EP on inducing points, which chooses the questions of a large model."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.linalg.lapack import dpstrf

from botorch_skewpref import DuelLikelihood, EPPreferentialGP, SkewPreferentialGP, suggest_duel
from botorch_skewpref.inference import DirectSolver, WarmStart
from botorch_skewpref.models._posterior import inducing_order
from botorch_skewpref.models._posterior._inducing import _pivots
from tests.reference import (
    DUELS,
    TEST,
    X,
    assert_near,
    kernel,
    rbf,
    simulated_duels,
    small_model,
    unit_bounds,
)

KINDS = {
    "duels": {},
    "ties": {"ties": [[0, 4]]},
    "choices": {"choices": [[2, 0, 4]]},
    "rankings": {"rankings": [[2, [1, 3], 0]]},
    "a tie of three": {"rankings": [[[0, 1, 4]]]},
    "rejections": {"rejected": [4], "accepted": [0]},
    "confidence": {"confidence": [3, 1, 2, 1]},
    "repeats": {"comparisons": torch.cat([DUELS.repeat(30, 1), DUELS[:1].flip(-1)])},
}


@pytest.mark.parametrize("noise", [1e-4, 0.05])
@pytest.mark.parametrize("kind", KINDS)
def test_with_every_option_as_an_inducing_point_it_is_plain_ep(kind, noise):
    state = small_model(EPPreferentialGP, noise, **KINDS[kind]).snapshot()
    sparse = replace(state, inducing=inducing_order(state.rows)).given_sites(WarmStart("ep"))
    for actual, expected in zip(sparse.moments(TEST), state.ep.moments(TEST), strict=True):
        assert_near(actual, expected, 1e-4)
    if kind == "rejections":
        assert_near(sparse.acceptance(TEST), state.ep.acceptance(TEST), 1e-4)


def test_the_prediction_is_that_of_the_dense_fitc_formula():
    points, duels = simulated_duels(25, 1, 0.2)
    state = EPPreferentialGP(points, duels, DuelLikelihood(0.05), kernel(0.1)).snapshot()
    inducing = inducing_order(state.rows)[:6]
    warm_start = WarmStart("ep")
    mean, covariance = replace(state, inducing=inducing).given_sites(warm_start).moments(TEST)

    Z = state.points[inducing]

    def nystrom(a, b):
        return rbf(a, Z, 0.1) @ torch.linalg.solve(rbf(Z, Z, 0.1), rbf(Z, b, 0.1))

    identity = torch.eye(50, dtype=torch.float64)
    A = identity[duels[:, 1]] - identity[duels[:, 0]]
    Q = nystrom(points, points)
    values, variances = map(torch.from_numpy, warm_start.sites[()])
    S = A @ (Q + (1.05 - Q.diagonal()).diag()) @ A.T + variances.diag()
    cross = nystrom(TEST, points) @ A.T
    assert_near(mean, cross @ torch.linalg.solve(S, values), 1e-5)
    assert_near(covariance, rbf(TEST, TEST, 0.1) - cross @ torch.linalg.solve(S, cross.T), 1e-5)


def test_a_large_models_question_is_approximate_and_its_posterior_is_not(monkeypatch):
    points, duels = simulated_duels(450, 3, 0.3)
    model = SkewPreferentialGP(points, duels, num_draws=8)
    state = model.snapshot()
    with monkeypatch.context() as patch:
        patch.setattr(DirectSolver, "ep", None)
        for strategy in ("default", "tempered-eubo", "rank"):
            suggest_duel(model, unit_bounds(3), strategy, k=3)
    assert len(state.question_ep.points) < 150
    assert len(state.posterior.points) == len(state.ep.points) == 900

    def contrasts(gp):
        mean, covariance = gp.moments(torch.cat([torch.full((1, 3), 0.6), points[:200]]))
        variance = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
        return (mean - mean[0])[1:], variance[1:].sqrt()

    (mean, sd), (true_mean, true_sd) = contrasts(state.question_ep), contrasts(state.ep)
    assert ((mean - true_mean) / true_sd).square().mean().sqrt() < 0.5
    assert 0.9 < (sd / true_sd).mean() < 1.25


def test_nearly_independent_options_have_no_inducing_points():
    points, duels = simulated_duels(450, 3, 0.3)
    state = EPPreferentialGP(points, duels, covar_module=kernel(0.01)).snapshot()
    assert state.adequate_inducing_points is None and state.for_question() is state


def test_inducing_points_favour_repeated_options_and_outlast_an_answer():
    points, duels = simulated_duels(200, 2)
    duels = torch.cat([duels, torch.tensor([[7, 300]]).repeat(30, 1)])
    model = EPPreferentialGP(points, duels)

    def first_forty(model):
        state = model.snapshot()
        return {tuple(point) for point in state.points[inducing_order(state.rows)[:40]].tolist()}

    before = first_forty(model)
    after = first_forty(model.condition_on_observations(X[:2].repeat(1, 2), [[0, 1]]))
    assert {tuple(points[7].tolist()), tuple(points[300].tolist())} <= before
    assert len(before - after) <= 2
    assert np.ptp(np.array(list(before)), axis=0).min() > 0.8


@pytest.mark.parametrize("sign", [1, -1])
def test_a_few_answers_about_a_new_region_count_in_full(sign):
    points, duels = simulated_duels(600, 2, 0.3)
    model = EPPreferentialGP(points, duels, DuelLikelihood(0.09), kernel())
    for i in range(3):
        new = torch.tensor([[3.0 + 2 * i, 0.5], [0.6, 0.6]], dtype=torch.float64)
        model = model.condition_on_observations(new, [[0, 1][::sign]])
    state = model.snapshot()
    assert len(state.question_ep.points) < 150
    duel_points = model.datapoints[-6:]
    assert_near(state.question_ep.mean_only(duel_points), state.ep.mean_only(duel_points), 0.05)


@pytest.mark.parametrize("rank", [5, 30])
def test_the_pivots_are_lapacks(rank):
    root = np.random.default_rng(0).normal(size=(30, rank))
    _, order, _, _ = dpstrf(root @ root.T)
    assert _pivots(root @ root.T, 12, 1e-8).tolist() == (order[: min(rank, 12)] - 1).tolist()
