"""A routed test network in Linux network namespaces, with real FRR, snmpd and rsyslog.

    with Lab([Link("r1", "r2", 10), Link("r2", "r3", 10), Link("r1", "r3", 50)], workdir) as lab:
        lab.fail("r1-r2")
        print(lab.vtysh("r1", "show ip ospf neighbor"))

Needs root. Nothing is joined to the machine's own network. Each host has its own network, mount and UTS
namespaces, so every daemon uses its default paths. Only processes started here are ever signalled, by id.
"""

import contextlib
import itertools
import json
import os
import shutil
import signal
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from harness import wait_for

NOC = "noc"  # the host on the management network that runs the daemon
NOC_ADDRESS = "192.0.2.250"
SYSLOG_PORT, COMMUNITY = 5514, "lab"
USER, AUTH, PRIV = "reader", "auth-secret", "priv-secret"
_SWITCH = "sw"  # holds the bridges of the management network and of the segments
_serial = itertools.count()

_PRIVATE_FILES = """set -e
hostname {name}; cd {home}
for node in null zero random urandom; do touch dev/$node; mount --bind /dev/$node dev/$node; done
mount --rbind dev /dev; mount --bind etc /etc/frr; mount --bind tmp /var/tmp; mount --bind run /run
printf "127.0.0.1 localhost\\n127.0.1.1 {name}\\n" > /run/hosts; mount --bind /run/hosts /etc/hosts
echo ready; exec sleep infinity"""

_RSYSLOG = f"""module(load="imuxsock")
*.* action(type="omfile" file="/run/syslog" template="RSYSLOG_SyslogProtocol23Format")
*.* action(type="omfwd" target="{NOC_ADDRESS}" port="{SYSLOG_PORT}" template="RSYSLOG_SyslogProtocol23Format")
"""

_SNMPD = f"""rocommunity {COMMUNITY}
createUser {USER} SHA-256 {AUTH} AES {PRIV}
rouser {USER} priv
master agentx
agentXSocket /run/agentx/master
agentXPerms 0777 0755
"""
# Net-SNMP reads FRR's AgentX address from a frr.conf on SNMPCONFPATH. An empty MIBS stops pages of complaints.
_SNMP_ENVIRONMENT = {"SNMPCONFPATH": "/run/snmp", "SNMP_PERSISTENT_DIR": "/var/tmp", "MIBS": ""}


@dataclass
class Link:
    """A point-to-point link. `cost` is from a to b, and `back` from b to a where it differs."""

    a: str
    b: str
    cost: int
    back: int | None = None
    id: str = ""
    unnumbered: bool = False
    area: int = 0

    def __post_init__(self):
        self.id = self.id or f"{self.a}-{self.b}"


@dataclass
class Segment:
    """A broadcast segment, with each member's cost on to it."""

    id: str
    costs: dict[str, int]
    area: int = 0


@dataclass
class Port:
    router: str
    name: str
    link: str
    address: str
    cost: int
    broadcast: bool = False
    area: int = 0
    failed: str = ""  # "", "down" or "silent"


@dataclass
class Router:
    name: str
    number: int
    ports: list[Port] = field(default_factory=list)
    alive: bool = True

    @property
    def loopback(self):
        return f"10.255.0.{self.number}"

    @property
    def management(self):
        return f"192.0.2.{self.number}"


def _run(*argv, check=True, input=None):
    done = subprocess.run([str(word) for word in argv], input=input, capture_output=True, text=True, timeout=60)
    if check and done.returncode:
        raise RuntimeError(f"{' '.join(map(str, argv))}: {done.stderr or done.stdout}")
    return done.stdout


