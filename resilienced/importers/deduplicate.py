"""Make imported links fit our format: drop entries that are not links, merge duplicates, and give unique names."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable
from decimal import Decimal

from resilienced.importers.network import ImportedLink, ImportedNetwork, shown
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import listing, quote
from resilienced.topology.model import default_id

_Key = Callable[[ImportedLink], Hashable]
_MERGED_REVERSE = "listed once in each direction, merged; --reverse keep makes them parallel"


def drop_non_links(network: ImportedNetwork) -> None:
    """Skip self-loops and entries with one end. Raise InputError for an undeclared node, or if no link is left."""
    links, network.links = network.links, []
    for link in links:
        if not link.a or not link.b or link.a == link.b:
            network.skip("self-loop" if link.a and link.b else "one-ended link", link.where)
            network.non_links.append(link)
        else:
            network.links.append(link)
            for key in (link.a, link.b):
                if key not in network.nodes:
                    raise network.error(link.where, f"no node {quote(shown(key))}", "declare it")
    if not network.links:
        problem = Problem(network.origin, "no link with two ends is left", "check that this is the right file")
        raise InputError(*(Problem(network.origin, note, "") for note in network.notes()), problem)


def _ends(link: ImportedLink) -> tuple[tuple[str, str], tuple[str, str]]:
    return (link.a, link.a_port), (link.b, link.b_port)


def _reverse_pairs(links: list[ImportedLink], key: _Key) -> list[tuple[ImportedLink, ImportedLink]]:
    """Pair the entries that have the same key and run in opposite directions between the same ports."""
    waiting: dict[Hashable, deque[ImportedLink]] = defaultdict(deque)
    pairs = []
    for link in links:
        if opposite := waiting.get((_ends(link)[::-1], key(link))):
            pairs.append((opposite.popleft(), link))
        else:
            waiting[_ends(link), key(link)].append(link)
    return pairs


def _merge(network: ImportedNetwork, pairs: list[tuple[ImportedLink, ImportedLink]], outcome: str) -> None:
    """Fold the second entry of each pair into the first, which gets the higher weight, and drop it."""
    for kept, duplicate in pairs:
        network.tally("link", outcome, network.describe(kept))
        kept.groups += duplicate.groups
        kept.state = kept.state if duplicate.state in ("", "up") else duplicate.state
        if Decimal(kept.weight) != Decimal(duplicate.weight):
            kept.weight = max(kept.weight, duplicate.weight, key=Decimal)
            network.tally("merged link", "given the higher of two weights", network.describe(kept))
    dropped = {id(duplicate) for _, duplicate in pairs}
    network.links = [link for link in network.links if id(link) not in dropped]


def _absorb_ports(first: ImportedLink, link: ImportedLink) -> bool:
    """Return whether two entries that share a port are one link. If so, give the first any port that it lacks."""
    if {first.a, first.b} != {link.a, link.b}:
        return False
    a_port, b_port = (link.a_port, link.b_port) if link.a == first.a else (link.b_port, link.a_port)
    if (first.a_port or a_port, first.b_port or b_port) != (a_port or first.a_port, b_port or first.b_port):
        return False
    first.a_port, first.b_port = first.a_port or a_port, first.b_port or b_port
    return True


def _join_port_parts(network: ImportedNetwork, end: tuple[str, str], first: ImportedLink, link: ImportedLink) -> str:
    """Return the remedy for two entries on one port that differ in a column like a slot, or "" if they do not."""
    if not network.layout:
        return ""
    parts = network.layout.port_parts
    one, other = (parts.get("ab"[_ends(each).index(end)]) for each in (first, link))
    if not (one and other) or first.attributes.get(one.heading) == link.attributes.get(other.heading):
        return ""
    flags = " ".join(part.flag for part in parts.values())
    headings = " or ".join(quote(part.heading) for part in parts.values())
    return f"if {headings} is part of a port's name, give {flags}"


def _other_reading(network: ImportedNetwork, end: tuple[str, str], first: ImportedLink, link: ImportedLink) -> str:
    """Return the flags under which two entries would no longer share a port, as a remedy, or "" if there are none."""
    one, other = (network.spellings.get((each.where, end[0]), end[0]) for each in (first, link))
    if one != other:
        return f"if {quote(one)} and {quote(other)} are different nodes, give --exact-names"
    return _join_port_parts(network, end, first, link)


def _merge_on_ports(network: ImportedNetwork) -> list[ImportedLink]:
    """Merge the entries that share a port, and return the links that were listed more than once."""
    first_on: dict[tuple[str, str], ImportedLink] = {}
    repeats = []
    for link in network.links:
        ends = [end for end in _ends(link) if end[1]]
        earlier = [(end, first_on[end]) for end in ends if end in first_on]
        for end, first in earlier:
            if first is not earlier[0][1] or not _absorb_ports(first, link):
                port = f"port {quote(end[1])} of {quote(network.nodes[end[0]].label)}"
                remedy = "a port has one link, so correct one of them"
                if otherwise := _other_reading(network, end, first, link):
                    remedy += f", or, {otherwise}"
                raise network.error(link.where, f"{port} is also used at {network.origin}{first.where}", remedy)
            if remedy := _join_port_parts(network, end, first, link):
                network.warn(f"rows on like ports are taken as one link; {remedy}")
        kept = earlier[0][1] if earlier else link
        first_on.update(dict.fromkeys(ends, kept))
        if earlier:
            repeats.append((kept, link))
    _merge(network, repeats, "listed twice on the same ports, merged")
    return [kept for kept, _ in repeats]


def _merge_one_port_entries(network: ImportedNetwork) -> None:
    """Merge the entries of devices that each list their links with only the local port.

    If there are parallel links, it is not known which ports face each other, so the far ports are left empty.
    """
    entries: dict[tuple[str, str, bool], list[ImportedLink]] = defaultdict(list)
    for link in network.links:
        if bool(link.a_port) != bool(link.b_port) and link.has_direction:
            entries[link.a, link.b, bool(link.a_port)].append(link)
    pairs: list[tuple[ImportedLink, ImportedLink]] = []
    for a, b, has_a_port in list(entries):
        ones, others = entries.pop((a, b, has_a_port), []), entries.pop((b, a, has_a_port), [])
        ones, others = sorted((ones, others), key=len, reverse=True)
        pairs += zip(ones, others, strict=False)
        if len(ones) == len(others) == 1:
            [one], [other] = ones, others
            one.a_port, one.b_port = one.a_port or other.b_port, one.b_port or other.a_port
        elif others:
            network.tally("set", "of parallel links left with ports at one end only", network.describe(ones[0]))
    _merge(network, pairs, _MERGED_REVERSE)


def merge_duplicates(network: ImportedNetwork, reverse: str | None, weight_attribute: str | None) -> None:
    """Merge the entries that describe one link. `reverse` is the user's override of the format's policy.

    A link that is listed twice would pass as its own replacement, and two links taken for one would be a false bridge.
    """
    listed_twice = _merge_on_ports(network)
    policy = reverse or network.reverse
    if policy != "keep":
        _merge_one_port_entries(network)

    def without_weight(link: ImportedLink) -> Hashable:
        return link.id, *(value for name, value in link.attributes.items() if name != weight_attribute)

    def with_weight(link: ImportedLink) -> Hashable:
        return without_weight(link), Decimal(link.weight)

    # If the format does not say, opposite entries are one link when all else agrees, or when every entry has one.
    if policy == "infer" and 2 * len(_reverse_pairs(network.links, lambda link: link.id)) == len(network.links):
        policy = "merge"
    passes: dict[str, list[_Key]] = {
        "keep": [],
        "infer": [with_weight],
        "merge": [with_weight, without_weight, lambda _: None],
    }
    candidates = [link for link in network.links if link.has_direction or reverse]
    for key in passes[policy]:
        pairs = _reverse_pairs(candidates, key)
        _merge(network, pairs, _MERGED_REVERSE)
        paired = {id(link) for pair in pairs for link in pair}
        candidates = [link for link in candidates if id(link) not in paired]
    if reverse:
        return
    for link, _ in _reverse_pairs(network.links, lambda _: None):
        network.tally("opposite pair", "kept as parallel links; --reverse merge joins them", network.describe(link))
    if network.lists_neighbours:
        _warn_of_unpaired_ports(network, {id(link) for link in listed_twice})


def _warn_of_unpaired_ports(network: ImportedNetwork, paired: set[int]) -> None:
    alone = {(link.a, link.b): link for link in network.links if link.a_port and link.b_port and id(link) not in paired}
    if both := [network.describe(link) for (a, b), link in alone.items() if a < b and (b, a) in alone]:
        network.warnings.append(
            f"{listing(both, limit=3)}: each end lists the other, on ports that do not agree, so they are parallel "
            "links here; if they are one, write its ports alike"
        )


def claim_name(wanted: str, taken: set[str], tries: Counter[str]) -> str:
    """Return `wanted`, with a number added if it is taken, and mark the result as taken.

    `tries` remembers the last number for each name, so that many repeats do not each count from the start.
    """
    name = wanted
    while name in taken:
        tries[wanted] += 1
        name = f"{wanted}-{tries[wanted] + 1}"
    taken.add(name)
    return name


def name_nodes(network: ImportedNetwork) -> dict[str, str]:
    """Return each node's name by its key. The name is its label, with the key added if others share the label."""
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
    """Give a numbered id to each link whose id, given or default, is also that of another link."""
    wanted = [link.id or default_id(names[link.a], link.a_port, names[link.b], link.b_port) for link in network.links]
    uses = Counter(wanted)
    taken, tries = set(wanted), Counter[str]()
    for link, link_id in zip(network.links, wanted, strict=True):
        if uses[link_id] > 1:
            tries[link_id] += 1
            link.id = claim_name(f"{link_id}-{tries[link_id]}", taken, Counter())
            network.tally("parallel link", "given a numbered id", link.id)
