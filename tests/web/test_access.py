"""Tokens, names and limits."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from fastapi import HTTPException

from botorch_skewpref import Real, Study
from botorch_skewpref.study import StudyError
from botorch_skewpref.web import _limits, create_app
from tests.reference import ROOT
from tests.web.helpers import Caller

ROLE_OF_ROUTE = {
    "POST join": "participants",
    "POST ask": "person",
    "POST tell": "person",
    "POST undo": "person",
    "GET favourite": "person",
    "GET report": "organiser",
    "GET answers.csv": "organiser",
    "GET status": "organiser",
    "GET overview": "organiser",
    "POST reissue": "organiser",
}


@pytest.mark.slow
def test_each_route_takes_only_its_own_kind_of_token(api):
    callers = {"participants": api.participants, "person": api.join(), "organiser": api.organiser}
    for line, role in ROLE_OF_ROUTE.items():
        method, route = line.split()
        wrong = [(403, caller.headers) for name, caller in callers.items() if name != role]
        wrong += [(401, {}), (401, {"Authorization": "Bearer é".encode()})]
        wrong += [(401, {"Authorization": f"Bearer {callers[role].token[:-1]}"})]
        for status, headers in wrong:
            response = api.client.request(method, f"/api/{route}", headers=headers)
            assert response.status_code == status and response.json()["detail"], line


def test_a_person_reaches_only_their_own_queries(api, study):
    owner = api.join()
    other = api.join()
    for query in (owner.answer(winner=0), owner.post("ask")["query"], study.ask().id, 99):
        assert other.post("tell", 404, query=query, winner=0) == f"You have no query {query}."
        other.post("undo", 404, query=query)
    assert len(study) == 1


def test_a_name_cannot_be_taken_over(api, study):
    api.join("caf\u00e9")
    study.ask(person="from a notebook")
    for name in ("caf\u00e9", " cafe\u0301 ", "from a notebook"):
        assert "is taken" in api.participants.post("join", 409, person=name)
    api.join("guest-4")
    assert api.participants.post("join")["person"] == "guest-5"


@pytest.mark.parametrize("name", [None, "p1"])
def test_a_join_whose_reply_was_lost_can_be_repeated(api, name):
    first = api.participants.post("join", person=name, idempotency_key="a" * 32)
    assert api.participants.post("join", person=name, idempotency_key="a" * 32) == first
    api.participants.post("join", 409, person=first["person"], idempotency_key="b" * 32)
    assert "idempotency_key" in api.participants.post("join", 422, idempotency_key="short")


def test_a_reissued_link_replaces_the_old_one(api):
    join = {"person": "p1", "idempotency_key": "a" * 32}
    old = Caller(api.client, api.participants.post("join", **join)["token"])
    question = old.post("ask")
    new = Caller(api.client, api.organiser.post("reissue", person="p1")["token"])
    assert new.post("ask") == question
    assert "replaced" in old.post("ask", 401)
    api.participants.post("join", 409, **join)
    assert "Nobody" in api.organiser.post("reissue", 404, person="p2")


@pytest.mark.slow
def test_tokens_outlast_the_app_but_are_not_in_the_study_or_its_exports(api, api_of, tmp_path):
    person = api.join("p1")
    person.answer(winner=0)
    question = person.post("ask")
    again = api_of(Study.load(tmp_path / "tea.db"))
    assert again.participants.token == api.participants.token
    assert Caller(again.client, person.token).post("ask") == question

    shared = (tmp_path / "tea.db").read_bytes()
    shared += again.organiser.get("answers.csv").content + again.organiser.get("report").content
    for caller in (person, api.participants, api.organiser):
        assert len(caller.token) == 32 and caller.token.encode() not in shared
    assert person.token.encode() not in (tmp_path / "tea.db.tokens").read_bytes()
    assert os.name == "nt" or (tmp_path / "tea.db.tokens").stat().st_mode & 0o077 == 0


def test_a_copy_of_the_study_gets_tokens_of_its_own(api, api_of, study, tmp_path):
    study.save(tmp_path / "copy.db")
    assert api_of(Study.load(tmp_path / "copy.db")).organiser.token != api.organiser.token


def test_released_tokens_still_work(api_of, tmp_path):
    shutil.copy(ROOT / "tests" / "fixtures" / "study-format-1.db", tmp_path / "old.db")
    shutil.copy(Path(__file__).parent / "tokens-format-1.db", tmp_path / "old.db.tokens")
    api = api_of(Study.load(tmp_path / "old.db"))
    assert (api.participants.token, api.organiser.token) == ("1" * 32, "2" * 32)
    joined = api.participants.post("join", person="p1", idempotency_key="a" * 32)
    assert Caller(api.client, joined["token"]).get("favourite").json()["option"] is None
    api.participants.post("join", 409, person="p1")


def test_an_unusable_file_of_tokens_is_named_and_left_alone(api, study, tmp_path):
    tokens = tmp_path / "tea.db.tokens"
    shutil.copy(tokens, tmp_path / "other.db.tokens")
    with pytest.raises(StudyError, match="another study"):
        create_app(Study({"x": Real(0, 1)}, tmp_path / "other.db"))
    with closing(sqlite3.connect(tokens)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(StudyError, match="has format 2"):
        create_app(study)
    tokens.write_text("Some notes. " * 20)
    with pytest.raises(StudyError, match=r"tea\.db\.tokens.* cannot be used"):
        create_app(study)
    assert tokens.read_text() == "Some notes. " * 20


@pytest.mark.parametrize(
    "name, reason", [(" ", "from 1 to 100"), ("x" * 101, "from 1 to 100"), ("a\nb", "control")]
)
def test_a_bad_name_is_refused(api, name, reason):
    assert reason in api.participants.post("join", 422, person=name)


def test_people_are_limited(api, monkeypatch):
    monkeypatch.setattr("botorch_skewpref.web._tokens.MAX_PEOPLE", 2)
    first = api.join("x" * 100)
    api.join()
    assert "full" in api.participants.post("join", 409)
    first.answer(winner=0)


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_long_body_is_refused(api, is_chunked):
    content = b" " * _limits.MAX_BODY_BYTES + b"{}"
    content = iter([content]) if is_chunked else content
    response = api.client.post("/api/join", content=content, headers=api.participants.headers)
    assert response.status_code == 413 and "16,384 bytes" in response.json()["detail"]


def test_one_callers_rate_does_not_limit_another(api, monkeypatch):
    hasty = api.join()
    other = api.join()
    monkeypatch.setattr(_limits, "MAX_REQUESTS", 3)
    monkeypatch.setattr(api.client.app.state.context.rate_limit, "_clock", lambda: 0.0)
    for _ in range(3):
        hasty.post("ask")
    assert "at most 3 requests" in hasty.post("ask", 429)
    other.post("ask")


def test_the_rate_limit_lifts_when_it_says(monkeypatch):
    monkeypatch.setattr(_limits, "MAX_REQUESTS", 1)
    limit = _limits.RateLimit(iter([0.0, 3.0, 10.0]).__next__)
    limit.count("p1")
    with pytest.raises(HTTPException) as refusal:
        limit.count("p1")
    assert refusal.value.headers == {"Retry-After": "7"}
    limit.count("p1")


@pytest.mark.parametrize("path", ["/static/..%2F_tokens.py", "/static/none.js", "/tea.db", "/docs"])
def test_nothing_but_the_pages_is_served_without_a_token(api, path):
    assert api.client.get(path).status_code == 404
