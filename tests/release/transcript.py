"""Print a transcript of the product's outward behaviour, so that two checkouts can be compared with diff.

PYTHONPATH chooses the checkout, which must be built and be of 0.2.0 or later. The inputs always come from beside this
file, and the product is used only through its command line, HTTP, syslog and files:

    PYTHONPATH=/path/to/checkout .venv/bin/python tests/release/transcript.py > transcript.txt

Arguments choose among the parts: planning, imports, errors, daemon and lsdb. Only times, ports, the working directory
and the version are normalised. A step that never has its usual effect ends the run with a traceback.
"""

import json
import os
import random
import re
import shlex
import shutil
import socket
import sys
import time
from collections import Counter
from contextlib import ExitStack, chdir, redirect_stdout
from datetime import datetime
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.extend([str(Path(__file__).resolve().parents[1] / folder) for folder in ("", "netbox")])

import harness
from click.testing import CliRunner
from harness import EXAMPLE, ROOT, Daemon, cli, free_port, wait_for
from peers import web_server
from replay import TOKEN, replaying

import resilienced
from resilienced.cli import commands

TESTS = ROOT / "tests"
EUROPE = EXAMPLE.read_text()
FRA = ["ams-fra", "bru-fra", "fra-par", "fra-prg", "fra-zrh"]
GATES = "new-bridge,partition,shared-risk,partitioning-group,partitioning-pair"
VERSION = re.compile(rf"(?<![\d.]){re.escape(resilienced.__version__)}(?!\.?\d)")
TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z|(?<![\d.])\d(\d{9}\.\d+|\.\d+e\+09)")
SKEW = re.compile(r'(skew_s": |skew_seconds )-?[\d.e-]+')
UNSTEADY_METRIC = re.compile(r"process_|python_|resilienced_\w+_duration_seconds")


def normalise_time(match):
    """Keep a time's distance from now in hours, which shows the end of a drain and a time from the wrong clock."""
    at_s = datetime.fromisoformat(match[0]).timestamp() if "T" in match[0] else float(match[0])
    hours = round((at_s - time.time()) / 3600)
    return match[0] if abs(hours) > 24 * 30 else f"TIME{hours:+}h".removesuffix("+0h")


def say(*values):
    text = " ".join(value if isinstance(value, str) else json.dumps(value) for value in values)
    text = re.sub(r"(127\.0\.0\.1:)(?!11908)\d{5}", r"\1PORT", text.replace(str(Path.cwd()), "DIR"))
    print(VERSION.sub("VERSION", SKEW.sub(r"\1TIME", TIME.sub(normalise_time, text))))


def run(command, stdin=None, env=None):
    """Print a command with its output, its errors and its exit status, and return the output."""
    options = {"input": stdin, "env": env, "prog_name": "resilienced", "catch_exceptions": False}
    result = CliRunner().invoke(commands, shlex.split(command), **options)
    errors = [f"stderr: {line}" for line in result.stderr.splitlines()]
    say("\n".join([f"$ {command}", *result.stdout.splitlines(), *errors, f"exit {result.exit_code}"]))
    return result.stdout


def run_both(command, **options):
    run(command, **options)
    run(f"{command} --format json", **options)


def write(name, content):
    """Replace a file atomically, so that a daemon never reads half of it."""
    Path("new").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path("new").replace(name)


def edit(text, *changes):
    """Apply each pair of a pattern and its replacement."""
    for pattern, replacement in zip(changes[::2], changes[1::2], strict=True):
        text, n_changed = re.subn(pattern, replacement, text)
        assert n_changed, pattern
    return text


def without(*words):
    return f".*({'|'.join(words)}).*\n", ""


def renaming_node(old, new):
    return rf"(?<![\w-]){old}(?=[:,])", new


def port_line(node, port, state):
    return f"<187>1: {node}: %LINK-3-UPDOWN: Interface {port}, changed state to {state}"


