"""Ask and tell."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import torch
from botorch.exceptions import InputDataError, UnsupportedError

from botorch_skewpref._learning import Learner
from botorch_skewpref._spaces import Answer, Constraint, Option, Parameter, Space
from botorch_skewpref._support import check_answers, check_count, check_options, draw_seed, seeded
from botorch_skewpref._tables import read_table, to_dataframe, write_csv
from botorch_skewpref.models import LaplacePreferentialGP, PreferentialGP
from botorch_skewpref.study._report import RankedOption, Report
from botorch_skewpref.study._responses import as_ranking, check_room
from botorch_skewpref.study._storage import History, Storage, StudyError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Query:
    """A question for the person.

    Attributes:
        id: Its number in the study, from 1.
        options: The options to show, in this order, which is random.
    """

    id: int
    options: list[Option]
    _study: str = field(default="", repr=False, compare=False)


class Study:
    """Finds the option that a person likes best, one question at a time.

    Args:
        space: Parameters by name. It may be `None` if there are `candidates`.
        path: A file to keep the study in, which is resumed if it exists. Without one the
            study lives in memory.
        seed: Repeats a study, given the same answers. Defaults to that of the file, or
            to a number from torch's generator.
        constraints: Linear constraints on the options asked.
        candidates: The only options that may be asked, as dicts.
        strategy: A name in `STRATEGIES`. Defaults to that of the file, or to `"default"`.
        initial_queries: How many answers come from a space-filling design. Defaults to
            that of the file, or to one more than the parameters, at most 10.

    Example:
        >>> study = Study({"sugar": Real(0, 50), "tea": Categorical(["green", "black"])})
        >>> query = study.ask()
        >>> study.tell(query, winner=0)
        >>> study.best()
    """

    def __init__(
        self,
        space: Mapping[str, Parameter] | None = None,
        path: str | Path | None = None,
        seed: int | None = None,
        *,
        constraints: Sequence[Constraint] = (),
        candidates: Sequence[Option] | None = None,
        strategy: str | None = None,
        initial_queries: int | None = None,
    ) -> None:
        wanted = Space(space, constraints, candidates)
        given: dict[str, Any] = {}
        for name, count in (("seed", seed), ("initial_queries", initial_queries)):
            if count is not None:
                check_count(name, count, least=0)
                given[name] = int(count)
        if strategy is not None:
            if not isinstance(strategy, str):
                raise InputDataError("A study saves its strategy, so that must be a name.")
            given["strategy"] = strategy
        settings: dict[str, Any] = {
            "id": uuid.uuid4().hex,
            "space": wanted.describe(),
            "seed": draw_seed() if seed is None else seed,
            "strategy": "default",
            "initial_queries": min(len(wanted.parameters) + 1, 10),
            **given,
        }
        # Whatever is wrong with the arguments shows here, before a file is made.
        with seeded(0):
            Learner(wanted, settings["strategy"], 0).explore(2, [])
        self._open(Storage(path, settings), given)
        if difference := self._space.difference_from(wanted):
            raise StudyError(
                f"{path} holds a study of a different space: {difference}. Use Study.load, "
                "or another file."
            )

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open a saved study, with the space and the settings that it was made with."""
        study = cls.__new__(cls)
        study._open(Storage(path, None), {})
        return study

    @classmethod
    def from_table(
        cls,
        table: str | Path | pd.DataFrame,
        path: str | Path | None = None,
        seed: int | None = None,
        *,
        space: Mapping[str, Parameter] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        constraints: Sequence[Constraint] = (),
        strategy: str | None = None,
        **reading: Any,
    ) -> Self:
        """Start a study from a table of answers, in either layout of `docs/tables.md`.

        Args:
            table: A CSV, TSV or xlsx file, or a DataFrame.
            path: A file to keep the study in, which must hold no answers yet.
            seed: As for `Study`.
            space: Parameters for some columns. The others' are inferred from their values.
            bounds: The range to search for some numeric columns, in place of the data's.
            constraints: As for `Study`.
            strategy: As for `Study`.
            **reading: As for `add_table`.

        Returns:
            The study, whose next question already uses the model.
        """
        parameters, answers = read_table(table, space or {}, bounds or {}, **reading)
        study = cls(
            parameters, path, seed, constraints=constraints, strategy=strategy, initial_queries=0
        )
        if len(study):
            raise StudyError(f"{path} already has answers. Use Study.load, then add_table.")
        study._add(answers, bounded=False)
        return study

    def __len__(self) -> int:
        """The number of answers, without those skipped or undone."""
        return len(self._storage.read().answers)

    def __bool__(self) -> bool:
        return True

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._space.parameters)

    @property
    def open_queries(self) -> list[Query]:
        """The queries that await an answer, the oldest first."""
        history = self._storage.read()
        return [self._query(history, i) for i in history.queries if i not in history.responses]

    @property
    def model(self) -> PreferentialGP:
        """A copy of the BoTorch model, fitted to all answers. It takes `encode`d options."""
        return self._learner.model(self._storage.read().answers)

    def encode(self, options: Sequence[Option]) -> torch.Tensor:
        """Turn `n` options into the `n x d` points that `model` takes."""
        return self._space.encode(self._checked(options, bounded=False))

    def ask(self, k: int = 2) -> Query:
        """Choose `k` distinct options to show. Several queries may be open at once."""
        check_count("k", k, least=2)
        check_options(k)
        history = self._storage.read()
        answers = history.answers
        check_answers(len(answers) + 1)
        with seeded(self._learner.seed, history.length):
            if len(answers) < max(self._initial_queries, 1):
                shown = [option for options in history.queries.values() for option in options]
                options = self._learner.explore(k, shown)
            else:
                options = self._learner.propose(answers, k, _unanswered(history))
            options = [options[i] for i in torch.randperm(k)]
        with self._storage.write() as (history, events):
            number = len(history.queries) + 1
            events.append({"kind": "ask", "query": number, "options": options})
        return Query(number, options, self._id)

    def tell(
        self,
        query: Query | int,
        winner: int | None = None,
        *,
        tie: bool = False,
        ranking: Sequence[int | Sequence[int]] | None = None,
    ) -> None:
        """Record an answer. It is on the disk when this returns.

        Args:
            query: An open query, or its id.
            winner: The index in `query.options` of the option that the person picked.
            tie: Instead, that they could not tell the options apart.
            ranking: Instead, indices from the best down. Options left out rank below the
                rest, and an inner list holds options whose order is unknown.
        """
        with self._storage.write() as (history, events):
            number = self._open_id(history, query)
            order = as_ranking(len(history.queries[number]), winner, tie, ranking)
            self._check_room(history, [(history.queries[number], order)])
            events.append({"kind": "tell", "query": number, "ranking": order})

    def skip(self, query: Query | int) -> None:
        """Close a query without an answer. The next one shows other options if it can."""
        with self._storage.write() as (history, events):
            events.append({"kind": "skip", "query": self._open_id(history, query)})

    def undo(self) -> Query:
        """Take back the latest answer or skip, and return its query, which is open again."""
        with self._storage.write() as (history, events):
            if not history.responses:
                raise StudyError("There is no answer to undo.")
            number = next(reversed(history.responses))
            events.append({"kind": "undo", "query": number})
        return self._query(history, number)

    def add(
        self,
        options: Sequence[Option],
        winner: int | None = None,
        *,
        tie: bool = False,
        ranking: Sequence[int | Sequence[int]] | None = None,
    ) -> None:
        """Record an answer about options of your own. The arguments are as for `tell`."""
        check_count("len(options)", len(options), least=2)
        check_options(len(options))
        self._add([(list(options), as_ranking(len(options), winner, tie, ranking))], bounded=True)

    def add_table(
        self,
        table: str | Path | pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        ignore: Sequence[str] = (),
        categorical: Sequence[str] = (),
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        """Record a table of answers, all or none.

        Args:
            table: A CSV, TSV or xlsx file, or a DataFrame.
            columns: The table's own names for `"query"`, `"chosen"`, `"rank"` or `"winner"`.
            ignore: Columns that do not describe the options.
            categorical: Columns to read as categories even if they hold numbers.
            encoding: The text encoding, in place of a guess.
            decimal: `"."` or `","`, in place of a guess.
        """
        reading = columns, ignore, categorical, encoding, decimal
        self._add(read_table(table, self.space, {}, *reading)[1], bounded=False)

    def best(self) -> Option:
        """Return the feasible option, among those judged, of highest expected utility."""
        return dict(self._current_report().options[0])

    def recommend(self) -> Option:
        """Return the feasible option of highest expected utility, whether or not it was shown."""
        return self._space.decode(self._current_report().recommendation)

    def ranking(self) -> list[RankedOption]:
        """Return the feasible options judged, from the best down, with their uncertainty."""
        report = self._current_report()
        pairs = zip(report.options, report.ranking, strict=True)
        return [RankedOption(dict(option), *figures) for option, figures in pairs]

    def expected_gain(self) -> float:
        """Estimate how much better than `best()` the true optimum is.

        Returns:
            The most that further questions can be expected to gain, on a scale where
            utility has a prior standard deviation of 1.
        """
        return self._current_report().shortfalls[:, 1].mean().item()

    def probability_within(self, tolerance: float) -> float:
        """Estimate the chance that `recommend()` is within `tolerance` of the true optimum.

        Args:
            tolerance: A shortfall that would not matter, on the scale of `expected_gain`.
        """
        if not 0 <= tolerance < math.inf:
            raise InputDataError(f"`tolerance` must be a number of at least 0, not {tolerance!r}.")
        return (self._current_report().shortfalls[:, 0] <= tolerance + 1e-9).double().mean().item()

    def to_dataframe(self) -> pd.DataFrame:
        """Return the answers in the long layout: `query`, `rank`, then the parameters."""
        return to_dataframe(list(self.space), self._storage.read().answered)

    def to_csv(self, path: str | Path) -> None:
        """Write `to_dataframe()` so that a spreadsheet keeps text as text."""
        if self._storage.path is not None and Path(path).resolve() == self._storage.path.resolve():
            raise StudyError(f"{path} is the study's own file. Export to another.")
        write_csv(self.to_dataframe(), Path(path))

    def plot(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Plot how utility changes from `best()` along each parameter, on one axes each."""
        from botorch_skewpref.study._plot import plot_study

        return plot_study(self._space, self._current_report(), axes)

    def widget(self, render: Callable[[Option], Any] | None = None, k: int = 2) -> Any:
        """Build a notebook widget that asks questions. It needs the `widget` extra.

        Args:
            render: Shows one option. It returns a widget, or anything that a notebook can
                display; a string is shown as plain text. Defaults to listing the values.
            k: How many options to show at once.

        Returns:
            An `ipywidgets.VBox`.
        """
        from botorch_skewpref.study._widget import StudyWidget

        return StudyWidget(self, render, k).box

    def _open(self, storage: Storage, overrides: dict[str, Any]) -> None:
        settings = {**storage.settings, **overrides}
        self._storage, self._id = storage, settings["id"]
        self._space = Space.from_description(settings["space"])
        self._initial_queries = settings["initial_queries"]
        self._learner = Learner(self._space, settings["strategy"], settings["seed"])
        self._report: Report | None = None

    def _query(self, history: History, number: int) -> Query:
        return Query(number, deepcopy(history.queries[number]), self._id)

    def _open_id(self, history: History, query: Query | int) -> int:
        number = query.id if isinstance(query, Query) else query
        foreign = isinstance(query, Query) and query._study != self._id
        if foreign or type(number) is not int or number not in history.queries:
            raise StudyError(f"{query!r} is not a query of this study.")
        if number in history.responses:
            raise StudyError(f"Query {number} has already been answered or skipped.")
        return number

    def _checked(self, options: Sequence[Option], bounded: bool) -> list[Option]:
        return [self._space.check(o, f"Option {i}", bounded) for i, o in enumerate(options)]

    def _check_room(self, history: History, new: list[Answer]) -> None:
        duels = all(r in ([0, 1], [1, 0]) for _, r in new)
        if self._learner.model_class is LaplacePreferentialGP and not duels:
            raise UnsupportedError("This strategy takes plain duels only; the others take all.")
        check_room(history.answers + new, self._space.encode)

    def _add(self, answers: list[Answer], bounded: bool) -> None:
        with self._storage.write() as (history, events):
            answers = [(self._checked(options, bounded), ranking) for options, ranking in answers]
            self._check_room(history, answers)
            for number, (checked, ranking) in enumerate(answers, len(history.queries) + 1):
                events.append({"kind": "ask", "query": number, "options": checked})
                events.append({"kind": "tell", "query": number, "ranking": ranking})

    def _current_report(self) -> Report:
        answers = self._storage.read().answers
        if self._report is None or self._report.answers != answers:
            self._report = Report(self._learner, answers)
        return self._report


def _unanswered(history: History) -> list[Option]:
    """The options of recent queries that are still open or were skipped."""
    recent = list(history.queries)[-10:]
    silent = [i for i in recent if i not in history.responses or not history.responses[i].ranking]
    return [option for i in silent for option in history.queries[i]]
