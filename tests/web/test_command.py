"""`skewpref serve`, `skewpref demo --web` and `web.serve`."""

import asyncio
import socket
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
import pytest

from botorch_skewpref import Study, web
from botorch_skewpref.benchmarks._experiments import serving_run, serving_table
from botorch_skewpref.cli import main
from tests.web.helpers import Api, ServerThread


@pytest.fixture
def refusal(capsys, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def refusal(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        assert stop.value.code and not out
        return err

    return refusal


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags, reason",
    [
        (["--render", "draw"], "FILE.py:NAME"),
        (["--render", "none.py:draw"], "no such file"),
        (["--render", "draw.py:other"], "no function called 'other'"),
        (["--render", "broken.py:draw"], "ZeroDivisionError"),
        (["--media", "file"], "label"),
        (["--options", "9"], "--options"),
        (["--finish", "C0DE"], "questions"),
    ],
)
def test_a_bad_flag_is_named(refusal, tmp_path, flags, reason):
    (tmp_path / "draw.py").write_text("print('loading')\ndraw = str")
    (tmp_path / "broken.py").write_text("1 / 0")
    assert reason in refusal("serve", "tea.db", "--port", 0, *flags)


def test_a_missing_study_and_a_port_in_use_are_named(refusal):
    assert "no study" in refusal("serve", "none.db", "--port", 0)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on 127.0.0.1, port {port}" in refusal(
            "serve", "tea.db", "--port", port
        )


def test_without_the_extra_it_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    monkeypatch.delitem(sys.modules, "botorch_skewpref.web")
    monkeypatch.delattr("botorch_skewpref.web")
    assert "pip install '.[web]'" in refusal("serve", "tea.db", "--port", 0)
    assert "pip install '.[web]'" in refusal("demo", "--web")


@pytest.mark.slow
def test_the_benchmark_times_every_question_and_answer(monkeypatch):
    @contextmanager
    def in_a_thread(path, questions):
        server = ServerThread(web.create_app(Study.load(path), questions=questions))
        yield server.links
        server.stop()

    monkeypatch.setattr("botorch_skewpref.benchmarks._experiments._serving._server", in_a_thread)
    waits = serving_run(people=2, questions=2, seconds=0.0, seed=0)
    record = {"job": "serving_run", "status": "ok", "settings": {"people": 2}, "result": waits}
    assert list(serving_table([record])["count"]) == [4, 4, 2]


@pytest.fixture
def visit_then_interrupt(monkeypatch, capsys):
    """The warm-up runs while the server does, so a visit to the first link can take its place."""

    def arrange(visit):
        def instead_of_warm_up():
            link = urlsplit(capsys.readouterr().out.splitlines()[1].strip())
            assert link.hostname == "127.0.0.1"
            with httpx.Client(base_url=f"http://{link.netloc}", trust_env=False) as client:
                client.timeout = 120
                visit(Api(client, link.fragment.removeprefix("token="), None).join())
            raise KeyboardInterrupt

        monkeypatch.setattr("botorch_skewpref.web._server.warm_up", instead_of_warm_up)

    return arrange


@pytest.mark.slow
def test_serve_runs_in_a_notebooks_event_loop(study, visit_then_interrupt):
    async def cell():
        web.serve(study, port=0)

    visit_then_interrupt(lambda person: person.answer(winner=0))
    asyncio.run(cell())
    assert len(study) == 1


@pytest.mark.slow
def test_the_demo_tunes_a_picture_and_ends_quietly(tmp_path, visit_then_interrupt):
    def visit(person):
        person.answer(winner=0)
        assert person.post("ask")["done"]
        assert person.get(person.get("favourite").json()["view"]["media"]).text.startswith("<svg")

    visit_then_interrupt(visit)
    with pytest.raises(SystemExit) as stop:
        main(["demo", "--web", "--duels", "1", "--plot", str(tmp_path / "demo.png")])
    assert stop.value.code == 0 and (tmp_path / "demo.png").exists()
