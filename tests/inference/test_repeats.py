"""A consistent person and a small pool: answers that repeat, and so act as hard walls."""

import math
import warnings

import numpy as np
import pytest
import torch
from scipy import integrate, special

from botorch_skewpref import DuelLikelihood, EPPreferentialGP, SkewPreferentialGP
from botorch_skewpref.benchmarks._experiments._exactness import exactness_grid, exactness_run
from botorch_skewpref.benchmarks._simulation._reference_posterior import Event, reference_draws
from botorch_skewpref.inference import _solvers
from botorch_skewpref.inference._latent import _chain, _solver, _walls
from botorch_skewpref.mcmc import MixingWarning
from tests.models.test_priors import slope
from tests.reference import X, assert_near, kernel

CHAIN = [[0, 1], [1, 2], [2, 3]]
# The expected largest of four standard normals.
TOP_OF_FOUR = 6 * math.atan(math.sqrt(2)) / math.pi**1.5
LARGER_CELLS = [
    dict(kind="duel", graph="close pair", options=4, repeats=3000, noise=1e-4),
    dict(kind="duel", graph="chain", options=20, repeats=20, noise=1e-4),
    dict(kind="tie", graph="chain", options=2, repeats=1, noise=1.0),
]
REPEATED = {
    "duels": dict(comparisons=[[2, 0]] * 9 + [[0, 2]] * 2 + [[3, 4]] * 40 + [[2, 3]]),
    "ties": dict(comparisons=[[2, 0]] * 9, ties=[[1, 3], [3, 1]] * 3),
    "choices": dict(comparisons=None, choices=[[2, 0, 1], [2, 1, 0]] * 6 + [[1, 2, 0]] * 3),
    "rankings": dict(comparisons=None, rankings=[[2, [1, 3], 0]] * 5 + [[[0, 4, 1]]] * 2),
    "rejections": dict(comparisons=[[2, 0]] * 7, rejected=[4] * 5, accepted=[1, 1]),
}


@pytest.fixture(params=[False, True], ids=["direct", "latent"])
def either_solver(request, monkeypatch):
    monkeypatch.setattr(_solvers, "options_are_fewer", lambda rows, options: request.param)


def independent(n, duels, noise, cls=SkewPreferentialGP, jnd=None, **arguments):
    points = torch.arange(n).double()[:, None]
    return cls(points, duels, DuelLikelihood(noise, jnd), kernel(0.01), **arguments)


def one_pair(log_likelihood):
    """The log evidence, and the mean and variance of f(a) - f(b), by Simpson's rule."""
    gap = np.linspace(-12, 12, 600_001)
    density = np.exp(log_likelihood(gap) - gap**2 / 4) / math.sqrt(4 * math.pi)
    mass, first, second = (integrate.simpson(density * gap**k, x=gap) for k in range(3))
    return math.log(mass), first / mass, second / mass - (first / mass) ** 2


def gap_moments(model):
    posterior, contrast = model.posterior(model.datapoints), torch.tensor([1.0, -1.0]).double()
    return posterior.mean[:, 0] @ contrast, contrast @ posterior.covariance_matrix @ contrast


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell", exactness_grid(quick=True) + LARGER_CELLS, ids=lambda c: str([*c.values()])
)
def test_draws_hallucinations_and_ep_match_an_independent_sampler(cell):
    for errors in exactness_run(**cell, seed=0).values():
        assert errors["draws"] < 4.5 and errors["hallucinations"] < 4.5
        assert errors["effective draws"] > 80
        # Distinct answers of several rows can share a wall, which EP counts once for each.
        bound = 0.05 if cell["kind"] in ("duel", "tie") else 0.1
        assert errors["EP's mean"] < bound and errors["EP's sd"] < bound


@pytest.mark.slow
def test_the_independent_sampler_matches_closed_forms():
    ordered = [Event([(1, 0), (2, 1)], 1), Event([(3, 2)], 1)]
    draws = reference_draws(ordered, np.full(4, 1e-8), 600, seed=0)
    assert draws[..., 0].mean() == pytest.approx(TOP_OF_FOUR, abs=0.03)
    # With unit noise the pick's perception is the largest of three, and half of it is utility.
    draws = reference_draws([Event([(1, 0), (2, 0)], 1)], np.ones(3), 600, seed=0)
    assert draws[..., 0].mean() == pytest.approx(1.5 / math.sqrt(2 * math.pi), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-8, 1e-6])
def test_hallucinations_of_a_consistent_person_are_order_statistics(noise):
    model = independent(4, CHAIN * 40, noise)
    gps = [model.condition_on_hallucination() for _ in range(300)]
    tops = torch.cat([gp.posterior(model.datapoints[:1]).mean for gp in gps])
    assert_near(tops.mean(), TOP_OF_FOUR, 0.1)
    assert_near(model.utility[0], TOP_OF_FOUR, 0.06)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-4, 1e-2, 1.0])
