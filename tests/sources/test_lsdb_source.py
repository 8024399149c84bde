"""The LSDB source in the real daemon, with commands and with Net-SNMP's agent."""

import json
import os
import re
import signal
import socket
import threading
from contextlib import contextmanager
from datetime import datetime

import peers
import pytest
import yaml
from harness import Clock, cli, free_port, is_running, need, running, wait_for
from routed import Network, Wire, capture, imported

from resilienced.sources.lsdb.delay import FloodingDelay

R2_R3, R4_R8 = "r2--r3@10.0.3.0", "r4--r8@10.0.10.0"
HEALTHY, LINK_DOWN = capture("before", "isis"), capture("link-down", "isis")


@pytest.fixture
def watch(start, tmp_path):
    (tmp_path / "router").mkdir()

    def watch(text=HEALTHY, topology=None, routers=(), config=None, script=None, polls=1, **settings):
        def show(text):
            (tmp_path / "router/next").write_text(text)
            (tmp_path / "router/next").replace(tmp_path / "router/lsdb")

        def poll(text=None):
            """Show a database, and wait until it has been polled."""
            if text:
                show(text)
            for _ in range(2):
                last = daemon.source("link_state")["last_heard_s"]
                wait_for(lambda last=last: daemon.source("link_state")["last_heard_s"] > last)
            return [row["link"] for row in daemon.status()["out"]]

        show(text)
        source = {
            "routers": [{"command": ["sh", "-c", script] if script else ["cat", "router/lsdb"]}, *routers],
            "interval": "200ms",
            "grace": "1h",
        } | settings
        daemon = start(topology or imported(text), sources={"link_state": source}, state_dir="state", **config or {})
        daemon.show, daemon.poll = show, poll
        if polls:
            poll()
        return daemon

    return watch


def error_of(daemon):
    return wait_for(lambda: daemon.source("link_state")["error"])


def test_a_failure_is_one_report_and_so_is_its_end(watch):
    daemon = watch()
    assert daemon.status()["headline"] == "Whole: no link is down"
    assert daemon.poll(LINK_DOWN) == daemon.poll() == [R2_R3] and daemon.poll(HEALTHY) == []
    down, up = daemon.log("link_report")
    assert down["message"].startswith(f"{R2_R3} is down (adjacency lost); ") and up["state"] == "up"
    assert (down["source"], daemon.status()["unconfirmed_count"], daemon.status()["silent"]) == ("link_state", 0, [])


def test_a_newer_down_is_cleared_once_the_link_has_been_shown_gone_and_back(watch):
    daemon = watch()
    daemon.event(R2_R3)
    assert daemon.poll() == daemon.poll(LINK_DOWN) == [R2_R3] and daemon.poll(HEALTHY) == []
    daemon.event(R2_R3)
    assert daemon.poll() == [R2_R3]


def test_or_has_been_shown_for_the_grace(watch):
    daemon = watch(grace="2s")
    daemon.event(R2_R3)
    daemon.becomes(R2_R3, "up")
    down, up = (seconds(each["time"]) for each in daemon.log("link_report"))
    assert up - down >= 2


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_a_link_raised_against_the_database_goes_down_again(watch):
    daemon = watch()
    daemon.poll(LINK_DOWN)
    daemon.event(R2_R3, "up")
    daemon.poll()
    assert daemon.poll() == [R2_R3] and [each["state"] for each in daemon.log("link_report")] == ["down", "up", "down"]


def test_how_a_polls_result_is_dated():
    delay = FloodingDelay(60, ["stored"], now_s=95)
    assert delay.date("x", False, 100) == 40
    assert [delay.date("x", True, at_s) for at_s in (110, 120, 130)] == [110, 110, 120]
    assert [delay.date("x", False, at_s) for at_s in (140, 150)] == [130, 90]
    assert delay.date("x", True, 135) is None, "a slow router's answer, from before the link came back"
    assert [delay.date("slow", True, at_s) for at_s in (100, 100)] == [100, 100], "a slow router's answer, used twice"
    assert delay.date("slow", False, 120) == 100
    assert delay.gone() == ["stored"] and delay.date("stored", False, 100) == 95


