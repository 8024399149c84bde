"""Prepare a topology for the monitor. This part of a reload grows with the network, and so runs in a thread."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import numpy as np

from resilienced.analysis.snapshot import build_table
from resilienced.forwarding.flat_spf import FlatSpf
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS, Table
from resilienced.monitor.confirmations import Confirmations
from resilienced.monitor.drains import Drain
from resilienced.monitor.link_states import LinkStates
from resilienced.topology.columns import Indices
from resilienced.topology.link_identity import LinkKey, LinkMapping
from resilienced.topology.model import UP, Topology


class PreviousState(NamedTuple):
    """A copy of the state that a new topology inherits."""

    topology: Topology | None = None
    down: Sequence[LinkKey] = ()
    drains: Sequence[Drain] = ()
    confirmed: Indices = NO_LINKS
    polled_nodes: Collection[str] = ()

    @classmethod
    def of(cls, topology: Topology | None, links: LinkStates, confirmations: Confirmations | None = None) -> Self:
        polled = confirmations or Confirmations()
        return cls(topology, links.keys_of_down(), list(links.drains.by_id.values()), polled.links(), polled.nodes())


class Prepared(NamedTuple):
    """A topology with its table, ready for the monitor to switch to."""

    mapping: LinkMapping
    table: Table
    tree_units: int
    spf: FlatSpf | None
    confirmed_links: Ints
    """By old number, this has the new number of each confirmed link that was not recabled, and -1 for the rest."""
    polled_nodes: dict[str, str]
    """This gives the new name of each node that has answered a poll, by its old name."""


def prepare(topology: Topology, previous: PreviousState) -> Prepared:
    """Map the old links to the new, and build the table without the links that are likely to be out."""
    old = previous.topology
    mapping = LinkMapping(old, topology)
    live = topology.state == UP
    live[[link for key in previous.down if (link := mapping.of(key).link) >= 0]] = False
    for drain in previous.drains:
        if (name := drain.name_after(mapping)) is not None:
            live[topology.links_of(drain.kind, name)] = False
    table = build_table(topology, live)
    table.adjacency  # noqa: B018 (Built now, so that the first event does not pay for it.)

    confirmed = np.full(len(old.ids) if old else 0, -1, np.int32)
    for link in previous.confirmed.data:
        if (successor := mapping.of_number(link)).is_same_circuit:
            confirmed[link] = successor.link
    nodes = {name: topology.nodes[node] for name in previous.polled_nodes if (node := mapping.node(name)) >= 0}
    spf = FlatSpf(topology, table) if topology.routing else None
    return Prepared(mapping, table, topology.weights.total_units(table.in_tree), spf, confirmed, nodes)
