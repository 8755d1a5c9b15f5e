"""A study's results in JSON's types, for the commands and the web."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from botorch_skewpref.study._search_space import has_many_items
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._study import Study

# Each person's confidence report needs a fit of its own.
_MOST_PEOPLE_TO_CHECK = 50


def summary(study: Study, person: str | None) -> dict[str, Any]:
    """What `skewpref show --json` prints. Answers that come in meanwhile are left out."""
    with study._read():
        results = collect_results(study, person)
        has_best = results["best"] is not None
        results["expected_gain"] = study.expected_gain(person=person) if has_best else None
        results["open_queries"] = [query.id for query in study.open_queries]
    return results


def collect_results(study: Study, person: str | None) -> dict[str, Any]:
    """The results of a study that has answers, under the keys that `--json` prints."""
    model = study.model_for(person)
    results: dict[str, Any] = {
        "answers": len(study),
        "best": None,
        "recommended": None,
        "noise_sd": model.likelihood.noise.sqrt().item(),
        "jnd": model.jnd.item(),
    }
    # The bounds or the rejections may leave nothing to report.
    with suppress(StudyError):
        results["best"] = study.best(person=person)
    with suppress(StudyError):
        results["recommended"] = study.recommend(person=person)
    people = [] if has_many_items(study.space) else study.people  # They are then pooled.
    if people and person is None and results["recommended"] is not None:
        results["panel"] = asdict(study.panel())
        if math.isnan(results["panel"]["disagreement"]):  # JSON has no NaN.
            results["panel"]["disagreement"] = None
    names = [person] if person or not people else people[:_MOST_PEOPLE_TO_CHECK]
    reports = {name: study.confidence_report(person=name) for name in names}
    results["confidence"] = [
        {"person": name, **asdict(report), "is_informative": report.is_informative}
        for name, report in reports.items()
        if report is not None
    ]
    return results
