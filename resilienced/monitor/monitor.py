"""The live network: observations in, reports out.

An event is answered from the stored table and published first. The table is repaired afterwards, by
`settle`, which the owner should call once the answer is on its way. Everything that reads the table
settles first, so no answer ever comes from a stale one.
"""

from collections.abc import Callable, Sequence

import numpy as np

from resilienced.analysis.explain import explain
from resilienced.analysis.snapshot import DriftStatus, Snapshot, first_nodes
from resilienced.api_types.incidents import NodeOrGroupDrain
from resilienced.api_types.links import LinkInTree, Notes
from resilienced.api_types.reports import (
    Circumstances,
    LinkReport,
    ProtectionReport,
    ReloadReport,
    Report,
    StateChange,
    TopologyChange,
)
from resilienced.api_types.values import MOST_NAMED, State
from resilienced.api_types.wording import describe_link, describe_protection, describe_refusal
from resilienced.forwarding.flat_spf import FlatSpf
from resilienced.kernel.solver import Ints, Mask
from resilienced.kernel.table import NO_LINKS, Table
from resilienced.monitor.confirmations import Confirmations
from resilienced.monitor.drains import Drain, Whole, terms
from resilienced.monitor.link_states import DRAINS, FORGET_AFTER_S, Damping, LinkState, LinkStates
from resilienced.monitor.lookup import Lookup
from resilienced.monitor.observations import EndState, Observation
from resilienced.monitor.preparation import Prepared, PreviousState
from resilienced.monitor.segments import weigh_losses
from resilienced.monitor.state_migration import StateMigration
from resilienced.support.errors import Refused
from resilienced.support.text import listing, quote, timestamp
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN, MAINTENANCE, STATES, UP

_KEEP_TIME_S = 60
"""How often a drain or hold is stored again, so that a restart with the clock behind knows how much of it is left."""


