"""YAML as untyped text with line numbers, read from libyaml's events a piece at a time.

A scalar is left as its event, so `NO` and `010` stay text. Large collections can be taken item by
item and never exist whole. An alias shares its anchor's value, and is charged for the text that it
stands for.
"""

import json
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, NoReturn

import yaml
from yaml import (
    AliasEvent,
    CollectionStartEvent,
    MappingEndEvent,
    MappingStartEvent,
    ScalarEvent,
    SequenceEndEvent,
    SequenceStartEvent,
)

from resilienced.support.errors import InputError
from resilienced.support.text import printable, quote

MAX_DEPTH = 32
MAX_PROBLEMS = 20
MAX_ALIAS_CHARACTERS = 500_000_000
_FREE_ALIAS_CHARACTERS = 2_000_000
_ALIAS_GROWTH = 100
_EVENTS_IN_A_BATCH = 128
_ITEMS_FOR_PROGRESS = 4096
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_SURROGATE_PAIR = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")

Value = Any
"""A ScalarEvent, a Map or a Seq; each has a `start_mark`. Where "unread" is said, also an opening event."""


class YamlMap(dict[str, Value]):
    __slots__ = ("start_mark",)
    start_mark: Any


class YamlList(list[Value]):
    __slots__ = ("start_mark",)
    start_mark: Any


def line_of(value: Value) -> int:
    return int(value.start_mark.line) + 1


def is_empty(value: Value) -> bool:
    return type(value) is ScalarEvent and (not value.value or (not value.style and value.value in ("~", "null")))


def is_map(unread: Value) -> bool:
    return type(unread) in (YamlMap, MappingStartEvent)


def is_list(unread: Value) -> bool:
    return type(unread) in (YamlList, SequenceStartEvent)


_SLIPS_OF_PASTING = {
    ":\xa0": "a no-break space follows a colon, so that is no key; type a plain space",
    "^(```|~~~)": "this is a Markdown fence, and no YAML; keep only what is between the fences",
    r"^[ \t]*(//|/\*)": 'this is no comment in YAML or JSON; start it with "#", or remove it',
}


def slips_of_pasting(text: str) -> list[tuple[int, str]]:
    """Likely causes of a text's problems, which the parser words badly. Each is a line and what is wrong there."""
    found = ((re.search(mark, text, re.MULTILINE), words) for mark, words in _SLIPS_OF_PASTING.items())
    return [(text.count("\n", 0, match.start()) + 1, words) for match, words in found if match]


