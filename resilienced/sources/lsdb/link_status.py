"""Decide from the routers' LSDBs which links are up and which are down. The rest are not covered."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.status import Drift
from resilienced.kernel.solver import Ints, Mask
from resilienced.lsdb.comparison import LsdbComparison, MissingAdjacency
from resilienced.lsdb.drift import drift
from resilienced.lsdb.model import Lsdb
from resilienced.sources.lsdb.history import AdjacencyHistory, key_of
from resilienced.topology.model import Topology


class PolledLsdb(NamedTuple):
    """One router's LSDB, with the steady time at which it was asked for."""

    database: Lsdb
    asked_s: float


class RouterView(NamedTuple):
    """What one router's LSDB shows, besides the state of links."""

    drift: list[Drift]
    notes: list[str]
    reached: Ints
    """These are the nodes that it reaches. There are none if it lacks a failure that another router shows."""


class LinkStatus(NamedTuple):
    """What one round of polls shows of the topology's links."""

    links: Ints
    """These are the links that the LSDBs cover, in order. The next three have an item for each."""
    down: Mask
    bundled: Mask
    asked_s: NDArray[np.float64]
    ambiguous: list[tuple[list[int], int]]
    """Each item is some parallel links that nothing tells apart, and how many of them are up."""
    views: list[RouterView]


def link_status(
    topology: Topology, lsdbs: Sequence[PolledLsdb], before: AdjacencyHistory
) -> tuple[LinkStatus, AdjacencyHistory]:
    """Compare the LSDBs with the topology. Where routers disagree about one area, the down is taken to be newer."""
    comparisons = [LsdbComparison(topology, lsdb.database) for lsdb in lsdbs]
    states: dict[int, tuple[bool, bool, float]] = {}
    areas: dict[int, set[str]] = defaultdict(set)
    for comparison, lsdb in zip(comparisons, lsdbs, strict=True):
        for circuit, adjacency, _ in (*comparison.matches, *comparison.matches_through_switches):
            for link in circuit.links:
                states[link] = False, circuit.is_bundle, lsdb.asked_s
                areas[link] |= adjacency.areas
    history = before.extended(topology, areas, {node for each in comparisons for node in each.borders()})
    gone = set()
    for comparison, lsdb in zip(comparisons, lsdbs, strict=True):
        split_off = {
            segment for segment in comparison.segment_members if _is_split_off(segment, comparison, comparisons)
        }
        for absent in comparison.absent:
            if split_off.isdisjoint((absent.circuit.a, absent.circuit.b)) and _is_down(absent, comparison, history):
                states |= dict.fromkeys(absent.circuit.links, (True, absent.circuit.is_bundle, lsdb.asked_s))
                gone.add(absent.circuit.link_id)
    links = sorted(states)
    down, bundled, asked_s = np.array([states[link] for link in links]).reshape(-1, 3).T
    views = [_view(comparison, gone) for comparison in comparisons]
    ambiguous = [
        ([link for circuit in circuits for link in circuit.links if link not in states], n_up)
        for comparison in comparisons
        for circuits, n_up in comparison.ambiguous
    ]
    return LinkStatus(np.array(links, np.int32), down > 0, bundled > 0, asked_s, ambiguous, views), history


def _is_split_off(segment: int, comparison: LsdbComparison, comparisons: list[LsdbComparison]) -> bool:
    """Return whether some other router sees a larger part of a split LAN. Only the largest part is the segment."""
    ours = comparison.segment_members[segment]
    pieces = [each.segment_members[segment] for each in comparisons if segment in each.segment_members]
    return ours.isdisjoint(min(pieces, key=lambda piece: (-len(piece), min(piece))))


def _is_down(absent: MissingAdjacency, comparison: LsdbComparison, history: AdjacencyHistory) -> bool:
    """Return whether a link would be in this LSDB if it were up."""
    topology = comparison.topology
    if areas := {area for link in absent.circuit.links for area in history.areas.get(key_of(topology, link), ())}:
        return not areas.isdisjoint(absent.areas)
    if not any(absent.circuit.addresses) or set(topology.nodes.take(absent.inner_nodes)).issubset(history.borders):
        return False
    if comparison.database.protocol == "OSPF":  # Without addresses, parallel links go by guessed subnets.
        return comparison.database.has_addresses or not absent.has_parallel
    return absent.has_both_listed and not absent.has_parallel  # Level 2 does not say who is in level 1 too.


def _view(comparison: LsdbComparison, gone: set[str]) -> RouterView:
    database = comparison.database
    notes = comparison.notes() + [f"{database.origin}: {note}" for note in (*database.doubts, *database.tally.notes())]
    lags = any(match.circuit.link_id in gone for match in comparison.matches)
    return RouterView(list(drift(comparison)), notes, np.array([] if lags else list(comparison.reached), np.int32))
