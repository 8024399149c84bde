"""Each cause of an outage, with what it does to the network, in a sentence that a person can act on."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.effects import describe_exposure, describe_takeover, effects, some_nodes
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot, first_links
from resilienced.api_types.incidents import Effects, Incident
from resilienced.api_types.values import MOST_LINKS_OF_ONE, MOST_NAMED
from resilienced.api_types.wording import describe_outage, describe_still_reached
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import Table
from resilienced.support.lazy import LazyRows
from resilienced.support.text import count
from resilienced.topology.model import DOWN

_known: WeakKeyDictionary[Snapshot, dict[int, Incident]] = WeakKeyDictionary()


def incidents_of(snapshot: Snapshot) -> Sequence[Incident]:
    """Worst first. Each is worked out when it is read."""
    return LazyRows(lambda cause: incident(snapshot, cause), root_causes(snapshot).worst_first.data)


def incident(snapshot: Snapshot, cause: int) -> Incident:
    known = _known.setdefault(snapshot, {})
    if cause not in known:
        known[cause] = _incident(snapshot, cause)
    return known[cause]


def title(snapshot: Snapshot, cause: Element) -> str:
    if cause.kind != "node":
        return f"group {cause.name} is down" if cause.kind == "group" else f"{cause.name} is down"
    [node] = snapshot.topology.in_words([cause.name])
    if cause.name in snapshot.still_reached:
        return f"{node} has lost its links, though the routers still reach it"
    return f"{node} is down or isolated"  # From outside, the two look the same.


def _incident(snapshot: Snapshot, cause: int) -> Incident:
    causes = root_causes(snapshot)
    named, links = causes.named(cause), causes.links(cause)
    alternatives = [causes.named(other) for other in causes.alternatives(cause)[:MOST_NAMED]]
    ids = first_links(snapshot.topology, links, len(links))
    times = [since for link_id in ids if (since := snapshot.notes.get(link_id, {}).get("since"))]
    cut_off = causes.cut_off(cause)
    result = effects(_mended(snapshot, causes.joint_links(cause)), snapshot, cut_off)
    reached = [name for name in snapshot.still_reached if snapshot.topology.node(name) in cut_off]
    if named.kind == "link":
        clauses = _about_a_link(snapshot, links.item(0), result, reached)
    else:
        subject = ", or else ".join(title(snapshot, each) for each in [named, *alternatives[:2]])
        clauses = [f"{subject} ({count(len(links), 'link')} down)", *_about_a_whole(snapshot, named, result, reached)]
    return {
        "kind": named.kind,
        "name": named.name,
        "title": title(snapshot, named),
        "message": "; ".join(clauses),
        "since": max(times, default=None),
        "links": ids[:MOST_LINKS_OF_ONE],
        "links_count": len(links),
        "alternatives": [{"kind": kind, "name": name} for kind, name in alternatives],
        **result,
    }


def _mended(snapshot: Snapshot, links: Ints) -> Table:
    is_all = len(links) == np.count_nonzero(snapshot.state == DOWN)
    return snapshot.planned if is_all else snapshot.table.with_links(links)


def _cut_off(snapshot: Snapshot, result: Effects, noun: str, reached: list[str]) -> str:
    topology, total = snapshot.topology, result["cut_off_count"]
    names = some_nodes(topology, result["cut_off"], total) + describe_still_reached(topology.in_words(reached))
    return f"{count(total, noun)} cut off ({names})" if total else f"it cuts off no {noun}"


def _about_a_whole(snapshot: Snapshot, cause: Element, result: Effects, reached: list[str]) -> list[str]:
    return [
        _cut_off(snapshot, result, "other node" if cause.kind == "node" else "node", reached),
        describe_takeover(result),
        describe_exposure(snapshot.topology, result),
    ]


def _about_a_link(snapshot: Snapshot, link: int, result: Effects, reached: list[str]) -> list[str]:
    """A link's failure is everyday news, so what it does not do goes unsaid."""
    outage = snapshot.outage(link)
    clauses = [describe_outage(outage, snapshot.topology.in_words)]
    if result["cut_off"]:
        clauses.append(_cut_off(snapshot, result, "node", reached))
    if result["promoted"] and outage["effect"] == "partitioned":
        clauses.append(f"for the rest, {describe_takeover(result)}")
    if result["unprotected"]:
        clauses.append(describe_exposure(snapshot.topology, result))
    return clauses
