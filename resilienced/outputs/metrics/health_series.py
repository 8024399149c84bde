"""The metrics of the daemon's own health."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from resilienced.api_types.status import Health
from resilienced.outputs.metrics.families import per_row, series, single


def health_series(health: Health) -> Iterator[Metric]:
    reload, store = health["reload"], health["store"]
    yield per_row("build_info", "The version, and how the kernel runs.", [health], version="version", kernel="kernel")
    yield single("topology_last_reload_successful", "Whether the file on disk is serving.", reload["successful"])
    yield single(
        "topology_last_reload_success_timestamp_seconds", "When the file last loaded.", reload["last_success_s"]
    )
    yield single("state_store_healthy", "Whether state is being stored.", store["healthy"])
    yield single("state_store_errors_total", "Failed writes to, and reads of, the state database.", store["errors"])
    yield single("state_store_set_aside", "1 if a corrupt database was set aside.", bool(store["set_aside"]))
    yield single("clock_skew_seconds", "How far our clock is ahead of another server's.", health["clock"]["skew_s"])
    yield single("log_dropped_lines_total", "Log lines that standard output did not take.", health["log_dropped"])

    sources, outputs = health["sources"], health["outputs"]
    dropped = [({"source": row["name"], "reason": why}, n) for row in sources for why, n in row["dropped"].items()]
    yield series("source_dropped_total", "Input lost or turned away.", dropped)
    for name, text, field in (
        ("source_healthy", "Whether the source works.", "healthy"),
        ("source_last_heard_timestamp_seconds", "When the source last heard anything; 0 if never.", "last_heard_s"),
        ("source_restarts_total", "Times that the source died and was restarted.", "restarts"),
        ("unmatched_events_total", "Link events that matched no link.", "unmatched"),
        ("lines_not_understood_total", "Lines that look like link news, and fit no format.", "not_understood"),
    ):
        yield per_row(name, text, sources, field, source="name")
    yield per_row("output_healthy", "Whether the last delivery worked.", outputs, "healthy", output="name")
    yield per_row("output_failures_total", "Deliveries that failed.", outputs, "failures", output="name")
    yield per_row("output_dropped_total", "Notifications given up on.", outputs, "dropped", output="name")
