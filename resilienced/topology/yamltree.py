"""Read YAML as untyped text with line numbers, from libyaml's events, a piece at a time.

A scalar is left as its event, so `NO` and `010` stay text. A large collection can be read item by item, and is never
held in memory at once. An alias shares its anchor's value, and the text that it stands for counts against a limit.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple, NoReturn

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

from resilienced.support.errors import InputError, Problem
from resilienced.support.text import ODD_SPACES, printable, quote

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
"""A value is a ScalarEvent, a YamlMap or a YamlList, and each has a `start_mark`.

An "unread" value may also be the event that opens a collection whose contents have not been parsed yet.
"""


class YamlMap(dict[str, Value]):
    """A YamlMap is a parsed mapping that knows where it starts."""

    __slots__ = ("start_mark",)
    start_mark: Any


class YamlList(list[Value]):
    """A YamlList is a parsed sequence that knows where it starts."""

    __slots__ = ("start_mark",)
    start_mark: Any


def line_of(value: Value) -> int:
    return int(value.start_mark.line) + 1


def is_empty(value: Value) -> bool:
    """Return whether a value is an empty scalar or an unquoted null."""
    return type(value) is ScalarEvent and (not value.value or (not value.style and value.value in ("~", "null")))


def is_map(unread: Value) -> bool:
    return type(unread) in (YamlMap, MappingStartEvent)


def is_list(unread: Value) -> bool:
    return type(unread) in (YamlList, SequenceStartEvent)


class LineProblem(NamedTuple):
    """A LineProblem is a problem at a line of a YAML text."""

    line: int
    cause: str
    remedy: str


_ODD_SPACE = re.compile(f"[{ODD_SPACES}]")
# Between two words an odd space is text. Beside punctuation, a plain space or a line's edge, it stands for a plain one.
_STRAY_SPACE = re.compile(rf"[{ODD_SPACES}](?:(?<![^\s:,\[\]{{}}-].)|(?![^\s#,\[\]{{}}]))")
_PASTE_ERRORS = {
    r"^[ \t]*+(```|~~~)": ("this is a Markdown fence, and no YAML", "keep only what is between the fences"),
    r"^[ \t]*+(//|/\*)": ("this is no comment in YAML or JSON", 'start it with "#", or remove it'),
}


def paste_errors(text: str, reported: str = "") -> Iterator[LineProblem]:
    """Find the marks that copying and pasting leaves in a text, for which the parser's own errors are unclear.

    `reported` is what has been said about the text. It may quote one name both with an odd space and with a plain one.
    """
    quoted = set(re.findall('"([^"]*)"', reported))
    has_twins = any(_ODD_SPACE.sub(" ", each) in quoted - {each} for each in quoted)
    if match := _STRAY_SPACE.search(text) or (has_twins and _ODD_SPACE.search(text)):
        yield LineProblem(text.count("\n", 0, match.start()) + 1, *_odd_space_problem(match))
    for pattern, (cause, remedy) in _PASTE_ERRORS.items():
        if match := re.search(pattern, text, re.MULTILINE):
            yield LineProblem(text.count("\n", 0, match.start()) + 1, cause, remedy)


def _odd_space_problem(match: re.Match[str]) -> tuple[str, str]:
    name = unicodedata.name(match[0]).lower()
    if match.string.endswith(":", 0, match.start()):
        cause = f"a {name} follows a colon, so that is no key"
    else:
        cause = f"there is a {name} (U+{ord(match[0]):04X}) here, which YAML takes as part of a word"
    return cause, "type a plain space in its place, and in that of any other"


class _TextStream:
    """This presents a text as a file. Given the text itself, libyaml would keep an encoded copy of it all."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    def read(self, size: int) -> str:
        piece = self._text[self._at : self._at + size]
        self._at += size
        return piece