def test_what_happens_while_the_daemon_is_stopped_is_noticed_though_the_file_has_no_addresses(watch):
    daemon = watch()
    for text, down in ((LINK_DOWN, [R2_R3]), (HEALTHY, [])):
        daemon.stop(9)
        daemon.show(text)
        assert daemon.start().poll() == down


RENAMES = {
    "the link": lambda text: (text.replace(R2_R3, "core@10.0.3.0"), "core@10.0.3.0"),
    "its node": lambda text: (re.sub(r"\br3\b", "berlin", text), R2_R3.replace("r3", "berlin")),
}


def edit(daemon, text, is_stopped=False):
    if is_stopped:
        daemon.stop(9)
    daemon.topology.write_text(text)
    daemon.start() if is_stopped else daemon.call("/-/reload", {})


def with_lsdb_false(text, link_id):
    return re.sub(rf'(id: "?{re.escape(link_id)}"?,)', r"\1 lsdb: false,", text)


@pytest.mark.parametrize("is_stopped", [False, True], ids=["reload", "restart"])
@pytest.mark.parametrize("what", RENAMES)
def test_a_link_that_is_renamed_while_down_recovers_without_the_grace(watch, what, is_stopped):
    daemon = watch()
    assert daemon.poll(LINK_DOWN) == [R2_R3]
    text, link_id = RENAMES[what](daemon.topology.read_text())
    edit(daemon, text, is_stopped)
    assert daemon.poll() == [link_id] and daemon.poll(HEALTHY) == []


def test_a_link_that_is_renamed_and_fails_while_the_daemon_is_stopped_is_down(watch):
    daemon = watch()
    daemon.stop(9)
    daemon.show(LINK_DOWN)
    text, link_id = RENAMES["the link"](daemon.topology.read_text())
    daemon.topology.write_text(text)
    assert daemon.start().poll() == [link_id]


@pytest.mark.parametrize(("form", "is_stopped"), [("isis", False), ("isis", True), ("txt", False)])
def test_a_link_taken_out_of_the_protocol_is_up_once_the_file_says_lsdb_false(watch, form, is_stopped):
    daemon = watch(capture("before", form))
    [link_id] = daemon.poll(capture("link-down", form))
    covered = daemon.topology.read_text()
    edit(daemon, with_lsdb_false(covered, link_id), is_stopped)
    assert daemon.poll() == daemon.poll() == [] and daemon.status()["drift"] == []
    wait_for(lambda: daemon.status()["unconfirmed"] == [link_id])
    daemon.event(link_id)
    assert daemon.poll() == [link_id], "its ports still count"
    daemon.event(link_id, "up")
    edit(daemon, covered, is_stopped)
    daemon.becomes(link_id, "down")


def test_lsdb_false_also_ends_the_outage_of_a_link_that_was_out_of_the_file_meanwhile(watch):
    daemon = watch()
    daemon.poll(LINK_DOWN)
    text = daemon.topology.read_text()
    edit(daemon, re.sub(f".*{R2_R3}.*\n", "", text))
    assert daemon.poll() == []
    edit(daemon, with_lsdb_false(text, R2_R3))
    assert daemon.poll() == daemon.poll() == []


def test_a_rename_is_followed_though_the_daemon_stops_before_its_poll_ends(watch, tmp_path):
    daemon = watch(interval="1h", polls=0, script="if [ -e hang ]; then touch hung; sleep 60; fi; cat router/lsdb")
    wait_for(lambda: daemon.status()["unconfirmed_count"] == 0)
    daemon.show(LINK_DOWN)
    edit(daemon, daemon.topology.read_text() + "# Any edit starts a poll.\n")
    daemon.becomes(R2_R3, "down")
    (tmp_path / "hang").touch()
    edit(daemon, daemon.topology.read_text() + "# This one hangs.\n")
    wait_for((tmp_path / "hung").exists)
    text, link_id = RENAMES["the link"](daemon.topology.read_text())
    edit(daemon, text)
    daemon.stop()
    (tmp_path / "hang").unlink()
    daemon.show(HEALTHY)
    daemon.start().becomes(link_id, "up")


