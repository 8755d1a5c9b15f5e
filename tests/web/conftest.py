import os
import shutil

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect, sync_playwright

from botorch_skewpref import Categorical, Real, Study
from botorch_skewpref.web import create_app
from tests.web.helpers import Api

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture
def study(tmp_path):
    """Its questions need no model, which keeps the tests of everything else quick."""
    space = {"sugar": Real(0, 30, step=0.5), "tea": Categorical(["green", "black", "mint"])}
    return Study(space, tmp_path / "tea.db", seed=0, initial_queries=100)


@pytest.fixture
def api_of():
    clients = []

    def api_of(study, render=None, **settings):
        client = TestClient(create_app(study, render, **settings))
        clients.append(client.__enter__())
        return Api(client, client.app.state.participant_token, client.app.state.organiser_token)

    yield api_of
    for client in clients:
        client.__exit__(None, None, None)


@pytest.fixture
def api(api_of, study):
    return api_of(study)


# Not for the whole session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        reason = "The browser tests need Chromium on the PATH: apt-get install chromium"
        (pytest.fail if os.environ.get("SKEWPREF_REQUIRE_BROWSER") else pytest.skip)(reason)
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
