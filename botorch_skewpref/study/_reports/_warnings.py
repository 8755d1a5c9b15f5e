"""Reasons not to take a report at its word."""

from __future__ import annotations

from difflib import get_close_matches

from botorch_skewpref.study._search_space import Answer


def unknown_person_warnings(answers: list[Answer], person: str | None) -> list[str]:
    """A warning if a name has no answers, which suggests any name that it may be a slip for."""
    if person is None or any(answer.person == person for answer in answers):
        return []
    names = {answer.person.casefold(): answer.person for answer in answers if answer.person}
    similar = get_close_matches(person.casefold(), names, n=1)
    hint = f" Did you mean {names[similar[0]]!r}?" if similar else ""
    return [f"{person!r} has given no answers, so only other people's are known.{hint}"]
