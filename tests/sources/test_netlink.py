"""The netlink source reports the host's ports, from a fake netlink socket and from real veth links."""

import asyncio
import errno
import random
import signal
import socket
import struct
import subprocess
import time
from types import SimpleNamespace

import pytest
from harness import need, need_namespaces, wait_for

from resilienced.importers.topology_file import parse_topology
from resilienced.sources import netlink
from resilienced.sources.context import SourceContext

NETWORK = """
links:
  - {id: main, a: host, b: x, weight: 1, a_port: veth0}
  - {id: spare, a: host, b: x, weight: 4, a_port: veth1}
  - {id: loop, a: host, b: y, weight: 1, a_port: lo}
"""
SET_UP = """
    ip link set lo up
    for n in 0 1 2; do ip link add veth$n type veth peer name peer$n; ip link set veth$n up; done
    ip link set peer0 up; ip link set peer1 up
    for n in 0 1; do timeout 20 sh -c "until ip link show veth$n | grep -q 'state UP'; do :; done"; done
    exec "$@"
"""


def message(kind=16, family=0, flags=0x10041, losses=0, index=9):
    body = struct.pack("=BxHiII", family, 1, index, flags, 0) + struct.pack("=HH", 9, 3) + b"eth%d\0\0\0\0" % index
    body += struct.pack("=HHI", 8, 48, losses)
    return struct.pack("=IHHII", 16 + len(body), kind, 0, 0, 0) + body


def test_only_all_three_flags_make_a_port_usable():
    data = b"".join(message(flags=flags) for flags in (0x10041, 0x10001, 0x41, 0)) + message(17) + message(17, 7)
    assert [found.usable for found in netlink.parse_interfaces(data)] == [True, False, False, False, False]


def test_arbitrary_bytes_never_raise():
    rng, n_found = random.Random(0), 0
    for _ in range(5000):
        data = bytearray(message() * 2)
        data[rng.randrange(len(data))] = rng.randrange(256)
        for sample in (bytes(data[: rng.randrange(len(data) + 1)]), rng.randbytes(rng.randrange(100))):
            n_found += len(list(netlink.parse_interfaces(sample)))
    assert n_found > 1000


def ending(kind=3, code=0, flags=0):
    return struct.pack("=IHHIIi", 20, kind, flags, 0, 0, code)


ETH8_UP, ETH8_DOWN = message(index=8), message(index=8, flags=0)
ETH9_UP, ETH9_DOWN = message(), message(flags=0)
ONE_PORT = b"links:\n- {id: nine, a: host, b: x, weight: 1, a_port: eth9}\n"
TWO_PORTS = ONE_PORT + b"- {id: eight, a: host, b: x, weight: 1, a_port: eth8}\n"


class FakeSocket(socket.socket):
    """A netlink socket, made of a socket pair whose other end is the fake kernel's."""

    def __init__(self, kernel):
        ours, self.kernel_end = socket.socketpair(type=socket.SOCK_DGRAM)
        super().__init__(fileno=ours.detach())
        self.setblocking(False)
        self._kernel = kernel

    def bind(self, address):
        if address[1]:  # It has joined a multicast group.
            self._kernel.send_event = self.kernel_end.send

    def send(self, _request):
        dumps = self._kernel.dumps
        for datagram in dumps.pop(0) if len(dumps) > 1 else dumps[0]:
            self.kernel_end.send(datagram)

    def recvfrom(self, size):
        return self.recv(size), (0, 0)

    def close(self):
        self.kernel_end.close()
        super().close()


class FakeKernel:
    """Answers each request with the next of `dumps`, which are lists of datagrams. The last one is repeated."""

    def __init__(self):
        self.dumps, self.send_event = [], None


class Reports:
    """Stands in for the monitor, and records each link and state that the source reports."""

    def __init__(self, links):
        self.topology, self.states = parse_topology(links, "t"), []
        self.context = SourceContext("netlink", self)
        self.on_report = lambda: None

    def observe(self, seen):
        self.states.append((self.topology.ids[seen.link], "down" if seen.down else "up"))
        self.on_report()

    def reload(self, links):
        self.topology = parse_topology(links, "t")
        self.context.on_reload(None)

    def reload_at_next_report(self, links):
        def reload_once():
            self.on_report = lambda: None
            self.reload(links)

        self.on_report = reload_once

    async def expect(self, *states):
        """Wait for these reports, and check that there have been no others since the last call."""
        await until(lambda: len(self.states) >= len(states))
        assert self.states == list(states)
        self.states.clear()


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


