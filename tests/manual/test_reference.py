"""The schemas and the manual, held to the code."""

import json
import re
import subprocess
import sys
from unittest.mock import Mock

import pytest
import yaml
from examples import Reader, fits
from harness import EXAMPLE, ROOT, free_port, need, running, wait_for
from jsonschema import Draft202012Validator, ValidationError
from openapi_spec_validator import validate

from resilienced.api_types.reports import OUTCOMES
from resilienced.cli import commands
from resilienced.daemon.config import Config
from resilienced.importers.topology_file import parse_topology
from resilienced.topology import reader
from resilienced.web.api import Api
from resilienced.web.bodies import DrainRequest, EventRequest
from resilienced.web.stream import Stream

API = yaml.safe_load((ROOT / "schemas/openapi.yaml").read_text())
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
OTHER_PAGES = [ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"]


def schema(name):
    return json.loads((ROOT / f"schemas/{name}.schema.json").read_text())


def doc(name):
    return (ROOT / f"docs/{name}.md").read_text()


def test_openapi_is_valid_and_has_exactly_the_routes():
    validate(API)
    api = Api(Mock(), Stream(None, 1))
    routes = {(route.method.lower(), route.path.replace(":[^/]+", "")) for route in api.routes()}
    described = {(method, path) for path, item in API["paths"].items() for method in item if method != "parameters"}
    assert described == routes | {("get", "/")}
    assert all(f"`{method.upper()} {path}`" in doc("api") for method, path in described)
    schemas = API["components"]["schemas"]
    assert tuple(schemas["LinkReport"]["properties"]["outcome"]["enum"]) == OUTCOMES
    for name, model in {"Event": EventRequest, "Drain": DrainRequest}.items():
        assert schemas[name]["properties"].keys() == model.model_json_schema()["properties"].keys()


def closed(value):
    """A schema that allows no field that it does not describe."""
    if isinstance(value, list):
        return list(map(closed, value))
    if not isinstance(value, dict):
        return value
    return {key: closed(item) for key, item in value.items()} | (
        {"additionalProperties": False} if "properties" in value else {}
    )


def test_real_answers_fit_openapi(start):
    daemon = start(outputs={"webhook": {"url": f"http://127.0.0.1:{free_port()}"}})
    daemon.topology.write_text(EXAMPLE.read_text().replace("weight: 420", "weight: 421"))
    events = [{"link": link, "state": state} for state in ("down", "up", "down") for link in ("bcn-mad", "dub-lon")]
    for path, body in [
        ("/-/reload", {}),
        ("/api/v1/events", events),
        ("/api/v1/events", {"link": "nothing", "state": "up"}),
        ("/api/v1/links/osl-sto/drain", {"for": "1h"}),
        ("/api/v1/alertmanager", {"alerts": [{"status": "firing", "labels": {"link": "x"}}]}),
        *[(f"/api/v1/links/{link}", None) for link in ("osl-sto", "bcn-mad", "ams-fra", "lis-mad", "fra-par")],
        *[
            (f"/api/v1/{path}", None)
            for path in ("status", "analysis", "what-if?node=fra", "history", "map", "search?q=a")
        ],
        ("/api/v1/links/osl-sto/undrain", {}),
        ("/api/v1/links/ams-fra/drain", {"dry_run": True}),
        ("/api/v1/groups/zealand-duct/drain", {"force": True}),
        ("/api/v1/nodes/vie/drain", {"for": "1h", "force": True}),
        ("/api/v1/events", [{"link": link, "state": "down"} for link in ("ams-fra", "bru-fra")]),
        *[(f"/api/v1/{path}", None) for path in ("nodes/vie", "groups/rhine-duct", "link?id=bud-vie", "status")],
        ("/api/v1/nodes/vie/undrain", {}),
        ("/api/v1/path?from=ams&to=mil&node=fra", None),
        ("/-/ready", None),
    ]:
        status, answer = daemon.request(path, body)
        route = re.sub(r"(?<=links/)[^/]+", "{id}", path.split("?")[0])
        route = re.sub(r"(nodes|groups)/[^/]+", r"\1/{name}", route)
        operation = API["paths"][route]["get" if body is None else "post"]
        response = operation["responses"]["200"] if status == 200 else API["components"]["responses"]["Error"]
        expected = response["content"]["application/json"]["schema"] | {"components": API["components"]}
        Draft202012Validator(closed(expected)).validate(answer)


def test_the_topology_schema_has_the_readers_keys():
    topology = schema("topology")
    Draft202012Validator.check_schema(topology)
    parts = (topology, topology["$defs"]["node"], topology["$defs"]["link"])
    for part, keys in zip(parts, (reader.TOP_KEYS, reader.NODE_KEYS, reader.LINK_KEYS), strict=True):
        assert set(part["properties"]) == set(keys) and all(f"`{key}`" in doc("topology") for key in keys)
    Draft202012Validator(topology).validate(yaml.safe_load(EXAMPLE.read_text()))
    with pytest.raises(ValidationError):
        Draft202012Validator(topology).validate({"links": [{"a": "x", "b": "y", "weight": "heavy"}]})


def test_the_configuration_schema_is_current_and_every_key_is_documented():
    def keys(document):
        sections = {"": document, **document["$defs"]}
        return {
            (name, key, field.get("description"), str(field.get("default")))
            for name, section in sections.items()
            for key, field in section["properties"].items()
        }

    assert keys(schema("config")) == keys(Config.model_json_schema()), "run: make schemas"
    manual = "".join(page.read_text() for page in PAGES)
    assert [key for _, key, *_ in keys(schema("config")) if not re.search(rf"[`.]{key}[`.]", manual)] == []


@pytest.mark.parametrize("page", PAGES + OTHER_PAGES, ids=lambda page: page.stem)
def test_examples_fit_the_schemas_and_links_lead_somewhere(page):
    text = page.read_text()
    for example in map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)):
        if "links" in example:
            parse_topology(json.dumps(example).encode(), page.name)
        elif example.keys() <= Config.model_fields.keys():
            Config.model_validate(example)
            Draft202012Validator(schema("config")).validate(example)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or re.search(rf"^#+ {anchor.replace('-', '.')}$", path.read_text(), re.I | re.M), anchor


