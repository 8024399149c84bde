"""The live network: observations in, reports out.

An event is answered from the stored table and published first. The table is repaired afterwards, by
`settle`, which the owner should call once the answer is on its way. Everything that reads the table
settles first, so no answer ever comes from a stale one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resilienced.analysis.snapshot import Row, Snapshot, build_table, first_nodes
from resilienced.documents import reports
from resilienced.documents.reports import MOST_NAMED, Report, timestamp
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS, Table
from resilienced.monitor.ledger import Damping, Ledger, Record
from resilienced.support.errors import Refused
from resilienced.support.text import count, listing, quote
from resilienced.topology.model import DOWN, MAINTENANCE, STATES, UP, Topology


class Observation(NamedTuple):
    link: int
    down: bool
    source: str
    end: int | None = None
    """0 for end a, 1 for end b, None for both."""
    at_s: float | None = None
    """When it was seen, if that was not just now."""
    explicit: bool = False
    """An operator's word, which overrides flap damping."""


class Prepared(NamedTuple):
    """A topology with its table, built aside so that taking it on is quick."""

    topology: Topology
    table: Table
    tree_units: int
    out: list[str]


def prepare(topology: Topology, out: list[str]) -> Prepared:
    """Build the table for a topology, less the links named. Any thread may do this."""
    live = topology.state == UP
    live[[link for link in map(topology.ids.find, out) if link >= 0]] = False
    table = build_table(topology, live)
    table.adjacency  # noqa: B018 (Built now, so that the first event does not pay for it.)
    return Prepared(topology, table, topology.weights.total_units(table.in_tree), out)


