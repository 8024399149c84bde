"""Build an incident for each root cause, with its effects and a message that an operator can act on."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.effects import describe_exposure, describe_takeover, effects, some_nodes
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot, first_links
from resilienced.api_types.incidents import Effects, Incident
from resilienced.api_types.values import MAX_MEMBER_LINKS, MAX_NAMED
from resilienced.api_types.wording import describe_outage, describe_still_reached
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import Table
from resilienced.support.lazy import LazyRows
from resilienced.support.text import count
from resilienced.topology.model import DOWN

_cache: WeakKeyDictionary[Snapshot, dict[int, Incident]] = WeakKeyDictionary()


def incidents_of(snapshot: Snapshot) -> Sequence[Incident]:
    """Return the incidents, worst first. Each is computed when it is first read."""
    return LazyRows(lambda cause: incident(snapshot, cause), root_causes(snapshot).worst_first.data)


def incident(snapshot: Snapshot, cause: int) -> Incident:
    """Return the cached incident of a root cause, which is given by its number in `RootCauses`."""
    cached = _cache.setdefault(snapshot, {})
    if cause not in cached:
        cached[cause] = _incident(snapshot, cause)
    return cached[cause]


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
    ids = first_links(snapshot.topology, links, len(links))
    times = [since for link_id in ids if (since := snapshot.notes.get(link_id, {}).get("since"))]
    cut_off = causes.cut_off(cause)
    result = effects(_table_if_restored(snapshot, causes.joint_links(cause)), snapshot, cut_off)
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
        "since": max(times, default=None),
        "links": ids[:MAX_MEMBER_LINKS],
        "links_count": len(links),
        "alternatives": [{"kind": kind, "name": name} for kind, name in alternatives],
        **result,
    }


def _table_if_restored(snapshot: Snapshot, links: Ints) -> Table:
    """Return the table as it would be if some down links were restored."""
    is_all = len(links) == np.count_nonzero(snapshot.state == DOWN)
    return snapshot.planned if is_all else snapshot.table.with_links(links)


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
