"""Where names and marks go, so that neither covers the other. Both keep their size when the page zooms."""

import re
from collections import Counter
from math import cos, radians, sin
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

import numpy as np

from resilienced.drawing.layout import WIDTH, Layout, Points
from resilienced.support.text import printable
from resilienced.topology.columns import Indices

MOST_CHARACTERS, _MOST_EVER = 24, 64
SLANT = 60
"""Degrees by which the names of a crowded row are turned."""
MARK_RADIUS = 11
_CHARACTER_WIDTH, _BOLD_WIDTH, _LINE_HEIGHT = 7.8, 9, 16
_MOST_ZOOM = 40
_ZOOMS = np.array([0.75, 1, 1.4, 2, 2.8, 4])
"""The first is a small window, in which names shrink less than the picture."""
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_FURTHER = (0, 14, 30, 48, 70)
"""How much further from its node a name that must show may go."""


class Label(NamedTuple):
    text: str
    x: float
    y: float
    """From the node to its start, middle or end, whichever is nearest. Its true width is known only to the browser."""
    anchor: Literal["start", "middle", "end"]
    zoom: float = 0
    """From which it shows."""
    is_slanted: bool = False
    is_far: bool = False
    """Whether it needs a line to its node."""


def shorten(names: list[str]) -> list[str]:
    """A long name loses its domain, and then its middle, unless that would make it look like another."""
    half = MOST_CHARACTERS // 2
    texts = list(map(printable, names))
    for pattern, rest in ((r"([\w-]+)(\.[\w-]+){2,}", r"\1"), (rf"(.{{{half - 1}}}).*(.{{{half}}})", r"\1…\2")):
        shorter = [re.sub(f"^{pattern}$", rest, text) if len(text) > MOST_CHARACTERS else text for text in texts]
        n_alike = Counter(shorter)
        texts = [short if n_alike[short] == 1 else text for short, text in zip(shorter, texts, strict=True)]
    return [text if len(text) <= _MOST_EVER else text[:_MOST_EVER] + "…" for text in texts]


def _width(text: str, is_bold: bool) -> float:
    n_cells = len(text) if text.isascii() else sum(1 + (east_asian_width(each) in "WF") for each in text)
    return n_cells * (_BOLD_WIDTH if is_bold else _CHARACTER_WIDTH) + 4


def _beside(text: str, offset: Points, half: Points, zoom: float = 0, is_far: bool = False) -> Label:
    x, y = offset.tolist()
    if abs(x) < half[0]:
        return Label(text, x, y, "middle", zoom, is_far=is_far)
    return Label(text, x - np.sign(x) * (half[0] - 2), y, "start" if x > 0 else "end", zoom, is_far=is_far)


