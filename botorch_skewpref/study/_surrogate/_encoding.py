"""From answers about named options to a model's arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

from scipy.stats import rankdata
from torch import Tensor

from botorch_skewpref.inference import shift
from botorch_skewpref.models import LaplacePreferentialGP, PreferentialGP
from botorch_skewpref.study._search_space import Answer, Option, Space, by_person
from botorch_skewpref.study._surrogate._cache import Fit

# The field of `Answer` that says how sure a person's duels were.
ConfidenceSource = Literal["confidence", "seconds"]
# Of answers given together, a model takes those of a later keyword to be the later.
_KEYWORDS = ("accepted", "comparisons", "rankings")


def confidence_source(answers: Sequence[Answer]) -> ConfidenceSource | None:
    """One person's confidence if they gave any for a duel, else their speed, if that is known."""
    rated = [a for a in answers if a.confidence is not None or a.seconds is not None]
    duels = [answer for answer in rated if answer.is_duel]
    if any(duel.confidence is not None for duel in duels):
        return "confidence"
    return "seconds" if duels else None


def num_raters(answers: list[Answer]) -> int:
    """How many people gave a confidence or a time for a duel."""
    return sum(confidence_source(own) is not None for own in by_person(answers).values())


def takes_confidence(model_class: type) -> bool:
    """Whether a class of model can use confidence."""
    return not issubclass(model_class, LaplacePreferentialGP)


def usable_source(model_class: type, answers: Sequence[Answer]) -> ConfidenceSource | None:
    """`confidence_source`, if a class of model can use it."""
    return confidence_source(answers) if takes_confidence(model_class) else None


def model_arguments(
    space: Space, answers: Sequence[Answer], source: ConfidenceSource | None
) -> tuple[Tensor, dict[str, Any]]:
    """The points, and the answers about them as `AnswerKeywords`."""
    options: list[Option] = []
    keywords: dict[str, Any] = {key: [] for key in (*_KEYWORDS, "confidence", "rejected")}
    for answer in answers:
        ranking = shift(answer.ranking, len(options))
        keyword = _keyword_of(answer, source)
        keywords[keyword] += ranking if keyword == "accepted" else [ranking]
        if source and keyword == "comparisons":
            keywords["confidence"].append(_confidence_of(answer, source))
        keywords["rejected"] += [index + len(options) for index in answer.rejected]
        options += answer.options
    return space.encode(options), keywords


def with_answers(
    build: Callable[..., PreferentialGP],
    space: Space,
    answers: Sequence[Answer],
    source: ConfidenceSource | None,
) -> PreferentialGP:
    """Call `build(points, comparisons, **other_answers)`, for a model that is not yet fitted."""
    split = _hidden_winner(answers, source)
    X, keywords = model_arguments(space, answers[:split], source)
    model = build(X, keywords.pop("comparisons"), **keywords)
    if split is None:
        return model
    return with_answers(model.condition_on_observations, space, answers[split:], source)


def new_model(space: Space, model_class: type, answers: list[Answer]) -> PreferentialGP:
    """A model of one utility, not yet fitted. Several people's answers are pooled."""
    if num_raters(answers) > 1:
        answers = _on_one_scale(answers)

    def build(X: Tensor, comparisons: Any, **keywords: Any) -> PreferentialGP:
        return model_class(X, comparisons, None, space.kernel(), space.transform(), **keywords)

    return with_answers(build, space, answers, usable_source(model_class, answers))


def extended_model(fit: Fit[PreferentialGP], space: Space, answers: list[Answer]) -> PreferentialGP:
    """A fitted model, conditioned on those of `answers` that came after its own.

    Their confidence is left out unless it is on the scale of the model's.
    """
    model = fit.result
    if len(answers) == len(fit.answers):
        return model
    source = usable_source(type(model), fit.answers)
    if source is not None and num_raters(answers) > 1:
        source = None
    new = answers[len(fit.answers) :]
    return with_answers(model.condition_on_observations, space, new, source)


def _on_one_scale(answers: list[Answer]) -> list[Answer]:
    """Replace each duel's confidence or time by its quantile among that person's own."""
    quantiles = {}
    for person, own in by_person(answers).items():
        source = confidence_source(own)
        values = [_confidence_of(a, source) if source and a.is_duel else math.nan for a in own]
        num_given = sum(not math.isnan(value) for value in values)
        mid_ranks = rankdata(values, nan_policy="omit") - 0.5
        quantiles[person] = iter((mid_ranks / max(num_given, 1)).tolist())
    return [a._replace(confidence=next(quantiles[a.person]), seconds=None) for a in answers]


def _confidence_of(duel: Answer, source: ConfidenceSource) -> float:
    if source == "confidence":
        return math.nan if duel.confidence is None else duel.confidence
    return math.nan if duel.seconds is None else -duel.seconds


def _hidden_winner(answers: Sequence[Answer], source: ConfidenceSource | None) -> int | None:
    """The position of the latest answer with a winner, if a model would take another as later."""
    keywords = {
        position: _keyword_of(answer, source)
        for position, answer in enumerate(answers)
        if answer.ranking and not answer.is_tie
    }
    if not keywords:
        return None
    latest = max(keywords)
    return None if keywords[latest] == max(keywords.values(), key=_KEYWORDS.index) else latest


def _keyword_of(answer: Answer, source: ConfidenceSource | None) -> str:
    """The keyword that takes an answer's ranking."""
    if source and answer.is_duel:
        return "comparisons"
    # Rankings can express every kind of comparison, and keep them in their order.
    return "rankings" if answer.is_comparison else "accepted"
