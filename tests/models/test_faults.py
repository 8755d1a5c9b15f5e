"""The faults that users report of PairwiseGP, on all four models."""

import copy
import io
import pickle

import pytest
import torch
from botorch.exceptions import (
    BotorchTensorDimensionError,
    InputDataError,
    OptimizationWarning,
    UnsupportedError,
)
from botorch.fit import fit_gpytorch_mll
from botorch.models import PairwiseLaplaceMarginalLogLikelihood
from botorch.models.likelihoods import PairwiseLogitLikelihood
from botorch.models.transforms import Normalize
from botorch.models.transforms.input import FilterFeatures
from gpytorch.kernels import RBFKernel, ScaleKernel
from torch.autograd import gradcheck, gradgradcheck

from botorch_skewpref import (
    DuelLikelihood,
    EPPreferentialGP,
    LaplacePreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
)
from tests.reference import (
    DUELS,
    MODELS,
    TEST,
    X,
    assert_near,
    fit,
    simulated_duels,
    small_model,
    unit_bounds,
)

every_model = pytest.mark.parametrize("cls", MODELS)
AWKWARD = {
    "duplicates": (X[[0, 0, 1, 1, 2]], [[0, 2], [1, 3], [4, 0]]),
    "a point against its twin": (X[[0, 0]], [[0, 1]]),
    "nearly equal": (X[:1] + 1e-10 * X, DUELS),
    "constant column": (torch.cat([X, torch.full_like(X, 7)], -1), DUELS),
    "huge units": (1e9 * X + 1e12, DUELS),
    "repeated": (X, [[0, 1]] * 40),
    "reversed": (X, [[0, 1], [1, 0]] * 20),
    "cyclic": (X, [[0, 1], [1, 2], [2, 0]] * 3),
    "one duel": (X, [[0, 1]]),
    "no duel": (X, torch.empty(0, 2)),
    "no point": (X[:0], None),
}


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("noise", [None, 1e-4])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_fit_and_predict(cls, noise, name):
    points, duels = AWKWARD[name]
    transform = Normalize(points.shape[-1]) if noise else None
    model = fit(cls(points, duels, DuelLikelihood(noise), input_transform=transform))
    at = torch.cat([points, points, torch.rand(2, points.shape[-1])])
    assert model.posterior(at).rsample(torch.Size([3])).isfinite().all()
    assert (model.posterior(at).variance > 0).all()
    assert model.log_evidence() <= 0


@every_model
def test_the_callers_tensors_are_neither_changed_nor_followed(cls):
    points, duels, at = 10 * X, DUELS.double(), TEST.clone()
    model = fit(cls(points, duels, input_transform=Normalize(1)))
    expected = model.posterior(at).mean
    model.condition_on_observations(points, duels)
    assert points.equal(10 * X) and duels.equal(DUELS.double()) and at.equal(TEST)
    later = model.posterior(at)
    for tensor in (points, duels, at, model.datapoints):
        tensor.zero_()
    assert later.mean.equal(expected) and model.datapoints.equal(10 * X)


@pytest.mark.slow
@pytest.mark.parametrize("cls", MODELS[:3])
def test_confidence_falls_when_answers_are_noisier(cls):
    sure, noise = [], []
    for sd in (0.0, 0.3, 2.0):
        torch.manual_seed(0)
        model = fit(cls(*simulated_duels(80, noise_sd=sd)))
        p = model.duel_probability(*torch.rand(2, 200, 2), observation_noise=True)
        sure.append((p - 0.5).abs().mean())
        noise.append(model.likelihood.noise)
    assert sure[0] > sure[1] > sure[2] and noise[0] < noise[1] < noise[2]


def through_a_file(thing):
    torch.save(thing, file := io.BytesIO())
    return torch.load(io.BytesIO(file.getvalue()))


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("how", ["state dict", "mll", "deepcopy", "pickle"])
def test_copies_predict_alike(cls, how):
    points, duels = simulated_duels()
    model = fit(cls(points, duels, input_transform=Normalize(2)))
    other = cls(points, duels, input_transform=Normalize(2))
    expected = model.posterior(points).mean
    assert not other.posterior(points).mean.allclose(expected, atol=1e-2)
    if how == "state dict":
        other.load_state_dict(through_a_file(model.state_dict()))
    elif how == "mll":
        a, b = (PairwiseLaplaceMarginalLogLikelihood(m.likelihood, m) for m in (model, other))
        b.load_state_dict(a.state_dict())
    else:
        other = copy.deepcopy(model) if how == "deepcopy" else pickle.loads(pickle.dumps(model))
    assert_near(other.posterior(points).mean, expected, 1e-5)
    assert fit(other).log_evidence().isfinite()