class Sheet:
    """The boxes that are taken. Each hangs from a point of the picture, and counts from some zoom on."""

    def __init__(self, layout: Layout, names: list[str], radii: Points) -> None:
        self._layout, self._radii = layout, radii
        self._texts = shorten(names)
        self._boxes = np.empty((0, 7))
        self.labels: dict[int, Label] = {}
        # Big networks get more air around each label, or the names would bury the links.
        self._air = 1 + len(names) / 500

    def _take(self, point: Points, offset: Points, half: Points, zoom: float = 0) -> None:
        self._boxes = np.vstack([self._boxes, [*point, *offset, *half, zoom]])

    def _overlap(self, points: Points, offsets: Points, half: Points) -> Points:
        """For each of some places for a box, how much it would cover of what is there, summed over the usual zooms."""
        reach = (self._boxes[:, 4:6] + np.abs(self._boxes[:, 2:4]) + half + np.abs(offsets).max(0)) / _ZOOMS.min()
        is_near = (self._boxes[:, :2] + reach > points.min(0)) & (self._boxes[:, :2] - reach < points.max(0))
        boxes = self._boxes[is_near.all(1)]
        apart = _ZOOMS[:, None, None, None] * (points[:, None] - boxes[:, :2]) + offsets[:, None] - boxes[:, 2:4]
        return np.asarray(np.maximum(boxes[:, 4:6] + half - np.abs(apart), 0).prod(3).sum((0, 2)))

    def keep_clear(self, nodes: Indices) -> None:
        for node in nodes.tolist():
            self._take(self._layout.points[node], np.zeros(2), np.full(2, self._radii[node]))

    def mark(self, places: Points, is_needed: bool) -> Points | None:
        """The first place that is free. If none is, a mark that is needed takes the best, and another is left out."""
        half = np.full(2, MARK_RADIUS)
        overlap = self._overlap(places, np.zeros((1, 2)), half)
        if overlap.min() and not is_needed:
            return None
        self._take(places[overlap.argmin()], np.zeros(2), half)
        return np.asarray(places[overlap.argmin()])

    def slant_crowded_rows(self, needed: Indices) -> None:
        """In such a row, every name has the one place, so the row is thinned out until the page zooms in."""
        direction = np.array([cos(radians(SLANT)), sin(radians(SLANT))])
        for row in self._layout.rows:
            gap = np.ptp(self._layout.points[row, 0]) / max(len(row) - 1, 1)
            if len(row) < 2 or gap >= max(_width(self._texts[node], is_bold=True) for node in row):
                continue
            zoom = _LINE_HEIGHT / direction[1] / gap
            firm = np.flatnonzero(np.isin(row, needed))
            for at, node in enumerate(row.tolist()):
                # Every second name shows at half the zoom, every fourth at a quarter, and so on.
                room = np.abs(firm - at).min(initial=at & -at or len(row))
                length = _width(self._texts[node], is_bold=True)
                x, y = (direction * (self._radii[node] + 4)).tolist()
                self.labels[node] = Label(self._texts[node], x, y, "start", zoom / room if room else 0, is_slanted=True)
                offset = direction * (self._radii[node] + 3 + length / 2)
                self._take(self._layout.points[node], offset, direction * length / 2 + 4, self.labels[node].zoom)

    def _offsets(self, node: int, half: Points, further: tuple[int, ...]) -> Points:
        """Places around a node, nearest first, and each inside the picture."""
        point, frame = self._layout.points[node], np.array([WIDTH, self._layout.height])
        sides = _SIDES[[1, 0, *range(2, 8)]] if self._layout.rows and node in self._layout.rows[-1] else _SIDES
        offsets = np.concatenate([sides * (half + self._radii[node] + 1 + extra) for extra in further])
        return np.asarray(np.clip(point + offsets, half, frame - half) - point)

    def name_at_any_cost(self, node: int) -> None:
        point, text = self._layout.points[node], self._texts[node]
        half = np.array([_width(text, is_bold=True), _LINE_HEIGHT]) / 2
        offsets = self._offsets(node, half, _FURTHER)
        best = self._overlap(point[None], offsets, half).argmin()
        self._take(point, offsets[best], half)
        self.labels[node] = _beside(text, offsets[best], half, is_far=bool(best >= len(_SIDES)))

    def name_if_there_is_room(self, node: int) -> None:
        """Beside its node, from the zoom at which it clears all that was placed before."""
        point, text, boxes = self._layout.points[node], self._texts[node], self._boxes
        half = np.array([_width(text, is_bold=False), _LINE_HEIGHT]) / 2
        offsets = self._offsets(node, half, (0,))[:4]
        boxes = boxes[(boxes[:, :2] != point).any(1)]  # Less its own dot.
        apart = point - boxes[:, :2]
        lacking = boxes[:, 4:6] + half - np.where(apart < 0, -1, 1) * (offsets[:, None] - boxes[:, 2:4])
        clear = (lacking / np.maximum(np.abs(apart), 1e-3)).min(2) * self._air
        zooms = np.where(clear > boxes[:, 6], clear, 0).max(1, initial=0)
        best = np.maximum(zooms, 1).argmin() if zooms.min() <= 1 or len(self._texts) <= 100 else 0
        zoom = min(zooms[best], _MOST_ZOOM)
        self._take(point, offsets[best], half, zoom)
        self.labels[node] = _beside(text, offsets[best], half, zoom)
