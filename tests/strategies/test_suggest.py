import pytest
import torch
from botorch import acquisition as botorch_acq
from botorch.acquisition.joint_entropy_search import qJointEntropySearch
from botorch.exceptions import CandidateGenerationError, InputDataError, UnsupportedError
from botorch.optim import optimize_acqf

from botorch_skewpref import (
    EPPreferentialGP,
    LaplacePreferentialGP,
    SkewPreferentialGP,
    Strategy,
    hallucination_believer,
    suggest_duel,
)
from botorch_skewpref.acquisition import ExpectedUtilityOfBestOption
from botorch_skewpref.benchmarks import regret_run
from botorch_skewpref.benchmarks._experiments._ranking import ranking_run
from botorch_skewpref.strategies import STRATEGIES, recommend
from tests.reference import MODELS, assert_near, fit, simulated_duels, unit_bounds

BOUNDS = unit_bounds(2)
SUM_AT_MOST_ONE = (torch.tensor([0, 1]), torch.tensor([-1.0, -1.0]), -1.0)
SUM_AT_LEAST_ONE = (torch.tensor([0, 1]), torch.tensor([1.0, 1.0]), 1.0)
every_strategy = pytest.mark.parametrize("name", STRATEGIES)


def model_for(name, *data, **answers):
    cls = {"la": LaplacePreferentialGP, "ep": EPPreferentialGP}.get(name.split("-")[0])
    return cls(*data, **answers) if cls else SkewPreferentialGP(*data, num_draws=32, **answers)


def assert_distinct_and_inside(options, k=2):
    assert options.shape == (k, 2) and ((options >= 0) & (options <= 1)).all()
    assert torch.pdist(options).min() > 1e-3


@pytest.mark.slow
@every_strategy
def test_a_loop_on_branin(name):
    assert len(regret_run(name, "branin", noisy=False, seed=0, duels=2)["regret"]) == 3


@pytest.mark.slow
@every_strategy
def test_no_answers_a_corner_and_every_kind_of_answer(name):
    assert_distinct_and_inside(suggest_duel(model_for(name, None, None), BOUNDS, name))
    line = torch.linspace(0, 1, 8).double()[:, None].expand(-1, 2)
    corner = model_for(name, line, [[i + 1, i] for i in range(7)] * 3)
    assert_distinct_and_inside(suggest_duel(corner, BOUNDS, name))
    if name != "la-ei":
        mixed = model_for(
            name, line, None, ties=[[0, 1]], choices=[[3, 1, 2]], rankings=[[5, 6, 7]]
        )
        assert_distinct_and_inside(suggest_duel(mixed, BOUNDS, name, k=3), 3)


@pytest.mark.slow
@every_strategy
def test_constraints_fixed_features_and_pools(name):
    model = model_for(name, *simulated_duels(8))
    duel = suggest_duel(model, BOUNDS, name, inequality_constraints=[SUM_AT_MOST_ONE])
    assert_distinct_and_inside(duel)
    assert (duel.sum(-1) <= 1 + 1e-9).all()
    duel = suggest_duel(model, BOUNDS, name, fixed_features={1: 0.25})
    assert_distinct_and_inside(duel)
    assert (duel[:, 1] == 0.25).all()
    pool = torch.rand(9, 2).double()
    duel = suggest_duel(model, None, name, candidates=pool)
    assert_distinct_and_inside(duel)
    assert (torch.cdist(duel, pool).amin(-1) == 0).all()


@pytest.mark.parametrize("answers", [0, 8])
def test_two_inequalities_can_make_an_equality(answers):
    model = SkewPreferentialGP(*simulated_duels(answers))
    both = [SUM_AT_MOST_ONE, SUM_AT_LEAST_ONE]
    with torch.no_grad():
        options = suggest_duel(model, BOUNDS, k=4, inequality_constraints=both)
    assert_distinct_and_inside(options, 4)
    assert_near(options.sum(-1), torch.ones(4), 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 6])
