"""Measure and describe the effects of losing some links. Incidents and drains share this."""

import numpy as np

from resilienced.analysis.snapshot import Snapshot, first_links, first_nodes
from resilienced.api_types.incidents import Effects
from resilienced.api_types.values import MAX_NAMED
from resilienced.kernel.table import NO_LINKS, Table
from resilienced.support.text import count, listing, signed
from resilienced.topology.columns import Indices
from resilienced.topology.model import Topology

_MAX_CHARACTERS = 60
"""Ids whose total length exceeds this would swamp a sentence, so they are only counted."""


def effects(before: Table, after: Snapshot, cut_off: Indices, has_happened: bool = True) -> Effects:
    """Compare the network before and after a loss of links. The caller says which nodes count as cut off."""
    topology, table = after.topology, after.table
    promoted = np.flatnonzero(table.in_tree & ~before.in_tree)
    demoted = np.flatnonzero(before.in_tree & ~table.in_tree)
    unprotected = after.bridges_not_in(before)
    is_in_cut_off_part = after.are_cut_off(unprotected)
    unprotected = np.concatenate([unprotected[~is_in_cut_off_part], unprotected[is_in_cut_off_part]])
    at_risk = NO_LINKS if is_in_cut_off_part.all() else table.smaller_side(unprotected.item(0))
    weights, took_over = topology.weights, promoted[~after.are_cut_off(promoted)] if has_happened else promoted
    return {
        "promoted": first_links(topology, took_over),
        "promoted_count": len(took_over),
        "added_cost": weights.number(weights.total_units(promoted) - weights.total_units(demoted)),
        "cut_off": first_nodes(topology, cut_off),
        "cut_off_count": len(cut_off),
        "unprotected": topology.ids.take(unprotected[:MAX_NAMED]),
        "unprotected_count": len(unprotected),
        "at_risk": first_nodes(topology, at_risk),
        "at_risk_count": len(at_risk),
    }


def some_nodes(topology: Topology, names: list[str], total: int) -> str:
    """List the first three names for a message, and count the rest."""
    return listing(topology.in_words(names[:3]), total)


def describe_takeover(effects: Effects, would: bool = False) -> str:
    links, total = effects["promoted"], effects["promoted_count"]
    if not total:
        return "no link would take over" if would else "no link has taken over"
    which = count(total, "link")
    if total == 1 or (total <= 3 and sum(map(len, links)) <= _MAX_CHARACTERS):
        which = " and ".join(filter(None, [", ".join(links[:-1]), links[-1]]))
    return f"{which} {'would take' if would else 'took'} over (tree weight {signed(effects['added_cost'])})"


def describe_exposure(topology: Topology, effects: Effects, would: bool = False) -> str:
    """Say which links are left unprotected, and what one more failure would cut off."""
    if not (total := effects["unprotected_count"]):
        return f"no further link {'would be' if would else 'is'} left unprotected"
    n_nodes = effects["at_risk_count"]
    nodes = f"{count(n_nodes, 'node')} ({some_nodes(topology, effects['at_risk'], n_nodes)})"
    left = f"{count(total, 'link')} {'would be ' if would else ''}left unprotected"
    if not n_nodes:
        return f"{left} among the nodes cut off"
    return f"{left}, and losing {effects['unprotected'][0]} next would cut off {nodes}"
