"""Read NetworkX's node-link JSON, and NetJSON's NetworkGraph."""

import json
from collections.abc import Iterable
from typing import Any

from resilienced.importers import limits
from resilienced.importers.link_attributes import GROUP_NAMES, add_edge
from resilienced.importers.network import NUMERIC, ImportedLink, ImportedNetwork, ImportedNode, Options, pick, shown
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote


class _JsonNumber(str):
    """This is a JSON number, kept as it was written. As a node id, 1 is different from "1"."""

    __slots__ = ()


def _key(value: Any) -> str:
    if isinstance(value, list):  # NetworkX writes a tuple this way.
        return "-".join(map(_key, value))
    if isinstance(value, _JsonNumber):
        return NUMERIC + value
    return "" if value is None else str(value)


def _attributes(item: dict[str, Any]) -> dict[str, str]:
    """Return an item's strings and numbers, including those under NetJSON's `properties` and `location`."""
    flat: dict[str, str] = {}
    for name in ("properties", "location"):
        if isinstance(item.get(name), dict):
            flat |= _attributes(item[name])
    return flat | {name: value.strip() for name, value in item.items() if isinstance(value, str)}


def _listed(item: dict[str, Any], names: Iterable[str]) -> list[str]:
    """Return the items of the first of the named attributes that is a list."""
    properties = item.get("properties")
    flat = (properties if isinstance(properties, dict) else {}) | item
    lists = {name: value for name, value in flat.items() if isinstance(value, list)}
    return [str(each) for each in lists.get(pick(lists, names) or "", []) if each is not None]


def _describe_keys(item: Any) -> str:
    return listing([quote(key) for key in item]) if isinstance(item, dict) and item else "no keys"


def _items(document: Any, key: str, origin: str) -> list[dict[str, Any]]:
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError.at(origin, f'"{key}" must be a list of objects', "export the graph in node-link form")
    return items


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    limits.count_ahead(text, origin, links=r'"target"\s*:')
    try:
        return _read(
            json.loads(text, parse_int=_JsonNumber, parse_float=_JsonNumber, parse_constant=_JsonNumber), origin
        )
    except json.JSONDecodeError as error:
        cause, remedy = f"not valid JSON ({error.msg})", "correct it there"
        if not text.rstrip().endswith(("}", "]")) and error.msg != "Extra data":
            remedy = "it ends too soon, so export it again"
        elif error.msg == "Extra data":
            remedy = 'keep one object in the file, with all the "links" in it'
        if text.startswith(("//", "/*", "#"), error.pos):
            cause, remedy = "there is a comment here, which JSON does not allow", "remove it"
        elif text.startswith(("\xa0", "\u201c", "\u201d"), error.pos):
            cause = "there is a no-break space or a curly quote here, as word processors make"
            remedy = "type a plain one"
        raise InputError.at(f"{origin}:{error.lineno}", cause, remedy) from None
    except RecursionError:
        raise InputError.at(origin, "nested too deeply", "export the graph in node-link form") from None


def _read(document: Any, origin: str) -> ImportedNetwork:
    if not isinstance(document, dict) or not document.keys() & {"links", "edges"}:
        cause = f'it has {_describe_keys(document)} at the top, and no "links" or "edges"'
        raise InputError.at(origin, cause, "give a graph in node-link form")
    multigraph = document.get("multigraph")
    network = ImportedNetwork(origin, "keep" if multigraph else "infer")
    if document.get("directed") or document.get("type") == "NetworkGraph" or multigraph is False:
        network.reverse = "merge"
    graph = document.get("graph")
    network.name = _attributes(graph).get("name", "") if isinstance(graph, dict) else ""
    network.name = network.name or _attributes(document).get("label", "")

    nodes = _items(document, "nodes", origin)
    network.is_keyed_by_name = not nodes
    if len(nodes) > limits.LIMITS["nodes"]:
        limits.too_many("nodes", origin)
    for number, item in enumerate(nodes):
        # D3's files give nodes no id, and number them by position.
        key, attributes = _key(item.get("id", _JsonNumber(number))), _attributes(item)
        if not key or key in network.nodes:
            raise InputError.at(origin, f"nodes[{number}] has no id of its own", "give each node a different one")
        label = attributes.get("label") or attributes.get("name") or ""
        if isinstance(item.get("id", _JsonNumber()), (_JsonNumber, list)):
            network.nodes[key] = ImportedNode(label or shown(key))
        else:
            network.nodes[key] = ImportedNode(key, description=label if label != key else "")
        network.nodes[key].aliases = _listed(item, ["localaddresses", "aliases"])
        network.set_coordinates(key, attributes)

    section = "links" if document.get("links") or "edges" not in document else "edges"
    if section == "links" and document.get("edges"):
        raise InputError.at(origin, 'it has both "links" and "edges"', "put all of them under one")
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
        raise InputError.at(origin + where, f"this link has {_describe_keys(item)}", remedy)
    if any(isinstance(end, dict) and "id" not in end for end in ends):
        inner = _describe_keys(next(end for end in ends if isinstance(end, dict)))
        raise InputError.at(origin + where, f"an end is an object with {inner}", "give just the node's id there")
    a, b = (_key(end["id"] if isinstance(end, dict) else end) for end in ends)
    attributes = {name: value for name, value in _attributes(item).items() if name not in ("source", "target", "key")}
    link_id = attributes.pop("id", "")
    return ImportedLink(where, a, b, id=link_id, attributes=attributes, groups=_listed(item, GROUP_NAMES))
