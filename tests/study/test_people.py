"""Many people in one study."""

import copy
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref.models._hierarchical import _model as _hierarchy
from botorch_skewpref.study import Real, Study, StudyError

SPACE = {"sugar": Real(0, 10), "milk": Real(0, 1)}


def liking(option, ideal):
    return -(((option["sugar"] - ideal) / 4) ** 2) - (option["milk"] - 0.7) ** 2


def panel(ideals, answers=10, path=None):
    study, rng = Study(SPACE, path, seed=0), np.random.default_rng(0)
    for i, ideal in enumerate(ideals):
        for _ in range(answers):
            options = [{"sugar": 10 * rng.random(), "milk": rng.random()} for _ in "ab"]
            seen = [liking(option, ideal) + rng.normal(0, 0.05) for option in options]
            study.add(options, np.argmax(seen), person=f"p{i}")
    return study


@pytest.mark.slow
def test_a_newcomers_first_question_uses_what_the_others_taught(recwarn):
    study = panel([3] * 12)
    query = study.ask(person="new")
    assert query.person == "new" and min(abs(o["sugar"] - 3) for o in query.options) < 1.5
    assert abs(study.recommend(person="new")["sugar"] - 3) < 1 and study.model_for("new").n == 0
    with pytest.raises(StudyError, match="No answer"):
        study.best(person="new")
    study.tell(query, 0)
    assert study.people[-1] == "new" and len(study.model_for("new").rankings) == 1
    report = study.panel()
    assert not report.is_split and report.disagreement < 0.5 and report.best == study.recommend()
    assert not [w for w in recwarn if "split" in str(w.message)]


@pytest.mark.slow
def test_two_camps_are_found_and_each_person_gets_their_own():
    study = panel([1, 9] * 6, 14)
    report = study.panel()
    assert sorted(map(sorted, report.camps)) == [
        sorted(study.people[0::2]),
        sorted(study.people[1::2]),
    ]
    assert report.disputed["sugar"] > 0.8 and report.disagreement > 0.5
    assert report.favourites["p0"]["sugar"] < 3 and report.favourites["p1"]["sugar"] > 7
    assert study.best(person="p0")["sugar"] < 3 and study.recommend(person="p1")["sugar"] > 7
    assert study.ranking(person="p0")[0].option == study.best(person="p0")
    assert study.expected_gain(person="p0") > 0 and len(study.plot(person="p1")) == 2
    with pytest.warns(InputDataWarning, match="split into camps of 6 and 6"):
        study.recommend()
    assert [text.get_text() for text in study.plot_panel()[0].get_legend().texts] == [
        "camp 1",
        "camp 2",
        "mean",
    ]


@pytest.mark.slow
def test_a_large_panel_is_updated_in_part_and_after_several_answers(monkeypatch):
    study, messages, message_of = panel([3] * 80, 8), [], _hierarchy.message_of
    query = study.ask(person="p0")
    monkeypatch.setattr(_hierarchy, "message_of", lambda *a: messages.append(1) or message_of(*a))
    counts = []
    for i in range(1, 15):
        study.tell(query, 0)
        query = study.ask(person=f"p{i}")
        counts.append(len(messages))
    # The 13th answer is the first past a fiftieth of the 640.
    assert counts[11] == 0 and 13 < counts[12] == counts[13] < 40


@pytest.mark.slow
def test_looking_changes_no_question():
    def questions(look):
        study, asked = panel([3, 5, 7], 30), []
        for name in ("p0", "new", "p1", "new"):
            asked.append(query := study.ask(person=name))
            study.tell(query, 0)
            look(study)
        return asked

    assert questions(lambda s: (s.panel(), s.best(person="p2"))) == questions(lambda s: None)


@pytest.mark.slow
def test_open_queries_undo_and_export_go_by_person(tmp_path):
    one = panel([3, 4], 3, tmp_path / "s.db")
    two = Study.load(tmp_path / "s.db")
    first, second = one.ask(person="p0"), two.ask(person="p1")
    two.tell(first, 0), one.tell(second.id, 1)
    assert two.undo(person="p0") == first and one.open_queries == [first]
    one.add([{"sugar": 1, "milk": 0}, {"sugar": 2, "milk": 1}], 0)
    one.to_csv(tmp_path / "out.csv")
    again = Study.from_table(tmp_path / "out.csv", space=SPACE)
    assert again.people == ["p0", "p1"] and list(again.panel().favourites) == ["p0", "p1", None]
    assert (
        again.to_dataframe().drop(columns="query").equals(one.to_dataframe().drop(columns="query"))
    )
    with pytest.raises(InputDataError, match="`person`"):
        one.ask(person=7)
    with pytest.raises(StudyError, match="has a name"):
        (anonymous := Study(SPACE)).tell(anonymous.ask(), 0), anonymous.panel()


