"""Read GML, as the Internet Topology Zoo, NetworkX, igraph and yEd write it.

NetworkX's own reader refuses repeated labels and undeclared parallel links, which the Zoo's files have.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn

from resilienced.importers import limits
from resilienced.importers.link_attributes import GROUP_NAMES, add_edge, drop_boxes
from resilienced.importers.network import ImportedLink, ImportedNetwork, ImportedNode, Options, pick
from resilienced.support.errors import InputError
from resilienced.support.text import quote

_TOKEN = re.compile(r'#[^\r\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w+;")
_MAX_DEPTH = 100


@dataclass
class _GmlList:
    key: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    inner: dict[str, dict[str, str]] = field(default_factory=dict)


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, at, newline = 1, 0, "\n" if "\n" in text else "\r"
    for token in _TOKEN.finditer(text):
        line, at = line + text.count(newline, at, token.start()), token.start()
        if not token[0].startswith("#"):
            yield line, token[0]


def _lists(text: str, origin: str) -> Iterator[tuple[int, _GmlList]]:
    """Yield each bracketed list as it closes, with its depth."""

    def refuse(line: int, problem: str, remedy: str = "correct it there") -> NoReturn:
        raise InputError.at(f"{origin}:{line}", f"not valid GML ({problem})", remedy)

    tokens, open_lists = _tokens(text), [_GmlList("", 1)]
    for line, key in tokens:
        if key == "]" and len(open_lists) > 1:
            closed = open_lists.pop()
            open_lists[-1].inner[closed.key] = closed.values
            yield len(open_lists), closed
            continue
        _, value = next(tokens, (line, "]"))
        if not _KEY.fullmatch(key) or value in ("]", '"'):
            refuse(line, f"a key and its value were expected at {quote(key)}")
        if value == "[":
            open_lists.append(_GmlList(key, line))
            if len(open_lists) > _MAX_DEPTH:
                refuse(line, f"nested more than {_MAX_DEPTH} deep")
        elif value != '"_networkx_list_start"':
            values, value = open_lists[-1].values, _ENTITY.sub(lambda found: html.unescape(found[0]), value.strip('"'))
            # GML writes a list of values by repeating its key.
            values[key] = f"{values[key]},{value}" if key in values and key in GROUP_NAMES else value.strip()
    if len(open_lists) > 1:
        refuse(open_lists[-1].line, "this list is never closed", "close it, or export the file again")


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    limits.count_ahead(text, origin, links=r"edge\s*\[", nodes=r"node\s*\[")
    network, boxes, n_graphs = ImportedNetwork(origin, "keep"), set(), 0
    for depth, item in _lists(text, origin):
        values = item.values
        if (depth, item.key) == (1, "graph"):
            if (n_graphs := n_graphs + 1) > 1:
                raise network.error(f":{item.line}", "a second graph starts here", "keep one in the file")
            network.name = values.get(pick(values, ["name", "label", "network"]) or "", "")
            network.reverse = "merge" if values.get("directed") == "1" else "keep"
        elif (depth, item.key) == (2, "node"):
            key = values.get("id", "")
            if not key or key in network.nodes:
                raise network.error(f":{item.line}", "this node has no id of its own", "give each a different one")
            network.nodes[key] = ImportedNode(values.get(pick(values, ["label", "name"]) or "") or key)
            network.set_coordinates(key, values)
            boxes |= {key} if values.get("isGroup") == "1" else set()
        elif (depth, item.key) == (2, "edge"):
            link = ImportedLink(f":{item.line}", values.pop("source", ""), values.pop("target", ""))
            link.attributes = {name: value for name, value in values.items() if name not in ("id", "key")}
            if drawn := item.inner.get("graphics"):
                arrows = [drawn.get(f"{end}Arrow", "none") != "none" for end in ("source", "target")]
                link.has_direction = sum(arrows) == 1 or drawn.get("arrow") in ("first", "last")
            add_edge(network, link)
    drop_boxes(network, boxes)
    return network
