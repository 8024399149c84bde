"""Read GraphML, as the Internet Topology Zoo, NetworkX and yEd write it."""

from dataclasses import dataclass, field
from xml.parsers import expat

from resilienced.importers import limits
from resilienced.importers.link_attributes import add_edge, drop_boxes
from resilienced.importers.network import ImportedLink, ImportedNetwork, ImportedNode, Options, pick
from resilienced.support.errors import InputError

_MAX_DEPTH = 100


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)
    data: dict[str, str] = field(default_factory=dict)


class _GraphmlReader:
    """This builds a network from XML events. It uses Expat directly, to get line numbers and to refuse entities."""

    def __init__(self, origin: str) -> None:
        self.network = ImportedNetwork(origin, "merge")
        self.open: list[_Element] = []
        self.names: dict[str, str] = {}
        self.boxes: set[str] = set()
        self.n_graphs = 0
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = lambda text: self.open[-1].text.append(text)
        self.parser.EntityDeclHandler = lambda *_: self.refuse("entities are not supported", "remove the DOCTYPE")

    def refuse(self, cause: str, remedy: str) -> None:
        raise self.network.error(f":{self.parser.CurrentLineNumber}", cause, remedy)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.open) >= _MAX_DEPTH:
            self.refuse(f"nested more than {_MAX_DEPTH} deep", "flatten it")
        self.open.append(_Element(name.rpartition(" ")[2], attributes, self.parser.CurrentLineNumber))
        if self.open[-1].tag == "graph" and len(self.open) == 2:
            self.n_graphs += 1
            if self.n_graphs > 1:
                self.refuse("a second graph starts here", "keep one in the file")

    def end(self, _name: str) -> None:
        element = self.open.pop()
        tag, given, text = element.tag, element.attributes, "".join(element.text).strip()
        owner = next((each for each in reversed(self.open) if each.tag in ("key", "node", "edge", "graph")), element)
        if tag == "key":
            name = self.names[given.get("id", "")] = given.get("attr.name", given.get("id", ""))
            for kind, defaults in self.defaults.items():
                if "default" in element.data and given.get("for", "all") in (kind, "all"):
                    defaults[name] = element.data["default"]
        elif tag == "data" and text:
            owner.data[self.names.get(given.get("key", ""), given.get("key", ""))] = text
        elif tag in ("default", "NodeLabel", "EdgeLabel") and text:
            owner.data.setdefault("default" if tag == "default" else "label", text)
        elif tag == "Arrows":  # yEd calls every graph directed, whatever is drawn.
            n_arrows = sum(given.get(end, "none") != "none" for end in ("source", "target"))
            owner.attributes["directed"] = "true" if n_arrows == 1 else "false"
        elif tag == "graph" and owner.tag == "node":
            self.boxes.add(owner.attributes.get("id", ""))
        elif tag == "graph":
            self.network.name = element.data.get(pick(element.data, ["name", "label", "network"]) or "", "")
        elif tag == "hyperedge":
            self.network.skip("hyperedge", f":{element.line}")
        elif tag == "node":
            self.node(given.get("id", ""), self.defaults["node"] | element.data)
        elif tag == "edge":
            data = self.defaults["edge"] | element.data
            link = ImportedLink(f":{element.line}", given.get("source", ""), given.get("target", ""))
            link.a_port, link.b_port = given.get("sourceport", ""), given.get("targetport", "")
            by_default = "true" if owner.attributes.get("edgedefault") == "directed" else "false"
            link.has_direction = given.get("directed", by_default) == "true"
            link.attributes = {name: value for name, value in data.items() if name not in ("id", "key")}
            add_edge(self.network, link)

    def node(self, key: str, data: dict[str, str]) -> None:
        if not key or key in self.network.nodes:
            self.refuse("this node has no id of its own", "give each node a different one")
        self.network.nodes[key] = ImportedNode(data.get(pick(data, ["label", "name"]) or "", key))
        self.network.set_coordinates(key, data)


def read(text: str, origin: str, _options: Options) -> ImportedNetwork:
    limits.count_ahead(text, origin, links=r"<edge\s", nodes=r"<node\s")
    reader = _GraphmlReader(origin)
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        remedy = "correct it there" if "graphml>" in text[-1000:] else "it ends too soon, so export it again"
        raise InputError.at(f"{origin}:{error.lineno}", f"not valid XML ({cause})", remedy) from None
    drop_boxes(reader.network, reader.boxes)
    return reader.network
