"""The prior mean, and the units of the default priors."""

import copy
import math

import pytest
import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models.transforms import Normalize
from botorch.sampling.pathwise import draw_matheron_paths
from gpytorch import kernels, means
from gpytorch.priors import GammaPrior

from botorch_skewpref.models import (
    DuelLikelihood,
    EPPreferentialGP,
    LaplacePreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
)
from botorch_skewpref.strategies import recommend, suggest_duel
from tests.reference import (
    DUELS,
    MODELS,
    TEST,
    X,
    assert_near,
    fit,
    kernel,
    rbf,
    rejection_sample,
    simulated_duels,
    small_model,
    unit_bounds,
)

every_model = pytest.mark.parametrize("cls", MODELS)


def slope(weight=-1.5, learn=False):
    mean = means.LinearMean(1, bias=False).double()
    mean.weights.data.fill_(weight)
    return mean.requires_grad_(learn)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-4, 0.3])
def test_a_prior_mean_keeps_the_posterior_exact(noise):
    f, kept = rejection_sample(noise, mean=slope())
    model = small_model(noise=noise, mean_module=slope(), num_draws=20_000)
    assert_near(model.posterior(TEST).mean[:, 0], f.mean(0), 0.015)
    assert_near(model.posterior(TEST).covariance_matrix, f.T.cov(), 0.02)
    assert_near(model.log_evidence("exact"), math.log(kept), 0.015)
    assert (model.draws < 0).all()
    assert_near(draw_matheron_paths(model, torch.Size([4000]))(TEST).mean(0), f.mean(0), 0.05)
    hallucinated = model.condition_on_hallucination(model.draws.mean(0))
    assert_near(hallucinated.posterior(TEST).mean[:, 0], f.mean(0), 0.015)
    ep = small_model(EPPreferentialGP, noise, mean_module=slope())
    assert_near(ep.posterior(TEST).mean[:, 0], f.mean(0), 0.02)


def test_laplace_with_a_mean_finds_the_mode():
    model = small_model(LaplacePreferentialGP, mean_module=slope())
    f = model.utility.requires_grad_()
    residual = f - slope()(X)
    log_joint = torch.special.log_ndtr(-f[DUELS].diff() / math.sqrt(0.1)).sum()
    log_joint = log_joint - residual @ torch.linalg.solve(rbf(X, X), residual) / 2
    assert_near(torch.autograd.grad(log_joint, f)[0], torch.zeros(5), 1e-5)


@pytest.mark.parametrize("method, ties", [("ep", None), ("ep", [[0, 4]]), ("laplace", None)])
def test_the_evidences_slopes_under_a_mean(method, ties):
    model = SkewPreferentialGP(X, DUELS, ties=ties, mean_module=slope(learn=True))
    for parameter in (model.mean_module.weights, model.likelihood.raw_noise):
        (analytic,) = torch.autograd.grad(model.log_evidence(method), parameter)
        parameter.data += 1e-3
        ahead = model.log_evidence(method)
        parameter.data -= 2e-3
        assert_near(analytic.squeeze(), (ahead - model.log_evidence(method)) / 2e-3, 1e-5)
        parameter.data += 1e-3


@every_model
def test_a_mean_is_learnt(cls):
    points = torch.rand(60, 1).double()
    duels = (points.view(30, 2) + 0.3 * torch.randn(30, 2)).argsort(-1, descending=True)
    duels = duels + 2 * torch.arange(30)[:, None]
    model = cls(points, duels, DuelLikelihood(0.1), kernel(0.02), mean_module=slope(learn=True))
    model.covar_module.requires_grad_(False)
    assert fit(model).mean_module.weights > 1


@pytest.mark.slow
@pytest.mark.parametrize("transform", [lambda: None, lambda: Normalize(4)])
@pytest.mark.parametrize("refit", [False, True])
def test_the_order_of_arrival_does_not_matter(transform, refit):
    points, duels = simulated_duels(40, 4, 0.1)
    grown = EPPreferentialGP(None, None, input_transform=transform())
    for duel in duels:
        grown = grown.condition_on_observations(10 * points[duel], [[0, 1]])
        grown = fit(grown) if refit else grown
    whole, at = (
        EPPreferentialGP(10 * points, duels, input_transform=transform()),
        10 * torch.rand(50, 4),
    )
    assert_near(fit(grown).posterior(at).mean, fit(whole).posterior(at).mean, 0.05)


