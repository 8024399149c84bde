"""How the network stands, in a few words and figures."""

from resilienced.analysis.snapshot import Row, Snapshot, first_nodes
from resilienced.documents.reports import describe_outage
from resilienced.support.text import count, listing

MOST_LISTED = 100


def network_status(snapshot: Snapshot) -> Row:
    topology, cut_off, exposed = snapshot.topology, snapshot.cut_off, snapshot.newly_unprotected
    links = snapshot.count_states()
    names = first_nodes(topology, cut_off, MOST_LISTED)
    reasons = []
    if len(cut_off):
        reasons.append(f"{count(len(cut_off), 'node')} cut off ({listing(names, len(cut_off), 3)})")
    if links["down"]:
        reasons.append(f"{count(links['down'], 'link')} down")
    if len(exposed):
        reasons.append(f"{count(len(exposed), 'link')} newly unprotected")
    isolated = snapshot.cut_off_by_maintenance
    condition = "partitioned" if len(cut_off) else "degraded" if links["down"] or len(isolated) else "whole"
    if condition == "whole":
        reasons.append("no link is down")
    if links["maintenance"]:
        reasons.append(f"{count(links['maintenance'], 'link')} in maintenance")
    if len(isolated):
        first = listing(first_nodes(topology, isolated, 3), len(isolated))
        reasons.append(f"{count(len(isolated), 'node')} cut off by maintenance ({first})")
    elif snapshot.planned.n_components > 1:
        reasons.append(f"{snapshot.planned.n_components:,} separate parts as planned")
    return {
        "name": topology.name,
        "seq": snapshot.seq,
        "condition": condition,
        "headline": f"{condition.capitalize()}: {', '.join(reasons)}",
        "summary": snapshot.summary(),
        "links": links,
        "out": [row | {"message": describe_outage(row)} for row in snapshot.outages(MOST_LISTED)],
        "cut_off": names,
        "cut_off_count": len(cut_off),
        "unprotected": list(snapshot.rows(exposed[:MOST_LISTED])),
        "unprotected_count": len(exposed),
    }
