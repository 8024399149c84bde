"""What has been heard about each link, and what operators have asked for.

Records are filed by link id and outlive topologies, so a link that leaves the file and returns is
still down.
"""

from dataclasses import dataclass
from typing import NamedTuple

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

    def observe(self, ends: tuple[End, ...], down: bool, now_s: float, at_s: float | None) -> bool:
        """Note an observation made at `at_s`, or just now, and say whether any end changed."""
        changed = False
        for end in ends:
            # An observation held from the future means that our clock was set back.
            if at_s is None or at_s > end.seen_s or end.seen_s > now_s or (at_s == end.seen_s and not down):
                changed |= end.down != down
                end.down, end.seen_s = down, now_s if at_s is None else min(at_s, now_s)
        return changed

    def count_down(self, now_s: float, damping: Damping) -> None:
        recent = (*(at_s for at_s in self.recent_downs_s if now_s - at_s < damping.window_s), now_s)
        self.recent_downs_s = recent[-damping.downs :] if damping.downs else ()
        self.held |= 0 < damping.downs <= len(recent)


class Ledger:
    def __init__(self, records: dict[str, Record] | None = None) -> None:
        self.records = records or {}
        """Least recently touched first."""
        self.out = {link_id for link_id, record in self.records.items() if record.out}
        self.timed = {link_id for link_id in self.out if self._is_timed(self.records[link_id])}
        self.unsaved: set[str] = set()
        """Ids whose records were changed or forgotten, for whoever stores them."""
        self._absent: set[str] = set()

    @staticmethod
    def _is_timed(record: Record) -> bool:
        return record.held or record.drain_until_s is not None

    def open(self, topology: Topology, link: int, link_id: str, now_s: float) -> Record:
        """A link's record, its ends matched with the link's as the topology now has them."""
        a, b = topology.ends(link)
        record = self.records.pop(link_id, None) or Record(End(a, ""), End(b, ""))
        self.records[link_id] = record
        if record.a.node != a and record.b.node != b and (record.a.node == b or record.b.node == a):
            record.a, record.b = record.b, record.a
        self._absent.discard(link_id)
        if (record.a.node == a) != (record.b.node == b):
            moved = record.b if record.a.node == a else record.a
            if topology.nodes.find(moved.node) >= 0:  # Not renamed but recabled, so its news is of another port.
                moved.down, moved.seen_s = False, 0
                self.file(link_id)
        record.a.node, record.a.port = a, topology.ports[2 * link]
        record.b.node, record.b.port = b, topology.ports[2 * link + 1]
        record.touched_s = now_s
        return record

    def file(self, link_id: str) -> None:
        """Take note that a record changed."""
        record = self.records[link_id]
        (self.out.add if record.out else self.out.discard)(link_id)
        (self.timed.add if self._is_timed(record) else self.timed.discard)(link_id)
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
                self.file(new_id)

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
