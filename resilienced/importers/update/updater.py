"""Update a topology file from an LSDB or from any other plan, and verify the result."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn

from resilienced.analysis.diff import TopologyDiff
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.analysis import Diff
from resilienced.importers.formats.lsdb import notes_on
from resilienced.importers.update.edits import Edits
from resilienced.importers.update.lsdb_plan import LsdbPlan
from resilienced.importers.update.yaml_editor import YamlEditor
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.model import Lsdb
from resilienced.support.errors import InputError
from resilienced.support.text import decode, listing
from resilienced.topology.model import Topology
from resilienced.topology.reader import read_draft

_REMEDY = "give the nodes their router ids as aliases, or say which router is which with --names"
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


class Update(NamedTuple):
    """This is the outcome of an update, which has not been written to the file yet."""

    data: bytes
    """This is the new content of the file."""
    changes: Diff | None
    """This is what the update does to the network, or None if the file is unchanged."""
    notes: list[str]
    is_complete: bool
    """This is true if the new content has everything that the source has."""


def update(data: bytes, origin: str, database: Lsdb, prune: bool) -> Update:
    """Update the content of a topology file from an LSDB, or raise InputError."""
    if prune and database.warnings:
        raise InputError(database.warnings[0]).about("nothing can be pruned by it, since", database.origin)
    return edit(data, origin, lambda topology: _plan(LsdbComparison(topology, database), origin, prune))


def edit(data: bytes, origin: str, make_plan: Callable[[Topology], Edits]) -> Update:
    """Apply a plan to the content of a topology file, keeping its encoding, or raise InputError."""
    text = decode(data, origin)
    draft = read_draft(text, origin)
    position_of = {link_id: at for at, link_id in enumerate(draft.ids)}
    plan = make_plan(draft.finish())
    if plan.is_empty():
        return Update(data, None, plan.all_notes(), plan.is_complete)
    new_text = plan.apply(YamlEditor(text, origin), position_of)
    changes = _verify(new_text, origin, plan)
    encoding = next(each for each in _ENCODINGS if data.endswith(text.encode(each)))
    byte_order_mark = data.removesuffix(text.encode(encoding))
    return Update(
        byte_order_mark + new_text.encode(encoding, "backslashreplace"), changes, plan.all_notes(), plan.is_complete
    )


def _plan(comparison: LsdbComparison, origin: str, prune: bool) -> LsdbPlan:
    unidentified = _unidentified_nodes(comparison)
    if not comparison.node_of or (unidentified and len(comparison.new_routers) > len(comparison.node_of)):
        cause = f"{'few' if comparison.node_of else 'none'} of its nodes are known to be routers of"
        raise InputError.at(origin, f"{cause} {comparison.database.origin}, so the rest would be added twice", _REMEDY)
    plan = LsdbPlan(comparison, prune)
    plan.notes[:0] = [*notes_on(comparison.database), *comparison.notes()]
    if unidentified:
        names = listing(unidentified, limit=3)
        plan.notes.append(f"a new router may be {names} under another name; if so, undo this, and {_REMEDY}")
    return plan


def _unidentified_nodes(comparison: LsdbComparison) -> list[str]:
    """Return the nodes that match no router, though they have the same neighbours as new routers do."""
    new = {router.key for router in comparison.new_routers}
    joining = [each[:2] for each in comparison.new_links if new & {each.a.vertex, each.b.vertex}]
    neighbours = {comparison.node_of.get(end.vertex) for ends in joining for end in ends}
    pairs = [(each.circuit.a, each.circuit.b) for each in comparison.absent]
    nodes = {far for pair in pairs for near, far in (pair, pair[::-1]) if near in neighbours}
    return comparison.topology.nodes.take(sorted(nodes - {*comparison.node_of.values(), *comparison.topology.segments}))


def _verify(text: str, origin: str, plan: Edits) -> Diff:
    """Return the diff of an edit, or refuse one that differs from the plan, as when an anchor spreads a change."""
    old = plan.topology
    try:
        new = read_draft(text, origin).finish()
    except InputError:
        _refuse(origin, "it would no longer load")
    changes = TopologyDiff(Snapshot(old), Snapshot(new)).diff()
    aliases = {(old.nodes[node], alias) for node, alias in zip(old.alias_node.tolist(), old.aliases, strict=True)}
    aliases |= {(name, alias) for name, (_, added) in plan.aliases.items() for alias in added}
    removed = set(old.ids.take(plan.removed_links))
    unintended = {
        *set(changes["links_changed"]).difference(old.ids.take(plan.keys), plan.new_links),
        *set(changes["links_removed"]).symmetric_difference(removed - plan.new_links.keys()),
        *set(changes["links_added"]).symmetric_difference(plan.new_links.keys() - removed),
        *set(changes["nodes_added"]).symmetric_difference(plan.new_nodes),
        *plan.still_differing(new),
        *(
            name
            for name, alias in zip(new.nodes.take(new.alias_node), new.aliases, strict=True)
            if name not in plan.new_nodes and (name, alias) not in aliases
        ),
    }
    if unintended:
        _refuse(origin, f"it would not come out right for {listing(sorted(unintended), limit=3)}")
    return changes


def _refuse(origin: str, why: str) -> NoReturn:
    remedy = "write out what it shares by anchors, or edit it by hand"
    raise InputError.at(origin, f"it is unchanged, since {why}", remedy)