@pytest.mark.slow
def test_a_panel_from_its_first_question():
    study = Study(SPACE, seed=0, strategy="ep-ei")
    for step in range(24):
        query = study.ask(person=f"p{step % 3}")
        study.tell(query, np.argmax([liking(option, 6) for option in query.options]))
    assert abs(study.recommend()["sugar"] - 6) < 1.5
    while len(study):
        study.undo()
    assert len(study.ask(person="p0").options) == 2


@pytest.fixture(scope="module")
def young_and_old():
    """The young like 80, and the old 20. The last to answer is old."""
    rng = np.random.default_rng(0)
    rows = []
    for person in range(12):
        age, ideal = (70, 20) if person % 2 else (20, 80)
        for query in range(12):
            sugars = rng.integers(0, 101, 2)
            pick = abs(sugars - ideal).argmin()
            shared = {"person": f"p{person}", "query": query, "age": age}
            rows += [{**shared, "chosen": int(i == pick), "sugar": sugars[i]} for i in range(2)]
    with pytest.warns(InputDataWarning, match="context"):
        return Study.from_table(pd.DataFrame(rows), seed=0)


@pytest.mark.slow
@pytest.mark.parametrize("person, age, ideal", [("p0", 20, 80), ("p1", 70, 20)])
def test_each_person_is_asked_and_scored_in_their_own_context(young_and_old, person, age, ideal):
    study = young_and_old
    reported = study.best(person=person), study.recommend(person=person)
    for option in (*reported, study.panel().favourites[person]):
        assert option["age"] == age and abs(option["sugar"] - ideal) <= 20
    assert [option["age"] for option in study.ask(person=person).options] == [age, age]


def test_people_whose_contexts_part_them_are_two_camps(young_and_old):
    people = young_and_old.people
    assert sorted(young_and_old.panel().camps) == [people[0::2], people[1::2]]


def test_a_newcomer_is_not_given_anothers_context_without_a_word(young_and_old):
    with pytest.warns(InputDataWarning, match="someone else's context: age = 70"):
        young_and_old.ask(person="new")
    with warnings.catch_warnings(action="error", category=InputDataWarning):
        assert young_and_old.ask(person="new", fixed={"age": 20}).options[0]["age"] == 20


@pytest.mark.slow
@pytest.mark.parametrize("names", [["Ann", "Bo"], [None]], ids=["panel", "no names"])
def test_a_report_on_a_name_without_answers_says_so(names):
    study = Study({"x": Real(0, 1)}, seed=0)
    for name in names:
        study.add([{"x": 0.2}, {"x": 0.9}], 0, person=name)
    message = "'ann' has given no answers" + (".*Did you mean 'Ann'" if names[0] else "")
    for report in (study.recommend, study.model_for, partial(study.probability_within, 0.1)):
        with pytest.warns(InputDataWarning, match=message) as seen:
            report(person="ann")
        assert seen[0].filename == __file__
    for report in (study.best, study.ranking, study.expected_gain, study.plot):
        with pytest.raises(StudyError, match=message):
            report(person="ann")


@pytest.mark.slow
@pytest.mark.parametrize("people", [[None], ["p", "q"]], ids=["no names", "panel"])
def test_looking_before_an_undo_changes_no_question(people):
    def questions(look):
        study = Study(SPACE, seed=0)
        asked = []
        for step in range(8):
            query = study.ask(person=people[step % len(people)])
            asked.append(query)
            study.tell(query, np.argmax([liking(option, 6) for option in query.options]))
            look(study)
            if step in (3, 5):
                study.skip(study.undo())
        return asked

    assert questions(Study.best) == questions(len)


def test_a_panel_has_its_peoples_just_noticeable_difference_once_they_tie():
    study = Study({"x": Real(0, 1)}, seed=0)
    study.add([{"x": 0.1}, {"x": 0.9}], 1, person="p0")
    assert study.model.jnd == 0
    rng = np.random.default_rng(0)
    for i in range(60):
        a, b = rng.random(2)
        response = {"tie": True} if abs(a - b) < 0.3 else {"winner": int(b > a)}
        study.add([{"x": a}, {"x": b}], person=f"p{i % 4}", **response)
    personal = [study.model_for(person).jnd.item() for person in study.people]
    assert min(personal) < study.model.jnd.item() < max(personal)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::botorch.exceptions.InputDataWarning")
def test_a_live_panel_catches_up_with_many_answers_added_at_once():
    live = panel([2] * 5, 20)
    live.ask(person="p0")
    dissenters = panel([9] * 3, 20).to_dataframe()
    live.add_table(dissenters.assign(person="other " + dissenters.person))
    disputed = live.encode([{"sugar": 1, "milk": 0.7}, {"sugar": 9, "milk": 0.7}])
    newcomers = [study.model_for("new") for study in (live, copy.deepcopy(live))]
    live_sd, fresh_sd = (model.posterior(disputed).stddev for model in newcomers)
    assert live.panel().is_split and (live_sd > fresh_sd / 2).all()
