"""The same programs on PairwiseGP and on our models. What differs is in docs/pairwise-gp.md."""

import copy

import pytest
import torch
from botorch import acquisition
from botorch.acquisition import preference
from botorch.exceptions import UnsupportedError
from botorch.fit import fit_gpytorch_mll
from botorch.models import PairwiseGP, PairwiseLaplaceMarginalLogLikelihood
from botorch.models.likelihoods import PairwiseLogitLikelihood, PairwiseProbitLikelihood
from botorch.models.transforms.input import InputPerturbation, Normalize
from botorch.sampling import PairwiseIIDNormalSampler, PairwiseSobolQMCNormalSampler
from gpytorch import kernels, means

from botorch_skewpref.models import LaplacePreferentialGP
from botorch_skewpref.strategies import suggest_duel
from tests.reference import (
    DUELS,
    MODELS,
    ROOT,
    TEST,
    X,
    assert_near,
    kernel,
    small_model,
    unit_bounds,
)

SHAPE = torch.Size([3])
BATCH = torch.stack([TEST[:2], TEST[1:]])


def refit(model):
    return fit_gpytorch_mll(PairwiseLaplaceMarginalLogLikelihood(model.likelihood, model)).model


def own_mean(model):
    model.mean_module = means.LinearMean(1).double()
    return model.posterior(TEST).mean


def knowledge_gradient(model):
    sampler = PairwiseSobolQMCNormalSampler(torch.Size([2]))
    return acquisition.qKnowledgeGradient(model, 2, sampler=sampler)


def reloaded(model):
    twin = type(model)(X, DUELS)
    twin.load_state_dict(model.state_dict())
    return twin.utility


def replaced(model):
    model.set_train_data(X.flip(0), DUELS[:3])
    return model.comparisons


PROGRAMS = {
    "fit": lambda m: refit(m).utility,
    "call": lambda m: m.eval()(TEST).mean,
    "copy": lambda m: copy.deepcopy(m).posterior(TEST).mean,
    "state dict": reloaded,
    "set_train_data": replaced,
    "a mean of one's own": own_mean,
    "the constant mean": lambda m: m.mean_module.constant,
    "the lengthscale": lambda m: m.covar_module.base_kernel.lengthscale,
    "condition": lambda m: m.condition_on_observations(TEST / 2, torch.tensor([[0, 1]])).datapoints,
    "fantasize": lambda m: m.fantasize(TEST, PairwiseIIDNormalSampler(SHAPE)).posterior(X).mean,
    "batched fantasize": lambda m: (
        m.fantasize(BATCH, PairwiseSobolQMCNormalSampler(SHAPE)).posterior(X).mean
    ),
    "qKG's value": lambda m: knowledge_gradient(m)(torch.rand(3, 4, 1).double()),
    "EUBO": lambda m: preference.AnalyticExpectedUtilityOfBestOption(m)(BATCH),
    "BALD": lambda m: preference.PairwiseBayesianActiveLearningByDisagreement(m)(BATCH),
    "UCB": lambda m: acquisition.UpperConfidenceBound(m, 2.0)(BATCH[:, :1]),
    "func.grad": lambda m: torch.func.grad(lambda x: m.posterior(x).mean.sum())(TEST),
    "confidence_region": lambda m: torch.stack(m.posterior(BATCH).confidence_region()),
    "log_prob": lambda m: m.posterior(BATCH).log_prob(m.posterior(BATCH).mean[..., 0]),
    "lazy covariance": lambda m: m.posterior(BATCH).lazy_covariance_matrix.to_dense(),
    "mvn": lambda m: m.posterior(BATCH).mvn.covariance_matrix,
    "entropy": lambda m: m.posterior(BATCH).entropy(),
    "quantile": lambda m: m.posterior(BATCH).quantile(torch.tensor([0.1, 0.9])),
    "density": lambda m: m.posterior(BATCH).density(torch.tensor([0.1, 0.9])),
    "a view of samples": lambda m: m.posterior(BATCH).rsample(SHAPE).view(-1, 2),
    **{
        f"posterior.{name}": lambda m, name=name: getattr(m.posterior(BATCH), name)
        for name in ("mean", "variance", "stddev", "loc", "covariance_matrix", "scale_tril")
    },
    **{
        f"model.{name}": lambda m, name=name: torch.as_tensor(getattr(m, name))
        for name in (
            *("datapoints", "comparisons", "utility", "dim", "n", "m", "num_outputs"),
            *("unconsolidated_datapoints", "unconsolidated_comparisons", "train_targets"),
            *("consolidated_datapoints", "consolidated_comparisons", "unconsolidated_utility"),
        )
    },
}
# The workings of PairwiseGP's Laplace approximation, and of its merging of near-duplicates.
ABSENT = {
    *("D", "DT", "covar", "covar_chol", "covar_inv", "hlcov_eye", "likelihood_hess"),
    *("consolidated_indices", "pred_cov_fac_need_update"),
}
REFUSED = {
    "PairwiseLogitLikelihood": (
        lambda cls: cls(X, DUELS, PairwiseLogitLikelihood()),
        "Gaussian noise",
    ),
    "State dict": (
        lambda cls: cls(X, DUELS).load_state_dict(PairwiseGP(X, DUELS).state_dict(), strict=False),
        "is a PairwiseGP's",
    ),
    "qKnowledgeGradient": (
        lambda cls: (
            knowledge_gradient(cls(X, DUELS))(torch.rand(2, 4, 1).double().requires_grad_())
            .sum()
            .backward()
        ),
        "condition_on_hallucination",
    ),
}
MANUAL = (ROOT / "docs" / "pairwise-gp.md").read_text(encoding="utf-8")
every_model = pytest.mark.parametrize("cls", MODELS)


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_results_of_the_same_shape(name, cls):
    theirs, ours = (PROGRAMS[name](model(X, DUELS)) for model in (PairwiseGP, cls))
    assert ours.shape == theirs.shape and ours.isfinite().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [n for n in PROGRAMS if n.startswith(("posterior.", "func", "log", "conf"))]
)
def test_with_its_settings_laplace_gives_the_same_values(name):
    theirs, ours = (
        PROGRAMS[name](
            cls(X, DUELS, PairwiseProbitLikelihood(), kernels.ScaleKernel(kernel()).double())
        )
        for cls in (PairwiseGP, LaplacePreferentialGP)
    )
    assert_near(ours, theirs, 1e-3)


