"""Draw one scene: its links, marks, nodes and names."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import hypot
from urllib.parse import quote

import numpy as np

from resilienced.analysis.incidents import incidents_of
from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.drawing import glyphs
from resilienced.drawing.labels import MARK_RADIUS, SLANT, Label, Sheet
from resilienced.drawing.layout import Points
from resilienced.drawing.scene import Scene, promoted
from resilienced.kernel.solver import Mask
from resilienced.kernel.table import NO_LINKS
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN, MAINTENANCE, UP

N_VITAL = 5
MOST_NAMES_FORCED = 150
_CROWD = 12
"""With more links of one kind than this, their marks and thick lines would bury the picture."""
_QUIET_KINDS = ("spare", "tree", "vital", "bridge")
"""Those whose mark gives way to that of an unconfirmed link."""
_ALONG = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8])[:, None]
"""Where on its link a mark may go."""


def _kinds(snapshot: Snapshot, links: Indices) -> list[str]:
    table, state = snapshot.table, snapshot.state[links]
    costliest = snapshot.costly[: min(N_VITAL, 1 + len(snapshot.vital) // 6)]
    tests = {
        "down": state == DOWN,
        "drained": state == MAINTENANCE,
        "promoted": promoted(snapshot)[links],
        "exposed": np.isin(links, snapshot.newly_unprotected),
        "bridge": table.bridges()[links],
        "vital": np.isin(links, costliest),
        "tree": table.in_tree[links],
    }
    return list(np.select(list(tests.values()), list(tests), "spare").tolist())


def _unconfirmed(snapshot: Snapshot, links: Indices) -> Mask:
    """Of some links, those to mark. With no poll at all, marking every one would say nothing."""
    if not snapshot.polled:
        return np.zeros(len(links), np.bool_)
    unconfirmed: Mask = ~snapshot.polled.confirmed[links] & (snapshot.state[links] == UP)
    return unconfirmed


def _surely_dead(snapshot: Snapshot) -> list[int]:
    """Where a group would explain the same links, they keep their own marks."""
    causes = root_causes(snapshot)
    nodes: list[int] = causes.dead_nodes.tolist()
    return [node for node in nodes[:MOST_NAMES_FORCED] if not causes.alternatives(node)] + nodes[MOST_NAMES_FORCED:]


def _told_of(snapshot: Snapshot) -> list[int]:
    """The live links that the headline speaks of."""
    worst = incidents_of(snapshot)[:1]
    return [
        snapshot.topology.link(link) for each in worst for link in (*each["unprotected"][:1], *each["promoted"][:3])
    ]


def _dot_radius(n_nodes: int) -> float:
    if n_nodes > 400:
        return 2.2
    return 3.2 if n_nodes > 100 else 5


def _curves(scene: Scene, new_links: Indices) -> Points:
    """For each link: its start, the point that bends it, and its end. Parallel links bow, as do those along a row."""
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
    """Nodes and links are known here by their positions in the scene."""

    def __init__(
        self, snapshot: Snapshot, scene: Scene, focus: Element | None, new_links: Sequence[tuple[int, int]] = ()
    ) -> None:
        """`new_links` are pairs of nodes that a link is suggested between."""
        self._snapshot, self._scene = snapshot, scene
        pairs = np.array(new_links, np.int32).reshape(-1, 2)
        self._new_links = np.searchsorted(scene.nodes, pairs[np.isin(pairs, scene.nodes).all(axis=1)])
        self._kinds, self._curves = _kinds(snapshot, scene.links), _curves(scene, self._new_links)
        self._n_of_kind = Counter(self._kinds)
        self._is_doubted = _unconfirmed(snapshot, scene.links)
        self._is_dead = np.isin(scene.nodes, _surely_dead(snapshot))
        self._told_of = _told_of(snapshot)
        self._is_drained = np.isin(scene.nodes, snapshot.drained_nodes)
        self._is_lost = np.isin(scene.nodes, np.union1d(snapshot.cut_off, snapshot.cut_off_by_maintenance))
        is_whole = self._is_dead | self._is_drained
        self._is_folded = (is_whole[scene.a] | is_whole[scene.b]) & (snapshot.state[scene.links] != UP)
        self._radius = _dot_radius(len(scene.nodes))
        radii = np.select([is_whole, self._is_lost], [MARK_RADIUS + 1, 7], self._radius)
        self._firm, self._needed = self._needed_names(focus)
        self._sheet = Sheet(scene.layout, snapshot.topology.nodes.take(scene.nodes), radii)
        self._marks: dict[int, Points] = {}
        self._arrange()

    def _needed_names(self, focus: Element | None) -> tuple[Indices, Indices]:
        """The nodes whose names show at any zoom, most needed first: in a crowded row, and wherever else."""
        scene, topology = self._scene, self._snapshot.topology

        def ends(links: Mask) -> Indices:
            return np.column_stack([scene.a[links], scene.b[links]]).ravel()

        is_down = self._snapshot.state[scene.links] == DOWN
        chosen = topology.node(focus.name) if focus and focus.kind == "node" else -1
        is_chosen = np.isin(scene.links, topology.links_of(*focus) if focus else NO_LINKS)
        firm = [
            np.flatnonzero(self._is_dead | self._is_drained | (scene.nodes == chosen)),
            ends(is_down & ~self._is_folded),
            ends(is_chosen & (chosen < 0)),
            np.flatnonzero(self._is_lost)[:_CROWD],
        ]
        needed = [*firm, ends(is_down | is_chosen), ends(np.isin(scene.links, self._told_of))]
        needed.append(self._new_links[: 2 * _CROWD].ravel())
        return np.concatenate(firm), np.array(
            list(dict.fromkeys(np.concatenate(needed).tolist()))[:MOST_NAMES_FORCED], np.int32
        )

    def _arrange(self) -> None:
        """What is placed first gets the best place."""
        scene, sheet = self._scene, self._sheet
        urgent = [link for kind in ("down", "drained") for link, its in enumerate(self._kinds) if its == kind]
        sheet.keep_clear(self._needed if len(scene.nodes) > 100 else np.arange(len(scene.nodes)))
        sheet.slant_crowded_rows(self._firm)
        self._mark(urgent, is_needed=True)
        for node in self._needed.tolist():
            if node not in sheet.labels:
                sheet.name_at_any_cost(node)
        self._mark([link for link, kind in enumerate(self._kinds) if kind in ("promoted", "exposed")], is_needed=False)
        self._mark([link for link, kind in enumerate(self._kinds) if kind in _QUIET_KINDS], is_needed=False)
        degree = np.bincount(np.concatenate([scene.a, scene.b]), minlength=len(scene.nodes))
        for node in np.argsort(-degree, kind="stable").tolist():
            if node not in sheet.labels:
                sheet.name_if_there_is_room(node)

    def _mark(self, links: list[int], is_needed: bool) -> None:
        for link in filter(self._glyph, links):
            start, bend, end = self._curves[link]
            places = (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * bend + _ALONG**2 * end
            if (place := self._sheet.mark(places, is_needed)) is not None:
                self._marks[link] = place

    def _is_one_of_many(self, link: int) -> bool:
        kind = self._kinds[link]
        if kind == "exposed" and self._scene.links[link] in self._told_of:
            return False
        return bool(self._is_folded[link]) or (kind in ("promoted", "exposed") and self._n_of_kind[kind] > _CROWD)

    def _glyph(self, link: int) -> str | None:
        if self._is_doubted[link] and self._kinds[link] in _QUIET_KINDS:
            return glyphs.DOUBT
        return None if self._is_one_of_many(link) else glyphs.MARKS.get(self._kinds[link])

    def _links(self) -> Iterator[tuple[str, str]]:
        """Each link's line and mark, from the bottom up."""
        topology, order = self._snapshot.topology, list(glyphs.KINDS)
        for at in sorted(range(len(self._kinds)), key=lambda at: order.index(self._kinds[at])):
            link, kind = self._scene.links.item(at), self._kinds[at]
            link_id, doubled = topology.ids[link], self._snapshot.table.is_bridge(link)
            classes, role = glyphs.link_classes(kind, doubled), glyphs.KINDS[kind].lower()
            if self._is_doubted[at]:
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

    def _nodes(self, most_zoom: float) -> Iterator[str]:
        topology, labels = self._snapshot.topology, self._sheet.labels
        silent, needed = set(self._snapshot.silent), set(self._needed.tolist())
        # Nodes whose labels show lie on top.
        for at in sorted(labels, key=lambda at: (self._is_dead[at], at in needed, -labels[at].zoom)):
            node = self._scene.nodes.item(at)
            name, description = topology.nodes[node], topology.node_descriptions[node][:200]
            title = f"{name} ({description})" if description else name
            dot, classes = f'<circle class="dot" r="{max(self._radius, 4 * (at in needed))}"/>', ["node"]
            if self._is_lost[at]:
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
            label = _label(labels[at]) if labels[at].zoom <= most_zoom else ""
            yield (
                f'<g class="{" ".join(classes)}" data-node="{quote(name, safe="")}">'
                f"<title>{glyphs.as_text(title)}</title>{glyphs.at(x, y, dot + label)}</g>"
            )

    def svg(self, most_zoom: float) -> str:
        """Names that would show only past `most_zoom` are left out."""
        scene, links = self._scene, list(self._links())
        classes = ["dense" if len(scene.nodes) > 100 else "sparse"]
        if scene.layout.rows and len(scene.links) > 50:
            classes.append("meshed")
        if self._n_of_kind["down"]:
            classes.append("troubled")
        halos = [glyphs.at(x, y, glyphs.HALO) for x, y in scene.layout.points[self._is_dead][:_CROWD]]
        layers = [*halos, *(line for line, _ in links), *(mark for _, mark in links), *self._nodes(most_zoom)]
        return f'<g class="{" ".join(classes)}">{"".join(layers)}</g>'
