"""Which links the routers' databases say are up, and which down. For the rest, they do not speak."""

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
from resilienced.topology.model import Topology


class PolledLsdb(NamedTuple):
    database: Lsdb
    asked_s: float
    """By the monotonic clock."""


class AdjacencyHistory(NamedTuple):
    """What earlier polls showed. It is kept over restarts."""

    areas: dict[str, list[str]]
    """By `key_of`, for each link that has had an adjacency, the areas that it was last in."""
    borders: list[str]
    """The nodes that have had areas that were not shown. One may stop saying so when its last link there fails."""


class RouterView(NamedTuple):
    """What one router's database shows, besides the state of links."""

    drift: list[Drift]
    notes: list[str]
    reached: Ints
    """The nodes that it reaches; none, if another router knows of a failure that this one does not."""


class LinkStatus(NamedTuple):
    links: Ints
    """Those that the routers speak for, in order. The next three have an item for each."""
    down: Mask
    bundled: Mask
    asked_s: NDArray[np.float64]
    unsure: list[tuple[list[int], int]]
    """Links that nothing tells apart, and how many of them are up."""
    views: list[RouterView]


def key_of(topology: Topology, link: int) -> str:
    """With the nodes, since an id may pass to some other link."""
    return "\n".join([*sorted(topology.ends(link)), topology.ids[link]])


def link_of(topology: Topology, key: str) -> int:
    """-1 if there is none."""
    link = topology.ids.find(key.split("\n", 2)[-1])
    return link if link >= 0 and key_of(topology, link) == key else -1


def link_status(
    topology: Topology, answers: Sequence[PolledLsdb], before: AdjacencyHistory
) -> tuple[LinkStatus, AdjacencyHistory]:
    """Where routers disagree about one area, the down is taken for the newer word."""
    comparisons = [LsdbComparison(topology, answer.database) for answer in answers]
    verdicts: dict[int, tuple[bool, bool, float]] = {}
    areas: dict[int, set[str]] = defaultdict(set)
    for comparison, answer in zip(comparisons, answers, strict=True):
        for circuit, adjacency, _ in (*comparison.matches, *comparison.by_way_of_switches):
            for link in circuit.links:
                verdicts[link] = False, circuit.is_bundle, answer.asked_s
                areas[link] |= adjacency.areas
    seen = _add_to(before, topology, areas, {node for each in comparisons for node in each.borders()})
    gone = set()
    for comparison, answer in zip(comparisons, answers, strict=True):
        lesser = {segment for segment in comparison.joined if _is_split_off(segment, comparison, comparisons)}
        for absent in comparison.absent:
            if lesser.isdisjoint((absent.circuit.a, absent.circuit.b)) and _is_down(absent, comparison, seen):
                verdicts |= dict.fromkeys(absent.circuit.links, (True, absent.circuit.is_bundle, answer.asked_s))
                gone.add(absent.circuit.link_id)
    links = sorted(verdicts)
    down, bundled, asked_s = np.array([verdicts[link] for link in links]).reshape(-1, 3).T
    views = [_view(comparison, gone) for comparison in comparisons]
    unsure = [
        ([link for circuit in circuits for link in circuit.links if link not in verdicts], n_up)
        for comparison in comparisons
        for circuits, n_up in comparison.unsure
    ]
    return LinkStatus(np.array(links, np.int32), down > 0, bundled > 0, asked_s, unsure, views), seen


def _add_to(
    before: AdjacencyHistory, topology: Topology, areas: dict[int, set[str]], borders: set[int]
) -> AdjacencyHistory:
    """What has left the topology is forgotten."""
    now = {key_of(topology, link): sorted(each) for link, each in areas.items()}
    kept = {key: each for key, each in before.areas.items() if key not in now and link_of(topology, key) >= 0}
    names = {name for name in before.borders if topology.nodes.find(name) >= 0}
    return AdjacencyHistory(kept | now, sorted(names.union(topology.nodes.take(borders))))


def _is_split_off(segment: int, comparison: LsdbComparison, comparisons: list[LsdbComparison]) -> bool:
    """Whether some other router sees a larger piece of a LAN, which is then the segment."""
    ours = comparison.joined[segment]
    pieces = [each.joined[segment] for each in comparisons if segment in each.joined]
    return ours.isdisjoint(min(pieces, key=lambda piece: (-len(piece), min(piece))))


def _is_down(absent: MissingAdjacency, comparison: LsdbComparison, seen: AdjacencyHistory) -> bool:
    """Whether a link would be in this database if it were up."""
    topology = comparison.topology
    if areas := {area for link in absent.circuit.links for area in seen.areas.get(key_of(topology, link), ())}:
        return not areas.isdisjoint(absent.areas)
    if not any(absent.circuit.addresses) or set(topology.nodes.take(absent.inner_nodes)).issubset(seen.borders):
        return False
    # Under IS-IS, level 2 does not say which routers are in level 1 too, and parallel links go by guessed subnets.
    return comparison.database.protocol == "OSPF" or (absent.has_both_listed and not absent.has_parallel)


def _view(comparison: LsdbComparison, gone: set[str]) -> RouterView:
    database = comparison.database
    notes = comparison.notes() + [f"{database.origin}: {note}" for note in database.tally.notes()]
    lags = any(match.circuit.link_id in gone for match in comparison.matches)
    return RouterView(list(drift(comparison)), notes, np.array([] if lags else list(comparison.reached), np.int32))
