"""The daemon and its commands, run on the lab's management network."""

import json

import yaml
from harness import PROGRAM, Daemon, wait_for
from lab import NOC

ASK = {
    "ospf": ["show ip ospf database router", "show ip ospf database network"],
    "isis": ["show isis database detail", "show isis hostname"],
}


class Watched(Daemon):
    """It is reached by its socket."""

    def __init__(self, lab, directory, text, **config):
        self.lab, self.socket = lab, directory / "api.sock"
        config |= {"socket": self.socket, "state_dir": "state", "flapping": {"downs": 0}}
        super().__init__(directory, text, lab.enter(NOC), **config)

    def request(self, path, body=None, headers=None, method=None):
        posted = [] if body is None else ["--data", json.dumps(body)]
        curl = "curl", "-sS", "--fail", "--noproxy", "*", "--unix-socket", self.socket
        text = self.lab.run(NOC, *curl, *posted, f"localhost{path}")
        return 200, json.loads(text) if text.startswith(("{", "[")) else text

    def link_of(self, name, router=None):
        """The id that the import gave one of the lab's links, or a router's link to one of its segments."""
        document = yaml.safe_load(self.topology.read_text())
        ports = [port for port in self.lab.ports[name] if router in (None, port.router)]
        nodes = {alias: node for node, details in document["nodes"].items() for alias in details.get("aliases", ())}
        ends = {nodes[self.lab.routers[port.router].loopback] for port in ports}
        [link] = [
            link["id"]
            for link in document["links"]
            if {link["a"], link["b"]} & set(nodes.values()) == ends
            and link["weight"] == max(port.cost for port in ports)
        ]
        return link

    def links_at(self, router):
        return {self.link_of(port.link, router if port.broadcast else None) for port in self.lab.routers[router].ports}

    def down(self):
        return {row["link"] for row in self.status()["out"]}

    def await_a_whole_poll(self):
        """The first to be heard may have been asked before now."""
        for _ in range(2):
            last = self.source("link_state")["last_heard_s"]
            wait_for(lambda last=last: self.source("link_state")["last_heard_s"] > last)

    def agrees(self, down=(), n_unconfirmed=0):
        def state():
            status = self.status()
            return {row["link"] for row in status["out"]}, status["unconfirmed_count"]

        try:
            wait_for(lambda: state() == (set(down), n_unconfirmed), 90)
        except AssertionError as error:
            error.add_note(json.dumps(self.status(), indent=1))
            raise

    def reports(self, state):
        return [each for each in self.call("/api/v1/history?limit=1000")["reports"] if each.get("state") == state]

    def blamed(self):
        return {each["link"] for each in self.reports("down")}

    def update(self, *flags):
        return imported(self.lab, "--config", self.config, "--update", self.topology, *flags)


def printed(lab, router="r1"):
    return lab.vtysh(router, *ASK[lab.protocol])


def imported(lab, *arguments, text=None):
    """Empty if the import fails, as it may while the routers converge."""
    return lab.run(NOC, *PROGRAM, "import", *arguments, input=text, check=False)


def by_command(lab, router):
    return {"command": [*lab.enter(router), "vtysh", *(word for each in ASK[lab.protocol] for word in ("-c", each))]}


def by_snmp(lab, router):
    return {"snmp": {"address": lab.routers[router].management, "community_file": lab.workdir / "community"}}
