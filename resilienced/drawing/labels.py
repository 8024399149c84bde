"""Place labels and marks so that they do not overlap. Both keep their size when the page zooms."""

import re
from collections import Counter
from math import cos, radians, sin
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

import numpy as np

from resilienced.drawing.layout import WIDTH, Layout, Points
from resilienced.support.text import printable
from resilienced.topology.columns import Indices

_SHORT_LENGTH, _MAX_LENGTH = 24, 64
SLANT = 60
"""The labels of a crowded row are rotated by this many degrees."""
MARK_RADIUS = 11
_CHARACTER_WIDTH, _BOLD_WIDTH, _LINE_HEIGHT = 7.8, 9, 16
_MAX_ZOOM = 40
_ZOOMS = np.array([0.75, 1, 1.4, 2, 2.8, 4])
"""Overlap is measured at these zooms. The first is a small window, in which labels shrink less than the picture."""
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_EXTRA_DISTANCES = (0, 14, 30, 48, 70)
"""A label that must show may move away from its node by these extra distances."""


class Label(NamedTuple):
    """A label is a node's name, with its position relative to the node."""

    text: str
    x: float
    y: float
    """`x` and `y` locate the label's start, middle or end, whichever is nearest the node.

    That point is the anchor because only the browser knows the label's true width.
    """
    anchor: Literal["start", "middle", "end"]
    zoom: float = 0
    """The label shows from this zoom upwards."""
    is_slanted: bool = False
    is_far: bool = False
    """This says whether the label needs a leader line to its node."""


def shorten(names: list[str]) -> list[str]:
    """Drop the domain of each long name, and then its middle, unless that would make it look like another."""
    half = _SHORT_LENGTH // 2
    texts = list(map(printable, names))
    for pattern, rest in ((r"([\w-]+)(\.[\w-]+){2,}", r"\1"), (rf"(.{{{half - 1}}}).*(.{{{half}}})", r"\1…\2")):
        shorter = [re.sub(f"^{pattern}$", rest, text) if len(text) > _SHORT_LENGTH else text for text in texts]
        n_alike = Counter(shorter)
        texts = [short if n_alike[short] == 1 else text for short, text in zip(shorter, texts, strict=True)]
    return [text if len(text) <= _MAX_LENGTH else text[:_MAX_LENGTH] + "…" for text in texts]


def _width(text: str, is_bold: bool) -> float:
    n_cells = len(text) if text.isascii() else sum(1 + (east_asian_width(each) in "WF") for each in text)
    return n_cells * (_BOLD_WIDTH if is_bold else _CHARACTER_WIDTH) + 4


def _beside(text: str, offset: Points, half: Points, zoom: float = 0, is_far: bool = False) -> Label:
    x, y = offset.tolist()
    if abs(x) < half[0]:
        return Label(text, x, y, "middle", zoom, is_far=is_far)
    return Label(text, x - np.sign(x) * (half[0] - 2), y, "start" if x > 0 else "end", zoom, is_far=is_far)


