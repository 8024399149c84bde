"""Links' records and drains as they are stored: JSON, with times of day in place of steady times.

Up to schema 2, a link's own drain was three more items of its record. Schema 1 also had the port layer alone.
"""

from typing import Any, get_args

from resilienced.api_types.values import ElementKind
from resilienced.monitor.drains import Drain
from resilienced.monitor.link_states import LinkState
from resilienced.monitor.observations import EndState, NeighbourLoss, Reading
from resilienced.topology.link_identity import Endpoint, LinkKey

DAMAGE = (ValueError, TypeError, LookupError, OverflowError, AttributeError, RecursionError)
"""Reading a damaged record raises one of these."""


def dump_record(record: LinkState, offset_s: float) -> list[Any]:
    times = (
        record.touched_s + offset_s,
        record.changed_s + offset_s,
        [at_s + offset_s for at_s in record.recent_downs_s],
    )
    return [_dump_end(record.a, offset_s), _dump_end(record.b, offset_s), *times, record.held]


def _dump_end(end: EndState, offset_s: float) -> list[Any]:
    readings = {key: [down, seen_s + offset_s] for key, (down, seen_s) in end.readings.items()}
    losses = {observer: [seen_s + offset_s, suspect] for observer, (seen_s, suspect) in end.losses.items()}
    return [end.node, end.port, readings, losses, max(end.cleared_s + offset_s, 0)]


def dump_drain(drain: Drain, offset_s: float) -> list[Any]:
    until_s = None if drain.until_s is None else drain.until_s + offset_s
    return [drain.kind, drain.name, until_s, drain.reason, drain.touched_s + offset_s, drain.absent, drain.link_key]


class StateDecoder:
    """Collects the records and drains of one database, of any schema, with their times on the steady clock.

    A drain or outage that was last stored in what is now the future goes on as if that had been just now.
    """

    def __init__(self, now_s: float, wall_offset_s: float) -> None:
        self._now_s, self._offset_s = now_s, wall_offset_s
        self.records: dict[str, LinkState] = {}
        self.absent: list[tuple[str, LinkState]] = []
        self.drains: list[Drain] = []
        self.ahead_s = 0.0
        """The furthest of them lay this far in the future."""

    def add_record(self, link_id: str, stored: Any, absent: bool = False) -> None:
        record = _load_record(stored[:6], self._offset_s)
        touched_s = stored[2]
        if record.down or record.held:
            record = _load_record(stored[:6], self._offset_for(touched_s))
        drained, until_s, reason = stored[6:] or (False, None, "")
        if drained:
            self.add_drain(["link", link_id, until_s, reason, touched_s, absent, record.key(link_id, absent)])
        if not absent:
            self.records[link_id] = record
        elif record.down or record.held:
            self.absent.append((link_id, record))

    def add_drain(self, stored: Any) -> None:
        kind, name, until_s, reason, touched_s, absent = stored[:6]
        if kind not in get_args(ElementKind):
            raise ValueError(kind)
        offset_s = self._offset_for(touched_s)
        until_s = None if until_s is None else until_s - offset_s
        key = None
        if kind == "link":
            link_id, a, b, _ = stored[6]
            key = LinkKey(str(link_id), Endpoint(*map(str, a)), Endpoint(*map(str, b)), bool(absent))
        self.drains.append(Drain(kind, str(name), until_s, str(reason), touched_s - offset_s, bool(absent), key))

    def _offset_for(self, touched_s: float) -> float:
        if (ahead_s := touched_s - self._offset_s - self._now_s) <= 1:
            return self._offset_s
        self.ahead_s = max(self.ahead_s, ahead_s)
        return self._offset_s + ahead_s


def _load_record(stored: Any, offset_s: float) -> LinkState:
    a, b, touched_s, changed_s, recent_downs_s, held = stored
    times = touched_s - offset_s, changed_s - offset_s, tuple(at_s - offset_s for at_s in recent_downs_s)
    return LinkState(_load_end(a, offset_s), _load_end(b, offset_s), *times, bool(held))


def _load_end(stored: Any, offset_s: float) -> EndState:
    if len(stored) == 4:  # Schema 1.
        stored = [*stored[:2], {"port": stored[2:]}, {}, 0]
    node, port, readings, losses, cleared_s = stored
    return EndState(
        str(node),
        str(port),
        {key: Reading(bool(down), seen_s - offset_s) for key, (down, seen_s) in readings.items()},
        {observer: NeighbourLoss(seen_s - offset_s, bool(suspect)) for observer, (seen_s, suspect) in losses.items()},
        cleared_s - offset_s,
    )