def test_lsdb_false_does_not_raise_a_link_whose_port_is_down(watch):
    daemon = watch()
    daemon.poll(LINK_DOWN)
    daemon.event(R2_R3)
    edit(daemon, with_lsdb_false(daemon.topology.read_text(), R2_R3))
    assert daemon.log("reload_report")[-1]["links_changed"] == [R2_R3] and daemon.poll() == daemon.poll() == [R2_R3]


@pytest.mark.parametrize("step_s", [-7200, 7200])
def test_a_clock_that_is_set_neither_ends_the_grace_nor_keeps_a_link_down(watch, tmp_path, step_s):
    clock = Clock(tmp_path)
    daemon = watch(config={"env": clock.env})
    daemon.poll(LINK_DOWN)
    daemon.event(R4_R8)
    clock.set(step_s)
    wait_for(lambda: daemon.status()["clock"]["stepped"])
    daemon.show(HEALTHY)
    daemon.becomes(R2_R3, "up")
    assert daemon.link(R4_R8)["state"] == "down"


@pytest.mark.parametrize(
    ("text", "problem"), [("", "it is empty"), (HEALTHY[:3000], "cut short"), ("%", "no router's")]
)
def test_output_that_is_not_whole_is_a_failed_poll_and_no_failed_link(watch, text, problem):
    daemon = watch()
    daemon.show(text)
    assert problem in error_of(daemon)
    wait_for(lambda: daemon.status()["unconfirmed_count"] == 13)
    assert daemon.log("link_report") == [] and daemon.metric("source_healthy", source="link_state") == 0
    assert daemon.poll(HEALTHY) == [] and daemon.source("link_state")["healthy"]


@pytest.mark.parametrize(
    ("script", "problem"),
    [
        ("sleep 600 & echo $! >>pids; wait", "router 2 (sh): no whole answer within 3 s"),
        ("yes & echo $! >>pids; wait", "router 2 (sh): it printed over 67,108,864 bytes"),
        ("echo $$ >>pids; cat router/lsdb; echo 'Permission denied' >&2; exit 255", "status 255: Permission denied"),
    ],
)
def test_a_command_that_fails_is_ended_and_the_other_routers_are_still_used(watch, tmp_path, script, problem):
    daemon = watch(routers=[{"command": ["sh", "-c", script, "secret-word"]}], timeout="3s")
    assert problem in error_of(daemon) and daemon.poll(LINK_DOWN) == [R2_R3] and not daemon.status()["no_view"]
    assert daemon.stop() == 0 and "secret-word" not in daemon.log_path.read_text()
    wait_for(lambda: not any(map(is_running, (tmp_path / "pids").read_text().split())))


def test_a_hung_command_and_its_own_children_end_when_the_daemon_is_killed(watch, tmp_path):
    pids = tmp_path / "pids"
    daemon = watch(script="trap '' TERM; sleep 600 & echo $$ $! >pids; wait", polls=0, timeout="10m")
    family = wait_for(lambda: pids.exists() and pids.read_text().split()) + daemon.children()
    assert len(family) == 3 and all(map(is_running, family))
    daemon.stop(9)
    wait_for(lambda: not any(map(is_running, family)))


def test_the_headline_begins_with_the_loss_of_the_only_router_from_the_first_failed_poll(watch, tmp_path):
    no_view = "No view of the network: polls by link_state get no answer. When last seen"
    daemon = watch()
    for text, rest in ((HEALTHY, ": no link was down"), (LINK_DOWN, f", degraded: {R2_R3} is down")):
        daemon.poll(text)
        assert daemon.status()["no_view"] == [] and daemon.metric("no_view") == 0
        (tmp_path / "router/lsdb").unlink()
        error_of(daemon)
        status = wait_for(lambda: (status := daemon.status())["no_view"] and status)
        assert status["headline"].startswith(no_view + rest) and daemon.metric("no_view") == 1
        assert daemon.cli("status").stdout.startswith("No view")


