"""No strategy shows a rejected option while another is left, or one outside the domain."""

import pytest
import torch

from botorch_skewpref import EPPreferentialGP, SkewPreferentialGP, Study, suggest_duel
from botorch_skewpref.strategies import STRATEGIES
from botorch_skewpref.strategies._choosing import choose
from botorch_skewpref.strategies._optim import Box, Pool, TooFewOptionsError

ITEMS = torch.arange(8.0).double().unsqueeze(-1)
# Laplace's approximation takes no rejections.
every_strategy = pytest.mark.parametrize("name", [name for name in STRATEGIES if name != "la-ei"])


def model_for(name, rejected):
    """Item 2 is the last winner and the best mean."""
    data = ITEMS, [[2, 0], [2, 1], [2, 3]]
    if name.startswith("ep"):
        return EPPreferentialGP(*data, rejected=rejected)
    return SkewPreferentialGP(*data, rejected=rejected, num_draws=32)


@pytest.mark.slow
@every_strategy
@pytest.mark.parametrize("left, k", [({5, 6}, 2), ({6}, 2), ({3, 6}, 3), (set(), 2)])
def test_every_other_option_is_shown_before_a_rejected_one(name, left, k):
    model = model_for(name, [i for i in range(8) if i not in left])
    integers = Box(torch.tensor([[0.0], [7.0]]), integers=[0])
    for options in (
        suggest_duel(model, None, name, k=k, candidates=ITEMS),
        choose(STRATEGIES[name], model, integers, k),
    ):
        shown = set(options.flatten().tolist())
        assert len(shown) == k and left <= shown


@pytest.mark.slow
@every_strategy
def test_a_box_that_holds_only_a_rejected_winner_gets_new_options(name):
    bounds = torch.tensor([[1.9], [2.1]]).double()
    options = suggest_duel(model_for(name, [2]), bounds, name)
    assert ((options - 2).abs() > 2e-4).all()
    assert options.equal(options.clamp(*bounds))


@pytest.mark.slow
@every_strategy
@pytest.mark.parametrize("rejected", [[], [0]])
def test_an_incumbent_outside_the_domain_is_replaced(name, rejected):
    model = model_for(name, rejected)
    options = suggest_duel(model, torch.tensor([[4.25], [4.75]]).double(), name)
    assert ((options >= 4.25) & (options <= 4.75)).all()
    options = suggest_duel(model, None, name, candidates=ITEMS[4:] + 0.5)
    assert set(options.flatten().tolist()) <= {4.5, 5.5, 6.5, 7.5}


def test_a_rejected_option_does_not_stand_in_for_an_avoided_one():
    model = model_for("default", [0, 1, 2, 3, 4, 7])
    with pytest.raises(TooFewOptionsError):
        choose(STRATEGIES["default"], model, Pool(ITEMS), 2, avoid=ITEMS[5:6])


@pytest.mark.parametrize("name", ["default", "hb-ei", "ep-ei"])
def test_a_study_shows_the_two_options_that_were_never_rejected(name):
    study = Study(candidates=[{"x": i} for i in range(8)], strategy=name, seed=0)
    study.add([{"x": 2}, {"x": 0}], 0)
    study.add([{"x": i} for i in (0, 1, 2, 3, 4, 7)], rejected=range(6))
    assert {option["x"] for option in study.ask().options} == {5, 6}
