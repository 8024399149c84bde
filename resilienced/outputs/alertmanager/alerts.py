"""The alerts that a snapshot calls for. deploy/prometheus/alerts.yml raises the same ones from the metrics."""

from collections.abc import Iterator
from typing import NamedTuple

from resilienced.analysis.snapshot import first_nodes
from resilienced.api_types.links import Ends
from resilienced.api_types.wording import describe_outage, describe_still_reached
from resilienced.outputs.alert_selector import Selection
from resilienced.outputs.incident_tracker import Subject
from resilienced.support.text import count, listing
from resilienced.topology.model import DOWN

_DOWN, _UNPROTECTED = "ResiliencedLinkDown", "ResiliencedLinkUnprotected"
_ALERT_OF_KIND = {"partition": "ResiliencedNodesCutOff", "node": "ResiliencedNodeDown", "group": "ResiliencedGroupDown"}
_EXPLAINED = {"alertname": "ResiliencedExplained", "severity": "none"}
LISTED_AS = {_DOWN: ("down", "link"), _UNPROTECTED: ("unprotected", "link")}
"""Each alert that has a limit has a list in the `AlertSelector`, and a label that holds its name in that list."""
LISTED_AS |= {name: (kind, kind) for kind, name in _ALERT_OF_KIND.items()}


class Alert(NamedTuple):
    """An alert that should be firing."""

    labels: dict[str, str]
    summary: str
    description: str


def alerts_for(selection: Selection) -> list[Alert]:
    """List the alerts. Those that inhibit come first, so that Alertmanager never has the others without them."""
    return [*_inhibitors(selection), *_root_causes(selection), *_symptoms(selection)]


def all_clears(before: Selection, now: Selection) -> list[Alert]:
    """Give the last words of each alert of a partition, a node or a group that has ended between two selections."""
    snapshot, alerts = now.tracked.snapshot, []
    ids = snapshot.topology.ids
    for subject in before.lifetimes.keys() - now.lifetimes.keys():
        links = [link for link in map(ids.find, before.lifetimes[subject].down_link_ids) if link >= 0]
        down = ids.take([link for link in links if snapshot.state[link] == DOWN])
        summary = before.all_clear(subject, now.tracked)
        if down:
            summary += f"; not up yet: {listing(down)}"
        alerts.append(Alert(_about_subject(subject), summary, f"{summary}."))
    return alerts


def _inhibitors(selection: Selection) -> Iterator[Alert]:
    purpose = "This only keeps another alert from paging; see alertmanager.yml."
    if selection.inhibited.partitioned:
        yield Alert(_EXPLAINED, "Another alert explains ResiliencedPartitioned", purpose)
    for kind, name in selection.inhibited.subjects:
        yield Alert(_EXPLAINED | {kind: name}, f"Another alert explains that of {name}", purpose)


def _root_causes(selection: Selection) -> Iterator[Alert]:
    for subject, lifetime in selection.lifetimes.items():
        summary = selection.summary(subject)
        description = f"Down: {listing(lifetime.down_link_ids)}." if subject in selection.open else f"{summary}."
        yield Alert(_about_subject(subject), summary, description)


def _symptoms(selection: Selection) -> Iterator[Alert]:
    snapshot = selection.tracked.snapshot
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


def _about_subject(subject: Subject) -> dict[str, str]:
    return {"alertname": _ALERT_OF_KIND[subject.kind], "severity": "critical", subject.kind: subject.name}
