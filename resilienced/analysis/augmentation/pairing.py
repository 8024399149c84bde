"""Pair the endpoints into links that leave no bridge between them, and that are short where locations are known.

The shortest such pairing is NP-hard to find. Each endpoint is first paired with a near one. Two links that a bridge
still separates then exchange endpoints, which covers all that they covered and the path between them too. This is
repeated until no such links are left.
"""

from collections import defaultdict

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks, Pair
from resilienced.analysis.augmentation.geography import UNKNOWN_CHORD, Points, chords
from resilienced.topology.columns import Indices

_NEAR = 200
"""At most this many endpoints are compared with each other, which keeps the work linear in their number."""


def pair_up(blocks: Blocks, trees: list[list[int]], points: Points) -> list[Pair]:
    """Pair the endpoints, which `trees` lists for each tree in depth-first order. `points` locates each block."""
    links = [_first_pairing(np.array(ends), points) for ends in trees]
    while True:
        region = blocks.joined_by(pairs := [(a, b) for each in links for a, b in each.tolist()])
        unfinished = [each for each in links if len(np.unique(region[each])) > 1]
        if not unfinished:
            return pairs
        for each in unfinished:
            _exchange_across(each, region[each[:, 0]], points)


def _first_pairing(ends: Indices, points: Points) -> Indices:
    """Return a row of two endpoints for each link. If their number is odd, one endpoint gets two links."""
    half = len(ends) // 2
    if np.isnan(points[ends]).all():  # Pairing each endpoint with the opposite one leaves no bridge.
        return np.column_stack([ends[: len(ends) - half], ends[half:]])
    links = [_pair_near(cluster, points) for cluster in _clusters(ends, points)]
    return np.concatenate(links)


def _clusters(ends: Indices, points: Points) -> list[Indices]:
    """Split the endpoints into geographic clusters. Only the last cluster may have an odd size."""
    if len(ends) <= _NEAR:
        return [ends]
    coordinates = np.nan_to_num(points[ends], nan=UNKNOWN_CHORD)
    ends = ends[np.argsort(coordinates[:, np.ptp(coordinates, axis=0).argmax()], kind="stable")]
    half = len(ends) // 4 * 2
    return _clusters(ends[:half], points) + _clusters(ends[half:], points)


def _pair_near(ends: Indices, points: Points) -> Indices:
    """Pair the nearest endpoints first, and then exchange endpoints for as long as that shortens the links."""
    length = chords(points[ends, None], points[ends])
    np.fill_diagonal(length, np.inf)
    ones, others = np.triu_indices(len(ends), 1)
    free, chosen = set(range(len(ends))), []
    for one, other in np.column_stack([ones, others])[np.argsort(length[ones, others], kind="stable")].tolist():
        if one in free and other in free:
            free -= {one, other}
            chosen.append((one, other))
    links = np.array(chosen + [(odd, length[odd].argmin()) for odd in free])
    for _ in range(_NEAR):
        a, b = links.T
        now = length[a, b][:, None] + length[a, b]
        gains = np.stack([now - length[a[:, None], x] - length[b[:, None], y] for x, y in ((a, b), (b, a))])
        gains[:, np.arange(len(a)), np.arange(len(a))] = 0
        is_crossed, one, other = np.unravel_index(gains.argmax(), gains.shape)
        if gains.max() < 1e-12:
            break
        _exchange(links, int(one), int(other), bool(is_crossed))
    paired: Indices = ends[links]
    return paired


def _exchange(links: Indices, one: int, other: int, is_crossed: bool) -> None:
    (a, b), (x, y) = links[one], links[other, ::-1] if is_crossed else links[other]
    links[one], links[other] = (a, x), (b, y)


def _exchange_across(links: Indices, region: Indices, points: Points) -> None:
    """Run one round, in which each region that has not yet had an exchange makes its cheapest with another region."""
    members = defaultdict(list)
    for at, label in enumerate(region.tolist()):
        members[label].append(at)
    is_free, reached = np.ones(len(links), np.bool_), set[int]()
    for label in sorted(members, key=lambda label: len(members[label])):
        if label in reached:
            continue
        ones = np.array(members[label][:_NEAR])
        near = np.arange(max(ones[0] - _NEAR, 0), min(ones[0] + _NEAR, len(links)))
        if not reached:  # The first region searches everywhere, so that every round makes progress.
            near = np.flatnonzero(region != label)[: 50 * _NEAR]
        others = near[is_free[near] & (region[near] != label)]
        if not len(others):
            continue
        (a, b), (x, y) = points[links[ones].T][:, :, None], points[links[others].T]
        costs = np.stack([chords(a, x) + chords(b, y), chords(a, y) + chords(b, x)]) - chords(a, b) - chords(x, y)
        is_crossed, one, other = np.unravel_index(costs.argmin(), costs.shape)
        _exchange(links, ones[one], others[other], bool(is_crossed))
        is_free[[ones[one], others[other]]] = False
        reached |= {label, region.item(others[other])}
