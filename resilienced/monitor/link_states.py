"""What is known of each link: its observations, its flap damping and its drains. This is what a restart keeps.

Records are filed by link id. At a reload, `state_migration.py` moves those of links that are down to wherever the links
now are. The rest matter little, and are replaced when their id is found to mean another link.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.incidents import NodeOrGroupDrain
from resilienced.api_types.links import Drained, Notes
from resilienced.monitor.drains import Drain, Drains
from resilienced.monitor.observations import EndState, Observation
from resilienced.support.text import timestamp
from resilienced.topology.link_identity import Endpoint, LinkKey
from resilienced.topology.model import DOWN, MAINTENANCE, UP, Topology

FORGET_AFTER_S = 7 * 24 * 3600


class Damping(NamedTuple):
    """A link that goes down `downs` times in `window_s` is held down until it is quiet for `quiet_s`."""

    downs: int = 6
    window_s: float = 300
    quiet_s: float = 120


@dataclass(slots=True)
class LinkState:
    """The record of one link's observations and flaps. Its times are on the steady clock."""

    a: EndState
    b: EndState
    touched_s: float = 0
    changed_s: float = 0
    recent_downs_s: tuple[float, ...] = ()
    held: bool = False

    @property
    def down(self) -> bool:
        return self.a.down or self.b.down

    def has_lost_only_adjacency(self) -> bool:
        return not self.a.is_port_down() and not self.b.is_port_down() and self.down

    def key(self, link_id: str, absent: bool = False) -> LinkKey:
        return LinkKey(link_id, Endpoint(self.a.node, self.a.port), Endpoint(self.b.node, self.b.port), absent)

    def apply(self, seen: Observation, now_s: float) -> bool:
        """Record an observation, and say whether it changed anything."""
        if seen.explicit and not seen.down and seen.end is None:
            self.a.clear(now_s)
            self.b.clear(now_s)
            return True
        if seen.end is None or (seen.signal == "adjacency" and not seen.down):  # An adjacency takes both ends.
            return self.a.apply(seen, now_s) | self.b.apply(seen, now_s)
        return (self.b if seen.end else self.a).apply(seen, now_s)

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