def ospf_line(node, port, change):
    return f"<189>1: {node}: %OSPF-5-ADJCHG: Process 1, Nbr 10.0.0.9 on {port} from {change}"


EDITS = {
    "same": EUROPE,
    "link-removed": edit(EUROPE, *without("id: mad-par")),
    "bridge-removed": edit(EUROPE, *without("id: dub-lon")),
    "node-removed": edit(EUROPE, *without("id: lis-mad", "  lis:")),
    "link-added": EUROPE + "  - {id: dub-par, a: dub, b: par, weight: 800.5}\n",
    "reweighted": edit(EUROPE, "weight: 440", "weight: 4400", "weight: 590", "weight: 590, a_metric: 5"),
    "link-renamed": edit(EUROPE, "id: dub-lon", "id: irish-sea", "id: ams-fra", "id: rhine"),
    "ids-swapped": edit(EUROPE, "lon-1", "lon-x", "lon-2", "lon-1", "lon-x", "lon-2"),
    "ids-dropped": edit(EUROPE, r"id: [\w-]+, ", ""),
    "node-renamed": edit(EUROPE, *renaming_node("cph", "kbh")),
    "recabled": edit(EUROPE, "a: dub, b: lon", "a: dub, b: par", "b_port: et-0/0/4|a_port: et-0/0/4", "a_port: et-9"),
    "regrouped": edit(EUROPE, "north-sea", "channel", "zealand-duct", "belt"),
    "held": edit(EUROPE, "weight: 500", "weight: 500, state: down", "weight: 280", "weight: 280, state: maintenance"),
    "unrouted": edit(EUROPE, *without("routing:", "lat:", "nodes:")),
}
CANDIDATES = {
    "good.csv": "a,b,price\ndub,lon,200\ndub,par,900\nlis,bcn,700\nlis,dub,\n",
    "good.yaml": "links:\n- {id: new, a: dub, b: lis, weight: 9, a_port: Gi0/2, groups: [sea]}\n",
    "unknown-node.csv": "a,b,price\ndub,parr,1\n",
    "no-price.csv": "a,b\ndub,par\n",
    "bad-price.csv": "a,b,price\ndub,par,cheap\nlis,par,-4\n",
    "bad.yaml": "links:\n- {a: dub, b: dub, wieght: 1}\n",
    "empty.csv": "",
}
SYSLOG = [
    port_line("ams", "Hu0/0/0/0", "down"),
    port_line("ams", "Hu0/0/0/9", "down"),
    port_line("nowhere", "Gi0/1", "up"),
    ospf_line("dub", "GigabitEthernet0/1", "FULL to DOWN, Neighbor Down: Dead timer expired"),
    "<187>1: ams: the link on port 7 went down oddly",
    "<187>1: ams: %SYS-5-CONFIG_I: Configured from console",
]


def planning():
    def names(group):
        for name, command in group.commands.items():
            yield name
            yield from (f"{name} {inner}" for inner in getattr(command, "commands", ()))

    for command in ("--help", "--version", "nothing", *(f"{name} --help" for name in sorted(names(commands)))):
        run(command)
    write("europe.yaml", EUROPE)
    for name, text in EDITS.items():
        write(f"{name}.yaml", text)
        run_both(f"diff europe.yaml {name}.yaml --fail-on {GATES}")
        run(f"diff {name}.yaml europe.yaml --all")
        run(f"check {name}.yaml --fail-on {GATES}")
    for name in ("europe.yaml", "held.yaml", "bridge-removed.yaml", "unrouted.yaml"):
        for options in ("", "--all", "--format json", "--format csv", "--format svg"):
            run(f"analyze {name} {options}")
        for failed in ("--link ams-fra", "--link dub-lon --link bcn-mad", "--node cph", "--group channel --node fra"):
            run_both(f"what-if {name} {failed}")
            run_both(f"path {name} --from lon --to sto {failed}")
        for options in ("", "--count 1", "--format json", "--format yaml"):
            run(f"suggest {name} {options}")
    for options in ("", "--link ams-fr", "--node fr", "--group rhine"):
        run(f"what-if europe.yaml {options}")
        run(f"path europe.yaml --from lon --to {'vie' if options else 'vienna'} {options}")
    for name, text in CANDIDATES.items():
        run_both(f"suggest europe.yaml --candidates {write(name, text)}")
    for options in ("--count 1", "--format yaml", "--format svg"):
        run(f"suggest europe.yaml --candidates good.csv {options}")
    run_both("explain-line --topology europe.yaml --sender 192.0.2.1", stdin="\n".join(SYSLOG))
    samples = [json.loads(line)["line"] for line in next(TESTS.rglob("syslog.jsonl")).read_text().splitlines()]
    run_both("explain-line", stdin="\n".join(samples))


