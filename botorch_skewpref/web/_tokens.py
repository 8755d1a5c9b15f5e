"""Access tokens. They have a file of their own, because a study's file may be shared."""

from __future__ import annotations

import hashlib
import hmac
import json
import secrets
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

from botorch_skewpref._utils import MAX_PEOPLE
from botorch_skewpref.study import StudyError
from botorch_skewpref.study._concurrent import ConflictError, NotFoundError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"SkPt")
_SCHEMA = (
    "CREATE TABLE server (study TEXT NOT NULL, participant_token TEXT NOT NULL,"
    " organiser_token TEXT NOT NULL, secret TEXT NOT NULL, port INTEGER)",
    "CREATE TABLE people (name TEXT PRIMARY KEY, token_hash TEXT NOT NULL UNIQUE)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)
_TOKEN_BYTES = 16

Role = Literal["participants", "person", "organiser"]


class Caller(NamedTuple):
    """The owner of a token. Only a person has a name."""

    role: Role
    name: str = ""


class Tokens:
    """The tokens of one study. Those of people are stored only as hashes.

    Args:
        study_path: The study's file.
        study_id: Distinguishes the study from any other that had this path.
    """

    def __init__(self, study_path: Path, study_id: str) -> None:
        self.path = study_path.with_name(f"{study_path.name}.tokens")
        if not self.path.exists():
            self.path.touch(mode=0o600)
        with self._transaction(write=True) as db:
            if db.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
                for statement in _SCHEMA:
                    db.execute(statement)
                values = [study_id, _new_token(), _new_token(), _new_token()]
                db.execute("INSERT INTO server VALUES (?, ?, ?, ?, NULL)", values)
            self._verify(db, study_id)
            row = db.execute("SELECT participant_token, organiser_token, secret FROM server")
            self.participant_token, self.organiser_token, self._secret = row.fetchone()

    def caller(self, token: str) -> Caller | None:
        """The owner of a token, if any. The comparison is safe against timing attacks."""
        if hmac.compare_digest(token.encode(), self.organiser_token.encode()):
            return Caller("organiser")
        if hmac.compare_digest(token.encode(), self.participant_token.encode()):
            return Caller("participants")
        with self._transaction(write=False) as db:
            name = _owner(db, token)
        return None if name is None else Caller("person", name)

    def names(self) -> list[str]:
        """The names of the people who have joined, the earliest first."""
        with self._transaction(write=False) as db:
            return _names(db)

    def join(
        self, name: str | None, idempotency_key: str | None, in_study: Collection[str]
    ) -> tuple[str, str]:
        """Admit a person, and return their name and token.

        Args:
            name: The name wanted, if any.
            idempotency_key: The caller's secret. With the same name, it gives the same reply again.
            in_study: The names that the study knows, which are taken too.
        """
        message = json.dumps([name, idempotency_key or _new_token()]).encode()
        token = hmac.digest(self._secret.encode(), message, "sha256")[:_TOKEN_BYTES].hex()
        with self._transaction(write=True) as db:
            if (earlier := _owner(db, token)) is not None:
                return earlier, token
            taken = {*in_study, *_names(db)}
            if name in taken:
                raise ConflictError(
                    f"The name “{name}” is taken. If it is yours, go on in the browser in which "
                    "you began, or ask the organiser for a new link."
                )
            if len(taken) >= MAX_PEOPLE:
                raise ConflictError(f"This study is full: it has {MAX_PEOPLE:,} people.")
            name = name or _guest_name(taken)
            db.execute("INSERT INTO people VALUES (?, ?)", [name, _hash(token)])
        return name, token

    def reissue(self, name: str, in_study: Collection[str]) -> str:
        """Give a person a new token, in place of any that they had."""
        token = _new_token()
        with self._transaction(write=True) as db:
            if name not in in_study and name not in _names(db):
                raise NotFoundError(f"Nobody has the name “{name}”.")
            db.execute(
                "INSERT INTO people VALUES (?, ?)"
                " ON CONFLICT (name) DO UPDATE SET token_hash = excluded.token_hash",
                (name, _hash(token)),
            )
        return token

    def last_port(self) -> int | None:
        """The port that the links had when the study was last served."""
        with self._transaction(write=False) as db:
            return db.execute("SELECT port FROM server").fetchone()[0]

    def save_port(self, port: int) -> None:
        """Remember the port of the links."""
        with self._transaction(write=True) as db:
            db.execute("UPDATE server SET port = ?", [port])

    def _verify(self, db: sqlite3.Connection, study_id: str) -> None:
        if db.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise StudyError(f"{self.path} is not a file of tokens. Move it away.")
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version != FORMAT:
            raise StudyError(
                f"{self.path} has format {version}, and this release reads up to {FORMAT}. "
                "Upgrade botorch_skewpref to open a newer one."
            )
        if db.execute("SELECT study FROM server").fetchone() != (study_id,):
            raise StudyError(
                f"{self.path} holds the links of another study. Delete it to get new links."
            )

    @contextmanager
    def _transaction(self, write: bool) -> Iterator[sqlite3.Connection]:
        uri = f"{self.path.as_uri()}?mode=rw"
        try:
            with (
                closing(sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None)) as db,
                db,
            ):
                db.execute("PRAGMA synchronous = EXTRA")
                db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield db
        except sqlite3.Error as error:
            raise StudyError(f"{self.path}, the file of links, cannot be used: {error}.") from error


def _new_token() -> str:
    # Hexadecimal, as programs that turn text into links drop a final "-" or "_".
    return secrets.token_hex(_TOKEN_BYTES)


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _owner(db: sqlite3.Connection, token: str) -> str | None:
    row = db.execute("SELECT name FROM people WHERE token_hash = ?", [_hash(token)]).fetchone()
    return None if row is None else row[0]


def _names(db: sqlite3.Connection) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM people ORDER BY rowid")]


def _guest_name(taken: Collection[str]) -> str:
    number = len(taken) + 1
    while f"guest-{number}" in taken:
        number += 1
    return f"guest-{number}"
