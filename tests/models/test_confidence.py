"""A duel's confidence is a Gaussian factor on its margin, and the posterior stays exact."""

import math
import pickle

import numpy as np
import pytest
import torch
from botorch.acquisition import UpperConfidenceBound
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.optim import optimize_acqf
from botorch.sampling.pathwise import draw_matheron_paths
from scipy import integrate, special, stats

from botorch_skewpref import (
    DuelLikelihood,
    DuelTSPreferentialGP,
    EPPreferentialGP,
    LaplacePreferentialGP,
    Population,
    SkewPreferentialGP,
)
from botorch_skewpref.inference import _solvers
from botorch_skewpref.mcmc import Gibbs
from tests.models.test_priors import slope
from tests.reference import DUELS, TEST, X, assert_near, fit, kernel, rbf, small_model, unit_bounds

NAN = math.nan
INTERCEPT, SLOPE, VARIANCE = -0.9, 1.1, 0.4
CASES = {
    "duels": dict(comparisons=DUELS, confidence=[3, 1, NAN, 2]),
    "a mean": dict(comparisons=DUELS, confidence=[0.1, 7, 7, -2], mean_module=slope()),
    "repeats": dict(comparisons=[[2, 0]] * 3 + [[0, 2]], confidence=[5, NAN, 3, 0]),
    "a tie": dict(comparisons=DUELS[:2], confidence=[1, 2], ties=[[1, 3]], jnd=0.4),
    "a rejection": dict(comparisons=[[2, 0], [2, 0], [1, 3]], confidence=[3, 1, 2], rejected=[4]),
}


@pytest.fixture(params=[False, True], ids=["direct", "latent"])
def either_solver(request, monkeypatch):
    monkeypatch.setattr(_solvers, "options_are_fewer", lambda rows, options: request.param)


def with_known_parameters(model):
    raw = [INTERCEPT + 0.75 * SLOPE, SLOPE, math.log(VARIANCE)]
    model.likelihood.initialize(raw_confidence=torch.tensor(raw, dtype=torch.float64))
    return model


def scores_of(confidence):
    ranks = stats.rankdata(confidence, nan_policy="omit")
    return stats.norm.ppf((ranks - 0.5) / np.isfinite(ranks).sum())


def importance_sample(
    noise, comparisons, confidence, ties=(), rejected=(), jnd=0, mean_module=None
):
    """The log evidence, and the mean and covariance at `TEST`, from simulated people."""
    count, points = 2_000_000, torch.cat([X, TEST])
    values, axes = torch.linalg.eigh(rbf(points, points))
    f = torch.randn(count, len(points)).double() @ (axes * values.clamp_min(0).sqrt()).T
    f = f if mean_module is None else f + mean_module(points).detach()
    threshold = torch.randn(count) if rejected else torch.full((count,), -torch.inf)
    state = torch.column_stack([f, threshold, torch.ones(count)])

    def perceived(index):
        return state[:, index] + noise**0.5 * torch.randn(len(state))

    for index in rejected:
        state = state[perceived(index) < state[:, -2]]
    for a, b in ties:
        state = state[(perceived(a) - perceived(b)).abs() < jnd]
    for (winner, loser), score in zip(comparisons, scores_of(confidence), strict=True):
        top = perceived(winner)
        margin = top - perceived(loser)
        if not math.isnan(score):
            density = stats.norm.pdf(score, INTERCEPT + SLOPE * margin.numpy(), VARIANCE**0.5)
            state[:, -1] *= torch.from_numpy(density)
        state = state[(margin > jnd) & (top > state[:, -2])]
    f, weights = state[:, len(X) : -2], state[:, -1]
    return (weights.sum() / count).log(), weights @ f / weights.sum(), f.T.cov(aweights=weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case, noise", [(c, n) for c in CASES for n in (1e-4, 0.3) if (c, n) != ("repeats", 1e-4)]
)
def test_the_posterior_and_the_evidence_match_importance_sampling(case, noise, monkeypatch):
    evidence, mean, covariance = importance_sample(noise, **CASES[case])
    for is_latent in (False, True):
        monkeypatch.setattr(_solvers, "options_are_fewer", lambda *_, flag=is_latent: flag)
        model = with_known_parameters(small_model(noise=noise, num_draws=12_000, **CASES[case]))
        assert_near(model.posterior(TEST).mean[:, 0], mean, 0.03)
        assert_near(model.posterior(TEST).covariance_matrix, covariance, 0.03)
        assert_near(model.log_evidence("exact"), evidence, 0.04)
        assert_near(model.log_evidence("ep"), evidence, 0.08)
        ep = with_known_parameters(small_model(EPPreferentialGP, noise, **CASES[case]))
        assert_near(ep.posterior(TEST).mean[:, 0], mean, 0.04)
        assert_near(draw_matheron_paths(model, torch.Size([4000]))(TEST).mean(0), mean, 0.07)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-4, 0.02, 1.0])