def copy_inputs():
    """Copy the test data here, and join each capture's parts into one file, as an operator would paste them."""
    shutil.copytree(next(TESTS.rglob("links.xlsx")).parent, "files")
    shutil.copytree(next(TESTS.rglob("isis-wide.txt")).parent, "captures")
    for path in Path("captures").glob("ospf-router.*"):
        write(
            path.name.replace("-router", ""),
            path.read_text() + Path(str(path).replace("router", "network")).read_text(),
        )
    for path in Path("captures").glob("isis-database.*"):
        write(
            path.name.replace("-database", ""), path.read_text() + Path("captures/isis-hostname.before.txt").read_text()
        )


def update(source, text):
    for options in ("--dry-run", "", "--prune"):
        run(f"import {source} --update {write('updated.yaml', text)} {options}")
    say(Path("updated.yaml").read_text())


def imports():
    copy_inputs()
    for path in sorted([*Path("files").iterdir(), *Path("captures").iterdir(), *Path().glob("*.*")]):
        if not run(f"import {path}") and path.parent.name == "files":
            run(f"import {path} --weight 1")
    write("list.csv", "from,to,speed,km,status\nams,fra,10G,2 km,\nFRA,ams,10G,3 km,\nfra,par,1G,,offline\n")
    for options in ("km", "km --default-weight 7", "bandwidth", "distance", "1 --exact-names", "1 --reverse keep"):
        run(f"import list.csv --weight {options}")
    write("names.yaml", "10.255.0.1: ams\n10.255.0.2: {name: fra, ports: {10.0.1.2: xe-0/0/1}}\n")
    ospf, isis = run("import ospf.before.txt"), run("import -", stdin=Path("isis.before.txt").read_text())
    for source in (
        "before.json",
        "cost-changed.txt",
        "link-down.txt",
        "r8-cut-off.txt",
        "before.txt --names names.yaml",
    ):
        update(f"ospf.{source}", f"# Ours.\n{ospf}")
    update("ospf.before.txt", run("import ospf.r8-cut-off.txt"))
    update("isis.link-down.txt", isis)
    update("isis.before.txt", run("import isis.dead-router.txt"))
    update("ospf.before.txt", EUROPE)
    write("token", TOKEN)
    write("wrong-token", "nbt_key.wrong")
    for name in ("small", "odd"):
        with replaying(name) as netbox:
            source = f"{netbox.url} --format netbox --token-file token"
            text = run(f"import {source}")
            for options in ("--weight length", "--role router", "--site nowhere", "--token-file wrong-token"):
                run(f"import {source} {options}")
            netbox.lists["cables"][0]["status"] = {"value": "planned", "label": "Planned"}
            update(source, text[: text.rindex("\n", 0, -1) + 1])