class Monitor:
    def __init__(
        self,
        prepared: Prepared,
        publish: Callable[[Report], None],
        now_s: float,
        link_states: LinkStates | None = None,
        damping: Damping | None = None,
        seq: int = 0,
    ) -> None:
        self.link_states = link_states or LinkStates()
        self.seq = seq
        self._damping = damping or Damping()
        self._publish = publish
        self._unsettled: tuple[int, LinkReport] | None = None
        self._snapshot: Snapshot | None = None
        self.version = 0
        """Rises whenever a snapshot would differ, which it can with no report."""
        self._confirmations = Confirmations()
        self._drift_status = DriftStatus()
        self._ticked_s = now_s
        self.change_at_start = self.adopt(prepared, now_s)
        """What became of the stored state, if the file changed while the daemon was stopped."""

    def legacy(self) -> PreviousState:
        """For `prepare`."""
        return PreviousState(
            self.topology, self.link_states.places(), self._confirmations.links(), self._confirmations.nodes()
        )

    def adopt(self, prepared: Prepared, now_s: float) -> StateChange:
        """Switch to a topology, catching up with whatever happened while it was being prepared."""
        self.settle()
        topology = self.topology = prepared.mapping.new
        self._table, self._router = prepared.table, prepared.router
        self._changed()
        change = StateMigration(self.link_states, prepared.mapping, now_s).run()
        self._confirmations.renumber(prepared.heirs, len(topology.ids), prepared.polled_nodes)
        self._state = topology.state.copy()
        self._notes: dict[str, Notes] = {}
        self._stale_notes = set(self.link_states.out)
        """Notes are made when a snapshot wants them, so that no event waits for that."""
        for link_id in self.link_states.out:
            link = topology.ids.find(link_id)
            self._state[link] = self.link_states.records[link_id].state(topology.state.item(link))
        overtaken = np.flatnonzero(self._table.live != (self._state == UP)).tolist()
        for link in overtaken:
            if self._table.live[link]:
                self._table.take_down(link)
            else:
                self._table.bring_up(link)
        tree_units = topology.weights.total_units(self._table.in_tree) if overtaken else prepared.tree_units
        self._lookup = Lookup(topology, self._table, tree_units)
        return change

    @property
    def settled(self) -> bool:
        return self._unsettled is None

    @property
    def table(self) -> Table:
        self.settle()
        return self._table

    def state(self, link: int) -> State:
        return STATES[self._state.item(link)]

    def _changed(self) -> None:
        self._snapshot = None
        self.version += 1

    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            notes, polled = self._current_notes(), self._confirmations.copy_out(self._state)
            state, table = self._state.copy(), self.table.copy()
            self._snapshot = Snapshot(
                self.topology, state, table, notes, self.seq, polled, self._drift_status, self._drains()
            )
        return self._snapshot

    def _drains(self) -> list[NodeOrGroupDrain]:
        return [
            {"kind": kind, "name": name, **terms(drain.until_s, drain.reason), "links_count": len(drain.link_ids)}
            for (kind, name), drain in sorted(self.link_states.drains.items())
            if not drain.absent
        ]

    def notes(self, link_id: str) -> Notes:
        return self.link_states.records[link_id].notes(link_id) if link_id in self.link_states.out else {}

    def explain(self, link: int) -> LinkInTree:
        explanation = explain(self.topology, self.table, link)
        confirmed = self._confirmations.covers(link, self._state.item(link))
        return {**explanation, "state": self.state(link), **self.notes(explanation["link"]), "confirmed": confirmed}

    def _current_notes(self) -> dict[str, Notes]:
        for link_id in self._stale_notes:
            if notes := self.notes(link_id):
                self._notes[link_id] = notes
            else:
                self._notes.pop(link_id, None)
        self._stale_notes.clear()
        return self._notes.copy()

    def observe(self, seen: Observation, now_s: float) -> LinkReport:
        """On a segment, this may also publish reports of other links, which were taken for down by mistake."""
        link_id, record = self._open(seen.link, now_s)
        if seen.confirms_s:
            self._confirm(seen, record, now_s)
        was_down = record.down
        is_news = record.hear(seen, now_s)
        others = self._weigh_losses(seen.link) if is_news and self.topology.segments else []
        self._note_change(record, was_down, now_s, counts=not seen.explicit)
        if seen.explicit and not seen.down:
            record.release()
        if seen.down:  # Even a repeat is stored: after a restart, its time must still outrank a stale up.
            self.link_states.unsaved.add(link_id)
        for link, other_was_down in others:
            other_id, other = self._open(link, now_s)
            self._note_change(other, other_was_down, now_s, counts=False)
            self._report(link, other_id, seen.source, now_s, record_changed=True)
        return self._report(seen.link, link_id, seen.source, now_s, record_changed=is_news or seen.explicit)

    def confirm_live(self, links: Indices, for_s: float, now_s: float) -> Indices:
        """A poll found some links up. Confirm those that are live, and give back the rest, which need observing."""
        is_live: Mask = self._state[links] == UP
        if for_s and self._confirmations.confirm_all(links[is_live], len(self._state), now_s + for_s):
            self._changed()
        return links[~is_live]

    def set_drift_status(self, drift_status: DriftStatus) -> None:
        if drift_status != self._drift_status:
            self._drift_status = drift_status
            self._changed()

    def _confirm(self, seen: Observation, record: LinkState, now_s: float) -> None:
        node = None if seen.end is None else (record.b if seen.end else record.a).node
        if self._confirmations.confirm(seen, len(self._state), node, now_s):
            self._changed()

    def _note_change(self, record: LinkState, was_down: bool, now_s: float, counts: bool) -> None:
        if record.down != was_down:
            record.changed_s = now_s
            if counts and not was_down and not (record.drained or record.drained_with):
                record.count_down(now_s, self._damping)

    def _weigh_losses(self, link: int) -> list[tuple[int, bool]]:
        """Weigh afresh the losses on a link's segment. Give each other link that has any, and whether it was down."""
        topology = self.topology
        segment = min(topology.segments & {topology.a.item(link), topology.b.item(link)}, default=-1)
        ends, others = [], []
        for end in topology.ends_at(segment) if segment >= 0 else ():
            if record := self.link_states.find(topology, end // 2):
                ends.append(record.a if end % 2 else record.b)
                if ends[-1].losses and end // 2 != link:
                    others.append((end // 2, record.down))
            else:
                ends.append(EndState(topology.nodes[topology.node_at(end ^ 1)], ""))
        weigh_losses(ends)
        return others

    def drain(self, link: int, now_s: float, for_s: float | None, reason: str, force: bool) -> LinkReport:
        if self.table.is_bridge(link) and not force:
            side = self._table.smaller_side(link)
            names = self.topology.in_words(first_nodes(self.topology, side))
            raise Refused(describe_refusal(quote(self.topology.ids[link]), names, len(side)))
        link_id, record = self._open(link, now_s)
        record.drained, record.drain_reason = True, reason
        record.drain_until_s = None if for_s is None else now_s + for_s
        return self._report(link, link_id, "api", now_s, record_changed=True)

    def undrain(self, link: int, now_s: float, source: str = "api") -> LinkReport:
        link_id, record = self._open(link, now_s)
        record.drained, record.drain_until_s, record.drain_reason = False, None, ""
        return self._report(link, link_id, source, now_s, record_changed=True)

    def drain_whole(self, whole: Whole, now_s: float, until_s: float | None, reason: str) -> list[LinkReport]:
        """Whether it may be drained is for the caller to ask, since that takes time."""
        drain = Drain(*whole, until_s, reason, now_s)
        self.link_states.remove_drain(whole)
        self.link_states.add_drain(drain, self.topology, now_s)
        # No report may name a link that is about to be drained too: the dearest go first, and ways avoid them all.
        router = None
        if self._router:
            live = self.table.live.copy()
            live[self.topology.links_of(*whole)] = False
            router = FlatSpf(self.topology, self._table, live)
        return self._report_all(drain.link_ids[::-1], "api", now_s, router)

    def undrain_whole(self, whole: Whole, now_s: float, source: str = "api") -> list[LinkReport]:
        drain = self.link_states.remove_drain(whole)
        return self._report_all(drain.link_ids, source, now_s) if drain else []

    def _report_all(
        self, link_ids: Sequence[str], source: str, now_s: float, router: FlatSpf | None = None
    ) -> list[LinkReport]:
        self._changed()
        return [
            self._report(self.topology.link(each), each, source, now_s, record_changed=True, router=router)
            for each in link_ids
        ]

    def tick(self, now_s: float) -> None:
        """End the drains, holds and confirmations that have run their time."""
        if self._confirmations.lapse(now_s):
            self._changed()
        is_time_to_store = now_s // _KEEP_TIME_S != self._ticked_s // _KEEP_TIME_S
        for whole, drain in list(self.link_states.drains.items()):
            is_forgotten = drain.absent and now_s - drain.touched_s >= FORGET_AFTER_S
            if is_forgotten or (drain.until_s is not None and now_s >= drain.until_s):
                self.undrain_whole(whole, now_s, "timer")
            elif is_time_to_store and drain.until_s is not None and not drain.absent:
                drain.touched_s = now_s
                self.link_states.unsaved_lists.add(DRAINS)
        for link_id in sorted(self.link_states.timed):
            record = self.link_states.records[link_id]
            drain_over = record.drain_until_s is not None and now_s >= record.drain_until_s
            quiet = record.held and now_s - record.changed_s >= self._damping.quiet_s
            if quiet:
                record.release()
                self._report(self.topology.link(link_id), link_id, "timer", now_s, record_changed=True)
            if drain_over:
                self.undrain(self.topology.link(link_id), now_s, "timer")
            if is_time_to_store:
                self.link_states.touch(link_id, now_s)
        self._ticked_s = now_s
        self.link_states.expire(now_s)

    def shift(self, by_s: float) -> None:
        """The clock was stepped. Move every time with it, so that what was to last an hour still does."""
        self.link_states.shift(by_s)
        self._confirmations.shift(by_s)
        self._stale_notes |= self.link_states.out
        self._changed()

    def announce_reload(self, change: TopologyChange, now_s: float) -> ReloadReport:
        self.settle()
        self.seq += 1
        self._changed()
        report: ReloadReport = {
            "seq": self.seq,
            "time": timestamp(now_s),
            "kind": "reload",
            **change,
            "tree_weight": self._lookup.tree_weight,  # Events may have come since the change.
        }
        self._publish(report)
        return report

    def _open(self, link: int, now_s: float) -> tuple[str, LinkState]:
        link_id = self.topology.ids[link]
        return link_id, self.link_states.open(self.topology, link, link_id, now_s)

    def _report(
        self, link: int, link_id: str, source: str, now_s: float, record_changed: bool, router: FlatSpf | None = None
    ) -> LinkReport:
        """Give a link the state that its record now says, and publish that if it is news.

        `router` finds its detours, in place of the one that follows the table.
        """
        self.settle()
        if record_changed:
            self.link_states.mark_changed(link_id)
            self._stale_notes.add(link_id)
            self._changed()
        record = self.link_states.records[link_id]
        before, state = self._state.item(link), record.state(self.topology.state.item(link))
        self._state[link] = state
        if state != before:
            self.seq += 1
        change = self._lookup.change(link, before, state)
        report: LinkReport = {
            "seq": self.seq,
            "time": timestamp(now_s),
            "kind": "link",
            "source": source,
            "link": link_id,
            "a": record.a.node,
            "b": record.b.node,
            "state": STATES[state],
            **change,
            "tree_weight": self._lookup.tree_weight,
            **self._circumstances(link_id, record, before, state),
            "message": "",
        }
        if self._router and before == UP != state:
            parts = change["outcome"] == "partitioned"
            report.update((router or self._router).detours(link, parts, is_urgent=True))  # type: ignore[typeddict-item]
        report["message"] = describe_link(report, self.topology.in_words) + self._postscript(
            link, record, before, state
        )
        if state != before:
            if UP in (before, state):
                self._unsettled = link, report
            self._publish(report)
        return report

    def _circumstances(self, link_id: str, record: LinkState, before: int, state: int) -> Circumstances:
        circumstances: Circumstances = {}
        if record.held and state == DOWN:
            circumstances["flapping"] = True
        if state == DOWN and record.has_lost_only_adjacency():
            circumstances["layer"] = "adjacency"
        if state == MAINTENANCE or (before == MAINTENANCE and state == UP):
            circumstances["planned"] = True
        if record.drained or record.drained_with:
            circumstances["drain"] = self.notes(link_id)["drain"]
        return circumstances

    def _postscript(self, link: int, record: LinkState, before: int, state: int) -> str:
        """What a report's message should say that its fields do not."""
        if before == DOWN and state == MAINTENANCE and self._table.last_on_cycle(link) < 0:
            return ", and the network stays split there, with no alert while the drain lasts"
        if record.drained_with:
            return f" (drained with {listing([' '.join(drain.whole) for drain in record.drained_with])})"
        if state != before:
            return ""
        if self.topology.state.item(link) != UP:
            return ", because the topology file says so"
        if record.a.down != record.b.down:
            return f" at {record.a.node if record.a.down else record.b.node}"
        return ""

    def settle(self) -> None:
        """Repair the table after the last event, and report the links whose protection changed."""
        if not self._unsettled:
            return
        link, cause = self._unsettled
        self._unsettled = None
        unprotected: Ints = NO_LINKS
        protected: Ints = NO_LINKS
        if cause["state"] != "up":
            unprotected = self._table.take_down(link)
        else:
            protected = self._table.bring_up(link)
            if cause["outcome"] == "rejoined":
                unprotected = np.array([link], np.int32)
        if not len(unprotected) and not len(protected):
            return
        report: ProtectionReport = {
            "seq": cause["seq"],
            "time": cause["time"],
            "kind": "protection",
            "cause": cause["link"],
            "unprotected": self._first_ids(unprotected, -self._table.count_smaller_sides(unprotected)),
            "unprotected_count": len(unprotected),
            "protected": self._first_ids(protected, np.zeros_like(protected)),
            "protected_count": len(protected),
            "message": "",
        }
        report["message"] = describe_protection(report)
        self._publish(report)

    def _first_ids(self, links: Ints, rank: Ints) -> list[str]:
        """The ids of the first few links by (rank, id)."""
        keys = rank.astype(np.int64) * 2**32 + self.topology.id_rank[links]
        first = np.argpartition(keys, MOST_NAMED)[:MOST_NAMED] if len(keys) > MOST_NAMED else np.arange(len(keys))
        return self.topology.ids.take(links[first[np.argsort(keys[first])]])
