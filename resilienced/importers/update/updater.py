"""Update the content of a topology file from any imported network."""

from collections.abc import Callable
from typing import NamedTuple

from resilienced.analysis.diff import TopologyDiff
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.analysis import Diff
from resilienced.importers.update.comparison import Comparison
from resilienced.importers.update.plan import Plan
from resilienced.importers.update.verify import verify
from resilienced.importers.update.weight_rules import WeightChoice
from resilienced.importers.update.yaml_editor import YamlEditor
from resilienced.support.errors import InputError
from resilienced.support.text import decode, printable
from resilienced.topology.model import Topology
from resilienced.topology.reader import read_draft

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")

Compare = Callable[[Topology, str], Comparison]
"""This kind of function compares a source with a topology, given that and the name of its file."""


class Update(NamedTuple):
    """This is the outcome of an update, which has not been written to the file yet."""

    data: bytes
    """This is the new content of the file."""
    changes: Diff | None
    """This is what the update does to the network, or None if the file is unchanged."""
    notes: list[str]
    is_complete: bool
    """This is true if the new content has all the source's links."""


def update(data: bytes, origin: str, compare: Compare, prune: bool = False, weights: WeightChoice = None) -> Update:
    """Update the content of a topology file, keeping its encoding, or raise InputError."""
    text = decode(data, origin)
    draft = read_draft(text, origin)
    positions = {link_id: at for at, link_id in enumerate(draft.ids)}
    topology = draft.finish()
    comparison = compare(topology, origin)
    if prune and comparison.doubts:
        cause = f"nothing can be pruned by an import in doubt ({comparison.doubts[0]})"
        raise InputError.at(origin, cause, "settle that, or leave out --prune and remove links by hand")
    position_of, editor = [positions[link_id] for link_id in topology.ids], YamlEditor(text, origin)
    marked = editor.links_marked_keep()
    plan = Plan(comparison, prune, weights, {link for link, at in enumerate(position_of) if at in marked})
    if plan.edits.is_empty():
        return Update(data, None, plan.notes(), plan.is_complete)

    result = verify(text, plan.edits.apply(editor, position_of), origin, plan.edits, position_of)
    comments = (f"# WARNING: {printable(warning)}" for warning in comparison.warnings)
    editor.add_heading([comment for comment in comments if comment not in text])

    encoding = next(each for each in _ENCODINGS if data.endswith(text.encode(each)))
    byte_order_mark = data.removesuffix(text.encode(encoding))
    changes = TopologyDiff(Snapshot(topology), Snapshot(result)).diff()
    new_data = byte_order_mark + editor.text().encode(encoding, "backslashreplace")
    return Update(new_data, changes, plan.notes(), plan.is_complete)
