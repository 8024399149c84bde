"""Derive shared-risk link groups (SRLGs) and breakout bundles from the cables and circuits that links run over."""

from collections import Counter, defaultdict
from typing import NamedTuple

from resilienced.importers.network import ImportedLink, ImportedNetwork


class SharedResource(NamedTuple):
    """This is something that a link depends on, such as a cable, a circuit or a provider."""

    kind: str
    key: str
    name: str


Traced = tuple[ImportedLink, list[SharedResource]]
"""This is a link with the resources that it depends on."""


def assign_srlgs(links: list[Traced]) -> None:
    """Make a group of each resource that several links depend on. Resources that share a name stay distinct."""
    uses = Counter(resource for _, resources in links for resource in set(resources))
    n_named = Counter(resource.name for resource, n_links in uses.items() if n_links > 1)
    for link, resources in links:
        link.groups += [
            resource.name if n_named[resource.name] == 1 else f"{resource.name} ({resource.kind} {resource.key})"
            for resource in dict.fromkeys(resources)
            if uses[resource] > 1
        ]


def bundle_breakouts(network: ImportedNetwork, links: list[Traced]) -> None:
    """Turn each port with a breakout cable into a bundle of its legs.

    A port can have only one link, and an event on a bundle applies to every member.
    """
    legs: dict[tuple[str, str], list[tuple[ImportedLink, str, set[SharedResource]]]] = defaultdict(list)
    for link, resources in links:
        cables = {resource for resource in resources if resource.kind == "cable"}
        legs[link.a, link.a_port].append((link, "a", cables))
        legs[link.b, link.b_port].append((link, "b", cables))
    for (_, port), ends in legs.items():
        if port and len(ends) > 1 and set.intersection(*(cables for _, _, cables in ends)):
            for link, side, _ in ends:
                setattr(link, f"{side}_port", "")
                link.details[f"{side}_bundle"] = port
            network.tally("port", "with a breakout cable made a bundle of its legs", port)
