"""A panel's disagreement says what the answers show, or that they cannot tell yet."""

import math

import numpy as np
import pytest

from botorch_skewpref import Real, Study

pytestmark = pytest.mark.slow

ONE, OTHER = (0.3, 0.7), (0.8, 0.2)


def report_of(ideals, answers, noise_sd=0.1):
    """Of simulated people who each answer random duels."""
    study, rng = Study({"a": Real(0, 1), "b": Real(0, 1)}, seed=0), np.random.default_rng(0)
    for number, ideal in enumerate(ideals):
        for points in rng.random((answers, 2, 2)):
            seen = -4 * ((points - ideal) ** 2).sum(-1) + noise_sd * rng.normal(size=2)
            options = [{"a": a, "b": b} for a, b in points.tolist()]
            study.add(options, int(seen.argmax()), person=f"p{number}")
    return study.panel()


@pytest.mark.parametrize("people, answers", [(2, 60), (12, 10)])
def test_one_taste_is_told_from_two(people, answers):
    alike = report_of([ONE] * people, answers)
    split = report_of([ONE, OTHER] * (people // 2), answers)
    assert alike.disagreement < 0.25 and split.disagreement > 0.7
    assert alike.disagreement_interval[1] < split.disagreement_interval[0]
    for report in (alike, split):
        low, high = report.disagreement_interval
        assert 0 <= low < report.disagreement < high <= 1


@pytest.mark.parametrize(
    "ideals, answers, noise_sd",
    [([ONE], 30, 0.1), ([ONE, ONE], 3, 0.1), ([ONE, OTHER], 3, 0.1), ([ONE] * 3, 10, 100)],
    ids=["one person", "few alike", "few apart", "coin tosses"],
)
def test_answers_that_cannot_tell_give_no_figure(ideals, answers, noise_sd):
    report = report_of(ideals, answers, noise_sd)
    low, high = report.disagreement_interval
    assert math.isnan(report.disagreement) and high - low > 0.7