@pytest.fixture
def kernel(monkeypatch):
    kernel = FakeKernel()
    monkeypatch.setattr(netlink, "socket", SimpleNamespace(**vars(socket) | {"socket": lambda *_: FakeSocket(kernel)}))
    return kernel


def run_source(reports, scenario):
    async def main():
        async with asyncio.TaskGroup() as tasks:
            source = tasks.create_task(netlink.NetlinkSource(netlink.NetlinkSettings(node="host")).run(reports.context))
            await scenario()
            source.cancel()

    asyncio.run(main())


def test_a_flap_that_the_kernel_hid_shows_in_the_carrier_count(kernel):
    async def scenario():
        await reports.expect(("nine", "up"))
        kernel.send_event(ETH9_UP + message(losses=1))
        await reports.expect(("nine", "down"), ("nine", "up"))

    kernel.dumps, reports = [[ETH9_UP, ending()]], Reports(ONE_PORT)
    run_source(reports, scenario)


def test_other_tasks_run_between_slow_reports(kernel):
    def report_slowly():
        order.append("report")
        time.sleep(0.005)
        asyncio.get_running_loop().call_soon(order.append, "other task")

    async def scenario():
        await reports.expect(("nine", "up"))
        kernel.send_event(message(losses=1) + ETH9_DOWN)
        await reports.expect(("nine", "down"), ("nine", "up"), ("nine", "down"))

    kernel.dumps, reports, order = [[ETH9_UP, ending()]], Reports(ONE_PORT), []
    reports.on_report = report_slowly
    run_source(reports, scenario)
    assert order == ["report", "other task"] * 4


def test_a_dump_is_read_to_its_end(kernel):
    kernel.dumps, reports = [[ETH8_DOWN, ETH9_UP + ending()]], Reports(TWO_PORTS)
    run_source(reports, lambda: reports.expect(("eight", "down"), ("nine", "up")))


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (ending(code=-errno.EMSGSIZE), "Message too long"),
        (ending(2, -errno.EPERM), "Operation not permitted"),
        (ending(flags=0x10), "they kept changing"),
        (message()[:-4], "a message was cut short"),
    ],
    ids=["failed", "refused", "interrupted", "truncated"],
)
def test_a_dump_that_ends_badly_is_not_used_but_reported_and_retried(kernel, last, cause):
    async def scenario():
        await until(lambda: reports.context.error)
        assert f"no full list of interfaces ({cause})" in reports.context.error and not reports.states
        kernel.dumps = [[ETH9_UP, ending()]]
        await reports.expect(("nine", "up"))
        assert reports.context.error is None

    kernel.dumps, reports = [[ETH9_DOWN + last]], Reports(ONE_PORT)
    run_source(reports, scenario)


def test_an_interface_is_gone_only_when_two_dumps_lack_it(kernel):
    async def scenario():
        await reports.expect(("eight", "up"), ("nine", "up"))
        kernel.dumps = [one, both]
        reports.reload(TWO_PORTS)
        await reports.expect(("eight", "up"), ("nine", "up"))
        kernel.dumps = [one, one, both]
        reports.reload(TWO_PORTS)
        await reports.expect(("eight", "down"), ("nine", "up"))

    one, both = [ETH9_UP, ending()], [ETH8_UP, ETH9_UP, ending()]
    kernel.dumps, reports = [both], Reports(TWO_PORTS)
    run_source(reports, scenario)


def test_a_reload_while_events_are_read_still_gets_its_dump(kernel):
    async def scenario():
        await reports.expect(("nine", "up"))
        kernel.dumps = [[ETH8_DOWN, ETH9_DOWN, ending()]]
        reports.reload_at_next_report(TWO_PORTS)
        kernel.send_event(ETH9_DOWN)
        await reports.expect(("nine", "down"), ("eight", "down"), ("nine", "down"))

    kernel.dumps, reports = [[ETH8_DOWN, ETH9_UP, ending()]], Reports(ONE_PORT)
    run_source(reports, scenario)