class Monitor:
    def __init__(
        self,
        prepared: Prepared,
        publish: Callable[[Report], None],
        now_s: float,
        ledger: Ledger | None = None,
        damping: Damping | None = None,
        seq: int = 0,
    ) -> None:
        self.ledger = ledger or Ledger()
        self.seq = seq
        self._damping = damping or Damping()
        self._publish = publish
        self._unsettled: tuple[int, Report] | None = None
        self._snapshot: Snapshot | None = None
        self.adopt(prepared, now_s)

    def adopt(self, prepared: Prepared, now_s: float) -> None:
        """Switch to a topology, catching up with whatever happened while it was being prepared."""
        self.settle()
        self.topology, self._table, self._tree_units, _ = prepared
        self._state = self.topology.state.copy()
        self._snapshot = None
        self.ledger.follow_renames(self.topology, now_s)
        self._notes: dict[str, Row] = {}
        caught_up = False
        for link_id in self.ledger.out.union(prepared.out):
            if (link := self.topology.ids.find(link_id)) >= 0:
                record = self.ledger.open(self.topology, link, link_id, now_s)
                self._update_notes(link_id)
                self._state[link] = record.state(self.topology.state.item(link))
                if self._table.live[link] != (self._state[link] == UP):
                    (self._table.take_down if self._table.live[link] else self._table.bring_up)(link)
                    caught_up = True
        if caught_up:
            self._tree_units = self.topology.weights.total_units(self._table.in_tree)

    @property
    def settled(self) -> bool:
        return self._unsettled is None

    @property
    def table(self) -> Table:
        self.settle()
        return self._table

    def state(self, link: int) -> str:
        return STATES[self._state.item(link)]

    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            notes = self._notes.copy()
            self._snapshot = Snapshot(self.topology, self._state.copy(), self.table.copy(), notes, self.seq)
        return self._snapshot

    def notes(self, link_id: str) -> Row:
        """Why a link is out, beyond what the file says."""
        return self._notes.get(link_id, {})

    def _update_notes(self, link_id: str) -> None:
        if link_id not in self.ledger.out:
            self._notes.pop(link_id, None)
            return
        record = self.ledger.records[link_id]
        notes: Row = {
            "down_at": [end.node for end in (record.a, record.b) if end.down],
            "flapping": record.held,
        }
        if record.down:
            notes["since"] = timestamp(record.changed_s)
        if record.drained:
            until = None if record.drain_until_s is None else timestamp(record.drain_until_s)
            notes["drain"] = {"until": until, "reason": record.drain_reason}
        self._notes[link_id] = notes

    def observe(self, seen: Observation, now_s: float) -> Report:
        link_id, record = self._open(seen.link, now_s)
        was_down = record.down
        ends = (record.a, record.b) if seen.end is None else (record.b if seen.end else record.a,)
        changed = record.observe(ends, seen.down, now_s, seen.at_s)
        if record.down != was_down:
            record.changed_s = now_s
            if record.down and not record.drained and not seen.explicit:
                record.count_down(now_s, self._damping)
        if seen.explicit and not seen.down:
            record.held, record.recent_downs_s = False, ()
        if seen.down:  # Even a repeat is stored: after a restart, its time must still outrank a stale up.
            self.ledger.unsaved.add(link_id)
        return self._report(seen.link, link_id, seen.source, now_s, changed or seen.explicit)

    def drain(self, link: int, now_s: float, for_s: float | None, reason: str, force: bool) -> Report:
        if self.table.is_bridge(link) and not force:
            side = self._table.smaller_side(link)
            names = listing(first_nodes(self.topology, side), len(side))
            raise Refused(
                f"draining {quote(self.topology.ids[link])} would cut off {count(len(side), 'node')} ({names}); "
                "restore another path first, or force it"
            )
        link_id, record = self._open(link, now_s)
        record.drained, record.drain_reason = True, reason
        record.drain_until_s = None if for_s is None else now_s + for_s
        return self._report(link, link_id, "api", now_s, True)

    def undrain(self, link: int, now_s: float, source: str = "api") -> Report:
        link_id, record = self._open(link, now_s)
        record.drained, record.drain_until_s, record.drain_reason = False, None, ""
        return self._report(link, link_id, source, now_s, True)

    def tick(self, now_s: float) -> None:
        """End the drains and holds that have run their time."""
        for link_id in sorted(self.ledger.timed):
            record = self.ledger.records[link_id]
            drain_over = record.drain_until_s is not None and now_s >= record.drain_until_s
            quiet = record.held and now_s - record.changed_s >= self._damping.quiet_s
            if not (drain_over or quiet) or (link := self.topology.ids.find(link_id)) < 0:
                continue
            if quiet:
                record.held, record.recent_downs_s = False, ()
                self._report(link, link_id, "timer", now_s, True)
            if drain_over:
                self.undrain(link, now_s, "timer")
        self.ledger.expire(self.topology, now_s)

    def announce(self, kind: str, fields: Row, now_s: float) -> Report:
        """Publish a report that is not about one link."""
        self.settle()
        self.seq += 1
        self._snapshot = None
        report = {"seq": self.seq, "time": timestamp(now_s), "kind": kind, **fields}
        report["tree_weight"] = self.topology.weights.number(self._tree_units)  # Events may have come since.
        self._publish(report)
        return report

    def _open(self, link: int, now_s: float) -> tuple[str, Record]:
        link_id = self.topology.ids[link]
        return link_id, self.ledger.open(self.topology, link, link_id, now_s)

    def _report(self, link: int, link_id: str, source: str, now_s: float, record_changed: bool) -> Report:
        self.settle()
        record, in_file = self.ledger.records[link_id], self.topology.state.item(link)
        if record_changed:
            self.ledger.file(link_id)
            self._update_notes(link_id)
            self._snapshot = None
        before, state = self._state.item(link), record.state(in_file)
        self.seq += state != before
        report: Report = {
            "seq": self.seq,
            "time": timestamp(now_s),
            "kind": "link",
            "source": source,
            "link": link_id,
            "a": record.a.node,
            "b": record.b.node,
            "state": STATES[state],
            "outcome": "unchanged" if state == before else "still_out",
            "replacement": None,
            "cost_increase": None,
            "nodes_cut_off": 0,
        }
        if (state == UP) != (before == UP):
            (self._look_up_return if state == UP else self._look_up_loss)(link, report)
            self._unsettled = link, report
        self._state[link] = state
        report["tree_weight"] = self.topology.weights.number(self._tree_units)
        if record.held and state == DOWN:
            report["flapping"] = True
        if state == MAINTENANCE or (before, state) == (MAINTENANCE, UP):
            report["planned"] = True
        if record.drained:
            report["drain"] = self.notes(link_id)["drain"]
        report["message"] = reports.describe_link(report)
        if (before, state) == (DOWN, MAINTENANCE) and self._table.last_on_cycle(link) < 0:
            report["message"] += ", and the network stays split there, with no alert while the drain lasts"
        if state != before:
            self._publish(report)
        elif in_file != UP:
            report["message"] += ", because the topology file says so"
        elif record.a.down != record.b.down:
            report["message"] += f" at {record.a.node if record.a.down else record.b.node}"
        return report

    def _look_up_loss(self, link: int, report: Report) -> None:
        table, weights = self._table, self.topology.weights
        replacement = table.replacement.item(link)
        if not table.in_tree[link]:
            report["outcome"] = "spare_lost"
        elif replacement < 0:
            side = table.smaller_side(link)
            self._tree_units -= weights.units(link)
            report.update(outcome="partitioned", nodes_cut_off=len(side), cut_off=first_nodes(self.topology, side))
        else:
            increase = weights.units(replacement) - weights.units(link)
            self._tree_units += increase
            report["outcome"], report["replacement"] = "replaced", self.topology.ids[replacement]
            report["cost_increase"] = weights.number(increase)

    def _look_up_return(self, link: int, report: Report) -> None:
        last, weights = self._table.last_on_cycle(link), self.topology.weights
        if last == link:
            report["outcome"] = "spare_restored"
        elif last < 0:
            self._tree_units += weights.units(link)
            report["outcome"] = "rejoined"
        else:
            self._tree_units += weights.units(link) - weights.units(last)
            report["outcome"], report["displaced"] = "restored", self.topology.ids[last]

    def settle(self) -> None:
        """Repair the table after the last event, and report the links whose protection changed."""
        if not self._unsettled:
            return
        (link, cause), self._unsettled = self._unsettled, None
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
        report = {
            "seq": cause["seq"],
            "time": cause["time"],
            "kind": "protection",
            "cause": cause["link"],
            "unprotected": self._first_ids(unprotected, -self._table.count_smaller_sides(unprotected)),
            "unprotected_count": len(unprotected),
            "protected": self._first_ids(protected, np.zeros_like(protected)),
            "protected_count": len(protected),
        }
        report["message"] = reports.describe_protection(report)
        self._publish(report)

    def _first_ids(self, links: Ints, rank: Ints) -> list[str]:
        """The ids of the first few links by (rank, id)."""
        keys = rank.astype(np.int64) * 2**32 + self.topology.id_rank[links]
        first = np.argpartition(keys, MOST_NAMED)[:MOST_NAMED] if len(keys) > MOST_NAMED else np.arange(len(keys))
        return self.topology.ids.take(links[first[np.argsort(keys[first])]])
