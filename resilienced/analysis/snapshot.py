"""The network at one instant, for work that must not delay a report."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.analysis import Summary
from resilienced.api_types.incidents import NodeOrGroupDrain
from resilienced.api_types.links import CurrentReplacement, Ends, Notes, Outage, SrlgWarning, TreeLink
from resilienced.api_types.paths import Detours
from resilienced.api_types.status import Drift, LinkCounts
from resilienced.api_types.values import MOST_NAMED
from resilienced.forwarding.flat_spf import FlatSpf
from resilienced.kernel.solver import Ints, Mask
from resilienced.kernel.table import Table
from resilienced.support.lazy import LazyRows, once_for_each
from resilienced.topology.columns import Indices, Number
from resilienced.topology.model import DOWN, MAINTENANCE, STATES, UP, Topology

States = NDArray[np.uint8]


def build_table(topology: Topology, live: Mask) -> Table:
    return Table(len(topology.nodes), topology.a, topology.b, live)


@once_for_each
def intact_table(topology: Topology) -> Table:
    """The table with every link live. It is shared, so it must not be changed."""
    return build_table(topology, np.ones(len(topology.ids), np.bool_))


def first_nodes(topology: Topology, nodes: Indices, most: int = MOST_NAMED) -> list[str]:
    """The first of some nodes, by name."""
    return topology.nodes.take(np.sort(np.partition(nodes, most)[:most] if len(nodes) > most else nodes))


def first_links(topology: Topology, links: Indices, most: int = MOST_NAMED) -> list[str]:
    """The first of some links, by id."""
    return topology.ids.take(links[np.argsort(topology.id_rank[links])[:most]])


class PollCoverage(NamedTuple):
    confirmed: Mask
    """The links whose state a poll has lately given."""
    silent: list[str]
    """The nodes that polls used to tell of, and no longer do."""


class DriftStatus(NamedTuple):
    """What the routers' databases last showed, besides the state of links."""

    drift: Sequence[Drift] = ()
    still_reached: frozenset[str] = frozenset()
    """Nodes that were cut off at the time, and that the routers could reach."""
    notes: Sequence[str] = ()


