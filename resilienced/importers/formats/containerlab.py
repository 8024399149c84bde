"""Read containerlab topologies, with links in the brief or the extended form."""

import re

from yaml import ScalarEvent

from resilienced.importers import limits
from resilienced.importers.link_attributes import add_edge
from resilienced.importers.network import ImportedLink, ImportedNetwork, ImportedNode, Options
from resilienced.support.errors import InputError
from resilienced.support.text import quote
from resilienced.topology.yamltree import Document, Value, YamlList, YamlMap, line_of

_OUTSIDE = ("host", "mgmt-net", "macvlan")
_WITH_DEFAULT = re.compile(r"\$\{\w+:?[-=]([^${}]*)\}")
_TEMPLATE = (
    "this is a template, not yet a topology",
    "render it (containerlab does so as it deploys), and import the result",
)


def _under(value: Value, key: str) -> Value:
    return value.get(key) if isinstance(value, YamlMap) else None


def _text(value: Value) -> str:
    return str(value.value).strip() if isinstance(value, ScalarEvent) else ""


def _texts(value: Value) -> dict[str, str]:
    return {key: _text(item) for key, item in value.items() if _text(item)} if isinstance(value, YamlMap) else {}


def _end(value: Value, network: ImportedNetwork) -> tuple[str, str]:
    """Return an endpoint's node and port, or two empty strings if it is outside the lab."""
    text = f"{_text(value.get('node'))}:{_text(value.get('interface'))}" if isinstance(value, YamlMap) else _text(value)
    if (first := text.partition(":")[0]) in _OUTSIDE and first not in network.nodes:
        return "", ""
    node, _, port = _with_defaults(text, network).partition(":")
    return node, port


def _with_defaults(text: str, network: ImportedNetwork) -> str:
    """Replace environment variables with their defaults, since the values that containerlab had are not known."""
    for variable in _WITH_DEFAULT.finditer(text):
        network.tally("variable", "taken at its default", variable[0])
    return _WITH_DEFAULT.sub(r"\1", text)


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    limits.count_ahead(text, origin, links="endpoints:")
    try:
        with Document(text.replace("\xa0", " "), origin) as document:
            unread = document.begin()
            top = document.read(unread) if unread else None
    except InputError:
        if "{{" in text:
            raise InputError.at(f"{origin}:{text.count(chr(10), 0, text.index('{{')) + 1}", *_TEMPLATE) from None
        raise
    network = ImportedNetwork(origin, "keep", _text(_under(top, "name")))
    if "\xa0" in text:
        network.remarks.append("its no-break spaces were read as plain ones")
    if not isinstance(topology := _under(top, "topology"), YamlMap):
        raise network.error("", 'it has no "topology" with nodes and links', "check that this is the right file")
    nodes, links = _under(topology, "nodes"), _under(topology, "links")
    for written, body in nodes.items() if isinstance(nodes, YamlMap) else ():
        name = _with_defaults(written, network)
        addresses = [_text(_under(body, key)) for key in ("mgmt-ipv4", "mgmt-ipv6")]
        network.nodes[name] = ImportedNode(name, aliases=[each for each in addresses if each and "$" not in each])
        labels = _texts(_under(body, "labels"))
        network.set_coordinates(name, {key.removeprefix("graph-geoCoordinate"): value for key, value in labels.items()})
    for item in links if isinstance(links, YamlList) else ():
        ends, where = _under(item, "endpoints"), f":{line_of(item)}"
        pair = ends if isinstance(ends, YamlList) and len(ends) == 2 else (None, None)
        (a, a_port), (b, b_port) = (_end(end, network) for end in pair)
        if not a or not b:
            network.skip("one-ended link", where)
            continue
        if "{{" in a + a_port + b + b_port:
            raise network.error(where, *_TEMPLATE)
        if variable := re.search(r"\$\{?\w*\}?", f"{a} {a_port} {b} {b_port}"):
            remedy = "fill it in, as with: envsubst < FILE | resilienced import -"
            raise network.error(where, f"{quote(variable[0])} is an environment variable with no default", remedy)
        attributes = _texts(item) | _texts(_under(item, "labels")) | _texts(_under(item, "vars"))
        add_edge(network, ImportedLink(where, a, b, a_port, b_port, attributes=attributes))
    return network
