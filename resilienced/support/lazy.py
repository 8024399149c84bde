"""Put off work until it is wanted. A document's long lists are made as they are read, and never exist whole."""

import gc
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar, cast, overload
from weakref import WeakKeyDictionary

T = TypeVar("T")
Owner = TypeVar("Owner")
Document = TypeVar("Document", bound=Mapping[str, object])


def once_for_each(make: Callable[[Owner], T]) -> Callable[[Owner], T]:
    """Keep what is made of an object for as long as that object lives."""
    known: WeakKeyDictionary[Owner, T] = WeakKeyDictionary()

    def made_of(owner: Owner) -> T:
        if owner not in known:
            known[owner] = make(owner)
        return known[owner]

    return made_of


class LazyRows(Sequence[T]):
    """A list with a row for each of some links, nodes or groups, which makes each row when it is read."""

    def __init__(self, make_row: Callable[[int], T], numbers: Sequence[int]) -> None:
        self._make_row, self._numbers = make_row, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[T]:
        return map(self._make_row, self._numbers)

    @overload
    def __getitem__(self, at: int) -> T: ...

    @overload
    def __getitem__(self, at: slice) -> "LazyRows[T]": ...

    def __getitem__(self, at: int | slice) -> "T | LazyRows[T]":
        if isinstance(at, slice):
            return LazyRows(self._make_row, self._numbers[at])
        return self._make_row(self._numbers[at])


def realise(document: Document) -> Document:
    """Return the same document with plain lists."""
    was_collecting = gc.isenabled()
    gc.disable()  # Rows have no cycles, and making thousands sets off passes over all that the caller has in memory.
    try:
        plain = {key: list(value) if isinstance(value, LazyRows) else value for key, value in document.items()}
    finally:
        if was_collecting:
            gc.enable()
    return cast(Document, plain)


def json_pieces(document: Mapping[str, object]) -> Iterator[str]:
    """Yield a document's JSON in small pieces, with each lazy row on a line of its own."""
    opening = "{"
    for key, value in document.items():
        yield f'{opening}\n "{key}": '
        opening = ","
        if isinstance(value, LazyRows):
            yield "["
            separator = ""
            for row in value:
                yield f"{separator}\n  {json.dumps(row)}"
                separator = ","
            yield "]"
        else:
            yield json.dumps(value)
    yield "\n}\n"