class Snapshot:
    """Never changes, so any thread may read it. With a topology alone, it is the network in the file."""

    def __init__(
        self,
        topology: Topology,
        state: States | None = None,
        table: Table | None = None,
        notes: Mapping[str, Notes] | None = None,
        seq: int = 0,
        polled: PollCoverage | None = None,
        drift_status: DriftStatus | None = None,
        drains: Sequence[NodeOrGroupDrain] = (),
    ) -> None:
        self.topology = topology
        self.state = topology.state if state is None else state
        self.table = table or build_table(topology, self.state == UP)
        self.notes = notes or {}
        """By id, for links that are out: what the ledger adds to their state."""
        self.seq = seq
        self.polled = polled
        """None if no poll has been heard."""
        self.drift_status = drift_status or DriftStatus()
        self.drains = drains

    @property
    def n_unconfirmed(self) -> int:
        return len(self.state) - (int(np.count_nonzero(self.polled.confirmed)) if self.polled else 0)

    @property
    def silent(self) -> list[str]:
        return self.polled.silent if self.polled else []

    @cached_property
    def nodes_at_risk(self) -> Ints:
        return self.table.nodes_at_risk()

    @cached_property
    def bridges(self) -> Indices:
        """Most nodes at risk first."""
        links = np.flatnonzero(self.table.bridges())
        return links[np.lexsort((self.topology.id_rank[links], -self.nodes_at_risk[links]))]

    @cached_property
    def vital(self) -> Indices:
        """Tree links that have a replacement, largest cost increase first."""
        links = np.flatnonzero(self.table.replacement >= 0)
        falling = self.topology.weights.difference_keys(links, self.table.replacement[links])
        return links[np.lexsort((self.topology.id_rank[links].astype(np.int64), *falling))]

    @cached_property
    def costly(self) -> Indices:
        """Those of `vital` whose replacement costs more than they do."""
        differences = self.topology.weights.difference_keys(self.vital, self.table.replacement[self.vital])
        return self.vital[: np.count_nonzero(np.any(differences, axis=0))]

    @cached_property
    def tree_units(self) -> int:
        return self.topology.weights.total_units(self.table.in_tree)

    @property
    def tree_weight(self) -> Number:
        return self.topology.weights.number(self.tree_units)

    @cached_property
    def planned(self) -> Table:
        """The network as it would stand with nothing down. What it lacks, no failure took away."""
        return build_table(self.topology, self.state != MAINTENANCE) if DOWN in self.state else self.table

    @cached_property
    def newly_unprotected(self) -> Indices:
        """The bridges that are bridges only because links are down."""
        return self.bridges_not_in(self.planned)

    def bridges_not_in(self, other: Table) -> Indices:
        """The bridges that another table of the same topology does not have, worst first."""
        return self.bridges[~other.bridges()[self.bridges]]

    @cached_property
    def cut_off(self) -> Indices:
        """The nodes that links being down have parted from most of their network."""
        return cut_off_nodes(self.planned, self.table)

    @cached_property
    def roots(self) -> Ints:
        """For each node, one node of the piece that it is in."""
        return self.table.roots()

    @cached_property
    def still_reached(self) -> list[str]:
        """The nodes cut off that the routers can reach all the same."""
        nodes = [self.topology.nodes.find(name) for name in self.drift_status.still_reached]
        return self.topology.nodes.take(np.intersect1d(self.cut_off, nodes).astype(np.int32)) if nodes else []

    def count_silent_for_a_reason(self) -> int:
        """Of the silent nodes, those that are cut off or drained."""
        out = np.concatenate([self.cut_off, self.cut_off_by_maintenance, self.drained_nodes])
        return int(np.isin([self.topology.nodes.find(name) for name in self.silent], out).sum())

    @cached_property
    def cut_off_by_maintenance(self) -> Indices:
        """The nodes, not drained themselves, that would be parted from most of their network with no link down."""
        if self.planned.n_components == 1 or MAINTENANCE not in self.state:
            return np.empty(0, np.int32)
        gone = np.zeros(len(self.topology.nodes), np.bool_)
        gone[self.drained_nodes] = True
        return cut_off_nodes(intact_table(self.topology), self.planned, gone)

    @property
    def drained_nodes(self) -> list[int]:
        return [self.topology.node(drain["name"]) for drain in self.drains if drain["kind"] == "node"]

    def outside_largest_component(self) -> Indices:
        return np.flatnonzero(outside_largest_piece(np.zeros_like(self.roots), self.roots))

    def summary(self) -> Summary:
        return {
            "nodes": len(self.topology.nodes),
            "links": len(self.topology.ids),
            "components": self.table.n_components,
            "tree_weight": self.tree_weight,
            "bridges": len(self.bridges),
            "most_vital": self.topology.ids[self.vital[0]] if len(self.vital) else None,
        }

    def count_states(self) -> LinkCounts:
        def count(state: int) -> int:
            return int(np.count_nonzero(self.state == state))

        return {"up": count(UP), "down": count(DOWN), "maintenance": count(MAINTENANCE)}

    def row(self, link: int) -> TreeLink:
        """A tree link's line in the replacement table."""
        topology, replacement = self.topology, self.table.replacement.item(link)
        weights, (a, b) = topology.weights, topology.ends(link)
        units = weights.units(link)
        return {
            "link": topology.ids[link],
            "a": a,
            "b": b,
            "weight": weights.number(units),
            "replacement": topology.ids[replacement] if replacement >= 0 else None,
            "cost_increase": weights.number(weights.units(replacement) - units) if replacement >= 0 else None,
            "nodes_at_risk": 0 if replacement >= 0 else self.nodes_at_risk.item(link),
        }

    def rows(self, links: Indices | None = None) -> Sequence[TreeLink]:
        """Lines for some tree links, or for all, worst first."""
        if links is None:
            links = np.concatenate([self.bridges, self.vital])
        return LazyRows(self.row, links.data)

    def out(self, state: int | None = None) -> Indices:
        """The links that are out. Down precedes maintenance, and in each, those that nothing replaces come first."""
        links = np.flatnonzero(self.state != UP if state is None else self.state == state)
        if not len(links):
            return links
        joined = self.roots[self.topology.a[links]] == self.roots[self.topology.b[links]]
        return links[np.lexsort((self.topology.id_rank[links], joined, self.state[links]))]

    def outages(self, most: int) -> list[Outage]:
        """The first links that are out, with the effect of each."""
        return [self.outage(link) for link in self.out()[:most].tolist()]

    def ends(self, link: int) -> Ends:
        a, b = self.topology.ends(link)
        return {"link": self.topology.ids[link], "a": a, "b": b}

    def outage(self, link: int) -> Outage:
        ends = self.ends(link)
        return {
            **ends,
            "state": STATES[self.state.item(link)],
            **current_replacement(self.topology, self.table, link),
            **self.notes.get(ends["link"], Notes()),
            **self.detours(link, is_urgent=True),
        }

    @cached_property
    def router(self) -> FlatSpf:
        """For a topology that has `routing`."""
        return FlatSpf(self.topology, self.table)

    def detours(self, link: int, is_urgent: bool) -> Detours:
        """The ways round a link, whether it is out already or not. Empty without routing."""
        if not self.topology.routing:
            return {}
        parts = self.table.is_bridge(link) or self.roots[self.topology.a[link]] != self.roots[self.topology.b[link]]
        return self.router.detours(link, parts, is_urgent)


