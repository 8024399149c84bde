"""The monitor takes observations, drains, reloads and the passing of time, and gives reports and snapshots."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from resilienced.analysis.snapshot import DriftStatus, Snapshot
from resilienced.api_types.links import Notes
from resilienced.api_types.reports import LinkReport, Report, StateChange
from resilienced.kernel.solver import Mask
from resilienced.monitor.confirmations import Confirmations
from resilienced.monitor.drains import Drain, DrainId, drain_notes
from resilienced.monitor.link_states import FORGET_AFTER_S, Damping, LinkStates
from resilienced.monitor.observations import Observation
from resilienced.monitor.preparation import Prepared
from resilienced.monitor.reporter import Reporter
from resilienced.monitor.segments import reassess_segment
from resilienced.monitor.spanning_tree import SpanningTree
from resilienced.monitor.state_migration import StateMigration
from resilienced.topology.columns import Indices
from resilienced.topology.model import UP

_STORE_EVERY_S = 60
"""A timed drain or a hold is stored this often, so that a restart with the clock behind knows how much is left."""


class Monitor:
    """The live state of one network. Every `now_s` is on the steady clock.

    It records each input in `LinkStates` or `Confirmations`, and has the `Reporter` carry it through to the
    `SpanningTree`. After any exception these may disagree, and the monitor must not be used again.
    """

    def __init__(
        self,
        prepared: Prepared,
        publish: Callable[[Report], None],
        now_s: float,
        links: LinkStates | None = None,
        damping: Damping | None = None,
        seq: int = 0,
    ) -> None:
        self.links, self._damping = links or LinkStates(), damping or Damping()
        self.confirmations, self._drift_status, self._ticked_s = Confirmations(), DriftStatus(), now_s
        self._has_view: dict[str, bool] = {}
        self.change_at_start, tree = self._migrate(prepared, now_s)
        self.reporter = Reporter(tree, self.links, publish, seq)

    def adopt(self, prepared: Prepared, now_s: float) -> StateChange:
        """Switch to a topology, catching up with whatever happened while it was being prepared.

        The reporter's backlog must be empty.
        """
        self.reporter.repair_table()
        change, self.reporter.tree = self._migrate(prepared, now_s)
        return change

    def _migrate(self, prepared: Prepared, now_s: float) -> tuple[StateChange, SpanningTree]:
        topology = self.topology = prepared.mapping.new
        change = StateMigration(self.links, prepared.mapping, now_s).run()
        self.confirmations.renumber(prepared.confirmed_links, len(topology.ids), prepared.polled_nodes)
        self._snapshot: Snapshot | None = None
        self._notes: dict[str, Notes] = {}
        self._stale_notes = self.links.down.copy()
        """Notes are made when a snapshot wants them, so that no event waits for that."""
        return change, SpanningTree(prepared, self.links.states(topology, np.arange(len(topology.ids), dtype=np.int32)))

    def snapshot(self) -> Snapshot:
        """Return the network as it is now, repairing the table first if that is still due."""
        reporter, tree = self.reporter, self.reporter.tree
        if self._snapshot is None or self._snapshot.seq != reporter.seq:
            reporter.repair_table()
            for link_id in self._stale_notes:
                if link_id in self.links.down:
                    self._notes[link_id] = self.links.down_notes(link_id)
                else:
                    self._notes.pop(link_id, None)
            self._stale_notes.clear()
            copies = tree.state.copy(), tree.table.copy(), self._notes.copy()
            polled, drains = self.confirmations.coverage(tree.state), self.links.node_and_group_drains()
            no_view = [] if any(self._has_view.values()) else sorted(self._has_view)
            of_link = partial(drain_notes, self.links.drains.by_id.copy(), self.links.wall_offset_s, self.topology)
            self._snapshot = Snapshot(
                self.topology, *copies, reporter.seq, polled, self._drift_status, drains, no_view, of_link
            )
        return self._snapshot

    def observe(self, seen: Observation, now_s: float) -> LinkReport:
        """Apply an observation. On a segment, this may also report other links that were taken for down by mistake."""
        topology, link_id = self.topology, self.topology.ids[seen.link]
        record = self.links.open(topology, seen.link, link_id, now_s)
        if seen.confirms_s:
            node = None if seen.end is None else (record.b if seen.end else record.a).node
            if self.confirmations.confirm(seen, len(topology.ids), node, now_s):
                self._snapshot = None
        was_down = record.down
        changed = record.apply(seen, now_s)
        others = reassess_segment(topology, self.links, seen.link) if changed and topology.segments else []
        if record.down != was_down:
            record.changed_s = now_s
            if not (was_down or seen.explicit or self.links.drains.covers(seen.link)):
                record.count_down(now_s, self._damping)
        if seen.explicit and not seen.down:
            record.release()
        if seen.down:  # Even a repeat is stored: after a restart, its time must still outrank a stale up.
            self.links.unsaved.add(link_id)
        for other_id, other_was_down in others:
            if (other := self.links.records[other_id]).down != other_was_down:
                other.changed_s = now_s
            self.links.mark_changed(other_id)
            self._report(other_id, seen.source, now_s)
        if changed or seen.explicit:
            self.links.mark_changed(link_id)
            self._stale_notes.add(link_id)
            self._snapshot = None
        return self.reporter.report_link(seen.link, link_id, seen.source, now_s)

    def confirm_live(self, links: Indices, for_s: float, now_s: float) -> Indices:
        """Confirm those of a poll's healthy links that are up, and return the rest, which need observing."""
        is_live: Mask = self.reporter.tree.state[links] == UP
        if for_s and self.confirmations.confirm_all(links[is_live], len(self.topology.ids), now_s + for_s):
            self._snapshot = None
        return links[~is_live]

    def set_drift_status(self, status: DriftStatus) -> None:
        if status != self._drift_status:
            self._drift_status, self._snapshot = status, None

    def set_view(self, source: str, has_view: bool) -> None:
        """Record whether a polling source's last poll told it anything of the network."""
        if self._has_view.get(source) != has_view:
            self._has_view[source], self._snapshot = has_view, None

    def set_wall_offset(self, offset_s: float) -> None:
        """Follow a step in the time of day. No deadline moves, but each time that is shown or stored does."""
        self.links.wall_offset_s, self._snapshot = offset_s, None
        self.links.store_again(self.links.down)
        self._stale_notes |= self.links.down

    def drain(self, drain: Drain, now_s: float) -> LinkReport | None:
        """Start a drain. Whether it would partition is for the caller to ask.

        A link's report is returned. Those of a node's or a group's links join the reporter's backlog.
        """
        is_new = drain.id not in self.links.drains.by_id
        links, self._snapshot = self.links.drains.add(drain, self.topology), None
        if drain.kind == "link":
            return self._report(drain.name, "api", now_s)
        if is_new:  # The costliest go first, so that no report names as a replacement a link that is drained too.
            self.reporter.apply_at_once(links[::-1], "api")
        return None

    def undrain(self, drain_id: DrainId, now_s: float) -> LinkReport | None:
        """End a drain, and report as `drain` does. A link gets a report even if it was not drained."""
        kind, name, _ = drain_id
        if kind == "link":
            self.links.drains.remove(drain_id)
            return self._report(name, "api", now_s)
        self._end_drains([drain_id], "api")
        return None

    def _end_drains(self, drain_ids: list[DrainId], source: str) -> None:
        if drain_ids:
            self._snapshot = None
            self.reporter.apply_at_once(np.concatenate(list(map(self.links.drains.remove, drain_ids))), source)

    def tick(self, now_s: float) -> None:
        """End the confirmations, holds and drains that have run their time."""
        if self.confirmations.expire(now_s):
            self._snapshot = None
        is_time_to_store = now_s // _STORE_EVERY_S != self._ticked_s // _STORE_EVERY_S
        self._ticked_s = now_s
        for link_id in sorted(self.links.held):
            record = self.links.records[link_id]
            if now_s - record.changed_s >= self._damping.quiet_s:
                record.release()
                self.links.mark_changed(link_id)
                self._report(link_id, "timer", now_s)
            elif is_time_to_store:
                self.links.touch(link_id, now_s)
        expired = []
        for drain in list(self.links.drains.by_id.values()):
            until_s = inf if drain.until_s is None else drain.until_s
            if now_s >= until_s or (drain.absent and now_s - drain.touched_s >= FORGET_AFTER_S):
                expired.append(drain.id)
            elif is_time_to_store and until_s < inf and not drain.absent:
                self.links.drains.update(drain._replace(touched_s=now_s))
        self._end_drains(expired, "timer")
        self.links.expire(now_s)

    def _report(self, link_id: str, source: str, now_s: float) -> LinkReport:
        link = self.topology.link(link_id)
        self.links.open(self.topology, link, link_id, now_s)
        self._stale_notes.add(link_id)
        self._snapshot = None
        return self.reporter.report_link(link, link_id, source, now_s)
