"""The analysis document, which the library, the command line and the API all give."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.topology.model import Topology

Document = dict[str, Any]


def analyze(topology: Topology) -> Document:
    """The replacement table and hidden risks of a topology, as `resilienced analyze --format json` prints them."""
    if not isinstance(topology, Topology):
        raise TypeError(f"topology must come from load_topology(), not be a {type(topology).__name__}")
    return realise(analysis(Snapshot(topology)))


def analysis(snapshot: Snapshot, most: int | None = None) -> Document:
    """The document with its long lists as iterators, each cut at `most` rows."""
    risks = risks_of(snapshot)
    return {
        "summary": snapshot.summary(),
        "tree": islice(snapshot.rows(), most),
        **risks.sections(most),
        "risk_counts": {
            "shared_risk_replacements": len(risks.shared),
            "partitioning_groups": len(risks.groups),
            "partitioning_nodes": len(risks.nodes),
            "busiest_spares": len(risks.spares),
        },
    }


def realise(document: Document) -> Document:
    return {key: list(value) if isinstance(value, Iterator) else value for key, value in document.items()}


def as_json(document: Document) -> Iterator[str]:
    """JSON in small pieces, a row to a line, so that a large table never exists whole."""
    for number, (key, value) in enumerate(document.items()):
        yield f'{"," if number else "{"}\n "{key}": '
        if isinstance(value, Iterator):
            yield "["
            for at, row in enumerate(value):
                yield f"{',' if at else ''}\n  {json.dumps(row)}"
            yield "]"
        else:
            yield json.dumps(value)
    yield "\n}\n"