def test_every_metric_alert_and_flag_is_documented(start):
    names = re.findall(r"^# TYPE resilienced_(\w+)", start().call("/metrics"), re.MULTILINE)
    assert set(re.findall(r"^\| `(\w+)", doc("metrics"), re.MULTILINE)) == set(names)
    alerts = re.findall(r"alert: (\w+)", (ROOT / "deploy/prometheus/alerts.yml").read_text())
    assert sorted(re.findall(r"^## (Resilienced\w+)", doc("runbook"), re.MULTILINE)) == sorted(alerts)
    every = [*commands.commands.values()]
    every += [command for kind in ("link", "node", "group") for command in commands.commands[kind].commands.values()]
    flags = {flag for command in every for option in command.params for flag in option.opts if flag.startswith("--")}
    assert [flag for flag in flags if flag not in doc("cli") + doc("import")] == []


@pytest.mark.parametrize(
    "page", [page for page in PAGES[1:] if "```console" in page.read_text()], ids=lambda page: page.stem
)
def test_examples_print_what_the_page_shows(page, tmp_path):
    text = page.read_text()
    for program in re.findall(
        r"^\$ (curl|logger|snmptrap|amtool|prometheus-alertmanager|openssl) ", text, re.MULTILINE
    ):
        need(program)
    with Reader(tmp_path) as reader:
        for command, shown, printed in reader.play(text):
            assert fits(printed, shown), f"$ {command}\n{printed}"


def test_the_readmes_quick_start(tmp_path):
    """`make run`, then each command of the session shown, which must print what the README says."""
    readme, port = (ROOT / "README.md").read_text(), free_port()
    assert "\nmake run\n" in readme
    recipe = subprocess.run(
        ["make", "-sn", "-o", "build", "run", "ARGS="], cwd=ROOT, capture_output=True, text=True
    ).stdout
    environment = {"RESILIENCED_URL": f"http://127.0.0.1:{port}"}

    def as_installed(command):
        return command.replace(".venv/bin/resilienced", f"{sys.executable} -m resilienced").split()

    with running(*as_installed(recipe), "--listen", f"127.0.0.1:{port}", cwd=ROOT, log=tmp_path / "log"):
        wait_for(lambda: "is ready" in (tmp_path / "log").read_text())
        steps = re.search(r"```console\n(.*?)```", readme, re.DOTALL)[1].split("$ ")[1:]
        assert len(steps) > 1
        for command, _, expected in (step.partition("\n") for step in steps):
            printed = subprocess.run(as_installed(command), cwd=ROOT, env=environment, capture_output=True, text=True)
            assert printed.stdout == expected
