"""Report the state of a node or a group, and the effects of draining a node, a group or a link."""

from typing import cast

import numpy as np

from resilienced.analysis.effects import describe_exposure, describe_takeover, effects, some_nodes
from resilienced.analysis.incidents import incident
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot, cut_off_nodes, first_links
from resilienced.analysis.what_if import without
from resilienced.api_types.incidents import (
    DrainAnswer,
    DrainPlan,
    Effects,
    Incident,
    Member,
    NodeOrGroup,
    NodeOrGroupState,
    UndrainAnswer,
)
from resilienced.api_types.links import Drained
from resilienced.api_types.values import MAX_MEMBER_LINKS, ElementKind, NodeOrGroupKind
from resilienced.api_types.wording import describe_drain, describe_refusal
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS
from resilienced.support.text import count, listing, quote
from resilienced.topology.model import DOWN, MAINTENANCE, STATES, UP, Topology


def _is_out(snapshot: Snapshot, kind: ElementKind, name: str, links: Ints) -> bool:
    """Return whether an element is out of service.

    A dead node can have links that still appear up, since no reachable device is left to report them.
    """
    has_no_live_link = bool(len(links)) and UP not in snapshot.state[links]
    return has_no_live_link or (kind == "node" and root_causes(snapshot).is_down(name))


def _effects_of_loss(snapshot: Snapshot, kind: ElementKind, name: str, links: Ints, is_out: bool) -> Effects:
    """Return the effects of losing an element. If it is out already, return the effects of its being out."""
    topology, before = snapshot.topology, snapshot.table
    if is_out:
        before = before.with_links(links[snapshot.state[links] != UP])
    is_lost = np.zeros(len(topology.ids), np.bool_)
    is_lost[links] = True
    gone = np.arange(len(topology.nodes)) == (topology.node(name) if kind == "node" else -1)
    after = without(snapshot, is_lost)
    return effects(before, after, cut_off_nodes(before, after.table, gone), has_happened=is_out)


def _describe_loss(topology: Topology, result: Effects, would: bool) -> str:
    clauses = [describe_takeover(result, would), describe_exposure(topology, result, would)]
    if total := result["cut_off_count"]:
        names = some_nodes(topology, result["cut_off"], total)
        clauses.insert(0, f"{count(total, 'node')} {'would be ' if would else ''}cut off ({names})")
    return "; ".join(clauses)


def plan_drain(
    snapshot: Snapshot, kind: ElementKind, name: str, drain: Drained, force: bool, dry_run: bool
) -> DrainAnswer:
    """Build the answer to a drain request, from the snapshot taken before the drain is applied."""
    topology = snapshot.topology
    links = topology.links_of(kind, name)
    is_out = _is_out(snapshot, kind, name, links)
    result = _effects_of_loss(snapshot, kind, name, links, is_out)
    refusal = None
    if result["cut_off"] and not force and not is_out:
        what = quote(name) if kind == "link" else f"{kind} {quote(name)}"
        refusal = describe_refusal(what, topology.in_words(result["cut_off"]), result["cut_off_count"])
    subject = name if kind == "link" else f"{kind} {name} ({count(len(links), 'link')})"
    opening = f"{subject} {'would be' if dry_run else 'is'} {describe_drain(drain)}"
    if is_out:
        opening += ", and was out already"
    plan: DrainPlan = {
        "kind": kind,
        "name": name,
        "message": f"{opening}; {_describe_loss(topology, result, would=dry_run and not is_out)}",
        "dry_run": dry_run,
        "refusal": refusal,
        "drain": drain,
        "links": first_links(topology, links, MAX_MEMBER_LINKS),
        "links_count": len(links),
        **result,
    }
    return cast(DrainAnswer, plan)


def after_undrain(snapshot: Snapshot, kind: NodeOrGroupKind, name: str, changed: bool) -> UndrainAnswer:
    """Build the answer to an undrain request, from the snapshot taken after it is applied."""
    was_removed = changed and snapshot.topology.names_of(kind).find(name) < 0
    links = NO_LINKS if was_removed else snapshot.topology.links_of(kind, name)
    out = links[snapshot.state[links] != UP]
    clauses = [f"{kind} {name} {'is no longer' if changed else 'was not'} drained"]
    for state, words in ((DOWN, "down"), (MAINTENANCE, "still in maintenance")):
        if len(some := out[snapshot.state[out] == state]):
            clauses.append(f"{words}: {listing(first_links(snapshot.topology, some), len(some))}")
    return {
        "kind": kind,
        "name": name,
        "message": "; ".join(clauses),
        "changed": changed,
        "still_out": first_links(snapshot.topology, out, MAX_MEMBER_LINKS),
        "still_out_count": len(out),
    }


def explain_node_or_group(snapshot: Snapshot, kind: NodeOrGroupKind, name: str) -> NodeOrGroup:
    """Return the state and links of a node or a group, and the effects of its loss."""
    topology = snapshot.topology
    links = topology.links_of(kind, name)
    node = topology.node(name) if kind == "node" else None
    drain = next((each for each in snapshot.drains if (each["kind"], each["name"]) == (kind, name)), None)
    is_out = _is_out(snapshot, kind, name, links)
    if_lost = _effects_of_loss(snapshot, kind, name, links, is_out)
    own_incident = _incident_of(snapshot, Element(kind, name), links) if is_out else None
    states = snapshot.state[links]
    state: NodeOrGroupState = "degraded" if DOWN in states else "up"
    if drain or (len(links) and (states == MAINTENANCE).all()):
        state = "maintenance"
    elif is_out:
        state = "down"
    elif node is not None and (node in snapshot.cut_off or node in snapshot.cut_off_by_maintenance):
        state = "cut_off"
    opening = f"{kind} {name} is out" if is_out else f"if {kind} {name} were lost"
    message = f"{opening}: {_describe_loss(topology, if_lost, would=not is_out)}"
    order = np.lexsort((topology.id_rank[links], states, states == UP))
    return {
        "kind": kind,
        "name": name,
        "message": own_incident["message"] if own_incident else message,
        "state": state,
        "description": "" if node is None else topology.node_descriptions[node],
        "aliases": [] if node is None else topology.aliases_of(node),
        "links": [_member(snapshot, link) for link in links[order[:MAX_MEMBER_LINKS]].tolist()],
        "links_count": len(links),
        "unconfirmed_count": len(links) - (int(snapshot.polled.confirmed[links].sum()) if snapshot.polled else 0),
        "drain": {"until": drain["until"], "reason": drain["reason"]} if drain else None,
        "incident": own_incident,
        "if_lost": if_lost,
    }


def _incident_of(snapshot: Snapshot, element: Element, links: Ints) -> Incident | None:
    """Return the element's own incident, or else the single incident to which all its down links are attributed."""
    causes = root_causes(snapshot)
    owners = {causes.cause_of(link) for link in links[snapshot.state[links] == DOWN].tolist()}
    own = [cause for cause in owners if causes.element(cause) == element]
    return incident(snapshot, min(own or owners)) if own or len(owners) == 1 else None


def _member(snapshot: Snapshot, link: int) -> Member:
    ends = snapshot.ends(link)
    heard_down = bool(snapshot.notes.get(ends["link"], {}).get("down_at"))
    return {**ends, "state": STATES[snapshot.state.item(link)], "heard_down": heard_down}
