"""A `routed.Network` as the other platforms print it. The layouts follow real output, and the contents are our own."""

import re

from routed import P2P, STUB, TRANSIT, router_id


def _lsps(network):
    """Yield each LSP's router and pseudonode number, its neighbours with costs and addresses, and its subnets."""
    for router in network.routers():
        neighbours, subnets = [], []
        for wire, far, is_up in network.ports(router):
            address = "" if wire.is_unnumbered else wire.address(router)
            if far:
                neighbours.append((f"r{far}.{wire.number * wire.is_lan:02x}", wire.costs[router], address))
            if is_up and address:
                subnets.append((f"{wire.address(0)}/24", wire.costs[router]))
        yield router, 0, neighbours, subnets
        for wire, _, routers in (lan for lan in network.lans() if lan[1] == router):
            yield router, wire.number, [(f"r{each}.00", 0, "") for each in routers], []


def ios_xe(network):
    lines = ["r1#show isis database verbose", "", "Tag null:", "IS-IS Level-2 Link State Database:"]
    lines.append("LSPID                 LSP Seq Num  LSP Checksum  LSP Holdtime/Rcvd      ATT/P/OL")
    for router, lan, neighbours, subnets in _lsps(network):
        lines.append(f"r{router}.{lan:02X}-00    {'*' if router == 1 else ' '} 0x00000007   0x8A6D   403/1199   0/0/0")
        if not lan:
            lines += ["  Area Address: 49.0001", f"  Router ID:    {router_id(router)}", f"  Hostname: r{router}"]
        for to, cost, address in neighbours:
            lines += [
                f"  Metric: {cost:<10} IS-Extended {to}",
                *[f"    Interface IP Address: {address}"] * bool(address),
            ]
            lines += [f"  Metric: 1          IS (MT-IPv6) {to}"] * (not lan)
        lines += [f"  Metric: {cost:<10} IP {subnet}" for subnet, cost in subnets]
    return "\n".join([*lines, "r1#"])


def nx_os(network):
    lines = ["IS-IS Process: lab LSP database VRF: default", "IS-IS Level-2 Link State Database"]
    lines.append("  LSPID                 Seq Number   Checksum  Lifetime   A/P/O/T")
    for router, lan, neighbours, subnets in _lsps(network):
        lines.append(f"  r{router}.{lan:02x}-00   {'*' if router == 1 else ' '} 0x00000007   0xAD22    1199    0/0/0/3")
        if not lan:
            lines += ["    Area Address  :  49.0001", f"    Router ID     :  {router_id(router)}"]
            lines += [f"    Hostname      :  r{router}                 Length : 2", "    TopoId: 2"]
            for at, (to, _, _) in enumerate(neighbours):
                lines.append(("\t\t    " if at else "    MtExtend IS   :  ") + f"{to}           Metric : 1")
        for to, cost, address in neighbours:
            lines.append(f"    Extended IS   :  {to}           Metric : {cost}")
            lines += [f"      Interface IP Address : {address}"] * bool(address)
        lines += [f"    Extended IP   :     {subnet}  Metric : {cost}          (U)" for subnet, cost in subnets]
        lines.append("    Digest Offset :  0")
    return "\n".join(lines) + "\n"


def arista_isis(network):
    lines = ["Legend:", "H - hostname conflict", "U - node unreachable", "", "IS-IS Instance: lab VRF: default"]
    lines += [
        "  IS-IS Level 2 Link State Database",
        "    LSPID     Seq Num  Cksum  Life Length IS  Received LSPID  Flags",
    ]
    for router, lan, neighbours, subnets in _lsps(network):
        lines.append(f"    r{router}.{lan:02x}-00   7  65155  1095    146 L2  0000.0000.{router:04}.{lan:02x}-00  <>")
        lines += ["      Time remaining until refresh: 795 s"] * (router == 1)
        lines += [f"      Hostname: r{router}", "      Area addresses: 49.0001"] * (not lan)
        for to, cost, address in neighbours:
            lines.append(f"      IS Neighbor          : {to}            Metric: {cost}")
            lines += [f"        IPv4 Interface Address: {address}"] * bool(address)
        lines += [f"      Reachability         : {subnet} Metric: {cost} Type: 1 Up" for subnet, cost in subnets]
        lines += [f"      Router Capabilities: Router Id: {router_id(router)} Flags: []"] * (not lan)
    return "\n".join([*lines, "r1#"])


