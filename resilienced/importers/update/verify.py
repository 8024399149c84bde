"""Check an edited text against the plan, so that no layout or anchor can make an update lose or spread anything."""

from itertools import zip_longest
from typing import Any, NoReturn

from resilienced.importers.update.edits import Edits
from resilienced.importers.update.yaml_spans import YamlText
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote
from resilienced.topology.model import Topology
from resilienced.topology.reader import read_draft
from resilienced.topology.yamltree import Document, Value, YamlList, YamlMap, is_empty

_Keys = dict[str, list[str]]
"""These are the keys of a node or a link that have values, each as a list of texts."""


def verify(old: str, new: str, origin: str, edits: Edits, position_of: list[int]) -> Topology:
    """Return the edited topology, or raise InputError unless it has exactly the planned changes, and every comment."""
    spans = YamlText(old)

    def refuse(why: str, remedy: str = "make this change by hand") -> NoReturn:
        if any(leaf.kind == "alias" for leaf in spans.top.leaves()):
            remedy = f"write out what it shares by anchors, or {remedy}"
        raise InputError.at(origin, f"it is unchanged, since {why}", remedy)

    try:
        result = read_draft(new, origin).finish()
    except InputError as error:
        refuse(f"it would no longer load ({error.details[0].cause})", "correct that in the file or in the input")
    for before, after in zip_longest(spans.comments(), YamlText(new).comments()):
        if before != after:
            refuse(f"it would lose the comment {quote(before or after)}")

    (nodes, links), (new_nodes, new_links) = _read(old, origin), _read(new, origin)
    expected = _expected_links(links, edits, position_of)
    wrong = {link_id for (link_id, keys), actual in zip(expected, new_links, strict=False) if keys != actual}
    wrong |= {link_id for link_id, _ in expected}.symmetric_difference(result.ids) if not wrong else set()
    nodes = _expected_nodes(nodes, edits)
    wrong |= nodes.keys() ^ set(result.nodes)
    wrong |= {name for name, keys in nodes.items() if keys != new_nodes.get(name, {})}
    if wrong:
        refuse(f"it would not come out right for {listing(sorted(wrong), limit=3)}")
    return result


def _read(text: str, origin: str) -> tuple[dict[str, _Keys], list[_Keys]]:
    """Return the details of a valid file's nodes by name, and its links in order, with aliases and merges resolved."""
    with Document(text, origin) as document:
        top = document.read(document.begin())
    nodes = top["nodes"] if isinstance(top.get("nodes"), YamlMap) else {}
    return {name: _keys(body) for name, body in nodes.items()}, list(map(_keys, top["links"]))


def _keys(body: Value) -> _Keys:
    keys = {}
    for key, value in body.items() if isinstance(body, YamlMap) else ():
        items = value if isinstance(value, YamlList) else [] if is_empty(value) else [value]
        # Block text has one more line end as soon as anything follows it.
        if texts := [item.value.rstrip("\n") for item in items if item.value]:
            keys[key] = texts
    return keys


def _planned(values: dict[str, Any]) -> _Keys:
    lists = {key: value if isinstance(value, list) else [value] for key, value in values.items()}
    return {key: [str(item).rstrip("\n") for item in items] for key, items in lists.items()}


def _expected_links(links: list[_Keys], edits: Edits, position_of: list[int]) -> list[tuple[str, _Keys]]:
    expected = []
    for link in sorted(set(range(len(links))) - edits.removed_links, key=position_of.__getitem__):
        link_id = edits.topology.ids[link]
        keys = links[position_of[link]] | _planned(edits.keys.get(link, {}))
        if edits.needs_id(link):
            keys.setdefault("id", [link_id])
        groups = [group for group in keys.pop("groups", []) if group not in edits.removed_groups.get(link, ())]
        groups += edits.new_groups.get(link, [])
        expected.append((link_id, keys | _planned({"groups": groups}) if groups else keys))
    return expected + [(link_id, _planned(keys)) for link_id, keys in edits.new_links.items()]


def _expected_nodes(nodes: dict[str, _Keys], edits: Edits) -> dict[str, _Keys]:
    expected = {name: nodes.get(name, {}) for name in edits.topology.nodes if name not in edits.removed_nodes}
    for name, aliases in edits.new_aliases.items():
        expected[name] = expected[name] | _planned({"aliases": expected[name].get("aliases", []) + aliases})
    return expected | {name: _planned(keys) for name, keys in edits.new_nodes.items()}
