"""Carry outages and drains from one topology to the next, and say where that could not be done."""

from typing import Any

from resilienced.api_types.reports import StateChange
from resilienced.api_types.values import MAX_NAMED, ElementKind
from resilienced.monitor.drains import Drain
from resilienced.monitor.link_states import LinkState, LinkStates
from resilienced.monitor.observations import EndState
from resilienced.topology.link_identity import Endpoint, LinkKey, LinkMapping, Successor

_Outcome = tuple[ElementKind, bool, str, str]
"""This is a kind, whether it was absent and its old name, with the new name or the reason for the loss."""


class StateMigration:
    """One move of the link states to a new topology. A port's state follows the port, and a drain follows the link."""

    def __init__(self, links: LinkStates, mapping: LinkMapping, now_s: float) -> None:
        self._links, self._mapping, self._topology, self._now_s = links, mapping, mapping.new, now_s
        self._moved: list[_Outcome] = []
        self._lost: list[_Outcome] = []

    def run(self) -> StateChange:
        # All leave before any arrives, since one's new name may be another's old one.
        drains = self._links.drains.take_all(self._topology)
        self._rename_observers()
        self._move_records(drained={drain.link_key for drain in drains})
        for drain in sorted(drains, key=lambda drain: drain.absent):
            self._move_drain(drain)
        change: StateChange = {}
        if moved := _rows(self._moved, "to"):
            change |= {"state_moved": moved[:MAX_NAMED], "state_moved_count": len(moved)}
        if lost := _rows(self._lost, "reason"):
            change |= {"state_lost": lost[:MAX_NAMED], "state_lost_count": len(lost)}
        return change

    def _move_drain(self, drain: Drain) -> None:
        if (name := drain.name_after(self._mapping)) is not None:
            if name != drain.name:
                self._moved.append((drain.kind, drain.absent, drain.name, name))
            drain = drain._replace(name=name, absent=False)
        elif drain.link_key and max(self._mapping.of(drain.link_key)) >= 0:
            self._lose(drain.link_key, "it was drained, and no one link has its ports now")
            return
        elif not drain.absent:
            self._lost.append((drain.kind, False, drain.name, "it left the file while drained"))
            link_key = drain.link_key._replace(absent=True) if drain.link_key else None
            drain = drain._replace(touched_s=self._now_s, absent=True, link_key=link_key)
        if drain.id not in self._links.drains.by_id:
            self._links.drains.add(drain, self._topology)

    def _rename_observers(self) -> None:
        def renamed(observer: str) -> str:
            node = self._mapping.node(observer)
            return self._topology.nodes[node] if node >= 0 else observer

        for link_id in self._links.down:
            record = self._links.records[link_id]
            for end in (record.a, record.b):
                if end.losses:
                    end.losses = {renamed(observer): loss for observer, loss in end.losses.items()}
                    self._links.unsaved.add(link_id)

    def _move_records(self, drained: set[LinkKey | None]) -> None:
        links, absent = self._links, []
        # A drained link that is up keeps its record too, so that a stale down is still rejected after the drain.
        keys = {*links.keys_of_down(), *(key for key in drained if key and links.find(key))}
        leaving = [(key, links.forget(key.link_id)) for key in sorted(keys) if self._moves(key)]
        for key, record in [(record.key(link_id, absent=True), record) for link_id, record in links.absent] + leaving:
            if max(successor := self._mapping.of(key)) >= 0:
                self._move_record(key, record, successor)
                continue
            absent.append((key.link_id, record))
            if not key.absent:
                record.touched_s = self._now_s
                self._lose(key, f"it left the file while {'drained' if key in drained else 'down'}")
        links.set_absent(absent)

    def _moves(self, key: LinkKey) -> bool:
        """Return whether a link's record no longer fits the link of that id."""
        link, a, b = self._mapping.of(key)
        if link < 0 or LinkKey.of(self._topology, link) != key:
            return True
        record = self._links.records[key.link_id]
        return not all(
            self._mapping.keeps_bundle(key, endpoint, end)
            for endpoint, end, observed in ((key.a, a, record.a), (key.b, b, record.b))
            if observed.has_bundle_readings()
        )

    def _move_record(self, key: LinkKey, record: LinkState, successor: Successor) -> None:
        now_down = set()
        for endpoint, observed, end in ((key.a, record.a, successor.a), (key.b, record.b, successor.b)):
            if self._move_end(key, endpoint, observed, end, record.changed_s):
                now_down.add(end // 2)
        if successor.is_same_circuit:
            link_id, new = self._open(successor.link)
            new.held, new.recent_downs_s, new.changed_s = record.held, record.recent_downs_s, record.changed_s
            self._links.mark_changed(link_id)
            if new.held:
                now_down.add(successor.link)
        elif record.held:
            self._lose(key, "it was held down for flapping, and has been recabled")
        for link_id in self._topology.ids.take(sorted(now_down)):
            if link_id != key.link_id:
                self._moved.append(("link", key.absent, key.link_id, link_id))

    def _move_end(self, key: LinkKey, endpoint: Endpoint, observed: EndState, end: int, changed_s: float) -> bool:
        """Move what was observed at one end to the end that now has its port. Say whether that keeps a link down."""
        where = f"{endpoint.node} {endpoint.port}".strip()
        if end < 0:
            if observed.down:
                self._lose(key, f"it was down at {where}, where it no longer ends")
            return False
        if observed.has_bundle_readings() and not self._mapping.keeps_bundle(key, endpoint, end):
            was_down = observed.down
            observed.leave_bundle()
            if was_down and not observed.down:
                self._lose(key, f"its bundle was down at {where}, and it has left that bundle")
        if self._topology.node_at(end ^ 1) not in self._topology.segments and observed.losses:
            was_down, observed.losses = observed.down, {}
            if was_down and not observed.down:
                self._lose(key, f"its segment had lost {where}, which is no longer on one")
        link_id, new = self._open(end // 2)
        if observed.down and not new.down:
            new.changed_s = changed_s
        (new.b if end % 2 else new.a).merge(observed)
        self._links.mark_changed(link_id)
        return observed.down

    def _open(self, link: int) -> tuple[str, LinkState]:
        link_id = self._topology.ids[link]
        return link_id, self._links.open(self._topology, link, link_id, self._now_s)

    def _lose(self, key: LinkKey, reason: str) -> None:
        self._lost.append(("link", key.absent, key.link_id, reason))


def _rows(outcomes: list[_Outcome], field: str) -> list[Any]:
    """List each outcome once, as a report has them: returning links, other links by id, then nodes and groups."""
    unique = list(dict.fromkeys(outcomes))
    links = sorted((each for each in unique if each[0] == "link"), key=lambda each: (not each[1], each[2]))
    others = [{"kind": kind, "link": name, field: text} for kind, _, name, text in unique if kind != "link"]
    return [{"link": name, field: text} for _, _, name, text in links] + others
