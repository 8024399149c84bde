"""What differs between two networks: for reload reports, and for `diff`."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from resilienced.analysis.overview import Document
from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Row, Snapshot
from resilienced.documents.reports import MOST_NAMED, describe_protection, signed
from resilienced.kernel.solver import Ints, Mask
from resilienced.support.text import count, listing
from resilienced.topology.columns import Indices, Names
from resilienced.topology.model import Topology


def _positions(names: Names, among: Names) -> Ints:
    return np.fromiter(map(among.find, names), np.int32, len(names))


def _ids(snapshot: Snapshot, mask: Mask) -> list[str]:
    links = np.flatnonzero(mask)
    return snapshot.topology.ids.take(links[np.argsort(snapshot.topology.id_rank[links])])


def _pairs(a: Ints, b: Ints) -> Indices:
    return np.minimum(a, b).astype(np.int64) * 2**32 + np.maximum(a, b)


def _shared_risks(snapshot: Snapshot) -> Iterator[tuple[frozenset[str], Row]]:
    """Each with its link's two nodes, which no other tree link has, and which outlast a change of id."""
    risks = risks_of(snapshot)
    ends = (frozenset(snapshot.topology.ends(link)) for link in risks.shared.tolist())
    return zip(ends, risks.sections()["shared_risk_replacements"], strict=True)


