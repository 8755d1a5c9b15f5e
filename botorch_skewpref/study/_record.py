"""The methods of a study that record answers and save them."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from botorch.exceptions import InputDataWarning

from botorch_skewpref._utils import check_count, check_options, recording_gradients
from botorch_skewpref.study._history import Asked, History, ask_event, tell_event
from botorch_skewpref.study._responses import Response, checked_person, order_of
from botorch_skewpref.study._search_space import (
    Answer,
    Option,
    Parameter,
    Space,
    by_person,
    copied,
    describe_parameters,
    parameters_from,
    python_scalar,
)
from botorch_skewpref.study._settings import check_askable
from botorch_skewpref.study._storage import Storage, StudyError
from botorch_skewpref.study._surrogate import Surrogate, check_can_fit, takes_confidence
from botorch_skewpref.study._tables import ReadOptions, read_answers, to_dataframe, write_csv

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Query:
    """A question for a person, as `Study.ask` returns it.

    Attributes:
        id: Its number in the study, from 1.
        options: The options to show, in this order. The order is random, except that an option
            given as `against` or `start` is first.
        person: Who is to answer, if they have a name.

    Example:
        >>> query = study.ask(person="Ann")
        >>> len(query.options), query.person
        (2, 'Ann')
    """

    id: int
    options: list[Option]
    _study: str = field(default="", repr=False, compare=False)
    person: str | None = None


class StudyBase:
    """The file of a study, and the methods that write to it.

    The history, the space and the models change in place, so they may be used only within
    `_read` or `_write`. These admit one thread at a time, and leave any inference mode, whose
    tensors could not be fitted.
    """

    _storage: Storage

    def __len__(self) -> int:
        """The number of answers, without those skipped or undone."""
        with self._read() as history:
            return len(history.answers)

    def __bool__(self) -> bool:
        return True

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        with self._read():
            return dict(self._surrogate.space.parameters)

    @property
    def open_queries(self) -> list[Query]:
        """The queries that await an answer, the oldest first."""
        with self._read() as history:
            return [self._query(history, i) for i in history.queries if i not in history.responses]

    @property
    def people(self) -> list[str]:
        """The names of those who have answered."""
        with self._read() as history:
            return [name for name in by_person(history.answers) if name is not None]

    def query(self, number: int) -> Query:
        """Look up a query, whether or not it was answered.

        Args:
            number: The query's `id`.

        Returns:
            The query.

        Raises:
            StudyError: If the study has no such query.

        Example:
            >>> query = study.ask()
            >>> study.query(query.id) == query
            True
        """
        with self._read() as history:
            if number not in history.queries:
                raise StudyError(f"{number!r} is not a query of this study.")
            return self._query(history, number)

    def tell(
        self,
        query: Query | int,
        winner: int | None = None,
        *,
        tie: bool = False,
        ranking: Sequence[int | Sequence[int]] | None = None,
        rejected: Sequence[int] | None = None,
        confidence: float | None = None,
        seconds: float | None = None,
    ) -> None:
        """Record the answer to a query. If the study has a file, it is on disk when this returns.

        Args:
            query: An open query, whose `options` may have been reordered. Or its `id`, in which
                case indices refer to the order in which the options were asked.
            winner: The index in `query.options` of the option that the person picked.
            tie: Instead of `winner`, that the person could not tell the options apart.
            ranking: Instead of `winner`, indices from the best down. Options left out rank below
                the rest, and an inner list holds options whose order is unknown.
            rejected: Indices of options that failed or are unacceptable. The rest of the answer is
                about the others, and can be left out if at most one is left.
            confidence: How sure the person was. Higher is surer, and only the order among one
                person's answers counts. It is stored with any answer, and used for duels.
            seconds: The response time. It is used in place of confidence, faster meaning surer, for
                a person who never gave a confidence for a duel.

        Raises:
            StudyError: If the query is not this study's, is already answered or skipped, or its
                options were changed.
            InputDataError: If not exactly one of `winner`, `tie` and `ranking` is given, an index
                is invalid, an option is both preferred and rejected, `confidence` or `seconds` is
                infinite or not a number, or `seconds` is negative.
            UnsupportedError: If the study would exceed a size limit, or its strategy uses Laplace's
                approximation and an answer is not a plain duel.

        Example:
            >>> study.tell(study.ask(), winner=0, confidence=3, seconds=2.5)
            >>> study.tell(study.ask(), tie=True)
            >>> study.tell(study.ask(3), ranking=[2, 0], rejected=[1])
        """
        response = Response(
            winner=winner,
            tie=tie,
            ranking=ranking,
            rejected=rejected,
            confidence=confidence,
            seconds=seconds,
        )
        with self._write() as (history, events):
            number = self._open_id(history, query)
            asked = history.queries[number]
            order = self._order_shown(query, asked)
            answer = response.as_answer(asked, order)
            check_can_fit(self._surrogate, history.answers, [answer])
            events.append(tell_event(number, answer))
        self._warn_if_confidence_is_unused([answer], stacklevel=2)

    def skip(self, query: Query | int) -> None:
        """Close a query without an answer. The next query shows other options if it can.

        Args:
            query: An open query, or its `id`.

        Raises:
            StudyError: If the query is not this study's, is already answered or skipped, or its
                options were changed.

        Example:
            >>> study.skip(study.ask())
            >>> study.open_queries
            []
        """
        with self._write() as (history, events):
            number = self._open_id(history, query)
            self._order_shown(query, history.queries[number])
            events.append({"kind": "skip", "query": number})

    def undo(self, *, person: str | None = None) -> Query:
        """Take back the latest answer or skip.

        Args:
            person: Take back this person's latest. By default, the latest of anyone.

        Returns:
            Its query, which is open again.

        Raises:
            StudyError: If there is nothing to undo.

        Example:
            >>> query = study.undo()
            >>> study.tell(query, winner=1)
        """
        return self._undo(lambda name: person is None or name == person)

    def add(
        self,
        options: Sequence[Option],
        winner: int | None = None,
        *,
        tie: bool = False,
        ranking: Sequence[int | Sequence[int]] | None = None,
        rejected: Sequence[int] | None = None,
        person: str | None = None,
        confidence: float | None = None,
        seconds: float | None = None,
    ) -> None:
        """Record an answer about options that the study did not choose.

        Args:
            options: From 2 to 32 options, within the parameters' ranges. One alone can be added if
                it is `rejected`.
            winner: The index in `options` of the option that the person picked.
            tie: Instead of `winner`, that the person could not tell the options apart.
            ranking: Instead of `winner`, indices from the best down. Options left out rank below
                the rest, and an inner list holds options whose order is unknown.
            rejected: Indices of options that failed or are unacceptable. The rest of the answer is
                about the others, and can be left out if at most one is left.
            person: Who answered.
            confidence: How sure the person was. Higher is surer, and only the order among one
                person's answers counts. It is stored with any answer, and used for duels.
            seconds: The response time. It is used in place of confidence, faster meaning surer, for
                a person who never gave a confidence for a duel.

        Raises:
            ValueError: If there are too few options.
            InputDataError: If an option does not fit the space, `person` is not a name, not exactly
                one of `winner`, `tie` and `ranking` is given, or an index, `confidence` or
                `seconds` is invalid.
            UnsupportedError: If the study would exceed a size limit, or its strategy uses Laplace's
                approximation and an answer is not a plain duel.

        Example:
            >>> study.add([{"sugar": 12, "tea": "green"}, {"sugar": 35, "tea": "black"}], winner=0)
            >>> study.add([{"sugar": 50, "tea": "green"}], rejected=[0])
        """
        check_count("len(options)", len(options), least=2 if rejected is None else 1)
        check_options(len(options))
        asked = Asked(list(options), checked_person(person))
        response = Response(
            winner=winner,
            tie=tie,
            ranking=ranking,
            rejected=rejected,
            confidence=confidence,
            seconds=seconds,
        )
        self._add([response.as_answer(asked, range(len(options)))], bounded=True)

    def add_table(
        self,
        table: str | Path | pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        ignore: Sequence[str] = (),
        categorical: Sequence[str] = (),
        encoding: str | None = None,
        decimal: str | None = None,
        values: Mapping[Any, Any] | None = None,
    ) -> None:
        """Record all the answers in a table, or none if any is invalid.

        The manual's page on tables describes the layouts.

        Args:
            table: A CSV, TSV, xlsx, JSON, Parquet or PrefLib file, or a DataFrame.
            columns: Maps roles, such as `"query"`, `"chosen"` or `"person"`, to the table's
                headings.
            ignore: Columns that do not describe the options.
            categorical: Columns to read as categories even if they hold numbers.
            encoding: The text encoding. By default it is detected.
            decimal: The decimal separator, `"."` or `","`. By default it is detected.
            values: What each code in the winner's column means: a side such as `"left"`, or
                `"tie"`, `"none"` (all are rejected) or `"skip"`.

        Raises:
            TableError: If the table is unreadable or ambiguous, or does not fit the space.
            UnsupportedError: If the study would exceed a size limit, or its strategy uses Laplace's
                approximation and an answer is not a plain duel.

        Example:
            >>> import pandas as pd
            >>> rows = [[1, "yes", 5, "green"], [1, "no", 20, "black"]]
            >>> table = pd.DataFrame(rows, columns=["query", "liked", "sugar", "tea"])
            >>> study.add_table(table, columns={"chosen": "liked"})
        """
        with self._read():
            space = self._surrogate.space
        reading = ReadOptions(
            columns, ignore, categorical, encoding, decimal, labels=space.labels, values=values
        )
        self._add(read_answers(table, space.parameters, reading), bounded=False)

    def update_space(self, changes: Mapping[str, Parameter]) -> None:
        """Change ranges or steps, or add categories. Every answer is kept, and the change is saved.

        Args:
            changes: New parameters, by the names of those that they replace. Each must be of the
                same kind as before, except that an `Integer` may become a `Real`.

        Raises:
            InputDataError: If a name is unknown, a kind changes, a category is dropped, an earlier
                option becomes invalid (such as 0 on a log scale), or no option satisfies the
                constraints.
            CandidateGenerationError: If fewer than two distinct options would be feasible.

        Example:
            >>> study.update_space({"sugar": Real(0, 80)})
            >>> study.space["sugar"].high
            80.0
        """
        with self._write() as (history, events):
            space = self._surrogate.space.with_parameters(changes)
            if space.parameters == self._surrogate.space.parameters:
                return
            for number, asked in history.queries.items():
                for option in asked.options:
                    space.check_values(
                        {n: option[n] for n in changes}, f"Query {number}", bounded=False
                    )
            check_askable(space, self._settings["strategy"])
            events.append({"kind": "space", "parameters": describe_parameters(space.parameters)})

    def save(self, path: str | Path) -> None:
        """Write the study to a new file.

        A study that was in memory is kept in that file from now on. One that already has a file
        goes on using it, and the new file is a copy.

        Args:
            path: The file to write.

        Raises:
            StudyError: If another file exists at `path`, or it cannot be written.

        Example:
            >>> study.save("tea.db")
        """
        target = Path(path).expanduser().absolute()
        with self._lock:
            if not self._is_own_file(target):
                self._storage.save(target)
            if self._storage.path is None:
                self._storage = Storage(target, None)

    def to_dataframe(self) -> pd.DataFrame:
        """Export the answers in the long layout, with a row for each option of each answer.

        Returns:
            A DataFrame of `query`, `rank`, any labels, and the parameters. It also has the columns
            `person`, `rejected`, `confidence` and `seconds` if any answer has one.

        Example:
            >>> list(study.to_dataframe().columns)
            ['query', 'rank', 'sugar', 'tea']
        """
        with self._read() as history:
            answers = {i: answer for i, answer in history.responses.items() if answer}
            space = self._surrogate.space
        return to_dataframe(space, answers)

    def to_csv(self, path: str | Path) -> None:
        """Write `to_dataframe()` as CSV, escaping text that a spreadsheet would misread.

        Args:
            path: The file to write. An existing one is replaced.

        Raises:
            StudyError: If `path` is a database, such as a study's own file.
            OSError: If it cannot be written.

        Example:
            >>> study.to_csv("answers.csv")
            >>> len(Study.from_table("answers.csv")) == len(study)
            True
        """
        write_csv(self.to_dataframe(), path)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a study in a file shares that file; one of a study in memory is its own."""
        with self._lock:
            path = self._storage.path
            source = self._storage.image() if path is None else str(path)
        return (
            object.__new__,
            (type(self),),
            {"format": 1, "source": source, "overrides": self._overrides},
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        source = state["source"]
        storage = (
            Storage(None, None, source) if isinstance(source, bytes) else Storage(source, None)
        )
        self._open(storage, state["overrides"])

    @recording_gradients()
    def _open(self, storage: Storage, overrides: dict[str, Any]) -> None:
        self._lock = threading.RLock()
        self._storage = storage
        self._overrides = overrides
        self._settings = {**storage.settings, **overrides}
        self._first_space = Space.from_description(self._settings["space"])
        self._surrogate = self._new_surrogate(self._first_space)
        self._being_read: History | None = None
        self._num_space_updates = 0
        self._follow(storage.read())

    def _new_surrogate(self, space: Space) -> Surrogate:
        return Surrogate(space, self._settings["strategy"], self._settings["seed"])

    @contextmanager
    def _read(self) -> Iterator[History]:
        """A nested read does not look at the file again, so several reports can share one fit."""
        with self._lock, recording_gradients():
            outer = self._being_read
            self._being_read = self._follow(self._storage.read()) if outer is None else outer
            try:
                yield self._being_read
            finally:
                self._being_read = outer

    @contextmanager
    def _write(self) -> Iterator[tuple[History, list[dict[str, Any]]]]:
        with self._lock, recording_gradients(), self._storage.write() as (history, events):
            yield self._follow(history), events

    def _follow(self, history: History) -> History:
        """Apply any update of the space, whichever process made it."""
        if len(history.spaces) > self._num_space_updates:
            space = self._first_space.with_parameters(parameters_from(history.spaces[-1]))
            self._surrogate = self._new_surrogate(space)
            self._num_space_updates = len(history.spaces)
        return history

    def _undo(self, is_wanted: Callable[[str | None], bool]) -> Query:
        """Take back the latest response whose person (a name or `None`) passes `is_wanted`."""
        with self._write() as (history, events):
            for number in reversed(history.responses):
                if is_wanted(history.queries[number].person):
                    events.append({"kind": "undo", "query": number})
                    return self._query(history, number)
            raise StudyError("There is no answer to undo.")

    def _is_own_file(self, path: Path) -> bool:
        return self._storage.path is not None and path.resolve() == self._storage.path.resolve()

    def _query(self, history: History, number: int) -> Query:
        asked = history.queries[number]
        return Query(number, list(map(copied, asked.options)), self._settings["id"], asked.person)

    def _open_id(self, history: History, query: Query | int) -> int:
        number: Any = query.id if isinstance(query, Query) else query
        number = python_scalar(number)
        foreign = isinstance(query, Query) and query._study != self._settings["id"]
        if foreign or type(number) is not int or number not in history.queries:
            raise StudyError(f"{query!r} is not a query of this study.")
        if number in history.responses:
            raise StudyError(f"Query {number} has already been answered or skipped.")
        return number

    def _order_shown(self, query: Query | int, asked: Asked) -> list[int]:
        """For each of `query.options`, which the user may have reordered, its index as asked."""
        if not isinstance(query, Query):
            return list(range(len(asked.options)))
        order = order_of(query.options, asked.options, self._surrogate.space)
        # The copies of a study share its id, so only the contents tell their queries apart.
        if order is None or query.person != asked.person:
            raise StudyError(
                f"This is not query {query.id} as this study asked it: its options were changed, "
                "or it belongs to a copy of the study. To record other options, use `add`."
            )
        return order

    def _checked(self, options: Sequence[Option], bounded: bool) -> list[Option]:
        return [
            self._surrogate.space.check(o, f"Option {i}", bounded) for i, o in enumerate(options)
        ]

    def _add(self, answers: list[Answer], bounded: bool) -> None:
        with self._write() as (history, events):
            answers = [a._replace(options=self._checked(a.options, bounded)) for a in answers]
            check_can_fit(self._surrogate, history.answers, answers)
            for number, answer in enumerate(answers, len(history.queries) + 1):
                events += [
                    ask_event(number, answer.options, answer.person),
                    tell_event(number, answer),
                ]
        self._warn_if_confidence_is_unused(answers, stacklevel=3)

    def _warn_if_confidence_is_unused(self, answers: list[Answer], stacklevel: int) -> None:
        # Times need no warning, as the widget always records them.
        is_given = any(answer.confidence is not None for answer in answers)
        if is_given and not takes_confidence(self._surrogate.model_class):
            warnings.warn(
                f"The strategy {self._settings['strategy']!r} rests on Laplace's approximation, "
                "which cannot use `confidence`. It is stored all the same.",
                InputDataWarning,
                stacklevel=stacklevel + 1,
            )
