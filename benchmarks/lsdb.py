"""Reading and comparing the database of 2,000 routers, and what that does to events. SNMP needs Net-SNMP's snmpd."""

import asyncio
import json
import multiprocessing
import shutil
import socket
import struct
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import IPv4Address
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import ms, network, show
from benchmarks.events import post
from benchmarks.server import Client, daemon
from resilienced.importers.formats.lsdb import convert
from resilienced.importers.topology_file import parse_topology
from resilienced.lsdb.two_way_check import two_way_check
from resilienced.sources.lsdb.history import AdjacencyHistory
from resilienced.sources.lsdb.poller import Poller
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import RouterSettings
from resilienced.support.child_process import ChildProcess
from resilienced.support.errors import InputError
from resilienced.topology.model import Topology

N_ROUTERS = 2000
RUN_S = 8
SNMPD = shutil.which("snmpd") or "/usr/sbin/snmpd"
P2P, STUB = 1, 3


class Port(NamedTuple):
    neighbour: int
    address: IPv4Address
    subnet: IPv4Address
    cost: int


def router_id(router: int) -> IPv4Address:
    return IPv4Address("10.255.0.1") + router


def routers() -> list[list[Port]]:
    """A ring, and as many links again at random, each on a /30."""
    graph = network("random", 4 * N_ROUTERS)
    pairs = [(router, (router + 1) % N_ROUTERS) for router in range(N_ROUTERS)]
    pairs += zip(graph.a[:N_ROUTERS].tolist(), graph.b.tolist(), strict=False)
    ports: list[list[Port]] = [[] for _ in range(N_ROUTERS)]
    for link, (a, b) in enumerate(pairs):
        subnet, cost = IPv4Address("10.0.0.0") + 4 * link, int(graph.weight[link])
        ports[a].append(Port(b, subnet + 1, subnet, cost))
        ports[b].append(Port(a, subnet + 2, subnet, cost))
    return ports


def ospf_links(router: int, ports: list[Port]) -> list[tuple[int, IPv4Address, IPv4Address, int]]:
    links = [(STUB, router_id(router), IPv4Address("255.255.255.255"), 0)]
    for port in ports:
        links.append((P2P, router_id(port.neighbour), port.address, port.cost))
        links.append((STUB, port.subnet, IPv4Address("255.255.255.252"), port.cost))
    return links


def ospf_text(all_ports: list[list[Port]]) -> Iterator[str]:
    yield f"\n       OSPF Router with ID ({router_id(0)})\n\n\n                Router Link States (Area 0.0.0.0)\n"
    for router, ports in enumerate(all_ports):
        links = ospf_links(router, ports)
        yield "  LS age: 96\n  Options: 0x2  : *|-|-|-|-|-|E|-\n  LS Flags: 0x6  \n  Flags: 0x0\n  LS Type: router-LSA"
        yield f"  Link State ID: {router_id(router)} \n  Advertising Router: {router_id(router)}"
        yield f"  LS Seq Number: 8000000f\n  Checksum: 0x0457\n  Length: {24 + 12 * len(links)}\n"
        yield f"   Number of Links: {len(links)}\n"
        for kind, to, data, cost in links:
            if kind == STUB:
                yield f"    Link connected to: Stub Network\n     (Link ID) Net: {to}"
                yield f"     (Link Data) Network Mask: {data}"
            else:
                yield "    Link connected to: another Router (point-to-point)"
                yield f"     (Link ID) Neighboring Router ID: {to}\n     (Link Data) Router Interface address: {data}"
            yield f"      Number of TOS metrics: 0\n       TOS 0 Metric: {cost}\n"


def isis_text(all_ports: list[list[Port]]) -> Iterator[str]:
    yield "Area core:\nIS-IS Level-2 link-state database:"
    yield "LSP ID                  PduLen  SeqNumber   Chksum  Holdtime  ATT/P/OL"
    for router, ports in enumerate(all_ports):
        yield f"pop{router}.00-00      {' ' if router else '*'}    149   0x00000014  0x8ea0    1127    0/0/0"
        yield f"  Protocols Supported: IPv4\n  Area Address: 49.0001\n  Hostname: pop{router}"
        yield f"  TE Router ID: {router_id(router)}\n  Router Capability: {router_id(router)} , D:0, S:0"
        yield from (
            f"  Extended Reachability: 0000.0000.{port.neighbour:04}.00 (Metric: {port.cost})" for port in ports
        )
        yield f"  IPv4 Interface Address: {router_id(router)}"
        yield f"  Extended IP Reachability: {router_id(router)}/32 (Metric: 10)"
        yield from (f"  Extended IP Reachability: {port.subnet}/30 (Metric: {port.cost})" for port in ports)
        yield ""
    yield f"    {N_ROUTERS} LSPs\n\nLevel  System ID      Dynamic Hostname"
    yield from (f"2      0000.0000.{router:04} pop{router}" for router in range(N_ROUTERS))


