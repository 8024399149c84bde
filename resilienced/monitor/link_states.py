"""What is known of each link: its observations, its flap damping and its drains. This is what a restart keeps.

Records are filed by link id. At a reload, `state_migration.py` moves those of links that are down to wherever the links
now are. The rest matter little, and are replaced when their id is found to mean another link.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.incidents import NodeOrGroupDrain
from resilienced.api_types.links import Drained, Notes
from resilienced.kernel.solver import Ints
from resilienced.monitor.drains import Drain, Drains, drain_notes, until_and_reason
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

    def state(self, link: int, link_id: str, in_file: int) -> int:
        """Combine what is known of a link with the state that the topology file gives it."""
        if self.drains.covers(link) or in_file == MAINTENANCE:
            return MAINTENANCE
        return DOWN if link_id in self.down or in_file == DOWN else UP

    def states(self, topology: Topology, links: Ints) -> NDArray[np.uint8]:
        """Return the states of many links at once."""
        state = topology.state.copy()
        state[self.drains.n_covering > 0] = MAINTENANCE
        # Only a link that is down can still be wrong, so go through whichever of the two lists is shorter.
        for link_id in self.down if len(self.down) < len(links) else topology.ids.take(links):
            link = topology.ids.find(link_id)
            state[link] = self.state(link, link_id, state.item(link))
        return state[links]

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
        return until_and_reason(drain, self.wall_offset_s)

    def down_notes(self, link_id: str) -> Notes:
        """Say what was observed of a link that is down or held."""
        notes: Notes = {"down_at": [], "flapping": link_id in self.held}
        if link_id in self.down and (record := self.records[link_id]).down:
            notes["down_at"] = [end.node for end in (record.a, record.b) if end.down]
            notes["since"] = self.timestamp(record.changed_s)
            notes["layers"] = sorted(record.a.layers_down() | record.b.layers_down(), reverse=True)
        return notes

    def drain_notes(self, topology: Topology, link: int) -> Notes:
        return drain_notes(self.drains.by_id, self.wall_offset_s, topology, link) if self.drains.covers(link) else {}

    def node_and_group_drains(self) -> list[NodeOrGroupDrain]:
        links = self.drains.links
        rows: list[NodeOrGroupDrain] = [
            {"kind": drain.kind, "name": drain.name, **self.describe(drain), "links_count": len(links[drain.id])}
            for drain in self.drains.by_id.values()
            if drain.kind != "link" and not drain.absent
        ]
        return sorted(rows, key=lambda row: (row["kind"], row["name"]))
