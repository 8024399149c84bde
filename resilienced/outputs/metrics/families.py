"""Make a metric for one scrape."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from prometheus_client.core import Metric

Labels = dict[str, str]
Sample = tuple[Labels, float | None]
"""A sample with no value is left out."""


def series(name: str, text: str, samples: Iterable[Sample]) -> Metric:
    name = f"resilienced_{name}"
    family = Metric(name.removesuffix("_total"), text, "counter" if name.endswith("_total") else "gauge")
    for labels, value in samples:
        if value is not None:
            family.add_sample(name, labels, float(max(min(value, sys.float_info.max), -sys.float_info.max)))
    return family


def single(name: str, text: str, value: float | None) -> Metric:
    return series(name, text, [({}, value)])


def per_row(name: str, text: str, rows: Iterable[Mapping[str, Any]], value: str = "", /, **labels: str) -> Metric:
    """Make a sample of each document. `value` and `labels` name its fields, and without `value` the sample is 1."""
    samples = [({label: row[field] for label, field in labels.items()}, row[value] if value else 1) for row in rows]
    return series(name, text, samples)
