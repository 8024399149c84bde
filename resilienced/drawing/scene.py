"""Choose the part of the network to draw, and lay it out."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.partitions import parting_links, partitions
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.drawing.layout import Layout, place
from resilienced.topology.columns import Indices
from resilienced.topology.model import Topology

MAX_NODES, MAX_LINKS = 1200, 3000
NEIGHBOURHOOD_NODES, NEIGHBOURHOOD_LINKS = 120, 500


@dataclass
class Scene:
    """A scene is the nodes and links to draw, with their layout."""

    nodes: Indices
    links: Indices
    a: Indices
    b: Indices
    """`a` and `b` are the ends of `links`, as positions in `nodes`."""
    layout: Layout


_cache: WeakKeyDictionary[Topology, dict[tuple[int, ...], Scene]] = WeakKeyDictionary()


def scene_of(snapshot: Snapshot, focus: Element | None, around: tuple[int, ...] = ()) -> Scene:
    """Return the whole network or, if that is too large, the neighbourhood of `around` or else of the focus."""
    topology, scenes = snapshot.topology, _cache.setdefault(snapshot.topology, {})
    fits = len(topology.nodes) <= MAX_NODES and len(topology.ids) <= MAX_LINKS
    seeds = () if fits else around or _seeds(snapshot, focus)
    if seeds not in scenes:
        everything = np.arange(len(topology.nodes)), np.arange(len(topology.ids))
        nodes, links = everything if fits else _neighbourhood(snapshot, seeds)
        a, b = np.searchsorted(nodes, topology.a[links]), np.searchsorted(nodes, topology.b[links])
        layout = place(topology.lat[nodes], topology.lon[nodes], a, b, topology.nodes.take(nodes))
        drawn = np.argsort(links[: None if fits else NEIGHBOURHOOD_LINKS])  # The rest still shape the layout.
        scenes.clear()
        scenes[seeds] = Scene(nodes, links[drawn], a[drawn], b[drawn], layout)
    return scenes[seeds]


def _seeds(snapshot: Snapshot, focus: Element | None) -> tuple[int, ...]:
    """Return the nodes to draw around: those of the focus, or else of the worst partition, incident, drain or risk."""
    topology, table, causes = snapshot.topology, snapshot.table, root_causes(snapshot)
    if not focus and len(worst := partitions(snapshot).worst_first):
        parting = parting_links(snapshot, worst.item(0))[:10]
        return tuple(np.union1d(topology.a[parting], topology.b[parting]).tolist())
    if not focus and len(causes.worst_first):
        focus = causes.element(causes.worst_first.item(0))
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
    """Return the nodes nearest to the seeds, and the links among them with the most important first."""
    topology = snapshot.topology
    start, _, neighbours = snapshot.table.adjacency
    hops = dict.fromkeys(seeds, 0)
    queue = list(seeds)
    for limit in (NEIGHBOURHOOD_NODES // 4, NEIGHBOURHOOD_NODES):  # A hub's neighbours must leave room for theirs.
        for node in queue:
            for other in neighbours[start[node] : start[node + 1]][:limit].tolist():
                if other not in hops and len(hops) < NEIGHBOURHOOD_NODES:
                    hops[other] = hops[node] + 1
                    queue.append(other)
    distance = np.full(len(topology.nodes), -1, np.int32)
    distance[queue] = list(hops.values())
    links = np.flatnonzero((distance[topology.a] >= 0) & (distance[topology.b] >= 0))
    is_spare = snapshot.table.live[links] & ~snapshot.table.in_tree[links]
    nearest = np.lexsort((distance[topology.a[links]] + distance[topology.b[links]], is_spare))
    return np.sort(queue), links[nearest]
