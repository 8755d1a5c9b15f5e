"""What a study's events add up to. `docs/studies.md` describes them."""

from __future__ import annotations

from typing import Any, NamedTuple

from botorch_skewpref.study._search_space import Answer, Option


class Asked(NamedTuple):
    """The options of a query, and whom it is for."""

    options: list[Option]
    person: str | None


class Position(NamedTuple):
    """How far a history had come."""

    num_events: int
    num_queries: int
    num_spaces: int


class History:
    """The state of a study after some events.

    Attributes:
        queries: By id.
        responses: Those not undone, by query, the oldest first. A skip is `None`.
        spaces: The descriptions of the parameters after each `update_space`.
        length: How many events there have been.
    """

    def __init__(self) -> None:
        self.queries: dict[int, Asked] = {}
        self.responses: dict[int, Answer | None] = {}
        self.spaces: list[list[dict[str, Any]]] = []
        self.length = 0

    @property
    def answers(self) -> list[Answer]:
        """The answers, the oldest first."""
        return [answer for answer in self.responses.values() if answer is not None]

    @property
    def position(self) -> Position:
        """Where it stands now, from which to tell later what has happened since."""
        return Position(self.length, len(self.queries), len(self.spaces))

    def apply(self, event: dict[str, Any]) -> None:
        """Take in the next event. A key that an earlier format lacked is optional."""
        kind = event["kind"]
        query = event.get("query", 0)
        if kind == "ask":
            self.queries[query] = Asked(event["options"], event.get("person"))
        elif kind == "tell":
            self.responses[query] = _answer_of(event, self.queries[query])
        elif kind == "skip":
            self.responses[query] = None
        elif kind == "undo":
            del self.responses[query]
        else:
            self.spaces.append(event["parameters"])
        self.length += 1


def ask_event(number: int, options: list[Option], person: str | None) -> dict[str, Any]:
    """The event that records a query."""
    named = {} if person is None else {"person": person}
    return {"kind": "ask", "query": number, "options": options, **named}


def tell_event(number: int, answer: Answer) -> dict[str, Any]:
    """The event that records an answer."""
    optional = {
        "rejected": answer.rejected or None,
        "confidence": answer.confidence,
        "seconds": answer.seconds,
    }
    given = {key: value for key, value in optional.items() if value is not None}
    return {"kind": "tell", "query": number, "ranking": answer.ranking, **given}


def _answer_of(event: dict[str, Any], asked: Asked) -> Answer:
    """The inverse of `tell_event`."""
    return Answer(
        options=asked.options,
        ranking=event["ranking"],
        rejected=tuple(event.get("rejected", ())),
        person=asked.person,
        confidence=event.get("confidence"),
        seconds=event.get("seconds"),
    )
