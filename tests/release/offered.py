"""All that the product offers to programs, one thing to a line, found by using it.

To record a release, run this in a built checkout of it:

    PYTHONPATH=tests .venv/bin/python tests/release/offered.py > tests/release/offered-VERSION.txt
"""

import inspect
import json
import re
import socket
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import peers
import yaml
from harness import EXAMPLE, ROOT, Daemon, cli, free_port, wait_for
from prometheus_client.parser import text_string_to_metric_families

import resilienced
from resilienced.cli import commands

# Programs branch on the values of these fields, so the values are promised too.
ENUMERATED = {"kind", "state", "outcome", "role", "effect", "condition"}
JSON_TYPES = {str: "string", int: "number", float: "number", bool: "boolean", type(None): "null"}
CONDITIONS = ["bridge", "new-bridge", "partition", "shared-risk", "shared-risk-replacement", "partitioning-group"]
# The example with a link and a node removed, a link and a node added, a weight changed, and a bridge doubled.
EDITED = (
    re.sub(r".*(id: ams-lon-1|id: lis-mad|  lis:).*\n", "", EXAMPLE.read_text())
    .replace("weight: 460", "weight: 461")
    .replace("nodes:\n", "nodes:\n  new: {}\n  alone: {}\n")
    + "  - {a: new, b: ams, weight: 1, groups: [only]}\n  - {a: dub, b: ams, weight: 900}\n"
)


