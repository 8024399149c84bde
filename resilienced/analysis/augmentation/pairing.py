"""Pairing the ends into links that leave no bridge between them, and that are short where places are known.

The shortest such pairing is NP-hard to find. Ends are first paired with near ones. Two links that a bridge still parts
then exchange ends, which covers all that they did and the way between them too, until none are left.
"""

from collections import defaultdict

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks, Pair
from resilienced.analysis.augmentation.geography import UNKNOWN, Points, chords
from resilienced.topology.columns import Indices

_NEAR = 200
"""How many ends are compared with each other, so that the work grows no faster than their number."""


def pair_up(blocks: Blocks, trees: list[list[int]], places: Points) -> list[Pair]:
    """`trees` has the ends in each tree, in depth-first order, and `places` a point for each block."""
    links = [_first_pairing(np.array(ends), places) for ends in trees]
    while True:
        region = blocks.joined_by(pairs := [(a, b) for each in links for a, b in each.tolist()])
        unfinished = [each for each in links if len(np.unique(region[each])) > 1]
        if not unfinished:
            return pairs
        for each in unfinished:
            _exchange_across(each, region[each[:, 0]], places)


def _first_pairing(ends: Indices, places: Points) -> Indices:
    """A row for each link. Of an odd number of ends, one has two links."""
    half = len(ends) // 2
    if np.isnan(places[ends]).all():  # Each end with the one opposite leaves no bridge.
        return np.column_stack([ends[: len(ends) - half], ends[half:]])
    links = [_pair_near(cell, places) for cell in _cells(ends, places)]
    return np.concatenate(links)


def _cells(ends: Indices, places: Points) -> list[Indices]:
    """Sets of ends that lie together. Only the last may be odd."""
    if len(ends) <= _NEAR:
        return [ends]
    points = np.nan_to_num(places[ends], nan=UNKNOWN)
    ends = ends[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
    half = len(ends) // 4 * 2
    return _cells(ends[:half], places) + _cells(ends[half:], places)


def _pair_near(ends: Indices, places: Points) -> Indices:
    """Nearest first, and then exchange ends for as long as that shortens them."""
    length = chords(places[ends, None], places[ends])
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


def _exchange_across(links: Indices, region: Indices, places: Points) -> None:
    """One round: each region that no other has reached yet makes its cheapest exchange with another."""
    members = defaultdict(list)
    for at, label in enumerate(region.tolist()):
        members[label].append(at)
    is_free, reached = np.ones(len(links), np.bool_), set[int]()
    for label in sorted(members, key=lambda label: len(members[label])):
        if label in reached:
            continue
        ones = np.array(members[label][:_NEAR])
        near = np.arange(max(ones[0] - _NEAR, 0), min(ones[0] + _NEAR, len(links)))
        if not reached:  # The first looks everywhere, so that every round makes headway.
            near = np.flatnonzero(region != label)[: 50 * _NEAR]
        others = near[is_free[near] & (region[near] != label)]
        if not len(others):
            continue
        (a, b), (x, y) = places[links[ones].T][:, :, None], places[links[others].T]
        costs = np.stack([chords(a, x) + chords(b, y), chords(a, y) + chords(b, x)]) - chords(a, b) - chords(x, y)
        is_crossed, one, other = np.unravel_index(costs.argmin(), costs.shape)
        _exchange(links, ones[one], others[other], bool(is_crossed))
        is_free[[ones[one], others[other]]] = False
        reached |= {label, region.item(others[other])}
