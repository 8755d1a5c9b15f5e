"""A long study asks from recent, approximate fits, and reports from full ones."""

import numpy as np
import pandas as pd
import pytest

from botorch_skewpref import PreferentialMarginalLogLikelihood, Real, SkewPreferentialGP, Study
from botorch_skewpref.inference import DirectSolver
from botorch_skewpref.study._surrogate import _panel, _single
from tests.reference import assert_near, fit

SPACE = {"x": Real(0, 1), "y": Real(0, 1)}


def long_study(answers, person=None):
    rng = np.random.default_rng(0)
    points = rng.random((answers, 2, 2))
    seen = -4 * np.square(points - 0.6).sum(-1) + 0.2 * rng.normal(size=(answers, 2))
    table = pd.DataFrame(points.reshape(-1, 2), columns=list(SPACE))
    table["query"] = table.index // 2
    table["chosen"] = (seen == seen.max(-1, keepdims=True)).ravel()
    study = Study(SPACE, seed=0)
    study.add_table(table.assign(person=person) if person else table)
    return study


def answer(study, steps, person=None, look=lambda: None):
    asked = []
    for _ in range(steps):
        query = study.ask(person=person)
        look()
        distances = [(o["x"] - 0.6) ** 2 + (o["y"] - 0.6) ** 2 for o in query.options]
        study.tell(query, int(np.argmin(distances)))
        look()
        asked.append(query.options)
    return asked


def question_model(study, person=None):
    with study._read() as history:
        return study._surrogate.question_model(history.answers, person)


@pytest.mark.slow
@pytest.mark.parametrize("fitter, person", [(_single, None), (_panel, "a")])
@pytest.mark.parametrize("answers, expected", [(20, range(20, 27)), (120, [120, 123, 126])])
def test_refits_grow_rarer_and_every_answer_counts(monkeypatch, fitter, person, answers, expected):
    sizes, original = [], fitter.fit_for_question

    def counting(model, like=None):
        sizes.append(len(model.rankings))
        return original(model, like)

    monkeypatch.setattr(fitter, "fit_for_question", counting)
    study = long_study(answers, person)
    answer(study, 7, person)
    assert sizes == list(expected)
    assert len(question_model(study, person).rankings) == answers + 7


@pytest.mark.slow
@pytest.mark.parametrize("person", [None, "a"])
def test_an_undone_answer_leaves_the_next_questions_model(person):
    study = long_study(120, person)
    answer(study, 1, person)
    study.undo()
    study.undo()
    study.add([{"x": 0.125, "y": 0.125}, {"x": 0.25, "y": 0.25}], 0, person=person)
    model = question_model(study, person)
    assert len(model.rankings) == 120 and model.datapoints[-1].tolist() == [0.25, 0.25]


@pytest.mark.slow
@pytest.mark.parametrize("answers, person", [(120, None), (120, "a"), (420, None)])
def test_the_questions_repeat_whether_or_not_anyone_looks(answers, person):
    watched, alone = long_study(answers, person), long_study(answers, person)
    steps = 4 if answers == 120 else 2
    asked = answer(watched, steps, person, look=lambda: watched.model_for(person))
    assert asked == answer(alone, steps, person)


@pytest.mark.slow
def test_questions_need_no_cubic_solver_and_reports_get_the_full_fit(monkeypatch):
    study = long_study(420)
    study.add([{"x": 0.0, "y": 1.0}], rejected=[0])
    with monkeypatch.context() as patch:
        patch.setattr(DirectSolver, "ep", None)
        asked = [list(o.values()) for options in answer(study, 4) for o in options]
    assert np.abs(np.array(asked) - 0.6).max() < 0.35

    reported = study.model
    afresh = SkewPreferentialGP(
        reported.datapoints,
        None,
        input_transform=reported.input_transform,
        rankings=reported.rankings,
        rejected=reported.rejected,
    )
    values = [PreferentialMarginalLogLikelihood(m.likelihood, m)() for m in (reported, fit(afresh))]
    assert len(reported.rankings) == 424
    assert_near(*values, 0.1)
