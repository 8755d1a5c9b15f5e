"""What holds for any valid answers, and at the limits."""

import pytest
import torch
from botorch.exceptions import UnsupportedError
from botorch.models.transforms import Normalize
from hypothesis import given
from hypothesis import strategies as st

from botorch_skewpref import EPPreferentialGP, SkewPreferentialGP
from botorch_skewpref.models._posterior import _conditional
from tests.reference import DUELS, MODELS, X, assert_near, fit, small_model

POINTS = torch.rand(6, 2, generator=torch.Generator().manual_seed(0), dtype=torch.float64)


def index_lists(longest):
    one = st.lists(st.integers(0, 5), min_size=2, max_size=longest, unique=True)
    return st.lists(one, max_size=4)


answers = st.fixed_dictionaries(
    dict(
        comparisons=index_lists(2),
        ties=index_lists(2),
        choices=index_lists(5),
        rankings=index_lists(5),
    )
)


@pytest.mark.slow
@given(answers)
def test_draws_probabilities_and_quantiles(given):
    torch.manual_seed(0)
    model = fit(SkewPreferentialGP(POINTS, num_draws=64, **given))
    v, jnd = model.sample_hallucinations(8), model.jnd
    tied = torch.zeros(v.shape[-1], dtype=torch.bool)
    tied[model.m : model.m + len(given["ties"])] = True
    assert (v[:, tied].abs() < jnd).all() and (v[:, ~tied] < -jnd).all()
    for p in (model.outcome_probabilities(POINTS, POINTS[0]), model.choice_probabilities(POINTS)):
        assert (p >= 0).all() and (p.sum(-1) - 1).abs().max() < 1e-12
    posterior, levels = (model.posterior(POINTS), torch.tensor([1e-6, 0.1, 0.5, 0.51, 0.999]))
    quantiles = posterior.quantile(levels)
    assert (quantiles.diff(dim=0) > 0).all()
    assert_near(posterior.cdf(quantiles), levels[:, None, None].expand(-1, 6, 1), 1e-8)


@pytest.mark.slow
@given(answers, st.floats(1e-3, 1e6), st.floats(-1e3, 1e3))
def test_order_and_units_do_not_matter(given, scale, shift):
    model = fit(EPPreferentialGP(POINTS, input_transform=Normalize(2), **given))
    flipped = {kind: [[5 - i for i in row] for row in rows[::-1]] for kind, rows in given.items()}
    other = EPPreferentialGP(
        shift + scale * POINTS.flip(0), input_transform=Normalize(2), **flipped
    )
    assert_near(fit(other).utility.flip(0), model.utility, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("cls", MODELS)
def test_marginals_at_many_points_never_build_their_covariance(cls):
    model, at = small_model(cls), torch.rand(100_000, 1)  # It would take 80 GB.
    posterior = model.posterior(at)
    assert_near(posterior.mean[-5:], model.posterior(at[-5:]).mean, 1e-9)
    assert_near(posterior.variance[-5:], model.posterior(at[-5:]).variance, 1e-9)


@pytest.mark.parametrize("duels", [DUELS, torch.stack([DUELS, DUELS.flip(-1)])])
def test_chunks_change_nothing(duels, monkeypatch):
    model, at = small_model(comparisons=duels), torch.rand(3, 2, 7, 1)
    expected = model.posterior(at).mean
    monkeypatch.setattr(_conditional, "_CHUNK", 40)
    assert_near(model.posterior(at).mean, expected, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "points, given, message",
    [
        (X, dict(comparisons=[[0, 1]] * 120_001), "120,001 answers"),
        (X, dict(comparisons=[[0, 1]] * 60_000, ties=[[0, 1]] * 70_000), "130,000 answers"),
        (
            torch.rand(32, 1),
            dict(comparisons=None, rankings=[[range(32)]] * 1000),
            "496,000 comparisons",
        ),
        (
            torch.rand(1002, 2),
            dict(comparisons=torch.arange(20_002).view(-1, 2) % 1002),
            "10,001 comparisons",
        ),
        (torch.rand(2, 501), dict(comparisons=[[0, 1]]), "501 inputs"),
        (torch.rand(40, 1), dict(comparisons=None, choices=[range(33)]), "33 options"),
    ],
)
def test_limits_are_refused_with_the_reason(points, given, message):
    with pytest.raises(UnsupportedError, match=f"{message}.* past the limit of .*: "):
        SkewPreferentialGP(points, **given)


@pytest.mark.slow
def test_the_limits_themselves_are_accepted():
    assert SkewPreferentialGP(torch.rand(2, 500), [[0, 1]] * 120_000).m == 120_000
    assert SkewPreferentialGP(torch.rand(20_000, 2), torch.arange(20_000).view(-1, 2)).m == 10_000