@pytest.mark.parametrize("repeats", [3, 150])
def test_many_repeats_of_unequal_confidence_are_one_factor(noise, repeats, either_solver):
    """With one pair, everything is an integral over its gap, and EP is exact."""
    confidence = torch.randn(repeats).double()
    confidence[1] = NAN
    scores = scores_of(confidence)
    gap, sd = np.linspace(-8, 8, 16_001)[:, None], math.sqrt(2 * noise)
    total = VARIANCE + (SLOPE * sd) ** 2
    centre = gap + SLOPE * sd**2 * (scores - INTERCEPT - SLOPE * gap) / total
    rated = stats.norm.logpdf(scores, INTERCEPT + SLOPE * gap, total**0.5) + special.log_ndtr(
        centre / (sd * math.sqrt(VARIANCE / total))
    )
    log_density = np.where(np.isnan(scores), special.log_ndtr(gap / sd), rated).sum(-1)
    gap = gap[:, 0]
    log_density += stats.norm.logpdf(gap, 0, 2**0.5)
    density = np.exp(log_density - log_density.max())
    mass, first, second = (integrate.simpson(density * gap**k, x=gap) for k in range(3))
    mean, sd = first / mass, math.sqrt(second / mass - (first / mass) ** 2)

    points, contrast = torch.tensor([[0.0], [1.0]]), torch.tensor([1.0, -1.0]).double()
    for cls, tolerance in ((EPPreferentialGP, 2e-3), (SkewPreferentialGP, 0.12)):
        modules = DuelLikelihood(noise), kernel(0.01)
        model = cls(points, [[0, 1]] * repeats, *modules, confidence=confidence)
        posterior = with_known_parameters(model).posterior(points)
        assert_near(contrast @ posterior.mean[:, 0], mean, tolerance * sd)
        assert_near((contrast @ posterior.covariance_matrix @ contrast).sqrt(), sd, tolerance * sd)
        assert_near(model.log_evidence(), math.log(mass) + log_density.max(), 1e-3)


@pytest.mark.parametrize("rejected", [[], [3]])
def test_the_chain_between_hard_walls_agrees_with_hmc_on_v(rejected, monkeypatch):
    points, duels = torch.arange(4).double()[:, None], [[0, 1], [1, 2], [2, 3]] * 2
    arguments = dict(confidence=[6, 1, 3, 5, 2, NAN], rejected=rejected, num_draws=8000)
    laws = []
    for is_latent in (True, False):
        monkeypatch.setattr(_solvers, "options_are_fewer", lambda *_, flag=is_latent: flag)
        model = SkewPreferentialGP(points, duels, DuelLikelihood(1e-4), kernel(0.01), **arguments)
        laws.append(with_known_parameters(model).posterior(points))
        if is_latent:
            assert model.snapshot().solvers[()].chain._walls is not None
    assert_near(laws[0].mean, laws[1].mean, 0.03)
    assert_near(laws[0].covariance_matrix, laws[1].covariance_matrix, 0.03)


