"""BoTorch's own tools on the hallucinated GP, with no adapter."""

import copy
import pickle

import gpytorch
import pytest
import torch
from botorch import acquisition as acq
from botorch.acquisition.joint_entropy_search import qJointEntropySearch
from botorch.acquisition.predictive_entropy_search import qPredictiveEntropySearch
from botorch.acquisition.utils import get_optimal_samples
from botorch.exceptions import UnsupportedError
from botorch.fit import fit_gpytorch_mll
from botorch.generation import MaxPosteriorSampling
from botorch.models.model import Model
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf, optimize_acqf_discrete, optimize_acqf_mixed
from botorch.sampling.pathwise import draw_matheron_paths
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.models import ExactGP

from botorch_skewpref import SkewPreferentialGP
from tests.reference import DUELS, TEST, X, assert_near, simulated_duels, unit_bounds

BOUNDS = 10 + 20 * unit_bounds(2)
ACQUISITIONS = {
    "EI": lambda gp, b: acq.ExpectedImprovement(gp, 0.5),
    "LogEI": lambda gp, b: acq.LogExpectedImprovement(gp, 0.5),
    "UCB": lambda gp, b: acq.UpperConfidenceBound(gp, 4.0),
    "qLogNEI": lambda gp, b: acq.qLogNoisyExpectedImprovement(gp, gp.datapoints),
    "qKG": lambda gp, b: acq.qKnowledgeGradient(gp, num_fantasies=3),
    "MES": lambda gp, b: acq.qMaxValueEntropy(gp, b[0] + torch.rand(50, 2) * (b[1] - b[0])),
    "PES": lambda gp, b: qPredictiveEntropySearch(gp, b.mean(0, keepdim=True)),
    "JES": lambda gp, b: qJointEntropySearch(gp, *get_optimal_samples(gp, b, 2, 32, 2)),
}


def hallucinated(bounds=BOUNDS):
    torch.manual_seed(0)
    points, duels = simulated_duels(8)
    points = bounds[0] + points * (bounds[1] - bounds[0])
    model = SkewPreferentialGP(points, duels, input_transform=Normalize(2, bounds=bounds))
    return model.condition_on_hallucination(-torch.linspace(0.2, 1, 8))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:ExpectedImprovement has known")
@pytest.mark.parametrize("name", ACQUISITIONS)
def test_acquisition_functions_optimise_whatever_the_units(name):
    values = []
    for bounds in (unit_bounds(2), BOUNDS):
        acqf = ACQUISITIONS[name](hallucinated(bounds), bounds)
        at = torch.rand(3, 4 if name == "qKG" else 1, 2).double()
        values.append(acqf(bounds[0] + at * (bounds[1] - bounds[0])))
    assert_near(*values, 2e-3, rtol=2e-3)
    found, value = optimize_acqf(acqf, BOUNDS, 1, 2, 16, options={"maxiter": 10})
    assert found.shape == (1, 2) and value.isfinite()


def test_discrete_and_mixed_optimisers():
    gp = hallucinated()
    assert isinstance(gp, ExactGP) and isinstance(gp, Model)
    ucb, pool = acq.UpperConfidenceBound(gp, 4.0), gp.datapoints
    assert optimize_acqf_discrete(ucb, 1, pool)[0][0].equal(pool[ucb(pool[:, None]).argmax()])
    found, _ = optimize_acqf_mixed(ucb, BOUNDS, 1, 2, [{0: 12.0}, {0: 25.0}], raw_samples=16)
    assert found[0, 0] in (12, 25)
    assert MaxPosteriorSampling(gp)(pool, 2).shape == (2, 2)


def test_conditioning_on_values_is_gaussian_regression():
    gp = hallucinated()
    at = 10 + 20 * torch.rand(3, 2).double()
    mean, C = gp.posterior(at).mean, gp.posterior(at).covariance_matrix
    gain = C[:, :1] / (C[0, 0] + gp.likelihood.noise)
    after = gp.condition_on_observations(at[:1], torch.tensor([[2.0]])).posterior(at)
    assert_near(after.mean, mean + gain * (2 - mean[0]), 1e-8)
    assert_near(after.covariance_matrix, C - gain @ C[:1], 1e-8)


