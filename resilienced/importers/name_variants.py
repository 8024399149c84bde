"""One device or port under two spellings is one, by the matching that the daemon uses."""

import re
from collections import defaultdict

from resilienced.importers.network import ImportedNetwork
from resilienced.support.text import listing
from resilienced.topology.matching import canonical_host, canonical_port

# "1.5" and "St. Louis" are in no domain.
_IN_A_DOMAIN = re.compile(r"[\w-]+(\.[\w-]+)*\.[^\W\d][\w-]*")
_FATE = "spelt in several ways taken as one; --exact-names keeps them apart"


def unify(network: ImportedNetwork) -> None:
    _unify_nodes(network)
    _unify_ports(network)


def _unify_nodes(network: ImportedNetwork) -> None:
    spellings: dict[str, list[str]] = defaultdict(list)
    for key, node in network.nodes.items():
        spellings[canonical_host(node.label)[0] if key == node.label else key].append(key)
    in_domains: dict[str, list[str]] = defaultdict(list)
    for host in spellings:
        if "." in host and _IN_A_DOMAIN.fullmatch(host) and (bare := host.partition(".")[0]) in spellings:
            in_domains[bare].append(host)
    for bare, hosts in in_domains.items():
        if len(hosts) == 1:
            spellings[bare] += spellings.pop(hosts[0])
        else:
            network.warnings.append(
                f"{spellings[bare][0]} could be any of {listing(hosts, most=3)}, and is left as a node of its own; "
                "if it is one of them, write its name in full"
            )
    meant = {key: keys[0] for keys in spellings.values() if len(keys) > 1 for key in keys}
    if not meant:
        return
    # Two ends of one link are two devices, however alike their names.
    apart = {meant[link.a] for link in network.links if link.a != link.b and meant.get(link.a, 0) == meant.get(link.b)}
    for keys in spellings.values():
        if keys[0] in apart:
            network.tally("set", "of like names kept apart, since a link joins them", " and ".join(keys))
        elif len(keys) > 1:
            network.has_merged_names = True
            network.tally("node", _FATE, " = ".join(keys))
            network.nodes[keys[0]].aliases += [key for key in keys[1:] if key.lower() != keys[0].lower()]
            for key in keys[1:]:
                del network.nodes[key]
    for link in network.links:
        link.a, link.b = (key if meant.get(key) in apart else meant.get(key, key) for key in (link.a, link.b))


def _unify_ports(network: ImportedNetwork) -> None:
    """Only where both entries lead to the same node: a device may have both an eth1 and an Ethernet1."""
    first_on: dict[tuple[str, str], tuple[str, str]] = {}
    for link in network.links:
        for side, node, port, far in (("a", link.a, link.a_port, link.b), ("b", link.b, link.b_port, link.a)):
            if not port:
                continue
            key = canonical_port(port).removesuffix(".0")  # Junos gives LLDP neighbours a port's first unit.
            spelling, first_far = first_on.setdefault((node, key), (port, far))
            if spelling == port:
                continue
            both = f"{spelling} and {port} of {network.nodes[node].label}"
            if first_far == far:
                setattr(link, f"{side}_port", spelling)
                network.tally("port", _FATE, both)
            else:
                network.tally("pair", "of like ports kept apart, since they lead to different nodes", both)
