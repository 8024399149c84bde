"""`make install`, and what it installs under a real systemd."""

import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import yaml
from harness import ROOT, need, running, wait_for

CONFIG = """
topology: topology.yaml
http: {token_file: "credential:resilienced-token"}
sources:
  syslog: {listen: "127.0.0.1:514"}
  snmp_traps: {listen: "127.0.0.1:162", community_file: "credential:community"}
  netlink: {node: dub}
  prometheus: {url: "http://127.0.0.1:9090", query: "vector(1)", interval: 1s}
"""
OVERRIDES = """[Service]
StandardOutput=append:/scratch/daemon.log
WatchdogSec=3s
RestartSec=100ms
LoadCredential=community
"""


def install(stage):
    subprocess.run(["make", "-C", ROOT, "install", f"DESTDIR={stage}", "PREFIX=/opt/r"], check=True)


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    stage = tmp_path_factory.mktemp("stage")
    install(stage)
    return stage


def test_an_upgrade_replaces_the_program_and_keeps_the_operators_files(stage):
    topology, stale = stage / "etc/resilienced/topology.yaml", stage / "opt/r/lib/resilienced/stale"
    topology.write_text(edited := topology.read_text() + "# mine\n")
    stale.touch()
    install(stage)
    assert topology.read_text() == edited and not stale.exists()
    assert "=/opt/r/bin/resilienced run" in (stage / "opt/r/lib/systemd/system/resilienced.service").read_text()


@contextmanager
def systemd_host(stage, scratch):
    """Yields the pid of a systemd in namespaces and a cgroup of its own."""
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    trees = [Path(fields[1]) for fields in mounts if fields[2] == "cgroup2"]
    if os.geteuid() or not trees:
        pytest.skip("a real systemd needs root and cgroup2")
    cgroup = trees[0] / f"resilienced-test-{os.getpid()}"
    cgroup.mkdir()
    join = ["sh", "-c", f'echo $$ > {cgroup}/cgroup.procs && exec "$@"', "sh"]
    unshare = ["unshare", "--pid", "--kill-child", "--mount", "--net", "--uts", "--ipc", "--cgroup"]
    script = Path(__file__).with_name("systemd_host.sh")

    def remove_cgroup():
        for directory, _, _ in os.walk(cgroup, topdown=False):
            with suppress(OSError):
                Path(directory).rmdir()
        return not cgroup.exists()

    try:
        with running(*join, *unshare, script, stage, scratch, log=scratch / "systemd.log") as process:
            pid = wait_for(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text).strip()
            wait_for(lambda: process.poll() or Path(f"/proc/{pid}/root/run/systemd/private").exists())
            assert process.poll() is None, (scratch / "systemd.log").read_text()
            wait_for(lambda: Path(f"/proc/{pid}/comm").read_text() == "systemd\n")
            yield pid
    finally:
        wait_for(remove_cgroup)


class Host:
    def __init__(self, pid, scratch):
        self.pid, self._log = pid, scratch / "daemon.log"

    def inside(self, *command, check=True, namespaces="--all"):
        result = subprocess.run(["nsenter", namespaces, "-t", self.pid, *command], capture_output=True, text=True)
        assert not (check and result.returncode), result.stderr + (self._log.read_text() if self._log.exists() else "")
        return result

    def unit(self, name):
        return self.inside("systemctl", "show", "--value", "-p", name, "resilienced", check=False).stdout.strip()

    def status(self):
        return json.loads(self.inside("/opt/r/bin/resilienced", "status", "--format", "json").stdout)


@pytest.fixture
def drop_ins(tmp_path):
    need("systemctl")
    drop_ins = tmp_path / "units/resilienced.service.d"
    drop_ins.mkdir(parents=True)
    for target in ("sysinit", "basic", "shutdown", "network-online", "timers"):
        (tmp_path / f"units/{target}.target").write_text("[Unit]\nDefaultDependencies=no\n")
    (tmp_path / "credstore").mkdir(mode=0o700)
    (tmp_path / "credstore/resilienced-token").write_text("token-secret\n")
    (tmp_path / "credstore/community").write_text("community-secret\n")
    return drop_ins


