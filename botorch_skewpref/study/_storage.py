"""A study's one SQLite file. `docs/studies.md` describes the format."""

from __future__ import annotations

import json
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from botorch.exceptions import BotorchError

from botorch_skewpref._answers import Ranking
from botorch_skewpref._spaces import Answer, Option

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"SkPf")
_SCHEMA = (
    "CREATE TABLE settings (body TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE events (id INTEGER PRIMARY KEY, body TEXT NOT NULL, checksum INTEGER NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class StudyError(BotorchError):
    """A study could not do what was asked, and is as it was before."""


class Response(NamedTuple):
    """What the person said about a query: a ranking of its options, or `None` for a skip."""

    query: int
    ranking: Ranking | None


class History:
    """What the events add up to.

    Attributes:
        queries: The options of each query, by id.
        responses: Those not undone, by query, the oldest first.
    """

    def __init__(self) -> None:
        self.queries: dict[int, list[Option]] = {}
        self.responses: dict[int, Response] = {}
        self.length = 0

    @property
    def answered(self) -> dict[int, Answer]:
        """The options and the ranking of each answer, by query, the oldest first."""
        responses = self.responses.values()
        return {r.query: (self.queries[r.query], r.ranking) for r in responses if r.ranking}

    @property
    def answers(self) -> list[Answer]:
        """The answers, the oldest first."""
        return list(self.answered.values())

    def apply(self, event: dict[str, Any]) -> None:
        """Take in the next event."""
        query = event["query"]
        if event["kind"] == "ask":
            self.queries[query] = event["options"]
        elif event["kind"] == "undo":
            del self.responses[query]
        else:
            self.responses[query] = Response(query, event.get("ranking"))
        self.length += 1


class Storage:
    """A log of events that only ever grows, in a file or in memory.

    Args:
        path: The file, or `None` for memory.
        settings: What to start the file with if it is new; `None` if it must exist.
    """

    def __init__(self, path: str | Path | None, settings: dict[str, Any] | None) -> None:
        self.path = None if path is None else Path(path).expanduser().absolute()
        self._lock = threading.RLock()
        self._history = History()
        self._memory = None
        if path is None:
            self._memory = sqlite3.connect(
                ":memory:", isolation_level=None, check_same_thread=False
            )
        new = self.path is None or not self.path.exists() or self.path.stat().st_size == 0
        if new and settings is None:
            raise StudyError(f"There is no study at {self.path}.")
        if new:
            with self._transaction(write=True, create=True) as db:
                # Another process may have just done this.
                if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                    for statement in _SCHEMA:
                        db.execute(statement)
                    db.execute("INSERT INTO settings VALUES (?, ?)", _seal(settings))
        with self._transaction(write=False) as db:
            self._verify(db)
            row = db.execute("SELECT body, checksum FROM settings").fetchone()
            self.settings = self._unseal(*(row or ("", None)))
            self._catch_up(db)

    def read(self) -> History:
        """The history, with whatever other processes have added."""
        with self._transaction(write=False) as db:
            return self._catch_up(db)

    @contextmanager
    def write(self) -> Iterator[tuple[History, list[dict[str, Any]]]]:
        """Yield the history and a list for new events, which are saved all or none."""
        with self._transaction(write=True) as db:
            history = self._catch_up(db)
            events: list[dict[str, Any]] = []
            yield history, events
            time = datetime.now(UTC).isoformat(timespec="seconds")
            for number, event in enumerate(events, history.length + 1):
                row = number, *_seal({**event, "time": time})
                db.execute("INSERT INTO events VALUES (?, ?, ?)", row)

    @contextmanager
    def _transaction(self, write: bool, create: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._connect(create) as db, db:
                db.execute("PRAGMA synchronous = EXTRA")
                db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield db
        except sqlite3.Error as error:
            cause = {
                "SQLITE_NOTADB": "is not a study",
                "SQLITE_CORRUPT": "is damaged",
                "SQLITE_FULL": "cannot grow: the disk is full",
                "SQLITE_IOERR_WRITE": "cannot be written: the disk may be full",
            }.get(getattr(error, "sqlite_errorname", ""), "cannot be used")
            raise StudyError(f"{self.path} {cause} ({error}). Nothing was changed.") from error

    def _connect(self, create: bool) -> Any:
        if self.path is None:
            return nullcontext(self._memory)
        # A connection for each transaction: nothing to close, and safe across a fork.
        uri = f"{self.path.as_uri()}?mode={'rwc' if create else 'rw'}"
        return closing(sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None))

    def _verify(self, db: sqlite3.Connection) -> None:
        if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise StudyError(f"{self.path} is not a study.")
        if (version := db.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
            raise StudyError(
                f"{self.path} has format {version}, and this release reads format {FORMAT}. "
                "Upgrade botorch_skewpref to open a newer one."
            )
        if (verdict := db.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            raise StudyError(f"{self.path} is damaged: {verdict}.")

    def _catch_up(self, db: sqlite3.Connection) -> History:
        history = self._history
        if self._unseal(*db.execute("SELECT * FROM settings").fetchone()) != self.settings:
            raise StudyError(f"{self.path} has been replaced by another study.")
        if db.execute("SELECT count(*) FROM events").fetchone()[0] < history.length:
            raise StudyError(f"{self.path} has been replaced by an older copy. Load it again.")
        new = db.execute("SELECT * FROM events WHERE id > ? ORDER BY id", [history.length])
        for number, body, checksum in new.fetchall():
            if number != history.length + 1:
                raise StudyError(f"{self.path} is damaged: event {history.length + 1} is missing.")
            history.apply(self._unseal(body, checksum))
        return history

    def _unseal(self, body: Any, checksum: Any) -> dict[str, Any]:
        # SQLite itself does not notice a changed digit.
        if not isinstance(body, str) or zlib.crc32(body.encode()) != checksum:
            raise StudyError(f"{self.path} is damaged: a record fails its checksum.")
        return json.loads(body)


def _seal(record: dict[str, Any] | None) -> tuple[str, int]:
    body = json.dumps(record, allow_nan=False)
    return body, zlib.crc32(body.encode())
