"""Ties, choices and rankings."""

import math
from itertools import pairwise

import pytest
import torch
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.sampling.pathwise import draw_matheron_paths
from botorch.utils.containers import SliceContainer
from botorch.utils.datasets import RankingDataset

from botorch_skewpref import EPPreferentialGP, LaplacePreferentialGP, SkewPreferentialGP
from tests.reference import DUELS, TEST, X, assert_near, fit, rbf, rejection_sample, small_model

NOISE = 0.5
KINDS = {
    "ties": dict(ties=[[0, 2], [4, 2]], jnd=0.4),
    "choices": dict(choices=[[2, 0, 1, 3, 4], [2, 4, 0]]),
    "rankings": dict(rankings=[[2, 3, 1, 0]]),
    "top two": dict(rankings=[[2, 3, [0, 1, 4]]]),
    "two tiers": dict(rankings=[[[2, 3], [0, 4]]]),
    "a group in the middle": dict(rankings=[[2, [1, 3], 0]]),
    "all tied": dict(rankings=[[[0, 2, 4]]], jnd=0.8),
    "rejections": dict(comparisons=[[2, 3]], rejected=[4], accepted=[1]),
    "rejections and two picks": dict(rankings=[[[1, 2], 3]], ties=[[1, 2]], rejected=[4], jnd=0.6),
    "mix": dict(
        comparisons=[[2, 0]], ties=[[2, 3]], choices=[[3, 0, 4]], rankings=[[2, 1, 0]], jnd=0.3
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_posterior_paths_and_evidence_match_rejection_sampling(kind):
    answers = {"comparisons": None, **KINDS[kind]}
    f, kept = rejection_sample(NOISE, **answers, n=3_000_000 if kind == "mix" else 1_000_000)
    model = small_model(noise=NOISE, num_draws=10_000, **answers)
    assert_near(model.posterior(TEST).mean[:, 0], f.mean(0), 0.025)
    assert_near(model.posterior(TEST).covariance_matrix, f.T.cov(), 0.03)
    assert_near(model.log_evidence("exact"), math.log(kept), 0.03)
    paths = torch.cat([draw_matheron_paths(model, torch.Size([512]))(TEST) for _ in range(8)])
    assert_near(paths.T.cov(), f.T.cov(), 0.07)
    ep = small_model(EPPreferentialGP, NOISE, **answers)
    assert_near(ep.posterior(TEST).mean[:, 0], f.mean(0), 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["choices", "rankings"])
def test_splitting_into_duels_is_measurably_wrong_at_this_noise(kind):
    lists = KINDS[kind][kind]
    split = (
        [[c[0], o] for c in lists for o in c[1:]] if kind == "choices" else list(pairwise(lists[0]))
    )
    f, _ = rejection_sample(NOISE, None, **KINDS[kind])
    mean = small_model(noise=NOISE, comparisons=split, num_draws=10_000).posterior(TEST).mean
    assert (mean[:, 0] - f.mean(0)).abs().max() > 0.075


@pytest.mark.slow
def test_predicted_answers_match_simulated_people():
    answers = {"comparisons": None, "choices": [[2, 0, 4]], "ties": [[2, 3]], "jnd": 0.4}
    f, _ = rejection_sample(NOISE, **answers)
    y = f + NOISE**0.5 * torch.randn_like(f)
    model = small_model(noise=NOISE, num_draws=8192, **answers)
    gap = y[:, 1] - y[:, 0]
    outcomes = torch.stack([gap > 0.4, gap.abs() < 0.4, gap < -0.4]).double().mean(1)
    assert_near(model.outcome_probabilities(TEST[1], TEST[0]), outcomes, 0.008)
    top = y.topk(2).values
    picks = y.argmax(-1)[top[:, 0] > top[:, 1] + 0.4].bincount()
    assert_near(model.choice_probabilities(TEST), picks / picks.sum(), 0.008)


def test_the_noise_and_the_threshold_are_recovered():
    points = torch.rand(60, 2).double()
    utility = 1.4 * (4 * points[:, 0]).sin() + 1.4 * (5 * points[:, 1]).cos()
    utility = utility / utility.std()
    pairs = torch.rand(700, 60).argsort(-1)[:, :2]
    gap = -(utility[pairs] + 0.3 * torch.randn(700, 2)).diff()[:, 0]
    duels = pairs.where(gap[:, None] > 0, pairs.flip(-1))[gap.abs() > 0.4]
    model = fit(EPPreferentialGP(points, duels, ties=pairs[gap.abs() <= 0.4]))
    # Answers fix only ratios, so compare in units of the utility's spread.
    unit = model.utility.std()
    assert (model.likelihood.noise.sqrt() / unit).item() == pytest.approx(0.3, rel=0.2)
    assert (model.jnd / unit).item() == pytest.approx(0.4, rel=0.2)


def test_without_a_tie_results_are_the_duel_models():
    duels = fit(EPPreferentialGP(X, DUELS))
    lists = fit(EPPreferentialGP(X, None, ties=[], choices=DUELS[:2], rankings=DUELS[2:]))
    assert duels.jnd == lists.jnd == 0
    assert_near(lists.utility, duels.utility, 1e-8)
    assert duels.outcome_probabilities(X[0], X[1])[1] == 0


@pytest.mark.parametrize("duels", [None, [[0, 1], [1, 0]]])
def test_ties_alone_or_against_duels_are_ordinary_data(duels):
    model = fit(SkewPreferentialGP(X, duels, ties=[[0, 1], [0, 1], [2, 4]]))
    assert model.jnd > 0
    assert (model.sample_hallucinations(20)[:, -3:].abs() < model.jnd).all()


def test_conditioning_and_state_dicts_carry_every_kind():
    new = dict(ties=[[0, 1]], choices=[[2, 0, 4]], rankings=[[3, [1, 4]]])
    grown = fit(fit(EPPreferentialGP(X, DUELS)).condition_on_observations(X, **new))
    assert grown.rankings == [[8, [6, 9]]] and grown.ties.tolist() == [[5, 6]]
    fresh = EPPreferentialGP(X, DUELS, **new)
    fresh.load_state_dict(grown.state_dict())
    assert_near(fresh.posterior(TEST).mean, grown.posterior(TEST).mean, 1e-5)


@pytest.mark.parametrize("kind", ["ties", "choices", "rankings"])
def test_laplace_names_the_models_that_take_the_answer(kind):
    answers = {kind: KINDS[kind][kind]}
    with pytest.raises(UnsupportedError, match="SkewPreferentialGP, EPPreferentialGP"):
        LaplacePreferentialGP(X, None, **answers)
    with pytest.raises(UnsupportedError, match="plain duels"):
        SkewPreferentialGP(X, None, **answers).log_evidence("laplace")


@pytest.mark.parametrize("name", ["choices", "rankings"])
@pytest.mark.parametrize("bad", [[1], [], [1, 2, 1], [0, 5], [0, -1], [0, 1.5], [0, "1"], 3])
def test_a_bad_list_is_named(name, bad):
    with pytest.raises(InputDataError, match=f"`{name}` row 1"):
        SkewPreferentialGP(X, None, **{name: [[0, 1, 2], bad]})


def dataset(indices, ranks):
    shape = torch.Size([len(indices[0])])
    options = SliceContainer(values=X, indices=torch.tensor(indices), event_shape=shape)
    return RankingDataset(options, torch.tensor(ranks), ["x"], ["rank"])


def test_construct_inputs_keeps_rankings_whole():
    ranks = [[1, 2, 0], [1, 0, 1], [0, 0, 2]]
    inputs = SkewPreferentialGP.construct_inputs(dataset([[4, 2, 0]] * 3, ranks))
    assert SkewPreferentialGP(**inputs).rankings == [[0, 4, 2], [2, [4, 0]], [[4, 2], 0]]
    inputs = SkewPreferentialGP.construct_inputs(dataset([[4, 2]] * 3, [[0, 1], [1, 0], [0, 0]]))
    assert inputs["comparisons"].tolist() == [[4, 2], [2, 4]]
    assert inputs["ties"].tolist() == [[4, 2]]


def test_rejections_survive_conditioning_and_make_earlier_picks_accepted():
    grown = small_model(EPPreferentialGP).condition_on_observations(X, rejected=[4], accepted=[1])
    whole = small_model(EPPreferentialGP, rejected=[4], accepted=[1])
    assert (grown.rejected, grown.accepted) == ([9], [6])
    assert_near(grown.posterior(TEST).mean, whole.posterior(TEST).mean, 1e-5)
    with pytest.raises(InputDataError, match="`rejected` row 1"):
        small_model(rejected=[0, 7])
    with pytest.raises(UnsupportedError, match="no rejections"):
        small_model(LaplacePreferentialGP, rejected=[0])


def test_the_chance_of_acceptance_is_that_of_simulated_people():
    f = torch.randn(1_000_000, 3).double() @ torch.linalg.cholesky(rbf(X[::2], X[::2])).T
    excess = f - torch.randn(len(f), 1)
    seen, again = (excess + NOISE**0.5 * torch.randn_like(f) for _ in range(2))
    expected = (again[(seen[:, 2] < 0) & (seen[:, 0] > 0)] > 0).double().mean(0)
    belief = small_model(noise=NOISE, comparisons=None, rejected=[4], accepted=[0]).snapshot().ep
    assert_near(belief.acceptance(X[::2]), expected, 0.015)
