"""A study that many people answer at once, so that saving an answer never waits for a fit."""

from __future__ import annotations

import math
import threading
import time
import warnings
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref._utils import listening_for_progress, recording_gradients, seeded
from botorch_skewpref.strategies._optim import TooFewOptionsError
from botorch_skewpref.study._history import History
from botorch_skewpref.study._load_shedding import LoadSheddingSurrogate
from botorch_skewpref.study._record import Query
from botorch_skewpref.study._reports._warnings import context_warnings
from botorch_skewpref.study._responses import Response
from botorch_skewpref.study._search_space import Answer, Option, Real, Space
from botorch_skewpref.study._storage import Storage, StudyError
from botorch_skewpref.study._study import Study
from botorch_skewpref.study._surrogate import Surrogate, check_can_fit

# After a refit in the background, the next waits this many times as long as that took.
_REST_FACTOR = 4.0
# Background work pauses for questions for at most this long at each step.
_GIVE_WAY_SECONDS = 0.5
# Time for the next question in a queue to begin.
_HANDOVER_SECONDS = 0.02

_S = TypeVar("_S", bound=Study)


class NotFoundError(StudyError):
    """There is no such person, or they have no such query."""


class ConflictError(StudyError):
    """The request contradicts what has been recorded."""


class Progress(NamedTuple):
    """A person's progress through their questions.

    Attributes:
        answered: The number of their answers, not counting skips.
        done: Whether they have given all that are wanted.
        undoable: The query that `undo` would reopen, if any.
    """

    answered: int
    done: bool
    undoable: int | None


class _Given(NamedTuple):
    query: int
    num_spaces: int


class _AskingStudy(Study):
    _surrogate: LoadSheddingSurrogate

    def _new_surrogate(self, space: Space) -> Surrogate:
        return LoadSheddingSurrogate(space, self._settings["strategy"], self._settings["seed"])