class Lab:
    """`protocol` is "ospf" or "isis". `services` may hold "syslog" and "snmp"."""

    def __init__(self, links, workdir, protocol="ospf", services=()):
        self.links, self.protocol, self.services = list(links), protocol, set(services)
        self.workdir = Path(workdir).resolve()
        self.prefix = f"lab{os.getpid()}-{next(_serial)}"
        names = sorted({name for link in links for name in self._members(link)})
        self.routers = {name: Router(name, number) for number, name in enumerate(names, 1)}
        self.ports: dict[str, list[Port]] = {}
        self._namespaces: list[str] = []
        self._holders: dict[str, subprocess.Popen] = {}
        self._processes: dict[str, list[subprocess.Popen]] = {}

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    # Running things

    def run(self, host, *argv, check=True, input=None):
        """Run a command on a host, and return its output."""
        return _run(*self.enter(host), *argv, check=check, input=input)

    def spawn(self, host, *argv):
        """Start a foreground daemon on a host. Its output goes to WORKDIR/HOST/PROGRAM.log."""
        with (self.workdir / host / f"{Path(argv[0]).name}.log").open("ab") as log:
            process = subprocess.Popen(
                [*self.enter(host), *map(str, argv)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                env=os.environ | _SNMP_ENVIRONMENT,
            )
        self._processes.setdefault(host, []).append(process)
        return process

    def vtysh(self, router, *commands):
        return self.run(router, "vtysh", *(word for command in commands for word in ("-c", command)))

    # Asking

    def next_hops(self, router, address):
        """The kernel's, as (the port left by, the next router or None on the last link); none if it is its own."""
        routes = json.loads(self.run(router, "ip", "-j", "route", "get", "fibmatch", address, check=False) or "[]")
        for hop in (hop for route in routes for hop in route.get("nexthops", [route])):
            for port in (port for port in self.routers[router].ports if port.name == hop.get("dev")):
                peers = (
                    peer.router
                    for peer in self.ports[port.link]
                    if peer.address.partition("/")[0] == hop.get("gateway")
                )
                yield port, next(peers, None)

    def paths(self, router, address, _passed=()):
        """Every way that the kernels forward by, hop by hop."""
        if self.routers[router].loopback == address:
            return [[]]
        return [
            [(port, peer), *rest]
            for port, peer in (() if router in _passed else self.next_hops(router, address))
            for rest in (self.paths(peer, address, (*_passed, router)) if peer else [[]])
        ]

    # Changing

    def fail(self, link, how="down", at=None):
        """Fail a link: "down" sets one port down; "silent" drops every frame while the ports stay up.

        `at` names the one router to do it at: for a segment, or for loss in one direction only.
        """
        ports = [port for port in self.ports[link] if at in (None, port.router)]
        for port in ports[:1] if how == "down" else ports:
            port.failed = how
            if how == "down":
                self.run(port.router, "ip", "link", "set", port.name, "down")
            else:  # Egress, since packet sockets such as isisd's see frames before the ingress hook does.
                self.run(
                    port.router,
                    "nft",
                    "-f",
                    "-",
                    input=f"table netdev cut_{port.name} {{ chain out {{ "
                    f"type filter hook egress device {port.name} priority 0; policy drop; }}; }}",
                )

    def restore(self, link):
        for port in self.ports[link]:
            if port.failed == "down":
                self.run(port.router, "ip", "link", "set", port.name, "up")
            elif port.failed:
                self.run(port.router, "nft", "delete", "table", "netdev", f"cut_{port.name}")
            port.failed = ""

    def kill(self, name, ports_down=False):
        """A router dies without a goodbye, and forwards nothing more."""
        self._stop(name)
        self.routers[name].alive = False
        self.run(name, "sysctl", "-qw", "net.ipv4.ip_forward=0")
        for port in self.routers[name].ports if ports_down else ():
            self.fail(port.link, at=name)

    def revive(self, name):
        for port in self.routers[name].ports:
            self.restore(port.link)
        self.routers[name].alive = True
        self._boot(self.routers[name])

    def set_cost(self, link, cost, at=None):
        """Change a cost in the running FRR, at one router or at all of the link's."""
        for port in self.ports[link]:
            if at in (None, port.router):
                port.cost = cost
                command = "ip ospf cost" if self.protocol == "ospf" else "isis metric"
                self.vtysh(port.router, "configure", f"interface {port.name}", f"{command} {cost}")

    def add_link(self, link):
        """Cable a new link between running FRR routers."""
        self.links.append(link)
        self._cable(link)
        for port in self.ports[link.id]:
            self.vtysh(port.router, "configure", *self._frr_interface(port))

    # Building and tearing down

    def start(self):
        for host in (_SWITCH, NOC, *self.routers):
            self._add_host(host)
        self._add_bridge("mgmt")
        self._attach(NOC, "mgmt0", "mgmt", f"{NOC_ADDRESS}/24")
        for name, router in self.routers.items():
            self._attach(name, "mgmt0", "mgmt", f"{router.management}/24")
            self.run(name, "ip", "address", "add", f"{router.loopback}/32", "dev", "lo")
        for link in self.links:
            self._cable(link)
        for router in self.routers.values():
            self._boot(router)

    def close(self):
        for host in list(self._processes):
            self._stop(host)
        while self._holders:
            _, holder = self._holders.popitem()
            holder.kill()
            holder.communicate()
        while self._namespaces:
            _run("ip", "netns", "delete", self._namespaces.pop(), check=False)

    @staticmethod
    def _members(link):
        return list(link.costs) if isinstance(link, Segment) else [link.a, link.b]

    def enter(self, host):
        return ["nsenter", "-t", str(self._holders[host].pid), "-n", "-m", "-u"]

    def _stop(self, host):
        for process in reversed(self._processes.pop(host, [])):
            if process.poll() is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def _add_host(self, name):
        home = self.workdir / name
        shutil.rmtree(home, ignore_errors=True)
        for folder in ("dev", "etc", "tmp", "run/frr", "run/agentx", "run/snmp"):
            (home / folder).mkdir(parents=True)
        (home / "tmp").chmod(0o1777)
        shutil.chown(home / "run/frr", "frr", "frr")
        (home / "etc/vtysh.conf").touch()
        namespace = f"{self.prefix}-{name}"
        _run("ip", "netns", "add", namespace)
        self._namespaces.append(namespace)
        script = _PRIVATE_FILES.format(name=name, home=home)
        self._holders[name] = subprocess.Popen(
            ["ip", "netns", "exec", namespace, "unshare", "-u", "sh", "-c", script],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
        )
        if not self._holders[name].stdout.readline():
            raise RuntimeError(f"could not set up {name}")
        self.run(name, "ip", "link", "set", "lo", "up")
        self.run(
            name,
            "sysctl",
            "-qw",
            "net.ipv6.conf.default.disable_ipv6=1",
            "net.ipv4.icmp_ratelimit=0",
            "net.ipv4.conf.all.rp_filter=0",
            "net.ipv4.conf.default.rp_filter=0",
        )

    def _add_bridge(self, name):
        self.run(_SWITCH, "ip", "link", "add", name, "up", "type", "bridge", "mcast_snooping", "0")

    def _veth(self, host, name, peer_host, peer_name):
        _run(
            "ip",
            "link",
            "add",
            name,
            "netns",
            f"{self.prefix}-{host}",
            "type",
            "veth",
            "peer",
            "name",
            peer_name,
            "netns",
            f"{self.prefix}-{peer_host}",
        )

    def _attach(self, host, name, bridge, address):
        self._veth(host, name, _SWITCH, f"{bridge}-{host}")
        self.run(_SWITCH, "ip", "link", "set", f"{bridge}-{host}", "master", bridge, "up")
        self._raise(host, name, address)

    def _raise(self, host, name, address):
        self.run(host, "ip", "-batch", "-", input=f"address add {address} dev {name}\nlink set {name} up\n")

    def _cable(self, link):
        subnet, broadcast = len(self.ports) + 1, isinstance(link, Segment)
        costs = link.costs if broadcast else {link.a: link.cost, link.b: link.back or link.cost}
        ports = self.ports[link.id] = []
        for name, cost in costs.items():
            router = self.routers[name]
            unnumbered = not broadcast and link.unnumbered
            address = f"{router.loopback}/32" if unnumbered else f"10.0.{subnet}.{router.number}/24"
            ports.append(Port(name, f"eth{len(router.ports) + 1}", link.id, address, cost, broadcast, link.area))
            router.ports.append(ports[-1])
        if broadcast:
            self._add_bridge(link.id)
            for port in ports:
                self._attach(port.router, port.name, link.id, port.address)
            return
        self._veth(ports[0].router, ports[0].name, ports[1].router, ports[1].name)
        for port in ports:
            self._raise(port.router, port.name, port.address)

    def _boot(self, router):
        name, home = router.name, self.workdir / router.name

        def daemon(*argv, config=None, ready):
            if config:
                (home / "etc" / config[0]).write_text(config[1])
            (home / ready).unlink(missing_ok=True)
            self.spawn(name, *argv)
            wait_for((home / ready).exists)

        self.run(name, "sysctl", "-qw", "net.ipv4.ip_forward=1")
        snmp = "snmp" in self.services
        if "syslog" in self.services:
            daemon(
                "rsyslogd",
                "-n",
                "-iNONE",
                "-f",
                "/etc/frr/rsyslog.conf",
                config=("rsyslog.conf", _RSYSLOG),
                ready="dev/log",
            )
        if snmp:
            daemon(
                "snmpd",
                "-f",
                "-Lo",
                "-C",
                "-c",
                "/etc/frr/snmpd.conf",
                f"udp:{router.management}:161",
                config=("snmpd.conf", _SNMPD),
                ready="run/agentx/master",
            )
            (home / "run/snmp/frr.conf").write_text("agentXSocket /run/agentx/master\n")
        igp = f"{self.protocol}d"
        for program in ("zebra", igp):
            module = ("-M", "snmp") if snmp and program == igp else ()
            daemon(f"/usr/lib/frr/{program}", "-P", "0", "-f", "/dev/null", *module, ready=f"run/frr/{program}.vty")
        self.vtysh(name, "configure", *self._frr(router))
        if snmp:
            self.run(name, "vtysh", "-d", igp, "-c", "configure", "-c", "agentx")

    def _frr(self, router):
        # With kernel nexthop objects, zebra 8.4 can lose ECMP routes once a port has been down.
        lines = ["no zebra nexthop kernel enable"]
        lines += ["log syslog informational"] if "syslog" in self.services else []
        if self.protocol == "ospf":
            lines += [
                "router ospf",
                f"ospf router-id {router.loopback}",
                "log-adjacency-changes detail",
                "timers throttle spf 0 50 500",
                "timers throttle lsa all 0",
                "timers lsa min-arrival 0",
                "exit",
                "interface lo",
                "ip ospf area 0",
                "exit",
            ]
        else:
            lines += [
                "router isis lab",
                "is-type level-2-only",
                "lsp-gen-interval 1",
                "spf-interval 1",
                f"net 49.0001.0000.0000.{router.number:04}.00",
                "log-adjacency-changes",
                "exit",
                "interface lo",
                "ip router isis lab",
                "isis passive",
                "exit",
            ]
        return lines + [line for port in router.ports for line in self._frr_interface(port)]

    def _frr_interface(self, port):
        if self.protocol == "ospf":
            word, lines = (
                "ip ospf",
                [
                    f"ip ospf cost {port.cost}",
                    "ip ospf hello-interval 1",
                    "ip ospf dead-interval 4",
                    "ip ospf retransmit-interval 3",
                    f"ip ospf area {port.area}",
                ],
            )
        else:
            word, lines = "isis", [f"isis metric {port.cost}", "isis hello-interval 1", "isis hello-multiplier 4"]
        kind = [] if port.broadcast else [f"{word} network point-to-point"]
        enable = ["ip router isis lab"] if self.protocol == "isis" else []
        return [f"interface {port.name}", *enable, *kind, *lines, "exit"]


# Eight routers: a parallel pair, an uneven link, an unnumbered one, a segment of three, and r8 single-homed.
EXAMPLE = [
    Link("r1", "r2", 10, id="r1-r2a"),
    Link("r1", "r2", 35, id="r1-r2b"),
    Link("r2", "r3", 11),
    Link("r3", "r4", 20),
    Link("r4", "r5", 12),
    Link("r2", "r5", 18, back=60),
    Link("r1", "r6", 25, unnumbered=True),
    Link("r3", "r7", 30),
    Link("r1", "r4", 45),
    Link("r4", "r8", 10),
    Segment("lan", {"r5": 14, "r6": 14, "r7": 14}),
]
