"""Edit parts of a hand-written topology file, and leave the rest of it as it is.

Only the spans of the values that change are rewritten. Dumping the document instead would respace every line, move
comments, and drop the comments inside braces.
"""

import re
from collections.abc import Mapping
from typing import NoReturn

from resilienced.importers.update.yaml_spans import Span, YamlText
from resilienced.importers.yaml_writer import Value, as_yaml
from resilienced.support.errors import InputError

_NOTHING_MORE = re.compile(r"[ \t]*+,?[ \t]*+(?:#[^\r\n]*)?(?=[\r\n])")
_BLANKS = re.compile(r"[ \t]*")
_SPACES_BEFORE_AN_ITEM = re.compile(r" +(?=[^\s#])")
_NEXT_COMMA = re.compile(r"(?:\s|#[^\r\n]*+)*+,")
_KEEP = re.compile(r"#[ \t]*keep[ \t]*(?![^:#\r\n])", re.IGNORECASE)
_SHARED = "this must change, but it is an alias or is merged in"


class YamlEditor:
    """A YamlEditor collects changes to a topology's text, in which a link is known by its position in the list.

    It raises InputError for a layout that it cannot change safely.
    """

    def __init__(self, text: str, origin: str) -> None:
        self._origin = origin
        self._newline = next(iter(re.findall(r"\r\n|\n|\r", text[:100_000])), "\n")
        self._is_json = bool(re.match(r'\s*\{\s*"', text))
        self._original = self._yaml = YamlText(text)
        self._splices: list[tuple[int, int, str]] = []

    def text(self) -> str:
        """Return the text with all changes made."""
        pieces, at = [], 0
        for start, end, new in sorted(self._splices, key=lambda splice: splice[:2]):
            pieces += [self._yaml.text[at:start], new.replace("\n", self._newline)]
            at = max(at, end)
        return "".join([*pieces, self._yaml.text[at:]])

    def commit(self) -> None:
        """Make the changes so far, and parse the result.

        Within one collection, change its items first, then add to it, and remove from it only after a commit.
        """
        if self._splices:
            self._yaml, self._splices = YamlText(self.text()), []

    def add_heading(self, comments: list[str]) -> None:
        """Put comments at the top, unless the file is JSON, which has none."""
        if not self._is_json:
            self._replace(0, 0, "".join(f"{comment}\n" for comment in comments))

    def links_marked_keep(self) -> set[int]:
        """Return the positions of the links that have the comment `# keep`, alone or with a colon and a reason."""
        yaml = self._yaml
        links = yaml.top.value_of("links")
        if not links or not _KEEP.search(yaml.text):
            return set()
        return {at for at, link in enumerate(links.children) if _KEEP.search(yaml.lines_of(link, links.is_flow))}

    def link_has(self, at: int, key: str) -> bool:
        value = self._link(at).value_of(key)
        return value is not None and value.kind != "empty"

    def set_link_keys(self, at: int, keys: Mapping[str, Value]) -> None:
        self._set(self._link(at), keys)

    def add_groups(self, at: int, groups: list[str]) -> None:
        self._extend(self._link(at), "groups", groups)

    def remove_groups(self, at: int, groups: set[str]) -> None:
        link = self._link(at)
        listed = link.value_of("groups") or self._refuse(link, _SHARED)
        if listed.kind == "list":
            self._remove_named(listed, groups)
        else:
            self._put(listed, [])

    def add_links(self, links: list[dict[str, Value]]) -> None:
        if not links:
            return
        section = self._section("links", "list")
        last = section.children[-1]
        if last.kind == "map" and not last.is_flow:
            lead = "\n" + " " * (self._yaml.column(self._yaml.dash(last)) + 2)
            self._append(section, [lead.join(self._entries(link)) for link in links])
        else:
            self._append(section, [as_yaml(link, self._is_json) for link in links])

    def remove_links(self, positions: set[int]) -> None:
        section = self._section("links", "list")
        self._remove(section, [(item, item) for item in section.children], positions)

    def declare_nodes(self, names: list[str]) -> None:
        """Make `nodes` a map, so that it can hold details. `names` are all the nodes, in case none is declared."""
        top, text = self._yaml.top, self._yaml.text
        key, section = top.entries().get("nodes", (None, None))
        if section and section.kind in ("map", "alias"):
            return
        if section and section.kind == "list":
            for item in section.children:
                self._replace(item.end, item.end, ": {}")
                if not section.is_flow:
                    self._replace(self._yaml.dash(item), self._yaml.dash(item) + 1, " ")
            if section.is_flow:
                opening = text.index("[", section.start)
                self._replace(opening, opening + 1, "{")
                self._replace(section.end - 1, section.end, "}")
        else:
            nodes = {name: dict[str, Value]() for name in names}
            indent = "\n" + " " * (self._yaml.column(top.children[-2].start) + 2)
            body = f" {as_yaml(nodes, self._is_json)}"
            if not top.is_flow:
                body = "".join(indent + entry for entry in self._entries(nodes))
            if key and section:
                colon = text.index(":", key.end) + 1
                self._replace(colon if not text[colon : section.start].strip() else section.start, section.end, "")
                at = section.end if top.is_flow else self._yaml.line_end(section.end)
                self._replace(at, at, body)
            else:
                self._append(top, [f"{as_yaml('nodes', self._is_json)}:{body}"])
        self.commit()

    def add_aliases(self, aliases: Mapping[str, list[str]]) -> None:
        """Add aliases to nodes that are declared in a map."""
        nodes = self._section("nodes", "map").entries() if aliases else {}
        for name, new in aliases.items():
            if name not in nodes:
                self._refuse(self._section("nodes", "map"), "a node must change, but it is merged in")
            _, body = nodes[name]
            if body.kind == "map":
                self._extend(body, "aliases", new)
            elif body.kind == "alias":
                alias = self._yaml.text[body.start : body.end]
                self._replace(body.start, body.end, f"{{<<: {alias}, aliases: {as_yaml(new)}}}")
            else:
                self._put(body, {"aliases": new})

    def add_nodes(self, nodes: Mapping[str, Value]) -> None:
        """Declare nodes as the file does: in a map, in a list of names, or not at all."""
        section = self._yaml.top.value_of("nodes")
        if nodes and section and section.kind == "list":
            self._append(section, [as_yaml(name, self._is_json) for name in nodes])
        elif nodes and section and section.kind in ("map", "alias"):
            self._append(self._section("nodes", "map"), self._entries(nodes))

    def remove_nodes(self, names: set[str]) -> None:
        if section := self._yaml.top.value_of("nodes"):
            self._remove_named(section, names)

    def _refuse(self, span: Span, why: str) -> NoReturn:
        """Raise an error at the line that a value has in the user's file, whatever has been added above it since."""
        path = _path_to(span, self._yaml.top) or []
        original = self._original.top
        for at in path:
            original = original.children[at] if at < len(original.children) else original
        place = f"{self._origin}:{self._original.line(original.start)}"
        raise InputError.at(place, why, "write it out plainly, or make this change by hand")

    def _section(self, key: str, kind: str) -> Span:
        section = self._yaml.top.value_of(key) or self._refuse(self._yaml.top, _SHARED)
        return section if section.kind == kind else self._refuse(section, _SHARED)

    def _link(self, at: int) -> Span:
        link = self._section("links", "list").children[at]
        return link if link.kind == "map" else self._refuse(link, _SHARED)

    def _entries(self, keys: Mapping[str, Value]) -> list[str]:
        return [f"{as_yaml(key, self._is_json)}: {as_yaml(value, self._is_json)}" for key, value in keys.items()]

    def _set(self, span: Span, keys: Mapping[str, Value]) -> None:
        entries = span.entries()
        for key in keys.keys() & entries.keys():
            self._put(entries[key][1], keys[key])
        new = self._entries({key: value for key, value in keys.items() if key not in entries})
        self._append(span, new, is_inline=not self._is_json)

    def _extend(self, span: Span, key: str, items: list[str]) -> None:
        """Add items to the list under a key of a map, which may so far have one bare value, or none."""
        listed = span.value_of(key)
        if listed and listed.kind == "list":
            self._append(listed, [as_yaml(item, self._is_json) for item in items])
        elif listed and listed.text and self._yaml.text[listed.start : listed.end] not in ("~", "null"):
            self._put(listed, [listed.text, *items])
        else:
            self._set(span, {key: items})

    def _put(self, span: Span, value: Value) -> None:
        if span.kind == "alias":
            self._refuse(span, _SHARED)
        if span.has_anchor:
            self._refuse(span, "this value must change, but others may share its anchor")
        gap = "" if span.end > span.start else " " if self._yaml.text[span.start - 1] == ":" else ": "
        if span.kind == "list" and not span.is_flow:  # Its dashes may be no deeper than its key, as no value may be.
            gap = "  "
        self._replace(span.start, span.end, gap + as_yaml(value, self._is_json))

    def _append(self, span: Span, items: list[str], is_inline: bool = False) -> None:
        """Add items to the end of a collection.

        In brackets, they get lines of their own if the last item has one, unless `is_inline`.
        """
        yaml = self._yaml
        if not items:
            return
        if not span.children:
            self._replace(span.end - 1, span.end - 1, ", ".join(items))
            return
        last, end = span.children[-2 if span.kind == "map" else -1], span.children[-1].end
        if not span.is_flow:
            lead = " " * yaml.column(last.start) if span.kind == "map" else " " * yaml.column(yaml.dash(last)) + "- "
            self._replace(yaml.line_end(end), yaml.line_end(end), "".join(f"\n{lead}{item}" for item in items))
            return
        is_on_lines = yaml.starts_a_line(last.start) and not is_inline
        gap = "\n" + yaml.text[last.start - yaml.column(last.start) : last.start] if is_on_lines else " "
        rest = _NOTHING_MORE.match(yaml.text, end)
        after = " " if span.children[-1].kind == "empty" else ""  # YAML refuses a comma right after a key's colon.
        comma = self._comma_after(end)
        if is_on_lines and rest and "#" in rest[0] and comma < rest.end():  # A comment stays with its item.
            self._replace(end, end, "" if comma >= 0 else f"{after},")
            self._replace(rest.end(), rest.end(), gap + f",{gap}".join(items))
        else:
            self._replace(end, end, after + "".join(f",{gap}{item}" for item in items))

    def _remove_named(self, span: Span, names: set[str]) -> None:
        items = list(span.entries().values()) if span.kind == "map" else [(item, item) for item in span.children]
        self._remove(span, items, {at for at, (first, _) in enumerate(items) if first.text in names})

    def _remove(self, span: Span, items: list[tuple[Span, Span]], chosen: set[int]) -> None:
        """Remove the `chosen` items of a collection, and keep their comments. An item is its first and last span."""
        yaml, last_kept = self._yaml, max(set(range(len(items))) - chosen, default=-1)
        for at in chosen:
            first, last = items[at]
            start = yaml.dash(first) if span.kind == "list" and not span.is_flow else first.start
            leaves = [*(first.leaves() if first is not last else ()), *last.leaves()]
            comments = yaml.comments_among(leaves, start, last.end)
            kept = "".join(f"{comment}\n{' ' * yaml.column(start)}" for comment in comments)
            rest = _BLANKS.match(yaml.text, last.end)
            end = rest.end() if rest else last.end
            if span.is_flow:
                # An item takes the comma after it. One behind the last that is kept takes the comma before it.
                comma = self._comma_after(items[at - 1 if at > last_kept >= 0 else at][1].end)
                if comma == end:
                    spaces = _SPACES_BEFORE_AN_ITEM.match(yaml.text, end + 1)
                    end = spaces.end() if spaces else end + 1
                elif comma >= 0:
                    is_adjacent = comma < start and not yaml.text[comma + 1 : start].strip(" ")
                    self._replace(comma, start if is_adjacent else comma + 1, "")
            if yaml.starts_a_line(start) and end == yaml.line_end(end) and not comments:
                start, end = start - yaml.column(start), end + (2 if yaml.text.startswith("\r\n", end) else 1)
            elif kept and not yaml.starts_a_line(start):
                kept = f" {kept}"  # Without a space before it, "#" starts no comment.
            self._replace(start, end, kept)

    def _comma_after(self, at: int) -> int:
        comma = _NEXT_COMMA.match(self._yaml.text, at)
        return comma.end() - 1 if comma else -1

    def _replace(self, start: int, end: int, new: str) -> None:
        self._splices.append((start, end, new))


def _path_to(span: Span, top: Span) -> list[int] | None:
    """Return the positions of the children that lead from `top` down to a span, or None if it is not under it."""
    if span is top:
        return []
    for at, child in enumerate(top.children):
        if (rest := _path_to(span, child)) is not None:
            return [at, *rest]
    return None
