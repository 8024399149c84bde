"""Plan the changes that make a topology agree with NetBox."""

from collections import Counter, defaultdict
from decimal import Decimal

from resilienced.importers import deduplicate
from resilienced.importers.netbox.links import Inventory
from resilienced.importers.network import ImportedLink
from resilienced.importers.update.edits import Edits
from resilienced.importers.yaml_writer import Numeral, link_keys, node_keys
from resilienced.support.errors import InputError, NotFound
from resilienced.support.text import listing
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import UP, Topology, default_id


class NetBoxPlan(Edits):
    """A NetBoxPlan adds what only NetBox has and updates weights. With `prune`, it removes what NetBox lacks."""

    def __init__(self, topology: Topology, origin: str, inventory: Inventory, prune: bool) -> None:
        super().__init__(topology)
        self._inventory, self._network, self._prune = inventory, inventory.network, prune
        self._node_of = self._match_nodes(origin)
        self._names = inventory.names | {key: topology.nodes[node] for key, node in self._node_of.items()}
        self._between: dict[frozenset[int], list[int]] = defaultdict(list)
        for number, ends in enumerate(zip(topology.a.tolist(), topology.b.tolist(), strict=True)):
            self._between[frozenset(ends)].append(number)
        self._all_resources = set[str]().union(*inventory.resources.values())
        self._unknown_ports = {
            (topology.node_named(name), canonical_port(port)) for name, port in inventory.unknown_ports
        }
        self._unmatched = set(range(len(topology.ids)))
        self._matches: list[tuple[int, ImportedLink]] = []
        """Each item pairs a link of NetBox's with the end in the file that corresponds to its end a."""
        self._members: dict[int, list[ImportedLink]] = defaultdict(list)
        """This gives NetBox's member links for each link in the file that stands for a whole LAG."""
        missing = self._match_by_ends([link for link in self._network.links if not self._match_by_ports(link)])
        self._remove_absent()
        self._update_weights(missing)
        for end, link in self._matches:
            self._fill_in(end, link)
        for number, members in self._members.items():
            self._update_groups(number, members)
        self._add(missing)
        self.removed_nodes = self.orphaned_nodes(set(self._node_of.values()))

    def _match_nodes(self, origin: str) -> dict[str, int]:
        """Return the node in the file for each device that has one, by name or else by address, and plan aliases."""
        topology, names, found = self.topology, self._inventory.names, {}
        for key in names:
            if (number := topology.node_named(names[key])) is not None:
                found[key] = number
        n_owners = Counter(alias for node in self._network.nodes.values() for alias in set(node.aliases))
        by_name = set(found.values())
        for key, node in self._network.nodes.items():
            own = [alias for alias in node.aliases if n_owners[alias] == 1]
            number = topology.node_named(*own)
            if key not in found and number is not None and number not in by_name:
                found[key] = number
            new = [alias for alias in (names[key], *own) if topology.node_named(alias) is None]
            if key in found and new:
                self.aliases[topology.nodes[found[key]]] = topology.aliases_of(found[key]), new
        if not found:
            cause = f"none of its nodes is a device of {self._network.origin}, so all would be added twice"
            raise InputError.at(origin, cause, "give the nodes their names in NetBox as aliases")
        for name, bare in self._inventory.original_names.items():
            if topology.node_named(bare) not in (None, *found.values()):
                remedy = f"give that node an alias with its site, like {name}"
                raise InputError.at(origin, f"NetBox has several devices called {bare}", remedy)
        for number, n_devices in Counter(found.values()).items():
            if n_devices > 1:
                devices = " and ".join(names[key] for key in found if found[key] == number)
                raise InputError.at(origin, f"{devices} are each node {topology.nodes[number]}", "keep one name for it")
        return found

    def _ends_on(self, key: str, port: str) -> list[int]:
        """Return the file's ends that are on a device's port of that name, or in its LAG of that name."""
        try:
            return self.topology.find_port.interface(self._node_of[key], [port]).ends if port else []
        except (KeyError, NotFound):
            return []

    def _fits(self, end: int, key: str, names: tuple[str, str]) -> bool:
        """Return whether an end is at a device, and either has no port or has one of `names`, a port and its LAG."""
        written = set(map(canonical_port, self.topology.port_names(end)))
        is_alike = not written or not written.isdisjoint(map(canonical_port, names))
        return self.topology.node_at(end) == self._node_of.get(key) and is_alike

    def _match_by_ports(self, link: ImportedLink) -> bool:
        topology = self.topology
        a_names, b_names = _port_and_bundle(link, "a"), _port_and_bundle(link, "b")
        by_port = self._ends_on(link.a, link.a_port) + [end ^ 1 for end in self._ends_on(link.b, link.b_port)]
        by_bundle = self._ends_on(link.a, a_names[1]) + [end ^ 1 for end in self._ends_on(link.b, b_names[1])]
        for end in by_port + by_bundle:
            if self._fits(end, link.a, a_names) and self._fits(end ^ 1, link.b, b_names):
                ports = {canonical_port(topology.ports[each]) for each in (end, end ^ 1)} - {""}
                if ports and ports <= set(map(canonical_port, (a_names[1], b_names[1]))):
                    self._unmatched.discard(end // 2)
                    self._members[end // 2].append(link)
                    return True
                if end // 2 in self._unmatched:
                    self._unmatched.remove(end // 2)
                    self._matches.append((end, link))
                    return True
        return False

    def _match_by_ends(self, links: list[ImportedLink]) -> list[ImportedLink]:
        """Match the remaining links by their nodes, and return those that the file lacks.

        A link that the file may already have, on other ports or on none, is noted and is not added.
        """
        topology, missing = self.topology, []
        parallel: dict[frozenset[int], list[ImportedLink]] = defaultdict(list)
        for link in links:
            parallel[frozenset(self._node_of.get(key, -1) for key in (link.a, link.b))].append(link)
        for nodes, theirs in parallel.items():
            ours = [each for each in self._between[nodes] if each in self._unmatched and not self._is_unknown(each)]
            self._unmatched.difference_update(ours)
            if not ours:
                missing += theirs
            elif len(ours) == len(theirs) == 1 and (self._prune or not self._ports_of(ours[0])):
                is_reversed = topology.a[ours[0]] != self._node_of[theirs[0].a]
                self._matches.append((2 * ours[0] + int(is_reversed), theirs[0]))
            else:
                self.is_complete = False
                remedy = "--prune gives it these ports" if len(ours) == len(theirs) == 1 else "give them their ports"
                self.notes.append(
                    f"{listing([link.where[2:] for link in theirs], limit=3)} not added, since the file may have that "
                    f"as {listing(topology.ids.take(ours), limit=3)}; {remedy}"
                )
        return missing

    def _is_unknown(self, link: int) -> bool:
        return not self._unknown_ports.isdisjoint(self._ports_of(link))

    def _ports_of(self, link: int) -> list[tuple[int, str]]:
        ports = ((end, self.topology.ports[end]) for end in (2 * link, 2 * link + 1))
        return [(self.topology.node_at(end), canonical_port(port)) for end, port in ports if port]

    def _remove_absent(self) -> None:
        """Remove or note the unmatched links that NetBox covers.

        It covers a link with both its ports that is on a selected device, unless the other device is filtered out.
        """
        topology, inventory = self.topology, self._inventory
        is_wanted = {topology.node_named(name): wanted for name, wanted in inventory.devices.items()}
        is_wanted |= dict.fromkeys(self._node_of.values(), True)
        absent = set()
        for link in self._unmatched:
            ends = (2 * link, 2 * link + 1)
            nodes = {is_wanted.get(topology.node_at(end)) for end in ends}
            has_ports = all(topology.ports[end] or topology.bundles.of(end) for end in ends)
            is_covered = has_ports and True in nodes and False not in nodes
            if is_covered and topology.state[link] == UP and not self._is_unknown(link):
                absent.add(link)
        if self._prune:
            self.removed_links = absent
        else:
            self.note_links(absent, "that NetBox lacks kept; --prune removes them")
        self.note_links(self._unmatched - absent, "kept, which NetBox cannot speak for")

    def _update_weights(self, new_links: list[ImportedLink]) -> None:
        """Give links NetBox's weights. If most would change, the file's weights mean something else, and are kept."""
        weights = self.topology.weights
        measured = [(end // 2, link) for end, link in self._matches if link.is_measured]
        differing = [(number, link) for number, link in measured if weights[number] != float(link.weight)]
        if 2 * len(differing) > len(measured):
            self.notes.append("most of the file's weights are not NetBox's, so all are left")
            # With NetBox's weights, new links could become the majority, and a later update would overwrite the rest.
            highest = weights[len(self.topology.ids) - 1]
            for link in new_links:
                link.weight = f"{Decimal(repr(highest)):f}"
            if new_links:
                advice = "weigh them yourself, or give the --weight that the file was imported with"
                self.notes.append(f"new links are given its highest weight, {highest}; {advice}")
        else:
            for number, link in differing:
                self.keys[number]["weight"] = Numeral(link.weight)

    def _fill_in(self, first: int, link: ImportedLink) -> None:
        topology, number = self.topology, first // 2
        for end, key, side in ((first, link.a, "a"), (first ^ 1, link.b, "b")):
            (port, bundle), ours = _port_and_bundle(link, side), "ab"[end % 2]
            if port and not (users := self._links_on(key, port)):
                self.keys[number][f"{ours}_port"] = port
            elif port and number not in users:
                self.note_links({number}, "not given NetBox's port, which another link has")
            if bundle and canonical_port(bundle) not in map(canonical_port, topology.bundles.of(end)):
                self.keys[number][f"{ours}_bundle"] = bundle
            elif not bundle and topology.bundles.of(end):
                self.note_links({number}, "kept in a bundle that NetBox does not have it in")
        self._update_groups(number, [link])

    def _update_groups(self, number: int, members: list[ImportedLink]) -> None:
        """Update a link's groups.

        A LAG is only in the groups that all its members are in, as it fails with no other.
        """
        groups = self.topology.groups_of(number)
        theirs = [group for group in members[0].groups if all(group in each.groups for each in members)]
        resources = {name for each in members for name in self._inventory.resources.get(each.where, ())}
        kept = [group for group in groups if group in resources or group not in self._all_resources]
        if kept != groups and not self._prune:
            self.note_links({number}, "kept in a group that NetBox no longer has it in; --prune takes it out")
            kept = groups
        if set(kept + theirs) != set(groups):
            self.keys[number]["groups"] = list(dict.fromkeys(kept + theirs))

    def _links_on(self, key: str, port: str) -> list[int]:
        """Return the links on a device's port that are not being removed."""
        return [end // 2 for end in self._ends_on(key, port) if end // 2 not in self.removed_links]

    def _add(self, links: list[ImportedLink]) -> None:
        topology, names = self.topology, self._names
        taken, tries = set(topology.ids) - set(topology.ids.take(self.removed_links)), Counter[str]()
        for link in links:
            if users := self._links_on(link.a, link.a_port) + self._links_on(link.b, link.b_port):
                remedy = "remove that link" if self._prune else "--prune replaces it"
                self.notes.append(f"{link.where[2:]} not added, since {topology.ids[users[0]]} has its port; {remedy}")
                self.is_complete = False
                continue
            by_default = default_id(names[link.a], link.a_port, names[link.b], link.b_port)
            link_id = deduplicate.claim_name(link.id or by_default, taken, tries)
            link.id = "" if link_id == by_default else link_id
            self.new_links[link_id] = link_keys(link, names)
            for key in {link.a, link.b} - self._node_of.keys():
                self.new_nodes[names[key]] = node_keys(self._network.nodes[key])
        self.new_nodes = dict(sorted(self.new_nodes.items()))


def _port_and_bundle(link: ImportedLink, side: str) -> tuple[str, str]:
    return link.a_port if side == "a" else link.b_port, str(link.details.get(f"{side}_bundle", ""))
