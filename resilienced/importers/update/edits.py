"""Describe the changes to be made to a topology file, and make them."""

from collections import defaultdict

from resilienced.importers.update.yaml_editor import YamlEditor
from resilienced.importers.yaml_writer import Value
from resilienced.topology.model import Topology


class Edits:
    """This is a set of changes to a topology file. Links that it has are known by number, and nodes by name."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.keys: dict[int, dict[str, Value]] = defaultdict(dict)
        """These are the keys to set, each to a single value."""
        self.new_groups: dict[int, list[str]] = {}
        self.removed_groups: dict[int, set[str]] = {}
        self.new_aliases: dict[str, list[str]] = {}
        self.new_nodes: dict[str, dict[str, Value]] = {}
        self.new_links: dict[str, dict[str, Value]] = {}
        """These are the keys of the links to add, by link id."""
        self.removed_links: set[int] = set()
        self.removed_nodes: set[str] = set()

    def is_empty(self) -> bool:
        additions = self.new_groups, self.new_aliases, self.new_nodes, self.new_links
        return not (self.keys or any(additions) or self.removed_groups or self.removed_links)

    def needs_id(self, link: int) -> bool:
        """Return whether a link's id must be written out, since a default id would change with its ports."""
        return bool(self.keys.get(link, {}).keys() & {"a_port", "b_port"})

    def apply(self, editor: YamlEditor, position_of: list[int]) -> str:
        """Make the changes, and return the new text. `position_of` gives each link's position in the file."""
        for link, groups in self.new_groups.items():
            editor.add_groups(position_of[link], groups)
        editor.commit()
        for link, keys in self.keys.items():
            is_pinned = self.needs_id(link) and not editor.link_has(position_of[link], "id")
            editor.set_link_keys(position_of[link], {**keys, "id": self.topology.ids[link]} if is_pinned else keys)
        editor.add_links(list(self.new_links.values()))

        linked = {link[side] for link in self.new_links.values() for side in "ab" if isinstance(link[side], str)}
        if self.new_aliases or any(keys or name not in linked for name, keys in self.new_nodes.items()):
            editor.declare_nodes(list(self.topology.nodes))
        editor.add_aliases(self.new_aliases)
        editor.add_nodes(self.new_nodes)

        if self.removed_groups or self.removed_links:
            editor.commit()
            for link, gone in self.removed_groups.items():
                editor.remove_groups(position_of[link], gone)
            editor.remove_links({position_of[link] for link in self.removed_links})
            editor.remove_nodes(self.removed_nodes)
        return editor.text()
