"""Four jobs, each played to a good end by a simulated person, with a reload midway."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import torch
from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref.inference._solvers import LatentSolver
from botorch_skewpref.study import Categorical, Constraint, Integer, Real, Study, StudyError, Vector


def pick(options, utility):
    return int(np.argmax([utility(option) for option in options]))


@pytest.mark.slow
def test_a_recipe_on_steps_against_yesterdays_batch(tmp_path):
    space = {
        "coffee": Real(10, 20, step=0.1),
        "water": Integer(150, 400, step=5),
        "seconds": Integer(10, 600, log=True),
    }
    strength = Constraint({"water": 1, "coffee": -12}, low=0)

    def utility(o):
        return (
            -(((o["coffee"] - 23) / 8) ** 2)
            - ((o["water"] - 320) / 150) ** 2
            - np.log10(o["seconds"] / 150) ** 2
        )

    last = {"coffee": 15.0, "water": 250, "seconds": 60}
    study = Study(space, tmp_path / "s.db", 0, constraints=[strength], start=last)
    for day in range(45):
        if day == 15:
            study.update_space({"coffee": Real(10, 30, step=0.1)})
            study = Study(space, tmp_path / "s.db", constraints=[strength])
        query = study.ask(against=last if day else None)
        yesterday, today = query.options
        assert yesterday == last != today and today["water"] >= 12 * today["coffee"] - 1e-9
        assert (
            len(repr(today["coffee"])) <= 4
            and today["water"] % 5 == 0
            and type(today["seconds"]) is int
        )
        study.tell(query, pick(query.options, utility))
        last = today
    assert (
        len(study) == 45 and study.recommend()["coffee"] > 20 and utility(study.recommend()) > -0.08
    )


def play_a_robot(seed, path=None):
    """The best gain at a speed is just below those that crash. Returns the unsafe share."""

    def is_unsafe(o):
        return o["gain"] + 0.3 * o["timing"] > 0.9

    def comfort(o):
        return -((o["gain"] - 0.6 - 0.05 * o["speed"]) ** 2) - (o["timing"] - 0.55) ** 2

    space = {"gain": Real(0, 1), "timing": Real(0, 1), "speed": Real(0.5, 2)}
    study, rng, unsafe = Study(space, path, seed), np.random.default_rng(seed), []
    for step in range(30):
        study = Study.load(path) if path and step == 15 else study
        query = study.ask(fixed={"speed": 1.2})
        assert [option["speed"] for option in query.options] == [1.2, 1.2]
        crashes = [i for i, option in enumerate(query.options) if is_unsafe(option)]
        winner = (
            None if crashes else pick(query.options, lambda o: comfort(o) + rng.normal(0, 0.01))
        )
        study.tell(query, winner, rejected=crashes)
        unsafe.append(len(crashes) / 2)
    assert not is_unsafe(study.best(fixed={"speed": 1.2}))
    return np.mean(unsafe[10:]), comfort(study.recommend(fixed={"speed": 1.2}))


@pytest.mark.slow
def test_a_robot_that_can_crash(tmp_path):
    unsafe, comfort = np.mean([play_a_robot(seed, tmp_path / f"{seed}.db") for seed in range(4)], 0)
    assert unsafe < 0.2 and comfort > -0.02


@pytest.mark.slow
def test_a_photo_filter_from_a_starting_point(tmp_path):
    space = {
        **{name: Real(-1, 1) for name in ("light", "contrast", "warmth")},
        "grain": Categorical([False, True]),
    }
    start = {"light": 0.0, "contrast": 0.0, "warmth": 0.0, "grain": False}

    def utility(o):
        return (
            -((o["light"] - 0.3) ** 2)
            - (o["contrast"] + 0.5) ** 2
            - o["warmth"] ** 2
            - 0.3 * o["grain"]
        )

    study = Study(space, tmp_path / "s.db", 0, start=start)
    for step in range(30):
        study = Study.load(tmp_path / "s.db") if step == 2 else study
        query = study.ask(3)
        assert step > 0 or query.options[0] == start
        assert (
            step > 4 or max(abs(o[name]) for o in query.options for name in list(space)[:3]) < 0.5
        )
        study.tell(query, pick(query.options, utility))
    assert utility(study.recommend()) > -0.05


def songs(count=1200, size=1536):
    rng = np.random.default_rng(0)
    moods = rng.normal(size=(count, 3))
    frame = pd.DataFrame(
        {"title": [f"song {i}" for i in range(count)], "year": rng.integers(1960, 2020, count)}
    )
    return frame.assign(sound=list((moods @ rng.normal(size=(3, size))).round(2))), -(
        (moods - 0.5) ** 2
    ).sum(-1)


@pytest.mark.slow
def test_a_catalogue_of_long_vectors(tmp_path):
    frame, likings = songs()
    liking = dict(zip(frame.title, likings, strict=True))
    study = Study(path=tmp_path / "s.db", seed=0, candidates=frame, labels=["title"])
    assert study.space == {"year": Integer(1960, 2019), "sound": Vector(1536)}
    for step in range(30):
        study = Study.load(tmp_path / "s.db") if step == 15 else study
        query = study.ask()
        study.tell(query, pick(query.options, lambda option: liking[option["title"]]))
    assert liking[study.recommend()["title"]] > np.quantile(likings, 0.95)
    assert (
        study.model.covar_module.base_kernel.raw_lengthscale.numel() == 2 and len(study.plot()) == 1
    )


def test_labels_and_vectors_are_exported_and_read_back(tmp_path):
    frame, _ = songs(12, 5)
    study, again = (Study(seed=0, candidates=frame, labels=["title"]) for _ in range(2))
    study.tell(study.ask(3), ranking=[2], rejected=[0])
    study.tell(study.ask(), rejected=[0, 1])
    study.to_csv(tmp_path / "out.csv")
    again.add_table(tmp_path / "out.csv")
    assert again.to_dataframe().equals(study.to_dataframe())
    with pytest.warns(InputDataWarning, match="labels"):
        Study(candidates=frame)
    with pytest.raises(InputDataError, match="one of the candidates"):
        study.encode([{"year": 1999, "sound": [0.0] * 5}])


def test_a_rejected_option_is_never_recommended():
    study = Study(candidates=[{"x": x} for x in range(4)], seed=0)
    for _ in range(8):
        study.add([{"x": 3}, {"x": 2}, {"x": 1}, {"x": 0}], ranking=[0, 1, 2])
    study.add([{"x": 3}], rejected=[0])
    assert study.best() == study.recommend() == {"x": 2} and len(study.ranking()) == 3
    assert all({"x": 3} not in study.ask().options for _ in range(3))
    study.add([{"x": x} for x in range(3)], rejected=[0, 1, 2])
    with pytest.raises(StudyError, match="rejected"):
        study.recommend()
    assert len(study.ask().options) == 2


@pytest.mark.slow
def test_shares_on_steps_keep_their_sum():
    study = Study(
        dict.fromkeys("abc", Real(0, 1, step=0.05)),
        seed=0,
        constraints=[Constraint(dict.fromkeys("abc", 1), 1, 1)],
    )
    for _ in range(15):
        query = study.ask()
        assert [sum(o.values()) for o in query.options] == pytest.approx([1, 1]) and query.options[
            0
        ] != query.options[1]
        study.tell(query, pick(query.options, lambda o: -abs(o["a"] - 0.3) - abs(o["b"] - 0.5)))
    assert abs(study.recommend()["a"] - 0.3) <= 0.1
    assert len(study.plot()[0].lines[1].get_xdata()) == 21


def test_plots_show_only_options_that_could_be_asked():
    space = {"sugar": Real(0, 30), "honey": Real(0, 30), "bags": Integer(1, 3)}
    study = Study(space, seed=0, constraints=[Constraint({"sugar": 1, "honey": 1}, high=30)])
    study.add([{"sugar": 5, "honey": 20, "bags": 2}, {"sugar": 1, "honey": 1, "bags": 1}], 0)
    sugar, _, bags = (ax.lines[1] for ax in study.plot())
    assert 9.5 < sugar.get_xdata().max() <= 10
    assert bags.get_xdata().tolist() == [1, 2, 3] and bags.get_linestyle() == "None"


def test_a_space_grows_in_every_handle_and_keeps_its_answers(tmp_path):
    one = Study({"x": Real(-1, 1), "tea": Categorical(["green", "mint"])}, tmp_path / "s.db", 0)
    two = Study.load(tmp_path / "s.db")
    one.add([{"x": -0.5, "tea": "mint"}, {"x": 0.5, "tea": "green"}], 0)
    one.update_space({"tea": Categorical(["black", "mint", "green"])})
    assert two.best() == {"x": -0.5, "tea": "mint"} and "black" in two.space["tea"].values
    for changes, message in [
        ({"tea": Categorical(["green"])}, "not lose"),
        ({"x": Categorical([1])}, "cannot become"),
        ({"y": Real(0, 1)}, "no parameter"),
        ({"x": Real(1, 2, log=True)}, "Query 1"),
    ]:
        with pytest.raises(InputDataError, match=message):
            two.update_space(changes)
    two.update_space({"x": Real(0, 2)})
    assert len(one) == 1 and one.best()["x"] == 0.5 and min(o["x"] for o in one.ask().options) >= 0


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["default", "hb-mes", "duel-ts"])
def test_studies_in_threads_ask_what_they_ask_in_turn(strategy):
    def play(seed):
        study, asked = Study({"x": Real(0, 1), "y": Real(0, 1)}, seed=seed, strategy=strategy), []
        for _ in range(7):
            asked.append(query := study.ask(3))
            study.tell(query, pick(query.options, lambda o: -abs(o["x"] - 0.3)))
        return asked, study.expected_gain()

    before = torch.get_rng_state()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(play, (1, 2))) == [play(1), play(2)]
    assert torch.get_rng_state().equal(before)


def test_a_study_can_be_copied_pickled_and_saved(tmp_path):
    study = Study({"x": Real(0, 1)}, seed=0)
    study.tell(study.ask(), 0)
    query = study.ask()
    for twin in (copy.copy(study), copy.deepcopy(study), pickle.loads(pickle.dumps(study))):
        twin.tell(query, 1)
        assert (len(twin), len(study)) == (2, 1)
    study.save(tmp_path / "s.db")
    pickle.loads(pickle.dumps(study)).tell(np.int64(query.id), 0)
    study.save(tmp_path / "s.db"), study.save(tmp_path / "backup.db")
    assert len(study) == len(Study.load(tmp_path / "backup.db")) == 2
    for call, message in [
        (lambda: study.save(tmp_path / "backup.db"), "already exists"),
        (lambda: study.save(tmp_path / "no" / "s.db"), "folder .* does not exist"),
        (lambda: Study({"x": Real(0, 1)}, tmp_path / "no" / "s.db"), "folder .* does not exist"),
    ]:
        with pytest.raises(StudyError, match=message):
            call()


@pytest.mark.slow
def test_ties_among_many_options_are_solved_among_those_options():
    study = Study({"x": Real(0, 1)}, seed=0)
    for _ in range(3):
        study.tell(study.ask(32), tie=True)
    assert study.best() and isinstance(study.model.snapshot().solvers[()], LatentSolver)


def test_mistakes_in_the_new_arguments():
    study = Study({"x": Real(0, 1), "y": Real(0, 1)}, seed=0)
    query = study.ask(3)
    for call, message in [
        (lambda: study.tell(query, 0, rejected=[0]), "both preferred and rejected"),
        (lambda: study.tell(query, rejected=[0]), "exactly one"),
        (lambda: study.tell(query, 0, rejected=[3]), "`rejected`"),
        (lambda: study.ask(fixed={"z": 1}), "`fixed`"),
        (lambda: study.ask(against={"x": 0, "y": 0}, fixed={"y": 1}), "differ in 'y'"),
        (lambda: Study({"x": Real(0, 1)}, start={"x": 2}), "`start`"),
        (lambda: Study({"x": Real(0, 1)}, labels=["name"]), "label 'name'"),
        (lambda: Real(0, 1, step=2), "step"),
        (lambda: Integer(0, 9, log=True), "log scale"),
    ]:
        with pytest.raises(InputDataError, match=message):
            call()
    assert study.open_queries == [query]