@pytest.mark.slow
@every_model
@pytest.mark.parametrize(
    "change",
    [
        lambda m: setattr(m.covar_module, "lengthscale", 0.05),
        lambda m: m.covar_module.raw_lengthscale.data.add_(-2),
        lambda m: setattr(m.likelihood, "noise", 3.0),
        lambda m: setattr(m, "likelihood", DuelLikelihood(3.0)),
        lambda m: setattr(m, "input_transform", Normalize(1, bounds=9 * unit_bounds(1))),
        lambda m: setattr(m, "comparisons", DUELS.flip(-1)),
        lambda m: m.set_train_data(X.flip(0) ** 2, DUELS),
    ],
)
def test_no_change_leaves_predictions_stale(cls, change):
    used = small_model(cls)
    fresh, before = copy.deepcopy(used), used.posterior(TEST).mean
    assert used.posterior(TEST).mean.equal(before)
    change(used), change(fresh)
    assert not used.posterior(TEST).mean.allclose(before, atol=1e-2)
    assert_near(used.posterior(TEST).mean, fresh.posterior(TEST).mean, 1e-5)


@every_model
def test_a_state_dict_starts_a_model_with_more_answers(cls):
    old = fit(cls(X, DUELS[:2]))
    new = cls(X, DUELS)
    new.load_state_dict(old.state_dict())
    assert new.comparisons.equal(DUELS) and new.likelihood.noise == old.likelihood.noise


@pytest.mark.slow
@every_model
def test_first_and_second_derivatives(cls):
    points, duels = simulated_duels(6)
    model = fit(cls(points, duels, input_transform=Normalize(2)))
    at = torch.cat([points[:1], torch.rand(1, 2)]).requires_grad_()

    def statistics(x):
        posterior = model.posterior(x)
        return posterior.mean.sum() + posterior.variance.sum() + posterior.covariance_matrix.sum()

    for _ in range(2):
        statistics(at).backward()
    assert gradcheck(statistics, at) and gradgradcheck(statistics, at, atol=1e-4)
    assert all(p.grad is None for p in model.parameters())


@pytest.mark.slow
@pytest.mark.parametrize(
    "statistic",
    [
        lambda m, x: m.posterior(x).cdf(0.2),
        lambda m, x: m.posterior(x).density(0.2),
        lambda m, x: m.posterior(x).quantile(torch.tensor([0.1, 0.95])),
        lambda m, x: m.posterior(x).mode,
        lambda m, x: m.posterior(x).rsample_from_base_samples(torch.Size([1]), torch.ones(1, 4)),
        lambda m, x: m.duel_probability(x[0], x[1:]),
        lambda m, x: m.choice_probabilities(x),
    ],
)
def test_skew_statistics_are_twice_differentiable(statistic):
    model, at = small_model(num_draws=64), TEST.clone().requires_grad_()
    assert gradcheck(lambda x: statistic(model, x), at, eps=1e-5)
    assert gradgradcheck(lambda x: statistic(model, x), at, eps=1e-5)


def test_a_posterior_first_read_without_gradients_keeps_them():
    posterior = small_model().posterior(TEST.clone().requires_grad_())
    with torch.no_grad():
        first = posterior.covariance_matrix
    assert first.requires_grad


@every_model
def test_float32_never_downcasts(cls):
    model = cls(X.float(), DUELS, input_transform=Normalize(1, bounds=torch.tensor([[0], [3.0]])))
    before = fit(model).posterior(TEST).mean
    assert model.posterior(TEST.float()).mean.dtype == torch.float64
    model.transform_inputs(TEST.float())
    model.float()
    floats = {t.dtype for t in model.state_dict().values() if t.is_floating_point()}
    assert floats == {torch.float64} and model.posterior(TEST).mean.equal(before)


@every_model
@pytest.mark.parametrize("training", [True, False])
def test_conditioning_transforms_once(cls, training):
    def build(points, duels):
        torch.manual_seed(0)
        return cls(points, duels, input_transform=Normalize(1, bounds=50 * unit_bounds(1)))

    old = build(50 * X[:3], DUELS[:2]).train(training)
    grown = old.condition_on_observations(50 * X[3:], torch.tensor([[0, 1]]))
    whole = build(50 * X, DUELS[:3])
    assert_near(grown.posterior(50 * TEST).mean, whole.posterior(50 * TEST).mean, 1e-5)
    assert old.n == 3 and grown.datapoints.equal(50 * X)