class LinkStates:
    """Every link's record and every drain. Adding `wall_offset_s` to one of their times gives the time of day."""

    def __init__(
        self,
        records: dict[str, LinkState] | None = None,
        absent: list[tuple[str, LinkState]] | None = None,
        drains: list[Drain] | None = None,
        wall_offset_s: float = 0,
    ) -> None:
        self.records = dict(sorted((records or {}).items(), key=lambda item: item[1].touched_s))
        """The least recently touched come first."""
        self.absent = absent or []
        """These links left the file while they were down. Other links may have their ids now."""
        self.drains, self.wall_offset_s = Drains(drains), wall_offset_s
        self.held = {link_id for link_id, record in self.records.items() if record.held}
        self.down = self.held | {link_id for link_id, record in self.records.items() if record.down}
        self.unsaved: set[str] = set()
        """The records of these ids were changed or forgotten since the store last took them."""
        self.absent_is_unsaved = False

    def open(self, topology: Topology, link: int, link_id: str, now_s: float) -> LinkState:
        """Return a link's record, which is new if the last of that id was of other ports."""
        a, b = topology.ends(link)
        a_port, b_port = topology.port_label(2 * link), topology.port_label(2 * link + 1)
        record = self.records.pop(link_id, None)
        if not record or (record.a.node, record.a.port, record.b.node, record.b.port) != (a, a_port, b, b_port):
            record = LinkState(EndState(a, a_port), EndState(b, b_port))
        self.records[link_id] = record
        record.touched_s = now_s
        return record

    def find(self, key: LinkKey) -> LinkState | None:
        record = self.records.get(key.link_id)
        return record if record and record.key(key.link_id) == key else None

    def state(self, link_id: str, in_file: int) -> int:
        """Combine what is known of a link with the state that the topology file gives it."""
        if link_id in self.drains.by_link or in_file == MAINTENANCE:
            return MAINTENANCE
        return DOWN if link_id in self.down or in_file == DOWN else UP

    def states(self, link_ids: list[str], in_file: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Do as `state` does for many links, several times faster."""
        is_drained = np.fromiter(map(self.drains.by_link.__contains__, link_ids), np.bool_, len(link_ids))
        is_down = np.fromiter(map(self.down.__contains__, link_ids), np.bool_, len(link_ids))
        return np.where(is_drained, MAINTENANCE, np.where(is_down & (in_file == UP), DOWN, in_file))

    def out(self) -> set[str]:
        """Return the ids of the links that are down, held or drained."""
        return self.down.union(self.drains.by_link)

    def keys_of_down(self) -> list[LinkKey]:
        return [self.records[link_id].key(link_id) for link_id in sorted(self.down)]

    def mark_changed(self, link_id: str) -> None:
        record = self.records[link_id]
        self.down.discard(link_id)
        self.held.discard(link_id)
        if record.held:
            self.held.add(link_id)
        if record.held or record.down:
            self.down.add(link_id)
        self.unsaved.add(link_id)

    def store_again(self, link_ids: Iterable[str]) -> None:
        """Mark some records as unsaved, and with them every drain and the absent links."""
        self.unsaved.update(link_ids)
        self.drains.unsaved.update(self.drains.by_id)
        self.absent_is_unsaved = True

    def forget(self, link_id: str) -> LinkState:
        self.down.discard(link_id)
        self.held.discard(link_id)
        self.unsaved.add(link_id)
        return self.records.pop(link_id)

    def set_absent(self, absent: list[tuple[str, LinkState]]) -> None:
        self.absent_is_unsaved |= absent != self.absent
        self.absent = absent

    def expire(self, now_s: float, limit: int = 100) -> None:
        """Forget a few records that have lain untouched, unless they keep a link down."""
        if self.absent and now_s - self.absent[0][1].touched_s >= FORGET_AFTER_S:
            self.set_absent([each for each in self.absent if now_s - each[1].touched_s < FORGET_AFTER_S])
        for _ in range(min(limit, len(self.records))):
            link_id, record = next(iter(self.records.items()))
            if now_s - record.touched_s < FORGET_AFTER_S:
                return
            if link_id in self.down:
                self.touch(link_id, now_s)
            else:
                self.forget(link_id)

    def touch(self, link_id: str, now_s: float) -> None:
        self.records[link_id] = self.records.pop(link_id)
        self.records[link_id].touched_s = now_s
        self.unsaved.add(link_id)

    def timestamp(self, steady_s: float) -> str:
        return timestamp(steady_s + self.wall_offset_s)

    def describe(self, drain: Drain) -> Drained:
        """Give a drain's end and reason as users see them."""
        return {"until": None if drain.until_s is None else self.timestamp(drain.until_s), "reason": drain.reason}

    def notes(self, link_id: str) -> Notes:
        """Say why a link is out. The result is empty if neither an observation nor a drain keeps it out."""
        if link_id not in self.down and link_id not in self.drains.by_link:
            return {}
        notes: Notes = {"down_at": [], "flapping": link_id in self.held}
        if link_id in self.down and (record := self.records[link_id]).down:
            notes["down_at"] = [end.node for end in (record.a, record.b) if end.down]
            notes["since"] = self.timestamp(record.changed_s)
            notes["layers"] = sorted(record.a.layers_down() | record.b.layers_down(), reverse=True)
        if drains := self.drains.of_link(link_id):
            last_to_end = max(drains, key=lambda drain: inf if drain.until_s is None else drain.until_s)
            notes["drain"] = self.describe(last_to_end)
        if any(drain.kind != "link" for drain in drains):
            notes["drains"] = [{"kind": drain.kind, "name": drain.name, **self.describe(drain)} for drain in drains]
        return notes

    def update_notes(self, notes: dict[str, Notes], link_ids: set[str]) -> None:
        """Bring some links' notes up to date. Those that are only drained, and by the same drains, share theirs."""
        by_link, down = self.drains.by_link, link_ids & self.down
        drained = list(filter(by_link.__contains__, link_ids - down))
        drain_ids = list(map(by_link.__getitem__, drained))
        shared = {each: self.notes(link_id) for each, link_id in dict(zip(drain_ids, drained, strict=True)).items()}
        notes.update(zip(drained, map(shared.__getitem__, drain_ids), strict=True))
        notes.update((link_id, self.notes(link_id)) for link_id in down)
        for link_id in link_ids.difference(drained, down):
            notes.pop(link_id, None)

    def node_and_group_drains(self) -> list[NodeOrGroupDrain]:
        link_ids = self.drains.link_ids
        rows: list[NodeOrGroupDrain] = [
            {"kind": drain.kind, "name": drain.name, **self.describe(drain), "links_count": len(link_ids[drain.id])}
            for drain in self.drains.by_id.values()
            if drain.kind != "link" and not drain.absent
        ]
        return sorted(rows, key=lambda row: (row["kind"], row["name"]))
