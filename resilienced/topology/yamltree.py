"""YAML as untyped text with line numbers, read from libyaml's events a piece at a time.

A scalar is left as its event, so `NO` and `010` stay text. Large collections can be taken item by
item and never exist whole. An alias shares its anchor's value, and is charged for the text that it
stands for.
"""

import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NoReturn

import yaml
from yaml import (
    AliasEvent,
    MappingEndEvent,
    MappingStartEvent,
    ScalarEvent,
    SequenceEndEvent,
    SequenceStartEvent,
)

from resilienced.support.errors import InputError
from resilienced.support.text import printable, quote
from resilienced.topology.shortcut import Columns, Shortcut

MAX_DEPTH = 32
MAX_PROBLEMS = 20
MAX_ALIAS_CHARACTERS = 500_000_000
_FREE_ALIAS_CHARACTERS = 2_000_000
_ALIAS_GROWTH = 100
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_PLAIN = True, False
_SURROGATE_PAIR = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")

Value = Any
"""A ScalarEvent, a Map or a Seq; each has a `start_mark`. Where "unread" is said, also an opening event."""


class Map(dict[str, Value]):
    __slots__ = ("start_mark",)
    start_mark: Any


class Seq(list[Value]):
    __slots__ = ("start_mark",)
    start_mark: Any


@lru_cache(maxsize=1)
def _mark(line: int) -> Any:
    return SimpleNamespace(line=line - 1)


def line_of(value: Value) -> int:
    return int(value.start_mark.line) + 1


def is_empty(value: Value) -> bool:
    return type(value) is ScalarEvent and (not value.value or (not value.style and value.value in ("~", "null")))


def is_map(unread: Value) -> bool:
    return type(unread) in (Map, MappingStartEvent)


def is_list(unread: Value) -> bool:
    return type(unread) in (Seq, SequenceStartEvent)


