"""Render the network as SVG, for the map and for `analyze --format svg`."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from resilienced.analysis.detours import ranking_of
from resilienced.analysis.risk import risks_of
from resilienced.analysis.root_cause import Element
from resilienced.analysis.snapshot import Snapshot, intact_table
from resilienced.api_types.answers import Map, Ranking
from resilienced.drawing import glyphs
from resilienced.drawing.figure import Figure
from resilienced.drawing.layout import WIDTH
from resilienced.drawing.scene import Scene, scene_of

STYLESHEET = Path(__file__).with_name("picture.css")
_RANKED = 6
_SVG = '<svg xmlns="http://www.w3.org/2000/svg"'


def _note(snapshot: Snapshot, scene: Scene) -> str:
    n_nodes, n_links = len(snapshot.topology.nodes), len(snapshot.topology.ids)
    if (len(scene.nodes), len(scene.links)) == (n_nodes, n_links):
        return ""
    nodes, links = f"{len(scene.nodes):,} of {n_nodes:,}", f"{len(scene.links):,} of {n_links:,}"
    return f"A neighbourhood only: {nodes} nodes, {links} links."


def _ranking(snapshot: Snapshot) -> Ranking:
    is_designed = intact_table(snapshot.topology).bridges()[snapshot.bridges]
    bridges = np.concatenate([snapshot.bridges[~is_designed], snapshot.bridges[is_designed]])
    vital, groups = snapshot.costly, risks_of(snapshot).group_rows()
    detours = ranking_of(snapshot)
    costly = detours.costly_rows() if detours else []
    return {
        "bridges": list(snapshot.rows(bridges[:_RANKED])),
        "bridges_count": len(bridges),
        "new_bridges_count": int(np.count_nonzero(~is_designed)),
        "vital": list(snapshot.rows(vital[:_RANKED])),
        "vital_count": len(vital),
        "groups": list(groups[:_RANKED]),
        "groups_count": len(groups),
        "detours": list(costly[:_RANKED]),
        "detours_count": len(costly),
        "detours_omitted": detours.omitted if detours else None,
    }


def map_document(snapshot: Snapshot, focus: Element | None) -> Map:
    """Build the map's content. In a large network, `focus` chooses the neighbourhood to draw."""
    scene = scene_of(snapshot, focus)
    if focus and snapshot.topology.names_of(focus.kind).find(focus.name) < 0:
        focus = None  # A picture of the whole network can do without an unknown focus.
    return {
        "svg": f'{_SVG} viewBox="0 0 {WIDTH} {scene.layout.height}">{Figure(snapshot, scene, focus).svg(np.inf)}</svg>',
        "legend": [
            {"label": label, "svg": f'{_SVG} viewBox="0 0 48 24">{sample}</svg>'}
            for label, sample in glyphs.legend(snapshot)
        ],
        "note": _note(snapshot, scene),
        "ranking": _ranking(snapshot),
    }


def svg_file(snapshot: Snapshot, title: str, new_links: Sequence[tuple[int, int]] = ()) -> str:
    """Return a standalone SVG file. Colours are written out, since little but browsers supports CSS variables."""
    scene = scene_of(snapshot, None, tuple(dict.fromkeys(node for link in new_links[:_RANKED] for node in link)))
    style = STYLESHEET.read_text("utf-8")
    light = dict(re.findall(r"(--[\w-]+): light-dark\((#\w+),", style))
    style = re.sub(r"var\((--[\w-]+)\)", lambda match: light[match[1]], style.partition("}")[2])
    legend, x, y = [], 24, scene.layout.height + 62
    for label, sample in glyphs.legend(snapshot, bool(new_links)):
        if x + 54 + 7 * len(label) > WIDTH:
            x, y = 24, y + 28
        legend.append(f'<g transform="translate({x} {y})">{sample}<text x="54" y="17">{label}</text></g>')
        x += 70 + 7 * len(label)
    height = y + 42
    return (
        f'{_SVG} width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" class="picture">'
        f'<title>{glyphs.as_text(title)}</title><style>{style}</style><rect class="paper" width="100%" height="100%"/>'
        f'<text x="24" y="30" font-weight="bold">{glyphs.as_text(title)}</text>'
        f'<text x="24" y="48">{_note(snapshot, scene)}</text>'
        f'<g transform="translate(0 50)">{Figure(snapshot, scene, None, new_links).svg(1)}</g>{"".join(legend)}</svg>\n'
    )
