"""Follow incidents and partitions over time: when each began, how long its alert outlives it, and how it ended.

`analysis` says which of them one snapshot has. The metrics, the pushed alerts, the stream and the webhook all learn of
their lifetimes here, so they agree.
"""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from resilienced.analysis.partitions import partitions
from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.incidents import Ending
from resilienced.api_types.values import ElementKind
from resilienced.monitor.interfaces import StateStore
from resilienced.support.clock import steady_s
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN, UP

GRACE_S = 30
"""Links are given this long to follow one another, down or up. It is about the `group_wait` of alertmanager.yml."""
BOOT_S = 600
"""The nodes of a partition are given this long to follow one another back, since routers take minutes to boot."""
_STORED_AS = "incidents"
_MAX_NAMES_STORED = 10_000


class Subject(NamedTuple):
    """What an alert or a notification is about."""

    kind: ElementKind | Literal["partition"]
    name: str


class Lifetime(NamedTuple):
    """What is remembered of a partition, or of a node's or a group's incident, from one snapshot to the next."""

    down_link_ids: list[str]
    nodes: list[str]
    """A partition has here all the nodes that it had at its largest."""
    since_s: float
    until_s: float = inf
    """This is set once recovery has begun."""
    is_restored: bool = False
    """This is true if it began before the daemon last started."""


class TrackedIncidents(NamedTuple):
    """A snapshot with the lifetimes of its partitions, nodes and groups. Any thread may read it."""

    snapshot: Snapshot
    open: Mapping[Subject, Lifetime]
    lingering: Mapping[Subject, Lifetime]
    """The snapshot no longer has these, but they still have links down, and their alerts must not end yet."""

    def ending(self, subject: Subject, nodes: Sequence[str] = ()) -> Ending | None:
        """Say how something that is no longer listed ended, or None if it has not. A partition needs its `nodes`."""
        snapshot, (kind, name) = self.snapshot, subject
        if kind == "partition":
            if not len(numbers := _numbers_of(snapshot, nodes)):
                return "removed"
            if np.isin(numbers, snapshot.cut_off).any():
                return None
            is_drained = np.isin(numbers, [*snapshot.cut_off_by_maintenance, *snapshot.drained_nodes]).any()
            return "drained" if is_drained else "recovered"
        if snapshot.topology.names_of(kind).find(name) < 0:
            return "removed"
        states = snapshot.state[snapshot.topology.links_of(kind, name)]
        if (DOWN in states and UP not in states) or (kind == "node" and root_causes(snapshot).is_down(name)):
            return None
        return "recovered" if UP in states else "drained"


class IncidentTracker:
    """The daemon's one record of incident lifetimes. Only the event loop changes it, and only when it is asked.

    The lifetimes are stored, so that a restart in the middle of a recovery neither ends an alert nor begins another.
    """

    def __init__(self, take_snapshot: Callable[[], Snapshot], store: StateStore) -> None:
        self.take_snapshot, self._store = take_snapshot, store
        self._latest: TrackedIncidents | None = None
        self._one_at_a_time = asyncio.Lock()

    async def update(self) -> TrackedIncidents:
        """Bring the lifetimes up to date with the network as it is now, and return them."""
        async with self._one_at_a_time:
            last, snapshot, now_s = self._latest, self.take_snapshot(), steady_s()
            if last and last.snapshot is snapshot and all(now_s < each.until_s for each in last.lingering.values()):
                return last
            before = {**last.open, **last.lingering} if last else _restore(self._store.recall(_STORED_AS), now_s)
            self._latest = await asyncio.to_thread(advance, before, snapshot, now_s)
            self._store.remember(_STORED_AS, _dump({**self._latest.open, **self._latest.lingering}))
            return self._latest


def _dump(lifetimes: Mapping[Subject, Lifetime]) -> list[list[object]] | None:
    if sum(len(each.down_link_ids) + len(each.nodes) for each in lifetimes.values()) > _MAX_NAMES_STORED:
        return None
    return [
        [*subject, each.down_link_ids, each.nodes, each.until_s < inf] for subject, each in lifetimes.items()
    ] or None