def test_it_is_detached_and_can_be_copied():
    model = SkewPreferentialGP(X, DUELS, input_transform=Normalize(1, indices=[0]))
    gp, other = model.condition_on_hallucination(), model.condition_on_hallucination()
    expected, own = gp.posterior(TEST).mean, model.posterior(TEST).mean
    assert not other.posterior(TEST).mean.allclose(expected)
    other.load_state_dict(gp.state_dict())
    for twin in (other, copy.deepcopy(gp), pickle.loads(pickle.dumps(gp)), gp.train().float()):
        assert_near(twin.posterior(TEST).mean, expected, 1e-12)
    for buffer in other.buffers():
        buffer.zero_()
    assert model.posterior(TEST).mean.equal(own)
    model.covar_module.base_kernel.lengthscale = 5.0
    assert_near(gp.posterior(TEST).mean, expected, 1e-12)


def test_batches_and_the_prior():
    model = SkewPreferentialGP(X, torch.stack([DUELS, DUELS.flip(-1)]))
    mean = model.condition_on_hallucination(-torch.ones(2, 4)).posterior(TEST).mean
    assert_near(mean[0], -mean[1], 1e-9)
    prior = SkewPreferentialGP(None, None).condition_on_hallucination()
    assert_near(prior.posterior(TEST).variance, torch.ones(3, 1), 1e-9)


def values():
    at = 10 + 20 * torch.rand(7, 2).double()
    return at[:4], torch.randn(4).double(), at[4:]


def after_set_train_data(gp, points, targets):
    gp.set_train_data(points, targets, strict=False)
    return gp


ROUTES = {
    "set_train_data": after_set_train_data,
    "get_fantasy_model": lambda gp, x, y: gp.get_fantasy_model(x, y),
    "half each": lambda gp, x, y: after_set_train_data(gp, x[:2], y[:2]).get_fantasy_model(
        [x[2:]], y[2:]
    ),
    "with the same noise": lambda gp, x, y: after_set_train_data(
        gp, x[:2], y[:2]
    ).get_fantasy_model(x[2:], y[2:], noise=gp.likelihood.noise.expand(2)),
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_way_of_giving_values_agrees(route):
    points, targets, at = values()
    expected = hallucinated().condition_on_observations(points, targets[:, None]).posterior(at)
    gp = ROUTES[route](hallucinated(), points, targets)
    for law in (gp(at), gp.posterior(at).distribution):
        assert_near(law.mean, expected.mean[:, 0], 1e-8)
        assert_near(law.covariance_matrix, expected.covariance_matrix, 1e-8)


@pytest.mark.slow
def test_values_reach_paths_answers_and_batches():
    points, targets, at = values()
    gp = after_set_train_data(hallucinated(), points, 3 * targets)
    mean, covariance = gp(at).mean, gp(at).covariance_matrix
    assert_near(draw_matheron_paths(gp, torch.Size([4000]))(at).mean(0), mean, 0.06)
    sd = (covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]).sqrt()
    assert_near(
        gp.duel_probability(at[0], at[1]), torch.special.ndtr((mean[0] - mean[1]) / sd), 1e-8
    )
    assert len(gp.datapoints) == 16
    gp.set_train_data(points.expand(2, 4, 2), torch.stack([3 * targets, targets]), strict=False)
    assert_near(gp.posterior(at).mean[0, :, 0], mean, 1e-8)
    with gpytorch.settings.prior_mode():
        assert_near(gp.posterior(at).mean, hallucinated().posterior(at).mean, 1e-12)


def test_fitting_needs_values_and_then_is_gpytorchs():
    gp, (points, targets, _) = hallucinated(), values()
    mll = ExactMarginalLogLikelihood(gp.likelihood, gp)
    for attempt in (lambda: fit_gpytorch_mll(mll), lambda: gp.train()(*gp.train_inputs)):
        with pytest.raises(UnsupportedError, match="nothing to fit"):
            attempt()
    prior = gp.posterior(points, observation_noise=True)
    gp.set_train_data(points, targets, strict=False)
    before = fit_gpytorch_mll(mll).train()(gp(points), targets)
    assert_near(before, prior.log_prob(targets) / 4, 1e-8)
    gp.likelihood.requires_grad_(True)
    assert fit_gpytorch_mll(mll).train()(gp(points), targets) > before