class LabelPlacer:
    """A placer positions labels and marks, and tracks the boxes that they occupy.

    Each box is anchored to a point of the picture, and is occupied from some zoom upwards.
    """

    def __init__(self, layout: Layout, names: list[str], radii: Points) -> None:
        self._layout, self._radii = layout, radii
        self._texts = shorten(names)
        self._boxes = np.empty((0, 7))
        self.labels: dict[int, Label] = {}
        # Big networks get more padding around each label, or the names would bury the links.
        self._padding = 1 + len(names) / 500

    def _occupy(self, point: Points, offset: Points, half: Points, zoom: float = 0) -> None:
        self._boxes = np.vstack([self._boxes, [*point, *offset, *half, zoom]])

    def _overlap(self, points: Points, offsets: Points, half: Points) -> Points:
        """For each candidate position of a box, return its overlap with the occupied boxes, summed over _ZOOMS."""
        reach = (self._boxes[:, 4:6] + np.abs(self._boxes[:, 2:4]) + half + np.abs(offsets).max(0)) / _ZOOMS.min()
        is_near = (self._boxes[:, :2] + reach > points.min(0)) & (self._boxes[:, :2] - reach < points.max(0))
        boxes = self._boxes[is_near.all(1)]
        apart = _ZOOMS[:, None, None, None] * (points[:, None] - boxes[:, :2]) + offsets[:, None] - boxes[:, 2:4]
        return np.asarray(np.maximum(boxes[:, 4:6] + half - np.abs(apart), 0).prod(3).sum((0, 2)))

    def keep_clear(self, nodes: Indices) -> None:
        """Reserve the dots of some nodes, so that labels and marks avoid them."""
        for node in nodes.tolist():
            self._occupy(self._layout.points[node], np.zeros(2), np.full(2, self._radii[node]))

    def mark(self, positions: Points, is_needed: bool) -> Points | None:
        """Take the first free position for a mark.

        If none is free, take the best if `is_needed`, or else return None.
        """
        half = np.full(2, MARK_RADIUS)
        overlap = self._overlap(positions, np.zeros((1, 2)), half)
        if overlap.min() and not is_needed:
            return None
        self._occupy(positions[overlap.argmin()], np.zeros(2), half)
        return np.asarray(positions[overlap.argmin()])

    def slant_crowded_rows(self, needed: Indices) -> None:
        """Slant the labels of crowded rows.

        Each then has one possible position, so some hide until the page zooms in.
        """
        direction = np.array([cos(radians(SLANT)), sin(radians(SLANT))])
        for row in self._layout.rows:
            gap = np.ptp(self._layout.points[row, 0]) / max(len(row) - 1, 1)
            if len(row) < 2 or gap >= max(_width(self._texts[node], is_bold=True) for node in row):
                continue
            zoom = _LINE_HEIGHT / direction[1] / gap
            essential = np.flatnonzero(np.isin(row, needed))
            for at, node in enumerate(row.tolist()):
                # Every second name shows at half the zoom, every fourth at a quarter, and so on.
                room = np.abs(essential - at).min(initial=at & -at or len(row))
                length = _width(self._texts[node], is_bold=True)
                x, y = (direction * (self._radii[node] + 4)).tolist()
                self.labels[node] = Label(self._texts[node], x, y, "start", zoom / room if room else 0, is_slanted=True)
                offset = direction * (self._radii[node] + 3 + length / 2)
                self._occupy(self._layout.points[node], offset, direction * length / 2 + 4, self.labels[node].zoom)

    def _offsets(self, node: int, half: Points, extra_distances: tuple[int, ...]) -> Points:
        """Return label positions around a node, nearest first, and all inside the picture."""
        point, frame = self._layout.points[node], np.array([WIDTH, self._layout.height])
        sides = _SIDES[[1, 0, *range(2, 8)]] if self._layout.rows and node in self._layout.rows[-1] else _SIDES
        offsets = np.concatenate([sides * (half + self._radii[node] + 1 + extra) for extra in extra_distances])
        return np.asarray(np.clip(point + offsets, half, frame - half) - point)

    def force_label(self, node: int) -> None:
        """Label a node at every zoom, in the position with the least overlap."""
        point, text = self._layout.points[node], self._texts[node]
        half = np.array([_width(text, is_bold=True), _LINE_HEIGHT]) / 2
        offsets = self._offsets(node, half, _EXTRA_DISTANCES)
        best = self._overlap(point[None], offsets, half).argmin()
        self._occupy(point, offsets[best], half)
        self.labels[node] = _beside(text, offsets[best], half, is_far=bool(best >= len(_SIDES)))

    def label_when_clear(self, node: int) -> None:
        """Label a node from the zoom at which the label clears everything placed before it."""
        point, text, boxes = self._layout.points[node], self._texts[node], self._boxes
        half = np.array([_width(text, is_bold=False), _LINE_HEIGHT]) / 2
        offsets = self._offsets(node, half, (0,))[:4]
        boxes = boxes[(boxes[:, :2] != point).any(1)]  # Ignore the node's own dot.
        apart = point - boxes[:, :2]
        lacking = boxes[:, 4:6] + half - np.where(apart < 0, -1, 1) * (offsets[:, None] - boxes[:, 2:4])
        clear = (lacking / np.maximum(np.abs(apart), 1e-3)).min(2) * self._padding
        zooms = np.where(clear > boxes[:, 6], clear, 0).max(1, initial=0)
        best = np.maximum(zooms, 1).argmin() if zooms.min() <= 1 or len(self._texts) <= 100 else 0
        zoom = min(zooms[best], _MAX_ZOOM)
        self._occupy(point, offsets[best], half, zoom)
        self.labels[node] = _beside(text, offsets[best], half, zoom)
