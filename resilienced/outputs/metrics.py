"""Prometheus metrics. Those about the network are made afresh from a snapshot, so none can go stale."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from pydantic import Field

from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Row, Snapshot
from resilienced.documents.reports import OUTCOMES
from resilienced.support.settings import Section
from resilienced.topology.model import DOWN, MAINTENANCE

_BUCKETS_S = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
_LINK = ("link", "a", "b")


class MetricsSettings(Section):
    max_series: int = Field(default=50, ge=0, le=10_000)
    """The most series that any one metric has for single links, nodes or groups: the worst ones."""


class Metrics:
    def __init__(self, settings: MetricsSettings, sources: Iterable[str]) -> None:
        self._most = settings.max_series
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        events = Counter(
            "resilienced_events",
            "Link events, by source and outcome.",
            ["source", "outcome"],
            registry=self._registry,
        )
        # Starting at zero lets rate() see the first event.
        self.events = {(source, outcome): events.labels(source, outcome) for source in sources for outcome in OUTCOMES}
        self.report_duration = self._histogram("report", "Time from a matched event to its published report.")
        self.recompute_duration = self._histogram("recompute", "Time to repair or rebuild the replacement table.")

    def _histogram(self, name: str, text: str) -> Histogram:
        return Histogram(f"resilienced_{name}_duration_seconds", text, buckets=_BUCKETS_S, registry=self._registry)

    def render(self, snapshot: Snapshot, health: Mapping[str, Any]) -> bytes:
        """The text of a scrape. This is slow on a large network, so call it in a thread."""
        families = [*_network(snapshot, self._most), *_risks(snapshot, self._most), *_health(health)]
        for family in self._registry.collect():
            family.samples = [sample for sample in family.samples if not sample.name.endswith("_created")]
            families.append(family)
        return generate_latest(_Fixed(families))


class _Fixed:
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families


def _series(name: str, text: str, rows: Iterable[Row], labels: Sequence[str], value: str | None = None) -> Metric:
    """One sample for each row, whose value is that of the key `value`, or 1."""
    name = f"resilienced_{name}"
    family = Metric(name.removesuffix("_total"), text, "counter" if name.endswith("_total") else "gauge")
    for row in rows:
        number = max(min(row[value], sys.float_info.max), -sys.float_info.max) if value else 1
        family.add_sample(name, {label: row[label] for label in labels}, float(number))
    return family


def _single(name: str, text: str, value: float | None) -> Metric:
    return _series(name, text, [] if value is None else [{"value": value}], (), "value")


def _network(snapshot: Snapshot, most: int) -> Iterator[Metric]:
    n_tree = len(snapshot.vital) + len(snapshot.bridges)
    worst = next(snapshot.rows(snapshot.vital[:1]), {"cost_increase": None})
    states = [{"state": state, "n": number} for state, number in snapshot.count_states().items()]
    down = snapshot.outages(most, DOWN)
    yield _single("nodes", "Nodes in the topology.", len(snapshot.topology.nodes))
    yield _series("links", "Links, by state.", states, ["state"], "n")
    yield _single("components", "Connected parts of the live network.", snapshot.table.n_components)
    yield _single("nodes_cut_off", "Nodes cut off because links are down.", len(snapshot.cut_off))
    isolated = len(snapshot.cut_off_by_maintenance)
    yield _single("nodes_cut_off_by_maintenance", "Nodes that maintenance alone cuts off.", isolated)
    yield _single("tree_weight", "Weight of the minimum spanning forest.", snapshot.tree_weight)
    yield _single("bridges", "Tree links with no replacement.", len(snapshot.bridges))
    yield _single("protected_ratio", "Share of tree links with a replacement.", len(snapshot.vital) / max(n_tree, 1))
    yield _single("most_vital_link_cost_increase", "Largest cost increase of any tree link.", worst["cost_increase"])
    yield _series(
        "vital_link_cost_increase",
        "Cost increase if the tree link fails.",
        snapshot.rows(snapshot.vital[:most]),
        [*_LINK, "replacement"],
        "cost_increase",
    )
    bridges = snapshot.rows(snapshot.bridges[:most])
    yield _series("bridge_nodes_at_risk", "Nodes cut off if the bridge fails.", bridges, _LINK, "nodes_at_risk")
    exposed = snapshot.newly_unprotected
    yield _single("newly_unprotected_links", "Links that are bridges only because others are down.", len(exposed))
    yield _series(
        "newly_unprotected_nodes_at_risk",
        "Nodes cut off if the newly unprotected link fails.",
        snapshot.rows(exposed[:most]),
        _LINK,
        "nodes_at_risk",
    )
    yield _series("link_down", "1 while the link is down.", down, _LINK)
    yield _series(
        "failover_cost_increase",
        "Cost increase of the link that stands in for a down one.",
        [row for row in down if row["replacement"] is not None],
        [*_LINK, "replacement"],
        "cost_increase",
    )
    flapping = [row for row in down if row.get("flapping")]
    yield _series("link_flapping", "1 while the link is held down for flapping.", flapping, _LINK)
    yield _series("link_maintenance", "1 while the link is in maintenance.", snapshot.outages(most, MAINTENANCE), _LINK)


def _risks(snapshot: Snapshot, most: int) -> Iterator[Metric]:
    risks = risks_of(snapshot)
    rows = risks.sections(most)
    yield _single("shared_risk_replacements", "Tree links whose replacement shares a group.", len(risks.shared))
    yield _single("partitioning_groups", "Groups whose loss would partition the network.", len(risks.groups))
    yield _single("partitioning_nodes", "Nodes whose loss would partition the network.", len(risks.nodes))
    for name, text, section, labels, value in (
        (
            "link_shared_risk",
            "1 if the two share a group.",
            "shared_risk_replacements",
            ["link", "replacement"],
            None,
        ),
        (
            "group_nodes_at_risk",
            "Nodes cut off if the group fails.",
            "partitioning_groups",
            ["group"],
            "nodes_cut_off",
        ),
        (
            "node_nodes_at_risk",
            "Other nodes cut off if it fails.",
            "partitioning_nodes",
            ["node"],
            "nodes_cut_off",
        ),
        (
            "spare_protected_links",
            "Tree links that the spare would replace.",
            "busiest_spares",
            ["link"],
            "replaces",
        ),
    ):
        yield _series(name, text, rows[section], labels, value)


def _health(health: Mapping[str, Any]) -> Iterator[Metric]:
    reload, store = health["reload"], health["store"]
    sources = [source | {"source": source["name"]} for source in health["sources"]]
    outputs = [output | {"output": output["name"]} for output in health["outputs"]]
    dropped = [
        {"source": source["name"], "reason": reason, "n": number}
        for source in sources
        for reason, number in source["dropped"].items()
    ]
    yield _series("build_info", "The version, and how the kernel runs.", [dict(health)], ["version", "kernel"])
    yield _single("topology_last_reload_successful", "Whether the file on disk is serving.", reload["successful"])
    yield _single(
        "topology_last_reload_success_timestamp_seconds",
        "When the file last loaded.",
        reload["last_success_s"],
    )
    yield _single("state_store_healthy", "Whether state is being stored.", store["healthy"])
    yield _single("state_store_errors_total", "Failed writes to, and reads of, the state database.", store["errors"])
    yield _single("state_store_set_aside", "1 if a corrupt database was set aside at start.", bool(store["set_aside"]))
    yield _single("log_dropped_lines_total", "Log lines that standard output did not take.", health["log_dropped"])
    yield _series("source_dropped_total", "Input lost or turned away.", dropped, ["source", "reason"], "n")
    for name, text, value in (
        ("source_healthy", "Whether the source works.", "healthy"),
        (
            "source_last_heard_timestamp_seconds",
            "When the source last heard anything; 0 if never.",
            "last_heard_s",
        ),
        ("source_restarts_total", "Times that the source died and was restarted.", "restarts"),
        ("unmatched_events_total", "Link events that matched no link.", "unmatched"),
    ):
        yield _series(name, text, sources, ["source"], value)
    for name, text, value in (
        ("output_healthy", "Whether the last delivery worked.", "healthy"),
        ("output_failures_total", "Deliveries that failed.", "failures"),
        ("output_dropped_total", "Notifications given up on.", "dropped"),
    ):
        yield _series(name, text, outputs, ["output"], value)
