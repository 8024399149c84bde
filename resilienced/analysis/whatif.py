"""Questions that change nothing: what if these fail, and what does this one link do."""

from collections.abc import Sequence

import numpy as np

from resilienced.analysis.overview import Document, analysis
from resilienced.analysis.snapshot import Row, Snapshot, cut_off_nodes, first_nodes, stand_in
from resilienced.documents.reports import signed
from resilienced.kernel.solver import Mask
from resilienced.kernel.table import Table
from resilienced.support.text import count
from resilienced.topology.model import DOWN, UP, Topology

MOST_ON_PATH = 1000


def damage(before: Snapshot, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str]) -> Snapshot:
    """The network with some things failed. A failed node stays in it, with no links."""
    return _without(before, _involved(before.topology, links, nodes, groups))


def _without(before: Snapshot, links: Mask) -> Snapshot:
    return Snapshot(before.topology, np.where(links & (before.state == UP), np.uint8(DOWN), before.state))


def _involved(topology: Topology, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str]) -> Mask:
    gone = _mask_of(topology, nodes)
    failed = gone[topology.a] | gone[topology.b]
    failed[[topology.link(link_id) for link_id in links]] = True
    failed[topology.group_members()[np.isin(topology.groups, [topology.group(name) for name in groups])]] = True
    return failed


def _mask_of(topology: Topology, nodes: Sequence[str]) -> Mask:
    mask = np.zeros(len(topology.nodes), np.bool_)
    mask[[topology.node(name) for name in nodes]] = True
    return mask


def what_if(
    before: Snapshot, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str], most: int | None = None
) -> Document:
    """The analysis of the damaged network, and what changed."""
    topology = before.topology
    involved = _involved(topology, links, nodes, groups)
    after = _without(before, involved)
    lists = {
        "involved": (topology.ids, np.flatnonzero(involved)),
        "failed": (topology.ids, np.flatnonzero(after.state != before.state)),
        "promoted": (topology.ids, np.flatnonzero(after.table.in_tree & ~before.table.in_tree)),
        "cut_off": (topology.nodes, cut_off_nodes(before.table, after.table, _mask_of(topology, nodes))),
        "unprotected": (topology.ids, after.bridges[~before.table.bridges()[after.bridges]]),
    }
    changes: Row = {"added_cost": topology.weights.number(after.tree_units - before.tree_units)}
    for key, (names, chosen) in lists.items():
        changes[key], changes[f"{key}_count"] = map(names.__getitem__, chosen[:most].data), len(chosen)
    n_apart = len(before.cut_off) + len(before.cut_off_by_maintenance)
    return analysis(after, most) | changes | {"message": _describe(changes, n_apart)}


def _describe(changes: Row, n_cut_off_before: int) -> str:
    parts = [f"{count(changes['failed_count'], 'link')} lost"]
    if changes["promoted_count"]:
        parts.append(f"{changes['promoted_count']:,} taking over")
    further = "further " if n_cut_off_before else ""
    if changes["cut_off_count"]:
        return f"Partitioned: {', '.join(parts)}, {count(changes['cut_off_count'], further + 'node')} cut off"
    return f"No {further}node is cut off: {', '.join(parts)}, tree weight {signed(changes['added_cost'])}"


def explain(topology: Topology, table: Table, link: int) -> Row:
    """One link's part in the network, and the weights between which it keeps that part."""
    weights, (a, b) = topology.weights, topology.ends(link)
    row: Row = {
        "link": topology.ids[link],
        "a": a,
        "b": b,
        "a_port": topology.ports[2 * link] or None,
        "b_port": topology.ports[2 * link + 1] or None,
        "weight": weights[link],
        "groups": topology.groups_of(link),
        "description": topology.descriptions[link],
        "replacement": None,
        "cost_increase": None,
        "nodes_at_risk": 0,
        "at_risk": [],
        "weight_min": None,
        "weight_max": None,
    }
    closing = table.replacement.item(link) if table.in_tree[link] else link
    path = table.path(closing) if closing >= 0 else np.empty(0, np.int32)
    if not table.live[link]:
        row |= {"role": "out", **stand_in(topology, table, link)}
    elif not table.in_tree[link]:
        row |= {"role": "spare", "weight_min": weights[path.max()]}
        row["replaces"] = int(np.count_nonzero(table.replacement[path] == link))
    elif closing < 0:
        side = table.smaller_side(link)
        row |= {
            "role": "bridge",
            "nodes_at_risk": len(side),
            "at_risk": first_nodes(topology, side, MOST_ON_PATH),
        }
    else:
        row |= {"role": "tree", "replacement": topology.ids[closing], "weight_max": weights[closing]}
        row["cost_increase"] = weights.difference(closing, link)
        row["shared_groups"] = sorted(set(row["groups"]) & set(topology.groups_of(closing)))
    return row | {"path": topology.ids.take(path[:MOST_ON_PATH]), "path_length": len(path)}
