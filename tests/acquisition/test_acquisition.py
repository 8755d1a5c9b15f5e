import math

import pytest
import torch
from botorch.acquisition.preference import PairwiseBayesianActiveLearningByDisagreement
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError
from botorch.models import PairwiseGP
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.optim import optimize_acqf
from scipy import special

from botorch_skewpref import EPPreferentialGP
from botorch_skewpref import acquisition as acq
from tests.reference import (
    MODELS,
    TEST,
    X,
    assert_near,
    fit,
    rejection_sample,
    simulated_duels,
    small_model,
    unit_bounds,
)

CLASSES = [
    getattr(acq, name)
    for name in acq.__all__
    if name not in ("DuelAcquisitionFunction", "PeakVarianceReduction")
]


def entropy(p):
    return torch.special.entr(p) + torch.special.entr(1 - p)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-4, 0.05])
@pytest.mark.parametrize("kind", ["skew", "hallucinated"])
def test_values_match_brute_force(noise, kind):
    model = small_model(noise=noise, num_draws=20_000)
    if kind == "skew":
        f, _ = rejection_sample(noise)
    else:
        model = model.condition_on_hallucination()
        f = model.posterior(TEST).rsample(torch.Size([400_000]))[..., 0]
    gap = f[:, 2:] - f[:, :1]
    p = torch.special.ndtr(gap / math.sqrt(2 * noise))
    for cls, expected, error in [
        (acq.BivariateExpectedImprovement, gap.relu().mean(0), 0.012),
        (acq.LogBivariateExpectedImprovement, gap.relu().mean(0).log(), 0.025),
        (acq.ExpectedUtilityOfBestOption, f[:, ::2].amax(-1, True).mean(0), 0.015),
        (acq.DuelUpperConfidenceBound, gap.quantile(0.95, 0), 0.04),
        (acq.MaximallyUncertainChallenge, p.var(0), 0.003),
        (acq.DuelMutualInformation, entropy(p.mean(0)) - entropy(p).mean(0), 0.006),
        (
            acq.ExpectedImprovementInformationGain,
            0.1 * p.mean(0).log() + entropy(p.mean(0)) - entropy(p).mean(0),
            0.006,
        ),
    ]:
        assert_near(cls(model, TEST[0])(TEST[2:]), expected, error)