def _event_batches(text: str) -> Iterator[list[Value]]:
    """Yield the parser's events in batches. A syntax error is raised after the events that precede it.

    Parsing many events before reading them suits the processor's caches, and saves a tenth of the load time.
    """
    loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    events = iter(loader(_TextStream(text)).get_event, None)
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
    """A Document reads one YAML document. As a context manager, it raises every noted problem as one InputError."""

    def __init__(self, text: str, origin: str, progress: Callable[[float], None] | None = None) -> None:
        if "\\ud" in text and text.lstrip().startswith("{"):
            # JSON writes characters past U+FFFF as two escapes, which libyaml refuses.
            text = _SURROGATE_PAIR.sub(lambda m: m[0] if len(m[0]) == 2 else json.loads(f'"{m[0]}"'), text)
        self._text, self._origin, self._progress = text, origin, progress
        self._events = chain.from_iterable(_event_batches(text))
        self._anchors: dict[str, tuple[Value, int]] = {}
        self._alias_characters = 0
        self.problems: list[LineProblem] = []

    def __enter__(self) -> "Document":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, yaml.YAMLError):
            self.problems.append(self._syntax_problem(error))
        elif error and not isinstance(error, _Stop):
            return
        if self.problems:
            pasted = paste_errors(self._text, "".join(cause + remedy for _, cause, remedy in self.problems))
            in_order = sorted(dict.fromkeys([*pasted, *self.problems]), key=lambda problem: problem.line)
            problems = [Problem(self.place(line), cause, remedy) for line, cause, remedy in in_order]
            if len(problems) >= MAX_PROBLEMS:
                cause = f"stopped after {len(problems)} problems"
                problems.append(Problem(self._origin, cause, "mend these and check again"))
            raise InputError(*problems) from None

    def place(self, line: int) -> str:
        """Return the place at which a problem on a line is reported. A subclass may map it to another file."""
        return f"{self._origin}:{line}"

    def describe_line(self, line: int) -> str:
        """Return the words by which a cause refers to another line. A subclass may map it as it does `place`."""
        return f"line {line}"

    def note(self, where: Value | int, cause: str, remedy: str = "") -> None:
        """Record a problem at a value or a line number, and go on reading unless there are too many."""
        self.problems.append(LineProblem(where if isinstance(where, int) else line_of(where), cause, remedy))
        if len(self.problems) >= MAX_PROBLEMS:
            raise _Stop

    def stop(self, where: Value | int, cause: str, remedy: str = "") -> NoReturn:
        """Record a problem, and abandon the document."""
        self.note(where, cause, remedy)
        raise _Stop

    def note_stray_space(self, scalar: Value) -> None:
        """Record a problem if an unquoted scalar has an odd space where a plain one was meant, as at its start."""
        if not scalar.style and (match := _STRAY_SPACE.search(scalar.value)):
            self.note(scalar, *_odd_space_problem(match))

    def _syntax_problem(self, error: Any) -> LineProblem:
        if isinstance(error, yaml.reader.ReaderError):
            line = self._text.count("\n", 0, self._text.find(chr(error.character))) + 1
            return LineProblem(line, f"control character U+{error.character:04X} is not allowed in YAML", "remove it")
        line = min(error.problem_mark.line, self._text.rstrip("\r\n").count("\n")) + 1
        began = error.context_mark.line + 1 if error.context_mark else line
        context = f" {error.context} that starts on {self.describe_line(began)}" if began < line else ""
        indent = re.match(r"\s*", self._text.split("\n", line)[line - 1])
        has_bad_indent = indent and indent[0].strip(" \r")
        remedy = (
            "indent with plain spaces only" if has_bad_indent else "check the indentation, brackets and quotes there"
        )
        return LineProblem(line, f"not valid YAML: {printable(str(error.problem))}{context}", remedy)

    def begin(self) -> Value | None:
        """Return the top value of the document, unread, or None if the document is empty."""
        next(self._events)
        if type(next(self._events)) is yaml.StreamEndEvent:
            return None
        top = next(self._events)
        return None if is_empty(top) else top

    def end(self) -> None:
        """Parse the rest of the text, and refuse a second document."""
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and not is_empty(event):
                self.stop(event, "a second YAML document starts here", 'remove the "---" and join the two')

    def entries(self, unread: Value) -> Iterator[tuple[str, int, Value]]:
        """Yield each key of a map with its line and its unread value, which the caller must read."""
        seen: dict[str, int] = {}
        merged = YamlMap()
        if type(unread) is YamlMap:
            merged = unread
        else:
            for event in self._events:
                if type(event) is MappingEndEvent:
                    break
                key, value = self._key(event, 1), next(self._events)
                if type(event) is ScalarEvent and _ODD_SPACE.match(key):  # It was meant as indentation.
                    self.note_stray_space(event)
                if not isinstance(value, CollectionStartEvent) or value.anchor or value.tag:
                    value = self.read(value)
                if key == "<<" and not getattr(event, "style", ""):
                    self._merge(merged, self.read(value))
                elif key in seen:
                    self._note_repeated_key(key, event, seen[key])
                    self.read(value)
                else:
                    seen[key] = line_of(event)
                    if len(seen) % _ITEMS_FOR_PROGRESS == 0:
                        self._report_progress(event)
                    yield key, seen[key], value
        yield from ((key, line_of(value), value) for key, value in merged.items() if key not in seen)

    def items(self, unread: Value) -> Iterator[Value]:
        """Read and yield each item of a list."""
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
        """Parse an unread value to its end, and return it with its aliases and merges resolved."""
        kind = type(unread)
        if kind is YamlMap or kind is YamlList:
            return unread
        if kind is AliasEvent:
            return self._resolve_alias(unread)
        if depth > MAX_DEPTH:
            self.stop(unread, f"nested more than {MAX_DEPTH} deep", "flatten it")
        if unread.tag and unread.tag not in _PLAIN_TAGS:
            self.note(unread, f"the tag {quote(unread.tag)} is not supported", "if it is text, put it in quotes")
        expanded_before = self._alias_characters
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
            size = last.end_mark.index - unread.start_mark.index + self._alias_characters - expanded_before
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
                    value.start_mark = event.start_mark  # Problems are reported at the key's line.
                value = self.read(value, depth)
            elif value.value == "null" and not value.style and getattr(event, "style", None):
                value.value = ""  # After a quoted key this is JSON's null, not a name.
            if key in into:
                self._note_repeated_key(key, event, line_of(into[key]))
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
            self.stop(event, "a key must be text", "remove the doubled brackets, or render this template first")
        return str(key.value)

    def _note_repeated_key(self, key: str, event: Value, first_line: int) -> None:
        self.note(event, f"{quote(key)} is given again, after {self.describe_line(first_line)}", "keep one of the two")

    def _merge(self, into: YamlMap, sources: Value) -> None:
        for source in sources if type(sources) is YamlList else [sources]:
            if type(source) is not YamlMap:
                self.stop(source, '"<<" merges maps only', "point it at an anchor on a map")
            for key, value in source.items():
                into.setdefault(key, value)

    def _resolve_alias(self, alias: Value) -> Value:
        if alias.anchor not in self._anchors:
            self.stop(alias, f"*{alias.anchor} has no complete anchor above it", f"define &{alias.anchor} first")
        value, size = self._anchors[alias.anchor]
        self._alias_characters += size
        limit = min(_FREE_ALIAS_CHARACTERS + _ALIAS_GROWTH * alias.start_mark.index, MAX_ALIAS_CHARACTERS)
        if self._alias_characters > limit:
            self.stop(alias, f"aliases expand to more than {limit:,} characters by here", "use fewer or smaller ones")
        return value


class _Stop(Exception):
    """Reading cannot usefully go on."""
