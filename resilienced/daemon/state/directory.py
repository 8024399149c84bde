"""The state directory itself, and the copy of the last good topology in it."""

import fcntl
import hashlib
import os
from pathlib import Path
from typing import NamedTuple

import structlog

from resilienced.support.errors import InputError
from resilienced.support.files import replace_file

LAST_GOOD = "topology.last-good.yaml"
log = structlog.get_logger()


class DirectoryLock:
    """Locks the directory itself, which needs no space on a full disk."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._descriptor: int | None = None
        self.renew()

    def renew(self) -> None:
        """Make the directory if it is gone, and lock it if it is not the one that was locked."""
        directory = self._directory
        try:
            directory.mkdir(parents=True, exist_ok=True)
            if self._descriptor is None or not os.path.samestat(os.fstat(self._descriptor), directory.stat()):
                self._lock()
        except BlockingIOError:
            raise InputError.at(
                directory, "in use by another resilienced", "stop it, or choose another state_dir"
            ) from None
        except OSError as error:
            raise InputError.at(
                directory, str(error.strerror), "choose a state_dir that the daemon may write"
            ) from None
        if not os.access(directory, os.W_OK):
            raise InputError.at(directory, "not writable", "choose a state_dir that the daemon may write")

    def _lock(self) -> None:
        descriptor = os.open(self._directory, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        self.release()
        self._descriptor = descriptor

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None


def digest_of(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


class Copy(NamedTuple):
    """The content of the last good topology, and when it was stored."""

    path: Path
    data: bytes
    digest: bytes
    kept_s: float


class LastGood:
    """Keeps a copy of the topology file that is serving. The methods wait for the disk."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / LAST_GOOD
        self._digest = b""
        self._error: str | None = None

    def holds(self, digest: bytes) -> bool:
        return digest == self._digest and os.path.isfile(self.path)  # noqa: PTH113 (It never raises.)

    def read(self) -> Copy | None:
        try:
            data, kept_s = self.path.read_bytes(), self.path.stat().st_mtime
        except OSError:
            return None
        self._digest = digest_of(data)
        return Copy(self.path, data, self._digest, kept_s)

    def keep(self, data: bytes, digest: bytes) -> None:
        if self.holds(digest):
            return
        try:
            replace_file(self.path, data)
        except OSError as error:
            if error.strerror != self._error:
                message = f"cannot copy the topology to {self.path}: {error.strerror}; trying again while it serves"
                log.warning("topology_not_kept", message=message)
            self._error = error.strerror
        else:
            self._digest, self._error = digest, None
