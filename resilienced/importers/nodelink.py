"""NetworkX's node-link JSON, and NetJSON's NetworkGraph."""

import json
from typing import Any

from resilienced.importers.network import (
    NUMERIC,
    ImportedNetwork,
    Link,
    Node,
    Options,
    ReversePolicy,
    ports_among,
    shown,
)
from resilienced.support.errors import InputError


class _Number(str):
    """A number as it was written. As an id, 1 is not "1"."""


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


def _items(document: Any, key: str, origin: str) -> list[dict[str, Any]]:
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'{origin}: "{key}" must be a list of objects; export the graph in node-link form')
    return items


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    try:
        return _read(json.loads(text, parse_int=_Number, parse_float=_Number, parse_constant=_Number), origin)
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}:{error.lineno}: not valid JSON ({error.msg}); export the file again") from None
    except RecursionError:
        raise InputError(f"{origin}: nested too deeply; export the graph in node-link form") from None


def _reverse_policy(document: dict[str, Any]) -> ReversePolicy:
    multigraph = document.get("multigraph")
    if document.get("directed") or document.get("type") == "NetworkGraph" or multigraph is False:
        return "merge"
    return "keep" if multigraph else "judge"


def _read(document: Any, origin: str) -> ImportedNetwork:
    if not isinstance(document, dict) or not document.keys() & {"links", "edges"}:
        raise InputError(f'{origin}: there is no "links" or "edges" at the top; give one graph in node-link form')
    network = ImportedNetwork(origin, _reverse_policy(document))
    graph = document.get("graph")
    network.name = _attributes(graph).get("name", "") if isinstance(graph, dict) else ""
    network.name = network.name or _attributes(document).get("label", "")

    nodes = _items(document, "nodes", origin)
    for number, item in enumerate(nodes):
        # D3's files give nodes no id, and number them by place.
        key, attributes = _key(item.get("id", _Number(number))), _attributes(item)
        if not key or key in network.nodes:
            raise InputError(f"{origin}: nodes[{number}] has no id of its own; give each node a different one")
        label = attributes.get("label") or attributes.get("name") or ""
        if isinstance(item.get("id", _Number()), (_Number, list)):
            network.nodes[key] = Node(label or shown(key))
        else:
            network.nodes[key] = Node(key, description=label if label != key else "")
        if isinstance(addresses := item.get("local_addresses"), list):
            network.nodes[key].aliases = list(map(str, addresses))
        network.locate(key, attributes)

    section = "links" if "links" in document else "edges"
    for number, item in enumerate(_items(document, section, origin)):
        attributes = {
            name: value for name, value in _attributes(item).items() if name not in ("source", "target", "key")
        }
        link = Link(
            f": {section}[{number}]", _key(item.get("source")), _key(item.get("target")), *ports_among(attributes)
        )
        link.id, link.attributes = attributes.pop("id", ""), attributes
        network.links.append(link)
        if not nodes:
            for key in filter(None, (link.a, link.b)):
                network.nodes.setdefault(key, Node(shown(key)))
    return network
