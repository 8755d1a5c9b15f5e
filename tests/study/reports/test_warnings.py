"""Reports warn of answers that are no better than chance, whoever gave them and however."""

import warnings

import numpy as np
import pytest
from botorch.exceptions import InputDataWarning

from botorch_skewpref.study import Real, Study

PANELS = {"no names": [None], "one name": ["ann"], "nine names": list("abcdefghi")}


def answered(names, utility, rejections=0, count=90):
    """Random duels, which each person answers by `utility(their number, x)`."""
    study = Study({"x": Real(0, 1), "y": Real(0, 1)}, seed=0)
    rng = np.random.default_rng(0)
    for i in range(count):
        options = [{"x": rng.random(), "y": rng.random()} for _ in range(2)]
        person = i % len(names)
        perceived = [utility(person, option["x"]) + 0.1 * rng.normal() for option in options]
        study.add(options, np.argmax(perceived), person=names[person])
    for _ in range(rejections):
        options = [{"x": x, "y": rng.random()} for x in (0.01, 0.4, 0.6)]
        study.add(options, 2, rejected=[0], person=names[0])
    return study


def coin_warnings(report):
    with warnings.catch_warnings(record=True, action="always") as seen:
        report()
    return [warning for warning in seen if "coin tosses" in str(warning.message)]


@pytest.mark.slow
@pytest.mark.parametrize("rejections", [0, 1])
@pytest.mark.parametrize("names", PANELS.values(), ids=PANELS)
def test_neither_names_nor_a_rejection_hide_coin_tosses(names, rejections):
    study = answered(names, lambda person, x: 0, rejections)
    reports = [study.best, study.recommend, study.best] + ([study.panel] if names[0] else [])
    for report in reports:
        (warning,) = coin_warnings(report)
        assert warning.category is InputDataWarning and warning.filename == __file__


@pytest.mark.slow
@pytest.mark.parametrize("rejections", [0, 1])
@pytest.mark.parametrize("names", PANELS.values(), ids=PANELS)
def test_sound_answers_pass_even_if_people_disagree(names, rejections):
    study = answered(names, lambda person, x: (-1) ** person * x, rejections)
    assert coin_warnings(study.best) == []


@pytest.mark.slow
def test_one_coin_among_sound_people_is_found_by_name():
    study = answered(["coin", "b", "c"], lambda person, x: x if person else 0, count=240)
    assert coin_warnings(lambda: study.best(person="coin"))
    assert not coin_warnings(lambda: study.best(person="b")) and not coin_warnings(study.best)
