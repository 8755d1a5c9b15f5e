"""The bodies of requests and replies. Their docstrings appear in the OpenAPI description."""

from __future__ import annotations

import unicodedata
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from botorch_skewpref.web._limits import MAX_NAME_LENGTH

# Control characters, halves of surrogate pairs, and line and paragraph separators.
_FORBIDDEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}


def _checked_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name).strip()
    if not 1 <= len(name) <= MAX_NAME_LENGTH:
        raise ValueError(f"A name must have from 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(character) in _FORBIDDEN_CATEGORIES for character in name):
        raise ValueError("A name cannot hold a line break or another control character")
    return name


class _Body(BaseModel):
    # A misspelt key, or `true` for an index, must not pass for an answer.
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Join(_Body):
    """A request to join the study."""

    person: Annotated[str, AfterValidator(_checked_name)] | None = Field(
        None, description="A name that is not taken. By default, one is made up."
    )
    idempotency_key: str | None = Field(
        None,
        min_length=32,
        description="A random secret. Send it again, with the same name, if the reply is lost.",
    )


class Ask(_Body):
    """An empty object."""


class Tell(_Body):
    """A response: `skip`, or the keywords of `Study.tell`. Indices count from 0."""

    query: int
    winner: int | None = Field(None, description="The index of the option picked.")
    tie: bool = False
    ranking: list[int | list[int]] | None = Field(None, description="Indices, the best first.")
    rejected: list[int] | None = Field(None, description="Indices of unacceptable options.")
    confidence: float | None = Field(None, description="Higher is surer. The page sends 1 to 3.")
    seconds: float | None = Field(None, description="How long the person took.")
    skip: bool = False

    @model_validator(mode="after")
    def _check_skip_is_alone(self) -> Self:
        given = self.model_dump(exclude_defaults=True, exclude={"query", "skip", "seconds"})
        if self.skip and given:
            raise ValueError(f"`skip` cannot come with `{next(iter(given))}`")
        return self

    def keywords(self) -> dict[str, Any] | None:
        """The keywords of `Study.tell`, or `None` for a skip."""
        return None if self.skip else self.model_dump(exclude={"query", "skip"})


class Undo(_Body):
    """Which query to reopen."""

    query: int | None = Field(
        None, description="The `undoable` of the last reply. With it, a repeat undoes no more."
    )


class Reissue(_Body):
    """Who needs a new link."""

    person: str


class Credentials(BaseModel):
    """A person's name and their own token."""

    person: str
    token: str


class View(BaseModel):
    """How to show an option."""

    text: dict[str, str] = Field(description="Its values, written for a person to read.")
    media: str | None = Field(description="With a renderer or files, a URL from the app's root.")


class Progress(BaseModel):
    """A person's progress through their questions."""

    person: str
    answered: int = Field(description="Skips do not count.")
    questions: int | None = Field(description="How many answers are wanted, if there is a limit.")
    undoable: int | None = Field(description="The query that undo would reopen.")
    done: bool


class Question(Progress):
    """A query to answer."""

    query: int
    options: list[dict[str, Any]]
    views: list[View] = Field(description="One for each option.")
    confidence: bool = Field(description="Whether the organiser wants it asked.")
    duels_only: bool = Field(description="Whether the strategy refuses ties and rejections.")


class Done(Progress):
    """The person has answered all their questions, and the answers are saved."""

    finish: str | None = Field(description="The organiser's completion code or URL.")


class Favourite(BaseModel):
    """The option that a person is expected to like best. Both are null if there is none."""

    option: dict[str, Any] | None
    view: View | None


class Refusal(BaseModel):
    """Why a request failed."""

    detail: str
