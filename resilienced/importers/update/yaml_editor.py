"""Edit parts of a hand-written topology file, and leave the rest of it as it is.

ruamel.yaml's round-trip parser gives the span of each value, and only those spans are rewritten. Dumping the document
instead would respace every line, move comments, and drop the comments inside braces.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from resilienced.importers.yaml_writer import Value, as_yaml
from resilienced.support.errors import InputError

_VALUE_EVENTS = (events.NodeEvent, events.CollectionEndEvent)
_LINE_END = re.compile(r"\r\n|[\r\n]|\Z")
_NOTHING_MORE = re.compile(r"[ \t]*+,?[ \t]*+(?:#[^\r\n]*)?(?=[\r\n])")
_COMMENT = re.compile(r"#[^\r\n]*")


@dataclass
class _Span:
    """A span is where one value lies in the text. A map's children are its keys and values, alternately."""

    kind: str
    start: int
    end: int
    column: int
    text: str = ""
    is_flow: bool = False
    children: list["_Span"] = field(default_factory=list)

    def entries(self) -> dict[str, tuple["_Span", "_Span"]]:
        return {key.text: (key, value) for key, value in zip(self.children[::2], self.children[1::2], strict=True)}

    def leaves(self) -> Iterator["_Span"]:
        if self.kind not in ("map", "list"):
            yield self
        for child in self.children:
            yield from child.leaves()


