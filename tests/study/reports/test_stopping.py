"""A study's recommendation, and its answers to "can I stop?"."""

import numpy as np
import pytest
import torch
from botorch.exceptions import InputDataError, InputDataWarning
from botorch.sampling.pathwise import draw_matheron_paths
from botorch.utils.sampling import optimize_posterior_samples

from botorch_skewpref.inference._observations._rankings import log_prob_by_chance
from botorch_skewpref.study import Constraint, Real, Study
from tests.reference import assert_near, unit_bounds


def bowl(option):
    return -sum((value - 0.4) ** 2 for value in option.values())


def played(d, answers, utility=bowl, **arguments):
    study = Study({f"x{j}": Real(0, 1) for j in range(d)}, seed=0, **arguments)
    for _ in range(answers):
        query = study.ask()
        study.tell(query, np.argmax([utility(option) for option in query.options]))
    return study


@pytest.mark.slow
def test_the_gain_is_that_of_paths_maximised_by_botorch():
    study = played(8, 12)
    paths = draw_matheron_paths(study.model, torch.Size([64]))
    _, optima = optimize_posterior_samples(paths, unit_bounds(8), raw_samples=512, num_restarts=3)
    gains = optima.flatten() - paths(study.encode([study.best()])).flatten()
    assert_near(
        study.expected_gain(), gains.mean(), 3 * gains.std().item() * (1 / 64 + 1 / 160) ** 0.5
    )


@pytest.mark.slow
def test_the_chances_are_those_of_joint_samples_on_a_grid():
    study = played(1, 4)
    grid = torch.cat([study.encode([study.recommend()]), torch.linspace(0, 1, 201)[:, None]])
    f = study.model.posterior(grid).rsample(torch.Size([4000]))[..., 0]
    assert study.model.posterior(grid).mean.argmax() == 0
    for tolerance in (0.05, 0.5):
        expected = (f.amax(-1) - f[:, 0] <= tolerance).double().mean()
        assert_near(study.probability_within(tolerance), expected, 0.12)
    with pytest.raises(InputDataError, match="tolerance"):
        study.probability_within(-1)


@pytest.mark.slow
def test_a_recommendation_is_feasible_and_no_worse_than_the_best_judged():
    study = played(3, 15, constraints=[Constraint({"x0": 1, "x1": 1}, high=0.5)])
    advised = study.recommend()
    means = study.model.posterior(study.encode([advised, study.best()])).mean
    assert advised["x0"] + advised["x1"] <= 0.5 + 1e-9 and means[0] >= means[1]


@pytest.mark.slow
def test_coin_tosses_are_told_from_a_taste(recwarn):
    rng = np.random.default_rng(0)
    played(2, 40).best()
    assert not [w for w in recwarn if "coin" in str(w.message)]
    with pytest.warns(InputDataWarning, match="no better than coin tosses"):
        played(2, 40, lambda option: rng.random()).best()


def test_the_chance_of_answers_given_at_random():
    assert log_prob_by_chance([[0, 1], [2, 0, 1], [1, [0, 2, 3]]]) == pytest.approx(
        -np.log(2 * 6 * 4)
    )
    assert log_prob_by_chance([[0, 1], [[0, 1]]]) == pytest.approx(-np.log(2 * 2 * 2))