LINK = "{a: x, b: y, weight: 1}"
BAD_TOPOLOGIES = [
    *("", "[]", "links: []", "links: 3", "links: [", "links:\n\t- x", "topology: t.yaml", "a,b,weight\nx,y,1\n"),
    *(
        "links: [*nothing]",
        "links: [x]",
        f"links: [{LINK}]\n---\nlinks: []",
        f"links: [{LINK}, {LINK}]",
        b"\xff\x00\xe9",
    ),
    *(f"links: [{{a: x, b: y, {rest}}}]" for rest in ("wieght: 1", "weight: heavy", "weight: .inf", "weight: [1]")),
    *(
        f"links: [{{a: x, b: y, weight: 1, {rest}}}]"
        for rest in ("a: z", "state: broken", "a_address: 1.2.3", "a_ifindex: x", "groups: {a: b}", "groups: ['a,b']")
    ),
    *(
        f"{top}\nlinks: [{LINK}]"
        for top in (
            *("nodes: [x]", "nodes: [x, y, x]", "nodes: {x: {lat: 91, lon: 0}, y: {kind: hub}}", "routing: rip"),
            *("nodes: {x: {aliases: [r]}, y: {aliases: [R]}}", "nmae: n", "default_weight: none"),
        )
    ),
    "links: [{a: x, b: x, weight: 1}, {a: x, weight: 1}]",
    "routing: shortest-path\nlinks: [{a: x, b: y, weight: -1}]",
    "default_weight: 1\nlinks:\n- {id: l, a: x, b: y, a_port: e}\n- {id: l, a: x, b: z}\n- {a: x, b: w, a_port: e}",
    "links:\n" + "".join(f"- {{a: x, b: y{number}}}\n" for number in range(25)),
]
URL = "'http://127.0.0.1:1'"
BAD_SETTINGS = [
    *("topolgy: t", "topology: again", "listen: nowhere", "listen: '0.0.0.0:1'", "history: -1", "[", "sources: 3"),
    *("flapping: {window: soon, downs: many}", "http: {token_file: absent}", "http: {token_file: empty}"),
    *("http: {tls: {cert_file: empty, key_file: empty}}", "http: {protect_reads: true}", "sources: {sislog: {}}"),
    *("sources: {syslog: {allow: [x], protocols: [sctp]}}", "sources: {syslog: {patterns: ['(']}}"),
    *(
        "sources: {snmp_traps: {}}",
        "sources: {snmp_traps: {users: [{name: u, auth: rot13}]}}",
        "sources: {netlink: {}}",
    ),
    *("sources: {link_state: {routers: []}}", "sources: {link_state: {routers: [{}]}}", "sources: {prometheus: {}}"),
    *("sources: {prometheus: {url: 'ftp://x'}}", f"sources: {{prometheus: {{url: {URL}, ca_file: absent}}}}"),
    *(
        f"outputs: {{webhook: {{url: {URL}, {rest}}}}}"
        for rest in ("settle: 1", "mode: all", "header_files: {X: absent}")
    ),
    f"outputs: {{alertmanager: {{urls: {URL}, labels: {{'a b': c}}, proxy: x}}}}",
]
BAD_IMPORTS = {
    "empty.csv": "",
    "prose.txt": "There is nothing to import here.\n",
    "no-ends.csv": "x,y,z\nfoo,bar,baz\n",
    "two-weights.csv": "a,b,cost,metric\nx,y,1,2\n",
    "bad-weight.csv": "a,b,cost\nx,y,1\ny,z,high\nz,w,\n",
    "thousands.csv": 'a,b,cost\nx,y,"1,234"\n',
    "port-twice.csv": "a,a_port,b,b_port,cost\nx,e1,y,e1,1\nx,e1,z,e1,1\n",
    "id-twice.csv": "id,a,b,cost\nl,x,y,1\nl,y,z,1\n",
    "cut.json": '{"nodes": [{"id": 1}], "links": [',
    "no-end.json": '{"nodes": [{"id": 1}], "links": [{"source": 1}]}',
    "cut.graphml": "<graphml><graph><node id='a'>",
    "cut.gml": "graph [ node [ id 1 ] edge [ source 1",
    "odd.clab.yml": "name: lab\ntopology: {links: [endpoints: [a]]}",
    "graph.dot": "graph { a -- b }",
    "broken.xlsx": b"PK\x03\x04broken",
    "picture.png": b"\x89PNG\r\n\x1a\n\0\0",
    "topology.yaml": EUROPE,
}