class _Pieces:
    """A text as a file. Given the text itself, libyaml would keep an encoded copy of it all."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    def read(self, size: int) -> str:
        piece = self._text[self._at : self._at + size]
        self._at += size
        return piece


def _event_batches(text: str) -> Iterator[list[Value]]:
    """A syntax error is raised once the events before it have been taken.

    Parsing and reading in longer turns suits the processor's caches, and saves a tenth of a load.
    """
    loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    events = iter(loader(_Pieces(text)).get_event, None)
    while True:
        batch: list[Value] = []
        try:
            batch.extend(islice(events, _EVENTS_IN_A_BATCH))
        except yaml.YAMLError:
            yield batch
            raise
        if not batch:
            return
        yield batch


class Document:
    """One YAML document. As a context manager, it raises every problem noted as one InputError."""

    def __init__(self, text: str, origin: str, progress: Callable[[float], None] | None = None) -> None:
        if "\\ud" in text and text.lstrip().startswith("{"):
            # JSON writes characters past U+FFFF as two escapes, which libyaml refuses.
            text = _SURROGATE_PAIR.sub(lambda m: m[0] if len(m[0]) == 2 else json.loads(f'"{m[0]}"'), text)
        self._text, self._origin, self._progress = text, origin, progress
        self._events = chain.from_iterable(_event_batches(text))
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
        if self.problems:
            self.problems[:0] = slips_of_pasting(self._text)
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
        next(self._events)
        if type(next(self._events)) is yaml.StreamEndEvent:
            return None
        top = next(self._events)
        return None if is_empty(top) else top

    def end(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and not is_empty(event):
                self.stop(event, 'a second YAML document starts here; remove the "---" and join the two')

    def entries(self, unread: Value) -> Iterator[tuple[str, int, Value]]:
        """Each key of a map, its line, and its unread value, which the caller must read."""
        seen: dict[str, int] = {}
        merged = YamlMap()
        if type(unread) is YamlMap:
            merged = unread
        else:
            for event in self._events:
                if type(event) is MappingEndEvent:
                    break
                key, value = self._key(event, 1), next(self._events)
                if not isinstance(value, CollectionStartEvent) or value.anchor or value.tag:
                    value = self.read(value)
                if key == "<<" and not getattr(event, "style", ""):
                    self._merge(merged, self.read(value))
                elif key in seen:
                    self._repeated(key, event, seen[key])
                    self.read(value)
                else:
                    seen[key] = line_of(event)
                    if len(seen) % _ITEMS_FOR_PROGRESS == 0:
                        self._report_progress(event)
                    yield key, seen[key], value
        yield from ((key, line_of(value), value) for key, value in merged.items() if key not in seen)

    def items(self, unread: Value) -> Iterator[Value]:
        """Each item of a list, read."""
        if type(unread) is YamlList:
            yield from unread
            return
        for number, event in enumerate(self._events, 1):
            if type(event) is SequenceEndEvent:
                return
            if number % _ITEMS_FOR_PROGRESS == 0:
                self._report_progress(event)
            yield self.read(event, 2)

    def _report_progress(self, event: Value) -> None:
        if self._progress:
            self._progress(event.start_mark.index / len(self._text))

    def read(self, unread: Value, depth: int = 1) -> Value:
        kind = type(unread)
        if kind is YamlMap or kind is YamlList:
            return unread
        if kind is AliasEvent:
            return self._follow(unread)
        if depth > MAX_DEPTH:
            self.stop(unread, f"nested more than {MAX_DEPTH} deep; flatten it")
        if unread.tag and unread.tag not in _PLAIN_TAGS:
            self.note(unread, f"the tag {quote(unread.tag)} is not supported; if it is text, put it in quotes")
        charged = self._alias_characters
        value: Value
        if kind is MappingStartEvent:
            value = YamlMap()
            value.start_mark = unread.start_mark
            last = self._fill_map(value, depth + 1)
        elif kind is SequenceStartEvent:
            value = YamlList()
            value.start_mark = unread.start_mark
            last = self._fill_list(value, depth + 1)
        else:
            value = last = unread
        if unread.anchor:
            size = last.end_mark.index - unread.start_mark.index + self._alias_characters - charged
            self._anchors[unread.anchor] = value, size
        if kind is ScalarEvent:
            value.anchor = value.tag = None  # Reading it again must change nothing.
        return value

    def _fill_map(self, into: YamlMap, depth: int) -> Value:
        """Read up to the map's end, and return that event. Most of a large file passes through this loop."""
        events = self._events
        for event in events:
            if type(event) is ScalarEvent and not event.anchor:
                key = event.value
            elif type(event) is MappingEndEvent:
                break
            else:
                key = self._key(event, depth)
            value = next(events)
            if type(value) is not ScalarEvent or value.anchor or value.tag:
                if isinstance(value, CollectionStartEvent):
                    value.start_mark = event.start_mark  # Point problems at the key's line.
                value = self.read(value, depth)
            elif value.value == "null" and not value.style and getattr(event, "style", None):
                value.value = ""  # After a quoted key this is JSON's null, not a name.
            if key in into:
                self._repeated(key, event, line_of(into[key]))
            into[key] = value
        if "<<" in into:
            self._merge(into, into.pop("<<"))
        return event

    def _fill_list(self, into: YamlList, depth: int) -> Value:
        """Read up to the list's end, and return that event."""
        for event in self._events:
            if type(event) is ScalarEvent and not event.anchor and not event.tag and depth <= MAX_DEPTH:
                into.append(event)
            elif type(event) is SequenceEndEvent:
                break
            else:
                into.append(self.read(event, depth))
        return event

    def _key(self, event: Value, depth: int) -> str:
        key = self.read(event, depth)
        if type(key) is not ScalarEvent:
            self.stop(event, "a key must be text; remove the doubled brackets, or render this template first")
        return str(key.value)

    def _repeated(self, key: str, event: Value, first_line: int) -> None:
        self.note(event, f"{quote(key)} is given again, after line {first_line}; keep one of the two")

    def _merge(self, into: YamlMap, sources: Value) -> None:
        for source in sources if type(sources) is YamlList else [sources]:
            if type(source) is not YamlMap:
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


class _Stop(Exception):
    """Reading cannot usefully go on."""