def test_the_polling_process_is_started_again_and_does_not_outlive_the_daemon(watch):
    daemon = watch()
    os.kill(*daemon.children(), signal.SIGKILL)
    wait_for(lambda: daemon.source("link_state")["restarts"])
    assert daemon.poll(LINK_DOWN) == [R2_R3]
    [pid] = daemon.children()
    daemon.stop(9)
    wait_for(lambda: not is_running(pid))


def test_a_bundles_adjacency_applies_to_its_members_and_raises_none_that_is_down_by_itself(watch):
    member = "{{id: {}, a: r1, b: r2, weight: 10, a_port: {}, a_bundle: Po1, a_address: 10.0.1.1}}"
    topology = f"links: [{member.format('one', 'e1')}, {member.format('two', 'e2')}]"
    network = Network(Wire(1, {1: 10, 2: 10}))
    daemon, whole = watch(network.xr(), topology), network.xr()
    daemon.event("one")
    network.wires[0].faults[1] = "silent"
    assert daemon.poll(network.xr()) == ["one", "two"] and daemon.poll(whole) == ["one"]
    assert (daemon.status()["drift"], daemon.status()["silent"]) == ([], [])


def test_a_link_that_the_file_lacks_shows_everywhere_until_an_update(watch, tmp_path):
    network = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {2: 1, 3: 1}))
    with peers.web_server() as alerts:
        daemon = watch(network.isis(), config={"outputs": {"alertmanager": {"urls": alerts.url}}})
        network.wires.append(Wire(3, {1: 50, 3: 50}))
        network.wires[1].faults[2] = "port"
        daemon.poll(network.isis())
        message = "a link from r1 to r3, at cost 50, is not in the topology"
        assert daemon.status()["drift"] == [{"kind": "new_link", "message": message}]
        assert (daemon.metric("topology_drift"), daemon.metric("nodes_still_reached")) == (1, 1)
        printed = daemon.cli("status").stdout
        assert printed.startswith(
            "Partitioned: r2--r3@10.0.2.0 is down (adjacency lost); nothing replaces it; "
            "1 node cut off (r3, though the routers still reach r3). Also: 1 difference from the routers\n"
        )
        assert message in printed and message in daemon.log("topology_drift")[0]["message"]
        wait_for(lambda: "1 node cut off: r3, though the routers still reach r3" in json.dumps(alerts.posts[-1]))

        daemon.show("")
        wait_for(lambda: "still reach" not in json.dumps(alerts.posts[-1]))
        assert daemon.status()["drift_count"] == 1
        daemon.show(network.isis())
        assert cli("import", "--config", daemon.config, "--update", daemon.topology).returncode == 0
        wait_for(lambda: not daemon.status()["drift"])
        daemon.poll()
        assert daemon.status()["condition"] == "degraded" and daemon.status()["unprotected_count"] == 2


def test_a_database_from_before_a_failure_does_not_say_that_the_nodes_are_reached(watch):
    daemon = watch(interval="2s")
    last = daemon.source("link_state")["last_heard_s"]
    daemon.event(R4_R8)
    wait_for(lambda: daemon.source("link_state")["last_heard_s"] > last)
    assert daemon.status()["still_reached"] == []
    wait_for(lambda: daemon.status()["still_reached"] == ["r8"])


@pytest.mark.parametrize(
    ("router", "problem"),
    [
        ("{}", "give either snmp or command"),
        ("{command: vtysh -c x}", "this must be a list"),
        ("{command: [no-such-program -c x]}", '"no-such-program -c x" is no program that can be run'),
        ("{snmp: {address: 127.0.0.1}}", "give either community_file or user"),
        ("{snmp: {address: 'a b', community_file: c}}", "is not HOST or HOST:PORT"),
        ("{snmp: {address: 127.0.0.1, community_file: absent}}", "absent: no such file"),
    ],
)
def test_routers_that_cannot_be_asked_are_refused_by_check(write, router, problem):
    result = cli("check", "--config", write(f"topology: t.yaml\nsources: {{link_state: {{routers: [{router}]}}}}"))
    assert result.returncode == 2 and problem in result.stderr


