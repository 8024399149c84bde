"""Compare NetBox's or a file's network with a topology: nodes by name or address, links by ports, id or nodes."""

from collections import Counter, defaultdict
from dataclasses import replace

from resilienced.importers.inventory import Inventory
from resilienced.importers.network import ImportedLink
from resilienced.importers.update.comparison import Comparison, Match, NewLink, Wording, end_keys
from resilienced.importers.update.parallel_links import has_own_id, pair_parallel_links
from resilienced.support.errors import Ambiguous, InputError, NotFound
from resilienced.support.text import listing
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import Topology


def compare_inventory(
    topology: Topology, origin: str, inventory: Inventory, source: str, prune: bool, exact_names: bool = False
) -> Comparison:
    """Compare an inventory with the topology in the file `origin`, or raise InputError if their nodes cannot be paired.

    Notes call the inventory `source`. With `prune`, the only link between two nodes is matched whatever its ports.
    """
    network = inventory.network
    node_of = _match_nodes(topology, origin, inventory, exact_names)
    _check_nodes(topology, origin, inventory, node_of)
    nodes = {key: replace(node, label=inventory.names[key]) for key, node in network.nodes.items()}
    names = inventory.names | {key: topology.nodes[node] for key, node in node_of.items()}
    comparison = Comparison(topology, Wording.of(source), nodes, node_of, names, set(node_of.values()))
    comparison.knows_cabling = True
    comparison.knows_bundles = any(link.details.keys() & {"a_bundle", "b_bundle"} for link in network.links)
    comparison.doubts = comparison.warnings = network.warnings
    _LinkMatcher(comparison, inventory, prune).match()
    return comparison


def _match_nodes(topology: Topology, origin: str, inventory: Inventory, exact_names: bool) -> dict[str, int]:
    """Return the file's node for each key that has one, by name or else by an alias that no other node shares."""
    exact = dict(zip(topology.aliases, topology.alias_node.tolist(), strict=True))
    exact |= {name: number for number, name in enumerate(topology.nodes)}
    found = {}
    for key, name in inventory.names.items():
        try:
            found[key] = exact[name] if exact_names else topology.find_node(name)
        except Ambiguous as error:
            raise InputError(f"{origin}: {error}") from None
        except (KeyError, NotFound):
            pass
    nodes, by_name = inventory.network.nodes, set(found.values())
    n_owners = Counter(alias for node in nodes.values() for alias in set(node.aliases))
    for key, node in nodes.items():
        number = topology.node_named(*(alias for alias in node.aliases if n_owners[alias] == 1))
        if key not in found and number is not None and number not in by_name:
            found[key] = number
    return found


def _check_nodes(topology: Topology, origin: str, inventory: Inventory, node_of: dict[str, int]) -> None:
    network, names, matched = inventory.network, inventory.names, Counter(node_of.values())
    if not matched:
        cause = f"none of its nodes is in {network.origin}, so all would be added twice"
        raise InputError.at(origin, cause, "give the nodes the names that they have there as aliases")
    for key, name in names.items():
        bare = inventory.original_names.get(name, network.nodes[key].label)
        if bare != name and (node := topology.node_named(bare)) is not None and node not in matched:
            remedy = f"give that node an alias with its {'site' if inventory.original_names else 'id'}, like {name}"
            raise InputError.at(origin, f"{network.origin} has several nodes called {bare}", remedy)
    for node, n_keys in matched.items():
        if n_keys > 1:
            both = " and ".join(names[key] for key in node_of if node_of[key] == node)
            remedy = "keep one name for it, or give --exact-names if like names are different nodes"
            raise InputError.at(origin, f"{both} are each node {topology.nodes[node]}", remedy)


