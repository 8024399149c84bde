"""The configuration file: its sections, and loading it with an error for each problem."""

from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from yaml import ScalarEvent

from resilienced.monitor.link_states import Damping
from resilienced.outputs.alertmanager.push import AlertmanagerSettings
from resilienced.outputs.metrics.registry import MetricsSettings
from resilienced.outputs.webhook.sender import WebhookSettings
from resilienced.sources.alertmanager.source import AlertmanagerSourceSettings
from resilienced.sources.lsdb.settings import LsdbSettings
from resilienced.sources.netlink import NetlinkSettings
from resilienced.sources.prometheus.source import PrometheusSettings
from resilienced.sources.snmp.settings import SnmpSettings
from resilienced.sources.syslog.source import SyslogSettings
from resilienced.support.settings import Address, File, HostPort, Seconds, Section
from resilienced.support.text import decode, printable, read_bytes, unknown_key
from resilienced.topology.yamltree import MAX_DEPTH, Document, Value, YamlList, YamlMap, is_empty, line_of
from resilienced.web.access import HttpSettings

MAX_CONFIG_BYTES = 2**20
_DAMPING = Damping()
_WORDING = {
    "model_type": ("this must be a map", "indent its keys below it"),
    "list_type": ("this must be a list", "write it like [one, two]"),
    "string_type": ("this must be one value, not a list or map", "quote it if it has brackets"),
    "ip_any_network": ("this is not a network", "write it like 192.0.2.0/24, with no host bits set"),
    "bool_parsing": ("this is not a switch", "write true or false"),
}


class Sources(Section):
    """The sources of link state. Naming one turns it on."""

    syslog: SyslogSettings | None = None
    """Listen for syslog."""
    snmp_traps: SnmpSettings | None = None
    """Listen for SNMP traps and informs."""
    netlink: NetlinkSettings | None = None
    """Watch this host's own ports."""
    prometheus: PrometheusSettings | None = None
    """Poll a Prometheus."""
    link_state: LsdbSettings | None = None
    """Poll routers for their OSPF or IS-IS databases."""
    alertmanager: AlertmanagerSourceSettings = Field(default_factory=AlertmanagerSourceSettings)
    """How to read what is posted to /api/v1/alertmanager."""


class Outputs(Section):
    """The outputs besides the log and the metrics. Naming one turns it on."""

    alertmanager: AlertmanagerSettings | None = None
    """Push alerts."""
    webhook: WebhookSettings | None = None
    """Post reports."""


class Flapping(Section):
    """The settings of flap damping."""

    downs: int = Field(default=_DAMPING.downs, ge=0, le=1000)
    """A link that goes down this often within the window is held down; 0 never holds one."""
    window: Seconds = _DAMPING.window_s
    """How far back downs are counted."""
    quiet: Seconds = _DAMPING.quiet_s
    """How long a held link must stay unchanged to be released."""


class Config(Section):
    """The configuration of resilienced. Relative paths are relative to this file."""

    model_config = ConfigDict(json_schema_extra={"patternProperties": {"^x-": {}}})

    topology: File | None = None
    """The topology file."""
    listen: Address = Field(default_factory=lambda: HostPort("127.0.0.1", 11908))
    """Where to serve the API, the metrics and the map, as HOST:PORT."""
    socket: File | None = None
    """A Unix socket to serve on as well. Only the daemon's user and root can open it, and they need no token."""
    state_dir: File | None = None
    """Where to keep link state and history. Without it, they are lost on a restart."""
    history: int | None = Field(default=None, ge=1, le=10**7)
    """How many reports to keep: 100,000 with a state_dir and 1,000 without, if not set."""
    http: HttpSettings = Field(default_factory=HttpSettings)
    """Access to the HTTP server, and its limits."""
    flapping: Flapping = Field(default_factory=Flapping)
    """When to hold a link down."""
    metrics: MetricsSettings = Field(default_factory=MetricsSettings)
    """The size of a scrape."""
    sources: Sources = Field(default_factory=Sources)
    """Where the state of links is learnt from."""
    outputs: Outputs = Field(default_factory=Outputs)
    """Where alerts and reports are sent."""


def load_config(path: Path) -> Config:
    with Document(decode(read_bytes(path, MAX_CONFIG_BYTES), str(path)), str(path)) as document:
        unread = document.begin()
        top = document.read(unread) if unread else None
        document.end()
        if not isinstance(top, YamlMap):
            document.stop(1, "the configuration must be a map", 'start with "topology: topology.yaml"')
        if "links" in top:
            document.stop(top["links"], "this is a topology, not a configuration", "pass it without --config")
        for key in [key for key in top if key.startswith("x-")]:
            del top[key]
        try:
            return Config.model_validate(_plain(top, Config, document), context={"directory": path.parent})
        except ValidationError as error:
            for problem in error.errors(include_url=False):
                document.note(*_explain(problem, top))
    raise AssertionError("the document raises what was noted")


def _section_at(model: type[BaseModel] | None, key: object) -> type[BaseModel] | None:
    """Return the section that a key of a section holds, or holds a list of."""
    field = model.model_fields.get(str(key)) if model else None
    kinds = (field.annotation, *get_args(field.annotation)) if field else ()
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)


def _plain(value: Value, model: type[BaseModel] | None, document: Document, depth: int = 0) -> Any:
    """Convert YAML to text, lists and dicts. An empty value is left out, but an empty section is kept, being on."""
    if depth > MAX_DEPTH:
        document.stop(value, f"nested more than {MAX_DEPTH} deep", "flatten it")
    if isinstance(value, ScalarEvent):
        return value.value
    if isinstance(value, YamlList):
        return [_plain(item, model, document, depth + 1) for item in value]
    plain = {}
    for key, item in value.items():
        field, section = model.model_fields.get(key) if model else None, _section_at(model, key)
        if not is_empty(item) or not field:
            plain[key] = _plain(item, section, document, depth + 1)
        elif section and not isinstance(field.default, list):
            plain[key] = {}
        elif key.endswith("_file") or key == "allow":
            document.note(item, f"{key} is empty, which would leave it off", "give it a value, or remove the key")
    return plain


def _explain(problem: Any, top: YamlMap) -> tuple[int, str, str]:
    """Turn one of pydantic's errors into a line, a cause and a remedy. Our validators' messages have their own."""
    value: Value = top
    parent: type[BaseModel] | None = None
    model: type[BaseModel] | None = Config
    for step in problem["loc"]:
        if isinstance(step, str):
            parent, model = model, _section_at(model, step)
        if (isinstance(value, YamlMap) and step in value) or (isinstance(value, YamlList) and isinstance(step, int)):
            value = value[step]
    place, key = printable(".".join(map(str, problem["loc"])).removesuffix(".[key]")), str(problem["loc"][-1])
    known = list(parent.model_fields) if parent else []
    if problem["type"] == "extra_forbidden":
        return line_of(value), *unknown_key(key, known, place)
    if problem["type"] == "missing":
        return line_of(value), f"{place} is missing", "add it"
    remedy = "" if problem["type"] in ("value_error", "shape") else "correct the value"
    cause, remedy = _WORDING.get(problem["type"]) or (problem["msg"].removeprefix("Value error, "), remedy)
    return line_of(value), f"{place}: {cause[0].lower()}{cause[1:]}", remedy
