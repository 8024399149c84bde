"""Dictionaries that hold only their latest entries."""

from typing import TypeVar

K = TypeVar("K")
T = TypeVar("T")


def keep_latest(latest: dict[K, T], key: K, value: T, limit: int) -> None:
    """Make an entry the newest, and drop the oldest if there are then more than `limit`."""
    latest.pop(key, None)
    latest[key] = value
    if len(latest) > limit:
        del latest[next(iter(latest))]
