"""How the network stands, in a few words and figures."""

from resilienced.analysis.snapshot import Snapshot, first_nodes
from resilienced.documents.status import Condition, LinkCounts, NetworkStatus
from resilienced.documents.wording import describe_outage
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
    }


def _condition(snapshot: Snapshot, links: LinkCounts) -> Condition:
    if len(snapshot.cut_off):
        return "partitioned"
    if links["down"] or len(snapshot.cut_off_by_maintenance):
        return "degraded"
    return "whole"


def _headline(snapshot: Snapshot, links: LinkCounts, condition: Condition) -> str:
    def first_few(nodes: Indices) -> str:
        return listing(first_nodes(snapshot.topology, nodes, 3), len(nodes))

    cut_off, isolated, exposed = snapshot.cut_off, snapshot.cut_off_by_maintenance, snapshot.newly_unprotected
    reasons = []
    if len(cut_off):
        reasons.append(f"{count(len(cut_off), 'node')} cut off ({first_few(cut_off)})")
    if links["down"]:
        reasons.append(f"{count(links['down'], 'link')} down")
    if len(exposed):
        reasons.append(f"{count(len(exposed), 'link')} newly unprotected")
    if condition == "whole":
        reasons.append("no link is down")
    if links["maintenance"]:
        reasons.append(f"{count(links['maintenance'], 'link')} in maintenance")
    if len(isolated):
        reasons.append(f"{count(len(isolated), 'node')} cut off by maintenance ({first_few(isolated)})")
    elif snapshot.planned.n_components > 1:
        reasons.append(f"{snapshot.planned.n_components:,} separate parts as planned")
    return f"{condition.capitalize()}: {', '.join(reasons)}"
