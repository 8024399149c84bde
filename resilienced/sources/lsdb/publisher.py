"""Pass the state of links in the LSDBs on to the monitor, and keep what must outlast a poll."""

import asyncio
from collections.abc import Iterable, Iterator

import numpy as np
import structlog

from resilienced.analysis.snapshot import DriftStatus, Snapshot
from resilienced.monitor.interfaces import StateStore
from resilienced.monitor.observations import Observation
from resilienced.sources.context import CONFIRMS_INTERVALS, SourceContext
from resilienced.sources.lsdb.delay import FloodingDelay
from resilienced.sources.lsdb.history import AdjacencyHistory, follow_ports, key_of, link_of, newly_outside
from resilienced.sources.lsdb.link_status import LinkStatus, RouterView
from resilienced.sources.lsdb.poller import PollRound
from resilienced.sources.lsdb.settings import LsdbSettings
from resilienced.support.clock import steady_s
from resilienced.support.text import count, listing
from resilienced.topology.link_identity import LinkMapping
from resilienced.topology.model import UP, Topology

_HISTORY, _GONE = "link_state_seen", "link_state_gone"
_MAX_NOTES_LOGGED = 10
log = structlog.get_logger()


class LsdbPublisher:
    """Turns each round of polls into observations and a drift status, and stores what the next round needs."""

    def __init__(self, settings: LsdbSettings, context: SourceContext, store: StateStore) -> None:
        self._settings, self._context, self._network, self._store = settings, context, context.network, store
        self._confirms_s = CONFIRMS_INTERVALS * settings.interval
        self.history = AdjacencyHistory.recalled(store.recall(_HISTORY))
        gone = store.recall(_GONE)
        self._delay = FloodingDelay(settings.grace, map(str, gone) if isinstance(gone, list) else (), steady_s())
        self._drift_status = DriftStatus()
        self._compared_with: Topology | None = None
        self._out_but_listed: set[int] = set()
        """The monitor had these links out, though the last poll found them up."""

    def _keep_history(self, history: AdjacencyHistory) -> None:
        self.history = history
        self._store.remember(_HISTORY, history._asdict())

    async def follow_reload(self, mapping: LinkMapping) -> None:
        """Move what is kept for each link to wherever it now is. Polls then go by the new topology."""
        if mapping.old is not mapping.new:
            snapshot, old = self._network.snapshot(), mapping.old
            if old:
                self._keep_history(await asyncio.to_thread(self.history.after_reload, old, mapping))
                self._delay.last = await asyncio.to_thread(follow_ports, self._delay.last, old, mapping)
            for link in await asyncio.to_thread(newly_outside, mapping):  # The next round ends its outage.
                if "adjacency" in snapshot.notes.get(mapping.new.ids[link], {}).get("layers", ()):
                    self._delay.date(key_of(mapping.new, link), True, steady_s())
            self._store.remember(_GONE, self._delay.gone() or None)
        self.topology = mapping.new

    async def publish(self, topology: Topology, result: PollRound) -> None:
        """Take in a round of polls, which was compared with `topology`, and update the source's health."""
        if result.history and topology is self._context.topology:
            self._keep_history(result.history)
        if result.status:
            await self._publish_status(topology, result.status)
            self._network.set_view(self._context.name, True)
        else:
            self.note_no_answer()
        if result.is_fresh:
            self._context.note_received()
        if result.errors:
            self._context.note_failure(listing(result.errors, limit=3))
        elif result.status:
            self._context.note_healthy()

    async def _publish_status(self, topology: Topology, status: LinkStatus) -> None:
        """Pass the state of links to the monitor. This stops at a reload, which is followed by another round."""
        context, links, up = self._context, status.links, ~status.down
        if context.topology is not topology:
            return
        # Most links are up and known to be, and observing each would hold the loop for long.
        out = self._network.confirm_live(links[up & ~status.bundled], self._confirms_s).tolist()
        out += self._network.confirm_live(links[up & status.bundled], 0).tolist()
        gone = {key: link_of(topology, key) for key in self._delay.gone()}
        back = np.intersect1d(links[up], list(gone.values())).astype(np.int32).tolist()
        out_but_listed = set(out).difference(back)
        # Recoveries go first, so that a failure's report can name one as its replacement.
        for at in np.searchsorted(links, [*back, *sorted(out_but_listed), *links[status.down]]).tolist():
            await context.yield_if_due()
            if context.topology is not topology:
                return
            context.publish(self._observations(topology, status, at))
        no_longer_covered = topology.outside_lsdb.intersection(gone.values())
        for group, n_up in [
            *status.ambiguous,
            *(([link], 1) for link in sorted(no_longer_covered) if link not in links),
        ]:
            context.publish(self._undo_outages(topology, group, n_up))
        self._delay.forget({key for key, link in gone.items() if link < 0}, steady_s() - 2 * self._settings.timeout)
        self._store.remember(_GONE, self._delay.gone() or None)

        still_reached = await asyncio.to_thread(_still_reached, self._network.snapshot(), status.views)
        if not out_but_listed <= self._out_but_listed:  # A link has just failed, and the LSDB may not show it yet.
            still_reached &= self._drift_status.still_reached
        self._out_but_listed = out_but_listed
        if context.topology is topology:
            self._publish_drift(status.views, still_reached)

    def _observations(self, topology: Topology, status: LinkStatus, at: int) -> Iterator[Observation]:
        link, down = status.links.item(at), status.down.item(at)
        if (at_s := self._delay.date(key_of(topology, link), down, status.asked_s.item(at))) is not None:
            yield from self._adjacency(topology, link, down, at_s, self._confirms_s)

    def _adjacency(
        self, topology: Topology, link: int, down: bool, at_s: float | None, confirms_s: float
    ) -> list[Observation]:
        """Make the observations of a link's adjacency. One on a LAG does not show that any one member is up."""
        seen = Observation(link, down, self._context.name, None, at_s, signal="adjacency")
        in_bundles = [seen._replace(end=end, bundle=True) for end in (0, 1) if topology.bundles.of(2 * link + end)]
        return in_bundles or [seen._replace(confirms_s=confirms_s)]

    def _undo_outages(self, topology: Topology, links: list[int], n_up: int) -> Iterator[Observation]:
        """Undo the outages that this source gave some links, if fewer than `n_up` are up. A down port stays down."""
        gone = set(self._delay.gone())
        ours = [link for link in links if key_of(topology, link) in gone]
        if not ours:
            return
        snapshot = self._network.snapshot()
        if sum(snapshot.state[link] == UP for link in links) < n_up:
            for link in ours:
                if "port" not in snapshot.notes.get(topology.ids[link], {}).get("layers", ()):
                    at_s = self._delay.date(key_of(topology, link), False, steady_s())
                    yield from self._adjacency(topology, link, False, at_s, 0)

    def note_no_answer(self) -> None:
        """Record that no router answers. The last drift stands, unless it was from another topology."""
        self._network.set_view(self._context.name, False)
        is_same = self._compared_with is self._context.topology
        self._drift_status = (
            DriftStatus(self._drift_status.drift, notes=self._drift_status.notes) if is_same else DriftStatus()
        )
        self._network.set_drift_status(self._drift_status)

    def _publish_drift(self, views: list[RouterView], still_reached: frozenset[str]) -> None:
        drift = {each["message"]: each for view in views for each in view.drift}
        notes = dict.fromkeys(note for view in views for note in view.notes)
        known = {each["message"] for each in self._drift_status.drift}
        if new := [message for message in drift if message not in known]:
            message = f"{count(len(new), 'new difference')} from the routers: {listing(new, limit=3)}"
            log.warning("topology_drift", message=message, drift_count=len(drift))
        elif known and not drift:
            log.info("topology_drift_over", message="the topology agrees with the routers again")
        for note in sorted(notes.keys() - self._drift_status.notes)[:_MAX_NOTES_LOGGED]:
            log.info("link_state_note", message=note)
        self._compared_with = self._context.topology
        self._drift_status = DriftStatus(list(drift.values()), still_reached, list(notes))
        self._network.set_drift_status(self._drift_status)


def _still_reached(snapshot: Snapshot, views: Iterable[RouterView]) -> frozenset[str]:
    """Return the cut-off nodes that a router reaches, if it reaches some of the rest too."""
    nodes: set[int] = set()
    for view in views:
        is_cut_off = np.isin(view.reached, snapshot.cut_off)
        if not is_cut_off.all():
            nodes.update(view.reached[is_cut_off].tolist())
    return frozenset(snapshot.topology.nodes.take(nodes))