class _LinkMatcher:
    """This fills in the links of a comparison whose nodes are matched, by the strongest evidence first."""

    def __init__(self, comparison: Comparison, inventory: Inventory, prune: bool) -> None:
        self._comparison, self._inventory, self._prune = comparison, inventory, prune
        self._topology = topology = comparison.topology
        self._unmatched = comparison.unmatched = set(range(len(topology.ids)))
        self._pairs: dict[int, tuple[int, list[ImportedLink]]] = {}
        """This gives each matched link's end a of the source's, and its links there, which for a LAG are several."""
        self._unknown_ports = {
            (topology.node_named(name), canonical_port(port)) for name, port in inventory.unknown_ports
        }
        self._groups = self._resources_of(inventory.network.links)

    def match(self) -> None:
        links = [link for link in self._inventory.network.links if not self._match_by_ports(link)]
        links = self._match_by_nodes([link for link in links if not self._match_by_id(link)])
        self._comparison.matches = [self._as_match(*pair) for pair in self._pairs.values()]
        self._comparison.new_links = [self._as_new(link) for link in links]
        self._comparison.absent = self._absent()

    def _pair(self, first: int, link: ImportedLink) -> None:
        self._unmatched.discard(first // 2)
        self._pairs.setdefault(first // 2, (first, []))[1].append(link)

    def _first_end(self, number: int, link: ImportedLink) -> int:
        return 2 * number + (self._topology.node_at(2 * number) != self._comparison.node_of[link.a])

    def _nodes_of(self, link: ImportedLink) -> frozenset[int]:
        return frozenset(self._comparison.node_of.get(key, -1) for key in (link.a, link.b))

    def _nodes_at(self, number: int) -> frozenset[int]:
        return frozenset(self._topology.node_at(end) for end in (2 * number, 2 * number + 1))

    def _ends_on(self, key: str, port: str) -> list[int]:
        """Return the file's ends that are on a node's port of that name, or in its LAG of that name."""
        try:
            return self._topology.find_port.interface(self._comparison.node_of[key], [port]).ends if port else []
        except (KeyError, NotFound):
            return []

    def _fits(self, first: int, link: ImportedLink) -> bool:
        """Return whether a link of the file joins the same nodes, and no port shows that it is another one."""
        for end, key, side in ((first, link.a, "a"), (first ^ 1, link.b, "b")):
            ours = set(map(canonical_port, self._topology.port_names(end)))
            theirs = {canonical_port(name) for name in _port_and_bundle(link, side) if name}
            if self._topology.node_at(end) != self._comparison.node_of.get(key) or (
                ours and theirs and not ours & theirs
            ):
                return False
        return True

    def _match_by_ports(self, link: ImportedLink) -> bool:
        (_, a_bundle), (_, b_bundle) = _port_and_bundle(link, "a"), _port_and_bundle(link, "b")
        for at_a, at_b in ((link.a_port, link.b_port), (a_bundle, b_bundle)):
            for first in self._ends_on(link.a, at_a) + [end ^ 1 for end in self._ends_on(link.b, at_b)]:
                if self._fits(first, link) and (first // 2 in self._unmatched or self._is_lag_of(first // 2, link)):
                    self._pair(first, link)
                    return True
        return False

    def _is_lag_of(self, number: int, link: ImportedLink) -> bool:
        """Return whether a link of the file stands for the whole LAG that the source's link is a member of."""
        ports = {port for _, port in self._ports_of(number)}
        return bool(ports) and ports <= {canonical_port(_port_and_bundle(link, side)[1]) for side in "ab"}

    def _with_id_of(self, link: ImportedLink) -> int | None:
        """Return the unmatched link of the file that has the id that the source gives this one."""
        names = self._inventory.names
        number = self._topology.ids.find(link.id)
        is_own = has_own_id(link.id, names[link.a], link.a_port, names[link.b], link.b_port)
        return number if is_own and number in self._unmatched else None

    def _match_by_id(self, link: ImportedLink) -> bool:
        if (number := self._with_id_of(link)) is None or self._nodes_at(number) != self._nodes_of(link):
            return False
        self._pair(self._first_end(number, link), link)
        return True

    def _match_by_nodes(self, links: list[ImportedLink]) -> list[ImportedLink]:
        """Match the remaining links by their nodes, and return those that the file lacks, in the source's order."""
        ours: dict[frozenset[int], list[int]] = defaultdict(list)
        for number in sorted(self._unmatched):
            if not self._is_unknown(number):
                ours[self._nodes_at(number)].append(number)
        theirs: dict[frozenset[int], list[ImportedLink]] = defaultdict(list)
        for link in links:
            theirs[self._nodes_of(link)].append(link)
        new = {id(link) for nodes in theirs for link in self._match_between(ours[nodes], theirs[nodes])}
        return [link for link in links if id(link) in new]

    def _match_between(self, ours: list[int], theirs: list[ImportedLink]) -> list[ImportedLink]:
        """Match the links between two nodes, and return the new ones. One that the file may have is only noted."""
        portless = [link for link in theirs if not (link.a_port or link.b_port)]
        paired = set()
        for number, link in pair_parallel_links(self._topology, ours, portless, self._groups):
            self._pair(self._first_end(number, link), link)
            paired.add(id(link))
        ours = [number for number in ours if number in self._unmatched]
        theirs = [link for link in theirs if id(link) not in paired]
        if not ours or not theirs:
            return theirs
        is_single, first = len(ours) == len(theirs) == 1, self._first_end(ours[0], theirs[0])
        if is_single and (self._prune or self._fits(first, theirs[0])):
            self._pair(first, theirs[0])
            return []
        if any(link.a_port or link.b_port for link in theirs):
            is_prunable = is_single and not self._comparison.doubts
            remedy = "--prune gives it these ports" if is_prunable else "give them their ports"
            outcome = "not added, since the file may have that as"
        else:
            remedy, outcome = "give them the same ids or ports in both", "not matched, since nothing says which of"
        described, ids = listing([self._describe(link) for link in theirs], limit=3), self._topology.ids.take(ours)
        self._comparison.notes.append(f"{described} {outcome} {listing(ids, limit=3)}; {remedy}")
        self._comparison.is_complete = False
        self._unmatched.difference_update(ours)
        return []

    def _describe(self, link: ImportedLink) -> str:
        ends = ((link.a, link.a_port), (link.b, link.b_port))
        return " to ".join(self._inventory.names[key] + (port and f":{port}") for key, port in ends)

    def _resources_of(self, links: list[ImportedLink]) -> set[str]:
        return {name for link in links for name in (*link.groups, *self._inventory.resources.get(link.where, ()))}

    def _as_match(self, first: int, links: list[ImportedLink]) -> Match:
        link, resources = links[0], self._resources_of(links)
        if self._is_lag_of(first // 2, link):  # A LAG fails with a group only if all its members are in it.
            groups = [group for group in link.groups if all(group in member.groups for member in links)]
            link = ImportedLink(link.where, link.a, link.b, groups=groups)
        groups = self._topology.groups_of(first // 2)
        return Match(first, link, [group for group in groups if group in self._groups and group not in resources])

    def _as_new(self, link: ImportedLink) -> NewLink:
        ends = self._ends_on(link.a, link.a_port) + self._ends_on(link.b, link.b_port)
        rivals = {end // 2: "port" for end in ends if end // 2 not in self._pairs}
        if (number := self._with_id_of(link)) is not None:
            rivals.setdefault(number, "id")
        reasons = [f"{self._topology.ids[number]} has its {what}" for number, what in rivals.items()]
        return NewLink(link, list(rivals), f"{self._describe(link)} not added, since {' and '.join(reasons)}")

    def _is_unknown(self, number: int) -> bool:
        return not self._unknown_ports.isdisjoint(self._ports_of(number))

    def _ports_of(self, number: int) -> list[tuple[int, str]]:
        ports = ((end, self._topology.ports[end]) for end in (2 * number, 2 * number + 1))
        return [(self._topology.node_at(end), canonical_port(port)) for end, port in ports if port]

    def _absent(self) -> set[int]:
        """Return the unmatched links that the source covers.

        A file covers the whole network. NetBox covers the links of its own devices, except to one that is filtered
        out. If a source gives both ports of every link, a link without them did not come from it.
        """
        topology, inventory = self._topology, self._inventory
        is_wanted = {topology.node_named(name): wanted for name, wanted in inventory.devices.items()}
        is_wanted |= dict.fromkeys(self._comparison.node_of.values(), True)
        gives_ports = all(any(_port_and_bundle(link, side)) for link in inventory.network.links for side in "ab")
        absent = set()
        for number in self._unmatched:
            nodes = set(map(is_wanted.get, self._nodes_at(number)))
            has_ports = all(topology.ports[end] or topology.bundles.of(end) for end in (2 * number, 2 * number + 1))
            is_covered = not inventory.devices or (True in nodes and False not in nodes)
            if is_covered and (has_ports or not gives_ports) and not self._is_unknown(number):
                absent.add(number)
        return absent


def _port_and_bundle(link: ImportedLink, side: str) -> tuple[str, str]:
    keys = end_keys(link, side)
    return str(keys.get("port", "")), str(keys.get("bundle", ""))
