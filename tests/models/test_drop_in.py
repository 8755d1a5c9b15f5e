"""Code written for PairwiseGP, on all four models."""

import pytest
import torch
from botorch.acquisition import qLogExpectedImprovement, qLogNoisyExpectedImprovement
from botorch.acquisition.objective import LearnedObjective
from botorch.acquisition.preference import (
    AnalyticExpectedUtilityOfBestOption,
    qExpectedUtilityOfBestOption,
)
from botorch.acquisition.utils import get_optimal_samples
from botorch.fit import fit_gpytorch_mll
from botorch.models import PairwiseGP, PairwiseLaplaceMarginalLogLikelihood
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.models.transforms import Normalize
from botorch.models.transforms import input as transforms
from botorch.optim import optimize_acqf
from botorch.optim.fit import fit_gpytorch_mll_torch
from botorch.sampling import PairwiseSobolQMCNormalSampler
from botorch.sampling.pathwise import draw_matheron_paths
from gpytorch import kernels
from gpytorch.constraints import Interval

from botorch_skewpref import (
    DuelLikelihood,
    EPPreferentialGP,
    LaplacePreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
    paper_preset,
)
from tests.reference import (
    DUELS,
    MODELS,
    TEST,
    X,
    assert_near,
    fit,
    kernel,
    simulated_duels,
    small_model,
    unit_bounds,
)

every_model = pytest.mark.parametrize("cls", MODELS)


@pytest.mark.slow
@every_model
def test_a_pairwise_gp_loop(cls):
    points, duels = simulated_duels(25)
    for _ in range(2):
        model = cls(points, duels.double(), input_transform=Normalize(2), jitter=1e-4)
        mll = fit_gpytorch_mll(PairwiseLaplaceMarginalLogLikelihood(model.likelihood, model))
        acqf = AnalyticExpectedUtilityOfBestOption(pref_model=model)
        duel, _ = optimize_acqf(acqf, unit_bounds(2), q=2, num_restarts=2, raw_samples=32)
        order = (duel - 0.6).norm(dim=-1).argsort()
        points, duels = (torch.cat([points, duel]), torch.cat([duels, len(points) + order[None]]))
    assert not mll.training and model.covar_module.base_kernel.lengthscale.shape == (1, 2)
    assert (model.datapoints[model.utility.argmax()] - 0.6).norm() < 0.35


def test_laplace_agrees_with_pairwise_gp():
    ours, theirs = (
        cls(X, DUELS, PairwiseProbitLikelihood(), kernels.ScaleKernel(kernel()).double())
        for cls in (LaplacePreferentialGP, PairwiseGP)
    )
    for name in ("mean", "covariance_matrix"):
        assert_near(*(getattr(m.posterior(TEST), name) for m in (ours, theirs)), 1e-4)


@pytest.mark.slow
@every_model
@pytest.mark.parametrize(
    "acquisition",
    [
        lambda m: qExpectedUtilityOfBestOption(m),
        lambda m: qLogExpectedImprovement(m, best_f=0.0),
        lambda m: qLogNoisyExpectedImprovement(m, X),
    ],
)
def test_monte_carlo_acquisition_functions(cls, acquisition):
    acqf = acquisition(small_model(cls))
    found, value = optimize_acqf(acqf, unit_bounds(1), q=2, num_restarts=2, raw_samples=16)
    assert_near(acqf(found)[0], value, 1e-6)
    assert value >= acqf(X[[0, 4]])


@every_model
def test_learned_objective(cls):
    model = small_model(cls)
    values = LearnedObjective(model, torch.Size([2000]))(TEST.expand(2, 4, 3, 1))
    assert values.shape == (4000, 4, 3)
    assert_near(values.mean((0, 1)), model.posterior(TEST).mean[:, 0], 0.06)


@pytest.mark.slow
@every_model
def test_batches_are_independent_models(cls):
    data = [simulated_duels(12, noise_sd=sd) for sd in (0.0, 1.0)]
    # A batch shares the range that scales its priors, so each member is given the same one.
    data = [((X - X.amin(0)) / (X.amax(0) - X.amin(0)), duels) for X, duels in data]
    model = fit(cls(*map(torch.stack, zip(*data, strict=True))))
    at = torch.rand(4, 1, 3, 2)
    assert model.batch_shape == (2,) and model.utility.shape == (2, 24)
    assert model.posterior(at).rsample(torch.Size([5])).shape == (5, 4, 2, 3, 1)
    assert model.duel_probability(*torch.rand(2, 2, 7, 2)).shape == (2, 7)
    assert draw_matheron_paths(model, torch.Size([5]))(at[0, 0]).shape == (5, 2, 3)
    for i, one in enumerate(fit(cls(*part)) for part in data):
        assert_near(model.log_evidence()[i], one.log_evidence(), 0.1)
        if cls is not MODELS[3]:
            assert_near(model.posterior(at).mean[:, i], one.posterior(at).mean[:, 0], 0.12)


