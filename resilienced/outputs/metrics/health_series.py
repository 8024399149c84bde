"""The metrics of the daemon's own health."""

from collections.abc import Callable, Iterator

from prometheus_client.core import Metric

from resilienced.api_types.status import Health, OutputHealth, SourceHealth
from resilienced.outputs.metrics.families import Sample, series, single


def health_series(health: Health) -> Iterator[Metric]:
    reload, store = health["reload"], health["store"]
    yield series(
        "build_info",
        "The version, and how the kernel runs.",
        [({"version": health["version"], "kernel": health["kernel"]}, 1)],
    )
    yield single("topology_last_reload_successful", "Whether the file on disk is serving.", reload["successful"])
    yield single(
        "topology_last_reload_success_timestamp_seconds", "When the file last loaded.", reload["last_success_s"]
    )
    yield single("state_store_healthy", "Whether state is being stored.", store["healthy"])
    yield single("state_store_errors_total", "Failed writes to, and reads of, the state database.", store["errors"])
    yield single("state_store_set_aside", "1 if a corrupt database was set aside.", bool(store["set_aside"]))
    yield single("clock_skew_seconds", "How far our clock is ahead of another server's.", health["clock"]["skew_s"])
    yield single("log_dropped_lines_total", "Log lines that standard output did not take.", health["log_dropped"])
    yield from _source_series(health["sources"])
    yield from _output_series(health["outputs"])


def _source_series(sources: list[SourceHealth]) -> Iterator[Metric]:
    def each(value_of: Callable[[SourceHealth], float]) -> list[Sample]:
        return [({"source": source["name"]}, value_of(source)) for source in sources]

    yield series(
        "source_dropped_total",
        "Input lost or turned away.",
        [
            ({"source": source["name"], "reason": reason}, number)
            for source in sources
            for reason, number in source["dropped"].items()
        ],
    )
    yield series("source_healthy", "Whether the source works.", each(lambda source: source["healthy"]))
    yield series(
        "source_last_heard_timestamp_seconds",
        "When the source last heard anything; 0 if never.",
        each(lambda source: source["last_heard_s"]),
    )
    yield series(
        "source_restarts_total",
        "Times that the source died and was restarted.",
        each(lambda source: source["restarts"]),
    )
    yield series(
        "unmatched_events_total", "Link events that matched no link.", each(lambda source: source["unmatched"])
    )
    yield series(
        "lines_not_understood_total",
        "Lines that look like link news, and fit no format.",
        each(lambda source: source["not_understood"]),
    )


def _output_series(outputs: list[OutputHealth]) -> Iterator[Metric]:
    def each(value_of: Callable[[OutputHealth], float]) -> list[Sample]:
        return [({"output": output["name"]}, value_of(output)) for output in outputs]

    yield series("output_healthy", "Whether the last delivery worked.", each(lambda output: output["healthy"]))
    yield series("output_failures_total", "Deliveries that failed.", each(lambda output: output["failures"]))
    yield series("output_dropped_total", "Notifications given up on.", each(lambda output: output["dropped"]))
