"""Writing a file that must survive a crash."""

import os
import stat
from contextlib import suppress
from pathlib import Path


def replace_file(path: Path, data: bytes) -> None:
    """A crash leaves the old file or the new one. Raises OSError."""
    _replace(path, path.with_suffix(".new"), data, None)


def rewrite_file(path: Path, data: bytes) -> None:
    """The same for a file of the operator's: links to it, its mode, its owner and its neighbours stay as they are."""
    path = path.resolve()
    _replace(path, path.with_name(f".{path.name}.{os.urandom(6).hex()}"), data, path.stat())


def _replace(path: Path, draft: Path, data: bytes, like: os.stat_result | None) -> None:
    try:
        with draft.open("wb") as file:
            if like:
                os.fchmod(file.fileno(), stat.S_IMODE(like.st_mode))
                for owner, group in ((-1, like.st_gid), (like.st_uid, -1)):
                    with suppress(OSError):  # Only root may give a file away.
                        os.fchown(file.fileno(), owner, group)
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
