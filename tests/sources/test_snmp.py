import random
import socket
import subprocess

import pytest
from harness import free_port, need, wait_for

DOWN, UP, COLD_START = (f"1.3.6.1.6.3.1.1.5.{n}" for n in (3, 4, 1))
NAME = ["1.3.6.1.2.1.31.1.1.1.1.7", "s", "Gi0/1"]
DESCRIPTION = ["1.3.6.1.2.1.2.2.1.2.7", "s", "GigabitEthernet0/1"]
INDEX = ["1.3.6.1.2.1.2.2.1.1.7", "i", "7", "1.3.6.1.2.1.2.2.1.8.7", "i", "1"]
ENGINE = "8000000001020304"
V3 = ["-v3", "-u", "ops", "-a", "SHA-256", "-A", "auth-secret", "-x", "AES", "-X", "priv-secret", "-l"]
NETWORK = """
nodes: {a: {aliases: [127.0.0.1]}, b: }
links: [{id: main, a: a, b: b, weight: 1, a_port: Gi0/1, a_ifindex: 7}, {id: spare, a: a, b: b, weight: 3}]
"""


@pytest.fixture
def daemon(start, write, tmp_path):
    port = free_port()
    user = {
        "name": "ops",
        "auth_file": write("auth-secret\n", "auth"),
        "priv_file": write("priv-secret\n", "priv"),
        "engine_ids": [ENGINE],
    }
    settings = {"listen": f"127.0.0.1:{port}", "community_file": write("community-secret\r\n", "c"), "users": [user]}
    daemon = start(NETWORK, sources={"snmp_traps": settings})

    def send(program, flags, *body):
        environment = {"SNMP_PERSISTENT_DIR": str(tmp_path / "snmp"), "MIBS": ""}
        command = [need(program), "-r0", "-t2", *flags, f"127.0.0.1:{port}", *body]
        return subprocess.run(command, env=environment, capture_output=True).returncode

    daemon.send, daemon.trap_port = send, port
    yield daemon
    assert "secret" not in daemon.log_path.read_text() + str(daemon.status())


def test_every_version_of_trap_and_inform(daemon):
    v2c = ["-v2c", "-c", "community-secret"]
    for program, flags, varbinds in [
        ("snmptrap", v2c, NAME),
        ("snmptrap", v2c, INDEX),
        ("snmpinform", v2c, INDEX + DESCRIPTION),
        ("snmptrap", ["-e", ENGINE, *V3, "authPriv"], NAME),
        ("snmpinform", [*V3, "authPriv"], NAME),
    ]:
        for oid, state in ((DOWN, "down"), (UP, "up")):
            assert daemon.send(program, flags, "", oid, *varbinds) == 0
            daemon.becomes("main", state)
    daemon.event("main", "up")
    daemon.send("snmptrap", v2c, "", COLD_START, *NAME)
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
