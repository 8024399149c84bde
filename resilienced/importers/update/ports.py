"""Keep track of the ports that have a link during an update, since a port can have only one."""

from collections import defaultdict

from resilienced.importers.update.comparison import Match
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import Topology

_ANY_SPELLING = ""


def written(topology: Topology, end: int, key: str) -> list[str]:
    """Return what the file gives as an end's port, bundle, address or ifindex."""
    if key == "port":
        return topology.port_names(end)
    if key == "ifindex":
        return [str(ifindex)] if (ifindex := topology.ifindexes.item(end)) else []
    return (topology.bundles if key == "bundle" else topology.addresses).of(end)


class PortClaims:
    """This holds the ports, bundles and ifIndexes that will be in use, apart from those of links that go or move."""

    def __init__(self, topology: Topology, matches: list[Match], removed: set[int], recabled: set[int]) -> None:
        self._spellings: dict[tuple[str, str, str], set[str]] = defaultdict(set)
        """This is keyed by node, kind and canonical name. A source may list eth1 and Ethernet1 as two ports."""
        in_source = {end: keys for match in matches for end, keys in match.ends()}
        for end in (end for end in range(2 * len(topology.ids)) if end // 2 not in removed):
            node = topology.nodes[topology.node_at(end)]
            for key in ("bundle", "ifindex") if end in recabled else ("port", "bundle", "ifindex"):
                for name in written(topology, end, key):
                    is_as_in_source = in_source.get(end, {}).get(key) == name
                    self._spellings[node, key, canonical_port(name)].add(name if is_as_in_source else _ANY_SPELLING)

    def claim(self, node: str, key: str, value: str | int) -> bool:
        """Take a value for a key of an end, or return False if another link is in the way. Only ports are scarce."""
        name, canonical = str(value), canonical_port(str(value))
        rivals = {"port": ("port", "bundle"), "bundle": ("port",), "ifindex": ("ifindex",)}.get(key, ())
        if any(self._spellings[node, kind, canonical] & {name, _ANY_SPELLING} for kind in rivals):
            return False
        self._spellings[node, key, canonical].add(name)
        return True