def errors():
    copy_inputs()
    write("europe.yaml", EUROPE)
    write("empty", "")
    for text in BAD_TOPOLOGIES:
        say("file:", repr(text))
        run(f"check {write('bad.yaml', text)}")
    write("bad.yaml", edit(EUROPE, "weight: 420", "wieght: 420"))
    for command in ("analyze", "suggest", "diff europe.yaml", "what-if --link l", "check --config", "import"):
        for name in ("bad.yaml", "absent.yaml", "files"):
            run(f"{command} {name}")
    for text in BAD_SETTINGS:
        say("file:", text)
        write("config.yaml", f"topology: europe.yaml\n{text}\n")
        run("check --config config.yaml")
    for name, content in BAD_IMPORTS.items():
        run(f"import {write(name, content)}")
    for name in ("ospf.before.txt", "ospf.before.json", "isis.before.txt", "captures/snmp-ospf-lsdb.before.txt"):
        run(f"import {write('cut-short', Path(name).read_text()[:2500])}")
    for options in (
        *("--weight nothing", "--a-column nothing", "--format gml", "--encoding nothing", "--sheet 2", "--prune"),
        *("--update europe.yaml", "--delimiter ab", "--weight bandwidth", "--names empty", "--no-header"),
    ):
        run(f"import two-weights.csv {options}")
    for options in ("--update bad.yaml", "--update absent.yaml", "--names europe.yaml", "--weight 1"):
        run(f"import ospf.before.txt {options}")
    with web_server() as other:
        for other.status in (200, 404, 500):
            run(f"status --url {other.url}")
            run(f"import {other.url} --format netbox")


def gist(incidents):
    """Leave out the fields whose change alone makes no post."""
    return [{key: row[key] for key in row.keys() - {"since", "message", "title"}} for row in incidents]


