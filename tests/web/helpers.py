"""Clients, servers and small media for the tests of the web."""

import io
import json
import sqlite3
import subprocess
import sys
import threading
import wave
from contextlib import closing, contextmanager

import numpy as np
import uvicorn
from PIL import Image

from botorch_skewpref.web._server import _links, _listen


class Caller:
    """Calls the routes with one token, and checks the status of each reply."""

    def __init__(self, client, token):
        self.client = client
        self.token = token
        self.headers = {"Authorization": f"Bearer {token}"}

    def post(self, route, status=200, **body):
        response = self.client.post(f"/api/{route}", json=body, headers=self.headers)
        assert response.status_code == status, response.text
        return response.json() if status == 200 else response.json()["detail"]

    def get(self, route, status=200):
        response = self.client.get(f"/api/{route.removeprefix('api/')}", headers=self.headers)
        assert response.status_code == status, response.text
        return response

    def answer(self, **keywords):
        query = self.post("ask")["query"]
        self.post("tell", query=query, **keywords)
        return query


class Api:
    def __init__(self, client, participant_token, organiser_token):
        self.client = client
        self.participants = Caller(client, participant_token)
        self.organiser = Caller(client, organiser_token)

    def join(self, person=None):
        return Caller(self.client, self.participants.post("join", person=person)["token"])


class ServerThread:
    """An app on a port of its own. It starts at once, where a process must import torch."""

    def __init__(self, app, port=0):
        listener = _listen("127.0.0.1", port, None)
        self.port = listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self._app = app
        self._server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False))
        self._thread = threading.Thread(target=self._server.run, args=[[listener]], daemon=True)
        self._thread.start()

    @property
    def links(self):
        return _links(self.url, self._app.state.context.tokens)

    def stop(self):
        self._server.should_exit = True
        self._thread.join()


@contextmanager
def command(*arguments, **keywords):
    """Run `skewpref` in a process, which is killed at the end."""
    arguments = [sys.executable, "-m", "botorch_skewpref", *map(str, arguments)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            yield process
        finally:
            process.kill()


def events(path):
    """What a study's file holds, read without the package."""
    with closing(sqlite3.connect(path)) as db:
        return [json.loads(body) for (body,) in db.execute("SELECT body FROM events ORDER BY id")]


def picture(shade):
    return Image.new("RGB", (320, 240), (int(shade) % 256, 110, 190))


def encoded(image, kind="png"):
    file = io.BytesIO()
    image.save(file, kind)
    return file.getvalue()


def tone(hertz):
    file = io.BytesIO()
    samples = 8000 * np.sin(2 * np.pi * hertz * np.arange(4000) / 8000)
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(samples.astype("<i2").tobytes())
    return file.getvalue()


class Html:
    def __init__(self, html):
        self._html = html

    def _repr_html_(self):
        return self._html