@contextmanager
def agent(directory, network, *lines, router="10.255.0.1"):
    """Net-SNMP's agent, with a network's LSAs in its MIB."""
    port, rows = free_port(), [("1.1.0", socket.inet_aton(router))]
    rows += [(f"4.1.8.{index}", data) for index, data in network.flooded()]
    config = [
        "rocommunity right 127.0.0.1",
        "createUser reader SHA-256 auth-secret AES priv-secret",
        "rouser reader priv",
    ]
    config += [*lines, *(f"override .1.3.6.1.2.1.14.{oid} octet_str 0x{data.hex()}" for oid, data in rows)]
    (directory / "snmpd.conf").write_text("\n".join(config) + "\n")
    for name, secret in (
        ("community", "right"),
        ("auth", "auth-secret"),
        ("priv", "priv-secret"),
        ("wrong", "not-right"),
    ):
        (directory / name).write_text(secret)
    command = [need("snmpd"), "-f", "-Lo", "-C", "-c", directory / "snmpd.conf", "-I", "-smux", f"udp:127.0.0.1:{port}"]
    log = directory / f"snmpd-{port}.log"
    with running(*command, log=log, env={"MIBS": "", "SNMP_PERSISTENT_DIR": str(directory / f"snmp-{port}")}):
        wait_for(lambda: "NET-SNMP version" in log.read_text())
        yield port


RING = Network(*(Wire(n, {n: n, n % 60 + 1: 5}) for n in range(1, 61)), Wire(99, {1: 3, 70: 3}, area=1))
V2C, V3 = ["--community-file", "community"], ["--snmp-user", "reader", "--auth-file", "auth", "--priv-file", "priv"]
SUMMARIES = [f"override .1.3.6.1.2.1.14.4.1.8.0.0.0.0.3.10.9.{n}.0.10.255.0.1 octet_str 0x00" for n in range(100)]


@pytest.mark.parametrize("flags", [V2C, V3], ids=["v2c", "v3"])
def test_an_import_by_snmp_equals_one_from_text(tmp_path, flags):
    with agent(tmp_path, RING, *SUMMARIES) as port:
        result = cli("import", f"snmp://127.0.0.1:{port}", *flags, cwd=tmp_path)
    assert result.stdout == imported(RING.cisco()), result.stderr


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (["--community-file", "wrong"], "no answer; check the address, the community"),
        (
            ["--snmp-user", "reader", "--auth-file", "wrong", "--priv-file", "priv"],
            "it refused (Wrong SNMP PDU digest)",
        ),
        (V3[:4], "it refused (authorizationError)"),
    ],
)
def test_wrong_secrets_are_said_and_not_shown(tmp_path, flags, problem):
    with agent(tmp_path, RING) as port:
        result = cli("import", f"snmp://127.0.0.1:{port}", *flags, cwd=tmp_path)
    assert result.returncode == 2 and problem in result.stderr and "right" not in result.stderr


def test_a_device_without_ospf_is_an_error(tmp_path):
    with agent(tmp_path, Network()) as port:
        result = cli("import", f"snmp://127.0.0.1:{port}", *V2C, cwd=tmp_path)
    assert result.returncode == 2 and "it shows no OSPF database" in result.stderr


def test_a_path_that_drops_large_answers_is_asked_for_smaller_ones(tmp_path):
    def relay():
        with socket.socket(type=socket.SOCK_DGRAM) as onward:
            onward.connect(("127.0.0.1", port))
            while (request := front.recvfrom(2**16))[0]:
                onward.send(request[0])
                if len(answer := onward.recv(2**16)) < 1400:
                    front.sendto(answer, request[1])

    with agent(tmp_path, RING) as port, socket.socket(type=socket.SOCK_DGRAM) as front:
        front.bind(("127.0.0.1", 0))
        (thread := threading.Thread(target=relay, daemon=True)).start()
        result = cli("import", f"snmp://127.0.0.1:{front.getsockname()[1]}", *V2C, cwd=tmp_path)
        front.sendto(b"", front.getsockname())
        thread.join()
    assert result.stdout == imported(RING.cisco()), result.stderr


