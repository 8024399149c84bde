"""Read the candidate links for `suggest`, from any list that `import` reads or from `links` as in a topology file."""

import re
from decimal import Decimal

from yaml import ScalarEvent

from resilienced.analysis.augmentation.suggest import Candidate
from resilienced.importers import convert, deduplicate, plausibility
from resilienced.importers.formats.detect import LINK_STATE, detect
from resilienced.importers.network import (
    FlagProblem,
    ImportedLink,
    ImportedNetwork,
    ImportedNode,
    Options,
    in_words,
    pick,
)
from resilienced.importers.numbers import as_decimal, decimal_mark
from resilienced.support.errors import InputError, NotFound, Problem
from resilienced.support.text import decode, listing, quote
from resilienced.topology.model import Topology
from resilienced.topology.yamltree import MAX_PROBLEMS, Document, YamlList, YamlMap, line_of

_EXAMPLE = "give it a header like a,b,price"
_CURRENCY = re.compile(r"[$£€¥]")


def read_candidates(data: bytes, origin: str, topology: Topology) -> tuple[list[Candidate], list[str]]:
    """Return the candidates, with notes on what was skipped, or raise InputError."""
    network = _read(data, origin)
    names = list(dict.fromkeys(name for link in network.links for name in link.attributes))
    named = (name for word in ("price", "cost", "weight") for name in names if word in name.lower())
    if not (price_name := next(named, None)):
        raise InputError.at(origin, f"it has no price, only {listing(list(map(quote, names))) or 'ends'}", _EXAMPLE)
    prices, weights = _numbers(network, price_name), _numbers(network, pick(names, ["weight"]) or "")
    candidates, problems = [], []
    for link, price, weight in zip(network.links, prices, weights, strict=True):
        try:
            a, b = (_node(topology, network.nodes[key].label) for key in (link.a, link.b))
        except NotFound as error:
            problems.append(Problem(origin + link.where, str(error), ""))
            if len(problems) == MAX_PROBLEMS:
                break
            continue
        if price is None:
            network.tally("candidate", "with no price skipped", in_words(link.where))
        elif price < 0:
            problems.append(Problem(origin + link.where, "the price is negative", "give 0 or more"))
        else:
            candidates.append(Candidate(a, b, price, weight, link.id, link.a_port, link.b_port, tuple(link.groups)))
    if problems:
        raise InputError(*problems)
    network.remarks = [f"prices are from {quote(price_name)}"]
    return candidates, network.notes()


def _read(data: bytes, origin: str) -> ImportedNetwork:
    kind = detect(data, origin)
    remedy = f"save it as one UTF-8 CSV file, and {_EXAMPLE}"
    try:
        if kind and kind != LINK_STATE:
            network = convert.read(data, origin, kind, Options(ignores_status=True, encoding_remedy=remedy))
        else:
            network = _read_yaml(data, origin)
    except InputError as error:
        problems = (each._replace(remedy=remedy) if isinstance(each, FlagProblem) else each for each in error.details)
        raise InputError(*problems) from None
    deduplicate.drop_non_links(network)
    plausibility.check_entries(network)
    return network


def _numbers(network: ImportedNetwork, name: str) -> list[Decimal | None]:
    """Return each link's number in an attribute, or None where it is empty. One currency sign is allowed."""
    texts = [link.attributes.get(name, "") for link in network.links]
    if len(currencies := set(_CURRENCY.findall("".join(texts)))) > 1:
        raise network.error("", f"{name} is in {' and '.join(sorted(currencies))}", "give one currency")
    mark, numbers = decimal_mark(texts, network.decimal_commas), list[Decimal | None]()
    for link, text in zip(network.links, texts, strict=True):
        number = _CURRENCY.sub("", text).strip()
        try:
            if not mark and re.search("[.,]", number):
                raise ValueError(number)
            numbers.append(Decimal(as_decimal(number, mark or ".")) if number else None)
        except ValueError:
            remedy = "write it like 1200 or 0.5, or leave it empty"
            raise network.error(link.where, f"{name} {quote(text)} is no plain number", remedy) from None
    return numbers


def _node(topology: Topology, name: str) -> int:
    found = topology.node_named(name)
    return topology.node(name) if found is None else found


def _read_yaml(data: bytes, origin: str) -> ImportedNetwork:
    with Document(decode(data, origin), origin) as document:
        top = document.read(unread) if (unread := document.begin()) else None
    items = top.get("links") if isinstance(top, YamlMap) else top
    if not isinstance(items, YamlList) or not all(isinstance(item, YamlMap) for item in items):
        raise InputError.at(origin, "this is no list of links", _EXAMPLE)
    network = ImportedNetwork(origin, "keep")
    for item in items:
        keys = {key: str(value.value) for key, value in item.items() if isinstance(value, ScalarEvent)}
        a, b, a_port, b_port, link_id = (keys.pop(key, "") for key in ("a", "b", "a_port", "b_port", "id"))
        link = ImportedLink(f":{line_of(item)}", a, b, a_port, b_port, link_id, keys)
        groups = item["groups"] if isinstance(item.get("groups"), YamlList) else [item.get("groups")]
        link.groups = [group.value for group in groups if isinstance(group, ScalarEvent) and group.value]
        network.links.append(link)
        network.nodes |= {a: ImportedNode(a), b: ImportedNode(b)}
    return network
