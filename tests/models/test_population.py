"""A prior learnt from many people."""

import io
import pickle

import pytest
import torch
from botorch import acquisition
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, InputDataWarning
from botorch.optim import optimize_acqf
from gpytorch.kernels import LinearKernel, RBFKernel, ScaleKernel
from gpytorch.means import LinearMean

from botorch_skewpref.models import DuelLikelihood, Population, SkewPreferentialGP
from botorch_skewpref.models._gp_prior import default_kernel
from botorch_skewpref.models._hierarchical._message import Message
from botorch_skewpref.models._hierarchical._model import HierarchicalModel
from botorch_skewpref.models._hierarchical._weights import Messages, Weights
from botorch_skewpref.models._pooling import fit_shared_features
from botorch_skewpref.models._population import _shared_modules
from botorch_skewpref.strategies import recommend, suggest_duel
from tests.reference import (
    DUELS,
    TEST,
    X,
    assert_near,
    fit,
    simulated_duels,
    small_model,
    unit_bounds,
)


def taste(points, camp=1):
    return camp * (3 * points[..., 0]).sin() + 0.5 * points[..., 1]


def person(utility=taste, m=15, kind="comparisons", noise_sd=0.3):
    k = 2 if kind == "comparisons" else 3
    points = torch.rand(m * k, 2).double()
    seen = (utility(points) + noise_sd * torch.randn(m * k)).view(m, k)
    order = seen.argsort(-1, descending=True) + k * torch.arange(m)[:, None]
    return SkewPreferentialGP(points, **{"comparisons": None, kind: order})


def test_the_shared_weights_are_those_of_one_joint_gaussian():
    is_linear, designs = torch.tensor([True, False, False]), torch.randn(4, 3, 2).double()
    values, weights = torch.randn(4, 2).double(), Weights(is_linear)
    shared, personal = weights.mean_covariance, weights.covariance
    weights.update(Messages(designs, values), learn=False)

    def joint(people):
        G = torch.cat([designs[p].T for p in people])
        own = torch.block_diag(*(designs[p].T @ personal @ designs[p] for p in people))
        gain = shared @ G.T @ (G @ shared @ G.T + own + torch.eye(len(G))).inverse()
        return gain @ values[people].flatten(), shared - gain @ G @ shared

    without = weights.without(Message(designs[0], values[0], 0, 0, 0, 0))
    for found, expected in [
        ((weights.mean, weights.mean_covariance), joint([0, 1, 2, 3])),
        (without, joint([1, 2, 3])),
    ]:
        assert_near(found[0], expected[0], 1e-10), assert_near(found[1], expected[1], 1e-10)


@pytest.mark.slow
def test_a_persons_model_under_a_known_prior_matches_rejection_sampling():
    model = Population.fit([small_model(comparisons=DUELS.flip(-1))] * 3).model(
        X, DUELS[:2], num_draws=20_000
    )
    prior, points = (
        Population.fit([small_model(comparisons=DUELS.flip(-1))] * 3).model(),
        torch.cat([X, TEST]),
    )
    f = prior.posterior(points).distribution.sample(torch.Size([2_000_000]))
    for winner, loser in DUELS[:2]:
        f = f[
            f[:, winner] - f[:, loser]
            > (2 * model.likelihood.noise).sqrt().item() * torch.randn(len(f))
        ]
    assert_near(model.posterior(TEST).mean[:, 0], f[:, 5:].mean(0), 0.02)
    assert_near(model.posterior(TEST).covariance_matrix, f[:, 5:].T.cov(), 0.03)


@pytest.mark.slow
def test_one_person_teaches_the_shared_part_of_their_exact_posterior():
    model = small_model()
    hierarchy = HierarchicalModel(fit_shared_features(model._answers, X, _shared_modules(model, X)))
    hierarchy.set_data("only", model._answers)
    basis, weights = hierarchy.shared.basis, hierarchy.weights
    roots = [
        basis(X) @ torch.linalg.cholesky(c) for c in (weights.mean_covariance, weights.covariance)
    ]
    roots.append(torch.linalg.cholesky(hierarchy.own_variance * basis.kernel.within(X)))
    shared, *rest = (torch.randn(1_000_000, root.shape[1]).double() @ root.T for root in roots)
    seen = (shared + sum(rest))[:, DUELS] + hierarchy.shared.likelihood.noise**0.5 * torch.randn(
        len(shared), 4, 2
    )
    message = hierarchy._people["only"].message
    weights.update(Messages(message.design[None], message.values[None]), learn=False)
    assert_near(basis(X) @ weights.mean, shared[(seen.diff() < 0).all(1)[:, 0]].mean(0), 0.02)