class YamlEditor:
    """A YamlEditor collects changes to a topology's text, in which a link is known by its position in the list.

    It raises InputError for a layout that it cannot change safely.
    """

    def __init__(self, text: str, origin: str) -> None:
        self._origin = origin
        self._newline = next(iter(re.findall(r"\r\n|\n|\r", text[:100_000])), "\n")
        self._is_json = bool(re.match(r'\s*\{\s*"', text))
        self._load(text)

    def _load(self, text: str) -> None:
        self._text = text
        self._splices: list[tuple[int, int, str]] = []
        try:
            parsed = YAML(typ="rt").parse(text.replace("\t", " "))  # ruamel refuses tabs that our reader accepts.
            stream = (event for event in parsed if isinstance(event, _VALUE_EVENTS))
            self._top = self._read(next(stream), stream)
        except YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            self._refuse(mark.index if mark else 0, "this YAML is not understood by the library that edits it")
        self._sections = self._top.entries()

    def _read(self, event: Any, stream: Iterator[Any]) -> _Span:
        start, column = event.start_mark.index, event.start_mark.column
        if not isinstance(event, events.CollectionStartEvent):
            end = start + len(self._text[start : event.end_mark.index].rstrip())
            if isinstance(event, events.AliasEvent):
                return _Span("alias", start, end, column)
            is_empty = not event.style and not event.value
            return _Span("empty" if is_empty else "text", start, end, column, event.value)
        kind = "map" if isinstance(event, events.MappingStartEvent) else "list"
        span = _Span(kind, start, start, column, is_flow=bool(event.flow_style))
        while not isinstance(inner := next(stream), events.CollectionEndEvent):
            child = self._read(inner, stream)
            if child.kind == "empty" and span.children:  # It has no text, so its span is put after its key.
                colon = re.compile(r"[ \t]*:?").match(self._text, span.children[-1].end)
                child.start = child.end = colon.end() if colon else child.start
            span.children.append(child)
        span.end = inner.end_mark.index if span.is_flow else span.children[-1].end
        return span

    def _refuse(self, at: int, why: str) -> NoReturn:
        line = len(_LINE_END.findall(self._text, 0, at))
        raise InputError.at(f"{self._origin}:{line}", why, "write it out plainly, or make this change by hand")

    def text(self) -> str:
        """Return the text with all changes made."""
        pieces, at = [], 0
        for start, end, new in sorted(self._splices, key=lambda splice: splice[:2]):
            pieces += [self._text[at:start], new.replace("\n", self._newline)]
            at = max(at, end)
        return "".join([*pieces, self._text[at:]])

    def commit(self) -> None:
        """Make the changes so far, and parse the result.

        Within one collection, change its items first, then add to it, and remove from it only after a commit.
        """
        if self._splices:
            self._load(self.text())

    def _section(self, key: str, kind: str) -> _Span:
        return self._expect(self._sections[key][1] if key in self._sections else self._top, kind)

    def _expect(self, span: _Span, kind: str) -> _Span:
        if span.kind != kind:
            self._refuse(span.start, "this must change, but it is an alias or is merged in")
        return span

    def set_link_keys(self, at: int, keys: Mapping[str, Value]) -> None:
        self._set(self._expect(self._section("links", "list").children[at], "map"), keys)

    def link_has(self, at: int, key: str) -> bool:
        return key in self._section("links", "list").children[at].entries()

    def add_links(self, links: list[dict[str, Value]]) -> None:
        if not links:
            return
        section = self._section("links", "list")
        last = section.children[-1]
        if last.kind == "map" and not last.is_flow:
            lead = "\n" + " " * (self._column(self._dash(last)) + 2)
            self._append(section, [lead.join(self._entries(link)) for link in links])
        else:
            self._append(section, [as_yaml(link, self._is_json) for link in links])

    def remove_links(self, positions: list[int]) -> None:
        section = self._section("links", "list")
        self._remove(section, [(item, item) for item in section.children], set(positions))

    def declare_nodes(self, names: list[str]) -> None:
        """Make `nodes` a map, so that it can hold details. `names` are all the nodes, in case none is declared."""
        key, section = self._sections.get("nodes", (None, None))
        if section and section.kind == "map":
            return
        if section and section.kind == "list":
            for item in section.children:
                self._replace(item.end, item.end, ": {}")
                if not section.is_flow:
                    self._replace(self._dash(item), self._dash(item) + 1, " ")
            if section.is_flow:
                opening = self._text.index("[", section.start)
                self._replace(opening, opening + 1, "{")
                self._replace(section.end - 1, section.end, "}")
        else:
            nodes = {name: dict[str, Value]() for name in names}
            indent = "\n" + " " * (self._top.children[-2].column + 2)
            body = f" {as_yaml(nodes, self._is_json)}"
            if not self._top.is_flow:
                body = "".join(indent + entry for entry in self._entries(nodes))
            if key and section:
                colon = self._text.index(":", key.end) + 1
                self._replace(colon, section.end, "")
                at = section.end if self._top.is_flow else self._line_end(section.end)
                self._replace(at, at, body)
            else:
                self._append(self._top, [f"{as_yaml('nodes', self._is_json)}:{body}"])
        self.commit()

    def add_aliases(self, aliases: Mapping[str, tuple[list[str], list[str]]]) -> None:
        """Add aliases to nodes. `aliases` gives those that a node has and those to add, by its name."""
        nodes = self._section("nodes", "map").entries() if aliases else {}
        for name, (old, new) in aliases.items():
            if name not in nodes:
                self._refuse(self._sections["nodes"][0].start, "a node must change, but it is merged in")
            _, body = nodes[name]
            _, listed = body.entries().get("aliases", (None, None)) if body.kind == "map" else (None, None)
            if listed and listed.kind == "list" and listed.children:
                self._append(listed, [as_yaml(alias, self._is_json) for alias in new], " ")
            elif body.kind == "map":
                self._set(body, {"aliases": old + new})
            elif body.kind == "alias":
                alias = self._text[body.start : body.end]
                self._replace(body.start, body.end, f"{{<<: {alias}, aliases: {as_yaml(old + new)}}}")
            else:
                self._put(body, {"aliases": new})

    def add_nodes(self, nodes: Mapping[str, Value]) -> None:
        if nodes:
            self._append(self._section("nodes", "map"), self._entries(nodes))

    def remove_nodes(self, names: set[str]) -> None:
        _, section = self._sections.get("nodes", (None, None))
        if section:
            is_map = section.kind == "map"
            items = list(section.entries().values()) if is_map else [(item, item) for item in section.children]
            self._remove(section, items, {at for at, (first, _) in enumerate(items) if first.text in names})

    def _entries(self, keys: Mapping[str, Value]) -> list[str]:
        return [f"{as_yaml(key, self._is_json)}: {as_yaml(value, self._is_json)}" for key, value in keys.items()]

    def _set(self, span: _Span, keys: Mapping[str, Value]) -> None:
        entries = span.entries()
        for key in keys.keys() & entries.keys():
            self._put(entries[key][1], keys[key])
        self._append(span, self._entries({key: value for key, value in keys.items() if key not in entries}), " ")

    def _put(self, span: _Span, value: Value) -> None:
        if self._text.startswith("&", span.start):
            self._refuse(span.start, "this value must change, but others may share its anchor")
        gap = "" if span.end > span.start else " " if self._text[span.start - 1] == ":" else ": "
        self._replace(span.start, span.end, gap + as_yaml(value, self._is_json))

    def _append(self, span: _Span, items: list[str], flow_gap: str = "") -> None:
        """Add items to the end of a collection.

        In brackets, they get lines of their own if the last item has one, unless `flow_gap` is given and the file is
        not JSON.
        """
        if not items:
            return
        if not span.children:
            self._replace(span.end - 1, span.end - 1, ", ".join(items))
            return
        last, end = span.children[-2 if span.kind == "map" else -1], span.children[-1].end
        if span.is_flow:
            is_on_lines = self._starts_a_line(last.start) and (self._is_json or not flow_gap)
            gap = "\n" + self._text[last.start - last.column : last.start] if is_on_lines else " "
            rest = _NOTHING_MORE.match(self._text, end)
            if is_on_lines and rest and "#" in rest[0]:  # A comment stays with its item.
                self._replace(end, end, "" if rest[0].lstrip().startswith(",") else ",")
                self._replace(rest.end(), rest.end(), gap + f",{gap}".join(items))
            else:
                self._replace(end, end, "".join(f",{gap}{item}" for item in items))
            return
        lead = " " * last.column if span.kind == "map" else " " * self._column(self._dash(last)) + "- "
        self._replace(self._line_end(end), self._line_end(end), "".join(f"\n{lead}{item}" for item in items))

    def _remove(self, span: _Span, items: list[tuple[_Span, _Span]], chosen: set[int]) -> None:
        """Remove the `chosen` items of a collection, and keep their comments. An item is its first and last span."""
        last_kept = max(set(range(len(items))) - chosen, default=-1)
        for at in chosen:
            first, last = items[at]
            start = self._dash(first) if span.kind == "list" and not span.is_flow else first.start
            comments, inner = [], start
            for leaf in (*(first.leaves() if first is not last else ()), *last.leaves(), _Span("", last.end, 0, 0)):
                comments += _COMMENT.findall(self._text, inner, leaf.start)
                if self._text.startswith(("|", ">"), leaf.start):
                    comments += _COMMENT.findall(self._text, leaf.start, self._line_end(leaf.start))
                inner = max(inner, leaf.end)
            kept = "".join(f"{comment}\n{' ' * self._column(start)}" for comment in comments)
            rest = re.compile(r"[ \t]*").match(self._text, last.end)
            end = rest.end() if rest else last.end
            if span.is_flow:
                comma = self._comma_after(items[at if at < last_kept else max(at - 1, 0)][1].end)
                if comma == end:
                    end += 1
                elif comma >= 0:
                    self._replace(comma, comma + 1, "")
            if self._starts_a_line(start) and end == self._line_end(end) and not comments:
                start, end = start - self._column(start), end + (2 if self._text.startswith("\r\n", end) else 1)
            self._replace(start, end, kept)

    def _comma_after(self, at: int) -> int:
        comma = re.compile(r"(?:\s|#[^\r\n]*+)*+,").match(self._text, at)
        return comma.end() - 1 if comma else -1

    def _replace(self, start: int, end: int, new: str) -> None:
        self._splices.append((start, end, new))

    def _dash(self, item: _Span) -> int:
        """Return the offset of the dash that starts an item of a block list."""
        end = item.start
        while end > 0:
            start = end - self._column(end)
            if dash := re.compile(r" *-(?=\s|$)").match(self._text, start, end):
                return dash.end() - 1
            end = start - 1
        raise AssertionError("an item of a block list has a dash")

    def _column(self, at: int) -> int:
        feed = self._text.rfind("\n", 0, at)
        return at - 1 - max(feed, self._text.rfind("\r", feed + 1, at))

    def _starts_a_line(self, at: int) -> bool:
        return not self._text[at - self._column(at) : at].strip()

    def _line_end(self, at: int) -> int:
        found = _LINE_END.search(self._text, at)
        return found.start() if found else len(self._text)