@every_model
def test_every_public_attribute_is_there_or_is_listed_as_absent(cls):
    def missing(theirs, ours, names):
        return {n for n in names if n[0] != "_" and has(theirs, n) and not has(ours, n)}

    def has(thing, name):
        try:
            return hasattr(thing, name)
        except NotImplementedError:
            return False

    theirs, ours = PairwiseGP(X, DUELS), cls(X, DUELS)
    assert missing(theirs, ours, dir(theirs)) == ABSENT
    assert [name for name in ABSENT if f"`{name}`" not in MANUAL] == []
    theirs, ours = theirs.posterior(TEST), ours.posterior(TEST)
    assert missing(theirs, ours, {*dir(theirs), *dir(theirs.distribution)}) == set()


@every_model
@pytest.mark.parametrize("name", REFUSED)
def test_what_is_refused_says_why_and_is_listed(name, cls):
    program, cause = REFUSED[name]
    program(PairwiseGP)
    with pytest.raises(UnsupportedError, match=cause):
        program(cls)
    assert name in MANUAL


@pytest.mark.slow
@every_model
def test_function_transforms_agree_with_autograd(cls):
    def total(x):
        posterior = model.posterior(x)
        return (posterior.mean + posterior.variance).sum()

    model = cls(X, DUELS, input_transform=Normalize(1))
    slope = torch.func.grad(total)(TEST)
    assert_near(slope, torch.autograd.functional.jacobian(total, TEST), 1e-9)
    assert_near(
        torch.func.hessian(total)(TEST), torch.autograd.functional.hessian(total, TEST), 1e-7
    )
    assert_near(torch.func.vmap(total)(BATCH), torch.stack([total(x) for x in BATCH]), 1e-9)


def test_the_skew_log_density_is_the_mixtures():
    posterior = small_model(noise=1e-4).posterior(TEST[:1])
    values = torch.tensor([-1.0, 0.0, 1.5]).double()
    assert_near(
        posterior.log_prob(values[:, None]), posterior.density(values).flatten().log(), 1e-9
    )


@every_model
def test_the_prior_predicts_answers(cls):
    chance = cls(None, None).duel_probability(TEST[0], TEST[1], observation_noise=True)
    assert 0 < chance < 1 and (cls is MODELS[3] or chance == 0.5)


def test_a_one_to_many_transform_is_named():
    model = small_model(input_transform=InputPerturbation(TEST / 10))
    with pytest.raises(UnsupportedError, match="InputPerturbation"):
        suggest_duel(model, unit_bounds(1))
