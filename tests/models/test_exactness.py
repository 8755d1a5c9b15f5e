"""The posterior against rejection sampling of simulated people."""

import math
from functools import cache

import numpy as np
import pytest
import torch
from botorch.acquisition.objective import ScalarizedPosteriorTransform
from botorch.sampling import SobolQMCNormalSampler
from botorch.sampling.pathwise import draw_matheron_paths
from scipy import stats

from botorch_skewpref import EPPreferentialGP
from botorch_skewpref.mcmc import Gibbs, LinESS
from tests.reference import DUELS, TEST, X, assert_near, rbf, rejection_sample, small_model

NOISES = pytest.mark.parametrize("noise", [1e-4, 0.05])


@cache
def truth(noise):
    with torch.random.fork_rng():
        torch.manual_seed(1)
        return rejection_sample(noise)


@pytest.mark.slow
@NOISES
def test_every_statistic(noise):
    f, _ = truth(noise)
    model = small_model(noise=noise, num_draws=20_000)
    posterior = model.posterior(TEST)
    assert_near(posterior.mean[:, 0], f.mean(0), 0.015)
    assert_near(posterior.variance[:, 0], f.var(0), 0.02)
    assert_near(posterior.covariance_matrix, f.T.cov(), 0.02)
    values = torch.tensor([-1.0, 0.0, 0.7]).double()
    below = (f < values[:, None, None]).double().mean(1)
    assert_near(posterior.cdf(values)[..., 0], below, 0.008)
    near = ((f - values[:, None, None]).abs() < 0.1).double().mean(1) / 0.2
    assert_near(posterior.density(values)[..., 0], near, 0.015)
    levels = torch.tensor([0.025, 0.5, 0.9]).double()
    assert_near(posterior.quantile(levels)[..., 0], f.quantile(levels, 0), 0.04)
    grid = np.linspace(-1.5, 1.5, 121)
    modes = [grid[stats.gaussian_kde(column, 0.3)(grid).argmax()] for column in f[:50_000].T]
    assert_near(posterior.mode[:, 0], np.array(modes), 0.1)
    gap = f[:, 1:2] - f[:, ::2]
    assert_near(model.duel_probability(TEST[1], TEST[::2]), (gap > 0).double().mean(0), 0.005)
    picked = gap + math.sqrt(2 * noise) * torch.randn_like(gap) > 0
    assert_near(model.duel_probability(TEST[1], TEST[::2], True), picked.double().mean(0), 0.005)
    assert (model.duel_probability(TEST, TEST) == 0.5).all()


def test_the_mode_is_the_densitys_highest_point():
    posterior = small_model(noise=1e-4, num_draws=64).posterior(TEST)
    highest = posterior.density(torch.linspace(-2, 2, 2001)).amax(0)
    assert (posterior.density(posterior.mode) >= highest - 1e-9).all()


@pytest.mark.slow
@NOISES
@pytest.mark.parametrize("how", ["rsample", "sobol", "paths"])
def test_samples_have_the_right_moments_and_skew(noise, how):
    f, _ = truth(noise)
    model, shape = small_model(noise=noise, num_draws=10_000), torch.Size([10_000])
    if how == "paths":
        samples = torch.cat(
            [draw_matheron_paths(model, torch.Size([1000]))(TEST) for _ in range(10)]
        )
    else:
        draw = SobolQMCNormalSampler(shape) if how == "sobol" else lambda p: p.rsample(shape)
        samples = draw(model.posterior(TEST))[..., 0]
    assert_near(samples.mean(0), f.mean(0), 0.035)
    assert_near(samples.T.cov(), f.T.cov(), 0.045)
    skew = stats.skew(f[:, 1] - f[:, 0])
    assert skew > 0.4
    assert stats.skew(samples[:, 1] - samples[:, 0]) == pytest.approx(skew, abs=0.12)


@pytest.mark.slow
@NOISES
def test_hallucinated_gps_average_to_the_posterior(noise):
    f, _ = truth(noise)
    model = small_model(noise=noise)
    posteriors = [model.condition_on_hallucination().posterior(TEST) for _ in range(600)]
    means = torch.stack([p.mean[:, 0] for p in posteriors])
    assert ((means.mean(0) - f.mean(0)).abs() < 4 * means.std(0) / 600**0.5 + 0.006).all()
    assert_near(means.T.cov() + posteriors[0].covariance_matrix, f.T.cov(), 0.06)


def test_a_hallucinated_gp_is_the_gaussian_conditional():
    v = torch.tensor([-0.3, -1.0, -0.2, -0.5]).double()
    A = torch.eye(5).double()[DUELS[:, 1]] - torch.eye(5).double()[DUELS[:, 0]]
    c = rbf(TEST, X) @ A.T
    gain = c @ (A @ rbf(X, X) @ A.T + 0.1 * torch.eye(4).double()).inverse()
    gp = small_model().condition_on_hallucination(v)
    for law in (gp.posterior(TEST).distribution, gp(TEST)):
        assert_near(law.mean, gain @ v, 1e-10)
        assert_near(law.covariance_matrix, rbf(TEST, TEST) - gain @ c.T, 1e-10)
    assert_near(gp.mean_module(TEST), gain @ v, 1e-10)
    assert_near(gp.covar_module(TEST).to_dense(), rbf(TEST, TEST) - gain @ c.T, 1e-10)


@pytest.mark.slow
@NOISES
def test_ep_moments_and_the_evidences(noise):
    f, kept = truth(noise)
    model = small_model(EPPreferentialGP, noise)
    assert_near(model.posterior(TEST).mean[:, 0], f.mean(0), 0.02)
    assert_near(model.posterior(TEST).covariance_matrix, f.T.cov(), 0.05)
    assert_near(model.log_evidence("exact"), math.log(kept), 0.012)
    assert_near(model.log_evidence("ep"), math.log(kept), 0.03)


@pytest.mark.slow
def test_laplace_evidence_is_close_when_the_noise_is_large():
    assert_near(small_model(noise=0.5).log_evidence("laplace"), math.log(truth(0.5)[1]), 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("mcmc", [Gibbs(), LinESS(thinning=3)])
def test_the_other_samplers(mcmc):
    model = small_model(mcmc=mcmc, num_draws=2000)
    assert_near(model.posterior(TEST).mean[:, 0], truth(0.05)[0].mean(0), 0.08)
    assert model.effective_sample_size().shape == (4,)


def test_scalarising_keeps_the_skew():
    model = small_model(noise=1e-4)
    flip = ScalarizedPosteriorTransform(torch.tensor([-2.0]), offset=1.0)
    flipped = model.posterior(TEST, posterior_transform=flip)
    assert_near(flipped.quantile(0.1), 1 - 2 * model.posterior(TEST).quantile(0.9), 1e-8)
