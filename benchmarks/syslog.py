"""10,000 syslog lines a second over UDP, one in a hundred a link event."""

import json
import socket
import time
from pathlib import Path

from benchmarks.common import bare_topology_file, network, show
from benchmarks.server import daemon

RATE, DURATION_S = 10_000, 10
NOISE = b"<190>9: n1: *Mar  3 10:15:02.114: %SEC-6-IPACCESSLOGP: list 101 denied tcp 192.0.2.9(1) -> 192.0.2.1(23)"
EVENT = "<187>9: n{}: *Mar  3 10:15:02.114: %LINK-3-UPDOWN: Interface GigabitEthernet0/{}, changed state to down"


def run(directory: Path) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    path, nodes = bare_topology_file(directory, 10**5, with_ports=True), network("random", 10**5).a
    sources = {"syslog": {"listen": f"127.0.0.1:{address[1]}", "protocols": "udp"}}
    with daemon(path, state_dir="state", sources=sources) as client, socket.socket(type=socket.SOCK_DGRAM) as sender:
        n_lines, started_s = RATE * DURATION_S, time.perf_counter()
        for line in range(n_lines):
            if line % 10 == 0:
                time.sleep(max(started_s + line / RATE - time.perf_counter(), 0))
            sender.sendto(NOISE if line % 100 else EVENT.format(nodes[line // 100], line // 100).encode(), address)
        rate = n_lines / (time.perf_counter() - started_s)
        time.sleep(0.5)
        status = json.loads(client.call("/api/v1/status"))
    show("lines sent a second", rate)
    show("lines dropped", sum(status["sources"][0]["dropped"].values()), f"of {n_lines:,}", 0)
    show("link events not reported", n_lines // 100 - status["links"]["down"], f"of {n_lines // 100:,}", 0)
