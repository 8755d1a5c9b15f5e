import math
import random
from itertools import pairwise

import numpy as np
import pytest
import torch
from botorch.exceptions import BotorchError, InputDataError, UnsupportedError

from botorch_skewpref import Categorical, Constraint, Integer, Real, SkewPreferentialGP, Study
from botorch_skewpref._utils import _limits
from botorch_skewpref.study import StudyError

SPACE = {
    "sugar": Real(0, 50),
    "minutes": Real(0.1, 100, log=True),
    "cups": Integer(1, 4),
    "tea": Categorical(["green", "black", None, 3]),
}


def taste(o):
    return (o["tea"] == "black") - (o["sugar"] / 25 - 0.6) ** 2 - math.log10(o["minutes"] / 3) ** 2


def answer(study, n, utility=taste, k=2):
    asked = []
    for _ in range(n):
        query = study.ask(k)
        study.tell(query, np.argmax([utility(o) for o in query.options]))
        asked.append(query.options)
    return asked


@pytest.mark.slow
def test_it_finds_a_taste_and_reports_on_it():
    study = Study(SPACE, seed=0)
    answer(study, 5)
    early = study.expected_gain()
    for options in answer(study, 35):
        assert options[0] != options[1]
        assert [type(options[0][name]) for name in ("sugar", "minutes", "cups")] == [
            float,
            float,
            int,
        ]
    assert len(study) == 40 and taste(study.best()) > 0.9
    assert 0 < study.expected_gain() < early
    ranking = study.ranking()
    assert ranking[0].option == study.best() and ranking[0].utility == 0
    assert sum(r.probability_best for r in ranking) == pytest.approx(1)
    means = study.model.posterior(study.encode([r.option for r in ranking])).mean[:, 0]
    assert [r.utility for r in ranking] == pytest.approx((means - means[0]).tolist(), abs=1e-8)
    assert ranking[-1].sd > 0 and isinstance(study.model, SkewPreferentialGP)


@pytest.mark.slow
def test_a_seed_repeats_a_study_whatever_is_read_and_touches_no_global_state():
    def states():
        return (
            torch.get_rng_state().tolist(),
            np.random.get_state()[1].tolist(),
            random.getstate(),
        )

    before = states()
    plain, watched = Study(SPACE, seed=3), Study(SPACE, seed=3)
    seen = []
    for _ in range(9):
        seen += answer(watched, 1)
        watched.best(), watched.expected_gain(), watched.ranking()
        watched.model.likelihood.noise = 9.0
    assert answer(plain, 9) == seen and states() == before
    assert answer(Study(SPACE, seed=4), 1) != seen[:1]


@pytest.mark.slow
def test_the_incumbent_is_not_always_on_the_left():
    asked = answer(
        Study({"x": Real(0, 1)}, seed=0, strategy="hb-ei"), 24, lambda o: -abs(o["x"] - 0.3)
    )
    left = sum(now[0] in before for before, now in pairwise(asked[3:]))
    assert 4 <= left <= 16


@pytest.mark.slow
@pytest.mark.parametrize(
    "space",
    [
        {**{c: Integer(0, 255) for c in "rgb"}, "alpha": Real(0, 1)},
        {f"c{j}": Categorical(list(range(10))) for j in range(10)},
        {"on": Categorical([True, False])},
        {"n": Integer(0, 1), "fixed": Categorical(["only"])},
    ],
)
def test_huge_and_tiny_spaces(space):
    study = Study(space, seed=0, initial_queries=2)
    for first, second in answer(study, 8, lambda o: next(iter(o.values()))):
        assert first != second
    study.skip(study.ask())
    assert study.ask().options and study.best().keys() == space.keys()


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Real, Integer])
@pytest.mark.parametrize("low", [None, 100])
def test_constraints_hold(kind, low):
    space = {
        **{name: kind(0, 100) for name in "abc"},
        "d": Real(1, 100, log=True),
        "e": Categorical([*"xy"]),
    }
    rules = [Constraint(dict.fromkeys("abc", 1), low, 100), Constraint({"d": 1, "a": -1}, high=5)]
    study = Study(space, seed=0, constraints=rules, initial_queries=3)
    for options in answer(study, 12, lambda o: o["d"] - abs(o["a"] - 30), k=3):
        for o in options:
            assert (low or 0) - 1e-7 <= o["a"] + o["b"] + o["c"] <= 100 + 1e-7
            assert o["d"] - o["a"] <= 5 + 1e-7
    assert study.best()["d"] - abs(study.best()["a"] - 30) > 20  # 35 is the most.


