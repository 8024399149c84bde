"""Notice that a file changed, and read it only when it is whole.

File system events are hints, since no one kind covers every way of replacing a file and some ways
give none. What counts is that the path's `stat` differs and then holds still; a slow poll covers the
silent cases. Two things show that a writer has paused with the file open: the kernel refusing a read
lease, which it answers only to the file's owner, and failing that a write event with no close after it.
"""

import asyncio
import fcntl
import os
import signal
import stat
import sys
import threading
from contextlib import suppress
from pathlib import Path

import structlog
from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from resilienced.support.errors import InputError
from resilienced.support.text import read_bytes

POLL_S = 1
SETTLE_S = 0.1
WAIT_FOR_WRITER_S = 5
_EVENTS: list[type[events.FileSystemEvent]] = [
    *(events.FileModifiedEvent, events.FileClosedEvent, events.FileCreatedEvent, events.FileMovedEvent),
    *(events.FileDeletedEvent, events.DirCreatedEvent, events.DirMovedEvent, events.DirDeletedEvent),
    events.EventsLostEvent,
]

Signature = tuple[int, ...] | None
log = structlog.get_logger()


def _signature(path: Path) -> Signature:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Watcher(events.FileSystemEventHandler):
    """Watches one path, through symbolic links and through the replacement of its directory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._loop = asyncio.get_running_loop()
        self._hint = asyncio.Event()
        self._observer: BaseObserver | None = None
        self._rewatching = threading.RLock()  # A reload and the wait for changes each look from a thread.
        self._watched: object = None
        self._target = ""
        self._unclosed: set[str] = set()
        self._read: Signature = ()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path = os.fsdecode(event.src_path)
        if isinstance(event, events.FileModifiedEvent):
            if sys.platform == "linux":  # Nothing else reports closes.
                self._unclosed.add(path)
        else:
            moved = {os.fsdecode(event.dest_path)} if event.dest_path else set()
            self._unclosed = (self._unclosed - moved - {path}) | (moved if path in self._unclosed else set())
        if isinstance(event, events.EventsLostEvent):
            self._unclosed.clear()
        if isinstance(event, events.DirDeletedEvent):
            self._watched = None  # Its successor may get the same inode number.
        if path == self._target or not isinstance(event, (events.FileModifiedEvent, events.FileClosedEvent)):
            self._loop.call_soon_threadsafe(self._hint.set)

    def _look(self) -> Signature:
        with self._rewatching:
            self._rewatch()
        return _signature(self._path)

    def _rewatch(self) -> None:
        """Watch the directories that the path now leads through."""
        self._target = os.path.realpath(self._path)
        directories = {Path(os.path.realpath(self._path.parent)), Path(self._target).parent}
        wanted = {directory: signature[:2] for directory in directories if (signature := _signature(directory))}
        if wanted != self._watched:
            self.stop()
            self._watched, self._unclosed = wanted, set()
            observer = Observer()
            try:
                for directory in wanted:
                    observer.schedule(self, str(directory), event_filter=_EVENTS)
                observer.start()
                self._observer = observer
            except OSError as error:
                observer.stop()
                log.warning("watch_failed", message=f"cannot watch {self._path} ({error}); polling it instead")

    def stop(self) -> None:
        with self._rewatching:
            if observer := self._observer:
                self._observer = None
                observer.stop()
                observer.join()

    async def changed(self) -> None:
        """Wait until the file is not as it was when last read."""
        while True:
            self._hint.clear()
            if await asyncio.to_thread(self._look) != self._read:
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(self._hint.wait(), POLL_S)
            await asyncio.sleep(SETTLE_S / 10)

    async def read(self) -> bytes:
        """Return the file's bytes, once they hold still and no writer has it open."""
        give_up_s = self._loop.time() + WAIT_FOR_WRITER_S
        while True:
            before = await asyncio.to_thread(self._look)
            await asyncio.sleep(SETTLE_S)
            if (data := await asyncio.to_thread(self._read_whole, before)) is not None:
                return data
            if self._loop.time() > give_up_s:
                self._read = ()
                raise InputError.at(
                    self._path, "a program is still writing it", "close it there, or touch it if none is"
                )

    def _read_whole(self, expected: Signature) -> bytes | None:
        if _signature(self._path) != expected or self._has_writer():
            return None
        self._read = expected
        data = read_bytes(self._path)
        return None if self._has_writer() or _signature(self._path) != expected else data

    def _has_writer(self) -> bool:
        try:
            if not stat.S_ISREG(self._path.stat().st_mode):
                self._read = _signature(self._path)
                raise InputError.at(self._path, "not a regular file", "give the path of the topology file")
            with self._path.open("rb") as file:
                # A writer that opens the file during the lease sends a signal: make it one that is ignored.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
        except BlockingIOError:
            return not _on_network_file_system(self._path) or self._target in self._unclosed
        except (OSError, AttributeError):
            return self._target in self._unclosed
        return False


def _on_network_file_system(path: Path) -> bool:
    """Return whether a file is on NFS or SMB, which refuse leases for reasons of their own."""
    device = path.stat().st_dev
    wanted = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if line.split()[2] == wanted:
                return line.partition(" - ")[2].startswith(("nfs", "cifs", "smb"))
    return False
