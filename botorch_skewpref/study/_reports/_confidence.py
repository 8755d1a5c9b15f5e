"""Whether a person's confidence or speed has turned out to carry information."""

from __future__ import annotations

from dataclasses import dataclass

from botorch_skewpref.study._search_space import Answer, answers_of
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._surrogate import Surrogate, usable_source

# The fit alone gains this much on shuffled values for about one person in fifty.
_LEAST_GAIN = 3.0


@dataclass(frozen=True)
class ConfidenceReport:
    """How informative a person's confidence or response time is, from `Study.confidence_report`.

    Attributes:
        source: `"confidence"` if they gave any for a duel, and otherwise `"seconds"`.
        duels: How many of their duels have that value.
        log_evidence_gain: The gain in log evidence, in nats, from letting the values depend on the
            perceived utility differences. It is 0 if the values are all equal.

    Example:
        >>> study.tell(study.ask(), winner=0, seconds=1.2)
        >>> study.tell(study.ask(), winner=1, seconds=6.0)
        >>> report = study.confidence_report()
        >>> report.source, report.is_informative
        ('seconds', False)
    """

    source: str
    duels: int
    log_evidence_gain: float

    @property
    def is_informative(self) -> bool:
        """Whether `log_evidence_gain` is above 3 nats, which chance rarely gives.

        `False` may only mean that there are too few answers so far.
        """
        return self.log_evidence_gain > _LEAST_GAIN


def confidence_report(
    surrogate: Surrogate, answers: list[Answer], person: str | None
) -> ConfidenceReport | None:
    """One person's report, from everyone's `answers`; `None` if their model uses no value."""
    own = answers_of(answers, person)
    if surrogate.space.has_many_items:  # People are pooled.
        own = answers
    if person is None and answers and not own:
        raise StudyError("Each person has a scale of their own, so give `person`.")
    source = usable_source(surrogate.model_class, own)
    if source is None:
        return None
    duels = sum(answer.is_duel and getattr(answer, source) is not None for answer in own)
    gain = surrogate.person_model(answers, person).snapshot().confidence_gain()
    return ConfidenceReport(source, duels, gain)
