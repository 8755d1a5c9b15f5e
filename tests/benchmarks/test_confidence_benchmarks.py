import math

import numpy as np
import pytest
import torch
from botorch.exceptions import UnsupportedError
from typer.testing import CliRunner

from botorch_skewpref.benchmarks import get_problem, load_results
from botorch_skewpref.benchmarks._experiments import (
    answer_kind_table,
    confidence_cost_table,
    kinds_needed,
    response_time_table,
    timed_people,
)
from botorch_skewpref.benchmarks._simulation import SimulatedPerson
from botorch_skewpref.cli._bench import bench
from botorch_skewpref.study._search_space import Answer


def record(job, result, **settings):
    return dict(job=job, settings=settings, status="ok", result=result)


def test_grades_follow_the_margin_through_a_blur():
    person = SimulatedPerson(get_problem("branin"), noisy=True, seed=0)
    unit = math.sqrt(2) * person.noise_sd

    def shares(margin):
        grades = [person.grade(torch.tensor([margin * unit, 0.0])) for _ in range(2000)]
        return np.bincount(grades, minlength=4)[1:] / len(grades)

    assert shares(0) == pytest.approx([0.84, 0.16, 0], abs=0.03)
    assert shares(-2) == pytest.approx([0.16, 0.68, 0.16], abs=0.03)
    assert shares(9) == pytest.approx([0, 0, 1])


def test_grading_leaves_a_persons_perceptions_alone():
    problem = get_problem("branin")
    plain, grading = (SimulatedPerson(problem, noisy=True, seed=0) for _ in range(2))
    grading.grade(torch.zeros(2))
    seen = [person.perceive(person.random_options()) for person in (plain, grading)]
    assert torch.equal(*seen)


@pytest.mark.parametrize("kind", ["graded duel", "ranking of 4"])
def test_the_kinds_that_were_run_are_matched_early_and_at_the_end(kind):
    regrets = {"duel": 1 / np.arange(1, 41), kind: 1 / np.arange(2, 82, 2)}
    records = [
        record("answer_kind_run", regret.tolist(), kind=name, function="branin", seed=0)
        for name, regret in regrets.items()
    ]
    table = answer_kind_table(records)
    assert table["questions to match"].to_dict() == {
        (kind, "duel", 15): "8",
        (kind, "duel", 40): "20",
    }
    assert set(table["regret ratio"]) == {"0.5"}
    assert answer_kind_table(records[:1]).empty


def test_a_kind_is_run_with_what_it_is_measured_against():
    assert kinds_needed(["grades"]) == ["duel", "graded duel"]
    assert kinds_needed(["ties"]) == ["duel", "duel, guessing", "duel or tie"]


def test_the_cost_of_confidence_is_a_ratio_within_each_run():
    records = [
        record("confidence_cost_run", dict(plain=t, graded=1.5 * t), function="f", answers=10)
        for t in (1.0, 4.0)
    ]
    assert confidence_cost_table(records).loc[(10, "f"), "over without"] == "1.5 ± 0%"


def test_shuffles_are_averaged_before_people_are_paired():
    runs = [("ignored", [0.2, 0.6]), ("shuffled", [0.2, 0.8]), ("shuffled", [0.4, 1.0])]
    records = [record("response_time_run", loss, times=times, train=5) for times, loss in runs]
    assert response_time_table(records).loc[(5, "shuffled"), "change"] == "0.2 ± 0.1"


def test_only_people_with_early_times_and_later_duels_count():
    def duels(person, seconds):
        return [Answer([{"x": 0}, {"x": 1}], [0, 1], person=person, seconds=s) for s in seconds]

    timed = duels("a", [None, 2.0, None])
    tie = Answer([{"x": 0}, {"x": 1}], [[0, 1]], person="b", seconds=1.0)
    others = [*duels("b", [1.0, 2.0]), tie, *duels("c", [None, None, 1.0])]
    assert timed_people(timed + others, train=2) == [timed]
    with pytest.raises(UnsupportedError, match="Nobody has more than 2 duels"):
        timed_people(others, train=2)


@pytest.mark.slow
def test_simulated_times_lower_the_loss_unless_shuffled(tmp_path):
    rng = np.random.default_rng(0)
    lines = ["person,x_a,x_b,winner,seconds"]
    for person in range(6):
        for a, b in rng.random((60, 2)):
            margin = math.sin(7 * a) - math.sin(7 * b) + 0.1 * rng.normal()
            lines.append(f"p{person},{a},{b},{'a' if margin > 0 else 'b'},{3 - abs(margin)}")
    table = tmp_path / "times.csv"
    table.write_text("\n".join(lines))
    arguments = ["times", str(table), "--train", "15", "--seeds", "1", "--out", str(tmp_path)]
    assert "shuffled" in CliRunner().invoke(bench, arguments, catch_exceptions=False).output
    loss = {r["settings"]["times"]: np.mean(r["result"]) for r in load_results(tmp_path)}
    assert loss["used"] < min(loss["ignored"], loss["shuffled"])
