"""One study under several threads, several processes, and a server's inference mode."""

import copy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from botorch_skewpref.study import Constraint, Real, Study, _history

SPACE = {"x": Real(0, 1), "y": Real(0, 1)}
DUEL = [{"x": 0.1, "y": 0.2}, {"x": 0.7, "y": 0.4}]
READERS = {
    "len": len,
    "people": lambda study: study.people,
    "open_queries": lambda study: study.open_queries,
    "query": lambda study: study.query(1),
    "to_dataframe": Study.to_dataframe,
    "ask": Study.ask,
    "model": lambda study: study.model,
    "best": Study.best,
    "panel": Study.panel,
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_no_thread_can_write_while_another_reads_the_history(read, monkeypatch):
    study = Study(SPACE, seed=0)
    study.add(DUEL, 0, person="p")
    could_write = []

    def try_to_write():
        could_write.append(study._lock.acquire(blocking=False))
        if could_write[-1]:
            study._lock.release()

    def watched(history, name):
        if name in ("queries", "responses"):
            writer = threading.Thread(target=try_to_write)
            writer.start()
            writer.join()
        return object.__getattribute__(history, name)

    monkeypatch.setattr(_history.History, "__getattribute__", watched)
    read(study)
    assert could_write and not any(could_write)


def test_people_in_threads_lose_no_answer():
    study = Study(SPACE, seed=0)

    def take_part(person):
        for _ in range(4):
            study.tell(study.ask(person=person), 0)
            study.tell(study.undo(person=person), 1)
            assert person in study.people and len(copy.copy(study)) <= len(study)
            assert study.best(person=person).keys() == SPACE.keys()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(take_part, "abc"))
    finally:
        sys.setswitchinterval(interval)
    assert study.to_dataframe()["rank"].tolist() == [2, 1] * 12 and not study.open_queries


@pytest.mark.parametrize("person", [None, "p"])
@pytest.mark.parametrize("mode", [torch.inference_mode, torch.no_grad])
def test_the_grad_mode_changes_nothing(mode, person):
    def play():
        limit = Constraint({"x": 1, "y": 1}, high=1.5)
        study = Study(SPACE, seed=0, constraints=[limit], initial_queries=1)
        study.add(DUEL, 0, person=person)
        study.update_space({"x": Real(0, 2)})
        study.tell(study.ask(person=person), 0, rejected=[1])
        reports = study.ranking(), study.recommend(), study.expected_gain()
        return study, reports, study.model.posterior(study.encode(DUEL)).mean.tolist()

    plain, *expected = play()
    with mode():
        study, *found = play()
    assert found == expected and study.ask(person=person) == plain.ask(person=person)
