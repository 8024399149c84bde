"""A routed network whose true state is known, and its database as each kind of router prints it."""

import json
import struct
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from pathlib import Path

from resilienced.importers.formats.lsdb import convert
from resilienced.lsdb.parsers.reader import read_lsdb
from resilienced.lsdb.two_way_check import two_way_check

P2P, TRANSIT, STUB = 1, 2, 3
CAPTURES = Path(__file__).parent / "lsdb/captures"
CASES = Path(__file__).parent / "lsdb/cases"


def case(name):
    """Output of our own making, after the layout of real output."""
    return (CASES / name).read_text()


def capture(name, form="txt"):
    """Real FRR 8.4 and Net-SNMP 5.9, as r1 of the lab saw it. The links are in ports.txt, unless it is "whole"."""
    names = {
        "snmp": [f"snmp-ospf-lsdb.{name}.txt"],
        "isis": [f"isis-database.{name}.txt", "isis-hostname.before.txt"],
        "whole": [f"{name}.txt"],
    }.get(form, [f"ospf-router.{name}.{form}", f"ospf-network.{name}.{form}"])
    return "".join((CAPTURES / each).read_text() for each in names)


def read(text):
    return two_way_check(read_lsdb(text if isinstance(text, bytes) else text.encode(), "t"))


def imported(text):
    return convert(read(text))[0].decode()


def router_id(router):
    return f"10.255.0.{router}"


@dataclass(eq=False)
class Wire:
    """Subnet 10.0.NUMBER.0/24, on which router N is host N."""

    number: int
    costs: dict[int, int]
    is_lan: bool = False
    is_unnumbered: bool = False
    area: int = 0
    faults: dict[int, str] = field(default_factory=dict)
    """By router: "port", which takes the subnet away, or "silent"."""

    def address(self, router):
        return f"10.0.{self.number}.{router}"

    def working(self, dead=()):
        routers = [router for router in self.costs if router not in self.faults and router not in dead]
        return routers if len(routers) > 1 else []


