"""Carry outages and drains from one topology to the next, and say where that could not be done."""

from resilienced.api_types.reports import StateChange, StateLost, StateMoved
from resilienced.api_types.values import MOST_NAMED
from resilienced.monitor.drains import Drain
from resilienced.monitor.link_states import LinkState, LinkStates
from resilienced.monitor.observations import EndState
from resilienced.topology.link_identity import Endpoint, LinkKey, LinkMapping, Successor


class StateMigration:
    def __init__(self, link_states: LinkStates, mapping: LinkMapping, now_s: float) -> None:
        self._link_states, self._mapping, self._topology, self._now_s = link_states, mapping, mapping.new, now_s
        self._moved: list[StateMoved] = []
        self._lost: list[StateLost] = []

    def run(self) -> StateChange:
        link_states = self._link_states
        drains = [drain for whole in list(link_states.drains) if (drain := link_states.remove_drain(whole))]
        self._rename_witnesses()
        # All leave before any arrives, since one's new id may be another's old one.
        leaving = [(place, link_states.forget(place.link_id)) for place in link_states.places() if self._moves(place)]
        if self._mapping.old:  # Otherwise there is no telling a link that returns from one that never left.
            leaving = link_states.take_absent() + leaving
        for place, record in leaving:
            successor = self._mapping.of(place)
            if max(successor) >= 0:
                self._hand_over(place, record, successor)
            elif place.absent:
                link_states.keep_absent(place.link_id, record)
            else:
                record.touched_s = self._now_s
                link_states.keep_absent(place.link_id, record)
                self._lose(place, f"it left the file while {'drained' if record.drained else 'down'}")
        for drain in sorted(drains, key=lambda drain: drain.absent):
            self._follow_drain(drain)
        change: StateChange = {}
        if self._moved:
            change |= {"state_moved": self._moved[:MOST_NAMED], "state_moved_count": len(self._moved)}
        if self._lost:
            change |= {"state_lost": self._lost[:MOST_NAMED], "state_lost_count": len(self._lost)}
        return change

    def _follow_drain(self, drain: Drain) -> None:
        """An absent one is known by its name alone."""
        was_absent, name = drain.absent, None
        if self._topology.names_of(drain.kind).find(drain.name) >= 0:
            name = drain.name
        elif not was_absent:
            number = self._mapping.node(drain.name) if drain.kind == "node" else self._mapping.group(drain.name)
            name = self._topology.names_of(drain.kind)[number] if number >= 0 else None
        if name is None and not was_absent:
            drain.touched_s = self._now_s
            self._lost.append({"kind": drain.kind, "link": drain.name, "reason": "it left the file while drained"})
        elif name is not None and name != drain.name:
            self._moved.append({"kind": drain.kind, "link": drain.name, "to": name})
        drain.name, drain.absent = name or drain.name, name is None
        if drain.whole not in self._link_states.drains:
            self._link_states.add_drain(drain, self._topology, self._now_s)

    def _rename_witnesses(self) -> None:
        def renamed(witness: str) -> str:
            node = self._mapping.node(witness)
            return self._topology.nodes[node] if node >= 0 else witness

        for link_id in self._link_states.out:
            record = self._link_states.records[link_id]
            for end in (record.a, record.b):
                if end.losses:
                    end.losses = {renamed(witness): loss for witness, loss in end.losses.items()}
                    self._link_states.unsaved.add(link_id)

    def _moves(self, place: LinkKey) -> bool:
        link, a, b = self._mapping.of(place)
        if link < 0 or LinkKey.of(self._topology, link) != place:
            return True
        record = self._link_states.records[place.link_id]
        return not all(
            self._mapping.keeps_bundle(place, spot, end)
            for spot, end, heard in ((place.a, a, record.a), (place.b, b, record.b))
            if heard.has_bundle_news()
        )

    def _hand_over(self, place: LinkKey, record: LinkState, successor: Successor) -> None:
        heirs = set()
        for spot, heard, end in ((place.a, record.a, successor.a), (place.b, record.b, successor.b)):
            if self._hand_over_end(place, spot, heard, end, record.changed_s):
                heirs.add(end // 2)
        if record.held and not successor.is_same_circuit:
            self._lose(place, "it was held down for flapping, and has been recabled")
        if record.drained and successor.link < 0:
            self._lose(place, "it was drained, and no one link has its ports now")
        elif record.drained or successor.is_same_circuit:
            link_id, heir = self._open(successor.link)
            if record.drained:
                heir.drained, heir.drain_until_s, heir.drain_reason = True, record.drain_until_s, record.drain_reason
            if successor.is_same_circuit:
                heir.held, heir.recent_downs_s, heir.changed_s = record.held, record.recent_downs_s, record.changed_s
            self._link_states.mark_changed(link_id)
            if heir.drained or heir.held:
                heirs.add(successor.link)
        for link_id in self._topology.ids.take(sorted(heirs)):
            if link_id != place.link_id:
                self._moved.append({"link": place.link_id, "to": link_id})

    def _hand_over_end(self, place: LinkKey, spot: Endpoint, heard: EndState, end: int, changed_s: float) -> bool:
        """Say whether an end that is down was handed over."""
        where = f"{spot.node} {spot.port}".strip()
        if end < 0:
            if heard.down:
                self._lose(place, f"it was down at {where}, where it no longer ends")
            return False
        if heard.has_bundle_news() and not self._mapping.keeps_bundle(place, spot, end):
            was_down = heard.down
            heard.leave_bundle()
            if was_down and not heard.down:
                self._lose(place, f"its bundle was down at {where}, and it has left that bundle")
        if self._topology.node_at(end ^ 1) not in self._topology.segments and heard.losses:
            was_down, heard.losses = heard.down, {}
            if was_down and not heard.down:
                self._lose(place, f"its segment had lost {where}, which is no longer on one")
        link_id, heir = self._open(end // 2)
        if heard.down and not heir.down:
            heir.changed_s = changed_s
        (heir.b if end % 2 else heir.a).take_over(heard)
        self._link_states.mark_changed(link_id)
        return heard.down

    def _open(self, link: int) -> tuple[str, LinkState]:
        link_id = self._topology.ids[link]
        return link_id, self._link_states.open(self._topology, link, link_id, self._now_s)

    def _lose(self, place: LinkKey, reason: str) -> None:
        self._lost.append({"link": place.link_id, "reason": reason})
