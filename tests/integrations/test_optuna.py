import math

import optuna
import pytest
from optuna_dashboard.preferential import create_study

from botorch_skewpref.integrations.optuna import SkewPreferentialSampler
from botorch_skewpref.study._surrogate import _surrogate as _surrogate


def optimise(sampler, suggest, utility, duels, n_generate=2, storage=None):
    study, standing = create_study(n_generate=n_generate, sampler=sampler, storage=storage), []
    for _ in range(duels):
        while study.should_generate():
            suggest(trial := study.ask())
            standing.append(study.trials[trial.number])
        assert (
            len({str(t.params) for t in standing}) == n_generate or len(study.trials) == n_generate
        )
        loser = min(standing, key=lambda t: utility(t.params))
        standing.remove(loser)
        study.report_preference(standing, loser)
    return max(utility(t.params) for t in study.best_trials)


def mixed(trial):
    trial.suggest_float("x", 0, 10)
    trial.suggest_float("rate", 1e-4, 1, log=True)
    trial.suggest_float("step", 0.1, 0.7, step=0.2)
    trial.suggest_int("n", 0, 255, step=5)
    trial.suggest_int("size", 1, 1000, log=True)
    trial.suggest_int("fixed", 2, 2)
    trial.suggest_categorical("kind", ["a", None, 3])


def taste(p):
    assert type(p["n"]) is type(p["size"]) is int and p["n"] % 5 == 0
    gaps = p["x"] / 10 - 0.3, math.log10(p["rate"]) / 4 + 0.5, p["n"] / 255 - 0.8
    return 0.2 * (p["kind"] is None) - 0.2 - sum(g * g for g in gaps)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*independent")
def test_it_beats_random_sampling_on_every_kind_of_parameter():
    ours, random = (
        sum(optimise(cls(seed=seed), mixed, taste, 35) for seed in range(3))
        for cls in (SkewPreferentialSampler, optuna.samplers.RandomSampler)
    )
    assert ours > random / 2


@pytest.mark.slow
def test_several_trials_on_show_are_distinct():
    sampler = SkewPreferentialSampler("hb-ei", seed=0)
    assert (
        optimise(sampler, lambda t: t.suggest_int("n", 0, 30), lambda p: -abs(p["n"] - 11), 12, 3)
        >= -1
    )


@pytest.mark.slow
def test_a_database_gives_the_trials_that_memory_does(tmp_path):
    def trials(storage):
        seen = []

        def suggest(trial):
            seen.append(trial.suggest_float("x", 0, 1))

        sampler = SkewPreferentialSampler(seed=0)
        optimise(sampler, suggest, lambda p: -abs(p["x"] - 0.3), 10, storage=storage)
        return seen

    assert trials(f"sqlite:///{tmp_path}/study.db") == trials(None)


def test_the_challenger_meets_a_trial_that_still_stands(monkeypatch):
    incumbents, choose = [], _surrogate.choose

    def spy(*arguments, first):
        incumbents.append(first.item())
        return choose(*arguments, first=first)

    monkeypatch.setattr(_surrogate, "choose", spy)
    study = create_study(n_generate=2, sampler=SkewPreferentialSampler(seed=0))
    study.ask().suggest_float("x", 0, 1)
    winner, winners = study.trials[0], []
    for step in range(8):
        study.ask().suggest_float("x", 0, 1)
        pair = [winner, study.trials[-1]]
        winner, loser = pair[::-1] if step % 3 == 0 else pair
        study.report_preference(winner, loser)
        winners.append(winner.params["x"])
    assert incumbents == winners[:-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "suggest",
    [
        lambda t: t.suggest_int("n", 1, 16, log=True),
        lambda t: t.suggest_int("n", 1, 16, step=3),
        lambda t: t.suggest_float("n", 0.1, 4.6, step=0.3),
    ],
)
def test_rounding_never_shows_one_value_twice(suggest):
    sampler = SkewPreferentialSampler(seed=1)
    assert optimise(sampler, suggest, lambda p: -abs(p["n"] - 4), 20) == pytest.approx(0)