@every_model
@pytest.mark.parametrize(
    "points, duels, message",
    [
        (X.index_fill(0, torch.tensor(3), torch.nan), DUELS, "`datapoints` row 3"),
        (X.index_fill(0, torch.tensor(1), torch.inf), DUELS, "`datapoints` row 1"),
        (X, [[0, 1], [-1, 2]], "`comparisons` row 1 .* out of range"),
        (X, [[0, 1], [5, 2]], "`comparisons` row 1 .* out of range"),
        (X, [[0.5, 1]], "`comparisons` row 0 .* whole number"),
        (X, [[torch.nan, 1]], "`comparisons` row 0 .* whole number"),
        (X, [[0, 1], [2, 2]], "`comparisons` row 1 .* twice"),
        (X, [[[0, 1]], [[3, 3]]], r"`comparisons` row 0 of batch \(1,\)"),
        (X, [0, 1], "`comparisons` must have shape"),
        (X, [[0, 1, 2]], "`comparisons` must have shape"),
        (X.expand(2, 5, 1), DUELS.expand(3, 4, 2), "Batch shapes"),
        (None, DUELS, "`datapoints`"),
    ],
)
def test_bad_data_are_named(cls, points, duels, message):
    with pytest.raises((InputDataError, BotorchTensorDimensionError), match=message):
        cls(points, duels)


def test_bad_calls_are_named_and_lose_nothing():
    model = small_model()
    before = model.utility
    for call, message in [
        (lambda: model.posterior(TEST * torch.nan), "`X` row 0"),
        (lambda: model.posterior(torch.rand(3, 2)), "`X` must have shape"),
        (lambda: model.duel_probability(TEST, X), "broadcast"),
        (lambda: model.set_train_data(X[:2]), "`comparisons` row 0"),
        (lambda: model.set_train_data(X, DUELS[:1], strict=True), "strict"),
        (lambda: model.condition_on_observations(X[:2], [[0, 2]]), "`Y` row 0"),
        (lambda: model.condition_on_hallucination(torch.zeros(3)), "`hallucination`"),
        (lambda: DuelLikelihood(0.0), "`noise`"),
        (
            lambda: small_model(input_transform=Normalize(1, bounds=torch.zeros(2, 1))),
            "bounds equal",
        ),
    ]:
        with pytest.raises((InputDataError, BotorchTensorDimensionError), match=message):
            call()
    assert model.utility.equal(before)
    with pytest.raises(UnsupportedError, match="Gaussian noise"):
        SkewPreferentialGP(X, DUELS, PairwiseLogitLikelihood())
    with pytest.raises(TypeError, match="num_draws"):
        EPPreferentialGP(X, DUELS, num_draws=3)


def test_a_fit_that_breaks_down_warns_and_leaves_the_model_usable():
    def run_away(mll, closure):
        mll.model.covar_module.raw_outputscale.data.fill_(1e30)
        mll()

    points = torch.rand(3, 2).double()
    model = EPPreferentialGP(points, [[0, 1], [1, 2], [0, 2]], None, ScaleKernel(RBFKernel()))
    before = model.utility
    mll = PreferentialMarginalLogLikelihood(model.likelihood, model)
    with pytest.warns(OptimizationWarning, match="outputscale_prior"):
        fit_gpytorch_mll(mll, optimizer=run_away)
    assert_near(model.utility, before, 1e-5)


@every_model
def test_a_transform_that_changes_the_number_of_inputs_works_before_any_datapoint(cls):
    model = cls(torch.empty(0, 3), None, input_transform=FilterFeatures(torch.tensor([0, 2])))
    assert model.covar_module.base_kernel.lengthscale.shape == (1, 2)
    assert model.posterior(torch.rand(4, 3)).covariance_matrix.isfinite().all()


def test_laplace_names_a_fixed_jnd_as_soon_as_it_has_answers():
    prior = LaplacePreferentialGP(X, None, DuelLikelihood(jnd=0.1))
    assert prior.posterior(TEST).mean.isfinite().all()
    replaced = small_model(LaplacePreferentialGP)
    replaced.likelihood = DuelLikelihood(jnd=0.1)
    for call in (
        lambda: small_model(LaplacePreferentialGP, jnd=0.1),
        lambda: prior.condition_on_observations(X, DUELS),
        lambda: prior.set_train_data(X, DUELS),
        lambda: replaced.posterior(TEST),
        lambda: fit(replaced),
    ):
        with pytest.raises(UnsupportedError, match="`jnd`"):
            call()


@pytest.mark.parametrize("cls", MODELS)
def test_an_option_of_one_input_is_not_broadcast(cls):
    points, duels = simulated_duels(4)
    model = cls(points, duels)
    for predict in (model.duel_probability, model.outcome_probabilities):
        with pytest.raises(BotorchTensorDimensionError, match="`X1`"):
            predict(points[0, :1], points[1])
        with pytest.raises(BotorchTensorDimensionError, match="`X2`"):
            predict(points[0], points[1, :1])