@pytest.mark.slow
def test_a_known_mean_and_kernel_are_recovered():
    def member():
        slope = torch.randn(()).item()
        return person(lambda x: 2 * x[:, 0] + 2 * slope * x[:, 1], 20, noise_sd=0.4)

    prior = Population.fit([member() for _ in range(150)]).model()
    corners = torch.tensor([[0.1, 0.5], [0.9, 0.5], [0.5, 0.1], [0.5, 0.9]])
    posterior, unit = prior.posterior(corners), 0.4 / prior.likelihood.noise.sqrt().item()
    contrasts = unit * torch.tensor([[-1, 1, 0, 0], [0, 0, -1, 1]]).double()
    assert_near(contrasts @ posterior.mean[:, 0], [1.6, 0], 0.35)
    sds = (contrasts @ posterior.covariance_matrix @ contrasts.T).diagonal().sqrt()
    assert sds[1] == pytest.approx(1.6, rel=0.25) and sds[0] < 0.6 * sds[1]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["comparisons", "choices", "rankings"])
def test_a_newcomer_starts_from_the_panels_taste(kind):
    newcomer = Population.fit([person(kind=kind) for _ in range(20)]).model()
    assert type(newcomer) is SkewPreferentialGP and newcomer.m == 0
    assert taste(recommend(newcomer, unit_bounds(2))) > 1.35
    for name in ("default", "hb-ei", "duel-ts"):
        assert suggest_duel(newcomer, unit_bounds(2), name).shape == (2, 2)
    assert taste(suggest_duel(newcomer, unit_bounds(2))).max() > 1.2
    grown = fit(newcomer.condition_on_observations(*simulated_duels(5)))
    ucb = acquisition.UpperConfidenceBound(grown.condition_on_hallucination(), 4.0)
    assert optimize_acqf(ucb, unit_bounds(2), 1, 2, 16)[1].isfinite()


def test_ties_and_rejections_teach_too():
    people = [
        small_model(comparisons=None, ties=[[1, 2]], rejected=[4], accepted=[1]) for _ in range(8)
    ]
    means = Population.fit(people).model().posterior(X).mean[:, 0]
    assert means[1] - means[4] > 2 * (means[1] - means[2]).abs() and means[1] > means[4] + 0.5


@pytest.mark.slow
def test_an_opposite_newcomer_is_believed():
    population, rebel = (
        Population.fit([person() for _ in range(30)]),
        person(lambda x: -taste(x), 25, noise_sd=0.1),
    )
    at = torch.rand(200, 2).double()
    mean = fit(population.model(rebel.datapoints, rebel.comparisons)).posterior(at).mean[:, 0]
    assert torch.stack([mean, -taste(at)]).corrcoef()[0, 1] > 0.8


@pytest.mark.slow
def test_it_is_stored_without_anyones_answers_and_no_model_changes_it():
    population = Population.fit([person() for _ in range(10)])
    at = torch.rand(5, 2)
    expected = population.model().posterior(at).mean
    fit(population.model(*simulated_duels())).mean_module.weights.zero_()
    stored = pickle.dumps(population)
    assert not any(
        name in stored for name in (b"PreferenceData", b"DifferenceOperator", b"Sites", b"Message")
    )
    torch.save(pickle.loads(stored), file := io.BytesIO())
    loaded = torch.load(io.BytesIO(file.getvalue()), weights_only=False)
    assert loaded.model().posterior(at).mean.equal(expected)


def test_mistakes_are_named():
    for models, message in [
        ([], "at least one"),
        ([person(), "x"], r"models\[1\]"),
        ([person(), small_model()], "same inputs"),
    ]:
        with pytest.raises((InputDataError, BotorchTensorDimensionError), match=message):
            Population.fit(models)
    with pytest.raises(BotorchTensorDimensionError, match="`datapoints`"):
        Population.fit([person()]).model(X, DUELS)


