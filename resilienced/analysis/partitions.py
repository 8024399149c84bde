"""Find the nodes that are cut off together, as when a site loses power or a ring is cut twice.

Such an outage is several incidents, none of which says how much is gone. Like them, it follows from link state alone.
"""

import numpy as np

from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.kernel.solver import components
from resilienced.support.lazy import once_for_each
from resilienced.support.text import listing
from resilienced.topology.columns import Indices


class Partitions:
    """This holds the partitions of a snapshot. Each is identified by a number.

    Cut-off nodes belong together if a link joins them, in whatever state, or if one incident reaches both. Two or more
    are a partition, unless a single node or group has cut them all off: that incident then says it all.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        topology, causes = snapshot.topology, root_causes(snapshot)
        self._topology, self._causes, self._nodes = topology, causes, np.sort(snapshot.cut_off)
        self._incidents = np.sort(causes.worst_first)

        # Find the components of a graph whose vertices are the cut-off nodes, and then the incidents.
        n_nodes, vertex = len(self._nodes), np.full(len(topology.nodes), -1, np.int32)
        vertex[self._nodes] = np.arange(n_nodes)
        incidents, links = causes.incident_links()
        owners = (n_nodes + np.searchsorted(self._incidents, incidents)).astype(np.int32)
        inner = np.flatnonzero((vertex[topology.a] >= 0) & (vertex[topology.b] >= 0)) if n_nodes else links[:0]
        a = np.concatenate([vertex[topology.a[inner]], owners, owners])
        b = vertex[np.concatenate([topology.b[inner], topology.a[links], topology.b[links]])]
        labels = components(n_nodes + len(self._incidents), a[b >= 0], b[b >= 0])
        self._of_node, self._of_incident = labels[:n_nodes], labels[n_nodes:]

        def count_in_each(some: Indices) -> Indices:
            return np.bincount(self._of_incident[np.isin(self._incidents, some)], minlength=len(labels))

        parting = causes.partitioning_incidents()
        sizes = np.bincount(self._of_node, minlength=len(labels))
        has_one_cause = (count_in_each(parting) == 1) & (
            count_in_each(np.setdiff1d(parting, causes.of_kind("link"))) == 1
        )
        numbers, first_node = np.unique(self._of_node, return_index=True)
        numbers = numbers[np.lexsort((first_node, -sizes[numbers]))]
        self.worst_first: Indices = numbers[(sizes[numbers] >= 2) & ~has_one_cause[numbers]]
        """The partition with the most nodes comes first."""
        self._node_order = np.argsort(self._of_node, kind="stable")
        self._incident_order = np.argsort(self._of_incident, kind="stable")

    def nodes(self, partition: int) -> Indices:
        """Return a partition's nodes, in order of name."""
        return self._nodes[_members(self._of_node, self._node_order, partition)]

    def name(self, partition: int) -> str:
        """Name a partition after its nodes, so that every replica gives it the same name."""
        nodes = self.nodes(partition)
        return listing(self._topology.nodes.take(nodes[:3]), len(nodes))

    def incidents(self, partition: int) -> Indices:
        """Return the incidents that have a link at one of a partition's nodes."""
        return self._incidents[_members(self._of_incident, self._incident_order, partition)]

    def links(self, partition: int) -> Indices:
        """Return the down links of a partition's incidents."""
        return np.unique(np.concatenate([self._causes.links(cause) for cause in self.incidents(partition).tolist()]))

    def containing(self, cause: int) -> int | None:
        """Return the partition that an incident is part of, if there is one."""
        partition: int = self._of_incident.item(np.searchsorted(self._incidents, cause))
        return partition if partition in self.worst_first else None

    def other_incidents(self) -> Indices:
        """Return the incidents that are part of no partition, worst first."""
        labels = self._of_incident[np.searchsorted(self._incidents, self._causes.worst_first)]
        return self._causes.worst_first[~np.isin(labels, self.worst_first)]


def _members(labels: Indices, order: Indices, label: int) -> Indices:
    """Return the positions that have a label. `order` sorts the labels."""
    start, end = np.searchsorted(labels, np.array([label, label + 1], labels.dtype), sorter=order)
    return order[start:end]


partitions = once_for_each(Partitions)


def parting_links(snapshot: Snapshot, partition: int) -> Indices:
    """Return the down links between a partition and the rest of the network."""
    topology, links = snapshot.topology, partitions(snapshot).links(partition)
    is_inside = np.isin([topology.a[links], topology.b[links]], partitions(snapshot).nodes(partition))
    parting: Indices = links[is_inside[0] != is_inside[1]]
    return parting
