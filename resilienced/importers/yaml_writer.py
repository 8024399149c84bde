"""Write an imported network as a topology file."""

import json
import re
from collections.abc import Iterator, Mapping

from resilienced.importers.network import ImportedLink, ImportedNetwork, ImportedNode, in_words
from resilienced.support.text import ACTIVE, printable
from resilienced.topology.reader import TopologyReader
from resilienced.topology.yamltree import Document

# Text is left unquoted only if no YAML reader could take it for a boolean, a number or syntax.
_PLAIN = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[^\W\d][\w./@-]*(?: [\w./@-]+)*")
_NEEDS_ESCAPE = re.compile(f"{ACTIVE.pattern}|\ufeff")


class Numeral(str):
    """A Numeral is the text of a number, which is written without quotes."""


Value = str | int | list[str] | Mapping[str, "Value"]


def as_yaml(value: Value, is_json: bool = False) -> str:
    """Format a value as YAML on one line. With `is_json`, the result is also valid JSON."""
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, Numeral | int):
        return str(value)
    if isinstance(value, list):
        return f"[{', '.join(as_yaml(item, is_json) for item in value)}]"
    if not isinstance(value, str):
        return "{" + ", ".join(f"{as_yaml(key, is_json)}: {as_yaml(value[key], is_json)}" for key in value) + "}"
    if not is_json and _PLAIN.fullmatch(value):
        return value
    return _NEEDS_ESCAPE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False))


def _given(**values: Value) -> dict[str, Value]:
    return {key: value for key, value in values.items() if value not in ("", [])}


def node_keys(node: ImportedNode) -> dict[str, Value]:
    """Return a node's keys in a topology file, leaving out the empty ones."""
    lat, lon = map(repr, node.coordinates) if node.coordinates else ("", "")
    kind, aliases = "segment" if node.is_segment else "", list(dict.fromkeys(node.aliases))
    keys = _given(kind=kind, lat=Numeral(lat), lon=Numeral(lon), aliases=aliases, description=node.description)
    return keys if node.is_transit else keys | {"transit": False}


def link_keys(link: ImportedLink, names: Mapping[str, str]) -> dict[str, Value]:
    """Return a link's keys in a topology file, leaving out the empty ones. `names` gives nodes' names by key."""
    ends = _given(id=link.id, a=names[link.a], b=names[link.b], weight=Numeral(link.weight))
    ports = _given(a_port=link.a_port, b_port=link.b_port, **link.details)
    return ends | ports | _given(groups=list(dict.fromkeys(link.groups)), state=link.state)


def write(network: ImportedNetwork, names: Mapping[str, str]) -> bytes:
    """Return the topology file, or raise InputError if it would not load. `names` gives nodes' names by key."""
    result = "".join(f"{line}\n" for line in _lines(network, names)).encode(errors="backslashreplace")
    with _GeneratedDocument(result.decode(), network) as document:
        TopologyReader(document).read()
    return result


class _GeneratedDocument(Document):
    """This is the YAML that was written for a network. It reports a link's problems at its place in the input."""

    def __init__(self, text: str, network: ImportedNetwork) -> None:
        super().__init__(text, network.origin)
        self._links = network.links
        self._first_link_line = text.count("\n") - len(network.links) + 1

    def _where(self, line: int) -> str:
        return self._links[line - self._first_link_line].where if line >= self._first_link_line else ""

    def place(self, line: int) -> str:
        return self._origin + self._where(line)

    def describe_line(self, line: int) -> str:
        return in_words(self._where(line)) or "another"


def _lines(network: ImportedNetwork, names: Mapping[str, str]) -> Iterator[str]:
    for warning in network.warnings:
        yield f"# WARNING: {printable(warning)}"
    for key, value in _given(name=network.name, routing=network.routing).items():
        yield f"{key}: {as_yaml(value)}"
    yield "nodes:"
    for key, node in network.nodes.items():
        yield f"  {as_yaml(names[key])}: {as_yaml(node_keys(node))}"
    yield "links:"
    for link in network.links:
        yield f"  - {as_yaml(link_keys(link, names))}"
