"""Check that schemas/openapi.yaml has the same fields, JSON types and enums as `resilienced.api_types`."""

import pytest
import yaml
from harness import ROOT
from pydantic import TypeAdapter

from resilienced.api_types import analysis, answers, incidents, links, paths, reports, status

API = yaml.safe_load((ROOT / "schemas/openapi.yaml").read_text())

# A named schema may serve several types. It then has the fields of them all, and requires what they all have.
NAMED = {
    "LinkReport": [reports.LinkReport],
    "ProtectionReport": [reports.ProtectionReport],
    "ReloadReport": [reports.ReloadReport, answers.Reloaded, answers.ReloadedWithChanges],
    "Summary": [analysis.Summary],
    "TreeLink": [links.TreeLink],
    "Analysis": [analysis.Analysis, analysis.WhatIf],
    "Link": [links.Link, status.DescribedOutage],
    "Status": [status.Status],
    "Route": [paths.Route, paths.Detour, paths.LinkDetour, paths.PathAnswer],
    "Effects": [incidents.Effects],
    "Incident": [incidents.Incident],
    "Partition": [incidents.Partition],
    "IncidentNews": [incidents.IncidentNotification, incidents.IncidentPost],
    "DrainAnswer": [incidents.DrainAnswer],
    "Whole": [incidents.NodeOrGroup],
}
NAME_OF = {kind.__name__: name for name, kinds in NAMED.items() for kind in kinds} | {name: name for name in NAMED}
ANSWERS = {
    "/-/healthy": answers.Probe,
    "/-/ready": answers.Probe,
    "/-/reload": answers.Reloaded | answers.ReloadedWithChanges,
    "/api/v1/events": reports.LinkReport | list[reports.LinkReport],
    "/api/v1/alertmanager": answers.AlertCounts,
    "/api/v1/status": status.Status,
    "/api/v1/analysis": analysis.Analysis,
    "/api/v1/what-if": analysis.WhatIf,
    "/api/v1/path": paths.PathAnswer,
    "/api/v1/map": answers.Map,
    "/api/v1/search": answers.Search,
    "/api/v1/history": answers.History,
    "/api/v1/links/{id}": links.Link,
    "/api/v1/links/{id}/drain": reports.LinkReport | incidents.DrainAnswer,
    "/api/v1/links/{id}/undrain": reports.LinkReport,
    "/api/v1/link": links.Link,
}
for route in ("/api/v1/nodes/{name}", "/api/v1/groups/{name}"):
    ANSWERS |= {
        route: incidents.NodeOrGroup,
        f"{route}/drain": incidents.DrainAnswer,
        f"{route}/undrain": incidents.UndrainAnswer,
    }


def facts(schema, definitions, place=""):
    """Yield what a schema allows at each place. A named schema is compared separately, so only its name is given."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name in NAME_OF:
            yield f"{place}: {NAME_OF[name]}"
        else:
            yield from facts(definitions[name], definitions, place)
    elif "enum" in schema or "const" in schema:
        yield from (f"{place} = {choice}" for choice in schema.get("enum") or [schema["const"]])
    elif "type" in schema:
        for kind in [schema["type"]] if isinstance(schema["type"], str) else schema["type"]:
            yield f"{place}: {kind}" if kind == "null" else f"{place}: {schema.get('format', kind)}"
    for alternative in [*schema.get("anyOf", ()), *schema.get("oneOf", ())]:
        yield from facts(alternative, definitions, place)
    for key, field in schema.get("properties", {}).items():
        yield from facts(field, definitions, f"{place}.{key}")
    for keyword, step in (("items", "[]"), ("additionalProperties", ".*")):
        if keyword in schema:
            yield from facts(schema[keyword], definitions, place + step)


def derived(kind):
    """Return a type's schema, and the definitions that it refers to."""
    schema = TypeAdapter(list[kind]).json_schema()
    return schema["items"], schema["$defs"]


def json_answers():
    return {
        path: operation["responses"]["200"]["content"]["application/json"]["schema"]
        for path, item in API["paths"].items()
        for method, operation in item.items()
        if method != "parameters" and "application/json" in operation["responses"]["200"]["content"]
    }


@pytest.mark.parametrize("name", NAMED)
def test_a_named_schema_matches_its_types(name):
    written, expected = API["components"]["schemas"][name], set()
    for kind in NAMED[name]:
        _, definitions = derived(kind)
        expected |= set(facts(definitions[kind.__name__], definitions))
        assert set(written.get("required", ())) <= kind.__required_keys__
    assert set(facts(written, {})) == expected


@pytest.mark.parametrize("path", json_answers())
def test_a_routes_response_matches_its_type(path):
    assert set(facts(json_answers()[path], {})) == set(facts(*derived(ANSWERS[path])))


def test_the_error_response_matches_its_type():
    written = API["components"]["responses"]["Error"]["content"]["application/json"]["schema"]
    assert set(facts(written, {})) == set(facts(*derived(answers.Error)))
