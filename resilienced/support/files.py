"""Write a file atomically, so that a crash leaves either the old one or the new one."""

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path


def replace_file(path: Path, data: bytes) -> None:
    """Write a file of the daemon's own. Raises OSError."""
    _replace(path, path.with_suffix(".new"), data, is_the_operators=False)


def rewrite_file(path: Path, data: bytes) -> None:
    """Write a file of the operator's. Symbolic links to it, and who may read it, stay as they are."""
    path = path.resolve()
    _replace(path, path.with_name(f".{path.name}.{os.urandom(6).hex()}"), data, is_the_operators=True)


def _copy_access(path: Path, draft: Path) -> None:
    shutil.copystat(path, draft)
    old, new = path.stat(), draft.stat()
    if old.st_gid != new.st_gid:
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            if not old.st_mode & stat.S_IROTH:  # Its readers would lose it.
                raise
    if old.st_uid != new.st_uid:
        with suppress(OSError):  # Only root may give a file away.
            os.chown(draft, old.st_uid, -1)


def _replace(path: Path, draft: Path, data: bytes, is_the_operators: bool) -> None:
    try:
        with draft.open("wb") as file:
            if is_the_operators:
                _copy_access(path, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)