def given(model, **settings):
    """The same answers under other settings."""
    return SkewPreferentialGP(model.datapoints, model.comparisons, **settings)


@pytest.mark.slow
def test_a_prior_mean_is_kept_where_no_answer_speaks_and_corrected_where_they_do():
    def member():
        mean = LinearMean(2, bias=False).requires_grad_(False)
        mean.weights.data = torch.tensor([[-2.0], [5.0]])
        points = torch.rand(30, 2).double()
        points[:, 1] = points[::2, 1].repeat_interleave(2)
        duels = points[:, 0].view(15, 2).argsort(descending=True) + 2 * torch.arange(15)[:, None]
        return SkewPreferentialGP(points, duels, mean_module=mean)

    population = pickle.loads(pickle.dumps(Population.fit([member() for _ in range(8)])))
    ends = torch.tensor([[0.5, 0.0], [0.5, 1.0], [0.0, 0.5], [1.0, 0.5]])
    silent, contradicted = population.model().posterior(ends).mean.view(2, 2).diff()[:, 0]
    assert silent == pytest.approx(5, abs=1) and contradicted > 0
    again = Population.fit([population.model(m.datapoints, m.comparisons) for m in [member()] * 2])
    assert again.model().posterior(ends[:2]).mean.diff(dim=0) > 4


@pytest.mark.slow
def test_it_is_fitted_under_inference_mode():
    people = [person() for _ in range(3)]
    with torch.inference_mode():
        found = Population.fit(people).model().posterior(people[0].datapoints).mean
    assert_near(found, Population.fit(people).model().posterior(people[0].datapoints).mean, 1e-9)


def test_a_fixed_noise_and_jnd_stay_fixed():
    people = [given(person(), likelihood=DuelLikelihood(0.05, 0.1)) for _ in range(5)]
    model = fit(Population.fit(people).model(*simulated_duels()))
    assert (model.likelihood.noise.item(), model.jnd.item()) == pytest.approx((0.05, 0.1), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["the kernel's", "the noise's"])
def test_the_unit_of_utility_changes_no_prediction(unit):
    def settings(sd):
        if unit == "the noise's":
            return dict(likelihood=DuelLikelihood(sd**2), covar_module=default_kernel(True))
        kernel = default_kernel()
        kernel.outputscale = sd**2
        return dict(likelihood=DuelLikelihood(0.1 * sd**2), covar_module=kernel)

    people, (a, b) = [person() for _ in range(12)], torch.rand(2, 30, 2)
    small, large = (
        Population.fit([given(p, **settings(sd)) for p in people]).model() for sd in (1, 3)
    )
    assert_near(large.likelihood.noise, 9 * small.likelihood.noise, 1e-9)
    assert_near(large.outcome_probabilities(a, b), small.outcome_probabilities(a, b), 0.05)
    assert small.duel_probability(a, b, observation_noise=True).max() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    "kernel",
    [
        lambda: ScaleKernel(RBFKernel(active_dims=[0])),
        lambda: ScaleKernel(RBFKernel(), active_dims=[0]),
        lambda: RBFKernel(active_dims=[0], ard_num_dims=1),
        lambda: RBFKernel(active_dims=[0]) + LinearKernel(active_dims=[0]),
    ],
)
def test_an_input_that_the_kernel_ignores_stays_ignored(kernel):
    newcomer = Population.fit([given(person(), covar_module=kernel()) for _ in range(5)]).model()
    posterior = newcomer.posterior(torch.tensor([[0.5, 0.0], [0.5, 1.0], [0.0, 0.0]]))
    assert_near(posterior.mean[0], posterior.mean[1], 1e-9)
    assert_near(posterior.covariance_matrix[0], posterior.covariance_matrix[1], 1e-9)
    assert posterior.mean[0] > posterior.mean[2] + 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, setting",
    [
        ("likelihood", DuelLikelihood(0.1)),
        ("covar_module", RBFKernel()),
        ("mean_module", LinearMean(2)),
    ],
)
def test_a_setting_that_is_dropped_is_named(name, setting):
    with pytest.warns(InputDataWarning, match=f"differ in `{name}`"):
        Population.fit([person(), given(person(), **{name: setting})])
