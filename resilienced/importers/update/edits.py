"""Describe the changes to be made to a topology file, whichever source they come from."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable

import numpy as np

from resilienced.importers.update.yaml_editor import YamlEditor
from resilienced.importers.yaml_writer import Value
from resilienced.support.text import count, listing
from resilienced.topology.model import Topology


class Edits:
    """This is a set of planned changes to a topology file, with notes for the user. A subclass fills it in."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.notes: list[str] = []
        self.is_complete = True
        """This is true if the edited file will have everything that the source has."""
        self.keys: dict[int, dict[str, Value]] = defaultdict(dict)
        """These are the keys to set, by link number."""
        self.aliases: dict[str, tuple[list[str], list[str]]] = {}
        """This gives the aliases that a node has and those to add, by the node's name."""
        self.new_nodes: dict[str, Value] = {}
        self.new_links: dict[str, dict[str, Value]] = {}
        """These are the keys of the links to add, by link id."""
        self.removed_links: set[int] = set()
        self.removed_nodes: set[str] = set()
        self._links_by_outcome: dict[str, set[int]] = defaultdict(set)

    def is_empty(self) -> bool:
        return not (self.keys or self.removed_links or self.aliases or self.new_nodes or self.new_links)

    def note_links(self, links: set[int], outcome: str) -> None:
        """Count links towards one note, which says what was done with them."""
        self._links_by_outcome[outcome] |= links

    def all_notes(self) -> list[str]:
        ids = self.topology.ids
        return [
            f"{count(len(links), 'link')} {outcome} ({listing(sorted(ids.take(links)), limit=3)})"
            for outcome, links in self._links_by_outcome.items()
            if links
        ] + self.notes

    def orphaned_nodes(self, needed: Container[int]) -> set[str]:
        """Return the names of the nodes that lose all their links, except for those in `needed`."""
        topology = self.topology
        n_lost = Counter(topology.node_at(2 * link + side) for link in self.removed_links for side in (0, 1))
        n_links = np.bincount(topology.end_nodes())
        return set(topology.nodes.take(node for node, n in n_lost.items() if n == n_links[node] and node not in needed))

    def still_differing(self, _result: Topology) -> Iterable[str]:
        """Return the ids of the links of the edited topology that still differ from the source."""
        return ()

    def apply(self, editor: YamlEditor, position_of: dict[str, int]) -> str:
        """Make the changes, and return the new text. `position_of` gives each link's position in the file, by id."""
        for link, keys in self.keys.items():
            at = position_of[self.topology.ids[link]]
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
            editor.remove_links([position_of[link_id] for link_id in self.topology.ids.take(self.removed_links)])
            editor.remove_nodes(self.removed_nodes)
        return editor.text()