def test_the_search_is_as_good_as_botorchs_optimiser(d):
    model, bounds = fit(EPPreferentialGP(*simulated_duels(30, d))), unit_bounds(d)
    first, second = suggest_duel(model, bounds, "ep-ei")
    assert first.equal(model.datapoints[model.utility.argmax()])
    ei = botorch_acq.LogExpectedImprovement(model, model.utility.max())
    assert ei(second[None]) > optimize_acqf(ei, bounds, 1, 8, 256)[1] - 0.03
    eubo = ExpectedUtilityOfBestOption(model)
    assert (
        eubo(suggest_duel(model, bounds, "eubo")) > optimize_acqf(eubo, bounds, 2, 8, 256)[1] - 0.03
    )


def test_the_incumbent_is_the_last_winner_or_the_best_mean():
    points, duels = simulated_duels()
    model = SkewPreferentialGP(points, duels).condition_on_observations(
        [[0, 0], [0, 0.1]], [[1, 0]]
    )
    assert suggest_duel(model, BOUNDS, "hb-ei")[0].tolist() == [0, 0.1]
    strategy = hallucination_believer(botorch_acq.PosteriorMean, incumbent="best-mean")
    assert suggest_duel(model, BOUNDS, strategy)[0].equal(points[model.utility.argmax()])


def test_hb_ei_gets_the_hallucinated_mean_at_the_winner():
    seen = {}

    def spy(gp, best_f, incumbent):
        seen["gap"] = gp.posterior(incumbent[None]).mean.item() - best_f.item()
        return botorch_acq.LogExpectedImprovement(gp, best_f)

    suggest_duel(SkewPreferentialGP(*simulated_duels()), BOUNDS, hallucination_believer(spy))
    assert seen == {"gap": 0}


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy",
    [
        hallucination_believer(botorch_acq.ProbabilityOfImprovement),
        hallucination_believer(botorch_acq.qUpperConfidenceBound, beta=1.0),
        hallucination_believer(botorch_acq.qLogNoisyExpectedImprovement),
        hallucination_believer(botorch_acq.qKnowledgeGradient, num_fantasies=2),
        hallucination_believer(qJointEntropySearch),
        Strategy(botorch_acq.qExpectedUtilityOfBestOption, incumbent=None),
    ],
)
def test_any_acquisition_function_in_one_line(strategy):
    assert_distinct_and_inside(
        suggest_duel(SkewPreferentialGP(*simulated_duels(5)), BOUNDS, strategy)
    )


@pytest.mark.parametrize("cls", MODELS)
def test_the_default_takes_any_model_changes_nothing_and_repeats(cls):
    model = fit(cls(*simulated_duels()))
    before, duels = model.utility, []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        duels.append(suggest_duel(model, BOUNDS))
    assert_near(duels[0], duels[1], 1e-9)
    assert not duels[0].allclose(duels[2]) and model.utility.equal(before)


@pytest.mark.slow
def test_the_default_beats_random_duels():
    default, random = (
        torch.tensor([regret_run(m, "taste3", False, s, 20)["regret"][-1] for s in range(4)])
        for m in ("default", "random")
    )
    assert default.mean() < random.mean() / 2


def test_a_float32_pool_meets_a_fixed_feature():
    pool = torch.tensor([[0.1, 0.3], [0.5, 0.31], [0.9, 0.3]])
    model = SkewPreferentialGP(*simulated_duels())
    duel = suggest_duel(model, BOUNDS, candidates=pool, fixed_features={1: 0.3})
    assert sorted(duel.tolist()) == pool[::2].tolist()


