"""The part of taking on a topology that grows with the network. Any thread may do it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from resilienced.analysis.snapshot import build_table
from resilienced.forwarding.flat_spf import FlatSpf
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS, Table
from resilienced.topology.columns import Indices
from resilienced.topology.link_identity import LinkKey, LinkMapping
from resilienced.topology.model import UP, Topology


class PreviousState(NamedTuple):
    """What a new topology inherits."""

    topology: Topology | None = None
    out: Sequence[LinkKey] = ()
    confirmed: Indices = NO_LINKS
    polled_nodes: Collection[str] = ()


class Prepared(NamedTuple):
    mapping: LinkMapping
    table: Table
    tree_units: int
    heirs: Ints
    """By old number, the new one of each link that was confirmed; -1 for the rest, and for one that has other ports."""
    polled_nodes: dict[str, str]
    """Their new names, by their old ones."""
    router: FlatSpf | None


def prepare(topology: Topology, legacy: PreviousState) -> Prepared:
    """Build the table for a topology, less the links that are likely to be out."""
    old = legacy.topology
    mapping = LinkMapping(old, topology)
    live = topology.state == UP
    live[[link for place in legacy.out if (link := mapping.of(place).link) >= 0]] = False
    table = build_table(topology, live)
    table.adjacency  # noqa: B018 (Built now, so that the first event does not pay for it.)

    heirs = np.full(len(old.ids) if old else 0, -1, np.int32)
    for was in legacy.confirmed.data:
        assert old
        if (successor := mapping.find(LinkKey.of(old, was))).is_same_circuit:
            heirs[was] = successor.link
    nodes = {name: topology.nodes[node] for name in legacy.polled_nodes if (node := mapping.node(name)) >= 0}
    router = FlatSpf(topology, table) if topology.routing else None
    return Prepared(mapping, table, topology.weights.total_units(table.in_tree), heirs, nodes, router)
