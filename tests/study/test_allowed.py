"""Only allowed options are shown or recommended, wherever features meet."""

import warnings

import numpy as np
import pandas as pd
import pytest
from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref import Categorical
from botorch_skewpref.study import Constraint, Integer, Real, Study, StudyError

MENU = [{"name": f"{a}{b}", "a": a, "b": b} for a, b in zip(range(1, 6), "xxyyy", strict=True)]


def at_speeds(duels, **arguments):
    """A study of `x` in the context `speed`, from rows of (speed, first, second, first crashed)."""
    rows = []
    for query, (speed, first, second, crashed) in enumerate(duels):
        shared = {"query": query, "speed": speed}
        rows.append({**shared, "chosen": 1 - crashed, "rejected": crashed, "x": first})
        rows.append({**shared, "chosen": crashed, "rejected": 0, "x": second})
    with warnings.catch_warnings(action="ignore"):
        return Study.from_table(pd.DataFrame(rows), seed=0, **arguments)


def test_a_start_is_moved_to_keep_a_constraint_with_fixed_values():
    study = Study(
        {"sugar": Real(0, 30), "honey": Real(0, 30)},
        seed=0,
        constraints=[Constraint({"sugar": 1, "honey": 1}, high=30)],
        start={"sugar": 5, "honey": 20},
    )
    assert study.ask(fixed={"sugar": 7}).options[0] == {"sugar": 7, "honey": 20}
    first, second = study.ask(fixed={"sugar": 25}).options
    assert first == pytest.approx({"sugar": 25, "honey": 5})
    assert second["sugar"] == 25 and 0.5 <= second["honey"] < 5


@pytest.mark.parametrize("fixed, first", [({"b": "y"}, "3y"), ({"a": 2}, None), ({"b": "x"}, "1x")])
def test_a_start_with_fixed_values_is_a_candidate_with_its_own_label(fixed, first):
    menu = [*MENU, {"name": "2y", "a": 2, "b": "y"}] if first is None else MENU
    study = Study(candidates=menu, labels=["name"], seed=0, start=menu[0])
    options = study.ask(fixed=fixed).options
    assert all(option in menu for option in options) and options[0]["name"] == (first or "2x")


@pytest.mark.parametrize("amp, nearest", [(Real(0, 5), 5), (Real(0, 10, step=3), 9)])
def test_a_start_follows_a_change_of_the_space(amp, nearest):
    study = Study({"amp": Real(0, 10), "f": Real(0, 1)}, seed=0, start={"amp": 8, "f": 0.5})
    study.tell(study.ask(person="a"), 1)
    study.update_space({"amp": amp})
    first, second = study.ask(person="b").options
    assert first == {"amp": nearest, "f": 0.5} and second["amp"] <= amp.high


def test_the_users_own_start_is_shown_even_off_a_step():
    study = Study({"x": Real(0, 1, step=0.1)}, seed=0, start={"x": 0.55})
    assert study.ask().options[0] == {"x": 0.55}


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["default", "hb-ei", "ep-ei"])
def test_questions_leave_a_start_before_they_show_a_rejected_option(strategy):
    study = Study({"x": Integer(0, 20)}, seed=0, strategy=strategy, start={"x": 0})
    study.add([{"x": x} for x in range(6)], rejected=range(6))
    assert min(option["x"] for option in study.ask().options) > 5


def test_a_query_says_when_it_has_to_show_a_rejected_option():
    study = Study({"x": Integer(0, 3)}, seed=0)
    study.add([{"x": x} for x in range(3)], rejected=range(3))
    with pytest.warns(InputDataWarning, match="Too few options are left"):
        assert {"x": 3} in study.ask().options


def test_an_option_rejected_in_another_context_is_not_ranked():
    wins = [(1, 9, other, 0) for other in (1, 3, 5, 7) * 6]
    study = at_speeds([*wins, (1, 9, 7, 1), (2, 3, 1, 0)])
    assert sorted(entry.option["x"] for entry in study.ranking()) == [1, 3, 5, 7]