def test_candidates():
    menu = [{"dish": d, "spice": s} for d in ("soup", "stew", "pie") for s in (0, 1.5, 4)]
    study = Study(candidates=menu, seed=0)
    asked = answer(study, 12, lambda o: 3 * (o["dish"] == "pie") - abs(o["spice"] - 1.5))
    assert all(option in menu for options in asked for option in options)
    assert study.best() == {"dish": "pie", "spice": 1.5}


def test_every_kind_of_answer_and_open_queries():
    study = Study(SPACE, seed=0, initial_queries=1)
    answer(study, 1)
    queries = [study.ask(k) for k in (2, 3, 4, 4, 2)]
    assert study.open_queries == queries
    assert len({str(o) for q in queries for o in q.options}) == 15
    study.tell(queries[2], ranking=[3, 0])
    study.tell(queries[0].id, tie=True)
    study.tell(queries[1], winner=2)
    study.tell(queries[3], tie=True)
    study.skip(queries[4])
    assert len(study) == 5 and study.open_queries == [] and study.model.jnd > 0
    assert study.to_dataframe()["rank"].tolist()[2:] == [2, 3, 3, 1, 1, 1, 2, 2, 1, 1, 1, 1, 1]
    assert [study.undo(), study.undo()] == queries[:2:-1] and len(study) == 4
    assert len(study.model.rankings) == 4


def test_own_options_and_undo():
    study = Study({"x": Real(0, 1)}, seed=0)
    study.add([{"x": 0.2}, {"x": np.float32(0.75)}], winner=1)
    assert study.best() == {"x": 0.75}
    study.tell(study.undo(), winner=0)
    assert study.best() == {"x": 0.2}


def test_mistakes_change_nothing(monkeypatch):
    study = Study({"x": Real(0, 1)}, seed=0)
    with pytest.raises(StudyError, match="No answer"):
        study.best()
    with pytest.raises(StudyError, match="no answer to undo"):
        study.undo()
    done, query = study.ask(), study.ask()
    study.tell(done, 0)
    for call, message in [
        (lambda: study.tell(done, 1), "already been answered"),
        (lambda: study.skip(done), "already been answered"),
        (lambda: study.tell(Study({"x": Real(0, 1)}).ask(), 0), "not a query of this study"),
        (lambda: study.tell(query), "exactly one"),
        (lambda: study.tell(query, 0, tie=True), "exactly one"),
        (lambda: study.tell(query, -1), "`winner`"),
        (lambda: study.tell(query, True), "`winner`"),
        (lambda: study.tell(query, ranking=[0, 0]), "twice"),
        (lambda: study.add([{"x": 0.5}, {"x": 2}], 0), "Option 1: 'x' is 2.0, outside"),
        (lambda: study.add([{"x": 0.5}, {"y": 0}], 0), "Option 1 must be a dict"),
        (lambda: study.ask(33), "past the limit"),
    ]:
        with pytest.raises(BotorchError, match=message):
            call()
    monkeypatch.setattr(_limits, "MAX_ANSWERS", 1)
    with pytest.raises(UnsupportedError, match="past the limit"):
        study.tell(query, 0)
    assert len(study) == 1 and study.open_queries == [query]


@pytest.mark.parametrize(
    "build",
    [
        lambda: Real(1, 1),
        lambda: Real(0, 1, log=True),
        lambda: Real(0, math.inf),
        lambda: Integer(0, 2.5),
        lambda: Categorical("abc"),
        lambda: Categorical(["a", "a"]),
        lambda: Categorical([(1, 2)]),
        lambda: Constraint({"a": 1}),
        lambda: Study({}),
        lambda: Study({"x": (0, 1)}),
        lambda: Study(SPACE, constraints=[Constraint({"tea": 1}, high=1)]),
        lambda: Study(SPACE, constraints=[Constraint({"sugar": 1}, low=60)]),
    ],
)
def test_bad_spaces(build):
    with pytest.raises(InputDataError):
        build()