class Document:
    """One YAML document. As a context manager, it raises every problem noted as one InputError."""

    def __init__(
        self, text: str, origin: str, progress: Callable[[float], None] | None = None, shortcut: bool = False
    ) -> None:
        """With `shortcut`, long lists are quicker, and `end` may raise ShortcutMissed."""
        if "\\ud" in text and text.lstrip().startswith("{"):
            # JSON writes characters past U+FFFF as two escapes, which libyaml refuses.
            text = _SURROGATE_PAIR.sub(lambda m: m[0] if len(m[0]) == 2 else json.loads(f'"{m[0]}"'), text)
        self._text, self._origin, self._progress = text, origin, progress
        self._shortcut = Shortcut(text)
        loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        self._next: Any = loader(self._shortcut if shortcut else text).get_event
        self._anchors: dict[str, tuple[Value, int]] = {}
        self._alias_characters = 0
        self.problems: list[tuple[int, str]] = []

    def __enter__(self) -> "Document":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, yaml.YAMLError):
            self.problems.append(self._syntax_problem(error))
        elif error and not isinstance(error, _Stop):
            return
        if self.problems and (at := self._text.find(":\xa0")) >= 0:
            line = self._text.count("\n", 0, at) + 1
            self.problems.insert(0, (line, "a no-break space follows a colon, so that is no key; type a plain space"))
        if self.problems:
            lines = [f"{self._origin}:{line}: {what}" for line, what in sorted(self.problems, key=lambda p: p[0])]
            if len(lines) >= MAX_PROBLEMS:
                lines.append(f"{self._origin}: stopped after {len(lines)} problems; mend these and check again")
            raise InputError(*lines) from None

    def note(self, where: Value | int, problem: str) -> None:
        self.problems.append((where if isinstance(where, int) else line_of(where), problem))
        if len(self.problems) >= MAX_PROBLEMS:
            raise _Stop

    def stop(self, where: Value | int, problem: str) -> NoReturn:
        self.note(where, problem)
        raise _Stop

    def _syntax_problem(self, error: Any) -> tuple[int, str]:
        if isinstance(error, yaml.reader.ReaderError):
            line = self._text.count("\n", 0, self._text.find(chr(error.character))) + 1
            return line, f"control character U+{error.character:04X} is not allowed in YAML; remove it"
        line = min(error.problem_mark.line, self._text.rstrip("\r\n").count("\n")) + 1
        began = error.context_mark.line + 1 if error.context_mark else line
        context = f" {error.context} that starts on line {began}" if began < line else ""
        indent = re.match(r"\s*", self._text.split("\n", line)[line - 1])
        odd = indent and indent[0].strip(" \r")
        remedy = "indent with plain spaces only" if odd else "check the indentation, brackets and quotes there"
        return line, f"not valid YAML: {printable(str(error.problem))}{context}; {remedy}"

    def begin(self) -> Value | None:
        """The unread top of the document, or None if there is nothing in it."""
        self._next()
        if type(self._next()) is yaml.StreamEndEvent:
            return None
        top = self._next()
        return None if is_empty(top) else top

    def end(self) -> None:
        for event in iter(self._next, None):
            if isinstance(event, yaml.NodeEvent) and not is_empty(event):
                self.stop(event, 'a second YAML document starts here; remove the "---" and join the two')
        if self._shortcut.waiting:
            raise ShortcutMissed

    def entries(self, unread: Value) -> Iterator[tuple[str, int, Value]]:
        """Each key of a map, its line, and its unread value, which the caller must read."""
        seen: dict[str, int] = {}
        merged = unread if type(unread) is Map else Map()
        while merged is not unread and type(event := self._next()) is not MappingEndEvent:
            key, value = self._key(event, 1), self._next()
            if not isinstance(value, yaml.CollectionStartEvent) or value.anchor or value.tag:
                value = self.read(value)
            if key == "<<" and not getattr(event, "style", ""):
                self._merge(merged, self.read(value))
            elif key in seen:
                self._repeated(key, event, seen[key])
                self.read(value)
            else:
                seen[key] = line_of(event)
                if not len(seen) % 4096:
                    self._report_progress(event)
                yield key, seen[key], value
        yield from ((key, line_of(value), value) for key, value in merged.items() if key not in seen)

    def items(self, unread: Value, take_whole: Callable[[Columns, range], bool] | None = None) -> Iterator[Value]:
        """Each item of a list, read. Runs of like items are first offered to `take_whole`, with their lines."""
        if type(unread) is Seq:
            yield from unread
            return
        n_items = 0
        while type(event := self._next()) is not SequenceEndEvent:
            n_items += 1
            if not n_items % 4096:
                self._report_progress(event)
            yield self.read(event, 2)
            if event.start_mark.index in self._shortcut.waiting:
                self._report_progress(event)
                run = self._shortcut.take(event.start_mark.index, line_of(event))
                if not (take_whole and (alike := run.columns()) and take_whole(*alike)):
                    yield from map(self._as_map, run.items())

    def _as_map(self, pairs: list[tuple[int, str, str]]) -> Map:
        item = Map()
        item.start_mark = _mark(pairs[0][0])
        for line, key, text in pairs:
            value: Value = ScalarEvent(None, None, _PLAIN, text, _mark(line))
            if text[0] == "[":
                value = Seq(ScalarEvent(None, None, _PLAIN, word, _mark(line)) for word in text[1:-1].split(", "))
                value.start_mark = _mark(line)
            if key in item:
                self._repeated(key, value, line_of(item[key]))
            item[key] = value
        return item

    def _report_progress(self, event: Value) -> None:
        if self._progress:
            self._progress(event.start_mark.index / len(self._text))

    def read(self, unread: Value, depth: int = 1) -> Value:
        kind = type(unread)
        if kind is Map or kind is Seq:
            return unread
        if kind is AliasEvent:
            return self._follow(unread)
        if depth > MAX_DEPTH:
            self.stop(unread, f"nested more than {MAX_DEPTH} deep; flatten it")
        if unread.tag and unread.tag not in _PLAIN_TAGS:
            self.note(unread, f"the tag {quote(unread.tag)} is not supported; if it is text, put it in quotes")
        charged = self._alias_characters
        value: Value
        if kind is ScalarEvent:
            value = last = unread
        elif kind is MappingStartEvent:
            value = Map()
            value.start_mark, last = unread.start_mark, self._fill_map(value, depth + 1)
        else:
            value = Seq()
            value.start_mark = unread.start_mark
            while type(last := self._next()) is not SequenceEndEvent:
                value.append(self.read(last, depth + 1))
                if last.start_mark.index in self._shortcut.waiting:
                    value += map(self._as_map, self._shortcut.take(last.start_mark.index, line_of(last)).items())
        if unread.anchor:
            size = last.end_mark.index - unread.start_mark.index + self._alias_characters - charged
            self._anchors[unread.anchor] = value, size
        if kind is ScalarEvent:
            value.anchor = value.tag = None  # Reading it again must change nothing.
        return value

    def _fill_map(self, into: Map, depth: int) -> Value:
        # Nearly all of a large file's time is spent in this loop.
        next_event = self._next
        while type(event := next_event()) is not MappingEndEvent:
            key = event.value if type(event) is ScalarEvent and not event.anchor else self._key(event, depth)
            value = next_event()
            if type(value) is not ScalarEvent or value.anchor or value.tag:
                if isinstance(value, yaml.CollectionStartEvent):
                    value.start_mark = event.start_mark  # Point problems at the key's line.
                value = self.read(value, depth)
            elif event.style and value.value == "null" and not value.style:
                value.value = ""  # After a quoted key this is JSON's null, not a name.
            if key in into:
                self._repeated(key, event, line_of(into[key]))
            into[key] = value
        if "<<" in into:
            self._merge(into, into.pop("<<"))
        return event

    def _key(self, event: Value, depth: int) -> str:
        key = self.read(event, depth)
        if type(key) is not ScalarEvent:
            self.stop(event, "a key must be text; remove the doubled brackets, or render this template first")
        return str(key.value)

    def _repeated(self, key: str, event: Value, first_line: int) -> None:
        self.note(event, f"{quote(key)} is given again, after line {first_line}; keep one of the two")

    def _merge(self, into: Map, sources: Value) -> None:
        for source in sources if type(sources) is Seq else [sources]:
            if type(source) is not Map:
                self.stop(source, '"<<" merges maps only; point it at an anchor on a map')
            for key, value in source.items():
                into.setdefault(key, value)

    def _follow(self, alias: Value) -> Value:
        if alias.anchor not in self._anchors:
            self.stop(alias, f"*{alias.anchor} has no complete anchor above it; define &{alias.anchor} first")
        value, size = self._anchors[alias.anchor]
        self._alias_characters += size
        limit = min(_FREE_ALIAS_CHARACTERS + _ALIAS_GROWTH * alias.start_mark.index, MAX_ALIAS_CHARACTERS)
        if self._alias_characters > limit:
            self.stop(alias, f"aliases expand to more than {limit:,} characters by here; use fewer or smaller ones")
        return value


class ShortcutMissed(Exception):
    """What looked like a list was inside a string, so the text must be read again without the shortcut."""


class _Stop(Exception):
    """Reading cannot usefully go on."""
