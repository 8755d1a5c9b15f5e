"""`Study`: asks questions, and reports what the answers show."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from botorch.exceptions import InputDataError, InputDataWarning
from torch import Tensor

from botorch_skewpref._utils import check_answers, check_count, check_options
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._asking import Proposal, QueryGenerator, Request
from botorch_skewpref.study._history import History, ask_event
from botorch_skewpref.study._record import Query, StudyBase
from botorch_skewpref.study._reports import (
    ConfidenceReport,
    Panel,
    PanelReport,
    RankedOption,
    Report,
    ReportRequest,
    confidence_report,
    unknown_person_warnings,
)
from botorch_skewpref.study._responses import checked_person
from botorch_skewpref.study._search_space import (
    Constraint,
    Option,
    Parameter,
    Space,
    answers_of,
    copied,
    parameters_from,
)
from botorch_skewpref.study._settings import check_askable, checked_settings, new_settings
from botorch_skewpref.study._storage import Storage, StudyError
from botorch_skewpref.study._surrogate import Surrogate, check_can_fit, is_panel
from botorch_skewpref.study._tables import ReadOptions, Table, read_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Study(StudyBase):
    """An ask-and-tell loop that finds the option that a person likes best.

    An option is a dict of values by parameter name. `len(study)` is the number of answers. Any
    method raises `StudyError` if the study's file is damaged, was replaced or cannot be written.
    The methods that report results issue an `InputDataWarning` if the answers are no better than
    chance, a person's name is unknown, or the panel is split.

    Args:
        space: A `Real`, `Integer` or `Categorical` for each parameter name. It may be `None` if
            there are `candidates`, from which it is then inferred.
        path: A file to keep the study in, which is resumed if it exists. Without one the study is
            kept in memory.
        seed: Makes the questions repeatable, given the same answers. Defaults to that of the file,
            or to a number from torch's generator.
        constraints: Linear constraints on the options asked.
        candidates: The only options that may be asked, as dicts or a DataFrame. A value may be a
            vector of numbers.
        strategy: A name in `STRATEGIES`. Defaults to that of the file, or to `"default"`.
        initial_queries: How many answers come from a space-filling design. Defaults to that of the
            file, or to the number of parameters plus one, at most 10.
        labels: Keys of the candidates, such as a title, that are returned with each option but are
            not inputs of the model.
        start: An option to show first. Early questions stay near it. If `fixed` values or
            `update_space` rule it out, the nearest feasible option takes its place.

    Raises:
        InputDataError: If the space, constraints, candidates, labels or `start` are invalid, or no
            option satisfies the constraints.
        ValueError: If `strategy` is unknown, or `seed` or `initial_queries` is not an integer of at
            least 0.
        CandidateGenerationError: If fewer than two distinct options are feasible.
        UnsupportedError: If the space exceeds a size limit, such as 500 inputs.
        StudyError: If `path` cannot be created, or holds anything but a study of this space.

    Example:
        >>> study = Study({"sugar": Real(0, 50), "tea": Categorical(["green", "black"])}, "tea.db")
        >>> for _ in range(3):
        ...     query = study.ask()
        ...     first, second = query.options
        ...     study.tell(query, winner=0 if first["sugar"] < second["sugar"] else 1)
        >>> sorted(study.best())
        ['sugar', 'tea']
    """

    _report: Report | None = None
    _panel: Panel | None = None  # Cached with `_report`.

    def __init__(
        self,
        space: Mapping[str, Parameter] | None = None,
        path: str | Path | None = None,
        seed: int | None = None,
        *,
        constraints: Sequence[Constraint] = (),
        candidates: Sequence[Option] | pd.DataFrame | None = None,
        strategy: str | None = None,
        initial_queries: int | None = None,
        labels: Sequence[str] = (),
        start: Option | None = None,
    ) -> None:
        wanted = Space(space, constraints, candidates, labels)
        self._create(wanted, path, checked_settings(wanted, seed, strategy, initial_queries, start))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open a saved study, with the space and the settings that are stored in it.

        Args:
            path: The study's file. New answers are saved to it.

        Returns:
            The study.

        Raises:
            StudyError: If the file is missing, is not a study, is damaged, or is from a newer
                release.

        Example:
            >>> study.save("tea.db")
            >>> len(Study.load("tea.db")) == len(study)
            True
        """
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
        """Start a study from a table of answers, in any layout of the manual's page on tables.

        Args:
            table: A CSV, TSV, xlsx, JSON, Parquet or PrefLib file, or a DataFrame.
            path: A file to keep the study in, which must hold no answers yet. Without one the study
                is kept in memory.
            seed: Makes the questions repeatable. Defaults to a number from torch's generator.
            space: Parameters for some columns. Those of the others are inferred from their values.
            bounds: The `(low, high)` range to search for some numeric columns, in place of the
                data's.
            constraints: Linear constraints on the options asked.
            strategy: A name in `STRATEGIES`. Defaults to `"default"`.
            **reading: How to read the table: `columns`, `ignore`, `categorical`, `encoding`,
                `decimal` and `values`, which `add_table` describes.

        Returns:
            The study. It has no initial design, so its next question already uses the model.

        Raises:
            TableError: If the table is unreadable, ambiguous or has no answers.
            StudyError: If `path` already holds answers, or anything but a study of this space.
            InputDataError: If the space or the constraints are invalid.
            ValueError: If `strategy` is unknown, or `seed` is not an integer of at least 0.
            UnsupportedError: If the study would exceed a size limit, or its strategy uses Laplace's
                approximation and an answer is not a plain duel.

        Example:
            >>> import pandas as pd
            >>> table = pd.DataFrame({"sugar_a": [5, 30], "sugar_b": [20, 9], "winner": ["a", "b"]})
            >>> len(Study.from_table(table, bounds={"sugar": (0, 50)}))
            2
        """
        found = (
            table
            if isinstance(table, Table)
            else read_table(table, space, bounds, ReadOptions(**reading))
        )
        wanted = Space(
            found.parameters,
            [*found.constraints, *constraints],
            found.candidates,
            found.labels,
            context=found.context,
            exclusions=found.exclusions,
        )
        study = cls.__new__(cls)
        given = checked_settings(wanted, seed, strategy, 0, None)
        check_can_fit(Surrogate(wanted, given.get("strategy", "default"), 0), [], found.answers)
        study._create(wanted, path, given)
        if len(study):
            raise StudyError(f"{path} already has answers. Use Study.load, then add_table.")
        study._add(found.answers, bounded=False)
        return study

    @property
    def model(self) -> PreferentialGP:
        """A copy of the BoTorch model, fitted to all answers. It takes the points of `encode`.

        If people have names, it is the model of their mean utility, and holds no answers itself.
        """
        return self.model_for(None)

    def model_for(self, person: str | None) -> PreferentialGP:
        """Return a copy of one person's fitted model.

        Args:
            person: The person's name, or `None` for `model`. A name without answers gets the prior
                learnt from the others, and a warning.

        Returns:
            A BoTorch model that takes the points of `encode`.

        Raises:
            InputDataError: If `person` is not a non-empty string.

        Example:
            >>> study.tell(study.ask(person="Ann"), winner=0)
            >>> model = study.model_for("Ann")
        """
        with self._read() as history:
            answers = history.answers
            model = self._surrogate.model(answers, checked_person(person))
        _warn(unknown_person_warnings(answers, person), stacklevel=2)
        return model

    def encode(self, options: Sequence[Option]) -> Tensor:
        """Convert options to the points that `model` takes.

        Args:
            options: `n` options. Their numbers may lie outside the parameters' ranges.

        Returns:
            `n x d` points in float64, with one column for each parameter.

        Raises:
            InputDataError: If an option lacks a parameter, or has an unknown key or an invalid
                value.

        Example:
            >>> points = study.encode([{"sugar": 10, "tea": "green"}])
            >>> study.model.posterior(points).mean.shape
            torch.Size([1, 1])
        """
        with self._read():
            return self._surrogate.space.encode(self._checked(options, bounded=False))

    def ask(
        self,
        k: int = 2,
        *,
        person: str | None = None,
        against: Option | None = None,
        fixed: Option | None = None,
    ) -> Query:
        """Choose `k` distinct options to show. Several queries may be open at once.

        Args:
            k: How many options to show, from 2 to 32.
            person: Who will answer. Each name has its own model, with a prior learnt from the
                others.
            against: An option that must be the first, such as the trial just made.
            fixed: Values, by parameter name, that all the options must have, such as a context.

        Returns:
            The query, to pass to `tell`.

        Raises:
            ValueError: If `k` is not an integer of at least 2.
            InputDataError: If `person` is not a name, `against` or `fixed` does not fit the space,
                or they contradict each other.
            CandidateGenerationError: If fewer than `k` distinct options are feasible.
            UnsupportedError: If `k` is above 32, or the study has reached its limit of answers.

        Example:
            >>> query = study.ask(3, fixed={"tea": "green"})
            >>> [option["tea"] for option in query.options]
            ['green', 'green', 'green']
        """
        check_count("k", k, least=2)
        check_options(k)
        person = checked_person(person)
        query = None
        # The file is not locked during a fit, so retry if another process wrote meanwhile.
        while query is None:
            with self._read() as history:
                check_answers(len(history.answers) + 1)
                request = self._checked_request(k, person, against, fixed)
                proposal = self._generator.propose(history, request)
                query = self._record_proposal(proposal)
        _warn(proposal.warnings, stacklevel=2)
        if k > 2 and self._surrogate.takes_only_duels:
            _warn([f"This strategy takes plain duels only, not an answer about {k} options."], 2)
        return query

    def best(self, *, person: str | None = None, fixed: Option | None = None) -> Option:
        """Find the option of highest expected utility among those that have been judged.

        Only feasible options that were never rejected count.

        Args:
            person: Whose utility and whose judged options to use. By default, everyone's options
                and their mean utility.
            fixed: Values, by parameter name, that the option must have.

        Returns:
            The option.

        Raises:
            StudyError: If no such option has been judged yet.
            InputDataError: If `person` is not a name, or `fixed` does not fit the space.

        Example:
            >>> study.best(fixed={"tea": "black"})["tea"]
            'black'
        """
        with self._reporting(person, fixed) as report:
            return copied(report.options[0])

    def recommend(self, *, person: str | None = None, fixed: Option | None = None) -> Option:
        """Find the feasible option of highest expected utility, whether or not it was shown.

        A rejected option is never recommended.

        Args:
            person: Whose utility to report on. By default, the mean utility of everyone.
            fixed: Values, by parameter name, that the option must have.

        Returns:
            The option.

        Raises:
            StudyError: If there are no answers yet, or rejections rule out every feasible option.
            InputDataError: If `person` is not a name, or `fixed` does not fit the space.

        Example:
            >>> 0 <= study.recommend()["sugar"] <= 50
            True
        """
        with self._reporting(person, fixed) as report:
            return report.allowed.decode(report.recommendation)

    def ranking(self, *, person: str | None = None) -> list[RankedOption]:
        """Rank the feasible options that have been judged and never rejected.

        Args:
            person: Whose utility to report on. By default, the mean utility of everyone.

        Returns:
            A `RankedOption` for each, in descending order of expected utility.

        Raises:
            StudyError: If no such option has been judged yet.
            InputDataError: If `person` is not a non-empty string.

        Example:
            >>> study.ranking()[0].option == study.best()
            True
        """
        with self._reporting(person) as report:
            return [replace(entry, option=copied(entry.option)) for entry in report.ranking]

    def expected_gain(self, *, person: str | None = None, fixed: Option | None = None) -> float:
        """Estimate how much better than `best()` the true optimum is: its expected simple regret.

        Args:
            person: Whose utility to report on. By default, the mean utility of everyone.
            fixed: Values, by parameter name, that both options must have.

        Returns:
            The most that further questions can be expected to gain, on a scale where utility has a
            prior standard deviation of 1.

        Raises:
            StudyError: If no feasible option has been judged yet, or all are rejected.
            InputDataError: If `person` is not a name, or `fixed` does not fit the space.

        Example:
            >>> should_stop = study.expected_gain() < 0.05
        """
        with self._reporting(person, fixed) as report:
            return report.expected_gain

    def probability_within(
        self, tolerance: float, *, person: str | None = None, fixed: Option | None = None
    ) -> float:
        """Estimate the probability that `recommend()` is within `tolerance` of the true optimum.

        Args:
            tolerance: A loss of utility (simple regret) that would not matter, on a scale where
                utility has a prior standard deviation of 1.
            person: Whose utility to report on. By default, the mean utility of everyone.
            fixed: Values, by parameter name, that both options must have.

        Returns:
            A probability, estimated from posterior sample paths.

        Raises:
            InputDataError: If `tolerance` is negative or not finite, `person` is not a name, or
                `fixed` does not fit the space.
            StudyError: If there are no answers yet, or rejections rule out every feasible option.

        Example:
            >>> should_stop = study.probability_within(0.1) > 0.9
        """
        if not 0 <= tolerance < math.inf:
            raise InputDataError(f"`tolerance` must be a number of at least 0, not {tolerance!r}.")
        with self._reporting(person, fixed) as report:
            is_within = report.simple_regrets.of_recommendation <= tolerance + 1e-9
            return is_within.double().mean().item()

    def panel(self) -> PanelReport:
        """Report each person's favourite, the panel's, and how much and on what they disagree.

        Returns:
            A `PanelReport`.

        Raises:
            StudyError: If nobody who has answered has a name, every feasible option is rejected, or
                the space is one list of over 500 items, for which people share one model.

        Example:
            >>> plain, sweet = {"sugar": 5, "tea": "green"}, {"sugar": 40, "tea": "green"}
            >>> study.add([plain, sweet], winner=0, person="Ann")
            >>> study.add([plain, sweet], winner=1, person="Bob")
            >>> favourite = study.panel().favourites["Ann"]
        """
        with self._read() as history:
            report = self._report_for(history, None, None)
            summary = self._panel_of(report).summary()
            _warn(report.warnings, stacklevel=2)
        return summary

    def confidence_report(self, *, person: str | None = None) -> ConfidenceReport | None:
        """Report whether a person's confidence, or else their response time, is informative.

        Args:
            person: Whom to report on. By default, the answers without a name.

        Returns:
            A `ConfidenceReport`, or `None` if none of their duels has a confidence or a time that
            the model can use.

        Raises:
            StudyError: If `person` is not given, and every answer has a name.
            InputDataError: If `person` is not a non-empty string.

        Example:
            >>> study.tell(study.ask(), winner=0, confidence=3)
            >>> study.tell(study.ask(), winner=1, confidence=1)
            >>> study.confidence_report().duels
            2
        """
        with self._read() as history:
            answers = history.answers
            report = confidence_report(self._surrogate, answers, checked_person(person))
        _warn(unknown_person_warnings(answers, person), stacklevel=2)
        return report

    def plot(self, axes: Sequence[Axes] | None = None, *, person: str | None = None) -> list[Axes]:
        """Plot how utility changes from `best()` along each parameter, with a 95% credible band.

        Args:
            axes: One matplotlib `Axes` for each parameter that is not a `Vector`. Defaults to a new
                figure.
            person: Whose utility to report on. By default, the mean utility of everyone.

        Returns:
            The axes.

        Raises:
            StudyError: If no feasible option has been judged yet, or the space has only vectors or
                is one list of over 500 items.
            InputDataError: If the number of `axes` is wrong, or `person` is not a name.

        Example:
            >>> sugar_axes, tea_axes = study.plot()
        """
        from botorch_skewpref.study._reports._plot import plot_study

        with self._reporting(person) as report:
            return plot_study(self._surrogate.space, report, axes)

    def plot_panel(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Plot each person's utility along each parameter, through the panel's best option.

        Args:
            axes: One matplotlib `Axes` for each parameter that is not a `Vector`. Defaults to a new
                figure.

        Returns:
            The axes.

        Raises:
            StudyError: If nobody who has answered has a name, every feasible option is rejected, or
                the space has only vectors or is one list of over 500 items.
            InputDataError: If the number of `axes` is wrong.

        Example:
            >>> plain, sweet = {"sugar": 5, "tea": "green"}, {"sugar": 40, "tea": "green"}
            >>> study.add([plain, sweet], winner=0, person="Ann")
            >>> study.add([plain, sweet], winner=1, person="Bob")
            >>> axes = study.plot_panel()
        """
        from botorch_skewpref.study._reports._plot import plot_panel

        with self._read() as history:
            report = self._report_for(history, None, None)
            drawn = plot_panel(self._surrogate.space, report, self._panel_of(report), axes)
            _warn(report.warnings, stacklevel=2)
        return drawn

    def widget(
        self,
        render: Callable[[Option], Any] | None = None,
        k: int = 2,
        *,
        person: str | None = None,
        confidence: bool = False,
    ) -> Any:
        """Build a notebook widget that asks questions. It needs the `widget` extra.

        It records how many `seconds` each answer took.

        Args:
            render: Shows one option. It returns or displays a widget, an image, a figure, or
                anything else that a notebook can show; a string is shown as plain text.
                Defaults to listing the values.
            k: How many options to show at once.
            person: Who is answering.
            confidence: Whether the same click says "slightly", "clearly" or "much" better, which
                is stored as a `confidence` of 1, 2 or 3.

        Returns:
            An `ipywidgets.VBox`.

        Raises:
            ImportError: If the `widget` extra is not installed.
            ValueError: If `k` is not an integer of at least 2, or `render` neither returns nor
                displays anything.
            InputDataError: If `person` is not a non-empty string.

        Example:
            >>> box = study.widget(lambda option: f"{option['tea']}, {option['sugar']:.0f} g")
        """
        from botorch_skewpref.study._notebook import StudyWidget

        return StudyWidget(self, render, k, checked_person(person), confidence).box

    @property
    def _generator(self) -> QueryGenerator:
        settings = self._settings
        return QueryGenerator(self._surrogate, settings["initial_queries"], settings.get("start"))

    def _checked_request(
        self, k: int, person: str | None, against: Option | None, fixed: Option | None
    ) -> Request:
        space = self._surrogate.space
        if against is not None:
            against = space.check(against, "`against`", bounded=False)
        return Request(k, person, against, space.check_values(fixed or {}, "`fixed`"))

    def _record_proposal(self, proposal: Proposal) -> Query | None:
        """Save a proposal as the next query, unless newer events have made it outdated."""
        with self._write() as (history, events):
            if self._generator.is_outdated(proposal, history):
                return None
            number = len(history.queries) + 1
            events.append(ask_event(number, proposal.options, proposal.request.person))
        return self._query(history, number)

    def _waiting_query(self, k: int, person: str | None) -> Query | None:
        """A person's oldest open query of `k` options, but none that has since been ruled out."""
        with self._read() as history:
            own = answers_of(history.answers, person)
            allowed = self._surrogate.allowed(own, {})
            for query in self.open_queries:
                if len(query.options) != k or query.person != person:
                    continue
                points = self._surrogate.space.encode(query.options)
                # Until the space changes, only an option that the user gave can lie outside it.
                is_outside = bool(history.spaces) and not allowed.domain.contains(points).all()
                if not is_outside and not allowed.is_rejected(points).any():
                    return query
        return None

    def _best_so_far(self, person: str | None) -> Option | None:
        """`best()` for a display that is redrawn after each answer: no warnings, and no error."""
        with self._read() as history, suppress(StudyError):
            return copied(self._report_for(history, person, None).options[0])
        return None

    def _create(self, wanted: Space, path: str | Path | None, given: dict[str, Any]) -> None:
        settings = new_settings(wanted, given)
        check_askable(wanted, settings["strategy"])
        self._open(Storage(path, settings), given)
        # A script that made the study, and later widened its space, can be run again.
        with self._read() as history:
            earlier = (
                self._first_space.with_parameters(parameters_from(p)) for p in history.spaces
            )
        if all(space.difference_from(wanted) for space in chain([self._first_space], earlier)):
            raise StudyError(
                f"{path} holds a study of a different space: "
                f"{self._surrogate.space.difference_from(wanted)}. Use Study.load, or another file."
            )

    @contextmanager
    def _reporting(self, person: str | None, fixed: Option | None = None) -> Iterator[Report]:
        with self._read() as history:
            report = self._report_for(history, person, fixed)
            yield report
            _warn(report.warnings, stacklevel=4)
            if person is None and self._surrogate.is_hierarchical(report.subject.answers):
                self._panel_of(report).warn_if_split()

    def _report_for(self, history: History, person: str | None, fixed: Option | None) -> Report:
        """A report, cached until the answers, the person or the fixed values change."""
        fixed = self._surrogate.space.check_values(fixed or {}, "`fixed`")
        subject = ReportRequest(history.answers, checked_person(person), fixed)
        report = self._report
        if report is None or report.surrogate is not self._surrogate or report.subject != subject:
            report = self._report = Report(self._surrogate, subject)
            self._panel = None
        return report

    def _panel_of(self, report: Report) -> Panel:
        if not is_panel(report.subject.answers):
            raise StudyError("Nobody who has answered has a name. Give `person` to `ask` or `add`.")
        if self._surrogate.space.has_many_items:
            raise StudyError("With so many items, people are pooled, so they cannot be compared.")
        if self._panel is None:
            self._panel = Panel(report)
        return self._panel


def _warn(messages: list[str], stacklevel: int) -> None:
    for message in messages:
        warnings.warn(message, InputDataWarning, stacklevel=stacklevel + 1)
