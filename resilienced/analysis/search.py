"""Find nodes, groups and links by a part of their names."""

from itertools import islice

from resilienced.api_types.answers import Search
from resilienced.api_types.values import MAX_NAMED, ElementKind
from resilienced.topology.model import Topology

_KINDS: tuple[ElementKind, ...] = ("node", "group", "link")
_MAX_COUNTED = 1000


def search(topology: Topology, text: str) -> Search:
    """Return exact names first, then nodes whose descriptions contain `text`, and then names that contain it."""
    matches = [(kind, at) for kind in _KINDS if (at := topology.names_of(kind).find(text)) >= 0]
    matches += [("node", at) for at in islice(topology.node_descriptions.search(text), _MAX_COUNTED)]
    for kind in _KINDS:
        matches += [(kind, at) for at in islice(topology.names_of(kind).search(text), _MAX_COUNTED)]
    distinct = list(dict.fromkeys(matches))
    return {
        "found": [{"kind": kind, "name": topology.names_of(kind)[at]} for kind, at in distinct[:MAX_NAMED]],
        "found_count": len(distinct),
    }
