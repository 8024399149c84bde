"""Questions about a whole node or group: how it stands, and what draining it, or any one link, would do."""

from typing import cast

import numpy as np

from resilienced.analysis.causes import Cause, causes_of
from resilienced.analysis.effects import describe_exposure, describe_takeover, effects, some_nodes
from resilienced.analysis.incidents import incident
from resilienced.analysis.snapshot import Snapshot, cut_off_nodes, first_links
from resilienced.analysis.whatif import without
from resilienced.documents.incidents import (
    DrainAnswer,
    DrainPlan,
    Effects,
    Incident,
    Member,
    UndrainAnswer,
    Whole,
    WholeState,
)
from resilienced.documents.links import Drained
from resilienced.documents.values import MOST_LINKS_OF_ONE, NameKind, WholeKind
from resilienced.documents.wording import describe_drain, describe_refusal
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS
from resilienced.support.text import count, listing, quote
from resilienced.topology.model import DOWN, MAINTENANCE, STATES, UP, Topology


def _if_lost(snapshot: Snapshot, kind: NameKind, name: str) -> Effects:
    topology = snapshot.topology
    is_lost = np.zeros(len(topology.ids), np.bool_)
    is_lost[topology.links_of(kind, name)] = True
    gone = np.arange(len(topology.nodes)) == (topology.node(name) if kind == "node" else -1)
    after = without(snapshot, is_lost)
    return effects(snapshot.table, after, cut_off_nodes(snapshot.table, after.table, gone))


def _describe_loss(topology: Topology, result: Effects, would: bool) -> str:
    clauses = [describe_takeover(result, would), describe_exposure(topology, result, would)]
    if total := result["cut_off_count"]:
        names = some_nodes(topology, result["cut_off"], total)
        clauses.insert(0, f"{count(total, 'node')} {'would be ' if would else ''}cut off ({names})")
    return "; ".join(clauses)


def plan_drain(
    snapshot: Snapshot, kind: NameKind, name: str, drain: Drained, force: bool, dry_run: bool
) -> DrainAnswer:
    """The answer to a drain that is yet to be made."""
    topology = snapshot.topology
    links, result = topology.links_of(kind, name), _if_lost(snapshot, kind, name)
    refusal = None
    if result["cut_off"] and not force:
        what = quote(name) if kind == "link" else f"{kind} {quote(name)}"
        refusal = describe_refusal(what, topology.in_words(result["cut_off"]), result["cut_off_count"])
    subject = name if kind == "link" else f"{kind} {name} ({count(len(links), 'link')})"
    opening = f"{subject} {'would be' if dry_run else 'is'} {describe_drain(drain)}"
    plan: DrainPlan = {
        "kind": kind,
        "name": name,
        "message": f"{opening}; {_describe_loss(topology, result, would=dry_run)}",
        "dry_run": dry_run,
        "refusal": refusal,
        "drain": drain,
        "links": first_links(topology, links, MOST_LINKS_OF_ONE),
        "links_count": len(links),
        **result,
    }
    return cast(DrainAnswer, plan)


def after_undrain(snapshot: Snapshot, kind: WholeKind, name: str, changed: bool) -> UndrainAnswer:
    has_left = changed and snapshot.topology.names_of(kind).find(name) < 0
    links = NO_LINKS if has_left else snapshot.topology.links_of(kind, name)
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
        "still_out": first_links(snapshot.topology, out, MOST_LINKS_OF_ONE),
        "still_out_count": len(out),
    }


def explain_whole(snapshot: Snapshot, kind: WholeKind, name: str) -> Whole:
    topology = snapshot.topology
    links = topology.links_of(kind, name)
    node = topology.node(name) if kind == "node" else None
    drain = next((each for each in snapshot.drains if (each["kind"], each["name"]) == (kind, name)), None)
    its_incident, if_lost = _incident_of(snapshot, Cause(kind, name), links), _if_lost(snapshot, kind, name)
    states = snapshot.state[links]
    state: WholeState = "degraded" if DOWN in states else "up"
    if drain or (len(links) and (states == MAINTENANCE).all()):
        state = "maintenance"
    elif its_incident:
        state = "down"
    elif node is not None and node in snapshot.cut_off:
        state = "cut_off"
    elif DOWN in states and UP not in states:
        state = "down"
    message = f"{kind} {name} has no live link"
    if UP in states:
        message = f"if {kind} {name} were lost: {_describe_loss(topology, if_lost, would=True)}"
    order = np.lexsort((topology.id_rank[links], states, states == UP))
    return {
        "kind": kind,
        "name": name,
        "message": its_incident["message"] if its_incident else message,
        "state": state,
        "description": "" if node is None else topology.node_descriptions[node],
        "aliases": [] if node is None else topology.aliases_of(node),
        "links": [_member(snapshot, link) for link in links[order[:MOST_LINKS_OF_ONE]].tolist()],
        "links_count": len(links),
        "unconfirmed_count": len(links) - (int(snapshot.polled.confirmed[links].sum()) if snapshot.polled else 0),
        "drain": {"until": drain["until"], "reason": drain["reason"]} if drain else None,
        "incident": its_incident,
        "if_lost": if_lost,
    }


def _incident_of(snapshot: Snapshot, whole: Cause, links: Ints) -> Incident | None:
    causes = causes_of(snapshot)
    owners = {causes.owner(link) for link in links[snapshot.state[links] == DOWN].tolist()}
    return next((incident(snapshot, cause) for cause in owners if causes.named(cause) == whole), None)


def _member(snapshot: Snapshot, link: int) -> Member:
    a, b = snapshot.topology.ends(link)
    return {"link": snapshot.topology.ids[link], "a": a, "b": b, "state": STATES[snapshot.state.item(link)]}
