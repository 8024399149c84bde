"""What has been heard about each link, and what operators have asked for.

Records are filed by link id. At a reload, `following.py` moves those of links that are out to wherever the links now
are. The rest matter little, and are replaced when their id is found to mean another link.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from resilienced.api_types.links import DrainOf, Notes
from resilienced.monitor.drains import Drain, Whole, terms
from resilienced.monitor.observations import EndState, Observation
from resilienced.support.text import timestamp
from resilienced.topology.link_identity import Endpoint, LinkKey
from resilienced.topology.model import DOWN, MAINTENANCE, UP, Topology

FORGET_AFTER_S = 7 * 24 * 3600
ABSENT, DRAINS = "absent", "drains"
"""The keys that these two lists are stored under, so they must not change."""


class Damping(NamedTuple):
    """A link that goes down `downs` times in `window_s` is held down until it is quiet for `quiet_s`."""

    downs: int = 6
    window_s: float = 300
    quiet_s: float = 120


@dataclass(slots=True)
class LinkState:
    a: EndState
    b: EndState
    touched_s: float = 0
    changed_s: float = 0
    recent_downs_s: tuple[float, ...] = ()
    held: bool = False
    drained: bool = False
    drain_until_s: float | None = None
    drain_reason: str = ""
    drained_with: tuple[Drain, ...] = ()
    """The drains of its nodes and groups, which the ledger stores apart."""

    @property
    def down(self) -> bool:
        return self.a.down or self.b.down

    @property
    def out(self) -> bool:
        return self.down or self.held or self.drained or bool(self.drained_with)

    def state(self, in_file: int) -> int:
        if self.drained or self.drained_with or in_file == MAINTENANCE:
            return MAINTENANCE
        return DOWN if self.down or self.held or in_file == DOWN else UP

    @property
    def timed(self) -> bool:
        """Whether time alone can change its state."""
        return self.held or self.drain_until_s is not None

    def has_lost_only_adjacency(self) -> bool:
        return not self.a.is_port_down() and not self.b.is_port_down() and self.down

    def place(self, link_id: str, absent: bool = False) -> LinkKey:
        return LinkKey(link_id, Endpoint(self.a.node, self.a.port), Endpoint(self.b.node, self.b.port), absent)

    def notes(self, link_id: str) -> Notes:
        down_at = [end.node for end in (self.a, self.b) if end.down]
        notes: Notes = {"down_at": down_at, "flapping": self.held}
        if down_at:
            notes["since"] = timestamp(self.changed_s)
            notes["layers"] = sorted(self.a.layers_down() | self.b.layers_down(), reverse=True)
        if self.drained or self.drained_with:
            drains = [(self.drain_until_s, self.drain_reason)] if self.drained else []
            drains += [(drain.until_s, drain.reason) for drain in self.drained_with]
            notes["drain"] = terms(*max(drains, key=lambda drain: inf if drain[0] is None else drain[0]))
        if self.drained_with:
            own: DrainOf = {"kind": "link", "name": link_id, **terms(self.drain_until_s, self.drain_reason)}
            notes["drains"] = [own] if self.drained else []
            for drain in self.drained_with:
                notes["drains"].append({"kind": drain.kind, "name": drain.name, **terms(drain.until_s, drain.reason)})
        return notes

    def hear(self, seen: Observation, now_s: float) -> bool:
        """Take note of an observation, and say whether it was news."""
        if seen.explicit and not seen.down and seen.end is None:
            self.a.clear(now_s)
            self.b.clear(now_s)
            return True
        if seen.end is None or (seen.signal == "adjacency" and not seen.down):  # An adjacency takes both ends.
            return self.a.hear(seen, now_s) | self.b.hear(seen, now_s)
        return (self.b if seen.end else self.a).hear(seen, now_s)

    def count_down(self, now_s: float, damping: Damping) -> None:
        """Hold the link if it has now gone down too often."""
        if not damping.downs:
            self.recent_downs_s = ()
            return
        recent = (*(at_s for at_s in self.recent_downs_s if 0 <= now_s - at_s < damping.window_s), now_s)
        self.recent_downs_s = recent[-damping.downs :]
        if len(recent) >= damping.downs:
            self.held = True

    def release(self) -> None:
        self.held, self.recent_downs_s = False, ()

    def shift(self, by_s: float) -> None:
        """Move every time, because the clock has moved."""
        self.a.shift(by_s)
        self.b.shift(by_s)
        self.touched_s += by_s
        self.changed_s += by_s
        self.recent_downs_s = tuple(at_s + by_s for at_s in self.recent_downs_s)
        if self.drain_until_s is not None:
            self.drain_until_s += by_s


class LinkStates:
    def __init__(
        self,
        records: dict[str, LinkState] | None = None,
        absent: list[tuple[str, LinkState]] | None = None,
        drains: list[Drain] | None = None,
    ) -> None:
        self.records = records or {}
        """Least recently touched first."""
        self.absent = absent or []
        """Links that left the file while they were out, with their ids, which other links may have now."""
        self.out = {link_id for link_id, record in self.records.items() if record.out}
        self.timed = {link_id for link_id in self.out if self.records[link_id].timed}
        self.unsaved: set[str] = set()
        """Ids whose records were changed or forgotten, for whoever stores them."""
        self.drains: dict[Whole, Drain] = {drain.whole: drain for drain in drains or ()}
        self.unsaved_lists: set[str] = set()
        """Which of ABSENT and DRAINS were changed. Each is stored whole."""

    def open(self, topology: Topology, link: int, link_id: str, now_s: float) -> LinkState:
        """A link's record, which is new if the last of that id was of other ports."""
        a, b = topology.ends(link)
        a_port, b_port = topology.port_label(2 * link), topology.port_label(2 * link + 1)
        record = self.records.pop(link_id, None)
        if not record or (record.a.node, record.a.port, record.b.node, record.b.port) != (a, a_port, b, b_port):
            record = LinkState(EndState(a, a_port), EndState(b, b_port))
        self.records[link_id] = record
        record.touched_s = now_s
        return record

    def find(self, topology: Topology, link: int) -> LinkState | None:
        place = LinkKey.of(topology, link)
        record = self.records.get(place.link_id)
        return record if record and record.place(place.link_id) == place else None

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

    def forget(self, link_id: str) -> LinkState:
        self.out.discard(link_id)
        self.timed.discard(link_id)
        self.unsaved.add(link_id)
        return self.records.pop(link_id)

    def places(self) -> list[LinkKey]:
        """Of the links that are out."""
        return [self.records[link_id].place(link_id) for link_id in sorted(self.out)]

    def keep_absent(self, link_id: str, record: LinkState) -> None:
        self.absent.append((link_id, record))
        self.unsaved_lists.add(ABSENT)

    def take_absent(self) -> list[tuple[LinkKey, LinkState]]:
        taken, self.absent = self.absent, []
        if taken:
            self.unsaved_lists.add(ABSENT)
        return [(record.place(link_id, absent=True), record) for link_id, record in taken]

    def add_drain(self, drain: Drain, topology: Topology, now_s: float) -> None:
        """Note the drain of a node or group, also in the record of each of its links."""
        self.drains[drain.whole] = drain
        self.unsaved_lists.add(DRAINS)
        links = [] if drain.absent else topology.links_of(drain.kind, drain.name).tolist()
        drain.link_ids = tuple(topology.ids.take(links))
        for link, link_id in zip(links, drain.link_ids, strict=True):
            record = self.open(topology, link, link_id, now_s)
            record.drained_with = tuple(sorted((*record.drained_with, drain), key=lambda each: each.whole))
            self.mark_changed(link_id)

    def remove_drain(self, whole: Whole) -> Drain | None:
        if drain := self.drains.pop(whole, None):
            self.unsaved_lists.add(DRAINS)
            for link_id in drain.link_ids:
                record = self.records[link_id]
                record.drained_with = tuple(each for each in record.drained_with if each is not drain)
                self.mark_changed(link_id)
        return drain

    def shift(self, by_s: float) -> None:
        for record in (*self.records.values(), *(each for _, each in self.absent)):
            record.shift(by_s)
        for drain in self.drains.values():
            drain.shift(by_s)
            self.unsaved_lists.add(DRAINS)
        self.unsaved |= self.out
        if self.absent:
            self.unsaved_lists.add(ABSENT)

    def catch_up_with_clock(self, now_s: float) -> float:
        """After a restart: bring back the records that lie in the future, and say how far the furthest did."""
        furthest_s = 0.0
        for link_id in self.out:
            if (ahead_s := self.records[link_id].touched_s - now_s) > 1:
                self.records[link_id].shift(-ahead_s)
                self.unsaved.add(link_id)
                furthest_s = max(furthest_s, ahead_s)
        for drain in self.drains.values():
            if (ahead_s := drain.touched_s - now_s) > 1:
                drain.shift(-ahead_s)
                furthest_s = max(furthest_s, ahead_s)
        return furthest_s

    def expire(self, now_s: float, most: int = 100) -> None:
        """Forget a few records that have lain untouched, unless they keep a link out."""
        if self.absent and now_s - self.absent[0][1].touched_s >= FORGET_AFTER_S:
            self.absent = [each for each in self.absent if now_s - each[1].touched_s < FORGET_AFTER_S]
            self.unsaved_lists.add(ABSENT)
        for _ in range(min(most, len(self.records))):
            link_id, record = next(iter(self.records.items()))
            if now_s - record.touched_s < FORGET_AFTER_S:
                return
            if record.out:
                self.touch(link_id, now_s)
            else:
                self.forget(link_id)

    def touch(self, link_id: str, now_s: float) -> None:
        self.records[link_id] = self.records.pop(link_id)
        self.records[link_id].touched_s = now_s
        self.unsaved.add(link_id)
