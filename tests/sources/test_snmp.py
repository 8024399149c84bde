"""A running daemon receives traps and informs from Net-SNMP's tools."""

import json
import os
import random
import socket
import subprocess

import pytest
from harness import cli, free_port, need, running, wait_for

DOWN, UP, COLD_START = (f"1.3.6.1.6.3.1.1.5.{n}" for n in (3, 4, 1))
NAME = ["1.3.6.1.2.1.31.1.1.1.1.7", "s", "Gi0/1"]
DESCRIPTION = ["1.3.6.1.2.1.2.2.1.2.7", "s", "GigabitEthernet0/1"]
INDEX = ["1.3.6.1.2.1.2.2.1.1.7", "i", "7", "1.3.6.1.2.1.2.2.1.8.7", "i", "1"]
ENGINE = "8000000001020304"
V3 = ["-v3", "-u", "ops", "-a", "SHA-256", "-A", "auth-secret", "-x", "AES", "-X", "priv-secret", "-l"]
V1, V2C = (["-v" + version, "-c", "community-secret"] for version in ("1", "2c"))
NETWORK = """
nodes: {a: {aliases: [127.0.0.1, 10.255.0.1]}, b: {aliases: [127.0.0.2, 10.255.0.2]}, c: {aliases: [10.255.0.3]}}
links:
  - {id: main, a: a, b: b, weight: 1, a_port: Gi0/1, a_ifindex: 7}
  - {id: spare, a: a, b: b, weight: 3, a_port: Gi0/2}
  - {id: far, a: b, b: c, weight: 1, a_port: Gi0/1}
"""


def port_named(name):
    return [NAME[0], "s", name]


def forwarded_from(*addresses):
    """Return the varbinds that snmptrapd adds at each hop when addForwarderInfo is set."""
    return [part for hop, address in enumerate(addresses) for part in (f"1.3.6.1.6.3.18.1.3.{hop}", "a", address)]


def v1_down(agent):
    return ["1.3.6.1.4.1.9", agent, "2", "0", ""]


@pytest.fixture
def listen(start, write, tmp_path):
    """Return a function that starts a daemon with an SNMP trap source."""
    daemons = []

    def listen(network=NETWORK, config=None, **more):
        port = free_port()
        user = {
            "name": "ops",
            "auth_file": write("auth-secret\n", "auth"),
            "priv_file": write("priv-secret\n", "priv"),
            "engine_ids": [ENGINE],
        }
        community = write("community-secret\r\n", "c")
        settings = {"listen": f"127.0.0.1:{port}", "community_file": community, "users": [user]} | more
        daemon = start(network, sources={"snmp_traps": settings}, flapping={"downs": 0}, **config or {})
        environment = {"SNMP_PERSISTENT_DIR": str(tmp_path / "snmp"), "MIBS": ""}

        def send(program, flags, *body, to=port):
            command = [need(program), "-r0", "-t2", *flags, f"127.0.0.1:{to}", *map(str, body)]
            return subprocess.run(command, env=environment, capture_output=True).returncode

        def inform(*body):
            """An inform is acknowledged only once it has been acted on."""
            assert send("snmpinform", V2C, *body) == 0

        def down():
            return [link for link in ("main", "spare", "far") if daemon.link(link)["state"] == "down"]

        daemon.send, daemon.inform, daemon.down = send, inform, down
        daemon.trap_port, daemon.snmp_environment = port, environment
        daemons.append(daemon)
        return daemon

    yield listen
    for daemon in daemons:
        assert "secret" not in daemon.log_path.read_text() + str(daemon.status())


@pytest.fixture
def daemon(listen):
    return listen()


def test_every_version_of_trap_and_inform(daemon):
    for program, flags, varbinds in [
        ("snmptrap", V2C, NAME),
        ("snmptrap", V2C, INDEX),
        ("snmpinform", V2C, INDEX + DESCRIPTION),
        ("snmptrap", ["-e", ENGINE, *V3, "authPriv"], NAME),
        ("snmpinform", [*V3, "authPriv"], NAME),
    ]:
        for oid, state in ((DOWN, "down"), (UP, "up")):
            assert daemon.send(program, flags, "", oid, *varbinds) == 0
            daemon.becomes("main", state)
    daemon.event("main", "up")
    daemon.send("snmptrap", V2C, "", COLD_START, *NAME)
    daemon.send("snmptrap", ["-v1", "-c", "community-secret"], "1.3.6.1.4.1.9", "0.0.0.0", "2", "0", "", *INDEX)
    daemon.becomes("main", "down")
    assert daemon.log("link_report")[-1]["replacement"] == "spare"
    assert (daemon.source("snmp_traps")["dropped"], daemon.source("snmp_traps")["unmatched"]) == ({}, 0)


