"""Find the nodes, groups and single links that explain the down links. This uses link state only, never timing."""

from typing import NamedTuple

import numpy as np

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.values import ElementKind
from resilienced.kernel.solver import Ints, Mask, components
from resilienced.support.lazy import once_for_each
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN, UP


class Element(NamedTuple):
    """An element is a link, a node or a group, identified by name."""

    kind: ElementKind
    name: str


class RootCauses:
    """This holds the root causes of a snapshot's down links, each of which is an incident.

    A cause is identified by a number. Nodes come first, then groups, then links, and each kind is sorted by name.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        topology = self._topology = snapshot.topology
        self._first_group = len(topology.nodes)
        self._first_link = self._first_group + len(topology.group_names)
        self._down = np.flatnonzero(snapshot.state == DOWN).astype(np.int32)
        self._causes, self._links = _candidates(snapshot, self._down)
        n_links = np.searchsorted(self._causes, self._causes, "right") - np.searchsorted(self._causes, self._causes)

        # Each link is attributed to the candidate that explains the most links. A candidate with none is a consequence.
        taken = np.lexsort((self._causes, -n_links))
        owning = taken[np.unique(self._links[taken], return_index=True)[1]]
        self._owners = self._causes[owning]
        incidents, first = np.unique(self._owners, return_index=True)
        self.dead_nodes: Indices = incidents[incidents < self._first_group]

        self._roots = snapshot.roots
        self._cut_off = np.setdiff1d(snapshot.cut_off, self.dead_nodes, assume_unique=True)
        self._touching, self._components = self._components_touched(snapshot, incidents)
        at = np.searchsorted(incidents, self._touching)
        sizes = np.bincount(self._roots[self._cut_off], minlength=len(self._roots))
        n_lost = np.bincount(at, sizes[self._components], len(incidents))
        n_lost += incidents < self._first_group
        is_link = incidents >= self._first_link
        is_spare = is_link & ~snapshot.planned.in_tree[self._down[first]]
        exposes = is_link & _would_cover_a_bridge(snapshot, self._down[first])
        self.worst_first: Indices = incidents[np.lexsort((is_spare, ~exposes, -n_links[owning[first]], -n_lost))]

        touched, numbers = np.unique(self._components, return_inverse=True)
        a, b = at.astype(np.int32), (len(incidents) + numbers).astype(np.int32)
        self._incidents = incidents
        self._clusters = components(len(incidents) + len(touched), a, b)[: len(incidents)]

    def _components_touched(self, snapshot: Snapshot, incidents: Indices) -> tuple[Indices, Indices]:
        """Pair each incident with each cut-off component that one of its links would join to another component."""
        is_cut_off = np.zeros(len(self._roots), np.bool_)
        is_cut_off[snapshot.cut_off] = True
        a, b = self._roots[self._topology.a[self._links]], self._roots[self._topology.b[self._links]]
        partitions = (a != b) & np.isin(self._causes, incidents)
        causes, touched = np.tile(self._causes[partitions], 2), np.concatenate([a[partitions], b[partitions]])
        return np.divmod(np.unique((causes * len(is_cut_off) + touched)[is_cut_off[touched]]), len(is_cut_off))

    def element(self, cause: int) -> Element:
        """Return the element that a cause's number stands for."""
        if cause >= self._first_link:
            return Element("link", self._topology.ids[self.links(cause)[0]])
        if cause >= self._first_group:
            return Element("group", self._topology.group_names[cause - self._first_group])
        return Element("node", self._topology.nodes[cause])

    def is_down(self, name: str) -> bool:
        """Return whether a node counts as down, either as an incident or as the consequence of one."""
        return bool(len(self.links(self._topology.node(name))))

    def of_kind(self, kind: ElementKind) -> Indices:
        """Return the incidents of one kind, worst first."""
        kinds = np.searchsorted([self._first_group, self._first_link], self.worst_first, "right")
        is_of_kind: Mask = kinds == ("node", "group", "link").index(kind)
        return self.worst_first[is_of_kind]

    def numbers_in_topology(self, causes: Indices) -> Indices:
        """Convert causes that are nodes or groups to their node or group numbers in the topology."""
        return np.where(causes < self._first_group, causes, causes - self._first_group)

    def links(self, cause: int) -> Ints:
        """Return the down links that a cause explains."""
        return self._links[np.searchsorted(self._causes, cause) : np.searchsorted(self._causes, cause, "right")]

    def incident_links(self) -> tuple[Indices, Ints]:
        """Return parallel arrays of each incident and each of its links."""
        is_incident = np.isin(self._causes, self._incidents)
        return self._causes[is_incident], self._links[is_incident]

    def cause_of(self, link: int) -> int:
        """Return the incident to which a down link is attributed."""
        return int(self._owners[np.searchsorted(self._down, link)])

    def unexplained_links(self) -> Ints:
        """Return the down links that no node or group explains."""
        return self._down[self._owners >= self._first_link]

    def cut_off(self, cause: int) -> Indices:
        """Return the nodes cut off behind a cause's links, except those that are incidents themselves."""
        return self._cut_off[np.isin(self._roots[self._cut_off], self._components[self._touching == cause])]

    def partitioning_incidents(self) -> Indices:
        """Return the incidents that have a link whose return would reconnect cut-off nodes."""
        return np.unique(self._touching)

    def partitioning_links(self) -> Ints:
        """Return the links that are incidents by themselves and have nodes cut off behind them."""
        return self._links[np.isin(self._causes, self._touching[self._touching >= self._first_link])]

    def alternatives(self, cause: int) -> list[int]:
        """Return the other candidate causes that explain exactly the same links."""
        links = self.links(cause)
        others = self._causes[self._links == links[0]].tolist()
        return [other for other in others if other != cause and np.array_equal(self.links(other), links)]

    def joint_links(self, cause: int) -> Ints:
        """Return a cause's links, and those of the incidents that adjoin it through cut-off nodes.

        Restoring one of two dead neighbours closes no ring, so their effects cannot be measured separately.
        """
        cluster = self._incidents[self._clusters == self._clusters[np.searchsorted(self._incidents, cause)]]
        return np.unique(self._links[np.isin(self._causes, cluster)])