class Replicas(ExitStack):
    """Two daemons that are given the same input, since each can have only one mode of webhook.

    The first posts reports, pushes alerts and is the one whose answers are printed. The second posts incidents.
    """

    def __init__(self):
        super().__init__()
        self.reports, self.incidents, self.alerts = (self.enter_context(web_server()) for _ in range(3))
        self.alerts.text = "[]"
        self.syslog_ports = [free_port(), free_port()]
        outputs = [
            {"webhook": {"url": self.reports.url, "maintenance": True}, "alertmanager": {"urls": self.alerts.url}},
            {"webhook": {"url": self.incidents.url, "mode": "incidents", "settle": 1.2}},
        ]
        self.daemons = [
            Daemon(
                Path.cwd(),
                state_dir=f"state-{number}",
                flapping={"downs": 3, "quiet": 8},
                sources={"syslog": {"listen": f"127.0.0.1:{port}"}},
                outputs=outputs[number],
            )
            for number, port in enumerate(self.syslog_ports)
        ]
        self.first, self.known_incidents, self.n_printed, self.shown = self.daemons[0], [], Counter(), {}
        self.start()

    def start(self):
        for daemon in self.daemons:
            self.callback(daemon.start().process.kill)

    def until(self, condition):
        wait_for(lambda: all(map(condition, self.daemons)))

    def on_both(self, action):
        action(self.first)
        with redirect_stdout(StringIO()):
            action(self.daemons[1])

    def ask(self, *questions):
        for question in questions:
            run_both(question, env={"RESILIENCED_URL": self.first.url})

    def command(self, *lines):
        for line in lines:
            self.on_both(lambda daemon, line=line: run(line, env={"RESILIENCED_URL": daemon.url}))
            self.settle()

    def expire(self, drain, link, state):
        """Start a short drain and wait for its end. Nothing is read in between, since that would race the timer."""
        self.on_both(lambda daemon: run(f"{drain} --for 1s", env={"RESILIENCED_URL": daemon.url}))
        self.expect(link, state)

    def post(self, path, body):
        self.on_both(lambda daemon: say("POST", path, repr(body), "->", *daemon.request(path, body)))
        self.settle()

    def events(self, state, *links):
        self.post("/api/v1/events", [{"link": link, "state": state} for link in links])

    def syslog(self, *lines):
        def n_counted(daemon):
            counters = r"^resilienced_(?:events|unmatched_events|lines_not_understood)_total.* (.*)"
            return sum(map(float, re.findall(counters, daemon.call("/metrics"), re.MULTILINE)))

        for line in lines:
            say("syslog:", line)
            for daemon, port in zip(self.daemons, self.syslog_ports, strict=True):
                n_before = n_counted(daemon)
                with socket.socket(type=socket.SOCK_DGRAM) as sender:
                    sender.sendto(line.encode(), ("127.0.0.1", port))
                wait_for(lambda daemon=daemon, n_before=n_before: n_counted(daemon) > n_before)
        self.settle()

    def expect(self, link, state):
        say("timer:", link, "becomes", state)
        self.until(lambda daemon: daemon.link(link)["state"] == state)
        self.settle()

    def reload(self, title, text):
        say("edit:", title)
        seq = self.first.status()["seq"]
        write("topology.yaml", text)
        self.until(lambda daemon: daemon.status()["seq"] > seq)
        self.settle()

    def restart(self, title, text):
        say("restart:", title, [daemon.stop() for daemon in self.daemons])
        write("topology.yaml", text)
        n_logged = len(self.first.log("incident"))
        self.alerts.posts.clear()
        self.start()
        wait_for(lambda: len(self.first.log("incident")) > n_logged)
        self.settle()

    def alerts_match(self, status):
        """Say whether the latest push describes the network as the status does."""
        firing = [alert for post in self.alerts.posts[-1:] for alert in post if is_firing(alert)]
        summaries = {alert["annotations"]["summary"] for alert in firing}
        down = [row for row in status["out"] if row["state"] == "down"]
        unprotected = {sample.labels["link"] for sample in self.first.samples("newly_unprotected_nodes_at_risk")}

        def links(name):
            return {alert["labels"]["link"] for alert in firing if alert["labels"]["alertname"] == name}

        return (
            links("ResiliencedLinkDown") == {row["link"] for row in down}
            and links("ResiliencedLinkUnprotected") == unprotected
            and summaries >= {row["message"] for row in down}
        )

    def settle(self):
        """Wait until every output has caught up, and print what is new in each."""
        status = self.first.status()
        if status["seq"]:
            wait_for(lambda: self.reports.posts and self.reports.posts[-1]["seq"] == status["seq"])
        if gist(status["incidents"]) != self.known_incidents:
            self.known_incidents = gist(status["incidents"])
            posts = self.incidents.posts
            wait_for(lambda: posts and gist(posts[-1]["incidents"]) == self.known_incidents)
            if any(row["kind"] != "link" for row in posts[-1]["incidents"] + posts[-1]["ended"]):
                wait_for(lambda: any(line["as_of_seq"] >= posts[-1]["seq"] for line in self.first.log("incident")))
        wait_for(lambda: self.alerts_match(status))
        say("headline:", status["headline"])
        self.print_new("log", self.first.log_path.read_text().splitlines())
        self.print_new("report post", self.reports.posts)
        self.print_new("incident post", self.incidents.posts)
        alerts = {str(sorted(alert["labels"].items())): alert for post in self.alerts.posts for alert in post}
        firing = [
            (sorted(alert["labels"].items()), alert["annotations"]) for alert in alerts.values() if is_firing(alert)
        ]
        self.print_changes("alert", map(json.dumps, firing))
        metrics = [line for line in self.first.call("/metrics").splitlines() if not UNSTEADY_METRIC.search(line)]
        self.print_changes("metric", (TIME.sub(normalise_time, SKEW.sub(r"\1TIME", line)) for line in metrics))

    def print_new(self, what, entries):
        for entry in entries[self.n_printed[what] :]:
            say(f"{what}:", entry)
            self.n_printed[what] += 1

    def print_changes(self, what, lines):
        before, self.shown[what] = self.shown.get(what, set()), set(lines)
        for line in sorted(before ^ self.shown[what]):
            say(f"{what} {'-' if line in before else '+'}", line)


