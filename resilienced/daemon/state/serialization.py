"""Links' records and drains as they are stored: JSON, whose shape goes with the database's schema."""

import json
from typing import Any, get_args

from resilienced.api_types.values import NodeOrGroupKind
from resilienced.monitor.drains import Drain
from resilienced.monitor.link_states import LinkState
from resilienced.monitor.observations import EndState, NeighbourLoss, Reading

DAMAGE = (ValueError, TypeError, AttributeError, RecursionError)
"""What reading a damaged record raises."""


def dump_record(record: LinkState) -> list[Any]:
    timing = [record.touched_s, record.changed_s, record.recent_downs_s, record.held]
    return [
        _dump_end(record.a),
        _dump_end(record.b),
        *timing,
        record.drained,
        record.drain_until_s,
        record.drain_reason,
    ]


def _dump_end(end: EndState) -> list[Any]:
    readings = {key: [down, seen_s] for key, (down, seen_s) in end.readings.items()}  # Lists encode faster.
    return [end.node, end.port, readings, end.losses, end.cleared_s]


def load_record(stored: Any, schema: int) -> LinkState:
    a, b, touched_s, changed_s, recent_downs_s, held, drained, drain_until_s, drain_reason = stored
    load_end = _load_end_1 if schema == 1 else _load_end
    return LinkState(
        load_end(*a),
        load_end(*b),
        float(touched_s),
        float(changed_s),
        tuple(map(float, recent_downs_s)),
        bool(held),
        bool(drained),
        None if drain_until_s is None else float(drain_until_s),
        str(drain_reason),
    )


def load_absent(text: str, schema: int) -> list[tuple[str, LinkState]]:
    return [(str(link_id), load_record(stored, schema)) for link_id, stored in json.loads(text)]


def dump_drain(drain: Drain) -> list[Any]:
    return [drain.kind, drain.name, drain.until_s, drain.reason, drain.touched_s, drain.absent]


def load_drains(text: str) -> list[Drain]:
    drains = []
    for kind, name, until_s, reason, touched_s, absent in json.loads(text):
        if kind not in get_args(NodeOrGroupKind):
            raise ValueError(kind)
        until_s = None if until_s is None else float(until_s)
        drains.append(Drain(kind, str(name), until_s, str(reason), float(touched_s), bool(absent)))
    return drains


def _load_end(node: str, port: str, readings: Any, losses: Any, cleared_s: float) -> EndState:
    return EndState(
        str(node),
        str(port),
        {key: Reading(bool(down), float(seen_s)) for key, (down, seen_s) in readings.items()},
        {witness: NeighbourLoss(float(seen_s), bool(doubted)) for witness, (seen_s, doubted) in losses.items()},
        float(cleared_s),
    )


def _load_end_1(node: str, port: str, down: bool, seen_s: float) -> EndState:
    """Schema 1 had the port layer alone."""
    return _load_end(node, port, {"port": (down, seen_s)}, {}, 0)
