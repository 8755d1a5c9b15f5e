"""Chromium answers whole studies. Set SKEWPREF_SCREENSHOTS to a folder to see its pages."""

import base64
import json
import os
import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect
from starlette.responses import PlainTextResponse

from botorch_skewpref import Categorical, Integer, Study
from botorch_skewpref.web import create_app
from botorch_skewpref.web._landscape import SPACE, draw
from tests.web.helpers import Html, ServerThread, command, events, picture, tone

pytestmark = pytest.mark.slow

SIZES = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 375, "height": 667}, "is_mobile": True, "has_touch": True},
}
MARKUP = "<img src=x onerror=alert(1)>"
RECORD_A_CLIP = """async () => {
  const canvas = Object.assign(document.createElement("canvas"), { width: 160, height: 90 });
  const context = canvas.getContext("2d");
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: "video/webm" });
  const parts = [];
  recorder.ondataavailable = ({ data }) => parts.push(data);
  recorder.start(50);
  while (new Blob(parts).size < 1000) {
    context.fillStyle = `hsl(${5 * parts.length + 200}, 60%, 50%)`;
    context.fillRect(0, 0, 160, 90);
    await new Promise((resolve) => setTimeout(resolve, 30));
  }
  await new Promise((resolve) => { recorder.onstop = resolve; recorder.stop(); });
  return btoa(String.fromCharCode(...new Uint8Array(await new Blob(parts).arrayBuffer())));
}"""