@every_model
def test_the_prior_alone_then_answers(cls):
    model = fit(cls(None, None))
    assert model.datapoints is None and model.utility is None
    variance = torch.full((3, 1), float(cls is not MODELS[3]))
    assert_near(model.posterior(torch.rand(3, 2)).variance, variance, 1e-9)
    grown = fit(model.condition_on_observations(*simulated_duels()))
    assert grown.covar_module.base_kernel.lengthscale.shape == (1, 2)


@every_model
def test_fantasies(cls):
    fantasy = small_model(cls).fantasize(TEST[:2], PairwiseSobolQMCNormalSampler(torch.Size([3])))
    assert fantasy.posterior(TEST).mean.shape == (3, 3, 1) and fantasy.m == 5


@every_model
def test_the_probit_likelihood_learns_the_scale(cls):
    model = cls(*simulated_duels(40), PairwiseProbitLikelihood())
    before = model.covar_module.outputscale.item()
    assert fit(model).covar_module.outputscale > before and model.likelihood.noise == 1


KERNELS = [
    lambda: kernels.MaternKernel(0.5),
    lambda: kernels.ScaleKernel(kernels.MaternKernel(1.5, ard_num_dims=2)),
    lambda: kernels.RBFKernel(active_dims=[1]) + kernels.LinearKernel(),
    lambda: kernels.RQKernel() * kernels.PolynomialKernel(2),
]
TRANSFORMS = [
    lambda: transforms.InputStandardize(2),
    lambda: transforms.Normalize(2, indices=[0]),
    lambda: transforms.Warp(2, [0, 1], bounds=unit_bounds(2)),
    lambda: transforms.FilterFeatures(torch.tensor([1])),
    lambda: transforms.ChainedInputTransform(a=transforms.Log10([0]), b=Normalize(2)),
]


@pytest.mark.slow
@every_model
@pytest.mark.parametrize(
    "part", [("covar_module", k) for k in KERNELS] + [("input_transform", t) for t in TRANSFORMS]
)
def test_any_kernel_and_transform(cls, part):
    points, duels = simulated_duels(30)
    model = cls(points, duels, **{part[0]: part[1]()})
    mll = PreferentialMarginalLogLikelihood(model.likelihood, model)
    before = mll()
    assert fit_gpytorch_mll(mll)() > before
    assert_near(model.posterior(points).mean[:, 0], model.utility, 1e-6)
    utility = model.utility
    if cls is MODELS[3]:  # One path can be unlucky.
        utility = draw_matheron_paths(model, torch.Size([64]))(points).mean(0)
    assert (utility[duels].diff() < 0).double().mean() > 0.6


@pytest.mark.parametrize("nu", [1.5, 2.5])
def test_the_short_cut_agrees_with_gpytorch(nu):
    points, duels = simulated_duels()
    laws = []
    for active_dims in (None, [0, 1]):
        base = kernels.MaternKernel(nu, ard_num_dims=2, active_dims=active_dims)
        model = fit(EPPreferentialGP(points, duels, DuelLikelihood(0.1), base))
        laws.append(model.posterior(points.view(2, 20, 2)).covariance_matrix)
    assert_near(*laws, 1e-6)


@every_model
def test_one_to_many_transforms(cls):
    model = small_model(cls, input_transform=transforms.InputPerturbation(TEST / 10))
    expected = model.posterior(X).mean
    assert expected.shape == (15, 1)
    assert_near(model.posterior(X[:1]).mean, expected[:3], 1e-9)


@pytest.mark.parametrize("method, ties", [("ep", None), ("ep", [[0, 4]]), ("laplace", None)])
def test_evidence_derivatives_match_finite_differences(method, ties):
    model = SkewPreferentialGP(X, DUELS, ties=ties, choices=[[2, 0, 4]] if ties else None)
    parameters = [model.covar_module.base_kernel.raw_lengthscale, *model.likelihood.parameters()]

    def derivatives():
        value = model.log_evidence(method)
        slopes = torch.autograd.grad(value, parameters, create_graph=True, materialize_grads=True)
        return value, torch.cat([s.flatten() for s in slopes])

    for i, parameter in enumerate(parameters[: 3 if ties else 2]):
        slopes = derivatives()[1]
        bend = torch.autograd.grad(slopes.sum(), parameter)[0].squeeze()
        ends = []
        for step in (1e-3, -2e-3):
            parameter.data += step
            ends.append(derivatives())
        parameter.data += 1e-3
        assert_near(slopes[i], (ends[0][0] - ends[1][0]) / 2e-3, 1e-5)
        assert_near(bend, (ends[0][1] - ends[1][1]).sum() / 2e-3, 2e-3)


