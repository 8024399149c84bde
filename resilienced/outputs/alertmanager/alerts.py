"""The alerts that a snapshot calls for. deploy/prometheus/alerts.yml raises the same ones from the metrics."""

from collections.abc import Iterator
from typing import NamedTuple

from resilienced.analysis.incidents import incident
from resilienced.analysis.root_cause import Element
from resilienced.analysis.snapshot import Snapshot, first_nodes
from resilienced.api_types.links import Ends
from resilienced.api_types.wording import describe_outage, describe_still_reached
from resilienced.outputs.alert_selector import Selection
from resilienced.support.text import count, listing

_DOWN, _UNPROTECTED = "ResiliencedLinkDown", "ResiliencedLinkUnprotected"
_NODE_OR_GROUP_DOWN = {"node": "ResiliencedNodeDown", "group": "ResiliencedGroupDown"}
_EXPLAINED = {"alertname": "ResiliencedExplained", "severity": "none"}
LISTED_AS = {_DOWN: ("down", "link"), _UNPROTECTED: ("unprotected", "link")}
"""Each alert that has a limit has a list in the `AlertSelector`, and a label that holds its name in that list."""
LISTED_AS |= {name: (kind, kind) for kind, name in _NODE_OR_GROUP_DOWN.items()}


class Alert(NamedTuple):
    """An alert that should be firing."""

    labels: dict[str, str]
    summary: str
    description: str


def alerts_for(snapshot: Snapshot, selection: Selection) -> list[Alert]:
    """List the alerts. Those that inhibit come first, so that Alertmanager never has the others without them."""
    return [*_root_causes(snapshot, selection), *_symptoms(snapshot, selection)]


def _root_causes(snapshot: Snapshot, selection: Selection) -> Iterator[Alert]:
    for cause, number in selection.nodes_and_groups.items():
        row = incident(snapshot, number)
        yield Alert(_about_node_or_group(cause), row["message"], f"Down: {listing(row['links'], row['links_count'])}.")
    for cause, n_down in selection.lingering.items():
        summary = f"{cause.kind} {cause.name} still has {count(n_down, 'link')} down"
        yield Alert(_about_node_or_group(cause), summary, f"{summary}.")
    purpose = "This only keeps another alert from paging; see alertmanager.yml."
    if selection.partition_is_explained:
        yield Alert(_EXPLAINED, "A node or group that is down explains the partition", purpose)
    for link_id in snapshot.topology.ids.take(selection.explained):
        yield Alert(_EXPLAINED | {"link": link_id}, f"A node or group that is down explains {link_id}", purpose)


def _symptoms(snapshot: Snapshot, selection: Selection) -> Iterator[Alert]:
    topology, unprotected = snapshot.topology, snapshot.newly_unprotected
    n_down = snapshot.count_states()["down"]
    context = [f"{count(n_down, 'link')} down."]
    if len(unprotected):
        context.append(f"Now unprotected: {listing(topology.ids.take(unprotected[:10]), len(unprotected))}.")
    if len(cut_off := snapshot.cut_off):
        names = listing(topology.in_words(first_nodes(topology, cut_off)), len(cut_off))
        summary = f"The network is partitioned, with {count(len(cut_off), 'node')} cut off: {names}"
        summary += describe_still_reached(topology.in_words(snapshot.still_reached))
        yield Alert({"alertname": "ResiliencedPartitioned", "severity": "critical"}, summary, " ".join(context))
        context.append(f"{summary}.")
    for outage in map(snapshot.outage, selection.down.tolist()):
        summary = describe_outage(outage, topology.in_words)
        yield Alert(_about(_DOWN, outage), summary, " ".join([f"{summary}.", *context]))
    for row in snapshot.rows(selection.unprotected):
        summary = f"{row['link']} has no replacement left; losing it cuts off {count(row['nodes_at_risk'], 'node')}"
        yield Alert(_about(_UNPROTECTED, row), summary, " ".join(context))


def _about(name: str, row: Ends) -> dict[str, str]:
    return {"alertname": name, "severity": "warning", "link": row["link"], "a": row["a"], "b": row["b"]}


def _about_node_or_group(cause: Element) -> dict[str, str]:
    return {"alertname": _NODE_OR_GROUP_DOWN[cause.kind], "severity": "critical", cause.kind: cause.name}
