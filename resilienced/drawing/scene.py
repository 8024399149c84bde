"""Which part of the network to draw, and where its nodes and their labels go."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.snapshot import Snapshot, intact_table
from resilienced.documents.answers import NameKind
from resilienced.drawing.layout import Points, place
from resilienced.kernel.solver import Mask
from resilienced.topology.columns import Indices
from resilienced.topology.model import Topology

MOST_NODES, MOST_LINKS = 1200, 3000
NEIGHBOURHOOD_NODES, NEIGHBOURHOOD_LINKS = 120, 500
LABEL_CHARACTERS = 24
CHARACTER_WIDTH, _LINE_HEIGHT = 7.4, 17
_MOST_ZOOM = 40


class Focus(NamedTuple):
    kind: NameKind
    name: str


@dataclass
class Scene:
    nodes: Indices
    links: Indices
    points: Points
    height: int
    label_zooms: Points
    """For each node, the zoom from which its label clears those of better connected nodes."""


_known: WeakKeyDictionary[Topology, dict[tuple[int, ...], Scene]] = WeakKeyDictionary()


def promoted(snapshot: Snapshot) -> Mask:
    """The links that are in the tree only because others are out."""
    return snapshot.table.in_tree & ~intact_table(snapshot.topology).in_tree


def scene_of(snapshot: Snapshot, focus: Focus | None) -> Scene:
    topology, scenes = snapshot.topology, _known.setdefault(snapshot.topology, {})
    whole = len(topology.nodes) <= MOST_NODES and len(topology.ids) <= MOST_LINKS
    seeds = () if whole else _seeds(snapshot, focus)
    if seeds not in scenes:
        everything = np.arange(len(topology.nodes)), np.arange(len(topology.ids))
        nodes, links = everything if whole else _neighbourhood(snapshot, seeds)
        a, b = np.searchsorted(nodes, topology.a[links]), np.searchsorted(nodes, topology.b[links])
        points, height = place(topology.lat[nodes], topology.lon[nodes], a, b)
        degree = np.bincount(np.concatenate([a, b]), minlength=len(nodes))
        widths = np.array([min(len(name), LABEL_CHARACTERS) for name in topology.nodes.take(nodes)])
        scenes.clear()
        scenes[seeds] = Scene(nodes, links, points, height, _label_zooms(points, widths * CHARACTER_WIDTH, degree))
    return scenes[seeds]


def _seeds(snapshot: Snapshot, focus: Focus | None) -> tuple[int, ...]:
    """The nodes to draw around: the selection's, or else those of the worst link that is out, or at risk."""
    topology, table = snapshot.topology, snapshot.table
    if focus and focus.kind == "node":
        return (topology.node(focus.name),)
    if focus and focus.kind == "group":
        links = topology.group_members()[topology.groups == topology.group(focus.name)][:10].tolist()
    else:
        link = topology.link(focus.name) if focus else _worst_link(snapshot)
        other = table.replacement.item(link) if table.live[link] else table.last_on_cycle(link)
        links = [link, other] if other >= 0 else [link]
    return tuple(dict.fromkeys(ends.item(link) for link in links for ends in (topology.a, topology.b)))


def _worst_link(snapshot: Snapshot) -> int:
    return next(links.item(0) for links in (snapshot.out(), snapshot.bridges, snapshot.vital) if len(links))


def _neighbourhood(snapshot: Snapshot, seeds: tuple[int, ...]) -> tuple[Indices, Indices]:
    topology = snapshot.topology
    start, _, neighbours = snapshot.table.adjacency
    hops = dict.fromkeys(seeds, 0)
    queue = list(seeds)
    for node in queue:
        for other in neighbours[start[node] : start[node + 1]][:NEIGHBOURHOOD_NODES].tolist():
            if other not in hops and len(hops) < NEIGHBOURHOOD_NODES:
                hops[other] = hops[node] + 1
                queue.append(other)
    distance = np.full(len(topology.nodes), -1, np.int32)
    distance[queue] = list(hops.values())
    links = np.flatnonzero((distance[topology.a] >= 0) & (distance[topology.b] >= 0))
    nearest = np.argsort(distance[topology.a[links]] + distance[topology.b[links]], kind="stable")
    return np.sort(queue), np.sort(links[nearest[:NEIGHBOURHOOD_LINKS]])


def _label_zooms(points: Points, widths: Points, degree: Indices) -> Points:
    zooms = np.zeros(len(points))
    order = np.argsort(-degree, kind="stable")
    for rank, node in enumerate(order.tolist()):
        earlier = order[:rank]
        dx, dy = np.maximum(np.abs(points[earlier] - points[node]), 1e-3).T
        # Big networks get more air around each label, or the names would bury the links.
        air = 1 + len(points) / 500
        clear = air * np.minimum((widths[earlier] + widths[node] + 12) / 2 / dx, _LINE_HEIGHT / dy)
        zooms[node] = min(clear[clear > zooms[earlier]].max(initial=0), _MOST_ZOOM)
    return zooms
