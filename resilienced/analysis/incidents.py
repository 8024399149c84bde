"""Describe each incident and each partition, with its effects and a message that an operator can act on."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.effects import describe_exposure, describe_takeover, effects, some_nodes
from resilienced.analysis.partitions import parting_links, partitions
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot, first_links
from resilienced.api_types.incidents import Effects, Incident, Partition
from resilienced.api_types.values import MAX_MEMBER_LINKS, MAX_NAMED
from resilienced.api_types.wording import describe_outage, describe_still_reached
from resilienced.kernel.table import Table
from resilienced.support.lazy import LazyRows
from resilienced.support.text import count, listing
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN

_incidents: WeakKeyDictionary[Snapshot, dict[int, Incident]] = WeakKeyDictionary()
_partitions: WeakKeyDictionary[Snapshot, dict[int, Partition]] = WeakKeyDictionary()


def incidents_of(snapshot: Snapshot) -> Sequence[Incident]:
    """Return the incidents, worst first. Each is computed when it is first read."""
    return LazyRows(lambda cause: incident(snapshot, cause), root_causes(snapshot).worst_first.data)


def incident(snapshot: Snapshot, cause: int) -> Incident:
    """Return the cached incident of a root cause, which is given by its number in `RootCauses`."""
    cached = _incidents.setdefault(snapshot, {})
    if cause not in cached:
        cached[cause] = _incident(snapshot, cause)
    return cached[cause]


def partitions_of(snapshot: Snapshot) -> Sequence[Partition]:
    """Return the partitions, worst first. Each is computed when it is first read."""
    return LazyRows(lambda number: partition(snapshot, number), partitions(snapshot).worst_first.tolist())


def partition(snapshot: Snapshot, number: int) -> Partition:
    """Return the cached description of a partition, which is given by its number in `Partitions`."""
    cached = _partitions.setdefault(snapshot, {})
    if number not in cached:
        cached[number] = _partition(snapshot, number)
    return cached[number]


def partition_title(snapshot: Snapshot, number: int) -> str:
    return f"{partitions(snapshot).name(number)} are cut off together"


def title(snapshot: Snapshot, cause: Element) -> str:
    if cause.kind != "node":
        return f"group {cause.name} is down" if cause.kind == "group" else f"{cause.name} is down"
    [node] = snapshot.topology.in_words([cause.name])
    if cause.name in snapshot.still_reached:
        return f"{node} has lost its links, though the routers still reach it"
    return f"{node} is down or isolated"  # From outside, the two look the same.


def _incident(snapshot: Snapshot, cause: int) -> Incident:
    causes = root_causes(snapshot)
    named, links = causes.element(cause), causes.links(cause)
    alternatives = [causes.element(other) for other in causes.alternatives(cause)[:MAX_NAMED]]
    part_of = partitions(snapshot).containing(cause)
    cut_off = causes.cut_off(cause)
    result = effects(table_if_restored(snapshot, causes.joint_links(cause)), snapshot, cut_off)
    reached = [name for name in snapshot.still_reached if snapshot.topology.node(name) in cut_off]
    if named.kind == "link":
        clauses = _describe_link_failure(snapshot, links.item(0), result, reached)
    else:
        subject = ", or else ".join(title(snapshot, each) for each in [named, *alternatives[:2]])
        noun = "other node" if named.kind == "node" else "node"
        clauses = [
            f"{subject} ({count(len(links), 'link')} down)",
            _describe_cut_off(snapshot, result, noun, reached),
            describe_takeover(result),
            describe_exposure(snapshot.topology, result),
        ]
    return {
        "kind": named.kind,
        "name": named.name,
        "title": title(snapshot, named),
        "message": "; ".join(clauses),
        "since": last_went_down(snapshot, links),
        "links": first_links(snapshot.topology, links, MAX_MEMBER_LINKS),
        "links_count": len(links),
        "alternatives": [{"kind": kind, "name": name} for kind, name in alternatives],
        "partition": None if part_of is None else partitions(snapshot).name(part_of),
        **result,
    }


def _partition(snapshot: Snapshot, number: int) -> Partition:
    topology, causes, found = snapshot.topology, root_causes(snapshot), partitions(snapshot)
    nodes, parting, incidents = found.nodes(number), parting_links(snapshot, number), found.incidents(number)
    result = effects(table_if_restored(snapshot, found.links(number)), snapshot, nodes)
    link_ids = first_links(topology, parting, MAX_MEMBER_LINKS)
    reached = [name for name in snapshot.still_reached if topology.node(name) in nodes]
    groups = [causes.element(cause) for cause in np.intersect1d(incidents, causes.of_kind("group"))[:3].tolist()]
    names = listing(topology.in_words(result["cut_off"]), len(nodes))
    clauses = [
        f"{names} are cut off together{describe_still_reached(topology.in_words(reached))}",
        f"parted from the rest by {count(len(parting), 'link')} down ({listing(link_ids, len(parting))})",
        *(title(snapshot, group) for group in groups),
        describe_takeover(result),
        describe_exposure(topology, result),
    ]
    elements = map(causes.element, incidents[:MAX_NAMED].tolist())
    return {
        "name": found.name(number),
        "title": partition_title(snapshot, number),
        "message": "; ".join(clauses),
        "since": last_went_down(snapshot, parting),
        "links": link_ids,
        "links_count": len(parting),
        "incidents": [{"kind": kind, "name": name} for kind, name in elements],
        "incidents_count": len(incidents),
        **result,
    }


def last_went_down(snapshot: Snapshot, links: Indices) -> str | None:
    """Return the latest known time at which one of some links went down."""
    times = (snapshot.notes.get(link_id, {}).get("since") for link_id in snapshot.topology.ids.take(links))
    return max(filter(None, times), default=None)


def table_if_restored(snapshot: Snapshot, links: Indices) -> Table:
    """Return the table as it would be if some down links were restored."""
    is_all = len(links) == np.count_nonzero(snapshot.state == DOWN)
    return snapshot.planned if is_all else snapshot.table.with_links(links.astype(np.int32))


def _describe_cut_off(snapshot: Snapshot, result: Effects, noun: str, reached: list[str]) -> str:
    topology, total = snapshot.topology, result["cut_off_count"]
    names = some_nodes(topology, result["cut_off"], total) + describe_still_reached(topology.in_words(reached))
    return f"{count(total, noun)} cut off ({names})" if total else f"it cuts off no {noun}"


def _describe_link_failure(snapshot: Snapshot, link: int, result: Effects, reached: list[str]) -> list[str]:
    """Describe a single link's failure. These are routine, so effects that it does not have are left out."""
    outage = snapshot.outage(link)
    clauses = [describe_outage(outage, snapshot.topology.in_words)]
    if result["cut_off"]:
        clauses.append(_describe_cut_off(snapshot, result, "node", reached))
    if result["promoted"] and outage["effect"] == "partitioned":
        clauses.append(f"for the rest, {describe_takeover(result)}")
    if result["unprotected"]:
        clauses.append(describe_exposure(snapshot.topology, result))
    return clauses