class Tab:
    """A page in a browser profile of its own. It notes whatever no page of ours should do."""

    def __init__(self, browser, size):
        self.size = size
        self.context = browser.new_context(**SIZES[size])
        self.context.set_default_timeout(60_000)
        self.page = self.context.new_page()
        self.faults = []
        self.page.on("pageerror", self.faults.append)
        self.page.on("dialog", self._on_dialog)
        self.page.on("request", self._on_request)

    def _on_dialog(self, dialog):
        if dialog.type != "confirm":
            self.faults.append(dialog.message)
        dialog.accept()

    def _on_request(self, request):
        if not re.match(r"(blob:)?http://127\.0\.0\.1:|data:", request.url):
            self.faults.append(request.url)
        if (
            re.search("[0-9a-f]{32}", request.url.partition("#")[0])
            and "/media/" not in request.url
        ):
            self.faults.append(f"A token in {request.url}")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).tap() if self.size == "phone" else self.button(name).click()

    def question(self, number):
        """Wait until a question can be answered, and return the id of its query."""
        expect(self.page.locator("#position")).to_have_text(re.compile(rf"Question {number}\b"))
        self.settle()
        return int(self.page.locator("#question").get_attribute("data-query"))

    def settle(self):
        self.page.wait_for_selector("main[aria-busy=false]")

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def check_layout(self, name):
        width = SIZES[self.size]["viewport"]["width"]
        assert self.page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("SKEWPREF_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder) / f"{name}-{self.size}.png", full_page=True)


@pytest.fixture(scope="module")
def shared_tabs(browser):
    """Starting a tab costs more than a short study. Each study has its own origin and storage."""
    return {size: Tab(browser, size) for size in SIZES}


@pytest.fixture
def open_tab(shared_tabs):
    def open_tab(url, size="desktop"):
        if url is not None:
            shared_tabs[size].page.goto(url)
        return shared_tabs[size]

    yield open_tab
    faults = []
    for tab in shared_tabs.values():
        tab.page.unroute_all()
        faults += tab.faults
        tab.faults.clear()
    assert faults == []


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(app, port=0):
            server = ServerThread(app, port)
            stack.callback(server.stop)
            return server

        yield start


def answers_of(path, person):
    own = {event["query"] for event in events(path) if event.get("person") == person}
    return [event for event in events(path) if event["kind"] == "tell" and event["query"] in own]


def figure(option):
    drawn = Figure(figsize=(4, 3))
    drawn.add_subplot().bar(["sugar"], [option["sugar"]])
    return drawn


def video_catalogue(page, folder):
    clip = base64.b64decode(page.evaluate(RECORD_A_CLIP))
    candidates = [{"file": f"{i}.webm", "x": i} for i in range(6)]
    for candidate in candidates:
        (folder / candidate["file"]).write_bytes(clip)
    settings = {"candidates": candidates, "labels": ["file"], "initial_queries": 100}
    return Study(path=folder / "videos.db", seed=0, **settings)


# The renderer of each medium, and what shows that one of its options has loaded.
MEDIA = {
    "table": (None, "td", "node => node.textContent"),
    "image": (lambda o: picture(8 * o["sugar"]), "img", "node => node.naturalWidth"),
    "figure": (figure, "img", "node => node.naturalWidth"),
    "sound": (lambda o: tone(200 + 9 * o["sugar"]), "audio", "node => node.duration === 0.5"),
    "video": (None, "video", "node => node.videoWidth"),
    "text": (lambda o: f"{o['tea']} {MARKUP}", "p", "node => node.textContent.includes('<img')"),
    "html": (lambda o: Html(f"<h2>{o['tea']}</h2>"), "iframe", "node => node.offsetHeight > 20"),
}


@pytest.mark.parametrize("medium", MEDIA)
def test_a_whole_study_with_a_reload_and_a_restart(open_tab, start, study, tmp_path, medium):
    render, tag, is_loaded = MEDIA[medium]
    tabs = [open_tab(None, size) for size in SIZES]
    settings = {"questions": 3, "finish": "C0DE"}
    path = tmp_path / "tea.db"
    if medium == "video":
        study = video_catalogue(tabs[0].page, tmp_path)
        settings["media"] = "file"
        path = tmp_path / "videos.db"
    server = start(create_app(study, render, **settings))

    for tab in tabs:
        tab.page.goto(f"{server.links['participant_url']}?PROLIFIC_PID={tab.size}")
        tab.question(1)
        shown = tab.page.locator(f"#options :is(tbody, .media) {tag}").all()
        assert len(shown) >= 2 and all(node.evaluate(is_loaded) for node in shown)
        tab.check_layout(medium)
        tab.button("Prefer B").dblclick()
        query = tab.question(2)
        tab.page.reload()
        assert tab.question(2) == query

    server.stop()
    for tab in tabs:
        tab.press("Prefer A")
        tab.sees("The connection is lost")
    start(create_app(Study.load(path), render, **settings), server.port)

    for tab in tabs:
        tab.question(3)
        assert "C0DE" not in tab.page.content()
        tab.press("It's a tie")
        tab.sees("C0DE")
        tab.sees("This is your favourite")
        assert tab.page.locator(f"#favourite {tag}").first.evaluate(is_loaded)
        tab.check_layout(f"{medium}-end")
        told = answers_of(path, tab.size)
        assert [e["ranking"] for e in told] == [[1, 0], [0, 1], [[0, 1]]]
        assert all(e["seconds"] > 0 for e in told)
    assert len(events(path)) == 12


def test_a_killed_process_resumes_with_the_same_links(open_tab, start, tmp_path):
    """The whole command, with questions from the model, and the redirect at the end."""
    path = tmp_path / "landscape.db"
    Study(SPACE, path, seed=0, initial_queries=2)
    (tmp_path / "draw.py").write_text("from botorch_skewpref.web._landscape import draw")
    finish = f"{start(PlainTextResponse('Paid')).url}/complete?cc=C0DE"
    arguments = ["serve", path, "--port", 0, "--json", "--questions", 3, "--confidence"]
    arguments += ["--render", f"{tmp_path / 'draw.py'}:draw", "--finish", finish]

    with (tmp_path / "log").open("w") as log:
        with command(*arguments, stderr=log) as process:
            links = json.loads(process.stdout.readline())
            tabs = [open_tab(f"{links['participant_url']}&workerId={size}", size) for size in SIZES]
            for tab in tabs:
                tab.question(1)
                tab.check_layout("confidence")
                tab.press("A is Much better")
                tab.question(2)
        for tab in tabs:
            tab.page.keyboard.press("4")
            tab.sees("The connection is lost")
        tabs[1].page.goto("about:blank")  # This person gives up, with their answer unsent.

        with command(*arguments, stderr=log) as process:
            assert json.loads(process.stdout.readline()) == links
            tabs[1].page.go_back()
            for tab in tabs:
                tab.question(3)
                tab.press("B is Clearly better")
                tab.sees("This is your favourite")
                tab.check_layout("redirect")
            for tab in tabs:
                tab.page.wait_for_url(finish)

    for size in SIZES:
        grades = [(e["ranking"][0], e["confidence"]) for e in answers_of(path, size)]
        assert grades == [(0, 3), (1, 1), (1, 2)]
    assert (tmp_path / "log").read_text() == ""


def test_every_answer_by_keyboard(open_tab, start, study, tmp_path):
    tab = open_tab(start(create_app(study, k=3)).links["participant_url"])
    tab.settle()
    tab.check_layout("welcome")
    tab.page.keyboard.press("Tab")
    tab.page.keyboard.type("p1\n")
    tab.question(1)
    for keys in (["c"], ["r", "2", "c", "c", "a", "Enter"], ["t"], ["s"], ["u"], ["1"], ["n"]):
        expect(tab.page.get_by_role("heading", name="Which do you prefer?")).to_be_focused()
        for key in keys:
            tab.page.keyboard.press(key)
        tab.settle()
    responses = [e for e in events(tmp_path / "tea.db") if e["kind"] != "ask"]
    assert [e.get("rejected") or e.get("ranking") or e["kind"] for e in responses] == [
        *([2, [0, 1]], [1, 0, 2], [[0, 1, 2]]),
        *("skip", "undo", [0, [1, 2]], [0, 1, 2]),
    ]
    tab.press("Show my favourite so far")
    tab.sees("This is your favourite")
    tab.press("Answer more")
    tab.question(6)
    assert study.people == ["p1"]
    has_time = ["seconds" in e for e in responses if e["kind"] == "tell"]
    assert has_time == [True, True, True, False, True]  # The fourth follows an undo.


@pytest.mark.parametrize("render", [None, draw], ids=["values", "pictures"])
def test_eight_options_can_be_graded_and_ranked(open_tab, start, tmp_path, render):
    space = SPACE if render else {"sugar": Integer(0, 30), MARKUP: Categorical([MARKUP])}
    study = Study(space, tmp_path / "eight.db", seed=0, initial_queries=100)
    link = start(create_app(study, render, k=8, confidence=True)).links["participant_url"]
    for size in SIZES:
        tab = open_tab(f"{link}&person={size}", size)
        tab.question(1)
        if render is None:
            assert set(tab.page.locator(".differs th").all_text_contents()) == {"sugar (differs)"}
            assert set(tab.page.locator(".same td").all_text_contents()) == {MARKUP}
        tab.check_layout(f"eight-{bool(render)}")
        tab.page.keyboard.type("h3")
        tab.question(2)
        for name in ("Rank them", "Rank D", "Rank B"):
            tab.press(name)
        tab.check_layout(f"ranking-{bool(render)}")
        tab.press("Save this order")
        tab.question(3)
    told = [e for e in events(tmp_path / "eight.db") if e["kind"] == "tell"]
    expected = [([7, [0, 1, 2, 3, 4, 5, 6]], 3), ([3, 1, [0, 2, 4, 5, 6, 7]], None)]
    assert [(e["ranking"], e.get("confidence")) for e in told] == 2 * expected


def test_the_clock_starts_when_all_media_have_loaded_and_outlasts_a_reload(
    open_tab, start, study, tmp_path
):
    tab = open_tab(None)
    held = []
    tab.page.add_init_script(
        "if (location.hash.endsWith('timed')) { window.now = 0; performance.now = () => now }"
    )
    tab.page.route("**/api/media/*", lambda route: held.append(route))
    link = start(create_app(study, lambda option: picture(0))).links["participant_url"]
    tab.page.goto(f"{link}&person=timed")
    while len(held) < 2:
        tab.page.wait_for_timeout(20)
    held[0].continue_()
    tab.page.wait_for_selector("#options img")
    tab.page.keyboard.press("a")  # Too early: nothing can be seen yet.
    tab.page.evaluate("window.now = 60000")
    held[1].continue_()
    tab.question(1)
    tab.page.evaluate("window.now = 61500")
    tab.page.unroute("**/api/media/*")
    tab.page.reload()
    tab.question(1)
    tab.page.evaluate("window.now = 1000")
    with tab.page.expect_response("**/api/tell"):
        tab.page.locator("#options img").last.click()
    (answer,) = answers_of(tmp_path / "tea.db", "timed")
    assert (answer["seconds"], answer["ranking"]) == (2.5, [1, 0])


def test_lost_replies_double_nothing(open_tab, start, study, tmp_path):
    def lose_the_reply(route):
        route.fetch()
        route.abort()

    tab = open_tab(None)
    for name in ("join", "tell", "undo"):
        tab.page.route(f"**/api/{name}", lose_the_reply, times=1)
    tab.page.goto(f"{start(create_app(study)).links['participant_url']}&person=p1")
    for number, name in enumerate(["Prefer A", "Prefer B", "Undo"], 1):
        tab.question(number)
        tab.press(name)
    tab.question(2)
    kinds = [event["kind"] for event in events(tmp_path / "tea.db")]
    assert kinds == ["ask", "tell", "ask", "tell", "ask", "undo"]


def test_html_is_sandboxed_and_a_broken_option_costs_one_question(open_tab, start, study):
    probe = """<p></p><script>
      const can = (read) => { try { read(); return "can" } catch { return "cannot" } };
      const reads = [() => localStorage.length, () => parent.location.hash];
      document.querySelector("p").append(reads.map(can).join(" "), document.referrer);
    </script>"""
    outcomes = [Html(probe), None, b"\x89PNG, but damaged", Html("<img src=missing.png>"), "fine"]
    app = create_app(study, lambda option: outcomes[study.open_queries[-1].id - 1])
    tab = open_tab(f"{start(app).links['participant_url']}&person=p1")
    tab.question(1)
    expect(tab.page.frame_locator("#options iframe").first.locator("p")).to_have_text(
        "cannot cannot"
    )
    tab.press("Prefer A")
    for reason in ("could not be shown", "cannot show this image/png", "HTML did not load"):
        tab.sees(reason)
        tab.settle()
        tab.press("Next question")
    assert tab.question(2) == 5 and len(study) == 1


def test_the_organiser_follows_the_study_and_reissues_a_link(open_tab, start, tmp_path):
    study = Study(SPACE, tmp_path / "landscape.db", seed=0, initial_queries=100)
    for index in range(18):  # Simulated: everyone likes a high sun.
        query = study.ask(person=f"p{index % 3}")
        suns = [option["sun"] for option in query.options]
        study.tell(query, suns.index(max(suns)), seconds=2 + index / 4)
    links = start(create_app(study, draw, questions=10)).links
    organiser = open_tab(links["organiser_url"])
    organiser.sees("18 answers · 3 people")
    organiser.sees(links["participant_url"])

    person = open_tab(links["participant_url"], "phone")
    person.page.get_by_label("Your name").fill("p0")
    person.settle()
    person.press("Start")
    person.sees("is taken")
    person.check_layout("taken")
    person.page.get_by_label("Your name").fill(MARKUP)
    person.press("Start")
    query = person.question(1)

    organiser.press(f"New link for {MARKUP}")
    organiser.sees("Send it to them alone")
    person.press("Prefer A")
    person.sees("a newer one has replaced it")
    with person.page.expect_response("**/api/ask"):
        person.page.goto(organiser.page.locator("#personal-link").text_content())
    assert person.question(1) == query and len(study) == 18
    organiser.press("Close")

    with organiser.page.expect_download() as download:
        organiser.press("Download the CSV")
    study.to_csv(tmp_path / "expected.csv")
    assert download.value.path().read_bytes() == (tmp_path / "expected.csv").read_bytes()

    for tab in (organiser, open_tab(links["organiser_url"], "phone")):
        tab.sees("The chance that the recommendation")
        expect(tab.page.get_by_role("row", name="p0")).to_contain_text("6 of 10")
        expect(tab.page.locator("#plots img")).to_have_count(4)
        for holder in tab.page.locator("#recommended, #favourites figure").all():
            holder.scroll_into_view_if_needed()
            expect(holder.locator("img")).to_be_visible()
        tab.check_layout("organiser")
        tab.page.goto("about:blank")  # Or it would go on polling.


def test_a_second_tab_does_not_write_over_an_unsent_answer(open_tab, start, study):
    link = f"{start(create_app(study)).links['participant_url']}&person=p1"
    tab = open_tab(link)
    tab.question(1)
    other = tab.context.new_page()
    other.goto(link)
    other.wait_for_selector("main[aria-busy=false]")
    tab.page.route("**/api/tell", lambda route: route.abort())
    tab.press("Prefer A")
    tab.page.goto("about:blank")
    tab.page.unroute("**/api/tell")
    other.goto("about:blank")  # Leaving saves its clock.
    other.close()
    tab.page.goto(link)
    tab.question(2)
    assert len(study) == 1