def test_names_are_taken_only_from_the_router_itself(tmp_path, write):
    """The second agent is given as two routers' address, and the fourth router's is a port that nothing is on."""
    network = Network(*(Wire(n, {1: 5, n + 1: 5}, is_unnumbered=True) for n in (1, 2, 3)))
    with (
        agent(tmp_path, network, "sysName ams") as first,
        agent(tmp_path, network, "sysName fra", router="10.255.0.2") as second,
    ):
        ports = {2: second, 3: second, 4: free_port()}
        names = write(json.dumps({f"10.255.0.{n}": {"address": f"127.0.0.1:{port}"} for n, port in ports.items()}))
        result = cli("import", f"snmp://127.0.0.1:{first}", *V2C, "--ask-names", "--names", names, cwd=tmp_path)
    document = yaml.safe_load(result.stdout)
    assert list(document["nodes"]) == ["10.255.0.3", "10.255.0.4", "ams", "fra"]
    assert document["nodes"]["fra"]["aliases"] == ["10.255.0.2", "127.0.0.1"]
    assert (document["links"][-1]["a_port"], document["links"][-1]["b_port"]) == ("lo", "lo"), "ifIndex 1"
    assert "1 router did not answer (10.255.0.4)" in result.stderr
    assert "1 router turned out to be some other device (10.255.0.3)" in result.stderr


def test_the_daemon_polls_by_snmp_v3(start, tmp_path):
    text, broken = imported(RING.cisco()), Network(Wire(1, RING.wires[0].costs, faults={1: "silent"}), *RING.wires[1:])
    with agent(tmp_path, broken) as port:
        user = {"name": "reader", "auth_file": "auth", "priv_file": "priv"}
        daemon = start(
            text,
            sources={
                "link_state": {"routers": [{"snmp": {"address": f"127.0.0.1:{port}", "user": user}}], "interval": 1}
            },
        )
        daemon.becomes("10.255.0.1--10.255.0.2@10.0.1.1", "down")
        assert daemon.status()["links"]["down"] == 1
    assert "no answer" in error_of(daemon) and "secret" not in daemon.log_path.read_text()


def test_when_one_of_two_alike_links_is_back_neither_is_known_to_be_down_unless_by_its_port(watch):
    network = Network(Wire(1, {1: 10, 2: 10}), Wire(2, {1: 10, 2: 10}))
    daemon, ids = watch(network.isis()), ["r1--r2@10.0.1.0", "r1--r2@10.0.2.0"]
    for told_by_its_port in ([], ids[:1]):
        for wire in network.wires:
            wire.faults[1] = "silent"
        assert daemon.poll(network.isis()) == ids
        for link in told_by_its_port:
            daemon.event(link)
        network.wires[1].faults.clear()
        assert daemon.poll(network.isis()) == told_by_its_port
        wait_for(lambda: daemon.status()["unconfirmed_count"] == 2)
        assert "nothing says which" in daemon.cli("status").stdout


def test_a_slow_routers_answer_stands_between_its_answers_and_a_failed_ones_does_not(watch, tmp_path):
    near, far = Network(Wire(1, {1: 1, 2: 1})), Network(Wire(2, {1: 7, 3: 7}, area=1))
    (tmp_path / "router/far").write_text(far.cisco())
    topology = Network(*near.wires, Wire(2, {1: 5, 3: 5})).as_typed()
    slow = {"command": ["sh", "-c", "sleep 2; cat router/far"]}
    daemon = watch(near.cisco().replace("Area 0", "Area 2"), topology, [slow])
    wait_for(lambda: daemon.status()["drift"] and daemon.link("w2")["state"] == "up")
    for _ in range(15):
        daemon.poll()
        assert (daemon.status()["drift_count"], daemon.link("w2")["confirmed"]) == (1, True)
    (tmp_path / "router/far").unlink()
    wait_for(lambda: not daemon.status()["drift"] and not daemon.link("w2")["confirmed"])
