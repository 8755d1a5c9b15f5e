"""Renderers, and a catalogue's files."""

import sys
import threading

import ipywidgets
import matplotlib.pyplot as plt
import pytest
from botorch.exceptions import InputDataError
from IPython import display
from matplotlib.figure import Figure

from botorch_skewpref import Study
from botorch_skewpref.web import _limits, create_app
from botorch_skewpref.web._media import rendered
from tests.web.helpers import Html, encoded, picture, tone

PNG = encoded(picture(0))
SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>'
WEBM = b"\x1a\x45\xdf\xa3 and so on"


def written(path, content):
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    "render, media_type, start",
    [
        (lambda _: "<b>text</b>", "text/plain", b"<b>text"),
        (lambda _: picture(0), "image/png", b"\x89PNG"),
        (lambda _: encoded(picture(0), "jpeg"), "image/jpeg", b"\xff\xd8"),
        (lambda _: f'<?xml version="1.0"?>\n{SVG}'.encode(), "image/svg+xml", b"<?xml"),
        (lambda _: Figure(), "image/png", b"\x89PNG"),
        (lambda _: plt.plot([0, 1]), "image/png", b"\x89PNG"),
        (lambda _: plt.hist([0, 1]), "image/png", b"\x89PNG"),
        (lambda _: tone(440), "audio/wav", b"RIFF"),
        (lambda o: written(o["folder"] / "a.WAV", tone(440)), "audio/wav", b"RIFF"),
        (lambda _: display.Image(PNG), "image/png", PNG),
        (lambda _: display.SVG(SVG), "image/svg+xml", b"<svg"),
        (lambda _: display.Audio([0, 1, 0], rate=8000), "audio/wav", b"RIFF"),
        (lambda o: display.Video(written(o["folder"] / "a.webm", WEBM)), "video/webm", WEBM),
        (lambda _: display.HTML("<b>bold</b>"), "text/html", b"<b>bold"),
        (lambda _: ipywidgets.Image(value=PNG), "image/png", PNG),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_renderer_may_return(tmp_path, render, media_type, start):
    media = rendered(render, {"folder": tmp_path})
    assert media.type == media_type and media.content.startswith(start)
    assert plt.get_fignums() == []


def test_media_go_only_to_whoever_was_sent_their_option(api_of, study):
    calls = []
    api = api_of(study, lambda option: calls.append(option) or Html(f"<p>{option['sugar']}"))
    owner = api.join()
    question = owner.post("ask")
    for _ in range(2):
        for option, view in zip(question["options"], question["views"], strict=True):
            response = owner.get(view["media"])
            assert response.text == f"<p>{option['sugar']}"
            assert response.headers["content-security-policy"].startswith("sandbox;")
    assert calls == question["options"]
    api.join().get(view["media"], 404)
    api.participants.get(view["media"], 403)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fail, cause",
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "not NoneType"),
        (lambda: b"unknown", "no known format"),
        (lambda: sys.exit(3), "tried to exit"),
        (None, "took more than"),
    ],
)
def test_a_failing_renderer_costs_one_question(api_of, study, monkeypatch, caplog, fail, cause):
    may_end = threading.Event()
    outcomes = iter([fail or may_end.wait, lambda: "fine"])
    api = api_of(study, lambda _: next(outcomes)())
    person = api.join()
    with monkeypatch.context() as patch:
        if fail is None:
            patch.setattr(_limits, "MAX_RENDER_SECONDS", 0.5)
        assert cause not in person.get(person.post("ask")["views"][0]["media"], 500).text
    person.answer(skip=True)
    assert person.get(person.post("ask")["views"][0]["media"]).text == "fine"
    may_end.set()
    (failure,) = api.organiser.get("status").json()["failures"]
    assert cause in failure and cause in caplog.text


def catalogue(folder, names):
    candidates = [{"file": name, "x": float(i)} for i, name in enumerate(names)]
    return Study(path=folder / "files.db", seed=0, candidates=candidates, labels=["file"])


def test_only_the_files_of_the_catalogue_are_served(api_of, tmp_path):
    for name in ("a.txt", "b.txt", "private.txt"):
        (tmp_path / name).write_text(name)
    study = catalogue(tmp_path, ["a.txt", str(tmp_path / "b.txt")])
    api = api_of(study, media="file")
    person = api.join("p1")
    question = person.post("ask")
    for option, view in zip(question["options"], question["views"], strict=True):
        assert option["file"].endswith(person.get(view["media"]).text)
    person.get("media/private.txt", 404)

    study.ask(person="p2", against={"file": "private.txt", "x": 0.5})
    other = type(person)(api.client, api.organiser.post("reissue", person="p2")["token"])
    other.get(other.post("ask")["views"][0]["media"], 500)


def test_a_file_that_has_gone_is_reported(api_of, tmp_path):
    paths = [written(tmp_path / name, PNG) for name in ("a.png", "b.png")]
    api = api_of(catalogue(tmp_path, ["a.png", "b.png"]), media="file")
    person = api.join()
    media = person.post("ask")["views"][0]["media"]
    assert person.get(media).content == PNG
    for path in paths:
        path.unlink()
    person.get(media, 500)
    assert "FileNotFoundError" in api.organiser.get("status").json()["failures"][0]


@pytest.mark.parametrize(
    "name, reason",
    [("none.png", "no such file"), ("files.db", "cannot show"), (None, "not a file's name")],
)
def test_a_catalogues_files_are_checked_at_the_start(tmp_path, name, reason):
    written(tmp_path / "a.png", PNG)
    with pytest.raises(InputDataError, match=reason):
        create_app(catalogue(tmp_path, ["a.png", name]), media="file")
