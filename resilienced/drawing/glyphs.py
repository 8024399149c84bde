"""Define the SVG fragments that the picture and its legend share. picture.css styles them."""

from collections.abc import Iterator
from html import escape

from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.support.text import printable

# Kinds are drawn in this order. Each differs from the others in its line or its mark, so none relies on colour.
KINDS = {
    "spare": "Spare",
    "tree": "Tree link",
    "vital": "Most vital",
    "bridge": "Bridge",
    "exposed": "Newly unprotected",
    "promoted": "Took over",
    "drained": "Drained",
    "down": "Down",
}
MARKS = {
    "vital": '<path class="badge" d="M0-7 7 0 0 7-7 0Z"/>',
    "exposed": '<path class="badge" d="M0-10 10 8H-10Z"/><path class="sign" d="M0-3V1.5M0 5V5.1"/>',
    "promoted": '<circle class="badge" r="9"/><path class="sign" d="M-4.5 0h9M0-4.5v9"/>',
    "drained": '<rect class="badge" x="-8" y="-8" width="16" height="16"/><path class="sign" d="M-2.5-4v8M2.5-4v8"/>',
    "down": '<circle class="badge" r="11"/><path class="sign" d="M-4.5-4.5l9 9M4.5-4.5l-9 9"/>',
}
DEAD = (
    '<rect class="badge" x="-11" y="-11" width="22" height="22" rx="3"/><path class="sign" d="M-5-5l10 10M5-5l-10 10"/>'
)
HALO = '<circle class="halo" r="44"/>'
CUT_OFF = '<rect class="dot" x="-6" y="-6" width="12" height="12"/>'
SEGMENT = '<rect class="dot" x="-13" y="-3.5" width="26" height="7" rx="3.5"/>'
UNCONFIRMED = '<circle class="doubt" r="8"/><text class="query" y="4.5">?</text>'


def as_text(text: str) -> str:
    return escape(printable(text))


def at(x: float, y: float, content: str) -> str:
    """Position some SVG at a point, so that it keeps its size when the page zooms."""
    return f'<g transform="translate({x:.1f} {y:.1f})"><g class="glyph">{content}</g></g>'


def link_classes(kind: str, doubled: bool) -> str:
    return f"link {kind} doubled" if doubled else f"link {kind}"


def line(path: str, doubled: bool) -> str:
    """Draw a link's path, as a double line if `doubled`, which marks a bridge."""
    return f'<path class="line" d="{path}"/>' + (f'<path class="core" d="{path}"/>' if doubled else "")


def legend(snapshot: Snapshot, has_new_links: bool = False) -> Iterator[tuple[str, str]]:
    """Yield the label and the SVG sample of each legend entry that applies to a snapshot."""
    if has_new_links:
        yield "New link", f'<g class="link new">{line("M2 12H46", False)}</g>'
    for kind, label in KINDS.items():
        doubled = kind in ("bridge", "exposed")
        sample = line("M2 12H46", doubled) + (at(24, 12, MARKS[kind]) if kind in MARKS else "")
        yield label, f'<g class="{link_classes(kind, doubled)}">{sample}</g>'
    if len(root_causes(snapshot).dead_nodes):
        yield "Down or isolated", f'<g class="node dead">{at(24, 12, DEAD)}</g>'
    yield "Cut off", f'<g class="node lost">{at(24, 12, CUT_OFF)}</g>'
    if snapshot.topology.segments:
        yield "Segment", f'<g class="node segment">{at(24, 12, SEGMENT)}</g>'
    if snapshot.polled and snapshot.n_unconfirmed:
        yield "Unconfirmed", f'<g class="link tree unconfirmed">{line("M2 12H46", False)}{at(24, 12, UNCONFIRMED)}</g>'
    if snapshot.silent:
        yield "Not answering", f"""<g class="node silent">{at(24, 12, '<circle class="dot" r="5"/>')}</g>"""