def current_replacement(topology: Topology, table: Table, link: int) -> CurrentReplacement:
    """What the absence of a link does now. Its stand-in is the link that its return would displace.

    Unlike the replacement reported when it failed, this stays true through later events.
    """
    last = table.last_on_cycle(link)
    if last < 0:
        return {"effect": "partitioned", "replacement": None, "cost_increase": None}
    if last == link:
        return {"effect": "spare_lost", "replacement": None, "cost_increase": None}
    return {
        "effect": "replaced",
        "replacement": topology.ids[last],
        "cost_increase": topology.weights.difference(last, link),
        **srlg_warning(topology, table, link, last),
    }


def srlg_warning(topology: Topology, table: Table, link: int, replacement: int) -> SrlgWarning:
    """Empty unless a link shares a group with its replacement. One of the two is in the tree."""
    if not (shared := topology.shared_groups(link, replacement)):
        return {}
    in_tree = link if table.in_tree[link] else replacement
    diverse = table.first_across(in_tree, topology.group_numbers(link), topology.group_start, topology.groups)
    return {
        "shared_groups": shared,
        "diverse_replacement": topology.ids[diverse] if diverse >= 0 else None,
        "diverse_cost_increase": topology.weights.difference(diverse, link) if diverse >= 0 else None,
    }


def cut_off_nodes(before: Table, after: Table, gone: Mask | None = None) -> Indices:
    """The nodes outside the largest piece of their former component; `gone` nodes are in no piece."""
    nodes = np.arange(after.n_nodes) if gone is None else np.flatnonzero(~gone)
    if after.n_components == before.n_components or not len(nodes):
        return nodes[:0]
    return nodes[outside_largest_piece(before.roots()[nodes], after.roots()[nodes])]


def outside_largest_piece(whole: Indices, piece: Indices) -> Mask:
    """Which of some nodes are cut off, given the number of the whole that each was in, and of the piece it is in.

    The largest piece of each whole stays. Of equal pieces, the one with the first node does.
    """
    sizes = np.bincount(piece)
    order = np.lexsort((-sizes[piece], whole))
    leaders = order[np.diff(whole[order], prepend=-1) != 0]
    is_cut_off = np.ones(len(sizes), np.bool_)
    is_cut_off[piece[leaders]] = False
    return is_cut_off[piece]
