"""How long simulated people wait for `skewpref serve`, when many answer at once."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from botorch_skewpref._utils import Array
from botorch_skewpref.benchmarks._results import Record, finished
from botorch_skewpref.study import Real, Study

_INPUTS = 4
_SPREAD_OF_IDEALS = 0.15
_NOISE_SD = 0.03
# As often as the organiser's page does.
_POLL_SECONDS = 2.0


def serving_run(people: int, questions: int, seconds: float, seed: int) -> dict[str, list[float]]:
    """Have simulated people answer a new study over HTTP, while its organiser watches.

    They all arrive within the time of one answer, and each fetches their favourite at the end.

    Args:
        people: How many answer at once.
        questions: How many answers each gives.
        seconds: How long each looks at a question.
        seed: Seeds the study and the people.

    Returns:
        The seconds from each click, or arrival, to the next `"question"`; from each click until
        it is `"saved"`; and for each `"favourite"`.
    """
    rng = np.random.default_rng(seed)
    ideals = rng.uniform(0.3, 0.7, _INPUTS) + rng.normal(0, _SPREAD_OF_IDEALS, (people, _INPUTS))
    waits: dict[str, list[float]] = {"question": [], "saved": [], "favourite": []}
    has_ended = threading.Event()
    with tempfile.TemporaryDirectory() as folder:
        space = {f"x{j}": Real(0, 1) for j in range(_INPUTS)}
        study = Study(space, Path(folder) / "study.db", seed)
        with _server(Path(folder) / "study.db", questions) as links:
            with ThreadPoolExecutor(people + 1) as executor:
                organiser = executor.submit(_watch, links, has_ended)
                panel = [
                    executor.submit(_answer, links, ideal, seconds, own_rng, waits)
                    for ideal, own_rng in zip(ideals, rng.spawn(people), strict=True)
                ]
                try:
                    for person in panel:
                        person.result()
                finally:
                    has_ended.set()
            organiser.result()
        if len(study) != people * questions:
            raise RuntimeError(f"{len(study)} answers were saved, of {people * questions} given.")
    return waits


def serving_table(records: Sequence[Record]) -> pd.DataFrame:
    """Quantiles of each kind of wait, over all seeds."""
    rows = {}
    runs = finished(records, "serving_run").reindex(columns=["people", "result"])
    for people, group in runs.groupby("people"):
        for kind in ("question", "saved", "favourite"):
            waits = np.concatenate([result[kind] for result in group.result])
            rows[f"{people} people: {kind}"] = {
                "count": len(waits),
                "median, s": f"{np.median(waits):.2g}",
                "95%, s": f"{np.quantile(waits, 0.95):.2g}",
                "longest, s": f"{waits.max():.2g}",
                "under 1 s": f"{np.mean(waits < 1):.1%}",
            }
    return pd.DataFrame(rows).T.rename_axis("wait")


@contextmanager
def _server(path: Path, questions: int) -> Iterator[dict[str, str]]:
    command = [sys.executable, "-m", "botorch_skewpref", "serve", str(path), "--json"]
    command += ["--port", "0", "--questions", str(questions)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            first_line = process.stdout.readline()
            if not first_line:
                raise RuntimeError("The server did not start.")
            yield json.loads(first_line)
        finally:
            process.kill()


def _answer(
    links: dict[str, str],
    ideal: Array,
    seconds: float,
    rng: np.random.Generator,
    waits: dict[str, list[float]],
) -> None:
    """One person, who prefers what is near their ideal, and sometimes slips."""
    time.sleep(rng.uniform(0, seconds))
    start = time.perf_counter()
    token = _call(links, "join", links["participant_token"], {})["token"]
    while not (question := _call(links, "ask", token, {}))["done"]:
        waits["question"].append(time.perf_counter() - start)
        points = np.array([list(option.values()) for option in question["options"]])
        distances = np.square(points - ideal).sum(-1) + rng.normal(0, _NOISE_SD, len(points))
        time.sleep(seconds)
        start = time.perf_counter()
        answer = {"query": question["query"], "winner": int(distances.argmin())}
        # With a time, the models do all the work that the page's answers give them.
        _call(links, "tell", token, answer | {"seconds": seconds * rng.lognormal(0, 0.3)})
        waits["saved"].append(time.perf_counter() - start)
    start = time.perf_counter()
    _call(links, "favourite", token)
    waits["favourite"].append(time.perf_counter() - start)


def _watch(links: dict[str, str], has_ended: threading.Event) -> None:
    while not has_ended.wait(_POLL_SECONDS):
        _call(links, "status", links["organiser_token"])
        _call(links, "overview", links["organiser_token"])


def _call(links: dict[str, str], route: str, token: str, body: Any = None) -> Any:
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    with closing(HTTPConnection(urlsplit(links["participant_url"]).netloc)) as connection:
        if body is None:
            connection.request("GET", f"/api/{route}", headers=headers)
        else:
            connection.request("POST", f"/api/{route}", json.dumps(body), headers)
        response = connection.getresponse()
        reply = json.load(response)
    if response.status != 200:
        raise RuntimeError(f"/api/{route} replied with {response.status}: {reply}")
    return reply
