"""Decide which reports of a lost neighbour on a segment point to a failed link.

A router that loses a neighbour has observed the failure of that neighbour's link. But one whose own link has failed
loses them all, and its reports would take healthy links down. So a loss is suspect, and does not count, if its observer
failed at about that time, or before.
"""

from collections import defaultdict
from collections.abc import Sequence

from resilienced.monitor.link_states import LinkStates
from resilienced.monitor.observations import EndState, NeighbourLoss
from resilienced.topology.link_identity import LinkKey
from resilienced.topology.model import Topology

_BEFORE_SILENCE_S = 60
"""Routers notice one silent failure at different times, up to a dead interval apart."""
_BEFORE_PORT_S = 10
"""A router knows of its own port at once, but may report its neighbours first."""


def reassess_segment(topology: Topology, links: LinkStates, link: int) -> list[tuple[str, bool]]:
    """Reassess the losses on a link's segment. Return each other link that has any, and whether it was down before."""
    segment = min(topology.segments & {topology.a.item(link), topology.b.item(link)}, default=-1)
    ends, others = [], []
    for end in topology.ends_at(segment) if segment >= 0 else ():
        if record := links.find(LinkKey.of(topology, end // 2)):
            ends.append(record.a if end % 2 else record.b)
            if ends[-1].losses and end // 2 != link:
                others.append((topology.ids[end // 2], record.down))
        else:
            ends.append(EndState(topology.nodes[topology.node_at(end ^ 1)], ""))
    _mark_suspect(ends)
    return others


def _mark_suspect(ends: Sequence[EndState]) -> None:
    """Given the routers' ends of a segment's links, mark each loss as suspect or not."""
    parted: dict[str, set[str]] = defaultdict(set)
    lost_s: dict[str, float] = {}
    for end in ends:
        for observer, loss in end.losses.items():
            parted[end.node].add(observer)
            parted[observer].add(end.node)
            lost_s[end.node] = min(loss.seen_s, lost_s.get(end.node, loss.seen_s))
    attached = {end.node for end in ends if _suspect_from(end) is None}
    detached_s = {end.node: _suspect_from(end) for end in ends if end.node not in attached}

    for end in ends:
        for observer, loss in list(end.losses.items()):
            from_s = detached_s.get(observer)
            if from_s is None and observer in lost_s and len(parted[observer]) > len(parted[end.node]):
                from_s = lost_s[observer] - _BEFORE_SILENCE_S
            if from_s is not None:
                end.losses[observer] = NeighbourLoss(loss.seen_s, loss.suspect or loss.seen_s > from_s)
            elif loss.suspect and observer not in lost_s:
                del end.losses[observer]  # The observer is back. What it reported while it was away was never true.
            else:
                end.losses[observer] = NeighbourLoss(loss.seen_s)


def _suspect_from(end: EndState) -> float | None:
    """If an end is down by itself, return the time from which its router's losses may be due to that."""
    since_s = min((reading.seen_s for reading in end.readings.values() if reading.down), default=None)
    if since_s is None:
        return None
    return since_s - (_BEFORE_PORT_S if end.is_port_down() else _BEFORE_SILENCE_S)
