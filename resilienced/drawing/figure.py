"""Draw one scene as SVG, with its links, marks, nodes and labels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import hypot
from urllib.parse import quote

import numpy as np

from resilienced.analysis.incidents import incidents_of, partitions_of
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot, intact_table
from resilienced.drawing import glyphs
from resilienced.drawing.labels import MARK_RADIUS, SLANT, Label, LabelPlacer
from resilienced.drawing.layout import Points
from resilienced.drawing.scene import Scene
from resilienced.kernel.solver import Mask
from resilienced.kernel.table import NO_LINKS
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN, MAINTENANCE, UP

N_VITAL = 5
_MAX_FORCED_LABELS = 150
_CROWD = 12
"""With more links of one kind than this, their marks and thick lines would clutter the picture."""
_ROUTINE_KINDS = ("spare", "tree", "vital", "bridge")
"""For these kinds of link, the mark of an unconfirmed link replaces their own."""
_MARK_AT = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8])[:, None]
"""These are the fractions of a link's length at which its mark may go, best first."""


def _kinds(snapshot: Snapshot, links: Indices) -> list[str]:
    table, state = snapshot.table, snapshot.state[links]
    costliest = snapshot.costly[: min(N_VITAL, 1 + len(snapshot.vital) // 6)]
    is_new_in_tree = table.in_tree[links] & ~intact_table(snapshot.topology).in_tree[links]
    tests = {
        "down": state == DOWN,
        "drained": state == MAINTENANCE,
        "promoted": is_new_in_tree & ~snapshot.are_cut_off(links),
        "exposed": np.isin(links, snapshot.newly_unprotected),
        "bridge": table.bridges()[links],
        "vital": np.isin(links, costliest),
        "tree": table.in_tree[links],
    }
    return list(np.select(list(tests.values()), list(tests), "spare").tolist())


def _unconfirmed(snapshot: Snapshot, links: Indices) -> Mask:
    """Select the links to mark as unconfirmed. With no poll at all there are none, since every link would be."""
    if not snapshot.polled:
        return np.zeros(len(links), np.bool_)
    unconfirmed: Mask = ~snapshot.polled.confirmed[links] & (snapshot.state[links] == UP)
    return unconfirmed


def _dead_nodes(snapshot: Snapshot) -> list[int]:
    """Return the nodes to draw as down. If a group would explain the same links, they are marked one by one instead."""
    causes = root_causes(snapshot)
    nodes: list[int] = causes.dead_nodes.tolist()
    return [node for node in nodes[:_MAX_FORCED_LABELS] if not causes.alternatives(node)] + nodes[_MAX_FORCED_LABELS:]


def _headline_links(snapshot: Snapshot) -> list[int]:
    """Return the live links that the headline mentions."""
    leading = partitions_of(snapshot)[:1] or incidents_of(snapshot)[:1]
    ids = [link for worst in leading for link in (*worst["unprotected"][:1], *worst["promoted"][:3])]
    return [snapshot.topology.link(link_id) for link_id in ids]


def _dot_radius(n_nodes: int) -> float:
    if n_nodes > 400:
        return 2.2
    return 3.2 if n_nodes > 100 else 5


def _curves(scene: Scene, new_links: Indices) -> Points:
    """Return each link's start, Bézier control point and end. Parallel links curve, as do links along a row."""
    pairs = list(map(tuple, np.sort(np.vstack([np.column_stack([scene.a, scene.b]), new_links]), axis=1).tolist()))
    n_parallel, n_drawn, points = Counter(pairs), Counter[tuple[int, int]](), scene.layout.points.tolist()
    curves = []
    for pair in pairs:
        (x1, y1), (x2, y2) = points[pair[0]], points[pair[1]]
        length = hypot(x2 - x1, y2 - y1) or 1
        bow = (n_drawn[pair] - (n_parallel[pair] - 1) / 2) * min(20, length / 2, 120 / n_parallel[pair]) / length
        n_drawn[pair] += 1
        sag = min(length / 4, 80) if scene.layout.rows and y1 == y2 else 0
        bend = (x1 + x2) / 2 + 2 * (y1 - y2) * bow, (y1 + y2) / 2 + 2 * (x2 - x1) * bow + sag
        curves.append([(x1, y1), bend, (x2, y2)])
    return np.array(curves).reshape(-1, 3, 2)


def _label(label: Label) -> str:
    turn = f' transform="rotate({SLANT} {label.x:.0f} {label.y:.0f})"' if label.is_slanted else ""
    leader = f'<path class="leader" d="M0 0L{label.x:.0f} {label.y:.0f}"/>' if label.is_far else ""
    place = f'x="{label.x:.0f}" y="{label.y + 4.5:.0f}"{turn} class="{label.anchor}" data-zoom="{label.zoom:.2f}"'
    return f"{leader}<text {place}>{glyphs.as_text(label.text)}</text>"


class Figure:
    """A figure is the drawing of one scene. It identifies nodes and links by their positions in the scene."""

    def __init__(
        self, snapshot: Snapshot, scene: Scene, focus: Element | None, new_links: Sequence[tuple[int, int]] = ()
    ) -> None:
        """Place the marks and labels. `new_links` has the pair of nodes of each suggested link."""
        self._snapshot, self._scene = snapshot, scene
        pairs = np.array(new_links, np.int32).reshape(-1, 2)
        self._new_links = np.searchsorted(scene.nodes, pairs[np.isin(pairs, scene.nodes).all(axis=1)])
        self._kinds, self._curves = _kinds(snapshot, scene.links), _curves(scene, self._new_links)
        self._n_of_kind = Counter(self._kinds)
        self._is_unconfirmed = _unconfirmed(snapshot, scene.links)
        self._is_dead = np.isin(scene.nodes, _dead_nodes(snapshot))
        self._in_headline = _headline_links(snapshot)
        self._is_drained = np.isin(scene.nodes, snapshot.drained_nodes)
        self._is_cut_off = np.isin(scene.nodes, np.union1d(snapshot.cut_off, snapshot.cut_off_by_maintenance))
        is_out = self._is_dead | self._is_drained
        self._is_at_out_node = (is_out[scene.a] | is_out[scene.b]) & (snapshot.state[scene.links] != UP)
        self._radius = _dot_radius(len(scene.nodes))
        radii = np.select([is_out, self._is_cut_off], [MARK_RADIUS + 1, 7], self._radius)
        self._essential, self._needed = self._needed_labels(focus)
        self._placer = LabelPlacer(scene.layout, snapshot.topology.nodes.take(scene.nodes), radii)
        self._marks: dict[int, Points] = {}
        self._arrange()

    def _needed_labels(self, focus: Element | None) -> tuple[Indices, Indices]:
        """Return the nodes that are labelled at any zoom, most important first.

        The first array applies in a crowded row, and the second everywhere else.
        """
        scene, topology = self._scene, self._snapshot.topology

        def ends(links: Mask) -> Indices:
            return np.column_stack([scene.a[links], scene.b[links]]).ravel()

        is_down = self._snapshot.state[scene.links] == DOWN
        chosen = topology.node(focus.name) if focus and focus.kind == "node" else -1
        is_chosen = np.isin(scene.links, topology.links_of(*focus) if focus else NO_LINKS)
        essential = [
            np.flatnonzero(self._is_dead | self._is_drained | (scene.nodes == chosen)),
            ends(is_down & ~self._is_at_out_node),
            ends(is_chosen & (chosen < 0)),
            np.flatnonzero(self._is_cut_off)[:_CROWD],
        ]
        needed = [*essential, ends(is_down | is_chosen), ends(np.isin(scene.links, self._in_headline))]
        needed.append(self._new_links[: 2 * _CROWD].ravel())
        distinct = list(dict.fromkeys(np.concatenate(needed).tolist()))
        return np.concatenate(essential), np.array(distinct[:_MAX_FORCED_LABELS], np.int32)

    def _arrange(self) -> None:
        """Place marks and labels in order of importance, since the first placed gets the best position."""
        scene, placer = self._scene, self._placer
        urgent = [link for kind in ("down", "drained") for link, its in enumerate(self._kinds) if its == kind]
        placer.keep_clear(self._needed if len(scene.nodes) > 100 else np.arange(len(scene.nodes)))
        placer.slant_crowded_rows(self._essential)
        self._mark(urgent, is_needed=True)
        for node in self._needed.tolist():
            if node not in placer.labels:
                placer.force_label(node)
        self._mark([link for link, kind in enumerate(self._kinds) if kind in ("promoted", "exposed")], is_needed=False)
        self._mark([link for link, kind in enumerate(self._kinds) if kind in _ROUTINE_KINDS], is_needed=False)
        degree = np.bincount(np.concatenate([scene.a, scene.b]), minlength=len(scene.nodes))
        for node in np.argsort(-degree, kind="stable").tolist():
            if node not in placer.labels:
                placer.label_when_clear(node)

    def _mark(self, links: list[int], is_needed: bool) -> None:
        for link in filter(self._glyph, links):
            start, bend, end = self._curves[link]
            places = (1 - _MARK_AT) ** 2 * start + 2 * _MARK_AT * (1 - _MARK_AT) * bend + _MARK_AT**2 * end
            if (place := self._placer.mark(places, is_needed)) is not None:
                self._marks[link] = place

    def _is_one_of_many(self, link: int) -> bool:
        kind = self._kinds[link]
        if kind == "exposed" and self._scene.links[link] in self._in_headline:
            return False
        return bool(self._is_at_out_node[link]) or (kind in ("promoted", "exposed") and self._n_of_kind[kind] > _CROWD)

    def _glyph(self, link: int) -> str | None:
        if self._is_unconfirmed[link] and self._kinds[link] in _ROUTINE_KINDS:
            return glyphs.UNCONFIRMED
        return None if self._is_one_of_many(link) else glyphs.MARKS.get(self._kinds[link])

    def _links(self) -> Iterator[tuple[str, str]]:
        """Yield each link's line and mark, from the bottom layer up."""
        topology, order = self._snapshot.topology, list(glyphs.KINDS)
        for at in sorted(range(len(self._kinds)), key=lambda at: order.index(self._kinds[at])):
            link, kind = self._scene.links.item(at), self._kinds[at]
            link_id, doubled = topology.ids[link], self._snapshot.table.is_bridge(link)
            classes, role = glyphs.link_classes(kind, doubled), glyphs.KINDS[kind].lower()
            if self._is_unconfirmed[at]:
                classes, role = f"{classes} unconfirmed", f"{role}, unconfirmed"
            if self._is_one_of_many(at):
                classes += " many"
            # Names are percent-encoded for scripts, since XML cannot hold every character.
            opening = (
                f'<g class="{classes}" data-link="{quote(link_id, safe="")}">'
                f"<title>{glyphs.as_text(link_id)}: {role}, weight {topology.weights[link]}</title>"
            )
            path, mark = self._path(at), ""
            if at in self._marks:
                x, y = self._marks[at]
                mark = f"{opening}{glyphs.at(x, y, self._glyph(at) or '')}</g>"
            yield f'{opening}<path class="reach" d="{path}"/>{glyphs.line(path, doubled)}</g>', mark
        for at, ends in enumerate(self._new_links, len(self._kinds)):
            title = glyphs.as_text(" to ".join(topology.nodes.take(self._scene.nodes[ends])))
            yield f'<g class="link new"><title>{title}: new link</title>{glyphs.line(self._path(at), False)}</g>', ""

    def _path(self, link: int) -> str:
        return "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*self._curves[link].ravel().tolist())

    def _nodes(self, max_zoom: float) -> Iterator[str]:
        topology, labels = self._snapshot.topology, self._placer.labels
        silent, needed = set(self._snapshot.silent), set(self._needed.tolist())
        # Nodes whose labels show lie on top.
        for at in sorted(labels, key=lambda at: (self._is_dead[at], at in needed, -labels[at].zoom)):
            node = self._scene.nodes.item(at)
            name, description = topology.nodes[node], topology.node_descriptions[node][:200]
            title = f"{name} ({description})" if description else name
            dot, classes = f'<circle class="dot" r="{max(self._radius, 4 * (at in needed))}"/>', ["node"]
            if self._is_cut_off[at]:
                dot, classes = glyphs.CUT_OFF, [*classes, "lost"]
            if node in topology.segments:
                dot, classes, title = glyphs.SEGMENT, [*classes, "segment"], f"segment {title}"
            if self._is_dead[at]:
                dot, classes, title = glyphs.DEAD, [*classes, "dead"], f"{title}: down or isolated"
            elif self._is_drained[at]:
                dot, classes, title = glyphs.MARKS["drained"], [*classes, "drained"], f"{title}: drained"
            elif name in silent:
                classes, title = [*classes, "silent"], f"{title}: not answering polls"
            if at in needed:
                classes.append("named")
            x, y = self._scene.layout.points[at]
            label = _label(labels[at]) if labels[at].zoom <= max_zoom else ""
            yield (
                f'<g class="{" ".join(classes)}" data-node="{quote(name, safe="")}">'
                f"<title>{glyphs.as_text(title)}</title>{glyphs.at(x, y, dot + label)}</g>"
            )

    def svg(self, max_zoom: float) -> str:
        """Return the SVG group, leaving out labels that would show only beyond `max_zoom`."""
        scene, links = self._scene, list(self._links())
        classes = ["dense" if len(scene.nodes) > 100 else "sparse"]
        if scene.layout.rows and len(scene.links) > 50:
            classes.append("meshed")
        if self._n_of_kind["down"]:
            classes.append("troubled")
        halos = [glyphs.at(x, y, glyphs.HALO) for x, y in scene.layout.points[self._is_dead][:_CROWD]]
        layers = [*halos, *(line for line, _ in links), *(mark for _, mark in links), *self._nodes(max_zoom)]
        return f'<g class="{" ".join(classes)}">{"".join(layers)}</g>'