@pytest.mark.parametrize("count", [2, 40, 1000])
def test_ep_is_exact_for_the_repeats_of_one_pair(count, noise, either_solver):
    def cdf(x):
        return special.ndtr(x / math.sqrt(2 * noise))

    jnd = 3 * noise**0.5
    wins = independent(2, [[0, 1]] * count, noise, EPPreferentialGP)
    ties = independent(2, None, noise, EPPreferentialGP, jnd, ties=[[0, 1], [1, 0]] * (count // 2))
    for model, chance in ((wins, cdf), (ties, lambda g: cdf(jnd - abs(g)) - cdf(-jnd - abs(g)))):
        expected = one_pair(lambda gap, p=chance: count * np.log(p(gap).clip(1e-300)))
        found = torch.stack([model.log_evidence(), *gap_moments(model)])
        assert_near(found, expected, 1e-7, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-3, 0.3])
@pytest.mark.parametrize("kind", REPEATED)
def test_the_evidence_of_repeats_has_the_gradient_of_finite_differences(kind, noise, either_solver):
    likelihood = DuelLikelihood(noise)
    model = EPPreferentialGP(
        X, likelihood=likelihood, covar_module=kernel(), mean_module=slope(), **REPEATED[kind]
    ).requires_grad_(True)
    parameters = list(model.parameters())
    gradients = torch.autograd.grad(model.log_evidence(), parameters, materialize_grads=True)
    for parameter, gradient in zip(parameters, gradients, strict=True):
        values = []
        for step in (1e-4, -2e-4, 1e-4):
            parameter.data += step
            values.append(model.log_evidence().item())
        assert_near(gradient.sum(), (values[0] - values[1]) / 2e-4, 1e-3, rtol=1e-4)


@pytest.mark.parametrize("kind", ["choices", "rankings"])
def test_ep_does_not_count_a_repeated_choice_or_ranking_many_times(kind, either_solver):
    answers = {kind: [[0, 1, 2, 3]] * 200}
    model = independent(4, None, 1e-8, EPPreferentialGP, **answers)
    assert_near(model.utility[0], TOP_OF_FOUR, 0.01)
    assert_near(model.log_evidence(), -math.log(4 if kind == "choices" else 24), 0.05)


def test_repeats_are_found_however_they_were_given():
    points = torch.arange(2).double()[:, None]
    expected = independent(2, [[0, 1]] * 60, 1e-4, EPPreferentialGP).utility
    grown = independent(2, [[0, 1]] * 20, 1e-4, EPPreferentialGP, rankings=[[0, 1]] * 10)
    grown.posterior(points)
    copies, duels = points.repeat(30, 1), torch.arange(60).view(30, 2)
    assert_near(grown.condition_on_observations(copies, duels).utility[:2], expected, 1e-5)
    batch = grown.condition_on_observations(copies, torch.stack([duels, duels]))
    assert_near(batch.utility[:, :2], expected.expand(2, -1), 1e-5)


def test_answers_that_differ_only_in_which_noises_they_share_are_not_merged():
    points = torch.tensor([[0.0], [1.0], [0.0], [1.0]]).double()
    rankings = [[0, 1, 2], [1, 0, 3]]
    model = EPPreferentialGP(points, None, DuelLikelihood(0.1), kernel(), rankings=rankings)
    assert_near(model.log_evidence(), model.log_evidence("exact"), 0.05)
    assert not model.snapshot().solvers[()]._merged.has_repeats


def test_a_chain_is_judged_once_for_all_hallucinations(monkeypatch):
    tune, calls = _chain.LatentChain._tune, []
    monkeypatch.setattr(
        _chain.LatentChain, "_tune", lambda *args: calls.append(args) or tune(*args)
    )
    model = independent(4, CHAIN * 40, 1e-4)
    for _ in range(3):
        model.condition_on_hallucination()
    model.posterior(model.datapoints)
    assert len(calls) == 1
    model.likelihood.noise = 1e-3
    model.condition_on_hallucination()
    assert len(calls) == 2


@pytest.fixture
def crippled_chain(monkeypatch):
    monkeypatch.setattr(_walls, "_MAX_WALLS", 0)
    monkeypatch.setattr(_chain, "_MAX_LEAPFROG_STEPS", 1)
    monkeypatch.setattr(_chain, "_MAX_THINNING", 1)
    return [[i, i + 1] for i in range(29)] * 5


def test_a_chain_that_has_not_mixed_gives_way_to_one_that_does(crippled_chain):
    model = independent(30, crippled_chain, 1e-8)
    ordered = torch.randn(20_000, 30).sort(descending=True).values
    assert_near(model.utility, ordered.mean(0), 0.06)
    assert not model.snapshot().solvers[()].chain.has_mixed


def test_with_nothing_affordable_left_even_one_hallucination_warns(crippled_chain, monkeypatch):
    monkeypatch.setattr(_solver, "_MAX_WORK", 0)
    model = independent(30, crippled_chain, 1e-8)
    with pytest.warns(MixingWarning, match="ExactHMC has not mixed"):
        model.condition_on_hallucination()


def test_contradictions_too_narrow_for_hmc_on_v_are_still_sampled():
    noise = 1e-10
    model = independent(2, [[0, 1]] * 60 + [[1, 0]] * 30, noise)
    z = np.linspace(-3, 3, 6001)
    weights = special.softmax(60 * special.log_ndtr(z) + 30 * special.log_ndtr(-z))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_near(-model.utility.diff()[0] / math.sqrt(2 * noise), weights @ z, 0.02)