def _candidates(snapshot: Snapshot, down: Ints) -> tuple[Indices, Ints]:
    """Return parallel arrays of each candidate cause and each down link that it explains, sorted by cause."""
    topology, n_nodes = snapshot.topology, len(snapshot.topology.nodes)
    is_up = snapshot.state == UP

    # The two ends of a link that is up are either both cut off, or both not.
    is_attached = np.zeros(n_nodes, np.bool_)
    is_attached[topology.a[is_up]] = is_attached[topology.b[is_up]] = True
    is_attached[snapshot.cut_off] = False
    nodes, node_links = np.concatenate([topology.a[down], topology.b[down]]), np.tile(down, 2)
    by_node = _is_repeated(nodes) & ~is_attached[nodes]

    members = topology.group_members()
    is_down = snapshot.state[members] == DOWN
    groups, group_links = topology.groups[is_down], members[is_down]
    by_group = _is_repeated(groups) & ~np.isin(groups, topology.groups[is_up[members]])

    first_link = n_nodes + len(topology.group_names)
    causes = np.concatenate([nodes[by_node], n_nodes + groups[by_group], first_link + topology.id_rank[down]])
    links = np.concatenate([node_links[by_node], group_links[by_group], down])
    order = np.lexsort((links, causes))
    return causes[order].astype(np.int64), links[order]


def _would_cover_a_bridge(snapshot: Snapshot, links: Ints) -> Mask:
    if not len(snapshot.newly_unprotected):
        return np.zeros(len(links), np.bool_)
    topology, blocks = snapshot.topology, snapshot.table.blocks()
    covers: Mask = blocks[topology.a[links]] != blocks[topology.b[links]]
    return covers


def _is_repeated(numbers: Ints) -> Mask:
    """Mark the items that occur at least twice."""
    return np.bincount(numbers)[numbers] >= 2


root_causes = once_for_each(RootCauses)
