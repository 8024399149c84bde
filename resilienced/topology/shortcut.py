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
_KEY_AND_VALUE = re.compile(r"([a-z_]+): (\[[^]]+\]|[^,}]+)")

Columns = dict[str, list[str]]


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

    def take(self, index: int) -> str:
        """The blanked lines after the item at `index`."""
        return self._text[self.waiting.pop(index)]


def rows(lines: str) -> Iterator[list[tuple[str, str]]]:
    """Each line's keys and values. A list keeps its brackets."""
    return map(_KEY_AND_VALUE.findall, lines.splitlines())


def columns(lines: str) -> Columns | None:
    """The values by key, if every line has the same keys, once each and in one order, and no list."""
    if "[" in lines:
        return None
    between = lines[lines.index("}") : lines.index("{", lines.index("}")) + 1]
    inside = lines[lines.index("{") + 1 : lines.rindex("}")].replace(between, ", ")
    words, n_lines = inside.replace(": ", ", ").split(", "), lines.count("\n")
    keys = [key for key, _ in next(rows(lines[: lines.index("\n")]))]
    if "}" in inside or words[::2] != keys * n_lines or len(set(keys)) < len(keys):
        return None
    if lines.count(f"{{{keys[0]}: ") < n_lines:  # The keys come in turn, but some line breaks fall among them.
        return None
    return {key: words[2 * at + 1 :: 2 * len(keys)] for at, key in enumerate(keys)}
