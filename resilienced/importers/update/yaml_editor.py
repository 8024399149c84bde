"""Changing a topology file that somebody wrote, and leaving the rest of it as it is.

ruamel.yaml's round-trip parser says where each value lies, and only those places are written. Dumping the document
instead would space every line anew, move comments, and drop those inside braces.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from resilienced.importers.yaml_writer import Value, as_yaml
from resilienced.support.errors import InputError

_OF_VALUES = (events.NodeEvent, events.CollectionEndEvent)
_LINE_END = re.compile(r"\r\n|[\r\n]|\Z")
_NOTHING_MORE = re.compile(r"[ \t]*+,?[ \t]*+(?:#[^\r\n]*)?(?=[\r\n])")
_COMMENT = re.compile(r"#[^\r\n]*")


@dataclass
class _Place:
    """A value in the text. A map's children are its keys and values in turn."""

    kind: str
    start: int
    end: int
    column: int
    text: str = ""
    is_flow: bool = False
    children: list["_Place"] = field(default_factory=list)

    def entries(self) -> dict[str, tuple["_Place", "_Place"]]:
        return {key.text: (key, value) for key, value in zip(self.children[::2], self.children[1::2], strict=True)}

    def leaves(self) -> Iterator["_Place"]:
        if self.kind not in ("map", "list"):
            yield self
        for child in self.children:
            yield from child.leaves()


