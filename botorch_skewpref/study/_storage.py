"""A study's one SQLite file. `docs/studies.md` describes the format."""

from __future__ import annotations

import json
import os
import sqlite3
import threading
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from botorch.exceptions import BotorchError

from botorch_skewpref.study._history import History

FORMAT = 3
# The settings start with the id of the study.
_ID_BYTES = 48
_APPLICATION_ID = int.from_bytes(b"SkPf")
_SCHEMA = (
    "CREATE TABLE settings (body TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE events (id INTEGER PRIMARY KEY, body TEXT NOT NULL, checksum INTEGER NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class StudyError(BotorchError):
    """A study could not do what was asked, and is unchanged. It is a `BotorchError`.

    Example:
        >>> try:
        ...     study.tell(99, winner=0)
        ... except StudyError as error:
        ...     print(error)
        99 is not a query of this study.
    """


class Storage:
    """An append-only log of events, in a file or in memory.

    Args:
        path: The file, or `None` for memory.
        settings: The settings to store if the file is new; `None` if it must exist.
        image: Instead, the result of `image()`, to load into memory.
    """

    def __init__(
        self, path: str | Path | None, settings: dict[str, Any] | None, image: bytes | None = None
    ) -> None:
        self.path = None if path is None else Path(path).expanduser().absolute()
        self._lock = threading.RLock()
        self._history = History()
        self._latest_checksum: int | None = None
        self._memory = None
        if path is None:
            self._memory = sqlite3.connect(
                ":memory:", isolation_level=None, check_same_thread=False
            )
            if image is not None:
                self._memory.deserialize(image)
        new = image is None if self.path is None else _is_unused(self.path)
        if new and settings is None:
            raise StudyError(f"There is no study at {self.path}.")
        if new:
            _check_folder(self.path)
            with self._transaction(write=True, create=True) as db:
                # Another process may have just done this.
                if not _scalar(db, "SELECT count(*) FROM sqlite_master"):
                    for statement in _SCHEMA:
                        db.execute(statement)
                    db.execute("INSERT INTO settings VALUES (?, ?)", _seal(settings))
        with self._transaction(write=False) as db:
            self._verify(db)
            row = db.execute("SELECT body, checksum FROM settings").fetchone()
            self.settings = self._unseal(*(row or ("", None)))
            self._identity = self._read_identity(db)
            self._catch_up(db)

    def read(self) -> History:
        """The history, with whatever other processes have added."""
        with self._transaction(write=False) as db:
            return self._catch_up(db)

    @contextmanager
    def write(self) -> Iterator[tuple[History, list[dict[str, Any]]]]:
        """Yield the history and a list for new events, which are saved atomically."""
        with self._lock:
            with self._transaction(write=True) as db:
                history = self._catch_up(db)
                events: list[dict[str, Any]] = []
                yield history, events
                # Each format is a subset of the next, so an upgrade only sets the version.
                if events and _scalar(db, "PRAGMA user_version") < FORMAT:
                    db.execute(f"PRAGMA user_version = {FORMAT}")
                # To the microsecond, so that copies that diverge never end in the same event.
                time = datetime.now(UTC).isoformat(timespec="microseconds")
                rows = [
                    (number, *_seal({**event, "time": time}))
                    for number, event in enumerate(events, history.length + 1)
                ]
                db.executemany("INSERT INTO events VALUES (?, ?, ?)", rows)
            # At once, so that the next read notices a file that has lost these events.
            self._apply(rows)

    def image(self) -> bytes:
        """The bytes of a file that holds the study as it is now."""
        with self._transaction(write=False) as db:
            self._catch_up(db)
            return db.serialize()

    def save(self, path: Path) -> None:
        """Write a new file atomically."""
        _check_folder(path)
        if not _is_unused(path):
            raise StudyError(f"{path} already exists. Save to a new file.")
        partial_file = path.with_name(f"{path.name}.{uuid.uuid4().hex}.part")
        try:
            with partial_file.open("wb") as file:
                file.write(self.image())
                file.flush()
                os.fsync(file.fileno())
            partial_file.replace(path)
        except OSError as error:
            partial_file.unlink(missing_ok=True)
            raise StudyError(f"{path} cannot be written: {error.strerror}.") from error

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
        if _scalar(db, "PRAGMA application_id") != _APPLICATION_ID:
            raise StudyError(f"{self.path} is not a study.")
        version = _scalar(db, "PRAGMA user_version")
        if version not in range(1, FORMAT + 1):
            raise StudyError(
                f"{self.path} has format {version}, and this release reads up to {FORMAT}. "
                "Upgrade botorch_skewpref to open a newer one."
            )
        verdict = _scalar(db, "PRAGMA integrity_check")
        if verdict != "ok":
            raise StudyError(f"{self.path} is damaged: {verdict}.")

    def _catch_up(self, db: sqlite3.Connection) -> History:
        history = self._history
        if self._read_identity(db) != self._identity:
            raise StudyError(f"{self.path} has been replaced by another study.")
        if (_scalar(db, "SELECT max(id) FROM events") or 0) < history.length:
            raise StudyError(f"{self.path} has been replaced by an older copy. Load it again.")
        latest = db.execute("SELECT checksum FROM events WHERE id = ?", [history.length])
        if history.length and latest.fetchone() != (self._latest_checksum,):
            raise StudyError(
                f"{self.path} has been replaced by a copy with another history. Load it again."
            )
        new = db.execute("SELECT * FROM events WHERE id > ? ORDER BY id", [history.length])
        self._apply(new.fetchall())
        return history

    def _apply(self, rows: Sequence[tuple[int, str, int]]) -> None:
        history = self._history
        for number, body, checksum in rows:
            if number != history.length + 1:
                raise StudyError(f"{self.path} is damaged: event {history.length + 1} is missing.")
            history.apply(self._unseal(body, checksum))
            self._latest_checksum = checksum

    def _read_identity(self, db: sqlite3.Connection) -> bytes:
        # A query would read the whole row, which may hold a catalogue of many megabytes.
        with db.blobopen("settings", "body", 1, readonly=True) as body:
            return body.read(_ID_BYTES)

    def _unseal(self, body: Any, checksum: Any) -> dict[str, Any]:
        # SQLite itself does not notice a changed digit.
        if not isinstance(body, str) or zlib.crc32(body.encode()) != checksum:
            raise StudyError(f"{self.path} is damaged: a record fails its checksum.")
        return json.loads(body)


def _scalar(db: sqlite3.Connection, statement: str) -> Any:
    (value,) = db.execute(statement).fetchone()
    return value


def _is_unused(path: Path) -> bool:
    return not path.exists() or path.stat().st_size == 0


def _check_folder(path: Path | None) -> None:
    if path is not None and not path.parent.is_dir():
        raise StudyError(f"The folder {path.parent} does not exist, so {path.name} cannot be made.")


def _seal(record: dict[str, Any] | None) -> tuple[str, int]:
    body = json.dumps(record, allow_nan=False)
    return body, zlib.crc32(body.encode())