def snmpd_lines(all_ports: list[list[Port]]) -> Iterator[str]:
    yield f"rocommunity bench 127.0.0.1\noverride .1.3.6.1.2.1.14.1.1.0 octet_str 0x{router_id(0).packed.hex()}"
    for router, ports in enumerate(all_ports):
        links, own = ospf_links(router, ports), router_id(router)
        lsa = struct.pack("!HBBIIIHHI", 1, 2, 1, int(own), int(own), 0x8000000F, 0, 24 + 12 * len(links), len(links))
        lsa += b"".join(struct.pack("!IIBBH", int(to), int(data), kind, 0, cost) for kind, to, data, cost in links)
        yield f"override .1.3.6.1.2.1.14.4.1.8.0.0.0.0.1.{own}.{own} octet_str 0x{lsa.hex()}"


@contextmanager
def agent(directory: Path, all_ports: list[list[Port]]) -> Iterator[dict[str, Any]]:
    (directory / "snmpd.conf").write_text("\n".join(snmpd_lines(all_ports)) + "\n")
    (directory / "community").write_text("bench")
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    command = [SNMPD, "-f", "-C", "-c", directory / "snmpd.conf", "-Lf", directory / "snmpd.log", f"udp:{address}"]
    with subprocess.Popen(command, env={"MIBS": "", "SNMP_PERSISTENT_DIR": str(directory / "snmp")}) as process:
        try:
            yield {"snmp": {"address": address, "community_file": str(directory / "community")}}
        finally:
            process.kill()


def printed(path: Path, lines: Iterator[str]) -> dict[str, Any]:
    path.write_text("\n".join(lines) + "\n")
    return {"command": ["cat", str(path)]}


def reload_often(port: int, path: Path) -> None:
    while True:
        path.with_suffix(".new").write_text(f"{path.read_text()}#\n")
        path.with_suffix(".new").replace(path)
        Client(port).call("/-/reload", b"")


def event_times(path: Path, is_reloaded: bool = False, **config: Any) -> list[float]:
    with daemon(path, state_dir="state", **config) as client:
        other = multiprocessing.Process(target=reload_often, args=(client.port, path))
        events, times, until_s = cycle(client.tree_events()), [], time.monotonic() + RUN_S
        if is_reloaded:
            other.start()
        while time.monotonic() < until_s:
            times += post(client, events, 2)
        if is_reloaded:
            other.kill()
        polls = json.loads(client.call("/api/v1/status"))["sources"][:-1]
        if not all(source["healthy"] and source["last_heard"] for source in polls):
            raise RuntimeError(polls)
    return times


async def time_polls(router: PolledRouter, topology: Topology) -> float:
    async with ChildProcess(Poller([router], 60).poll) as poller:
        times: list[float] = []
        for _ in range(8):  # The first also starts the process.
            started_s = time.perf_counter()
            findings, _, _, errors = await poller.call(None if times else (topology, AdjacencyHistory({}, [])))
            times.append(time.perf_counter() - started_s)
            if not findings or len(findings.links) != len(topology.ids) or findings.down.any():
                raise RuntimeError(errors)
    return median(times[1:])


def measure(name: str, way: dict[str, Any], directory: Path) -> None:
    router = PolledRouter(RouterSettings.model_validate(way), 1, 60)
    for tries_left in reversed(range(10)):  # The agent may still be starting.
        try:
            text, _ = convert(two_way_check(asyncio.run(router.fetch())))
            break
        except InputError:
            if not tries_left:
                raise
    topology = parse_topology(text, name)
    taken_s = asyncio.run(time_polls(router, topology))
    show(f"{name}: seconds to ask, read and compare", taken_s, f"{len(topology.ids):,} links", at_most=1)

    (path := directory / "routers.yaml").write_bytes(text)
    polls = {"link_state": {"routers": [way], "interval": "1s"}}
    rounds = [(event_times(path, sources=polls), event_times(path, True), event_times(path)) for _ in range(3)]
    for what, figure in (("p99", lambda times: np.quantile(times, 0.99)), ("worst", max)):
        polling, reloading, idle = (median(map(figure, runs)) for runs in zip(*rounds, strict=True))
        detail = f"{ms(polling)} / {ms(reloading)}; with neither, {ms(idle)}"
        show(f"{name}: {what} event while polling / reloading", polling / reloading, detail, at_most=1)


def run(directory: Path) -> None:
    all_ports = routers()
    measure("OSPF text", printed(directory / "ospf.txt", ospf_text(all_ports)), directory)
    measure("IS-IS text", printed(directory / "isis.txt", isis_text(all_ports)), directory)
    if Path(SNMPD).exists():
        with agent(directory, all_ports) as way:
            measure("SNMP", way, directory)
    else:
        print("  SNMP is not measured, since snmpd is not installed")