class YamlEditor:
    """Links go by their places in the file's list. Raises InputError for a layout that it cannot safely change."""

    def __init__(self, text: str, origin: str) -> None:
        self._origin = origin
        self._newline = next(iter(re.findall(r"\r\n|\n|\r", text[:100_000])), "\n")
        self._is_json = bool(re.match(r'\s*\{\s*"', text))
        self._load(text)

    def _load(self, text: str) -> None:
        self._text = text
        self._splices: list[tuple[int, int, str]] = []
        try:
            parsed = YAML(typ="rt").parse(text.replace("\t", " "))  # It refuses tabs where our reader takes them.
            stream = (event for event in parsed if isinstance(event, _OF_VALUES))
            self._top = self._read(next(stream), stream)
        except YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            self._refuse(mark.index if mark else 0, "this YAML is not understood by the library that edits it")
        self._sections = self._top.entries()

    def _read(self, event: Any, stream: Iterator[Any]) -> _Place:
        start, column = event.start_mark.index, event.start_mark.column
        if not isinstance(event, events.CollectionStartEvent):
            end = start + len(self._text[start : event.end_mark.index].rstrip())
            if isinstance(event, events.AliasEvent):
                return _Place("alias", start, end, column)
            is_empty = not event.style and not event.value
            return _Place("empty" if is_empty else "text", start, end, column, event.value)
        kind = "map" if isinstance(event, events.MappingStartEvent) else "list"
        place = _Place(kind, start, start, column, is_flow=bool(event.flow_style))
        while not isinstance(inner := next(stream), events.CollectionEndEvent):
            child = self._read(inner, stream)
            if child.kind == "empty" and place.children:  # It has no place of its own, so it gets that after its key.
                colon = re.compile(r"[ \t]*:?").match(self._text, place.children[-1].end)
                child.start = child.end = colon.end() if colon else child.start
            place.children.append(child)
        place.end = inner.end_mark.index if place.is_flow else place.children[-1].end
        return place

    def _refuse(self, at: int, why: str) -> NoReturn:
        line = len(_LINE_END.findall(self._text, 0, at))
        raise InputError(f"{self._origin}:{line}: {why}; write it out plainly, or make this change by hand")

    def text(self) -> str:
        pieces, at = [], 0
        for start, end, new in sorted(self._splices, key=lambda splice: splice[:2]):
            pieces += [self._text[at:start], new.replace("\n", self._newline)]
            at = max(at, end)
        return "".join([*pieces, self._text[at:]])

    def commit(self) -> None:
        """Changes to one collection go in the order: its items, additions, and after a commit, removals."""
        if self._splices:
            self._load(self.text())

    def _section(self, key: str, kind: str) -> _Place:
        return self._expect(self._sections[key][1] if key in self._sections else self._top, kind)

    def _expect(self, place: _Place, kind: str) -> _Place:
        if place.kind != kind:
            self._refuse(place.start, "this must change, but it is an alias or is merged in")
        return place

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

    def remove_links(self, places: list[int]) -> None:
        section = self._section("links", "list")
        self._remove(section, [(item, item) for item in section.children], set(places))

    def declare_nodes(self, names: list[str]) -> None:
        """See that the nodes are a map, which can hold their details. `names` are those that there are."""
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
        """By node, those that it has and those to add."""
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
                self._replace(
                    body.start, body.end, f"{{<<: {self._text[body.start : body.end]}, aliases: {as_yaml(old + new)}}}"
                )
            else:
                self._put(body, {"aliases": new})

    def add_nodes(self, nodes: Mapping[str, Value]) -> None:
        if nodes:
            self._append(self._section("nodes", "map"), self._entries(nodes))

    def remove_nodes(self, names: set[str]) -> None:
        _, section = self._sections.get("nodes", (None, None))
        if section and section.kind == "map":
            items = list(section.entries().values())
        else:
            items = [(item, item) for item in section.children] if section else []
        if section:
            self._remove(section, items, {at for at, (first, _) in enumerate(items) if first.text in names})

    def _entries(self, keys: Mapping[str, Value]) -> list[str]:
        return [f"{as_yaml(key, self._is_json)}: {as_yaml(value, self._is_json)}" for key, value in keys.items()]

    def _set(self, place: _Place, keys: Mapping[str, Value]) -> None:
        entries = place.entries()
        for key in keys.keys() & entries.keys():
            self._put(entries[key][1], keys[key])
        self._append(place, self._entries({key: value for key, value in keys.items() if key not in entries}), " ")

    def _put(self, place: _Place, value: Value) -> None:
        if self._text.startswith("&", place.start):
            self._refuse(place.start, "this value must change, but others may share its anchor")
        gap = "" if place.end > place.start else " " if self._text[place.start - 1] == ":" else ": "
        self._replace(place.start, place.end, gap + as_yaml(value, self._is_json))

    def _append(self, place: _Place, items: list[str], flow_gap: str = "") -> None:
        """In brackets, items follow `flow_gap`, or else stand on lines of their own if the last one does."""
        if not items:
            return
        if not place.children:
            self._replace(place.end - 1, place.end - 1, ", ".join(items))
            return
        last, end = place.children[-2 if place.kind == "map" else -1], place.children[-1].end
        if place.is_flow:
            is_on_lines = self._starts_a_line(last.start) and (self._is_json or not flow_gap)
            gap = "\n" + self._text[last.start - last.column : last.start] if is_on_lines else " "
            rest = _NOTHING_MORE.match(self._text, end)
            if is_on_lines and rest and "#" in rest[0]:  # A comment stays with its item.
                self._replace(end, end, "" if rest[0].lstrip().startswith(",") else ",")
                self._replace(rest.end(), rest.end(), gap + f",{gap}".join(items))
            else:
                self._replace(end, end, "".join(f",{gap}{item}" for item in items))
            return
        lead = " " * last.column if place.kind == "map" else " " * self._column(self._dash(last)) + "- "
        self._replace(self._line_end(end), self._line_end(end), "".join(f"\n{lead}{item}" for item in items))

    def _remove(self, place: _Place, items: list[tuple[_Place, _Place]], chosen: set[int]) -> None:
        """Each item is its first and last value. The comments on its lines stay."""
        last_kept = max(set(range(len(items))) - chosen, default=-1)
        for at in chosen:
            first, last = items[at]
            start = self._dash(first) if place.kind == "list" and not place.is_flow else first.start
            comments, inner = [], start
            for leaf in (*(first.leaves() if first is not last else ()), *last.leaves(), _Place("", last.end, 0, 0)):
                comments += _COMMENT.findall(self._text, inner, leaf.start)
                if self._text.startswith(("|", ">"), leaf.start):
                    comments += _COMMENT.findall(self._text, leaf.start, self._line_end(leaf.start))
                inner = max(inner, leaf.end)
            kept = "".join(f"{comment}\n{' ' * self._column(start)}" for comment in comments)
            rest = re.compile(r"[ \t]*").match(self._text, last.end)
            end = rest.end() if rest else last.end
            if place.is_flow:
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

    def _dash(self, item: _Place) -> int:
        """Where an item of a block list begins."""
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
