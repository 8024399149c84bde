"""Link state and history, in SQLite.

A commit only appends to the write-ahead log, which survives the death of the process and takes tens
of microseconds, so the event loop makes it. Whatever waits for the disk (checkpoints, pruning, reads,
retries after a failure) runs in a thread, and meanwhile changes queue in memory.
"""

import asyncio
import json
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import structlog

from resilienced.api_types.reports import Report, first_position, link_of, position_of, seq_at
from resilienced.api_types.status import StoreHealth
from resilienced.daemon.clock import Clock
from resilienced.daemon.state import database
from resilienced.daemon.state.database import ABSENT, SCHEMA_VERSION, SEQ, StoredState, Transaction
from resilienced.daemon.state.directory import LAST_GOOD, DirectoryLock
from resilienced.daemon.state.serialization import StateDecoder, dump_drain, dump_record
from resilienced.monitor.link_states import LinkStates
from resilienced.support.errors import InputError, Refused
from resilienced.support.jsontext import encode

MAX_UNSAVED_REPORTS = 10_000
MAX_KEPT_FOR_WEBHOOK = 100_000
_WAIT_FOR_DISK_S = 2
_LINKS_LOST = "links that were down or drained may count as up until they are reported again"
_FAILURES = (sqlite3.Error, OSError, InputError)

T = TypeVar("T")
log = structlog.get_logger()


