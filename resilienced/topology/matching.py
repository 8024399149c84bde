"""Resolve the host and port names that devices use to nodes and link ends. Nothing ambiguous is guessed."""

import re
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import ip_address, ip_interface
from typing import NamedTuple

import numpy as np

from resilienced.kernel.solver import Ints
from resilienced.support.errors import Ambiguous, NotFound
from resilienced.support.text import listing, quote
from resilienced.topology.columns import EndTexts, Index, Indices, Names, Texts, digest

_ABBREVIATIONS = {
    "ethernet": "e et eth",
    "fastethernet": "fa fe fast fasteth",
    "gigabitethernet": "g gi ge gig gige gigeth gigabit",
    "twogigabitethernet": "tw two twogige",
    "fivegigabitethernet": "fi fivegige",
    "tengigabitethernet": "te ten tengig tengige xge xgigabitethernet ten-gigabitethernet",
    "twentyfivegige": "twe tf twentyfivegigabitethernet",
    "fortygigabitethernet": "fo fortygig fortygige",
    "hundredgige": "hu hundredgig hundredgigabitethernet",
    "fourhundredgige": "fh fourhundredgigabitethernet",
    "port-channel": "po portchannel",
    "bundle-ether": "be",
    "management": "ma mgmt",
    "serial": "se",
    "tunnel": "tu",
    "vlan": "vl",
}
_LONG_FORM = {short: long for long, shorts in _ABBREVIATIONS.items() for short in shorts.split()}
_TYPE_AND_NUMBER = re.compile(r"([a-z-]+) ?([0-9].*)", re.DOTALL)
IPV4 = r"\.".join(["(?:25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9])"] * 4)
_IPV4 = re.compile(IPV4)
_SR_LINUX_SHORT = re.compile(r"e([0-9]+(?:-[0-9]+)+)")


@lru_cache(maxsize=4096)
def canonical_port(port: str) -> str:
    """Return a key for comparing port names. All of the number counts: Gi0/1 is not Gi0/10 or Gi0/1.100."""
    if port == "eth0":  # This is the management port of Linux-based switches, which also have an Ethernet0.
        return port
    port = port.strip().lower()
    if match := _SR_LINUX_SHORT.fullmatch(port):
        return "ethernet-" + match[1].replace("-", "/")
    match = _TYPE_AND_NUMBER.fullmatch(port)
    return _LONG_FORM.get(match[1], match[1]) + match[2] if match else port


def canonical_host(host: str) -> tuple[str, str]:
    """Return a key for comparing hosts, and the first label if the host is a dotted name."""
    host = host.lower().removesuffix(".")
    if _IPV4.fullmatch(host):  # It has one spelling only, and `ip_address` is slow.
        return host, ""
    if ":" in host or (host[-1:].isdigit() and host[:1].isdigit() and "." in host):
        try:
            address = ip_address(host.strip("[]").partition("%")[0])
            return str(getattr(address, "ipv4_mapped", None) or address), ""
        except ValueError:
            pass
    first, dot, _ = host.partition(".")
    return host, first if dot else ""


def canonical_address(text: str) -> str:
    """Return an interface address without its prefix length, as `canonical_host` spells it, or raise ValueError."""
    return text if _IPV4.fullmatch(text) else canonical_host(str(ip_interface(text).ip))[0]


class NodeFinder:
    """A NodeFinder resolves a host name or address to a node, by the nodes' names and aliases."""

    def __init__(self, nodes: Names, aliases: Texts, alias_node: Ints) -> None:
        keys = [canonical_host(host) for hosts in (nodes, aliases) for host in hosts]
        self._nodes = nodes
        self._full = Names([full for full, _ in keys])
        self._short = Names([short for _, short in keys])
        self._owner = np.concatenate([np.arange(len(nodes), dtype=np.int32), alias_node])

    def __call__(self, *hosts: str) -> int:
        """Return the node of the first of `hosts` that matches any, or raise NotFound.

        A dotted name matches a bare one, and the reverse. Names in two different domains do not match.
        """
        hosts = tuple(filter(None, hosts))
        for host in hosts:
            if (node := self._nodes.find(host)) >= 0:
                return node
            full, short = canonical_host(host)
            matches = self._full.find_all(full)
            if not matches and full:
                matches = self._full.find_all(short) if short else self._short.find_all(full)
            owners = sorted({self._owner.item(at) for at in matches})
            if len(owners) > 1:
                names = listing([quote(name) for name in self._nodes.take(owners[:10])], len(owners))
                raise Ambiguous(f"{quote(host)} could be any of the nodes {names}; give it to one of them only")
            if owners:
                return int(owners[0])
        tried = " or ".join(map(quote, hosts)) or "without a name"
        raise NotFound(f"no node {tried}; add that name to the aliases of the node")


