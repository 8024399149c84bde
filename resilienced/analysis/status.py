"""How the network stands, in a few words and figures."""

import numpy as np

from resilienced.analysis.snapshot import Snapshot, first_nodes
from resilienced.documents.status import Condition, LinkCounts, NetworkStatus
from resilienced.documents.wording import describe_outage, describe_still_reached
from resilienced.support.text import count, listing
from resilienced.topology.columns import Indices

MOST_LISTED = 100


def network_status(snapshot: Snapshot) -> NetworkStatus:
    links = snapshot.count_states()
    condition = _condition(snapshot, links)
    return {
        "name": snapshot.topology.name,
        "seq": snapshot.seq,
        "condition": condition,
        "headline": _headline(snapshot, links, condition),
        "summary": snapshot.summary(),
        "links": links,
        "out": [{**outage, "message": describe_outage(outage)} for outage in snapshot.outages(MOST_LISTED)],
        "cut_off": first_nodes(snapshot.topology, snapshot.cut_off, MOST_LISTED),
        "cut_off_count": len(snapshot.cut_off),
        "unprotected": list(snapshot.rows(snapshot.newly_unprotected[:MOST_LISTED])),
        "unprotected_count": len(snapshot.newly_unprotected),
        "unconfirmed": _first_unconfirmed(snapshot),
        "unconfirmed_count": snapshot.n_unconfirmed,
        "silent": snapshot.silent[:MOST_LISTED],
        "silent_count": len(snapshot.silent),
        "drift": list(snapshot.survey.drift[:MOST_LISTED]),
        "drift_count": len(snapshot.survey.drift),
        "still_reached": snapshot.still_reached[:MOST_LISTED],
        "still_reached_count": len(snapshot.still_reached),
        "link_state_notes": list(snapshot.survey.notes[:MOST_LISTED]),
    }


def _first_unconfirmed(snapshot: Snapshot) -> list[str]:
    if not snapshot.polled:
        return []
    links = np.flatnonzero(~snapshot.polled.confirmed)
    return snapshot.topology.ids.take(links[np.argsort(snapshot.topology.id_rank[links])[:MOST_LISTED]])


def _condition(snapshot: Snapshot, links: LinkCounts) -> Condition:
    if len(snapshot.cut_off):
        return "partitioned"
    if links["down"] or len(snapshot.cut_off_by_maintenance):
        return "degraded"
    return "whole"


def _headline(snapshot: Snapshot, links: LinkCounts, condition: Condition) -> str:
    def first_few(nodes: Indices) -> str:
        return listing(snapshot.topology.in_words(first_nodes(snapshot.topology, nodes, 3)), len(nodes))

    cut_off, isolated, exposed = snapshot.cut_off, snapshot.cut_off_by_maintenance, snapshot.newly_unprotected
    reasons = []
    if len(cut_off):
        reached = describe_still_reached(snapshot.topology.in_words(snapshot.still_reached))
        reasons.append(f"{count(len(cut_off), 'node')} cut off ({first_few(cut_off)}{reached})")
    if links["down"]:
        reasons.append(f"{count(links['down'], 'link')} down")
    if len(exposed):
        reasons.append(f"{count(len(exposed), 'link')} newly unprotected")
    if silent := snapshot.silent:
        reasons.append(f"{count(len(silent), 'node')} not answering polls ({listing(silent, most=3)})")
    if snapshot.n_unconfirmed and (snapshot.polled or condition == "whole"):
        reasons.append(f"{count(snapshot.n_unconfirmed, 'link')} unconfirmed")
    if not reasons and condition == "whole":
        reasons.append("no link is down")
    if links["maintenance"]:
        reasons.append(f"{count(links['maintenance'], 'link')} in maintenance")
    if drift := snapshot.survey.drift:
        reasons.append(f"{count(len(drift), 'difference')} from the routers")
    if len(isolated):
        reasons.append(f"{count(len(isolated), 'node')} cut off by maintenance ({first_few(isolated)})")
    elif snapshot.planned.n_components > 1:
        reasons.append(f"{snapshot.planned.n_components:,} separate parts as planned")
    return f"{_verdict(snapshot, condition)}: {', '.join(reasons)}"


def _verdict(snapshot: Snapshot, condition: Condition) -> str:
    if condition == "whole" and snapshot.silent:
        return "Uncertain"
    if condition == "whole" and snapshot.n_unconfirmed:
        return "Whole as far as is known"
    return condition.capitalize()
