"""The routes that a participant's page or program calls."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from botorch.exceptions import InputDataError, InputDataWarning, UnsupportedError
from fastapi import FastAPI
from fastapi.testclient import TestClient

from botorch_skewpref import Categorical, Real, Study
from botorch_skewpref.study import StudyError
from botorch_skewpref.study._surrogate import Surrogate
from botorch_skewpref.study._surrogate._panel import PanelFitter
from botorch_skewpref.web import create_app
from tests.web.helpers import events


@pytest.mark.slow
@pytest.mark.parametrize(
    "answer, stored",
    [
        ({"winner": 2}, {"ranking": [2, [0, 1]]}),
        ({"tie": True}, {"ranking": [[0, 1, 2]]}),
        ({"ranking": [1, 2, 0]}, {"ranking": [1, 2, 0]}),
        ({"rejected": [0, 1, 2]}, {"rejected": [0, 1, 2]}),
        ({"winner": 0, "confidence": 3, "seconds": 1.25}, {"confidence": 3, "seconds": 1.25}),
        ({"skip": True}, {"kind": "skip"}),
    ],
)
def test_an_answer_is_saved_once_and_another_is_refused(api_of, study, tmp_path, answer, stored):
    person = api_of(study, k=3).join("p1")
    question = person.post("ask")
    assert person.post("ask") == question
    assert question["options"] == study.query(question["query"]).options
    for _ in range(2):
        person.post("tell", query=question["query"], **answer)
    assert "another answer" in person.post("tell", 409, query=question["query"], winner=1)
    asked, told = events(tmp_path / "tea.db")
    assert asked["person"] == "p1" and stored.items() <= told.items()


def test_a_repeat_may_differ_in_its_time_alone(api, tmp_path):
    person = api.join()
    query = person.answer(winner=0, confidence=1, seconds=2.0)
    person.post("tell", query=query, ranking=[0, 1], confidence=1, seconds=2.1)
    person.post("tell", 409, query=query, winner=0, confidence=2)
    person.post("tell", 409, query=query, skip=True)
    assert [event.get("seconds") for event in events(tmp_path / "tea.db")] == [None, 2.0]


def test_simultaneous_requests_give_one_query_and_one_answer(api, tmp_path):
    person = api.join()
    with ThreadPoolExecutor(8) as executor:
        (query,) = set(executor.map(lambda _: person.post("ask")["query"], range(8)))
        list(executor.map(lambda _: person.post("tell", query=query, winner=1), range(8)))
    assert [event["kind"] for event in events(tmp_path / "tea.db")] == ["ask", "tell"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "body, reason",
    [
        ({}, "exactly one"),
        ({"winner": 2}, "from 0 to 1"),
        ({"winner": True}, "`winner`"),
        ({"winner": "0"}, "`winner`"),
        ({"winer": 0}, "`winer`"),
        ({"winner": 0, "tie": True}, "exactly one"),
        ({"winner": 0, "skip": True}, "`skip` cannot come with `winner`"),
        ({"ranking": [0, 0]}, "`ranking`"),
        ({"winner": 0, "seconds": -1}, "`seconds`"),
    ],
)
def test_a_bad_answer_is_refused_with_its_cause(api, study, body, reason):
    person = api.join()
    assert reason in person.post("tell", 422, query=person.post("ask")["query"], **body)
    assert len(study) == 0


@pytest.mark.parametrize(
    "content, reason",
    [
        ("{", "JSON object"),
        ("[]", "JSON object"),
        ('{"query": 1, "winner": 0, "seconds": NaN}', "`seconds`"),
        ('{"query": 1, "\\ud800": 0}', ""),
    ],
)
def test_a_malformed_body_is_refused(api, content, reason):
    headers = api.join().headers | {"Content-Type": "application/json"}
    response = api.client.post("/api/tell", content=content, headers=headers)
    assert response.status_code == 422 and reason in response.json()["detail"]


@pytest.mark.slow
def test_undo_reopens_a_persons_own_last_query(api, study):
    first = api.join("p1")
    second = api.join("p2")
    assert "no answer" in first.post("undo", 409)
    queries = [first.answer(winner=0), first.answer(skip=True), first.answer(tie=True)]
    second.answer(winner=1)
    first.post("ask")
    assert first.post("undo")["query"] == first.post("ask")["query"] == queries[2]
    assert "Only the last" in first.post("undo", 409, query=queries[0])
    for _ in range(2):
        assert first.post("undo", query=queries[1])["query"] == queries[1]
    assert list(study.to_dataframe().person) == ["p1", "p1", "p2", "p2"]


def test_the_code_comes_only_after_the_last_answer(api_of, study):
    person = api_of(study, questions=2, finish="C0DE").join()
    person.answer(winner=0)
    person.answer(skip=True)
    spare = person.post("ask")
    assert (spare["answered"], spare["done"]) == (1, False) and "C0DE" not in str(spare)
    person.post("undo")
    last = person.answer(winner=1)
    person.post("tell", query=last, winner=1)
    done = person.post("ask")
    assert done["done"] and done["finish"] == "C0DE" and "query" not in done
    assert "All 2 questions" in person.post("tell", 409, query=spare["query"], winner=0)
    assert len(study) == 2


@pytest.mark.slow
def test_the_favourite_is_the_persons_own(api):
    for name, sign in (("sweet", 1), ("plain", -1)):
        person = api.join(name)
        assert person.get("favourite").json() == {"option": None, "view": None}
        for _ in range(8):
            sugars = [sign * option["sugar"] for option in person.post("ask")["options"]]
            person.answer(winner=sugars.index(max(sugars)))
        assert sign * (person.get("favourite").json()["option"]["sugar"] - 15) > 5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Too few options")
def test_a_question_stays_the_same_when_everything_is_rejected(api_of, tmp_path):
    study = Study({"tea": Categorical(["green", "mint"])}, tmp_path / "two.db", seed=0)
    api = api_of(study)
    person = api.join()
    person.answer(rejected=[0, 1])
    assert person.post("ask") == person.post("ask")
    assert person.get("favourite").json()["option"] is None
    assert api.organiser.get("overview").json()["recommended"] is None


@pytest.mark.slow
@pytest.mark.parametrize("held_up", ["propose", "model"])
def test_no_fit_keeps_an_answer_from_being_saved(api_of, tmp_path, monkeypatch, held_up):
    """A question's fit, or a report's, is held until the other requests have been served."""
    study = Study({"x": Real(0, 1)}, tmp_path / "x.db", seed=0, initial_queries=1)
    api = api_of(study)
    person = api.join()
    person.answer(winner=0)
    question = person.post("ask")
    # More of them than there are threads to serve requests.
    crowd = [api.join() for _ in range(45)]
    has_begun = threading.Event()
    may_end = threading.Event()
    original = getattr(Surrogate, held_up)

    def held(*arguments):
        has_begun.set()
        may_end.wait()
        if held_up == "propose":
            raise InputDataError("Not wanted any more.")
        return original(*arguments)

    monkeypatch.setattr(Surrogate, held_up, held)
    with ThreadPoolExecutor(len(crowd) + 1) as executor:
        if held_up == "propose":
            waiting = [executor.submit(other.post, "ask", 422) for other in crowd]
        else:
            waiting = [executor.submit(api.organiser.get, "report")]

        def go_on():
            assert person.post("ask") == question
            person.post("tell", query=question["query"], winner=1)
            assert api.organiser.get("status").json()["answers"] == 2
            if held_up == "model":
                assert person.post("ask")["query"] > question["query"]

        try:
            assert has_begun.wait(120)
            executor.submit(go_on).result(120)
            assert not any(future.done() for future in waiting)
        finally:
            may_end.set()
        for future in waiting:
            future.result()


@pytest.mark.slow
def test_a_crowds_questions_use_their_own_answers_and_wait_for_no_refit(
    api_of, tmp_path, monkeypatch
):
    monkeypatch.setattr("botorch_skewpref.web._scheduler._BUSY_PEOPLE", 2)
    monkeypatch.setattr("botorch_skewpref.web._scheduler._BUSY_SECONDS", 1e9)
    monkeypatch.setattr("botorch_skewpref.study._concurrent._REST_FACTOR", 0)
    api = api_of(Study({"x": Real(0, 1)}, tmp_path / "x.db", seed=0, initial_queries=1))
    first = api.join()
    second = api.join()
    first.answer(winner=0)
    first.answer(winner=0)
    may_end = threading.Event()
    sizes = []  # Of the population's answers, and of the person's.

    def refit(*arguments, original=PanelFitter._refit):
        assert may_end.wait(120)
        return original(*arguments)

    def under_prior(self, answers, person, own, original=PanelFitter.under_prior):
        sizes.append((len(answers), len(own)))
        return original(self, answers, person, own)

    monkeypatch.setattr(PanelFitter, "_refit", refit)
    monkeypatch.setattr(PanelFitter, "under_prior", under_prior)
    for person in (second, second, first):
        person.answer(winner=1)
    assert first.get("favourite").json()["option"] is not None
    assert sizes == [(1, 0), (1, 1), (1, 2), (1, 3)]
    may_end.set()
    api.client.app.state.context.study._refit.join()
    second.post("ask")
    assert sizes[-1][0] > 1
    api.client.app.state.context.study._refit.join()


def test_a_lost_file_is_a_fault_to_retry_and_its_path_stays_private(api, tmp_path, caplog):
    person = api.join()
    query = person.post("ask")["query"]
    (tmp_path / "tea.db").rename(tmp_path / "away.db")
    assert "tea.db" not in person.post("tell", 503, query=query, winner=0)
    assert "tea.db" in caplog.text
    (tmp_path / "away.db").rename(tmp_path / "tea.db")
    assert person.post("tell", query=query, winner=0)["answered"] == 1


def test_the_openapi_description_has_the_routes_and_their_bodies(api):
    description = api.client.get("/openapi.json").json()
    routes = {f"/api/{name}" for name in ("join", "ask", "tell", "undo", "report")}
    assert routes <= description["paths"].keys()
    assert description["paths"]["/api/tell"]["post"]["security"] == [{"HTTPBearer": []}]
    tell = description["components"]["schemas"]["Tell"]["properties"]
    keywords = Study.tell.__annotations__.keys() - {"return"}
    assert tell.keys() == keywords | {"skip"}


def test_a_page_of_another_origin_may_call_the_routes(api):
    headers = {
        "Origin": "http://127.0.0.1:1",
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type",
    }
    response = api.client.options("/api/ask", headers=headers)
    assert response.status_code == 200
    assert "access-control-allow-credentials" not in response.headers


def test_the_app_can_be_mounted(study):
    app = create_app(study)
    outer = FastAPI()
    outer.mount("/tea", app)
    client = TestClient(outer)
    headers = {"Authorization": f"Bearer {app.state.participant_token}"}
    assert client.post("/tea/api/join", headers=headers).json()["person"] == "guest-1"
    assert client.get("/tea/static/style.css").status_code == 200


@pytest.mark.parametrize(
    "settings, reason",
    [
        ({"k": 1}, "k"),
        ({"k": 9}, "at most 8"),
        ({"questions": 0}, "questions"),
        ({"finish": "C0DE"}, "needs `questions`"),
        ({"finish": 1234, "questions": 1}, "as a string"),
        ({"render": "draw.py"}, "function"),
        ({"render": str, "media": "file"}, "not both"),
        ({"media": "file"}, "Its labels are: none"),
    ],
)
def test_bad_settings_are_refused_before_any_file_is_made(study, tmp_path, settings, reason):
    with pytest.raises((InputDataError, ValueError), match=reason):
        create_app(study, **settings)
    assert [path.name for path in tmp_path.iterdir()] == ["tea.db"]


def test_a_strategy_of_plain_duels_cannot_show_three(tmp_path):
    study = Study({"x": Real(0, 1)}, tmp_path / "x.db", seed=0, strategy="la-ei")
    with pytest.raises(UnsupportedError, match="plain duels"):
        create_app(study, k=3)


def test_a_study_needs_a_file_and_enough_options(tmp_path):
    study = Study({"tea": Categorical(["green", "mint"])}, seed=0)
    with pytest.raises(StudyError, match=r"study\.save"):
        create_app(study)
    study.save(tmp_path / "two.db")
    with pytest.raises(InputDataError, match="fewer than 3 options"):
        create_app(study, k=3)


def test_an_open_question_that_a_narrowed_range_rules_out_is_replaced(api, study):
    person = api.join()
    before = person.post("ask")
    assert max(option["sugar"] for option in before["options"]) > 2
    study.update_space({"sugar": Real(0, 2, step=0.5)})
    assert max(option["sugar"] for option in person.post("ask")["options"]) <= 2


def test_answers_are_final_once_the_code_is_given(api_of, study):
    person = api_of(study, questions=1, finish="007").join()
    person.answer(winner=0)
    assert "final" in person.post("undo", 409) and len(study) == 1


def test_a_strategy_of_plain_duels_says_so(api_of, tmp_path):
    study = Study({"x": Real(0, 1)}, tmp_path / "s.db", seed=0, strategy="la-ei")
    assert api_of(study).join().post("ask")["duels_only"]


def test_a_context_that_people_cannot_give_is_warned_of(api_of, tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("query,chosen,x,age\n1,1,1,20\n1,0,2,20\n2,1,1,60\n2,0,3,60\n")
    study = Study.from_table(table, tmp_path / "s.db", seed=0)
    with pytest.warns(InputDataWarning, match="latest answer's age"):
        api_of(study)
