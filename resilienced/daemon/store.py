"""Link state and history, in SQLite.

A commit only appends to the write-ahead log, which survives the death of the process and takes tens
of microseconds, so the event loop makes it. Whatever waits for the disk (checkpoints, pruning, reads,
retries after a failure) runs in a thread, and meanwhile changes queue in memory.
"""

import asyncio
import fcntl
import json
import os
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import structlog

from resilienced.documents.reports import Report, first_position, link_of, position_of, seq_at
from resilienced.documents.status import StoreHealth
from resilienced.monitor.ledger import End, Ledger, Record
from resilienced.support.errors import InputError, Refused
from resilienced.support.jsontext import encode

SCHEMA_VERSION = 1
MAX_UNSAVED_REPORTS = 10_000
_WAIT_FOR_DISK_S = 2
_SCHEMA = f"""
BEGIN;
CREATE TABLE links (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE reports (position INTEGER PRIMARY KEY, link TEXT, report TEXT NOT NULL);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_RECORD_KEYS = (
    "touched_s",
    "changed_s",
    "recent_downs_s",
    "held",
    "drained",
    "drain_until_s",
    "drain_reason",
)

T = TypeVar("T")
log = structlog.get_logger()


class _Unsaved(NamedTuple):
    links: list[tuple[str, str | None]]
    """Each id with its record, or with None if it was forgotten."""
    reports: list[Report]


class _Corrupt(Exception):
    pass


def _dump_record(record: Record) -> str:
    ends = [[end.node, end.port, end.down, end.seen_s] for end in (record.a, record.b)]
    return encode([*ends, *[getattr(record, key) for key in _RECORD_KEYS]])


def _load_record(text: str) -> Record:
    a, b, *rest = json.loads(text)
    record = Record(End(*a), End(*b), **dict(zip(_RECORD_KEYS, rest, strict=True)))
    record.recent_downs_s = tuple(record.recent_downs_s)
    return record


def _last_seq(db: sqlite3.Connection) -> int:
    return seq_at(db.execute("SELECT max(position) FROM reports").fetchone()[0] or 0)


class Store:
    """With no directory, the database is in memory."""

    def __init__(self, directory: Path | None, n_kept: int) -> None:
        self._path, self._n_kept = directory / "state.db" if directory else None, n_kept
        self._db: sqlite3.Connection | None = None
        self._busy = asyncio.Lock()
        self._thread = ThreadPoolExecutor(1, "store")  # Replies wait for it, so it must not queue behind scrapes.
        self._reports: deque[Report] = deque(maxlen=MAX_UNSAVED_REPORTS)
        self._n_commits = 0
        self.error: str | None = None
        self.n_errors = 0
        self.set_aside: Path | None = None
        self.ledger, self.seq = Ledger(), 0
        if directory:
            self._lock(directory)
        self._open()

    def _lock(self, directory: Path) -> None:
        """Lock the directory itself, which needs no space on a full disk."""
        try:
            directory.mkdir(parents=True, exist_ok=True)
            fcntl.flock(os.open(directory, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{directory}: in use by another resilienced; stop it, or choose another state_dir"
            ) from None
        except OSError as error:
            raise InputError(f"{directory}: {error.strerror}; choose a state_dir that the daemon may write") from None
        if not os.access(directory, os.W_OK):
            raise InputError(f"{directory}: not writable; choose a state_dir that the daemon may write")

    def _open(self) -> None:
        try:
            try:
                self._load(exclusive=False)
            except sqlite3.OperationalError:
                self._load(exclusive=True)  # This needs no shared-memory file, for which there may be no room.
        except _Corrupt as error:
            self._move_aside(error)
            self._open()
        except sqlite3.OperationalError as error:
            if self._path and self._path.exists() and self._path.stat().st_size > 4096:
                raise InputError(f"{self._path}: {error}; make it readable and writable, and start again") from None
            self._failed(error)  # There is nothing to lose yet, and `upkeep` will try again.

    def _connect(self, exclusive: bool = False) -> sqlite3.Connection:
        db = sqlite3.connect(self._path or ":memory:", timeout=0, isolation_level=None, check_same_thread=False)
        try:
            if exclusive:
                db.execute("PRAGMA locking_mode = EXCLUSIVE")
            version = db.execute("PRAGMA user_version").fetchone()[0]
            if version > SCHEMA_VERSION:
                raise InputError(
                    f"{self._path}: written by a newer resilienced (schema {version}, and this one reads "
                    f"{SCHEMA_VERSION}); upgrade again, or move the file away to start with no state"
                )
            for pragma in ("journal_mode = WAL", "synchronous = NORMAL", "wal_autocheckpoint = 0"):
                db.execute(f"PRAGMA {pragma}")
            if version == 0:
                db.executescript(_SCHEMA)
        except BaseException:
            db.close()
            raise
        return db

    def _load(self, exclusive: bool) -> None:
        db = None
        try:
            db = self._connect(exclusive)
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise _Corrupt(verdict)
            records = [(link_id, _load_record(text)) for link_id, text in db.execute("SELECT id, record FROM links")]
            self.ledger = Ledger(dict(sorted(records, key=lambda item: item[1].touched_s)))
            self.seq = _last_seq(db)
            self._db, db = db, None
        except InputError:
            raise
        except (sqlite3.DatabaseError, ValueError, TypeError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise _Corrupt(error) from None
            raise
        finally:
            if db:
                db.close()

    def _move_aside(self, error: Exception) -> None:
        assert self._path
        self.set_aside = self._path.with_name(f"state.db.corrupt-{time.time_ns() // 10**6}")
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                Path(f"{self._path}{suffix}").rename(f"{self.set_aside}{suffix}")
        log.error(
            "state_corrupt",
            message=f"{self._path} is corrupt ({error}) and was moved to {self.set_aside.name}; "
            "links that were down or drained count as up until they are reported again",
        )

    def _failed(self, error: Exception) -> None:
        if str(error) != self.error:
            message = f"cannot store state in {self._path}: {error}; reports go on, but a restart would lose them"
            log.error("state_store_failing", message=message)
        self.error = str(error)
        self.n_errors += 1

    def publish(self, report: Report) -> None:
        self._reports.append(report)

    def _take_changes(self) -> _Unsaved:
        records = self.ledger.records
        links = [(key, _dump_record(records[key]) if key in records else None) for key in self.ledger.unsaved]
        reports = list(self._reports)
        self.ledger.unsaved.clear()
        self._reports.clear()
        return _Unsaved(links, reports)

    def _put_back(self, changes: _Unsaved, error: Exception) -> None:
        self.ledger.unsaved.update(link_id for link_id, _ in changes.links)
        self._reports = deque([*changes.reports, *self._reports], maxlen=MAX_UNSAVED_REPORTS)
        self._failed(error)

    def _commit(self, changes: _Unsaved) -> None:
        db = self._db = self._db or self._connect()
        with db:
            db.execute("BEGIN")
            for link_id, record in changes.links:
                if record:
                    db.execute("REPLACE INTO links VALUES (?, ?)", (link_id, record))
                else:
                    db.execute("DELETE FROM links WHERE id = ?", (link_id,))
            for report in changes.reports:
                row = position_of(report), link_of(report), encode(report)
                db.execute("REPLACE INTO reports VALUES (?, ?, ?)", row)
        self._n_commits += 1

    def flush(self) -> bool:
        """Commit what is waiting, if that can be done at once, and say whether nothing is left."""
        if self._busy.locked() or self.error:
            return False
        if self.ledger.unsaved or self._reports:
            changes = self._take_changes()
            try:
                self._commit(changes)
            except sqlite3.Error as error:
                self._put_back(changes, error)
        return not self.error

    async def save(self) -> bool:
        if self.flush():
            return True
        with suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_DISK_S), self._busy:
                pass
        return self.flush()

    async def _in_thread(self, work: Callable[[], T]) -> T:
        async def locked() -> T:
            async with self._busy:
                return await asyncio.get_running_loop().run_in_executor(self._thread, work)

        return await asyncio.shield(locked())  # The lock must be held until the thread is done.

    async def upkeep(self) -> None:
        """Call this every second or so."""
        if self.flush() and not self._n_commits:
            return
        await asyncio.shield(self._tidy_up())  # The lock must be held until the thread is done.

    async def _tidy_up(self) -> None:
        async with self._busy:
            changes = self._take_changes()
            try:
                await asyncio.get_running_loop().run_in_executor(self._thread, self._tidy, changes)
            except sqlite3.Error as error:
                self._put_back(changes, error)
                return
        if self.error:
            log.info("state_store_recovered", message="state is being stored again")
        self.error = None
        self.flush()

    def _tidy(self, changes: _Unsaved) -> None:
        db = self._db = self._db or self._connect()
        db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._commit(changes)
        oldest_kept = _last_seq(db) - self._n_kept + 1
        db.execute("DELETE FROM reports WHERE position < ?", (first_position(oldest_kept),))
        # The first write after a checkpoint syncs the log's header. Make sure that it happens here.
        db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
        self._n_commits = 0

    async def history(self, after: int | None, before: int | None, link_id: str | None, most: int) -> list[Report]:
        low = -1 if after is None else after
        high = 2**62 if before is None else before

        def read() -> list[Report]:
            query = (
                "SELECT position, CAST(report AS BLOB) FROM reports "
                "WHERE position > ?1 AND position < ?2 AND (?3 IS NULL OR link = ?3) "
                f"ORDER BY position {'DESC' if after is None else ''} LIMIT ?4"
            )
            rows = self._db.execute(query, (low, high, link_id, most)) if self._db else ()
            return [report for at, text in rows if (report := self._parse(at, text))]

        self.flush()
        waiting = list(self._reports)
        try:
            stored = await self._in_thread(read)
        except sqlite3.Error as error:
            self._failed(error)
            raise Refused(f"cannot read the history in {self._path}: {error}; check the disk, and restart") from None
        waiting = [report for report in waiting if link_id in (None, link_of(report))]
        by_position = {position_of(report): report for report in stored + waiting}
        reports = [by_position[at] for at in sorted(by_position) if low < at < high]
        if after is None:
            return reports[max(len(reports) - most, 0) :]
        return reports[:most]

    def _parse(self, at: int, text: bytes) -> Report | None:
        with suppress(ValueError, KeyError, TypeError):
            report: Report = json.loads(text)
            if position_of(report) == at:
                return report
        self.n_errors += 1
        log.error("history_damaged", message=f"report {seq_at(at)} in {self._path} is damaged, and was left out")
        return None

    async def close(self) -> None:
        await self.upkeep()
        if self._db:
            await self._in_thread(self._db.close)

    def health(self) -> StoreHealth:
        return {
            "path": str(self._path) if self._path else None,
            "healthy": self.error is None,
            "error": self.error,
            "errors": self.n_errors,
            "set_aside": str(self.set_aside) if self.set_aside else None,
        }
