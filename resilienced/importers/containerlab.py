"""containerlab topologies, with brief and extended links."""

import re

from yaml import ScalarEvent

from resilienced.importers.network import ImportedNetwork, Link, Node, Options
from resilienced.support.errors import InputError
from resilienced.topology.yamltree import Document, Map, Seq, Value, line_of

_OUTSIDE = ("host", "mgmt-net", "macvlan")
_TEMPLATE = (
    "this is a template, not yet a topology; render it (containerlab does so as it deploys), and import the result"
)


def _under(value: Value, key: str) -> Value:
    return value.get(key) if isinstance(value, Map) else None


def _text(value: Value) -> str:
    return str(value.value).strip() if isinstance(value, ScalarEvent) else ""


def _texts(value: Value) -> dict[str, str]:
    return {key: _text(item) for key, item in value.items() if _text(item)} if isinstance(value, Map) else {}


def _end(value: Value) -> tuple[str, str]:
    if isinstance(value, Map):
        return _text(value.get("node")), _text(value.get("interface"))
    node, _, port = _text(value).partition(":")
    return node, port


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    try:
        with Document(text, origin) as document:
            unread = document.begin()
            top = document.read(unread) if unread else None
    except InputError:
        if "{{" in text:
            raise InputError(f"{origin}:{text.count(chr(10), 0, text.index('{{')) + 1}: {_TEMPLATE}") from None
        raise
    network = ImportedNetwork(origin, "keep", _text(_under(top, "name")))
    topology = _under(top, "topology")
    nodes, links = _under(topology, "nodes"), _under(topology, "links")
    if not isinstance(nodes, Map):
        nodes = Map()
    if not isinstance(links, Seq):
        links = Seq()
    for name, body in nodes.items():
        addresses = [_text(_under(body, key)) for key in ("mgmt-ipv4", "mgmt-ipv6")]
        network.nodes[name] = Node(name, aliases=[address for address in addresses if address and "$" not in address])
        labels = _texts(_under(body, "labels"))
        network.locate(name, {key.removeprefix("graph-geoCoordinate"): value for key, value in labels.items()})
    for item in links:
        ends, where = _under(item, "endpoints"), f":{line_of(item)}"
        (a, a_port), (b, b_port) = map(_end, ends if isinstance(ends, Seq) and len(ends) == 2 else (None, None))
        if re.search(r"\{\{|\$", a + a_port + b + b_port):
            raise InputError(f"{origin}{where}: {_TEMPLATE}")
        a, b = ("" if node in _OUTSIDE and node not in network.nodes else node for node in (a, b))
        attributes = _texts(item) | _texts(_under(item, "labels")) | _texts(_under(item, "vars"))
        network.links.append(Link(where, a, b, a_port, b_port, attributes=attributes))
    return network