def is_firing(alert):
    return datetime.fromisoformat(alert["endsAt"]).timestamp() > time.time() + 5


def link_events(network):
    network.ask("status", "link show bcn-mad", "link show ams-fr", "node show cph", "group show channel")
    network.command("link down ams-fra", "link down ams-fra", "link down dub-lon --format json")
    network.post("/api/v1/events", {"node": "bcn", "port": "TenGigE0/1/1", "state": "down", "layer": "adjacency"})
    network.ask("status", "link show ams-fra", "what-if --node par", "path --from lis --to ams", "history --limit 2")
    for body in (b"{", {"link": "x", "state": "down"}, {"link": "ams-fra", "state": "off"}, {"node": "ams"}):
        network.post("/api/v1/events", body)
    network.post("/api/v1/links/ams-fra/drain", {"for": "soon", "why": 1})
    for path in ("analysis?limit=2", "search?q=rhine", "history?limit=x", "nodes/x", "path?from=ams", "nothing"):
        say("GET", path, "->", *network.first.request(f"/api/v1/{path}"))
    network.events("up", "ams-fra", "dub-lon", "bcn-mad")
    network.syslog(*SYSLOG[:-1])
    network.syslog(port_line("dub", "Gi0/1", "up"))
    network.ask("status", "link show dub-lon")
    network.syslog(ospf_line("lon", "xe-0/1/0", "LOADING to FULL, Loading Done"), port_line("ams", "Hu0/0/0/0", "up"))
    network.syslog(*(port_line("osl", "et-0/0/1", state) for state in ["down", "up"] * 3))
    network.ask("link show osl-sto")
    network.expect("osl-sto", "up")
    network.syslog(*(port_line("mil", "ethernet-1/1", state) for state in ["down", "up"] * 3))
    network.command("link up mil-zrh")


def drains(network):
    for target in ("link drain dub-lon", "node drain cph", "group drain zealand-duct"):
        network.command(f"{target} --dry-run", f"{target} --dry-run --format json", target)
    network.command("link drain ams-fra --for 2h --reason splice", "group drain rhine-duct --for 4h")
    network.command("node drain fra --dry-run", "node drain fra --reason upgrade --format json")
    network.command("link drain dub-lon --force", "link down ams-fra", "link drain ams-fra --for 3h")
    network.ask("status", "link show ams-fra", "node show fra", "group show rhine-duct")
    network.command("link undrain ams-fra", "node undrain fra", "group undrain rhine-duct", "link undrain dub-lon")
    network.command("link undrain dub-lon", "node undrain fra", "node drain frx", "group undrain nothing")
    network.command("link drain ams-fra")
    network.expire("link drain ams-fra", "ams-fra", "down")
    network.command("link up ams-fra")
    network.expire("node drain vie", "bud-vie", "up")
    network.expire("group drain zealand-duct --force", "cph-ham", "up")


def outages(network):
    network.events("down", *FRA)
    network.ask("status", "node show fra")
    network.events("down", "cph-ham", "ber-cph")
    network.ask("status", "group show zealand-duct")
    network.events("up", *FRA[:2])
    network.events("up", *FRA[2:], "cph-ham", "ber-cph")


