"""Plan an update from a comparison. Here alone it is decided what a source may change, and what is the operator's."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from dataclasses import replace

from resilienced.importers.deduplicate import claim_name
from resilienced.importers.network import ImportedLink
from resilienced.importers.update.comparison import Comparison, Match, end_keys
from resilienced.importers.update.edits import Edits
from resilienced.importers.update.ports import PortClaims, written
from resilienced.importers.update.weight_rules import WeightChoice, WeightRules
from resilienced.importers.yaml_writer import Numeral, link_keys, node_keys
from resilienced.support.errors import Ambiguous, NotFound
from resilienced.support.text import count, listing
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import STATES, UP, Topology, default_id


class Plan:
    """A Plan adds what the file lacks, and updates metrics and the weights that are the source's.

    Only with `prune` does it remove anything, or replace a port or a bundle. The links in `marked_keep` are never
    pruned, and keep their weights and states.
    """

    def __init__(
        self, comparison: Comparison, prune: bool, weights: WeightChoice = None, marked_keep: Set[int] = frozenset()
    ) -> None:
        self._comparison, self._prune, self._choice = comparison, prune, weights
        self._topology = topology = comparison.topology
        self._marked_keep = marked_keep
        self._weights = WeightRules(topology, comparison.matches, weights, marked_keep)
        self._links_by_outcome: dict[str, set[str]] = defaultdict(set)
        self._notes = list(comparison.notes)
        self._absent = {link for link in comparison.absent - marked_keep if topology.state[link] == UP}
        self.edits = Edits(topology)
        self.is_complete = comparison.is_complete
        """This is true if the edited file will have all the source's links."""

        self._remove_absent()
        recabled = {end for match in comparison.matches for end, keys in match.ends() if self._is_recabled(end, keys)}
        self._ports = PortClaims(topology, comparison.matches, self.edits.removed_links, recabled)
        for match in comparison.matches:
            self._update_costs(match)
            self._update_groups(match)
            self._update_state(match)
            for end, keys in match.ends():
                self._update_end(end, keys)
        self._add_aliases()
        self._add_links_and_nodes()
        self._note_own_weights()

    def notes(self) -> list[str]:
        """Return what the operator should know, with the warnings first."""
        tallies = [
            f"{count(len(links), 'link')} {outcome} ({listing(sorted(links), limit=3)})"
            for outcome, links in self._links_by_outcome.items()
            if links
        ]
        return sorted(dict.fromkeys(tallies + self._notes), key=lambda note: not note.startswith("WARNING"))

    def _tally(self, outcome: str, *links: int, detail: str = "") -> None:
        self._links_by_outcome[outcome].update(self._topology.ids[link] + detail for link in links)

    def _by_pruning(self, with_prune: str, by_hand: str) -> str:
        """Return the remedy that will work, since --prune is refused for an import that is in doubt."""
        return by_hand if self._comparison.doubts else f"--prune {with_prune}"

    def _remove_absent(self) -> None:
        comparison, topology, edits = self._comparison, self._topology, self.edits
        if self._prune:
            edits.removed_links = self._absent
            n_lost = Counter(topology.node_at(2 * link + side) for link in self._absent for side in (0, 1))
            n_links = Counter(topology.end_nodes().tolist())
            bare = {node for node in n_lost if n_lost[node] == n_links[node]}
            edits.removed_nodes = set(topology.nodes.take(bare - comparison.present_nodes))
        else:
            remedy = self._by_pruning("removes them", "remove by hand any that are gone")
            self._tally(f"{comparison.wording.absent_kept}; {remedy}", *self._absent)
        spared, lacks = comparison.absent - self._absent, f"not in {comparison.wording.name}"
        self._tally(f'{lacks} kept, being marked "# keep"', *(spared & self._marked_keep))
        self._tally(f"{lacks} kept, being held down or in maintenance", *(spared - self._marked_keep))
        unknown = comparison.unmatched - comparison.absent
        self._tally(f"kept, which {comparison.wording.name} cannot speak for", *unknown)

    def _update_costs(self, match: Match) -> None:
        topology, keys = self._topology, self.edits.keys
        weight = float(topology.weights[match.number])
        if self._weights.differs(match) and self._weights.follows(match):
            weight = float(match.link.weight)
            keys[match.number]["weight"] = Numeral(match.link.weight)
            if not self._choice:
                outcome = 'given a new weight; if the old one was yours, put it back with the comment "# keep"'
                self._tally(outcome, match.number, detail=f" had {self._weights.as_text(match.number)}")
        for end, theirs in match.ends():
            ours = topology.metric(end) if topology.gives_metric(end) else weight
            if theirs.get("metric", ours) != ours:
                keys[match.number][f"{'ab'[end % 2]}_metric"] = theirs["metric"]

    def _note_own_weights(self) -> None:
        weights, theirs = self._weights, self._comparison.wording.possessive
        if weights.are_own and not self._choice:
            self._notes.append(
                f"most of the file's weights are not {theirs}, so all are left; --replace-weights takes {theirs}"
            )
        elif not self._choice:
            left = (match.number for match in weights.measured if weights.differs(match) and not weights.follows(match))
            self._tally(f"left with a weight of the file's own; --replace-weights takes {theirs}", *left)
        if weights.are_own and self.edits.new_links:
            self._notes.append(
                f"new links are given the file's highest weight, {weights.highest()}; weigh them yourself"
            )

    def _update_groups(self, match: Match) -> None:
        ours = self._topology.groups_of(match.number)
        if new := [group for group in dict.fromkeys(match.link.groups) if group not in ours]:
            self.edits.new_groups[match.number] = new
        if not match.former_groups or match.number in self._marked_keep:
            return
        if self._prune:
            self.edits.removed_groups[match.number] = set(match.former_groups)
        else:
            remedy = self._by_pruning("takes it out", "take it out by hand")
            self._tally(
                f"kept in a group that {self._comparison.wording.name} no longer has it in; {remedy}", match.number
            )

    def _update_state(self, match: Match) -> None:
        """Hold a link out of service if the source does. Only the operator puts it back, who may have held it too."""
        ours, theirs = STATES[self._topology.state[match.number]], match.link.state or "up"
        if ours == "up" != theirs and match.number not in self._marked_keep:
            self.edits.keys[match.number]["state"] = theirs
            self._tally(f"given the state {theirs}, which no update takes away again", match.number)
        elif ours != theirs:
            has = self._comparison.wording.has
            remedy = "change that by hand if it is out of date"
            self._tally(f"left with the state {ours}, though {has} it {theirs}; {remedy}", match.number)

    def _differs(self, end: int, key: str, value: str | int) -> bool:
        """Return whether the file gives an end's key another value. A port has several spellings."""
        ours = written(self._topology, end, key)
        return bool(ours) and canonical_port(str(value)) not in map(canonical_port, ours)

    def _is_recabled(self, end: int, keys: dict[str, str | int]) -> bool:
        is_prunable = self._prune and self._is_replaceable(end, "port")
        return is_prunable and "port" in keys and self._differs(end, "port", keys["port"])

    def _is_replaceable(self, end: int, key: str) -> bool:
        """Return whether pruning would give an end's key the source's value."""
        return self._comparison.knows_cabling and key in ("port", "bundle") and end // 2 not in self._marked_keep

    def _update_end(self, end: int, keys: dict[str, str | int]) -> None:
        """Give an end the port, bundle, address and ifIndex that it lacks, and note those that differ."""
        comparison, topology, number = self._comparison, self._topology, end // 2
        for key in (key for key in ("address", "port", "bundle", "ifindex") if key in keys):
            ours, name = written(topology, end, key), f"{'ab'[end % 2]}_{key}"
            differs, is_replaceable = self._differs(end, key, keys[key]), self._is_replaceable(end, key)
            if differs and not (self._prune and is_replaceable):
                remedy = "correct it if it is wrong"
                if is_replaceable:
                    remedy = self._by_pruning("replaces it", remedy)
                kept = f"{topology.ids[number]} has {name} {ours[0]}, which is kept"
                self._notes.append(f"{kept}, though {comparison.wording.has} {keys[key]}; {remedy}")
            elif ours and not differs:
                continue
            elif self._ports.claim(topology.nodes[topology.node_at(end)], key, keys[key]):
                self.edits.keys[number][name] = keys[key]
            else:
                self._tally(f"not given its {key}, which another link has", number)
        if "port" in keys and "bundle" not in keys and topology.bundles.of(end) and comparison.knows_bundles:
            self._tally(f"kept in a bundle that {comparison.wording.name} does not have it in", number)

    def _add_aliases(self) -> None:
        comparison, topology = self._comparison, self._topology
        n_owners = Counter(alias for node in comparison.nodes.values() for alias in set(node.aliases))
        for key, node in comparison.nodes.items():
            if key in comparison.node_of:
                names = dict.fromkeys([*(alias for alias in node.aliases if n_owners[alias] == 1), node.label])
                if new := [name for name in names if not _is_known(topology, name)]:
                    self.edits.new_aliases.setdefault(comparison.names[key], []).extend(new)

    def _add_links_and_nodes(self) -> None:
        comparison, topology, edits = self._comparison, self._topology, self.edits
        links = self._links_to_add()
        taken, tries = set(topology.ids) - set(topology.ids.take(edits.removed_links)), Counter[str]()
        for link in map(self._on_free_ports, links):
            by_default = default_id(comparison.names[link.a], link.a_port, comparison.names[link.b], link.b_port)
            link_id = claim_name(link.id or by_default, taken, tries)
            link.id = link_id if link.id or link_id != by_default else ""
            if self._weights.are_own:  # With the source's weights, new links could outvote the rest at the next update.
                link.weight = self._weights.highest()
            edits.new_links[link_id] = link_keys(link, comparison.names)
        left_out = _nodes_of(each.link for each in comparison.new_links) - _nodes_of(links)
        for key, node in comparison.nodes.items():
            if key not in comparison.node_of and key not in left_out:
                edits.new_nodes[comparison.names[key]] = node_keys(node)
        if names := comparison.possibly_renamed():
            self._notes.append(
                f"a new node may be {listing(names, limit=3)} under another name; "
                f"if so, {'undo this, and ' * bool(edits.new_nodes)}give that node the new name as an alias"
            )

    def _links_to_add(self) -> list[ImportedLink]:
        """Return the new links, but for those that a link of the file is in the way of, and those behind them."""
        comparison, links = self._comparison, []
        for link, rivals, objection in comparison.new_links:
            if self.edits.removed_links.issuperset(rivals):
                links.append(link)
                continue
            is_prunable = self._absent.issuperset(rivals)
            remedy = self._by_pruning("replaces it", "remove that link") if is_prunable else "remove that link"
            self._notes.append(f"{objection}; {remedy}")
            self.is_complete = False
        all_links = [each.link for each in comparison.new_links]
        cut_off = _reached(comparison.node_of, all_links) - _reached(comparison.node_of, links)
        if stranded := cut_off & _nodes_of(links):
            names = listing(sorted(comparison.names[key] for key in stranded), limit=3)
            self._notes.append(f"{names} not added either, since the way there is by a link that is not")
        return [link for link in links if link.a not in cut_off]

    def _on_free_ports(self, link: ImportedLink) -> ImportedLink:
        """Return a copy of a new link, without any port that another link has."""
        link = replace(link, details=dict(link.details))
        for side, node in (("a", self._comparison.names[link.a]), ("b", self._comparison.names[link.b])):
            for key, value in end_keys(link, side).items():
                if not self._ports.claim(node, key, value):
                    self._notes.append(f"a new link is not given the {key} {value} of {node}, which another link has")
                    link.details.pop(f"{side}_{key}", None)
                    if key == "port":
                        setattr(link, f"{side}_port", "")
        return link


def _is_known(topology: Topology, name: str) -> bool:
    try:
        topology.find_node(name)
    except NotFound as error:
        return isinstance(error, Ambiguous)
    return True


def _nodes_of(links: Iterable[ImportedLink]) -> set[str]:
    return {key for link in links for key in (link.a, link.b)}


def _reached(starts: Iterable[str], links: list[ImportedLink]) -> set[str]:
    neighbours = defaultdict(set)
    for link in links:
        neighbours[link.a].add(link.b)
        neighbours[link.b].add(link.a)
    reached = frontier = set(starts)
    while frontier := {far for near in frontier for far in neighbours[near] if far not in reached}:
        reached |= frontier
    return reached
