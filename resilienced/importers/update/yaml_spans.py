"""Find where each value and comment lies in a YAML text, with the parser that reads topologies."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import yaml

_LINE_END = re.compile(r"\r\n|[\r\n]|\Z")
_COMMENT = re.compile(r"#[^\r\n]*")
_COLON = re.compile(r"[ \t]*:?")
_DASH = re.compile(r" *-(?=\s|$)")
_SURROGATE_PAIR = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")


@dataclass(slots=True)
class Span:
    """A span is where one value lies in the text. A map's children are its keys and values, alternately."""

    kind: Literal["map", "list", "text", "empty", "alias"]
    start: int
    end: int
    text: str = ""
    has_anchor: bool = False
    is_flow: bool = False
    is_block_text: bool = False
    children: list["Span"] = field(default_factory=list)

    def entries(self) -> dict[str, tuple["Span", "Span"]]:
        return {key.text: (key, value) for key, value in zip(self.children[::2], self.children[1::2], strict=True)}

    def value_of(self, key: str) -> "Span | None":
        return self.entries().get(key, (None, None))[1]

    def leaves(self) -> Iterator["Span"]:
        if self.kind not in ("map", "list"):
            yield self
        for child in self.children:
            yield from child.leaves()


def _as_one_escape(pair: re.Match[str]) -> str:
    """Respell JSON's two escapes for one character, which libyaml refuses. An escaped NUL keeps the length."""
    character = json.loads(f'"{pair[0]}"')
    return pair[0] if character == "\\" else f"\\U{ord(character):08x}\\0"


class YamlText:
    """This is the text of a valid YAML document, with the spans of its values."""

    def __init__(self, text: str) -> None:
        self.text = text
        readable = _SURROGATE_PAIR.sub(_as_one_escape, text) if text.lstrip().startswith("{") else text
        parsed = yaml.parse(readable, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        events = (event for event in parsed if isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent))
        self.top = self._read(next(events), events)

    def _read(self, event: Any, events: Iterator[Any]) -> Span:
        start, has_anchor = event.start_mark.index, bool(event.anchor)
        if not isinstance(event, yaml.CollectionStartEvent):
            end = start + len(self.text[start : event.end_mark.index].rstrip(" \t\r\n"))
            if isinstance(event, yaml.AliasEvent):
                return Span("alias", start, end)
            text, is_block = event.value.replace("\0", ""), event.style in ("|", ">")
            return Span("text" if end > start else "empty", start, end, text, has_anchor, is_block_text=is_block)
        span = Span("map" if isinstance(event, yaml.MappingStartEvent) else "list", start, start, has_anchor=has_anchor)
        span.is_flow = bool(event.flow_style)
        for inner in events:
            if isinstance(inner, yaml.CollectionEndEvent):
                break
            child = self._read(inner, events)
            if child.kind == "empty" and span.kind == "map" and span.children:  # Its span is put after its key.
                colon = _COLON.match(self.text, span.children[-1].end)
                child.start = child.end = colon.end() if colon else child.start
            span.children.append(child)
            span.end = child.end
        if span.is_flow:
            span.end = inner.end_mark.index
        return span

    def comments(self) -> list[str]:
        return self.comments_among(self.top.leaves(), 0, len(self.text))

    def comments_among(self, leaves: Iterable[Span], start: int, end: int) -> list[str]:
        """Return the comments in a part of the text, whose values are `leaves`."""
        comments = []
        for leaf in leaves:
            comments += _COMMENT.findall(self.text, start, leaf.start)
            if leaf.is_block_text:
                comments += _COMMENT.findall(self.text, leaf.start, self.line_end(leaf.start))
            start = max(start, leaf.end)
        return comments + _COMMENT.findall(self.text, start, end)

    def lines_of(self, item: Span, is_in_brackets: bool) -> str:
        """Return the whole lines that an item of a list is on, with the line above if that is only a comment."""
        start = item.start if is_in_brackets else self.dash(item)
        start -= self.column(start)
        end_above = max(start - (2 if self.text.endswith("\r\n", 0, start) else 1), 0)
        above = self.text[end_above - self.column(end_above) : end_above]
        return f"{above}\n" * above.lstrip().startswith("#") + self.text[start : self.line_end(item.end)]

    def dash(self, item: Span) -> int:
        """Return the offset of the dash that starts an item of a block list."""
        end = item.start
        while end > 0:
            start = end - self.column(end)
            if dash := _DASH.match(self.text, start, end):
                return dash.end() - 1
            end = start - 1
        raise AssertionError("an item of a block list has a dash")

    def line(self, at: int) -> int:
        return len(_LINE_END.findall(self.text, 0, at))

    def column(self, at: int) -> int:
        feed = self.text.rfind("\n", 0, at)
        return at - 1 - max(feed, self.text.rfind("\r", feed + 1, at))

    def starts_a_line(self, at: int) -> bool:
        return not self.text[at - self.column(at) : at].strip()

    def line_end(self, at: int) -> int:
        found = _LINE_END.search(self.text, at)
        return found.start() if found else len(self.text)
