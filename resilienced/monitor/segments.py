"""Whom to believe on a segment.

A router that loses a neighbour speaks of the neighbour's link. But one whose own link has failed loses them all, and
its word would take healthy links down. So a loss is doubted if its witness failed at about that time, or before.
"""

from collections import defaultdict
from collections.abc import Sequence

from resilienced.monitor.observations import EndState, NeighbourLoss

_BEFORE_SILENCE_S = 60
"""Routers notice one silent failure at different times, up to a dead interval apart."""
_BEFORE_PORT_S = 10
"""A router knows of its own port at once, but may tell of its neighbours first."""


def weigh_losses(ends: Sequence[EndState]) -> None:
    """Given the routers' ends of a segment's links, mark each loss as doubted or not."""
    parted: dict[str, set[str]] = defaultdict(set)
    lost_s: dict[str, float] = {}
    for end in ends:
        for witness, loss in end.losses.items():
            parted[end.node].add(witness)
            parted[witness].add(end.node)
            lost_s[end.node] = min(loss.seen_s, lost_s.get(end.node, loss.seen_s))
    attached = {end.node for end in ends if _doubtful_from(end) is None}
    detached_s = {end.node: _doubtful_from(end) for end in ends if end.node not in attached}

    for end in ends:
        for witness, loss in list(end.losses.items()):
            from_s = detached_s.get(witness)
            if from_s is None and witness in lost_s and len(parted[witness]) > len(parted[end.node]):
                from_s = lost_s[witness] - _BEFORE_SILENCE_S
            if from_s is not None:
                end.losses[witness] = NeighbourLoss(loss.seen_s, loss.doubted or loss.seen_s > from_s)
            elif loss.doubted and witness not in lost_s:
                del end.losses[witness]  # The witness is back. What it said while it was away was never true.
            else:
                end.losses[witness] = NeighbourLoss(loss.seen_s)


def _doubtful_from(end: EndState) -> float | None:
    """If an end is down by itself, the time from which its router's losses may be due to that."""
    since_s = min((reading.seen_s for reading in end.readings.values() if reading.down), default=None)
    if since_s is None:
        return None
    return since_s - (_BEFORE_PORT_S if end.is_port_down() else _BEFORE_SILENCE_S)