def junos_isis(network):
    lines = ["noc@r1> show isis database extensive", "IS-IS level 1 link-state database:", ""]
    lines += ["IS-IS level 2 link-state database:"]
    for router, lan, neighbours, subnets in _lsps(network):
        lsp_id = f"r{router}.{lan:02x}-00"
        lines += ["", f"{lsp_id} Sequence: 0x7, Checksum: 0x4c04, Lifetime: 1100 secs"]
        for to, cost, _ in neighbours:
            lines += [f"   IS neighbor: {to}          Metric: {cost:8}", f"     Two-way fragment: {to}-00"]
        lines += ["", f"  Header: LSP ID: {lsp_id}, Length: 122 bytes"]
        lines += [f"    Remaining lifetime: 1100 secs, Level: 2, Interface: {0 if router == 1 else 330}", ""]
        lines += [f"  Packet: LSP ID: {lsp_id}, Length: 122 bytes, Lifetime : 1198 secs"]
        lines += ["    Checksum: 0x4c04, Sequence: 0x7, Attributes: 0x3 <L1 L2>", "", "  TLVs:"]
        if not lan:
            lines += ["    Area address: 49.0001 (3)", f"    IP router id: {router_id(router)}"]
            lines += [f"    IP address: {router_id(router)}", f"    Hostname: r{router}"]
        lines += [f"    IS neighbor: {to}, Internal, Metric: default {min(cost, 63)}" for to, cost, _ in neighbours]
        for to, cost, address in neighbours:
            lines.append(f"    IS extended neighbor: {to}, Metric: default {cost}")
            lines += [f"      IP address: {address}"] * bool(address)
        lines += [f"    IP extended prefix: {subnet} metric {cost} up" for subnet, cost in subnets]
        lines.append("  No queued transmissions")
    return "\n".join(lines) + "\n"


def arista_ospf(network):
    text = network.cisco().replace("ID (", "ID(").replace("(Process ID 1)", "(Instance ID 1) (VRF default)")
    text = text.replace("LS age", "LS Age").replace("another Router (point-to-point)", "a Point-to-point Network")
    return re.sub(r"(?<=Seq Number: )|(?<=Link Data\) )By:", lambda match: "" if match[0] else "0x", text)


def bird(network):
    lines, heading = ["BIRD 2.0.12 ready."], None
    for area, kind, name, advertiser, items, _ in network.lsas():
        if heading != (heading := f"area 0.0.0.{area}"):
            lines += ["", heading]
        is_reached = int(advertiser.rpartition(".")[2]) in network.reached()
        distance = f"\t\tdistance {0 if name == router_id(1) else 10}" if is_reached else "\t\tunreachable"
        if kind == 2:
            lines += ["", f"\tnetwork {name.rpartition('.')[0]}.0/24", f"\t\tdr {advertiser}", distance]
            lines += [f"\t\trouter {router}" for router in items]
            continue
        lines += ["", f"\trouter {name}", distance]
        for link_kind, to, data, cost in sorted(items):
            subnet = f"{to}/32" if data.endswith("255.255.255.255") else f"{to.rpartition('.')[0]}.0/24"
            words = {P2P: f"router {to}", TRANSIT: f"network {subnet}", STUB: f"stubnet {subnet}"}
            lines.append(f"\t\t{words[link_kind]} metric {cost}")
    return "\n".join(lines) + "\n"


ISIS_PLATFORMS = [ios_xe, nx_os, arista_isis, junos_isis]
PLATFORMS = [*ISIS_PLATFORMS, arista_ospf, bird]