def test_weak_wrong_and_malformed_messages_are_counted_and_change_nothing(daemon):
    refused = [
        ["-v2c", "-c", "wrong-secret"],
        ["-e", ENGINE, *V3, "noAuthNoPriv"],
        ["-e", ENGINE, *V3, "authNoPriv"],
        ["-e", ENGINE, *V3, "authPriv", "-A", "other-secret"],
        ["-e", "8000000009090909", *V3, "authPriv"],
    ]
    for flags in refused:
        daemon.send("snmptrap", flags, "", DOWN, *NAME)
    assert daemon.send("snmpinform", [*V3, "noAuthNoPriv"], "", DOWN, *NAME) != 0
    rng = random.Random(0)
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for _ in range(40):
            sock.sendto(b"\x30\x20\x02\x01" + rng.randbytes(30), ("127.0.0.1", daemon.trap_port))
    wait_for(lambda: daemon.metric("source_dropped_total", reason="rejected") == len(refused) + 41)
    assert daemon.status()["seq"] == 0 and daemon.source("snmp_traps")["restarts"] == 0


def test_ciscos_own_link_traps(daemon):
    varbinds = [*INDEX, "1.3.6.1.2.1.2.2.1.7.7", "i", "1", *NAME, "1.3.6.1.2.1.2.2.1.3.7", "i", "6"]
    daemon.inform("", "1.3.6.1.4.1.9.9.276.0.1", *varbinds)
    assert daemon.down() == ["main"]
    daemon.send("snmptrap", V1, "1.3.6.1.4.1.9.9.276", "0.0.0.0", "6", "2", "", *varbinds)
    daemon.becomes("main", "up")


def test_a_forwarded_trap_is_never_attributed_to_its_sender(daemon):
    daemon.inform("", DOWN, *NAME, *forwarded_from("192.0.2.9"))
    daemon.send("snmptrap", V1, *v1_down("192.0.2.8"), *NAME, *forwarded_from("192.0.2.8"))
    wait_for(lambda: len(daemon.log("event_unmatched")) == 2)
    for address, line in zip(("192.0.2.9", "192.0.2.8"), daemon.log("event_unmatched"), strict=True):
        assert address in line["reason"] and "aliases" in line["reason"]
    assert daemon.down() == []
    daemon.inform("", DOWN, *port_named("Gi0/2"), *forwarded_from("127.0.0.1"))
    daemon.inform("", DOWN, *NAME, *forwarded_from("127.0.0.2", "10.255.0.1"))
    assert daemon.down() == ["spare", "far"]


def test_a_declared_relays_trap_counts_only_for_the_origin_that_it_names(listen):
    daemon = listen(relays=["127.0.0.1", "10.255.0.2"])
    daemon.inform("", DOWN, *NAME)
    daemon.inform("", DOWN, *NAME, *forwarded_from("10.255.0.2"))
    daemon.send("snmptrap", V1, *v1_down("192.0.2.9"), *NAME)
    wait_for(lambda: daemon.source("snmp_traps")["unmatched"] == 3)
    assert "192.0.2.9" in daemon.log("event_unmatched")[-1]["reason"] and daemon.down() == []
    daemon.send("snmptrap", V1, *v1_down("127.0.0.1"), *NAME)
    daemon.becomes("main", "down")


def test_an_unknown_v1_agent_is_its_sender_until_that_relays_for_another_node(daemon):
    daemon.send("snmptrap", V1, *v1_down("192.0.2.9"), *NAME)
    daemon.becomes("main", "down")
    assert "add 192.0.2.9 to its node's aliases" in wait_for(lambda: daemon.log("origin_assumed"))[0]["message"]
    daemon.send("snmptrap", V1, *v1_down("127.0.0.2"), *NAME)
    daemon.becomes("far", "down")
    daemon.send("snmptrap", V1, *v1_down("192.0.2.9"), *port_named("Gi0/2"))
    assert "192.0.2.9" in wait_for(lambda: daemon.log("event_unmatched"))[0]["reason"]
    assert daemon.down() == ["main", "far"]


def test_a_late_inform_is_acknowledged_and_counted_and_undoes_nothing(daemon):
    daemon.inform(900_000, UP, *NAME)
    daemon.inform(897_000, DOWN, *INDEX)
    assert (daemon.down(), daemon.source("snmp_traps")["dropped"]) == ([], {"stale": 1})
    daemon.inform(897_000, DOWN, *port_named("Gi0/2"))
    daemon.inform(896_000, DOWN, *NAME, *forwarded_from("127.0.0.2"))
    assert daemon.down() == ["spare", "far"]
    daemon.inform(4_000, DOWN, *NAME, *forwarded_from("127.0.0.1"))  # After a reboot.
    assert daemon.down() == ["main", "spare", "far"]