class _EndsByName:
    """This indexes link ends by node and canonical name. End `ends[i]` has the name `names[places[i]]`."""

    def __init__(self, end_node: Ints, ends: Indices, names: Texts, places: Indices) -> None:
        self._ends, self._names, self._places = ends, names, places
        digests = np.array([digest(canonical_port(names[at])) for at in places.tolist()], np.int64)
        self._index = Index(end_node[ends].astype(np.int64) << 32 | digests)

    def __call__(self, node: int, key: str) -> list[tuple[int, str]]:
        """Return the node's ends whose canonical name has the same hash as `key`, each with its name as written."""
        return [
            (self._ends.item(at), self._names[self._places.item(at)]) for at in self._index(node << 32 | digest(key))
        ]


def _closest_matches(candidates: list[tuple[int, str]], port: str, key: str, exact: bool) -> dict[int, str]:
    """Keep the candidates that are spelt as `port` is, or else, unless `exact`, those with its canonical name."""
    matches = {end: name for end, name in candidates if name == port}
    if not matches and not exact:
        matches = {end: name for end, name in candidates if canonical_port(name) == key}
    return matches


class InterfaceEnds(NamedTuple):
    """These are the link ends of an interface: the one end on a port, or those of a LAG's members."""

    ends: list[int]
    is_bundle: bool = False


class PortFinder:
    """A PortFinder resolves a node's port name, LAG name or ifIndex to link ends."""

    def __init__(
        self, nodes: Names, end_node: Ints, ports: Texts, other_ports: EndTexts, bundles: EndTexts, ifindexes: Ints
    ) -> None:
        self._nodes, self._ports = nodes, ports
        named, self._numbered = ports.filled(), np.flatnonzero(ifindexes)
        self._by_name = _EndsByName(end_node, named, ports, named)
        self._by_other_name = _EndsByName(
            end_node, other_ports.ends, other_ports.texts, np.arange(other_ports.ends.size)
        )
        self._by_bundle = _EndsByName(end_node, bundles.ends, bundles.texts, np.arange(bundles.ends.size))
        self._has_bundles = bool(bundles.ends.size)
        self._by_number = Index(end_node[self._numbered].astype(np.int64) << 32 | ifindexes[self._numbered])

    def __call__(self, node: int, ports: Sequence[str], ifindex: int = 0, exact: bool = False) -> int:
        """Return the end on the first of `ports` that matches, or else at `ifindex`, or raise NotFound.

        An end's number is 2 * link, plus 1 for end b.
        """
        for port in ports:
            key = canonical_port(port)
            matches = _closest_matches(self._by_name(node, key) + self._by_other_name(node, key), port, key, exact)
            if len(matches) > 1:
                names = " or ".join(map(quote, matches.values()))
                raise NotFound(f"port {quote(port)} could be {names}; spell each port as its device does")
            if matches:
                return next(iter(matches))
        numbered = self._by_number(node << 32 | ifindex) if 0 < ifindex < 2**31 else ()
        for at in numbered:
            end: int = self._numbered.item(at)
            # An ifIndex can change at a reboot, so it is ignored if it comes with a name that is not the port's.
            if not (ports and self._ports[end]):
                return end
        what, key = (f"port {quote(ports[0])}", "port") if ports else (f"ifIndex {ifindex}", "ifindex")
        raise NotFound(
            f"node {quote(self._nodes[node])} has no link on {what}; if it should, set a_{key} or b_{key} on the link"
        )

    def interface(self, node: int, names: Sequence[str], ifindex: int = 0, exact: bool = False) -> InterfaceEnds:
        """Return the members of the LAG with one of these names, or else the end on that port."""
        if self._has_bundles and (members := self.members(node, names, exact)):
            return InterfaceEnds(members, is_bundle=True)
        return InterfaceEnds([self(node, names, ifindex, exact)])

    def members(self, node: int, bundles: Sequence[str], exact: bool = False) -> list[int]:
        """Return the member ends of the first of `bundles` that the node has, or an empty list."""
        for bundle in bundles:
            key = canonical_port(bundle)
            candidates = self._by_bundle(node, key)
            if _closest_matches(candidates, bundle, key, exact):
                return [end for end, name in candidates if canonical_port(name) == key]
        return []


class AddressFinder:
    """An AddressFinder resolves an interface address to link ends."""

    def __init__(self, addresses: EndTexts) -> None:
        self._ends, self._addresses = addresses.ends, Names(list(addresses.texts))

    def __call__(self, address: str) -> list[int]:
        """Return the ends with an address. Unnumbered ends, LAG members and link-local ends may share one."""
        return [self._ends.item(at) for at in self._addresses.find_all(canonical_host(address)[0])]
