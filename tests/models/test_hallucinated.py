"""BoTorch's own tools on the hallucinated GP, with no adapter."""

import copy
import pickle

import pytest
import torch
from botorch import acquisition as acq
from botorch.acquisition.joint_entropy_search import qJointEntropySearch
from botorch.acquisition.predictive_entropy_search import qPredictiveEntropySearch
from botorch.acquisition.utils import get_optimal_samples
from botorch.generation import MaxPosteriorSampling
from botorch.models.model import Model
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf, optimize_acqf_discrete, optimize_acqf_mixed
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
