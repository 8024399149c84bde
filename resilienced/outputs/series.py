"""The metrics that are made afresh for each scrape, from a snapshot and the daemon's health, so none can go stale."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping

from prometheus_client.core import Metric

from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.documents.links import Ends, Outage, TreeLink
from resilienced.documents.status import Health, OutputHealth, SourceHealth
from resilienced.outputs.listed import Listed
from resilienced.topology.model import DOWN, MAINTENANCE, STATES

ALERTED = ("down", "exposed")
"""The lists whose series raise alerts."""
Labels = dict[str, str]
Sample = tuple[Labels, float | None]
"""One with no value is left out."""


def _series(name: str, text: str, samples: Iterable[Sample]) -> Metric:
    name = f"resilienced_{name}"
    family = Metric(name.removesuffix("_total"), text, "counter" if name.endswith("_total") else "gauge")
    for labels, value in samples:
        if value is not None:
            family.add_sample(name, labels, float(max(min(value, sys.float_info.max), -sys.float_info.max)))
    return family


def _single(name: str, text: str, value: float | None) -> Metric:
    return _series(name, text, [({}, value)])


def _link_labels(row: Ends) -> Labels:
    return {"link": row["link"], "a": row["a"], "b": row["b"]}


def _flags(rows: Iterable[Ends]) -> list[Sample]:
    return [(_link_labels(row), 1) for row in rows]


def _nodes_at_risk(rows: Iterable[TreeLink]) -> list[Sample]:
    return [(_link_labels(row), row["nodes_at_risk"]) for row in rows]


def _cost_increases(rows: Iterable[TreeLink | Outage]) -> list[Sample]:
    return [
        (_link_labels(row) | {"replacement": row["replacement"]}, row["cost_increase"])
        for row in rows
        if row["replacement"] is not None
    ]


def network_series(snapshot: Snapshot, most: int, listed: Mapping[str, Listed]) -> Iterator[Metric]:
    """`listed` has an entry for each of ALERTED."""
    vital, bridges, exposed = snapshot.vital, snapshot.bridges, snapshot.newly_unprotected
    topology, links = snapshot.topology, snapshot.count_states()
    down = [snapshot.outage(link) for link in listed["down"].choose(topology, snapshot.out(DOWN)).tolist()]
    yield _single("nodes", "Nodes in the topology.", len(snapshot.topology.nodes))
    yield _series("links", "Links, by state.", [({"state": state}, links[state]) for state in STATES])
    yield _single("links_unconfirmed", "Links whose state no poll has lately given.", snapshot.n_unconfirmed)
    yield _single("nodes_silent", "Nodes that have stopped answering polls.", len(snapshot.silent))
    yield _series(
        "node_silent", "1 while the node answers no polls.", [({"node": node}, 1) for node in snapshot.silent[:most]]
    )
    yield _single("components", "Connected parts of the live network.", snapshot.table.n_components)
    yield _single("nodes_cut_off", "Nodes cut off because links are down.", len(snapshot.cut_off))
    yield _single("nodes_still_reached", "Nodes cut off that the routers still reach.", len(snapshot.still_reached))
    yield _single("topology_drift", "Ways in which the routers differ from the topology.", len(snapshot.survey.drift))
    yield _single(
        "nodes_cut_off_by_maintenance", "Nodes that maintenance alone cuts off.", len(snapshot.cut_off_by_maintenance)
    )
    yield _single("tree_weight", "Weight of the minimum spanning forest.", snapshot.tree_weight)
    yield _single("bridges", "Tree links with no replacement.", len(bridges))
    yield _single(
        "protected_ratio", "Share of tree links with a replacement.", len(vital) / max(len(vital) + len(bridges), 1)
    )
    yield _single(
        "most_vital_link_cost_increase",
        "Largest cost increase of any tree link.",
        snapshot.row(vital.item(0))["cost_increase"] if len(vital) else None,
    )
    yield _series(
        "vital_link_cost_increase",
        "Cost increase if the tree link fails.",
        _cost_increases(snapshot.rows(vital[:most])),
    )
    yield _series(
        "bridge_nodes_at_risk", "Nodes cut off if the bridge fails.", _nodes_at_risk(snapshot.rows(bridges[:most]))
    )
    yield _single("newly_unprotected_links", "Links that are bridges only because others are down.", len(exposed))
    yield _series(
        "newly_unprotected_nodes_at_risk",
        "Nodes cut off if the newly unprotected link fails.",
        _nodes_at_risk(snapshot.rows(listed["exposed"].choose(topology, exposed))),
    )
    yield _series("link_down", "1 while the link is down.", _flags(down))
    yield _series(
        "failover_cost_increase", "Cost increase of the link that stands in for a down one.", _cost_increases(down)
    )
    yield _series(
        "link_flapping",
        "1 while the link is held down for flapping.",
        _flags(outage for outage in down if outage.get("flapping")),
    )
    yield _series(
        "link_maintenance", "1 while the link is in maintenance.", _flags(snapshot.outages(most, MAINTENANCE))
    )


def risk_series(snapshot: Snapshot, most: int) -> Iterator[Metric]:
    risks = risks_of(snapshot)
    yield _single("shared_risk_replacements", "Tree links whose replacement shares a group.", len(risks.shared))
    yield _single("partitioning_groups", "Groups whose loss would partition the network.", len(risks.groups))
    yield _single("partitioning_nodes", "Nodes whose loss would partition the network.", len(risks.nodes))
    yield _series(
        "link_shared_risk",
        "1 if the two share a group.",
        [({"link": row["link"], "replacement": row["replacement"]}, 1) for row in risks.shared_rows()[:most]],
    )
    yield _series(
        "group_nodes_at_risk",
        "Nodes cut off if the group fails.",
        [({"group": row["group"]}, row["nodes_cut_off"]) for row in risks.group_rows()[:most]],
    )
    yield _series(
        "node_nodes_at_risk",
        "Other nodes cut off if it fails.",
        [({"node": row["node"]}, row["nodes_cut_off"]) for row in risks.node_rows()[:most]],
    )
    yield _series(
        "spare_protected_links",
        "Tree links that the spare would replace.",
        [({"link": row["link"]}, row["replaces"]) for row in risks.spare_rows()[:most]],
    )


def health_series(health: Health) -> Iterator[Metric]:
    reload, store = health["reload"], health["store"]
    yield _series(
        "build_info",
        "The version, and how the kernel runs.",
        [({"version": health["version"], "kernel": health["kernel"]}, 1)],
    )
    yield _single("topology_last_reload_successful", "Whether the file on disk is serving.", reload["successful"])
    yield _single(
        "topology_last_reload_success_timestamp_seconds", "When the file last loaded.", reload["last_success_s"]
    )
    yield _single("state_store_healthy", "Whether state is being stored.", store["healthy"])
    yield _single("state_store_errors_total", "Failed writes to, and reads of, the state database.", store["errors"])
    yield _single("state_store_set_aside", "1 if a corrupt database was set aside.", bool(store["set_aside"]))
    yield _single("clock_skew_seconds", "How far our clock is ahead of another server's.", health["clock"]["skew_s"])
    yield _single("log_dropped_lines_total", "Log lines that standard output did not take.", health["log_dropped"])
    yield from _source_series(health["sources"])
    yield from _output_series(health["outputs"])


def _source_series(sources: list[SourceHealth]) -> Iterator[Metric]:
    def each(value_of: Callable[[SourceHealth], float]) -> list[Sample]:
        return [({"source": source["name"]}, value_of(source)) for source in sources]

    yield _series(
        "source_dropped_total",
        "Input lost or turned away.",
        [
            ({"source": source["name"], "reason": reason}, number)
            for source in sources
            for reason, number in source["dropped"].items()
        ],
    )
    yield _series("source_healthy", "Whether the source works.", each(lambda source: source["healthy"]))
    yield _series(
        "source_last_heard_timestamp_seconds",
        "When the source last heard anything; 0 if never.",
        each(lambda source: source["last_heard_s"]),
    )
    yield _series(
        "source_restarts_total",
        "Times that the source died and was restarted.",
        each(lambda source: source["restarts"]),
    )
    yield _series(
        "unmatched_events_total", "Link events that matched no link.", each(lambda source: source["unmatched"])
    )
    yield _series(
        "lines_not_understood_total",
        "Lines that look like link news, and fit no format.",
        each(lambda source: source["not_understood"]),
    )


def _output_series(outputs: list[OutputHealth]) -> Iterator[Metric]:
    def each(value_of: Callable[[OutputHealth], float]) -> list[Sample]:
        return [({"output": output["name"]}, value_of(output)) for output in outputs]

    yield _series("output_healthy", "Whether the last delivery worked.", each(lambda output: output["healthy"]))
    yield _series("output_failures_total", "Deliveries that failed.", each(lambda output: output["failures"]))
    yield _series("output_dropped_total", "Notifications given up on.", each(lambda output: output["dropped"]))
