import math

import optuna
import pytest
from optuna_dashboard.preferential import create_study

from botorch_skewpref.integrations.optuna import SkewPreferentialSampler


def optimise(sampler, suggest, utility, duels, n_generate=2):
    study, standing = create_study(n_generate=n_generate, sampler=sampler), []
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


@pytest.mark.filterwarnings("error:.*independent")
def test_it_beats_random_sampling_on_every_kind_of_parameter():
    ours, random = (
        sum(optimise(cls(seed=seed), mixed, taste, 35) for seed in range(3))
        for cls in (SkewPreferentialSampler, optuna.samplers.RandomSampler)
    )
    assert ours > random / 2


def test_several_trials_on_show_are_distinct():
    sampler = SkewPreferentialSampler("hb-ei", seed=0)
    assert (
        optimise(sampler, lambda t: t.suggest_int("n", 0, 30), lambda p: -abs(p["n"] - 11), 12, 3)
        >= -1
    )
