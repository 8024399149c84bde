import asyncio
import errno
import random
import signal
import struct
import subprocess
from unittest.mock import AsyncMock, Mock

import pytest
from harness import need, need_namespaces, wait_for

from resilienced.sources import netlink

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


def message(kind=16, family=0, flags=0x10041, losses=0):
    body = struct.pack("=BxHiII", family, 1, 5, flags, 0) + struct.pack("=HH", 9, 3) + b"eth9\0\0\0\0"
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


def test_a_flap_that_the_kernel_hid_shows_in_the_carrier_count():
    source = netlink.NetlinkSource(netlink.NetlinkSettings(node="host"))
    source._context = context = Mock(yield_if_due=AsyncMock())
    for interface in netlink.parse_interfaces(message() + message() + message(losses=1)):
        asyncio.run(source._update(interface, dumped=False))
    assert [call.args[0].down for call in context.submit.call_args_list] == [False, True, False]
    assert [name for name, *_ in context.method_calls] == ["yield_if_due", "submit"] * 3


def ending(kind=3, code=0, flags=0):
    return struct.pack("=IHHIIi", 20, kind, flags, 0, 0, code)


@pytest.mark.parametrize(
    "last", [ending(code=-errno.EMSGSIZE), ending(2, -errno.EPERM), ending(flags=0x10), message()[:-4]]
)
def test_a_dump_that_ends_badly_is_no_list(last):
    assert netlink._ends_dump(message() + ending()) and not netlink._ends_dump(message())
    with pytest.raises(netlink._Incomplete):
        netlink._ends_dump(message() + last)


def test_an_interface_is_gone_only_when_two_dumps_lack_it(monkeypatch):
    one, two = netlink.HostInterface(1, "one", True), netlink.HostInterface(2, "two", True)
    monkeypatch.setattr(netlink, "_dump_once", AsyncMock(side_effect=[[one], [one, two], [one], [one]]))
    assert [asyncio.run(netlink._dump({1, 2})) for _ in range(2)] == [[one, two], [one]]


def test_dumps_that_fail_are_said_and_tried_again(monkeypatch):
    async def scenario():
        recovered = asyncio.Event()
        source._resynchronise = AsyncMock(side_effect=lambda _: recovered.set())
        task = asyncio.create_task(source.run(context))
        await asyncio.wait_for(recovered.wait(), 10)
        task.cancel()

    source, context = netlink.NetlinkSource(Mock(problem_with=lambda _: None)), Mock()
    source._drain = AsyncMock(return_value=False)
    failures = [netlink._Incomplete("Message too long")] * netlink._MOST_DUMPS
    monkeypatch.setattr(netlink, "_dump_once", AsyncMock(side_effect=[*failures, [], []]))
    asyncio.run(scenario())
    assert "no full list of interfaces (Message too long)" in context.note_failure.call_args.args[0]


def test_a_reload_that_arrives_while_messages_are_read_still_gets_its_dump(monkeypatch):
    async def drain(_sock):
        await asyncio.sleep(0)
        if source._resynchronise.called and next(reloads, False):
            context.on_reload()
        return False

    async def dump(_expected):
        dumps.put_nowait(None)
        if not source._resynchronise.called:
            wake[0]()
        return []

    async def scenario():
        monkeypatch.setattr(asyncio.get_running_loop(), "add_reader", lambda _sock, ready: wake.append(ready))
        task = asyncio.create_task(source.run(context))
        async with asyncio.timeout(10):
            await dumps.get()
            await dumps.get()
        task.cancel()

    source, context, dumps, wake = netlink.NetlinkSource(Mock(problem_with=lambda _: None)), Mock(), asyncio.Queue(), []
    source._drain, source._resynchronise, reloads = drain, AsyncMock(), iter([True])
    monkeypatch.setattr(netlink, "_dump", dump)
    asyncio.run(scenario())
    assert source._resynchronise.call_count == 2


@pytest.fixture
def host(start):
    """A daemon in a network namespace of its own, so it is followed through its log."""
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


def test_an_overflow_is_mended_by_a_dump(host):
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
