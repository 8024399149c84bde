"""What differs between two networks: for reload reports, and for `diff`."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot, outside_largest_piece
from resilienced.api_types.analysis import ChangedNames, Diff, PartitioningPair, ReplacementChange, SharedRisk
from resilienced.api_types.reports import StateChange, TopologyChange
from resilienced.api_types.values import MAX_NAMED
from resilienced.api_types.wording import describe_reload
from resilienced.kernel.solver import Ints, Mask
from resilienced.topology.columns import Indices, Names, pair_keys
from resilienced.topology.link_identity import LinkMapping
from resilienced.topology.model import Topology

_NO_REPLACEMENT = -2  # Not -1, which is the old number of a new link.
_NO_TEXTS: tuple[list[str], list[str]] = [], []


def _positions(names: Names, among: Names) -> Ints:
    return np.fromiter(map(among.find, names), np.int32, len(names))


def _ids(snapshot: Snapshot, mask: Mask) -> list[str]:
    links = np.flatnonzero(mask)
    return snapshot.topology.ids.take(links[np.argsort(snapshot.topology.id_rank[links])])


class TopologyDiff:
    """Compares two snapshots. Links and nodes are numbered as in the new one, but for those that were removed.

    The lists of what was added, removed and changed are lists of names, so a renamed link is in two of them. Whether a
    weak point is new goes by the `LinkMapping`, and by the two nodes: a link that replaces a bridge is no new bridge.
    """

    def __init__(self, old: Snapshot, new: Snapshot, mapping: LinkMapping | None = None) -> None:
        self.old, self.new = old, new
        self._mapping = mapping or LinkMapping(old.topology, new.topology)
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
            "bridges_removed": sorted(self.old.topology.ids.take(self._bridge_changes[0])),
            "entered_tree": _ids(self.new, in_tree & ~was_in_tree),
            "left_tree": _ids(self.old, self.old.table.in_tree & ~self._after(in_tree)),
            "replacement_changes": list(self._replacement_changes()),
            "new_shared_risk_replacements": self._new_shared_risks(),
            "new_partitioning_groups": self._new_partitioning_groups(),
            "new_partitioning_pairs": self._new_partitioning_pairs(),
        }

    def for_report(self, state: StateChange) -> TopologyChange:
        """Make the body of a reload report, with every list cut short and counted."""
        lists: dict[str, object] = {}
        for key, names in cast(dict[str, list[str]], self._changed_names()).items():
            lists |= {key: names[:MAX_NAMED], f"{key}_count": len(names)}
        opening = {"as_of_seq": self.new.seq, "tree_weight_change": self._weight_change()}
        change = cast(TopologyChange, {**opening, **lists, **state})
        change["message"] = describe_reload(change, self.old.topology.routing, self.new.topology.routing)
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
        """Give each of some old links a number that stands for its two nodes."""
        return pair_keys(self.old.topology.a[links], self.old.topology.b[links])

    def _new_ends(self, links: Indices) -> Indices:
        """Give each of some new links the number that its two nodes have in `_old_ends`."""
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
        former, unprotected = self._bridge_changes
        gone = np.ones(len(old.topology.nodes), np.bool_)
        gone[self._old_node[self._old_node >= 0]] = False
        return {
            "links_added": _ids(new, ~self._kept),
            "links_removed": _ids(old, ~self._after(self._kept)),
            "links_changed": _ids(new, self._edited),
            "nodes_added": new.topology.nodes.take(np.flatnonzero(self._old_node < 0)),
            "nodes_removed": old.topology.nodes.take(np.flatnonzero(gone)),
            "unprotected": new.topology.ids.take(unprotected),
            "protected": _ids(new, np.isin(np.arange(len(self._kept)), self._successors(former)) & new.table.live),
            "cut_off": new.topology.nodes.take(self._cut_off()),
        }

    def _weight_change(self) -> float:
        return self.new.topology.weights.gain(self.new.tree_units, self.old.topology.weights, self.old.tree_units)

    def _successors(self, old_links: Indices) -> Ints:
        """Find some old links among the new, or give -1. One that was both recabled and renamed counts as gone."""
        old, new, is_unedited = self.old.topology, self.new.topology, self._kept & ~self._edited
        unedited = np.full(len(old.ids), -1, np.int32)
        unedited[self._old_link[is_unedited]] = np.flatnonzero(is_unedited)
        successors: Ints = unedited[old_links]
        for at in np.flatnonzero(successors < 0).tolist():
            found = self._mapping.of_number(old_links.item(at))
            if found.is_same_circuit or found.link == new.ids.find(old.ids[old_links.item(at)]):
                successors[at] = found.link
        return successors

    def _have_counterparts(self, old_links: Indices, new_links: Indices) -> tuple[Mask, Mask]:
        """Say of two sets of tree links which of each are in the other, as the same link or between the same nodes."""
        old_ends, new_ends = self._old_ends(old_links), self._new_ends(new_links)
        in_new = np.isin(old_ends, new_ends)
        successors = self._successors(old_links[~in_new])
        in_new[~in_new] = np.isin(successors, new_links)
        return in_new, np.isin(new_ends, old_ends) | np.isin(new_links, successors)

    @cached_property
    def _bridge_changes(self) -> tuple[Indices, Indices]:
        """These are the old links that are no longer bridges, and the new links that have become bridges."""
        stays, was = self._have_counterparts(self.old.bridges, self.new.bridges)
        return self.old.bridges[~stays], self.new.bridges[~was]

    def _cut_off(self) -> Indices:
        """Find the nodes parted from most of those that they could reach, and new nodes joined to no old one."""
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
        """List the links that have come to share an SRLG with their replacement, or have no diverse one left."""
        old, new = risks_of(self.old), risks_of(self.new)
        _, was_shared = self._have_counterparts(old.shared, new.shared)
        _, had_diverse = self._have_counterparts(old.shared[old.has_diverse(old.shared)], new.shared)
        is_new = ~was_shared | (had_diverse & ~new.has_diverse(new.shared))
        return [new.shared_row(link) for link in new.shared[is_new].tolist()]

    def _new_partitioning_groups(self) -> list[str]:
        old, new = (side.topology.group_names.take(risks_of(side).groups) for side in (self.old, self.new))
        return sorted(set(new) - set(old))

    def _new_partitioning_pairs(self) -> list[PartitioningPair]:
        """List the new pairs. One is not new if its links were in one class, or if either was a bridge."""
        classes = pairs_of(self.old).class_of_each_link()
        was = self._predecessors(np.flatnonzero((classes >= 0) | self.old.table.bridges()))
        old_class = np.where(was >= 0, classes[was], -1)
        kinds = np.where(old_class >= 0, old_class, -1 - np.arange(len(was)))
        return pairs_of(self.new).rows_across(kinds, (was < 0) | ~self.old.table.bridges()[was])

    def _predecessors(self, old_links: Indices) -> Ints:
        """Give each link the one of some old links that it was, or else one that it replaces between the same nodes."""
        was, successors = np.full(len(self._kept), -1, np.int32), self._successors(old_links)
        was[successors[successors >= 0]], removed = old_links[successors >= 0], old_links[successors < 0]
        between = defaultdict(list)
        for link, ends in zip(removed.tolist(), self._old_ends(removed).tolist(), strict=True):
            between[ends].append(link)
        added = np.flatnonzero((was < 0) & (~self._kept | self._edited))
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
    """Return what a link has besides its nodes and its state; if `turned`, with end b first."""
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
        link in topology.outside_lsdb,
        bool(topology.no_transit) and topology.node_at(first) in topology.no_transit,
        bool(topology.no_transit) and topology.node_at(second) in topology.no_transit,
    )