def test_a_late_inform_does_not_undo_a_newer_event_from_another_source(daemon):
    daemon.event("spare", "down")
    daemon.inform(900_000, DOWN, *NAME)
    daemon.inform(897_000, UP, *port_named("Gi0/2"))
    daemon.inform(900_001, UP, *NAME)
    assert daemon.link("spare")["down_at"] == ["a", "b"] and daemon.down() == ["spare"]


def test_a_retry_is_known_by_its_request_id_when_uptimes_are_equal(daemon):
    with socket.socket(type=socket.SOCK_DGRAM) as path:
        path.bind(("127.0.0.1", 0))
        path.settimeout(30)
        daemon.send("snmpinform", [*V2C, "-r1", "-t0.05"], 0, DOWN, *NAME, to=path.getsockname()[1])
        first, retry = path.recv(9000), path.recv(9000)
        path.connect(("127.0.0.1", daemon.trap_port))
        path.send(first)
        assert path.recv(9000) and daemon.down() == ["main"]
        daemon.inform(0, UP, *NAME)
        path.send(retry)
        assert path.recv(9000) and daemon.down() == []
    daemon.inform(0, DOWN, *NAME)
    assert (daemon.down(), daemon.source("snmp_traps")["dropped"]) == (["main"], {"stale": 1})


def test_informs_from_an_agent_that_remembers_our_engine_are_accepted_after_a_restart(listen, write, tmp_path):
    """snmpd finds our engine id once, and sends an inform whenever it is asked with a wrong community."""
    (tmp_path / "tmp").mkdir()
    daemon = listen(config={"state_dir": "state", "env": {"TMPDIR": str(tmp_path / "tmp")}})
    port, session = free_port(), " ".join([*V3, "authPriv", f"127.0.0.1:{daemon.trap_port}"])
    config = write(f"rocommunity right 127.0.0.1\nauthtrapenable 1\ntrapsess -Ci {session}\n", "snmpd.conf")
    command = [need("snmpd"), "-f", "-Lo", "-C", "-c", config, "-I", "-smux", f"udp:127.0.0.1:{port}"]

    def heard_again():
        daemon.send("snmpget", ["-v2c", "-c", "wrong", "-t0.2"], "1.3.6.1.2.1.1.3.0", to=port)
        return daemon.source("snmp_traps")["last_heard"]

    with running(*command, log=tmp_path / "snmpd.log", env=daemon.snmp_environment):
        wait_for(lambda: daemon.source("snmp_traps")["last_heard"])
        daemon.stop(9)
        daemon.start()
        wait_for(heard_again)
    before, after = daemon.log("snmp_engine")
    assert before["engine_id"] == after["engine_id"] and before["boots"] < after["boots"]
    assert "rejected" not in daemon.source("snmp_traps")["dropped"]
    remembered = ["-e", before["engine_id"], "-Z", f"{before['boots']},100", *V3, "authPriv"]
    assert daemon.send("snmpinform", remembered, "", DOWN, *NAME) == 0
    assert daemon.down() == ["main"] and daemon.source("snmp_traps")["dropped"]["time_window"]
    assert not list((tmp_path / "tmp").iterdir())


def test_a_configured_engine_id_wins_and_the_saved_boot_counter_continues(listen, write, tmp_path):
    (tmp_path / "state").mkdir()
    path = write(json.dumps({"engine_id": "8000000005", "boots": 2_000_000_000}), "state/snmp-engine.json")
    daemon = listen(config={"state_dir": "state"}, engine_id="0x80000000AABBCC")
    assert json.loads(path.read_text()) == {"engine_id": "80000000aabbcc", "boots": 2_000_000_001}
    assert daemon.send("snmpinform", ["-e", "80000000aabbcc", *V3, "authPriv"], "", DOWN, *NAME) == 0
    assert daemon.down() == ["main"]
    with socket.socket(type=socket.SOCK_DGRAM) as path:
        path.bind(("127.0.0.1", 0))
        path.settimeout(30)
        daemon.send("snmpinform", [*V3, "authPriv", "-t0.05"], "", DOWN, to=path.getsockname()[1])
        path.sendto(path.recv(9000), ("127.0.0.1", daemon.trap_port))
        assert bytes.fromhex("80000000aabbcc 0204") + (2_000_000_001).to_bytes(4) in path.recv(9000)


