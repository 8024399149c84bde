"""Runs of list items that are each a map of simple words, which is most of any large file.

PyYAML makes three objects for every key, value and bracket, and that is half the time of a load. So
libyaml is shown only the first and last item of a run, with blanks between. If it does find a list item
in the first, those between are its siblings, and are split here. They hold no quote, comment, anchor or
unclosed bracket, so blanking them cannot change the structure of the rest.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_WORD = r"-?\w[\w./+-]*+(?:[ :]\w[\w./+-]*+)*+"
_PAIR = rf"[a-z_]{{1,20}}+: (?:{_WORD}|\[{_WORD}(?:, {_WORD})*+\])"
_ON_ONE_LINE = rf"\{{{_PAIR}(?:, {_PAIR})*+\}}\r?\n"
_A_KEY_TO_A_LINE = rf"{_PAIR}\r?\n(?:\1  {_PAIR}\r?\n)*+"
_ITEM = rf"- (?:{_ON_ONE_LINE}|{_A_KEY_TO_A_LINE})"
_RUN = re.compile(rf"\n( *+){_ITEM}((?:\1{_ITEM}){{3,4096}})(?=\1{_ITEM})")
_KEY_AND_VALUE = re.compile(r"([a-z_]+): (\[[^]]+\]|[^,}]+)")
_PIECE = 2**16

Columns = dict[str, list[str]]


class Run(NamedTuple):
    text: str
    first_line: int

    def items(self) -> Iterator[list[tuple[int, str, str]]]:
        """Each item's keys and values, with their lines. A list keeps its brackets."""
        item: list[tuple[int, str, str]] = []
        for number, line in enumerate(self.text.splitlines(), self.first_line):
            if item and line.lstrip().startswith("-"):
                yield item
                item = []
            item += [(number, key, value) for key, value in _KEY_AND_VALUE.findall(line)]
        yield item

    def columns(self) -> tuple[Columns, range] | None:
        """The values by key and the items' lines, if all items are laid out alike and hold no list."""
        if "[" in self.text:
            return None
        text, indent = self.text.replace("\r", ""), self.text[: self.text.index("-")]
        n_lines, n_braces = text.count("\n"), text.count("{")
        flat = "\n" + text.replace("{", "").replace("}", "").replace(f"\n{indent}  ", ", ").removesuffix("\n")
        n_items, dash = flat.count("\n"), f"\n{indent}- "
        words = flat.replace(dash, ", ").replace(": ", ", ").split(", ")[1:]
        keys = words[: len(words) // n_items : 2]
        if n_braces not in (0, n_items) or len(set(keys)) < len(keys):
            return None
        if words[::2] != keys * n_items or flat.count(f"{dash}{keys[0]}: ") < n_items:
            return None
        lines = range(self.first_line, self.first_line + n_lines, n_lines // n_items)
        return {key: words[2 * at + 1 :: 2 * len(keys)] for at, key in enumerate(keys)}, lines


class Shortcut:
    """The text as a file for libyaml to read, with the middle of each run blanked."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._pieces = self._blank_runs()
        self.waiting: dict[int, slice] = {}
        """What was blanked and is not yet taken, by the index of the map that starts its run."""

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

    def take(self, index: int, line: int) -> Run:
        """The blanked items after the map that starts at `index`, on `line`."""
        blanked = self.waiting.pop(index)
        return Run(self._text[blanked], line + self._text.count("\n", index, blanked.start))