class Changes:
    """Links and nodes are numbered as in the new topology, but for those that were removed."""

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        self.old, self.new = old, new
        self._old_link = _positions(new.topology.ids, old.topology.ids)
        self._old_node = _positions(new.topology.nodes, old.topology.nodes)
        self._kept = self._old_link >= 0

    def _before(self, mask: Mask) -> Mask:
        """Carry a fact about the old links over to the new ones."""
        return mask[self._old_link] & self._kept

    def _after(self, mask: Mask) -> Mask:
        """Carry a fact about the new links back to the old ones."""
        carried = np.zeros(len(self.old.topology.ids), np.bool_)
        carried[self._old_link[mask & self._kept]] = True
        return carried

    @cached_property
    def _edited(self) -> Mask:
        old, new, was = self.old.topology, self.new.topology, self._old_link
        a, b, old_a, old_b = self._old_node[new.a], self._old_node[new.b], old.a[was], old.b[was]
        flipped = (a == old_b) & (b == old_a)
        edited: Mask = ~(flipped | (a == old_a) & (b == old_b)) | (new.state != old.state[was])
        for link in np.flatnonzero(self._kept & ~edited).data:
            edited[link] = _details(new, link, False) != _details(old, was.item(link), flipped.item(link))
        return edited & self._kept

    def new_bridges(self) -> Indices:
        """A bridge that only changed its id, as it does on gaining a port, is not new."""
        bridges = self.new.bridges
        return bridges[~self._before(self.old.table.bridges())[bridges] & ~np.isin(*self._bridge_ends())]

    def _former_bridges(self) -> list[str]:
        new_ends, old_ends = self._bridge_ends()
        gone = self.old.topology.ids.take(self.old.bridges[~np.isin(old_ends, new_ends)])
        return sorted(set(gone) - set(self.new.topology.ids.take(self.new.bridges)))

    def _bridge_ends(self) -> tuple[Indices, Indices]:
        """For the new bridges and for the old, a number that stands for each one's two nodes."""
        old, new = self.old, self.new
        return (
            _pairs(self._old_node[new.topology.a[new.bridges]], self._old_node[new.topology.b[new.bridges]]),
            _pairs(old.topology.a[old.bridges], old.topology.b[old.bridges]),
        )

    def cut_off(self) -> Indices:
        """Nodes parted from the largest group of those that they could reach, and new nodes joined to no old one."""
        known = np.flatnonzero(self._old_node >= 0)
        roots = self.new.table.roots()
        whole, piece = self.old.table.roots()[self._old_node[known]].astype(np.int64), roots[known]
        _, pair, sizes = np.unique(whole << 32 | piece, return_inverse=True, return_counts=True)
        order = np.lexsort((-sizes[pair], whole))
        leaders = order[np.diff(whole[order], prepend=-1) != 0]
        stranded = np.flatnonzero(~np.isin(roots, piece)) if len(known) else known
        return np.union1d(known[~np.isin(pair, pair[leaders])], stranded)

    def new_shared_risks(self) -> Iterator[Row]:
        """Links that have come to share a group with their replacement, or have lost the last that shares none."""
        had_diverse = {ends: row["diverse_replacement"] is not None for ends, row in _shared_risks(self.old)}
        for ends, row in _shared_risks(self.new):
            if ends not in had_diverse or (had_diverse[ends] and row["diverse_replacement"] is None):
                yield row

    def _new_partitioning_groups(self) -> list[str]:
        old, new = (side.topology.group_names.take(risks_of(side).groups) for side in (self.old, self.new))
        return sorted(set(new) - set(old))

    def _replacement_changes(self) -> Iterator[Row]:
        old, new = self.old.table, self.new.table
        now = np.where(new.replacement >= 0, self._old_link[new.replacement], -2)
        before = np.where(old.replacement >= 0, old.replacement, -2)[self._old_link]
        links = np.flatnonzero(new.in_tree & self._before(old.in_tree))
        edited = self._edited
        links = links[(now != before)[links] | edited[links] | edited[new.replacement[links]]]
        for link in links[np.argsort(self.new.topology.id_rank[links])].tolist():
            was, row = self.old.row(self._old_link.item(link)), self.new.row(link)
            keys = "replacement", "cost_increase"
            if any(row[key] != was[key] for key in keys):
                yield {key: row[key] for key in ("link", *keys)} | {f"old_{key}": was[key] for key in keys}

    def _lists(self) -> dict[str, list[str]]:
        old, new = self.old, self.new
        gone = np.ones(len(old.topology.nodes), np.bool_)
        gone[self._old_node[self._old_node >= 0]] = False
        return {
            "links_added": _ids(self.new, ~self._kept),
            "links_removed": _ids(self.old, ~self._after(self._kept)),
            "links_changed": _ids(self.new, self._edited),
            "nodes_added": new.topology.nodes.take(np.flatnonzero(self._old_node < 0)),
            "nodes_removed": old.topology.nodes.take(np.flatnonzero(gone)),
            "unprotected": new.topology.ids.take(self.new_bridges()),
            "protected": _ids(self.new, self._before(old.table.bridges()) & new.table.live & ~new.table.bridges()),
            "cut_off": new.topology.nodes.take(self.cut_off()),
        }

    def _weight_change(self) -> float:
        return self.new.topology.weights.gain(self.new.tree_units, self.old.topology.weights, self.old.tree_units)

    def document(self) -> Document:
        in_tree, was_in_tree = self.new.table.in_tree, self._before(self.old.table.in_tree)
        return {
            "old": self.old.summary(),
            "new": self.new.summary(),
            "tree_weight_change": self._weight_change(),
            **self._lists(),
            "bridges_removed": self._former_bridges(),
            "entered_tree": _ids(self.new, in_tree & ~was_in_tree),
            "left_tree": _ids(self.old, self.old.table.in_tree & ~self._after(in_tree)),
            "replacement_changes": self._replacement_changes(),
            "new_shared_risk_replacements": self.new_shared_risks(),
            "new_partitioning_groups": self._new_partitioning_groups(),
        }

    def reload_fields(self) -> Row:
        """The fields of a reload report, with every list cut short and counted."""
        fields: Row = {"as_of_seq": self.new.seq, "tree_weight_change": self._weight_change()}
        parts = []
        for key, names in self._lists().items():
            fields[key], fields[f"{key}_count"] = names[:MOST_NAMED], len(names)
            if names and key.startswith(("links", "nodes")):
                noun, verb = key.split("_")
                parts.append(f"{count(len(names), noun[:-1])} {verb} ({listing(names, most=5)})")
        if fields["tree_weight_change"]:
            parts.append(f"tree weight {signed(fields['tree_weight_change'])}")
        if fields["cut_off"]:
            parts.append(f"cut off: {listing(fields['cut_off'], fields['cut_off_count'])}")
        changed = "; ".join(filter(None, [*parts, describe_protection(fields)]))
        return fields | {"message": f"topology reloaded: {changed or 'the links are the same'}"}


def _details(topology: Topology, link: int, flipped: bool) -> tuple[object, ...]:
    ends = (2 * link + flipped, 2 * link + 1 - flipped)
    grouped = topology.group_start.item(link) != topology.group_start.item(link + 1)
    ports = topology.ports.take(ends), topology.ifindexes.item(ends[0]), topology.ifindexes.item(ends[1])
    return topology.weights[link], ports, grouped and topology.groups_of(link)
