"""Decide where to draw each node. This uses the topology only, so nothing moves during an outage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.drawing.tiers import find_tiers, order_rows
from resilienced.topology.columns import Indices

Points = NDArray[np.floating[Any]]

WIDTH, MAX_HEIGHT, MIN_HEIGHT = 1200, 820, 360
_MARGIN = 50
_MAX_STRETCH = 1.4
_GOLDEN_ANGLE = 2.399963


class Layout(NamedTuple):
    """A layout has the position of every node in a picture."""

    points: Points
    """Each node's point lies within WIDTH by `height`."""
    height: int
    rows: Sequence[Indices] = ()
    """These are the tiers of a fabric, from the top. Other networks have none."""


def place(lat: Points, lon: Points, a: Indices, b: Indices, names: Sequence[str]) -> Layout:
    """Lay nodes out geographically if half have coordinates, else in rows if there are tiers, else by hop counts."""
    known = ~np.isnan(lat)
    if 2 * known.sum() >= len(lat) and np.ptp(lat[known]) + np.ptp(lon[known]) > 0:
        return _fit(_by_coordinates(lat, lon, known, a, b))
    hops = _hops(len(lat), a, b)
    if (tiers := find_tiers(hops)) is not None:
        return _in_rows(order_rows(tiers, hops == 1, names))
    return _fit(_by_distances(hops))


def _in_rows(rows: list[Indices]) -> Layout:
    """Space each row's nodes evenly. The bottom margin leaves room for slanted labels."""
    points = np.empty((sum(map(len, rows)), 2))
    top, bottom = 80, min(80 + 420 * (len(rows) - 1), MAX_HEIGHT - 150)
    for row, y in zip(rows, np.linspace(top, bottom, len(rows)), strict=True):
        points[row, 0] = _MARGIN + (WIDTH - 3 * _MARGIN) * (np.arange(len(row)) + 0.5) / len(row)
        points[row, 1] = y
    return Layout(points, bottom + 150, rows)


def _fit(points: Points) -> Layout:
    points -= points.min(0)
    extent = np.maximum(points.max(0), 1e-9)
    filling = np.array([WIDTH - 2 * _MARGIN, MAX_HEIGHT - 2 * _MARGIN]) / extent
    scale = np.minimum(filling, _MAX_STRETCH * filling.min())
    height = max(int(extent[1] * scale[1]) + 2 * _MARGIN, MIN_HEIGHT)
    points = points * scale + (np.array([WIDTH, height]) - extent * scale) / 2
    return Layout(np.clip(_spread(points, height), 12, [WIDTH - 12, height - 12]), height)


def _unit_vectors(n_points: int) -> Points:
    """Return unit vectors that each point in a different direction."""
    angles = _GOLDEN_ANGLE * np.arange(n_points)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _by_coordinates(lat: Points, lon: Points, known: NDArray[np.bool_], a: Indices, b: Indices) -> Points:
    # Cut the globe at the widest gap between nodes, so that a network across the Pacific is not split.
    meridians = np.sort(lon[known])
    west = meridians[np.argmax(np.diff(meridians, prepend=meridians[-1] - 360))]
    points = np.column_stack([(lon - west) % 360 * max(np.cos(np.radians(lat[known].mean())), 0.3), -lat])
    points[known] = np.column_stack([_close_oceans(axis) for axis in points[known].T])
    # A node with no coordinates settles between its neighbours, and a little to one side.
    points[~known] = points[known].mean(0)
    aside = _unit_vectors(len(lat)) * np.ptp(points, axis=0).max() / 150
    ends, others = np.concatenate([a, b]), np.concatenate([b, a])
    degree = np.bincount(ends, minlength=len(lat))[:, None]
    free = ~known & (degree[:, 0] > 0)
    for _ in range(100 if free.any() else 0):
        pull = np.column_stack([np.bincount(ends, points[others, axis], len(lat)) for axis in (0, 1)])
        points[free] = (pull / np.maximum(degree, 1) + aside * np.where(degree == 1, 4, 0.3))[free]
    return points


def _close_oceans(values: Points) -> Points:
    """Shrink the wide gaps along one axis, which would leave the nodes little room."""
    order = np.argsort(values)
    gaps = np.diff(values[order], prepend=values.min())
    closed = np.empty_like(values)
    closed[order] = np.cumsum(np.minimum(gaps, np.ptp(values) * max(0.08, 4 / len(values))))
    return closed


def _hops(n_nodes: int, a: Indices, b: Indices) -> NDArray[np.int16]:
    """Return the hop count between every two nodes, or `n_nodes` where they are not connected."""
    hops = np.full((n_nodes, n_nodes), n_nodes, np.int16)
    hops[a, b] = hops[b, a] = 1
    np.fill_diagonal(hops, 0)
    for via in range(n_nodes):
        np.minimum(hops, hops[:, via, None] + hops[via], out=hops)
    return hops


def _separations(points: Points) -> Points:
    x, y = points.astype(np.float32).T
    return np.asarray(np.sqrt(np.square(x[:, None] - x) + np.square(y[:, None] - y) + np.float32(1e-9)))


def _by_distances(counts: NDArray[np.int16]) -> Points:
    """Place nodes by stress majorisation, so that distances follow hop counts. It starts from classical scaling."""
    n_nodes = len(counts)
    apart = counts == n_nodes
    hops = np.where(apart, 0.75 * counts[~apart].max() + 1, counts).astype(np.float32)
    squares = np.square(hops, dtype=np.float64)
    values, vectors = np.linalg.eigh(squares.mean(0) + squares.mean(1)[:, None] - squares.mean() - squares)
    main = [n_nodes - 1, max(n_nodes - 2, 0)]
    points = vectors[:, main] * np.sqrt(np.maximum(values[main], 0) / 2)
    points = points * np.where(points[0] > 0, -1, 1) + 0.1 * _unit_vectors(n_nodes)
    weight = np.divide(1, np.square(hops), out=np.zeros_like(hops), where=hops > 0)
    total = np.maximum(weight.sum(1, keepdims=True), 1e-9)
    for _ in range(min(300, 20 + 30_000 // n_nodes)):
        points = points.astype(np.float32)
        push = weight * hops / _separations(points)
        goal = (weight @ points + points * push.sum(1, keepdims=True) - push @ points) / total
        points = 0.2 * points + 0.8 * goal
    return np.asarray(points, np.float64)


def _spread(points: Points, height: int) -> Points:
    """Nudge apart nodes that would be drawn on top of one another."""
    min_gap = min(30, 0.36 * np.sqrt(WIDTH * height / len(points)))
    points = points + 0.05 * _unit_vectors(len(points))
    for _ in range(25):
        gaps = _separations(points)
        np.fill_diagonal(gaps, np.inf)
        near, other = np.nonzero(gaps < min_gap)
        away = (points[near] - points[other]) * (min_gap / gaps[near, other] - 1)[:, None]
        crowd = np.sqrt(np.bincount(near, minlength=len(points)))[near, None]
        np.add.at(points, near, 0.45 * away / crowd)
    return points
