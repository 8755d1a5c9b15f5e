"""The latent solver gives the direct solver's posterior."""

import copy
import math
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import torch
from botorch.fit import fit_gpytorch_mll
from botorch.sampling.pathwise import draw_matheron_paths

from botorch_skewpref.inference import DirectSolver, LatentSolver, _solvers
from botorch_skewpref.inference._latent import _contrasts, _ep
from botorch_skewpref.inference._observations import _merging
from botorch_skewpref.mcmc import Gibbs
from botorch_skewpref.models import (
    DuelLikelihood,
    EPPreferentialGP,
    LaplacePreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
    _fitting,
)
from botorch_skewpref.models._posterior import _state
from tests.models.test_answer_kinds import KINDS
from tests.models.test_priors import slope
from tests.reference import (
    DUELS,
    TEST,
    assert_near,
    fit,
    kernel,
    rejection_sample,
    simulated_duels,
    small_model,
)

KINDS = {
    "duels": dict(comparisons=DUELS),
    "a mean": dict(comparisons=DUELS, mean_module=slope()),
    **KINDS,
}
NOISES = pytest.mark.parametrize("noise", [1e-4, 0.3])


@pytest.fixture
def use_latent_solver(monkeypatch):
    def switch(wanted=True):
        monkeypatch.setattr(_solvers, "options_are_fewer", lambda rows, options: wanted)

    return switch


def panel(t, n=12, noise_sd=0.5, k=2):
    """Simulated rankings of `k` among a few options."""
    points = torch.rand(n, 2).double()
    shown = torch.rand(t, n).argsort(-1)[:, :k]
    seen = (4 * points).sin().sum(-1)[shown] + noise_sd * torch.randn(t, k)
    return points, shown.gather(-1, seen.argsort(-1, descending=True))


@pytest.mark.slow
@NOISES
@pytest.mark.parametrize("kind", KINDS)
def test_the_exact_posterior_matches_rejection_sampling(kind, noise, use_latent_solver):
    use_latent_solver()
    answers = {"comparisons": None, **KINDS[kind]}
    reference = {("mean" if key == "mean_module" else key): a for key, a in answers.items()}
    f, kept = rejection_sample(noise, **reference, n=3_000_000 if kind == "mix" else 1_000_000)
    model = small_model(noise=noise, num_draws=12_000, **answers)
    assert_near(model.posterior(TEST).mean[:, 0], f.mean(0), 0.04)
    assert_near(model.posterior(TEST).covariance_matrix, f.T.cov(), 0.05)
    assert_near(model.log_evidence("exact"), math.log(kept), 0.05)
    paths = draw_matheron_paths(model, torch.Size([4000]))(TEST)
    assert_near(paths.mean(0), f.mean(0), 0.08)


@NOISES
@pytest.mark.parametrize("kind", KINDS)
def test_ep_its_evidence_and_a_hallucination_are_the_same(kind, noise, use_latent_solver):
    def results(wanted):
        use_latent_solver(wanted)
        model = small_model(EPPreferentialGP, noise, **answers).requires_grad_(True)
        evidence = model.log_evidence()
        slopes = torch.autograd.grad(evidence, list(model.parameters()), materialize_grads=True)
        gp = small_model(noise=noise, **answers).condition_on_hallucination(v)
        laws = [m.posterior(TEST) for m in (model, gp)]
        parts = [evidence, *slopes, *(p.mean for p in laws), *(p.covariance_matrix for p in laws)]
        return torch.cat([part.flatten() for part in parts])

    answers = copy.deepcopy({"comparisons": None, **KINDS[kind]})
    v = small_model(noise=noise, **answers).sample_hallucinations(1)[0]
    assert_near(results(True), results(False), 2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_ep_on_contrasts_is_ep_on_the_latent_values(kind, use_latent_solver, monkeypatch):
    def results(contrasts):
        monkeypatch.setattr(_ep, "contrasts_if_fewer", contrasts)
        solution = solver.ep(None, 1e-10)
        gradient = solution.gradient()
        parts = [solution.log_evidence, *solution.sites, gradient.prior, gradient.likelihood.noise]
        return np.concatenate([np.ravel(part) for part in parts])

    use_latent_solver()
    model = small_model(noise=0.1, **{"comparisons": None, **KINDS[kind]})
    solver = model.snapshot().solvers[()]
    # Latent values that no answer names make the contrasts the fewer.
    unused = np.zeros((50, solver.prior.shape[1]))
    solver = replace(solver, prior=np.vstack([solver.prior, unused, solver.prior[-1:]]))
    assert _contrasts.contrasts_if_fewer(solver._blocks, len(solver.prior)) is not None
    expected = results(lambda blocks, n: None)
    assert results(_contrasts.contrasts_if_fewer) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_the_layout_of_the_answers_is_computed_once_for_a_fit(monkeypatch):
    row_codes = Mock(wraps=_merging._row_codes)
    monkeypatch.setattr(_merging, "_row_codes", row_codes)
    model = fit(EPPreferentialGP(*panel(200)))
    assert row_codes.call_count == 1
    model.set_train_data(*panel(200))
    model.log_evidence()
    assert row_codes.call_count == 2


@NOISES
def test_laplace_is_the_same(noise, use_latent_solver):
    def results(wanted):
        use_latent_solver(wanted)
        model = small_model(LaplacePreferentialGP, noise, mean_module=slope()).requires_grad_(True)
        model.likelihood.raw_jnd.requires_grad_(False)
        free = [p for p in model.parameters() if p.requires_grad]
        slopes = torch.autograd.grad(model.log_evidence(), free)
        parts = [model.log_evidence(), *slopes, model.utility, model.posterior(TEST).variance]
        return torch.cat([part.flatten() for part in parts])

    assert_near(results(True), results(False), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 4])