class ConcurrentStudy:
    """Three `Study` objects on one file: to record, to ask and to report.

    Each has its own lock and models. Only `ask`, `favourite` and the `reporter` ever fit.

    Args:
        study: A study that is kept in a file.
        k: How many options a query has.
        questions: How many answers are wanted from each person, or `None` for any number.

    Attributes:
        recorder: The study for calls that need no model.
        reporter: The study for reports on the whole panel.
    """

    def __init__(self, study: Study, k: int, questions: int | None) -> None:
        if study._storage.path is None:
            raise StudyError(
                "This study lives in memory, where people's answers would be lost. Give it a file "
                "with `study.save(path)`."
            )
        self.path: Path = study._storage.path
        self.id: str = study._settings["id"]
        self.k = k
        self.questions = questions
        self.recorder = _reopened(study, Study)
        self.reporter = _reopened(study, Study)
        self._asker = _reopened(study, _AskingStudy)
        # The query that each person was given last, which stays theirs until they respond,
        # or the space changes.
        self._current: dict[str, _Given] = {}
        self._refit: threading.Thread | None = None
        self._rest_until = -math.inf
        self._not_asking = threading.Event()
        self._not_asking.set()
        self.takes_only_duels = self._asker._surrogate.takes_only_duels
        self._check_askable()
        for message in context_warnings(self.space):
            warnings.warn(message, InputDataWarning, stacklevel=3)

    @property
    def space(self) -> Space:
        """The parameters, with any catalogue."""
        with self.recorder._read():
            return self.recorder._surrogate.space

    def answers(self) -> list[Answer]:
        """Everyone's answers, the oldest first."""
        with self.recorder._read() as history:
            return history.answers

    def names(self) -> set[str]:
        """The names of everyone who has been asked."""
        with self.recorder._read() as history:
            return {asked.person for asked in history.queries.values() if asked.person is not None}

    def progress(self, person: str) -> Progress:
        """A person's progress through their questions."""
        with self.recorder._read() as history:
            return self._progress(history, person)

    def open_query(self, person: str) -> Query | None:
        """The query that awaits a person's answer, if there is one."""
        with self.recorder._read() as history:
            if self._progress(history, person).done:
                return None
            current = self._current.get(person)
            is_valid = current is not None and current.num_spaces == len(history.spaces)
            if current and is_valid and current.query not in history.responses:
                return self.recorder._query(history, current.query)
            return self.recorder._waiting_query(self.k, person)

    def ask(self, person: str, busy: bool) -> Query | None:
        """A person's open or next query, or `None` if they are done.

        Args:
            person: Who will answer.
            busy: Whether so many are answering that the population is refitted in the background.
        """
        with self._asker._lock:
            query = self.open_query(person)
            if query is None and not self.progress(person).done:
                self._asker._surrogate.busy = busy
                self._not_asking.clear()
                try:
                    query = self._asker.ask(self.k, person=person)
                finally:
                    self._not_asking.set()
                self._remember(person, query)
                if busy:
                    self._start_refit_if_due()
            return query

    def respond(self, person: str, number: int, keywords: dict[str, Any] | None) -> None:
        """Record a response to a person's own query. A repeat of it changes nothing.

        Args:
            person: Who responds.
            number: The query's id.
            keywords: All the keywords of `Study.tell`, or `None` to skip.
        """
        with self.recorder._read() as history:
            _check_owner(history, person, number)
            if number in history.responses:
                if not _is_repeat(history, number, keywords):
                    raise ConflictError(f"Query {number} already has another answer.")
            elif self._progress(history, person).done:
                raise ConflictError(f"All {self.questions} questions have been answered.")
            elif keywords is None:
                self.recorder.skip(number)
            else:
                self.recorder.tell(number, **keywords)

    def undo(self, person: str, number: int | None) -> Query:
        """Reopen a person's last query.

        Args:
            person: Whose query to reopen.
            number: The id that it is expected to have, which makes a repeated call harmless.
        """
        with self.recorder._read() as history:
            if number is not None:
                _check_owner(history, person, number)
                if number not in history.responses:
                    return self.recorder._query(history, number)
            last = self._progress(history, person).undoable
            if last is None:
                raise ConflictError("There is no answer to undo.")
            if number not in (None, last):
                raise ConflictError(f"Only the last query, {last}, can be reopened.")
            query = self.recorder.undo(person=person)
            self._remember(person, query)
            return query

    def favourite(self, person: str, busy: bool) -> Option | None:
        """A person's recommendation, unless they have no answer or have rejected everything."""
        # With many items people are pooled, so the recommendation would be everyone's.
        if not self.progress(person).answered or self.space.has_many_items:
            return None
        # The asker's population is up to date, where the reporter would fit it afresh.
        with self._asker._read() as history, suppress(StudyError):
            self._asker._surrogate.busy = busy
            report = self._asker._report_for(history, person, None)
            return report.allowed.decode(report.recommendation)
        return None

    def giving_way(self) -> AbstractContextManager[None]:
        """A context in which fits pause while a question is chosen, as threads share the GIL."""
        return listening_for_progress(self._give_way)

    def _remember(self, person: str, query: Query) -> None:
        with self.recorder._read() as history:
            self._current[person] = _Given(query.id, len(history.spaces))

    def _give_way(self) -> None:
        deadline = time.monotonic() + _GIVE_WAY_SECONDS
        while not self._not_asking.is_set() and time.monotonic() < deadline:
            self._not_asking.wait(deadline - time.monotonic())
            time.sleep(_HANDOVER_SECONDS)

    def _start_refit_if_due(self) -> None:
        surrogate = self._asker._surrogate
        is_running = self._refit is not None and self._refit.is_alive()
        if surrogate.has_population and not is_running and time.monotonic() >= self._rest_until:
            self._refit = threading.Thread(target=self._refit_population, args=[surrogate])
            self._refit.start()

    def _refit_population(self, surrogate: LoadSheddingSurrogate) -> None:
        # Never during a report, so that at most one other fit competes with questions.
        with self.reporter._lock, self.giving_way(), recording_gradients():
            start = time.monotonic()
            if not (answers := self.answers()):
                return
            fit = surrogate.fit_population(answers)
            end = time.monotonic()
        self._rest_until = end + _REST_FACTOR * (end - start)
        with self._asker._lock:
            surrogate.use_population(fit)

    def _progress(self, history: History, person: str) -> Progress:
        own = [number for number in history.responses if history.queries[number].person == person]
        answered = sum(history.responses[number] is not None for number in own)
        done = self.questions is not None and answered >= self.questions
        return Progress(answered, done, own[-1] if own else None)

    def _check_askable(self) -> None:
        """Raise at the start any error that every query of `k` options would run into."""
        space = self.space
        try:
            with seeded(0):
                points = space.domain().space_filling_design(self.k, space.encode([]))
        except TooFewOptionsError as error:
            raise InputDataError(f"The study has fewer than {self.k} options to show.") from error
        answer = Answer([space.decode(point) for point in points], list(range(self.k)))
        check_can_fit(self._asker._surrogate, [], [answer])


def warm_up() -> None:
    """Compile or load the numerical code, so that the first people do not wait for that."""
    study = Study({"x": Real(0, 1), "y": Real(0, 1)}, seed=0, initial_queries=1)
    for seconds in (1, 2):  # Times are used once two of them differ.
        study.add(
            [{"x": 0, "y": 0}, {"x": 1, "y": 1 / seconds}], 0, person="warm-up", seconds=seconds
        )
    study.ask(person="warm-up")
    study.recommend(person="warm-up")


def _reopened(study: Study, cls: type[_S]) -> _S:
    other = cls.__new__(cls)
    other._open(Storage(study._storage.path, None), study._overrides)
    return other


def _check_owner(history: History, person: str, number: int) -> None:
    if number not in history.queries or history.queries[number].person != person:
        raise NotFoundError(f"You have no query {number}.")


def _is_repeat(history: History, number: int, keywords: dict[str, Any] | None) -> bool:
    """Whether a response equals the recorded one, ignoring `seconds`, as a retry may differ."""
    recorded = history.responses[number]
    if recorded is None or keywords is None:
        return recorded is None and keywords is None
    asked = history.queries[number]
    answer = Response(**keywords).as_answer(asked, range(len(asked.options)))
    return answer._replace(seconds=recorded.seconds) == recorded
