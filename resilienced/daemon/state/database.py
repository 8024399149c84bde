"""The SQLite file: its schema, opening it, and getting what can be had out of a damaged one."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from resilienced.api_types.reports import Report, link_of, position_of, seq_at
from resilienced.daemon.state.serialization import DAMAGE, StateDecoder
from resilienced.monitor.drains import DrainId
from resilienced.support.errors import InputError
from resilienced.support.jsontext import encode

SCHEMA_VERSION = 3
SEQ, ABSENT, _SCHEMA_2_DRAINS = "seq", "absent", "drains"
"""These are keys of `facts`. The `seq` is there as well as in the history, in case that is damaged."""
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS links (id TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE IF NOT EXISTS reports (position INTEGER PRIMARY KEY, link TEXT, report TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS facts (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE IF NOT EXISTS drains (id TEXT PRIMARY KEY, drain TEXT NOT NULL) WITHOUT ROWID",
    f"DELETE FROM facts WHERE key = '{_SCHEMA_2_DRAINS}'",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)
_PRAGMAS = ("journal_mode = WAL", "synchronous = NORMAL", "wal_autocheckpoint = 0", "journal_size_limit = 67108864")
_SUFFIXES = ("-wal", "-shm", "")


class Transaction(NamedTuple):
    """What is to be written. Each id and key comes with its JSON, or with None if it is to be deleted."""

    links: list[tuple[str, str | None]]
    drains: list[tuple[DrainId, str | None]]
    facts: list[tuple[str, str | None]]
    reports: list[Report]


@dataclass
class StoredState:
    """What could be read from a database."""

    links: StateDecoder
    schema: int = SCHEMA_VERSION
    facts: dict[str, Any] = field(default_factory=dict)
    seq: int = 0
    damage: str = ""
    """This says what is wrong with the file, if anything is."""
    has_all_links: bool = True


def is_damage(error: Exception) -> bool:
    """Return whether an error means a damaged file, as opposed to a full disk, a lock or a permission."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _open(target: str) -> sqlite3.Connection:
    return sqlite3.connect(target, timeout=0, isolation_level=None, check_same_thread=False, uri=True)


def in_memory() -> sqlite3.Connection:
    db = _open(":memory:")
    write(db, Transaction([], [], [], []), with_schema=True)
    return db


def connect(path: Path) -> sqlite3.Connection:
    db = _open(f"{path.absolute().as_uri()}?mode=rw")
    try:
        for pragma in _PRAGMAS:
            db.execute(f"PRAGMA {pragma}")
        db.execute("PRAGMA user_version")  # The first read makes the log and its index.
    except BaseException:
        db.close()
        raise
    return db


def reading(path: Path) -> "closing[sqlite3.Connection]":
    """Open a connection that works on a full disk. It then keeps all others out, so close it soon."""
    db = _open(f"{path.absolute().as_uri()}?mode=rw")
    try:
        db.execute("PRAGMA user_version")
    except sqlite3.DatabaseError:
        db.close()
        db = _open(f"{path.absolute().as_uri()}?mode=rw")
        db.execute("PRAGMA locking_mode = EXCLUSIVE")  # This needs no shared-memory file.
    return closing(db)


def identity(path: str) -> int | None:
    """Return the inode that a connection to `path` would write to; None if it or its log is gone, or it was emptied.

    This is on the path of every event. A `stat` of the log would make the next write to it slower.
    """
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_ino if status.st_size and os.access(path + "-wal", os.F_OK) else None


def read(path: Path, decoder: StateDecoder) -> StoredState:
    """Read all that is readable but the history. Raises sqlite3.Error if the trouble is not damage."""
    contents = StoredState(decoder, has_all_links=False)
    if not path.stat().st_size:  # SQLite would take it for a new database, and delete its log.
        contents.damage = "it is empty"
        return contents
    with reading(path) as db:
        for part in (_read_schema, _read_links, _read_drains, _read_facts, _read_seq, _check):
            try:
                part(db, contents)
            except sqlite3.DatabaseError as error:
                if not is_damage(error):
                    raise
                contents.damage = contents.damage or str(error)
            if contents.schema > SCHEMA_VERSION:
                cause = (
                    f"written by a newer resilienced (schema {contents.schema}, and this one reads {SCHEMA_VERSION})"
                )
                raise InputError.at(path, cause, "upgrade again, or move the file away to start with no state")
    return contents


def _read_schema(db: sqlite3.Connection, contents: StoredState) -> None:
    contents.schema = db.execute("PRAGMA user_version").fetchone()[0]


