"""`skewpref serve`, `skewpref demo --web` and `web.serve`."""

import asyncio
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import pytest

from botorch_skewpref import web
from botorch_skewpref.benchmarks._experiments import serving_run, serving_table
from botorch_skewpref.cli import main
from tests.web.helpers import Api, command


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


def test_the_benchmark_times_every_question_and_answer():
    waits = serving_run(people=2, questions=2, seconds=0.0, seed=0)
    record = {"job": "serving_run", "status": "ok", "settings": {"people": 2}, "result": waits}
    assert list(serving_table([record])["count"]) == [4, 4, 2]


def test_serve_runs_where_an_event_loop_already_does(study, monkeypatch, capsys):
    """As in a notebook. The warm-up runs while it serves, so it can stand in for a visitor."""

    def visit_then_interrupt():
        link = capsys.readouterr().out.splitlines()[1].strip()
        pages.append(httpx.get(link, trust_env=False, timeout=60).text)
        raise KeyboardInterrupt

    async def cell():
        web.serve(study, port=0)

    pages = []
    monkeypatch.setattr("botorch_skewpref.web._server.warm_up", visit_then_interrupt)
    asyncio.run(cell())
    assert "Which do you prefer?" in pages[0]


@pytest.mark.skipif(sys.platform == "win32", reason="It sends Ctrl-C as a signal.")
def test_the_demo_tunes_a_picture_and_ends_quietly(tmp_path):
    def heed_ctrl_c():  # A shell has its background jobs ignore it.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    arguments = ["demo", "--web", "--duels", 2, "--plot", tmp_path / "demo.png"]
    with command(*arguments, stderr=subprocess.PIPE, preexec_fn=heed_ctrl_c) as process:
        link = urlsplit([process.stdout.readline() for _ in range(2)][1].strip())
        assert link.hostname == "127.0.0.1"
        with httpx.Client(base_url=f"http://{link.netloc}", trust_env=False, timeout=120) as client:
            person = Api(client, link.fragment.removeprefix("token="), None).join()
            person.answer(winner=0)
            person.answer(winner=1)
            assert person.post("ask")["done"]
            picture = person.get(person.get("favourite").json()["view"]["media"])
        assert picture.headers["content-type"] == "image/svg+xml"
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (0, "") and person.token not in out
    assert (tmp_path / "demo.png").exists()
