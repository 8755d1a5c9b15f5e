"""What the organiser is told. All the answers here are simulated."""

import json

import numpy as np
import pytest

from botorch_skewpref import Categorical, Study
from botorch_skewpref.cli import main
from botorch_skewpref.study import _overview
from botorch_skewpref.study._surrogate._panel import PanelFitter


def refuse_constant(name):
    raise AssertionError(f"JSON cannot hold {name}.")


@pytest.mark.slow
@pytest.mark.parametrize("people", [[], ["p1"]], ids=len)
def test_the_report_is_what_show_prints(api, tmp_path, capsys, people):
    for name in people:
        person = api.join(name)
        person.answer(winner=0)
        person.post("ask")
    with pytest.raises(SystemExit):
        main(["show", str(tmp_path / "tea.db"), "--json"])
    printed = json.loads(capsys.readouterr().out, parse_constant=refuse_constant)
    assert api.organiser.get("report").json() == printed
    assert printed["answers"] == len(printed["open_queries"]) == len(people)


@pytest.mark.slow
def test_a_report_fits_once_while_answers_come_in(api_of, study, monkeypatch):
    sizes = []

    def refit(self, answers, base, original=PanelFitter._refit):
        sizes.append(len(answers))
        study.tell(study.ask(person="p2"), winner=0)
        return original(self, answers, base)

    monkeypatch.setattr(PanelFitter, "_refit", refit)
    api = api_of(study)
    api.join("p1").answer(winner=0)
    assert api.organiser.get("report").json()["answers"] == 1
    assert sizes == [1] and len(study) == 2


def test_the_csv_is_the_studys_export(api, study, tmp_path):
    api.join("=1+1").answer(winner=0, seconds=1.5)
    study.to_csv(tmp_path / "tea.csv")
    assert api.organiser.get("answers.csv").content == (tmp_path / "tea.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The panel is split")
def test_those_who_answer_like_a_coin_or_on_one_side_are_marked(api, study):
    rng = np.random.default_rng(0)
    picks = {
        "careful": lambda sugars: int(sugars.argmax()),
        "also careful": lambda sugars: int(sugars.argmax()),
        "coin": lambda sugars: int(rng.integers(2)),
        "one side": lambda sugars: 1,
    }
    api.join("idle")
    for name, pick in picks.items():
        api.join(name)
        for seconds in range(1, 26):
            sugars = rng.choice(30, 2, replace=False)
            options = [{"sugar": float(sugar), "tea": "mint"} for sugar in sugars]
            study.add(options, pick(sugars), person=name, seconds=seconds)

    people = {row.pop("person"): row for row in api.organiser.get("status").json()["people"]}
    assert people["idle"] == {"answers": 0, "median_seconds": None, "favoured_position": None}
    assert people["coin"] == {"answers": 25, "median_seconds": 13, "favoured_position": None}
    assert [people[name]["favoured_position"] for name in picks] == [None, None, None, 1]

    overview = api.organiser.get("overview").json()
    assert overview["like_a_coin"] == ["coin", "one side"]
    assert float(overview["recommended"]["text"]["sugar"]) > 20
    assert overview["probability_within"] == pytest.approx(study.probability_within(0.5))
    assert [name for name, _ in overview["favourites"]] == list(picks)
    assert [name for name, _ in overview["plots"]] == ["sugar", "tea"]


@pytest.mark.slow
def test_the_overview_follows_new_answers_after_a_rest(api, monkeypatch):
    monkeypatch.setattr(_overview.Overview, "_compute", lambda _, r: count(r))
    monkeypatch.setattr(_overview, "_REST_FACTOR", 0.0)
    computed = []

    def count(report):
        computed.append(len(report.subject.answers))
        return _overview.Results(computed[-1])

    person = api.join()
    for expected in (0, 1):
        for _ in range(2):
            assert api.organiser.get("overview").json()["answers"] == expected
        person.answer(winner=0)
    monkeypatch.setattr(_overview, "_REST_FACTOR", 1e12)
    api.organiser.get("overview")
    person.answer(winner=0)
    assert api.organiser.get("overview").json()["answers"] == 2
    assert computed == [1, 2]


def test_pooled_people_are_not_given_everyones_favourite(api_of, tmp_path):
    space = {"item": Categorical([f"item {i}" for i in range(501)])}
    api = api_of(Study(space, tmp_path / "items.db", seed=0))
    for person in (api.join(), api.join()):
        person.answer(winner=0)
    assert person.get("favourite").json()["option"] is None
    overview = api.organiser.get("overview").json()
    assert overview["recommended"] and overview["favourites"] == overview["warnings"] == []


def test_a_catalogue_of_vectors_has_results_without_plots(api_of, tmp_path):
    vectors = np.random.default_rng(0).random((6, 3))
    candidates = [{"title": f"item {i}", "sound": vector} for i, vector in enumerate(vectors)]
    api = api_of(Study(path=tmp_path / "v.db", seed=0, candidates=candidates, labels=["title"]))
    api.join().answer(winner=0)
    overview = api.organiser.get("overview").json()
    assert overview["recommended"]["text"]["sound"] == "[3 numbers]"
    assert overview["plots"] == overview["warnings"] == []
