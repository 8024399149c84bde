"""Which part of the network to draw, and where its nodes go."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot, intact_table
from resilienced.drawing.layout import Layout, place
from resilienced.kernel.solver import Mask
from resilienced.topology.columns import Indices
from resilienced.topology.model import Topology

MOST_NODES, MOST_LINKS = 1200, 3000
NEIGHBOURHOOD_NODES, NEIGHBOURHOOD_LINKS = 120, 500


@dataclass
class Scene:
    nodes: Indices
    links: Indices
    a: Indices
    b: Indices
    """The ends of `links`, as positions in `nodes`."""
    layout: Layout


_known: WeakKeyDictionary[Topology, dict[tuple[int, ...], Scene]] = WeakKeyDictionary()


def promoted(snapshot: Snapshot) -> Mask:
    """The links that are in the tree only because others are out."""
    return snapshot.table.in_tree & ~intact_table(snapshot.topology).in_tree


def scene_of(snapshot: Snapshot, focus: Element | None, around: tuple[int, ...] = ()) -> Scene:
    """Of a network too large to draw whole, the part about some nodes, or else about the focus."""
    topology, scenes = snapshot.topology, _known.setdefault(snapshot.topology, {})
    whole = len(topology.nodes) <= MOST_NODES and len(topology.ids) <= MOST_LINKS
    seeds = () if whole else around or _seeds(snapshot, focus)
    if seeds not in scenes:
        everything = np.arange(len(topology.nodes)), np.arange(len(topology.ids))
        nodes, links = everything if whole else _neighbourhood(snapshot, seeds)
        a, b = np.searchsorted(nodes, topology.a[links]), np.searchsorted(nodes, topology.b[links])
        layout = place(topology.lat[nodes], topology.lon[nodes], a, b, topology.nodes.take(nodes))
        drawn = np.argsort(links[: None if whole else NEIGHBOURHOOD_LINKS])  # The rest still shape the layout.
        scenes.clear()
        scenes[seeds] = Scene(nodes, links[drawn], a[drawn], b[drawn], layout)
    return scenes[seeds]


def _seeds(snapshot: Snapshot, focus: Element | None) -> tuple[int, ...]:
    """The nodes to draw around: the selection's, or else those of the worst incident, drain or risk."""
    topology, table, causes = snapshot.topology, snapshot.table, root_causes(snapshot)
    if not focus and len(causes.worst_first):
        focus = causes.named(causes.worst_first.item(0))
    if focus and focus.kind == "node":
        return (topology.node(focus.name),)
    if focus and focus.kind == "group":
        links = topology.links_of("group", focus.name)[:10].tolist()
    else:
        link = topology.link(focus.name) if focus else _worst_link(snapshot)
        other = table.replacement.item(link) if table.live[link] else table.last_on_cycle(link)
        links = [link, other] if other >= 0 else [link]
    return tuple(dict.fromkeys(ends.item(link) for link in links for ends in (topology.a, topology.b)))


def _worst_link(snapshot: Snapshot) -> int:
    return next(links.item(0) for links in (snapshot.out(), snapshot.bridges, snapshot.vital) if len(links))


def _neighbourhood(snapshot: Snapshot, seeds: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The nearest nodes, and the links among them, most worth drawing first."""
    topology = snapshot.topology
    start, _, neighbours = snapshot.table.adjacency
    hops = dict.fromkeys(seeds, 0)
    queue = list(seeds)
    for most in (NEIGHBOURHOOD_NODES // 4, NEIGHBOURHOOD_NODES):  # A hub's neighbours must leave room for theirs.
        for node in queue:
            for other in neighbours[start[node] : start[node + 1]][:most].tolist():
                if other not in hops and len(hops) < NEIGHBOURHOOD_NODES:
                    hops[other] = hops[node] + 1
                    queue.append(other)
    distance = np.full(len(topology.nodes), -1, np.int32)
    distance[queue] = list(hops.values())
    links = np.flatnonzero((distance[topology.a] >= 0) & (distance[topology.b] >= 0))
    is_spare = snapshot.table.live[links] & ~snapshot.table.in_tree[links]
    nearest = np.lexsort((distance[topology.a[links]] + distance[topology.b[links]], is_spare))
    return np.sort(queue), links[nearest]