def test_another_sampler_draws_the_same():
    gibbs, hmc = (
        with_known_parameters(small_model(noise=0.3, num_draws=6000, mcmc=m, **CASES["duels"]))
        for m in (Gibbs(), None)
    )
    assert_near(gibbs.utility, hmc.utility, 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.01, 1.0])
@pytest.mark.parametrize("case", [*CASES, "grades"])
def test_the_evidence_has_the_gradient_of_finite_differences(case, noise, either_solver):
    answers = CASES.get(case) or dict(confidence=[2, 2, 1, 2])
    model = with_known_parameters(small_model(EPPreferentialGP, noise, **answers))
    parameters = [p for name, p in model.named_parameters() if "jnd" not in name or "tie" in case]
    gradients = torch.autograd.grad(
        model.requires_grad_(True).log_evidence(), parameters, materialize_grads=True
    )
    for parameter, gradient in zip(parameters, gradients, strict=True):
        for flat, expected in zip(parameter.data.view(-1), gradient.flatten(), strict=True):
            values = []
            for step in (1e-3, -2e-3, 1e-3):
                flat += step
                values.append(model.log_evidence().item())
            assert_near((values[0] - values[1]) / 2e-3, expected, 5e-4, rtol=1e-3)


@pytest.mark.parametrize("confidence", [[2, 2, NAN, 2], [NAN] * 4, [None, 1, None, None]])
def test_values_that_say_nothing_give_the_plain_model(confidence):
    plain, rated = (fit(EPPreferentialGP(X, DUELS, confidence=c)) for c in (None, confidence))
    assert_near(rated.utility, plain.utility, 1e-9)


def test_only_the_order_counts():
    values = torch.tensor([0.3, 1.0, 1200.0, 0.5])
    a, b = (EPPreferentialGP(X, DUELS, confidence=c) for c in (values, values.log() - 7))
    assert_near(a.utility, b.utility, 1e-12)
    assert (a.utility - EPPreferentialGP(X, DUELS).utility).abs().max() > 0.02


def graded(m, blur=0.3, utility=lambda points: (5 * points).sin().sum(-1)):
    """Simulated duels, and their margins with an error."""
    points = torch.rand(2 * m, 2).double()
    seen = (utility(points) + 0.2 * torch.randn(2 * m)).view(m, 2)
    duels = seen.argsort(-1, descending=True) + 2 * torch.arange(m)[:, None]
    return points, duels, seen.diff().abs()[:, 0] + blur * torch.randn(m)


def correlation(model, utility=lambda points: (5 * points).sin().sum(-1)):
    at = torch.quasirandom.SobolEngine(2).draw(256).double()
    return torch.stack([model.posterior(at).mean[:, 0], utility(at)]).corrcoef()[0, 1].item()


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", [None, PairwiseProbitLikelihood()])
def test_a_fit_learns_whether_confidence_says_anything(likelihood):
    points, duels, confidence = graded(80)
    plain, told, shuffled = (
        fit(EPPreferentialGP(points, duels, likelihood, confidence=c))
        for c in (None, confidence, confidence[torch.randperm(80)])
    )
    assert 1 - correlation(told) < 0.5 * (1 - correlation(plain))
    assert correlation(shuffled) == pytest.approx(correlation(plain), abs=0.02)
    assert told.snapshot().confidence_gain() > 10 and shuffled.snapshot().confidence_gain() < 3


@pytest.mark.slow
@pytest.mark.parametrize("exceptions", [1, 10])
def test_a_person_who_nearly_always_gives_one_grade_gets_the_plain_model(exceptions):
    confidence = (torch.arange(100) >= exceptions).double()
    for _ in range(8):
        points, duels, _ = graded(100)
        plain, rated = (
            fit(EPPreferentialGP(points, duels, confidence=c)) for c in (None, confidence)
        )
        assert rated.snapshot().confidence_gain() < 3
        assert correlation(rated) == pytest.approx(correlation(plain), abs=0.01)


