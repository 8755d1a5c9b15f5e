"""The results of a running study, cached and throttled so that questions stay fast."""

from __future__ import annotations

import base64
import io
import math
import time
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from botorch_skewpref._utils import report_progress
from botorch_skewpref.study._reports import Report
from botorch_skewpref.study._reports._plot import plot_panel, plot_study
from botorch_skewpref.study._reports._warnings import chance_warnings, context_warnings
from botorch_skewpref.study._search_space import Answer, Option, Vector, by_person
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._study import Study

# The tolerance on simple regret for which `probability_within` is reported.
TOLERANCE = 0.5
# The next computation waits this many times as long as the last took, to leave CPU for questions.
_REST_FACTOR = 4.0


@dataclass
class Results:
    """The organiser's results. Most are empty without answers or without a recommendation."""

    answers: int
    recommended: Option | None = None
    expected_gain: float | None = None
    probability_within: float | None = None
    favourites: dict[str | None, Option] = field(default_factory=dict)
    camps: list[list[str | None]] = field(default_factory=list)
    like_a_coin: list[str] = field(default_factory=list)
    plots: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Overview:
    """Keeps the latest results of a study. Use it from one thread at a time."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._results = Results(answers=0)
        self._report: Report | None = None
        self._rest_until = -math.inf

    def results(self) -> Results:
        """The results, which may lack the newest answers."""
        start = time.monotonic()
        if start < self._rest_until:
            return self._results
        with self._study._read() as history:
            if not history.answers:
                return Results(answers=0)
            report = self._study._report_for(history, None, None)
            if report is not self._report:
                self._results = self._compute(report)
                self._report = report
                end = time.monotonic()
                self._rest_until = end + _REST_FACTOR * (end - start)
        return self._results

    def _compute(self, report: Report) -> Results:
        answers = report.subject.answers
        people = by_person(answers)
        results = Results(len(answers), warnings=list(report.warnings))
        results.warnings += context_warnings(report.surrogate.space)
        is_pooled = report.surrogate.space.has_many_items
        results.like_a_coin = [] if is_pooled else _like_a_coin(report, people)
        try:
            results.recommended = report.allowed.decode(report.recommendation)
            regrets = report.simple_regrets.of_recommendation
            results.expected_gain = regrets.mean().item()
            results.probability_within = (regrets <= TOLERANCE).double().mean().item()
            if is_pooled:  # Nobody has a model of their own, and items have no axis.
                return results
            if len(people) > 1:
                panel = self._study._panel_of(report).summary()
                results.favourites = panel.favourites
                results.camps = panel.camps
            else:
                results.favourites = dict.fromkeys(people, results.recommended)
            results.plots = self._plots(report, is_panel=len(people) > 1)
        except StudyError as error:  # Rejections may leave nothing to report.
            results.warnings.append(str(error))
        return results

    def _plots(self, report: Report, is_panel: bool) -> dict[str, str]:
        """A picture for each parameter, as a data URL. Pyplot is avoided: it is not thread-safe."""
        space = report.surrogate.space
        names = [name for name, p in space.parameters.items() if not isinstance(p, Vector)]
        if not names:
            return {}
        figures = [Figure(figsize=(3.6, 2.6), layout="constrained") for _ in names]
        axes = [figure.add_subplot() for figure in figures]
        if is_panel:
            plot_panel(space, report, self._study._panel_of(report), axes)
        else:
            plot_study(space, report, axes)
        lowest = min(ax.get_ylim()[0] for ax in axes)
        highest = max(ax.get_ylim()[1] for ax in axes)
        for ax in axes:
            ax.set_ylim(lowest, highest)
            ax.spines[["top", "right"]].set_visible(False)
        return dict(zip(names, map(_data_url, figures), strict=True))


def _like_a_coin(report: Report, people: dict[str | None, list[Answer]]) -> list[str]:
    """The people whose own answers are no better than coin tosses."""
    answers = report.subject.answers
    model = report.surrogate.model(answers)
    return [
        name
        for name, own in people.items()
        if name is not None and chance_warnings(report.surrogate, answers, own, model)
    ]


def _data_url(figure: Figure) -> str:
    report_progress()
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=160)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
