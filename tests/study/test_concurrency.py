"""One study under several threads, several processes, and a server's inference mode."""

import copy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from botorch_skewpref.study import Constraint, Real, Study, _history
from botorch_skewpref.study._asking import QueryGenerator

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def overtaken(tmp_path, monkeypatch, interfere, answers=1):
    """Ask, while another handle of the file acts between the choice and its saving."""
    study = Study(SPACE, tmp_path / "s.db", seed=0, initial_queries=1)
    for _ in range(answers):
        study.add(DUEL, 0)
    other = Study.load(tmp_path / "s.db")
    propose = QueryGenerator.propose
    proposals = []

    def propose_slowly(generator, history, request):
        proposal = propose(generator, history, request)
        if generator.surrogate is study._surrogate:
            proposals.append(proposal.options)
            if len(proposals) == 1:
                interfere(other, proposal.options)
        return proposal

    monkeypatch.setattr(QueryGenerator, "propose", propose_slowly)
    study.ask()
    return study, proposals


@pytest.mark.parametrize("answers", [0, 1], ids=["design", "model"])
@pytest.mark.parametrize("person", [None, "p"])
def test_two_handles_do_not_ask_the_same_duel(tmp_path, monkeypatch, answers, person):
    study, _ = overtaken(tmp_path, monkeypatch, lambda other, _: other.ask(person=person), answers)
    first, second = (sorted(map(str, query.options)) for query in study.open_queries)
    assert first != second


def test_a_query_heeds_a_range_that_was_narrowed_during_its_choice(tmp_path, monkeypatch):
    narrow = {"x": Real(0.5, 0.51)}
    study, _ = overtaken(tmp_path, monkeypatch, lambda other, _: other.update_space(narrow))
    (query,) = study.open_queries
    assert all(0.5 <= option["x"] <= 0.51 for option in query.options)


def test_a_query_heeds_a_rejection_during_its_choice(tmp_path, monkeypatch):
    study, proposals = overtaken(
        tmp_path, monkeypatch, lambda other, options: other.add(options[:1], rejected=[0])
    )
    (query,) = study.open_queries
    assert proposals[0][0] not in query.options


def test_an_unrelated_answer_does_not_cost_a_second_choice(tmp_path, monkeypatch):
    study, proposals = overtaken(tmp_path, monkeypatch, lambda other, _: other.add(DUEL, 1))
    assert [query.options for query in study.open_queries] == proposals