def test_a_reload_while_a_dump_is_reported_gets_another(kernel):
    kernel.dumps, reports = [[ETH8_DOWN, ETH9_UP, ending()]], Reports(ONE_PORT)
    reports.reload_at_next_report(TWO_PORTS)
    run_source(reports, lambda: reports.expect(("nine", "up"), ("eight", "down"), ("nine", "up")))


@pytest.fixture
def host(start):
    """Start a daemon in a network namespace of its own. Its API is out of reach there, so tests read its log."""
    ip = need("ip")
    prefix = [*need_namespaces("--net"), "sh", "-ec", SET_UP.replace("ip link", f"{ip} link"), "sh"]
    daemon = start(NETWORK, prefix=prefix, sources={"netlink": {"node": "host"}}, flapping={"downs": 0})

    def run(*commands):
        enter = ["nsenter", "--preserve-credentials", "--user", "--net", "--target", str(daemon.process.pid)]
        subprocess.run([*enter, ip, "-batch", "-"], input="\n".join(commands).encode(), check=True)

    def expect(*changes):
        expected.extend(changes)
        wait_for(lambda: len(daemon.log("link_report")) >= len(expected))
        assert [(report["link"], report["state"]) for report in daemon.log("link_report")] == expected

    expected = []
    daemon.ip, daemon.expect = run, expect
    return daemon


def test_veth_links(host):
    host.ip("link set peer0 down")
    host.expect(("main", "down"))
    assert host.log("link_report")[0]["replacement"] == "spare"
    host.ip("link set peer0 up")
    host.expect(("main", "up"))
    host.ip(
        "link add br0 type bridge", "link set veth0 master br0", "link set veth0 nomaster", "link set veth0 mtu 1400"
    )
    host.ip("link set veth1 down")
    host.expect(("spare", "down"))
    host.ip("link set veth0 name renamed", "link delete renamed")
    host.expect(("main", "down"))
    host.ip("link add veth0 type veth peer name peer0", "link set veth0 up", "link set peer0 up")
    host.expect(("main", "up"))


def test_a_reload_reads_the_ports_again(host):
    more = "  - {id: new, a: host, b: z, weight: 1, a_port: veth2}\n  - {a: host, b: z, weight: 2, a_port: vth3}\n"
    host.topology.write_text(NETWORK + more)
    host.expect(("new", "down"))
    assert 'no interface "vth3"' in wait_for(lambda: host.log("event_unmatched"))[0]["reason"]


def test_events_lost_in_an_overflow_are_recovered_by_a_dump(host):
    host.process.send_signal(signal.SIGSTOP)
    host.ip(*(f"link set peer2 mtu {1400 + n % 2}" for n in range(15_000)), "link delete veth0", "link set veth1 down")
    host.process.send_signal(signal.SIGCONT)
    host.expect(("main", "down"), ("spare", "down"))
    assert host.log("input_dropped")[0]["reason"] == "overflow"


def test_an_interface_with_hundreds_of_long_altnames_hides_nothing(host):
    """These make its messages longer than 64 KiB."""
    host.ip(*(f"link property add dev veth0 altname {n:x>127}" for n in range(490)))
    host.ip("link set peer0 down")
    host.expect(("main", "down"))
    host.topology.write_text(NETWORK + "  - {id: new, a: host, b: z, weight: 1, a_port: veth2}\n")
    host.expect(("new", "down"))
    host.ip("link set peer0 up")
    host.expect(("main", "up"))
    assert "has no interface" not in host.log_path.read_text() and not host.log("source_failing")


def test_one_name_of_a_port_is_enough_and_a_bundle_is_an_interface(host):
    host.ip("link add bond0 type veth peer name other", "link set bond0 up", "link set other up")
    host.topology.write_text("""
links:
  - {id: main, a: host, b: x, weight: 1, a_port: [Ethernet0, veth0], a_bundle: bond0}
  - {id: spare, a: host, b: y, weight: 4, a_port: veth1, a_bundle: bond9}
  - {id: lost, a: host, b: z, weight: 4, a_port: [vth3, etp3]}
""")
    wait_for(lambda: "vth3" in str(host.log("event_unmatched")))
    lacking = [line["port"] for line in host.log("event_unmatched") if "has no interface" in line["reason"]]
    assert lacking == ["bond9", "vth3"]
