"""The waits of a study as its answers grow, and under torch's default number of threads."""

from __future__ import annotations

import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

from botorch_skewpref.benchmarks._results import in_new_process, isolated, memory_mb
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem
from botorch_skewpref.study import Real, Study

_FUNCTION = "hartmann6"
# Five rounds of the default strategy. Up to 1,000 answers they include a refit.
_STEPS = 20
# Enough to compile the loops of every solver.
_WARM_UP_ANSWERS = 30, 450


class _SimulatedStudy:
    """A study in memory that starts with a noisy person's answers to random duels."""

    def __init__(self, answers: int, seed: int) -> None:
        problem = get_problem(_FUNCTION)
        self._person = SimulatedPerson(problem, noisy=True, seed=seed)
        names = [f"x{j}" for j in range(problem.dim)]
        duels = [self._person.rank(self._person.random_options()) for _ in range(answers)]
        table = pd.DataFrame(torch.cat(duels).numpy(), columns=names)
        self._study = Study(dict.fromkeys(names, Real(0, 1)), seed=seed)
        self._study.add_table(table.assign(query=table.index // 2, rank=1 + table.index % 2))

    def time_first_question(self) -> float:
        start = time.perf_counter()
        self._query = self._study.ask()
        return time.perf_counter() - start

    def time_next_question(self) -> float:
        winner = int(self._person.perceive(self._study.encode(self._query.options)).argmax())
        start = time.perf_counter()
        self._study.tell(self._query, winner)
        self._query = self._study.ask()
        return time.perf_counter() - start


def growth_run(answers: int, seed: int) -> dict[str, dict[str, float]]:
    """Time the first question and the next few, on one thread, until there are `answers`."""
    return {f"{answers:,} answers": in_new_process(_growth, answers, seed)}


def threads_run(answers: int, busy: bool, seed: int) -> dict[str, dict[str, float]]:
    """Time the next question with the default threads and with one, in turn.

    Args:
        answers: How many the study ends with.
        busy: Whether another program keeps one core busy meanwhile.
        seed: Picks the duels.
    """
    with _busy_core() if busy else nullcontext():
        result = in_new_process(_threads, answers, seed)
    return {f"{answers:,} answers, {'a busy core' if busy else 'idle'}": result}


def _warm_up() -> None:
    for answers in _WARM_UP_ANSWERS:
        _SimulatedStudy(answers, seed=0).time_first_question()


def _growth(answers: int, seed: int) -> dict[str, Any]:
    with isolated(seed):
        _warm_up()
        study = _SimulatedStudy(answers - _STEPS, seed)
        first = study.time_first_question()
        waits = [study.time_next_question() for _ in range(_STEPS)]
    return {
        "first question, seconds": first,
        "next question, seconds": np.mean(waits),
        "longest of those": max(waits),
        "peak MB": memory_mb("VmHWM") or math.nan,
    }


def _threads(answers: int, seed: int) -> dict[str, float]:
    _warm_up()
    on_default, on_one = (_SimulatedStudy(answers - _STEPS, seed) for _ in range(2))
    on_default.time_first_question()
    on_one.time_first_question()
    default_waits = []
    ratios = []
    for _ in range(_STEPS):
        default_waits.append(on_default.time_next_question())
        with threadpool_limits(1):
            ratios.append(default_waits[-1] / on_one.time_next_question())
    # Medians, as a full garbage collection takes longer than a question and falls on either.
    return {
        "threads": float(torch.get_num_threads()),
        "seconds": float(np.median(default_waits)),
        "over one thread's": float(np.median(ratios)),
    }


@contextmanager
def _busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
        try:
            yield
        finally:
            rival.kill()