def test_a_damaged_and_unwritable_engine_file_is_reported_and_stops_nothing(listen, write, tmp_path):
    (obstacle := tmp_path / "state/snmp-engine.new").mkdir(parents=True)
    path = write('{"engine_id": "80', "state/snmp-engine.json")
    daemon = listen(config={"state_dir": "state"})
    assert f"{path} is damaged" in daemon.log("snmp_engine_lost")[0]["message"]
    assert daemon.send("snmpinform", [*V3, "authPriv"], "", DOWN, *NAME) == 0
    assert daemon.down() == ["main"] and f"cannot write {path}" in daemon.source("snmp_traps")["error"]
    obstacle.rmdir()
    wait_for(lambda: daemon.source("snmp_traps")["healthy"])
    assert json.loads(path.read_text())["engine_id"] == daemon.log("snmp_engine")[0]["engine_id"]


@pytest.mark.parametrize("priv", ["aes", "aes256c"])
def test_a_cipher_that_cannot_work_is_refused_and_a_check_writes_nothing(write, tmp_path, priv):
    def check(**more):
        user = {"name": "ops", "auth_file": "key", "priv": priv} | more
        config = {"topology": "t.yaml", "state_dir": "state", "sources": {"snmp_traps": {"users": [user]}}}
        path = write(json.dumps(config), "config.yaml")
        return cli("check", "--config", path, env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)})

    write(NETWORK)
    write("long-enough", "key")
    search_path = [str(tmp_path), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    assert check(priv_file="key").returncode == 0 and not (tmp_path / "state").exists()
    # Before version 47, cryptography lacks this module.
    write("import sys; sys.modules['cryptography.hazmat.decrepit.ciphers.modes'] = None", "sitecustomize.py")
    refused = check(priv_file="key")
    assert refused.returncode and "cannot do AES" in refused.stderr and "cryptography, 47 or later" in refused.stderr
    assert check().returncode == 0


OSPF = "1.3.6.1.2.1.14.16.2"
ROUTED = """
nodes: {a: {aliases: [127.0.0.1, 10.255.0.1]}, b: {aliases: [10.255.0.2]}, c: {aliases: [10.255.0.3]}}
links:
  - {id: main, a: a, b: b, weight: 1, a_port: Gi0/1, a_address: 10.0.1.1, b_address: 10.0.1.2}
  - {id: spare, a: a, b: b, weight: 3, a_ifindex: 9}
  - {id: far, a: b, b: c, weight: 1}
"""


def neighbour(state, router="10.255.0.1", address="10.0.1.2", its_id="10.255.0.2", ifindex=0):
    """Return an ospfNbrStateChange as FRR sends it, with ospfNbrAddressLessIndex only if there is one."""
    columns = [(1, "a", address), *([(2, "i", ifindex)] if ifindex else []), (3, "a", its_id), (6, "i", state)]
    row = [part for n, *value in columns for part in (f"1.3.6.1.2.1.14.10.1.{n}.{address}.0", *value)]
    return ["1.3.6.1.2.1.14.1.1.0", "a", router, *row]


def test_only_down_and_full_of_an_ospf_neighbour_count(listen):
    daemon = listen(ROUTED)
    for state, down in [(2, []), (1, ["main"]), (4, ["main"]), (7, ["main"]), (8, []), (3, [])]:
        daemon.inform("", f"{OSPF}.2", *neighbour(state))
        assert daemon.down() == down
    daemon.send("snmptrap", V1, OSPF, "192.0.2.9", "6", "2", "", *neighbour(1))
    daemon.becomes("main", "down")
    daemon.inform("", UP, *NAME)  # A port that is up proves nothing about the adjacency.
    daemon.inform("", f"{OSPF}.2", *neighbour(1, address="0.0.0.0", ifindex=9))
    daemon.inform("", f"{OSPF}.2", *neighbour(1, "10.255.0.2", "10.0.2.3", "10.255.0.3"))
    assert daemon.down() == ["main", "spare", "far"]
    daemon.inform("", f"{OSPF}.2", *neighbour(8)[:-3])
    assert (daemon.source("snmp_traps")["dropped"], daemon.source("snmp_traps")["unmatched"]) == ({"incomplete": 1}, 0)


def test_unknown_router_ids_do_not_make_a_router_a_relay(listen):
    daemon = listen(ROUTED)
    for router, state, down in [("10.9.9.1", 1, ["main"]), ("10.9.9.2", 8, [])]:
        daemon.inform("", f"{OSPF}.2", *neighbour(state, router))
        assert daemon.down() == down
    daemon.inform("", f"{OSPF}.2", *neighbour(1, "10.9.9.3"), *forwarded_from("192.0.2.9"))
    assert "10.9.9.3" in wait_for(lambda: daemon.log("event_unmatched"))[0]["reason"] and daemon.down() == []


def test_adjacencies_can_be_turned_off(listen):
    daemon = listen(ROUTED, adjacencies=False)
    daemon.inform("", f"{OSPF}.2", *neighbour(1))
    assert (daemon.down(), daemon.source("snmp_traps")["unmatched"]) == ([], 0)
