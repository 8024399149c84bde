"""The links that could be bought: a list as `import` reads them, or `links` as a topology file has them."""

import re
from decimal import Decimal

from yaml import ScalarEvent

from resilienced.analysis.building.suggest import Candidate
from resilienced.importers import convert, tidy
from resilienced.importers.detect import LINK_STATE, detect
from resilienced.importers.network import ImportedNetwork, Link, Node, Options, pick
from resilienced.importers.weigh import weigh
from resilienced.support.errors import InputError, NotFound
from resilienced.support.text import decode, listing, quote
from resilienced.topology.model import Topology
from resilienced.topology.yamltree import Document, Map, Seq, line_of

_EXAMPLE = "give it a header like a,b,price, a plain number for each price, and save it as UTF-8"
_PRICES = ("price", "cost", "weight")


def read_candidates(data: bytes, origin: str, topology: Topology) -> tuple[list[Candidate], list[str]]:
    """With notes on what was skipped. Raises InputError."""
    try:
        kind = detect(data, origin)
        network = convert.read(data, origin, kind, Options()) if kind and kind != LINK_STATE else _of_yaml(data, origin)
        tidy.drop_non_links(network)
        names = list(dict.fromkeys(name for link in network.links for name in link.attributes))
        price_name = pick(names, _PRICES) or next((name for name in names if re.match("(?i)price|cost", name)), None)
        if not price_name:
            raise InputError(
                f"{origin}: it has no price, only {listing(list(map(quote, names))) or 'ends'}; {_EXAMPLE}"
            )
        prices = _numbers(network, price_name)
        weights = _numbers(network, name) if (name := pick(names, ["weight"])) else prices
    except InputError as error:  # Its advice may name flags that only `import` has.
        raise InputError(*(re.sub(r"; [^;]*--[a-z].*", f"; {_EXAMPLE}", each) for each in error.problems)) from None
    candidates = []
    for link, price, weight in zip(network.links, prices, weights, strict=True):
        a, b = (_node(topology, network.nodes[key].label, origin + link.where) for key in (link.a, link.b))
        if price < 0:
            raise InputError(f"{origin}{link.where}: the price is negative; give 0 or more")
        candidates.append(Candidate(a, b, price, weight, link.id))
    network.remarks = [f"prices are from {quote(price_name)}"]
    return candidates, network.notes()


def _numbers(network: ImportedNetwork, name: str) -> list[Decimal]:
    weigh(network, Options(weight=name))
    return [Decimal(link.weight) for link in network.links]


def _node(topology: Topology, name: str, place: str) -> int:
    try:
        found = topology.node_named(name)
        return topology.node(name) if found is None else found
    except NotFound as error:
        raise InputError(f"{place}: {error}") from None


def _of_yaml(data: bytes, origin: str) -> ImportedNetwork:
    with Document(decode(data, origin), origin) as document:
        top = document.read(unread) if (unread := document.begin()) else None
    items = top.get("links") if isinstance(top, Map) else top
    if not isinstance(items, Seq) or not all(isinstance(item, Map) for item in items):
        raise InputError(f"{origin}: this is no list of links; {_EXAMPLE}")
    network = ImportedNetwork(origin, "keep")
    for item in items:
        keys = {key: str(value.value) for key, value in item.items() if isinstance(value, ScalarEvent)}
        a, b = keys.pop("a", ""), keys.pop("b", "")
        network.links.append(Link(f":{line_of(item)}", a, b, id=keys.pop("id", ""), attributes=keys))
        network.nodes |= {a: Node(a), b: Node(b)}
    return network