def test_mistakes_are_explained():
    model = EPPreferentialGP(*simulated_duels(3))
    for error, message, arguments in [
        (ValueError, "Known: default, hb-ei", dict(strategy="best")),
        (UnsupportedError, "'HB-EI' needs a SkewPreferentialGP", dict(strategy="HB-EI")),
        (InputDataError, "column 0", dict(bounds=BOUNDS.flip(0))),
        (InputDataError, "fixed_features", dict(fixed_features={2: 0.0})),
        (
            InputDataError,
            "No option",
            dict(bounds=BOUNDS + 1, inequality_constraints=[SUM_AT_MOST_ONE]),
        ),
        (CandidateGenerationError, "too few", dict(fixed_features={0: 0.0, 1: 0.0})),
        (CandidateGenerationError, "too few", dict(candidates=torch.zeros(3, 2))),
    ]:
        with pytest.raises(error, match=message):
            suggest_duel(model, **{"bounds": BOUNDS, **arguments})


@pytest.mark.parametrize("answers", [0, 7, 8])
@pytest.mark.parametrize("name", ["default", "rank", "hb-ei"])
def test_a_given_first_option_need_not_be_feasible(name, answers):
    first = torch.tensor([1.5, 0.2]).double()
    options = suggest_duel(
        SkewPreferentialGP(*simulated_duels(answers)), BOUNDS, name, k=4, first=first
    )
    assert options[0].equal(first)
    assert_distinct_and_inside(options[1:], 3)


@pytest.mark.parametrize("answers", [7, 8])
def test_the_default_under_constraints_and_in_pools_of_any_size(answers):
    model = SkewPreferentialGP(*simulated_duels(answers))
    options = suggest_duel(
        model, BOUNDS, k=3, inequality_constraints=[SUM_AT_MOST_ONE, SUM_AT_LEAST_ONE]
    )
    assert_distinct_and_inside(options, 3)
    assert_near(options.sum(-1), torch.ones(3), 1e-9)
    for size in (3, 1000):
        pool = torch.rand(size, 2).double()
        options = suggest_duel(model, None, k=3, candidates=pool)
        assert len(options.unique(dim=0)) == 3 and (options[:, None] == pool).all(-1).any(-1).all()


@pytest.mark.slow
@pytest.mark.parametrize("cls", MODELS[:3])
def test_the_recommendation_is_the_feasible_maximiser_of_the_mean(cls):
    model = fit(cls(*simulated_duels(30)))
    grid = torch.cartesian_prod(*torch.linspace(0, 1, 101).double().expand(2, -1))
    means = model.posterior(grid).mean[:, 0]
    for arguments, feasible in [
        ({}, grid[:, 0] >= 0),
        (dict(inequality_constraints=[SUM_AT_MOST_ONE]), grid.sum(-1) <= 1 + 1e-9),
        (dict(fixed_features={0: 0.25}), grid[:, 0] == 0.25),
        (dict(candidates=grid[::97]), torch.arange(len(grid)) % 97 == 0),
    ]:
        found = recommend(model, BOUNDS, **arguments)
        assert model.posterior(found[None]).mean >= means[feasible].max() - 1e-6
        assert (found - grid[feasible][means[feasible].argmax()]).norm() < 0.03
    with pytest.raises(InputDataError, match="neither answers"):
        recommend(cls(None, None), BOUNDS)


@pytest.mark.slow
def test_rank_learns_the_order_better_than_random_pairs():
    rank, random = (
        sum(ranking_run(method, 10, 20, seed)[method]["Kendall's τ"] for seed in range(16))
        for method in ("rank", "random")
    )
    assert rank > random and rank > 16 * 0.8


def test_a_function_of_whole_duels_sees_the_given_first_option():
    model, strategy = (
        EPPreferentialGP(*simulated_duels(30)),
        Strategy(botorch_acq.qExpectedUtilityOfBestOption, None),
    )
    first, eubo = recommend(model, BOUNDS), ExpectedUtilityOfBestOption(model)
    best = optimize_acqf(ExpectedUtilityOfBestOption(model, first), BOUNDS, 1, 8, 256)[1]
    assert eubo(suggest_duel(model, BOUNDS, strategy, first=first)) > best - 0.02
