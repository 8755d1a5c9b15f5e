"""The warnings that accompany a study's reports."""

from __future__ import annotations

import math
from difflib import get_close_matches

import torch

from botorch_skewpref.inference import count_rows, log_prob_by_chance
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._search_space import Answer, Space, by_person
from botorch_skewpref.study._surrogate import Surrogate

# Fewer answers cannot be told from chance.
_LEAST_ANSWERS_TO_JUDGE = 20
# On random answers, fitting alone gains about this many nats.
_MARGIN_OVER_CHANCE = 2.0
# Good questions are close calls, so sound answers may beat chance by little. Their fitted
# noise then stays below this standard deviation.
_LEAST_NOISE_SD = 0.6
# A check that needs its own models fits them to a sample, for speed.
_MOST_ROWS = 600
_MOST_PEOPLE = 50


def unknown_person_warnings(answers: list[Answer], person: str | None) -> list[str]:
    """A warning if a name has no answers, with the closest known name in case of a typo."""
    if person is None or any(answer.person == person for answer in answers):
        return []
    names = {answer.person.casefold(): answer.person for answer in answers if answer.person}
    similar = get_close_matches(person.casefold(), names, n=1)
    hint = f" Did you mean {names[similar[0]]!r}?" if similar else ""
    return [f"{person!r} has given no answers, so only other people's are known.{hint}"]


def pooling_warnings(surrogate: Surrogate, person: str | None) -> list[str]:
    """A warning if one person's utility is asked for where there is only everyone's."""
    if person is None or not surrogate.space.has_many_items:
        return []
    return [f"With so many items, people are pooled: the utility of {person!r} is everyone's."]


def context_warnings(space: Space) -> list[str]:
    """A warning if a study has a context, which people who join on the web cannot give."""
    if not space.context:
        return []
    names = ", ".join(space.context)
    return [
        f"People who join are asked, and saved, with the latest answer's {names}. If that "
        "describes a person, as an age does, make the study without that column."
    ]


def chance_warnings(
    surrogate: Surrogate, answers: list[Answer], own: list[Answer], model: PreferentialGP
) -> list[str]:
    """A warning if no model explains some answers' comparisons better than chance does.

    Args:
        surrogate: Provides the models.
        answers: Everyone's answers.
        own: The answers to test.
        model: The fitted model that is being reported.
    """
    if surrogate.space.has_many_items:  # The model is of everyone's answers.
        own = answers
    # The chance model has no likelihood for rejections or confidence, so both models omit them.
    compared = [
        answer._replace(rejected=(), confidence=None, seconds=None)
        for answer in own
        if answer.is_comparison
    ]
    if len(compared) < _LEAST_ANSWERS_TO_JUDGE:
        return []
    # People of opposite preferences look random only when they are pooled.
    is_hierarchical = surrogate.is_hierarchical(answers)
    if is_hierarchical and _people_beat_chance(surrogate, answers, compared):
        return []
    judged = compared
    if is_hierarchical or compared != own:
        num_rows = sum(count_rows(answer.ranking) for answer in compared)
        stride = min(math.ceil(num_rows / _MOST_ROWS), len(compared) // _LEAST_ANSWERS_TO_JUDGE)
        # In a sample about many items, hardly any would occur twice.
        judged = compared if surrogate.space.has_many_items else compared[::stride]
        model = surrogate.pooled_model(judged)
    if model.likelihood.noise.sqrt() < _LEAST_NOISE_SD:
        return []
    with torch.no_grad():
        if model.log_evidence().item() >= _log_prob_by_chance(judged) + _MARGIN_OVER_CHANCE:
            return []
    return [
        f"These {len(compared)} answers are no better than coin tosses, so the result means "
        "little. Can the options be told apart, and do the parameters describe what matters? "
        "With few answers, a slip or two can cause this too."
    ]


def _people_beat_chance(
    surrogate: Surrogate, answers: list[Answer], compared: list[Answer]
) -> bool:
    """Whether per-person models, under the prior learnt from the others, beat chance."""
    people = list(by_person(compared).items())
    people = people[:: math.ceil(len(people) / _MOST_PEOPLE)]
    log_evidence = sum(surrogate.log_evidence(answers, name, own) for name, own in people)
    judged = [answer for _, own in people for answer in own]
    # How people vary is learnt from these same answers, so the margin grows with the people.
    return log_evidence >= _log_prob_by_chance(judged) + _MARGIN_OVER_CHANCE * math.sqrt(
        len(people)
    )


def _log_prob_by_chance(answers: list[Answer]) -> float:
    return log_prob_by_chance([answer.ranking for answer in answers])
