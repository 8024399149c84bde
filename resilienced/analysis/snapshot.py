"""Capture the network at one instant, so that slow analysis can run without delaying a report."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.analysis import Summary
from resilienced.api_types.incidents import NodeOrGroupDrain
from resilienced.api_types.links import CurrentReplacement, Ends, Notes, Outage, SrlgWarning, TreeLink
from resilienced.api_types.paths import Detours
from resilienced.api_types.status import Drift, LinkCounts
from resilienced.api_types.values import MAX_NAMED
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
    """Return the table with every link live. It is shared, so it must not be changed."""
    return build_table(topology, np.ones(len(topology.ids), np.bool_))


def first_nodes(topology: Topology, nodes: Indices, limit: int = MAX_NAMED) -> list[str]:
    """Return the names of some nodes, sorted and truncated to `limit`."""
    return topology.nodes.take(np.sort(np.partition(nodes, limit)[:limit] if len(nodes) > limit else nodes))


def first_links(topology: Topology, links: Indices, limit: int = MAX_NAMED) -> list[str]:
    """Return the ids of some links, sorted and truncated to `limit`."""
    return topology.ids.take(links[np.argsort(topology.id_rank[links])[:limit]])


class PollCoverage(NamedTuple):
    """This records which links the polling sources cover, and which nodes have stopped answering them."""

    confirmed: Mask
    """This marks the links whose state a recent poll has reported."""
    silent: list[str]
    """These nodes were covered by earlier polls, and no longer are."""


class DriftStatus(NamedTuple):
    """This holds what the latest LSDB showed besides link state, such as its differences from the topology."""

    drift: Sequence[Drift] = ()
    still_reached: frozenset[str] = frozenset()
    """These nodes were cut off at the time, yet were reachable in the LSDB."""
    notes: Sequence[str] = ()


class Snapshot:
    """A snapshot is a topology with the state of its links. It is immutable, so any thread may read it.

    Given a topology alone, it takes the link states from the topology file.
    """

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
        no_view: Sequence[str] = (),
        drain_notes: Callable[[int], Notes] = lambda _link: {},
    ) -> None:
        self.topology = topology
        self.state = topology.state if state is None else state
        self.table = table or build_table(topology, self.state == UP)
        self.notes = notes or {}
        """This has the details of each link that was reported down, by id, such as when and where."""
        self._drain_notes = drain_notes
        self.seq = seq
        self.polled = polled
        """This is None until a poll has been received."""
        self.drift_status = drift_status or DriftStatus()
        self.drains = drains
        self.no_view = no_view
        """This names the polling sources if none of them gets an answer, and is otherwise empty."""

    @property
    def n_unconfirmed(self) -> int:
        return len(self.state) - (int(np.count_nonzero(self.polled.confirmed)) if self.polled else 0)

    @property
    def silent(self) -> list[str]:
        return self.polled.silent if self.polled else []

    @cached_property
    def nodes_at_risk(self) -> Ints:
        """Return, for each link, the size of its smaller side if it is a bridge, or else 0."""
        return self.table.nodes_at_risk()

    @cached_property
    def bridges(self) -> Indices:
        """Return the bridges, with the most nodes at risk first."""
        links = np.flatnonzero(self.table.bridges())
        return links[np.lexsort((self.topology.id_rank[links], -self.nodes_at_risk[links]))]

    @cached_property
    def vital(self) -> Indices:
        """Return the tree links that have a replacement, with the largest cost increase first."""
        links = np.flatnonzero(self.table.replacement >= 0)
        falling = self.topology.weights.difference_keys(links, self.table.replacement[links])
        return links[np.lexsort((self.topology.id_rank[links].astype(np.int64), *falling))]

    @cached_property
    def costly(self) -> Indices:
        """Return the links of `vital` whose replacement weighs more than they do."""
        differences = self.topology.weights.difference_keys(self.vital, self.table.replacement[self.vital])
        return self.vital[: np.count_nonzero(np.any(differences, axis=0))]

    @cached_property
    def tree_units(self) -> int:
        """Return the tree's exact weight, in the integer units of the topology's weights."""
        return self.topology.weights.total_units(self.table.in_tree)

    @property
    def tree_weight(self) -> Number:
        return self.topology.weights.number(self.tree_units)

    @cached_property
    def planned(self) -> Table:
        """Return the table as it would be with no link down. Links in maintenance stay out."""
        return build_table(self.topology, self.state != MAINTENANCE) if DOWN in self.state else self.table

    @cached_property
    def newly_unprotected(self) -> Indices:
        """Return the links that are bridges only because other links are down."""
        return self.bridges_not_in(self.planned)

    def bridges_not_in(self, other: Table) -> Indices:
        """Return the bridges that another table of the same topology does not have, worst first."""
        return self.bridges[~other.bridges()[self.bridges]]

    @cached_property
    def cut_off(self) -> Indices:
        """Return the nodes that down links have separated from the largest part of their component."""
        return cut_off_nodes(self.planned, self.table)

    @cached_property
    def _is_cut_off(self) -> Mask:
        is_cut_off = np.zeros(len(self.topology.nodes), np.bool_)
        is_cut_off[self.cut_off] = True
        return is_cut_off

    def are_cut_off(self, links: Indices) -> Mask:
        """Mark the links that lie between two cut-off nodes. Those may be dead, so none is said to have taken over."""
        return self._is_cut_off[self.topology.a[links]] & self._is_cut_off[self.topology.b[links]]

    def ends_cut_off(self, link: int) -> bool:
        return bool(self.are_cut_off(np.array([link])).item())

    @cached_property
    def roots(self) -> Ints:
        """Return, for each node, the root of its component."""
        return self.table.roots()

    @cached_property
    def still_reached(self) -> list[str]:
        """Return the names of the cut-off nodes that are still reachable in the LSDB."""
        nodes = [self.topology.nodes.find(name) for name in self.drift_status.still_reached]
        return self.topology.nodes.take(np.intersect1d(self.cut_off, nodes).astype(np.int32)) if nodes else []

    def count_expected_silent(self) -> int:
        """Count the silent nodes that are cut off or drained, and so are not expected to answer."""
        out = np.concatenate([self.cut_off, self.cut_off_by_maintenance, self.drained_nodes])
        return int(np.isin([self.topology.nodes.find(name) for name in self.silent], out).sum())

    @cached_property
    def cut_off_by_maintenance(self) -> Indices:
        """Return the nodes that maintenance alone cuts off, except those that are drained themselves."""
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
        """Return a tree link's row in the replacement table."""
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
        """Return the rows of the given tree links, or else of all of them, worst first."""
        if links is None:
            links = np.concatenate([self.bridges, self.vital])
        return LazyRows(self.row, links.data)

    def out(self, state: int | None = None) -> Indices:
        """Return the links that are out, or only those in one `state`.

        Down links precede those in maintenance. Within each state, links that nothing replaces come first.
        """
        links = np.flatnonzero(self.state != UP if state is None else self.state == state)
        if not len(links):
            return links
        joined = self.roots[self.topology.a[links]] == self.roots[self.topology.b[links]]
        return links[np.lexsort((self.topology.id_rank[links], joined, self.state[links]))]

    def ends(self, link: int) -> Ends:
        a, b = self.topology.ends(link)
        return {"link": self.topology.ids[link], "a": a, "b": b}

    def why_out(self, link: int) -> Notes:
        """Say what was observed of a link and what drains it. The result is empty if neither keeps it out."""
        notes = self.notes.get(self.topology.ids[link], Notes()) | self._drain_notes(link)
        return Notes(down_at=[], flapping=False) | notes if notes else {}

    def outage(self, link: int) -> Outage:
        """Return the state of a link that is out, and its current effect on the network."""
        return {
            **self.ends(link),
            "state": STATES[self.state.item(link)],
            **current_replacement(self.topology, self.table, link),
            **self.why_out(link),
            **self.detours(link, is_urgent=True),
            "ends_cut_off": self.ends_cut_off(link),
        }

    @cached_property
    def spf(self) -> FlatSpf:
        """Return the SPF model of this snapshot. The topology must have `routing`."""
        return FlatSpf(self.topology, self.table)

    def detours(self, link: int, is_urgent: bool) -> Detours:
        """Return the detours around a link, whether or not it is out. The result is empty without `routing`."""
        if not self.topology.routing:
            return {}
        a, b = self.topology.a[link], self.topology.b[link]
        return self.spf.detours(link, self.table.is_bridge(link) or self.roots[a] != self.roots[b], is_urgent)


def current_replacement(topology: Topology, table: Table, link: int) -> CurrentReplacement:
    """Return the current effect of a link's absence. Its replacement is the link that its return would displace.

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
    """Warn if a link shares a group with its replacement, or else return {}. One of the two must be in the tree."""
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
    """Return the nodes outside the largest part of their former component. `gone` nodes are ignored."""
    nodes = np.arange(after.n_nodes) if gone is None else np.flatnonzero(~gone)
    if after.n_components == before.n_components or not len(nodes):
        return nodes[:0]
    return nodes[outside_largest_piece(before.roots()[nodes], after.roots()[nodes])]


def outside_largest_piece(before: Indices, after: Indices) -> Mask:
    """Mark the nodes that are cut off, given the number of each one's component before and after a split.

    The largest part of each former component is not cut off. Of equal parts, that is the one with the first node.
    """
    sizes = np.bincount(after)
    order = np.lexsort((-sizes[after], before))
    leaders = order[np.diff(before[order], prepend=-1) != 0]
    is_cut_off = np.ones(len(sizes), np.bool_)
    is_cut_off[after[leaders]] = False
    return is_cut_off[after]