def fields(value, place):
    """The fields of a JSON document, with their types."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from fields(item, f"{place}.{key}")
    elif isinstance(value, list):
        yield f"{place}: list"
        for item in value:
            yield from fields(item, f"{place}[]")
    elif place.rpartition(".")[2] in ENUMERATED:
        yield f"{place} = {value}"
    else:
        yield f"{place}: {JSON_TYPES[type(value)]}"


def keys(schema, place, root):
    """The keys and the choices that a JSON schema accepts."""
    if "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from keys(target, place, root)
    for key, item in schema.get("properties", {}).items():
        yield f"{place}.{key}"
        yield from keys(item, f"{place}.{key}", root)
    for choice in schema.get("enum", ()):
        yield f"{place} = {choice}"
    for keyword, step in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(keyword), dict):
            yield from keys(schema[keyword], place + step, root)
    for alternative in [*schema.get("anyOf", ()), *schema.get("oneOf", ())]:
        yield from keys(alternative, place, root)


def library():
    for name in resilienced.__all__:
        thing = getattr(resilienced, name)
        yield f"library {name}"
        if inspect.isfunction(thing):
            for at, parameter in enumerate(inspect.signature(thing).parameters.values()):
                how = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {at}"
                optional = "" if parameter.default is parameter.empty else ", optional"
                yield f"library {name}({parameter.name} {how}{optional})"
    for at, field in enumerate(resilienced.Replacements._fields):
        yield f"library Replacements.{field} at {at}"
    error = resilienced.InputError("a problem")
    yield from (f"library InputError is a {base.__name__}" for base in type(error).__mro__[1:])
    yield from fields(vars(error), "library InputError")
    yield from fields(resilienced.analyze(resilienced.load_topology(EXAMPLE)), "library analyze()")


def flags(command, place):
    yield place
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"{place} takes argument {number}" for number in range(1, len(arguments) + 1))
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in option.opts:
            yield f"{place} {flag}" if option.is_flag else f"{place} {flag} VALUE"
            yield from (f"{place} {flag} {choice}" for choice in getattr(option.type, "choices", ()))
            if option.multiple:
                yield f"{place} {flag} repeats"
            if option.envvar:
                yield f"{place} {flag} from ${option.envvar}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from flags(subcommand, f"{place} {name}")


def command_line(directory):
    yield from flags(commands, "resilienced")
    for condition in CONDITIONS:
        status = cli("check", EXAMPLE, "--fail-on", condition).returncode
        yield f"resilienced check --fail-on {condition} exits {status} on the example"
    edited = directory / "edited.yaml"
    edited.write_text(EDITED)
    for name, *arguments in (
        ["analyze"],
        ["diff", edited],
        ["what-if", "--node", "fra", "--group", "zealand-duct"],
        ["what-if", "--link", "ams-fra"],
        ["path", "--from", "ams", "--to", "vie", "--link", "ams-fra"],
        ["suggest"],
    ):
        printed = cli(name, EXAMPLE, *arguments, "--format", "json").stdout
        yield from fields(json.loads(printed), f"resilienced {name} prints ")
    header = cli("analyze", EXAMPLE, "--format", "csv").stdout.splitlines()[0]
    yield from (f"resilienced analyze prints CSV column {at}, {name}" for at, name in enumerate(header.split(",")))


def files():
    """tests/manual holds these schemas to the code."""
    for name in ("topology", "config"):
        schema = json.loads((ROOT / f"schemas/{name}.schema.json").read_text())
        yield from keys(schema, f"{name} file ", schema)


def requests():
    api = yaml.safe_load((ROOT / "schemas/openapi.yaml").read_text())
    yield from (f"OpenAPI schema {name}" for name in api["components"]["schemas"])
    for path, item in api["paths"].items():
        for method in item.keys() - {"parameters"}:
            route, operation = f"{method.upper()} {path}", item[method]
            yield route
            yield from (f"{route} takes {each['name']} in its {each['in']}" for each in operation.get("parameters", ()))
            for body in operation.get("requestBody", {}).get("content", {}).values():
                yield from keys(body["schema"], f"{route} takes ", api)


def alert_rules():
    for path in (ROOT / "deploy/prometheus/alerts.yml", ROOT / "deploy/prometheus/port-down.yml"):
        for group in yaml.safe_load(path.read_text())["groups"]:
            for rule in filter(lambda rule: "alert" in rule, group["rules"]):
                place = f"rule {group['name']}/{rule['alert']}"
                yield place
                yield from (f"{place} has the label {name}={value}" for name, value in rule.get("labels", {}).items())


def answer(daemon, path, body=None):
    status, document = daemon.request(path, body)
    route = re.sub(r"(?<=links/)[^/]+", "{id}", path.partition("?")[0])
    route = re.sub(r"(nodes|groups)/[^/]+", r"\1/{name}", route)
    return fields(document, f"{'GET' if body is None else 'POST'} {route} gives {status} ")


def every_outcome(daemon):
    """Leaves a link replaced, a node cut off, and a link drained."""
    yield from answer(daemon, "/api/v1/events", [{"link": "ams-fra", "state": "up"}])
    for link in ("fra-par", "dub-lon", "bcn-mad"):
        for state in ("down", "up", "down"):
            yield from answer(daemon, "/api/v1/events", {"link": link, "state": state})
    for link in ("osl-sto", "fra-par"):
        yield from answer(daemon, f"/api/v1/links/{link}/drain", {"reason": "splice"})
        yield from answer(daemon, f"/api/v1/links/{link}/undrain", {})
    yield from answer(daemon, "/api/v1/links/osl-sto/drain", {"for": "1h", "force": True})
    yield from answer(daemon, "/api/v1/links/lis-mad/drain", {})


def every_question(daemon):
    links = [f"links/{link}" for link in ("ams-bru", "lis-mad", "mil-vie", "ber-ham", "dub-lon", "osl-sto", "nothing")]
    what_if = "what-if?link=ber-waw&node=fra&group=zealand-duct&limit=99"
    pictures = ["map?around-link=ams-fra", "map?link=ber-waw&node=fra&group=channel&around-node=ams&around-group=x"]
    histories = ["history?limit=99", "history?link=dub-lon&after=0&before=99"]
    for path in [*links, what_if, *pictures, *histories, "status", "analysis?limit=99", "search?q=h"]:
        yield from answer(daemon, f"/api/v1/{path}")
    yield from answer(daemon, "/-/healthy")
    yield from answer(daemon, "/-/ready")


def metrics(daemon):
    for family in text_string_to_metric_families(daemon.call("/metrics")):
        for sample in family.samples if family.name.startswith("resilienced_") else ():
            yield f"metric {sample.name} is a {family.type}"
            yield from (f"metric {sample.name} has the label {label}" for label in sample.labels)


def pushed_alerts(manager):
    def all_three():
        return next((post for post in manager.posts if len({each["labels"]["alertname"] for each in post}) >= 3), None)

    for alert in wait_for(all_three):
        place = f"alert {alert['labels']['alertname']} "
        yield from fields(alert, place)
        yield f"{place}.labels.severity = {alert['labels']['severity']}"


def every_reload(daemon):
    yield from answer(daemon, "/-/reload", {})
    daemon.topology.write_text("links: 7")
    yield from answer(daemon, "/-/reload", {})
    daemon.topology.write_text(EDITED)
    wait_for(lambda: daemon.log("reload_report"))


def reports(daemon, hook):
    with daemon.stream(last_id="0") as stream:
        for report in stream:
            yield from fields(report, "GET /api/v1/stream gives ")
            if report["kind"] == "reload":
                break
    with daemon.stream(last_id="999") as stream:
        yield from fields(next(stream), "GET /api/v1/stream gives ")
    wait_for(lambda: hook.posts and hook.posts[-1]["kind"] == "reload")
    for post in hook.posts:
        yield from fields(post, "webhook ")
    for event in ("ready", "link_report", "protection_report", "reload_report", "reload_failed", "event_unmatched"):
        yield from (f"log {event} .{key}" for line in daemon.log(event) for key in line)


def running_daemon(directory):
    syslog = free_port()
    line = b"<1>1: ham: %%LINK-3-UPDOWN: Interface %s, changed state to down\n"
    with peers.web_server() as hook, peers.web_server() as manager:
        daemon = Daemon(
            directory,
            state_dir="state",
            flapping={"downs": 1},
            sources={"syslog": {"listen": f"127.0.0.1:{syslog}"}},
            outputs={"webhook": {"url": hook.url, "maintenance": True}, "alertmanager": {"urls": manager.url}},
        ).start()
        try:
            yield from answer(daemon, "/api/v1/status")
            yield from answer(daemon, "/api/v1/alertmanager", {"alerts": []})
            with socket.create_connection(("127.0.0.1", syslog)) as sock:
                sock.sendall(b"x" * 9000 + b"\n" + line % b"Ethernet9" + line % b"Ethernet2")
            daemon.becomes("ber-ham", "down")
            yield from answer(daemon, "/api/v1/status")
            yield from every_outcome(daemon)
            yield from every_question(daemon)
            yield from metrics(daemon)
            yield from pushed_alerts(manager)
            yield from every_reload(daemon)
            yield from answer(daemon, "/api/v1/history")
            yield from reports(daemon, hook)
        finally:
            daemon.stop(9)


def node_outage(directory):
    """A node and a group are drained, and then a node dies and returns."""
    directory.mkdir()
    with peers.web_server() as hook, peers.web_server() as manager:
        outputs = {"webhook": {"url": hook.url, "mode": "incidents"}, "alertmanager": {"urls": manager.url}}
        daemon = Daemon(directory, outputs=outputs).start()
        try:
            for target in ("nodes/ham", "groups/zealand-duct"):
                yield from answer(daemon, f"/api/v1/{target}/drain", {"dry_run": True})
                yield from answer(daemon, f"/api/v1/{target}/drain", {"for": "1h", "reason": "splice", "force": True})
                for path in (target, "status", "links/ber-ham"):
                    yield from answer(daemon, f"/api/v1/{path}")
                yield from answer(daemon, f"/api/v1/{target}/undrain", {})
            links = [each["link"] for each in daemon.call("/api/v1/nodes/fra")["links"]]
            yield from answer(daemon, "/api/v1/events", [{"link": link, "state": "down"} for link in links])
            for path in ("nodes/fra", "status", "path?from=ams&to=vie", "link?id=ams-fra"):
                yield from answer(daemon, f"/api/v1/{path}")
            yield from metrics(daemon)
            yield from pushed_alerts(manager)
            wait_for(lambda: hook.posts and daemon.log("incident"))
            daemon.call("/api/v1/events", [{"link": link, "state": "up"} for link in links])
            wait_for(lambda: hook.posts[-1]["ended"])
            for post in hook.posts:
                yield from fields(post, "webhook ")
            yield from (f"log incident .{key}" for line in daemon.log("incident") for key in line)
        finally:
            daemon.stop(9)


def offered(directory):
    daemons = {*running_daemon(directory), *node_outage(directory / "node")}
    return {*library(), *command_line(directory), *files(), *requests(), *alert_rules(), *daemons}


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print(*sorted(offered(Path(scratch))), sep="\n")