def test_the_unit_with_every_source_on(stage, tmp_path, drop_ins):
    etc = stage / "etc/resilienced"
    (drop_ins / "test.conf").write_text(OVERRIDES)
    (tmp_path / "prometheus.yml").write_text("{}")

    with systemd_host(stage, tmp_path) as pid:
        host = Host(pid, tmp_path)
        inside, unit, status = host.inside, host.unit, host.status

        # First as installed, then with the drop-in and every source.
        wait_for(lambda: unit("LoadState") == "loaded")
        inside("systemctl", "start", "resilienced")
        assert (unit("StatusText"), status()["kernel"]) == (status()["headline"], "compiled")
        inside("systemctl", "reload", "resilienced")
        shutil.copy(stage / "opt/r/share/resilienced/low-ports.conf", drop_ins)
        (etc / "resilienced.yaml").write_text(CONFIG)
        # The padding sends the file to the parser's own process, which must work in the sandbox too.
        good = (etc / "topology.yaml").read_text().replace("a_port: Gi0/1, b_port: xe", "a_port: veth0, b_port: xe")
        (etc / "topology.yaml").write_text(good + "#" * 300_000)
        for command in ("add veth0 type veth peer name peer0", "set veth0 up", "set peer0 up"):
            inside(need("ip"), "link", *command.split(), namespaces="--net")
        inside("systemctl", "daemon-reload")
        inside("systemctl", "restart", "resilienced")
        assert Path(f"/proc/{pid}/root/proc/{unit('MainPID')}").stat().st_uid != 0

        flags = [f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/tsdb"]
        with running("nsenter", "--net", "-t", pid, need("prometheus"), *flags, log=tmp_path / "prometheus.log"):
            line = "1: ber: %LINK-3-UPDOWN: Interface Ethernet1, changed state to down"
            inside("logger", "-n", "127.0.0.1", "-P", "514", line, namespaces="--net")
            trap = ["1.3.6.1.6.3.1.1.5.3", "1.3.6.1.2.1.1.5.0", "s", "ams", "1.3.6.1.2.1.2.2.1.2.1", "s", "Hu0/0/0/0"]
            inside(need("snmptrap"), "-v2c", "-ccommunity-secret", "127.0.0.1", "", *trap, namespaces="--net")
            inside(need("ip"), "link", "set", "peer0", "down", namespaces="--net")
            wait_for(lambda: "3 links down" in unit("StatusText"))
            wait_for(lambda: all(source["healthy"] for source in status()["sources"]))
        assert "process_open_fds" in inside("curl", "-s", "http://127.0.0.1:11908/metrics", namespaces="--net").stdout

        (etc / "topology.yaml").write_text("links: [")
        assert inside("systemctl", "reload", "resilienced", check=False).returncode != 0
        assert unit("ActiveState") == "active" and "topology.yaml:1: not" in (tmp_path / "daemon.log").read_text()
        (etc / "topology.yaml").write_text(good.replace("name: europe", "name: edited"))
        inside("systemctl", "reload", "resilienced")
        before = status()
        assert before["name"] == "edited"

        inside("systemctl", "kill", "--kill-whom=main", "--signal=STOP", "resilienced")
        wait_for(lambda: (unit("NRestarts"), unit("ActiveState")) == ("1", "active"))
        assert (status()["out"], status()["seq"]) == (before["out"], before["seq"])
        inside("systemctl", "stop", "resilienced")
        assert unit("Result") == "success"
    assert "Traceback" not in (tmp_path / "daemon.log").read_text()


# One FRR router, with its snmpd and an SSH server, on the loopback of the systemd host.
ROUTER = """set -e
ip address add 192.0.2.1/32 dev lo
echo 'frr:x:900:900::/:/bin/false' >>/etc/passwd
echo 'reader:*:902:903::/reader:/bin/sh' >>/etc/passwd; printf 'frr:x:900:\\nfrrvty:x:903:frr\\n' >>/etc/group
printf 'passwd: files systemd\\ngroup: files systemd\\n' >/etc/nsswitch.conf
mkdir -p /etc/pam.d /etc/snmp /run/agentx; cp /scratch/pam /etc/pam.d/frr
ln -s /run /var/run; install -d -o frr -g frr /run/frr; install -d -m 750 -o frr -g frr /etc/frr
install -m 640 -o frr -g frrvty /dev/null /etc/frr/vtysh.conf
echo 'agentXSocket /run/agentx/master' | tee /etc/snmp/frr.conf >/etc/snmp/snmpd.conf
printf 'rocommunity community-secret\\nmaster agentx\\nagentXPerms 0777 0755\\n' >>/etc/snmp/snmpd.conf
ssh-keygen -q -t ed25519 -N '' -f /etc/credstore/router-key
install -D -m 644 /etc/credstore/router-key.pub /reader/.ssh/authorized_keys
echo "192.0.2.1 $(dropbearkey -t ed25519 -f /etc/host-key | grep ^ssh-)" >/etc/resilienced/known_hosts
dropbear -r /etc/host-key -p 192.0.2.1:22
export MIBS=; snmpd udp:192.0.2.1:161
/usr/lib/frr/zebra -d -P 0 -f /dev/null; /usr/lib/frr/ospfd -d -P 0 -f /dev/null -M snmp
/usr/lib/frr/isisd -d -P 0 -f /dev/null
vtysh -c configure -c 'router isis lab' -c 'net 49.0001.0000.0000.0001.00' -c 'router ospf' \\
  -c 'ospf router-id 192.0.2.1' -c 'interface lo' -c 'ip ospf area 0' -c 'ip router isis lab'
vtysh -d ospfd -c configure -c agentx
"""


def test_each_way_of_asking_a_router_works_in_the_sandbox_as_the_manual_has_it(stage, tmp_path, drop_ins):
    for program in ("vtysh", "dropbear", "ssh", "snmpd"):
        need(program)
    etc, page = stage / "etc/resilienced", (ROOT / "docs/sources/link-state.md").read_text()
    ways = re.findall(r"```ini\n(.*?)```\s+```yaml\n(.*?)```", page, re.DOTALL)
    assert len(ways) == 3
    shutil.copy("/etc/pam.d/frr", tmp_path / "pam")
    (updates := tmp_path / "units/resilienced-update.service.d").mkdir()
    logging = "StandardOutput=append:/scratch/daemon.log\n"

    with systemd_host(stage, tmp_path) as pid:
        host = Host(pid, tmp_path)
        wait_for(lambda: host.unit("LoadState") == "loaded")
        host.inside("sh", "-c", f"({ROUTER}) >>/scratch/daemon.log 2>&1 </dev/null")
        for lines, config in ways:
            for directory in (drop_ins, updates):
                (directory / "test.conf").write_text(f"[Unit]\nStartLimitIntervalSec=0\n[Service]\n{logging}{lines}")
            (etc / "resilienced.yaml").write_text(f"topology: topology.yaml\n{config}    interval: 1s\n")
            before = "# Mine.\nnodes: {r1: {aliases: ['192.0.2.1', '0000.0000.0001']}, far: }\n"
            before += "links: [{a: r1, b: far, weight: 1, a_address: 10.0.0.1}]\n"
            (etc / "topology.yaml").write_text(before)
            host.inside("systemctl", "daemon-reload")
            host.inside("systemctl", "restart", "resilienced")
            try:
                wait_for(lambda: host.status()["sources"][0]["last_heard"], 60)
            except AssertionError as error:
                error.add_note(f"{lines} {host.status()['sources']}")
                raise
            (etc / "topology.yaml").write_text(
                before.replace("'192.0.2.1', '0000.0000.0001'", "").replace("10.0.0.1", "192.0.2.1")
            )
            # A new isisd takes half a minute to advertise its address.
            wait_for(lambda: not host.inside("systemctl", "restart", "resilienced-update", check=False).returncode, 90)
            after = (etc / "topology.yaml").read_text()
            assert after.startswith("# Mine.") and yaml.safe_load(after)["nodes"]["r1"]["aliases"]
            host.inside("systemctl", "stop", "resilienced")
            assert host.unit("Result") == "success"
        host.inside("systemctl", "start", "resilienced-update.timer")
    assert "Traceback" not in (tmp_path / "daemon.log").read_text()
