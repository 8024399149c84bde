"""Runs of list items that are each a one-line map of simple words, which is most of any large file.

PyYAML makes three objects for every key, value and bracket, and that is half the time of a load. So
libyaml is shown only the first and last line of a run, with blanks between. If it finds a list item on
the first, the lines between are its siblings, and are split here. They hold no quote, comment, anchor
or unclosed bracket, so blanking them cannot change the structure of the rest.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_WORD = r"-?\w[\w./+-]*+(?:[ :]\w[\w./+-]*+)*+"
_PAIR = rf"[a-z_]{{1,20}}+: (?:{_WORD}|\[{_WORD}(?:, {_WORD})*+\])"
_ITEM = rf"- \{{{_PAIR}(?:, {_PAIR})*+\}}\r?\n"
_RUN = re.compile(rf"\n( *+){_ITEM}((?:\1{_ITEM}){{8,4096}})(?=\1{_ITEM})")
_PIECE = 2**16
_KEY_AND_VALUE = re.compile(r"([a-z_]+): (\[[^]]+\]|[^,]+)")


class Mark(NamedTuple):
    line: int


class Shortcut:
    """The text as a file for libyaml to read, with the middle of each run blanked."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._pieces = self._blank_runs()
        self.waiting: dict[int, slice] = {}
        """The lines that were blanked and are not yet taken, by the index of the brace that starts their run."""

    def read(self, _size: int = -1, /) -> str:
        return next(self._pieces, "")

    def _blank_runs(self) -> Iterator[str]:
        done = 0
        for run in _RUN.finditer(self._text):
            start, end = run.span(2)
            yield from self._as_it_is(done, start)
            self.waiting[run.end(1) + len("- ")] = slice(start, end)
            yield ("\n" * self._text.count("\n", start, end)).rjust(end - start)  # Every later mark stays true.
            done = end
        yield from self._as_it_is(done, len(self._text))

    def _as_it_is(self, start: int, end: int) -> Iterator[str]:
        return (self._text[at : min(at + _PIECE, end)] for at in range(start, end, _PIECE))

    def take(self, index: int) -> Iterator[list[str]]:
        """For each blanked line after the item at `index`, its keys and values in turn. A list keeps its brackets."""
        for line in self._text[self.waiting.pop(index)].splitlines():
            inside = line[line.index("{") + 1 : -1]
            if "[" in inside:
                yield [part for pair in _KEY_AND_VALUE.findall(inside) for part in pair]
            else:
                yield inside.replace(": ", ", ").split(", ")
