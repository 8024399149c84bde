"""Make imported links fit our format: drop what is no link, merge what is listed twice, and keep the rest distinct."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable
from decimal import Decimal

from resilienced.importers.network import ImportedLink, ImportedNetwork, shown
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote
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
        notes = (f"{network.origin}: {note}" for note in network.notes())
        raise InputError(*notes, f"{network.origin}: no link with two ends is left; check that this is the right file")


def _ends(link: ImportedLink) -> tuple[tuple[str, str], tuple[str, str]]:
    return (link.a, link.a_port), (link.b, link.b_port)


def _pair_off(
    links: list[ImportedLink], likeness: Callable[[ImportedLink], Hashable]
) -> list[tuple[ImportedLink, ImportedLink]]:
    """Pairs of links that are alike and run opposite ways."""
    waiting: dict[Hashable, deque[ImportedLink]] = defaultdict(deque)
    pairs = []
    for link in links:
        if opposite := waiting.get((_ends(link)[::-1], likeness(link))):
            pairs.append((opposite.popleft(), link))
        else:
            waiting[_ends(link), likeness(link)].append(link)
    return pairs


def _merge(network: ImportedNetwork, pairs: list[tuple[ImportedLink, ImportedLink]], fate: str) -> None:
    for kept, twin in pairs:
        network.tally("link", fate, network.describe(kept))
        kept.groups += twin.groups
        kept.state = kept.state if twin.state in ("", "up") else twin.state
        if Decimal(kept.weight) != Decimal(twin.weight):
            kept.weight = max(kept.weight, twin.weight, key=Decimal)
            network.tally("merged link", "given the higher of two weights", network.describe(kept))
    gone = {id(twin) for _, twin in pairs}
    network.links = [link for link in network.links if id(link) not in gone]


def _same_link(first: ImportedLink, link: ImportedLink) -> bool:
    """Of two entries with a port in common. If they are one, the first gets any port that only the other gives."""
    if {first.a, first.b} != {link.a, link.b}:
        return False
    a_port, b_port = (link.a_port, link.b_port) if link.a == first.a else (link.b_port, link.a_port)
    if (first.a_port or a_port, first.b_port or b_port) != (a_port or first.a_port, b_port or first.b_port):
        return False
    first.a_port, first.b_port = first.a_port or a_port, first.b_port or b_port
    return True


def _merge_on_ports(network: ImportedNetwork) -> list[ImportedLink]:
    """The result is the links that were listed again."""
    first_on: dict[tuple[str, str], ImportedLink] = {}
    repeats = []
    for link in network.links:
        ends = [end for end in _ends(link) if end[1]]
        earlier = [(end, first_on[end]) for end in ends if end in first_on]
        for end, first in earlier:
            if first is not earlier[0][1] or not _same_link(first, link):
                raise InputError(
                    f"{network.origin}{link.where}: port {quote(end[1])} of {quote(network.nodes[end[0]].label)} "
                    f"is also used at {network.origin}{first.where}; a port has one link, so correct one of them"
                    + (", or give --exact-names if like names are different nodes" * network.has_merged_names)
                )
        kept = earlier[0][1] if earlier else link
        first_on.update(dict.fromkeys(ends, kept))
        if earlier:
            repeats.append((kept, link))
    _merge(network, repeats, "listed twice on the same ports, merged")
    return [kept for kept, _ in repeats]


def _merge_halves(network: ImportedNetwork) -> None:
    """Each device may list its links with only its own port. Which of parallel ones are a pair is then not known."""
    halves: dict[tuple[str, str, bool], list[ImportedLink]] = defaultdict(list)
    for link in network.links:
        if bool(link.a_port) != bool(link.b_port) and link.has_direction:
            halves[link.a, link.b, bool(link.a_port)].append(link)
    pairs: list[tuple[ImportedLink, ImportedLink]] = []
    for a, b, has_a_port in list(halves):
        ones, others = halves.pop((a, b, has_a_port), []), halves.pop((b, a, has_a_port), [])
        ones, others = sorted((ones, others), key=len, reverse=True)
        pairs += zip(ones, others, strict=False)
        if len(ones) == len(others) == 1:
            [one], [other] = ones, others
            one.a_port, one.b_port = one.a_port or other.b_port, one.b_port or other.a_port
        elif others:
            network.tally("set", "of parallel links left with ports at one end only", network.describe(ones[0]))
    _merge(network, pairs, "listed once in each direction, merged; --reverse keep makes them parallel")


def merge_twins(network: ImportedNetwork, reverse: str | None, weight_attribute: str | None) -> None:
    """A link listed twice would pass as its own replacement, and two links taken for one would be a false bridge."""
    listed_twice = _merge_on_ports(network)
    if (reverse or network.reverse) != "keep":
        _merge_halves(network)

    def but_for_weight(link: ImportedLink) -> Hashable:
        return link.id, *(value for name, value in link.attributes.items() if name != weight_attribute)

    def wholly(link: ImportedLink) -> Hashable:
        return but_for_weight(link), Decimal(link.weight)

    # With no word from the format: opposite links are one if all else agrees, or if every link has an opposite.
    policy = reverse or network.reverse
    if policy == "judge" and 2 * len(_pair_off(network.links, lambda link: link.id)) == len(network.links):
        policy = "merge"
    likenesses: dict[str, list[Callable[[ImportedLink], Hashable]]] = {
        "keep": [],
        "judge": [wholly],
        "merge": [wholly, but_for_weight, lambda _: None],
    }
    candidates = [link for link in network.links if link.has_direction or reverse]
    for likeness in likenesses[policy]:
        pairs = _pair_off(candidates, likeness)
        _merge(network, pairs, "listed once in each direction, merged; --reverse keep makes them parallel")
        paired = {id(link) for pair in pairs for link in pair}
        candidates = [link for link in candidates if id(link) not in paired]
    if reverse:
        return
    for link, _ in _pair_off(network.links, lambda _: None):
        network.tally("opposite pair", "kept as parallel links; --reverse merge joins them", network.describe(link))
    if network.lists_neighbours:
        _warn_of_unpaired_ports(network, {id(link) for link in listed_twice})


def _warn_of_unpaired_ports(network: ImportedNetwork, paired: set[int]) -> None:
    alone = {(link.a, link.b): link for link in network.links if link.a_port and link.b_port and id(link) not in paired}
    if both := [network.describe(link) for (a, b), link in alone.items() if a < b and (b, a) in alone]:
        network.warnings.append(
            f"{listing(both, most=3)}: each end lists the other, on ports that do not agree, so they are parallel "
            "links here; if they are one, write its ports alike"
        )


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
