"""Assemble the full analysis, which the library, the command line and the API all return."""

from resilienced.analysis.detours import ranking_of
from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.analysis import Analysis
from resilienced.support.lazy import realise
from resilienced.topology.model import Topology


def analyze(topology: Topology) -> Analysis:
    """Return a topology's replacement table and hidden risks, as `resilienced analyze --format json` prints them."""
    if not isinstance(topology, Topology):
        raise TypeError(f"topology must come from load_topology(), not be a {type(topology).__name__}")
    return realise(analysis(Snapshot(topology)))


def analysis(snapshot: Snapshot, limit: int | None = None) -> Analysis:
    """Return the analysis with lazy lists, each truncated to `limit` rows."""
    risks, pairs = risks_of(snapshot), pairs_of(snapshot).rows()
    document: Analysis = {
        "summary": snapshot.summary(),
        "tree": snapshot.rows()[:limit],
        "shared_risk_replacements": risks.shared_rows()[:limit],
        "partitioning_groups": risks.group_rows()[:limit],
        "partitioning_nodes": risks.node_rows()[:limit],
        "partitioning_pairs": pairs[:limit],
        "busiest_spares": risks.spare_rows()[:limit],
        "risk_counts": {
            "shared_risk_replacements": len(risks.shared),
            "partitioning_groups": len(risks.groups),
            "partitioning_nodes": len(risks.nodes),
            "partitioning_pairs": len(pairs),
            "busiest_spares": len(risks.spares),
        },
    }
    if ranking := ranking_of(snapshot):
        if ranking.omitted:
            document["detours_omitted"] = ranking.omitted
        else:
            document["detours"], document["detours_count"] = ranking.rows()[:limit], len(ranking.ends)
    return document