def test_a_context_follows_a_narrowed_range():
    study = at_speeds([(1, 9, 1, 0), (2, 7, 3, 0), (5, 8, 2, 0)])
    study.update_space({"speed": Integer(1, 3)})
    assert [option["speed"] for option in (*study.ask().options, study.recommend())] == [3] * 3
    assert {entry.option["speed"] for entry in study.ranking()} == {1, 2}
    with pytest.raises(InputDataError, match=r"context of `against`.*'speed' is 5"):
        study.ask(against={"speed": 5, "x": 8})


def test_a_context_keeps_the_constraints():
    slow = Constraint({"speed": 1}, high=3)
    study = at_speeds([(1, 9, 1, 0), (2, 7, 3, 0), (5, 8, 2, 0)], constraints=[slow])
    assert [option["speed"] for option in study.ask().options] == [3, 3]


def test_options_share_a_context_when_every_answer_is_undone():
    study = at_speeds([(1, 9, 1, 0), (50, 7, 3, 0)])
    study.undo(), study.undo()
    assert len({option["speed"] for option in study.ask(4).options}) == 1


@pytest.mark.slow
def test_a_panel_recommends_nothing_beside_one_persons_crash():
    study = Study({"x": Real(0, 10), "y": Real(0, 1)}, seed=0)
    rng = np.random.default_rng(1)
    for i in range(100):
        options = [{"x": 9 * rng.random(), "y": 0.9 * rng.random()} for _ in range(2)]
        study.add(options, np.argmax([o["x"] / 10 + o["y"] for o in options]), person=f"p{i % 10}")
    crash = study.recommend()
    study.add([crash], rejected=[0], person="p0")
    report = study.panel()
    for option in (study.recommend(), report.best, *report.favourites.values()):
        assert max(abs(option["x"] - crash["x"]) / 10, abs(option["y"] - crash["y"])) > 0.02


def test_a_panel_that_rejected_everything_says_so():
    study = Study(candidates=MENU, labels=["name"], seed=0)
    study.add(MENU, rejected=range(5), person="p")
    for report in (study.recommend, study.panel, study.plot_panel):
        with pytest.raises(StudyError, match="has been rejected"):
            report()


def test_a_rejection_off_the_steps_does_not_take_the_nearest_step_with_it():
    study = Study({"x": Integer(0, 6, step=3)}, seed=0)
    study.add([{"x": 3}, {"x": 2}], rejected=[1])
    assert study.best() == {"x": 3}


def test_the_latest_winner_does_not_depend_on_how_the_answers_were_fitted():
    study = Study({"x": Real(0, 1)}, seed=0, strategy="hb-ucb", initial_queries=0)
    study.add([{"x": 0.1}, {"x": 0.3}], 0)
    study.add([{"x": 0.6}, {"x": 0.95}], rejected=[1])
    assert {"x": 0.6} in study.ask().options


def test_a_query_that_a_strategy_could_not_take_the_answer_to_is_warned_of():
    with pytest.warns(InputDataWarning, match="plain duels only"):
        Study({"x": Real(0, 1)}, seed=0, strategy="la-ei").ask(3)


def test_a_panel_is_told_when_one_rejection_removes_its_best_option():
    study = Study({"tea": Categorical(list("abcd"))}, seed=0)
    for person in ("p0", "p1", "p2"):
        study.add([{"tea": tea} for tea in "abcd"], ranking=[0, 1, 2, 3], person=person)
    study.add([{"tea": "d"}], rejected=[0], person="p3")
    assert study._report_for(study._storage.read(), None, None).warnings == []
    study.add([{"tea": "a"}], rejected=[0], person="p3")
    with pytest.warns(InputDataWarning, match="likes tea.*a best, but someone has rejected it"):
        assert study.best() == {"tea": "b"}