def _restore(stored: object, now_s: float) -> dict[Subject, Lifetime]:
    """Read what `_dump` wrote. Each is taken to have paged, and one that was recovering starts its wait again."""
    lifetimes = {}
    for row in stored if isinstance(stored, list) else ():
        match row:
            case ["node" | "group" | "partition" as kind, str(name), list(link_ids), list(nodes), is_recovering]:
                until_s = now_s + BOOT_S if is_recovering else inf
                lifetimes[Subject(kind, name)] = Lifetime(link_ids, nodes, now_s - GRACE_S, until_s, is_restored=True)
    return lifetimes


def advance(before: Mapping[Subject, Lifetime], snapshot: Snapshot, now_s: float) -> TrackedIncidents:
    """Work out the lifetimes for a snapshot, given those for the one before."""
    current = _current(snapshot, now_s)
    unexplained = set(root_causes(snapshot).unexplained_links().tolist())
    gone = {subject: was for subject, was in before.items() if subject not in current}
    lingering = {
        subject: lifetime
        for subject, was in gone.items()
        if (lifetime := _linger(snapshot, subject, was, unexplained, now_s))
    }
    recovering_nodes = {node for each in lingering.values() for node in each.nodes}
    # A partition that grows keeps its age, so that a cascade of failures cannot put off the page for ever.
    cut_off_since_s = {
        node: was.since_s
        for subject, was in gone.items()
        if subject not in lingering and was.until_s == inf
        for node in was.nodes
    }
    now_open = {}
    for subject, lifetime in current.items():
        if was := before.get(subject):
            now_open[subject] = lifetime._replace(since_s=was.since_s, is_restored=was.is_restored)
        elif not lifetime.nodes:
            now_open[subject] = lifetime
        elif not recovering_nodes.issuperset(lifetime.nodes):  # What is left of a partition is no new one.
            since_s = min(cut_off_since_s.get(node, now_s) for node in lifetime.nodes)
            now_open[subject] = lifetime._replace(since_s=since_s)
    return TrackedIncidents(snapshot, now_open, lingering)


def _current(snapshot: Snapshot, now_s: float) -> dict[Subject, Lifetime]:
    """Give each of a snapshot's partitions, nodes and groups a lifetime that begins now."""
    topology, causes, found = snapshot.topology, root_causes(snapshot), partitions(snapshot)
    current = {}
    for number in found.worst_first.tolist():
        link_ids, nodes = topology.ids.take(found.links(number)), topology.nodes.take(found.nodes(number))
        current[Subject("partition", found.name(number))] = Lifetime(link_ids, nodes, now_s)
    for cause in [*causes.of_kind("node").tolist(), *causes.of_kind("group").tolist()]:
        current[Subject(*causes.element(cause))] = Lifetime(topology.ids.take(causes.links(cause)), [], now_s)
    return current


def _linger(
    snapshot: Snapshot, subject: Subject, was: Lifetime, unexplained: set[int], now_s: float
) -> Lifetime | None:
    """Return what is left of the lifetime of something that the snapshot no longer has, if anything is."""
    topology, (kind, name) = snapshot.topology, subject
    if kind != "partition" and topology.names_of(kind).find(name) < 0:
        return None
    down = [link for link in map(topology.ids.find, was.down_link_ids) if link >= 0 and snapshot.state[link] == DOWN]
    cut_off = np.intersect1d(_numbers_of(snapshot, was.nodes), snapshot.cut_off) if was.nodes else ()
    is_unchanged = len(down) == len(was.down_link_ids)
    is_absorbed = len(cut_off) == len(was.nodes) if kind == "partition" else unexplained.isdisjoint(down)
    if is_unchanged and is_absorbed and was.until_s == inf:
        # Something larger has taken it in. If it has paged already, its end would pass for a repair.
        return was if now_s - was.since_s >= GRACE_S else None
    if len(cut_off):  # A node that is back reports its links to those that are not, which nobody could before.
        links = np.flatnonzero(snapshot.state == DOWN)
        down = sorted({*down, *links[np.isin(topology.a[links], cut_off) | np.isin(topology.b[links], cut_off)].data})
    until_s = min(was.until_s if is_unchanged else inf, now_s + (BOOT_S if len(cut_off) else GRACE_S))
    return was._replace(down_link_ids=topology.ids.take(down), until_s=until_s) if down and now_s < until_s else None


def _numbers_of(snapshot: Snapshot, nodes: Sequence[str]) -> Indices:
    """Return the numbers of those of some nodes that the topology still has."""
    numbers = np.fromiter(map(snapshot.topology.nodes.find, nodes), np.int32, len(nodes))
    return numbers[numbers >= 0]
