"""What links that were traced through an inventory have in common."""

from collections import Counter, defaultdict
from typing import NamedTuple

from resilienced.importers.network import ImportedLink, ImportedNetwork


class SharedResource(NamedTuple):
    """Something that a link depends on, such as a cable or a provider."""

    kind: str
    key: str
    name: str


Traced = tuple[ImportedLink, list[SharedResource]]


def group_by_parts(links: list[Traced]) -> None:
    """Each part that several links depend on becomes a group. Parts of one name stay apart."""
    uses = Counter(part for _, parts in links for part in set(parts))
    namesakes = Counter(part.name for part, n_links in uses.items() if n_links > 1)
    for link, parts in links:
        link.groups += [
            part.name if namesakes[part.name] == 1 else f"{part.name} ({part.kind} {part.key})"
            for part in dict.fromkeys(parts)
            if uses[part] > 1
        ]


def share_ports(network: ImportedNetwork, links: list[Traced]) -> None:
    """A port has one link. One that a cable breaks out becomes a bundle, so that its news applies to every leg."""
    legs: dict[tuple[str, str], list[tuple[ImportedLink, str, set[SharedResource]]]] = defaultdict(list)
    for link, parts in links:
        cables = {part for part in parts if part.kind == "cable"}
        legs[link.a, link.a_port].append((link, "a", cables))
        legs[link.b, link.b_port].append((link, "b", cables))
    for (_, port), ends in legs.items():
        if port and len(ends) > 1 and set.intersection(*(cables for _, _, cables in ends)):
            for link, side, _ in ends:
                setattr(link, f"{side}_port", "")
                link.details[f"{side}_bundle"] = port
            network.tally("port", "with a breakout cable made a bundle of its legs", port)
