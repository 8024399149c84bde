"""Follow incidents over time: when each began, how long its alert outlives it, and how it ended.

`analysis/root_cause.py` says which incidents one snapshot has. The metrics, the pushed alerts, the stream and the
webhook all learn of their lifetimes here, so they agree.
"""

import asyncio
from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.incidents import Ending
from resilienced.support.clock import steady_s
from resilienced.topology.model import DOWN, UP

GRACE_S = 30
"""Links are given this long to follow one another, down or up. It is the `group_wait` of our alertmanager.yml."""


class Lifetime(NamedTuple):
    """What is remembered of a node's or a group's incident from one snapshot to the next."""

    down_link_ids: list[str]
    since_s: float
    until_s: float = inf


class TrackedIncidents(NamedTuple):
    """A snapshot with the lifetimes of its node and group incidents. It never changes, so any thread may read it."""

    snapshot: Snapshot
    open: Mapping[Element, Lifetime]
    lingering: Mapping[Element, Lifetime]
    """These are no longer incidents, but still have links down, and their alerts must not end yet."""

    def ending(self, element: Element) -> Ending | None:
        """Say how an incident that is no longer listed ended. It has not, if a larger one now explains it."""
        snapshot, (kind, name) = self.snapshot, element
        if snapshot.topology.names_of(kind).find(name) < 0:
            return "removed"
        states = snapshot.state[snapshot.topology.links_of(kind, name)]
        if (DOWN in states and UP not in states) or (kind == "node" and root_causes(snapshot).is_down(name)):
            return None
        return "recovered" if UP in states else "drained"


class IncidentTracker:
    """The daemon's one record of incident lifetimes. Only the event loop changes it, and only when it is asked."""

    def __init__(self, take_snapshot: Callable[[], Snapshot]) -> None:
        self.take_snapshot = take_snapshot
        self._latest: TrackedIncidents | None = None
        self._one_at_a_time = asyncio.Lock()

    async def update(self) -> TrackedIncidents:
        """Bring the lifetimes up to date with the network as it is now, and return them."""
        async with self._one_at_a_time:
            self._latest = await asyncio.to_thread(advance, self._latest, self.take_snapshot(), steady_s())
            return self._latest


def advance(last: TrackedIncidents | None, snapshot: Snapshot, now_s: float) -> TrackedIncidents:
    """Work out the lifetimes for a snapshot, given those for the one before."""
    if last and last.snapshot is snapshot and all(now_s < each.until_s for each in last.lingering.values()):
        return last
    before = {**last.open, **last.lingering} if last else {}
    causes, now_open = root_causes(snapshot), {}
    for cause in [*causes.of_kind("node").tolist(), *causes.of_kind("group").tolist()]:
        element = causes.element(cause)
        since_s = before[element].since_s if element in before else now_s
        now_open[element] = Lifetime(snapshot.topology.ids.take(causes.links(cause)), since_s)
    unexplained = set(causes.unexplained_links().tolist())
    lingering = {
        element: lifetime
        for element, was in before.items()
        if element not in now_open and (lifetime := _linger(snapshot, element, was, unexplained, now_s))
    }
    return TrackedIncidents(snapshot, now_open, lingering)


def _linger(
    snapshot: Snapshot, element: Element, was: Lifetime, unexplained: set[int], now_s: float
) -> Lifetime | None:
    """Return what is left of the lifetime of a node or group that is no longer an incident, if anything is."""
    ids = snapshot.topology.ids
    down = [link for link in map(ids.find, was.down_link_ids) if link >= 0 and snapshot.state[link] == DOWN]
    if not down or snapshot.topology.names_of(element.kind).find(element.name) < 0:
        return None
    is_unchanged = len(down) == len(was.down_link_ids)
    if is_unchanged and was.until_s == inf and unexplained.isdisjoint(down):
        # A larger incident has absorbed it. If it has paged already, its end would pass for a repair.
        return was if now_s - was.since_s >= GRACE_S else None
    until_s = was.until_s if is_unchanged and was.until_s < inf else now_s + GRACE_S
    return Lifetime(ids.take(down), was.since_s, until_s) if now_s < until_s else None
