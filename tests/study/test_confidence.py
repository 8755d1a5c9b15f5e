"""A study stores how sure and how quick each answer was, and its models use that."""

import math

import numpy as np
import pytest
import torch
from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref import Categorical, Real, Study
from botorch_skewpref.study import StudyError
from tests.reference import assert_near

SPACE = {"x": Real(0, 1), "y": Real(0, 1)}
A, B, C = ({"x": x, "y": 0.5} for x in (0.1, 0.5, 0.9))


def simulate(study, count, say, person=None, seed=0):
    """Add random duels, with whatever `say` makes of each perceived margin."""
    rng = np.random.default_rng(seed)
    for points in rng.random((count, 2, 2)):
        seen = np.sin(5 * points).sum(-1) + 0.2 * rng.normal(size=2)
        options = [{"x": x, "y": y} for x, y in points.tolist()]
        said = say(abs(seen[0] - seen[1]) + 0.2 * rng.normal(), rng)
        study.add(options, int(seen.argmax()), person=person, **said)
    return study


def graded(margin, rng):
    return {"confidence": int(np.digitize(margin, [0.6, 1.4]))}


def timed(margin, rng):
    return {"seconds": math.exp(-margin)}


def erratic(margin, rng):
    return {"seconds": rng.exponential()}


def test_they_are_stored_with_any_answer_and_used_for_duels(tmp_path):
    study = Study(SPACE, tmp_path / "s.db", seed=0)
    study.tell(study.ask(), 1, confidence=np.int64(2), seconds=torch.tensor(1.5))
    study.add([A, B], tie=True, confidence=1, seconds=0)
    study.add([A, B, C], 2, confidence=3)
    study.add([A, B, C], 2, rejected=[0], confidence=-1.5, seconds=1200)
    study.add([A, B], 0, confidence=math.nan, seconds=4)
    loaded = Study.load(tmp_path / "s.db")
    assert loaded.to_dataframe().equals(study.to_dataframe())
    with loaded._read() as history:
        stored = [(answer.confidence, answer.seconds) for answer in history.answers]
    assert stored == [(2, 1.5), (1, 0), (3, None), (-1.5, 1200), (None, 4)]
    np.testing.assert_array_equal(loaded.model.confidence, [2, -1.5, math.nan])
    assert len(loaded.model.rankings) == 2


def test_speed_stands_in_until_a_confidence_is_given_and_again_after_an_undo():
    study = Study(SPACE, seed=0, initial_queries=0)
    for seconds in (3, 1):
        study.tell(study.ask(), 0, seconds=seconds)
    query = study.ask()
    assert study.model.confidence.tolist() == [-3, -1]
    study.tell(query, 0, confidence=2, seconds=9)
    study.ask()
    np.testing.assert_array_equal(study.model.confidence, [math.nan, math.nan, 2])
    study.undo()
    assert study.model.confidence.tolist() == [-3, -1]


def test_a_timed_study_has_the_same_latest_winner():
    study = Study(SPACE, seed=0, strategy="hb-ucb", initial_queries=0)
    study.add([A, B, C], 0)
    study.add([A, B], 1, seconds=2)
    study.add([B, C], 1, seconds=1)
    study.add([A, B], tie=True)
    assert C in study.ask().options


@pytest.mark.slow
@pytest.mark.parametrize("people", [False, True], ids=["alone", "in a panel"])
def test_a_report_says_whose_values_carry_information(people):
    panel, found = Study(SPACE, seed=0), {}
    for seed, say in enumerate([graded, timed, erratic, lambda *_: {}]):
        person = f"p{seed}" if people else None
        study = simulate(panel if people else Study(SPACE, seed=0), 50, say, person, seed)
        report = study.confidence_report(person=person)
        found[seed] = report and (report.source, report.duels, report.is_informative)
    assert found == {
        0: ("confidence", 50, True),
        1: ("seconds", 50, True),
        2: ("seconds", 50, False),
        3: None,
    }


def test_a_report_on_a_panel_needs_a_name():
    with pytest.raises(StudyError, match="give `person`"):
        simulate(Study(SPACE, seed=0), 3, graded, "p").confidence_report()


@pytest.mark.slow
def test_equal_values_change_nothing():
    plain = simulate(Study(SPACE, seed=0), 12, lambda *_: {})
    equal = simulate(Study(SPACE, seed=0), 12, lambda *_: {"confidence": 2})
    assert_near(equal.model.utility, plain.model.utility, 1e-6)
    assert equal.confidence_report().log_evidence_gain == 0


def test_the_coin_warning_does_not_mistake_times_for_preferences(recwarn):
    simulate(Study(SPACE, seed=0), 40, erratic).best()
    assert not [warning for warning in recwarn if "coin" in str(warning.message)]
    study, rng = Study(SPACE, seed=0), np.random.default_rng(1)
    for points in rng.random((60, 2, 2)).tolist():
        study.add([{"x": x, "y": y} for x, y in points], 0, seconds=rng.exponential())
    with pytest.warns(InputDataWarning, match="coin tosses"):
        study.best()


def test_a_strategy_that_cannot_use_confidence_says_so_and_goes_on():
    study = Study(SPACE, seed=0, strategy="la-ei", initial_queries=0)
    study.add([A, B], 0, seconds=1)
    with pytest.warns(InputDataWarning, match="cannot use `confidence`"):
        study.add([A, C], 0, confidence=1)
    assert len(study) == 2 and len(study.ask().options) == 2
    assert study.confidence_report() is None


@pytest.mark.parametrize(
    "said, message",
    [
        ({"seconds": -1}, "`seconds` must be finite and at least 0"),
        ({"seconds": math.inf}, "`seconds` must be finite"),
        ({"confidence": -math.inf}, "`confidence` must be finite"),
        ({"confidence": 10**400}, "`confidence` must be finite"),
        ({"confidence": [1, 2]}, "`confidence` must be one number"),
        ({"confidence": "much"}, "`confidence` must be one number"),
        ({"confidence": True}, "`confidence` must be one number"),
    ],
)
def test_a_bad_value_is_named_and_the_query_stays_open(said, message):
    study = Study(SPACE, seed=0)
    query = study.ask()
    with pytest.raises(InputDataError, match=message):
        study.tell(query, 0, **said)
    assert study.open_queries == [query]


def test_pooled_people_each_keep_their_own_scale():
    def model(unit):
        study = Study({"item": Categorical([f"i{j}" for j in range(501)])}, seed=0)
        for step, (a, b, sureness) in enumerate([(0, 1, 1), (0, 2, 3), (1, 2, 2), (3, 0, 4)] * 2):
            options = [{"item": f"i{a}"}, {"item": f"i{b}"}]
            if step < 4:
                study.add(options, 0, person="a", confidence=sureness)
            else:
                study.add(options, 0, person="b", seconds=unit / sureness)
            if step == 5:
                study.ask(person="a")
        return study.model

    in_seconds, in_hours = model(1.0), model(3600.0)
    assert in_seconds.confidence.tolist() == [1 / 8, 5 / 8, 3 / 8, 7 / 8] * 2
    assert_near(in_seconds.log_evidence(), in_hours.log_evidence(), 1e-9)
