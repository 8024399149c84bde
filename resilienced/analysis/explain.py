"""Explain one link's role in the spanning tree."""

import numpy as np

from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.snapshot import Snapshot, current_replacement, first_nodes, srlg_warning
from resilienced.api_types.links import Explanation, Link, Role
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS, Table
from resilienced.topology.model import STATES, Topology

_MAX_LISTED = 1000


def explain_link(snapshot: Snapshot, link: int) -> Link:
    """Gather all that is known of one link."""
    explanation = explain(snapshot.topology, snapshot.table, link)
    return {
        **explanation,
        "state": STATES[snapshot.state.item(link)],
        **snapshot.why_out(link),
        "confirmed": bool(snapshot.polled and snapshot.polled.confirmed[link]),
        "ends_cut_off": explanation["role"] == "out" and snapshot.ends_cut_off(link),
        **snapshot.detours(link, is_urgent=False),
        **pairs_of(snapshot).partners(link),
    }


def explain(topology: Topology, table: Table, link: int) -> Explanation:
    """Return a link's role, its tree path, and the range of weights in which it keeps that role."""
    a, b = topology.ends(link)
    spare = table.replacement.item(link) if table.in_tree[link] else link
    path = table.path(spare) if spare >= 0 else NO_LINKS
    return {
        "link": topology.ids[link],
        "a": a,
        "b": b,
        "a_port": topology.ports[2 * link] or None,
        "b_port": topology.ports[2 * link + 1] or None,
        "weight": topology.weights[link],
        "groups": topology.groups_of(link),
        "description": topology.descriptions[link],
        **_role(topology, table, link, path),
        "path": topology.ids.take(path[:_MAX_LISTED]),
        "path_length": len(path),
        "segments": topology.nodes.take(sorted(topology.segments & {topology.a.item(link), topology.b.item(link)})),
    }


def _role(topology: Topology, table: Table, link: int, path: Ints) -> Role:
    weights = topology.weights
    blank: Role = {
        "replacement": None,
        "cost_increase": None,
        "nodes_at_risk": 0,
        "at_risk": [],
        "weight_min": None,
        "weight_max": None,
        "role": "out",
    }
    if not table.live[link]:
        return {**blank, **current_replacement(topology, table, link)}
    if not table.in_tree[link]:
        n_replaced = int(np.count_nonzero(table.replacement[path] == link))
        return {**blank, "role": "spare", "weight_min": weights[path.max()], "replaces": n_replaced}
    if table.is_bridge(link):
        side = table.smaller_side(link)
        at_risk = first_nodes(topology, side, _MAX_LISTED)
        return {**blank, "role": "bridge", "nodes_at_risk": len(side), "at_risk": at_risk}
    replacement = table.replacement.item(link)
    return {
        **blank,
        "role": "tree",
        "replacement": topology.ids[replacement],
        "cost_increase": weights.difference(replacement, link),
        "weight_max": weights[replacement],
        "shared_groups": [],
        **srlg_warning(topology, table, link, replacement),
    }