def _read_links(db: sqlite3.Connection, contents: StoredState) -> None:
    is_complete = True
    for link_id, text in db.execute("SELECT CAST(id AS BLOB), CAST(record AS BLOB) FROM links"):
        try:
            contents.links.add_record(link_id.decode(), json.loads(text))
        except DAMAGE:
            contents.damage, is_complete = "a link's record is unreadable", False
    contents.has_all_links = is_complete


def _read_drains(db: sqlite3.Connection, contents: StoredState) -> None:
    if contents.schema < 2:
        return
    has_all_links, contents.has_all_links = contents.has_all_links, False  # Until the drains have been read.
    query = "SELECT CAST(drain AS BLOB) FROM drains"
    if contents.schema == 2:  # One fact listed those of nodes and groups.
        query = f"SELECT CAST(value AS BLOB) FROM facts WHERE key = '{_SCHEMA_2_DRAINS}'"
    for (text,) in db.execute(query):
        try:
            for stored in json.loads(text) if contents.schema == 2 else [json.loads(text)]:
                contents.links.add_drain(stored)
        except DAMAGE:
            contents.damage, has_all_links = "a drain is unreadable", False
    contents.has_all_links = has_all_links


def _read_facts(db: sqlite3.Connection, contents: StoredState) -> None:
    if contents.schema < 2:
        return
    for key, text in db.execute("SELECT CAST(key AS BLOB), CAST(value AS BLOB) FROM facts"):
        try:
            if key == ABSENT.encode():
                for link_id, stored in json.loads(text):
                    contents.links.add_record(str(link_id), stored, absent=True)
            elif key == SEQ.encode():
                contents.seq = int(text)
            elif key != _SCHEMA_2_DRAINS.encode():
                contents.facts[key.decode()] = json.loads(text)
        except DAMAGE:
            contents.damage = "a stored fact is unreadable"


def _read_seq(db: sqlite3.Connection, contents: StoredState) -> None:
    last = db.execute("SELECT max(position) FROM reports").fetchone()[0]
    contents.seq = max(contents.seq, seq_at(last or 0))


def _check(db: sqlite3.Connection, contents: StoredState) -> None:
    if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        contents.damage = contents.damage or verdict.splitlines()[-1]


def write(db: sqlite3.Connection, changes: Transaction, with_schema: bool = False) -> None:
    """Write in one transaction. With every record and drain among the changes, `with_schema` also migrates."""
    with db:
        db.execute("BEGIN")
        for statement in _SCHEMA if with_schema else ():
            db.execute(statement)
        drains = [(json.dumps(drain_id), text) for drain_id, text in changes.drains]
        for table, column, rows in (
            ("links", "id", changes.links),
            ("drains", "id", drains),
            ("facts", "key", changes.facts),
        ):
            for key, text in rows:
                if text:
                    db.execute(f"REPLACE INTO {table} VALUES (?, ?)", (key, text))
                else:
                    db.execute(f"DELETE FROM {table} WHERE {column} = ?", (key,))
        for report in changes.reports:
            db.execute("REPLACE INTO reports VALUES (?, ?, ?)", (position_of(report), link_of(report), encode(report)))


def build(path: Path, changes: Transaction, history: sqlite3.Connection | None) -> Path:
    """Make a database beside `path`, to be renamed to it. So a file at `path` is never empty unless it is damaged."""
    new = path.with_name(f"{path.name}.new")
    remove(new)
    try:
        with closing(_open(new.absolute().as_uri())) as db:
            db.execute("PRAGMA journal_mode = MEMORY")
            write(db, changes, with_schema=True)
            if history:
                with db:
                    db.execute("BEGIN")
                    db.executemany("INSERT OR IGNORE INTO reports VALUES (?, ?, ?)", _readable_reports(history))
    except BaseException:
        remove(new)
        raise
    return new


def _readable_reports(db: sqlite3.Connection) -> Iterator[Any]:
    """Yield the history's rows from each end, up to the first damage."""
    for order in ("ASC", "DESC"):
        with suppress(sqlite3.DatabaseError):
            rows = db.execute(f"SELECT position, link, report FROM reports ORDER BY position {order}")
            yield from (row for row in rows if isinstance(row[2], str))
            return


def move(path: Path, to: Path) -> None:
    for suffix in _SUFFIXES:
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{to}{suffix}")


def remove(path: Path) -> None:
    for suffix in _SUFFIXES:
        Path(f"{path}{suffix}").unlink(missing_ok=True)
