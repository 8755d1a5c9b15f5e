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
    """Finds the option that a person likes best, one question at a time.

    Args:
        space: Parameters by name. It may be `None` if there are `candidates`.
        path: A file to keep the study in, which is resumed if it exists. Without one the
            study lives in memory.
        seed: Repeats a study, given the same answers. Defaults to that of the file, or
            to a number from torch's generator.
        constraints: Linear constraints on the options asked.
        candidates: The only options that may be asked, as dicts or a DataFrame. A value may
            be a vector of numbers.
        strategy: A name in `STRATEGIES`. Defaults to that of the file, or to `"default"`.
        initial_queries: How many answers come from a space-filling design. Defaults to
            that of the file, or to one more than the parameters, at most 10.
        labels: Keys of the candidates, such as a title, that come back with each option and
            are no inputs.
        start: An option to show first. Early questions stay near it. If `fixed` values or
            `update_space` rule it out, the nearest feasible option takes its place.

    Example:
        >>> study = Study({"sugar": Real(0, 50), "tea": Categorical(["green", "black"])})
        >>> query = study.ask()
        >>> study.tell(query, winner=0)
        >>> study.best()
    """

    _report: Report | None = None
    _panel: Panel | None = None  # That of `_report`.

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
        """Start a study from a table of answers, in any layout of `docs/tables.md`.

        Args:
            table: A CSV, TSV, xlsx, JSON, Parquet or PrefLib file, or a DataFrame.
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
        """A copy of the BoTorch model, fitted to all answers. It takes `encode`d options.

        If people have names, it is the model of their mean utility, and holds no answers itself.
        """
        return self.model_for(None)

    def model_for(self, person: str | None) -> PreferentialGP:
        """Return a copy of one person's model.

        A name without answers gets the prior learnt from the others, and a warning.
        """
        with self._read() as history:
            answers = history.answers
            model = self._surrogate.model(answers, checked_person(person))
        _warn(unknown_person_warnings(answers, person), stacklevel=2)
        return model

    def encode(self, options: Sequence[Option]) -> Tensor:
        """Turn `n` options into the `n x d` points that `model` takes."""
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
            k: How many options to show.
            person: Who will answer. Each name has its own model, with a prior from the others.
            against: An option that must be the first, such as the trial just made.
            fixed: Values that all the options must have, such as a context.

        Returns:
            The query, to give to `tell`.
        """
        check_count("k", k, least=2)
        check_options(k)
        person = checked_person(person)
        query = None
        # The file is not locked during a fit, so another process may overtake this one.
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
        """Return the feasible option, among those judged, of highest expected utility.

        Args:
            person: Whose utility, and whose options. By default, everyone's mean utility.
            fixed: Values that the option must have.
        """
        with self._reporting(person, fixed) as report:
            return copied(report.options[0])

    def recommend(self, *, person: str | None = None, fixed: Option | None = None) -> Option:
        """Return the feasible option of highest expected utility, whether or not it was shown.

        The arguments are as for `best`. A rejected option is never recommended.
        """
        with self._reporting(person, fixed) as report:
            return report.allowed.decode(report.recommendation)

    def ranking(self, *, person: str | None = None) -> list[RankedOption]:
        """Return the feasible options judged, from the best down, with their uncertainty."""
        with self._reporting(person) as report:
            return [replace(entry, option=copied(entry.option)) for entry in report.ranking]

    def expected_gain(self, *, person: str | None = None, fixed: Option | None = None) -> float:
        """Estimate how much better than `best()` the true optimum is.

        Returns:
            The most that further questions can be expected to gain, on a scale where
            utility has a prior standard deviation of 1.
        """
        with self._reporting(person, fixed) as report:
            return report.expected_gain

    def probability_within(
        self, tolerance: float, *, person: str | None = None, fixed: Option | None = None
    ) -> float:
        """Estimate the chance that `recommend()` is within `tolerance` of the true optimum.

        Args:
            tolerance: A simple regret that would not matter, on the scale of `expected_gain`.
            person: As for `best`.
            fixed: As for `best`.
        """
        if not 0 <= tolerance < math.inf:
            raise InputDataError(f"`tolerance` must be a number of at least 0, not {tolerance!r}.")
        with self._reporting(person, fixed) as report:
            is_within = report.simple_regrets.of_recommendation <= tolerance + 1e-9
            return is_within.double().mean().item()

    def panel(self) -> PanelReport:
        """Report each person's favourite, the panel's, and how much and on what they disagree."""
        with self._read() as history:
            report = self._report_for(history, None, None)
            summary = self._panel_of(report).summary()
            _warn(report.warnings, stacklevel=2)
        return summary

    def confidence_report(self, *, person: str | None = None) -> ConfidenceReport | None:
        """Report whether a person's confidence, or else their speed, carries information.

        Args:
            person: Whose. By default, that of the answers without a name.

        Returns:
            The report, or `None` if none of their duels has a confidence or a time.
        """
        with self._read() as history:
            answers = history.answers
            report = confidence_report(self._surrogate, answers, checked_person(person))
        _warn(unknown_person_warnings(answers, person), stacklevel=2)
        return report

    def plot(self, axes: Sequence[Axes] | None = None, *, person: str | None = None) -> list[Axes]:
        """Plot how utility changes from `best()` along each parameter, on one axes each."""
        from botorch_skewpref.study._reports._plot import plot_study

        with self._reporting(person) as report:
            return plot_study(self._surrogate.space, report, axes)

    def plot_panel(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Plot each person's utility along each parameter, through the panel's best option."""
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
        """Save a proposal as the next query, unless what happened meanwhile rules it out."""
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
        """A report, which is kept while the same is asked of the same answers."""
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