class Network:
    """Router 1 is the one asked. What it cannot reach stays in its database as it was when all was well."""

    def __init__(self, *wires):
        self.wires, self.dead = list(wires), set()

    @classmethod
    def random(cls, rng):
        network, n_routers = cls(), rng.randint(3, 8)
        pairs = [(router, rng.randint(1, router - 1)) for router in range(2, n_routers + 1)]
        pairs += [
            rng.choice([rng.sample(range(1, n_routers + 1), 2), rng.choice(pairs)]) for _ in range(n_routers // 2)
        ]
        for members in pairs + [rng.sample(range(1, n_routers + 1), rng.randint(3, n_routers))] * rng.randint(0, 1):
            cost, kind = rng.choice([10, 10, 20, rng.randint(1, 999)]), rng.random()
            costs = {router: cost if rng.random() < 0.8 else rng.randint(1, 999) for router in members}
            is_lan = len(members) > 2 or kind < 0.2
            network.wires.append(Wire(len(network.wires) + 1, costs, is_lan, not is_lan and kind > 0.85))
        return network

    def damage(self, rng):
        for wire in self.wires:
            if rng.random() < 0.25:
                wire.faults[rng.choice(list(wire.costs))] = rng.choice(["port", "silent"])
        self.dead = {router for router in self.routers() if router > 1 and rng.random() < 0.15}

    def routers(self):
        return sorted({router for wire in self.wires for router in wire.costs})

    def reached(self):
        reached = {1}
        for _ in self.wires:
            for wire in self.wires:
                if reached.intersection(wire.working(self.dead)):
                    reached.update(wire.working(self.dead))
        return reached

    def ports(self, router):
        """Each wire, its designated router or the neighbour if it has an adjacency, and whether the port is up."""
        is_current = router in self.reached()
        for wire in (wire for wire in self.wires if router in wire.costs):
            working = wire.working(self.dead) if is_current else list(wire.costs)
            far = max(each for each in working if wire.is_lan or each != router) if router in working else None
            faults = [wire.faults.get(router)] if wire.is_lan else wire.faults.values()
            yield wire, far, not (is_current and "port" in faults)

    def lans(self):
        """Each wire, its designated router and its routers."""
        for wire in (wire for wire in self.wires if wire.is_lan):
            if self.reached().intersection(working := wire.working(self.dead)):
                yield wire, max(working), working
            if max(wire.costs) not in self.reached():
                yield wire, max(wire.costs), list(wire.costs)

    def lsas(self):
        """Area, type, id, advertiser, and links or routers; with the border bit."""
        areas = sorted({wire.area for wire in self.wires if 1 in wire.costs})
        for area in areas:
            for router in self.routers():
                own = {wire.area for wire in self.wires if router in wire.costs}
                links = [(STUB, router_id(router), "255.255.255.255", 0)]
                for wire, far, is_up in (port for port in self.ports(router) if port[0].area == area):
                    cost, data = (
                        wire.costs[router],
                        f"0.0.0.{wire.number}" if wire.is_unnumbered else wire.address(router),
                    )
                    if far:
                        links.append(
                            (TRANSIT, wire.address(far), data, cost)
                            if wire.is_lan
                            else (P2P, router_id(far), data, cost)
                        )
                    if is_up and not wire.is_unnumbered and not (far and wire.is_lan):
                        links.append((STUB, wire.address(0), "255.255.255.0", cost))
                if area in own:
                    yield area, 1, router_id(router), router_id(router), links, int(len(own) > 1)
            for wire, designated, routers in self.lans():
                if wire.area == area:
                    yield area, 2, wire.address(designated), router_id(designated), list(map(router_id, routers)), 0

    def flooded(self):
        """Each LSA's index in the MIB, and its bytes."""

        def packed(address):
            return IPv4Address(address).packed

        for area, kind, name, advertiser, items, flags in self.lsas():
            if kind == 1:
                body = struct.pack("!BxH", flags, len(items))
                body += b"".join(
                    packed(to) + packed(data) + struct.pack("!BxH", kind, cost) for kind, to, data, cost in items
                )
            else:
                body = packed("255.255.255.0") + b"".join(map(packed, items))
            header = struct.pack(
                "!HBB4s4sIHH", 5, 2, kind, packed(name), packed(advertiser), 0x80000007, 0, 20 + len(body)
            )
            yield f"0.0.0.{area}.{kind}.{name}.{advertiser}", header + body

    def walk(self):
        rows = "".join(
            f"iso.3.6.1.2.1.14.4.1.8.{index} = Hex-STRING: {data.hex(' ').upper()} \n" for index, data in self.flooded()
        )
        return f"iso.3.6.1.2.1.14.1.1.0 = IpAddress: {router_id(1)}\n{rows}"

    def cisco(self):
        lines, heading = (
            ["r1#show ip ospf database router", f"  OSPF Router with ID ({router_id(1)}) (Process ID 1)"],
            None,
        )
        words = {P2P: "another Router (point-to-point)", TRANSIT: "a Transit Network", STUB: "a Stub Network"}
        for area, kind, name, advertiser, items, flags in sorted(self.lsas(), key=lambda lsa: lsa[1]):
            if heading != (heading := f"\t\t{'Router' if kind == 1 else 'Net'} Link States (Area {area})"):
                lines.append(heading)
            lines += [
                "",
                "  LS age: 5",
                "  Options: (No TOS-capability, DC)",
                f"  LS Type: {'Router' if kind == 1 else 'Network'} Links",
            ]
            lines += [f"  Link State ID: {name}", f"  Advertising Router: {advertiser}", "  LS Seq Number: 80000007"]
            lines += ["  Checksum: 0x1F", f"  Length: {24 + len(items) * (12 if kind == 1 else 4)}"]
            if kind == 2:
                lines += ["  Network Mask: /24", *(f"\tAttached Router: {router}" for router in items)]
                continue
            lines += ["  Area Border Router"] * flags + [f"  Number of Links: {len(items)}"]
            for link_kind, to, data, cost in items:
                lines += [
                    "",
                    f"    Link connected to: {words[link_kind]}",
                    f"     (Link ID) Which: {to}",
                    f"     (Link Data) By: {data}",
                ]
                lines += ["      Number of MTID metrics: 0", f"       TOS 0 Metrics: {cost}"]
        return "\n".join([*lines, "r1#"])

    def junos(self):
        lines, heading = ["noc@r1> show ospf database extensive"], None
        words = {P2P: "PointToPoint", TRANSIT: "Transit", STUB: "Stub"}
        for area, kind, name, advertiser, items, flags in self.lsas():
            if heading != (heading := f"    OSPF database, Area 0.0.0.{area}"):
                lines += [heading, " Type       ID               Adv Rtr           Seq      Age  Opt  Cksum  Len"]
            own, length = "*" if advertiser == router_id(1) else " ", 24 + len(items) * (12 if kind == 1 else 4)
            label = "Router " if kind == 1 else "Network"
            lines.append(f"{label} {own}{name:17}{advertiser:17}0x80000007     5  0x22 0x1f  {length}")
            if kind == 2:
                lines += ["  mask 255.255.255.0", *(f"  attached router {router}" for router in items)]
            else:
                lines.append(f"  bits 0x{flags}, link count {len(items)}")
                for link_kind, to, data, cost in items:
                    lines += [
                        f"  id {to}, data {data}, Type {words[link_kind]} ({link_kind})",
                        f"    Topology count: 0, Default metric: {cost}",
                    ]
            lines += ["  Aging timer 00:59:55", "  Last changed 00:00:05 ago, Change count: 1"]
        return "\n".join(lines) + "\n"

    def isis(self, is_xr=False, name=lambda router: f"r{router}", levels=(2,)):
        """FRR gives neighbours by system id. IOS XR gives names, and with traffic engineering, addresses."""

        def neighbour(router, lan, cost):
            if is_xr:
                return f"  Metric: {cost:<10} IS-Extended {name(router)}.{lan:02x}"
            return f"  Extended Reachability: 0000.0000.{router:04}.{lan:02x} (Metric: {cost})"

        def header(router, lan):
            label, own = name(router) if is_xr else name(router)[:14], "*" if router == 1 else " "
            columns = "0x00000007   0x93a2   1100/1200" if is_xr else "  99   0x00000007  0x93a2    1100"
            return f"{label}.{lan:02x}-00   {own} {columns}   0/0/0"

        lsps = []
        for router in self.routers():
            lines = [
                header(router, 0),
                "  Area Address: 49.0001",
                f"  Hostname: {name(router)}",
                f"  {'' if is_xr else 'TE '}Router ID: {router_id(router)}",
            ]
            for wire, far, is_up in self.ports(router):
                cost = wire.costs[router]
                if far:
                    lines.append(neighbour(far, wire.number * wire.is_lan, cost))
                if far and is_xr and not wire.is_unnumbered:
                    lines.append(f"    Interface IP Address: {wire.address(router)}")
                if is_up and not wire.is_unnumbered:
                    subnet = f"{wire.address(0)}/24"
                    lines.append(
                        f"  Metric: {cost:<10} IP-Extended {subnet}"
                        if is_xr
                        else f"  Extended IP Reachability: {subnet} (Metric: {cost})"
                    )
            lsps.append(lines)
            for wire, _, routers in (lan for lan in self.lans() if lan[1] == router):
                lsps.append([header(router, wire.number), *(neighbour(each, 0, 0) for each in routers)])
        lines = [] if is_xr else ["Area lab:"]
        for level in levels:
            lines.append(
                f"IS-IS lab (Level-{level}) Link State Database"
                if is_xr
                else f"IS-IS Level-{level} link-state database:"
            )
            lines += ["LSP ID   SeqNumber   Chksum  Holdtime  ATT/P/OL", *(line for lsp in lsps for line in lsp)]
            lines.append(
                f" Total Level-{level} LSP count: {len(lsps)}   Local Level-{level} LSP count: 1"
                if is_xr
                else f"    {len(lsps)} LSPs"
            )
        lines += [f"2      0000.0000.{router:04} {name(router)}" for router in self.routers() if not is_xr]
        return "\n".join(lines) + "\n"

    def xr(self):
        return self.isis(is_xr=True)

    def as_typed(self):
        """A topology that an operator might write, with ids and addresses that say which wire each link is."""
        nodes = {f"r{router}": {"aliases": [router_id(router)]} for router in self.routers()}
        links = []
        for wire in self.wires:
            address = {
                router: router_id(router) if wire.is_unnumbered else wire.address(router) for router in wire.costs
            }
            if len(wire.costs) > 2:
                nodes[f"lan{wire.number}"] = {"kind": "segment"}
                for router, cost in wire.costs.items():
                    ends = {"a": f"lan{wire.number}", "b": f"r{router}", "b_address": address[router]}
                    links.append({"id": f"w{wire.number}-{router}", **ends, "weight": cost})
                continue
            link = {"id": f"w{wire.number}", "weight": max(wire.costs.values())}
            for side, (router, cost) in zip("ab", wire.costs.items(), strict=True):
                link |= {side: f"r{router}", f"{side}_metric": cost, f"{side}_address": address[router]}
            links.append(link)
        return json.dumps({"routing": "shortest-path", "nodes": nodes, "links": links}, indent=2)

    def truth(self):
        """By the ids of `as_typed`, whether each link is down, for those that have an end within reach."""
        reached, down = self.reached(), {}
        for wire in self.wires:
            working = reached.intersection(wire.working(self.dead))
            if len(wire.costs) > 2:
                down |= {
                    f"w{wire.number}-{each}": each not in working for each in wire.costs if working or each in reached
                }
            elif reached.intersection(wire.costs):
                down[f"w{wire.number}"] = not working
        return down


FORMS = [Network.cisco, Network.junos, Network.walk, Network.isis, Network.xr]
