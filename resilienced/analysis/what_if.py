"""Simulate the failure of links, nodes and groups."""

from collections.abc import Sequence

import numpy as np

from resilienced.analysis.detours import detours_of_failed
from resilienced.analysis.overview import analysis
from resilienced.analysis.snapshot import Snapshot, cut_off_nodes
from resilienced.api_types.analysis import WhatIf
from resilienced.kernel.solver import Mask
from resilienced.support.lazy import LazyRows
from resilienced.support.text import count, signed
from resilienced.topology.columns import Indices, Names
from resilienced.topology.model import DOWN, UP, Topology


def with_failures(before: Snapshot, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str]) -> Snapshot:
    """Return a snapshot in which the named elements have failed. A failed node stays in it, with no live links."""
    if not (links or nodes or groups):
        return before
    return without(before, _involved(before.topology, links, nodes, groups))


def without(before: Snapshot, links: Mask) -> Snapshot:
    """Return a snapshot in which the marked links are down, if they were up."""
    state = np.where(links & (before.state == UP), np.uint8(DOWN), before.state)
    return Snapshot(before.topology, state, polled=before.polled, drains=before.drains)


def _involved(topology: Topology, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str]) -> Mask:
    gone = _node_mask(topology, nodes)
    failed = gone[topology.a] | gone[topology.b]
    failed[[topology.link(link_id) for link_id in links]] = True
    failed[topology.group_members()[np.isin(topology.groups, [topology.group(name) for name in groups])]] = True
    return failed


def _node_mask(topology: Topology, nodes: Sequence[str]) -> Mask:
    mask = np.zeros(len(topology.nodes), np.bool_)
    mask[[topology.node(name) for name in nodes]] = True
    return mask


def what_if(
    before: Snapshot, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str], limit: int | None = None
) -> WhatIf:
    """Analyse the network with the named elements failed. The lists are lazy, and truncated to `limit` rows."""

    def named(names: Names, numbers: Indices) -> Sequence[str]:
        return LazyRows(names.__getitem__, numbers[:limit].data)

    topology = before.topology
    is_involved = _involved(topology, links, nodes, groups)
    after = without(before, is_involved)
    involved = np.flatnonzero(is_involved)
    failed = np.flatnonzero(after.state != before.state)
    promoted = np.flatnonzero(after.table.in_tree & ~before.table.in_tree)
    taking_over = promoted[~after.are_cut_off(promoted)]
    cut_off = cut_off_nodes(before.table, after.table, _node_mask(topology, nodes))
    unprotected = after.bridges_not_in(before.table)
    added_cost = topology.weights.number(after.tree_units - before.tree_units)
    document: WhatIf = {
        **analysis(after, limit),  # type: ignore[typeddict-item]
        "added_cost": added_cost,
        "involved": named(topology.ids, involved),
        "involved_count": len(involved),
        "failed": named(topology.ids, failed),
        "failed_count": len(failed),
        "promoted": named(topology.ids, promoted),
        "promoted_count": len(promoted),
        "taking_over": named(topology.ids, taking_over),
        "taking_over_count": len(taking_over),
        "cut_off": named(topology.nodes, cut_off),
        "cut_off_count": len(cut_off),
        "unprotected": named(topology.ids, unprotected),
        "unprotected_count": len(unprotected),
        "message": _describe(before, len(failed), len(taking_over), len(cut_off), added_cost),
    }
    if topology.routing:
        document["failed_detours"] = detours_of_failed(before, after, failed)[: None if limit is None else 2 * limit]
    return document


def _describe(before: Snapshot, n_failed: int, n_taking_over: int, n_cut_off: int, added_cost: float) -> str:
    losses = f"{count(n_failed, 'link')} lost"
    if n_taking_over:
        losses += f", {n_taking_over:,} taking over"
    node = "further node" if len(before.cut_off) or len(before.cut_off_by_maintenance) else "node"
    if n_cut_off:
        return f"Partitioned: {losses}, {count(n_cut_off, node)} cut off"
    return f"No {node} is cut off: {losses}, tree weight {signed(added_cost)}"
