"""Changes to be made to a topology file, whoever asks for them."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable

import numpy as np

from resilienced.importers.update.yaml_editor import YamlEditor
from resilienced.importers.yaml_writer import Value
from resilienced.support.text import count, listing
from resilienced.topology.model import Topology


class Edits:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.notes: list[str] = []
        self.is_whole = True
        """Whether the file will have all that its source does."""
        self.keys: dict[int, dict[str, Value]] = defaultdict(dict)
        """By link, those to set."""
        self.aliases: dict[str, tuple[list[str], list[str]]] = {}
        """By node, those that it has and those to add."""
        self.new_nodes: dict[str, Value] = {}
        self.new_links: dict[str, dict[str, Value]] = {}
        """By id."""
        self.removed_links: set[int] = set()
        self.removed_nodes: set[str] = set()
        self._fates: dict[str, set[int]] = defaultdict(set)

    def is_empty(self) -> bool:
        return not (self.keys or self.removed_links or self.aliases or self.new_nodes or self.new_links)

    def note_links(self, links: set[int], fate: str) -> None:
        self._fates[fate] |= links

    def all_notes(self) -> list[str]:
        ids = self.topology.ids
        return [
            f"{count(len(links), 'link')} {fate} ({listing(sorted(ids.take(links)), most=3)})"
            for fate, links in self._fates.items()
            if links
        ] + self.notes

    def bare_nodes(self, needed: Container[int]) -> set[str]:
        """Those that lose all their links."""
        topology = self.topology
        n_lost = Counter(topology.node_at(2 * link + side) for link in self.removed_links for side in (0, 1))
        n_links = np.bincount(topology.end_nodes())
        return set(topology.nodes.take(node for node, n in n_lost.items() if n == n_links[node] and node not in needed))

    def left_undone(self, _result: Topology) -> Iterable[str]:
        """The ids of links that are still not as their source has them."""
        return ()

    def carry_out(self, editor: YamlEditor, place_of: dict[str, int]) -> str:
        for link, keys in self.keys.items():
            at = place_of[self.topology.ids[link]]
            if keys.keys() & {"a_port", "b_port"} and not editor.link_has(at, "id"):
                keys = {**keys, "id": self.topology.ids[link]}  # A default id would change with the ports.
            editor.set_link_keys(at, keys)
        editor.add_links(list(self.new_links.values()))
        if self.aliases or self.new_nodes:
            editor.declare_nodes(list(self.topology.nodes))
        editor.add_aliases(self.aliases)
        editor.add_nodes(self.new_nodes)
        if self.removed_links:
            editor.commit()
            editor.remove_links([place_of[link_id] for link_id in self.topology.ids.take(self.removed_links)])
            editor.remove_nodes(self.removed_nodes)
        return editor.text()
