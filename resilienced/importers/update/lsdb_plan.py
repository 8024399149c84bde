"""Plan the changes that make a topology agree with an LSDB."""

from collections import Counter
from collections.abc import Iterable, Iterator

from resilienced.importers import deduplicate
from resilienced.importers.formats.lsdb import LsdbLinkBuilder
from resilienced.importers.network import ImportedNode
from resilienced.importers.update.edits import Edits
from resilienced.importers.yaml_writer import Value, link_keys, node_keys
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.drift import cost_changes
from resilienced.lsdb.link_matching import LinkMatch, LogicalLink
from resilienced.lsdb.model import AdjacencyEnd
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import UP, Topology


class LsdbPlan(Edits):
    """An LsdbPlan adds what only the LSDB has and updates costs. With `prune`, it removes what the LSDB lacks."""

    def __init__(self, comparison: LsdbComparison, prune: bool) -> None:
        super().__init__(comparison.topology)
        self.comparison = comparison
        self.removed_links = self._links_to_remove(prune)
        self._names = {key: self.topology.nodes[node] for key, node in comparison.node_of.items()}
        self.aliases = self._new_aliases()
        self.new_nodes = self._new_nodes(prune)
        self._builder = LsdbLinkBuilder(comparison.database, self._names)
        self._builder.taken_ids.update(self.topology.ids)
        self._builder.taken_ports.update(self._ports_in_use())
        self._weights_are_costs = 2 * sum(map(self._weight_is_cost, comparison.matches)) >= len(comparison.matches)
        for match in comparison.matches:
            self._update_costs(match)
            self._fill_in(match)
        wanted = (each for each in comparison.new_links if {each.a.vertex, each.b.vertex} <= self._names.keys())
        self.new_links = {link.id: link_keys(link, self._names) for link in self._builder.links(wanted)}
        if self.new_links and not self._weights_are_costs:
            self.notes.append(
                "the file's weights are not the routers' costs, as the new links' are; weigh them yourself"
            )
        self.removed_nodes = self.orphaned_nodes(comparison.reached)
        self._note_readdressed()

    def still_differing(self, result: Topology) -> Iterable[str]:
        again = LsdbPlan(LsdbComparison(result, self.comparison.database), prune=False)
        recosted = (link for link, keys in again.keys.items() if any("metric" in key for key in keys))
        return [*result.ids.take(recosted), *again.new_links]

    def _is_prunable(self, circuit: LogicalLink) -> bool:
        """Return whether a routed link may be pruned. A `state` or `lsdb: false` on one member keeps a whole LAG."""
        is_exempt = any(self.topology.state[link] != UP or link in self.topology.outside_lsdb for link in circuit.links)
        return circuit.looks_routed(self.topology) and not is_exempt

    def _links_to_remove(self, prune: bool) -> set[int]:
        comparison = self.comparison
        gone = [each.circuit for each in comparison.absent if each.inner_nodes]
        replaced_by_segment = [circuit for circuits in comparison.replaced_by_segment.values() for circuit in circuits]
        gone += replaced_by_segment if prune else []
        links = {link for circuit in gone if self._is_prunable(circuit) for link in circuit.links}
        found = [
            *replaced_by_segment,
            *(match.circuit for match in (*comparison.matches, *comparison.matches_through_switches)),
        ]
        others = set(range(len(self.topology.ids))) - links - {link for each in found for link in each.links}
        if links and not prune:
            self.note_links(links, "that the routers lack kept, since they may be down; --prune removes them")
        self.note_links(others, "kept, which the routers asked cannot speak for")
        return links if prune else set()

    def _note_readdressed(self) -> None:
        """Note each new link between the same nodes as an absent one, since it may only have new addresses."""
        new = {frozenset((str(link["a"]), str(link["b"]))): link["id"] for link in self.new_links.values()}
        for circuit in (each.circuit for each in self.comparison.absent):
            if link_id := new.get(frozenset(self.topology.nodes.take([circuit.a, circuit.b]))):
                self.notes.append(f"{link_id} may be {circuit.link_id} with other addresses; if so, keep only one")

    def _new_aliases(self) -> dict[str, tuple[list[str], list[str]]]:
        topology, aliases = self.topology, {}
        for router in self.comparison.database.reached():
            names = dict.fromkeys([*router.ids, router.name])
            new = [name for name in names if name and topology.node_named(name) is None]
            if new and (node := self.comparison.node_of.get(router.key)) is not None:
                aliases[topology.nodes[node]] = topology.aliases_of(node), new
        return aliases

    def _new_nodes(self, prune: bool) -> dict[str, Value]:
        comparison, taken, tries = self.comparison, set(self.topology.nodes), Counter[str]()
        nodes = {router.key: ImportedNode(router.label, aliases=router.ids) for router in comparison.new_routers}
        for lan in comparison.new_segments:
            direct = [each for each in comparison.replaced_by_segment[lan.key] if each.looks_routed(self.topology)]
            if all(self.removed_links.issuperset(each.links) for each in direct):
                nodes[lan.key] = ImportedNode(lan.key, is_segment=True)
            else:  # With the direct link kept, the segment would pass as that link's replacement.
                remedy = "remove that link" if prune else "--prune replaces it"
                self.notes.append(
                    f"segment {lan.key} not added, since the file has it as {direct[0].link_id}; {remedy}"
                )
                self.is_complete = False
        for key, node in self._connected(nodes).items():
            self._names[key] = deduplicate.claim_name(node.label, taken, tries)
        return {self._names[key]: node_keys(node) for key, node in nodes.items() if key in self._names}

    def _connected(self, nodes: dict[str, ImportedNode]) -> dict[str, ImportedNode]:
        """Leave out the new nodes that are reached only by a segment that is not added, as they would seem cut off."""
        if self.is_complete:
            return nodes
        joined, n_before = set(self._names), -1
        while len(joined) > n_before:
            n_before = len(joined)
            for ends in ({each.a.vertex, each.b.vertex} for each in self.comparison.new_links):
                if ends & joined:
                    joined |= ends & nodes.keys()
        return {key: node for key, node in nodes.items() if key in joined}

    def _ports_in_use(self) -> Iterator[tuple[str, str | int]]:
        topology = self.topology
        for end in range(2 * len(topology.ids)):
            if end // 2 not in self.removed_links:
                node = topology.nodes[topology.node_at(end)]
                yield node, topology.ifindexes.item(end)
                yield from (
                    (node, canonical_port(name)) for name in (*topology.port_names(end), *topology.bundles.of(end))
                )

    def _weight_is_cost(self, match: LinkMatch) -> bool:
        """Return whether a link's weight is its routing cost, in the LSDB or in the file."""
        topology, end = self.topology, match.circuit.ends[0]
        weight, has_metrics = topology.weights[end // 2], topology.gives_metric(end) or topology.gives_metric(end ^ 1)
        if weight == max(match.adjacency.a.cost, match.adjacency.b.cost):
            return True
        return weight == max(match.circuit.costs(topology)) and bool(has_metrics or topology.routing)

    def _update_costs(self, match: LinkMatch) -> None:
        """Update a link's metrics. A weight that was the higher metric follows them, and any other weight is kept."""
        topology, theirs = self.topology, (match.adjacency.a, match.adjacency.b)
        if not any(cost_changes(self.comparison, match)):
            return
        for first in match.circuit.ends:
            link, weight = first // 2, topology.weights[first // 2]
            if self._weights_are_costs and weight == max(topology.metric(first), topology.metric(first ^ 1)):
                weight = max(end.cost for end in theirs)
            if weight != topology.weights[link]:
                self.keys[link]["weight"] = int(weight)
            for end, each in sorted(zip((first, first ^ 1), theirs, strict=True)):
                metric = topology.metric(end) if topology.gives_metric(end) else weight
                if each.cost != metric and each.vertex in self.comparison.database.routers:
                    self.keys[link][f"{'ab'[end % 2]}_metric"] = each.cost

    def _fill_in(self, match: LinkMatch) -> None:
        """Add the addresses and ports that the file lacks, unless they may be those of a parallel link."""
        topology, circuit = self.topology, match.circuit
        theirs = match.adjacency.a, match.adjacency.b
        if not match.is_certain:
            if any(end.address for end in theirs) and not any(circuit.addresses):
                self.notes.append(f"{circuit.link_id} is given no addresses, since a parallel link is just like it")
            return
        for first in circuit.ends:
            for end, each in sorted(zip((first, first ^ 1), theirs, strict=True)):
                has_port = circuit.is_bundle or topology.ports[end]
                self._note_differences(end, each, circuit.is_bundle)
                lacking = each._replace(
                    address="" if topology.addresses.of(end) else each.address,
                    port="" if has_port else each.port,
                    ifindex=0 if circuit.is_bundle or topology.ifindexes[end] else each.ifindex,
                )
                for key, value in self._builder.end_keys(lacking).items():
                    if key != "metric":
                        self.keys[end // 2][f"{'ab'[end % 2]}_{key}"] = value

    def _note_differences(self, end: int, theirs: AdjacencyEnd, is_bundle: bool) -> None:
        topology = self.topology
        has_port = canonical_port(theirs.port) in map(canonical_port, topology.port_names(end))
        ours = {
            "address": (topology.addresses.first(end), theirs.address if theirs.is_numbered else ""),
            "port": ("" if is_bundle or has_port else topology.ports[end], theirs.port),
            "ifindex": (0 if is_bundle else topology.ifindexes.item(end), theirs.ifindex),
        }
        for key, (written, advertised) in ours.items():
            if written and advertised and written != advertised:
                link = f"{topology.ids[end // 2]} has {'ab'[end % 2]}_{key} {written}"
                self.notes.append(
                    f"{link}, which is kept, though the routers have {advertised}; correct it if it is wrong"
                )