def reloads(network):
    network.events("down", "ams-lon-1", "lis-mad", "bud-vie", "bud-waw")
    network.syslog(port_line("ber", "Ethernet1", "down"))
    network.command("link drain osl-sto --for 5h --reason splice", "node drain zrh", "group drain rhine-duct --for 6h")
    text = EUROPE
    for title, changes in {
        "rename links": ("id: lis-mad", "id: iberia", "id: osl-sto", "id: nordic"),
        "swap ids": ("lon-1", "lon-x", "lon-2", "lon-1", "lon-x", "lon-2"),
        "rename nodes and a group": (
            *renaming_node("bud", "pest"),
            *renaming_node("zrh", "zur"),
            "rhine-duct",
            "rhine",
        ),
        "recable": (
            "290, a_port: Ethernet1",
            "290, a_port: Ethernet9",
            "520, a_port: et-0/0/1",
            "520, a_port: et-0/0/9",
        ),
        "remove": (*without("iberia", "nordic", "zur", "pest"), r", groups: \[rhine\]", ""),
    }.items():
        before, text = text, edit(text, *changes)
        network.reload(title, text)
        network.ask("status --all")
    network.reload("bring back", before)
    network.ask("status --all", "node show zur", "group show rhine", "link show nordic")
    write("topology.yaml", edit(before, "weight: 420", "wieght: 420"))
    network.until(lambda daemon: not daemon.status()["reload"]["successful"])
    network.command("reload")
    network.ask("status")
    network.reload("mend", text := edit(before, "weight: 420", "weight: 421"))
    network.command("reload")
    network.restart("unchanged", text)
    changes = (*renaming_node("zur", "zrh"), "id: nordic", "id: osl-sto", "420|421, a_port: Hu0/0/0/1", "9, a_port: e1")
    network.restart("edited while stopped", edit(text, *changes, *without("iberia")))
    network.ask("status --all")
    network.reload("as at first", EUROPE)
    network.command("node undrain zrh", "group undrain rhine-duct", "link undrain osl-sto")
    network.events("up", "ams-lon-1", "lis-mad", "bud-vie", "bud-waw", "ber-ham")


def daemon():
    with Replicas() as network:
        network.settle()
        for scenario in (link_events, drains, outages, reloads):
            say("##", scenario.__name__)
            scenario(network)
        network.ask("status", "history --limit 1000", "history --link ams-fra --before 20")
        rival = cli("run", "--config", network.first.config, "--listen", f"127.0.0.1:{free_port()}")
        say("a second daemon on the same state:", rival.returncode, rival.stdout, rival.stderr)
        say("stop:", [each.stop() for each in network.daemons])
        network.print_new("log", network.first.log_path.read_text().splitlines())
        network.ask("status")


def lsdb():
    """Follow a router's database through captured failures."""
    copy_inputs()
    source = {"routers": [{"command": ["sh", "-c", "cat database && echo >> polls"]}], "interval": 0.2}
    polls = Path("polls")
    for protocol, captures in {
        "ospf": ("before", "link-down", "cost-changed", "dead-dr", "r8-cut-off", "one-way", "before"),
        "isis": ("before", "link-down", "dead-router", "before"),
    }.items():
        write("database", Path(f"{protocol}.before.txt").read_text())
        watcher = Daemon(Path.cwd(), run("import database"), sources={"link_state": source})
        with ExitStack() as stack:
            stack.callback(watcher.start().stop)
            for capture in captures:
                say("database:", protocol, capture)
                write("database", Path(f"{protocol}.{capture}.txt").read_text())
                write(polls, "")
                # A poll starts after the last has been applied, so several more show that this database has been.
                wait_for(lambda: len(polls.read_text()) > 4)
                run_both(f"status --all --url {watcher.url}")
            run_both(f"history --url {watcher.url}")


def main():
    parts = {part.__name__: part for part in (planning, imports, errors, daemon, lsdb)}
    # The daemons must run the same checkout as this process, from another directory.
    os.environ["PYTHONPATH"] = checkout = str(Path(resilienced.__file__).resolve().parent.parent)
    print(f"Running {checkout}", file=sys.stderr)
    # A test that runs meanwhile could take a port of its own range while a daemon here restarts.
    harness._ports = iter(random.sample(range(12000, 20000), 100))
    for name in sys.argv[1:] or parts:
        with TemporaryDirectory() as directory, chdir(directory):
            say("#", name)
            parts[name]()


if __name__ == "__main__":
    main()
