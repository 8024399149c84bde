"""What differs between two networks: for reload reports, and for `diff`."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot, outside_largest_piece
from resilienced.api_types.analysis import ChangedNames, Diff, PartitioningPair, ReplacementChange, SharedRisk
from resilienced.api_types.reports import StateChange, TopologyChange
from resilienced.api_types.values import MOST_NAMED
from resilienced.api_types.wording import describe_reload
from resilienced.kernel.solver import Ints, Mask
from resilienced.topology.columns import Indices, Names, pair_keys
from resilienced.topology.model import Topology

_NO_REPLACEMENT = -2  # Not -1, which is the old number of a new link.
_NO_TEXTS: tuple[list[str], list[str]] = [], []


def _positions(names: Names, among: Names) -> Ints:
    return np.fromiter(map(among.find, names), np.int32, len(names))


def _ids(snapshot: Snapshot, mask: Mask) -> list[str]:
    links = np.flatnonzero(mask)
    return snapshot.topology.ids.take(links[np.argsort(snapshot.topology.id_rank[links])])


class TopologyDiff:
    """Links and nodes are numbered as in the new topology, but for those that were removed.

    Links are compared by id. Bridges and shared risks are also compared by their two nodes, which no other
    tree link has, and which outlast a change of id, as when a link gains a port.
    """

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        self.old, self.new = old, new
        self._old_link = _positions(new.topology.ids, old.topology.ids)
        self._old_node = _positions(new.topology.nodes, old.topology.nodes)
        self._kept = self._old_link >= 0

    def diff(self) -> Diff:
        in_tree, was_in_tree = self.new.table.in_tree, self._before(self.old.table.in_tree)
        return {
            "old": self.old.summary(),
            "new": self.new.summary(),
            "tree_weight_change": self._weight_change(),
            **self._changed_names(),
            "bridges_removed": self._former_bridges(),
            "entered_tree": _ids(self.new, in_tree & ~was_in_tree),
            "left_tree": _ids(self.old, self.old.table.in_tree & ~self._after(in_tree)),
            "replacement_changes": list(self._replacement_changes()),
            "new_shared_risk_replacements": self._new_shared_risks(),
            "new_partitioning_groups": self._new_partitioning_groups(),
            "new_partitioning_pairs": self._new_partitioning_pairs(),
        }

    def for_report(self, state: StateChange) -> TopologyChange:
        """The body of a reload report, with every list cut short and counted."""
        names = self._changed_names()
        change: TopologyChange = {
            "as_of_seq": self.new.seq,
            "tree_weight_change": self._weight_change(),
            "links_added": names["links_added"][:MOST_NAMED],
            "links_added_count": len(names["links_added"]),
            "links_removed": names["links_removed"][:MOST_NAMED],
            "links_removed_count": len(names["links_removed"]),
            "links_changed": names["links_changed"][:MOST_NAMED],
            "links_changed_count": len(names["links_changed"]),
            "nodes_added": names["nodes_added"][:MOST_NAMED],
            "nodes_added_count": len(names["nodes_added"]),
            "nodes_removed": names["nodes_removed"][:MOST_NAMED],
            "nodes_removed_count": len(names["nodes_removed"]),
            "unprotected": names["unprotected"][:MOST_NAMED],
            "unprotected_count": len(names["unprotected"]),
            "protected": names["protected"][:MOST_NAMED],
            "protected_count": len(names["protected"]),
            "cut_off": names["cut_off"][:MOST_NAMED],
            "cut_off_count": len(names["cut_off"]),
            **state,
            "message": "",
        }
        change["message"] = describe_reload(change)
        return change

    def _before(self, mask: Mask) -> Mask:
        """Carry a fact about the old links over to the new ones."""
        return mask[self._old_link] & self._kept

    def _after(self, mask: Mask) -> Mask:
        """Carry a fact about the new links back to the old ones."""
        carried = np.zeros(len(self.old.topology.ids), np.bool_)
        carried[self._old_link[mask & self._kept]] = True
        return carried

    def _old_ends(self, links: Indices) -> Indices:
        """For some old links, a number that stands for each one's two nodes."""
        return pair_keys(self.old.topology.a[links], self.old.topology.b[links])

    def _new_ends(self, links: Indices) -> Indices:
        """The same numbers, for some new links."""
        return pair_keys(self._old_node[self.new.topology.a[links]], self._old_node[self.new.topology.b[links]])

    @cached_property
    def _edited(self) -> Mask:
        old, new, was = self.old.topology, self.new.topology, self._old_link
        moved = self._new_ends(np.arange(len(new.ids))) != self._old_ends(was)
        turned = self._old_node[new.a] != old.a[was]
        edited: Mask = moved | (new.state != old.state[was])
        for link in np.flatnonzero(self._kept & ~edited).data:
            edited[link] = _details(new, link, turned=False) != _details(old, was.item(link), turned.item(link))
        return edited & self._kept

    def _changed_names(self) -> ChangedNames:
        old, new = self.old, self.new
        gone = np.ones(len(old.topology.nodes), np.bool_)
        gone[self._old_node[self._old_node >= 0]] = False
        return {
            "links_added": _ids(new, ~self._kept),
            "links_removed": _ids(old, ~self._after(self._kept)),
            "links_changed": _ids(new, self._edited),
            "nodes_added": new.topology.nodes.take(np.flatnonzero(self._old_node < 0)),
            "nodes_removed": old.topology.nodes.take(np.flatnonzero(gone)),
            "unprotected": new.topology.ids.take(self._new_bridges()),
            "protected": _ids(new, self._before(old.table.bridges()) & new.table.live & ~new.table.bridges()),
            "cut_off": new.topology.nodes.take(self._cut_off()),
        }

    def _weight_change(self) -> float:
        return self.new.topology.weights.gain(self.new.tree_units, self.old.topology.weights, self.old.tree_units)

    def _new_bridges(self) -> Indices:
        bridges = self.new.bridges
        same_id = self._before(self.old.table.bridges())[bridges]
        same_ends = np.isin(self._new_ends(bridges), self._old_ends(self.old.bridges))
        return bridges[~same_id & ~same_ends]

    def _former_bridges(self) -> list[str]:
        bridges = self.old.bridges
        same_id = self._after(self.new.table.bridges())[bridges]
        same_ends = np.isin(self._old_ends(bridges), self._new_ends(self.new.bridges))
        return sorted(self.old.topology.ids.take(bridges[~same_id & ~same_ends]))

    def _cut_off(self) -> Indices:
        """Nodes parted from most of those that they could reach, and new nodes joined to no old one."""
        known = np.flatnonzero(self._old_node >= 0)
        if not len(known):
            return known
        roots = self.new.table.roots()
        old_roots = self.old.table.roots()[self._old_node[known]]
        # A new component may hold nodes of several old ones, and is a piece of each.
        _, piece = np.unique(old_roots.astype(np.int64) << 32 | roots[known], return_inverse=True)
        stranded = np.flatnonzero(~np.isin(roots, roots[known]))
        return np.union1d(known[outside_largest_piece(old_roots, piece)], stranded)

    def _new_shared_risks(self) -> list[SharedRisk]:
        """Links that have come to share a group with their replacement, or have lost the last that shares none."""
        old, new = risks_of(self.old), risks_of(self.new)
        ends = self._new_ends(new.shared)
        was_shared = np.isin(ends, self._old_ends(old.shared))
        had_diverse = np.isin(ends, self._old_ends(old.shared[old.has_diverse(old.shared)]))
        is_new = ~was_shared | (had_diverse & ~new.has_diverse(new.shared))
        return [new.shared_row(link) for link in new.shared[is_new].tolist()]

    def _new_partitioning_groups(self) -> list[str]:
        old, new = (side.topology.group_names.take(risks_of(side).groups) for side in (self.old, self.new))
        return sorted(set(new) - set(old))

    def _new_partitioning_pairs(self) -> list[PartitioningPair]:
        """A pair is not new if its links were in one class, or if one was a bridge and split the network alone."""
        was = self._predecessors()
        old_class = np.where(was >= 0, pairs_of(self.old).class_of_each_link()[was], -1)
        kinds = np.where(old_class >= 0, old_class, -1 - np.arange(len(was)))
        return pairs_of(self.new).rows_across(kinds, (was < 0) | ~self.old.table.bridges()[was])

    def _predecessors(self) -> Ints:
        """For each link, the old one of its id, or else one between the same nodes that was removed, or -1."""
        was, removed = self._old_link.copy(), np.flatnonzero(~self._after(self._kept))
        between = defaultdict(list)
        for link, ends in zip(removed.tolist(), self._old_ends(removed).tolist(), strict=True):
            between[ends].append(link)
        added = np.flatnonzero(~self._kept)
        for link, ends in zip(added.tolist(), self._new_ends(added).tolist(), strict=True):
            was[link] = between[ends].pop() if between.get(ends) else -1
        return was

    def _replacement_changes(self) -> Iterator[ReplacementChange]:
        old, new, edited = self.old.table, self.new.table, self._edited
        now = np.where(new.replacement >= 0, self._old_link[new.replacement], _NO_REPLACEMENT)
        before = np.where(old.replacement >= 0, old.replacement, _NO_REPLACEMENT)[self._old_link]
        links = np.flatnonzero(new.in_tree & self._before(old.in_tree))
        links = links[(now != before)[links] | edited[links] | edited[new.replacement[links]]]
        for link in links[np.argsort(self.new.topology.id_rank[links])].tolist():
            was, row = self.old.row(self._old_link.item(link)), self.new.row(link)
            if row["replacement"] != was["replacement"] or row["cost_increase"] != was["cost_increase"]:
                yield {
                    "link": row["link"],
                    "replacement": row["replacement"],
                    "cost_increase": row["cost_increase"],
                    "old_replacement": was["replacement"],
                    "old_cost_increase": was["cost_increase"],
                }


def _details(topology: Topology, link: int, turned: bool) -> tuple[object, ...]:
    """What a link has besides its nodes and its state; if `turned`, with end b first."""
    first, second = 2 * link, 2 * link + 1
    if turned:
        first, second = second, first
    sparse = topology.other_ports, topology.bundles, topology.addresses
    has_groups = topology.group_start.item(link) != topology.group_start.item(link + 1)
    weight = topology.weights[link]
    has_metrics = topology.metrics or topology.segments
    return (
        weight,
        (topology.metric(first), topology.metric(second)) if has_metrics else (weight, weight),
        topology.ports[first],
        topology.ports[second],
        topology.ifindexes.item(first),
        topology.ifindexes.item(second),
        *[(texts.of(first), texts.of(second)) if texts.ends.size else _NO_TEXTS for texts in sparse],
        topology.groups_of(link) if has_groups else [],
    )
