"""NetworkX's node-link JSON, and NetJSON's NetworkGraph."""

import json
from collections.abc import Iterable
from typing import Any

from resilienced.importers import limits
from resilienced.importers.link_attributes import GROUP_NAMES, add_edge
from resilienced.importers.network import (
    NUMERIC,
    ImportedLink,
    ImportedNetwork,
    ImportedNode,
    Options,
    ReversePolicy,
    pick,
    shown,
)
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote


class _Number(str):
    """A number as it was written. As an id, 1 is not "1"."""

    __slots__ = ()


def _key(value: Any) -> str:
    if isinstance(value, list):  # NetworkX writes a tuple this way.
        return "-".join(map(_key, value))
    if isinstance(value, _Number):
        return NUMERIC + value
    return "" if value is None else str(value)


def _attributes(item: dict[str, Any]) -> dict[str, str]:
    """An item's plain values, with those of NetJSON's `properties` and `location`."""
    flat: dict[str, str] = {}
    for name in ("properties", "location"):
        if isinstance(item.get(name), dict):
            flat |= _attributes(item[name])
    return flat | {name: value.strip() for name, value in item.items() if isinstance(value, str)}


def _listed(item: dict[str, Any], names: Iterable[str]) -> list[str]:
    """The first of some attributes that is a list."""
    properties = item.get("properties")
    flat = (properties if isinstance(properties, dict) else {}) | item
    lists = {name: value for name, value in flat.items() if isinstance(value, list)}
    return [str(each) for each in lists.get(pick(lists, names) or "", []) if each is not None]


def _keys(item: Any) -> str:
    return listing([quote(key) for key in item]) if isinstance(item, dict) and item else "no keys"


def _items(document: Any, key: str, origin: str) -> list[dict[str, Any]]:
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'{origin}: "{key}" must be a list of objects; export the graph in node-link form')
    return items


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    limits.count_ahead(text, origin, links=r'"target"\s*:')
    try:
        return _read(json.loads(text, parse_int=_Number, parse_float=_Number, parse_constant=_Number), origin)
    except json.JSONDecodeError as error:
        problem = f"not valid JSON ({error.msg}); export the file again"
        if text.startswith(("//", "/*", "#"), error.pos):
            problem = "there is a comment here, which JSON does not allow; remove it"
        elif text.startswith(("\xa0", "\u201c", "\u201d"), error.pos):
            problem = "there is a no-break space or a curly quote here, as word processors make; type a plain one"
        raise InputError(f"{origin}:{error.lineno}: {problem}") from None
    except RecursionError:
        raise InputError(f"{origin}: nested too deeply; export the graph in node-link form") from None


def _reverse_policy(document: dict[str, Any]) -> ReversePolicy:
    multigraph = document.get("multigraph")
    if document.get("directed") or document.get("type") == "NetworkGraph" or multigraph is False:
        return "merge"
    return "keep" if multigraph else "judge"


def _read(document: Any, origin: str) -> ImportedNetwork:
    if not isinstance(document, dict) or not document.keys() & {"links", "edges"}:
        raise InputError(
            f'{origin}: it has {_keys(document)} at the top, and no "links" or "edges"; give a graph in node-link form'
        )
    network = ImportedNetwork(origin, _reverse_policy(document))
    graph = document.get("graph")
    network.name = _attributes(graph).get("name", "") if isinstance(graph, dict) else ""
    network.name = network.name or _attributes(document).get("label", "")

    nodes = _items(document, "nodes", origin)
    network.is_keyed_by_name = not nodes
    if len(nodes) > limits.MOST["nodes"]:
        limits.too_many("nodes", origin)
    for number, item in enumerate(nodes):
        # D3's files give nodes no id, and number them by place.
        key, attributes = _key(item.get("id", _Number(number))), _attributes(item)
        if not key or key in network.nodes:
            raise InputError(f"{origin}: nodes[{number}] has no id of its own; give each node a different one")
        label = attributes.get("label") or attributes.get("name") or ""
        if isinstance(item.get("id", _Number()), (_Number, list)):
            network.nodes[key] = ImportedNode(label or shown(key))
        else:
            network.nodes[key] = ImportedNode(key, description=label if label != key else "")
        network.nodes[key].aliases = _listed(item, ["localaddresses", "aliases"])
        network.locate(key, attributes)

    section = "links" if document.get("links") or "edges" not in document else "edges"
    if section == "links" and document.get("edges"):
        raise InputError(f'{origin}: it has both "links" and "edges"; put all of them under one')
    for number, item in enumerate(_items(document, section, origin)):
        link = _link(item, origin, f": {section}[{number}]")
        add_edge(network, link)
        if not nodes:
            for key in filter(None, (link.a, link.b)):
                network.nodes.setdefault(key, ImportedNode(shown(key)))
    return network


def _link(item: dict[str, Any], origin: str, where: str) -> ImportedLink:
    ends = item.get("source"), item.get("target")
    if not item.keys() & {"source", "target"}:
        remedy = 'name its two nodes by "source" and "target"'
        raise InputError(f"{origin}{where}: this link has {_keys(item)}; {remedy}")
    if any(isinstance(end, dict) and "id" not in end for end in ends):
        inner = _keys(next(end for end in ends if isinstance(end, dict)))
        raise InputError(f"{origin}{where}: an end is an object with {inner}; give just the node's id there")
    a, b = (_key(end["id"] if isinstance(end, dict) else end) for end in ends)
    attributes = {name: value for name, value in _attributes(item).items() if name not in ("source", "target", "key")}
    return ImportedLink(
        where, a, b, id=attributes.pop("id", ""), attributes=attributes, groups=_listed(item, GROUP_NAMES)
    )