@pytest.mark.parametrize("noise_sd", [0.02, 0.5])
def test_many_answers_give_one_posterior_and_one_fit(k, noise_sd, use_latent_solver):
    points, rankings = panel(300 // (k - 1), noise_sd=noise_sd, k=k)
    means, sds, optima = [], [], []
    for wanted in (True, False):
        use_latent_solver(wanted)
        model = SkewPreferentialGP(
            points, None, DuelLikelihood(noise_sd**2), kernel(), rankings=rankings
        )
        gaps = model.posterior(points).rsample(torch.Size([20_000]))[..., 0].diff()
        means.append(gaps.mean(0)), sds.append(gaps.std(0))
        learnt = fit(EPPreferentialGP(points, None, rankings=rankings))
        mll = PreferentialMarginalLogLikelihood(learnt.likelihood, learnt)
        quick = mll().item()
        # The quick fit stops somewhere on a flat ridge; the two solvers must share its top.
        optima.append(fit_gpytorch_mll(mll, optimizer_kwargs={"options": {"ftol": 1e-8}})())
        assert_near(quick, optima[-1], 0.05)
        assert (model.draws < 0).all()
    assert ((means[0] - means[1]).abs() < 0.25 * sds[1]).all()
    assert_near(*sds, 0, rtol=0.2)
    assert_near(*optima, 0.002)


def test_the_solver_follows_the_size_and_streamed_draws_are_the_same(monkeypatch):
    model = SkewPreferentialGP(*panel(5000), num_draws=64)
    assert isinstance(model.snapshot().solvers[()], LatentSolver)
    assert isinstance(small_model().snapshot().solvers[()], DirectSolver)
    expected = (
        model.condition_on_hallucination(model.draws.mean(0)).posterior(model.datapoints).mean
    )
    monkeypatch.setattr(_state, "_MOST_VALUES_TO_HOLD", 0)
    assert_near(model.utility, expected[:, 0], 1e-6)


def test_batches_second_derivatives_and_other_samplers(use_latent_solver):
    points, duels = panel(120)
    both = fit(EPPreferentialGP(points, torch.stack([duels, duels.flip(-1)])))
    assert_near(both.utility[0], -both.utility[1], 1e-4)
    gibbs, hmc = (SkewPreferentialGP(points, duels, mcmc=m) for m in (Gibbs(thinning=10), None))
    assert_near(gibbs.utility, hmc.utility, 0.1)
    bends = []
    for wanted in (True, False):
        use_latent_solver(wanted)
        raw = hmc.covar_module.base_kernel.raw_lengthscale
        (slope_,) = torch.autograd.grad(hmc.log_evidence(), raw, create_graph=True)
        bends.append(torch.autograd.grad(slope_.sum(), raw)[0])
    assert_near(*bends, 5e-3)


@pytest.mark.slow
def test_many_exact_answers_about_correlated_options_mix():
    points, duels = panel(3000, 40, 0.0)
    model = SkewPreferentialGP(points, duels, DuelLikelihood(1e-6), kernel(0.1))
    assert model.effective_sample_size().min() > 100
    gaps = model.posterior(points).rsample(torch.Size([100]))[:, duels, 0].diff()
    assert gaps.max() < 6 * 2e-6**0.5


@pytest.mark.slow
def test_starting_on_inducing_points_reaches_the_same_fit(monkeypatch):
    points, duels = simulated_duels(450, 4, 0.3)
    values = []
    for most in (400, 1000):
        monkeypatch.setattr(_fitting, "MAX_ROWS_WITHOUT_INDUCING_POINTS", most)
        model = fit(EPPreferentialGP(points, duels))
        values.append(PreferentialMarginalLogLikelihood(model.likelihood, model)())
    assert_near(*values, 0.1)