def test_conditioning_setting_batches_and_fantasies_agree_with_a_model_built_at_once():
    confidence = torch.tensor([NAN, NAN, 2.0, 1.0])
    expected = small_model(EPPreferentialGP, confidence=confidence, choices=[[1, 2, 3]]).utility
    start = small_model(EPPreferentialGP, comparisons=DUELS[:2], choices=[[1, 2, 3]])
    grown = start.condition_on_observations(X, DUELS[2:], confidence=[2, 1])
    assert_near(grown.utility[:5], expected, 1e-5)
    assert start.confidence is None and "raw_confidence" not in start.likelihood.state_dict()
    torch.testing.assert_close(grown.confidence, confidence.double(), equal_nan=True)

    fantasies = start.condition_on_observations(X, DUELS[2:], confidence=[[2, 1], [NAN, NAN]])
    plain = start.condition_on_observations(X, DUELS[2:])
    assert_near(fantasies.utility, torch.stack([grown.utility, plain.utility]), 1e-5)
    assert fit(fantasies).utility.isfinite().all()

    model = small_model(EPPreferentialGP, choices=[[1, 2, 3]])
    model.set_train_data(confidence=confidence)
    model.set_train_data(X.clone())
    assert_near(model.utility, expected, 1e-5)
    model.set_train_data(comparisons=DUELS)
    assert model.confidence is None


@pytest.mark.parametrize("cls", [SkewPreferentialGP, DuelTSPreferentialGP])
def test_it_is_stored_and_botorch_works_on_it(cls):
    points, duels, confidence = graded(15)
    model = fit(cls(points, duels, confidence=confidence))
    rebuilt = cls(points, duels, confidence=confidence)
    rebuilt.load_state_dict(model.state_dict())
    for copy in (rebuilt, pickle.loads(pickle.dumps(model))):
        assert_near(copy.utility, model.utility, 1e-9)
    rebuilt.load_state_dict(cls(points, duels).state_dict())
    cls(points, duels).load_state_dict(model.state_dict())
    ucb = UpperConfidenceBound(model.condition_on_hallucination(), 4.0)
    assert optimize_acqf(ucb, unit_bounds(2), 1, 2, 16)[1].isfinite()


@pytest.mark.slow
def test_each_person_of_a_population_has_their_own_scale():
    people = [graded(8) for _ in range(8)]

    def newcomer(transform):
        models = [
            EPPreferentialGP(points, duels, confidence=transform(i, confidence))
            for i, (points, duels, confidence) in enumerate(people)
        ]
        return Population.fit(models).model()

    told = newcomer(lambda i, confidence: confidence)
    rescaled = newcomer(lambda i, confidence: 10**i * confidence - 5 * i)
    assert_near(
        rescaled.posterior(TEST[:, [0, 0]]).mean, told.posterior(TEST[:, [0, 0]]).mean, 1e-9
    )
    assert 1 - correlation(told) < 0.8 * (1 - correlation(newcomer(lambda i, confidence: None)))


@pytest.mark.parametrize(
    "confidence, error, message",
    [
        ([1, 2, 3], BotorchTensorDimensionError, "each of the 4 duels"),
        (2.0, BotorchTensorDimensionError, "each of the 4 duels"),
        ([1, math.inf, 2, 3], InputDataError, "row 1 is infinite"),
        (["sure", 1, 2, 3], InputDataError, "must hold numbers"),
    ],
)
def test_mistakes_are_named(confidence, error, message):
    with pytest.raises(error, match=message):
        small_model(confidence=confidence)


def test_laplace_says_that_it_cannot_use_it():
    with pytest.raises(UnsupportedError, match="cannot use `confidence`"):
        small_model(LaplacePreferentialGP, confidence=[1, 2, 3, 4])
    with pytest.raises(UnsupportedError, match="cannot use `confidence`"):
        small_model(confidence=[1, 2, 3, 4]).log_evidence("laplace")
