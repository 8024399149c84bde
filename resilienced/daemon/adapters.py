"""Build the sources and outputs that a configuration names."""

import os

from resilienced.daemon.config import Config
from resilienced.outputs.alertmanager.push import AlertmanagerPush
from resilienced.outputs.delivery import Output
from resilienced.outputs.webhook.incidents import IncidentWebhook
from resilienced.outputs.webhook.reports import ReportWebhook
from resilienced.outputs.webhook.sender import Webhook
from resilienced.sources.alertmanager.source import AlertmanagerSource
from resilienced.sources.context import Source
from resilienced.sources.lsdb.source import LsdbSource
from resilienced.sources.netlink import NetlinkSource
from resilienced.sources.prometheus.source import PrometheusSource
from resilienced.sources.snmp.trap_source import SnmpTrapSource
from resilienced.sources.syslog.source import SyslogSource
from resilienced.support.errors import InputError
from resilienced.topology.model import Topology
from resilienced.web.access import Access


class Adapters:
    """The configured sources and outputs. Building them reads every secret and opens no socket, as a check can."""

    def __init__(self, config: Config) -> None:
        _check_places(config)
        self.access = Access(config.http, config.listen)

        self.sources: dict[str, Source] = {}
        if config.sources.syslog:
            self.sources["syslog"] = SyslogSource(config.sources.syslog)
        if config.sources.snmp_traps:
            self.sources["snmp_traps"] = SnmpTrapSource(config.sources.snmp_traps, config.state_dir)
        if config.sources.netlink:
            self.sources["netlink"] = NetlinkSource(config.sources.netlink)
        if config.sources.prometheus:
            self.sources["prometheus"] = PrometheusSource(config.sources.prometheus)
        self.lsdb = LsdbSource(config.sources.link_state) if config.sources.link_state else None
        if self.lsdb:
            self.sources["link_state"] = self.lsdb
        self.alert_receiver = AlertmanagerSource(config.sources.alertmanager)
        self.sources["alertmanager"] = self.alert_receiver

        self.outputs: list[Output] = []
        if config.outputs.alertmanager:
            self.outputs.append(AlertmanagerPush(config.outputs.alertmanager))
        self.webhook: Webhook | None = None
        if settings := config.outputs.webhook:
            self.webhook = IncidentWebhook(settings) if settings.mode == "incidents" else ReportWebhook(settings)
            self.outputs.append(self.webhook)


def network_label_warning(config: Config, topology: Topology) -> str:
    """Warn if pushed alerts would have no `network` label, or else return nothing."""
    push = config.outputs.alertmanager
    if not push or topology.name or push.labels.get("network"):
        return ""
    return (
        "the topology has no name, so pushed alerts have no network label, and may inhibit or end another network's; "
        "set network under outputs.alertmanager.labels, as in Prometheus's scrape of this daemon"
    )


def _check_places(config: Config) -> None:
    if config.state_dir and os.path.isfile(config.state_dir):  # noqa: PTH113 (It never raises.)
        raise InputError.at(config.state_dir, "this is a file", "give state_dir a directory")
    syslog, traps = config.sources.syslog, config.sources.snmp_traps
    for protocol, other, name in (("tcp", config.listen, "listen"), ("udp", traps and traps.listen, "snmp_traps")):
        if syslog and protocol in syslog.protocols and syslog.listen == other and syslog.listen.port:
            raise InputError.at("", f"syslog and {name} both take {syslog.listen}", "give each a port of its own")
