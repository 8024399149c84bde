"""Make imported links fit our format: drop what is no link, merge what is listed twice, and keep the rest distinct."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable
from decimal import Decimal

from resilienced.importers.network import ImportedNetwork, Link, shown
from resilienced.support.errors import InputError
from resilienced.support.text import quote
from resilienced.topology.model import default_id


def drop_non_links(network: ImportedNetwork) -> None:
    links, network.links = network.links, []
    for link in links:
        if not link.a or not link.b:
            network.skip("one-ended link", link.where)
        elif link.a == link.b:
            network.skip("self-loop", link.where)
        else:
            network.links.append(link)
            for key in (link.a, link.b):
                if key not in network.nodes:
                    raise InputError(f"{network.origin}{link.where}: no node {quote(shown(key))}; declare it")
    if not network.links:
        raise InputError(f"{network.origin}: there is no link with two ends; check that this is the right file")


def _ends(link: Link) -> tuple[tuple[str, str], tuple[str, str]]:
    return (link.a, link.a_port), (link.b, link.b_port)


def _pair_off(links: list[Link], likeness: Callable[[Link], Hashable]) -> list[tuple[Link, Link]]:
    """Pairs of links that are alike and run opposite ways."""
    waiting: dict[Hashable, deque[Link]] = defaultdict(deque)
    pairs = []
    for link in links:
        if opposite := waiting.get((_ends(link)[::-1], likeness(link))):
            pairs.append((opposite.popleft(), link))
        else:
            waiting[_ends(link), likeness(link)].append(link)
    return pairs


def _merge(network: ImportedNetwork, pairs: list[tuple[Link, Link]], fate: str) -> None:
    for kept, twin in pairs:
        network.tally("link", fate, network.describe(kept))
        kept.groups += twin.groups
        kept.state = kept.state if twin.state in ("", "up") else twin.state
        if Decimal(kept.weight) != Decimal(twin.weight):
            kept.weight = max(kept.weight, twin.weight, key=Decimal)
            network.tally("merged link", "given the higher of two weights", network.describe(kept))
    gone = {id(twin) for _, twin in pairs}
    network.links = [link for link in network.links if id(link) not in gone]


def merge_twins(network: ImportedNetwork, reverse: str | None, weight_attribute: str | None) -> None:
    """A link listed twice would pass as its own replacement, and two links taken for one would be a false bridge."""
    first_on: dict[tuple[str, str], Link] = {}
    repeats = []
    for link in network.links:
        for end in _ends(link):
            if end[1] and (first := first_on.setdefault(end, link)) is not link:
                if set(_ends(first)) != set(_ends(link)):
                    raise InputError(
                        f"{network.origin}{link.where}: port {quote(end[1])} of {quote(network.nodes[end[0]].label)} "
                        f"is also used at {network.origin}{first.where}; a port has one link, so correct one of them"
                    )
                repeats.append((first, link))
                break
    _merge(network, repeats, "listed twice on the same ports, merged")

    def but_for_weight(link: Link) -> Hashable:
        return link.id, *(value for name, value in link.attributes.items() if name != weight_attribute)

    def wholly(link: Link) -> Hashable:
        return but_for_weight(link), Decimal(link.weight)

    # With no word from the format: opposite links are one if all else agrees, or if every link has an opposite.
    policy = reverse or network.reverse
    if policy == "judge" and 2 * len(_pair_off(network.links, lambda link: link.id)) == len(network.links):
        policy = "merge"
    likenesses: dict[str, list[Callable[[Link], Hashable]]] = {
        "keep": [],
        "judge": [wholly],
        "merge": [wholly, but_for_weight, lambda _: None],
    }
    candidates = network.links
    for likeness in likenesses[policy]:
        pairs = _pair_off(candidates, likeness)
        _merge(network, pairs, "listed once in each direction, merged; --reverse keep makes them parallel")
        paired = {id(link) for pair in pairs for link in pair}
        candidates = [link for link in candidates if id(link) not in paired]
    if reverse:
        return
    for link, _ in _pair_off(candidates, lambda _: None):
        network.tally("opposite pair", "kept as parallel links; --reverse merge joins them", network.describe(link))


def claim_name(wanted: str, taken: set[str], tries: Counter[str]) -> str:
    name = wanted
    while name in taken:
        tries[wanted] += 1
        name = f"{wanted}-{tries[wanted] + 1}"
    taken.add(name)
    return name


def name_nodes(network: ImportedNetwork) -> dict[str, str]:
    """By key, a name for each node: its label, with its key added if others have that label too."""
    uses = Counter(node.label for node in network.nodes.values())
    taken, tries = {label for label, n_uses in uses.items() if n_uses == 1}, Counter[str]()
    names = {}
    for key, node in network.nodes.items():
        names[key] = node.label
        if uses[node.label] > 1:
            names[key] = claim_name(f"{node.label}-{shown(key)}", taken, tries)
            network.tally("node", "with a shared label renamed", names[key])
    return names


def name_links(network: ImportedNetwork, names: dict[str, str]) -> None:
    """Give an id to each link whose own or default id another has too."""
    wanted = [link.id or default_id(names[link.a], link.a_port, names[link.b], link.b_port) for link in network.links]
    uses = Counter(wanted)
    taken, tries = set(wanted), Counter[str]()
    for link, link_id in zip(network.links, wanted, strict=True):
        if uses[link_id] > 1:
            tries[link_id] += 1
            link.id = claim_name(f"{link_id}-{tries[link_id]}", taken, Counter())
            network.tally("parallel link", "given a numbered id", link.id)
