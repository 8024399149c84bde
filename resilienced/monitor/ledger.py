"""What has been heard about each link, and what operators have asked for.

Records are filed by link id and outlive topologies, so a link that leaves the file and returns is
still down.
"""

from dataclasses import dataclass
from typing import NamedTuple

from resilienced.documents.links import Notes
from resilienced.support.text import timestamp
from resilienced.topology.model import DOWN, MAINTENANCE, UP, Topology

FORGET_AFTER_S = 7 * 24 * 3600


class Damping(NamedTuple):
    """A link that goes down `downs` times in `window_s` is held down until it is quiet for `quiet_s`."""

    downs: int = 6
    window_s: float = 300
    quiet_s: float = 120


@dataclass(slots=True)
class End:
    node: str
    port: str
    down: bool = False
    seen_s: float = 0

    def is_outdated_by(self, down: bool, at_s: float, now_s: float) -> bool:
        """The later observation counts, and of two at one time, the up."""
        clock_was_set_back = self.seen_s > now_s
        return clock_was_set_back or at_s > self.seen_s or (at_s == self.seen_s and not down)


@dataclass(slots=True)
class Record:
    a: End
    b: End
    touched_s: float = 0
    changed_s: float = 0
    recent_downs_s: tuple[float, ...] = ()
    held: bool = False
    drained: bool = False
    drain_until_s: float | None = None
    drain_reason: str = ""

    @property
    def down(self) -> bool:
        return self.a.down or self.b.down

    @property
    def out(self) -> bool:
        return self.down or self.held or self.drained

    def state(self, in_file: int) -> int:
        if self.drained or in_file == MAINTENANCE:
            return MAINTENANCE
        return DOWN if self.down or self.held or in_file == DOWN else UP

    @property
    def timed(self) -> bool:
        """Whether time alone can change its state."""
        return self.held or self.drain_until_s is not None

    def notes(self) -> Notes:
        notes: Notes = {"down_at": [end.node for end in (self.a, self.b) if end.down], "flapping": self.held}
        if self.down:
            notes["since"] = timestamp(self.changed_s)
        if self.drained:
            until = None if self.drain_until_s is None else timestamp(self.drain_until_s)
            notes["drain"] = {"until": until, "reason": self.drain_reason}
        return notes

    def observe(self, side: int | None, down: bool, now_s: float, at_s: float | None) -> bool:
        """Note an observation of end a (0), end b (1) or both, made at `at_s` or just now. Say if any end changed."""
        ends = [self.a, self.b]
        if side is not None:
            ends = [ends[side]]
        changed = False
        for end in ends:
            if at_s is None or end.is_outdated_by(down, at_s, now_s):
                changed = changed or end.down != down
                end.down = down
                end.seen_s = now_s if at_s is None else min(at_s, now_s)
        return changed

    def count_down(self, now_s: float, damping: Damping) -> None:
        """Hold the link if it has now gone down too often."""
        if not damping.downs:
            self.recent_downs_s = ()
            return
        recent = (*(at_s for at_s in self.recent_downs_s if now_s - at_s < damping.window_s), now_s)
        self.recent_downs_s = recent[-damping.downs :]
        if len(recent) >= damping.downs:
            self.held = True

    def release(self) -> None:
        self.held, self.recent_downs_s = False, ()


class Ledger:
    def __init__(self, records: dict[str, Record] | None = None) -> None:
        self.records = records or {}
        """Least recently touched first."""
        self.out = {link_id for link_id, record in self.records.items() if record.out}
        self.timed = {link_id for link_id in self.out if self.records[link_id].timed}
        self.unsaved: set[str] = set()
        """Ids whose records were changed or forgotten, for whoever stores them."""
        self._absent: set[str] = set()

    def open(self, topology: Topology, link: int, link_id: str, now_s: float) -> Record:
        """A link's record, its ends matched with the link's as the topology now has them."""
        a, b = topology.ends(link)
        record = self.records.pop(link_id, None) or Record(End(a, ""), End(b, ""))
        self.records[link_id] = record
        if record.a.node != a and record.b.node != b and (record.a.node == b or record.b.node == a):
            record.a, record.b = record.b, record.a
        self._absent.discard(link_id)
        a_stays, b_stays = record.a.node == a, record.b.node == b
        if a_stays != b_stays:
            moved = record.b if a_stays else record.a
            if topology.nodes.find(moved.node) >= 0:  # Not renamed but recabled, so its news is of another port.
                moved.down, moved.seen_s = False, 0
                self.mark_changed(link_id)
        record.a.node, record.a.port = a, topology.ports[2 * link]
        record.b.node, record.b.port = b, topology.ports[2 * link + 1]
        record.touched_s = now_s
        return record

    def mark_changed(self, link_id: str) -> None:
        record = self.records[link_id]
        if record.out:
            self.out.add(link_id)
        else:
            self.out.discard(link_id)
        if record.timed:
            self.timed.add(link_id)
        else:
            self.timed.discard(link_id)
        self.unsaved.add(link_id)

    def forget(self, link_id: str) -> Record:
        self._absent.discard(link_id)
        self.out.discard(link_id)
        self.timed.discard(link_id)
        self.unsaved.add(link_id)
        return self.records.pop(link_id)

    def follow_renames(self, topology: Topology, now_s: float) -> None:
        """Move the record of a link that is out, and no longer in the file, to the link now on its ports."""
        for link_id in sorted(self.out):
            record = self.records[link_id]
            if topology.ids.find(link_id) >= 0 or (link := _link_on_ports(topology, record)) < 0:
                continue
            if (new_id := topology.ids[link]) not in self.out:
                self.records[new_id] = self.forget(link_id)
                self.open(topology, link, new_id, now_s)
                self.mark_changed(new_id)

    def expire(self, topology: Topology, now_s: float, most: int = 100) -> None:
        """Forget a few records that have lain untouched, unless they keep a link of the topology out."""
        for _ in range(min(most, len(self.records))):
            link_id, record = next(iter(self.records.items()))
            if now_s - record.touched_s < FORGET_AFTER_S:
                return
            if record.out and (link := topology.ids.find(link_id)) >= 0:
                self.open(topology, link, link_id, now_s)
            elif record.out and link_id not in self._absent:
                # It may only just have left the file, so it gets a whole period from now.
                self._absent.add(link_id)
                self.records[link_id] = self.records.pop(link_id)
                record.touched_s = now_s
            else:
                self.forget(link_id)


def _link_on_ports(topology: Topology, record: Record) -> int:
    for end in (record.a, record.b):
        if end.port and (node := topology.nodes.find(end.node)) >= 0:
            try:
                link = topology.find_port(node, [end.port]) // 2
            except LookupError:
                continue
            if end.down or set(topology.ends(link)) == {record.a.node, record.b.node}:
                return link
    return -1