def test_a_state_dict_from_few_answers_does_not_fix_the_scale():
    points, duels = simulated_duels(40, 4, 0.1)
    warm, cold = (EPPreferentialGP(10 * points, duels) for _ in range(2))
    warm.load_state_dict(fit(EPPreferentialGP(10 * points[:2], duels[:1])).state_dict())
    assert_near(fit(warm).utility, fit(cold).utility, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("transform", [lambda: None, lambda: Normalize(2, indices=[0])])
@pytest.mark.parametrize("units", [[100, 100], [1e-3, 1e-3], [1e4, 1e-2]])
def test_units_do_not_matter(transform, units):
    points, duels = simulated_duels(30)
    plain, scaled = (
        fit(EPPreferentialGP(x, duels, input_transform=transform()))
        for x in (points, points * torch.tensor(units).double())
    )
    assert_near(scaled.utility, plain.utility, 1e-4)


@pytest.mark.slow
@every_model
def test_what_is_set_on_an_empty_model_stays(cls):
    def grown(change):
        change(model := cls(None, None))
        return model.condition_on_observations(*simulated_duels())

    periodic = grown(lambda m: setattr(m, "covar_module", kernels.PeriodicKernel().double()))
    assert isinstance(fit(periodic).covar_module, kernels.PeriodicKernel)
    short = grown(lambda m: setattr(m.covar_module.base_kernel, "lengthscale", 0.5))
    assert_near(short.covar_module.base_kernel.lengthscale, [[0.5, 0.5]], 1e-7)
    assert grown(
        lambda m: setattr(m.covar_module, "outputscale", 4.0)
    ).covar_module.outputscale.item() == pytest.approx(4)
    frozen = grown(lambda m: m.covar_module.requires_grad_(False))
    before = frozen.covar_module.base_kernel.lengthscale.clone()
    assert fit(frozen).covar_module.base_kernel.lengthscale.equal(before)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1e-3, 1000])
def test_a_users_kernel_is_fitted_as_far_as_botorch_fits_it(width):
    points, duels = simulated_duels(40, 3, 0.1)
    values = []
    for options in ({}, {"optimizer_kwargs": {"options": {"maxiter": 500}}}):
        module = kernels.RBFKernel(ard_num_dims=3, lengthscale_prior=GammaPrior(3, 6 / width))
        module.lengthscale = width / 20
        model = SkewPreferentialGP(width * points, duels, covar_module=module)
        mll = PreferentialMarginalLogLikelihood(model.likelihood, model)
        values.append(fit_gpytorch_mll(mll, **options)())
    assert_near(*values, 0.02)


@pytest.mark.slow
@every_model
@pytest.mark.parametrize(
    "module, name, value",
    [
        (lambda: kernels.PolynomialKernel(2), "power", 4),
        (lambda: kernels.MaternKernel(2.5), "nu", 0.5),
        (lambda: kernels.PiecewisePolynomialKernel(2), "q", 0),
    ],
)
def test_a_changed_setting_of_a_kernel_is_noticed(cls, module, name, value):
    used = cls(X, DUELS, covar_module=module())
    fresh, before = copy.deepcopy(used), used.posterior(TEST).mean
    for model in (used, fresh):
        setattr(model.covar_module, name, value)
    assert not used.posterior(TEST).mean.allclose(before, atol=1e-3)
    assert_near(used.posterior(TEST).mean, fresh.posterior(TEST).mean, 1e-4)


@pytest.mark.slow
def test_the_bowl_is_a_normal_coefficient_integrated_out():
    points, duels = simulated_duels(15, 12)
    at, transform = torch.rand(4, 12).double(), Normalize(12, bounds=unit_bounds(12))
    model = EPPreferentialGP(points, duels, input_transform=transform)
    depth, sd = model.mean_module.depth
    both = torch.cat([points, at])
    q = ((both - 0.5).square().sum(-1) - 1) * math.sqrt(15)
    K = model.covar_module(both).to_dense().detach() + sd**2 * q.outer(q)
    A = torch.eye(34).double()[duels[:, 1]] - torch.eye(34).double()[duels[:, 0]]
    S = A @ K @ A.T + 2 * model.likelihood.noise.detach() * torch.eye(15)
    gain, v = K[30:] @ A.T @ S.inverse(), -torch.rand(15).double()
    gp = SkewPreferentialGP(points, duels, input_transform=transform).condition_on_hallucination(v)
    assert_near(gp.posterior(at).mean[:, 0], -depth * q[30:] + gain @ (v + depth * A @ q), 1e-8)
    assert_near(gp.posterior(at).covariance_matrix, K[30:, 30:] - gain @ A @ K[:, 30:], 1e-8)
    assert_near(gp.covar_module(at, diag=True), gp.posterior(at).variance[:, 0], 1e-8)
    far = torch.stack([at[0], torch.ones(12)])
    paths = torch.cat([draw_matheron_paths(model, torch.Size([500]))(far) for _ in range(8)])
    assert_near(paths.mean(0), model.posterior(far).mean[:, 0], 0.15)
    assert_near(paths.var(0), model.posterior(far).variance[:, 0], 0, rtol=0.12)


def test_only_the_default_kernel_on_many_inputs_has_a_bowl():
    few, many = simulated_duels(5, 8), simulated_duels(5, 9)
    assert EPPreferentialGP(None, None).condition_on_observations(*many).mean_module.depth.all()
    for model in (EPPreferentialGP(*few), EPPreferentialGP(*many, covar_module=kernel())):
        assert not model.mean_module.depth.any()
    fresh, fitted = EPPreferentialGP(*many), fit(EPPreferentialGP(*many))
    fresh.load_state_dict(fitted.state_dict())
    assert_near(fresh.utility, fitted.utility, 1e-5)


@pytest.mark.parametrize("strategy", ["default", "hb-ei", "eubo", "rank"])
def test_a_guess_guides_the_first_question(strategy):
    model = SkewPreferentialGP(None, None, mean_module=slope(-20.0))
    duel = suggest_duel(model, unit_bounds(1), strategy)
    assert (strategy == "rank" or duel.min() < 0.05) and recommend(model, unit_bounds(1)) == 0