@pytest.mark.parametrize("method", ["ep", "laplace"])
@pytest.mark.parametrize("bounded", [False, True])
def test_the_fit_reaches_the_optimum_that_scipy_finds(method, bounded):
    points, duels = simulated_duels(40, 3, 0.2)
    values = []
    for options in ({}, {"optimizer_kwargs": {"options": {"maxiter": 200}}}):
        limits = Interval(0.1, 0.3, transform=None, initial_value=0.2)
        module = kernels.RBFKernel(ard_num_dims=3, lengthscale_constraint=limits)
        model = SkewPreferentialGP(points, duels, covar_module=module if bounded else None)
        mll = PreferentialMarginalLogLikelihood(model.likelihood, model, method)
        values.append(fit_gpytorch_mll(mll, **options)())
    assert_near(*values, 0.02)


def test_torch_optimisers_and_training_loops():
    points, duels = simulated_duels()
    model = SkewPreferentialGP(points, duels)
    mll = PreferentialMarginalLogLikelihood(model.likelihood, model)
    before = mll(model(points), duels)
    fit_gpytorch_mll(mll, optimizer=fit_gpytorch_mll_torch, optimizer_kwargs={"step_limit": 5})
    assert mll() > before


def test_the_default_priors_are_the_documented_normals():
    base = SkewPreferentialGP(torch.rand(4, 3), [[0, 1]]).covar_module.base_kernel
    prior, x = base.lengthscale_prior, torch.randn(1, 3).double()
    covariance = prior.shared_scale**2 + prior.scale[0].square().diag()
    law = torch.distributions.MultivariateNormal(prior.loc[0], covariance)
    assert_near(prior.log_prob(x).sum(), law.log_prob(x[0]), 1e-10)
    assert_near(prior.sample(torch.Size([20_000]))[:, 0].T.cov(), covariance, 0.02)
    base.sample_from_prior("lengthscale_prior")
    assert not base.raw_lengthscale.equal(prior.loc)


@every_model
def test_the_papers_settings(cls):
    model = fit(paper_preset(cls, *simulated_duels(), unit_bounds(2)))
    lengthscale = model.covar_module.lengthscale
    assert model.likelihood.noise.item() == pytest.approx(1e-4)
    assert lengthscale.min() > 0.0999 and lengthscale.max() <= 0.5
    assert_near(model.log_evidence(), model.log_evidence("laplace"), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("cls", [*MODELS[1:3], "hallucinated"])
def test_gaussian_paths_have_the_posteriors_moments(cls):
    model = (
        small_model().condition_on_hallucination() if cls == "hallucinated" else small_model(cls)
    )
    paths = torch.cat([draw_matheron_paths(model, torch.Size([1024]))(TEST) for _ in range(8)])
    assert_near(paths.mean(0), model.posterior(TEST).mean[:, 0], 0.03)
    assert_near(paths.T.cov(), model.posterior(TEST).covariance_matrix, 0.04)


@pytest.mark.slow
def test_paths_of_a_kernel_without_fourier_features():
    model = EPPreferentialGP(X, DUELS, covar_module=kernel() + kernels.LinearKernel())
    paths = draw_matheron_paths(model, torch.Size([20_000]))(TEST)
    assert_near(paths.T.cov(), model.posterior(TEST).covariance_matrix, 0.04)


@pytest.mark.slow
@every_model
def test_paths_are_fixed_and_can_be_optimised(cls):
    model = small_model(cls, input_transform=Normalize(1, bounds=unit_bounds(1)))
    paths = draw_matheron_paths(model, torch.Size([2]))
    before = paths(TEST)
    model.covar_module.lengthscale = 0.2
    assert paths(TEST).equal(before)
    assert torch.autograd.gradcheck(paths, TEST.clone().requires_grad_())
    inputs, outputs = get_optimal_samples(model, unit_bounds(1), 3, 64, 2)
    assert inputs.shape == outputs.shape == (3, 1)


def test_resampling_draws_another_path():
    model = small_model(MODELS[3])
    first = model.posterior(TEST)
    assert first.rsample(torch.Size([2]))[1].equal(first.mean)
    model.resample()
    assert not model.posterior(TEST).mean.allclose(first.mean)