class Store:
    """Keeps the link states, the history and small facts. With no directory, its database is in memory."""

    def __init__(self, directory: Path | None, n_kept: int, clock: Clock) -> None:
        self._path, self._n_kept = directory / "state.db" if directory else None, n_kept
        self.is_lasting = directory is not None
        self.keep_after_seq: int | None = None
        """The webhook has yet to read the reports after this one, so they are kept even if the history is full."""
        self._db: sqlite3.Connection | None = None
        self._identity: int | None = None
        self._busy = asyncio.Lock()
        self._thread = ThreadPoolExecutor(1, "store")  # Replies wait for it, so it must not queue behind scrapes.
        self._reports: deque[Report] = deque(maxlen=MAX_UNSAVED_REPORTS)
        self._unsaved_facts: set[str] = set()
        self._n_commits = 0
        self.error: str | None = None
        self.n_errors = 0
        self.set_aside: Path | None = None
        self._loss: str | None = None
        self._lock = DirectoryLock(directory) if directory else None
        decoder = StateDecoder(clock.now(), clock.wall_offset_s)
        contents = self._read(self._path, decoder) if self._path else StoredState(decoder)
        if decoder.ahead_s:
            clock.note_step(-decoder.ahead_s, "since the state was stored, the clock has gone")
        self.link_states = LinkStates(decoder.records, decoder.absent, decoder.drains, clock.wall_offset_s)
        self.seq, self._facts = contents.seq, contents.facts
        self._must_build = bool(self._path and not self._path.exists())
        self._must_rewrite = contents.schema < SCHEMA_VERSION or bool(decoder.ahead_s)
        if not self._path:
            self._db = database.in_memory()
            return
        changes = self._take_changes()
        try:
            self._tidy(changes, self.seq, self._must_build)
        except _FAILURES as error:
            self._put_back(changes, error)  # `upkeep` will try again.

    def _read(self, path: Path, decoder: StateDecoder) -> StoredState:
        if not path.exists():
            if path.with_name(LAST_GOOD).exists():  # So this is not the first start.
                self._loss = _LINKS_LOST
                log.warning("state_missing", message=f"{path} is gone; {_LINKS_LOST}")
            return StoredState(decoder)
        try:
            contents = database.read(path, decoder)
            if contents.damage:
                self._move_aside(path, contents.damage, contents.has_all_links)
        except (sqlite3.Error, OSError) as error:
            raise InputError.at(path, str(error), "make it readable and writable, and start again") from None
        return contents

    def _move_aside(self, path: Path, damage: str, has_all_links: bool) -> None:
        aside = path.with_name(f"state.db.corrupt-{time.time_ns() // 10**6}")
        database.move(path, aside)
        self.set_aside = aside
        self._loss = "link state was kept, and some history may be lost" if has_all_links else _LINKS_LOST
        log.error("state_corrupt", message=f"{path} is corrupt ({damage}) and was moved to {aside.name}; {self._loss}")

    def _failed(self, error: Exception) -> None:
        if str(error) != self.error:
            message = f"cannot store state in {self._path}: {error}; reports go on, but a restart would lose them"
            log.error("state_store_failing", message=message)
        self.error = str(error)
        self.n_errors += 1
        if self._path and database.is_damage(error):
            self._must_build = True

    def publish(self, report: Report) -> None:
        self._reports.append(report)
        self.seq = report["seq"]

    def recall(self, key: str) -> Any:
        return self._facts.get(key)

    def remember(self, key: str, value: Any) -> None:
        """Keep a small fact, in any form that JSON has, over restarts. None forgets it."""
        if value != self._facts.get(key):
            self._facts[key] = value
            self._unsaved_facts.add(key)
            self.flush()

    def _take_changes(self) -> Transaction:
        links, facts = self.link_states, self._facts
        records, drains, offset_s = links.records, links.drains.by_id, links.wall_offset_s
        if self._must_build or self._must_rewrite:
            links.store_again(records)
            self._unsaved_facts.update(facts)
        changes = Transaction(
            [(key, encode(dump_record(records[key], offset_s)) if key in records else None) for key in links.unsaved],
            [
                (key, encode(dump_drain(drains[key], offset_s)) if key in drains else None)
                for key in links.drains.unsaved
            ],
            [(key, None if facts[key] is None else encode(facts[key])) for key in self._unsaved_facts],
            list(self._reports),
        )
        if links.absent_is_unsaved:
            changes.facts.append((ABSENT, encode([[key, dump_record(each, offset_s)] for key, each in links.absent])))
        for taken in (links.unsaved, links.drains.unsaved, self._unsaved_facts, self._reports):
            taken.clear()
        links.absent_is_unsaved = False
        return changes

    def _put_back(self, changes: Transaction, error: Exception) -> None:
        self.link_states.unsaved.update(link_id for link_id, _ in changes.links)
        self.link_states.drains.unsaved.update(drain_id for drain_id, _ in changes.drains)
        self.link_states.absent_is_unsaved |= any(key == ABSENT for key, _ in changes.facts)
        self._unsaved_facts.update(key for key, _ in changes.facts if key in self._facts)
        self._reports = deque([*changes.reports, *self._reports], maxlen=MAX_UNSAVED_REPORTS)
        self._failed(error)

    def _notice_loss(self) -> None:
        """Check that the file is still there, since SQLite goes on writing to one that has been deleted."""
        if not self._path or self._must_build:
            return
        if (database.identity(str(self._path)) != self._identity) if self._db else not self._path.exists():
            self._must_build = True
            self._failed(OSError("it was deleted, emptied or replaced while in use"))

    def flush(self) -> bool:
        """Commit what is waiting, if that can be done at once, and say whether nothing is left."""
        if self._busy.locked() or self.error or not self._db:
            return False
        links = self.link_states
        if links.unsaved or self._reports or self._unsaved_facts or links.drains.unsaved or links.absent_is_unsaved:
            changes = self._take_changes()
            try:
                database.write(self._db, changes)
                self._n_commits += 1
                self._notice_loss()
            except sqlite3.Error as error:
                self._put_back(changes, error)
        return not self.error

    async def save(self) -> bool:
        """Commit what is waiting, even if the disk is busy for a moment, and say whether that worked."""
        if not self._path or self.flush():  # A database in memory keeps nothing that a reply need wait for.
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
        """Sync, prune and retry what has failed. Call this every second or so."""
        if not self._busy.locked():
            self._notice_loss()
        if self.flush() and not self._n_commits:
            return
        await asyncio.shield(self._tidy_up())  # The lock must be held until the thread is done.

    async def _tidy_up(self) -> None:
        async with self._busy:
            changes = self._take_changes()
            try:
                tidy = partial(self._tidy, changes, self.seq, self._must_build)
                await asyncio.get_running_loop().run_in_executor(self._thread, tidy)
            except _FAILURES as error:
                self._put_back(changes, error)
                return
        if self.error:
            log.info("state_store_recovered", message="state is being stored again")
        self.error = None
        self.flush()

    def _tidy(self, changes: Transaction, seq: int, must_build: bool) -> None:
        changes = changes._replace(facts=[*changes.facts, (SEQ, str(seq))])
        if self._path and must_build:
            self._build(self._path, changes)
        if self._path and not self._db:
            self._db = database.connect(self._path)
            self._identity = database.identity(str(self._path))
        assert self._db
        db = self._db
        db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        db.execute("DELETE FROM reports WHERE position < ?", (first_position(seq - self._n_to_keep(seq) + 1),))
        # This commit syncs the log, which a checkpoint does not while another program is reading. With the schema, it
        # always writes, so it is also the first write after the checkpoint, which waits for the disk.
        db.execute("PRAGMA synchronous = FULL")
        try:
            database.write(db, changes, with_schema=True)
        finally:
            db.execute("PRAGMA synchronous = NORMAL")
        self._must_rewrite, self._n_commits = False, 0

    def _n_to_keep(self, seq: int) -> int:
        unread_after = self.keep_after_seq
        return max(self._n_kept, 0 if unread_after is None else min(seq - unread_after, MAX_KEPT_FOR_WEBHOOK))

    def _build(self, path: Path, changes: Transaction) -> None:
        """Make a new database from what is in memory, and as much of the last one's history as can be read."""
        assert self._lock
        self._lock.renew()
        with ExitStack() as stack:
            history = self._db
            if not history and self.set_aside and self.set_aside.exists() and self.set_aside.stat().st_size:
                history = stack.enter_context(database.reading(self.set_aside))
            new = database.build(path, changes, history)
        if self._db:
            self._db.close()
            self._db = None
        if path.exists():
            self._move_aside(path, self.error or "it was replaced", has_all_links=True)
        database.remove(path)
        new.rename(path)
        self._must_build = False

    async def history(self, after: int | None, before: int | None, link_id: str | None, limit: int) -> list[Report]:
        """Return reports between two positions, oldest first: the first `limit` if `after` is given, else the last."""
        low = -1 if after is None else after
        high = 2**62 if before is None else before

        def read() -> list[Report]:
            query = (
                "SELECT position, CAST(report AS BLOB) FROM reports "
                "WHERE position > ?1 AND position < ?2 AND (?3 IS NULL OR link = ?3) "
                f"ORDER BY position {'DESC' if after is None else ''} LIMIT ?4"
            )
            is_closed = self._path and not self._db and not self._must_build
            with database.reading(self._path) if self._path and is_closed else nullcontext(self._db) as db:
                rows = db.execute(query, (low, high, link_id, limit)) if db else ()
                return [report for at, text in rows if (report := self._parse(at, text))]

        self.flush()
        waiting = list(self._reports)
        try:
            stored = await self._in_thread(read)
        except sqlite3.Error as error:
            self._failed(error)
            raise Refused(f"cannot read the history in {self._path}: {error}; check the disk, and try again") from None
        waiting = [report for report in waiting if link_id in (None, link_of(report))]
        by_position = {position_of(report): report for report in stored + waiting}
        reports = [by_position[at] for at in sorted(by_position) if low < at < high]
        if after is None:
            return reports[max(len(reports) - limit, 0) :]
        return reports[:limit]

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
        if self._lock:
            self._lock.release()

    def health(self) -> StoreHealth:
        return {
            "path": str(self._path) if self._path else None,
            "healthy": self.error is None,
            "error": self.error,
            "errors": self.n_errors,
            "set_aside": str(self.set_aside) if self.set_aside else None,
            "loss": self._loss,
        }
