"""Find the node and the port that a device means. Nothing ambiguous is guessed."""

import re
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import ip_address

import numpy as np

from resilienced.kernel.solver import Ints
from resilienced.support.errors import NotFound
from resilienced.support.text import listing, quote
from resilienced.topology.columns import Index, Names, Texts, digest

_SPELLINGS = {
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
_LONG_FORM = {short: long for long, shorts in _SPELLINGS.items() for short in shorts.split()}
_TYPE_AND_NUMBER = re.compile(r"([a-z-]+) ?([0-9].*)", re.DOTALL)
_IPV4 = re.compile(r"\.".join(["(?:25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9])"] * 4))
_SR_LINUX_SHORT = re.compile(r"e([0-9]+(?:-[0-9]+)+)")


@lru_cache(maxsize=4096)
def canonical_port(port: str) -> str:
    """A key for comparing port names. The number is kept whole: Gi0/1 is not Gi0/10 or Gi0/1.100."""
    if port == "eth0":  # The management port of Linux-based switches, which also have an Ethernet0.
        return port
    port = port.strip().lower()
    if match := _SR_LINUX_SHORT.fullmatch(port):
        return "ethernet-" + match[1].replace("-", "/")
    match = _TYPE_AND_NUMBER.fullmatch(port)
    return _LONG_FORM.get(match[1], match[1]) + match[2] if match else port


def canonical_host(host: str) -> tuple[str, str]:
    """A key for comparing hosts, and the first label if the host is a dotted name."""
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


class NodeFinder:
    def __init__(self, nodes: Names, aliases: Texts, alias_node: Ints) -> None:
        keys = [canonical_host(host) for hosts in (nodes, aliases) for host in hosts]
        self._nodes = nodes
        self._whole = Names([whole for whole, _ in keys])
        self._short = Names([short for _, short in keys])
        self._owner = np.concatenate([np.arange(len(nodes), dtype=np.int32), alias_node])

    def __call__(self, *hosts: str) -> int:
        """The node known by the first of `hosts` that is known at all.

        A dotted name matches a bare one, and the reverse; names in two different domains do not match.
        """
        hosts = tuple(filter(None, hosts))
        for host in hosts:
            if (node := self._nodes.find(host)) >= 0:
                return node
            whole, short = canonical_host(host)
            matches = self._whole.find_all(whole)
            if not matches and whole:
                matches = self._whole.find_all(short) if short else self._short.find_all(whole)
            owners = sorted({self._owner.item(at) for at in matches})
            if len(owners) > 1:
                names = listing([quote(name) for name in self._nodes.take(owners[:10])], len(owners))
                raise NotFound(f"{quote(host)} could be any of the nodes {names}; give it to one of them only")
            if owners:
                return int(owners[0])
        tried = " or ".join(map(quote, hosts)) or "without a name"
        raise NotFound(f"no node {tried}; add that name to the aliases of the node")


class PortFinder:
    def __init__(self, nodes: Names, end_node: Ints, ports: Texts, ifindexes: Ints) -> None:
        self._nodes, self._ports = nodes, ports
        self._named, self._numbered = ports.filled(), np.flatnonzero(ifindexes)
        digests = np.array([digest(canonical_port(ports[end])) for end in self._named.tolist()], np.int64)
        self._by_name = Index(end_node[self._named].astype(np.int64) << 32 | digests)
        self._by_number = Index(end_node[self._numbered].astype(np.int64) << 32 | ifindexes[self._numbered])

    def __call__(self, node: int, ports: Sequence[str], ifindex: int = 0, exact: bool = False) -> int:
        """The end (2 * link, plus 1 for end b) at the first of `ports` that matches, or else at `ifindex`."""
        for port in ports:
            key = canonical_port(port)
            ends = [self._named.item(at) for at in self._by_name(node << 32 | digest(key))]
            matches = [end for end in ends if self._ports[end] == port]
            if not matches and not exact:
                matches = [end for end in ends if canonical_port(self._ports[end]) == key]
            if len(matches) > 1:
                names = " or ".join(quote(self._ports[end]) for end in matches)
                raise NotFound(f"port {quote(port)} could be {names}; spell each port as its device does")
            if matches:
                return matches[0]
        numbered = self._by_number(node << 32 | ifindex) if 0 < ifindex < 2**31 else ()
        for at in numbered:
            end: int = self._numbered.item(at)
            # Indexes can change at a reboot, so one that comes with some other name is not believed.
            if not (ports and self._ports[end]):
                return end
        what, key = (f"port {quote(ports[0])}", "port") if ports else (f"ifIndex {ifindex}", "ifindex")
        raise NotFound(
            f"node {quote(self._nodes[node])} has no link on {what}; if it should, set a_{key} or b_{key} on the link"
        )
