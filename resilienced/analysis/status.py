"""Summarise the state of the network, as the status document and its headline."""

import numpy as np

from resilienced.analysis.effects import some_nodes
from resilienced.analysis.incidents import incidents_of, partition_title, partitions_of, title
from resilienced.analysis.partitions import partitions
from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot, first_links, first_nodes
from resilienced.api_types.status import Condition, LinkCounts, NetworkStatus
from resilienced.api_types.values import MAX_LISTED
from resilienced.api_types.wording import describe_outage, describe_still_reached
from resilienced.support.text import count, listing
from resilienced.topology.columns import Indices


def network_status(snapshot: Snapshot) -> NetworkStatus:
    links, incidents = snapshot.count_states(), incidents_of(snapshot)
    outages = map(snapshot.outage, snapshot.out()[:MAX_LISTED].tolist())
    return {
        "name": snapshot.topology.name,
        "routing": snapshot.topology.routing or None,
        "seq": snapshot.seq,
        "condition": _condition(snapshot, links),
        "headline": headline(snapshot),
        "no_view": list(snapshot.no_view),
        "partitions": list(partitions_of(snapshot)[:MAX_LISTED]),
        "partitions_count": len(partitions_of(snapshot)),
        "incidents": list(incidents[:MAX_LISTED]),
        "incidents_count": len(incidents),
        "drains": list(snapshot.drains[:MAX_LISTED]),
        "drains_count": len(snapshot.drains),
        "summary": snapshot.summary(),
        "links": links,
        "out": [{**outage, "message": describe_outage(outage, snapshot.topology.in_words)} for outage in outages],
        "cut_off": first_nodes(snapshot.topology, snapshot.cut_off, MAX_LISTED),
        "cut_off_count": len(snapshot.cut_off),
        "unprotected": list(snapshot.rows(snapshot.newly_unprotected[:MAX_LISTED])),
        "unprotected_count": len(snapshot.newly_unprotected),
        "unconfirmed": _first_unconfirmed(snapshot),
        "unconfirmed_count": snapshot.n_unconfirmed,
        "silent": snapshot.silent[:MAX_LISTED],
        "silent_count": len(snapshot.silent),
        "drift": list(snapshot.drift_status.drift[:MAX_LISTED]),
        "drift_count": len(snapshot.drift_status.drift),
        "still_reached": snapshot.still_reached[:MAX_LISTED],
        "still_reached_count": len(snapshot.still_reached),
        "link_state_notes": list(snapshot.drift_status.notes[:MAX_LISTED]),
    }


def _first_unconfirmed(snapshot: Snapshot) -> list[str]:
    if not snapshot.polled:
        return []
    return first_links(snapshot.topology, np.flatnonzero(~snapshot.polled.confirmed), MAX_LISTED)


def _condition(snapshot: Snapshot, links: LinkCounts) -> Condition:
    if len(snapshot.cut_off):
        return "partitioned"
    if links["down"] or len(snapshot.cut_off_by_maintenance):
        return "degraded"
    return "whole"


def headline(snapshot: Snapshot) -> str:
    """Describe the worst partition or incident in full, name the next few, and then add totals and remarks."""
    links = snapshot.count_states()
    condition = _condition(snapshot, links)
    verdict, remarks = _verdict(snapshot, condition), _remarks(snapshot, links, condition)
    if not links["down"]:
        return f"{verdict}: {', '.join(remarks)}"
    sentences = [(partitions_of(snapshot) or incidents_of(snapshot))[0]["message"]]
    causes, found = root_causes(snapshot), partitions(snapshot)
    incidents = found.other_incidents()
    titles = [partition_title(snapshot, number) for number in found.worst_first[:3].tolist()]
    titles += [title(snapshot, causes.element(cause)) for cause in incidents[:3].tolist()]
    if titles := titles[1:3]:
        if n_more := len(found.worst_first) + len(incidents) - 1 - len(titles):
            titles.append(count(n_more, "more incident"))
        sentences += [f"Also: {'; '.join(titles)}", f"In all: {', '.join(_totals(snapshot, links) + remarks)}"]
    elif remarks:
        sentences.append(f"Also: {', '.join(remarks)}")
    return f"{verdict}: {'. '.join(sentences)}"


def _list_nodes(snapshot: Snapshot, nodes: Indices) -> str:
    return some_nodes(snapshot.topology, first_nodes(snapshot.topology, nodes), len(nodes))


def _totals(snapshot: Snapshot, links: LinkCounts) -> list[str]:
    totals = [f"{count(links['down'], 'link')} down"]
    if len(cut_off := snapshot.cut_off):
        reached = describe_still_reached(snapshot.topology.in_words(snapshot.still_reached))
        totals.insert(0, f"{count(len(cut_off), 'node')} cut off ({_list_nodes(snapshot, cut_off)}{reached})")
    if len(exposed := snapshot.newly_unprotected):
        totals.append(f"{count(len(exposed), 'link')} newly unprotected")
    return totals


def _remarks(snapshot: Snapshot, links: LinkCounts, condition: Condition) -> list[str]:
    remarks = []
    if silent := snapshot.silent:
        remarks.append(f"{count(len(silent), 'node')} not answering polls ({listing(silent, limit=3)})")
    if snapshot.n_unconfirmed and (snapshot.polled or condition == "whole"):
        remarks.append(f"{count(snapshot.n_unconfirmed, 'link')} unconfirmed")
    if condition == "whole" and snapshot.no_view:
        remarks.insert(0, "no link was down")
    elif condition == "whole" and not remarks:
        remarks.append("no link is down")
    if links["maintenance"]:
        drained = listing([f"{drain['kind']} {drain['name']}" for drain in snapshot.drains], limit=3)
        remarks.append(f"{count(links['maintenance'], 'link')} in maintenance" + (drained and f" ({drained})"))
    if drift := snapshot.drift_status.drift:
        remarks.append(f"{count(len(drift), 'difference')} from the routers")
    if len(isolated := snapshot.cut_off_by_maintenance):
        remarks.append(f"{count(len(isolated), 'node')} cut off by maintenance ({_list_nodes(snapshot, isolated)})")
    elif (n_parts := snapshot.planned.n_components - len(snapshot.drained_nodes)) > 1:
        remarks.append(f"{n_parts:,} separate parts as planned")
    return remarks


def _verdict(snapshot: Snapshot, condition: Condition) -> str:
    if snapshot.no_view:
        last_seen = "When last seen" if condition == "whole" else f"When last seen, {condition}"
        return f"No view of the network: polls by {' and '.join(snapshot.no_view)} get no answer. {last_seen}"
    if condition == "whole" and snapshot.silent:
        return "Uncertain"
    if condition == "whole" and snapshot.n_unconfirmed:
        return "Whole as far as is known"
    return condition.capitalize()