@pytest.mark.slow
def test_muc_matches_owens_t():
    model = small_model(EPPreferentialGP)
    posterior, sign = model.posterior(TEST[:2]), torch.tensor([-1.0, 1.0]).double()
    m = (sign @ posterior.mean).item() / math.sqrt(0.1)
    w = (sign @ posterior.covariance_matrix @ sign).item() / 0.1
    a = m / math.sqrt(1 + w)
    expected = special.ndtr(a) * special.ndtr(-a) - 2 * special.owens_t(a, (1 + 2 * w) ** -0.5)
    assert acq.MaximallyUncertainChallenge(model)(TEST[:2]).item() == pytest.approx(expected, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("model_class", MODELS[:3])
def test_gradients_and_shapes(cls, model_class):
    model = small_model(model_class)
    acqf, at = cls(model, TEST[:1]), torch.rand(2, 3, 1, 1).double()
    assert torch.autograd.gradcheck(acqf, at[0, :2].clone().requires_grad_(), eps=1e-5)
    assert_near(acqf(at), cls(model)(torch.cat([TEST[:1].expand_as(at), at], -2)), 1e-10)
    assert acqf(at).shape == (2, 3)
    same = TEST[:1].clone().requires_grad_()
    assert torch.autograd.grad(acqf(same).sum(), same)[0].isfinite().all()
    assert optimize_acqf(acqf, unit_bounds(1), 1, 2, 8)[1].isfinite()
    with pytest.raises(UnsupportedError, match="q=1"):
        acqf(TEST)


@pytest.mark.parametrize(
    "cls",
    [
        acq.LogBivariateExpectedImprovement,
        acq.LogMaximallyUncertainChallenge,
        acq.ExpectedImprovementInformationGain,
    ],
)
def test_log_forms_keep_a_slope_where_values_underflow(cls):
    gp = small_model(noise=1e-4).condition_on_hallucination(-torch.ones(4))
    at = torch.tensor([[0.051]], dtype=torch.float64, requires_grad=True)
    assert acq.BivariateExpectedImprovement(gp, TEST[1])(at) == 0
    value = cls(gp, TEST[1])(at)
    assert value.isfinite() and 0 < torch.autograd.grad(value, at)[0].abs() < math.inf


@pytest.mark.parametrize("noise", [1e-3, 0.3])
def test_information_counts_a_tie_as_a_third_answer(noise):
    model = small_model(EPPreferentialGP, noise, jnd=0.4)
    gap = model.posterior(TEST[:2]).rsample(torch.Size([400_000]))[..., 0].diff()
    win, lose = (torch.special.ndtr((x - 0.4) / math.sqrt(2 * noise)) for x in (gap, -gap))
    p = torch.cat([win, lose, (1 - win - lose).clamp_min(0)], -1)
    expected = torch.special.entr(p.mean(0)).sum() - torch.special.entr(p).sum(-1).mean()
    assert_near(acq.DuelMutualInformation(model)(TEST[:2])[0], expected, 0.004)


def test_botorchs_bald_is_right_once_the_noise_is_one():
    points, duels = simulated_duels(40, noise_sd=0.1)
    model, at = (
        fit(EPPreferentialGP(points, duels, PairwiseProbitLikelihood())),
        torch.rand(200, 2, 2),
    )
    theirs = PairwiseBayesianActiveLearningByDisagreement(model, num_samples=4096)(at.double())
    assert torch.stack([theirs, acq.DuelMutualInformation(model)(at)]).corrcoef()[0, 1] > 0.95


@pytest.mark.slow
def test_the_peak_rule_is_the_variance_that_an_answer_removes():
    model, peaks = small_model(EPPreferentialGP), X[1:4] + 0.02
    weights, duel = torch.tensor([0.2, 0.5, 0.3]).double(), TEST[::2]
    f = model.posterior(torch.cat([peaks, duel])).rsample(torch.Size([1_000_000]))[..., 0]
    g = f[:, :3] - f[:, :3] @ weights[:, None]
    won = f[:, 3] - f[:, 4] + math.sqrt(0.1) * torch.randn(len(f)) > 0
    left = sum(side.double().mean() * g[side].var(0) for side in (won, ~won))
    acqf = acq.PeakVarianceReduction(model, peaks, weights)
    assert_near(acqf(duel)[0], (g.var(0) - left) @ weights, 0, rtol=0.02)
    assert_near(
        acq.PeakVarianceReduction(model, peaks, weights, duel[0])(duel[1:]), acqf(duel), 1e-12
    )
    assert_near(acqf.all_pairs(TEST)[0, 2], acqf(duel)[0], 1e-12)
    _, value = optimize_acqf(acqf, unit_bounds(1), 2, 4, 64)
    assert value >= acqf.all_pairs(torch.linspace(0, 1, 40).double()[:, None]).max() - 1e-4
    with pytest.raises(InputDataError, match="weights"):
        acq.PeakVarianceReduction(model, peaks, -weights)


@pytest.mark.parametrize("cls", [*CLASSES, acq.PeakVarianceReduction])
@pytest.mark.parametrize("of_incumbent, of_challengers", [(1, 2), (2, 1), (3, 2)])
def test_a_lone_input_is_not_broadcast(cls, of_incumbent, of_challengers):
    model = EPPreferentialGP(*simulated_duels(4))
    peaks = {"peaks": model.datapoints} if cls is acq.PeakVarianceReduction else {}
    with pytest.raises(BotorchTensorDimensionError, match="`incumbent`"):
        cls(model, incumbent=torch.rand(of_incumbent), **peaks)(torch.rand(5, 1, of_challengers))


def test_the_incumbent_is_checked_as_soon_as_the_model_allows():
    points, duels = simulated_duels(4)
    model = EPPreferentialGP(points, duels)
    for ours in (model, MODELS[0](points, duels).condition_on_hallucination()):
        with pytest.raises(BotorchTensorDimensionError, match=r"`incumbent` .* x 2, not \(1,\)"):
            acq.BivariateExpectedImprovement(ours, points[0, :1])
    for other in (PairwiseGP(points, duels), EPPreferentialGP(None, None)):
        with pytest.raises(BotorchTensorDimensionError, match="`incumbent` and `X`"):
            acq.BivariateExpectedImprovement(other, points[0, :1])(points[:, None])
    with pytest.raises(BotorchTensorDimensionError, match="do not broadcast"):
        acq.BivariateExpectedImprovement(model, points[:3, None])(points[:, None])
    with pytest.raises(BotorchTensorDimensionError, match="`peaks`"):
        acq.PeakVarianceReduction(model, points[:, :1])
